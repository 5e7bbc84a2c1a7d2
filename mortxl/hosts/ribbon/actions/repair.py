"""Repair formulas: make a workbook from elsewhere call this copy of the add-in."""

import re

from mortxl.hosts.ribbon import Dialogue, Workbook, button, steps
from mortxl.hosts.ribbon.formula_text import bare, functions_in
from mortxl.reading.cells import CellError

_HIDES_ERRORS = re.compile(r"\b(IFERROR|ISERR|ISERROR|ISNUMBER|ISTEXT|AGGREGATE)\(", re.IGNORECASE)
_LONGEST_ARRAY = 255  # characters that VBA can enter as an array formula


@button("Add-in", "Repair formulas", "Refresh")
def repair_formulas(asked: bool = True) -> Dialogue[None]:
    """Point this workbook's mortxl formulas at your own add-in. Use it when they show #NAME? or a
    colleague's path."""
    book = yield from steps.workbook()
    links, entered, refused = 0, 0, []
    for link in book.links:
        if link.lower().endswith("mortxl.xlam") and link.lower() != book.addin.lower():
            try:
                yield from steps.do("relink", None, link)
                links += 1
            except steps.Refused as error:
                refused.append(f"The link to {link}: {error}")
    for entry in (yield from _broken(book)):
        try:
            yield from steps.do(entry.kind, entry.area, bare(entry.text))
            entered += 1
        except steps.Refused as error:
            too_long = entry.kind == "FormulaArray" and len(entry.text) > _LONGEST_ARRAY
            why = "Select it, and press F2 and then Ctrl+Shift+Enter." if too_long else error
            refused.append(f"{entry.area}: {why}")
    # When a workbook opens nobody has asked, and only what is left to fix is mentioned.
    said = [f"Links repointed: {links}. Formulas entered again: {entered}."] if asked else []
    if refused:
        said.append(
            f"mortxl could not repair {len(refused)} of this workbook's formulas and links. "
            "Unprotect their sheets, and click Repair formulas.\n" + "\n".join(refused)
        )
    if said:
        any_broken = links or entered or refused
        yield from steps.say("\n\n".join(said) if any_broken else "No formula needs repair.")


def open_copy(name: str, content: bytes) -> Dialogue[None]:
    """A generated .xlsx as a new, unsaved workbook whose formulas are live."""
    yield from steps.with_file("new_workbook", None, f"{name}.xlsx", content)
    yield from repair_formulas(asked=False)


def _broken(book: Workbook) -> Dialogue[list[steps.FormulaEntry]]:
    """A stored value or IFERROR can hide an unresolved name, so each function is tried.

    A formula that makes no call and has no error to hide may just not have taken that branch.
    """
    found = yield from book.entries()
    heard, silent, failing = set[str](), set[str](), set[steps.FormulaEntry]()
    for entry in found:
        names = functions_in(entry.text)
        if bare(entry.text) != entry.text:
            failing.add(entry)
            continue
        untried = names - heard - silent
        if untried:
            heard |= {call.name for call in (yield from book.calls(entry))}
        if (yield from entry.area.value()) == CellError("#NAME?"):
            failing.add(entry)
            silent |= names
        elif untried and _HIDES_ERRORS.search(entry.text):
            silent |= names
    return [each for each in found if each in failing or functions_in(each.text) & silent - heard]

"""The sheet Checks: what has failed, each alert, and the notes, gathered for the Summary.

Excel 2016 cannot join a range of texts, so each source adds what is new to the text so far.
"""

from collections.abc import Mapping, Sequence

from mortxl.workbooks import style
from mortxl.workbooks.book import Block, Book
from mortxl.workbooks.expressions import Operand, Term, fn, has, if_filled, term

# The most that are listed for one block. Once an alert is dealt with, the next takes its place.
_MOST = {"alert": 3, "warning": 6}
_LONGEST_TEXT = 32_000
_NO_ADD_IN = (
    "The mortxl add-in is not running, so any figure here is as it was saved. To recalculate, "
    "install the add-in and open this again."
)


class Findings:
    def __init__(self, book: Book) -> None:
        note = "The Summary shows the first failure, and each alert and note once."
        self._sheet = book.sheet("Checks", "Checks", note, "workings")
        self._sheet.columns("A:A", 24, {"valign": "top"})
        self._sheet.columns("B:B", 120, style.PROSE)
        self._sheet.columns("C:D", 30, style.NOTE | {"valign": "top"})
        self._sheet.worksheet.freeze_panes(2, 0)
        self._failures: list[tuple[str, Term, Operand]] = []
        # By kind, each source with the texts that it may give.
        self._sources: dict[str, list[tuple[str, list[Term]]]] = {"alert": [], "warning": []}

    def fail(self, where: str, failed: Term, message: Operand) -> None:
        self._failures.append((where, failed, message))

    def add(self, kind: str, where: str, *texts: Term) -> None:
        """Alerts or warnings, as far as the first that is empty."""
        self._sources[kind].append((where, [*texts]))

    def watch(self, where: str, block: Term, warnings: bool = False) -> None:
        """A block's alerts. Watch the causes first, since later blocks may abridge their texts."""
        for kind in _MOST if warnings else ["alert"]:
            self.add(kind, where, *_listed(block, kind))

    def watch_corner(self, where: str, block: Term) -> None:
        """A matrix or table has its alerts in its first cell."""
        self.watch(where, fn.INDEX(block, 1, 1))

    def withheld(self, where: str, value: Term) -> None:
        """The alert that withholds one value, which is given two cells so that its cause shows."""
        self._sheet.line(where, "")
        # A host that cannot spill repeats one value in both cells.
        both = self._sheet.put(f"C{self._sheet.row}", Term(value.text, lambda: [[value.value] * 2]))
        cause = fn.IFERROR(fn.INDEX(both, 1, 2) & "", "")
        self.add("alert", where, fn.IF(has(cause, "Alert: ["), cause, ""))

    def warnings_of(self, name: str, block: Term) -> Term:
        """One block's, as a text with a line for each. They go to the Summary only if added."""
        return self._joined(name, fn.CHAR(10), [(name, _listed(block, "warning"))])

    def problem(self, needed: Mapping[str, Term], renamed: Mapping[str, str]) -> Term:
        """The text for the top of the Summary.

        `needed` inputs may not be blank. `renamed` options have an input with another label.
        """
        sheet, no_add_in = self._sheet, fn.ISERROR(fn.MORT_GET("mortxl", "alert"))
        blanks = ((label, cell.eq(""), f"{label} is blank.") for label, cell in needed.items())
        failures = ("Add-in", no_add_in, _NO_ADD_IN), *blanks, *self._failures
        sheet.heading("Failures")
        lines = [sheet.line(at, fn.IFERROR(fn.IF(*test, ""), "")) for at, *test in failures]
        found = Block(sheet.name, lines[0].row, 1, [[each.value] for each in lines])
        first = fn.INDEX(found, fn.MATCH(1, fn.IF(found.eq(""), 0, 1), 0), 1)
        failure = sheet.line("The first", fn.IFERROR(first, ""))
        for option, label in renamed.items():
            twice = has(failure, f" {option} is given twice")
            said = f"{option} is set by the input {label}. Take it out of the further options."
            failure = sheet.line(label, fn.IF(twice, said, failure))
        alerts = self._joined("Alerts", term(" "), self._sources["alert"])
        sheet.heading("For the Summary")
        # An open alert is why results fail, so it comes first.
        how = " No value is given until you correct the input, or type the code in Accept. "
        alerted = alerts & how & fn.IF(has(failure, "Alert: ["), "", failure)
        return sheet.line("Top", fn.IF(alerts.eq(""), failure, alerted))

    def notes(self, notes: Sequence[Term | str]) -> Term:
        """The warnings and then these, with a line for each."""
        warnings = self._joined("Warnings", fn.CHAR(10), self._sources["warning"])
        return self._joined("Notes", fn.CHAR(10), [("Note", [term(n)]) for n in (warnings, *notes)])

    def _joined(self, name: str, between: Term, sources: Sequence[tuple[str, list[Term]]]) -> Term:
        sheet, so_far = self._sheet, term("")
        sheet.heading(name, "What is new", "So far")
        for where, texts in sources:
            line, longer = None, so_far
            for text in (fn.IFERROR(each & "", "") for each in texts):
                line = sheet.line(where, if_filled(line, text) if line else text)
                # An alert is known by its code, and a warning by all its text.
                seen = has(so_far, fn.LEFT(line, fn.FIND("]", line & "]")))
                new = if_filled(line, fn.IF(seen, "", between & line))
                longer &= sheet.put(f"C{sheet.row}", new)
            so_far = sheet.put(f"D{sheet.row}", longer)
        return sheet.book.name(name, sheet.line("All", fn.MID(so_far, 2, _LONGEST_TEXT)))


def _listed(block: Term, kind: str) -> list[Term]:
    return [fn.INDEX(fn.MORT_GET(block, kind), at + 1, 1) for at in range(_MOST[kind])]

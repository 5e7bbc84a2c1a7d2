"""Values-only copy: a new file that opens without the add-in.

The formulas are taken out of a saved copy, so nothing is recalculated or typed again, and the
formats and charts stay.
"""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory

from mortxl.core.errors import MortxlError
from mortxl.core.files import write_whole
from mortxl.hosts.office_file import pack, unpack
from mortxl.hosts.ribbon import Dialogue, button, steps
from mortxl.hosts.ribbon.formula_text import functions_in

_SAVE_FIRST = "Save this workbook as .xlsx or .xlsm, with no password to open it, and try again."
# A reference to another workbook, in the formula of a name, chart or rule.
_LINKED = re.compile(rb"<(?:definedName|c:f|xm:f|formula\d?)\b[^>]*>[^<]*\[[1-9]\d*\]")


@button("Review", "Values-only copy", "PasteValues")
def values_copy() -> Dialogue[None]:
    """Save a new file with values in place of all formulas, for someone without the add-in.

    This workbook is not changed.
    """
    yield from write_copy(without_formulas, " values")


def write_copy(change: Callable[[bytes], bytes], label: str, ending: str = "") -> Dialogue[None]:
    """Save a changed copy of the workbook. `label` and `ending` end the suggested name."""
    book = yield from steps.workbook()
    name = PurePath(book.name if book.folder else f"{book.name}.xlsx")
    with TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        copy = Path(scratch, f"copy{name.suffix}")
        yield from steps.do("save_copy", None, str(copy))
        content = change(copy.read_bytes())
    folder = "" if "://" in book.folder else book.folder  # OneDrive gives a web address
    ending = ending or name.suffix.lower()
    suggested = str(Path(folder, name.stem + label + ending))
    typed = yield from steps.dialog("pick_new_file", suggested, f"Workbook (*{ending}),*{ending}")
    target = Path(typed if typed.lower().endswith(ending) else typed.rstrip(".") + ending)
    if target.exists():
        raise MortxlError(f"{target} already exists, and is left as it is. Choose a new name.")
    write_whole(target, content)
    yield from steps.say(f"Wrote {target}")


def without_formulas(content: bytes) -> bytes:
    try:
        parts = unpack(content)
        workbook = parts["xl/workbook.xml"]
    except (zipfile.BadZipFile, KeyError):
        raise MortxlError(_SAVE_FIRST) from None
    parts["xl/workbook.xml"] = re.sub(
        rb"<definedName\b[^>]*>([^<]*)</definedName>", _name, workbook
    )
    for name, part in parts.items():
        if re.fullmatch(r"xl/worksheets/[^/]+", name):
            # cm marks a cell as the start of a spill.
            parts[name] = re.sub(rb'(<c\b[^>]*?) cm="\d+"', rb"\1", _without(b"f", part))
        elif name.startswith("xl/tables/"):
            part = _without(b"calculatedColumnFormula", _without(b"totalsRowFormula", part))
            parts[name] = re.sub(rb' totalsRowFunction="\w+"', b"", part)
    _drop(parts, "calcChain")
    if not any(map(_LINKED.search, parts.values())):
        parts["xl/workbook.xml"] = _without(b"externalReferences", parts["xl/workbook.xml"])
        _drop(parts, "externalLink")
    return pack(parts)


def _name(found: re.Match[bytes]) -> bytes:
    """A defined name stays, unless it calls mortxl."""
    return b"" if functions_in(found[1].decode()) else found[0]


def _without(tag: bytes, xml: bytes) -> bytes:
    return re.sub(
        rb"<%b(?:\s[^>]*)?/>|<%b(?:\s[^>]*)?>.*?</%b>" % (tag, tag, tag), b"", xml, flags=re.DOTALL
    )


def _drop(parts: dict[str, bytes], stem: str) -> None:
    """Remove the parts under xl/ whose names start so, and the entries that point to them."""
    for name in [name for name in parts if name.startswith(f"xl/{stem}")]:
        del parts[name]
    for name in ("[Content_Types].xml", "xl/_rels/workbook.xml.rels"):
        parts[name] = re.sub(
            rb"<(?:Override|Relationship) [^>]*%b[^>]*>" % stem.encode(), b"", parts[name]
        )

"""Client's copy: a template's summary and charts as values, with no member's data in the file.

A new file is made of the parts that are known to be wanted, so nothing else can come along.
"""

import posixpath
import re
from html import unescape
from io import BytesIO
from zipfile import BadZipFile, ZipFile

from mortxl.core.errors import MortxlError
from mortxl.hosts.office_file import pack
from mortxl.hosts.ribbon import Dialogue, button
from mortxl.hosts.ribbon.actions.values_copy import without_formulas, write_copy

_NO_TEMPLATE = "This is no mortxl template, saved as .xlsx or .xlsm with no password to open it."
_SHOWN, _PLOTTED = ("Summary", "Charts"), ("Chart data", "Cohorts", "Sexes")
# The kinds of relationship that are followed. Comments, links and the shared texts are not.
_FOLLOWED = (
    *("officeDocument", "extended-properties", "styles", "theme"),
    *("drawing", "chart", "image", "chartStyle", "chartColorStyle", "chartUserShapes"),
)
_UNWANTED = "dataValidations|hyperlinks|tableParts|oleObjects|controls|legacyDrawing\\w*|extLst"
_LARGEST_PART = 500_000_000
_WORKBOOK, _ABOUT = "xl/workbook.xml", "docProps/app.xml"
_CELL = re.compile(r"<c\b([^>]*?)(?:/>|>(.*?)</c>)", re.DOTALL)
_LINK = re.compile(r"<Relationship\s[^>]*>")


@button("Review", "Client's copy", "FileSaveAs")
def client_copy() -> Dialogue[None]:
    """Save a template's summary and charts as values in a new file, with no member's data."""
    yield from write_copy(for_client, " for client", ".xlsx")


def for_client(content: bytes) -> bytes:
    try:
        with ZipFile(BytesIO(content)) as archive:
            if any(each.file_size > _LARGEST_PART for each in archive.infolist()):
                raise MortxlError("A sheet of this workbook is over 500 MB. Clear what is unused.")
            return without_formulas(pack(_wanted(archive)))
    except (BadZipFile, KeyError, IndexError, UnicodeDecodeError):
        raise MortxlError(_NO_TEMPLATE) from None


def _wanted(archive: ZipFile) -> dict[str, bytes]:
    workbook = archive.read(_WORKBOOK).decode()
    sheets = {
        _get("name", tag): _get("r:id", tag) for tag in re.findall(r"<sheet\s[^>]*>", workbook)
    }
    if not {"Summary", "Figures", "Checks"} <= sheets.keys():
        raise MortxlError(_NO_TEMPLATE)
    kept = {name: key for name, key in sheets.items() if name in (*_SHOWN, *_PLOTTED)}
    strings = archive.read("xl/sharedStrings.xml").decode()
    texts = re.findall(r"<si\b[^>]*?(?:/>|>(.*?)</si>)", strings, re.DOTALL)
    parts: dict[str, bytes] = {}

    def follow(part: str) -> None:
        """Copy all that a part leads to, and its list of relationships without the others."""
        folder, file = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        if listing not in archive.namelist():
            return
        xml = archive.read(listing).decode()
        for link in _LINK.findall(xml):
            sheet = [
                name for name, key in kept.items() if (part, key) == (_WORKBOOK, _get("Id", link))
            ]
            is_followed = _get("Type", link).rpartition("/")[2] in _FOLLOWED
            if "TargetMode" in link or not (sheet or is_followed):
                xml = xml.replace(link, "")
                continue
            target = posixpath.normpath(posixpath.join(folder, _get("Target", link))).lstrip("/")
            parts[target] = archive.read(target)
            if sheet:
                parts[target] = _sheet(sheet[0], parts[target].decode(), texts).encode()
            elif re.search(r"charts/chart[^/]*\.xml$", target):
                _check_chart(parts[target].decode(), [*kept])
            follow(target)
        parts[listing] = xml.encode()

    follow("")
    parts[_WORKBOOK] = _workbook(workbook, [*sheets], kept).encode()
    # Charts take their defaults from the program that wrote them. The list of sheets stays out.
    parts[_ABOUT] = re.sub(rb"(?s)<(HeadingPairs|TitlesOfParts)>.*?</\1>", b"", parts[_ABOUT])
    return {"[Content_Types].xml": _content_types(archive, parts)} | parts


def _sheet(name: str, xml: str, texts: list[str]) -> str:
    """Each shared text moves into its own cell, since the shared list has every sheet's."""

    def cell(found: re.Match[str]) -> str:
        attributes, inner = re.sub(r' vm="\d+"', "", found[1]), found[2] or ""
        value = "".join(re.findall(r"<v>([^<]*)</v>", inner))
        if 't="s"' in attributes:
            attributes, value = attributes.replace('t="s"', 't="inlineStr"'), texts[int(value)]
            # The line on how to use the template does not hold for a copy.
            inner = (
                "<is><t></t></is>" if "Shaded cells are inputs" in value else f"<is>{value}</is>"
            )
        elif 't="str"' in attributes:  # a formula's text, whose line breaks Calc would drop
            attributes = attributes.replace('t="str"', 't="inlineStr"')
            inner = f'<is><t xml:space="preserve">{value}</t></is>'
        said = unescape(re.sub("<[^>]*>", "", value))
        if name == "Summary" and ('t="e"' in attributes or ('r="A4"' in attributes and said)):
            raise MortxlError(f"The Summary is not ready for a client. It says: {said}")
        return f"<c{attributes}>{inner}</c>"

    xml = re.sub(rf"<({_UNWANTED})\b(?:[^>]*/>|.*?</\1>)", "", xml, flags=re.DOTALL)
    xml = re.sub(r'(<pageSetup\b[^>]*?) r:id="\w+"', r"\1", xml)  # a printer's own settings
    if name != "Summary":
        xml = re.sub(r' tabSelected="\w+"', "", xml)
    return _CELL.sub(cell, xml)


def _check_chart(xml: str, kept: list[str]) -> None:
    """A chart stores the values that it plots."""
    for source in re.findall(r"<c:f>'?([^<]*?)'?![^<]*</c:f>", unescape(xml)):
        if source not in kept:
            raise MortxlError(
                f"A chart plots the sheet {source}, which a client's copy leaves out. Move that "
                f"chart off {' and '.join(_SHOWN)}."
            )


def _workbook(xml: str, names: list[str], kept: dict[str, str]) -> str:
    """Of its names, only the kept sheets' areas for printing stay."""
    sheets, printed = "", ""
    for at, (name, key) in enumerate(kept.items()):
        sheets += f'<sheet name="{name}" sheetId="{at + 1}" r:id="{key}"/>'
        own = f'<definedName name="_xlnm.Print_Area" localSheetId="{at}">'
        for tag, area in re.findall(r"(<definedName\b[^>]*>)([^<]*)", xml):
            if "_xlnm.Print_Area" in tag and f'localSheetId="{names.index(name)}"' in tag:
                printed += f"{own}{area}</definedName>"
    head = "".join(re.findall(r"<workbook\s[^>]*>|<fileVersion\b[^>]*/>", xml))
    head += '<workbookPr date1904="1"/>' if re.search(r'date1904="(1|true)"', xml) else ""
    return (
        f"{head}<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets>"
        f"{printed and f'<definedNames>{printed}</definedNames>'}</workbook>"
    )


def _content_types(archive: ZipFile, parts: dict[str, bytes]) -> bytes:
    xml = archive.read("[Content_Types].xml").decode()
    xml = xml.replace(
        "ms-excel.sheet.macroEnabled", "openxmlformats-officedocument.spreadsheetml.sheet"
    )
    xml = re.sub(r"<Default\b[^>]*vbaProject[^>]*>", "", xml)
    listed = r'<Override\b[^>]*PartName="/([^"]*)"[^>]*>'
    return re.sub(listed, lambda found: found[0] if found[1] in parts else "", xml).encode()


def _get(attribute: str, tag: str) -> str:
    return unescape(re.findall(rf'\s{attribute}="([^"]*)"', tag)[0])

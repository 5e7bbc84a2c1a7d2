"""A generated workbook for the web add-in, whose formulas may send only so many cells."""

import re
from collections.abc import Collection
from html import escape

from xlsxwriter.utility import quote_sheetname, xl_cell_to_rowcol

from mortxl.core.limits import MAX_AGES
from mortxl.excel.registry import functions
from mortxl.hosts.office_file import pack, unpack
from mortxl.workbooks.book import MOST_CELLS, PACKED

_BOOK, _SHEET = "xl/workbook.xml", "xl/worksheets/sheet{}.xml"
_NAME = re.compile(r'<definedName name="(\w+)">([^<]+)!([$\w]+):([$\w]+)</definedName>')
_FORMULA = re.compile(r"(<f(?: [^>]*)?>)([^<]*)</f>")
# The first kind of token is the rows in use of a list of people.
_TOKEN = re.compile(
    r"""INDEX\((\w+),1,1\):INDEX\(\1,\w+Rows,\w+\)|(?:"[^"]*")+|'[^']*'|[\w.$!]+\(?|.""", re.DOTALL
)
_CHOOSING = ("IF", "IFERROR")  # these hand a reference on as it is
_SHARE = "\0"  # stands for an argument's share of MOST_CELLS until its call is complete


def for_web(content: bytes) -> bytes:
    """Functions are spelt as Excel saves an add-in's, and get only the filled part of a name.

    A name has room for the largest block, and office.js would send every blank cell of it.
    """
    files = unpack(content)
    book = files[_BOOK].decode()
    titles = enumerate(re.findall(r'<sheet name="([^"]*)"', book), 1)
    paths = {quote_sheetname(title): _SHEET.format(n) for n, title in titles}
    corners = {
        name: (title, first)
        for name, title, first, last in _NAME.findall(book)
        if xl_cell_to_rowcol(last)[0] - xl_cell_to_rowcol(first)[0] >= MAX_AGES
    }
    sized: dict[str, str] = {}
    for path in paths.values():
        sheet = files[path].decode()
        sheet = _FORMULA.sub(lambda f: f"{f[1]}{_bound(f[2], corners, sized)}</f>", sheet)
        files[path] = sheet.encode()
    # A file has prefixes for newer functions and for parameters.
    packed = re.sub("LAMBDA|BYROW|TEXTJOIN", r"_xlfn.\g<0>", PACKED)
    names = {"Packed": escape(re.sub("cells|most|line", r"_xlpm.\g<0>", packed), quote=False)}
    for name, area in sorted(sized.items()):
        title, first = corners[name]
        spills = re.search(f'<c r="{first.replace("$", "")}"[^>]*><f'.encode(), files[paths[title]])
        corner = f"{title}!{first}"
        filled = f"_xlfn.ANCHORARRAY({corner})" if spills else _pasted(area, corner)
        names[f"{name}.Filled"] = filled
    added = "".join(f'<definedName name="{n}">{text}</definedName>' for n, text in names.items())
    files[_BOOK] = book.replace("</definedNames>", f"{added}</definedNames>").encode()
    return pack(files)


def _bound(formula: str, roomy: Collection[str], sized: dict[str, str]) -> str:
    """The formula for the web. `sized` gains each name that our functions get, with its area."""
    if formula.startswith("COUNT(") and any(f"{name}(" in formula for name in functions()):
        return "0"  # it repeats a whole call, to check a block's size where nothing spills
    enclosing, texts = [""], [""]
    for token in _TOKEN.finditer(formula):
        text, name, is_large = token[0], token[1] or token[0], False
        if text.endswith("("):
            enclosing.append(text[:-1])
            texts.append("")
            continue
        if text == ")":
            name = enclosing.pop()
            text = f"{name}({texts.pop()})"
            if is_large := name in functions():
                share = MOST_CELLS // max(1, text.count(_SHARE))
                text = "_xldudf_" + text.replace(_SHARE, str(share))
        if next(each for each in enclosing[::-1] if each not in _CHOOSING) in functions():
            if name in roomy:
                sized[name], text, is_large = text, f"{name}.Filled", True
            text = f"Packed({text},{_SHARE})" if is_large else text
        texts[-1] += text
    return texts[0]


def _pasted(area: str, corner: str) -> str:
    """From the corner as far as the last row and the last column that hold anything."""
    row, column = (
        f"MAX(1,(1-ISBLANK({area}))*({way}({area})-{way}({corner})+1))" for way in ("ROW", "COLUMN")
    )
    return f"{corner}:INDEX({area},{row},{column})"

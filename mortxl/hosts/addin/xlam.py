"""Building mortxl.xlam on any system, from xlwings' empty add-in, addin/ and the registry."""

import re
from importlib.metadata import distribution
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.sax.saxutils import escape

from pyopenvba import ExcelFile
from pyopenvba.cfb import CFB
from pyopenvba.vba import compress, decompress
from xlsxwriter.utility import xl_rowcol_to_cell

from mortxl.api.parameters import REQUIRED
from mortxl.core.limits import MAX_TEXT
from mortxl.excel.registry import Function, functions
from mortxl.hosts.addin import SOURCES, launch
from mortxl.hosts.addin.doctor import stamp
from mortxl.hosts.office_file import pack, unpack
from mortxl.hosts.ribbon import tab

SETTINGS = "xl/worksheets/sheet1.xml"
RIBBON = "customUI/customUI14.xml"
PROJECT = "xl/vbaProject.bin"
# The reserved identifiers of Microsoft's VBA specification ([MS-VBAL] 3.3.5.2), and the keywords
# that some hosts refuse besides. Excel shows an argument's name, so it changes only for these.
_RESERVED = """
    abs addressof and any array as attribute boolean byref byte byval call case cbool cbyte ccur
    cdate cdbl cdec cdecl cint circle clng clnglng clngptr close const csng cstr currency cvar
    cverr date debug decimal declare defbool defbyte defcur defdate defdbl defdec defint deflng
    deflnglng deflngptr defobj defsng defstr defvar dim do doevents double each else elseif empty
    end endif enum eqv erase event exit false fix for friend function get global gosub goto if imp
    implements in input inputb int integer is lbound len lenb let like lineinput local lock long
    longlong longptr loop lset me mod new next not nothing null on open option optional or
    paramarray preserve print private pset public put raiseevent redim rem resume return rset
    scale seek select set sgn shared single spc static step stop string sub tab then to true type
    typeof ubound unlock until variant wend while with withevents write xor mxcall mxvalue
"""
# VBA allows 1,023 characters in a line and 24 continuations, and a function 60 arguments.
_PER_LINE = 4


def build() -> bytes:
    """The add-in, set to start the Python that is running now."""
    parts = unpack(_with_modules())

    def replace(name: str, pattern: str, text: str) -> None:
        before, after = re.split(pattern, parts[name].decode(), flags=re.DOTALL)
        parts[name] = (before + text + after).encode()

    replace("xl/workbook.xml", "_myaddin.conf", "mortxl.conf")
    # A window that is merely hidden stays so with IsAddin off, and MacroOptions refuses it.
    replace("xl/workbook.xml", 'visibility="hidden"', 'visibility="veryHidden"')
    replace(SETTINGS, "<dimension [^>]*>", "")
    replace(SETTINGS, "<cols>.*</cols>", "")
    replace(SETTINGS, "<sheetData>.*</sheetData>", _settings())
    replace("_rels/.rels", "customUI/customUI.xml", RIBBON)
    del parts["customUI/customUI.xml"]
    return pack(parts | {RIBBON: tab.xml().encode(), PROJECT: _renamed(parts[PROJECT])})


def _renamed(project: bytes) -> bytes:
    """The VBA project as mortxl, since other add-ins made with xlwings are also named MyAddin.

    [MS-OVBA] stores the name twice: after its length in `dir`, and as text in `PROJECT`.
    """
    file = CFB.from_bytes(project)
    records = decompress(file.get_stream_in_storage("VBA", "dir"))
    records = records.replace(b"\x07\0\0\0MyAddin", b"\x06\0\0\0mortxl", 1)
    file.write_stream_in_storage("VBA", "dir", compress(records))
    file.write_stream("PROJECT", file.get_stream("PROJECT").replace(b'"MyAddin"', b'"mortxl"'))
    return bytes(file.to_bytes())


def _with_modules() -> bytes:
    xlwings = distribution("xlwings")
    modules = {
        path.stem: path.read_text("ascii").replace("{xlwings}", xlwings.version)
        for path in sorted((SOURCES / "vba").glob("*.bas"))
    } | {"Functions": "Option Explicit\n" + "".join(map(wrapper, functions().values()))}
    events = (SOURCES / "vba/ThisWorkbook.cls").read_text("ascii")
    blank = Path(str(xlwings.locate_file("xlwings/quickstart_addin_ribbon.xlam")))
    with ExcelFile(blank) as book, TemporaryDirectory() as folder:
        project = book.vba_project()
        # xlwings' own modules would offer RunPython to every workbook.
        for name in ("xlwings", "Dictionary", "RibbonMyAddin"):
            project.delete_module(name)
        book.remove_reference("MSForms")
        for name, source in modules.items():
            project.add_module(f"Mx{name}", source.replace("\n", "\r\n"))
        header = book.get_module("ThisWorkbook")
        book.set_module("ThisWorkbook", header + events.replace("\n", "\r\n"))
        book.save(Path(folder) / "mortxl.xlam")
        return (Path(folder) / "mortxl.xlam").read_bytes()


def wrapper(function: Function) -> str:
    """The VBA function that a cell calls."""
    taken = {*_RESERVED.split(), function.name.lower()}
    names = [p.name + ("_" if p.name.lower() in taken else "") for p in function.arguments]
    declared = [
        f"{'' if parameter.default is REQUIRED else 'Optional '}{name} As Variant"
        for parameter, name in zip(function.arguments, names, strict=True)
    ]
    values = _listed([f"MxValue({name})" for name in names])
    return (
        f"\nPublic Function {function.name}({_listed(declared)}) As Variant\n"
        f'    {function.name} = MxCall("{function.name}", Array({values}))\n'
        "End Function\n"
    )


def _listed(items: list[str]) -> str:
    lines = (", ".join(items[i : i + _PER_LINE]) for i in range(0, len(items), _PER_LINE))
    return ", _\n        ".join(lines)


def _settings() -> str:
    """The rows that Server.bas and Opening.bas read. Help is kept here and not in the code,
    where it would have to be ASCII and would outgrow a procedure."""
    rows = [["command", launch.command()], ["dll", str(launch.dll_folder())], ["build", stamp()]]
    for name, function in functions().items():
        meanings = [argument.meaning[:MAX_TEXT] for argument in function.arguments] or [""]
        summary = function.description[0][:MAX_TEXT]
        rows.append([name, f"Mortality: {function.task}", summary, str(len(meanings)), *meanings])
    lines = ""
    for i, row in enumerate(rows):
        cells = (
            f'<c r="{xl_rowcol_to_cell(i, j)}" t="inlineStr"><is><t>{escape(text)}</t></is></c>'
            for j, text in enumerate(row)
        )
        lines += f'<row r="{i + 1}">{"".join(cells)}</row>'
    return f"<sheetData>{lines}</sheetData>"

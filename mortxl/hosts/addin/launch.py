"""How Excel starts and calls this Python, through xlwings' DLL and COM."""

import ctypes
import site
import sys
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from mortxl.core.errors import MortxlError

SERVER = "mortxl.hosts.addin.server"


def command() -> str:
    """The DLL fills in $(CLSID). No file beside a workbook can be imported, and no variable read.

    -I would also hide a package installed with `pip install --user`.
    """
    in_user_site = Path(__file__).is_relative_to(site.getusersitepackages())
    flags = "-E -P" if in_user_site else "-I"
    return f'"{_narrow(sys.executable)}" {flags} -m {SERVER} $(CLSID)'


def folders() -> str:
    """What IT must allow. The installer makes a new folder each time, so its parent is named."""
    prefixes = dict.fromkeys(map(Path, (sys.prefix, sys.base_prefix)))
    return " and ".join(
        str(each.parent if each.name.startswith("mortxl-runtime-") else each) for each in prefixes
    )


def dll_name(bits: int) -> str:
    return f"xlwings{bits}-{distribution('xlwings').version}.dll"


def dll_folder() -> Path:
    """pip records the place, which is a venv's root. conda puts them beside python.exe."""
    files = distribution("xlwings").files or ()
    recorded = [Path(file.locate()).resolve().parent for file in files if file.suffix == ".dll"]
    folders = [*recorded, Path(sys.prefix), Path(sys.executable).parent]
    return next((each for each in folders if (each / dll_name(64)).is_file()), Path(sys.prefix))


def activate(command: str) -> Any:
    """The COM object of the server that this command starts, reached as Excel reaches it."""
    if sys.platform != "win32":
        raise MortxlError("xlwings' DLL needs Windows.")
    dll = ctypes.WinDLL(str(dll_folder() / dll_name(8 * ctypes.sizeof(ctypes.c_void_p))))
    com, variant = import_module("pythoncom"), (ctypes.c_uint64 * 3)()
    failed = dll.XLPyDLLActivateAuto(variant, command.encode("mbcs"), 1)
    pointer = ctypes.c_void_p.from_buffer(variant, 8).value  # a VARIANT's value follows its type
    if failed:
        raise MortxlError(ctypes.wstring_at(pointer))
    return com.ObjectFromAddress(pointer, com.IID_IDispatch)


def invoke(server: Any, method: str, *arguments: object) -> Any:
    return server.Invoke(server.GetIDsOfNames(method), 0, 1, True, *arguments)


def _narrow(path: str) -> str:
    """The DLL's command line has only the letters of the system's code page, and expands $(."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(32768)
        ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short))
        for name in (path, short.value):
            if name and name.encode("mbcs", "replace").decode("mbcs") == name and "$(" not in name:
                return name
        raise MortxlError(
            f"Excel cannot start {path}, for the letters in its name. Install mortxl in a "
            "plainly named folder, such as C:\\mortxl."
        )
    return path

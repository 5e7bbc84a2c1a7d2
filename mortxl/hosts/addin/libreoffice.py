"""Building, installing and checking the extension for LibreOffice Calc, on Linux and macOS."""

import json
import re
import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl.excel.registry import functions
from mortxl.hosts.addin import SOURCES, pipe
from mortxl.hosts.addin.doctor import REINSTALL, Check, current, known_answer, stamp
from mortxl.hosts.office_file import pack

_IDENTIFIER = "org.mortxl"
_XML = '<?xml version="1.0" encoding="UTF-8"?>\n'
_ENTRY = '<manifest:file-entry manifest:media-type="application/vnd.sun.star.uno-'
_DESCRIPTIONS = {
    "META-INF/manifest.xml": (
        f'{_XML}<manifest:manifest xmlns:manifest="http://openoffice.org/2001/manifest">'
        f'{_ENTRY}typelibrary;type=RDB" manifest:full-path="XFunctions.idl"/>'
        f'{_ENTRY}component;type=Python" manifest:full-path="mortxl_calc.py"/></manifest:manifest>'
    ),
    "description.xml": (
        f'{_XML}<description xmlns="http://openoffice.org/extensions/description/2006">'
        f'<identifier value="{_IDENTIFIER}"/><version value="{__version__}"/>'
        '<display-name><name lang="en">mortxl</name></display-name>'
        '<extension-description><src xlink:href="about.txt" lang="en" '
        'xmlns:xlink="http://www.w3.org/1999/xlink"/></extension-description></description>'
    ),
}
_OLDEST = (25, 2)
_MACOS = "/Applications/LibreOffice.app/Contents/MacOS"
_FOR_EXCEL = "For Excel for Mac or the web, use mortxl web instead."


def build() -> bytes:
    """mortxl.oxt, from addin/calc/ and the registry, set to start the Python that runs now."""
    wizard, methods = {}, ""
    for name, function in functions().items():
        # UNO's name for the function. An .ods file stores it, so it must never change.
        method = "mx" + name.title().replace("_", "")
        # Calc passes the document first, and lets a user omit an argument of type any.
        arguments = [("", ""), *((each.name, each.meaning) for each in function.arguments)]
        wizard[method] = {"name": name, "meaning": function.description[0], "arguments": arguments}
        declared = "".join(f", [in] any p{i}" for i in range(len(function.arguments)))
        methods += f"sequence< sequence< any > > {method}"
        methods += f"([in] com::sun::star::beans::XPropertySet document{declared});\n"
    settings = json.dumps({"command": pipe.COMMAND, "functions": wizard})
    script = (SOURCES / "calc/mortxl_calc.py").read_text("ascii")
    interface = f"module org {{ module mortxl {{ interface XFunctions {{\n{methods}}}; }}; }};\n"
    script = script.replace('"{settings}"', repr(settings))
    parts = {"about.txt": stamp(), "XFunctions.idl": interface, "mortxl_calc.py": script}
    return pack(_DESCRIPTIONS | parts)


def install() -> str:
    _version()
    with TemporaryDirectory() as folder:
        path = Path(folder) / "mortxl.oxt"
        path.write_bytes(build())
        _unopkg("add", "--force", str(path))
    return f"Installed the extension for LibreOffice Calc. Restart Calc to use it.\n{_FOR_EXCEL}"


def uninstall() -> str:
    if not _listing():
        return "The extension for LibreOffice Calc is not installed."
    _unopkg("remove", _IDENTIFIER)
    return "Removed the extension for LibreOffice Calc."


def checks() -> dict[str, Check]:
    return {"LibreOffice": _version, "Extension": _extension, "Server": lambda: known_answer(_ask)}


def _run(program: str, *arguments: str) -> subprocess.CompletedProcess[str]:
    path = shutil.which(program) or shutil.which(program, path=_MACOS)
    if path is None:
        raise MortxlError(
            f"LibreOffice's {program} is not on the PATH. Install LibreOffice Calc 25.2 or later. "
            + _FOR_EXCEL
        )
    return subprocess.run([path, *arguments], input="", capture_output=True, text=True)


def _unopkg(*arguments: str) -> str:
    done = _run("unopkg", *arguments)
    if done.returncode:
        raise MortxlError(
            "Close LibreOffice, and try again as the user who runs it, not as root. It needs its "
            f"Python support (python3-uno). unopkg said: {(done.stderr or done.stdout).strip()}"
        )
    return done.stdout


def _version() -> str:
    found = re.search(r"(\d+)\.(\d+)[.\d]*", _run("soffice", "--version").stdout)
    if not found or (int(found[1]), int(found[2])) < _OLDEST:
        raise MortxlError(
            f"This LibreOffice is {found[0] if found else 'of no known version'}. "
            "Install 25.2 or later: older ones give #NAME? for these functions in an .xlsx."
        )
    return found[0]


def _listing() -> str:
    """What unopkg says of the extension, if it is installed."""
    entries = _unopkg("list").split("Identifier: ")
    return next((entry for entry in entries if entry.startswith(f"{_IDENTIFIER}\n")), "")


def _extension() -> str:
    listing = _listing()
    if not listing or "is registered: no" in listing:
        raise MortxlError("It is not installed, or is switched off. Run mortxl install.")
    return current(listing)


def _ask(request: Sequence[object]) -> object:
    done = subprocess.run(pipe.COMMAND, input=json.dumps(request), capture_output=True, text=True)
    if done.returncode:
        raise MortxlError(f"It does not start: {done.stderr.strip()[-150:]} {REINSTALL}")
    return json.loads(done.stdout)

"""Installing and checking the Excel add-in, on Windows."""

import os
import sys
import sysconfig
import zipfile
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.files import write_whole
from mortxl.hosts.addin import launch, policy, xlam
from mortxl.hosts.addin.doctor import REINSTALL, Check, current, known_answer
from mortxl.hosts.office_file import unpack


def location() -> Path:
    """Excel opens and trusts all that is in the user's own XLSTART."""
    roaming = os.environ.get("APPDATA") or Path.home() / "AppData/Roaming"
    return Path(roaming, "Microsoft", "Excel", "XLSTART", "mortxl.xlam")


def install() -> str:
    """An earlier add-in is replaced only once this Python has answered a formula."""
    _libraries()
    path = location()
    done = "Upgraded" if path.exists() else "Installed"
    _refuse_if_held(path)
    known_answer(_ask)
    write_whole(path, xlam.build(), force=True)
    return f"{done} {path}\nStart Excel afresh, and click Self-test on the Mortality tab."


def uninstall() -> str:
    path = location()
    if not path.exists():
        return f"There is no {path} to remove."
    _refuse_if_held(path)
    path.unlink()
    return f"Removed {path}"


def checks() -> dict[str, Check]:
    return {
        "Python": _python,
        "xlwings": _libraries,
        "Add-in": _addin,
        "Server": lambda: known_answer(_ask),
        "Excel": policy.excel,
        "Macro settings": policy.macros,
        "Security rules": policy.defender,
    }


def _refuse_if_held(path: Path) -> None:
    try:
        if path.exists():
            path.open("r+b").close()
    except OSError:
        raise MortxlError(
            f"Excel holds {path}, or it is read-only. Close every Excel window, and try again."
        ) from None


def _python() -> str:
    if "\\windowsapps\\" in f"{sys.base_prefix}\\{sys.executable}".lower():
        raise MortxlError(
            "This is the Microsoft Store's Python, whose files in AppData Excel cannot see. "
            "Install Python from python.org or conda-forge, and install mortxl in that."
        )
    if sysconfig.get_platform() == "win-arm64":
        raise MortxlError(
            "This is ARM64 Python, for which xlwings has no DLL. Install the x64 Python, which "
            "Windows on Arm also runs, and install mortxl in that."
        )
    launch.command()
    return sys.version.split()[0]


def _libraries() -> str:
    _python()
    try:
        found = f"{version('xlwings')}, with pywin32 {version('pywin32')}"
    except PackageNotFoundError as error:
        raise MortxlError(f"{error.name} is missing. {REINSTALL}") from None
    for name in map(launch.dll_name, (32, 64)):
        if not (launch.dll_folder() / name).is_file():
            raise MortxlError(f"{name} is missing, perhaps taken by a virus scanner. {REINSTALL}")
    return f"{found} and the DLLs for 32- and 64-bit Office"


def _addin() -> str:
    path = location()
    try:
        settings = unpack(path.read_bytes())[xlam.SETTINGS].decode()
    except (OSError, KeyError, zipfile.BadZipFile):
        raise MortxlError(f"{path} is missing or damaged. Run mortxl install.") from None
    if os.path.exists(f"{path}:Zone.Identifier"):  # noqa: PTH110 (a stream, not a file)
        raise MortxlError("It is marked as a download, which blocks macros. Run mortxl install.")
    return f"{path} ({current(settings)})"


def _ask(request: Sequence[object]) -> object:
    """The server ends with this process, as it does with Excel."""
    try:
        server = launch.activate(launch.command())
        return launch.invoke(server, "CallUDF", launch.SERVER, "respond", ["call", request])
    except Exception as error:  # of the DLL, of COM or of pywin32's own loading
        raise MortxlError(
            f"It does not start: {' '.join(str(error).split())} If IT restricts programs "
            f"(AppLocker, App Control), ask them to allow those in {launch.folders()}. "
            f"Otherwise: {REINSTALL}"
        ) from None

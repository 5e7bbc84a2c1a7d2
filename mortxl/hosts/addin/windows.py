"""Installing the Excel add-in on Windows, and checking all that can stop it there."""

import os
import sys
import sysconfig
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.core.files import write_whole
from mortxl.hosts.addin import launch, xlam
from mortxl.hosts.addin.doctor import REINSTALL, Check, current, known_answer
from mortxl.hosts.office_file import unpack

# In order of precedence: Cloud Policy, Group Policy, and then the user's own choice.
_OFFICE = [
    r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Cloud\Office\16.0",
    *(
        rf"{hive}\Software\{policies}Microsoft\Office\16.0"
        for policies in ("Policies\\", "")
        for hive in ("HKEY_LOCAL_MACHINE", "HKEY_CURRENT_USER")
    ),
]
_TRUST_CENTER = "in Excel under File, Options, Trust Center; if it is greyed out, ask IT"
_SECURITY, _TRUSTED = r"Excel\Security", r"Excel\Security\Trusted Locations"
# The fix, by a key under Office's, the name of a value in it, and the setting that blocks us.
_MACRO_BLOCKS = {
    ("Common", "vbaoff", "1"): "VBA is switched off for Office. Ask IT to allow it.",
    (_SECURITY, "disablealladdins", "1"): f"All add-ins are disabled. Untick that {_TRUST_CENTER}.",
    (_SECURITY, "requireaddinsig", "1"): (
        "Add-ins must be signed, and this one is built here, unsigned. Have IT sign it, or untick "
        f"that {_TRUST_CENTER}."
    ),
    (_TRUSTED, "alllocationsdisabled", "1"): (
        f"Trusted locations are disabled, and XLSTART is one. Allow them {_TRUST_CENTER}."
    ),
    (r"Common\Security\Trusted Locations", "allow user locations", "0"): (
        "Only the locations that IT lists are trusted. Ask IT to list your XLSTART folder."
    ),
}
_DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\{}Microsoft\Windows Defender"
_REDUCTION = r"Windows Defender Exploit Guard\ASR"
# Microsoft Defender's attack surface reduction rules.
_RULES = {
    "d4f940ab-401b-4efc-aadc-ad5f3c50688a": (
        "Block all Office applications from creating child processes"
    ),
    "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b": "Block Win32 API calls from Office macros",
}
_BLOCK, _WARN = "1", "6"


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
        "Excel": _excel,
        "Macro settings": _macros,
        "Security rules": _defender,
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


def registry(key: str) -> dict[str, str]:
    """A key's values as text, by their names in small letters. A key that is absent has none."""
    found: dict[str, str] = {}
    if sys.platform == "win32":
        import winreg

        hive, _, path = key.partition("\\")
        access = winreg.KEY_READ | winreg.KEY_WOW64_64KEY
        root = getattr(winreg, hive)
        with suppress(OSError), winreg.OpenKey(root, path, access=access) as opened:
            for index in count():  # until the OSError that ends the list
                name, value, _ = winreg.EnumValue(opened, index)
                found[name.lower()] = str(value)
    return found


def _excel() -> str:
    paths = r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
    return registry(paths).get("") or "not found in the registry; the add-in is ready for it"


def _setting(key: str, name: str) -> str | None:
    return next(filter(None, (registry(rf"{office}\{key}").get(name) for office in _OFFICE)), None)


def _macros() -> str:
    for (key, name, blocking), fix in _MACRO_BLOCKS.items():
        if _setting(key, name) == blocking:
            raise MortxlError(fix)
    roaming = os.environ.get("APPDATA") or "?"
    # On a share, or on a drive that stands for one.
    remote = roaming.startswith("\\\\") or registry(rf"HKEY_CURRENT_USER\Network\{roaming[0]}")
    if remote and _setting(_TRUSTED, "allownetworklocations") != "1":
        raise MortxlError(
            f"XLSTART is on the network, which Excel does not trust. Allow that {_TRUST_CENTER}."
        )
    disabled = registry(rf"{_OFFICE[-1]}\Excel\Resiliency\DisabledItems").values()
    if any("mortxl.xlam" in item.replace("\\x00", "").lower() for item in disabled):
        raise MortxlError(
            "Excel has disabled the add-in after a crash. Enable it under File, Options, Add-ins, "
            "Manage: Disabled Items."
        )
    return "none that stops the add-in"


def _defender() -> str:
    """Rules come from PowerShell, from Group Policy or from Intune."""
    local, policy = _DEFENDER.format(""), _DEFENDER.format("Policies\\")
    intune = registry(rf"{policy}\Policy Manager")
    entries = (entry.partition("=") for entry in intune.get("asrrules", "").lower().split("|"))
    modes: dict[str, str] = {}
    exclusions = intune.get("asronlyexclusions", "").lower().split("|")
    for root in (local, policy):
        modes |= registry(rf"{root}\{_REDUCTION}\Rules")
        exclusions += registry(rf"{root}\{_REDUCTION}\ASROnlyExclusions")
    modes |= {rule: mode for rule, _, mode in entries}
    blocking = [f'"{name}"' for rule, name in _RULES.items() if modes.get(rule) in (_BLOCK, _WARN)]
    if not blocking:
        return "no Defender rule found that stops Excel from starting Python"
    if any(path and sys.executable.lower().startswith(path.rstrip("*")) for path in exclusions):
        return f"Defender has {' and '.join(blocking)}, with an exclusion for this Python"
    raise MortxlError(
        f"Microsoft Defender has the rule {' and '.join(blocking)}. Ask IT to exclude "
        f"mortxl.xlam and {launch.folders()} from attack surface reduction."
    )

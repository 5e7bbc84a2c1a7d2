"""What Windows' registry says of Excel, and of the security settings that can stop the add-in."""

import os
import sys
from contextlib import suppress
from itertools import count

from mortxl.core.errors import MortxlError
from mortxl.hosts.addin import launch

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


def values(key: str) -> dict[str, str]:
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


def excel() -> str:
    paths = r"HKEY_LOCAL_MACHINE\SOFTWARE\Microsoft\Windows\CurrentVersion\App Paths\excel.exe"
    return values(paths).get("") or "not found in the registry; the add-in is ready for it"


def _setting(key: str, name: str) -> str | None:
    return next(filter(None, (values(rf"{office}\{key}").get(name) for office in _OFFICE)), None)


def macros() -> str:
    for (key, name, blocking), fix in _MACRO_BLOCKS.items():
        if _setting(key, name) == blocking:
            raise MortxlError(fix)
    roaming = os.environ.get("APPDATA") or "?"
    # On a share, or on a drive that stands for one.
    remote = roaming.startswith("\\\\") or values(rf"HKEY_CURRENT_USER\Network\{roaming[0]}")
    if remote and _setting(_TRUSTED, "allownetworklocations") != "1":
        raise MortxlError(
            f"XLSTART is on the network, which Excel does not trust. Allow that {_TRUST_CENTER}."
        )
    disabled = values(rf"{_OFFICE[-1]}\Excel\Resiliency\DisabledItems").values()
    if any("mortxl.xlam" in item.replace("\\x00", "").lower() for item in disabled):
        raise MortxlError(
            "Excel has disabled the add-in after a crash. Enable it under File, Options, Add-ins, "
            "Manage: Disabled Items."
        )
    return "none that stops the add-in"


def defender() -> str:
    """Rules come from PowerShell, from Group Policy or from Intune."""
    local, policy = _DEFENDER.format(""), _DEFENDER.format("Policies\\")
    intune = values(rf"{policy}\Policy Manager")
    entries = (entry.partition("=") for entry in intune.get("asrrules", "").lower().split("|"))
    modes: dict[str, str] = {}
    exclusions = intune.get("asronlyexclusions", "").lower().split("|")
    for root in (local, policy):
        modes |= values(rf"{root}\{_REDUCTION}\Rules")
        exclusions += values(rf"{root}\{_REDUCTION}\ASROnlyExclusions")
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

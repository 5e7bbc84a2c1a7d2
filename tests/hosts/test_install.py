"""What install and doctor say on computers that the tests cannot be: by a made-up registry."""

import sys

import pytest

from mortxl.core.errors import MortxlError
from mortxl.hosts.addin import doctor, launch, libreoffice, windows

DEFENDER = r"HKEY_LOCAL_MACHINE\SOFTWARE\Policies\Microsoft\Windows Defender"
REDUCTION = rf"{DEFENDER}\Windows Defender Exploit Guard\ASR"
CHILDREN, WIN32 = "d4f940ab-401b-4efc-aadc-ad5f3c50688a", "92e97fa1-2edf-4476-bdd6-9dd0b4dddc7b"
OWN = r"HKEY_CURRENT_USER\Software\Microsoft\Office\16.0\Excel"
POLICY = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Office\16.0\Excel"
CLOUD = r"HKEY_CURRENT_USER\Software\Policies\Microsoft\Cloud\Office\16.0"
DISABLED = str("c:\\xlstart\\mortxl.xlam".encode("utf-16-le"))


def verdict(monkeypatch, check, registry):
    monkeypatch.setattr(windows, "registry", lambda key: registry.get(key, {}))
    try:
        return "ok " + windows.checks()[check]()
    except MortxlError as error:
        return f"FAIL {error}"


@pytest.mark.parametrize(
    ("registry", "start", "words"),
    [
        ({}, "ok", "no Defender rule"),
        ({rf"{REDUCTION}\Rules": {CHILDREN: "2"}}, "ok", "no Defender rule"),  # audit only
        ({rf"{REDUCTION}\Rules": {CHILDREN: "1"}}, "FAIL", "child processes"),
        ({rf"{DEFENDER}\Policy Manager": {"asrrules": f"x=1|{WIN32.upper()}=1"}}, "FAIL", "Win32"),
        (
            {
                rf"{REDUCTION}\Rules": {CHILDREN: "1"},
                rf"{REDUCTION}\ASROnlyExclusions": {sys.prefix.lower(): "0"},
            },
            "ok",
            "an exclusion",
        ),
    ],
)
def test_defenders_rules(monkeypatch, registry, start, words):
    said = verdict(monkeypatch, "Security rules", registry)
    assert said.startswith(start) and words in said


@pytest.mark.parametrize(
    ("registry", "words"),
    [
        ({rf"{OWN}\Security": {"requireaddinsig": "1"}}, "FAIL Add-ins must be signed"),
        ({rf"{CLOUD}\Common": {"vbaoff": "1"}}, "FAIL VBA is switched off"),
        (
            {rf"{CLOUD}\Common\Security\Trusted Locations": {"allow user locations": "0"}},
            "FAIL Only",
        ),
        ({rf"{POLICY}\Security\Trusted Locations": {"alllocationsdisabled": "1"}}, "FAIL Trusted"),
        ({rf"{OWN}\Resiliency\DisabledItems": {"1a": DISABLED}}, "FAIL Excel has disabled"),
        (
            {
                rf"{OWN}\Security": {"disablealladdins": "1"},
                rf"{POLICY}\Security": {"disablealladdins": "0"},
            },
            "ok",
        ),
    ],
)
def test_macro_settings(monkeypatch, registry, words):
    assert verdict(monkeypatch, "Macro settings", registry).startswith(words)


@pytest.mark.parametrize("roaming", [r"\\server\ann\AppData", r"H:\AppData"])
def test_an_xlstart_on_the_network_must_be_allowed(monkeypatch, roaming):
    monkeypatch.setenv("APPDATA", roaming)
    registry = {r"HKEY_CURRENT_USER\Network\H": {"remotepath": r"\\server\ann"}}
    assert "on the network" in verdict(monkeypatch, "Macro settings", registry)
    registry[rf"{OWN}\Security\Trusted Locations"] = {"allownetworklocations": "1"}
    assert verdict(monkeypatch, "Macro settings", registry).startswith("ok")


def test_it_is_asked_to_exclude_a_folder_that_outlasts_upgrades(monkeypatch, tmp_path):
    for name in ("prefix", "base_prefix"):
        monkeypatch.setattr(sys, name, str(tmp_path / "mortxl-runtime-2"))
    said = verdict(monkeypatch, "Security rules", {rf"{REDUCTION}\Rules": {CHILDREN: "1"}})
    assert f"mortxl.xlam and {tmp_path} from" in said


def test_arm64_python_is_asked_for_the_x64_one(monkeypatch):
    monkeypatch.setattr(windows.sysconfig, "get_platform", lambda: "win-arm64")
    with pytest.raises(MortxlError, match="x64 Python"):
        windows.checks()["xlwings"]()


def test_the_stores_python_is_refused_also_under_a_venv(monkeypatch, tmp_path):
    monkeypatch.setenv("APPDATA", str(tmp_path))
    store = r"C:\Program Files\WindowsApps\PythonSoftwareFoundation.Python.3.12_x64__qbz5n2kfra8p0"
    monkeypatch.setattr(sys, "base_prefix", store)
    with pytest.raises(MortxlError, match=r"Microsoft Store.*python\.org"):
        windows.install()
    assert not any(tmp_path.iterdir())


def test_a_package_in_the_users_site_stays_visible(monkeypatch):
    monkeypatch.setattr("site.getusersitepackages", lambda: "/")
    assert " -E -P -m " in launch.command()


def test_a_wrong_answer_fails_the_doctor():
    with pytest.raises(MortxlError, match=r"came to 1\.8,"):
        doctor.known_answer(lambda request: [0, [[1.8]], 0])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell")
def test_libreoffice_absent_or_old(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(libreoffice, "_MACOS", str(tmp_path))
    with pytest.raises(MortxlError, match="use mortxl web"):
        libreoffice.install()
    (tmp_path / "soffice").write_text("#!/bin/sh\necho LibreOffice 7.4.7.2 40")
    (tmp_path / "soffice").chmod(0o755)
    with pytest.raises(MortxlError, match=r"is 7\.4\.7\.2\. Install 25\.2"):
        libreoffice.install()

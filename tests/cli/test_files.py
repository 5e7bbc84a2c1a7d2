"""No command replaces an input, and a failure to write is one clear line."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from mortxl.cli.files import print_table
from tests.support import example, xl

DATA = "deaths.csv", "exposure.csv"
VALUE = "value", "members.csv", "2585", "2586", "--interest", "3%", "--date", "2025-12-31"
MEMBERS = "id,sex,birth_date,pension\n" + "".join(f"{n},M,1950-01-01,1e3\n" for n in range(3000))


@pytest.mark.parametrize("out", ["new/../members.csv", "link.csv", "twin.csv", "here/members.csv"])
@pytest.mark.parametrize("force", [[], ["--force"]])
def test_no_spelling_of_an_input_is_written_to(mortxl, out, force):
    Path("members.csv").write_text(MEMBERS)
    Path("link.csv").symlink_to("members.csv")
    Path("twin.csv").hardlink_to("members.csv")
    Path("here").symlink_to(".")
    assert "one of the inputs" in mortxl(*VALUE, "--out", out, *force, code=1)
    assert Path("members.csv").read_text() == MEMBERS and not Path("new").exists()


def test_nor_is_a_file_in_a_folder_that_is_read(mortxl):
    Path("data.xlsx").write_text("mine")
    assert "one of the inputs" in mortxl("run", ".", "--out", "data.xlsx", "--force", code=1)


def test_force_keeps_the_mode_follows_a_link_and_spares_a_read_only_file(mortxl):
    private = Path("private.xlsx")
    private.touch(0o600)
    Path("link.xlsx").symlink_to(private)
    mortxl("template", "cbd", "--out", "link.xlsx", "--force")
    assert Path("link.xlsx").is_symlink() and private.read_bytes().startswith(b"PK")
    assert private.stat().st_mode & 0o777 == 0o600
    private.chmod(0o400)
    assert "read-only" in mortxl("template", "cbd", "--out", private, "--force", code=1)


def test_a_name_that_is_too_long(mortxl):
    long = "a" * 300 + ".xlsx"
    assert "shorter name" in mortxl("template", "cbd", "--out", long, code=1)
    assert mortxl("run", long, code=1).count("\n") == 1
    mortxl("template", "cbd", "--out", long[-250:])


def command(*arguments, before="", **how):
    script = f"import resource, sys; from mortxl.cli import main; {before}\nmain()"
    Path("temporary").mkdir(exist_ok=True)
    how = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | how
    env = os.environ | {"TMPDIR": "temporary", "PYTHONIOENCODING": "cp1252"}
    return subprocess.run([sys.executable, "-B", "-c", script, *arguments], env=env, **how)


@pytest.mark.parametrize("out", ["f.xlsx", "f.csv"])
def test_a_full_disk_is_one_line_and_leaves_nothing(mortxl, out):
    Path("members.csv").write_text(MEMBERS)
    done = command(
        *VALUE, "--out", out, before="resource.setrlimit(resource.RLIMIT_FSIZE, (9999, 9999))"
    )
    assert done.returncode == 1 and done.stderr.count("\n") == 1, done.stderr
    assert {path.name for path in Path().rglob("*")} == {*DATA, "members.csv", "temporary"}


def test_so_is_a_full_disk_under_the_printed_output(mortxl):
    with Path("/dev/full").open("w") as full:
        done = command("template", "cbd", stdout=full)
    assert done.returncode == 1 and done.stderr.count("\n") == 1, done.stderr


def test_too_little_memory(mortxl, monkeypatch):
    def exhausted(*arguments):
        raise MemoryError

    monkeypatch.setattr("mortxl.excel.dispatch._run", exhausted)
    assert "too little memory" in mortxl("run", *DATA, code=1)


def test_any_name_is_printed_to_a_file(mortxl):
    assert "Łódź.xlsx" in command("template", "cbd", "--out", "Łódź.xlsx").stdout


def test_a_pipe_gets_every_digit(capsys):
    print_table(["a long heading"] * 7, [["1,064,386,216.25"] * 7])
    assert capsys.readouterr().out.count("1,064,386,216.25") == 7


def test_a_sheet_in_a_folder_that_looks_like_an_option(mortxl):
    from mortxl.workbooks.listing import as_workbook

    Path("rate=3").mkdir()
    Path("rate=3/b.xlsx").write_bytes(as_workbook({"Fit": example("Fit"), "Other": [["x"]]}))
    [[central]] = xl.MORT_GET(xl.SOLVENCY_SHOCK(example("Fit"), 65, 0.03), "central")
    assert f"{central:.4f}"[:-1] in mortxl("risk", "SOLVENCY_SHOCK", "rate=3/b.xlsx!Fit", 65, "3%")


def test_an_alert_goes_to_standard_error_with_exit_code_1(mortxl):
    done = command("run", *DATA, "--interest", "0.5")
    assert done.returncode == 1 and done.stderr.startswith("Alert: [high_interest]")
    assert '--accept "high_interest"' in done.stderr and not done.stdout

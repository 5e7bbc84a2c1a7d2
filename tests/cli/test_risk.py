"""mortxl risk gives the formula's numbers, wherever its batches run."""

import csv
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mortxl.cli import main
from mortxl.excel import long_jobs
from mortxl.excel.layout import finished
from mortxl.excel.long_jobs import running_on
from mortxl.risk.jobs.running import Runner
from mortxl.workbooks.listing import as_csv, as_workbook
from tests.risk.cases import DATA, block, named
from tests.support import IN_CI, example, need, refusal, xl

RANGES = {
    "fit": block("APC"),
    "male_fit": block("APC"),
    "female_fit": block("APC", "from_year=2002"),
    "deaths": DATA[0],
    "exposure": DATA[1],
    "members": example("Members"),
    "age": [[65.0], [70.0]],
    "interest": [[1.0, 0.02], [20.0, 0.04]],
}
FIT, AGES, CURVE = RANGES["fit"], RANGES["age"], RANGES["interest"]
JOBS = {
    "ANNUITY_SIMULATE": (FIT, 65.5, -0.005, "paths=300; growth=2%; cohort_order=1,1,0; seed=7"),
    "ANNUITY_BOOTSTRAP": (FIT, *DATA, 65, 0.03, "refits=60; paths=60; bootstrap=residual"),
    "LONGEVITY_VAR": (FIT, *DATA, AGES, CURVE, "refits=120; drift_error=false"),
    "PENSION_SIMULATE": (RANGES["members"], FIT, RANGES["female_fit"], 0.03, 45658.0, "paths=40"),
    "MORT_FAN": (FIT, 2040, 65, "what=survival; percentiles=10%|90%; paths=2100"),
    "MORT_PATHS": (FIT, 2040, 65, "path=3; paths=2"),
}
VAR = ["LONGEVITY_VAR", "fit.xlsx", "deaths.xlsx", "exposure.xlsx", "age.xlsx", "interest.xlsx"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, cells in RANGES.items():
        Path(f"{name}.xlsx").write_bytes(as_workbook({"Sheet1": finished(cells)}))


def run(*words):
    with pytest.raises(SystemExit) as stop:
        main(["risk", *words])
    return stop.value.code


def written(*words):
    assert run("--out", "out.csv", "--force", *words) == 0
    return Path("out.csv").read_bytes()


def numbers(content):
    rows = csv.reader(content.decode("utf-8-sig").splitlines())
    return [
        float(cell) for row in rows for cell in row if re.fullmatch(r"\d[\d.]*(e[-+]?\d+)?", cell)
    ]


@pytest.mark.parametrize("function", JOBS)
def test_the_command_in_a_refusal_runs_the_same_job(function):
    with running_on(Runner(most_work=0)):
        message = refusal(function, *JOBS[function])
    command = shlex.split(message.partition("run: ")[2])
    assert command[:3] == ["mortxl", "risk", function]
    expected = numbers(as_csv(xl.__getattr__(function)(*JOBS[function])))
    assert numbers(written(*command[2:])) == pytest.approx(expected, rel=1e-6)


def test_options_too_long_for_the_message_are_named_as_a_file():
    options = (
        "refits=500000; drift_error=false; jump_off=actual; closure=coale_kisker; growth=2%; "
        "fractional=constant_force; first_increase=0.5"
    )
    assert refusal("LONGEVITY_VAR", FIT, *DATA, 65, 0.03, options).endswith("0.03 options.xlsx")
    Path("options.xlsx").write_bytes(as_workbook({"Options": [["refits", 3.0], ["seed", 4.0]]}))
    assert b'"seed",4' in written(*VAR, "options.xlsx")


@pytest.mark.parametrize("model", ["LC", "CBD", "APC", "M7", "PLAT"])
def test_the_default_job_is_allowed_in_a_cell(model):
    class Started(BaseException):
        pass

    def stop(done, total):
        raise Started

    with running_on(Runner(None, stop, long_jobs.IN_A_CELL.most_work)), pytest.raises(Started):
        xl.LONGEVITY_VAR(block(model), *DATA, 65, 0.03)


@pytest.mark.parametrize("function", JOBS)
def test_batches_may_run_in_any_order(function):
    steps = []
    with ThreadPoolExecutor(3) as pool, running_on(Runner(pool, lambda *step: steps.append(step))):
        found = xl.__getattr__(function)(*JOBS[function])
    assert found == xl.__getattr__(function)(*JOBS[function])
    assert steps[-1][0] == steps[-1][1] and (len(steps) > 1 or function == "MORT_PATHS")


def test_local_processes_give_the_same_digits():
    assert written(*VAR, "refits=120", "--workers", "2") == written(*VAR, "refits=120")


def test_a_dask_cluster_gives_the_same_digits_and_is_left_running(capsys):
    need(IN_CI, "starts a Dask cluster: set CI=true")
    from distributed import LocalCluster

    quiet = {"dashboard_address": None, "worker_dashboard_address": None, "host": "127.0.0.1"}
    with LocalCluster(n_workers=0, threads_per_worker=1, **quiet) as cluster:
        address = "--scheduler", cluster.scheduler_address
        assert run(*VAR, *address) == 1
        assert "no workers" in capsys.readouterr().err
        cluster.scale(2)
        cluster.wait_for_workers(2)
        assert written(*VAR, "refits=120", *address) == written(*VAR, "refits=120")
        assert len(cluster.scheduler.workers) == 2


def stopped_by(stop, *flags):
    """The exit code and screen of a long run, once every one of its processes has ended."""
    need(IN_CI, "starts several Pythons: set CI=true")
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "mortxl", "risk", *VAR, "refits=200000", "--out", "o.csv"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(
        [*command, *flags],
        stderr=terminal,
        start_new_session=True,
        env=environment,
        # Tests that run as a background job would pass on their deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        try:
            seen = b""
            while b"/200000" not in seen:
                seen += os.read(screen, 4096)
            stop(process)
            with pytest.raises(OSError):  # the last process that held the terminal has gone
                deadline = time.monotonic() + 60
                while time.monotonic() < deadline:
                    seen += os.read(screen, 4096)
            return process.wait(10), seen
        finally:
            process.kill()
            os.close(screen)


@pytest.mark.parametrize("flags", [[], ["--workers", "2"]])
def test_ctrl_c_at_the_progress_bar_stops_cleanly(flags):
    # As a terminal does, to the workers too.
    code, seen = stopped_by(lambda process: os.killpg(process.pid, signal.SIGINT), *flags)
    assert code == 130
    assert b"Stopped" in seen and b"Traceback" not in seen and not Path("o.csv").exists()


def test_workers_end_when_the_command_is_killed():
    assert stopped_by(subprocess.Popen.kill, "--workers", "2")[0] == -signal.SIGKILL


def test_ranges_may_be_text_files_or_sheets(capsys):
    Path("fit.csv").write_bytes(as_csv(FIT))
    Path("book.xlsx").write_bytes(as_workbook({"D": DATA[0], "E": DATA[1]}))
    words = "longevity-var", "fit.csv", "book.xlsx!D", "book.xlsx!E", "65", "3%", "refits=5"
    expected = xl.LONGEVITY_VAR(FIT, *DATA, 65, 0.03, "refits=5")
    assert written(*words) == as_csv(expected)
    printed = capsys.readouterr().out
    assert f"{named(expected)['capital']:.6f}".rstrip("0") in printed and "to_year: 2019" in printed


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["LC_FIT", "deaths.xlsx"], "not a risk function"),
        (["ANNUITY_SIMULATE", "lost.xlsx", "65", "3%"], "no such file"),
        (["ANNUITY_SIMULATE", "fit.xlsx", "65"], "interest is blank"),
        (["ANNUITY_SIMULATE", "fit.xlsx", "65", "3%", "paths=9", "seed=2"], "in quotes"),
        ([*VAR, "--workers", "0"], "--workers is 0"),
        ([*VAR, "--workers", "2", "--scheduler", "x"], "not both"),
        ([*VAR, "--out", "fit.xlsx", "--force"], "one of the inputs"),
    ],
)
def test_a_bad_command_says_why(words, message, capsys):
    assert run(*words) == 1
    assert message in capsys.readouterr().err


def test_without_dask_the_extra_is_named(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert run(*VAR, "--scheduler", "unused") == 1
    assert "mortxl[dask]" in capsys.readouterr().err


def test_the_row_for_time_0_is_printed(capsys):
    assert run("SOLVENCY_SHOCK", "fit.xlsx", "80", "3%", "", "show=run_off") == 0
    time, best, _ = capsys.readouterr().out.splitlines()[3].split()
    expected = named(xl.SOLVENCY_SHOCK(FIT, 80, 0.03))["central"]
    assert time == "0" and float(best) == pytest.approx(expected, abs=1e-6)


def test_a_sheet_named_for_deferred_members_is_asked_about(capsys):
    rows = [["id", "sex", "birth_date", "pension"], ["A", "M", "1962-03-14", 1000.0]]
    Path("m.xlsx").write_bytes(as_workbook({"Deferreds": rows}))
    fits = "male_fit.xlsx", "female_fit.xlsx"
    assert run("PENSION_SIMULATE", "m.xlsx", *fits, "3%", "2025-01-01", "paths=40") == 1
    assert "says 'Deferreds'" in capsys.readouterr().err

"""The dispatch remembers slow results, and never serves a stale one."""

import json
import os

import pytest

from mortxl.core.results import collecting
from mortxl.excel import dispatch
from mortxl.excel.memory import Memory
from tests.support import changed, example, xl


@pytest.fixture
def worked(monkeypatch):
    """The functions that were really worked out, with every result counted as slow."""
    names, work = [], dispatch._run
    monkeypatch.setattr(dispatch, "MEMORY", Memory(least_seconds=0))
    monkeypatch.setattr(dispatch, "_run", lambda f, *rest: names.append(f.name) or work(f, *rest))
    return names


def test_the_same_content_is_worked_out_once(worked):
    fit = example("Fit")
    worked.clear()
    first = xl.ANNUITY_SIMULATE(fit, 65, 0.03, "paths=20")
    kept, first[1][1] = first[1][1], "changed by the caller"
    again = xl.ANNUITY_SIMULATE(json.loads(json.dumps(fit)), 65, 0.03, "paths=20")
    assert again[1][1] == kept and len(worked) == 1
    assert xl.ANNUITY_SIMULATE(changed(fit, 1, 4, -4.0), 60, 0.03, "paths=20") != again
    xl.ANNUITY_SIMULATE(fit, 65, 0.03, "paths=20", date_system=1904)
    assert len(worked) == 3


def test_a_remembered_result_still_has_its_alerts(worked):
    for _ in range(2):
        with collecting() as notes:
            xl.LIFE_TABLE(example("Table"), "interest=50%")
        assert [alert.code for alert in notes.alerts] == ["high_interest"]
    assert worked.count("LIFE_TABLE") == 1


def test_a_file_is_read_again_even_with_the_same_size_and_time(worked, tmp_path):
    path = tmp_path / "rates.csv"
    for qx in (0.1, 0.2):
        path.write_text(f"age,qx\n60,{qx}\n61,0.3\n")
        os.utime(path, (0, 0))
        assert xl.MORT_READ(str(path))[1][1] == qx


def test_the_oldest_results_make_room():
    memory, worked = Memory(room=25_000, least_seconds=0), []
    for case in (1, 2, 1, 3, 1, 2):
        memory.recall("F", case, lambda case=case: worked.append(case) or [["x" * 10_000]])
    assert worked == [1, 2, 3, 2]

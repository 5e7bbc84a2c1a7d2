"""Inputs that are wrong though nothing uses them, ranges with blanks, and printed commands."""

import random
import shlex

import pytest

from mortxl.core.files import write_whole
from mortxl.excel import CellError, call
from mortxl.excel.long_jobs import _word
from mortxl.reading.cells import as_cells, trimmed
from tests.support import example, refusal, xl


@pytest.mark.parametrize("place", range(3))
def test_deaths_are_no_rates_for_any_role(place):
    given = [example("Deaths" if at == place else "Table") for at in range(3)]
    assert "This holds deaths" in refusal("PENSION_RATES", *given)


@pytest.mark.parametrize("option", ["closure_age=-5", "max_age=0"])
def test_an_impossible_closure_is_refused_where_none_is_needed(option):
    assert option in refusal("ANNUITY_DUE", example("Table"), 65, 0.03, None, None, None, option)


@pytest.mark.parametrize("blank", [None, ""])
@pytest.mark.parametrize("sequence", [list, tuple])
def test_cutting_the_blanks_loses_no_cell(blank, sequence):
    draw = random.Random(1)
    for _ in range(2000):
        width, share = draw.randint(1, 5), draw.random() ** 2
        rows = sequence(
            sequence(
                draw.choice([0.0, "a"]) if draw.random() < share else blank for _ in range(width)
            )
            for _ in range(draw.randint(1, 5))
        )
        height = max((i + 1 for i, row in enumerate(rows) if set(row) != {blank}), default=1)
        used = max((j + 1 for row in rows for j, c in enumerate(row) if c != blank), default=1)
        assert as_cells(trimmed(rows)) == [list(row[:used]) for row in rows[:height]]


def test_a_range_with_blanks_gives_the_same_fit():
    exact = example("Deaths"), example("Exposure")
    roomy = ([*([*row, None, None] for row in rows), [None] * (len(rows[0]) + 2)] for rows in exact)
    assert xl.LC_FIT(*roomy) == xl.LC_FIT(*exact)


@pytest.mark.parametrize("gap", [None, "", CellError("#N/A")])
@pytest.mark.parametrize("filled", [1, 2])
@pytest.mark.parametrize("turn", [list, lambda rows: [[cell for [cell] in rows]]])
def test_a_life_with_no_term_does_not_take_anothers(gap, filled, turn):
    qx = [["age", "qx"], [60, 0.1], [61, 0.2], [62, 0.3], [63, 1]]
    ages, terms = [[60], [61], [62], [gap]], [[1]] * filled + [[gap]] * (4 - filled)
    found = [cell for row in call("SURVIVAL", qx, turn(ages), turn(terms)) for cell in row]
    assert found[:filled] == pytest.approx([0.9, 0.8][:filled])
    assert found[filled:] == [CellError("#VALUE!")] * (3 - filled)


@pytest.mark.parametrize("text", ["a=$(b)", "a=`b`", 'a="; b', "a=%B%", "a=b!", "a=\\", "a=\nb"])
def test_text_that_a_shell_would_act_on_goes_in_a_file(text):
    assert _word("options", text) == "options.xlsx"


def test_other_text_is_one_word_of_a_command():
    assert shlex.split(_word("options", "a=b's|c; d=5%")) == ["a=b's|c; d=5%"]


def test_the_draft_of_a_killed_write_is_cleared_by_the_next(tmp_path):
    for name in ("a[1].csv.mortxl-7.partial", "b.csv.mortxl-7.partial"):
        (tmp_path / name).write_text("members")
    write_whole(tmp_path / "a[1].csv", b"new")
    assert {path.name for path in tmp_path.iterdir()} == {"a[1].csv", "b.csv.mortxl-7.partial"}

"""What holds for every public Python function."""

import doctest
import inspect
from contextlib import chdir
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mortxl
from mortxl.api.declaring import DECLARED
from mortxl.core.results import Result
from mortxl.excel import CellError, examples
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.layout import finished
from mortxl.excel.registry import functions
from tests.excel.examples import result_of
from tests.support import one, xl

PUBLIC = {n: f for n in mortxl.__all__ if inspect.isfunction(f := getattr(mortxl, n))}
DEATHS, EXPOSURE, FIT, TABLE = map(mortxl.example, ("deaths", "exposure", "fit", "table"))


def run_example(name, folder, function=None):
    """The docstring's example, with any other function in place of its own."""
    lines = [each.source for each in doctest.DocTestParser().get_examples(PUBLIC[name].__doc__)]
    names = {}
    with chdir(folder):
        exec("".join(lines[:-1]), names)
        if function:
            names["mortxl"] = SimpleNamespace(**PUBLIC | {name: function})
        exec(lines[-1], names)
    return names["result"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_lists_every_argument_and_its_example_runs(name, example_folder):
    for parameter in inspect.signature(PUBLIC[name]).parameters:
        assert f"{parameter}: " in PUBLIC[name].__doc__
    assert not [line for line in PUBLIC[name].__doc__.splitlines() if line.endswith(": ")]
    result = run_example(name, example_folder)
    if isinstance(result, Result):
        assert len(result.to_frame()) > 0 and "<table" in result._repr_html_()
        assert len(repr(result).splitlines()) < 35 and len(repr(result)) < 3000


@pytest.mark.parametrize("name", [n for n in PUBLIC if n in DECLARED and DECLARED[n].formula])
def test_python_gives_what_the_sheet_gives(name, example_folder):
    expected = result_of(functions()[DECLARED[name].formula], example_folder)
    found = finished(to_cells(run_example(name, example_folder)))
    assert not isinstance(expected[0][0], CellError) and found[0][0] == expected[0][0]
    ours, theirs = ([c for row in b for c in row if type(c) is float] for b in (found, expected))
    assert ours == approx(theirs, rel=1e-9)


JUNK = ["x", -1, 1e300, np.nan, [], [[1, "x"]], {"a": 1}, object(), pd.DataFrame(), FIT, TABLE]


@pytest.mark.parametrize("name", [name for name in PUBLIC if name in DECLARED])
def test_bad_input_raises_our_own_error(name, example_folder):
    given, keywords = run_example(name, example_folder, lambda *a, **k: (a, k))
    cases = [
        ([*given[:at], junk, *given[at + 1 :]], keywords)
        for at, junk in product(range(len(given)), JUNK)
    ]
    cases += [(given, keywords | {option: object()}) for option in DECLARED[name].by_name]
    refused = 0
    for arguments, options in cases:
        try:
            with chdir(example_folder):
                PUBLIC[name](*arguments, **options)
        except mortxl.MortxlError:
            refused += 1
    assert refused > len(cases) / 2


def test_names_frames_and_flat_options():
    fit = mortxl.fit_model("m7", DEATHS.to_frame(), EXPOSURE.to_frame().T, from_age=62)
    block = xl.MORT_FIT("M7", *map(examples.cells_of, ("Deaths", "Exposure")), "from_age=62")
    rates = mortxl.project(fit, 2100, jump_off="actual")
    expected = xl.ANNUITY_DUE(
        xl.MORT_FORECAST(block, 2100, "jump_off=actual"), 65, 0.03, None, None, None, "year=2027"
    )
    assert mortxl.annuity_due(rates, 65, "3%", year=2027) == approx(one(expected))
    frame = mortxl.simulate_annuity(fit, [65, 70], 0.03, year=2027, jump_off="actual", paths=9)
    assert frame.to_frame().loc["central", 65] == approx(one(expected))
    assert mortxl.annuity_due(TABLE.to_frame(), pd.Series([65]), 0.03) == approx(
        mortxl.annuity_due(TABLE, np.array([65]), 0.03)
    )


def test_a_group_stands_for_its_options():
    grouped = mortxl.fit_model(mortxl.LC, DEATHS, EXPOSURE, mortxl.Window(62, 80), to_year=2015)
    assert (grouped.first_age, grouped.last_age, grouped.last_year) == (62, 80, 2015)
    with pytest.raises(mortxl.MortxlError, match="no option 'clip'"):
        mortxl.check_data(DEATHS, EXPOSURE, mortxl.Window(clip=3))
    with pytest.raises(mortxl.MortxlError, match="Did you mean from_age"):
        mortxl.fit_model("LC", DEATHS, EXPOSURE, form_age=62)


def test_python_withholds_and_accepts_as_the_sheet_does():
    with pytest.raises(mortxl.AlertError, match="accept=high_interest"):
        mortxl.annuity_due(TABLE, 65, 0.3)
    expected = xl.ANNUITY_DUE(
        examples.cells_of("Table"), 65, 0.3, *[None] * 3, "accept=high_interest"
    )
    assert mortxl.annuity_due(TABLE, 65, 0.3, accept="high_interest") == approx(one(expected))
    with pytest.raises(mortxl.MortxlError, match="excess_fade"):
        mortxl.project(FIT, 2050, excess_fade=0.25)


def test_an_alert_that_a_fit_has_accepted_stays_accepted_in_its_simulation():
    fit = mortxl.fit_model("LC", DEATHS, EXPOSURE, to_age=79, accept="young_closure")
    expected = mortxl.annuity_due(mortxl.project(fit, 2090), 65, 0.03, year=2020)
    assert mortxl.simulate_annuity(fit, 65, 0.03, paths=9)["central"] == approx(expected)


def test_a_basis_takes_its_date_as_text():
    basis = mortxl.Basis(TABLE, TABLE, 0.03, valuation_date="2025-01-01")
    members = mortxl.example("members")
    expected = mortxl.pension_value(members, TABLE, TABLE, 0.03, "2025-01-01").total
    assert mortxl.pension_value(members, basis).total == expected


def test_a_display_keeps_a_users_text_as_text():
    members = [[*row] for row in mortxl.example("members")]
    members[1][0] = "<script>"
    shown = mortxl.pension_value(members, TABLE, TABLE, 0.03, "2025-01-01")._repr_html_()
    assert "&lt;script&gt;" in shown and "<script>" not in shown

"""What holds for every function in the registry."""

import gc
import math
from itertools import product

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from mortxl.excel import CellError, call, reference
from mortxl.excel.registry import functions
from tests.excel.examples import arguments_of, result_of
from tests.support import ROOT, example, refusal, xl

DATA = example("Deaths"), example("Exposure")
each_function = pytest.mark.parametrize("function", functions().values(), ids=list(functions()))


def assert_showable(cells):
    assert len({len(row) for row in cells}) == 1
    for cell in (cell for row in cells for cell in row):
        assert type(cell) in (float, str, bool, CellError)
        assert not isinstance(cell, float) or math.isfinite(cell)
        assert not isinstance(cell, str) or len(cell) <= 255


@each_function
def test_the_example_runs(function, example_folder):
    cells = result_of(function, example_folder)
    assert not [cell.cause for row in cells for cell in row if isinstance(cell, CellError)]
    assert_showable(cells)


@each_function
def test_the_help_is_whole_and_fits_the_wizard(function):
    texts = [function.description[0], *(p.meaning for p in function.arguments + function.options)]
    assert all(0 < len(text) <= 255 for text in texts)
    names = [p.name for p in function.arguments + function.options]
    assert len(set(names)) == len(names)
    assert set(names) - {"options"} <= {row[0] for row in xl.MORT_HELP(function.name)}


JUNK = [None, "", "x", True, -1.0, 0.0, 1e300, -2146826281, [[1.0, "x"], [None, 2]]]


@each_function
def test_junk_in_one_argument_gives_a_result_or_a_clear_error(function, example_folder):
    arguments = arguments_of(function, example_folder)
    arguments += [None] * (len(function.arguments) - len(arguments))
    for at, junk in product(range(len(function.positional)), JUNK):
        spoilt = [*arguments[:at], junk, *arguments[at + 1 :]]
        cells = call(function.name, *spoilt, folder=example_folder)
        assert_showable(cells)
        assert "please report" not in str(cells[0]), (at, junk)


@pytest.mark.parametrize(
    "options",
    [
        " FROM AGE = 65 ;Method=SVD; to_age= ;",
        "from_age=65,0; method=svd",
        [["from_age", 65.0], ["method", "svd"], ["to_age", None], [None, None]],
    ],
)
def test_options_as_people_type_them(options):
    assert xl.LC_FIT(*DATA, options) == xl.LC_FIT(*DATA, "from_age=65; method=svd")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("form_age=65", "Did you mean from_age?"),
        ("method=poison", "Did you mean poisson?"),
        ("from_age=65, to_age=80", "semicolons"),
        ("from_age=65; from_age=66", "twice"),
        ("from_age=65.5", "whole number"),
        ("svd", "name=value"),
        ("year_weights=2019:0|2019:1", "2019 is given twice"),
        ("year_weights=2019", "not a pair"),
    ],
)
def test_bad_options_are_refused(options, words):
    assert words in refusal("LC_FIT", *DATA, options)


def test_a_failure_upstream_is_passed_on_with_its_cause():
    assert "swapped" in refusal("LC_FORECAST", call("LC_FIT", *DATA[::-1]), 2050)


def test_a_call_leaves_the_process_as_it_found_it():
    with threadpool_limits(2):
        refusal("LC_FIT", *DATA[::-1])
        assert gc.isenabled() and {pool["num_threads"] for pool in threadpool_info()} == {2}


def test_the_reference_page_is_current():
    assert (ROOT / "docs/functions.md").read_text("utf-8") == reference.page() + "\n"

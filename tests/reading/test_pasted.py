"""Ranges as people paste them."""

import pytest

from mortxl.excel import CellError
from mortxl.reading.ndc_inputs import read_chances
from tests.support import matrix, refusal, table, xl

EXPOSURE = [["exposure", 2000, 2001], [60, 1e4, 1e4], ["61+", 1e4, 1e4]]
RATES = [["mx", 2000, 2001], [60, 0.11, ""], ["61+", 0.21005, 0.22]]
CLEAN = [["deaths", 2000, 2001], [60, 1100, None], ["61+", 2100.5, 2200]]
BLANK = [None] * 3


@pytest.mark.parametrize(
    "deaths",
    [
        CLEAN,
        [["deaths", "2000", " 2001"], ["60", "1.100", "."], ["61+", "2.100,5", "2 200"]],
        [["Deaths in Utopia", None, None], BLANK, ["Age", 2000, 2001], *CLEAN[1:]],
        [BLANK, CLEAN[0], BLANK, CLEAN[1], BLANK, CLEAN[2], BLANK, ["Source: us", None, None]],
        [[None, *row] for row in CLEAN],
        [CLEAN[0], ["60 years", 1100, ":"], ["61 and over", 2100.5, "2200 p"], ["Total", 9, 9]],
        [["Year", "Age", "Deaths"], [2000, 60, 1100], [2000, "61+", 2100.5], [2001, "61+", 2200]],
    ],
    ids=["clean", "text", "title", "empty rows", "empty column", "words and a total", "long"],
)
def test_a_matrix(deaths):
    assert xl.MORT_RATES(deaths, EXPOSURE) == RATES


@pytest.mark.parametrize(
    "pasted",
    [
        [["My basis", None], [None, None], ["Age", "qx"], ["60", "0,5"], [None, None], [61, "1"]],
        [["My basis", None], [60, 0.5], [61, 1]],
        [["age", "qx per 1000"], [60, 500], [61, 1000]],
        [["age", "qx (%)"], [60, 50], [61, 100]],
    ],
)
def test_a_table(pasted):
    assert (
        xl.ANNUITY_DUE(pasted, 60, 0) == xl.ANNUITY_DUE(table("qx", 60, [0.5, 1]), 60, 0) == [[1.5]]
    )


@pytest.mark.parametrize(
    ("deaths", "words"),
    [
        ([CLEAN[0], [60, "1,100", 5], ["61+", 6, 7]], "age 60 in 2000 holds '1,100'"),
        (
            [["Title", None, None], CLEAN[0], [60, CellError("#REF!"), 5], CLEAN[2]],
            "row 3, column 2",
        ),
        ([CLEAN[0], [60, True, 5], CLEAN[2]], "not a number"),
        ([CLEAN[0], ["60+", 1, 5], [61, 1, 5]], "ages 60+ and 61 overlap"),
        ([["Age", "Male", "Female"], [60, 1, 2], [61, 3, 4]], "several sexes. Select just one"),
        ([["Exposure to risk", None, None], ["age", 2000, 2001], *CLEAN[1:]], "swapped"),
    ],
)
def test_what_is_in_doubt_is_refused(deaths, words):
    assert words in refusal("MORT_RATES", deaths, EXPOSURE)


def test_exposure_is_the_mean_of_two_counts():
    counts = matrix("population", 60, 2000, [[10, 20, 40], [4, 6, 2]])
    assert xl.MORT_EXPOSURE(counts) == matrix("exposure", 60, 2000, [[15, 30], [5, 4]])
    grouped = [["population", 2000, 2001], ["60-64", 10, 20], ["65+", 4, 6]]
    assert xl.MORT_EXPOSURE(grouped) == [["exposure", 2000], ["60-64", 15], ["65+", 5]]


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        (matrix("exposure", 60, 2000, [[1, 2]]), "This holds exposure"),
        (matrix("population", 60, 2000, [[1]]), "two years"),
        ([["population", "2000-2004", "2005-2009"], [60, 1, 2]], "every single year"),
    ],
)
def test_exposure_needs_successive_counts(counts, words):
    assert words in refusal("MORT_EXPOSURE", counts)


def test_a_scale_keeps_the_unit_and_the_cohorts_of_its_corner():
    base = table("qx", 60, [0.01, 0.02])
    plain = [["improvement", 2021, 2022], [60, 0.003, 0.004], [61, 0.005, 0.006]]
    in_per_cent = [["Improvement (%)", 2021, 2022], [60, 0.3, 0.4], [61, 0.5, 0.6]]
    by_birth = [
        ["Year of birth", 1960, 1961, 1962],
        [60, None, 0.003, 0.004],
        [61, 0.005, 0.006, None],
    ]
    for scale in (plain, in_per_cent, by_birth):
        assert xl.MORT_IMPROVE(base, scale, 2020, 2022)[1][-1] == pytest.approx(
            0.01 * 0.997 * 0.996
        )


def test_improvement_by_years_from_now_is_not_by_age():
    by_time = [["Year", "Rate"], [1, 0.02], [2, 0.01], [3, 0.005]]
    assert "'age'" in refusal("MORT_IMPROVE", table("qx", 60, [0.01, 0.02]), by_time, 2020, 2022)


@pytest.mark.parametrize("headings", [["F", "M"], ["Women married", "Men married"]])
def test_chances_for_women_may_come_first(headings):
    men, women = read_chances([["age", *headings], [60.0, 0.1, 0.9], [61.0, 0.1, 0.9]])
    assert (men.values[0], women.values[0]) == (0.9, 0.1)

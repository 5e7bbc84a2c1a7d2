"""MORT_REVIEW's figures, and the marks in a comparison."""

from dataclasses import replace

import numpy as np
import pytest

import mortxl
from tests.support import alerts, example, hmd, matrix, one, refusal, table, xl

AGES, YEARS = np.arange(60, 100)[:, None], np.arange(2000, 2081)


def rows(block, finding):
    return [dict(zip(block[0], row, strict=True)) for row in block[1:] if row[0] == finding]


def basis(past=0.02, future=0.01):
    """Gompertz rates, with one pace of improvement up to 2019 and another after it."""
    factor = np.where(YEARS <= 2019, 1 - past, 1 - future) ** (YEARS - 2019)
    return np.exp(-10.6 + 0.1 * AGES) * factor


def test_the_figures_are_those_that_the_rates_were_made_with():
    rates = matrix("mx", 60, 2000, basis())
    block = xl.MORT_REVIEW(rates, "age=70")
    assert [(r["age"], r["value"], r["against"]) for r in rows(block, "improvement")] == [
        (age, pytest.approx(0.01), pytest.approx(0.02)) for age in (60, 70, 80, 90)
    ]
    [life] = rows(block, "life expectancy")
    assert life["value"] == pytest.approx(one(xl.LIFE_EXPECTANCY(xl.COHORT_QX(rates, 1950), 70)))
    assert life["against"] == pytest.approx(one(xl.LIFE_EXPECTANCY(xl.PERIOD_QX(rates, 2019), 70)))
    assert rows(block, "none") and rows(block, "rises with time")[0]["value"] == ""


def test_a_rise_with_time_and_a_fall_with_age_are_placed_and_sized():
    values = basis()
    values[10] = basis(future=-0.005)[10]
    block = xl.MORT_REVIEW(matrix("mx", 60, 2000, values), "last_year=2019")
    [rise], [fall] = rows(block, "rises with time"), rows(block, "falls with age")
    assert (rise["age"], rise["value"]) == (70, pytest.approx(1.005**30 - 1))
    assert (fall["age"], fall["value"]) == (71, pytest.approx(1 - values[11, -1] / values[10, -1]))
    [dip] = rows(xl.MORT_REVIEW(table("mx", 60, [0.01, 0.02, 0.015, 0.03])), "falls with age")
    assert (dip["age"], dip["value"]) == (62, pytest.approx(0.25))


def test_a_short_forecast_says_what_the_cohort_needs():
    block = xl.MORT_REVIEW(xl.LC_FORECAST(example("Fit"), 2030))
    assert "to_year" in rows(block, "life expectancy")[0]["note"] and rows(block, "improvement")
    assert "within 2000-2085" in refusal("MORT_REVIEW", example("Forecast"), "last_year=1990")


@pytest.mark.parametrize("name", ["Fit", "Deaths", "Members", "Records"])
def test_what_is_not_rates_has_only_its_notes(name):
    assert {row[0] for row in xl.MORT_REVIEW(example(name))[1:]} <= {"none", "warning"}


def test_it_finds_impossible_rates_in_pasted_numbers_until_they_are_accepted():
    rates = matrix("mx", 60, 2000, basis() / 1000)
    assert "impossible_rates" in alerts(xl.MORT_REVIEW(rates))
    accepted = xl.MORT_REVIEW(rates, "accept=impossible_rates")
    assert "impossible_rates" not in alerts(accepted)
    assert rows(accepted, "accepted")[0]["note"] == "impossible_rates"


def test_a_comparison_marks_the_model_with_the_best_bic_and_no_other():
    data, joint = hmd("uk", "female"), "cohort_fit=joint"
    block = xl.MORT_COMPARE(*data, f"models=LC|RH; {joint}")
    lee_carter, cohort = block[1:3]
    bic, annuity = map(block[0].index, ("bic", "annuity"))
    assert cohort[bic] < lee_carter[bic]
    [code] = alerts(cohort)
    assert not alerts(lee_carter)
    assert not alerts(xl.MORT_COMPARE(*data, f"models=RH; {joint}; accept={code}"))
    windows = xl.MORT_WINDOWS(*data, f"models=LC|M6; first_years=1970; last_years=2019; {joint}")
    assert [bool(alerts(row)) for row in windows[1:3]] == [False, True]
    usual = xl.MORT_COMPARE(*data, "models=LC|RH")
    assert not alerts(usual) and usual[2][bic] == cohort[bic]
    rates = xl.MORT_FORECAST(xl.MORT_FIT("RH", *data), 2090)
    assert usual[2][annuity] == xl.ANNUITY_DUE(rates, 65, 0.03, None, None, None, "year=2020")[0][0]
    long = xl.MORT_COMPARE(*hmd("italy"), "models=APC; from_age=55; clip=3")
    assert alerts(long[1]) and long[1][long[0].index("note")].endswith("long_term=1.5%.")


def test_a_select_table_is_checked_on_its_ultimate_rates():
    select = mortxl.published_table("TMN00", select_age="all")
    found, expected = (
        mortxl.review(mortxl.improve(each, 0.01, 2020, 2120)).to_frame()
        for each in (select, replace(select, selection=None))
    )
    assert "ultimate rates" in found["note"].iloc[0]
    assert len(expected) > 4 and found.iloc[1:].equals(expected.iloc[1:])

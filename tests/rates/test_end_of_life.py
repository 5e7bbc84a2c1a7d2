"""Rates that are made from others end as those did."""

from dataclasses import replace

import pytest
from pytest import approx

import mortxl

DATA = mortxl.example("deaths"), mortxl.example("exposure")
FORECAST = mortxl.project(mortxl.example("fit"), 2110)
LONG = mortxl.close_rates(FORECAST, closure="quadratic", max_age=130)


def up_to(age, open_age=False):
    return replace(LONG.select((60, age), (2000, 2110)), open_age=open_age)


def value(rates, age, term=None):
    return mortxl.annuity_due(rates, age, 0.03, term, year=2025)


@pytest.mark.parametrize(("rates", "years"), [(up_to(118), 4), (up_to(110), -5), (LONG, 20)])
def test_an_age_rating_does_not_change_whether_a_matrix_is_closed(rates, years):
    rated = mortxl.adjust(rates, age_rating=years)
    assert value(rated, 80) == approx(value(rates, 80 + years), rel=1e-12)


def test_an_open_group_keeps_its_rate_when_a_rating_takes_it_to_90():
    rates = mortxl.project(mortxl.fit_model("LC", *DATA, pool_age=85), 2110)
    rated = mortxl.adjust(rates, age_rating=-5)
    assert value(rated, 85, 50) == approx(value(rates, 80, 50), rel=1e-12)


def test_a_splice_keeps_the_forecasts_closure():
    closed = mortxl.close_rates(FORECAST, closure="quadratic", max_age=108)
    observed = mortxl.close_rates(FORECAST).select((60, 110), (2000, 2019))
    assert value(mortxl.splice(observed, closed), 95) == approx(value(closed, 95), rel=1e-12)


def test_a_table_with_an_open_group_takes_the_closure_that_is_asked_for():
    table = mortxl.accept(up_to(85, open_age=True).column(2025), "heavy_closure")
    closed, own = (mortxl.close_rates(table, closure=each) for each in ("kannisto", None))
    asked = mortxl.annuity_due(table, 80, 0.03, closure="kannisto")
    assert mortxl.annuity_due(closed, 80, 0.03) == approx(asked, rel=1e-12)
    assert (closed.last_age, own.last_age) == (120, 149)


def test_m110_is_not_passed_over_in_silence():
    assert "coale_kisker" in mortxl.close_rates(FORECAST, m110=0.8).warnings[0]
    assert not mortxl.close_rates(FORECAST, closure="coale_kisker", m110=0.8).warnings

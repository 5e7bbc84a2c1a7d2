"""A book whose years run past those of its reference."""

import numpy as np
import pytest
from pytest import approx

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.rates.matrix import Matrix


@pytest.mark.parametrize("first", [2018, 2021])
def test_later_years_are_set_against_the_forecast(first):
    reference = mortxl.fit_model("LC", *simulated_population(), to_year=2019)
    mx = mortxl.project(reference, 2025, output="mx").select((65, 85), (first, 2025))
    pandemic = np.isin(mx.years, (2020, 2021, 2022))
    exposure = Matrix("exposure", 65, first, np.full(mx.values.shape, 2000.0))
    deaths = Matrix("deaths", 65, first, 2000 * mx.values * 0.8 * np.where(pandemic, 1.15, 1))
    fit = mortxl.fit_portfolio(deaths, exposure, reference)
    assert fit.by_age["ratio"] == approx(0.8, rel=1e-6)
    assert fit.statistics["deaths"] == approx(deaths.values[:, ~pandemic].sum())
    assert mortxl.bootstrap_annuity(fit, deaths, exposure, 70, 0.03, refits=20)["sd"] > 0


def test_next_year_has_one_years_lives_however_many_years_were_folded():
    reference = mortxl.fit_model("LC", *simulated_population(), to_year=2012)

    def spread(first, last):
        mx = mortxl.project(reference, 2019, output="mx").select((65, 85), (first, last))
        exposure = Matrix("exposure", 65, first, np.full(mx.values.shape, 300.0))
        deaths = Matrix("deaths", 65, first, 300 * mx.values)
        fit = mortxl.fit_portfolio(deaths, exposure, reference)
        return mortxl.one_year_var(fit, deaths, exposure, 70, 0.03, refits=200)["sd"]

    assert spread(2012, 2019) == approx(spread(2005, 2012), rel=0.1)


@pytest.mark.parametrize("model", ["STATE_SPACE", "APC", "APCI"])
def test_later_years_owe_nothing_to_the_fitted_rates_of_the_year_that_holds_them(model):
    data = simulated_population()
    reference = mortxl.fit_apci(*data) if model == "APCI" else mortxl.fit_model(model, *data)
    long_term = 0.015 if model == "APCI" else None
    rates = mortxl.project(reference, 2025, output="mx", long_term=long_term)
    mx = rates.select((60, 85), (2023, 2025)).values
    exposure = Matrix("exposure", 60, 2023, np.full(mx.shape, 2000.0))
    fit = mortxl.fit_portfolio(Matrix("deaths", 60, 2023, 2000 * mx * 0.8), exposure, reference)
    assert fit.by_age["ratio"] == approx(0.8, rel=1e-6)

"""Blank, dropped and thin cells move a fit only as far as the lost information explains."""

from dataclasses import replace

import numpy as np
import pytest

import mortxl

AGES, YEARS = np.indices((36, 30))
LOG_MX = -5 + 0.09 * AGES + 0.0004 * AGES**2 - 0.02 * YEARS
EXPOSURE = mortxl.Matrix("exposure", 55, 1990, 2e5 * np.exp(-0.003 * AGES**2))
DIED = np.random.default_rng(1).poisson(EXPOSURE.values * np.exp(LOG_MX + 0.05 * np.sin(AGES)))
DEATHS = replace(EXPOSURE, kind="deaths", values=DIED.astype(float))


def with_cells(data, cells, value=np.nan):
    values = data.values.copy()
    values[cells] = value
    return replace(data, values=values)


def log_rates(fit, **options):
    return np.log(mortxl.project(fit, 2030, output="mx", **options).values)


def hyndman_ullah(*data):
    return mortxl.fit_lee_carter(*data, method="hyndman_ullah")


@pytest.mark.parametrize("method", [hyndman_ullah, mortxl.fit_ensemble])
@pytest.mark.parametrize("corner", [np.s_[:9, :10], np.s_[:9, -5:], np.s_[-9:, -3:]])
def test_a_blank_corner_takes_its_shape_from_other_years(method, corner):
    whole, cut = (
        log_rates(method(each, EXPOSURE)) for each in (DEATHS, with_cells(DEATHS, corner))
    )
    assert np.abs(cut - whole).max() < 0.1


@pytest.mark.parametrize(
    ("model", "options", "blank", "said"),
    [
        ("LC", {"method": "hyndman_ullah"}, np.s_[-3:], "age 88 has too few years"),
        ("LC", {"age_knots": (70,)}, np.s_[:3], "age 55 has too few years"),
        ("LC", {}, np.s_[-1, 9:], "age 90 has too narrow a run of data: .* span 10 years"),
        ("CBD", {}, np.s_[26:, -1], "year 2019 has too narrow a run of data: .* span 27 ages"),
        ("M7", {}, np.s_[:13, 5], "year 1995 has too narrow a run"),
    ],
)
def test_a_slope_is_not_carried_far_beyond_its_data(model, options, blank, said):
    with pytest.raises(mortxl.MortxlError, match=said):
        mortxl.fit_model(model, with_cells(DEATHS, blank), EXPOSURE, **options)


def test_a_forecast_does_not_start_from_a_dropped_cell():
    cell, ones = np.s_[10, -1], replace(DEATHS, kind=None, values=np.ones(DIED.shape))
    wrong, weights = with_cells(DEATHS, cell, 3 * DIED[cell]), with_cells(ones, cell, 0)
    dropped = mortxl.fit_weighted("LC", wrong, EXPOSURE, weights)
    blank = mortxl.fit_model("LC", with_cells(DEATHS, cell), EXPOSURE)
    found, wanted = (log_rates(each, jump_off="actual") for each in (dropped, blank))
    assert found == pytest.approx(wanted)
    with pytest.raises(mortxl.MortxlError, match="needs a rate at age 65 in 2019"):
        mortxl.fit_model("LC", wrong, EXPOSURE, method="lee_miller", weights=weights)


def test_a_cohort_with_few_deaths_has_no_effect():
    small = replace(EXPOSURE, values=EXPOSURE.values / 200)
    died = np.random.default_rng(2).poisson(small.values * np.exp(LOG_MX)).astype(float)
    gc = mortxl.fit_model("APC", replace(DEATHS, values=died), small).parameters.gc
    few = np.array([died.diagonal(offset).sum() < 25 for offset in range(-35, 30)])
    assert few.any() and ((gc == 0) == few).all()


@pytest.mark.parametrize("blank", [np.s_[:, -3:], np.s_[:, :3], np.s_[-3:], np.s_[:4, :6]])
def test_a_rough_surface_stays_near_its_data_beyond_their_edge(blank):
    cut = with_cells(DEATHS, blank)
    found = mortxl.smooth(cut, EXPOSURE, lambda_age=0.01, lambda_year=0.01).values
    assert np.abs(np.log(found) - LOG_MX).max() < 0.2


def test_blank_last_years_leave_the_rest_of_a_surface_as_it_would_be_without_them():
    found = mortxl.smooth(with_cells(DEATHS, np.s_[:, -7:]), EXPOSURE).values[:, :-7]
    assert found == pytest.approx(mortxl.smooth(DEATHS, EXPOSURE, to_year=2012).values)

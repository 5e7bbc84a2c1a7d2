"""Refits made together end where the engine's do."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from mortxl import fit_model
from mortxl.core.errors import MortxlError
from mortxl.models.data.window import Window
from mortxl.models.model import MODELS
from mortxl.models.refit import Refitter, experience_of, refit
from mortxl.rates.matrix import Matrix
from tests.risk.cases import EVERY_MODEL, fitted, matrices


def drawn(fit, data=None, count=3):
    experience = experience_of(fit, *(data or matrices(fit.model)))
    deaths, exposure = experience.counts()
    deaths = np.random.default_rng(1).poisson(deaths, (count, *deaths.shape)).astype(float)
    return experience, deaths, np.tile(exposure, (count, 1, 1))


def assert_same(found, expected):
    for name, vector in vars(expected.parameters).items():
        if vector is not None:
            assert getattr(found.parameters, name) == approx(vector, abs=1e-7, nan_ok=True), name
    assert found.observed == approx(expected.observed, rel=1e-14, nan_ok=True)
    assert found.observed_before.keys() == expected.observed_before.keys()
    for year, rates in expected.observed_before.items():
        assert found.observed_before[year] == approx(rates, rel=1e-14)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, f"link={link}") for model in EVERY_MODEL for link in ("log", "logit")),
        ("CBD", "link=logit; method=poisson"),
        ("LC", "age_knots=70|80; year_knots=2010"),
        ("LC", "year_weights=2010:0.5|2018:0|2019:0"),
        ("M6", "year_weights=2019:0"),
    ],
)
def test_refits_together_are_the_engines(model, options, monkeypatch):
    fit = fitted(model, options)
    experience, deaths, exposure = drawn(fit)
    monkeypatch.setattr("mortxl.models.refit.refit", None)  # none may fall back on the engine
    together = Refitter.near(fit, experience).refits(deaths, exposure)
    for found, died in zip(together, deaths, strict=True):
        assert_same(found, refit(fit, experience.with_counts(died)))


@pytest.mark.parametrize("model", ["LC", "M8"])
def test_so_are_those_with_missing_and_weighted_cells(model, monkeypatch):
    deaths, exposure = matrices(model)
    gap, weights = deaths.values.copy(), np.random.default_rng(2).integers(0, 9, (30, 20)) / 4
    gap[4, -1] = gap[9, 3] = np.nan
    data, window = (replace(deaths, values=gap), exposure), Window(clip=3)
    fit = fit_model(MODELS[model], *data, window, weights=Matrix(None, 60, 2000, weights))
    experience, deaths, exposure = drawn(fit, data)
    monkeypatch.setattr("mortxl.models.refit.refit", None)
    together = Refitter.near(fit, experience).refits(deaths, exposure)
    for found, died in zip(together, deaths, strict=True):
        assert_same(found, refit(fit, experience.with_counts(died)))


@pytest.mark.parametrize("options", ["", "method=svd; adjust=deaths"])
def test_counts_far_from_the_fit_go_to_the_engine_or_fail_alone(options):
    fit = fitted("LC", options)
    experience, deaths, exposure = drawn(fit)
    deaths[0] *= np.linspace(4, 0.3, 20)
    deaths[1, 5] = 0
    far, empty, near = Refitter.near(fit, experience).refits(deaths, exposure)
    assert isinstance(empty, MortxlError) and "age 65 has no deaths" in str(empty)
    for found, died in ((far, deaths[0]), (near, deaths[2])):
        assert_same(found, refit(fit, experience.with_counts(died)))

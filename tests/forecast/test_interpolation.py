"""Many paths of one index have the rates that the formula gives, to the stated seven digits."""

import numpy as np
import pytest
from scipy.special import expit

from mortxl import fit_model
from mortxl.api.examples import simulated_population
from mortxl.forecast.interpolation import interpolated
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.simulation import simulated_indices

RATE = {"log": np.exp, "logit": expit}


@pytest.mark.parametrize("link", RATE)
def test_rates_are_within_the_tolerance_or_are_left_to_the_exact_formula(link):
    random, given = np.random.default_rng(1), 0
    for _ in range(60):
        ax = np.linspace(-9, random.uniform(-3, 3), ages := random.integers(10, 110))
        bx = random.normal(1, random.uniform(0, 1), ages)
        kt = random.normal(size=(60, 40)).cumsum(axis=1) * 10 ** random.uniform(-3, -0.3)
        if (found := interpolated(ax, bx, kt, link)) is not None:
            exact = RATE[link](ax[:, None] + bx[:, None] * kt[:, None])
            assert np.abs(found / exact - 1).max() < 1e-7
            given += 1
    assert 20 < given < 60


@pytest.mark.parametrize("link", RATE)
@pytest.mark.parametrize("jump_off", ["fit", "actual"])
def test_a_path_is_the_same_alone_as_among_many(link, jump_off):
    fit = fit_model("LC", *simulated_population(), link=link)
    projector = projector_for(fit, Projection(jump_off=jump_off))
    many, alone = (
        projector.rates(simulated_indices(projector, 50, paths, 1)).values
        for paths in (range(200), range(199, 200))
    )
    assert many[199] == pytest.approx(alone[0], rel=1e-7)

"""On data drawn from a known model, nine in ten 90% intervals hold what that model then gives."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.special import expit

from mortxl import fit_model
from mortxl.core.results import collecting
from mortxl.models.data.window import Window
from mortxl.models.model import MODELS
from mortxl.rates.matrix import Matrix
from mortxl.risk.bootstrap import bootstrapped
from mortxl.risk.driver import Simulation
from mortxl.risk.forecast import Forecast
from mortxl.risk.valuer import Valuer, simulate
from mortxl.valuation.liability import Annuitants
from mortxl.valuation.payments import Annuity
from tests.risk.cases import EVERY_MODEL
from tests.support import IN_CI, need

AGE = np.arange(25.0)[:, None] - 12
LIFE = Annuitants(65, 0.03, Annuity(term=24))


def known_rates(model, random):
    """m at ages 65-89 for 64 years, written out from each model's formula."""

    def walk(drift, sigma):
        return np.cumsum(random.normal(drift, sigma, 64))

    eta = -3 + 0.1 * AGE + walk(-0.02, 0.02) * (1 - AGE / 50 if model in ("LC", "RH") else 1)
    if model in ("CBD", "M6", "M7", "M8", "PLAT"):
        eta += AGE * walk(0.0003, 0.001)
    if model == "M7":
        eta += (AGE**2 - np.mean(AGE**2)) * walk(0, 4e-5)
    if model not in ("LC", "CBD"):
        steps = random.normal(0, 0.01, 88)
        gc = lfilter([1], [1, -0.5], steps) if model in ("M7", "PLAT") else np.cumsum(steps)
        eta += gc[np.arange(64) + 24 - np.arange(25)[:, None]] * ((12 - AGE) / 24) ** (
            model == "M8"
        )
    return np.exp(eta) if MODELS[model].link == "log" else -np.log1p(-expit(eta))


def covered(model, trials, lives, simulation):
    """The first 40 years are fitted, and the annuity is paid over the rest."""
    random, exposure, hits = np.random.default_rng(3), np.full((25, 40), lives), 0
    for trial in range(trials):
        mx = known_rates(model, random)
        deaths = random.poisson(exposure * mx[:, :40]).astype(float)
        data = Matrix("deaths", 65, 1970, deaths), Matrix("exposure", 65, 1970, exposure)
        method = {"method": "poisson", "hunt_villegas": model == "RH"}
        found = simulation(fit_model(MODELS[model], *data, Window(), **method), data, trial).figures
        alive = np.exp(-np.append(0, np.cumsum(mx[:, 40:].diagonal())[:23]))
        hits += found["5%"][0] < alive @ 1.03 ** -np.arange(24.0) < found["95%"][0]
    return hits / trials


def simulated(fit, data, seed):
    with collecting():  # some of the drawn data sets trend implausibly
        return simulate(Valuer(Forecast(fit), LIFE), Simulation("paths", 400, seed))


def refitted(fit, data, seed):
    with collecting():
        valuer, paths = Valuer(Forecast(fit), LIFE), Simulation("paths", 400, seed)
        return bootstrapped(valuer, data, "semiparametric", 40, paths)


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_simulated_intervals(model):
    if model != "LC":
        need(IN_CI, "fits 300 times for each model: set CI=true")
    assert covered(model, 300, 1e6, simulated) == approx(0.9, abs=0.045)


def test_bootstrapped_intervals():
    need(IN_CI, "refits 8,000 times: set CI=true")
    assert covered("LC", 200, 1e5, refitted) == approx(0.9, abs=0.055)

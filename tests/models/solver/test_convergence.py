"""Every model on every country converges to a zero score, or says truthfully why not.

`python -m tests.models.solver.test_convergence` prints the counts.
"""

import re
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.special import expit

import mortxl
from mortxl.models.model import MODELS
from tests.support import IN_CI, hmd_files, need

COUNTRIES = ("czechia", "italy", "luxembourg", "uk", "usa")
# Country, sex, ages, number of years to 2019, clip and link.
SWEEP = list(
    product(COUNTRIES, ("male", "female"), ((55, 89), (0, 100)), (20, 50), (0, 3), ("log", "logit"))
)
SAMPLE = [
    ("luxembourg", "female", (0, 100), 20, 0, "log"),
    ("luxembourg", "male", (55, 89), 20, 3, "logit"),
    ("italy", "female", (55, 89), 50, 3, "log"),  # RH's maximum is beyond an infinite trend
    ("uk", "male", (55, 89), 20, 0, "logit"),  # and here kt has almost none
]


@cache
def data(country, sex):
    files = hmd_files(country)
    return [mortxl.read(path, sex=sex) for path in files]


def largest_score(fit, model, deaths, exposure, clip):
    """The largest slope of the log-likelihood in any parameter, in its standard deviations."""
    born = np.arange(deaths.shape[1]) - np.arange(len(deaths))[:, None] + len(deaths) - 1
    used = (born >= clip) & (born <= born.max() - clip) & (exposure > 0)
    found, eta = fit.parameters, np.nan_to_num(fit.parameters.predictor()) * used
    expected = exposure * np.exp(eta) if fit.link == "log" else (exposure + deaths / 2) * expit(eta)
    gap, variance = np.where(used, deaths - expected, 0), np.where(used, expected, 0)
    by_age = [found.kt[i] for i in model.estimated] + [np.ones(len(gap.T))] * model.static_age
    scores = [gap @ kt / np.sqrt(variance @ kt**2) for kt in by_age]
    scores += [bx @ gap / np.sqrt(bx**2 @ variance) for bx in found.bx.T]
    if found.gc is not None:
        b0x = found.b0x[:, None]
        total, size = (np.bincount(born.ravel(), c.ravel()) for c in (gap * b0x, variance * b0x**2))
        scores.append(total[size > 0] / np.sqrt(size[size > 0]))
    return np.abs(np.concatenate(scores)).max()


def outcome(model, country, sex, ages, years, clip, link):
    """converged, or the kind of reason given, which is checked against the data."""
    window = mortxl.Window(*ages, 2020 - years, 2019, clip=clip)
    cells = [each.select(ages, (2020 - years, 2019)) for each in data(country, sex)]
    deaths, exposure = (each.values for each in cells)
    try:
        fit = mortxl.fit_model(model, *cells, window, link=link, cohort_fit="joint")
    except mortxl.MortxlError as error:
        message = str(error)
    else:
        assert largest_score(fit, model, deaths, exposure, clip) < 1e-6
        return "converged, loose trend" if "barely" in str(fit.warnings) else "converged"
    assert len(message) <= 255
    if named := re.search(r"cohort born in (\d+) has no deaths", message):
        reached = deaths[:-1] if model.name == "M8" else deaths
        born = cells[0].years - cells[0].ages[: len(reached), None]
        assert reached[born == int(named[1])].sum() == 0
        return "a cohort with no deaths"
    if named := re.search(r"age (\d+) in (\d+)(?: runs to (\d))?", message):
        cell = int(named[1]) - ages[0], int(named[2]) - 2020 + years
        if "exceed the initial exposure" in message:
            assert deaths[cell] > 2 * exposure[cell]
            return "deaths above initial exposure"
        assert named[3] == "0" and deaths[cell] == 0, message
        return "a rate that runs to 0"
    assert "how the trend divides" in message, message
    mortxl.fit_model(model, *cells, window, link=link, hunt_villegas=True)
    return "no split of the trend"


@pytest.mark.parametrize("case", SAMPLE, ids=str)
def test_a_sample_of_hard_cases(case):
    found = {outcome(model, *case) for model in MODELS.values()}
    assert case[2] == (0, 100) or all(each.startswith("converged") for each in found)


@pytest.mark.parametrize("name", MODELS)
def test_the_whole_sweep(name):
    need(IN_CI, "the whole sweep runs in CI")
    for case in SWEEP:
        found = outcome(MODELS[name], *case)
        hard = case[2] == (0, 100) and case[0] == "luxembourg"
        assert hard or found.startswith("converged") or found == "no split of the trend", case


if __name__ == "__main__":
    for name, model in MODELS.items():
        print(name, dict(Counter(outcome(model, *case) for case in SWEEP)))

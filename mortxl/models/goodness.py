"""How well a model of the family fits, and how firmly its cohort trend is settled."""

from math import log, sqrt

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.models.data.experience import Experience
from mortxl.models.likelihood import LeastSquares, Likelihood, Poisson
from mortxl.models.model import Link, Model
from mortxl.models.parameters import Parameters
from mortxl.models.solver.engine import Maximum

# Half a per cent a year is about a quarter of a typical rate of improvement.
_LOOSE_TREND = 0.005


def fit_statistics(
    model: Model, parameters: Parameters, experience: Experience, likelihood: Likelihood, link: Link
) -> dict[str, float]:
    eta = parameters.predictor()
    statistics = likelihood.statistics(eta)
    if isinstance(likelihood, LeastSquares) and experience.deaths is not None:
        statistics |= Poisson(*experience.counts(), experience.weights, link).statistics(eta)
    npar = _parameter_count(model, parameters, experience)
    nobs = int(np.count_nonzero(experience.weights > 0))
    if npar > nobs:
        raise MortxlError(
            f"{model.name} has {npar} parameters here, but there are only {nobs} cells. Add ages "
            "or years, or choose a simpler model."
        )
    statistics |= {"npar": npar, "nobs": nobs}
    if "loglik" in statistics:
        statistics["aic"] = 2 * npar - 2 * statistics["loglik"]
        statistics["bic"] = npar * log(nobs) - 2 * statistics["loglik"]
        pearson = statistics.pop("pearson")
        if nobs > npar:
            statistics["dispersion"] = pearson / (nobs - npar)
    return statistics


def _parameter_count(model: Model, parameters: Parameters, experience: Experience) -> int:
    """Parameters less constraints."""
    ages, years = len(parameters.bx), int(np.count_nonzero(experience.year_weights))
    if model.age_knots is not None:
        ages = len(model.age_knots) + 4 + experience.open_group
    if model.year_knots is not None:
        years = len(model.year_knots) + 4
    indices = len(model.period_terms)
    count = model.age_vectors * ages + indices * (years - model.age_vectors)
    if parameters.gc is not None:
        count += int(np.count_nonzero(np.isfinite(parameters.gc))) - model.cohort_degree - 1
    if parameters.ax is not None and not model.static_age:  # an age effect that was fitted last
        count += len(parameters.ax) - indices
    return count


def cohort_trend(
    maximum: Maximum, statistics: dict[str, float], warnings: list[str]
) -> dict[str, float]:
    """gc's slope and its standard error, with a warning where the data leave it wide open."""
    gc = maximum.parameters.gc
    assert gc is not None
    (seen,), weights = np.isfinite(gc).nonzero(), np.zeros(len(gc))
    born = seen - seen.sum() / len(seen)
    weights[seen] = born / born.dot(born)  # their product with gc is its least-squares slope
    slope = float(weights[seen].dot(gc[seen]))
    if "rss" in statistics:
        dispersion = statistics["rss"] / max(statistics["nobs"] - statistics["npar"], 1)
    else:
        dispersion = max(statistics.get("dispersion", 1.0), 1.0)
    error = sqrt(dispersion * maximum.cohort_variance(weights))
    if not 1.96 * error < _LOOSE_TREND:
        warnings.append(
            f"The trend is barely identified: gc's slope is {slope:.1%} a year, give or take "
            f"{1.96 * error:.1%}, and kt offsets it. Forecasts rest on that split. "
            "hunt_villegas=true gives the whole trend to kt."
        )
    return {"cohort_slope": slope, "cohort_slope_se": error}

"""P-splines: B-splines on equally spaced knots, with a penalty on their second differences."""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from math import dist, inf, log
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import YEAR_LIMITS, MortxlError
from mortxl.core.numerics import block_diag
from mortxl.core.report import Report
from mortxl.core.results import warn
from mortxl.models.data.experience import Units, gather
from mortxl.models.data.window import Window
from mortxl.models.graduation.designs import EXACT, Curves, Lambdas, Tensor, regression
from mortxl.models.graduation.gaps import bridged, spanned
from mortxl.models.graduation.splines import extended_basis, roughness, spaced_basis
from mortxl.models.likelihood import LeastSquares, Likelihood, Poisson
from mortxl.rates.kinds import RateKind
from mortxl.rates.matrix import Matrix

_MAX_COEFFICIENTS = 1500
_CURVE_INTERVALS = 30
# The powers of ten within which a lambda is chosen. At the top, the fit is as good as straight.
_LEAST, _MOST = -3.0, 8.0
_COARSE = (6.0, 4.0, 2.0, 0.0)
# Fits whose lambdas are a power of ten apart, or less, may stop after steps of these sizes.
_ROUGH_STEP, _FINE_STEP = 0.02, 0.002
Powers = tuple[float, ...]


@dataclass(frozen=True)
class Smoothing:
    """How smooth a surface is.

    Attributes:
        lambda_age: The penalty on roughness across ages. Blank is chosen by BIC.
        lambda_year: The penalty on roughness across years. Blank is chosen by BIC.
        knot_spacing: Years between knots, in both directions.
    """

    lambda_age: float | None = None
    lambda_year: float | None = None
    knot_spacing: int = 5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not 0 < value <= 1e12:
                raise MortxlError(f"{name}={value:g} must be above 0, and at most 1e12.")


def smooth(
    deaths: Matrix,
    exposure: Matrix,
    *,
    window: Window,
    smoothing: Smoothing,
    output: RateKind = "mx",
    show: Literal["rates", "summary"] = "rates",
    units: Units,
) -> Matrix | Report:
    """Smooth rates over age and year, with gaps filled in: a Poisson P-spline surface.

    Source: Currie, Durban and Eilers (2004). Leave out age 0, which no smooth surface follows.

    Args:
        show: The rates, or a summary with the lambdas, deviance, edf, BIC and warnings.
    """
    experience = gather(deaths, exposure, window, units, gaps="filled in")
    rates, likelihood = experience.rates, Poisson(*experience.counts(), experience.weights)
    died = experience.weights * likelihood.deaths > 0
    if min(died.any(axis=0).sum(), died.any(axis=1).sum()) < 2:
        raise MortxlError("A surface needs deaths at two ages and in two years. Widen the data.")
    seen = experience.weights > 0
    labels = seen[: len(seen) - experience.open_group].any(axis=1), seen.any(axis=0)
    age, year = (extended_basis(each, smoothing.knot_spacing) for each in labels)
    across = roughness(age.shape[1])
    if experience.open_group:  # it is smoothed across years alone
        age, across = block_diag(age, np.ones(1)), block_diag(across, np.zeros(1))
    if (size := age.shape[1] * year.shape[1]) > _MAX_COEFFICIENTS:
        raise MortxlError(
            f"The surface has {size} coefficients, and the limit is {_MAX_COEFFICIENTS}. Raise "
            "knot_spacing, or fit fewer ages or years."
        )
    cells, design = int(seen.sum()), Tensor(age, year, across)
    given = smoothing.lambda_age, smoothing.lambda_year
    eta, lambdas = _best(design, likelihood, log(cells), given)  # by BIC
    warn(*experience.notes)
    if rates.first_age == 0:
        warn("No smooth curve follows the fall after age 0. Set from_age=1.")
    if show == "rates":
        eta = bridged(eta, spanned(seen, 0) | spanned(seen, 1))  # nothing holds a blank corner
        smoothed = Matrix("mx", rates.first_age, rates.first_year, np.exp(eta), rates.open_age)
        return smoothed.as_rates(output, units.conversion)
    found, edf = likelihood.statistics(eta), design.edf()
    statistics = {
        "lambda_age": lambdas[0],
        "lambda_year": lambdas[1],
        "knot_spacing": smoothing.knot_spacing,
        "deviance": found["deviance"],
        "loglik": found["loglik"],
        "edf": edf,
        "nobs": cells,
        "bic": found["deviance"] + log(cells) * edf,
        "dispersion": found["pearson"] / max(cells - edf, 1),
    }
    return Report(figures=statistics, layout="summary")


def smooth_curves(
    points: Floats, likelihood: Likelihood, given: float | None = None
) -> tuple[Floats, float]:
    """Each year's own curve in age, and the one lambda that AIC chooses for them all.

    BIC would smooth more, and its bias is the same in every year, so it would not average out.
    A last row of cells that has no point is an open group, and keeps its own rates.
    """
    if len(points) < 4:
        raise MortxlError("Smoothing by age needs at least 4 ages. Add some.")
    if np.count_nonzero(likelihood.weights[: len(points)], axis=0).min() < 2:
        few = "A year has data at fewer than 2 ages, too few for a curve. Leave it out with "
        raise MortxlError(few, YEAR_LIMITS, ", or fill it in.")
    intervals = min(_CURVE_INTERVALS, len(points) - 3)
    basis = spaced_basis(points, (points[-1] - points[0]) / intervals * (1 + 1e-12))
    # The open group stands at the last point, with no weight.
    rows, weights = np.arange(len(likelihood.weights)), likelihood.weights
    single = (rows < len(points))[:, None]
    singles = replace(likelihood, weights=weights * single)  # type: ignore[type-var]
    eta, (chosen,) = _best(Curves(basis.take(rows, 0, mode="clip")), singles, 2.0, (given,))
    return bridged(np.where(single, eta, likelihood.rough()[0]), weights > 0), chosen


def _best(
    design: Curves | Tensor, likelihood: Likelihood, price: float, given: tuple[float | None, ...]
) -> tuple[Floats, Lambdas]:
    """The fit of least deviance plus `price` for each degree of freedom, over the blank lambdas.

    There can be several dips, so the search goes down from the best three of a coarse grid. It
    ends at a quarter of a power of ten.
    """
    fits: dict[Lambdas, Floats] = {}

    def lambdas_at(powers: Powers) -> Lambdas:
        return tuple(value or 10.0**power for value, power in zip(given, powers, strict=True))

    def fit(lambdas: Lambdas, last_step: float) -> Floats | None:
        nearest = min(fits, key=lambda each: dist(map(log, each), map(log, lambdas)), default=())
        return regression(design, likelihood, fits.get(nearest), lambdas, last_step)

    @cache
    def criterion(powers: Powers, last_step: float) -> float:
        if min(powers) < _LEAST or max(powers) > _MOST:
            return inf
        if (eta := fit(lambdas_at(powers), last_step)) is None:
            return inf
        fits[lambdas_at(powers)] = eta
        misfit = -2 * likelihood.terms(eta)[0]  # the deviance, less a constant
        if isinstance(likelihood, LeastSquares):  # the variance is unknown
            misfit = int(np.count_nonzero(likelihood.weights)) * log(max(misfit, 1e-20))
        return misfit + price * design.edf()

    rough, fine = (partial(criterion, last_step=step) for step in (_ROUGH_STEP, _FINE_STEP))

    def descend(here: Powers, stride: float) -> Powers:
        neighbours = [
            (*here[:i], power + move, *here[i + 1 :])
            for i, power in enumerate(here)
            for move in (stride, -stride)
            if given[i] is None
        ]
        lowest = min([here, *neighbours], key=fine if stride < 1 else rough)
        return here if lowest == here else descend(lowest, stride)

    coarse = [*product(*(_COARSE if value is None else [0.0] for value in given))]
    best = coarse[0]
    if None in given:
        dip = min((descend(powers, 1.0) for powers in sorted(coarse, key=rough)[:3]), key=rough)
        best = descend(descend(dip, 0.5), 0.25)
    lambdas = lambdas_at(best)
    if (eta := fit(lambdas, EXACT)) is None:
        raise MortxlError(
            "The smoothing did not converge: there are too few deaths to settle it. Leave out "
            "thin ages or years, or raise any lambda that you gave."
        )
    return eta, lambdas

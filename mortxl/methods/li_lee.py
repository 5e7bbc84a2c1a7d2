"""Li and Lee's (2005) model: ln m(x, t, i) = A(x) + B(x) K(t) + a(x, i) + b(x, i) k(t, i).

As a Fit, ax is A + a, kt1 is K, and the other indices are each population's k in turn. Every fit
carries them all, with bx of 0 on the others', so that one seed gives each the same joint draws.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.forecast.projection import REVERTING, Projection, usual_projector
from mortxl.forecast.projector import Projector
from mortxl.forecast.timeseries.estimation import fit_arima
from mortxl.forecast.underlying import ordinary
from mortxl.methods.family import Family
from mortxl.models.data.experience import Experience, Units
from mortxl.models.data.shared_cells import Population, gather_shared
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit, Specification
from mortxl.models.model import LC
from mortxl.models.parameters import Parameters
from mortxl.models.refit import check_extent
from mortxl.models.shock_years import outlier_warnings, overall_level
from mortxl.models.stored_model import stored_knots
from mortxl.rates.matrix import Matrix

_FEWEST_YEARS = 10
# A pooled cell is left out if those with no data there usually have this share of its exposure.
_MOST_LACKING = 0.02


@dataclass(frozen=True)
class LiLee(Specification):
    """The common index trends, and each population's own returns to its mean.

    Attributes:
        others: The populations beside the one that is fitted. A stored fit has only their indices.
        population: Whose fit is given, counted from 1.
        age_knots: They smooth each population's own a and b.
    """

    labels = ("LI_LEE",)
    own_settings = ("population",)
    title = "Li-Lee"
    holds_correlation = True

    others: tuple[Population, ...] = field(default=(), compare=False, repr=False)
    population: int = field(default=1, compare=False)
    age_knots: tuple[float, ...] | None = field(default=None, compare=False)

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        """Poisson Lee-Carter on the pooled data, and then on each population's with that offset."""
        if exposure is None or not self.others:
            raise MortxlError(
                "Li-Lee needs several populations. Put the others' matrices under the deaths and "
                "under the exposure, or use LI_LEE_FIT."
            )
        populations, place = [(deaths, exposure), *self.others], self.population
        check_range("population", place, 1, len(populations), f"Give from 1 to {len(populations)}.")
        groups = gather_shared(populations, window, units)
        if (groups[0].year_weights == 1).sum() < _FEWEST_YEARS:
            raise MortxlError(f"Li-Lee needs {_FEWEST_YEARS} years of full weight. Add years.")
        pooled = _pooled(groups)
        with blame("The pooled data"):
            fits = [Family(LC).fit(pooled)]
        offset = fits[0].rates().values
        for number, group in enumerate(groups, 1):
            died, lived = group.counts()
            with blame(f"Population {number}"):
                cells = group.with_counts(died, lived * offset)
                fits.append(Family(replace(LC, age_knots=self.age_knots)).fit(cells))
        common, own = fits[0].parameters, fits[place].parameters
        bx, kt = np.zeros((len(offset), len(fits))), np.vstack([f.parameters.kt for f in fits])
        bx[:, [0, place]] = np.hstack([common.bx, own.bx])
        fit = _joined(fits[place], Parameters(common.ax, bx, kt), place, groups[place - 1])
        return _tested(fit, place, outlier_warnings(pooled, overall_level(pooled, common)))

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        """The population's own terms, with the common ones as offset."""
        check_extent(fit, experience)
        place, (deaths, exposure) = _place(fit), experience.counts()
        old = fit.parameters.resized(deaths.shape[1])
        ax, bx, kt = old.ax, old.bx.copy(), old.kt.copy()
        assert ax is not None
        cells = experience.with_counts(deaths, exposure * np.exp(ax[:, None] + bx[:, :1] * kt[0]))
        start = Parameters(np.zeros(len(ax)), bx[:, [place]], kt[[place]])
        own = Family(replace(LC, age_knots=stored_knots(fit, "age_knots"))).fit(cells, start)
        bx[:, [place]], kt[[place]] = own.parameters.bx, own.parameters.kt
        return _joined(own, Parameters(ax, bx, kt), place, experience)

    def held_fixed(self, fit: Fit) -> str:
        return (
            "Refits hold fixed bx1, and the past of kt1 and of the other populations' indices. "
            "In any simulated year, those indices are the path's own."
        )

    def follows_path(self, fit: Fit) -> bool:
        return True

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return 3000 + cells

    def projector(self, fit: Fit, projection: Projection) -> Projector:
        return usual_projector(fit, projection, trending=1)


def dickey_fuller(series: Floats) -> float:
    """The t statistic of the least-squares AR(1) coefficient, with a mean, against 1."""
    pairs = np.array([series[:-1], series[1:]])
    pairs = pairs[:, ~np.isnan(pairs).any(axis=0)]
    if pairs.shape[1] < 3 or np.ptp(pairs[0]) == 0:
        return 0.0
    (slope, _), covariance = np.polyfit(pairs[0], pairs[1], 1, cov=True)
    return float((slope - 1) / max(covariance[0, 0] ** 0.5, 1e-12))


def _pooled(groups: list[Experience]) -> Experience:
    """The sum, without cells that lack much of it, where a change of mix would pass for a trend."""
    deaths, exposure = np.stack([group.counts() for group in groups], axis=1)
    usual = exposure.sum(axis=2) / np.maximum(np.count_nonzero(exposure, axis=2), 1)
    lacking = (usual[..., None] * (exposure == 0)).sum(axis=0)
    whole = lacking <= _MOST_LACKING * usual.sum(axis=0)[:, None]
    return groups[0].with_counts(deaths.sum(axis=0), exposure.sum(axis=0) * whole)


def _place(fit: Fit) -> int:
    """The place of the population's own index."""
    place = fit.settings.get("population") or 0
    if place not in range(1, len(fit.parameters.kt)) or fit.parameters.ax is None:
        raise MortxlError("This Li-Lee fit has lost its field population, or ax. Fit again.")
    return int(place)


def _joined(own: Fit, parameters: Parameters, place: int, group: Experience) -> Fit:
    """The population's own fit as one of all the terms. Its ax adds to that of the offset."""
    assert own.parameters.ax is not None and parameters.ax is not None
    parameters = replace(parameters, ax=parameters.ax + own.parameters.ax)
    statistics = {name: own.statistics[name] for name in ("deviance", "loglik", "nobs")}
    settings = {"population": place, **own.settings}
    return Fit.of(LiLee(), group, parameters, statistics, settings=settings)


def _tested(fit: Fit, place: int, outliers: list[str]) -> Fit:
    """Add the coefficient that forecasts use, and the test of whether the index is stationary."""
    series = ordinary(fit.parameters.kt, fit.year_weights, None)[place]
    coefficient, statistic = float(fit_arima(series, REVERTING).ar[0]), dickey_fuller(series)
    warnings = [*fit.warnings, *outliers]
    if statistic > -2.86 - 2.9 / np.isfinite(series).sum():  # the test's 5% point
        warnings.append(
            f"kt{place + 1}, this population's own index, is not shown to be stationary: its "
            f"AR(1) coefficient is {coefficient:.2f}. Forecasts assume that it is, and so end its "
            "trend. Compare LC_FIT, or other years."
        )
    statistics = {**fit.statistics, "ar1": coefficient, "dickey_fuller": statistic}
    return replace(fit, statistics=statistics, warnings=tuple(warnings))

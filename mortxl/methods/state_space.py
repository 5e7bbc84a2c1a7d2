"""The state-space method: improvement returns to a usual rate, and a bad year does not last.

kt1 is the mean by age of the underlying ln m, each year's as the data up to it show it. kt2 is the
year's passing shock: the log of its actual over its expected deaths.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from mortxl.core.arrays import Bools, Floats, Ints
from mortxl.core.calendar import PANDEMIC
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.results import collecting
from mortxl.forecast.long_term import TAPER_AGES
from mortxl.forecast.projection import Projection, jumping_off
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.streams import Draw, Stream
from mortxl.forecast.underlying import remaining
from mortxl.methods.state_space_constants import (
    FIRST_CONSTANTS,
    Constants,
    constants_of,
    constants_year,
    usual_rates,
)
from mortxl.methods.state_space_filter import FORM, System, linearised, rough_rates, system_for
from mortxl.methods.state_space_paths import Departure, Outlook
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import as_text, last_shocks
from mortxl.models.fit import Fit, Specification
from mortxl.models.parameters import Parameters
from mortxl.models.shock_years import outlier_warnings
from mortxl.rates.kinds import FINAL_AGE
from mortxl.rates.matrix import Matrix
from mortxl.rates.open_group import is_open

# They allow for a passing excess of about 20%, 20%, 10% and 3%.
_PANDEMIC_WEIGHTS = {2020: 0.01, 2021: 0.01, 2022: 0.04, 2023: 0.3}
# Rates alone are taken as a nation's, with so many people reaching the first age each year.
_ENTRANTS = 100_000
# A population is unlike those behind the usual rate if its own pace, at pension ages and over at
# least so many years, is this far from it.
_DECADES, _FARTHEST = 20, 0.015
_CONSTANTS = tuple(each.name for each in fields(Constants))
_VECTORS = {"level", "improvement", "usual_rate", "cohort_effect", "precision"}


@dataclass(frozen=True)
class StateSpace(Specification):
    """One pass of a Kalman filter. A fit stores its constants, and a refit keeps them.

    Attributes:
        refitted: Whether the deaths were drawn again. Such fits differ by the sampling error, so
            their paths leave it out.
    """

    refitted: bool = field(default=False, compare=False)

    labels = ("STATE_SPACE",)
    own_settings = ("form", "constants_year", *_CONSTANTS)
    fixed_processes = fixed_volatility = True
    earliest_origin = FIRST_CONSTANTS

    @classmethod
    def restored(cls, fit: Fit) -> "StateSpace":
        if (form := fit.settings.get("form")) != FORM:
            raise MortxlError(
                f"This fit's form, '{form}', is unknown. Fit again, or upgrade mortxl."
            )
        whole = set(fit.by_age) >= _VECTORS and len(fit.parameters.kt) == 2
        if not (whole and fit.by_age["precision"].shape[1:] == fit.year_weights.shape):
            raise MortxlError("The fit block has lost a part. Select all of it, or fit again.")
        for name in _CONSTANTS:
            value, most = fit.settings.get(name), 1 if name.endswith(("keep", "shared")) else 1000
            if not (isinstance(value, int | float) and -("slope" in name) < value < most):
                raise MortxlError(f"The fit's {name} is lost or impossible. Fit again.")
        return cls()

    @property
    def title(self) -> str:
        return "state-space"

    @property
    def maximum_likelihood(self) -> bool:
        return False

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        return self.fit(_cells(deaths, exposure, window, units))

    def fit(self, experience: Experience) -> Fit:
        rates, warnings = experience.rates, []
        year = constants_year(rates.last_year)
        settings = {"form": FORM, "constants_year": year, **vars(constants_of(year))}
        fit = self._filtered(experience, settings, usual_rates(year, _ages_at_death(experience)))
        if experience.deaths is None:
            warnings.append(
                f"With rates alone, their noise is taken to be that of a nation in which "
                f"{_ENTRANTS:,} people a year reach age {rates.first_age}. For a smaller "
                "population, give deaths and exposure."
            )
        warnings += outlier_warnings(experience, fit.parameters.kt.sum(axis=0))
        return replace(fit, warnings=(*fit.warnings, *warnings))

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        own = {name: fit.settings.get(name) for name in self.own_settings}
        return StateSpace(refitted=True)._filtered(experience, own, fit.by_age["usual_rate"])

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return 5000 + cells * len(fit.observed) / 4

    def projector(self, fit: Fit, projection: Projection) -> "_Filtered":
        projection.refuse_processes("The state-space method has its own time series")
        target, long_term = fit.by_age["usual_rate"], projection.long_term
        if long_term is not None:
            target = long_term * np.interp(fit.ages, TAPER_AGES, (1, 0))
        system = _system(fit, fit.settings)
        outlook = Outlook(fit, system, target, projection.drift_error, not self.refitted)
        steady = fit.parameters.kt.copy()
        steady[1, fit.year_weights < 1] = 0
        fade = projection.excess_fade
        found = _Filtered(fit, outlook, None, None, steady, fade, long_term, outlook=outlook)
        return replace(found, jump_off=jumping_off(found, projection).jump_off)

    def _filtered(self, cells: Experience, settings: Mapping[str, Any], usual: Floats) -> Fit:
        system = _system(cells.rates, settings)
        deaths, exposure = _counts(cells)
        if len(system.ages) < 3 or not deaths[:, cells.year_weights > 0].any():
            raise MortxlError("The state-space method needs 3 ages and some deaths. Add them.")
        observed, precision = linearised(deaths, exposure, rough_rates(deaths, exposure))
        states, _ = system.filtered(observed, precision, cells.year_weights, usual)
        log_mx = _taken_back(system.log_rates(states), precision * cells.year_weights > 0, usual)
        actual, expected = (each.sum(axis=0) + 0.5 for each in (deaths, exposure * np.exp(log_mx)))
        fit = Fit.of(
            self,
            cells,
            _parameters(log_mx, np.log(actual / expected)),
            {"nobs": int(np.count_nonzero(cells.weights))},
            observed=cells.rates.as_rates("mx", cells.units.conversion).values,
            settings={"method": "kalman", **cells.settings, **settings},
        )
        extra, level, cohort = (states[part, -1] for part in system.parts)
        by_age = {"level": level, "improvement": usual + system.trend @ extra, "usual_rate": usual}
        by_age |= {"cohort_effect": system.cohorts_by_age(cohort), "cohort_loading": system.loading}
        return replace(fit, by_age=by_age | {"precision": precision})


def _system(ages: Fit | Matrix, settings: Mapping[str, Any]) -> System:
    constants = Constants(*(settings[name] for name in _CONSTANTS))
    open_group = ages.open_age and ages.last_age < FINAL_AGE
    return system_for(ages.first_age, ages.last_age, open_group, constants)


def _ages_at_death(cells: Experience) -> Floats:
    """Each row's age. An open group's deaths are older by the 1/m years that its lives last."""
    ages, (deaths, exposure) = cells.rates.ages.astype(float), _counts(cells)
    if is_open(cells.rates) and deaths[-1].any():
        ages[-1] += exposure[-1].sum() / deaths[-1].sum()
    return ages


def _cells(deaths: Matrix, exposure: Matrix | None, window: Window, units: Units) -> Experience:
    """All the years, with the pandemic's at low weights, and no empty ages at either end."""
    given, years = window.year_weights or {}, deaths.years.tolist()
    years = [y for y in years if (window.from_year or y) <= y <= (window.to_year or y)]
    added = {y: w for y, w in _PANDEMIC_WEIGHTS.items() if y in years and y not in given}
    if set(years) <= {*added, *given}:  # a fit of the pandemic alone is about those years
        added = dict.fromkeys(added, 1.0)
    # The data of 2023 are checked as an ordinary year's, which may be incomplete.
    checked = {year: weight for year, weight in added.items() if year in PANDEMIC} | given
    window = replace(window, year_weights=checked or None)
    with collecting(passed_on=False):
        cells = gather(deaths, exposure, window, units)
    ages, notes = cells.rates.ages[_counts(cells)[1].any(axis=1)].tolist(), []
    if len(ages) > 0 and (ages[0], ages[-1]) != (cells.rates.first_age, cells.rates.last_age):
        window = replace(window, from_age=ages[0], to_age=ages[-1])
        notes.append(f"Only ages {ages[0]}-{ages[-1]} have any data, so the rest are left out.")
    cells = gather(deaths, exposure, window, units)
    if min(added.values(), default=1) < 1:
        said = f"The pandemic's excess is taken to pass, by the weights {as_text(added)}. Give "
        notes.append(Message(said, Option("year_weights"), " for others."))
    weighted = replace(cells.window, year_weights=added | given or None)
    return replace(cells, window=weighted, notes=(*cells.notes, *notes)).since(
        weighted.from_year or 0
    )


def _counts(cells: Experience) -> tuple[Floats, Floats]:
    """Deaths and exposure, which are 0 in a cell that is missing or clipped."""
    kept = cells.without_year_weights().weights
    if cells.deaths is not None:
        return cells.deaths * kept, cells.counts()[1] * kept
    mx = cells.rates.as_rates("mx", cells.units.conversion).values
    kept = kept * np.isfinite(mx)
    mx = np.where(kept > 0, mx, 0)
    mean = mx.sum(axis=1) / np.maximum(kept.sum(axis=1), 1)
    exposure = _ENTRANTS * np.exp(mean / 2 - mean.cumsum())[:, None] * kept
    return mx * exposure, exposure


def _taken_back(log_mx: Floats, seen: Bools, usual: Floats) -> Floats:
    """Before an age's first data the filter only guesses. Go back from them at the usual rate."""
    years, first = np.arange(seen.shape[1]), seen.argmax(axis=1)[:, None]
    earlier = np.take_along_axis(log_mx, first, axis=1) + usual[:, None] * (first - years)
    return np.where(years < first, earlier, log_mx)


def _parameters(log_mx: Floats, shocks: Floats) -> Parameters:
    found = Parameters.of_surface(log_mx)
    return replace(found, bx=np.ones((len(log_mx), 2)), kt=np.vstack([found.kt, shocks]))


@dataclass(frozen=True, eq=False)
class _Filtered(Projector):
    outlook: Outlook = field(kw_only=True)

    @property
    def _fade(self) -> float | None:
        """A refit that ends in an ordinary year has no excess to fade."""
        return self.excess_fade if last_shocks(self.fit.year_weights) else None

    def draws(self, horizon: int) -> tuple[int, int]:
        return 1, 1 + horizon

    def observed_indices(self) -> Floats:
        """The mean of ln m at pension ages, if it has any. Young ages' noise would hide it."""
        log_mx, rows = self.fit.parameters.predictor(), _pension_ages(self.fit)
        observed: Floats = (log_mx[rows] if rows.any() else log_mx).mean(axis=0, keepdims=True)
        return observed

    def simulated(self, horizon: int, draw: Draw) -> Indices:
        return self.outlook.drawn(draw(self.draws(horizon), Stream.INDICES), draw)

    def updated(self, deaths: Floats, exposure: Floats, horizon: int) -> Indices | None:
        if self.jump_off is not None or self._fade is not None:
            return None  # a refit starts these afresh from the new year
        central = self.outlook.central(1)[:, 0]
        observed, _ = linearised(deaths, exposure, np.exp(central))
        return self.outlook.surprised((observed - central) * (exposure > 0), horizon)

    def moved_on(self, indices: Indices) -> Fit:
        """A step of the filter for each of the path's years."""
        fit, system = self.fit, self.outlook.system
        for rates in replace(self, jump_off=None, excess_fade=None).rates(indices).values.T:
            outlook, by_age = replace(self.outlook, fit=fit), dict(fit.by_age)
            surprise = np.log(rates) - outlook.central(1)[:, 0]
            extra, level, cohort = (outlook.gain[part] @ surprise for part in system.parts)
            effects = by_age["cohort_effect"][system.left_out :]
            aged = system.constants.cohort_keep * np.append(system.entrant @ effects, effects[:-1])
            gap = system.constants.trend_keep * (by_age["improvement"] - outlook.target)
            by_age["level"] = by_age["level"] - by_age["improvement"] + level
            by_age["improvement"] = outlook.target + gap + system.trend @ extra
            by_age["cohort_effect"] = system.cohorts_by_age(aged + cohort)
            by_age["precision"] = np.column_stack([by_age["precision"], outlook.next_precision])
            now = by_age["level"] + system.loading * by_age["cohort_effect"]
            shocks = np.append(fit.parameters.kt[1], np.mean(np.log(rates) - now))
            parameters = _parameters(np.column_stack([_underlying(fit), now]), shocks)
            fit = replace(fit.extended(parameters, rates[:, None]), by_age=by_age)
        return fit

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        horizon = indices.kt.shape[-1]
        rows, ahead = self._positions(ages, years, horizon)
        central = self.outlook.central(horizon)
        if self._fade is not None:
            central = central + remaining(self.fit.parameters.kt[1, -1:], self._fade, horizon)
        eta = centre = np.asarray(central[rows, ahead] + (0 if shift is None else shift))
        if isinstance(indices, Departure):  # in place, since fresh memory costs more than the sums
            eta = np.asarray(self.outlook.departed(indices, rows, ahead))
            eta += centre
        return self._from_jump_off(np.exp(eta, out=eta), rows)

    def spread(self, horizon: int, observed: bool = False) -> Floats:
        return np.sqrt(self.outlook.spread(horizon).variance)

    def fitted(self) -> Matrix:
        """The underlying rates. With `excess_fade`, shock years are shown as they were."""
        fit, rates = self.fit, np.exp(_underlying(self.fit))
        if self.excess_fade is not None:
            rates = np.where(fit.year_weights < 1, fit.rates().values, rates)
        return self._as_fitted(rates)

    def unsuited_trend(self) -> str | None:
        fit, ages = self.fit, self.outlook.system.ages
        precision, usual = fit.by_age["precision"], fit.by_age["usual_rate"]
        rows = _pension_ages(fit)
        years = np.flatnonzero((fit.year_weights == 1) & precision[rows].any(axis=0))[-30:]
        if self.long_term is not None or len(years) < _DECADES:
            return None
        pace = -np.polyfit(years, fit.parameters.predictor()[rows][:, years].mean(axis=0), 1)[0]
        if abs(pace - usual[rows].mean()) <= _FARTHEST:
            return None
        return (
            f"Rates at ages {ages[rows][0]}-{ages[rows][-1]} improved by {pace:.1%} a year in "
            f"{fit.first_year + years[0]}-{fit.first_year + years[-1]}, but the forecast returns "
            f"to {usual[rows].mean():.1%}, the usual rate of rich countries."
        )


def _pension_ages(fit: Fit) -> Bools:
    return (fit.ages >= 60) & (fit.ages <= 89)


def _underlying(fit: Fit) -> Floats:
    """The fitted ln m without each year's shock."""
    log_mx: Floats = fit.parameters.predictor() - fit.parameters.kt[1]
    return log_mx

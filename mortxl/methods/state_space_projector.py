"""The state-space method's projector."""

from dataclasses import dataclass, field, replace

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.long_term import TAPER_AGES
from mortxl.forecast.projection import Projection, jumping_off
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.streams import Draw, Stream
from mortxl.forecast.underlying import remaining
from mortxl.methods.state_space_filter import System, linearised
from mortxl.methods.state_space_paths import Departure, Outlook
from mortxl.models.data.year_weights import last_shocks
from mortxl.models.fit import Fit
from mortxl.models.parameters import Parameters
from mortxl.rates.matrix import Matrix

# A population is unlike those behind the usual rate if its own pace, at these ages and over at
# least so many years, is this far from it.
_JUDGED_AGES, _DECADES, _FARTHEST = (60, 89), 20, 0.015


def as_parameters(log_mx: Floats, shocks: Floats) -> Parameters:
    found = Parameters.of_surface(log_mx)
    return replace(found, bx=np.ones((len(log_mx), 2)), kt=np.vstack([found.kt, shocks]))


@dataclass(frozen=True, eq=False)
class Filtered(Projector):
    outlook: Outlook = field(kw_only=True)

    @staticmethod
    def of(fit: Fit, system: System, projection: Projection, sampling_error: bool) -> "Filtered":
        target, long_term = fit.by_age["usual_rate"], projection.long_term
        if long_term is not None:
            target = long_term * np.interp(system.ages, TAPER_AGES, (1, 0))
        outlook = Outlook(fit, system, target, projection.drift_error, sampling_error)
        steady = fit.parameters.kt.copy()
        steady[1, fit.year_weights < 1] = 0
        fade = projection.excess_fade if last_shocks(fit.year_weights) else None
        found = Filtered(fit, outlook, None, None, steady, fade, long_term, outlook=outlook)
        return replace(found, jump_off=jumping_off(found, projection).jump_off)

    def draws(self, horizon: int) -> tuple[int, int]:
        return 1, 1 + horizon

    def observed_indices(self) -> Floats:
        observed: Floats = self.fit.parameters.kt.sum(axis=0, keepdims=True)
        return observed

    def simulated(self, horizon: int, draw: Draw) -> Indices:
        return self.outlook.drawn(draw(self.draws(horizon), Stream.INDICES), draw)

    def updated(self, deaths: Floats, exposure: Floats, horizon: int) -> Indices | None:
        if self.jump_off is not None or self.excess_fade is not None:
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
            aged = np.append(system.entrant @ by_age["cohort_effect"], by_age["cohort_effect"][:-1])
            gap = system.constants.trend_keep * (by_age["improvement"] - outlook.target)
            by_age["level"] = by_age["level"] - by_age["improvement"] + level
            by_age["improvement"] = outlook.target + gap + system.trend @ extra
            by_age["cohort_effect"] = system.constants.cohort_keep * aged + cohort
            by_age["precision"] = np.column_stack([by_age["precision"], outlook.next_precision])
            now = by_age["level"] + system.loading * by_age["cohort_effect"]
            shocks = np.append(fit.parameters.kt[1], np.mean(np.log(rates) - now))
            parameters = as_parameters(np.column_stack([_underlying(fit), now]), shocks)
            fit = replace(fit.extended(parameters, rates[:, None]), by_age=by_age)
        return fit

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        horizon = indices.kt.shape[-1]
        rows, ahead = self._positions(ages, years, horizon)
        central = self.outlook.central(horizon)
        if self.excess_fade is not None:
            central = central + remaining(self.fit.parameters.kt[1, -1:], self.excess_fade, horizon)
        eta = centre = np.asarray(central[rows, ahead] + (0 if shift is None else shift))
        if isinstance(indices, Departure):  # in place, since fresh memory costs more than the sums
            eta = np.asarray(self.outlook.departed(indices, rows, ahead))
            eta += centre
        return self._from_jump_off(np.exp(eta, out=eta), rows)

    def spread(self, horizon: int) -> Floats:
        return np.sqrt(self.outlook.spread(horizon).variance)

    def fitted(self) -> Matrix:
        """The underlying rates. Passing shocks are left out, unless the last is carried on."""
        fit, rates = self.fit, np.exp(_underlying(self.fit))
        if shocks := last_shocks(fit.year_weights):
            last = rates if self.excess_fade is None else fit.rates().values
            rates[:, -shocks:] = self._from_jump_off(last[:, -shocks:], self._rows)
        return Matrix("mx", fit.first_age, fit.first_year, rates, fit.open_age)

    def unsuited_trend(self) -> str | None:
        fit, ages = self.fit, self.outlook.system.ages
        precision, usual = fit.by_age["precision"], fit.by_age["usual_rate"]
        rows = (ages >= _JUDGED_AGES[0]) & (ages <= _JUDGED_AGES[1])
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


def _underlying(fit: Fit) -> Floats:
    """The fitted ln m without each year's shock."""
    log_mx: Floats = fit.parameters.predictor() - fit.parameters.kt[1]
    return log_mx

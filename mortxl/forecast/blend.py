"""The average of several forecasts of ln m, its spread, and whole scenarios about it."""

from dataclasses import dataclass, field
from functools import cached_property
from statistics import NormalDist

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.forecast.history import History
from mortxl.forecast.long_term import converged, share_left
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.streams import Stream
from mortxl.forecast.underlying import remaining
from mortxl.models.data.year_weights import last_idle, last_shocks
from mortxl.models.graduation.across_ages import Graduation

# The members are followed as far ahead as they are tested, and then give way to the long run.
TESTED_YEARS, HANDOVER_YEARS = 15, 20
LENT_SHARE = 0.5
# Draws choose the member, and serve its trend by age if it has one, its level and its cohorts.
_ROWS = 4
_LEAST_VARIANCE = 1e-16
# An annuity depends on each year's step in about this proportion. It has a length of 1.
_LIFETIME = np.arange(20, 0, -1) / np.linalg.norm(np.arange(21))
# An annuity at 65 correlates with the choice of member, the drift's error and the steps by about 0,
# 0.53 and 0.85 under Lee-Carter, and 0.40, 0.72 and 0.57 here. These angles make up the gap.
_TO_TREND, _TO_MEMBER = np.radians([23.0, 29.0])


@dataclass(frozen=True, eq=False)
class Trend:
    """Yearly changes in ln m by age.

    Attributes:
        changes: From the last year of full weight on. The last column serves any later year.
        pace: One column, to which they give way in the long run.
    """

    changes: Floats
    pace: Floats

    def since(self, skipped: int) -> "Trend":
        return Trend(self.over(self.changes.shape[1], skipped), self.pace)

    def over(self, years: int, skipped: int = 0) -> Floats:
        return self.changes.take(skipped + np.arange(years), axis=1, mode="clip")


@dataclass(frozen=True, eq=False)
class Outlook:
    """ln m by age and year.

    Attributes:
        past: The data years.
        central: The projected years.
        spread: The standard deviation of the underlying rate.
        observed_spread: That of the rate that will be observed.
        scale: What a scenario's departure from `central` is multiplied by, to have `spread`.
        departures: Each member's central departure, and last a block of 0.
    """

    past: Floats
    central: Floats
    spread: Floats
    observed_spread: Floats
    scale: Floats
    departures: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios(Indices):
    """Each path follows one member. kt and gc are departures from that member's own centre."""

    member: Ints


@dataclass(frozen=True, eq=False)
class _Rotated(History):
    """The draws for the member, its trend by age and its level, from the level's history.

    The ensemble has more of its risk in the trend than other methods have. A rotation leaves the
    draws independent standard normals, and makes an annuity follow the same sum of them as theirs.
    """

    def normals(self, seed: int, paths: range, count: int) -> Floats:
        drawn = max(count, 1 + len(_LIFETIME))
        others = self.further(seed, paths, (2, drawn), Stream.MEMBER)
        level = super().normals(seed, paths, drawn)
        steps = level[:, 0, 1 : 1 + len(_LIFETIME)]
        lifetime = steps @ _LIFETIME
        # A pair of draws is rotated as a complex number.
        trend = (lifetime + 1j * level[:, 0, 0]) * np.exp(1j * _TO_TREND)
        member = (trend.imag + 1j * others[:, 0, 0]) * np.exp(1j * _TO_MEMBER)
        steps += np.outer(trend.real - lifetime, _LIFETIME)
        level[:, 0, 0], others[:, 0, 0] = member.real, member.imag
        return np.concatenate([others, level], axis=1)[..., :count]


@dataclass(frozen=True, eq=False)
class Blend:
    """Members whose last period index is the random one. As a process, it is ln m's mean by age.

    Attributes:
        from_observed: For each member, whether it starts from the smoothed observed rates.
        level: The mean of ln m at which that index is 0.
        lent: Other populations' trend, which gives part of every member's change.
        one_year: Whether the members have not drifted apart in any last years of low weight.
    """

    members: tuple[Projector, ...]
    from_observed: tuple[bool, ...]
    long_run: Projector
    graduation: Graduation
    level: float = 0.0
    lent: Trend | None = None
    long_term: float | None = None
    excess_fade: float | None = None
    one_year: bool = False
    _outlooks: dict[int, Outlook] = field(default_factory=dict, init=False, repr=False)

    def trend(self) -> Trend:
        """What it would lend to another population."""
        paths, pace = self._paths(TESTED_YEARS + HANDOVER_YEARS)
        return Trend(np.diff(paths.mean(axis=0))[:, : TESTED_YEARS + HANDOVER_YEARS], pace)

    def outlook(self, horizon: int) -> Outlook:
        if horizon not in self._outlooks:
            self._outlooks[horizon] = self._outlook(horizon)
        return self._outlooks[horizon]

    @property
    def past(self) -> Floats:
        """ln m in the data years, of which only any last shock years need the forecast."""
        shocks = last_shocks(self.long_run.fit.year_weights)
        return self.outlook(1).past if shocks else self.graduation.observed

    def draws(self, horizon: int) -> tuple[int, int]:
        return _ROWS, max(member.draws(horizon)[1] for member in self.members)

    def histories(self) -> list[History]:
        """The long-run member's level, and the first cohort effect that a member has."""
        [level] = self.long_run.histories
        cohorts = [each.histories[1] for each in self.members if each.cohort]
        return [_Rotated(level.steps, level.years, level.next_year), *cohorts[:1]]

    def scenarios(self, normals: Floats) -> Scenarios:
        """The first draw chooses a member, each as likely. A draw of just 0 chooses their mean."""
        count, lead = len(self.members), normals.shape[:-2]
        normals, pending = normals.reshape(-1, *normals.shape[-2:]), self.draws(0)[1] - 1
        horizon = normals.shape[-1] - 1 - pending
        cuts = [NormalDist().inv_cdf(place / count) for place in range(1, count)]
        chosen = self._lightest_first[np.searchsorted(cuts, normals[:, 0, 0])]
        kt = np.zeros((len(normals), 1, horizon))
        gc = np.zeros((len(normals), len(self.graduation.exposure) + pending + horizon))
        for place, member in enumerate(self.members):
            own, (rows, steps) = chosen == place, member.draws(horizon)
            first = _ROWS - 1 - len(member.kt)
            path = member.paths(normals[own, first : first + rows, :steps])
            centre = member.central(horizon)
            kt[own] = (path.kt - centre.kt)[:, -1:]
            if path.gc is not None and centre.gc is not None:
                gc[own, 1 - steps :] = path.gc - centre.gc
        chosen[normals[:, 0, 0] == 0] = count
        return Scenarios(
            kt.reshape(*lead, 1, horizon), gc.reshape(*lead, -1), member=chosen.reshape(lead)
        )

    def log_rates(self, indices: Indices, rows: Ints, ahead: Ints) -> Floats:
        """ln m at these places among the ages and the projected years, after any axes of paths."""
        horizon = indices.kt.shape[-1]
        outlook, (rows, ahead) = self.outlook(horizon), np.broadcast_arrays(rows, ahead)
        if not isinstance(indices, Scenarios) or indices.gc is None:
            return outlook.central[rows, ahead]
        loadings = np.array([member.fit.parameters.bx[:, -1] for member in self.members])
        eta: Floats = loadings[:, rows].take(indices.member, axis=0, mode="clip")
        eta *= indices.kt[..., 0, :].take(ahead, axis=-1)
        eta += indices.gc.take(indices.gc.shape[-1] - horizon + ahead - rows, axis=-1)
        eta += outlook.departures[:, rows, ahead].take(indices.member, axis=0)
        eta *= outlook.scale[rows, ahead]
        eta += outlook.central[rows, ahead]
        return eta

    def mean(self, horizon: int) -> Floats:
        mean: Floats = self.outlook(horizon).central.mean(axis=0, keepdims=True) - self.level
        return mean

    def covariance(self, horizon: int) -> Floats:
        """As if all ages moved together, so that a bound is the mean of the ages' bounds."""
        variance: Floats = self.outlook(horizon).spread.mean(axis=0)[:, None, None] ** 2
        return variance

    def paths(self, normals: Floats) -> Floats:
        scenarios = self.scenarios(normals)
        rows = np.arange(len(self.graduation.deaths))[:, None]
        ahead = np.arange(scenarios.kt.shape[-1])
        mean: Floats = self.log_rates(scenarios, rows, ahead).mean(axis=-2, keepdims=True)
        return mean - self.level

    def describe(self, index: int) -> dict[str, str | float]:
        return {"process": f"the mean of {len(self.members)} members"}

    @cached_property
    def _lightest_first(self) -> Ints:
        """The members in order of the deaths that they forecast, so a higher draw is heavier."""
        log_mx = self._paths(TESTED_YEARS)[0].mean(axis=-1)
        return np.argsort(log_mx @ self.graduation.deaths, kind="stable")

    def _paths(self, horizon: int) -> tuple[Floats, Floats]:
        """Each member's ln m from the last year of full weight on, and the long-run pace."""
        graduation, shocks = self.graduation, last_shocks(self.long_run.fit.year_weights)
        pace = graduation.without_rises(np.diff(_from_base(self.long_run, 2))[:, -1:])
        own = np.array([_from_base(member, horizon) for member in self.members])
        starts, changes = own[..., :1], graduation.without_rises(own - own[..., :1])
        starts = graduation.smoother @ starts
        starts[list(self.from_observed)] = graduation.observed[:, [-1 - shocks]]
        if self.lent:
            lent = self.lent.over(shocks + horizon).cumsum(axis=1)
            changes[..., 1:] += LENT_SHARE * (lent - changes[..., 1:])
            pace = pace + LENT_SHARE * (self.lent.pace - pace)
        return starts + changes, pace

    def _outlook(self, horizon: int) -> Outlook:
        """The variance is the mean of the members' own, plus that between them."""
        fit, graduation = self.long_run.fit, self.graduation
        shocks, observed = last_shocks(fit.year_weights), graduation.observed
        paths, pace = self._paths(horizon)
        central = _handed_over(paths.mean(axis=0), pace)
        if self.long_term is not None:
            base, ages = shocks - last_idle(fit.year_weights), fit.first_age + np.arange(len(pace))
            central[:, base + 1 :] = converged(central[:, base:], ages, self.long_term)
        past, future = np.split(central[:, 1:], [shocks], axis=1)
        if self.excess_fade is None or not shocks:
            past = np.hstack([observed[:, : observed.shape[1] - shocks], past])
        else:
            future = future + remaining(observed[:, -1] - past[:, -1], self.excess_fade, horizon)
            past = observed
        if self.one_year:
            paths = paths - (paths[..., [shocks]] - paths[..., :1])
        within = np.mean([member.spread(horizon) ** 2 for member in self.members], axis=0)
        # Lee-Carter is too sure of ages whose bx is near 0, so all ages take its mean growth.
        growth = np.diff(np.mean(self.long_run.spread(horizon) ** 2, axis=0))
        variance = _handed_over(within + paths[..., -horizon:].var(axis=0), growth)
        # A lognormal with the variance of Poisson deaths, which stays finite where they are few.
        chance = np.log1p(1 / np.maximum(graduation.exposure[:, None] * np.exp(future), 0.1))
        spread, observed_spread = (
            np.exp(graduation.smoother @ np.log(each) / 2)
            for each in (np.maximum(variance, _LEAST_VARIANCE), variance + chance)
        )
        departures = _handed_over(paths - paths.mean(axis=0), np.zeros(1))[..., -horizon:]
        scale = spread / np.sqrt(np.maximum(within + departures.var(axis=0), _LEAST_VARIANCE))
        departures = np.concatenate([departures, np.zeros((1, *future.shape))])
        return Outlook(past, future, spread, observed_spread, scale, departures)


def _from_base(projector: Projector, horizon: int) -> Floats:
    """ln m from the last year of full weight to the end of the horizon."""
    years = last_shocks(projector.fit.year_weights) + 1
    future = projector.rates(projector.central(horizon)).values
    log_mx: Floats = np.log(np.hstack([projector.fitted().values[:, -years:], future]))
    return log_mx


def _handed_over(path: Floats, pace: Floats) -> Floats:
    """The path, with its yearly change going over to the long-run pace."""
    share = share_left(np.arange(1, path.shape[-1]) - TESTED_YEARS, HANDOVER_YEARS)
    changes = pace + share * (np.diff(path) - pace)
    return np.cumsum(np.concatenate([path[..., :1], changes], axis=-1), axis=-1)

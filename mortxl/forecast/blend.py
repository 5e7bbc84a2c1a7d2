"""The average of several forecasts of ln m, its spread, and whole scenarios about it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import Self

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError
from mortxl.forecast.history import History
from mortxl.forecast.long_term import converged, share_left
from mortxl.forecast.projection import Projection
from mortxl.forecast.projector import Indices, Projector
from mortxl.forecast.streams import Stream
from mortxl.forecast.underlying import remaining, underlying
from mortxl.models.data.year_weights import last_idle, last_shocks
from mortxl.models.fit import Fit
from mortxl.models.graduation.across_ages import Graduation
from mortxl.models.parameters import Parameters
from mortxl.rates.matrix import Matrix

# The members are followed as far ahead as they are tested, and then give way to the long run.
TESTED_YEARS, HANDOVER_YEARS = 15, 20
_TREND_YEARS = TESTED_YEARS + HANDOVER_YEARS
LENT_SHARE = 0.5
# Draws choose the member, and serve its trend by age if it has one, its level and its cohorts.
_ROWS = 4
_LEAST_VARIANCE = 1e-16
_MAX_STEPS, _SETTLED = 50, 1e-10
# An annuity depends on each year's step in about this proportion. It has a length of 1.
_LIFETIME = np.arange(20, 0, -1) / np.linalg.norm(np.arange(21))
# An annuity at 65 correlates with the choice of member, the drift's error and the steps by about 0,
# 0.53 and 0.85 under Lee-Carter, and 0.40, 0.72 and 0.57 here. These angles make up the gap.
_TO_TREND, _TO_MEMBER = np.radians([23.0, 29.0])


def trend_since(trend: Floats, skipped: int, years: int = _TREND_YEARS) -> Floats:
    """A trend is the yearly changes in ln m by age, and then a column of the long-run pace.

    This gives so many years of one, from a later start. Its last change serves any later year.
    """
    changes = trend[:, :-1].take(skipped + np.arange(years), axis=1, mode="clip")
    return np.hstack([changes, trend[:, -1:]])


class Outlook:
    """A blend's ln m by age and year. The variance is the members' mean, plus that between them.

    Attributes:
        shocked: Any shock years that end the data, without their excess.
        central: The projected years.
        spread: The standard deviation of the underlying rate.
        observed_spread: That of the rate that will be observed.
        scale: What a scenario's departure from `central` is multiplied by, to have `spread`.
        departures: Each member's central departure, and last a block of 0.
    """

    def __init__(self, blend: "Blend", horizon: int) -> None:
        fit, graduation = blend.long_run.fit, blend.graduation
        shocks = last_shocks(fit.year_weights)
        long_term, fade = blend.projection.long_term, blend.projection.excess_fade
        paths, pace = blend.centres(horizon)
        central = _handed_over(paths.mean(axis=0), pace)
        if long_term is not None:
            base = shocks - last_idle(fit.year_weights)
            central[:, base + 1 :] = converged(central[:, base:], fit.ages, long_term)
        self.shocked, self.central = np.split(central[:, 1:], [shocks], axis=1)
        if shocks and fade is not None:
            excess = graduation.observed[:, -1] - self.shocked[:, -1]
            self.central += remaining(excess, fade, horizon)
        paths = paths - (paths[..., [blend.settled]] - paths[..., :1])
        within = np.mean([each.spread(horizon) ** 2 for each in blend.members.values()], axis=0)
        # Lee-Carter is too sure of ages whose bx is near 0, so all ages take its mean growth.
        growth = np.diff(np.mean(blend.long_run.spread(horizon) ** 2, axis=0))
        variance = _handed_over(within + paths[..., -horizon:].var(axis=0), growth)
        # A lognormal with the variance of Poisson deaths, which stays finite where they are few.
        chance = np.log1p(1 / np.maximum(graduation.exposure[:, None] * np.exp(self.central), 0.1))
        self.spread, self.observed_spread = (
            np.exp(graduation.smoother @ np.log(each) / 2)
            for each in (np.maximum(variance, _LEAST_VARIANCE), variance + chance)
        )
        departures = _handed_over(paths - paths.mean(axis=0), np.zeros(1))[..., -horizon:]
        unscaled = np.maximum(within + departures.var(axis=0), _LEAST_VARIANCE)
        self.scale = self.spread / np.sqrt(unscaled)
        self.departures = np.concatenate([departures, np.zeros((1, *self.central.shape))])


@dataclass(frozen=True, eq=False, kw_only=True)
class Scenarios(Indices):
    """Each path follows one member. kt and gc are departures from that member's own centre."""

    member: Ints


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
        members: By their labels among the fit's inner fits.
        from_observed: For each member, whether it starts from the smoothed observed rates.
        lent: Other populations' trend, which gives part of every member's change.
        settled: In how many of any last shock years the members have not drifted apart.
    """

    members: dict[str, Projector]
    from_observed: list[bool]
    long_run: Projector
    graduation: Graduation
    lent: Floats | None
    projection: Projection
    settled: int = 0
    _outlooks: dict[int, Outlook] = field(default_factory=dict, init=False, repr=False)

    def own_trend(self) -> Floats:
        """What it would lend to another population, from the last year of full weight on."""
        paths, pace = replace(self, lent=None).centres(_TREND_YEARS)
        return np.hstack([np.diff(paths.mean(axis=0))[:, :_TREND_YEARS], pace])

    def outlook(self, horizon: int) -> Outlook:
        if horizon not in self._outlooks:
            self._outlooks[horizon] = Outlook(self, horizon)
        return self._outlooks[horizon]

    @cached_property
    def past(self) -> Floats:
        """ln m in the data years. Shock years lose their excess, unless the forecast carries it."""
        past, weights = self.graduation.observed.copy(), self.long_run.fit.year_weights
        shocks = last_shocks(weights)
        if self.projection.excess_fade is not None:
            return past
        spanned = past[:, -len(weights) :]  # from the first year of full weight
        drift = (spanned[:, -1 - shocks] - spanned[:, 0]) / (len(weights) - 1 - shocks)
        spanned[:] = underlying(spanned, weights, drift)
        if shocks:
            past[:, -shocks:] = self.outlook(1).shocked
        return past

    def mean(self, horizon: int) -> Floats:
        mean: Floats = self.outlook(horizon).central.mean(axis=0, keepdims=True)
        return mean - float(self.graduation.observed.mean())

    def covariance(self, horizon: int) -> Floats:
        """As if all ages moved together, so that a bound is the mean of the ages' bounds."""
        variance: Floats = self.outlook(horizon).spread.mean(axis=0)[:, None, None] ** 2
        return variance

    def describe(self, index: int) -> dict[str, str | float]:
        return {"process": f"the mean of {len(self.members)} members"}

    @cached_property
    def lightest_first(self) -> Ints:
        """The members in order of the deaths that they forecast, so a higher draw is heavier."""
        log_mx = self.centres(TESTED_YEARS)[0].mean(axis=-1)
        return np.argsort(log_mx @ self.graduation.deaths, kind="stable")

    def centres(self, horizon: int) -> tuple[Floats, Floats]:
        """Each member's ln m from the last year of full weight on, and the long-run pace."""
        graduation, shocks = self.graduation, last_shocks(self.long_run.fit.year_weights)
        pace = graduation.without_rises(np.diff(_from_base(self.long_run, 2))[:, -1:])
        own = np.array([_from_base(member, horizon) for member in self.members.values()])
        starts, changes = own[..., :1], graduation.without_rises(own - own[..., :1])
        starts = graduation.smoother @ starts
        starts[self.from_observed] = graduation.observed[:, [-1 - shocks]]
        if self.lent is not None:
            lent = trend_since(self.lent, 0, shocks + horizon)
            changes[..., 1:] += LENT_SHARE * (lent[:, :-1].cumsum(axis=1) - changes[..., 1:])
            pace = pace + LENT_SHARE * (lent[:, -1:] - pace)
        return starts + changes, pace


@dataclass(frozen=True, eq=False)
class Blended(Projector):
    """A blend's rates. Its paths are whole scenarios, so its process needs none of its own."""

    period: Blend  # type: ignore[assignment]

    def draws(self, horizon: int) -> tuple[int, int]:
        return _ROWS, max(member.draws(horizon)[1] for member in self.period.members.values())

    @cached_property
    def histories(self) -> list[History]:
        """The long-run member's level, and the first cohort effect that a member has."""
        [level] = self.period.long_run.histories
        cohorts = [each.histories[1] for each in self.period.members.values() if each.cohort]
        return [_Rotated(level.steps, level.years, level.next_year), *cohorts[:1]]

    def paths(self, normals: Floats) -> Scenarios:
        """The first draw chooses a member, each as likely. A draw of just 0 chooses their mean."""
        blend, count, lead = self.period, len(self.period.members), normals.shape[:-2]
        normals, pending = normals.reshape(-1, *normals.shape[-2:]), self.draws(0)[1] - 1
        horizon = normals.shape[-1] - 1 - pending
        cuts = [NormalDist().inv_cdf(place / count) for place in range(1, count)]
        chosen = blend.lightest_first[np.searchsorted(cuts, normals[:, 0, 0])]
        kt = np.zeros((len(normals), 1, horizon))
        gc = np.zeros((len(normals), len(self.fit.ages) + pending + horizon))
        for place, member in enumerate(blend.members.values()):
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

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        blend, horizon = self.period, indices.kt.shape[-1]
        rows, ahead = np.broadcast_arrays(*self._positions(ages, years, horizon))
        outlook = blend.outlook(horizon)
        eta = centre = outlook.central[rows, ahead]
        if isinstance(indices, Scenarios) and indices.gc is not None:
            loadings = np.array([each.fit.parameters.bx[:, -1] for each in blend.members.values()])
            eta = loadings[:, rows].take(indices.member, axis=0, mode="clip")
            eta *= indices.kt[..., 0, :].take(ahead, axis=-1)
            eta += indices.gc.take(indices.gc.shape[-1] - horizon + ahead - rows, axis=-1)
            eta += outlook.departures[:, rows, ahead].take(indices.member, axis=0)
            eta *= outlook.scale[rows, ahead]
            eta += centre
        return self._from_jump_off(np.exp(eta if shift is None else eta + shift), rows)

    def spread(self, horizon: int, observed: bool = False) -> Floats:
        outlook = self.period.outlook(horizon)
        return outlook.observed_spread if observed else outlook.spread

    def fitted(self) -> Matrix:
        return self._as_fitted(np.exp(self.period.past))

    def for_one_year(self, unseen: float = 0.0) -> Self:
        members = {label: each.for_one_year(unseen) for label, each in self.period.members.items()}
        settled = max(last_shocks(self.fit.year_weights) - int(unseen), 0)
        return replace(self, period=replace(self.period, members=members, settled=settled))

    def moved_on(self, indices: Indices) -> Fit:
        """Each member takes the path's departure from the centre as its own."""
        fit, blend, horizon = self.fit, self.period, indices.kt.shape[-1]
        rates = self.rates(indices).values
        ratio = rates / self.rates(self.central(horizon)).values
        inner = {
            label: member.moved_on(likeliest_path(member, ratio, blend.graduation.exposure))
            for label, member in (blend.members | {"long_run": blend.long_run}).items()
        }
        added = np.log(ratio) + blend.outlook(horizon).central
        smooth = Parameters.of_surface(np.hstack([fit.parameters.predictor(), added]))
        return replace(fit.extended(smooth, rates), inner=inner)


def likeliest_path(projector: Projector, ratio: Floats, exposure: Floats) -> Indices:
    """The posterior mode, given Poisson deaths at this ratio to the first projected years' rates.

    ln m is linear in a path's standard normals, so each one's effect is that of a unit draw.
    """
    shape = projector.draws(ratio.shape[1])
    size = shape[0] * shape[1]
    units = np.vstack([np.zeros(size), np.eye(size)]).reshape(-1, *shape)
    mx = projector.rates(projector.paths(units)).values
    central = (exposure[:, None] * mx[0]).ravel()
    effects, draws = np.log(mx[1:] / mx[0]).reshape(size, -1), np.zeros(size)
    for _ in range(_MAX_STEPS):
        expected = central * np.exp(draws @ effects)
        curvature = effects * expected @ effects.T + np.eye(size)
        step = np.linalg.solve(curvature, effects @ (central * ratio.ravel() - expected) - draws)
        largest = np.abs(step @ effects).max()
        draws += step / max(largest, 1)
        if largest < _SETTLED:
            return projector.paths(draws.reshape(shape))
    raise MortxlError("The indices of the added years did not converge. Check their deaths.")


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

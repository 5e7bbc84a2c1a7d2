"""Solvency II's standard formula for life risks and its risk margin.

The shocks are those of Regulation 2015/35, articles 136-138 and 143.
In run-off, the capital at each later time is for those who reach it on the best estimate, shocked
only from then on, and valued on forward rates.
"""

from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import collecting
from mortxl.models.misestimation import misestimation_sd
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.liability import Pensions
from mortxl.rates.mortality import Mortality
from mortxl.rates.survival import Interpolation, Lives, add_for_a_year
from mortxl.risk.couples import scheme_run_off
from mortxl.risk.distribution import Risk, misestimation, risk_of
from mortxl.risk.payoffs import Sample
from mortxl.valuation.interest import Interest, discount
from mortxl.valuation.liability import Liability

_LONGEVITY, _MORTALITY, _CATASTROPHE = 0.8, 1.15, 0.0015
_RISKS = ("longevity", "mortality", "catastrophe")
_CORRELATIONS = np.array([[1, -0.25, 0], [-0.25, 1, 0.25], [0, 0.25, 1]])
_MOST_LIVES = 20_000
Regime = Literal["eu_2015", "eu_2027", "uk"]
# The cost of capital, the taper and its floor: from Regulations 2015/35 and 2026/269, and from
# SI 2023/1347.
_REGIMES = {"eu_2015": (0.06, 1.0, 0.0), "eu_2027": (0.0475, 0.96, 0.5), "uk": (0.04, 0.9, 0.25)}


@dataclass(frozen=True)
class CostOfCapital:
    """What a year's capital costs.

    Attributes:
        regime: eu_2015 is 6%. eu_2027, from 30 January 2027, is 4.75% with a taper of 0.96 and a
            floor of 0.5. uk is 4% with 0.9 and 0.25.
        cost_of_capital: Your own yearly rate, in place of a regime.
        taper: With your own rate, the capital at time t is weighted by taper^t. Blank is 1.
        floor: The least that this weight can be. Blank is 0.
    """

    regime: Regime | None = None
    cost_of_capital: float | None = None
    taper: float | None = None
    floor: float | None = None

    def margin(self, scr: Floats, interest: Interest) -> float:
        """`scr` is the capital at times 0, 1 and so on. Each year's cost falls at its end."""
        rate, taper, floor = self._terms()
        times = np.arange(float(len(scr)))
        return float(rate * np.maximum(taper**times, floor) * scr @ discount(interest, times + 1))

    def _terms(self) -> tuple[float, float, float]:
        own = {name: v for name, v in vars(self).items() if name != "regime" and v is not None}
        if self.regime:
            if own:
                raise MortxlError(f"regime sets {next(iter(own))}. Give one or the other.")
            return _REGIMES[self.regime]
        if self.cost_of_capital is None:
            first, second, third = (Option("regime", name) for name in _REGIMES)
            either = "regime is needed. Add ", first, ", ", second, " or ", third
            raise MortxlError(*either, ", or give your own cost_of_capital.")
        for name, value in own.items():
            if not 0 <= value <= 1:
                raise MortxlError(
                    Option(name, f"{value:g}"), " must be from 0 to 1, or 0% to 100%."
                )
        return self.cost_of_capital, own.get("taper", 1.0), own.get("floor", 0.0)


def standard_formula(
    liability: Liability[Any], mortality: Mortality | Basis, settings: dict[str, Any]
) -> Risk:
    """For each case: its value, the rise under each shock, and their combination."""
    base, rises = _today(liability, mortality)
    value, scr = base.sum(axis=-1), _combined(rises)
    figures = {"capital": scr / np.where(value > 0, value, 1), "scr": scr, "central": value}
    figures |= dict(zip(_RISKS, rises, strict=True))
    if isinstance(liability, Pensions):
        figures |= misestimation(misestimation_sd(liability.members, liability.basis))
    return risk_of(liability, figures, settings)


def capital_run_off(
    liability: Liability[Any], mortality: Mortality | Basis, settings: dict[str, Any]
) -> Risk:
    """The best estimate and the standard formula's capital at each whole year from now."""
    if isinstance(liability, Pensions):
        sample = Sample.of(liability, _MOST_LIVES)
        with collecting(passed_on=False):
            values, rises = scheme_run_off(sample, (_LONGEVITY, _MORTALITY), _CATASTROPHE)
        settings = settings | sample.note
    else:
        assert isinstance(mortality, Mortality)
        values, rises = _run_off(liability, mortality)
    years = len(np.trim_zeros(values, "b")) or 1
    columns = {"time": np.arange(float(years)), "best_estimate": values[:years]}
    scr = _combined(rises[:, :years])
    columns["scr"] = np.where(scr > 1e-12 * values[:years], scr, 0.0)  # any less is rounding
    return Risk(columns, layout="simulation", settings=liability.settings | settings)


def _today(liability: Liability[Any], mortality: Mortality | Basis) -> tuple[Floats, Floats]:
    """Each policy's value, and for each shock and case the sum of the policies' rises."""
    base = liability.policy_values(mortality)
    shocks = [mortality.scaled(_LONGEVITY), mortality.scaled(_MORTALITY)]
    shocks.append(mortality.with_extra(_CATASTROPHE))
    with collecting(passed_on=False):  # the rates are judged as they were given
        changes = np.array([liability.policy_values(each) - base for each in shocks])
    return base, np.maximum(changes, 0).sum(axis=-1)


def _combined(rises: Floats) -> Floats:
    scr: Floats = np.sqrt(np.einsum("ic,ij,jc->c", rises, _CORRELATIONS, rises))
    return scr


def _run_off(liability: Liability[Any], mortality: Mortality) -> tuple[Floats, Floats]:
    """By time: the value, and its rise under each shock from then on."""
    base, today = _today(liability, mortality)
    if len(base) > 1:
        raise MortxlError(Option("show", "run_off"), " is for one age or for members. Give one.")
    values, rises = [base.sum()], [today[:, 0]]
    given = {each.name: getattr(mortality, each.name) for each in fields(mortality)}
    shocks = (_LONGEVITY, 0.0), (_MORTALITY, 0.0), (1.0, _CATASTROPHE)
    with collecting(passed_on=False):
        for time in range(1, int(liability.cashflows(mortality).times.max(initial=0)) + 1):
            values.append(liability.value(mortality, time)[0])
            shocked = (_ShockedFrom(**given, time=time, factor=f, extra=e) for f, e in shocks)
            rises.append(np.array([liability.value(s, time)[0] for s in shocked]) - values[-1])
    return np.array(values), np.maximum(np.transpose(rises), 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class _ShockedFrom(Mortality):
    """From `time` on, q is times a factor, and has an extra for twelve months."""

    time: int
    factor: float
    extra: float

    def lives(self, ages: Floats, *more: Any, **named: Any) -> Lives:
        central = super().lives(ages, *more, **named)
        shocked = Mortality.lives(self.scaled(self.factor), ages, *more, **named)
        if self.extra and self.time < shocked.span - 1:
            add_for_a_year(shocked.qx[..., self.time :], ages, self.extra)
        return _Spliced(**vars(central), later=shocked, time=self.time)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Spliced(Lives):
    """Lives who reach `time` then survive as the `later` lives do."""

    later: Lives
    time: int

    def survival(self, times: Floats, fractional: Interpolation = "udd") -> Floats:
        own = super().survival(np.minimum(times, self.time), fractional)
        ahead = self.later.survival(np.maximum(times, self.time), fractional)
        start = self.later.survival(np.array([float(self.time)]), fractional)
        return own * np.where(times > self.time, ahead / np.where(start > 0, start, 1.0), 1.0)

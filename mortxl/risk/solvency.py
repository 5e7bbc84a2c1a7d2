"""Solvency II's standard formula for life risks and its risk margin.

The shocks are those of Regulation 2015/35, articles 136-138 and 143.
In run-off, the capital at each later time is for those who reach it on the best estimate, shocked
only from then on, and valued on forward rates.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, check_range
from mortxl.core.limits import MAX_AGES
from mortxl.core.results import collecting
from mortxl.models.misestimation import misestimation_sd
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import CohortRates
from mortxl.pensions.liability import Pensions
from mortxl.rates.mortality import Mortality
from mortxl.rates.survival import Interpolation, Lives, add_for_a_year
from mortxl.risk.distribution import Risk, misestimation, risk_of
from mortxl.risk.payoffs import Payoffs, Sample
from mortxl.valuation.interest import Interest, discount
from mortxl.valuation.liability import Liability

_LONGEVITY, _MORTALITY, _CATASTROPHE = 0.8, 1.15, 0.0015
_RISKS = ("longevity", "mortality", "catastrophe")
_CORRELATIONS = np.array([[1, -0.25, 0], [-0.25, 1, 0.25], [0, 0.25, 1]])
_MOST_LIVES, _LIVES_AT_ONCE, _YEARS = 20_000, 2000, 2 * MAX_AGES
# A catastrophe touches two years from its start, so those that start three apart share a valuation.
_APART = 3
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
            check_range(name, value, 0, 1, "It must be from 0 to 1, or 0% to 100%.")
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
        sample = Sample(liability, _MOST_LIVES)
        with collecting(passed_on=False):
            values, rises = _scheme_run_off(sample)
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
    given, (times, _) = vars(mortality), liability.cashflows(mortality)
    shocks = (_LONGEVITY, 0.0), (_MORTALITY, 0.0), (1.0, _CATASTROPHE)
    with collecting(passed_on=False):
        for time in range(1, int(np.max(times, initial=0)) + 1):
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


def _scheme_run_off(sample: Sample) -> tuple[Floats, Floats]:
    """By time: a scheme's value, and its rise under each shock from then on.

    A couple is then in one of three living states: both, the member alone, or the spouse alone. A
    shock counts only for the states whose value it raises. A life's rows are one policy.
    """
    central, lives = sample.stream.mortality, np.flatnonzero(sample.weights)
    scaled = [central.scaled(factor, factor) for factor in (_LONGEVITY, _MORTALITY)]
    struck = [
        replace(central, next_year_extra=_CATASTROPHE, extra_years=range(start, _YEARS, _APART))
        for start in range(_APART)
    ]
    values, rises = np.zeros(_YEARS), np.zeros((len(_RISKS), _YEARS))
    for start in range(0, len(lives), _LIVES_AT_ONCE):
        some = lives[start : start + _LIVES_AT_ONCE]
        # The change in what the member is paid, and in what her spouse is while both are alive.
        own, joint = np.zeros((2, len(rises), len(some), _YEARS))
        has_spouse = np.zeros((len(some), _YEARS))
        for payoffs in sample.payoffs(some):
            at, years = np.searchsorted(some, payoffs.life), payoffs.schedule.years
            value, changes = _changes(payoffs, scaled, struck)
            weights = sample.weights[payoffs.life, None]
            values[:years] += (value * weights).sum(axis=0)
            changes *= weights
            lives_here, places = np.unique(at, return_inverse=True)
            adding = 1.0 * (places == np.arange(len(lives_here))[:, None])
            own[:, lives_here, :years] += adding @ changes[0]
            joint[:, lives_here, :years] += adding @ changes[1]
            rises[:, :years] += np.maximum(changes[2], 0).sum(axis=1)
            paid = (payoffs.spouse + payoffs.spouse_of_retired).sum(axis=1) > 0
            living = payoffs.yearly_survival[1, :, :years] * paid[:, None]
            np.maximum.at(has_spouse[:, :years], at, living)
        rises += np.maximum(own * has_spouse + joint, 0).sum(axis=1)
        rises += (np.maximum(own, 0) * (1 - has_spouse)).sum(axis=1)
    factors = sample.stream.entitled.basis.discount(np.arange(float(_YEARS)))
    # A sample's value is made that of the whole scheme.
    scale = sample.values.sum() / (values[0] or 1.0) / factors
    return values * scale, rises * scale


def _changes(
    payoffs: Payoffs, scaled: list[CohortRates], struck: list[CohortRates]
) -> tuple[Floats, Floats]:
    """Each member's expected present value from each time on, and its changes.

    They have shape (3, shocks, members, years), and are in what is paid to the member, to a spouse
    whose member is still alive, and to a widow. Each allows for the chance of that state.
    """
    years = payoffs.schedule.years
    sums, chances = _by_year(payoffs)
    ahead = _given_alive(sums, chances)
    shocked = [_given_alive(*_by_year(replace(payoffs, mortality=each))) for each in scaled]
    shocked.append(np.zeros(ahead.shape))
    for start, each in enumerate(struck):
        first, reached = _by_year(replace(payoffs, mortality=each))
        two_years = first[..., :-2] + first[..., 1:-1] + reached[..., 2:] * ahead[..., 2:]
        shocked[-1][..., start:years:_APART] = _over(two_years, reached[..., :-2])[
            ..., start::_APART
        ]
    changes = (np.array(shocked) - ahead)[..., :years].swapaxes(0, 1)
    member, retired, spouse, both, of_retired = changes
    alive, has_retired, spouse_alive = chances[:3, :, :years]
    to_member = alive * (member + retired)
    beside = alive * spouse_alive * (spouse + both + of_retired)
    to_widow = spouse_alive * ((1 - alive) * spouse + (has_retired - alive) * of_retired)
    return (ahead * chances).sum(axis=0)[:, :years], np.array([to_member, beside, to_widow])


def _by_year(payoffs: Payoffs) -> tuple[Floats, Floats]:
    """For each kind of payoff, each year's expected sum, and its lives' survival to that year."""
    schedule, (alive, spouse) = payoffs.schedule, payoffs.survival
    retires, (his, hers) = payoffs.at_retirement(alive), payoffs.yearly_survival
    sums = np.zeros((5, *his.shape))

    def yearly(amounts: Floats, chance: Floats) -> Floats:
        shape = len(amounts), schedule.years, schedule.frequency
        found: Floats = np.einsum("myf,myf->my", amounts.reshape(shape), chance.reshape(shape))
        return found

    sums[0, :, :-2] = yearly(payoffs.member, alive)
    sums[1, :, :-2] = yearly(payoffs.retired, np.broadcast_to(retires, alive.shape))
    if schedule.has_spouse:
        sums[2, :, :-2] = yearly(payoffs.spouse, spouse)
        sums[3, :, :-2] = yearly(payoffs.both, alive * spouse)
        sums[4, :, :-2] = yearly(payoffs.spouse_of_retired, spouse) * retires
    retired = np.maximum(his, retires)  # survival stops mattering at retirement
    return sums, np.array([his, retired, hers, his * hers, retired * hers])


def _given_alive(sums: Floats, chances: Floats) -> Floats:
    """The present value of all that is paid from each year on, if its lives reach that year."""
    return _over(np.cumsum(sums[..., ::-1], axis=-1)[..., ::-1], chances)


def _over(amounts: Floats, chances: Floats) -> Floats:
    given: Floats = amounts / np.where(chances > 0, chances, 1.0)
    return given

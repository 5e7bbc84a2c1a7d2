"""A scheme's run-off: along each path of mortality, and with each life's own date of death."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import warn
from mortxl.forecast.history import span
from mortxl.forecast.simulation import Draws, rates_since
from mortxl.forecast.streams import Stream, normals
from mortxl.models.misestimation import misestimation_sd
from mortxl.pensions.assumptions import Basis, SexRates
from mortxl.pensions.cohort_rates import ROLES
from mortxl.pensions.liability import Pensions
from mortxl.pensions.stream import PaymentStream
from mortxl.rates.life_tables import Cohorts
from mortxl.rates.matrix import Matrix
from mortxl.risk.cohort_sums import MOST_LIVES, CohortSums, Mover
from mortxl.risk.distribution import Risk, misestimation
from mortxl.risk.driver import CELL_WORK, Simulation, Task, batch_size
from mortxl.risk.fitted_rates import FittedRates, forecasts_in, rates_settings
from mortxl.risk.forecast import Forecast
from mortxl.risk.payoffs import Payoffs, Sample, lifetime_draws, over_run_off, own_deaths
from mortxl.risk.valuer import Valuer

# For a fit in the men's rates (0) or the women's (1), its rates on the paths of these numbers.
JointPaths = dict[tuple[int, Forecast], Callable[[range], Matrix]]
# A scheme of up to so many lives is valued in full on every path.
_FEW_LIVES = 50
# Every batch has some fixed work, which this many paths make a small cost.
_FEWEST_PATHS = 25
# A correlation from fewer steps than this is mostly noise.
_FEWEST_SHARED = 8


def simulate_pensions(scheme: Pensions, correlation: float | None, simulation: Simulation) -> Risk:
    """The distribution of the present value of what the scheme pays.

    Figures that start with trend_ are those of each path's expected value, which is all the risk
    that a very large scheme has. chance_sd is what individual deaths add. Rates that are no fit
    stay as they are.
    """
    basis, paths, seed = scheme.basis, simulation.runs, simulation.seed
    if not (valuers := {each: Valuer(each, scheme) for each in forecasts_in(basis)}):
        raise MortxlError(
            "A simulation needs a fit, and this basis holds only rates. Give PENSION_BASIS the "
            "fits, or MORT_REBASE(fit, rates) to keep your own rates."
        )
    years = max(len(each.years) for each in valuers.values())
    joint, said = _joint_paths(basis, valuers, correlation, seed)
    sample = Sample(scheme, MOST_LIVES)
    figures = {"central": sample.values.sum(keepdims=True)}

    def run(task: Task, cells: int, more_work: float = 0.0) -> Floats:
        size = max(batch_size(cells / 4), _FEWEST_PATHS)
        return simulation.run(task, size, cells * CELL_WORK + more_work)[0]

    if np.count_nonzero(sample.values) <= _FEW_LIVES:
        task = partial(_in_full, joint, scheme, sample.labels, seed)
        expected, paid = np.hsplit(run(task, 2 * scheme.cells(years)), 2)
    else:
        sums = CohortSums(sample)
        movers = [_mover(sums, basis, sex, valuers[forecast]) for sex, forecast in joint]
        cells = sums.flows.size + sum(valuers[forecast].rate_cells() for _, forecast in joint)
        changes = run(partial(_by_cohort, joint, sums, movers), cells, sample.work)
        expected = figures["central"] + changes
        paid = expected + own_deaths(sample, over_run_off, paths, seed)
    if sd := misestimation_sd(scheme.members, basis):
        # Named after the effects, so that books share this error only if they share the fit.
        fits = " ".join(sorted({f"{each.effects.sum():.6f}" for each in basis.ratings if each}))
        error = normals(seed, range(paths), (1, 1), Stream.COEFFICIENTS, fits)[..., 0]
        expected, paid = np.exp(sd / figures["central"] * error) * [expected, paid]
    figures |= simulation.summary(paid, expected) | misestimation(sd)
    _check_rates(basis)
    for forecast, valuer in valuers.items():
        forecast.check_paths(valuer.horizon)
    settings = {"paths": paths, "seed": seed, "correlation": said, **sample.note}
    settings |= rates_settings(basis, simulated=True)
    return simulation.result(scheme, figures, settings, paid, expected)


def _in_full(
    joint: JointPaths, scheme: Pensions, labels: Ints, seed: int, paths: range
) -> Iterator[Floats]:
    """Shape (paths, 2): each path's expected value, and the value of what it pays."""

    def simulated(sex: int, rates: SexRates) -> SexRates:
        if not isinstance(rates, FittedRates):
            return rates
        own = rates.forecast
        return Cohorts(joint[sex, own](paths), own.path_closure, own.conversion).rates

    male, female = (r.changed(partial(simulated, sex)) for sex, r in enumerate(scheme.basis.by_sex))
    basis = replace(scheme.basis, male_rates=male, female_rates=female)
    stream, values = PaymentStream.of(scheme.members, basis).whole(), np.zeros((len(paths), 2))
    for schedule in stream.schedules(len(paths)):
        payoffs = Payoffs.of(stream, schedule)
        draws = lifetime_draws(seed, paths, labels[payoffs.life])
        values[:, 0] += payoffs.value(*payoffs.survival).sum(axis=1)
        values[:, 1] += over_run_off(payoffs)(draws).sum(axis=0)
    yield values


def _by_cohort(
    joint: JointPaths, sums: CohortSums, movers: list[Mover], paths: range
) -> Iterator[Floats]:
    """The change in the expected value on each path, from cash flows summed by cohort."""
    simulated = (forecast.on_path(rates(paths)) for (_, forecast), rates in joint.items())
    yield sums.change(len(paths), zip(movers, simulated, strict=True))


def _mover(sums: CohortSums, basis: Basis, sex: int, valuer: Valuer) -> Mover:
    """For one sex's lives, in the roles in which they have this fit's rates."""
    rates = basis.by_sex[sex]
    by_role = (rates.given.get(role, rates.retired) for role in ROLES)
    used = np.array([getattr(each, "forecast", None) is valuer.forecast for each in by_role])
    return Mover(sums, valuer.mortality, used[:, None, None] & (sums.female == sex))


def _check_rates(basis: Basis) -> None:
    fixed = [
        f"{sex} {role}"
        for sex, rates in zip(("men's", "women's"), basis.by_sex, strict=True)
        for role, each in rates.given.items()
        if not isinstance(each, FittedRates)
    ]
    if fixed:
        warn(f"These rates are no fit, so they are the same on every path: {', '.join(fixed)}.")
    his, hers = (sex.retired.values for sex in basis.by_sex)
    one_level = basis.levels.male_percent == basis.levels.female_percent
    if one_level and np.array_equal(his, hers, equal_nan=True):
        warn("Men and women, spouses included, are valued on the same rates.")


def _joint_paths(
    basis: Basis, valuers: dict[Forecast, Valuer], correlation: float | None, seed: int
) -> tuple[JointPaths, float | str]:
    """The fits' paths and their correlation: as in the years that they share, unless stated."""
    own = {each: Draws.of(each.projector, seed) for each in valuers}
    shared = reduce(np.intersect1d, (each.histories[0].years for each in own.values()))
    data = {each.projector.core.fit.fingerprint for each in own}
    if correlation is not None:
        _check_alike([*own], correlation)
    elif len(shared) < _FEWEST_SHARED and len(data) > 1:
        correlation = 1.0
        warn(
            f"The fits share {len(shared)} yearly steps, too few to measure their correlation, "
            f"so it is taken as 1. Fit {_FEWEST_SHARED + 1} or more of the same years, or "
            "give the option correlation."
        )
    else:
        spans = {tuple(each.histories[0].years_used) for each in own.values()}
        own = {each: draws.within(shared) for each, draws in own.items()}
        if len(spans) > 1:
            warn(
                f"The fits have different years. They are correlated as in {span(shared)}, so "
                "these are not the paths of MORT_PATHS. For those, fit the same years."
            )
    lead, joint = next(iter(own.values())), JointPaths()
    for sex, rates in enumerate(basis.by_sex):
        for fit in (r.forecast for r in rates.given.values() if isinstance(r, FittedRates)):
            draws = own[fit]
            if correlation is not None:
                draws = replace(draws, lead=lead, correlation=correlation if sex else 1.0)
            joint[sex, fit] = partial(_rates_on, valuers[fit], draws)
    return joint, f"as in {span(shared)}" if correlation is None else correlation


def _rates_on(valuer: Valuer, draws: Draws, paths: range) -> Matrix:
    projector = valuer.forecast.projector
    indices = projector.simulated(valuer.horizon, partial(draws, paths))
    return rates_since(projector, indices, valuer.years.start)


def _check_alike(forecasts: list[Forecast], correlation: float) -> None:
    if not -1 <= correlation <= 1:
        raise MortxlError(f"correlation={correlation:g} must be from -1 to 1, as in 0.9 or 90%.")
    first, cores = forecasts[0].fit, [each.projector.core for each in forecasts]
    if first.specification.holds_correlation and correlation != 1:
        raise MortxlError(
            f"correlation is not for {first.specification.title}, whose fits hold their own. "
            "Leave it out."
        )
    kinds = [(each.fit.model, len(each.kt), each.fit.last_year) for each in cores]
    if other := next((kind for kind in kinds if kind != kinds[0]), None):
        raise MortxlError(
            f"One fit is {kinds[0][0]} to {first.last_year}, and another is {other[0]} to "
            f"{other[2]}. A stated ",
            Option("correlation"),
            " needs the same model, indices and last year. Leave it out.",
        )

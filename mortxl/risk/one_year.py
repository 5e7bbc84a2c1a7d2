"""The one-year value at risk, after Richards, Currie and Ritchie (2014).

Each run simulates next year's deaths, adds them to the data, refits the model and its time series,
and values on the new central projection, at the same ages and on the same date as before. Any years
between the data and the valuation follow the central forecast.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import repeat
from typing import Any

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame
from mortxl.core.results import warn
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.projector import Indices, Projector, into_rates
from mortxl.forecast.simulation import Draws, binomial, rates_since, simulated_indices
from mortxl.forecast.streams import BLOCK, Stream, generator
from mortxl.forecast.timeseries.random_walk import RandomWalk
from mortxl.forecast.underlying import ordinary
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.models.misestimation import misestimation_sd
from mortxl.models.refit import Refitter, refit
from mortxl.pensions.liability import Pensions
from mortxl.rates.adjust import scaled
from mortxl.rates.kinds import convert, q_from_m
from mortxl.rates.matrix import Matrix
from mortxl.risk.cohort_sums import MOST_LIVES, CohortSums, Mover
from mortxl.risk.distribution import Risk, capital_amount, misestimation
from mortxl.risk.driver import CELL_WORK, Simulation, batch_size, check_kept
from mortxl.risk.forecast import Forecast
from mortxl.risk.payoffs import Sample, over_one_year, own_deaths
from mortxl.risk.refits import fitted_data, pinned, refit_work, reprojected
from mortxl.risk.valuer import Valuer


def value_at_risk(valuer: Valuer, deaths: Matrix, exposure: Matrix, simulation: Simulation) -> Risk:
    """`capital` is the 99.5% Harrell-Davis quantile of the new values over their mean, less 1.

    It is always for one more year of data, whatever the date of the valuation.
    """
    forecast, liability, seed = valuer.forecast, valuer.liability, simulation.seed
    year = NextYear(forecast, deaths, exposure, seed)
    revised = partial(_Revisions, year, forecast.projector.for_one_year(), valuer.years)
    if isinstance(liability, Pensions):
        sample = Sample(liability, MOST_LIVES)
        central, sums = sample.values.sum(keepdims=True), CohortSums(sample)
        measure = partial(_by_cohort, forecast, sums, Mover(sums, valuer.mortality), central)
        trend, failed = revised(measure).run(simulation, valuer.rate_cells() + sums.flows.size)
        values = trend + own_deaths(sample, over_one_year, len(trend), seed)
        figures, settings = simulation.summary(values, trend), forecast.settings() | sample.note
        figures |= misestimation(misestimation_sd(liability.members, liability.basis))
    else:
        central, trend = valuer.central, None
        check_kept(simulation.runs, len(central), "ages")
        values, failed = revised(valuer.on_rates).run(simulation, valuer.cells(whole=True))
        figures, settings = simulation.summary(values), valuer.settings
        figures["capital_amount"] = capital_amount(figures)
    first = {name: figures.pop(name) for name in ("capital", "capital_se", "capital_amount")}
    figures = first | {"failed": np.full(len(central), float(failed)), "central": central} | figures
    _check_centre(figures)
    forecast.check_paths(None)
    runs = {"refits": simulation.runs, "seed": seed, "simulated_year": forecast.fit.last_year + 1}
    return simulation.result(liability, figures, runs | settings, values, trend)


def _by_cohort(
    forecast: Forecast, sums: CohortSums, mover: Mover, central: Floats, rates: Matrix
) -> Floats:
    return central + sums.change(len(rates.values), [(mover, forecast.on_path(rates))])


def _check_centre(figures: dict[str, Floats]) -> None:
    """Capital leaves out any move that every refit shares, so a large one is pointed out."""
    mean, central = figures["mean"], figures["central"]
    allowed = np.maximum(4 * figures["mean_se"], figures["capital"] * mean / 5)
    if (moved := (np.abs(mean - central) > allowed + 1e-9 * mean) & (central > 0)).any():
        warn(
            f"On average a refit moves the value by {mean[moved][0] / central[moved][0] - 1:+.1%}, "
            "which capital leaves out. Compare 99.5% with central."
        )


class NextYear:
    """The year after the data.

    Attributes:
        projector: For the population whose deaths these are.
        projection: For the refits.
        lives: By age, on its 1 January. Last year's survivors are a year older, and as many enter
            at the first age as before. An age with no data last year takes its latest with any.
    """

    def __init__(self, forecast: Forecast, deaths: Matrix, exposure: Matrix, seed: int) -> None:
        self.projection, self.seed = pinned(forecast), seed
        self.experience = fitted_data(forecast.fit, deaths, exposure)
        fit = forecast.fit.specification.base_fit(forecast.fit)
        self.projector = projector_for(fit, forecast.projection).for_one_year()
        died, lived = fit.specification.own_counts(fit, deaths, exposure)
        latest = np.arange(len(died)), -1 - (lived[:, ::-1] > 0).argmax(axis=1)
        died, lived = died[latest], lived[latest]
        survivors = np.maximum(lived - died / 2, 0)
        lives = np.append(lived[0] + died[0] / 2, survivors[:-1])
        lives[-1] += survivors[-1] * fit.open_age
        self.lives: Floats = np.round(lives)

    def qx(self, indices: Indices) -> Floats:
        """The chance of death that makes the crude rate, as the fit reads it, the projected one."""
        fit = self.projector.fit
        rates = self.projector.rates(indices).values[..., 0]
        conversion = fit.specification.crude_conversion(fit.units)
        if fit.kind == "qx" and conversion == "udd":
            return rates
        return q_from_m(convert(rates, fit.kind, "mx", conversion), "udd")

    def deaths(self, runs: range) -> Floats:
        """Binomial deaths on each run's own path: shape (runs, ages)."""
        blocks = range(runs.start // BLOCK, (runs.stop - 1) // BLOCK + 1)
        paths = range(blocks.start * BLOCK, blocks.stop * BLOCK)
        qx = self.qx(simulated_indices(self.projector, 1, paths, self.seed))
        whose = str(int(self.lives.sum()))  # so that two populations' chances are independent
        randoms = (generator(self.seed, Stream.DEATHS, n, whose) for n in blocks)
        lives = np.broadcast_to(self.lives, (BLOCK, len(self.lives)))
        died = np.vstack([*map(binomial, randoms, repeat(lives), np.split(qx, len(blocks)))])
        return died[runs.start - paths.start : runs.stop - paths.start]

    def counts(self, died: Floats) -> tuple[Floats, Floats]:
        """Deaths and central exposure by age and year, with these deaths in the year added."""

        def added(past: Floats, new: Floats) -> Floats:
            past = np.broadcast_to(past, (*new.shape, past.shape[-1]))
            return np.concatenate([past, new[..., None]], axis=-1)

        deaths, exposure = self.experience.counts()
        return added(deaths, died), added(exposure, self.lives - died / 2)


@dataclass(frozen=True, eq=False)
class _Revisions:
    """A measure of the central rates in these years, once each run's deaths have revised them."""

    year: NextYear
    projector: Projector
    years: range
    measure: Callable[[Matrix], Floats]

    def run(self, simulation: Simulation, cells: int) -> tuple[Floats, int]:
        """By a step of the method's filter if it has one, and otherwise by refits."""
        year, projector, fit = self.year, self.projector, self.projector.fit
        died = year.lives * year.qx(year.projector.central(1))
        if projector.updated(died[None], (year.lives - died / 2)[None], 1) is not None:
            if held := fit.specification.held_fixed(fit):
                warn(held)
            return simulation.run(self._filtered, max(batch_size(cells), BLOCK), cells * CELL_WORK)
        expected = year.experience.with_counts(*year.counts(died))
        follows = fit.specification.follows_path(fit)
        with blame("With a year added"):
            start = projector.moved_on(projector.central(1)) if follows else fit
            refitter = Refitter.near(refit(start, expected), expected)
        work, task = refit_work(refitter, year.projection), partial(self._refitted, refitter)
        if _only_walks(refitter, year.projection) and self.years.start > fit.last_year:
            task = partial(self._walked, refitter)
        size = batch_size(max(work, cells / 10, 2000))
        return simulation.run(task, size, work * (1 + follows) + cells * CELL_WORK)

    def _filtered(self, runs: range) -> Iterator[Floats]:
        died, horizon = self.year.deaths(runs), self.years[-1] - self.projector.fit.last_year
        indices = self.projector.updated(died, self.year.lives - died / 2, horizon)
        assert indices is not None
        yield self.measure(rates_since(self.projector, indices, self.years.start))

    def _refitted(self, refitter: Refitter, runs: range) -> Iterator[Floats | str]:
        fit, counts = self.projector.fit, self.year.counts(self.year.deaths(runs))
        refits = refitter.refits(*counts)
        if fit.specification.follows_path(fit):
            drawn = cache(partial(Draws.of(self.projector, self.year.seed), runs))
            cells = map(refitter.experience.with_counts, *counts)
            refits = map(partial(self._on_own_path, drawn), range(len(runs)), cells)
        found = [reprojected(each, self.year.projection) for each in refits]
        yield from (each for each in found if isinstance(each, str))
        if rates := [self._central(each) for each in found if not isinstance(each, str)]:
            yield self.measure(replace(rates[0], values=np.stack([r.values for r in rates])))

    def _on_own_path(self, drawn: Any, place: int, cells: Experience) -> Fit | MortxlError:
        """A refit from the fit with one run's path added: the one on which its deaths are drawn."""
        path = self.projector.simulated(1, lambda shape, stream: drawn(shape, stream)[place])
        try:
            return refit(self.projector.moved_on(path), cells)
        except MortxlError as error:
            return error

    def _central(self, projector: Projector) -> Matrix:
        """A refit's central rates. The added year was projected, so it takes the jump-off too."""
        last = projector.fit.last_year
        indices = projector.central(max(self.years[-1] - last, 1))
        rates = rates_since(projector, indices, min(self.years.start, last))
        if projector.jump_off is not None:
            added = rates.values[:, last - rates.first_year, None]
            times = scaled if rates.kind == "qx" else np.multiply
            added[:] = times(added, projector.jump_off[:, None])
        return rates

    def _walked(self, refitter: Refitter, runs: range) -> Iterator[Floats | str]:
        """`_refitted` for many refits at once, whose indices are random walks."""
        fit, refits = refitter.fit, [*refitter.refits(*self.year.counts(self.year.deaths(runs)))]
        yield from (str(each) for each in refits if isinstance(each, MortxlError))
        if not (terms := [each.parameters for each in refits if isinstance(each, Fit)]):
            return
        drift_years, start = self.year.projection.drift_years, self.years.start
        span = ordinary(terms[0].kt, fit.year_weights, drift_years).shape[1] - 1
        kt = np.array([each.kt[:, [-1 - span, -1]] for each in terms])
        ahead = kt[..., 1:] + np.diff(kt) / span * (np.array(self.years) - fit.last_year)
        eta = np.array([each.bx for each in terms]) @ ahead
        if terms[0].ax is not None:
            eta += np.array([each.ax for each in terms])[..., None]
        rates = into_rates(eta, fit.link)
        yield self.measure(Matrix(fit.kind, fit.first_age, start, rates, fit.open_age))


def _only_walks(refitter: Refitter, projection: Projection) -> bool:
    """Whether refits are made together, and each one's rates only follow its indices' drift."""
    own = projector_for(refitter.fit, projection)
    extras = own.cohort, own.jump_off, own.excess_fade, own.long_term
    plain = type(own) is Projector and isinstance(own.period, RandomWalk)
    return bool(plain and refitter.batch_refitter and all(each is None for each in extras))

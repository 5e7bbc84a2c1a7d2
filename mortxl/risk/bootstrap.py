"""Run-off with the fit's own parameters uncertain, and where the variance comes from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.results import warn
from mortxl.forecast.projection import Projection
from mortxl.forecast.projector import Projector
from mortxl.forecast.simulation import Draws, binomial
from mortxl.forecast.streams import Stream, generator
from mortxl.methods.rescaled import Rescaled
from mortxl.models.data.experience import Experience
from mortxl.models.data.year_weights import last_shocks
from mortxl.models.fit import Fit
from mortxl.models.refit import Refitter
from mortxl.models.residuals import residuals
from mortxl.rates.matrix import Matrix
from mortxl.risk.distribution import Risk
from mortxl.risk.driver import CELL_WORK, Path, Simulation, batch_size, check_kept
from mortxl.risk.refits import fitted_data, pinned, refit_work, reprojected
from mortxl.risk.valuer import Valuer

Bootstrap = Literal["semiparametric", "residual"]
# A variance from fewer refits than this is out by a seventh or more, one time in three.
_FEWEST_REFITS = 100
# The work of valuing under one refit, however few its paths.
_VALUATION_WORK = 350


def bootstrapped(
    valuer: Valuer,
    data: tuple[Matrix, Matrix],
    kind: Bootstrap,
    refits: int,
    simulation: Simulation,
    factor: float | None = None,
) -> Risk:
    """The distribution of each case's value, with the paths shared equally among the refits.

    Each value is its refit's central value, plus the move that its drift's error makes, plus the
    move that the yearly steps then make. The shares are those of these three parts' variances.
    """
    refitting, forecast = replace(simulation, unit="refits", runs=refits), valuer.forecast
    fit, each, seed = forecast.fit, ceil(simulation.runs / refits), simulation.seed
    experience, projection = fitted_data(fit, *data), pinned(forecast)
    check_kept(refits * each, 3 * (cases := len(valuer.central)), "values")
    refitter, draws = Refitter.near(fit, experience), Draws.of(forecast.projector, seed)
    work = refit_work(refitter, projection) + np.count_nonzero(experience.weights) / 4
    work += _VALUATION_WORK + (2 * each + 1) * valuer.cells() * CELL_WORK
    task = _Refits(valuer, kind, refitter, projection, each, draws)
    found, failed = refitting.run(task, batch_size(max(work, 4000)), work)
    centres, drifted, whole = np.moveaxis(found.reshape(-1, each, 3, cases), 2, 0)
    values = whole.reshape(-1, cases)
    parts = {
        "parameters": centres[:, 0].var(axis=0, ddof=1),
        "drift": (drifted - centres).var(axis=(0, 1), ddof=1),
        "process": (whole - drifted).var(axis=(0, 1), ddof=1),
    }
    if refits < _FEWEST_REFITS:
        warn(f"{refits} refits are too few for the shares. Use {_FEWEST_REFITS} or more.")
    total = sum(parts.values())
    figures = {"central": valuer.central} | simulation.summary(values, together=each, factor=factor)
    figures |= {f"share_{name}": v / np.where(total > 0, total, 1) for name, v in parts.items()}
    figures |= {f"sd_{name}": np.sqrt(variance) for name, variance in parts.items()}
    figures["failed"] = np.full(cases, float(failed))
    forecast.check_paths(valuer.horizon)
    runs = {"refits": refits, "paths": len(values), "seed": seed, "factor": factor}
    settings = {"bootstrap": kind, **runs, **valuer.settings}
    return simulation.result(valuer.liability, figures, settings, values)


@dataclass(frozen=True, eq=False)
class _Refits:
    """A run is one refit with `each` paths. The paths of several are valued together."""

    valuer: Valuer
    kind: Bootstrap
    refitter: Refitter
    projection: Projection
    each: int
    draws: Draws

    def __call__(self, runs: range) -> Iterator[Floats | str]:
        fit, experience, each = self.refitter.fit, self.refitter.experience, self.each
        source, core = fit.specification.base_fit(fit), self.valuer.forecast.projector.core
        counts = resampled(source, experience, self.kind, runs, self.draws.seed)
        at_once, together = batch_size(self.valuer.cells()), list[Path]()
        for run, refit in zip(runs, self.refitter.refits(*counts), strict=True):
            if isinstance(projector := reprojected(refit, self.projection), str):
                yield projector
                continue
            if self.kind == "residual" and core.fit is source and core.jump_off is not None:
                # Shuffled residuals centre the deaths on the fitted rates, and not on the observed.
                drawn = experience.weights[:, -1 - last_shocks(source.year_weights)] > 0
                projector = _jumping_further(projector, np.where(drawn, core.jump_off, 1.0))
            for start in range(run * each, (run + 1) * each, at_once):
                draw = partial(self._in_parts, range(start, min(start + at_once, (run + 1) * each)))
                together.append((projector, projector.simulated(self.valuer.horizon, draw)))
                if (len(together) + 1) * each > at_once:
                    yield self._in_three(together)
                    together = []
        if together:
            yield self._in_three(together)

    def _in_parts(self, paths: range, shape: tuple[int, int], stream: Stream) -> Floats:
        """The draws of the central path, of each path's drift alone, and of each whole path."""
        if stream == Stream.RATIO:  # the refits already give a book's ratio its error
            return np.zeros((1 + 2 * len(paths), *shape))
        whole = self.draws(paths, shape, stream)
        return np.concatenate([np.zeros((1, *shape)), whole * (np.arange(shape[1]) == 0), whole])

    def _in_three(self, paths: list[Path]) -> Floats:
        """Shape (paths, 3, cases): central, with the drift's error, and with the steps too."""
        cases = len(self.valuer.central)
        values = self.valuer.on_paths(*paths).reshape(len(paths), -1, cases)
        parts = np.split(values, [1, 1 + values.shape[1] // 2], axis=1)
        return np.stack(np.broadcast_arrays(*parts), axis=2).reshape(-1, 3, cases)


def _jumping_further(projector: Projector, factor: Floats) -> Projector:
    if isinstance(projector, Rescaled):
        return replace(projector, inner=_jumping_further(projector.inner, factor))
    if projector.jump_off is None:
        return projector
    return replace(projector, jump_off=factor * projector.jump_off)


def resampled(
    fit: Fit, experience: Experience, kind: Bootstrap, runs: range, seed: int
) -> tuple[Floats, Floats]:
    """Deaths drawn afresh in the fitted cells, and central exposure: shape (runs, ages, years).

    semiparametric (Brouhns, Denuit and Van Keilegom, 2005) draws them about the observed deaths.
    residual (Koissi, Shapiro and Hognas, 2006) shuffles the deviance residuals, with replacement.
    A binomial fit's initial exposure is held fixed.
    """
    used = experience.weights > 0
    observed, lived, weights = (each[used] for each in (*experience.counts(), experience.weights))
    whose = f"{observed.sum():.0f}"  # so that two populations' errors are independent
    randoms = [generator(seed, Stream.DEATHS, run, whose) for run in runs]
    lives = lived + observed / 2 if fit.specification.binomial else None
    if kind == "residual":
        rates = fit.rates() if fit.specification.binomial else fit.rates().as_rates("mx")
        expected = (lived if lives is None else lives) * rates.values[used]
        pool = residuals(fit, experience)[used] / np.sqrt(weights)
        # Each is drawn as often as its cell's weight says, so a shock year lends little misfit.
        chances = weights / weights.sum() if np.ptp(weights) else None
        died = [deaths_at(r.choice(pool, len(pool), p=chances), expected, lives) for r in randoms]
    elif lives is None:
        died = [random.poisson(observed).astype(float) for random in randoms]
    else:
        chance = np.minimum(observed / np.maximum(np.floor(lives), 1), 1)
        died = [binomial(random, np.floor(lives), chance) for random in randoms]
    deaths, exposure = (np.tile(each, (len(runs), 1, 1)) for each in experience.counts())
    deaths[:, used] = died
    if lives is not None:
        exposure[:, used] = lives - deaths[:, used] / 2
    return deaths, exposure


def deaths_at(residual: Floats, expected: Floats, lives: Floats | None) -> Floats:
    """The deaths that have this deviance residual: Poisson, or binomial among `lives`.

    A residual that no number of deaths reaches gives none, or all the lives. Half the deviance is
    convex in the deaths, so Newton's steps stay on the side where they start.
    """
    spread = np.sqrt(expected if lives is None else expected * (1 - expected / lives))
    least, most = 1e-12 * expected, np.inf if lives is None else lives - 1e-12 * lives
    deaths = np.clip(expected + residual * spread, least, most)
    for _ in range(50):
        excess = deaths - expected
        slope = np.log1p(excess / expected)
        half = deaths * slope
        if lives is None:
            half -= excess
        else:
            lived = np.log1p(-excess / (lives - expected))
            half, slope = half + (lives - deaths) * lived, slope - lived
        step = (half - residual**2 / 2) / np.where(np.abs(residual) > 1e-6, slope, np.inf)
        before, deaths = deaths, np.clip(deaths - step, least, most)
        if (np.abs(deaths - before) < 1e-7 * spread).all():
            break
    return np.where(deaths > least, deaths, 0.0)

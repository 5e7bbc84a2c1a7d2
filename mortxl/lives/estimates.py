"""Kaplan-Meier and Cox estimates on the scale of age, where each life enters late."""

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import exact_age
from mortxl.core.errors import MortxlError
from mortxl.core.numerics import ndtr, ndtri
from mortxl.core.report import Report
from mortxl.lives.records import Records, Scope

_NEWTON_STEPS = 50


class _RiskSets:
    """The ages at which deaths fell. A life is at risk of those after its entry, up to its end."""

    def __init__(self, lives: Records) -> None:
        self.entry, self.end = (exact_age(lives.born, day) for day in (lives.start, lives.stop))
        self.died, ended = lives.died, self.end[lives.died]
        self.ages, self.of_death = np.unique(ended, return_inverse=True)
        self.deaths = np.bincount(self.of_death)
        self.first, self.stop = np.searchsorted(self.ages, [self.entry, self.end], "right")

    def sums(self, values: Floats) -> Floats:
        """The sum of the values over the lives at risk, at each of the ages."""
        size = len(self.ages) + 1
        change = np.bincount(self.stop, values, size) - np.bincount(self.first, values, size)
        # From the oldest age down, so that the few lives there are not lost in rounding.
        return np.cumsum(change[:0:-1])[::-1]


def tail_probability(level: float) -> float:
    """The chance left beyond each end of an interval."""
    if not 0.5 <= level < 1:
        raise MortxlError(f"level is {level:g}. Give 50% to under 100%, as in 95%.")
    return (1 - level) / 2


def kaplan_meier(records: Records, scope: Scope, level: float) -> Report:
    """Survival from the youngest age seen to each birthday: the product of 1 - deaths / at risk.

    The interval is Greenwood's, on the scale of ln(-ln S), which keeps it between 0 and 1.
    at_risk is the lives just after each age, and deaths are those since the age before.
    """
    z, lives = -ndtri(tail_probability(level)), records.within(scope)
    risk = _RiskSets(lives)
    entry, end = risk.entry, risk.end
    ages = np.concatenate([[entry.min()], np.arange(int(entry.min()) + 1, end.max()), [end.max()]])
    exposed, step = risk.sums(np.ones(len(end))), np.searchsorted(risk.ages, ages, side="right")
    survival = np.append(1.0, np.cumprod(1 - risk.deaths / exposed))[step]
    with np.errstate(all="ignore"):
        variance = np.append(0.0, np.cumsum(risk.deaths / exposed / (exposed - risk.deaths)))[step]
        spread = np.exp(z * np.sqrt(variance) / -np.log(survival))
        known = (survival > 0) & (survival < 1)
        lower, upper = (np.where(known, survival**power, np.nan) for power in (spread, 1 / spread))

    def up_to(times: Floats) -> Floats:
        return np.searchsorted(np.sort(times), ages, side="right").astype(float)

    at_risk = (up_to(entry) - up_to(end)).astype(int)
    deaths = np.diff(up_to(end[lives.died]), prepend=0).astype(int)
    notes = _warnings(ages, survival, entry, end)
    counts = {"age": ages, "at_risk": at_risk, "deaths": deaths}
    return Report({**counts, "survival": survival, "lower": lower, "upper": upper, "note": notes})


def cox(records: Records, scope: Scope, level: float) -> Report:
    """mu(x) = mu0(x) exp(b . z) on the records' covariates, with Efron's rule for tied deaths."""
    z, lives = -ndtri(tail_probability(level)), records.within(scope)
    covariates: dict[str, Floats | Bools] = {}
    for name in lives.covariates or ["sex"]:
        covariates |= _numbers(lives, name)
    if not lives.died.any():
        raise MortxlError("A Cox model needs some deaths. Widen the study.")
    design = np.column_stack([*covariates.values()]).astype(float)
    if (wrong := np.ptp(design, axis=0) == 0).any():
        name = np.array([*covariates])[wrong][0]
        raise MortxlError(f"covariates: '{name}' is the same for every life. Leave it out.")
    # In standard units a pension of thousands cannot overflow exp.
    scale = design.std(axis=0)
    design = (design - design.mean(axis=0)) / scale
    if np.linalg.matrix_rank(design) < design.shape[1]:
        raise MortxlError("covariates: One of them follows from the others. Leave it out.")
    with np.errstate(all="ignore"):
        found, error = _maximum(_RiskSets(lives), design)
    found, error = found / scale, error / scale
    with np.errstate(over="ignore"):
        ratios = np.exp([found, found - z * error, found + z * error])
    columns = np.vstack([found, error, ratios, 2 * ndtr(-np.abs(found / error))])
    names = "coefficient", "standard_error", "hazard_ratio", "lower", "upper", "p_value"
    return Report({"covariate": [*covariates], **dict(zip(names, columns, strict=True))})


def _numbers(lives: Records, name: str) -> dict[str, Floats | Bools]:
    """A covariate's own numbers, or an indicator for each word but the first in the alphabet."""
    if name == "sex":
        return {"sex: male": ~lives.female}
    cells = lives.columns[name]
    if (blank := lives.lines[(cells != cells) | (cells == "")]).size:
        raise MortxlError(f"{name} is blank in row {blank[0]}. A covariate needs every value.")
    if cells.dtype.kind == "f":
        return {name: cells}
    words = np.unique(cells).tolist()
    if not 2 <= len(words) <= 30:
        raise MortxlError(f"covariates: {name} has {len(words)} different words. It needs 2 to 30.")
    return {f"{name}: {word}": cells == word for word in words[1:]}


def _maximum(risk: _RiskSets, design: Floats) -> tuple[Floats, Floats]:
    """The coefficients and their standard errors, by Newton's steps, halved if they overshoot."""
    found, step, best = np.zeros(design.shape[1]), np.zeros(design.shape[1]), -np.inf
    for _ in range(_NEWTON_STEPS):
        likelihood, score, information = _efron(risk, design, found + step)
        if not likelihood >= best - 1e-9 * abs(best):
            step /= 2
            continue
        if not np.linalg.eigvalsh(information).min() > 1e-9:
            break
        found, best, covariance = found + step, likelihood, np.linalg.inv(information)
        step, error = covariance @ score, np.sqrt(np.diag(covariance))
        if np.abs(step).max() < 1e-10 and (error < 20).all():
            return found + step, error
    raise MortxlError(
        "The Cox model did not converge, as when a group has no deaths or none of its lives "
        "shares an age with another's. Merge small groups, or give fewer covariates."
    )


def _efron(risk: _RiskSets, design: Floats, coefficients: Floats) -> tuple[float, Floats, Floats]:
    """The log partial likelihood, its gradient and its information.

    The j-th of d tied deaths, from 0, is set against those at risk less j / d of the d.
    """
    died, hazard = risk.died, np.exp(design @ coefficients)
    tie = np.repeat(np.arange(len(risk.ages)), risk.deaths)
    gone = (np.arange(len(tie)) - np.searchsorted(tie, tie)) / risk.deaths[tie]

    def left(values: Floats) -> Floats:
        dying = np.bincount(risk.of_death, values[died])
        remaining: Floats = risk.sums(values)[tie] - gone * dying[tie]
        return remaining

    total = left(hazard)
    means = np.column_stack([left(hazard * column) / total for column in design.T])
    cumulative = np.append(0.0, np.cumsum(np.bincount(tie, 1 / total)))
    baseline = cumulative[risk.stop] - cumulative[risk.first]
    baseline[died] -= np.bincount(tie, gone / total)[risk.of_death]
    likelihood = float(np.log(hazard[died]).sum() - np.log(total).sum())
    information = (design.T * (hazard * baseline)) @ design - means.T @ means
    return likelihood, design[died].sum(axis=0) - means.sum(axis=0), information


def _warnings(ages: Floats, survival: Floats, entry: Floats, end: Floats) -> list[str]:
    """Late entry can leave ages with nobody at risk, or end the curve while lives remain."""
    notes = [""] * len(ages)
    later, ended = np.sort(entry)[1:], np.sort(end)[:-1]
    for left, came in zip(ended[later > ended], later[later > ended], strict=True):
        notes[np.searchsorted(ages, came)] = (
            f"Nobody is at risk from age {left:.2f} to {came:.2f}, so no death there is counted."
        )
    if (wrong := survival[:-1] == 0).any():
        at = int(wrong.argmax())
        notes[at] = "All those at risk died, though others enter later. Set from_age higher."
    return notes

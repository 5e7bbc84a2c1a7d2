"""Forecasts from past years, against what then happened."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import collecting
from mortxl.forecast.projection import interval_quantile, projector_for
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Specification
from mortxl.rates.matrix import Matrix
from mortxl.selection.model_set import USUAL, Comparison, Models, ModelSet

Breakdown = Literal["model", "horizon", "origin", "age"]
_SCORES = ("cells", "rmse", "bias", "mape", "coverage", "coverage_with_noise")


@dataclass(frozen=True)
class Holdout:
    """Which years are forecast, and from which. An origin is the last year of a fit.

    Attributes:
        holdout: Years forecast from each origin. The latest origin lies this far before to_year.
        origins: How many forecasts are made, each from an earlier origin.
        step: Years between origins.
        fit_years: Years in each fit, so that the window rolls. Blank starts each at from_year.
    """

    holdout: int = 10
    origins: int = 1
    step: int = 1
    fit_years: int | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and value < 1:
                raise MortxlError(f"{name}={value} must be 1 or more.")

    @property
    def years_needed(self) -> int:
        return self.holdout + (self.origins - 1) * self.step + (self.fit_years or 3)

    def windows(self, first: int, last: int) -> list[tuple[int, int]]:
        """The first and last year of each fit."""
        if self.years_needed > last - first + 1:
            raise MortxlError(
                f"This backtest needs {self.years_needed} years, and {first}-{last} has "
                f"{last - first + 1}. Lower holdout, origins, step or fit_years, or add years."
            )
        ends = [last - self.holdout - back * self.step for back in reversed(range(self.origins))]
        return [(end - self.fit_years + 1 if self.fit_years else first, end) for end in ends]


def backtest(
    deaths: list[Matrix],
    exposure: list[Matrix],
    *,
    models: Models = USUAL,
    holdout: Holdout,
    level: float = 0.95,
    by: Breakdown = "model",
    shared: Comparison,
) -> Report:
    """Hold out the last years, forecast them, and give each model's errors and interval coverage.

    rmse and bias are in ln m, forecast less observed: a positive bias overstates mortality.
    coverage_with_noise also allows for chance in the number of deaths.

    Args:
        deaths: Deaths by age and year. For LI_LEE and ENSEMBLE, other populations may follow.
        models: The models to test, as in MORT_COMPARE.
        level: The share of the rates that the intervals should hold.
        by: A row for each model, or for each of its horizons, origins or ages.
    """
    study = ModelSet(models, deaths, exposure, shared)
    z, window = interval_quantile(level), shared.window
    cells = study.cells(window)
    if holdout.fit_years and window.from_year is None:
        first = cells.rates.last_year - holdout.years_needed + 1
        first = max(first, *(each.first_year for each in (*deaths, *exposure)))
        cells = study.cells(replace(window, from_year=first))
    windows = holdout.windows(cells.rates.first_year, cells.rates.last_year)
    study.allow(len(windows))
    origins = [end for _, end in windows]
    axes = np.meshgrid(origins, cells.rates.ages, np.arange(holdout.holdout) + 1, indexing="ij")
    labels = dict(zip(("origin", "age", "horizon"), axes, strict=True)).get(by, 0 * axes[0])
    rows: list[ReportRow] = []
    for model in study.specifications:
        try:
            outcomes = [
                _outcome(study, model, cells, years, holdout.holdout, z) for years in windows
            ]
        except MortxlError as error:  # a score on fewer origins could not be compared
            rows.append({"model": model.listed_name, "note": str(error)})
            continue
        outcome = np.stack(outcomes, axis=1)
        for label in np.unique(labels).tolist():
            scores = _scores(outcome[:, labels == label])
            rows.append({by: label} | {"model": model.listed_name} | scores)
    settings: ReportRow = vars(holdout) | {"last_origin": origins[-1], "level": level}
    return study.report(cells, [*dict.fromkeys(["model", by]), *_SCORES], rows, settings)


def _outcome(
    study: ModelSet,
    model: Specification,
    cells: Experience,
    years: tuple[int, int],
    horizon: int,
    z: float,
) -> Floats:
    """By age and horizon: the error, the interval's reach towards it, and that with noise.

    Shock years are not scored, since no forecast is meant to foresee them.
    """
    if years[1] < model.earliest_origin:
        raise MortxlError(
            f"Its earliest constants rest on data to {model.earliest_origin}, so a forecast from "
            f"{years[1]} would have seen its answers. Take origins from {model.earliest_origin} on."
        )
    # The errors are the verdict on a past forecast, so its own alerts go no further.
    with blame(f"Fitted to {years[0]}-{years[1]}"), collecting(passed_on=False):
        fit = study.fit(model, cells, years)
        projector = projector_for(fit, study.shared.projection)
    central, margin = projector.central(horizon), z * projector.spread(horizon)
    lower, middle, upper = (
        projector.rates(central, side * margin).as_rates("mx", fit.crude_conversion).values
        for side in (-1, 0, 1)
    )
    start = years[1] + 1 - cells.rates.first_year
    deaths, exposure = (counts[:, start : start + horizon] for counts in cells.counts())
    scored = (deaths > 0) & (cells.year_weights[start : start + horizon] == 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.where(scored, np.log(middle * exposure / deaths), np.nan)
        reach = np.log(np.where(error > 0, middle / lower, upper / middle))
        return np.array([error, reach, np.sqrt(reach**2 + z**2 / (middle * exposure))])


def _scores(outcome: Floats) -> ReportRow:
    error, reach, with_noise = outcome[:, ~np.isnan(outcome[0])]
    if len(error) == 0:
        return {"cells": 0, "note": "No held-out cell has deaths and a year weight of 1."}
    return {
        "cells": len(error),
        "rmse": float(np.sqrt(np.mean(error**2))),
        "bias": float(error.mean()),
        "mape": float(np.abs(np.expm1(error)).mean()),
        "coverage": float(np.mean(np.abs(error) <= reach)),
        "coverage_with_noise": float(np.mean(np.abs(error) <= with_noise)),
    }

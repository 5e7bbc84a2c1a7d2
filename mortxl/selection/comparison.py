"""How the fit and the answer move with the model, and with the years of data."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product

import numpy as np

from mortxl.core.alerts import joined
from mortxl.core.errors import MortxlError
from mortxl.core.limits import MAX_TEXT
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import collecting, current_diagnostics, warn
from mortxl.forecast.indices import forecast_warnings
from mortxl.forecast.projection import project, projector_for
from mortxl.methods.family import TWO_STAGES
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.rates.closure import Closure
from mortxl.rates.kinds import check_rate
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import RateOptions
from mortxl.selection.model_set import USUAL, Comparison, Models, ModelSet
from mortxl.valuation.annuities import annuity_due
from mortxl.valuation.conventions import Conventions
from mortxl.valuation.expectancy import life_expectancy

_CRITERIA = ("deviance", "loglik", "aic", "bic")
_VALUES = ("life_expectancy", "annuity")


@dataclass(frozen=True)
class Annuitant:
    """The life whose complete cohort expectation and yearly annuity-due are compared.

    Attributes:
        age: The exact age of the life that is valued. Blank is 65, or the nearest fitted age.
        year: The year on whose 1 January the life has that age. Blank is the one after the data.
        interest: The yearly effective rate for the annuity-due.
    """

    age: float | None = None
    year: int | None = None
    interest: float = 0.03

    def __post_init__(self) -> None:
        check_rate("interest", self.interest)


def compare_models(
    deaths: list[Matrix],
    exposure: list[Matrix],
    *,
    models: Models = USUAL,
    shared: Comparison,
    annuitant: Annuitant,
    closure: Closure,
) -> Report:
    """Models side by side on the same cells and one likelihood, with the annuity that each gives.

    Lower aic, bic and mape are better. They are those of the maximum likelihood fit, while the
    life expectancy and the annuity are those of MORT_FIT's default fit.
    A model that fails has its reason in the column note.

    Args:
        deaths: Deaths by age and year. For LI_LEE and ENSEMBLE, other populations may follow.
        models: Models of MORT_FIT, or STATE_SPACE, ENSEMBLE, APCI, LI_LEE, SVD, LEE_MILLER, BMS
            or HYNDMAN_ULLAH.
    """
    study = ModelSet(models, deaths, exposure, shared)
    study.allow(1)
    cells = study.cells(shared.window)
    life = _Life(annuitant, closure, study, cells, cells.rates.last_year)
    rows: list[ReportRow] = []
    for best, model in zip(study.best_fits, study.specifications, strict=True):
        with _row(rows, {"model": model.listed_name}) as row:
            fit, unscored = None, ""
            try:
                fit = study.fit(best, cells)
                row |= _criteria(fit, cells)
                if row["loglik"] is not None and (why := _incomparable(fit, cells, study)):
                    row |= dict.fromkeys(_CRITERIA)
                    unscored = f"No criteria, as it is fitted {why}. "
            except MortxlError as error:
                if best == model:
                    raise
                unscored = f"No criteria. {error} "
            fit = fit if fit and best == model else study.fit(model, cells)
            row |= life.values(fit)
            row["note"] = f"{unscored}{row['note']}".strip()
    scored = (each for each, row in zip(study.best_fits, rows, strict=True) if row.get("bic"))
    if names := [each.listed_name for each in scored if not each.maximum_likelihood]:
        unlike = f"Not fitted by maximum likelihood: {', '.join(names)}. Their aic and bic are "
        warn(unlike + "higher than those of their best fits.")
    columns = ("model", "link", "npar", "nobs", *_CRITERIA, "mape", *_VALUES)
    return study.report(cells, columns, rows, life.settings)


def _incomparable(fit: Fit, cells: Experience, study: ModelSet) -> str | None:
    if fit.statistics.get("nobs") != np.count_nonzero(cells.weights):
        return "to other cells"
    if fit.specification.binomial != (study.likelihood == "binomial"):
        return "under another likelihood"
    return None


def _criteria(fit: Fit, cells: Experience) -> ReportRow:
    """mape is the mean of |fitted m / observed m - 1| over the fitted cells that have deaths."""
    fitted = fit.rates().as_rates("mx", fit.crude_conversion).values
    judged = (cells.weights > 0) & (cells.rates.values > 0)
    # A method may start earlier or later than the cells.
    years = slice(-min(fitted.shape[1], judged.shape[1]), None)
    own, observed = judged[:, years], cells.rates.values[:, years]
    mape = float(np.abs(fitted[:, years][own] / observed[own] - 1).mean())
    statistics = {name: fit.statistics.get(name) for name in ("npar", "nobs", *_CRITERIA)}
    return {"link": fit.link, "mape": mape, **statistics}


def compare_windows(
    deaths: list[Matrix],
    exposure: list[Matrix],
    *,
    models: Models = ("LC",),
    first_years: tuple[int, ...] = (),
    last_years: tuple[int, ...] = (),
    shared: Comparison,
    annuitant: Annuitant,
    closure: Closure,
) -> Report:
    """How one life's expectation and annuity move with the first and the last year of data.

    change is the annuity over that of the model's first row, less 1.

    Args:
        deaths: Deaths by age and year. For LI_LEE and ENSEMBLE, other populations may follow.
        models: The models to try, as in MORT_COMPARE.
        first_years: The first years to try, as in 1970|1990. Blank moves on from from_year.
        last_years: The last years to try. Blank is to_year and two earlier ones.
    """
    study = ModelSet(models, deaths, exposure, shared)
    cells, data = study.cells(shared.window), deaths[0]
    for name, years in (("first_years", first_years), ("last_years", last_years)):
        if outside := [year for year in years if year not in data.years]:
            raise MortxlError(
                f"{name} has {outside[0]}, which is outside the data. Choose within "
                f"{data.first_year}-{data.last_year}."
            )
    first, last = cells.rates.first_year, max(last_years or [cells.rates.last_year])
    step = 10 if last - first >= 39 else 5 if last - first >= 19 else 2
    starts = first_years or range(first, max(first + 1, last - 2 * step + 2), step)
    ends = last_years or [last - back for back in (0, 1, step // 2 + (step < 10))]
    windows = [(start, end) for end, start in product(ends, starts) if start < end]
    if not windows:
        raise MortxlError("No year of first_years comes before one of last_years. Swap them.")
    study.allow(len(windows))
    life = _Life(annuitant, closure, study, cells, last)
    rows: list[ReportRow] = []
    for model in study.specifications:
        for start, end in windows:
            labels: ReportRow = {"model": model.listed_name, "from_year": start, "to_year": end}
            with _row(rows, labels) as row:
                row |= life.values(study.fit(model, cells, (start, end)))
        own = rows[-len(windows) :]
        for row in own:
            base, annuity = own[0].get("annuity"), row.get("annuity")
            if isinstance(base, float) and isinstance(annuity, float):
                row["change"] = annuity / base - 1
    columns = ("model", "from_year", "to_year", *_VALUES, "change")
    return study.report(cells, columns, rows, life.settings | {"from_year": None, "to_year": None})


@contextmanager
def _row(rows: list[ReportRow], row: ReportRow) -> Iterator[ReportRow]:
    """Add a row, which keeps what it has so far and the reason if the work on it fails.

    Alerts that the data lack are one model's, so they lead its note and go no further.
    """
    rows.append(row)
    shared, failed = current_diagnostics(), False
    with collecting(passed_on=False) as notes:
        try:
            yield row
        except MortxlError as error:
            row["note"], failed = str(error), True
    known = {*shared.accepted, *(each.code for each in shared.alerts)}
    if own := [each for each in notes.alerts if each.code not in known]:
        alone = joined(own, MAX_TEXT)
        both = f"{alone} {row.get('note', '')}".strip()
        # A warning that the cell would cut short only garbles the alert.
        row["note"] = both if failed or len(both) <= MAX_TEXT else alone


class _Life:
    """An annuitant with no blank left, who is valued alike under every fit."""

    def __init__(
        self, given: Annuitant, closure: Closure, study: ModelSet, cells: Experience, last: int
    ) -> None:
        usual = min(max(65, cells.rates.first_age), cells.rates.last_age)
        self.age = usual if given.age is None else given.age
        self.year = last + 1 if given.year is None else given.year
        self.interest, self.closure, self.said = given.interest, closure, cells.notes
        self.projection = study.shared.projection
        self.settings = vars(given) | {"age": self.age, "year": self.year} | vars(closure)

    def values(self, fit: Fit) -> ReportRow:
        """The two values, and in `note` any warning that is the model's own."""
        age, year, options = self.age, self.year, RateOptions(self.closure)
        dated = Conventions(year=year, rate_options=options)
        to_year = year + int(max(self.closure.max_age, fit.last_age) - age) + 1
        rates = project(fit, max(to_year, fit.last_year + 1), self.projection)
        own = [warning for warning in fit.warnings if warning not in (*self.said, TWO_STAGES)]
        return {
            "life_expectancy": float(life_expectancy(rates, age, year=year, rate_options=options)),
            "annuity": float(annuity_due(rates, age, self.interest, conventions=dated)),
            "note": " ".join([*own, *forecast_warnings(projector_for(fit, self.projection))]),
        }

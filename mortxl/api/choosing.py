"""Checking the data, and choosing a model and a window."""

from typing import Literal

from mortxl.api.declaring import public
from mortxl.core.report import Report
from mortxl.models.data import checks
from mortxl.models.data.shared_cells import in_pairs
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit
from mortxl.models.model import MODELS, Model
from mortxl.models.refit import experience_of
from mortxl.models.residuals import Residuals, ResidualType, residuals, summarise
from mortxl.rates.closure import Closure
from mortxl.rates.matrix import Matrix
from mortxl.selection import backtest as backtesting
from mortxl.selection import comparison, excess
from mortxl.selection import review as reviewing
from mortxl.selection.backtest import Breakdown, Holdout
from mortxl.selection.comparison import Annuitant
from mortxl.selection.model_set import Comparison, ModelSet

Models = tuple[str | Model, ...]
_USUAL: Models = tuple(MODELS)


@public("MORT_CHECK", "Choose", "deaths, exposure")
def check_data(
    deaths: Matrix,
    exposure: Matrix,
    *,
    from_age: int | None = None,
    to_age: int | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    threshold: float = 4.0,
) -> Report:
    """Faults in the data: gaps, deaths above exposure, and outlying cells, years and cohorts.

    ratio is actual over expected deaths, and score is the departure in standard deviations.

    Args:
        from_age: First age to check. Blank is the first in the data.
        to_age: Last age to check. Blank is the last in the data.
        from_year: First year to check. Blank is the first in the data.
        to_year: Last year to check. Blank is the last in the data.
        threshold: How many standard deviations from its neighbours make a year or cohort an
            outlier. A cell needs one more.
    """
    window = Window(from_age, to_age, from_year, to_year)
    return checks.check_data(deaths, exposure, window, threshold=threshold)


@public("MORT_RESIDUALS", "Choose", "fit, deaths, exposure")
def fit_residuals(
    fit: Fit,
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    type: ResidualType = "deviance",
    scaled: bool = False,
    by: Literal["cell", "age", "year", "cohort"] = "cell",
) -> Residuals | Report:
    """A fit's residuals by age and year. Positive means more deaths than were fitted.

    Cells that were not fitted are blank. For rates alone, a residual is the observed less the
    fitted log or logit.

    Args:
        deaths: The deaths, or rates, that were fitted.
        exposure: The exposure that was fitted.
        type: The squares of deviance residuals add up to the deviance. pearson is actual less
            expected deaths, over their standard deviation.
        scaled: Whether to divide by the root of the dispersion, as StMoMo does.
        by: cell gives a matrix. The others give the mean and root mean square of each group.
    """
    experience = experience_of(fit, deaths, exposure)
    values = residuals(fit, experience, type, scaled)
    if by != "cell":
        return summarise(fit, values, by)
    return Residuals(None, fit.first_age, fit.first_year, values, experience.rates.open_age)


@public("MORT_COMPARE", "Choose", "deaths, exposure, models=['LC', 'CBD', 'APC'], clip=3")
def compare_models(
    deaths: list[Matrix],
    exposure: list[Matrix],
    *,
    models: Models = _USUAL,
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
    study = ModelSet(models, in_pairs(deaths, exposure), shared)
    return comparison.compare_models(study, annuitant, closure)


@public("MORT_BACKTEST", "Choose", "deaths, exposure, models=['LC', 'CBD'], holdout=5, origins=2")
def backtest(
    deaths: list[Matrix],
    exposure: list[Matrix],
    *,
    models: Models = _USUAL,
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
    study = ModelSet(models, in_pairs(deaths, exposure), shared)
    return backtesting.backtest(study, holdout, level, by)


@public(
    "MORT_WINDOWS", "Choose", "deaths, exposure, first_years=[2000, 2010], last_years=[2019, 2017]"
)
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
    study = ModelSet(models, in_pairs(deaths, exposure), shared)
    return comparison.compare_windows(study, first_years, last_years, annuitant, closure)


excess_deaths = public(
    "MORT_EXCESS", "Choose", "fit_lee_carter(deaths, exposure, to_year=2016), deaths, exposure"
)(excess.excess_deaths)
review = public(None, "Choose", "forecast")(reviewing.review)

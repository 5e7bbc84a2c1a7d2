"""Fitting models."""

from dataclasses import replace

from mortxl.api.declaring import public
from mortxl.core.errors import MortxlError
from mortxl.methods import apci, fitting, portfolio, rebased
from mortxl.methods.ensemble import History
from mortxl.methods.ensemble_method import Averaged
from mortxl.methods.family import FamilyMethod
from mortxl.methods.fitting import Knots, LeeCarterMethod, Variant
from mortxl.methods.li_lee import LiLee
from mortxl.methods.state_space import StateSpace
from mortxl.models.data.experience import Units
from mortxl.models.data.shared_cells import in_pairs
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit
from mortxl.models.graduation import laws, smoothing
from mortxl.models.model import CBD, LC, CohortFit, Link, ModelName
from mortxl.models.svd import Adjustment
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix

fit_model = public("MORT_FIT", "Fit", "'APC', deaths, exposure, clip=3")(fitting.fit_model)
fit_apci = public("APCI_FIT", "Fit", "deaths, exposure")(apci.fit_apci)
rebase = public("MORT_REBASE", "Fit", "fit, table, 2022")(rebased.rebase)


@public("LC_FIT", "Fit", "deaths, exposure, from_age=60, to_age=85")
def fit_lee_carter(
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    window: Window,
    method: LeeCarterMethod | None = None,
    adjust: Adjustment = "none",
    sex: Sex = "total",
    knots: Knots,
    components: int = Variant.components,
    min_years: int = Variant.min_years,
    units: Units,
) -> Fit:
    """Fit Lee-Carter: ln m = ax + bx kt, with bx summing to 1 and kt to 0.

    The binomial method puts the same terms on logit q. Sources: Lee and Carter (1992); Brouhns,
    Denuit and Vermunt (2002) for the Poisson likelihood.

    Args:
        deaths: Deaths by age and year, with their labels. With no exposure, rates.
        method: Blank is poisson, or svd for rates alone. lee_miller, bms (Booth-Maindonald-Smith)
            and hyndman_ullah are the variants of those authors.
        components: For hyndman_ullah, the number of indices, up to 6.
        min_years: For bms, the shortest period that it may choose.
    """
    return fitting.fit_model(
        LC,
        deaths,
        exposure,
        window,
        method=method,
        adjust=adjust,
        sex=sex,
        knots=knots,
        units=units,
        variant=Variant(components=components, min_years=min_years),
    )


@public("CBD_FIT", "Fit", "deaths, exposure")
def fit_cbd(
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    window: Window,
    method: FamilyMethod | None = None,
    units: Units,
) -> Fit:
    """Fit Cairns-Blake-Dowd: logit q = kt1 + (age - mean age) kt2.

    Source: Cairns, Blake and Dowd (2006). ols is a least-squares line for each year.

    Args:
        deaths: Deaths by age and year, with their labels. With no exposure, rates.
        method: Blank is binomial, or ols for rates alone.
    """
    return fitting.fit_model(CBD, deaths, exposure, window, method=method, units=units)


@public("MORT_FIT_WEIGHTED", "Fit", "'LC', deaths, exposure, deaths, method='ols'")
def fit_weighted(
    model: ModelName,
    deaths: Matrix,
    exposure: Matrix,
    weights: Matrix,
    *,
    window: Window,
    link: Link | None = None,
    method: FamilyMethod | None = None,
    hunt_villegas: bool = False,
    cohort_fit: CohortFit | None = None,
    knots: Knots,
    units: Units,
) -> Fit:
    """MORT_FIT with a weight for each cell, which multiplies its log-likelihood.

    With method=ols and the deaths as weights, this is weighted least squares on the log rates.

    Args:
        model: LC, CBD, APC, RH, M6, M7, M8 or PLAT.
        weights: Weights by age and year, with their labels: 1 keeps a cell and 0 drops it.
        link: log of m, or logit of q. Blank is the model's published link.
        method: Blank is poisson under the log link and binomial under the logit.
        hunt_villegas: For RH, whether gc is held to no linear trend. This steadies the fit.
    """
    return fitting.fit_model(
        model,
        deaths,
        exposure,
        window,
        link=link,
        method=method,
        units=units,
        weights=weights,
        variant=Variant(hunt_villegas),
        cohort_fit=cohort_fit,
        knots=knots,
    )


@public("LI_LEE_FIT", "Fit", "deaths, exposure, deaths, exposure")
def fit_li_lee(
    deaths: Matrix,
    exposure: Matrix,
    other_deaths: list[Matrix],
    other_exposure: list[Matrix],
    *,
    population: int = 1,
    window: Window,
    age_knots: tuple[float, ...] | None = None,
    units: Units,
) -> Fit:
    """Fit Li-Lee: populations share one trend, so that their forecasts do not drift apart.

    Give the fit to MORT_FORECAST. kt1 is the common index, and each later one a population's own.

    Args:
        deaths: The first population's deaths by age and year, with their labels.
        exposure: Its exposure on the same ages and years.
        other_deaths: The second population's deaths. For more, put matrices one under another.
        other_exposure: Their exposure, in the same order.
        population: Whose fit to give: 1 is the first, 2 the second, and so on.
        age_knots: Inner knots, as in 70|80, that smooth each population's own age terms.
    """
    others = tuple(in_pairs(other_deaths, other_exposure, "other_"))
    return LiLee(others, population, age_knots).fit_data(deaths, exposure, window, units)


@public("ENSEMBLE_FIT", "Fit", "deaths, exposure, deaths, exposure, from_age=70, from_year=2008")
def fit_ensemble(
    deaths: Matrix,
    exposure: Matrix,
    other_deaths: list[Matrix] | None = None,
    other_exposure: list[Matrix] | None = None,
    *,
    history: History,
    to_year: int | None = None,
) -> Fit:
    """The ensemble as a fit, to forecast, simulate and give capital like any other.

    Alone, its MORT_FORECAST is ENSEMBLE_FORECAST. Other populations give it half of its trend.

    Args:
        other_deaths: Deaths of the same sex in other countries, as matrices one under another.
        other_exposure: Their exposure, in the same order.
        to_year: The name that other fits give to last_year.
    """
    if to_year is not None:
        if history.last_year not in (None, to_year):
            raise MortxlError("to_year and last_year mean the same here. Keep one.")
        history = replace(history, last_year=to_year)
    method = Averaged(others=tuple(in_pairs(other_deaths, other_exposure, "other_")))
    return method.fit_data(deaths, exposure, history.window, Units(history.exposure_type))


@public("STATE_SPACE_FIT", "Fit", "deaths, exposure, from_age=70")
def fit_state_space(
    deaths: Matrix, exposure: Matrix | None = None, *, window: Window, units: Units
) -> Fit:
    """Fit the state-space model: today's improvement returns to the usual rate of rich countries.

    It is the method to take for a best estimate. It uses every year, and takes the pandemic's
    excess to pass. In a forecast, long_term replaces the usual rate.

    Args:
        deaths: Deaths by age and year, with their labels. With no exposure, a nation's rates.
    """
    return StateSpace().fit_data(deaths, exposure, window, units)


fit_portfolio = public("PORTFOLIO_FIT", "Fit", "deaths, exposure, fit, from_year=2015")(
    portfolio.fit_portfolio
)
smooth = public("MORT_SMOOTH", "Fit", "deaths, exposure, from_age=70, from_year=2010")(
    smoothing.smooth
)
fit_law = public("MORT_LAW", "Fit", "'makeham', deaths, exposure, from_year=2015")(laws.fit_law)

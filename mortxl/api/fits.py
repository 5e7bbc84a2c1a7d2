"""Fitting models."""

from dataclasses import dataclass, replace
from typing import Literal

from mortxl.api.declaring import public
from mortxl.core.errors import MortxlError
from mortxl.methods import portfolio, rebased
from mortxl.methods.apci import Apci
from mortxl.methods.ensemble import Averaged
from mortxl.methods.family import FamilyMethod, Variant, family_of
from mortxl.methods.lee_carter import LeeCarterMethod
from mortxl.methods.li_lee import LiLee
from mortxl.methods.state_space import StateSpace
from mortxl.models.data.counts import ExposureType
from mortxl.models.data.experience import Units
from mortxl.models.data.shared_cells import in_pairs
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit
from mortxl.models.graduation import laws, smoothing
from mortxl.models.model import CBD, LC, MODELS, CohortFit, Link, Model, ModelName
from mortxl.rates.matrix import Matrix


@dataclass(frozen=True)
class Knots:
    """Cubic splines in place of a model's free vectors.

    Attributes:
        age_knots: Inner knots, as in 20|40|60|80, that make ax and an estimated bx cubic splines.
        year_knots: Inner knots that make each kt a cubic spline.
    """

    age_knots: tuple[float, ...] | None = None
    year_knots: tuple[float, ...] | None = None

    def of(self, model: Model) -> Model:
        given = {name: at for name, at in vars(self).items() if at is not None}
        return replace(model, **given) if given else model


@dataclass(frozen=True)
class History:
    """The data that the ensemble sees.

    Attributes:
        from_age: First age. Blank is the first in the data.
        to_age: Last age. Blank stops at 100.
        from_year: First data year. Blank cuts more than 70 years to the last 50.
        last_year: Last data year. Blank is the last in the data, or 2019 if they end in 2020-21.
        year_weights: Weights from 0 to 1 for shock years, as in 2020:0|2021:0|2022:0.25. Blank
            gives 0 to 2020-22, but a last year of 2022 has 0.25, and one of 2023 has 0.5.
        exposure_type: central is years lived; initial is lives at the start, central + deaths/2.
    """

    from_age: int | None = None
    to_age: int | None = None
    from_year: int | None = None
    last_year: int | None = None
    year_weights: dict[int, float] | None = None
    exposure_type: ExposureType = "central"

    def fit(self, deaths: Matrix, exposure: Matrix, method: Averaged = Averaged()) -> Fit:
        limits = self.from_age, self.to_age, self.from_year, self.last_year
        window = Window(*limits, year_weights=self.year_weights)
        return method.fit_data(deaths, exposure, window, Units(self.exposure_type))


@public("MORT_FIT", "Fit", "'APC', deaths, exposure, clip=3")
def fit_model(
    model: Literal[ModelName, "STATE_SPACE"] | Model,
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    window: Window,
    link: Link | None = None,
    method: Literal[LeeCarterMethod, FamilyMethod] | None = None,
    variant: Variant,
    knots: Knots,
    hunt_villegas: bool = False,
    cohort_fit: CohortFit | None = None,
    units: Units,
    weights: Matrix | None = None,
) -> Fit:
    """Fit any model of the age-period-cohort family, or the state-space model.

    Args:
        model: LC, CBD, APC, RH, M6, M7, M8, PLAT or STATE_SPACE.
        deaths: Deaths by age and year, with their labels. With no exposure, rates.
        link: log of m, or logit of q. Blank is the model's published link: logit for CBD, M6, M7
            and M8, and log for the others.
        method: Blank is poisson under the log link and binomial under the logit, or least squares
            for rates alone. poisson with link=logit is Gogola's likelihood.
        hunt_villegas: For RH, whether gc is held to no linear trend. This steadies the fit.
        weights: Weights by age and year, which multiply each cell's log-likelihood.
    """
    if model == "STATE_SPACE":
        if link or method or weights or hunt_villegas or variant.given or knots != Knots():
            raise MortxlError(
                "STATE_SPACE has no link, method, adjust, knots or variant. Leave them blank."
            )
        return StateSpace().fit_data(deaths, exposure, window, units)
    model = knots.of(MODELS[model] if isinstance(model, str) else model)
    family = family_of(model, link, method, cohort_fit, hunt_villegas, variant, exposure is None)
    return family.fit_data(deaths, exposure, window, units, weights)


@public("APCI_FIT", "Fit", "deaths, exposure")
def fit_apci(
    deaths: Matrix, exposure: Matrix, *, window: Window, units: Units, period_smoothing: float = 7.0
) -> Fit:
    """Fit APCI, ln m = a(x) + b(x)(t - mean t) + k(t) + g(t - x), for use with a long-term rate.

    Each term is smoothed. Ages start at 20 unless from_age says otherwise.

    Args:
        period_smoothing: The power of ten of the penalty on k. Lower follows recent years more.
    """
    return Apci(period_smoothing).fit_data(deaths, exposure, window, units)


rebase = public("MORT_REBASE", "Fit", "fit, table, 2022")(rebased.rebase)


@public("LC_FIT", "Fit", "deaths, exposure, from_age=60, to_age=85")
def fit_lee_carter(
    deaths: Matrix,
    exposure: Matrix | None = None,
    *,
    window: Window,
    method: LeeCarterMethod | None = None,
    variant: Variant,
    knots: Knots,
    units: Units,
) -> Fit:
    """Fit Lee-Carter: ln m = ax + bx kt, with bx summing to 1 and kt to 0.

    The binomial method puts the same terms on logit q. Sources: Lee and Carter (1992); Brouhns,
    Denuit and Vermunt (2002) for the Poisson likelihood.

    Args:
        deaths: Deaths by age and year, with their labels. With no exposure, rates.
        method: Blank is poisson, or svd for rates alone. lee_miller, bms (Booth-Maindonald-Smith)
            and hyndman_ullah are the variants of those authors.
    """
    family = family_of(knots.of(LC), method=method, variant=variant, rates_alone=exposure is None)
    return family.fit_data(deaths, exposure, window, units)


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
    family = family_of(CBD, method=method, rates_alone=exposure is None)
    return family.fit_data(deaths, exposure, window, units)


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
    family = family_of(knots.of(MODELS[model]), link, method, cohort_fit, hunt_villegas)
    return family.fit_data(deaths, exposure, window, units, weights)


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
    return history.fit(deaths, exposure, method)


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

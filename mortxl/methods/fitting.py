"""`fit_model`: from a user's options to the specification that they name."""

from dataclasses import dataclass, replace
from typing import Any, Literal, cast

from mortxl.core.errors import MortxlError
from mortxl.methods.family import Family, FamilyMethod, hunt_villegas, usual_link, usual_method
from mortxl.methods.lee_carter import MOST_COMPONENTS, SHORTEST_PERIOD, VariantMethod, not_adjusted
from mortxl.models.data.experience import Units
from mortxl.models.data.window import Window
from mortxl.models.fit import Fit, methods
from mortxl.models.model import LC, MODELS, CohortFit, Link, Model, ModelName
from mortxl.models.svd import Adjustment
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix

LeeCarterMethod = Literal["poisson", "binomial", VariantMethod]
FitMethod = Literal[LeeCarterMethod, FamilyMethod]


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
class Variant:
    """Settings that belong to one model or method.

    Attributes:
        hunt_villegas: For RH, whether gc is held to no linear trend. This steadies the fit.
        components: For method=hyndman_ullah, the number of indices, up to 6.
        min_years: For method=bms, the shortest period that it may choose.
    """

    hunt_villegas: bool = False
    components: int = MOST_COMPONENTS
    min_years: int = SHORTEST_PERIOD


def fit_model(
    model: Literal[ModelName, "STATE_SPACE"] | Model,
    deaths: Matrix,
    exposure: Matrix | None = None,
    window: Window = Window(),
    *,
    link: Link | None = None,
    method: FitMethod | None = None,
    adjust: Adjustment = "none",
    sex: Sex = "total",
    knots: Knots = Knots(),
    variant: Variant = Variant(),
    cohort_fit: CohortFit | None = None,
    units: Units = Units(),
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
        weights: Weights by age and year, which multiply each cell's log-likelihood.
    """
    if model == "STATE_SPACE":
        if link or method or weights or (adjust, knots, variant) != ("none", Knots(), Variant()):
            raise MortxlError(
                "STATE_SPACE has no link, method, adjust, knots or variant. Leave them blank."
            )
        return methods()[model]().fit_data(deaths, exposure, window, units)
    model = knots.of(MODELS[model] if isinstance(model, str) else model)
    if variant.hunt_villegas:
        model = hunt_villegas(model)
    cohort_fit = cohort_fit or ("joint" if variant.hunt_villegas else "residual")
    link = link or usual_link(method, model.link)
    if exposure is None:
        method = method or ("svd" if (model, link) == (LC, "log") else "ols")
    else:
        method = method or usual_method(link)
    kind = cast(type[Family], methods()[method])
    own = _own_options(kind, adjust, sex, variant)
    specification = kind(model, link, method, cohort_fit=cohort_fit, **own)
    return specification.fit_data(deaths, exposure, window, units, weights)


def _own_options(
    kind: type[Family], adjust: Adjustment, sex: Sex, variant: Variant
) -> dict[str, Any]:
    """The options that this method takes. One that would do nothing is refused."""
    taken = kind.__dataclass_fields__
    for name in ("components", "min_years"):
        if name not in taken and getattr(variant, name) != getattr(Variant, name):
            owner = next(label for label, each in methods().items() if name in each.own_settings)
            raise MortxlError(f"{name} is for method={owner}. Add that, or leave {name} out.")
    if "adjust" not in taken and adjust != "none":
        raise not_adjusted(adjust)
    given = {"adjust": adjust, "sex": sex, **vars(variant)}
    return {name: value for name, value in given.items() if name in taken}

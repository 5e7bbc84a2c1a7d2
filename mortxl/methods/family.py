"""The age-period-cohort family: any `Model`, by a likelihood or by least squares."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, cast

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option, check_choice
from mortxl.core.groups import changed
from mortxl.core.results import alert
from mortxl.models.data.experience import Experience, Units
from mortxl.models.data.trend import check_trend
from mortxl.models.data.window import Window
from mortxl.models.fit import BatchRefitter, Fit, Specification, methods
from mortxl.models.goodness import cohort_trend, fit_statistics
from mortxl.models.likelihood import Likelihood, likelihood_of
from mortxl.models.model import LC, RH, CohortFit, Link, Model
from mortxl.models.parameters import Parameters
from mortxl.models.refit import check_extent
from mortxl.models.shock_years import outlier_warnings, overall_level
from mortxl.models.solver.batch import ChordRefits
from mortxl.models.solver.constraints import normalise
from mortxl.models.solver.engine import Maximum, Problem
from mortxl.models.solver.one_axis import with_cohort_effect, with_idle_years
from mortxl.models.solver.ridge import has_ridge
from mortxl.models.solver.sufficiency import check_enough
from mortxl.models.stored_model import knot_settings, stored_model, structure_settings
from mortxl.models.svd import Adjustment
from mortxl.rates.kinds import Conversion, RateKind, Sex, convert
from mortxl.rates.matrix import Matrix

FamilyMethod = Literal["poisson", "binomial", "ols"]
Start = Parameters | None
Solution = tuple[Parameters, dict[str, float], Maximum | None]

_TITLES = {"LC": "Lee-Carter", "CBD": "Cairns-Blake-Dowd", "RH": "Renshaw-Haberman", "PLAT": "Plat"}
# From here an open group has too few lives to bend a curve.
_FEW_LEFT = 95
TWO_STAGES = (
    "gc is fitted to what the other terms leave. That is not the maximum likelihood fit, so its "
    "AIC and BIC are higher than a joint fit's."
)


@dataclass(frozen=True)
class Variant:
    """The options of Lee-Carter's variants.

    Attributes:
        components: For method=hyndman_ullah, the number of indices, up to 6.
        min_years: For method=bms, the shortest period that it may choose.
    """

    adjust: Adjustment = "none"
    sex: Sex = "total"
    components: int = 6
    min_years: int = 21

    @property
    def given(self) -> list[str]:
        """Those that are not at their defaults. sex only qualifies adjust."""
        return [name for name, _ in changed(self) if name != "sex"]


@dataclass(frozen=True)
class Family(Specification):
    """A model, its link and its likelihood.

    Attributes:
        links: Those that the method can have.
        smoothed: Whether it smooths by age first, and so can bridge an age with no deaths.
        whole: False where a stored fit no longer says which of its terms were estimated.
        cohort_fit: Whether gc is fitted with the other terms, or to what they leave.
    """

    # A block whose method was blanked can still be forecast.
    labels: ClassVar[tuple[str, ...]] = ("poisson", "binomial", "ols", "")
    listed: ClassVar[bool] = False  # its models are named instead
    own_settings: ClassVar[tuple[str, ...]] = (
        "hunt_villegas",
        "age_knots",
        "year_knots",
        "estimated",
        "cohort_degree",
        "cohort_fit",
        "age_effect",
    )
    links: ClassVar[tuple[Link, ...]] = ("log", "logit")
    smoothed: ClassVar[bool] = False

    model: Model = LC
    link: Link = "log"
    method: str = "poisson"
    cohort_fit: CohortFit = "residual"
    variant: Variant = Variant()
    whole: bool = True

    def __post_init__(self) -> None:
        check_choice("cohort_fit", self.cohort_fit, CohortFit)
        if self.link not in self.links or (self.binomial and self.link == "log"):
            said = f" does not go with link={self.link}. Leave one of them out."
            raise MortxlError(Option("method", self.method), said)

    @classmethod
    def restored(cls, fit: Fit) -> "Family":
        method = str(fit.settings.get("method") or "").lower()
        model, whole = stored_model(fit)
        cohort_fit = cast(CohortFit, str(fit.settings.get("cohort_fit") or "joint").lower())
        return cls(model, fit.link, method or "poisson", cohort_fit, whole=whole and bool(method))

    @property
    def name(self) -> str:
        return self.model.name

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name)

    @property
    def old_ages_only(self) -> bool:
        return not self.model.static_age

    @property
    def youngest_age(self) -> int:
        return self.model.youngest_age

    @property
    def binomial(self) -> bool:
        return self.method == "binomial"

    @property
    def steadier(self) -> Option | None:
        return Option("cohort_fit", "residual") if self._joint.cohort_term else None

    @property
    def maximum_likelihood(self) -> bool:
        return self.method in ("poisson", "binomial") and not self._in_two_stages

    def crude_conversion(self, units: Units) -> Conversion:
        return "constant_force" if self.method == "poisson" else self._observed_conversion(units)

    def fit_data(
        self,
        deaths: Matrix,
        exposure: Matrix | None,
        window: Window,
        units: Units,
        weights: Matrix | None = None,
    ) -> Fit:
        cells = self.gathered(deaths, exposure, window, units, assumed=self._kind, weights=weights)
        fit = self._fit_window(cells)
        cells = cells.since(fit.first_year)  # the method may have chosen a later one
        check_trend(cells)
        if self.old_ages_only:
            _check_open_group(fit)
        outliers = outlier_warnings(cells, overall_level(cells, fit.parameters))
        return fit.replaced(warnings=(*fit.warnings, *outliers))

    def fit(self, experience: Experience, start: Start = None) -> Fit:
        """From the engine's own start, or a given one."""
        model, warnings = self.model, list[str]()
        check_enough(self._joint, experience, smoothed=self.smoothed)
        likelihood = self.likelihood(experience)
        parameters, statistics, maximum = self._solve(experience, likelihood, start)
        statistics |= fit_statistics(model, parameters, experience, likelihood, self.link)
        if self._in_two_stages:
            warnings.append(TWO_STAGES)
        elif maximum and has_ridge(model, parameters):
            statistics |= cohort_trend(maximum, statistics, warnings)
        if model.year_knots is not None:
            warnings.append("kt is smoothed, so forecast intervals from this fit are too narrow.")
        return Fit.of(
            self,
            experience,
            parameters,
            statistics,
            link=self.link,
            observed=self.observed(experience),
            settings={"method": self.method} | self._settings(experience.settings),
            warnings=tuple(warnings),
        )

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        if not self.whole:
            raise MortxlError("The fit has lost its field method or estimated. Fit again.")
        check_extent(fit, experience)
        return self.fit(experience, fit.parameters.resized(len(experience.year_weights)))

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        if self.method not in ("poisson", "binomial") or has_ridge(self._joint, fit.parameters):
            return None
        problem = Problem(self._joint, experience, self.likelihood(experience))
        completed = self._completed if self._in_two_stages else None
        maximum = problem.maximise(fit.parameters)
        return ChordRefits(fit, experience, maximum, self.likelihood, self.observed, completed)

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        if batched:
            return 350 + cells / 3 if self._in_two_stages else 50 + cells / 5
        return 1500 + 2 * cells if has_ridge(self._joint, fit.parameters) else 1000 + cells / 2

    def observed(self, experience: Experience) -> Floats:
        """Crude rates of the kind that the link models."""
        rates, conversion = experience.rates, self._observed_conversion(experience.units)
        return convert(rates.values, rates.kind, self._kind, conversion)

    def likelihood(self, experience: Experience) -> Likelihood:
        return likelihood_of(experience, self.method, self.link, self.observed)

    @property
    def _in_two_stages(self) -> bool:
        return self.cohort_fit == "residual" and self.model.cohort_term is not None

    @property
    def _joint(self) -> Model:
        """The terms that are fitted together."""
        return replace(self.model, cohort_term=None) if self._in_two_stages else self.model

    @property
    def _kind(self) -> RateKind:
        return "mx" if self.link == "log" else "qx"

    def _observed_conversion(self, units: Units) -> Conversion:
        """udd gives deaths over initial exposure."""
        initial = self.link == "logit" and units.exposure_type == "initial"
        return "udd" if self.binomial or initial else units.conversion

    def _fit_window(self, experience: Experience) -> Fit:
        return self.fit(experience)

    def _solve(self, cells: Experience, likelihood: Likelihood, start: Start) -> Solution:
        maximum = Problem(self._joint, cells, likelihood).maximise(start)
        return self._completed(maximum.parameters, cells), {"iterations": maximum.steps}, maximum

    def _completed(self, parameters: Parameters, experience: Experience) -> Parameters:
        """The parameters with all that is fitted after the maximum is found."""
        if self._in_two_stages:
            likelihood = self.likelihood(experience)
            parameters = with_cohort_effect(self.model, parameters, experience, likelihood)
        return self._with_idle_years(parameters, experience)

    def _with_idle_years(self, parameters: Parameters, experience: Experience) -> Parameters:
        """Fill in the indices of any years of weight 0, which the likelihood leaves open."""
        if 0 not in experience.year_weights.tolist():
            return parameters
        own = self.likelihood(experience.without_year_weights())
        return normalise(self.model, with_idle_years(parameters, experience, own))

    def _settings(self, data: dict[str, Any]) -> dict[str, Any]:
        """The options that apply, then the settings of the data, then the model's structure."""
        model, own = self.model, knot_settings(self.model)
        if model.name == RH.name and not self._in_two_stages:
            own = {"hunt_villegas": model.cohort_degree > 0} | own
        return own | data | structure_settings(model, self._joint.constraints, self.cohort_fit)


def _check_open_group(fit: Fit) -> None:
    """A formula in age takes the group for its first age, and bends to reach that high rate."""
    if fit.open_age and fit.last_age < _FEW_LEFT:
        alert(
            "open_age",
            f"{fit.model} fits all those aged {fit.last_age}+ as if they were {fit.last_age}, "
            "which distorts the rates at every age. Fit older single ages, as from MORT_UNGROUP, "
            "or a model with a term for each age, such as LC.",
            about=fit,
        )


def family_of(
    model: Model,
    link: Link | None = None,
    method: str | None = None,
    cohort_fit: CohortFit | None = None,
    hunt_villegas: bool = False,
    variant: Variant = Variant(),
    rates_alone: bool = False,
) -> Family:
    """The specification that a user's options name. One that would do nothing is refused."""
    if hunt_villegas:  # Hunt and Villegas (2015) allow no linear trend in gc
        if model.name != RH.name:
            raise MortxlError(f"hunt_villegas is for RH, not {model.name}. Leave it out.")
        model = replace(model, cohort_degree=1)
    link = link or ("logit" if method == "binomial" else model.link)
    if rates_alone:
        method = method or ("svd" if (model, link) == (LC, "log") else "ols")
    else:
        method = method or ("poisson" if link == "log" else "binomial")
    kind = cast(type[Family], methods()[method])
    for name in variant.given:
        if name not in kind.own_settings:
            owner = next(label for label, each in methods().items() if name in each.own_settings)
            fix = f". Add that, or leave {name} out."
            raise MortxlError(f"{name} is for ", Option("method", owner), fix)
    cohort_fit = cohort_fit or ("joint" if hunt_villegas else "residual")
    return kind(model, link, method, cohort_fit, variant)

"""The common ground on which models are judged: the same cells and one likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from mortxl.core.errors import MortxlError, Option, suggest
from mortxl.core.report import Report, ReportRow
from mortxl.core.text import word
from mortxl.forecast.projection import Projection
from mortxl.methods.family import Family, family_of
from mortxl.models.data.counts import ExposureType
from mortxl.models.data.experience import Experience, Units
from mortxl.models.data.shared_cells import gather_shared, in_pairs
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import as_text
from mortxl.models.fit import Fit, Specification, methods
from mortxl.models.model import LC, MODELS, RH, CohortFit, Link, Model
from mortxl.rates.matrix import Matrix

# A search for an ARIMA order takes seconds for each fit.
_MAX_FITS, _MAX_SEARCHES = 1000, 16
Models = tuple[str | Model, ...]
USUAL: Models = tuple(MODELS)


@dataclass(frozen=True)
class Comparison:
    """What the models that are compared have in common.

    Attributes:
        link: log of m, or logit of q, for every model. Blank gives each its own.
        method: Blank is poisson, or binomial with link=logit.
        hunt_villegas: Whether RH has the extra constraint that gives its whole trend to kt.
    """

    window: Window = Window()
    link: Link | None = None
    method: Literal["poisson", "binomial"] | None = None
    exposure_type: ExposureType = "central"
    hunt_villegas: bool = False
    cohort_fit: CohortFit | None = None
    projection: Projection = Projection()


class ModelSet:
    """Methods on the first population's data. Any other populations serve those that take them.

    Attributes:
        likelihood: The one under which the criteria are found.
        specifications: Each method as it is fitted for a forecast.
        best_fits: Each as it is fitted for its criteria, with any cohort effect fitted jointly.
    """

    def __init__(
        self, models: Models, deaths: list[Matrix], exposure: list[Matrix], shared: Comparison
    ) -> None:
        self.own, *self.others = in_pairs(deaths, exposure)
        self.shared = shared
        self.likelihood = shared.method or ("binomial" if shared.link == "logit" else "poisson")
        pairs = [self._looked_up(each) for each in models]
        self.specifications, self.best_fits = ([each[at] for each in pairs] for at in (0, 1))
        if self.others and all(m.with_populations(self.others) is m for m in self.specifications):
            raise MortxlError(
                "None of these models takes other populations. Give one matrix of deaths and one "
                "of exposure, or add LI_LEE or ENSEMBLE to ",
                Option("models"),
                ".",
            )

    def cells(self, window: Window) -> Experience:
        """Blanks are filled once for all, so one model of the CBD family narrows all the ages."""
        return gather_shared(
            [self.own, *self.others],
            window,
            Units(self.shared.exposure_type),
            old_ages_only=any(each.old_ages_only for each in self.specifications),
            youngest_age=max((each.youngest_age for each in self.specifications), default=0),
        )[0]

    def fit(
        self, model: Specification, cells: Experience, years: tuple[int, int] | None = None
    ) -> Fit:
        """On the ages of these cells, and their years unless a first and last are given."""
        # Each method has its own default weights.
        window = replace(cells.window, year_weights=self.shared.window.year_weights)
        if years:
            window = replace(window, from_year=years[0], to_year=years[1])
        return model.with_populations(self.others).fit_data(*self.own, window, cells.units)

    def allow(self, windows: int) -> None:
        limit = _MAX_SEARCHES if self.shared.projection.searches else _MAX_FITS
        if (count := windows * len(self.specifications)) > limit:
            raise MortxlError(
                f"This takes {count} fits, and the limit with these options is {limit}. "
                "Ask for fewer models, origins or windows, or avoid auto."
            )

    def report(
        self, cells: Experience, columns: Sequence[str], rows: list[ReportRow], settings: ReportRow
    ) -> Report:
        names = "link", "method", "exposure_type", "hunt_villegas"
        shared = {name: getattr(self.shared, name) for name in names} | {"method": self.likelihood}
        window = vars(cells.window) | {"year_weights": as_text(cells.window.year_weights)}
        starts = dict.fromkeys(each.jump_off for each in self.specifications)
        projection = {"jump_off": " or ".join(starts)} | self.shared.projection.given
        used = shared | window | projection | settings
        family = (each for each in self.specifications if isinstance(each, Family))
        cohort_fits = dict.fromkeys(each.cohort_fit for each in family if each.model.cohort_term)
        used["cohort_fit"] = " or ".join(cohort_fits) or None
        given = {name: value for name, value in used.items() if value is not None}
        return Report.of((*columns, "note"), rows, settings=given, warnings=cells.notes)

    def _looked_up(self, model: Model | str) -> tuple[Specification, Specification]:
        if isinstance(model, str):
            listed = {label.upper(): kind for label, kind in methods().items() if kind.listed}
            known = {word(name): name for name in (*MODELS, *listed)}
            if (name := known.get(word(model))) is None:
                choices = suggest(model, known.values())
                raise MortxlError(f"models: '{model}' is not a choice. {choices}")
            if name not in MODELS:
                kind = listed[name]
                method = family_of(LC, method=name.lower()) if issubclass(kind, Family) else kind()
                return method, method
            model = MODELS[name]
        shared = self.shared
        steadied = shared.hunt_villegas and model == RH
        cohort_fit = shared.cohort_fit or ("joint" if steadied else "residual")
        best = family_of(model, shared.link, self.likelihood, "joint", steadied)
        steadied &= cohort_fit == "joint"
        return family_of(model, shared.link, shared.method, cohort_fit, steadied), best

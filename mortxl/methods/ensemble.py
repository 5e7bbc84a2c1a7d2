"""The ensemble as a method: a fit that holds its members, and any trend that others lend it.

Its fitted rates are the observed ones, smoothed by age: ax is their mean by age, kt their mean by
year, and `rest` what those two leave.
"""

from dataclasses import astuple, dataclass, field, replace
from functools import partial

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import Message, MortxlError, blame, plural
from mortxl.core.limits import MAX_YEARS
from mortxl.forecast.blend import Blend, Blended, trend_since
from mortxl.forecast.projection import Projection, jumping_off, projector_for
from mortxl.forecast.projector import Projector
from mortxl.methods.apci import fit_penalised
from mortxl.methods.family import Family
from mortxl.models.data.experience import Experience, Units
from mortxl.models.data.shared_cells import Population, gather_shared
from mortxl.models.data.trend import check_trend
from mortxl.models.data.window import Window
from mortxl.models.fit import BatchRefitter, Fit, Specification
from mortxl.models.graduation.across_ages import Graduation, yearly_curves
from mortxl.models.model import APC, LC
from mortxl.models.parameters import Parameters, cohort_index
from mortxl.models.shock_years import outlier_warnings, overall_level
from mortxl.models.solver.penalised import Penalised
from mortxl.rates.matrix import Matrix

# APCI with only its trend by age smoothed, and a random walk of 1% a cohort as the prior for g.
_LIGHT = (2, 1.0), (2, 1e7), (2, 1.0), (1, 1e4)
_FEWEST = 10
# The ensemble follows its last years closely. With no weight on 2022 it was too light for 2023, and
# with full weight on 2023 it was unsteady.
_LAST_WEIGHTS = {2022: 0.25, 2023: 0.5}
LEFT_OUT = "Member {} is left out. "


class _FreeApci(Specification):
    """APCI with k left free and shock years' excess inside it, forecast like any other model."""

    labels = ("APCI with a free index",)
    listed = False

    def fit(self, experience: Experience) -> Fit:
        fit = fit_penalised(self, experience, _LIGHT)
        return _with_one_level(fit, fit.parameters)

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter:
        return partial(_free_refits, fit, Penalised(experience, _LIGHT))


def _with_one_level(fit: Fit, parameters: Parameters) -> Fit:
    bx, kt = parameters.bx[:, :2], np.array([parameters.kt[0], parameters.kt[1:].sum(axis=0)])
    return replace(fit, parameters=replace(parameters, bx=bx, kt=kt), by_year={})


def _free_refits(fit: Fit, near: Penalised, deaths: Floats, exposure: Floats) -> list[Fit | None]:
    return [_with_one_level(fit, each) if each else None for each in near.refits(deaths, exposure)]


# Each member's specification, the cohorts that it clips, and the order of its cohort process.
_MODELS: dict[str, tuple[Specification, int, str | None]] = {
    "LC": (Family(LC), 0, None),
    "APC": (Family(APC, cohort_fit="joint"), 3, None),
    "APCI": (_FreeApci(), 0, "0,1,0"),
}


@dataclass(frozen=True)
class EnsembleMember:
    """A model, the last full-weight years that it is fitted to, and those that give its drift."""

    model: str
    years: int
    drift_years: int
    jump_off: str

    def __str__(self) -> str:
        return " ".join(map(str, astuple(self)))

    @staticmethod
    def stored(text: str) -> "EnsembleMember":
        match text.split():
            case model, years, drift, ("fit" | "actual") as start:
                if model in _MODELS and years.isdecimal() and drift.isdecimal():
                    return EnsembleMember(model, int(years), int(drift), start)
        raise MortxlError(f"The fit's member '{text}' is not like LC 30 10 actual. Fit again.")

    def fit(self, cells: Experience) -> Fit:
        return _MODELS[self.model][0].fit(self._cells(cells))

    def batch_refitter(self, fit: Fit, cells: Experience) -> BatchRefitter | None:
        """It takes counts in the member's own years. There is none if any needs half a death."""
        own = self._cells(cells)
        if not np.array_equal(own.counts()[0], cells.counts()[0][:, -len(own.year_weights) :]):
            return None
        return _MODELS[self.model][0].batch_refitter(fit, own)

    def _cells(self, cells: Experience) -> Experience:
        """The member's last years, or all that there are."""
        clip = _MODELS[self.model][1]
        first = int(cells.rates.years[cells.year_weights == 1][-self.years :][0])
        window = replace(cells.window, clip=clip)
        return _with_deaths_everywhere(replace(cells, window=window).since(first), clip)

    def projector(self, fit: Fit, drift_error: bool = True) -> Projector:
        years = min(self.drift_years, int(np.sum(fit.year_weights == 1)))
        order = _MODELS[self.model][2]
        return projector_for(fit, Projection("fit", years, drift_error, cohort_order=order))


def _with_deaths_everywhere(cells: Experience, clip: int) -> Experience:
    """In a small country, an age or a cohort with no deaths would have no finite effect.

    Such cohorts at the edges are clipped. Any other, and such an age, is given half a death.
    """
    deaths, exposure = cells.counts()
    if (deaths[cells.weights > 0] > 0).all():
        return cells
    cohorts = cohort_index(*deaths.shape)

    def totals(index: Ints, counts: Floats) -> Floats:
        return np.bincount(index.ravel(), (counts * cells.weights).ravel()).astype(float)

    if clip:
        full = cohorts[:, cells.year_weights == 1]
        (seen,) = totals(cohorts, deaths).nonzero()
        clip = max(clip, seen[0] - full.min(), full.max() - seen[-1])
        cells = replace(cells, window=replace(cells.window, clip=int(clip)))
    for index in (np.indices(deaths.shape)[0], cohorts)[: 1 + bool(clip)]:
        lived = totals(index, exposure)
        empty = (totals(index, deaths) == 0) & (lived > 0)
        deaths = deaths + exposure * np.divide(0.5, lived, where=empty, out=0 * lived)[index]
    return cells.with_counts(deaths)


MEMBERS = (
    EnsembleMember("LC", 30, 10, "actual"),
    EnsembleMember("APC", 30, 30, "actual"),
    EnsembleMember("APC", 10, 10, "fit"),
    EnsembleMember("APCI", 30, 30, "actual"),
    EnsembleMember("APCI", 10, 10, "fit"),
)
LONG_RUN = EnsembleMember("LC", MAX_YEARS, MAX_YEARS, "fit")


@dataclass(frozen=True)
class Averaged(Specification):
    """The mean of the members' ln m.

    Attributes:
        others: Populations that lend half of the trend. A stored fit keeps only that trend.
    """

    labels = ("ENSEMBLE",)
    own_settings = ("members", "helped_by", "lent_from")
    title = "ensemble"
    fixed_processes = True
    maximum_likelihood = False

    members: tuple[EnsembleMember, ...] = MEMBERS
    others: tuple[Population, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def restored(cls, fit: Fit) -> "Averaged":
        listed = str(fit.settings.get("members") or "").split("|")
        found = cls(tuple(map(EnsembleMember.stored, listed)))
        whole = "long_run" in fit.inner and bool(found._fitted(fit))
        needed = {"recent_deaths", "recent_exposure"}
        if fit.settings.get("helped_by") or "lent" in fit.by_age:
            needed |= {"lent", "lent_pace"}
            whole = whole and isinstance(fit.settings.get("lent_from"), int | float)
        ends = {(f.first_age, f.last_age, f.last_year) for f in (fit, *fit.inner.values())}
        finite = np.isfinite(fit.parameters.predictor()).all()
        if not (whole and needed <= set(fit.by_age) and len(ends) == 1 and finite):
            raise MortxlError("This ensemble has lost a member, a vector or lent_from. Fit again.")
        return found

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        assert exposure is not None
        populations, window = [(deaths, exposure), *self.others], replace(window, clip=0)
        own, *others = gather_shared(populations, window, units, last_weights=_LAST_WEIGHTS)
        fit = self.fit(own)
        if not others:
            check_trend(own)
            return fit
        trends, warnings = [], list(fit.warnings)
        for number, cells in enumerate(others, 2):
            with blame(name := f"Population {number}"):
                other = self.fit(cells, lending=True)
            trends.append(self._blend(other).own_trend())
            warnings += [Message(f"{name}: ", w) for w in other.warnings if w not in fit.warnings]
        fit = _with_trend(fit, np.mean(trends, axis=0), plural(len(others), "population"))
        return replace(fit, warnings=tuple(warnings))

    def fit(self, experience: Experience, lending: bool = False) -> Fit:
        """A lender's starting rates are never used, so it is spared the smoothing of each year."""
        ages, years = len(experience.rates.ages), int(np.sum(experience.year_weights == 1))
        if min(ages, years) < _FEWEST:
            raise MortxlError(
                f"The ensemble needs {_FEWEST} ages and {_FEWEST} years of full weight, and has "
                f"{ages} and {years}. Add some, or use LC_FIT."
            )
        long_run = LONG_RUN.fit(experience)
        spanned = experience.since(long_run.first_year)  # without any shock years at the start
        cells = spanned if lending else experience
        graduation = Graduation.of(cells, long_run.parameters.predictor() if lending else None)
        inner, failures = {}, []
        for place, member in enumerate(self.members, 1):
            try:
                inner[f"member{place}"] = member.projector(member.fit(cells)).fit
            except MortxlError as error:
                failures.append(f"{LEFT_OUT.format(place)}{error}")
        if not inner:
            raise MortxlError(f"No member can be fitted. {failures[0]}")
        fit = self._joined(cells, graduation, inner | {"long_run": long_run})
        outliers = outlier_warnings(spanned, overall_level(spanned, long_run.parameters))
        return replace(fit, warnings=(*fit.warnings, *outliers, *failures))

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        return self._with_revised_trend(fit, self.fit(experience))

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        quick = {}
        for label, member in (self._fitted(fit) | {"long_run": LONG_RUN}).items():
            if refitter := member.batch_refitter(fit.inner[label], experience):
                quick[label] = refitter
        if len(quick) <= len(self.members):
            return None
        return partial(self._refits, fit, experience, quick, yearly_curves(experience))

    def _refits(
        self,
        fit: Fit,
        near: Experience,
        members: dict[str, BatchRefitter],
        smoothed: tuple[Floats, float],
        deaths: Floats,
        exposure: Floats,
    ) -> list[Fit | None]:
        """Refits that keep one fit's smoothing penalty, and its curves for unchanged years."""
        by_member = []
        for label, refits in members.items():
            years = len(fit.inner[label].year_weights)
            by_member.append(refits(deaths[..., -years:], exposure[..., -years:]))

        def one(died: Floats, lived: Floats, *inner: Fit | None) -> Fit | None:
            fits = {label: each for label, each in zip(members, inner, strict=True) if each}
            if len(fits) < len(inner):
                return None
            cells, curves = near.with_counts(died, lived), smoothed[0].copy()
            changed = np.not_equal(cells.counts(), near.counts()).sum(axis=(0, 1)) > 0
            try:
                if changed.any():
                    curves[:, changed] = yearly_curves(cells, changed, smoothed[1])[0]
                found = self._joined(cells, Graduation.of(cells, curves), fits)
                return self._with_revised_trend(fit, found)
            except MortxlError:  # a refit by itself will say why
                return None

        return [*map(one, deaths, exposure, *by_member)]

    def _with_revised_trend(self, fit: Fit, found: Fit) -> Fit:
        """The other populations' data are not at hand, so their trend is revised as ours is."""
        if (lent := _lent(fit)) is None:
            return found
        years = found.last_full_year - fit.last_full_year
        before, after = (self._blend(each).own_trend() for each in (fit, found))
        trend = after + trend_since(lent - before, years)
        return _with_trend(found, trend, fit.settings.get("helped_by", ""))

    def held_fixed(self, fit: Fit) -> str | None:
        if "lent" not in fit.by_age:
            return None
        return "Refits revise the other populations' trend by as much as this population's own."

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return (5000 + 2 * cells) * (1 + ("lent" in fit.by_age)) if batched else 30_000 + 35 * cells

    def projector(self, fit: Fit, projection: Projection) -> Projector:
        projection.refuse_processes("The ensemble's members have their own time series")
        blend = self._blend(fit, projection)
        steady = blend.past.mean(axis=0, keepdims=True) - blend.graduation.observed.mean()
        fade, long_term = projection.excess_fade, projection.long_term
        return jumping_off(Blended(fit, blend, None, None, steady, fade, long_term), projection)

    def _blend(self, fit: Fit, projection: Projection = Projection()) -> Blend:
        fitted, error = self._fitted(fit), projection.drift_error
        recent = fit.by_age["recent_deaths"], fit.by_age["recent_exposure"]
        return Blend(
            {label: each.projector(fit.inner[label], error) for label, each in fitted.items()},
            [each.jump_off == "actual" for each in fitted.values()],
            LONG_RUN.projector(fit.inner["long_run"], error),
            Graduation.weighted(fit.rates(), fit.parameters.predictor(), *recent),
            _lent(fit),
            projection,
        )

    def _fitted(self, fit: Fit) -> dict[str, EnsembleMember]:
        """The members that could be fitted, by their labels among the inner fits."""
        labelled = ((f"member{place}", each) for place, each in enumerate(self.members, 1))
        return {label: member for label, member in labelled if label in fit.inner}

    def _joined(self, cells: Experience, graduation: Graduation, inner: dict[str, Fit]) -> Fit:
        members = "|".join(map(str, self.members))
        fit = Fit.of(
            replace(self, others=()),
            cells,
            Parameters.of_surface(graduation.observed),
            {"nobs": int(np.count_nonzero(cells.weights))},
            settings={"method": "poisson", **cells.settings, "members": members},
        )
        by_age = {"recent_deaths": graduation.deaths, "recent_exposure": graduation.exposure}
        return replace(fit, by_age=by_age, inner=inner)


def _with_trend(fit: Fit, trend: Floats, helped_by: str) -> Fit:
    settings = {**fit.settings, "helped_by": helped_by, "lent_from": fit.last_full_year}
    by_age = {**fit.by_age, "lent": trend[:, :-1], "lent_pace": trend[:, -1]}
    return replace(fit, settings=settings, by_age=by_age)


def _lent(fit: Fit) -> Floats | None:
    """The trend that other populations lend, from the fit's last year of full weight."""
    if "lent" not in fit.by_age:
        return None
    trend = np.column_stack([fit.by_age["lent"], fit.by_age["lent_pace"]])
    return trend_since(trend, fit.last_full_year - int(fit.settings["lent_from"]))

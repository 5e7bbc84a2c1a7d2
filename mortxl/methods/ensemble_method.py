"""The ensemble as a method: a fit that holds its members, and any trend that others lend it.

Its fitted rates are the observed ones, smoothed by age: ax is their mean by age, kt their mean by
year, and `rest` what those two leave.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import Message, MortxlError, blame, plural
from mortxl.core.results import Setting
from mortxl.forecast.blend import Blend, Trend
from mortxl.forecast.history import History
from mortxl.forecast.inference import likeliest_path
from mortxl.forecast.projection import Projection, jumping_off
from mortxl.forecast.projector import Indices, Projector
from mortxl.methods.ensemble import LONG_RUN, MEMBERS, EnsembleMember, Failures
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.shared_cells import Population, on_shared_cells
from mortxl.models.data.trend import check_trend
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import last_shocks
from mortxl.models.fit import BatchRefitter, Fit, Specification
from mortxl.models.graduation.across_ages import Graduation, yearly_curves
from mortxl.models.parameters import Parameters
from mortxl.models.shock_years import outlier_warnings, overall_level
from mortxl.rates.matrix import Matrix

_FEWEST = 10
# The ensemble follows its last years closely. With no weight on 2022 it was too light for 2023, and
# with full weight on 2023 it was unsteady.
_LAST_WEIGHTS = {2022: 0.25, 2023: 0.5}


@dataclass(frozen=True)
class Averaged(Specification):
    """The mean of the members' ln m.

    Attributes:
        others: Populations that lend half of the trend. A stored fit keeps only that trend.
    """

    labels = ("ENSEMBLE",)
    own_settings = ("members", "helped_by", "lent_from")
    fixed_processes = True

    members: tuple[EnsembleMember, ...] = MEMBERS
    others: tuple[Population, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def restored(cls, fit: Fit) -> "Averaged":
        listed = str(fit.settings.get("members") or "").split("|")
        found = cls(tuple(map(EnsembleMember.stored, listed)))
        needed = {"recent_deaths", "recent_exposure"}
        if fit.settings.get("helped_by") or "lent" in fit.by_age:
            needed |= {"lent", "lent_pace"}
        ends = {
            (each.first_age, each.last_age, each.last_year) for each in (fit, *fit.inner.values())
        }
        whole = "long_run" in fit.inner and found._fitted(fit) and needed <= set(fit.by_age)
        dated = "lent" not in fit.by_age or isinstance(fit.settings.get("lent_from"), int | float)
        if not (
            whole and dated and len(ends) == 1 and np.isfinite(fit.parameters.predictor()).all()
        ):
            raise MortxlError("This ensemble has lost a member, a vector or lent_from. Fit again.")
        return found

    @property
    def title(self) -> str:
        return "ensemble"

    @property
    def maximum_likelihood(self) -> bool:
        return False

    def with_populations(self, others: Sequence[Population]) -> "Averaged":
        return replace(self, others=tuple(others))

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        if exposure is None:
            raise MortxlError("The ensemble needs deaths and exposure. Add the exposure.")
        return _with_failures(*self.attempt(deaths, exposure, window, units))

    def attempt(
        self, deaths: Matrix, exposure: Matrix, window: Window, units: Units
    ) -> tuple[Fit, Failures]:
        window = replace(window, clip=0)
        gathered = partial(gather, window=window, units=units, last_weights=_LAST_WEIGHTS)
        own, *others = on_shared_cells([(deaths, exposure), *self.others], gathered)
        fit, failures = self._alone(own)
        if not others:
            check_trend(own)
            return fit, failures
        trends, warnings = [], list(fit.warnings)
        for number, cells in enumerate(others, 2):
            with blame(name := f"Population {number}"):
                other = _with_failures(*self._alone(cells, lending=True))
            trends.append(self.blend(other).trend())
            warnings += [Message(f"{name}: ", w) for w in other.warnings if w not in fit.warnings]
        changes = np.mean([each.changes for each in trends], axis=0)
        pace = np.mean([each.pace for each in trends], axis=0)
        fit = _with_trend(fit, changes, pace, plural(len(others), "population"))
        return replace(fit, warnings=tuple(warnings)), failures

    def fit(self, experience: Experience) -> Fit:
        return _with_failures(*self._alone(experience))

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        return self._with_revised_trend(fit, self.fit(experience))

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        members = self._fitted(fit) | {"long_run": LONG_RUN}
        quick = {
            label: refitter
            for label, member in members.items()
            if (refitter := member.batch_refitter(fit.inner[label], experience))
        }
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
        if not (lent := "lent" in fit.by_age and self.blend(fit).lent):
            return found
        years = found.last_full_year - fit.last_full_year
        before, after = (replace(self.blend(each), lent=None).trend() for each in (fit, found))
        changes = lent.since(years).changes + after.changes - before.since(years).changes
        pace = lent.pace + after.pace - before.pace
        return _with_trend(found, changes, pace, fit.settings.get("helped_by", ""))

    def held_fixed(self, fit: Fit) -> str | None:
        if "lent" not in fit.by_age:
            return None
        return "Refits revise the other populations' trend by as much as this population's own."

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return (5000 + 2 * cells) * (1 + ("lent" in fit.by_age)) if batched else 30_000 + 35 * cells

    def projector(self, fit: Fit, projection: Projection) -> Projector:
        projection.refuse_processes("The ensemble's members have their own time series")
        blend = self.blend(fit, projection)
        steady = blend.past.mean(axis=0, keepdims=True) - blend.level
        fade, long_term = projection.excess_fade, projection.long_term
        projector = _Blended(fit, blend, None, None, steady, fade, long_term, blend=blend)
        return jumping_off(projector, projection)

    def blend(self, fit: Fit, projection: Projection = Projection()) -> Blend:
        fitted, by_age, lent = self._fitted(fit).items(), fit.by_age, None
        if "lent" in by_age:
            skipped = fit.last_full_year - int(fit.settings["lent_from"])
            lent = Trend(by_age["lent"], by_age["lent_pace"][:, None]).since(skipped)
        observed = fit.parameters.predictor()
        return Blend(
            tuple(each.projector(fit.inner[name], projection.drift_error) for name, each in fitted),
            tuple(each.jump_off == "actual" for _, each in fitted),
            LONG_RUN.projector(fit.inner["long_run"], projection.drift_error),
            Graduation.weighted(
                fit.rates(), observed, by_age["recent_deaths"], by_age["recent_exposure"]
            ),
            float(observed.mean() - fit.parameters.kt.mean()),
            lent,
            projection.long_term,
            projection.excess_fade,
        )

    def _fitted(self, fit: Fit) -> dict[str, EnsembleMember]:
        """The members that could be fitted, by their labels among the inner fits."""
        labelled = ((f"member{place}", each) for place, each in enumerate(self.members, 1))
        return {label: member for label, member in labelled if label in fit.inner}

    def _alone(self, cells: Experience, lending: bool = False) -> tuple[Fit, Failures]:
        """A lender's starting rates are never used, so it is spared the smoothing of each year."""
        ages, years = len(cells.rates.ages), int(np.sum(cells.year_weights == 1))
        if min(ages, years) < _FEWEST:
            raise MortxlError(
                f"The ensemble needs {_FEWEST} ages and {_FEWEST} years of full weight, and has "
                f"{ages} and {years}. Add some, or use LC_FIT."
            )
        long_run = LONG_RUN.fit(cells)
        spanned = cells.since(long_run.first_year)  # without any shock years at the start
        cells = spanned if lending else cells
        graduation = Graduation.of(cells, long_run.parameters.predictor() if lending else None)
        inner, failures = {}, {}
        for place, member in enumerate(self.members, 1):
            try:
                inner[f"member{place}"] = member.projector(member.fit(cells)).fit
            except MortxlError as error:
                failures[place] = str(error)
        if not inner:
            raise MortxlError(f"No member can be fitted: {failures.get(1, 'Give at least one.')}")
        fit = self._joined(cells, graduation, inner | {"long_run": long_run})
        outliers = outlier_warnings(spanned, overall_level(spanned, long_run.parameters))
        return replace(fit, warnings=(*fit.warnings, *outliers)), failures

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


def _with_trend(fit: Fit, changes: Floats, pace: Floats, helped_by: Setting) -> Fit:
    settings = {**fit.settings, "helped_by": helped_by, "lent_from": fit.last_full_year}
    by_age = {**fit.by_age, "lent": changes, "lent_pace": pace[:, 0]}
    return replace(fit, settings=settings, by_age=by_age)


@dataclass(frozen=True, eq=False)
class _Blended(Projector):
    blend: Blend = field(kw_only=True)

    def draws(self, horizon: int) -> tuple[int, int]:
        return self.blend.draws(horizon)

    @cached_property
    def histories(self) -> list[History]:
        return self.blend.histories()

    def paths(self, normals: Floats) -> Indices:
        return self.blend.scenarios(normals)

    def cells(
        self, indices: Indices, ages: Ints, years: Ints, shift: Floats | None = None
    ) -> Floats:
        rows, ahead = self._positions(ages, years, indices.kt.shape[-1])
        eta = self.blend.log_rates(indices, rows, ahead)
        return self._from_jump_off(np.exp(eta if shift is None else eta + shift), rows)

    def spread(self, horizon: int) -> Floats:
        return self.blend.outlook(horizon).spread

    def percentile_spread(self, horizon: int) -> Floats:
        return self.blend.outlook(horizon).observed_spread

    def fitted(self) -> Matrix:
        fit, rates = self.fit, np.exp(self.blend.past)
        if shocks := last_shocks(fit.year_weights):
            rates[:, -shocks:] = self._from_jump_off(rates[:, -shocks:], self._rows)
        return Matrix("mx", fit.first_age, fit.first_year, rates, fit.open_age)

    def for_one_year(self) -> Self:
        members = tuple(member.for_one_year() for member in self.blend.members)
        blend = replace(self.blend, members=members, one_year=True)
        return replace(self, period=blend, blend=blend)

    def moved_on(self, indices: Indices) -> Fit:
        """Each member takes the path's departure from the centre as its own."""
        fit, blend, horizon = self.fit, self.blend, indices.kt.shape[-1]
        rates = self.rates(indices).values
        ratio = rates / self.rates(self.central(horizon)).values
        exposure, inner = np.tile(blend.graduation.exposure[:, None], horizon), {}
        labels = sorted(fit.inner, key=lambda label: (label == "long_run", len(label), label))
        for label, member in zip(labels, (*blend.members, blend.long_run), strict=True):
            deaths = exposure * ratio * member.rates(member.central(horizon)).values
            inner[label] = member.moved_on(likeliest_path(member, deaths, exposure))
        smooth = np.hstack(
            [fit.parameters.predictor(), np.log(ratio) + blend.outlook(horizon).central]
        )
        return replace(fit.extended(Parameters.of_surface(smooth), rates), inner=inner)


def _with_failures(fit: Fit, failures: Failures) -> Fit:
    warnings = (f"Member {place} is left out. {why}" for place, why in failures.items())
    return replace(fit, warnings=(*fit.warnings, *warnings))

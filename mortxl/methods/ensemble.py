"""The ensemble's members, the data that they see, and the report of their weights."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Literal, cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import YEAR_LIMITS, Message, MortxlError, check_choice, rewording
from mortxl.core.limits import MAX_YEARS
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import collecting, note
from mortxl.forecast.projection import JumpOff, Projection, projector_for
from mortxl.forecast.projector import Projector
from mortxl.methods.apci import fit_penalised
from mortxl.methods.family import Family
from mortxl.models.data.counts import ExposureType
from mortxl.models.data.experience import Experience
from mortxl.models.data.window import Window
from mortxl.models.fit import BatchRefitter, Fit, Specification
from mortxl.models.model import APC, LC
from mortxl.models.parameters import Parameters, cohort_index
from mortxl.models.solver.penalised import Penalised

MemberModel = Literal["LC", "APC", "APCI"]
# APCI with only its trend by age smoothed, and a random walk of 1% a cohort as the prior for g.
_LIGHT = (2, 1.0), (2, 1e7), (2, 1.0), (1, 1e4)
# Why each member, by its place from 1, could not be fitted.
Failures = dict[int, str]


@dataclass(frozen=True)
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

    model: MemberModel
    years: int
    drift_years: int
    jump_off: JumpOff

    def __post_init__(self) -> None:
        check_choice("model", self.model, MemberModel)
        check_choice("jump_off", self.jump_off, JumpOff)

    def __str__(self) -> str:
        return " ".join(map(str, astuple(self)))

    @staticmethod
    def stored(text: str) -> "EnsembleMember":
        match text.split():
            case model, years, drift, start if years.isdecimal() and drift.isdecimal():
                kind, jump_off = cast(MemberModel, model), cast(JumpOff, start)
                return EnsembleMember(kind, int(years), int(drift), jump_off)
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
        cells = replace(cells, window=replace(cells.window, clip=int(clip))).with_counts(deaths)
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

    @property
    def window(self) -> Window:
        limits = self.from_age, self.to_age, self.from_year, self.last_year
        return Window(*limits, year_weights=self.year_weights)


def _renamed(message: str) -> Message:
    """Here to_year is the end of the forecast, so the end of the data has another name."""
    return Message(message).renamed(
        to_year="last_year", **{YEAR_LIMITS.name: "from_year or last_year"}
    )


def members_report(fit: Fit, failures: Failures, projection: Projection) -> Report:
    """Each member with its weight. One that could not be fitted has 0, and its reason."""
    full, rows = fit.first_year + np.flatnonzero(fit.year_weights == 1), []
    for place, member in enumerate(MEMBERS, 1):
        row: ReportRow = {"model": member.model, "from_year": int(full[-member.years :][0])}
        row |= {"drift_years": min(member.drift_years, len(full)), "jump_off": member.jump_off}
        row["weight"] = (place not in failures) / (len(MEMBERS) - len(failures))
        rows.append(row | {"note": failures.get(place)})
    steering = {"long_term": projection.long_term, "excess_fade": projection.excess_fade}
    settings = {
        "last_year" if name == "to_year" else name: value
        for name, value in {**fit.settings, **steering}.items()
        if value is not None and name not in ("conversion", "method", "members")
    }
    headings = "model", "from_year", "drift_years", "jump_off", "weight", "note"
    return Report.of(headings, rows, settings=settings)


@contextmanager
def naming_last_year() -> Iterator[None]:
    with rewording(_renamed), collecting(passed_on=False) as notes:
        yield
    notes.alerts = tuple(replace(each, text=_renamed(each.text)) for each in notes.alerts)
    notes.warnings = tuple(map(_renamed, notes.warnings))
    note(notes)

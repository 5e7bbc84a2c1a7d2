"""Deaths with their exposure, or rates alone: checked, cut to a window and ready to fit."""

import hashlib
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option, blame, check_choice
from mortxl.core.results import Setting
from mortxl.models.data.counts import ExposureType, divide, name_cells, paired, refuse_cells
from mortxl.models.data.screening import check_one_population, screen
from mortxl.models.data.window import Window, below_old_zeros, choose_cells, with_default_weights
from mortxl.models.data.year_weights import as_text, by_year, last_shocks, named_years
from mortxl.models.parameters import cohort_index
from mortxl.rates.kinds import Conversion, RateKind
from mortxl.rates.matrix import Matrix


@dataclass(frozen=True)
class Units:
    """How to read the data.

    Attributes:
        exposure_type: central is years lived; initial is lives at the start, central + deaths/2.
        rates: With no exposure, whether the first range is q or m. Blank follows its corner cell.
        conversion: How q and m relate. constant_force is q = 1 - exp(-m).
    """

    exposure_type: ExposureType = "central"
    rates: RateKind | None = None
    conversion: Conversion = "constant_force"

    def __post_init__(self) -> None:
        check_choice("exposure_type", self.exposure_type, ExposureType)
        check_choice("rates", self.rates or "qx", RateKind)


@dataclass(eq=False)
class Experience:
    """The cells that a model is fitted to. Their weights follow from the fields.

    Attributes:
        rates: Observed rates, NaN where missing: deaths over central exposure, or as given.
        deaths: Zero where missing. None for rates alone, and so is exposure.
        exposure: Central exposure, zero where missing.
        window: Its limits are set to those of the rates.
        cell_weights: The user's own part of the weights, if she gave any.
        weights: Each cell's weight in the fit, zero where it is missing or clipped, and
            times its year's weight.
    """

    rates: Matrix
    deaths: Floats | None
    exposure: Floats | None
    window: Window
    units: Units
    notes: tuple[str, ...]
    cell_weights: Floats | None = None

    def __post_init__(self) -> None:
        rates, clip, named = self.rates, self.window.clip, self.window.year_weights
        limits = rates.first_age, rates.last_age, rates.first_year, rates.last_year
        self.window = Window(*limits, clip, self.window.pool_age, named)
        self.year_weights = by_year(named, rates.years)
        (full,) = (self.year_weights == 1).nonzero()
        if not len(full):
            raise MortxlError(
                f"year_weights leaves no year of full weight in {limits[2]}-{limits[3]}. Name "
                "only the shock years."
            )
        kept = ~np.isnan(rates.values)
        if clip:  # as it would be without any shock years at the ends
            kept &= _between(*kept.shape[-2:], int(full[0]) + clip, int(full[-1]) - clip)
        self._kept = kept.astype(float) if self.cell_weights is None else kept * self.cell_weights
        self.weights: Floats = self._kept * self.year_weights if named else self._kept

    @property
    def open_group(self) -> bool:
        """Whether the last age is an open group that a curve through the ages must leave out.

        Its rate is far above that of its first age. But one with no deaths in most years, such as
        110+, bends no curve and could not stand alone.
        """
        rates = self.rates
        return rates.open_age and len(rates.ages) > 2 and bool((rates.values[-1] > 0).mean() > 0.5)

    def without_year_weights(self) -> "Experience":
        """The cells without the years' weights, which cancel from a fit made year by year."""
        cells = copy(self)
        cells.weights = self._kept
        return cells

    def without_dropped(self, values: Floats) -> Floats:
        """These values by cell, but missing wherever the user gave a weight of 0."""
        given = self.cell_weights
        return values if given is None else np.where(given > 0, values, np.nan)

    def before_shocks(self, values: Floats) -> dict[int, Floats]:
        """If shock years end the data, the last year of full weight and its column of these."""
        shocks = last_shocks(self.year_weights)
        return {self.rates.last_year - shocks: values[:, -1 - shocks]} if shocks else {}

    def counts(self) -> tuple[Floats, Floats]:
        """Deaths and central exposure, for a method that cannot do without them."""
        if self.deaths is None or self.exposure is None:
            raise MortxlError(
                "This needs deaths and exposure, but only rates were given. Add the exposure, "
                "or leave method and adjust blank."
            )
        return self.deaths, self.exposure

    def with_counts(self, deaths: Floats, exposure: Floats | None = None) -> "Experience":
        """Other deaths and central exposure from the same first year, with no checks or notes.

        They may have a leading axis of refits.
        """
        exposure = self.counts()[1] if exposure is None else exposure
        known, given = exposure > 0, self.cell_weights
        if given is not None:
            given = np.hstack([given, np.ones(deaths.shape[-2:])])[:, : deaths.shape[-1]]
        mx = np.divide(deaths, exposure, out=np.full(deaths.shape, np.nan), where=known)
        rates = replace(self.rates, values=mx)
        return Experience(rates, deaths * known, exposure, self.window, self.units, (), given)

    def since(self, year: int) -> "Experience":
        """The cells from this year on."""
        if year == (whole := self.rates).first_year:
            return self
        rates = whole.select((whole.first_age, whole.last_age), (year, whole.last_year))
        deaths, exposure, given = (
            None if cells is None else cells[:, year - whole.first_year :]
            for cells in (self.deaths, self.exposure, self.cell_weights)
        )
        return Experience(rates, deaths, exposure, self.window, self.units, self.notes, given)

    @property
    def settings(self) -> dict[str, Setting]:
        """The window and the units, as a fit records them."""
        named = as_text(named_years(self.year_weights, self.rates.first_year))
        return vars(self.window) | {"year_weights": named} | vars(self.units)

    @property
    def fingerprint(self) -> str:
        """Names the data. Single precision lets it survive a workbook's 15 digits."""
        digest, rates = hashlib.sha256(self.rates.extent.encode()), self.rates.values
        arrays = [np.where(np.isnan(rates), -1, rates)] if self.deaths is None else self.counts()
        for array in arrays:
            digest.update((array.astype("<f4", order="C") + 0).data)
        return "D" + digest.hexdigest()[:15]


def gather(
    deaths: Matrix,
    exposure: Matrix | None,
    window: Window = Window(),
    units: Units = Units(),
    *,
    old_ages_only: bool = False,
    youngest_age: int = 0,
    assumed: RateKind = "mx",
    weights: Matrix | None = None,
    gaps: str = "left out of the fit",
    last_weights: Mapping[int, float] | None = None,
    national: bool = True,
) -> Experience:
    """Check the data and cut them to the window.

    `assumed` is the kind of unlabelled rates, and `gaps` says what becomes of missing cells.
    `last_weights` is as in `with_default_weights`. A book, which lives may join, is not `national`.
    """
    if exposure is not None:
        deaths, exposure = paired(deaths, exposure, window.pool_age)
    elif window.pool_age is not None:
        raise MortxlError("pool_age adds up deaths and exposure, so it needs both.")
    window, defaults = with_default_weights(deaths, window, last_weights or {})
    cells, notes = choose_cells(deaths, window, old_ages_only, youngest_age)
    if exposure is None:
        if window.to_age is None:
            cells, notes = below_old_zeros(cells, notes)
        rates, died, lived = _as_rates(cells, units.rates, assumed, notes), None, None
        units = replace(units, rates="qx" if rates.kind == "qx" else "mx")
    elif units.rates:
        stated = Option("rates", units.rates)
        raise MortxlError(stated, " is for rates alone. Drop it, or the exposure.")
    else:
        exposed = _like(cells, exposure)
        unexposed = (cells.values > 0) & (exposed.values == 0)
        fix = "Correct it, or blank the deaths."
        refuse_cells(cells, unexposed, "There are deaths but no exposure", fix)
        rates, died, lived = divide(cells, exposed, units.exposure_type)
    notes += defaults
    if np.count_nonzero(missing := np.isnan(rates.values)):
        notes.append(f"No data at {name_cells(rates, missing)}: {gaps}.")
    with blame("weights"):
        given = None if weights is None else _cell_weights(weights, rates)
    experience = Experience(rates, died, lived, window, units, tuple(notes), given)
    # A cell that is clipped or has less weight has been dealt with.
    judged = experience.weights > 0
    if window.year_weights:
        judged &= experience.year_weights == 1
    if not screen(rates, died, lived, judged, window.year_weights or {}) and exposure is not None:
        check_one_population(deaths, exposure, rates, by_numbers=national)
    return experience


@lru_cache(maxsize=8)
def _between(ages: int, years: int, first: int, last: int) -> Bools:
    """From the cohort at the last age in one column, to that at the first age in another."""
    cohorts = cohort_index(ages, years)
    return (cohorts >= first) & (cohorts < last + ages)


def _like(cells: Matrix, other: Matrix) -> Matrix:
    """The other matrix, on the ages and years of these cells."""
    return other.select((cells.first_age, cells.last_age), (cells.first_year, cells.last_year))


def _cell_weights(weights: Matrix, rates: Matrix) -> Floats:
    values = _like(rates, weights).values
    unweighted = ~np.isfinite(values) & ~np.isnan(rates.values)
    refuse_cells(rates, unweighted, "There is no weight", "Give 1 to keep a cell, or 0 to drop it.")
    refuse_cells(rates, values < 0, "The weight is negative", "Give 0 to drop a cell.")
    return np.where(np.isfinite(values), values, 1.0)


def _as_rates(data: Matrix, stated: RateKind | None, assumed: RateKind, notes: list[str]) -> Matrix:
    present = data.values[~np.isnan(data.values)]
    if data.kind not in (None, "qx", "mx"):
        raise MortxlError(
            f"deaths: This holds {data.kind}, and no exposure is given. Give deaths and then "
            "exposure, or rates alone."
        )
    if data.kind != "qx" and present.size and np.median(present) > 1:
        raise MortxlError(
            "deaths: Most values are above 1, so these are not rates. For deaths, give the "
            "exposure too; divide rates per thousand by 1000."
        )
    if stated and data.kind and stated != data.kind:
        raise MortxlError(
            Option("rates", stated), f", but the corner cell says {data.kind}. Correct one."
        )
    if not (stated or data.kind):
        taken = f"The rates have no label and are taken as {assumed}. Set "
        notes.append(Message(taken, Option("rates", "qx"), " or mx."))
    with blame("deaths"):
        return replace(data, kind=data.kind or stated or assumed)

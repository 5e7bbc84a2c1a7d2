"""Deaths with their exposure, or rates alone: checked, cut to a window and ready to fit."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.errors import Message, MortxlError, Option, blame, check_choice
from mortxl.core.results import Setting
from mortxl.models.data.counts import (
    ExposureType,
    divide,
    name_cells,
    paired,
    refuse_cells,
)
from mortxl.models.data.same_population import check_one_population
from mortxl.models.data.screening import Screened, screen
from mortxl.models.data.window import (
    Window,
    below_old_zeros,
    choose_cells,
    filled_in,
    with_default_weights,
)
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


@dataclass(frozen=True, eq=False)
class Experience:
    """The cells that a model is fitted to.

    Attributes:
        rates: Observed rates, NaN where missing: deaths over central exposure, or as given.
        deaths: Zero where missing. None for rates alone, and so is exposure.
        exposure: Central exposure, zero where missing.
        weights: Each cell's weight in the fit, zero where it is missing or clipped, and
            times its year's weight.
        window: The limits that were used, defaults included.
        cell_weights: The user's own part of the weights, if she gave any.
    """

    rates: Matrix
    deaths: Floats | None
    exposure: Floats | None
    weights: Floats
    window: Window
    units: Units
    notes: tuple[str, ...]
    cell_weights: Floats | None = None

    @cached_property
    def year_weights(self) -> Floats:
        return by_year(self.window.year_weights, self.rates.years)

    def without_year_weights(self) -> "Experience":
        """The cells without the years' weights, which cancel from a fit made year by year."""
        if not self.window.year_weights:
            return self
        return replace(
            self, weights=_kept(self.rates, self.window.clip, self.year_weights, self.cell_weights)
        )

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
        """Other deaths and central exposure from the same first year, with no checks or notes."""
        exposure = self.counts()[1] if exposure is None else exposure
        known, given = exposure > 0, self.cell_weights
        if given is not None:
            given = np.hstack([given, np.ones(deaths.shape)])[:, : deaths.shape[1]]
        mx = np.divide(deaths, exposure, out=np.full(deaths.shape, np.nan), where=known)
        rates = replace(self.rates, values=mx)
        return _weighed(rates, deaths * known, exposure, self.window, self.units, (), given)

    def since(self, year: int) -> "Experience":
        """The cells from this year on."""
        all_rates = self.rates
        rates = all_rates.select(
            (all_rates.first_age, all_rates.last_age), (year, all_rates.last_year)
        )
        deaths, exposure, given = (
            None if cells is None else cells[:, year - all_rates.first_year :]
            for cells in (self.deaths, self.exposure, self.cell_weights)
        )
        return _weighed(rates, deaths, exposure, self.window, self.units, self.notes, given)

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
    window, defaults = with_default_weights(deaths, window, last_weights or {})
    if exposure is None:
        if window.pool_age is not None:
            raise MortxlError("pool_age adds up deaths and exposure, so it needs both.")
        cells, notes = choose_cells(deaths, window, old_ages_only, youngest_age)
        if window.to_age is None:
            cells, notes = below_old_zeros(cells, notes)
        rates, died, lived = _as_rates(cells, units.rates, assumed, notes), None, None
        units = replace(units, rates="qx" if rates.kind == "qx" else "mx")
    else:
        if units.rates:
            raise MortxlError(
                Option("rates", units.rates), " is for rates alone. Drop it, or the exposure."
            )
        cells, notes = choose_cells(deaths, window, old_ages_only, youngest_age)
        whole = deaths, exposure
        exposure = exposure.select(
            (cells.first_age, cells.last_age), (cells.first_year, cells.last_year)
        )
        unexposed = (cells.values > 0) & (exposure.values == 0)
        refuse_cells(
            cells, unexposed, "There are deaths but no exposure", "Correct it, or blank the deaths."
        )
        rates, died, lived = divide(cells, exposure, units.exposure_type)
    notes += defaults
    missing = np.isnan(rates.values)
    if np.count_nonzero(missing):
        notes.append(f"No data at {name_cells(rates, missing)}: {gaps}.")
    with blame("weights"):
        given = None if weights is None else _cell_weights(weights, rates)
    experience = _weighed(rates, died, lived, window, units, tuple(notes), given)
    # A cell that is clipped or has less weight has been dealt with.
    judged = experience.weights > 0
    if window.year_weights:
        judged &= experience.year_weights == 1
    impossible = screen(Screened.of(rates, died, lived, judged, window.year_weights or {}))
    if exposure is not None and not impossible:
        check_one_population(
            *whole, range(rates.first_year, rates.last_year + 1), by_numbers=national
        )
    return experience


def _weighed(
    rates: Matrix,
    deaths: Floats | None,
    exposure: Floats | None,
    window: Window,
    units: Units,
    notes: tuple[str, ...],
    given: Floats | None,
) -> Experience:
    year_weights = by_year(window.year_weights, rates.years)
    if 1 not in year_weights.tolist():
        raise MortxlError(
            f"year_weights leaves no year of full weight in {rates.first_year}-{rates.last_year}. "
            "Name only the shock years."
        )
    weights, window = _kept(rates, window.clip, year_weights, given), filled_in(window, rates)
    weights = weights * year_weights if window.year_weights else weights
    return Experience(rates, deaths, exposure, weights, window, units, notes, given)


def _kept(rates: Matrix, clip: int, year_weights: Floats, given: Floats | None) -> Floats:
    """Cohorts are clipped as they would be without any shock years at the ends."""
    kept = ~np.isnan(rates.values)
    if clip:
        (full,) = (year_weights == 1).nonzero()
        kept &= _between(*kept.shape[-2:], int(full[0]) + clip, int(full[-1]) - clip)
    return kept.astype(float) if given is None else kept * given


@lru_cache(maxsize=8)
def _between(ages: int, years: int, first: int, last: int) -> Bools:
    """From the cohort at the last age in one column, to that at the first age in another."""
    cohorts = cohort_index(ages, years)
    return (cohorts >= first) & (cohorts <= last + ages - 1)


def _cell_weights(weights: Matrix, rates: Matrix) -> Floats:
    ages, years = (rates.first_age, rates.last_age), (rates.first_year, rates.last_year)
    values = weights.select(ages, years).values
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

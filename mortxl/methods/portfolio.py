"""A small book's mortality: a reference fit's, times a smooth ratio by age.

Deaths are Poisson about exposure x ratio x the reference's m. A path is the reference's own, with
one draw of the ratio's error for all its years, and a random walk of ln ratio from then on.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import sqrt
from typing import cast

import numpy as np

from mortxl.core.arrays import Floats, Ints
from mortxl.core.errors import Message, MortxlError, Option, check_choice
from mortxl.core.results import alert, collecting, noted, warn
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.projector import Indices
from mortxl.forecast.streams import Draw, Stream
from mortxl.methods.family import Family
from mortxl.methods.portfolio_data import BookCounts, Shape, on_grid, padded, shared_limits
from mortxl.methods.rescaled import Rescaled, ScaledIndices, inside, restated
from mortxl.models.data.counts import ExposureType, paired
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.shared_cells import Population
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import named_years
from mortxl.models.fit import Fit, Specification
from mortxl.models.fit_record import fitted_cells
from mortxl.models.model import LC
from mortxl.rates.kinds import Conversion, RateKind, convert, m_from_q, q_from_m
from mortxl.rates.matrix import Matrix

# Books' ratios change by about 7% in ten years of age, so a slope with a larger error only harms.
_LARGEST_SLOPE_ERROR = 0.007
# No book dies at under a quarter of its nation's rates, or at over four times them.
_LARGEST_RATIO = 4
# An assumption: the book is then 2.2% from its reference after 20 years, as a standard deviation.
RATIO_VOLATILITY, _MOST_VOLATILITY = 0.005, 0.1
_LIMITS = ("book_from_age", "book_to_age", "book_from_year", "book_to_year")


@noted
def fit_portfolio(
    deaths: Matrix,
    exposure: Matrix,
    reference_fit: Fit,
    *,
    from_age: int | None = None,
    to_age: int | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    exposure_type: ExposureType = "central",
    ratio_volatility: float = RATIO_VOLATILITY,
) -> Fit:
    """Fit a small book with a short history: a reference's rates times a smooth ratio by age.

    It goes wherever a fit does. Its paths are the reference's for the same seed, with the ratio's
    own error and drift added. A book too thin for a slope by age gets a level alone.

    Args:
        deaths: The book's deaths by age and year, with their labels.
        exposure: Its exposure on the same ages and years.
        reference_fit: A fit of any method to a large population of the same sex.
        from_age: The book's first age to use. Blank is the first that the reference has too.
        to_age: Its last. Blank is the last that the reference has too.
        from_year: Its first year to use. Blank is the first that the reference has too.
        to_year: Its last. Blank is the last that the reference has too.
        ratio_volatility: On a path, the yearly standard deviation of the book's drift from the
            reference, in ln m. The default, 0.5%, is an assumption.
    """
    reference = reference_fit
    deaths, exposure = paired(deaths, exposure, None)
    units = Units(exposure_type, conversion=reference.conversion)
    limits = shared_limits(deaths, reference, (from_age, to_age, from_year, to_year))
    weights = named_years(reference.year_weights, reference.first_year)
    own = {year: weight for year, weight in weights.items() if year in deaths.years}
    window = Window(limits[0], limits[1], limits[2], limits[3], year_weights=own)
    book = gather(deaths, exposure, window, units, national=False)
    ages = reference.first_age, reference.last_age
    grid = Window(*ages, reference.first_year, reference.last_year, year_weights=weights or None)
    with collecting(passed_on=False):
        cells = gather(*on_grid(reference, deaths, exposure, limits, units), grid, units)
    if limits[3] > reference.last_year:
        warn(
            f"The book's years after {reference.last_year} are set against the reference's "
            f"forecast, leaving out 2020-22, and shown within {reference.last_full_year}."
        )
    cells = replace(cells, notes=book.notes)
    counts = BookCounts(cells, reference)
    shape: Shape = "level" if counts.slope_error() > _LARGEST_SLOPE_ERROR else "smooth"
    method = Portfolio(shape, limits, reference.crude_conversion, ratio_volatility)
    fit = method.fit_to(cells, reference)
    level = fit.statistics["actual_over_expected"]
    if not 1 / _LARGEST_RATIO <= level <= _LARGEST_RATIO:
        alert(
            "unsuited_rates",
            f"The book has {level:.3g} times the deaths that the reference expects. Check the "
            "units of its deaths and exposure, and that the reference is the right one.",
        )
    return replace(fit, warnings=(*fit.warnings, *_assumed(fit, counts)))


@dataclass(frozen=True)
class Portfolio(Specification):
    """A refit estimates the ratio again, on the book's deaths.

    Attributes:
        limits: The first and last age, and the first and last year, that are taken from the book.
        conversion: How the reference's q relates to deaths over central exposure.
        others: In a comparison, the first of these is fitted by Lee-Carter as the reference.
    """

    shape: Shape = "smooth"
    limits: tuple[int, ...] = ()
    conversion: Conversion = "constant_force"
    ratio_volatility: float = RATIO_VOLATILITY
    others: tuple[Population, ...] = field(default=(), compare=False, repr=False)

    labels = ("PORTFOLIO",)
    own_settings = ("ratio_shape", "ratio_volatility", *_LIMITS)

    def __post_init__(self) -> None:
        given = self.ratio_volatility
        if not (isinstance(given, int | float) and 0 <= given <= _MOST_VOLATILITY):
            said = f" must be from 0 to {_MOST_VOLATILITY:.0%}, as in 0.5%."
            raise MortxlError(Option("ratio_volatility"), said)

    @classmethod
    def restored(cls, fit: Fit) -> "Portfolio":
        shape, *stored = (fit.settings.get(name) for name in ("ratio_shape", *_LIMITS))
        check_choice("ratio_shape", shape, Shape)
        limits = [int(each) for each in stored if isinstance(each, int | float)]
        if len(limits) < len(_LIMITS) or not {"ratio", "ratio_se", "error_shape"} <= {*fit.by_age}:
            raise MortxlError("The fit block has lost a part. Select all of it, or fit again.")
        if not (fit.by_age["ratio"] > 0).all():
            raise MortxlError("The fit's ratio must be above 0 at every age. Correct it.")
        volatility = fit.settings.get("ratio_volatility", 0.0)
        return cls(cast(Shape, shape), tuple(limits), inside(fit).crude_conversion, volatility)

    def crude_conversion(self, units: Units) -> Conversion:
        return self.conversion

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        if exposure is None or not self.others:
            raise MortxlError(
                "A portfolio needs a nation's deaths and exposure, stacked under the book's."
            )
        # The trend is taken from the nation's longer history. A backtest must see no later year.
        reference = Family(LC).fit_data(*self.others[0], replace(window, from_year=None), units)
        first, last, kind = window.from_year, window.to_year, units.exposure_type
        return fit_portfolio(
            deaths, exposure, reference, from_year=first, to_year=last, exposure_type=kind
        )

    def fit_to(self, experience: Experience, reference: Fit) -> Fit:
        ratio, loadings, statistics = BookCounts(experience, reference).ratio(self.shape)
        rates = _times(reference.rates().values, reference.kind, ratio[:, None], self.conversion)
        settings = {name: value for name, value in experience.settings.items() if name != "clip"}
        fit = Fit.of(
            self,
            experience,
            restated(reference, rates, reference.ages, reference.link),
            statistics,
            link=reference.link,
            observed=convert(experience.rates.values, "mx", reference.kind, self.conversion),
            settings={"ratio_shape": self.shape, **dict(zip(_LIMITS, self.limits, strict=True))}
            | {"ratio_volatility": self.ratio_volatility}
            | settings,
        )
        error = np.linalg.norm(loadings, axis=1)
        by_age = {"ratio": ratio, "ratio_se": error, "error_shape": loadings / error[:, None]}
        return replace(fit, by_age=by_age, inner={"reference": reference}, observed_before={})

    def experience(self, fit: Fit, deaths: Matrix, exposure: Matrix | None) -> Experience:
        if exposure is not None:
            deaths, exposure = on_grid(inside(fit), deaths, exposure, self.limits, fit.units)
        return fitted_cells(fit, deaths, exposure)

    def own_counts(self, fit: Fit, deaths: Matrix, exposure: Matrix) -> tuple[Floats, Floats]:
        """Each year by itself, since the fitted cells add any later years to one."""
        died, lived = (padded(inside(fit), each, self.limits) for each in (deaths, exposure))
        lived -= died / 2 * (fit.units.exposure_type == "initial")
        return np.nan_to_num(died + 0 * lived), np.nan_to_num(lived)

    def held_fixed(self, fit: Fit) -> str:
        return (
            "Refits estimate the book's ratio again. The reference is not refitted: its age terms "
            "and past indices are held, and any simulated year joins its indices and their trend."
        )

    def follows_path(self, fit: Fit) -> bool:
        return True

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        return self.fit_to(experience, inside(fit))

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        """Projecting the reference again costs about an eighth of what its own refit would."""
        reference = inside(fit)
        return 600 + reference.specification.refit_work(reference, cells, False) / 8

    def projector(self, fit: Fit, projection: Projection) -> "_Book":
        """The ratio has taken up the reference's misfit, which a jump-off would count again."""
        if projection.for_fit(inside(fit)).jump_off == "actual":
            warn("A book has its own level, so its reference's jump_off=actual is not used.")
        inner = projector_for(inside(fit), replace(projection, jump_off="fit"))
        return _Book.over(fit, inner, factor=fit.by_age["ratio"][:, None], method=self)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Book(Rescaled):
    method: Portfolio

    def scaled(self, rates: Floats, factor: Floats, rows: Ints) -> Floats:
        return _times(rates, self.fit.kind, factor, self.method.conversion)

    def simulated(self, horizon: int, draw: Draw) -> Indices:
        shapes, error = self.fit.by_age["error_shape"], self.fit.by_age["ratio_se"]
        normals = draw((shapes.shape[1], 1), Stream.RATIO)[..., 0]
        # As in any process, a row's first draw is for a drift's error, and this walk has no drift.
        steps = draw((1, 1 + horizon), Stream.RATIO_STEPS)[..., 0, 1:]
        return ScaledIndices.of(
            self.inner.simulated(horizon, draw),
            self.factor * np.exp(normals @ shapes.T * error)[..., None],
            np.exp(self.method.ratio_volatility * steps.cumsum(axis=-1)),
        )

    def spread(self, horizon: int, observed: bool = False) -> Floats:
        walk = self.method.ratio_volatility * np.sqrt(np.arange(1, horizon + 1))
        own = np.hypot(self.fit.by_age["ratio_se"][:, None], walk)
        if self.core.fit.link == "logit":  # the slope of logit q in ln m is m / q
            qx = np.clip(self.inner.rates(self.inner.central(horizon)).values, 1e-12, 1 - 1e-12)
            own = own * m_from_q(qx) / qx
        return np.hypot(self.inner.spread(horizon), own)


def _times(rates: Floats, kind: RateKind, ratio: Floats, conversion: Conversion) -> Floats:
    """The rates whose m is so many times these ones'. A closing q of 1 stays."""
    if kind == "mx":
        return rates * ratio
    return np.where(rates == 1, 1.0, q_from_m(m_from_q(rates, conversion) * ratio, conversion))


def _assumed(fit: Fit, counts: BookCounts) -> Iterator[str]:
    deaths, seen = fit.statistics["deaths"], fit.ages[counts.seen]
    if fit.settings["ratio_shape"] == "level":
        yield (
            f"The book's {deaths:.0f} deaths are too few, or too close in age, for a slope by age: "
            "its ratio is a level alone."
        )
    elif (seen[0], seen[-1]) != (fit.first_age, fit.last_age):
        yield f"Outside the book's ages, {seen[0]}-{seen[-1]}, the ratio is that of the nearest."
    if (dispersion := fit.statistics["dispersion"]) > 1:
        yield (
            f"Deaths vary {dispersion:.3g} times as much as counts of lives would, and the ratio's "
            "error is widened for that."
        )
    drift, error = counts.drift(fit.by_age["ratio"])
    if abs(drift) > 3 * error * sqrt(dispersion):
        yield Message(
            f"The book's ratio has moved by {drift:+.1%} a year, and the forecast holds its mean. "
            "Compare a later ",
            Option("from_year"),
            ".",
        )

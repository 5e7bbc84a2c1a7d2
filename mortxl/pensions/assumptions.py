"""Every assumption of a valuation, in one value."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.calendar import calendar_time
from mortxl.core.display import Frame, frame
from mortxl.core.errors import MortxlError, blame, check_range
from mortxl.core.results import Result, collecting
from mortxl.core.text import word
from mortxl.pensions.cohort_rates import ROLES, CohortRates
from mortxl.pensions.decrements import Decrements
from mortxl.pensions.indexation import Inflation
from mortxl.pensions.terms import Part, Payout, PensionIncreases, Rules
from mortxl.rates.closure import Closure
from mortxl.rates.closure_checks import AgesValued
from mortxl.rates.kinds import Conversion
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import Mortality
from mortxl.rates.rating import Rating
from mortxl.rates.survival import TINY
from mortxl.rates.table import Table
from mortxl.valuation.interest import Interest, discount

Held = TypeVar("Held")
Changed = TypeVar("Changed")
SexRates = Table | Matrix


@dataclass(frozen=True, eq=False)
class RatesByRole(Result, Generic[Held]):
    """One sex's rates. Those for the retired serve any role that has none.

    Attributes:
        before_retirement: For an active or deferred member, until she retires.
        dependant: For a dependant in payment, and for a spouse before and after the member's death.
        decrements: Active members' withdrawal and early retirement.
        rating: The effects of each life's own factors on the rates for the retired.
    """

    retired: Held
    before_retirement: Held | None = None
    dependant: Held | None = None
    decrements: Decrements | None = None
    rating: Rating | None = None

    def __post_init__(self) -> None:
        self._inherit(*(each for each in self.given.values() if isinstance(each, Result)))

    def to_frame(self) -> Frame:
        titles = {role: getattr(each, "title", "") for role, each in self.given.items()}
        return frame({"rates": titles})

    @property
    def given(self) -> dict[str, Held]:
        return {role: rates for role in ROLES if (rates := getattr(self, role)) is not None}

    def changed(self, change: Callable[[Held], Changed]) -> "RatesByRole[Changed]":
        roles: dict[str, Any] = {role: change(rates) for role, rates in self.given.items()}
        return RatesByRole(**roles, decrements=self.decrements, rating=self.rating)


AnyRates = SexRates | RatesByRole[SexRates]


@dataclass(frozen=True)
class Levels:
    """The scheme's mortality beside that of its rates.

    Attributes:
        male_percent: Men's q as a share of the closed rates, such as 90%.
        female_percent: The same for women. Where one fit serves both, this sets them apart.
    """

    male_percent: float = 1.0
    female_percent: float = 1.0

    def __post_init__(self) -> None:
        for name, share in vars(self).items():
            check_range(name, share, TINY, 10, "Give up to 1000%, as in 90% or 0.9.")


@dataclass(frozen=True, eq=False)
class Basis(Result):
    """Mortality, interest, inflation and benefits. Rates may have leading axes for paths.

    Attributes:
        valuation_date: None serves members on any date.
        benefits: The parts of a pension. With none it is the member file's column `pension`.
        shock: Men's and women's q are times these, once closed and at the scheme's level.
        age_rating: Years added to every life's age, a spouse's too.
        improvement: Extra yearly improvement in the closed q, from the valuation date.
        next_year_extra: Added to every q for twelve months.
        fingerprint: Names the block of cells that it was read from.
        version: Its stored format. In version 1 a blank revaluation is 0, a lump sum is revalued
            as the first part, and a dependant waits for a part's from_age.
    """

    male_rates: AnyRates
    female_rates: AnyRates
    interest: Interest
    closure: Closure | None = None
    conversion: Conversion = "constant_force"
    _: KW_ONLY
    valuation_date: np.datetime64 | None = None
    inflation: Inflation | None = None
    benefits: tuple[Part, ...] = ()
    rules: Rules = Rules()
    increases: PensionIncreases = PensionIncreases()
    payout: Payout = Payout()
    levels: Levels = Levels()
    shock: tuple[float, float] = 1.0, 1.0
    age_rating: float = 0.0
    improvement: float = 0.0
    next_year_extra: float = 0.0
    fingerprint: str | None = None
    version: int = 2

    def __post_init__(self) -> None:
        inputs = self.male_rates, self.female_rates, self.interest
        self._inherit(*(each for each in inputs if isinstance(each, Result)))
        if self.valuation_date is not None:
            try:
                vars(self)["valuation_date"] = np.datetime64(self.valuation_date).astype("M8[D]")
            except ValueError:
                said = f"'{self.valuation_date}' is no date. Write it as 2025-12-31."
                raise MortxlError(f"valuation_date: {said}") from None
        headings = [word(part.column) for part in self.benefits]
        for at, part in enumerate(self.benefits):
            if headings[at] in headings[:at]:
                raise MortxlError(f"benefits: {part.column} is on two rows. Keep one.")
            with blame(f"benefits: {part.column}"):
                for index in part.indices:
                    if self.inflation is None:
                        raise MortxlError(f"It follows {index}. Give the argument inflation.")
                    self.inflation.of(index)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.benefits or (Part("pension"),)

    @property
    def columns(self) -> tuple[str, ...]:
        """The headings to read from a member file in place of `pension`."""
        return tuple(part.column for part in self.benefits)

    @property
    def dates(self) -> tuple[str, ...]:
        """The headings of the dates at which parts stand."""
        return tuple(dict.fromkeys(part.as_at for part in self.benefits if part.as_at))

    @property
    def ratings(self) -> tuple[Rating | None, ...]:
        return tuple(sex.rating for sex in self.by_sex)

    @property
    def factor_columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for each in self.ratings if each for name in each.columns))

    @property
    def indices(self) -> list[str]:
        return list({word(index): index for part in self.parts for index in part.indices}.values())

    @property
    def by_sex(self) -> tuple[RatesByRole[SexRates], RatesByRole[SexRates]]:
        both = self.male_rates, self.female_rates
        male, female = (r if isinstance(r, RatesByRole) else RatesByRole(r) for r in both)
        return male, female

    @property
    def named(self) -> dict[str, str]:
        """The setting by which a summary says which basis it is on."""
        return {"basis_fingerprint": self.fingerprint} if self.fingerprint else {}

    @property
    def options(self) -> dict[str, Any]:
        return vars(self.rules) | vars(self.increases) | vars(self.levels) | vars(self.payout)

    def to_frame(self) -> Frame:
        """Each assumption by name."""
        named: dict[str, object] = {"valuation_date": self.valuation_date}
        named["interest"] = getattr(self.interest, "title", self.interest)
        for sex, rates in zip(("male", "female"), self.by_sex, strict=True):
            named |= {f"{sex}_{role}": each.title for role, each in rates.given.items()}
        return frame({"value": named | self.options | {"parts": ", ".join(self.columns)}})

    def assumed(self, rates: SexRates, percent: float = 1.0) -> Mortality:
        """Any rates, under this basis's closure and conversion."""
        return Mortality(rates, self.closure, self.conversion, percent)

    def scaled(self, factor: float, female_factor: float | None = None) -> "Basis":
        """The basis with every closed q times a factor, which may be another for women."""
        men, women = self.shock
        return replace(self, shock=(men * factor, women * (female_factor or factor)))

    def with_extra(self, extra: float) -> "Basis":
        """The basis with `extra` on every q for the next twelve months."""
        return replace(self, next_year_extra=extra)

    def mortality(self, on: np.datetime64, valued: AgesValued = AgesValued()) -> CohortRates:
        sexes = [
            {role: self.assumed(each, percent) for role, each in rates.given.items()}
            | {"retired": replace(self.assumed(rates.retired, percent), rating=rates.rating)}
            for rates, percent in zip(self.by_sex, vars(self.levels).values(), strict=True)
        ]
        with self.accepting():
            found = CohortRates.of(sexes, calendar_time(on), valued)
        found = replace(found, next_year_extra=self.next_year_extra)
        moves = *self.shock, self.improvement
        return found if moves == (1, 1, 0) else found.scaled(*moves)

    def discount(self, times: Floats) -> Floats:
        with self.accepting():
            return discount(self.interest, times)

    @contextmanager
    def accepting(self) -> Iterator[None]:
        """Keep the work inside from raising again an alert that the basis has accepted."""
        with collecting() as notes:
            yield
            notes.accept(self.accepted)

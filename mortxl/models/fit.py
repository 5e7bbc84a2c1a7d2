"""A fit, and what the method that made it must supply."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal, cast

import numpy as np

from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, Option
from mortxl.core.results import Setting
from mortxl.models.data.experience import Experience, Units, gather
from mortxl.models.data.trend import check_trend
from mortxl.models.data.window import Window
from mortxl.models.fit_record import FitRecord, fitted_cells
from mortxl.models.model import Link
from mortxl.models.parameters import Parameters
from mortxl.rates.kinds import Conversion
from mortxl.rates.matrix import Matrix

# From deaths and exposure with a leading axis, a refit for each, or None to make it by itself.
BatchRefitter = Callable[[Floats, Floats], "list[Fit | None]"]
_DECLARED: dict[str, type[Specification]] = {}


class Storage:
    """How a method is named, and found again from a stored fit.

    Attributes:
        labels: What its fits show as their `model` (in capitals), or else as their `method`.
        own_settings: The labels of the settings that it adds to those of the data.
        listed: Whether its label may be named among the `models` of a comparison.
    """

    labels: ClassVar[tuple[str, ...]] = ()
    own_settings: ClassVar[tuple[str, ...]] = ()
    listed: ClassVar[bool] = True

    @classmethod
    def restored(cls, fit: Fit) -> Specification:
        """The specification of a fit read from cells, from its settings by label."""
        return cast(Specification, cls())

    @property
    def name(self) -> str:
        return self.labels[0]

    @property
    def listed_name(self) -> str:
        """What a comparison calls the method."""
        return self.labels[0].upper() if self.listed else self.name

    @property
    def title(self) -> str:
        return self.name


class Fitting:
    """Which data a method takes, and how it fits them.

    Attributes:
        earliest_origin: A backtest from before this year would be helped by its constants.
    """

    earliest_origin: ClassVar[int] = 0

    @property
    def old_ages_only(self) -> bool:
        return False

    @property
    def youngest_age(self) -> int:
        """Younger ages are left out, unless from_age is given."""
        return 0

    @property
    def binomial(self) -> bool:
        """Whether deaths are taken as binomial on the initial exposure, and not as Poisson."""
        return False

    @property
    def maximum_likelihood(self) -> bool:
        """False where AIC and BIC do not compare with those of the model's best fit."""
        return True

    def crude_conversion(self, units: Units) -> Conversion:
        """How the q that it fits relates to deaths over central exposure."""
        return "constant_force"

    def with_populations(self, others: Sequence[tuple[Matrix, Matrix]]) -> Specification:
        """The method given other populations' deaths and exposure, if it has a field `others`."""
        own: Any = self
        own = replace(own, others=tuple(others)) if hasattr(own, "others") else own
        return cast(Specification, own)

    def gathered(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units, **more: Any
    ) -> Experience:
        """`gather`, on the ages that suit the method."""
        more |= {"old_ages_only": self.old_ages_only, "youngest_age": self.youngest_age}
        return gather(deaths, exposure, window, units, **more)

    def fit_data(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units
    ) -> Fit:
        cells = self.gathered(deaths, exposure, window, units)
        fit = self.fit(cells)
        check_trend(cells)
        return fit

    def fit(self, experience: Experience) -> Fit:
        """Fit cells that are already gathered. `Fit.of` fills in what they tell."""
        raise NotImplementedError


class Forecasting:
    """How a method's fits are projected.

    Attributes:
        jump_off: Where its forecasts start, unless the user says.
        holds_correlation: Whether fits of several populations already share their draws.
        fixed_processes: Whether its time series leave no choice of index or drift_years.
        fixed_volatility: Whether its volatility is a constant, which no past shock can inflate.
    """

    jump_off: ClassVar[Literal["fit", "actual"]] = "fit"
    holds_correlation: ClassVar[bool] = False
    fixed_processes: ClassVar[bool] = False
    fixed_volatility: ClassVar[bool] = False

    @property
    def steadier(self) -> Option | None:
        """The option of the fit to offer where its forecast is implausible, if one helps."""
        return None

    def projector(self, fit: Fit, projection: Any) -> Any:
        """The method's own `Projector` for this `Projection`. None takes forecast/'s usual one."""
        return None


class Refitting(Fitting):
    """How a fit is made again on other counts, for a bootstrap or a one-year view, and its cost."""

    def experience(self, fit: Fit, deaths: Matrix, exposure: Matrix | None) -> Experience:
        """The very cells that were fitted, with their weights. Any other data are refused."""
        return fitted_cells(fit, deaths, exposure)

    def own_counts(self, fit: Fit, deaths: Matrix, exposure: Matrix) -> tuple[Floats, Floats]:
        """Deaths and central exposure at the fit's ages, from which next year's lives follow."""
        return self.experience(fit, deaths, exposure).counts()

    def base_fit(self, fit: Fit) -> Fit:
        """The fit whose deaths a refit draws again: itself, or one inside it."""
        return fit

    def follows_path(self, fit: Fit) -> bool:
        """Whether a refit with added years must start from `Projector.moved_on`."""
        return False

    def held_fixed(self, fit: Fit) -> str | None:
        """A warning of what a refit keeps as it is, for want of the data behind it."""
        return None

    def refit(self, fit: Fit, experience: Experience) -> Fit:
        """The same method on other counts, which may have more years."""
        return self.fit(experience)

    def batch_refitter(self, fit: Fit, experience: Experience) -> BatchRefitter | None:
        """A quicker way to many refits, if the method has one."""
        return None

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        """The cost of one refit, in about microseconds."""
        return 1000 + cells / 2


@dataclass(frozen=True)
class Specification(Storage, Refitting, Fitting, Forecasting):
    """A method with its own settings. A subclass in a file of mortxl/methods/ is found by itself.

    It needs only `labels` and `fit`. Each base class holds the defaults for one job.
    """

    def __init_subclass__(cls) -> None:
        _DECLARED.update(dict.fromkeys(vars(cls).get("labels", ()), cls))


def methods() -> Mapping[str, type[Specification]]:
    """Every method, by each of its labels. Importing the package `methods` declares them."""
    return _DECLARED


@dataclass(frozen=True, eq=False)
class Fit(FitRecord):
    """All that a forecast or a reviewer needs of a fitted model, and none of the data.

    Attributes:
        specification: How it was made. Left out, it is restored from `model` and the settings.
        inner: The fits that it is made of, by label. A label has no space.
    """

    specification: Specification = field(default=cast(Specification, None), kw_only=True)
    inner: Mapping[str, Fit] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        if self.specification is None:
            method = str(self.settings.get("method") or "").lower()
            if not (kind := methods().get(self.model) or methods().get(method)):
                raise MortxlError(
                    f"This fit's method, '{method}' for {self.model}, is unknown. Fit again, or "
                    "upgrade mortxl."
                )
            object.__setattr__(self, "specification", kind.restored(self))

    @property
    def crude_conversion(self) -> Conversion:
        """How its q relates to deaths over central exposure."""
        return self.specification.crude_conversion(self.units)

    @staticmethod
    def of(
        specification: Specification,
        experience: Experience,
        parameters: Parameters,
        statistics: Mapping[str, float],
        *,
        link: Link = "log",
        observed: Floats | None = None,
        settings: Mapping[str, Setting] | None = None,
        warnings: tuple[str, ...] = (),
    ) -> Fit:
        """`observed` are the crude rates by age and year, if they are not the experience's own."""
        rates = experience.rates
        observed = experience.without_dropped(rates.values if observed is None else observed)
        return Fit(
            model=specification.name,
            link=link,
            first_age=rates.first_age,
            first_year=rates.first_year,
            open_age=rates.open_age,
            parameters=parameters,
            observed=observed[:, -1],
            year_weights=experience.year_weights,
            settings=settings or experience.settings,
            statistics={"converged": True, **statistics},
            warnings=(*experience.notes, *warnings),
            fingerprint=experience.fingerprint,
            cell_weights=experience.cell_weights,
            observed_before=experience.before_shocks(observed),
            specification=specification,
        )

    def extended(self, parameters: Parameters, observed: Floats) -> Fit:
        """The fit with these parameters, and further years of full weight at these rates."""
        years = observed.shape[1]
        return replace(
            self,
            parameters=parameters,
            observed=observed[:, -1],
            observed_before={},
            year_weights=np.append(self.year_weights, np.ones(years)),
            settings={**self.settings, "to_year": self.last_year + years},
            cell_weights=None,
            by_year={name: np.append(v, [np.nan] * years) for name, v in self.by_year.items()},
        )

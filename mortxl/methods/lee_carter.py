"""Lee-Carter's variants: the SVD, Lee-Miller, Booth-Maindonald-Smith and Hyndman-Ullah."""

from dataclasses import replace
from typing import Any, ClassVar, Literal, cast

import numpy as np

from mortxl.core.errors import Message, MortxlError, Option, check_choice, check_range
from mortxl.core.numerics import isotonic_regression
from mortxl.core.results import warn
from mortxl.methods.family import Family, Solution, Variant
from mortxl.models.data.experience import Experience, Units
from mortxl.models.data.window import Window, left_out
from mortxl.models.fit import Fit
from mortxl.models.graduation.smoothing import smooth_curves
from mortxl.models.likelihood import LeastSquares, Likelihood, Poisson
from mortxl.models.model import LC
from mortxl.models.parameters import Parameters
from mortxl.models.solver.constraints import components, normalise
from mortxl.models.svd import Adjustment, adjusted, lee_carter_svd
from mortxl.rates.kinds import Sex
from mortxl.rates.matrix import Matrix

LeeCarterMethod = Literal["poisson", "binomial", "svd", "lee_miller", "bms", "hyndman_ullah"]

_RISING_FROM = 65
_LEE_MILLER_FROM = 1950


class Svd(Family):
    """Lee and Carter (1992).

    Attributes:
        defined_by: The adjustment of a variant that has its own.
    """

    labels: ClassVar[tuple[str, ...]] = ("svd",)
    listed = True
    links = ("log",)
    own_settings: ClassVar[tuple[str, ...]] = ("adjust", "sex")
    defined_by: ClassVar[Adjustment | None] = None

    def __post_init__(self) -> None:
        check_choice("adjust", given := self.variant.adjust, Adjustment)
        check_choice("sex", self.variant.sex, Sex)
        svd, ols = Option("method", "svd"), Option("method", "ols")
        if self.model != LC:
            said = f" is for Lee-Carter, with no knots. For this {self.model.name}, use "
            raise MortxlError(Option("method", self.method), said, ols, " or poisson.")
        if given not in ("none", self.adjust):
            raise MortxlError(f"adjust={given} is for ", svd, ". Use that, or leave adjust out.")
        super().__post_init__()

    @classmethod
    def restored(cls, fit: Fit) -> "Svd":
        adjust, sex = fit.settings.get("adjust") or "none", fit.settings.get("sex") or "total"
        return cls(method=cls.labels[0], variant=Variant(cast(Adjustment, adjust), cast(Sex, sex)))

    @property
    def adjust(self) -> Adjustment:
        return self.defined_by or self.variant.adjust

    def _solve(self, cells: Experience, likelihood: Likelihood, start: object) -> Solution:
        found, share = lee_carter_svd(cells, cast(LeastSquares, likelihood))
        found = self._with_idle_years(found, cells)
        found = adjusted(found, cells.without_year_weights(), self.adjust, self.variant.sex)
        return found, {"variance_share": share}, None

    def _settings(self, data: dict[str, Any]) -> dict[str, Any]:
        settings = {"adjust": self.adjust, "sex": self.variant.sex} | super()._settings(data)
        if self.adjust != "none":
            settings["constraints"] += " before the adjustment"
        return settings


class LeeMiller(Svd):
    """Lee and Miller (2001) fit from 1950, match life expectancy and jump off from the data."""

    labels = ("lee_miller",)
    defined_by = "e0"
    jump_off = "actual"

    def gathered(
        self, deaths: Matrix, exposure: Matrix | None, window: Window, units: Units, **more: Any
    ) -> Experience:
        first, last = deaths.first_year, window.to_year or deaths.last_year
        if window.from_year is None and first <= _LEE_MILLER_FROM < last:
            window = replace(window, from_year=_LEE_MILLER_FROM)
            if first < _LEE_MILLER_FROM:
                warn(left_out(f"Years before {_LEE_MILLER_FROM} are left out", "from_year", first))
        return super().gathered(deaths, exposure, window, units, **more)


class Bms(Svd):
    """Booth, Maindonald and Smith (2002): the fit from the first year that leaves kt most linear.

    That is the least ratio of the mean deviance with kt replaced by its line to that with kt.
    A refit keeps the period that was chosen.
    """

    labels = ("bms",)
    own_settings = (*Svd.own_settings, "min_years")
    defined_by = "age_deaths"

    def _fit_window(self, experience: Experience) -> Fit:
        years = experience.rates.years[experience.year_weights == 1]
        shortest, most = self.variant.min_years, len(years)
        check_range("min_years", shortest, 3, most, f"Give from 3 to the {most} years of data.")
        firsts = years[: len(years) - shortest + 1].tolist()
        scored = (self._scored(experience.since(year)) for year in firsts)
        ratio, best = min(scored, key=lambda pair: pair[0])
        chose = f" chose {best.first_year} from the first years {firsts[0]}-{firsts[-1]}."
        return replace(
            best,
            settings={**best.settings, "min_years": shortest},
            statistics={**best.statistics, "deviance_ratio": ratio},
            warnings=(*best.warnings, Message(Option("method", self.method), chose)),
        )

    def _scored(self, cells: Experience) -> tuple[float, Fit]:
        found = self.fit(cells)
        kt, ages = found.parameters.kt[0], len(cells.weights)
        full, time = np.flatnonzero(cells.year_weights == 1), np.arange(len(kt))
        line = kt[full].mean() + (kt[full[-1]] - kt[0]) / full[-1] * (time - full.mean())
        eta = replace(found.parameters, kt=line[None]).predictor()
        total = Poisson(*cells.counts(), cells.weights).statistics(eta)["deviance"]
        return total * (ages - 1) / (max(found.statistics["deviance"], 1e-9) * ages), found


class HyndmanUllah(Svd):
    """Hyndman and Ullah (2007): principal components of each year's smoothed log rates.

    Each curve is a P-spline in x - 20 / (x + 1). That stretches infancy, to follow the fall after
    birth, and leaves Gompertz's line straight. From age 65 it is then made to rise, by isotonic
    regression.
    """

    labels = ("hyndman_ullah",)
    smoothed = True
    own_settings = ("components",)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= (count := self.variant.components) <= Variant.components:
            raise MortxlError(f"components={count} must be from 1 to {Variant.components}.")
        object.__setattr__(self, "model", replace(LC, period_terms=(None,) * count))

    @classmethod
    def restored(cls, fit: Fit) -> "HyndmanUllah":
        return cls(method=cls.labels[0], variant=Variant(components=len(fit.parameters.kt)))

    def refit_work(self, fit: Fit, cells: int, batched: bool) -> float:
        return 30 * super().refit_work(fit, cells, batched)

    def likelihood(self, experience: Experience) -> Likelihood:
        if experience.deaths is None:
            return super().likelihood(experience)
        return Poisson(*experience.counts(), experience.weights)

    def _solve(self, cells: Experience, likelihood: Likelihood, start: object) -> Solution:
        ages, weights, count = cells.rates.ages, cells.year_weights, self.variant.components
        single = ages[: len(ages) - cells.open_group].astype(float)
        own = self.likelihood(cells.without_year_weights())
        curves, smoothing = smooth_curves(single - 20 / (single + 1), own)
        old = ages >= _RISING_FROM
        if old.any():
            curves[old] = np.array([isotonic_regression(curve).x for curve in curves[old].T]).T
        ax = np.average(curves, axis=1, weights=weights)
        centred = (curves - ax[:, None]) * np.sqrt(weights)
        if (rank := np.linalg.matrix_rank(centred, tol=1e-8)) < count:
            raise MortxlError(
                f"The smoothed rates vary in only {rank} ways, too few for components={count}. "
                "Lower it, or add years."
            )
        bx, kt = components(centred, count)
        share = float(np.vdot(kt, kt) / np.vdot(centred, centred))
        found = normalise(self.model, Parameters(ax, bx, bx.T @ (curves - ax[:, None])))
        return found, {"lambda_age": smoothing, "variance_share": share}, None

    def _settings(self, data: dict[str, Any]) -> dict[str, Any]:
        """It needs no more of the model's structure, since `restored` counts the indices."""
        constraints = "; ".join(self.model.constraints)
        return {"components": self.variant.components} | data | {"constraints": constraints}

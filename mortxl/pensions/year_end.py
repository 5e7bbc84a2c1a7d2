"""The figures that a scheme's accounts show, and how its value moves with each assumption."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import exp

import numpy as np

from mortxl.core.arrays import Bools, Floats
from mortxl.core.calendar import anniversary
from mortxl.core.errors import MortxlError, check_range, plural
from mortxl.core.limits import MAX_AGES
from mortxl.core.report import Report
from mortxl.core.results import collecting, warn
from mortxl.lives.members import Members, Status
from mortxl.pensions.actives import accrued_in
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.cohort_rates import CohortRates, Persons
from mortxl.pensions.entitlements import LUMP_SUM
from mortxl.pensions.stream import Progress
from mortxl.pensions.values import pension_cashflows, pension_value
from mortxl.rates.curve import Curve
from mortxl.rates.rating import SEXES
from mortxl.rates.survival import TINY
from mortxl.rates.table import Table
from mortxl.valuation.interest import shifted, spot_rate

# The base, and four steps in each direction.
SCENARIOS = 9
# The valuations in a report, at most: its own, the service cost, the cash flows, two for the
# single rate, and seven moves.
REPORT_VALUATIONS = 12
_AGE, _YOUNGER = 65, 45
_COUPLE = Persons.standard(np.array([False, True]), np.full(2, float(_AGE)))


@dataclass(frozen=True)
class SensitivitySteps:
    """The size of each move, which is made in both directions.

    Attributes:
        interest_step: Added to the rate, or to every spot rate.
        mortality_step: The share by which every q is raised.
        age_step: Years of age rating: each life has the rates of one so much older.
        improvement_step: Extra yearly improvement from the valuation date.
    """

    interest_step: float = 0.01
    mortality_step: float = 0.1
    age_step: float = 1.0
    improvement_step: float = 0.005

    def __post_init__(self) -> None:
        for (name, step), most in zip(vars(self).items(), (0.1, 0.9, 10, 0.1), strict=True):
            limit = f"{most} years" if name == "age_step" else f"{most:.0%}"
            check_range(name, step, TINY, most, f"Give a step above 0, up to {limit}.")


def pension_sensitivity(
    members: Members, basis: Basis, steps: SensitivitySteps, progress: Progress
) -> Report:
    """The total on the basis, then after each move. A move that the rates cannot bear is an error.

    Rates are closed before they are moved, so the oldest ages move with the rest.
    """
    base = float(pension_value(members, basis, progress).total)
    figures = "value", "change", "relative_change"

    def row(total: float) -> dict[str, object]:
        relative = total / base - 1 if base else None
        return dict(zip(figures, (total, total - base, relative), strict=True))

    rows = [{"scenario": "base", **row(base)}]
    for option, size in vars(steps).items():
        what = option.removesuffix("_step")
        for step in (-size, size):
            name = f"age {step:+g}" if what == "age" else f"{what} {100 * step:+g}%"
            try:
                total = _total(members, _moved(basis, what, step), progress)
                rows.append({"scenario": name, **row(total)})
            except MortxlError as error:
                rows.append({"scenario": name, **dict.fromkeys(figures, error), "note": str(error)})
    return Report.of(("scenario", *figures, "note"), rows, settings=basis.named)


def _total(members: Members, basis: Basis, progress: Progress) -> float:
    """The value with no alerts: those of a moved basis would name nothing that the user gave."""
    with collecting(passed_on=False):
        return float(pension_value(members, basis, progress).total)


def _moved(basis: Basis, what: str, step: float) -> Basis:
    """The basis with one assumption moved, or itself if it has no such assumption."""
    inflation, salary, points = basis.inflation, basis.increases.salary_growth, step * 10_000
    match what:
        case "interest":
            return replace(basis, interest=shifted(basis.interest, points))
        case "mortality":
            return basis.scaled(1 + step)
        case "age":
            return replace(basis, age_rating=step)
        case "improvement":
            return replace(basis, improvement=step)
        case "salary" if salary is not None:
            return replace(basis, increases=replace(basis.increases, salary_growth=salary + step))
        case "inflation" if inflation and basis.indices:
            if isinstance(rates := inflation.rates, Mapping):
                rates = {index: shifted(each, points) for index, each in rates.items()}
            else:
                rates = shifted(rates, points)
            return replace(basis, inflation=replace(inflation, rates=rates))
    return basis


@dataclass(frozen=True)
class DisclosureSteps:
    """The size of the moves that the accounts show, each made in both directions.

    Attributes:
        interest_step: Added to the rate, or to every spot rate.
        inflation_step: Added to every index, and on its own to salary growth.
            Floors, caps and fixed increases stay.
    """

    interest_step: float = 0.005
    inflation_step: float = 0.005

    def __post_init__(self) -> None:
        for name, step in vars(self).items():
            check_range(name, step, TINY, 0.1, "Give a step above 0, up to 10%.")


def pension_report(
    members: Members, basis: Basis, steps: DisclosureSteps, progress: Progress
) -> Report:
    """The liability and its make-up, and what IAS 19 asks to be disclosed of it."""
    valuation = pension_value(members, basis, progress)
    total, groups = float(valuation.total), _groups(members)
    figures = {f"liability{name}": valuation.values[rows].sum() for name, rows in groups.items()}
    for name, value in valuation.by_part.items():
        figures[name if name in (LUMP_SUM, "expenses") else f"part_{name}"] = value
    accrued = accrued_in(members, basis, 1.0)
    figures["service_cost"] = _total(accrued, basis, progress) if accrued else 0.0
    # A life on several rows counts once.
    ages = {
        name: members.age[rows][np.unique(members.life[rows], return_index=True)[1]]
        for name, rows in groups.items()
    }
    figures |= {f"members{name}": len(each) for name, each in ages.items()}
    figures |= {
        f"mean_age{name}": each.mean() if each.size else np.nan for name, each in ages.items()
    }
    figures |= {f"pension{name}": members.pension[rows].sum() for name, rows in groups.items()}
    duration = float(pension_cashflows(members, basis, progress)["duration"])
    rate = _equivalent_rate(members, basis, total, duration, progress)
    figures |= {"duration": duration, "equivalent_rate": rate}
    figures |= _expectancies(basis, on := members.valuation_date)
    for what in ("interest", "inflation", "salary"):
        size = steps.interest_step if what == "interest" else steps.inflation_step
        for way, step in (("down", -size), ("up", size)):
            moved = _moved(basis, what, step)
            after = total if moved is basis else _total(members, moved, progress)
            figures[f"change_{what}_{way}"] = after - total
    longer = _one_more_year(basis, on)
    figures["change_one_more_year"] = (
        _total(members, longer, progress) - total if longer else np.nan
    )
    settings = {"valuation_date": str(on)} | vars(steps) | basis.named
    settings["proportion_married"] = basis.rules.proportion_married
    if all(isinstance(sex.retired, Table) for sex in basis.by_sex):
        warn("The basis has no future improvement in mortality. MORT_IMPROVE adds it.")
    if groups["_active"].any() and basis.increases.salary_growth is None:
        warn(
            "There is no salary_growth, so active members' pensions are revalued as deferred ones."
        )
    if blank := int((groups["_active"] & np.isnan(members.accrual)).sum()):
        warn(f"The service cost leaves out {plural(blank, 'active member')} with no accrual.")
    numbers = {name: float(each) for name, each in figures.items()}
    return Report(figures=numbers, layout="summary", settings=settings)


def _groups(members: Members) -> dict[str, Bools]:
    """The rows in force: all, by status and by sex, under the ending of their figures' names."""
    everyone = members.in_force
    statuses = (each for each in Status if each < Status.DEAD)
    by_status = {f"_{each.name.lower()}": members.status == each for each in statuses}
    by_sex = {"_male": everyone & ~members.female, "_female": everyone & members.female}
    return {"": everyone} | by_status | by_sex


def _equivalent_rate(
    members: Members, basis: Basis, total: float, duration: float, progress: Progress
) -> float:
    """The one rate that gives the same total: Newton's method on ln value, in ln(1 + i)."""
    if not isinstance(basis.interest, Curve):
        return basis.interest
    if not duration > 0:
        return np.nan
    rate, step = float(spot_rate(basis.interest, np.array(1.5 * duration))), 1.0
    while abs(step) > 1e-5:  # the error that is left is about five times the step's square
        with collecting(passed_on=False):
            flows = pension_cashflows(members, replace(basis, interest=rate), progress)
        step = float(np.log(flows["total"] / total) / flows["duration"])
        rate = (1 + rate) * exp(step) - 1
    return rate


def _expectancies(basis: Basis, on: np.datetime64) -> dict[str, float]:
    """Life expectancies at 65 on the rates for the retired, for lives of 65 and of 45 now."""
    if any(each and each.factors for each in basis.ratings):
        warn("Life expectancies are for the base level of each rating factor.")
    figures: dict[str, float] = {}
    for age in (_AGE, _YOUNGER):
        with collecting(passed_on=False):
            mortality = basis.mortality(anniversary(np.array([on]), np.array([_AGE - age]))[0])
        for why in mortality.lifetimes(_COUPLE)[1].values():
            warn(f"No life expectancy at {_AGE} for a life of {age}. {why}")
        found = zip(SEXES, _expectancy(mortality, np.ones(2)), strict=True)
        figures |= {f"life_expectancy_{sex}_{age}": years for sex, years in found}
    return figures


def _expectancy(mortality: CohortRates, percent: Floats) -> Floats:
    """The complete expectation of a man and a woman of 65, or NaN where rates are missing."""
    couple = replace(_COUPLE, percent=percent)
    years: Floats = mortality.survival(couple, np.zeros(2), MAX_AGES, 1).sum(axis=-1) - 0.5
    years[list(mortality.lifetimes(couple)[1])] = np.nan
    return years


def _one_more_year(basis: Basis, on: np.datetime64) -> Basis | None:
    """The basis with the mortality that adds 1 to each sex's life expectancy at 65, if any does."""
    mortality, low, high = basis.mortality(on), np.zeros(2), np.ones(2)
    wanted = _expectancy(mortality, high) + 1
    if not (_expectancy(mortality, low) > wanted).all():
        return None
    for _ in range(45):
        middle = (low + high) / 2
        longer = _expectancy(mortality, middle) > wanted
        low, high = np.where(longer, middle, low), np.where(longer, high, middle)
    return basis.scaled(*high)

"""A pension scheme: its basis, its values and its year end.

Args:
    members: A header row, then id, sex, birth_date and the yearly pension or its parts.
        Optional columns include status, retirement_age, spouse_fraction and increase.
    male_rates: A life table, a matrix on which each man follows his own cohort, a fit or
        PENSION_RATES. Or a PENSION_BASIS, with the next three arguments left out.
    female_rates: The same for women.
    valuation_date: A date, or text such as 2025-12-31.
    basis: A PENSION_BASIS. On a sheet, select its whole block, live or pasted as values.
"""

from dataclasses import replace
from typing import cast

from mortxl.api.arguments import Date, Rows, read_ages
from mortxl.api.declaring import public
from mortxl.api.scheme_inputs import Assumptions, Reading
from mortxl.core.errors import MortxlError, blame
from mortxl.core.report import Report
from mortxl.core.text import word
from mortxl.forecast.projection import Projection
from mortxl.lives.members import Members
from mortxl.pensions import factors, movement, values, year_end
from mortxl.pensions.assumptions import Basis, RatesByRole
from mortxl.pensions.decrements import Decrements
from mortxl.pensions.entitlements import Entitlements
from mortxl.pensions.factors import MemberSex, StandardPension
from mortxl.pensions.indexation import Inflation
from mortxl.pensions.stream import Progress
from mortxl.pensions.suitability import check_basis
from mortxl.pensions.terms import Part
from mortxl.pensions.values import Valuation
from mortxl.pensions.year_end import DisclosureSteps, SensitivitySteps
from mortxl.rates.kinds import check_rates
from mortxl.rates.matrix import Matrix
from mortxl.rates.table import Table
from mortxl.reading.cells import Cells
from mortxl.reading.files.sources import Source
from mortxl.reading.people import benefit_rules
from mortxl.reading.people import members as reader
from mortxl.reading.people.benefit_rules import InflationRates, read_decrements, read_inflation
from mortxl.reading.people.notation import Notation
from mortxl.reading.values import read_value
from mortxl.reading.words.numerals import number
from mortxl.reading.words.vocabulary import lettered_sexes, sex_of
from mortxl.risk.fitted_rates import RateSource, SexSource
from mortxl.risk.jobs.running import Runner
from mortxl.valuation.interest import Interest

_RATES = "table, table, 0.03, '2025-01-01'"
_BASIS = f"pension_basis({_RATES})"
# A year end is refused in a cell at a third of a simulation's limit, as it is run more often.
_CAUTION = 3


@public(None, "Data", "members, '2025-01-01'")
def read_members(
    members: Rows,
    valuation_date: Date,
    *,
    parts: tuple[str, ...] = (),
    dates: tuple[str, ...] = (),
    factors: tuple[str, ...] = (),
    sheet: str | None = None,
    codes: Rows | None = None,
    reading: Reading,
) -> Members:
    """Read members once for several valuations, with their ages on a date.

    Args:
        parts: The headings of the parts of a pension, as in a basis's `columns`.
        dates: The headings of the dates at which parts stand, as in a basis's `dates`.
        factors: The headings of rating factors, as in a basis's `factor_columns`.
        sheet: The sheet of a workbook.
        codes: A codes table, as for `scheme_read`.
    """
    return reader.read_members(
        *(cast(Source, members), valuation_date, reading.notation, reading.date_system),
        parts=parts,
        dates=dates,
        dated_parts=parts if dates else (),
        factors=factors,
        sheet=sheet,
        codes=cast("Source | None", codes),
    )


@public("PENSION_RATES", "Value", "table, table", investigated=True, decrements=read_decrements)
def pension_rates(
    retired: RateSource,
    before_retirement: RateSource | None = None,
    dependant: RateSource | None = None,
    decrements: Decrements | None = None,
) -> RatesByRole[RateSource]:
    """One sex's rates by role, for male_rates or female_rates.

    Args:
        retired: A table, matrix or fit for pensioners, and for any role that is left blank.
        before_retirement: For active and deferred members, until they retire.
        dependant: For dependants in payment and for spouses, of this sex.
        decrements: Active members' exits on each birthday, under the headings age, withdrawal,
            retirement and early_factor.
    """
    rates = RatesByRole(retired, before_retirement, dependant, decrements)
    for role, each in rates.given.items():
        if isinstance(each, Matrix | Table):
            with blame(role):
                check_rates(each.kind)
    return rates


@public(
    "PENSION_BASIS",
    "Value",
    f"{_RATES}, None, None, growth=0.02, female_percent=0.7",
    investigated=True,
    inflation=read_inflation,
)
def pension_basis(
    male_rates: SexSource,
    female_rates: SexSource,
    interest: Interest,
    valuation_date: Date,
    inflation: InflationRates | None = None,
    benefits: tuple[Part, ...] | None = None,
    *,
    inflation_volatility: float | None = None,
    male_name: str | None = None,
    female_name: str | None = None,
    assumptions: Assumptions,
    reading: Reading,
    projection: Projection,
) -> Basis:
    """Every assumption of a valuation as one block, which each PENSION_ function takes.

    It may be pasted as values. Every summary repeats its fingerprint.

    Args:
        male_rates: A life table, a matrix, PENSION_RATES, or a fit, which a simulation needs.
        inflation: One rate for every index, or spot rates: a column of terms, and one headed with
            the name of each index. A negative term has the average rate over so many past years.
        benefits: A row for each part of the pension, under the headings column, increase,
            revaluation, from_age, to_age, spouse_fraction, as_at, increase_date, step_up and
            accrual. An increase is a rate, or as in RPI floor 0% cap 5%.
        inflation_volatility: The standard deviation of each year's inflation, such as 1.5%, by
            which floors and caps are valued.
        male_name: What to call the men's rates, such as PubG-2010 with MP-2021.
        female_name: The same for the women's.
    """
    if inflation is None and inflation_volatility:
        raise MortxlError("inflation_volatility needs the argument inflation. Give it.")
    if replace(reading.notation, date_order=None) != Notation():
        raise MortxlError("A basis reads no member file. Give that option where the members are.")
    if inflation is not None:
        inflation = inflation if isinstance(inflation, Inflation) else Inflation(inflation)
        inflation = replace(inflation, volatility=inflation_volatility or 0.0)
    if isinstance(benefits, list) and isinstance(benefits[0], list):  # cells, which may hold dates
        with blame("benefits"):
            benefits = benefit_rules.read_benefits(benefits, reading.date_system)
    names = {"male_name": male_name, "female_name": female_name}
    basis = replace(
        assumptions.basis(male_rates, female_rates, interest, valuation_date, reading, projection),
        inflation=inflation,
        benefits=tuple(benefits or ()),
        settings={"date_system": reading.date_system} | names,
    )
    check_basis(basis, inflation_volatility)
    return basis


@public("PENSION_VALUE", "Value", f"members, {_RATES}, proportion_married=0.8")
def pension_value(
    members: Members | Rows,
    male_rates: SexSource | Basis,
    female_rates: SexSource | None = None,
    interest: Interest | None = None,
    valuation_date: Date | None = None,
    *,
    assumptions: Assumptions,
    reading: Reading,
    runner: Runner = Runner(),
) -> Valuation:
    """Each member's id, value and note. A bad row is an error, with its reason as the note.

    The value is the exact sum over the payments to the member and to any spouse.
    """
    basis = assumptions.basis(male_rates, female_rates, interest, valuation_date, reading)
    read = reading.members(members, basis)
    return values.pension_value(read, basis, runner.counter(len(read.ids)))


@public("PENSION_CASHFLOWS", "Value", f"members, {_RATES}")
def pension_cashflows(
    members: Members | Rows,
    male_rates: SexSource | Basis,
    female_rates: SexSource | None = None,
    interest: Interest | None = None,
    valuation_date: Date | None = None,
    *,
    assumptions: Assumptions,
    reading: Reading,
    runner: Runner = Runner(),
) -> Report:
    """The scheme's expected payments in each year, and beside them its total value and duration.

    Year 1 starts on the valuation date. Duration is Macaulay's. Any bad row is refused.
    """
    basis = assumptions.basis(male_rates, female_rates, interest, valuation_date, reading)
    read = reading.members(members, basis)
    return values.pension_cashflows(read, basis, runner.counter(len(read.ids)))


@public("PENSION_SENSITIVITY", "Value", f"members, {_RATES}, interest_step=0.005")
def pension_sensitivity(
    members: Members | Rows,
    male_rates: SexSource | Basis,
    female_rates: SexSource | None = None,
    interest: Interest | None = None,
    valuation_date: Date | None = None,
    *,
    steps: SensitivitySteps,
    assumptions: Assumptions,
    reading: Reading,
    runner: Runner = Runner(),
) -> Report:
    """The scheme's value when interest, the level of mortality, age and improvement each move.

    Each is moved down and then up, with the others as they are. Any bad row is refused.
    """
    basis = assumptions.basis(male_rates, female_rates, interest, valuation_date, reading)
    read = reading.members(members, basis)
    progress = runner.counter(year_end.SCENARIOS * len(read.ids))
    return year_end.pension_sensitivity(read, basis, steps, progress)


@public("PENSION_REPORT", "Value", f"members, {_BASIS}")
def pension_report(
    members: Members | Rows,
    basis: Basis,
    *,
    steps: DisclosureSteps,
    reading: Reading,
    runner: Runner = Runner(),
) -> Report:
    """The year-end figures by name: the liability, its make-up, and IAS 19's disclosures.

    Counts and mean ages are of lives. Each name that starts with change_ is the liability's rise
    when that assumption alone moves. Any bad row is refused.
    """
    read = reading.members(members, basis)
    progress = _allowed(runner, year_end.REPORT_VALUATIONS, read, basis)
    return year_end.pension_report(read, basis, steps, progress)


@public(
    "PENSION_CHANGE",
    "Value",
    f"members, pension_basis(table, table, 0.035, '2024-01-01'), members, {_BASIS}",
)
def pension_change(
    old_members: Members | Rows,
    old_basis: Basis,
    members: Members | Rows,
    basis: Basis,
    benefits_paid: float | None = None,
    *,
    reading: Reading,
    runner: Runner = Runner(),
) -> Report:
    """Why the liability moved: a row for each step from the opening figure to the closing one.

    Members are matched by id, and those with no match are counted and listed below the steps.

    Args:
        old_members: The member file at the earlier date.
        old_basis: The basis at that date.
        benefits_paid: All that was paid between the dates, with any expenses that the basis allows
            for. Blank is what the old basis expected.
    """
    with blame("old_members"):
        old = reading.members(old_members, old_basis)
    with blame("members"):
        new = reading.members(members, basis)
    _allowed(runner, movement.CHANGE_VALUATIONS, old, old_basis)
    progress = _allowed(runner, movement.CHANGE_VALUATIONS, new, basis)
    return movement.pension_change(old, old_basis, new, basis, benefits_paid, progress)


def _allowed(runner: Runner, valuations: int, members: Members, basis: Basis) -> Progress:
    runner.allow(_CAUTION * valuations * Entitlements(members, basis).work)
    return runner.counter(valuations * len(members.ids))


def _sex(cells: Cells) -> MemberSex:
    text = read_value(str, cells[0][0])
    sex = sex_of(text) or lettered_sexes([text], sure=True).get(word(text))
    if len(cells) > 1 or len(cells[0]) > 1 or sex not in ("male", "female"):
        raise MortxlError("Write male or female, in one cell.")
    return "female" if sex == "female" else "male"


@public("PENSION_FACTORS", "Value", f"{_BASIS}, 'female', 60", sex=_sex)
def pension_factors(
    basis: Basis,
    sex: MemberSex,
    ages: Rows,
    *,
    pension: StandardPension,
    levels: dict[str, str] | None = None,
) -> Report:
    """Commutation, early and late retirement, and transfer factors, for 1 a year at each age.

    They are at the basis's cost, for a life of that exact age on the valuation date.

    Args:
        sex: male or female.
        ages: An exact age, or a range of them.
        levels: On a basis that holds a SCHEME_FIT, the life's level of each rating factor, as in
            Region:North|pension:12000|duration:2.
    """
    with blame("ages"):
        read = read_ages(ages)
    numbers = {name: n for name, text in (levels or {}).items() if (n := number(text)) is not None}
    return factors.pension_factors(basis, sex, read, pension, {**(levels or {}), **numbers})


@public(
    "PENSION_TRACE", "Value", f"members, pension_basis({_RATES}, None, None, frequency=1), 'A4'"
)
def pension_trace(members: Members | Rows, basis: Basis, id: str, *, reading: Reading) -> Report:
    """One life's payments, chances and discounts, whose products sum to its value.

    Args:
        id: The member's id. Every row that has it is traced.
    """
    return values.pension_trace(reading.members(members, basis), basis, id)

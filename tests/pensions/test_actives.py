"""Projected unit credit, against IAS 19's example and sums by hand."""

from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import mortxl
from mortxl.pensions.assumptions import Basis, RatesByRole
from mortxl.rates.rating import Factor, Rating
from mortxl.rates.table import Table
from tests.pensions.loop import TABLES, cells
from tests.pensions.schemes import BENEFITS, LEAVING, Case, as_rows, named, plain_members
from tests.support import column, example, refusal, xl

CERTAIN = (Table("qx", 0, np.append(np.zeros(120), 1)),) * 2
HEADER = ["age", "withdrawal", "retirement", "early_factor"]
PLAIN = ({"column": "pension"},)


def ias_19(served):
    """Paragraph 68: 1% of final pay for each of five years. Pay is 10,000 and rises after each."""
    pay = 10_000 * 1.07 ** (served - 1)
    member = {"id": "A", "sex": "M", "birth_date": date(1965, 1, 1), "status": "active"}
    member |= {"retirement_age": 65.0, "term": 1.0, "frequency": 1.0}
    member |= {"pension": served * pay / 100, "accrual": pay / 100}
    day, options = date(2025 + served, 1, 1), (("salary_growth", 0.07),)
    return Case([member], CERTAIN, 0.1, day, benefits=PLAIN, options=options)


def test_the_example_in_ias_19():
    years = [ias_19(served) for served in range(6)]
    steps = [
        named(xl.PENSION_CHANGE(old.rows, old.basis, new.rows, new.basis))
        for old, new in pairwise(years)
    ]
    assert [each["service_cost"] for each in steps] == approx([89, 98, 108, 119, 131], abs=1)
    assert [each["closing"] for each in steps] == approx([89, 196, 324, 476, 655], abs=1)
    assert [each["interest"] for each in steps] == approx([0, 9, 20, 33, 48], abs=1)
    assert [each["experience"] for each in steps] == approx([0] * 5, abs=1e-9)
    report = named(xl.PENSION_REPORT(years[2].rows, years[2].basis))
    assert report["service_cost"] == approx(steps[2]["service_cost"] / 1.1, rel=1e-12)


def test_withdrawal_and_early_retirement_by_hand():
    """One payment of the pension, to a life of 62 who cannot die."""
    table = [HEADER, [63, 0.1, 0.2, 0.8], [64, 0, 0.5, 0.9]]
    member = ias_19(2).members[0] | {"pension": 100.0}
    rates = tuple(dict.fromkeys(LEAVING[0], CERTAIN[0]) | {"decrements": table} for _ in "MF")
    options = ("salary_growth", 0.07), ("revaluation", 0.02)
    case = replace(ias_19(2), members=[member], rates=rates, options=options)
    ways = (
        0.1 * 1.07 * 1.02**2 / 1.1**3,
        0.2 * 1.07 * 0.8 / 1.1,
        0.7 * 0.5 * 1.07**2 * 0.9 / 1.1**2,
        0.7 * 0.5 * 1.07**3 / 1.1**3,
    )
    assert case.total() == approx(100 * sum(ways), rel=1e-12)


ACTIVES = [each | {"accrual": 300.0, "lump_sum": 9000.0} for each in plain_members()[::4]]
ACCRUING = BENEFITS[0], BENEFITS[1] | {"accrual": 1.0}, BENEFITS[2]
CASE = Case(ACTIVES, LEAVING, benefits=ACCRUING, options=(("salary_growth", 0.04),))


def test_the_service_cost_and_the_sensitivities_are_the_loops():
    report = named(xl.PENSION_REPORT(CASE.rows, CASE.basis))
    earned = [
        each
        | {"Pre 97": 0.0, "Post 97": 300.0, "Bridge": 0.0}
        | {"lump_sum": 9000 * 300 / sum(each[part["column"]] for part in BENEFITS)}
        for each in ACTIVES
    ]
    assert report["service_cost"] == approx(
        replace(CASE, members=earned).slow_values().sum(), 1e-10
    )
    total = CASE.slow_values().sum()
    higher = replace(CASE, options=(("salary_growth", 0.045),)).slow_values().sum()
    assert report["change_salary_up"] == approx(higher - total, rel=1e-9)
    moved = named(xl.PENSION_SENSITIVITY(CASE.rows, CASE.basis))
    assert moved["interest +1%"] == approx(replace(CASE, interest=0.05).slow_values().sum(), 1e-10)
    assert moved["age +1"] == approx(total, rel=0.05)


def test_shocks_and_simulations_allow_for_exits():
    shock = named(xl.SOLVENCY_SHOCK(None, CASE.rows, CASE.basis))
    assert shock["central"] == approx(CASE.slow_values().sum(), rel=1e-10)
    fit = example("Fit")
    late = [HEADER, [62, 0.1, 0.5, 0.5]]
    members = as_rows([each | {"birth_date": date(1964, 5, 1)} for each in ACTIVES])
    found = []
    for table in (late, None):
        rates = xl.PENSION_RATES(fit, None, None, table)
        given = rates, rates, 0.04, "2025-03-31", CASE.indices, as_rows(ACCRUING)
        basis = xl.PENSION_BASIS(*given, "inflation_volatility=0; proportion_married=0")
        run = named(xl.PENSION_SIMULATE(members, basis, None, None, None, "paths=400"))
        assert run["central"] == approx(column(xl.PENSION_VALUE(members, basis), "value").sum())
        assert abs(run["mean"] - run["central"]) < 4 * run["mean_se"]
        found.append(run["mean"])
    assert found[0] < 0.9 * found[1]


def test_accrual_needs_its_part():
    unmarked = replace(CASE, benefits=tuple(BENEFITS))
    assert "which part" in refusal("PENSION_REPORT", CASE.rows, unmarked.basis)


def test_early_retirement_needs_rates_for_the_retired_at_that_age():
    late = replace(TABLES[0], first_age=62, values=TABLES[0].values[62:])
    rates = tuple(each | {"retired": late} for each in LEAVING)
    case = replace(CASE, rates=rates)
    assert "On early retirement" in refusal("PENSION_CASHFLOWS", case.rows, case.basis)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([[55, 0, 0.1, 0.7], [60, 0, 0.2, 0.8]], "Age 60: Give a row for every age"),
        ([[55, 5, 0, None]], "add to 100% at most"),
        ([[55, 0, 0.1, None]], "Give early_factor"),
        ([[55, 0, 0.1, 80]], "Give early_factor"),
        ([[55, "many", 0, 1]], "Age 55"),
    ],
)
def test_bad_decrements_are_refused_by_age(rows, words):
    assert words in refusal("PENSION_RATES", cells(TABLES[0]), None, None, [HEADER, *rows])


def test_decrements_leave_all_but_actives_alone():
    members = as_rows([each for each in plain_members() if each["status"] != "active"])
    plain, leaving = (column(xl.PENSION_VALUE(members, c.basis), "value") for c in (Case([]), CASE))
    assert plain == approx(leaving, rel=1e-13)


def test_accrual_is_rated_by_the_size_of_the_whole_pension():
    terms = ("sex", "male"), ("pension", "under 5000"), ("pension", "5000 and over")
    rating = Rating((Factor("pension", (5000,)),), terms, np.array([0, 0, -0.5]), np.eye(3))
    rates = RatesByRole(TABLES[0], rating=rating)
    basis = Basis(rates, TABLES[1], 0.03, valuation_date=np.datetime64("2025-01-01"))
    header = ["id", "sex", "birth_date", "status", "retirement_age", "pension", "accrual"]
    report = mortxl.pension_report(
        [header, ["A", "M", "1970-01-01", "active", 65, 2e4, 500]], basis
    )
    assert report["service_cost"] == approx(report["liability"] * 500 / 2e4, rel=1e-12)


@pytest.mark.parametrize(
    ("on", "day", "before"),
    [
        ("2025-07-01", "1 January", 6),
        ("2025-06-30", "31 December", 6),
        ("2025-01-01", "1 February", 1),
        ("2025-04-01", "1 April", 12),
        ("2025-12-31", "1 January", 1),
        ("2023-12-31", "1 April", 3),
        ("2024-12-31", "1 April", 3),
        ("2024-12-31", "6 April", 4),
    ],
)
def test_a_payment_on_the_day_or_the_eve_of_an_increase_has_it(on, day, before):
    members = [["id", "sex", "birth_date", "pension"], ["A", "M", "1950-03-17", 1200]]
    options = {"growth": 0.1, "increase_date": day, "accept": "impossible_rates"}
    flows = mortxl.pension_cashflows(members, *CERTAIN, 0.03, on, **options)
    assert flows["payments"][0] == approx(100 * before + 110 * (12 - before))


def paid_by_year(member, on, benefits=None, rates=CERTAIN, **options):
    """The members' and the spouses' cash flows of one man, at no interest."""
    options |= {"accept": "impossible_rates"}
    parts = benefits and as_rows(benefits)
    basis = mortxl.pension_basis(*rates, 0.0, on, None, parts, **options)
    flows = mortxl.pension_cashflows(as_rows([{"id": "A", "sex": "M"} | member]), basis)
    return flows["members"], flows["spouses"]


@pytest.mark.parametrize("frequency", [1, 12])
def test_each_year_has_its_own_payments_in_arrears(frequency):
    member = {"birth_date": "1950-03-17", "pension": 1200, "term": 3}
    paid, _ = paid_by_year(member, "2025-01-01", timing="arrears", frequency=frequency)
    assert paid == approx([1200] * 3)


def test_a_year_in_arrears_from_the_eve_of_an_increase_has_it():
    member = {"birth_date": "1950-03-17", "pension": 1000, "term": 2, "timing": "arrears"}
    paid, _ = paid_by_year(member, "2025-12-31", growth=0.1, increase_date="1 January", frequency=1)
    assert paid == approx([1100, 1210])


@pytest.mark.parametrize("on", ["2023-12-31", "2024-03-15", "2024-12-31", "2025-03-15"])
def test_a_pension_that_starts_on_the_day_of_increases_rises_on_each_anniversary(on):
    member = {"birth_date": "1965-04-01", "retirement_age": 65, "pension": 1000, "term": 3}
    options = {"growth": 0.1, "revaluation": 0, "increase_date": "1 April", "frequency": 1}
    paid, _ = paid_by_year(member, on, **options)
    assert paid[-3:] == approx([1000, 1100, 1210], rel=1e-4)


def test_the_first_increase_is_in_proportion_for_one_who_has_just_retired():
    member = {"birth_date": "1960-10-01", "retirement_date": "2025-10-01", "pension": 1000}
    paid, _ = paid_by_year(member, "2026-01-01", growth=0.1, increase_date="1 April", frequency=1)
    assert paid[:3] == approx(np.array([1, 1.1 ** (182 / 365), 1.1 ** (547 / 365)]) * 1000)


def test_waiting_a_day_earns_no_late_retirement_uplift_from_the_first_increase():
    basis = mortxl.pension_basis(
        *TABLES, 0.04, "2025-12-31", growth=0.05, revaluation=0, increase_date="6 April"
    )
    factors = mortxl.pension_factors(basis, "male", [64.999, 65.001])
    assert factors["early_retirement"][0] == approx(1, abs=2e-4)
    assert factors["late_retirement"][1] == approx(1, abs=2e-4)


def test_a_step_up_does_not_renew_a_pensioners_term_or_guarantee_or_suspend_his_spouse():
    member = {"birth_date": "1963-01-01", "status": "pensioner", "pension": 1000}
    step_up = [{"column": "pension", "from_age": 65, "step_up": True}]

    def paid(rates=TABLES, deferment=True, **more):
        given = member | more, "2025-01-01", step_up, rates
        return paid_by_year(*given, spouse_in_deferment=deferment)

    assert paid(CERTAIN, term=7)[0] == approx([0] * 3 + [1000] * 4)
    assert paid(guarantee_years=3)[0] == approx(paid()[0])
    assert paid(deferment=False, spouse_fraction=0.5)[1] == approx(paid(spouse_fraction=0.5)[1])


@pytest.mark.parametrize("on", ["2023-12-31", "2024-06-30", "2024-12-31", "2025-12-31"])
@pytest.mark.parametrize(("left", "years"), [("2020-04-01", 10), ("2020-04-02", 9)])
def test_a_cap_counts_the_whole_years_to_a_date_of_retirement(on, left, years):
    member = {"id": "A", "sex": "M", "birth_date": "1965-02-15", "status": "deferred"}
    member |= {"retirement_date": "2030-04-01", "Left": left, "Part": 1000, "term": 1}
    benefits = as_rows([{"column": "Part", "revaluation": "CPI cap 2.5%", "as_at": "Left"}])
    inflation, accept = [["term", "CPI"], [-10, 0.05], [1, 0.05]], "impossible_rates"
    basis = mortxl.pension_basis(*CERTAIN, 0.0, on, inflation, benefits, accept=accept)
    assert mortxl.pension_value(as_rows([member]), basis).total == approx(1000 * 1.025**years)


def test_an_end_age_holds_whenever_the_pension_starts():
    member = {"birth_date": "1970-01-01", "status": "active", "retirement_age": 65}
    member |= {"end_age": 70, "pension": 1000}
    from_60, _ = paid_by_year(member, "2025-01-01", [{"column": "pension", "from_age": 60}])
    early = [HEADER, [60, 0, 1, 1]]
    rates = [mortxl.pension_rates(CERTAIN[0], None, None, early, accept="impossible_rates")] * 2
    retired_at_60, _ = paid_by_year(member, "2025-01-01", rates=rates)
    assert from_60 == approx([0] * 5 + [1000] * 10) == retired_at_60

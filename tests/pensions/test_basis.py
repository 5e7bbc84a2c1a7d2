"""Values on a basis, against the slow loop, a simulation of inflation and published factors."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.pensions.loop import (
    CURVE,
    TABLES,
    VALUATION,
    cells,
    discounted,
    payments,
    serial,
    year_paid,
)
from tests.pensions.schemes import INFLATION, Case, as_rows, plain_members, random_case
from tests.support import IN_CI, column, need, table, xl


def agrees_with_the_loop(seed):
    case = random_case(seed)
    given = case.rates, case.day
    paid = [
        np.array([*payments(m, *given, **case.assumptions)]).reshape(-1, 3) for m in case.members
    ]
    slow = [discounted(case.interest, each[:, 0]) @ each[:, 1:].sum(axis=1) for each in paid]
    assert column(xl.PENSION_VALUE(case.rows, case.basis), "value") == approx(slow, rel=1e-10)
    flows, (_, own, spouse) = xl.PENSION_CASHFLOWS(case.rows, case.basis), np.vstack(paid).T
    years = [
        year_paid(each[:, 0], m, **case.assumptions)
        for m, each in zip(case.members, paid, strict=True)
    ]
    for name, amounts in (("members", own), ("spouses", spouse)):
        yearly, found = np.bincount(np.concatenate(years), amounts), column(flows, name)
        assert np.pad(found, (0, max(len(yearly) - len(found), 0)))[: len(yearly)] == approx(
            yearly, abs=1e-10 * own.sum()
        )
    trace = xl.PENSION_TRACE(case.rows, case.basis, "M0")
    factors = (column(trace, name) for name in ("payment", "chance", "discount"))
    assert np.prod([*factors], axis=0).sum() == approx(slow[0], rel=1e-10)
    assert column(trace, "present_value").sum() == approx(slow[0], rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_values_cash_flows_and_traces_agree_with_the_loop(seed):
    agrees_with_the_loop(seed)


def test_many_more_combinations_agree_with_the_loop():
    need(IN_CI, "takes 20 seconds")
    for seed in range(6, 120):
        agrees_with_the_loop(seed)


def test_a_value_does_not_depend_on_the_batch_that_it_falls_in():
    case = random_case(5, count=900)
    few = replace(case, members=case.members[::100])
    values = column(xl.PENSION_VALUE(case.rows, case.basis), "value")
    assert values[::100] == approx(few.slow_values(), rel=1e-10)


def test_parts_with_fixed_increases_are_the_sum_of_plain_values():
    parts = (
        {"column": "Pre 97", "increase": 0.0, "revaluation": 0.05, "from_age": 60.0},
        {"column": "Post 97", "increase": 0.03, "revaluation": 0.01, "spouse_fraction": 0.25},
    )
    members = [
        {name: cell for name, cell in each.items() if name not in ("status", "Bridge")}
        for each in plain_members()
    ]
    case, total = Case(members, TABLES, CURVE, benefits=parts), 0
    for part in parts:
        plain = [
            {name: each[name] for name in ("id", "sex", "birth_date")}
            | {
                "pension": each[part["column"]],
                "retirement_age": part.get("from_age", 65.0),
                "spouse_fraction": part.get("spouse_fraction", each["spouse_fraction"]),
            }
            for each in members
        ]
        options = f"growth={part['increase']}; revaluation={part['revaluation']}"
        given = as_rows(plain), *map(cells, TABLES), CURVE, serial(VALUATION), options
        total += column(xl.PENSION_VALUE(*given), "value")
    assert column(xl.PENSION_VALUE(case.rows, case.basis), "value") == approx(total, rel=1e-12)


def test_caps_and_floors_agree_with_a_simulation_of_inflation():
    """A life of 55 who is sure to be paid from 65 to 84, at no interest."""
    certain = table("qx", 55, np.append(np.zeros(29), 1))
    part = [["column", "increase", "revaluation"], ["pension", "RPI floor 2% cap 4%", "RPI cap 4%"]]
    options = (
        "frequency=1; inflation_volatility=2%; accept=impossible_rates|unsuited_rates|open_age"
    )
    basis = xl.PENSION_BASIS(certain, certain, 0, "2025-01-01", INFLATION, part, options)
    member = {"sex": "M", "birth_date": date(1970, 1, 1), "pension": 1.0, "retirement_age": 65.0}
    terms, _, spots = np.array(INFLATION[1:]).T
    index = (1 + np.interp(np.arange(30), terms, spots)) ** np.arange(30)
    shocks = np.random.default_rng(1).normal(-(0.02**2) / 2, 0.02, (200_000, 29))
    yearly = index[1:] / index[:-1] * np.exp(shocks)
    first = np.minimum(yearly[:, :10].prod(axis=1), 1.04**10)
    paid = first * (1 + np.clip(yearly[:, 10:], 1.02, 1.04).cumprod(axis=1).sum(axis=1))
    error = paid.std() / len(paid) ** 0.5
    value = xl.PENSION_VALUE(as_rows([{"id": 1.0} | member]), basis)[1][1]
    assert abs(value - paid.mean()) < 3 * error < 1e-3 * value


@pytest.mark.parametrize(
    ("sex", "table_id", "scale", "published"),
    [("M", 3400, 3482, [10.6096, 8.0934, 5.1212]), ("F", 3399, 3481, [11.2288, 8.8082, 5.7558])],
)
def test_the_society_of_actuaries_factors(sex, table_id, scale, published):
    """PubG-2010 retirees with MP-2017, at 7% in 2018. Monthly is the yearly value less 11/24."""
    rates = xl.MORT_IMPROVE(xl.MORT_TABLE(table_id), xl.MORT_TABLE(scale), 2010, 2100)
    basis = xl.PENSION_BASIS(rates, rates, 0.07, "2018-01-01", None, None, "frequency=1")
    factors = column(xl.PENSION_FACTORS(basis, sex, [65, 75, 85]), "commutation")
    assert factors - 11 / 24 == approx(published, abs=5e-5)

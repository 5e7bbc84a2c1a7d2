"""The steps from one year's liability to the next."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from mortxl.rates.table import Table
from tests.pensions.loop import CURVE, RATES, VALUATION, discounted, payments
from tests.pensions.schemes import (
    BENEFITS,
    INFLATION,
    Case,
    named,
    plain_members,
    random_case,
)
from tests.support import IN_CI, alerts, refusal, xl

STEPS = [
    "interest",
    "service_cost",
    "benefits_paid",
    "deaths_and_exits",
    "new_members",
    "amounts",
    "mortality",
    "inflation",
    "salary_growth",
    "discount_rate",
    "other",
]
NEXT_YEAR = date(2026, 3, 31)
MEMBERS = plain_members()
OLD = Case(MEMBERS, interest=CURVE, inflation=INFLATION)


def change(old, new, *more):
    cells = xl.PENSION_CHANGE(old.rows, old.basis, new.rows, new.basis, *more)
    assert [row[0] for row in cells[:13]] == ["opening", *STEPS, "closing"], cells
    found = named(cells)
    assert (found["opening"], found["closing"]) == approx((old.total(), new.total()), rel=1e-12)
    assert found["opening"] + sum(map(found.get, STEPS)) == approx(found["closing"], rel=1e-12)
    return found


def moved(found):
    return {step for step in STEPS if found[step] != 0}


def with_first(**details):
    return [MEMBERS[0] | details, *MEMBERS[1:]]


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ("deaths_and_exits", {"members": MEMBERS[1:]}),
        ("deaths_and_exits", {"members": with_first(status="dead")}),
        ("deaths_and_exits", {"members": with_first(status="dependant", spouse_fraction=None)}),
        ("new_members", {"members": [*MEMBERS, MEMBERS[0] | {"id": "new"}]}),
        ("amounts", {"members": with_first(Bridge=1.0)}),
        ("amounts", {"members": [*MEMBERS, MEMBERS[0] | {"Bridge": 9999.0}]}),
        ("mortality", {"rates": RATES}),
        ("mortality", {"options": (("male_percent", 0.9),)}),
        ("inflation", {"inflation": 0.03}),
        ("inflation", {"options": (("inflation_volatility", 0.02),)}),
        ("salary_growth", {"options": (("salary_growth", 0.05),)}),
        ("discount_rate", {"interest": 0.05}),
        ("other", {"members": with_first(birth_date=date(1980, 1, 1))}),
        ("other", {"options": (("proportion_married", 0.7), ("expenses", 0.02))}),
        ("other", {"benefits": (BENEFITS[0] | {"increase": 0.01}, *BENEFITS[1:])}),
    ],
)
def test_one_cause_moves_its_own_step_alone(step, cause):
    assert moved(change(OLD, replace(OLD, **cause))) == {step}


def test_the_order_of_rows_and_the_type_of_an_id_do_not_matter():
    numbered = [each | {"id": float(at // 2)} for at, each in enumerate(MEMBERS)]
    as_text = [each | {"id": f"{each['id']:g}"} for each in reversed(numbered)]
    assert not moved(change(replace(OLD, members=numbered), replace(OLD, members=as_text)))


def a_year_on(members, inflation):
    """With the increases of BENEFITS, for inflation between 0% and 5%."""

    def rises(member):
        waiting = member["status"] in ("active", "deferred")
        return {"Pre 97": inflation * waiting, "Post 97": inflation, "Bridge": 0.03}

    return [m | {name: m[name] * (1 + rise) for name, rise in rises(m).items()} for m in members]


def test_a_year_as_expected_has_only_interest_benefits_and_the_strain_of_no_deaths():
    old = Case(MEMBERS)
    found = change(old, replace(old, members=a_year_on(MEMBERS, 0.025), day=NEXT_YEAR))
    assert moved(found) == {"interest", "benefits_paid", "deaths_and_exits"}
    paid = np.array([p for m in MEMBERS for p in payments(m, old.rates, **old.assumptions)])
    t, amounts = paid[paid[:, 0] < 1, 0], paid[paid[:, 0] < 1, 1:].sum(axis=1)
    assert found["benefits_paid"] == approx(-amounts.sum(), rel=1e-11)
    earned = 0.04 * found["opening"] - amounts @ (discounted(0.04, t - 1) - 1)
    assert found["interest"] == approx(earned, rel=1e-11)


@pytest.mark.parametrize("timing", ["advance", "arrears"])
@pytest.mark.parametrize("frequency", [1, 12])
@pytest.mark.parametrize("year", [2022, 2023, 2024])
def test_a_year_to_the_end_of_february_has_one_years_payments_and_increase(timing, frequency, year):
    certain = Table("qx", 0, np.append(np.zeros(120), 1))
    member = {"id": "A", "sex": "M", "birth_date": date(1950, 6, 15), "pension": 1200.0}
    options = ("timing", timing), ("frequency", frequency), ("growth", 0.03)
    first, last = (date(each, 3, 1) - timedelta(1) for each in (year, year + 1))
    old = Case([member], (certain, certain), 0.04, first, None, ({"column": "pension"},), options)
    found = change(old, replace(old, members=[member | {"pension": 1236.0}], day=last))
    assert found["benefits_paid"] == approx(-1200)
    assert found["amounts"] == found["other"] == 0
    assert abs(found["deaths_and_exits"]) < 5


def test_a_retirement_with_cash_leaves_the_spouses_pension_whole():
    tables = [Table("qx", 0, np.append(np.zeros(age), 1)) for age in (110, 120)]
    member = {"id": "A", "sex": "M", "birth_date": date(1960, 9, 30), "retirement_age": 65.0}
    member |= {"pension": 1200.0, "spouse_fraction": 0.5}
    options = ("commuted", 0.25), ("commutation_factor", 18)
    old = Case([member], tables, 0.04, VALUATION, None, ({"column": "pension"},), options)
    retired = member | {"pension": 900.0, "spouse_fraction": None, "spouse_pension": 600.0}
    found = change(old, replace(old, members=[retired], day=NEXT_YEAR))
    assert found["deaths_and_exits"] == approx(0, abs=5e-4 * found["opening"])
    assert found["amounts"] == found["other"] == 0


def test_an_increase_that_is_put_off_by_half_a_year_is_no_gain_from_deaths():
    certain = Table("qx", 0, np.append(np.zeros(120), 1))
    member = {"id": "A", "sex": "M", "birth_date": date(1950, 6, 15), "pension": 1200.0}
    benefits = ({"column": "pension", "increase": 0.03},)
    old = Case([member], (certain, certain), 0.04, VALUATION, None, benefits)
    found = change(old, replace(old, day=date(2025, 9, 29)))
    assert found["deaths_and_exits"] == approx(0, abs=5e-4 * found["opening"])
    assert found["amounts"] == approx(-0.015 * found["closing"], rel=0.02)


def test_with_no_deaths_expected_or_seen_nothing_falls_in_deaths():
    """Also where curves slope, and a member retires and takes cash within the year."""
    certain = Table("qx", 0, np.append(np.zeros(120), 1))
    retiring = MEMBERS[0] | {"id": "R", "birth_date": date(1960, 9, 30), "lump_sum": 5000.0}
    members = [each | {"spouse_fraction": None} for each in [*MEMBERS[:3], retiring]]
    level = tuple(part | {"increase": 0.0} for part in BENEFITS[:1])
    old = Case(members[:3], (certain, certain), CURVE, inflation=0.02)
    sloping = replace(old, inflation=INFLATION, benefits=(BENEFITS[1] | {"revaluation": "CPI"},))
    cashing = replace(old, members=members, benefits=level)
    for case, rounding in ((old, 1e-12), (sloping, 1e-12), (cashing, 2e-4)):
        columns = ["id", "sex", "birth_date", "status", "retirement_age", "lump_sum"]
        columns += [part["column"] for part in case.benefits]
        before = [{name: each.get(name) for name in columns} for each in case.members]
        after = [m | {"status": "pensioner"} if m["id"] == "R" else m for m in before]
        found = change(replace(case, members=before), replace(case, members=after, day=NEXT_YEAR))
        assert found["deaths_and_exits"] == approx(0, abs=rounding * found["opening"])
        assert found["other"] == found["inflation"] == found["discount_rate"] == 0


def test_an_inflation_curve_that_follows_its_forward_rates_changes_nothing():
    terms = np.arange(1.0, 130)
    spots = 0.02 + 0.02 * 0.8**terms
    forwards = ((1 + spots[1:]) ** terms[1:] / (1 + spots[0])) ** (1 / terms[:-1]) - 1
    curves = (np.column_stack([terms[:-1], each]).tolist() for each in (spots[:-1], forwards))
    part = ({"column": "Post 97", "increase": "RPI"},)
    kept = ("id", "sex", "birth_date", "Post 97")
    members = [{name: each[name] for name in kept} for each in MEMBERS[2:4]]
    risen = [each | {"Post 97": each["Post 97"] * (1 + spots[0])} for each in members]
    old = Case(members, inflation=next(curves), benefits=part)
    found = change(old, replace(old, members=risen, day=NEXT_YEAR, inflation=next(curves)))
    assert moved(found) == {"interest", "benefits_paid", "deaths_and_exits"}
    again = change(old, replace(old, members=risen, day=NEXT_YEAR))
    assert again["inflation"] == 0 < again["amounts"] == approx(again["inflation_roll_down"])


@pytest.mark.parametrize("seed", range(12 if IN_CI else 2))
def test_other_is_nil_when_only_the_named_things_move(seed):
    old = random_case(seed, count=30)
    first = old.benefits[0]["column"]
    members = [each | {first: each[first] * 1.04} for each in old.members[3:]]
    members.append(old.members[0] | {"id": "new"})
    day = date(old.day.year + 1, old.day.month, min(old.day.day, 28))
    found = change(old, replace(old, members=members, day=day, interest=0.05))
    assert found["other"] == found["mortality"] == 0
    assert (found["only_in_old"], found["only_in_new"]) == (3, 1)
    assert (found["list_only_in_old"], found["list_only_in_new"]) == ("M0, M1, M2", "new")


def test_one_who_stays_on_past_her_retirement_age_keeps_her_cash():
    late = MEMBERS[0] | {"birth_date": date(1960, 9, 30), "lump_sum": 5000.0, "commuted": 0.25}
    level = tuple({"column": part["column"]} for part in BENEFITS)
    old = Case([late], benefits=level, options=(("commutation_factor", 15),))
    found = change(old, replace(old, day=NEXT_YEAR), 0)
    assert moved(found) == {"interest", "deaths_and_exits"}


def test_benefits_beyond_those_expected_fall_in_deaths_and_exits():
    new = replace(OLD, day=NEXT_YEAR)
    usual, actual = change(OLD, new), change(OLD, new, 70_000)
    assert actual["benefits_paid"] == -70_000 != usual["benefits_paid"]
    differing = {step for step in STEPS if usual[step] != actual[step]}
    assert differing == {"benefits_paid", "deaths_and_exits"}


def test_a_part_and_its_index_may_come_or_go():
    salary = {"column": "Final", "revaluation": "Pay"}
    members = [each | {"Final": each["Bridge"]} for each in MEMBERS]
    members = [
        {k: v for k, v in each.items() if k not in ("Pre 97", "Post 97")} for each in members
    ]
    new = Case(members, OLD.rates, CURVE, VALUATION, [["Pay"], [0.04]], (BENEFITS[2], salary))
    assert moved(change(OLD, new)) == moved(change(new, OLD)) == {"amounts"}


def test_ids_that_do_not_match_raise_an_alert_and_rows_with_none_are_listed():
    renamed = replace(OLD, members=[each | {"id": f"X{each['id']}"} for each in MEMBERS])
    given = OLD.rows, OLD.basis, renamed.rows, renamed.basis
    assert alerts(xl.PENSION_CHANGE(*given)) == ["unmatched_ids"]
    assert not alerts(xl.PENSION_CHANGE(*given, None, "accept=unmatched_ids"))
    found = change(OLD, replace(OLD, members=with_first(id=None)))
    assert (found["no_id_in_new"], found["list_no_id_in_new"]) == (1, "row 2")
    assert found["list_only_in_old"] == "M0" and "alert" not in found


def test_bad_rows_dates_and_amounts_are_refused_by_name():
    bad, later = replace(OLD, members=with_first(sex="?")), replace(OLD, day=NEXT_YEAR)

    def refused(old, new, *more):
        return refusal("PENSION_CHANGE", old.rows, old.basis, new.rows, new.basis, *more)

    assert refused(bad, OLD).startswith("old_members: No total, for 1 bad row: row 2 (id M0)")
    assert refused(OLD, bad).startswith("members: No total")
    assert "earlier year first" in refused(later, OLD)
    assert "benefits_paid is -5" in refused(OLD, later, -5)


def test_rows_with_no_id_are_matched_by_sex_and_birth_unless_two_are_alike():
    nameless = replace(OLD, members=with_first(id=None))
    found = change(nameless, nameless)
    assert found["new_members"] == found["deaths_and_exits"] == found["no_id_in_new"] == 0
    twins = replace(nameless, members=[*nameless.members, nameless.members[0]])
    found = change(twins, twins)
    assert found["no_id_in_new"] == 2 and found["new_members"] > 0


IMMORTAL = (Table("qx", 0, np.append(np.zeros(120), 1)),) * 2
PLAIN = ({"column": "pension"},)


@pytest.mark.parametrize(
    ("timing", "first", "last", "months", "rise"),
    [
        ("arrears", date(2024, 12, 31), date(2025, 3, 31), 3, 1),
        ("advance", date(2024, 6, 30), date(2024, 12, 31), 6, 1),
        ("arrears", date(2024, 12, 31), date(2025, 6, 30), 6, 1.03),
        ("advance", date(2023, 12, 31), date(2024, 12, 31), 12, 1.03),
    ],
)
def test_whole_months_have_their_payments_and_no_gain(timing, first, last, months, rise):
    member = {"id": "A", "sex": "M", "birth_date": date(1950, 6, 15), "pension": 1200.0}
    options = ("timing", timing), ("growth", 0.03), ("increase_date", "1 April")
    old = Case([member], IMMORTAL, 0.04, first, None, PLAIN, options)
    found = change(old, replace(old, members=[member | {"pension": 1200 * rise}], day=last))
    assert found["benefits_paid"] == approx(-300 - 100 * rise * (months - 3))
    assert found["amounts"] == found["other"] == 0
    assert abs(found["deaths_and_exits"]) < 1e-4 * found["opening"]


@pytest.mark.parametrize(
    ("step", "details"),
    [
        ("deaths_and_exits", {"status": "dead"}),
        ("deaths_and_exits", {"status": "deferred", "pension": 1000.0}),
        ("deaths_and_exits", {"marital_status": "widowed"}),
        ("other", {"status": "pensioner", "pension": 900.0}),
    ],
)
def test_what_befalls_an_active_member_is_in_one_step_with_his_accrual(step, details):
    member = {"id": "A", "sex": "M", "birth_date": date(1968, 6, 15), "status": "active"}
    member |= {"retirement_age": 65.0, "pension": 1000.0, "accrual": 100.0, "spouse_fraction": 0.5}
    member |= {"marital_status": "married"}
    old = Case([member], benefits=PLAIN, options=(("salary_growth", 0.04),))
    stays = member | {"pension": 1144.0}
    usual, found = (
        change(old, replace(old, members=[each], day=NEXT_YEAR))
        for each in (stays, stays | details)
    )
    assert usual["amounts"] == usual["other"] == 0
    assert {name for name in STEPS if abs(found[name] - usual[name]) > 1e-6} == {step}


def test_the_benefits_expected_include_those_earned_in_the_year():
    member = {"id": "A", "sex": "M", "birth_date": date(1960, 9, 30), "status": "active"}
    member |= {"retirement_age": 65.0, "pension": 1200.0, "accrual": 365.0}
    old = Case([member], IMMORTAL, 0.04, VALUATION, None, PLAIN)
    retired = member | {"status": "pensioner", "pension": 1383.0}
    found = change(old, replace(old, members=[retired], day=NEXT_YEAR))
    assert found["benefits_paid"] == approx(-1383 / 2)
    assert found["amounts"] == 0

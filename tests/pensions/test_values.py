"""Members' values against the slow loop, and against the single-life functions."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mortxl
from mortxl.excel import CellError, call
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.values import pension_cashflows, pension_value
from mortxl.rates.table import Table
from mortxl.reading.people.members import read_members
from tests.pensions.loop import (
    CURVE,
    RATES,
    TABLES,
    VALUATION,
    cells,
    discounted,
    payments,
    serial,
    slow_value,
)
from tests.support import column, example, one, refusal, xl

BASIS = (*map(cells, TABLES), 0.03, "2025-03-31")
CODES_HEADER = ["column", "value", "field", "setting"]


def maybe(strategy):
    return st.none() | strategy


births = st.dates(date(1912, 1, 1), date(2004, 12, 31)) | st.just(date(1960, 2, 29))
member = st.fixed_dictionaries(
    {
        "sex": st.sampled_from("MF"),
        "birth_date": births,
        "pension": st.floats(1, 1e6),
        "retirement_age": maybe(st.sampled_from([55.0, 60.0, 62.7, 65.0, 66.25])),
        "spouse_fraction": maybe(st.sampled_from([0.0, 0.5, 2 / 3, 1.0])),
        "spouse_birth_date": maybe(births),
        "spouse_sex": maybe(st.sampled_from("MF")),
        "guarantee_years": maybe(st.sampled_from([0.0, 0.3, 2.5, 5.0, 30.0])),
        "increase": maybe(st.sampled_from([0.0, -0.01, 0.025, 0.05])),
    }
)
options = st.fixed_dictionaries(
    {
        "frequency": st.sampled_from([12, 1, 2, 4, 13]),
        "proportion_married": st.sampled_from([0.8, 0.0, 1.0]),
        "spouse_age_gap": st.sampled_from([3.0, -2.5, 0.0]),
        "spouse_in_deferment": st.booleans(),
        "growth": st.sampled_from([0.02, 0.0]),
        "first_increase": st.sampled_from([1.0, 0.0, 0.25, 0.4, 2.5]),
        "revaluation": st.sampled_from([0.015, 0.0]),
    }
)
scheme = given(
    st.lists(member, min_size=1, max_size=4),
    st.sampled_from([RATES, TABLES, (RATES[0], TABLES[1])]),
    st.sampled_from([CURVE, 0.03, 0.0, -0.005]),
    st.sampled_from([VALUATION, date(2024, 2, 29), date(2025, 1, 1), date(2023, 12, 31)]),
    options,
)
CELLS = {rates: cells(rates) for rates in (*RATES, *TABLES)}


def rows(members):
    def cell(value):
        return serial(value) if isinstance(value, date) else value

    names = [*members[0]]
    return [["id", *names], *([i, *(cell(m[n]) for n in names)] for i, m in enumerate(members, 1))]


def arguments(members, rates, interest, day, options):
    text = ";".join(f"{name}={value}" for name, value in options.items())
    accepted = [["id", number, None, None] for number in range(1, len(members) + 1)]
    answered = xl.SCHEME_READ(rows(members), [CODES_HEADER, *accepted])
    return answered, *map(CELLS.get, rates), interest, serial(day), text


@settings(max_examples=60)
@scheme
def test_values_agree_with_the_loop_over_all_options(members, rates, interest, day, options):
    found = xl.PENSION_VALUE(*arguments(members, rates, interest, day, options))
    slow = [slow_value(each, rates, interest, day, **options) for each in members]
    assert column(found, "value") == approx(slow, rel=1e-11)


@scheme
def test_cash_flows_agree_with_the_loop(members, rates, interest, day, options):
    found = xl.PENSION_CASHFLOWS(*arguments(members, rates, interest, day, options))
    t, own, spouse = np.array([p for m in members for p in payments(m, rates, day, **options)]).T
    present = discounted(interest, t) * (own + spouse)
    for name, paid in (("members", own), ("spouses", spouse), ("present_value", present)):
        yearly = np.bincount((t + 1e-9).astype(int), paid)
        given = column(found, name)
        assert np.pad(given, (0, len(yearly) - len(given))) == approx(yearly, abs=1e-11 * own.sum())
    summary = {row[-2]: row[-1] for row in found}
    assert summary["total"] == approx(present.sum(), rel=1e-11)
    assert summary["duration"] == approx(present @ t / present.sum(), rel=1e-11)


def large_scheme(count):
    random = np.random.default_rng(3)
    return [
        {
            "sex": "MF"[i % 2],
            "birth_date": date.fromordinal(VALUATION.toordinal() - random.integers(9000, 36000)),
            "pension": 1000.0 + i,
            "retirement_age": 65.0,
            "spouse_fraction": 0.5 * (i % 3 > 0),
            "guarantee_years": 5.0 * (i % 5 == 0),
            "increase": i % 7 / 200,
            "revaluation": 0.0,
        }
        for i in range(count)
    ]


def test_a_value_does_not_depend_on_the_other_members_or_their_order():
    members = large_scheme(1500)
    rest = (*map(CELLS.get, RATES), CURVE, serial(VALUATION))
    values, backwards = (
        column(xl.PENSION_VALUE(rows(m), *rest), "value") for m in (members, members[::-1])
    )
    assert values == approx(backwards[::-1], rel=1e-13)
    assert values[::101] == approx([slow_value(m, RATES, CURVE) for m in members[::101]], rel=1e-11)


def test_members_born_on_one_day_keep_their_own_terms():
    twins = [each | {"birth_date": date(1961, 5, 17)} for each in large_scheme(3)]
    members = [each | {"retirement_age": age} for each in twins for age in (60.0, 65.0, 66.3)]
    found = xl.PENSION_VALUE(rows(members * 5), *BASIS)
    assert column(found, "value") == approx(
        [slow_value(m, TABLES, 0.03) for m in members] * 5, rel=1e-11
    )


@pytest.mark.parametrize("closure", ["", "closure=linear", "closure=quadratic; max_age=125"])
def test_a_deferred_member_on_an_unclosed_matrix_is_an_annuity_due(closure):
    rates = cells(RATES[0].select((40, 89), (2020, 2120)))
    member = {"sex": "M", "birth_date": date(1970, 7, 2), "pension": 1.0, "retirement_age": 65.0}
    age, options = 54 + 183 / 365, f"growth=2%; revaluation=1%; {closure}"
    found = xl.PENSION_VALUE(rows([member]), rates, rates, 0.04, "2025-01-01", options)
    factor = xl.ANNUITY_DUE(rates, age, 0.04, None, 65 - age, 12, f"year=2025; {options}")
    assert found[1][1] == approx(one(factor), rel=1e-12)


def test_a_couple_by_hand():
    # Both die at 62 for certain, with q = 0.5 before. He is paid 1, 0.5, 0.25; she 0, 0.25, 0.1875.
    table = cells(Table("qx", 60, np.array([0.5, 0.5, 1.0])))
    member = {"sex": "M", "birth_date": "1965-01-01", "pension": 100.0, "spouse_fraction": "40%"}
    found = xl.PENSION_VALUE(
        rows([member]), table, table, 0, "2025-01-01", "frequency=1; spouse_age_gap=0"
    )
    assert found == [["id", "value", "note"], [1.0, approx(175 + 40 * 0.4375), "Spouse assumed."]]


def test_rates_with_path_axes_give_each_path_its_own_result():
    terms = read_members(rows(large_scheme(12)), VALUATION)
    levels = np.array([[0.8, 1.0, 1.1], [0.9, 0.7, 1.2]])

    def basis(level):
        male = RATES[0].select((0, 95), (2010, 2150))
        return Basis(
            replace(male, values=male.values * np.asarray(level)[..., None, None]), TABLES[1], 0.03
        )

    values, flows = pension_value(terms, basis(levels)), pension_cashflows(terms, basis(levels))
    for path, level in np.ndenumerate(levels):
        alone = pension_value(terms, basis(level))
        assert values.values[path] == approx(alone.values, rel=1e-13)
        assert flows["present_value"][path].sum() == approx(alone.total, rel=1e-12)


def test_each_sensitivity_is_the_loop_on_the_moved_basis():
    members = large_scheme(4)
    steps = "interest_step=0.5%; mortality_step=20%; age_step=1; improvement_step=1%"
    found = xl.PENSION_SENSITIVITY(rows(members), *BASIS[:2], CURVE, "2025-01-01", steps)

    def total(change=lambda rates: rates, interest=CURVE):
        rates = [change(each) for each in TABLES]
        return sum(slow_value(m, rates, interest, date(2025, 1, 1)) for m in members)

    def improved(table):
        qx = table.values[:, None] * 0.99 ** np.maximum(RATES[0].years - 2025, 0)
        qx[-1] = 1
        return replace(RATES[0], values=qx)

    expected = {
        "base": total(),
        "interest +0.5%": total(interest=[CURVE[0], *([t, i + 0.005] for t, i in CURVE[1:])]),
        "mortality -20%": total(lambda t: replace(t, values=np.append(0.8 * t.values[:-1], 1))),
        "age +1": total(lambda t: replace(t, values=np.append(t.values[1:], 1))),
        "improvement +1%": total(improved),
    }
    by_name = {row[0]: row[1:4] for row in found[1:]}
    assert len(by_name) == 9
    for name, value in expected.items():
        change = value - expected["base"]
        assert by_name[name] == approx([value, change, change / expected["base"]], rel=1e-9)


def test_each_move_reaches_the_ages_that_are_closed_cohort_by_cohort():
    rates = RATES[0].select((0, 90), (2010, 2150))
    table = mortxl.cohort_table(rates, 1940, from_age=84, closure="linear")
    member = rows([{"sex": "M", "birth_date": "1940-01-01", "pension": 1.0}])
    options = {"closure": "linear", "frequency": 1}
    found = mortxl.pension_sensitivity(member, rates, rates, 0.03, "2025-01-01", **options)
    qx = table.values[1:-1] * 0.995 ** np.arange(len(table.values) - 2)
    improved = 1 + np.cumprod((1 - qx) / 1.03).sum()
    assert found["value"][found["scenario"].index("improvement +0.5%")] == approx(improved)


def test_a_move_that_the_rates_cannot_bear_fails_alone():
    table = cells(Table("qx", 60, TABLES[0].values[60:]))
    member = {"sex": "M", "birth_date": "1965-01-01", "pension": 1.0}
    found = xl.PENSION_SENSITIVITY(rows([member]), table, table, *BASIS[2:])
    [failed] = [row for row in found if isinstance(row[1], CellError)]
    assert failed[0] == "age -1" and "outside the rates" in failed[-1]


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (RATES[0].select((0, 120), (2010, 2090)), "to_year of 2101"),
        (
            RATES[0].select((50, 120), (2010, 2150)),
            "Age 45 is outside the rates, which cover 50-120",
        ),
        (
            replace(TABLES[0], values=np.where(TABLES[0].ages == 50, np.nan, TABLES[0].values)),
            "no rate at age 50",
        ),
    ],
)
def test_a_life_that_the_rates_do_not_cover_fails_alone_and_leaves_no_total(rates, words):
    old, young = date(1950, 2, 1), date(1980, 2, 1)
    members = [
        {
            "sex": sex,
            "birth_date": born,
            "pension": 1.0,
            "spouse_fraction": share,
            "spouse_birth_date": young,
        }
        for sex, born, share in (
            ("M", old, 0.5),
            ("M", young, 0.0),
            ("F", old, 0.5),
            ("F", old, 0.0),
        )
    ]
    given = rows(members), cells(rates), *BASIS[1:]
    _, good, his, hers, single = call("PENSION_VALUE", *given)
    assert good[1] > 10 and single[1] > 10
    assert his[1] == hers[1] == CellError("#VALUE!")
    assert words in his[2] and hers[2] == f"For the spouse, {his[2]}"
    for name in ("PENSION_CASHFLOWS", "PENSION_SENSITIVITY"):
        assert "2 bad rows. The first is row 3 (id 2): male_rates" in refusal(name, *given)


def test_a_table_that_stops_early_is_never_summed_short():
    short = cells(Table("qx", 0, TABLES[0].values[:100]))
    given = rows(large_scheme(1)), short, *BASIS[1:]
    assert "cut the sum short" in call("PENSION_VALUE", *given)[1][2]
    assert xl.PENSION_VALUE(*given, "closure=kannisto")[1][1] > 0


@pytest.mark.parametrize(
    "option", ["frequency=0", "proportion_married=80", "spouse_age_gap=50", "mortality_step=10"]
)
def test_impossible_options_are_named(option):
    message = refusal("PENSION_SENSITIVITY", rows(large_scheme(1)), *BASIS, option)
    assert option.replace("=", " is ") in message


def test_no_row_of_codes_accepts_every_member():
    codes = [CODES_HEADER, ["id", None, None, None]]
    assert "would accept every member" in refusal("SCHEME_READ", example("Members"), codes)

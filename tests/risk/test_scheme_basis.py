"""Simulation and capital on the basis of the reserve."""

import pickle
from concurrent.futures import Executor, Future
from dataclasses import replace

import pytest
from pytest import approx

from mortxl.excel.long_jobs import running_on
from mortxl.excel.memory import MEMORY
from mortxl.risk.jobs.running import Runner
from tests.pensions.loop import CURVE, TABLES, cells
from tests.pensions.schemes import (
    BENEFITS,
    HEADINGS,
    INFLATION,
    Case,
    as_rows,
    named,
    plain_members,
    random_case,
)
from tests.risk.cases import DATA, block
from tests.support import alerts, column, example, refusal, xl

MEMBERS, DATE, FIT = example("Members"), "2025-01-01", block()
MEN, WOMEN = map(cells, TABLES)
ROWS = as_rows(plain_members(8))


def full_basis(options=""):
    rates = xl.PENSION_RATES(FIT, MEN, WOMEN)
    benefits = as_rows(BENEFITS, HEADINGS)
    options += "; inflation_volatility=0"
    options += "; expenses=2%; commuted=25%; commutation_factor=16; female_percent=80%"
    return xl.PENSION_BASIS(rates, rates, CURVE, DATE, INFLATION, benefits, options)


def test_all_three_start_from_the_reserve_and_repeat_its_fingerprint():
    basis = full_basis("jump_off=actual")
    reserve = column(xl.PENSION_VALUE(ROWS, basis), "value").sum()
    more = "percentiles=75%; cte=70%"
    simulated = xl.PENSION_SIMULATE(ROWS, basis, None, None, None, f"paths=200; {more}")
    var = xl.LONGEVITY_VAR(FIT, *DATA, ROWS, basis, f"refits=10; {more}")
    for found in map(named, (simulated, var, xl.SOLVENCY_SHOCK(MEN, ROWS, basis))):
        assert found["central"] == approx(reserve, rel=1e-12) and "alert" not in found
        assert found["basis_fingerprint"] == named(basis)["fingerprint"]
    for found in map(named, (simulated, var)):
        assert found["50%"] < found["75%"] and found["mean"] < found["cte_70%"]
    found = named(simulated)
    assert abs(found["mean"] - found["trend_mean"]) < 4 * found["chance_sd"] / 200**0.5
    assert found["trend_mean"] == approx(reserve, abs=4 * found["trend_mean_se"])
    assert "men's before_retirement" in str(simulated)


def test_a_basis_of_fits_gives_what_the_fits_themselves_give():
    options = "female_percent=70%; timing=arrears; drift_years=10"
    basis = xl.PENSION_BASIS(FIT, FIT, 0.03, DATE, None, None, options)
    dated, few = f"{options}; valuation_date={DATE}", "refits=10"
    for plain, on_basis in (
        (
            xl.PENSION_SIMULATE(MEMBERS, FIT, FIT, 0.03, DATE, f"paths=20; {options}"),
            xl.PENSION_SIMULATE(MEMBERS, basis, None, None, None, "paths=20"),
        ),
        (
            xl.LONGEVITY_VAR(FIT, *DATA, MEMBERS, 0.03, f"{few}; {dated}"),
            xl.LONGEVITY_VAR(FIT, *DATA, MEMBERS, basis, few),
        ),
        (
            xl.SOLVENCY_SHOCK(FIT, MEMBERS, 0.03, None, dated),
            xl.SOLVENCY_SHOCK(None, MEMBERS, basis),
        ),
    ):
        assert [row[1] for row in on_basis[:7]] == approx([row[1] for row in plain[:7]], rel=1e-9)


def test_the_longevity_shock_is_the_loop_on_lighter_rates():
    case = replace(random_case(4), options=(("male_percent", 1.1),))
    lighter = replace(case, options=(("male_percent", 0.88), ("female_percent", 0.8)))
    rises = (lighter.slow_values() - case.slow_values()).clip(0).sum()
    assert named(xl.SOLVENCY_SHOCK(None, case.rows, case.basis))["longevity"] == approx(rises)


def test_rates_by_role_serve_in_place_of_a_table():
    rates, dated = xl.PENSION_RATES(WOMEN, None, MEN), f"valuation_date={DATE}"
    reserve = column(xl.PENSION_VALUE(MEMBERS, MEN, rates, 0.03, DATE), "value").sum()
    assert named(xl.SOLVENCY_SHOCK(MEN, MEMBERS, 0.03, rates, dated))["central"] == approx(reserve)
    assert xl.NDC_COEFFICIENT(MEN, rates, 67, 0.5) == xl.NDC_COEFFICIENT(MEN, WOMEN, 67, 0.5)


def test_one_id_on_four_rows_is_one_life():
    header, row = (
        ["id", "sex", "birth_date", "pension", "spouse_fraction"],
        ["a", "M", "1950-01-01"],
    )
    whole, split = (
        named(
            xl.PENSION_SIMULATE(
                [header, *([*row, amount, 0.5] for amount in n)], FIT, FIT, 0.03, DATE, "paths=30"
            )
        )
        for n in ([10.0], [1.0, 2.0, 3.0, 4.0])
    )
    assert split["sd"] == approx(whole["sd"], rel=1e-12)


class ThroughBytes(Executor):
    """As a worker in another process gets its task."""

    def submit(self, *call):
        function, *arguments = pickle.loads(pickle.dumps(call))
        done = Future()
        done.set_result(function(*arguments))
        return done


def test_a_basis_can_be_sent_to_workers():
    basis = full_basis()

    def both():
        MEMORY.forget()
        simulated = xl.PENSION_SIMULATE(ROWS, basis, None, None, None, "paths=4")
        return simulated, xl.LONGEVITY_VAR(FIT, *DATA, ROWS, basis, "refits=4")

    here = both()
    with running_on(Runner(ThroughBytes())):
        assert both() == here


def test_women_on_the_mens_rates_are_asked_about_and_each_answer_settles_it():
    woman, dated = [MEMBERS[0][:4], ["a", "F", "1960-12-31", 1.0]], "valuation_date=2021-01-01"
    basis = xl.PENSION_BASIS(MEN, WOMEN, 0.03, "2021-01-01")
    assert "female_rates" in refusal("SOLVENCY_SHOCK", MEN, woman, 0.03, None, dated)
    assert not alerts(xl.SOLVENCY_SHOCK(MEN, woman, 0.03, WOMEN, dated))
    assert not alerts(xl.SOLVENCY_SHOCK(MEN, woman, 0.03, None, f"{dated}; female_percent=70%"))
    assert not alerts(xl.SOLVENCY_SHOCK(MEN, woman, basis))
    both = [*woman, ["b", "M", "1950-01-01", 1.0]]
    assert "female_percent=" in refusal("LONGEVITY_VAR", FIT, *DATA, both, 0.03, dated)
    his_alone = f"{dated}; male_percent=90%"
    assert "female_percent=" in refusal("LONGEVITY_VAR", FIT, *DATA, both, 0.03, his_alone)
    assert "female_percent=" in refusal("SOLVENCY_SHOCK", MEN, both, 0.03, None, his_alone)
    for members, interest, options, found in (
        (both, 0.03, f"{dated}; female_percent=100%", []),
        (both, 0.03, f"{dated}; female_percent=70%", []),
        (both, basis, "", []),
        (woman, 0.03, dated, []),
    ):
        assert (
            alerts(xl.LONGEVITY_VAR(FIT, *DATA, members, interest, f"refits=2; {options}")) == found
        )


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("PENSION_SIMULATE", (ROWS, Case([]).basis), "A simulation needs a fit"),
        (
            "PENSION_SIMULATE",
            (ROWS, full_basis(), None, None, None, "percent=90%"),
            "holds percent",
        ),
        ("PENSION_SIMULATE", (MEMBERS, FIT), "female_fit is blank"),
        ("SOLVENCY_SHOCK", (MEN, 65, full_basis()), "A basis is for members"),
        ("SOLVENCY_SHOCK", (None, ROWS, full_basis(), None, "growth=1%"), "holds growth"),
        ("SOLVENCY_SHOCK", (None, 65, 0.03), "table: Give rates or a fit"),
    ],
)
def test_what_does_not_go_with_a_basis_is_refused(name, arguments, words):
    assert words in refusal(name, *arguments)


def test_a_stated_revaluation_of_nothing_reaches_a_deferred_member():
    deferred = [["sex", "birth_date", "pension", "retirement_age"], ["M", "1963-01-01", 1.0, 65.0]]
    rising, dated = "growth=2%; revaluation=0%", f"valuation_date={DATE}"
    [reserve] = column(xl.PENSION_VALUE(deferred, MEN, MEN, 0.03, DATE, rising), "value")
    found = named(xl.SOLVENCY_SHOCK(MEN, deferred, 0.03, None, f"{rising}; {dated}"))
    assert found["central"] == approx(reserve)
    assert "Nothing says" in refusal(
        "SOLVENCY_SHOCK", MEN, deferred, 0.03, None, f"growth=2%; {dated}"
    )


def test_a_fit_for_men_and_a_table_for_women_are_not_called_the_same_rates():
    said = str(xl.PENSION_SIMULATE(MEMBERS, FIT, WOMEN, 0.03, DATE, "paths=2"))
    assert "women's retired" in said and "same rates" not in said


def test_fits_of_different_conversions_are_valued_as_in_their_basis():
    fits = block("LC", "conversion=udd"), FIT
    reserve = column(xl.PENSION_VALUE(MEMBERS, xl.PENSION_BASIS(*fits, 0.03, DATE)), "value").sum()
    direct = xl.PENSION_SIMULATE(MEMBERS, *fits, 0.03, DATE, "paths=2")
    assert named(direct)["central"] == approx(reserve, rel=1e-12)


@pytest.mark.parametrize(
    "option",
    [
        "growth=0%",
        "timing=advance",
        "male_percent=100%",
        "proportion_married=100%",
        "closure=kannisto",
        "drift_error=true",
    ],
)
def test_an_option_at_its_default_is_refused_beside_a_basis(option):
    basis, name = xl.PENSION_BASIS(FIT, FIT, 0.03, DATE), option.partition("=")[0]
    assert name in refusal("SOLVENCY_SHOCK", None, MEMBERS, basis, None, option)
    assert name in refusal("LONGEVITY_VAR", FIT, *DATA, MEMBERS, basis, option)

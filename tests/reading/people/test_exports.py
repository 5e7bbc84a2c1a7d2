"""Layouts that administrators export, and whose plain reading would be wrong."""

import pytest
from pytest import approx

from mortxl.core.results import collecting
from mortxl.excel import call
from mortxl.excel.blocks.stored import stored_in
from tests.reading.people.test_doubts import IN_PAYMENT, RATES, on, rows, valued
from tests.support import alerts, column, refusal, xl

CODES = ["column", "value", "field", "setting"]
SPOUSE = {"spouse_fraction": 0.5, "Spouse DOB": "1969-05-17"}
STUDY = *RATES[:2], "2015-01-01", "2019-12-31"


def table(*people):
    headings = [*dict.fromkeys(name for each in people for name in each)]
    return [headings, *([each.get(name) for name in headings] for each in people)]


def her(n=0, **more):
    return {"id": f"a{n}", "sex": "F", "birth_date": "1971-11-30", "pension": 8400} | more


def causes(members):
    found = xl.SCHEME_READ(members, None, "show=questions; valuation_date=2025-12-31")
    return [value for name, value, *_ in found[1:] if name == "question"]


@pytest.mark.parametrize(
    ("heading", "amount", "unit"),
    [
        ("Accrued Benefit", 700, "monthly"),
        ("Bruto uitkering", 700, "monthly"),
        ("Current pension", 700, "monthly"),
        ("Pension", "000840000", "0.01"),
        ("Monthly pension", 70_000, "0.12"),
    ],
)
def test_an_amount_whose_size_suggests_another_unit(heading, amount, unit):
    members = rows({heading: amount})
    found = xl.PENSION_VALUE(members, *RATES)
    assert alerts(found) == ["doubtful_unit"]
    assert unit in str(found)
    found = xl.PENSION_VALUE(members, *RATES, f"columns={heading}=pension:{unit}")
    assert [*column(found, "value")] == [IN_PAYMENT]


@pytest.mark.parametrize(
    ("part", "amount"),
    [("Pre 97 (pence)", 840_000), ("Frozen benefit", 700), ("Pre 97 6-monthly", 4200)],
)
def test_a_part_whose_unit_is_in_doubt(part, amount):
    assert alerts(on([["column"], [part]], rows({part: amount}))) == ["doubtful_unit"]


def test_a_real_yield_is_no_inflation():
    curve = [["term", "RPI", "CPI (real yield)"], [1, 0.03, 0.01], [40, 0.03, 0.01]]
    benefits = [["column", "increase"], ["pension", "CPI"]]
    assert "no index 'CPI'" in refusal("PENSION_BASIS", *RATES, curve, benefits)


@pytest.mark.parametrize(
    "more", [{"Pension": 700}, {"Annual benefit": 700}, {"Benefit": 8400}, {"pension": 840_000}]
)
def test_an_amount_that_is_plainly_yearly(more):
    found = xl.PENSION_VALUE(rows(more), *RATES)
    assert column(found, "value")[0] * 8400 / next(iter(more.values())) == IN_PAYMENT


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"status": "Beneficiary"} | SPOUSE, "surviving_spouse"),
        ({"death_date": "2022-03-04"} | SPOUSE, "surviving_spouse"),
        ({"pension": 0, "Dependant pension": 4200}, "large_spouse_pension"),
        ({"status": "Beneficiary", "Benefit commencement date": "2036-12-01"}, "later_start"),
    ],
)
def test_a_survivor_who_would_be_misvalued(more, cause):
    members = table(her(0, **more), her(1, **more))
    assert causes(members) == [cause]
    assert not alerts(xl.PENSION_VALUE(clean(members, cause), *RATES))


def clean(members, cause):
    return xl.SCHEME_READ(members, [CODES, ["question", cause, None, None]])


def test_a_survivor_with_her_own_row_raises_no_question():
    members = table(her(0, status="dead", **SPOUSE), her(1, status="widow"))
    assert [*column(xl.PENSION_VALUE(members, *RATES), "value")] == [0, IN_PAYMENT]


def test_a_title_may_say_that_early_retirees_are_in_payment():
    members = table(her(0, NRA=65), her(1, NRA=65))
    assert causes([["Pensioners in payment"] + [None] * 4, *members]) == ["no_status"]
    assert causes([["Pensioners and deferreds"] + [None] * 4, *members]) == []


@pytest.mark.parametrize(
    "more",
    [
        {"status": "Widow", "Reason": "Death"},
        {"status": "Widow", "Member deceased": "Y"},
        {"status": "Transferred"},
        {"status": "Contingent spouse"},
        {"Notes": "Transfer out 2024"},
        {"Notes": "passed away"},
        {"Notes": "Dec'd"},
        {"Notes": "No liability"},
        {"Guarantee": 1},
        {"Pay increase": 0.03},
        {"NRA (yy.mm)": 66.1},
        {"Frequency": 3},
        {"Extract date": "2022-12-31"},
    ],
)
def test_a_cell_that_may_mean_something_else(more):
    assert alerts(valued(more)) in (["doubtful_member"], ["unread_column"])


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"Spouse's pension": 50_400}, "large_spouse_pension"),
        ({"status": "Pensioner", "birth_date": "2012-01-01"}, "child"),
        ({"status": "Active", "birth_date": "1945-01-01", "NRA": 65}, "late_retirement"),
        ({"birth_date": "1985-01-01", "NRA": 0}, "young_pensioner"),
    ],
)
def test_details_that_do_not_fit(more, cause):
    assert causes(table(her(0, **more), her(1, **more))) == [cause]


def test_an_end_age_of_0_does_not_end_the_pension():
    assert "from 1 to 120" in str(valued({"Cease age": 0}))


@pytest.mark.parametrize(
    ("title", "heading", "expected"),
    [
        ("All figures monthly", "Pension", ["doubtful_unit"]),
        ("Weekly payroll", "Pension", ["doubtful_unit"]),
        ("Monthly extract", "Annual pension", []),
        ("Pensions printed at 3:15 PM", "Pension", []),
    ],
)
def test_a_period_in_a_title(title, heading, expected):
    members = [[title, None, None, None], *rows({heading: 8400})]
    assert alerts(xl.PENSION_VALUE(members, *RATES)) == expected


def test_a_group_above_the_pension_may_date_it():
    members = [["Member", None, None, "At date of leaving"], *rows({"Pension": 8400})]
    assert "At date of leaving Pension" in refusal("PENSION_VALUE", members, *RATES)


def test_a_second_header_that_differs_is_not_passed_over():
    yearly, monthly = rows({"Pension": 8400}), rows({"Monthly pension": 700})
    assert "bad row" in refusal("PENSION_CASHFLOWS", yearly + monthly, *RATES)


@pytest.mark.parametrize(("system", "serial"), [(1900, 45748.0), (1904, 44286.0)])
def test_a_day_of_increases_follows_the_date_system(system, serial):
    benefits = [["column", "increase", "increase_date"], ["pension", 0.03, serial]]
    basis = call("PENSION_BASIS", *RATES, None, benefits, date_system=system)
    assert any("1 April" in row for row in basis)
    pasted = [[serial if cell == "1 April" else cell for cell in row] for row in basis]
    with collecting(passed_on=False):
        assert stored_in(pasted).parts[0].increase_date == "1 April"


def test_millions_are_not_a_format_of_dates():
    assert "No column is known" in refusal("PENSION_VALUE", rows({"Pension $MM": 0.0084}), *RATES)


def test_an_exit_from_service_does_not_end_one_who_died_after_the_valuation():
    left = {"exit_date": "2005-01-01"}
    dead = her(1, status="dead", death_date="2026-01-20", **left)
    found = xl.PENSION_VALUE(table(her(status="pensioner", **left), dead), *RATES)
    assert [*column(found, "value")] == [IN_PAYMENT, IN_PAYMENT]


def test_an_exit_to_come_does_not_revive_the_dead():
    members = table(her(status="dead", death_date=None, exit_date="2099-12-31"))
    assert [*column(xl.PENSION_VALUE(members, *RATES), "value")] == [0]


def test_a_transfer_after_the_valuation_raises_no_question():
    found = valued({"status": "pensioner", "Transfer out date": "2026-02-01"})
    assert [*column(found, "value")] == [IN_PAYMENT]


def records(alive, dead):
    """Ten women from 2015, of whom one dies in each year."""
    seen = {"birth_date": "1930-01-01", "entry_date": "2015-01-01"}
    deaths = (her(n, **seen, death_date=f"{2015 + n}-07-01") | dead for n in range(5))
    return table(*deaths, *(her(n, **seen) | alive for n in range(5, 10)))


def test_pensions_that_are_cleared_at_death_are_not_weights():
    true, cleared = (xl.SCHEME_AE(records({}, dead), *STUDY) for dead in ({}, {"pension": 0}))
    assert set(column(cleared, "by")) >= {"lives"}
    assert "amounts" not in column(cleared, "by")
    assert column(cleared, "ratio")[0] == approx(column(true, "ratio")[0])


def test_nor_are_they_a_covariate():
    cleared = records({}, {"pension": 0})
    assert "pension is blank" in refusal("SCHEME_COX", cleared, *STUDY[2:], "pension")


def test_deaths_after_an_end_of_service_are_not_lost_in_silence():
    left = records({}, {"Date of leaving": "2015-01-01"})
    assert "doubtful_member" in alerts(xl.SCHEME_AE(left, *STUDY))
    found = xl.SCHEME_AE(left, *STUDY, "columns=Date of leaving=ignore")
    assert column(found, "actual")[0] == 5


def test_an_entry_date_beside_a_date_of_retirement_is_asked_about():
    retired = {"Date of retirement": "2015-03-01"}
    header, *lives = records(retired, retired)
    assert not alerts(xl.SCHEME_AE([header, *lives], *STUDY))
    header = [name.replace("entry_date", "Entry date") for name in header]
    assert alerts(xl.SCHEME_AE([header, *lives], *STUDY)) == ["unread_column"]


def test_a_status_of_1_is_no_death_beside_a_2():
    seen = {"entry_date": "2015-01-01", "exit_date": "2017-07-01"}
    lives = table(her(0, **seen, status=1), her(1, **seen, status=2))
    codes = [CODES, ["status", 2, "status", "dead"]]
    assert "may be codes" in str(xl.SCHEME_READ(lives, codes, "kind=records"))
    found = xl.SCHEME_READ(lives, [*codes, ["status", 1, "status", "alive"]], "kind=records")
    assert [*column(found, "status")] == ["alive", "dead"]

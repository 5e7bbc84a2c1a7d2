"""Cells that read well but mean something else, each beside the sound file that looks like it."""

import pytest
import xlsxwriter
from pytest import approx

from mortxl.excel import call
from tests.reading.people.test_doubts import IN_PAYMENT, RATES, way_out
from tests.reading.people.test_exports import CODES, STUDY, causes, her, table
from tests.support import alerts, column, refusal, xl


def values(members, *codes, options=None):
    if codes:
        members = xl.SCHEME_READ(members, [CODES, *codes], "valuation_date=2025-12-31")
    found = xl.PENSION_VALUE(members, *RATES, options)
    return alerts(found) or [*column(found, "value")]


def record(n, **more):
    return her(n, entry_date="1995-01-01", birth_date="1935-06-01", **more)


def deaths(records):
    found = xl.SCHEME_AE(records, *STUDY)
    return alerts(found) or column(found, "actual")[0]


@pytest.mark.parametrize(
    ("field", "day"),
    [
        ("death_date", "12/31/99"),
        ("death_date", 36525.0),
        ("death_date", "2000-01-01"),
        ("exit_date", "12/31/99"),
        ("spouse_death_date", "1970-01-01"),
    ],
)
def test_a_date_that_stands_for_none(field, day):
    members = table(*(her(n, **{field: day}) for n in range(6)))
    assert values(members) == ["doubtful_member"]
    assert values(xl.SCHEME_READ(members)) == ["doubtful_member"]
    assert values(members, [field, day, field, None]) == [IN_PAYMENT] * 6
    if field != "spouse_death_date":
        assert values(members, [field, day, None, None]) == [0] * 6


def test_many_may_leave_on_one_day():
    members = table(her(9), *(her(n, exit_date="2020-03-31") for n in range(6)))
    assert values(members) == [IN_PAYMENT, *[0] * 6]


def test_records_whose_exit_stands_for_none():
    living = [record(n, exit_date="1999-12-31", status="alive") for n in range(6)]
    dead = record(9, exit_date="2017-03-04", status="dead")
    assert deaths(table(*living, dead)) == ["doubtful_member"]
    ended = table(*living, dead | {"exit_date": "1997-03-04"})
    assert len(xl.SCHEME_READ(ended, None, "show=questions; kind=records")) == 1


def test_withdrawal_under_a_per_cent_heading():
    def rates(heading, cell):
        return "PENSION_RATES", RATES[0], None, None, [["Age", heading], [40, cell]]

    assert "may be 0.5% or 50%" in refusal(*rates("Withdrawal (%)", 0.5))
    assert call(*rates("Withdrawal (%)", "0.5%")) == call(*rates("withdrawal", 0.005))
    assert call(*rates("Withdrawal (%)", 0.05)) == call(*rates("withdrawal", "5%"))


@pytest.mark.parametrize("heading", ["Effective date", "Valid from", "As at"])
def test_rows_of_history_are_not_added_together(heading):
    days = {"2025-10-01": 8400, "2025-08-01": 8000, "2026-04-01": 8700}
    members = table(*(her(pension=paid, **{heading: day}) for day, paid in days.items()))
    ignore = [heading, None, "ignore", None]
    assert values(members, ignore) == ["doubtful_member"]
    assert values(members, ignore, ["question", "history", "status", "exited"]) == [
        IN_PAYMENT,
        0,
        0,
    ]
    assert min(values(members, ignore, ["question", "history", None, None])) > 0
    assert causes(table(*(her(pension=n, **{heading: "2025-10-01"}) for n in (8400, 9000)))) == []


@pytest.mark.parametrize(
    ("heading", "months"), [("Term", (60, 120)), ("Term", (7, 83)), ("Guarantee", (24, 36))]
)
def test_months_with_no_unit(heading, months):
    members = table(*(her(n, **{heading: n}) for n in months))
    field = "term" if heading == "Term" else "guarantee_years"
    in_years = values(table(*(her(n, **{field: n / 12}) for n in months)))
    assert values(members) == ["doubtful_unit"]
    options = way_out(xl.PENSION_VALUE(members, *RATES))
    assert values(members, options=options) == approx(in_years)


def test_terms_in_years():
    assert values(table(her(1, Term=99), her(2, Term=12), her(3, Term=30)))[0] == IN_PAYMENT


@pytest.mark.parametrize("name", ["Ann Lee (Deceased)", "LEE A DEC'D", "Estate of Ann Lee"])
def test_a_name_that_is_marked_deceased(name):
    members = table(her(1, Name=name), her(2, Name="Tod Death"))
    assert values(members) == values(xl.SCHEME_READ(members)) == ["doubtful_member"]
    assert values(members, ["id", "a1", "status", "dead"]) == [0, IN_PAYMENT]
    assert values(table(her(Name=name, status="dead"), her(2, Name="B"))) == [0, IN_PAYMENT]
    assert values(table(her(**{"Spouse name": name}))) == [IN_PAYMENT]
    assert values(table(her(spouse_fraction=0.5, **{"Spouse name": name}))) == ["doubtful_member"]
    dead = record(2, Name=name, death_date="2017-03-04")
    assert deaths(table(record(1, Name=name), dead)) == ["doubtful_member"]


def test_a_widow_may_be_named_after_the_deceased():
    assert values(table(her(Name="Widow of J Lee (deceased)"))) == [IN_PAYMENT]


def test_a_lump_sum_that_is_the_value_of_the_pension():
    def members(**more):
        return table(her(retirement_age=65, **more))

    large = members(**{"Lump sum": 150_000})
    assert values(large) == ["doubtful_member"]
    assert values(large, options="columns=Lump sum=ignore") == values(members())
    assert values(large, options="columns=Lump sum=lump_sum")[0] > values(members())[0]
    assert values(members(**{"Lump sum": 25_200}))[0] > values(members())[0]


def test_an_exit_with_no_reason():
    def records(*exits):
        return table(*(record(n, exit_date=d, Reason=why) for n, (d, why) in enumerate(exits)))

    death, lapse = ("2017-03-04", "Death"), ("2018-01-05", "Lapse")
    assert deaths(records(death, lapse, ("2016-05-06", None))) == ["doubtful_member"]
    assert deaths(records(death, ("2016-05-06", None), (None, None))) == 1
    assert deaths(records(death, lapse, ("2019-06-30", None), (None, None))) == 1


@pytest.mark.parametrize(("tab", "asked"), [("Monthly pensions", True), ("Pensioners", False)])
def test_a_sheets_name_may_say_that_pensions_are_monthly(tab, asked, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "members.xlsx") as book:
        sheet = book.add_worksheet(tab)
        for at, row in enumerate([["Sex", "Date of birth", "Pension"], ["M", "1950-03-31", 2400]]):
            sheet.write_row(at, 0, row)
    assert ("monthly" in str(xl.SCHEME_READ(str(path), None, "show=questions"))) == asked

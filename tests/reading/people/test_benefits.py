"""One woman, with the further columns that a member file may have."""

import re

import numpy as np
import pytest
import xlsxwriter
from pytest import approx

from mortxl.core.errors import MortxlError
from mortxl.excel import CellError, call
from mortxl.lives.members import Status
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.members import read_members
from mortxl.reading.people.notation import Notation
from mortxl.reading.people.standard import columns_taken
from tests.support import alerts, example, refusal, xl

ON = "2025-12-31"
BASIS = (xl.MORT_TABLE(2585), xl.MORT_TABLE(2586), 0.03, ON)
HER = {"id": "W1", "sex": "F", "birth_date": "1971-11-30", "pension": 8400.0}
# Direct sums over her monthly payments.
IN_PAYMENT, DEFERRED = 175_290, 97_859


def file(more, without=""):
    row = {name: cell for name, cell in HER.items() if name != without} | more
    return [[*row], [*row.values()]]


def value(rows, options=None):
    found = xl.PENSION_VALUE(rows, *BASIS, options)
    assert not alerts(found)
    return approx(found[1][1], abs=0.5)


def ways_out(text):
    return re.findall(
        r"(?:set|or|as in|Set) ((?:columns|sex_codes|accept)=.+?)(?=\.(?: |$)|, or| or )", text
    )


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"NPA": 65}, DEFERRED),
        ({"NRD": "2036-11-30"}, DEFERRED),
        ({"NRD": "30-Nov-36", "NRA": 65, "Status": "Deferred pensioner"}, DEFERRED),
        ({"Status": "Terminated vested", "NRA": 65, "Date of leaving": "2001-05-31"}, DEFERRED),
        ({"Status": "Deferred", "NRA": 65, "Exit date": "2001-05-31"}, DEFERRED),
        ({"Status": "Pensioner", "NRA": 65}, IN_PAYMENT),
        ({"NRA": 65, "Date retired": "2024-03-31"}, IN_PAYMENT),
        ({"Status": "Widow", "Spouse %": 50}, IN_PAYMENT),
        ({"Status": "Deceased"}, 0),
        ({"Deceased (Y/N)": "Y", "pension": None}, 0),
        ({"Date of death": "2024-03-01", "Status": "Pensioner"}, 0),
        ({"Date of death": "2026-03-01", "Status": "Deceased"}, IN_PAYMENT),
        ({"Date of death": "9999-12-31"}, IN_PAYMENT),
        ({"Date of death": 0.0}, IN_PAYMENT),
        ({"Transfer out date": "2024-03-01"}, 0),
        ({"Status": "Surrendered"}, 0),
        ({"Increase %": "0.2%"}, 180_419),
        ({"Age": 54, "Date joined": "1995-04-06", "Monthly pension": 700}, IN_PAYMENT),
        ({"Name": "Ann Dead", "Post code": 4711, "Employer": "Acme", "AVC": 0}, IN_PAYMENT),
    ],
)
def test_her_value(more, expected):
    assert value(file(more)) == expected


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("Monthly benefit", "$700"), ("Pension (£000)", 8.4), ("Amt", "£8,400.00")],
)
def test_the_unit_of_the_pension_is_applied_once(heading, cell):
    assert value(file({heading: cell}, "pension")) == IN_PAYMENT
    assert (
        value([["Amounts in thousands"], *file({"Pension (£000)": 8.4}, "pension")]) == IN_PAYMENT
    )


def test_a_title_gives_a_unit_or_raises_a_doubt():
    assert value([["Pensions in £000"], *file({"pension": 8.4})]) == IN_PAYMENT
    rows = [["Monthly pensions in payment"], *file({"pension": 700})]
    [option] = ways_out(read_members(rows, ON).alerts[0].text)
    assert value(rows, option) == IN_PAYMENT
    titled = [["Pensions over £1,000"], *file({})]
    assert xl.PENSION_VALUE(titled, *BASIS, "accept=doubtful_unit")[1][1] == value(file({}))


def test_an_increase_of_none_is_level_whatever_the_option():
    assert value(file({"increase": "none"}), "growth=3%") == IN_PAYMENT
    assert value(file({"increase": "n/a"}), "growth=0.2%") == 180_419


def test_a_share_that_may_be_in_per_cent_is_refused_with_both_readings():
    rows = file({"Increase %": 0.2})
    message = refusal("PENSION_VALUE", rows, *BASIS)
    assert "0.2% or 20%" in message
    assert [value(rows, option) for option in ways_out(message)] == [180_419, 23_018_032]


def test_sexes_in_numbers_need_the_option():
    rows = [[*HER], ["W1", 2, "1971-11-30", 8400], ["M1", 1, "1950-01-01", 100]]
    ordinary, reversed_ = ways_out(refusal("PENSION_VALUE", rows, *BASIS))
    assert value(rows, ordinary) == IN_PAYMENT != value(rows, reversed_)


def test_a_spanish_m_is_a_woman_in_the_spouse_s_column_too():
    members = read_members(file({"sex": "H", "Sexo cónyuge": "M"}), ON)
    assert (members.female[0], members.spouse_female[0]) == (False, True)


@pytest.mark.parametrize(
    ("heading", "cell", "married"),
    [("Coniugata", "S", 1), ("Marital status", "S", 0), ("Married?", False, 0)],
)
def test_a_marital_status_is_read_by_its_heading(heading, cell, married):
    assert read_members(file({"Spouse %": 50, heading: cell}), ON).married == [married]


def test_a_group_above_or_a_unit_below_belongs_to_the_heading():
    rows = [
        ["Member", None, None, "Monthly", "Spouse", None, None],
        ["Ref", "DOB", "Sex", "Pension", "DOB", "Sex", "Increase"],
        [None, "dd/mm/yyyy", "M/F", "£", None, None, "%"],
        ["W1", "30/11/1971", "F", 700, "01/02/1970", "F", 3],
    ]
    read = read_members(rows, ON)
    assert (read.pension, read.increase, read.spouse_female) == (8400, 0.03, True)
    assert read.spouse_age == 55 + 333 / 365 and not (read.alerts or read.faults)


def test_a_file_needs_no_id():
    assert value(file({}, "id")) == IN_PAYMENT


def test_a_deferred_member_with_no_age_is_a_bad_row():
    [_, (_, error, note)] = call("PENSION_VALUE", file({"Status": "Deferred"}), *BASIS)
    assert error == CellError("#VALUE!") and "retirement_age" in note


def test_a_dependant_s_pension_may_be_an_amount():
    assert value(file({"Dependant's pension": 4200})) == value(file({"Spouse %": 50})).expected
    widow = file({"Status": "Dependant", "pension": None, "Dependant's pension": 8400})
    assert value(widow) == IN_PAYMENT


@pytest.mark.parametrize(
    "more",
    [
        {"Vesting": 65},
        {"Spouse": "Y"},
        {"spouse_fracton": 0.5},
        {"Spouse's pension": 50},
        {"COLA": "CPI"},
        {"Revaluation": 0.025},
        {"Lump sum": 25000},
        {"Marital status": "Married"},
        {"Start date": "2036-11-30"},
        {"Date left": "2020-01-31"},
        {"Age": 65},
        {"Total pension": 9000},
        {"Employer contribution": 1200},
        {"Notes": "Died in May"},
        {"Section": "Deferred"},
        {"Class": "A"},
        {"Type": "Joint"},
        {"Dependants": 1},
        {"Death": 25000},
        {"Payment": 52},
        {"Payroll": 4200.5},
        {"End date": "2030-01-01", "Status": "Pensioner"},
        {"Rivalutazione": 0.02, "Stato": "Pensionata"},
    ],
    ids=str,
)
def test_a_column_that_may_matter_is_named_and_the_way_out_works(more):
    [alert] = read_members(file(more), ON).alerts
    assert alert.code == "unread_column" and f"'{next(iter(more))}'" in alert.text
    assert alerts(xl.PENSION_VALUE(file(more), *BASIS)) == ["unread_column"]
    assert value(file(more), *ways_out(alert.text)) == IN_PAYMENT


def test_every_one_of_many_unread_columns_is_named():
    more = {f"Tranche of service {n}": 100.5 + n for n in range(30)}
    found = read_members(file(more), ON).alerts
    assert all(any(f"'{name}'" in each.text for each in found) for name in more)
    assert max(len(each.text) for each in found) <= 220
    told = "columns=" + "|".join(f"{name}=ignore" for name in more)
    assert value(file(more), told) == IN_PAYMENT


@pytest.mark.parametrize(
    "more",
    [
        {"Status": "X3"},
        {"Status": "P"},
        {"Status": 1},
        {"NRA": 65, "NRD": "2031-11-30"},
        {"Spouse %": 50, "spouse_pension": 0},
        {"Status": "Pensioner", "Transfer out date": "2024-03-01"},
        {"Status": "Widow", "Date of death": "2024-03-01"},
        {"NRA": 65, "Exit date": "2001-05-31"},
        {"Date retired": "2015-01-01", "Term": 10},
        {"increase": 0.2},
        {"Term": 0},
    ],
    ids=str,
)
def test_details_that_conflict_raise_an_alert_on_their_row(more):
    [alert] = read_members(file(more), ON).alerts
    assert (alert.code, alert.rows) == ("doubtful_member", (0,)) and len(alert.text) < 220


def test_deferred_members_by_their_title_need_a_retirement_age():
    title = ["Deferred members"]
    assert alerts(xl.PENSION_VALUE([title, *file({})], *BASIS)) == ["doubtful_member"]
    assert value([title, *file({"NRA": 65})]) == DEFERRED


def test_a_status_that_is_not_understood_is_named_on_its_row():
    rows = [[*HER, "Status"], *([*HER.values(), each] for each in ("PEN", "D", "Retired", "Dead"))]
    members = read_members(rows, ON)
    assert members.alerts[0].rows == (1,) and "'D'" in members.alerts[0].text
    assert members.status.tolist() == [*[Status.PENSIONER] * 3, Status.DEAD]


def test_the_option_settles_any_heading():
    rows = file({"Vesting": 65, "Branch": 12.5, "Paid; net": 700, "NRA": 60}, "pension")
    told = "columns=vesting=retirement_age|Branch=ignore|Paid net=pension:monthly|NRA=ignore"
    assert value(rows, told) == DEFERRED
    assert value(rows, [["columns", told.removeprefix("columns=")]]) == DEFERRED


@pytest.mark.parametrize(
    ("told", "words"),
    [
        ("Vesting", "not a pair"),
        ("Vesting=retirment_age", "Did you mean retirement_age?"),
        ("Vestng=retirement_age", "Did you mean Vesting?"),
        ("Vesting=retirement_age:percent", "takes no unit"),
        ("Vesting=id|id=id", "both head id"),
    ],
)
def test_a_wrong_option_is_refused(told, words):
    assert words in refusal("PENSION_VALUE", file({"Vesting": 65}), *BASIS, f"columns={told}")


def test_a_missing_column_is_refused_with_the_likeliest_one():
    rows = file({"Salary": 30000, "Deferred pension": 8400, "NRA": 65}, "pension")
    [option] = ways_out(refusal("PENSION_VALUE", rows, *BASIS))
    assert value(rows, f"{option}|Salary=ignore") == DEFERRED


def test_parts_stand_in_place_of_the_pension():
    rows = file({"Pre 97": 2400, "Post97": "6,000.00", "Bridge": None})
    members = read_members(rows, ON, parts=("pre 97", "Post 97", "Bridge"))
    assert [*members.parts.values(), members.pension] == [2400, 6000, 0, 8400]
    assert not members.alerts and not members.faults
    assert "'pension'" in read_members(rows, ON, parts=("Pre 97",)).alerts[0].text
    assert "Bridge is blank" in read_members(rows, ON, parts=("Bridge",)).faults[0]
    with pytest.raises(MortxlError, match="No column is headed 'GMP'"):
        read_members(rows, ON, parts=("Pre 97", "GMP"))


def test_a_life_s_own_terms():
    more = {"Payment timing": "In arrears", "Frequency": "Quarterly", "Term (months)": 18}
    more |= {"Mortality %": 110, "Age rating": -2, "NRA": 65, "Commuted %": 25}
    read = read_members(file(more), ON)
    found = read.arrears, read.frequency, read.term, read.mortality_percent, read.age_rating
    assert np.ravel([*found, read.commuted]).tolist() == [1, 4, 1.5, 1.1, -2, 0.25]


def test_rows_of_one_id_sex_and_birth_are_one_life():
    rows = [["a", "F"], ["b", "F"], ["a", "M"], [" a", "F"], [None, "F"], [None, "F"]]
    members = read_members([[*HER], *([*row, "1950-01-01", 1] for row in rows)], ON)
    assert members.life.tolist() == [0, 1, 2, 0, 3, 4]


def test_a_row_that_may_be_a_member_is_never_taken_for_a_note():
    for last in (["W2"], ["Ann Mary Lee", None, None, 8400.0], ["Unknown", None, None, 8400.0]):
        assert list(read_members([*file({}), last], ON).faults) == [1]
    header, row = file({})
    assert list(read_members([header, ["The deferred members"], row], ON).faults) == [0]


def test_the_encoding_can_be_named(tmp_path):
    (path := tmp_path / "m.csv").write_bytes(
        "id,sex,birth_date,pension\nŠťastná,F,1971-11-30,8400\n".encode("cp1250")
    )
    assert "encoding" in read_members(path, ON).alerts[0].text
    members = read_members(path, ON, Notation(encoding="cp1250"))
    assert members.ids == ["Šťastná"] and not members.alerts


def workbook(path, change):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Read me").write_row(0, 0, ["Version", 2, "of", 2025])
        sheet = book.add_worksheet("Data")
        for at, row in enumerate([[*HER, "retirement_age"], [*HER.values()], [*HER.values()]]):
            sheet.write_row(at, 0, row)
        change(sheet, book.add_format({"bold": True}))
    return path


def test_a_merged_age_holds_for_each_row_and_a_merged_amount_does_not(tmp_path):
    ages = workbook(tmp_path / "a.xlsx", lambda sheet, bold: sheet.merge_range("E2:E3", 65, bold))
    assert read_members(ages, ON).retirement_age.tolist() == [65, 65]
    amounts = workbook(
        tmp_path / "b.xlsx", lambda sheet, bold: sheet.merge_range("D2:D3", 8400, bold)
    )
    assert "merged" in read_members(amounts, ON).faults[1]


def test_a_formula_that_was_never_calculated_is_not_taken_for_its_stored_value(tmp_path):
    age = workbook(tmp_path / "a.xlsx", lambda s, _: s.write_formula("E2", "=65", None, ""))
    assert "save it first" in read_members(age, ON).faults[0]
    with pytest.raises(MortxlError, match="save it first"):
        read_members(workbook(tmp_path / "b.xlsx", lambda s, _: s.write_formula("D2", "=8400")), ON)


def test_each_column_s_use_can_be_shown():
    rows = file({"NPA": 65, "Surname": "Lee", "GMP": 310.44})
    assert holds_people(rows) and not holds_people(example("Deaths"))
    assert columns_taken(rows)["members"][4:] == [
        ("NPA", "retirement_age"),
        ("Surname", "not used: a name, an address or a reference"),
        ("GMP", "NOT USED, and may change the figures"),
    ]
    assert ("death_date", "death_date") in columns_taken(example("Records"))["records"]

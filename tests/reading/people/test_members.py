"""Member ranges as people type them."""

import pandas as pd
import pytest
from pytest import approx

from mortxl.excel import CellError, call
from mortxl.reading.people.members import read_members
from tests.support import changed, example, refusal, xl

MEMBERS = example("Members")
BASIS = (example("Table"), example("Table"), 0.03, "2025-01-01")
VALUES = xl.PENSION_VALUE(MEMBERS, *BASIS)


def with_column(name, values, heading=None):
    at = MEMBERS[0].index(name)
    cells = zip(MEMBERS, [heading or name, *values], strict=True)
    return [[*row[:at], value, *row[at + 1 :]] for row, value in cells]


@pytest.mark.parametrize(
    "header",
    [
        "Member No.|Gender|Date of Birth|Annual pension (£)|NRA|"
        "Spouse %|Spouse's DOB|Guarantee (yrs)|Escalation",
        "MemberID|SEX (M/F)|D.O.B.|Pension p.a.|RetirementAge|"
        "SpouseFraction|spouse-birth-date|GUARANTEEYEARS|Pension increase",
    ],
)
def test_headings_title_rows_empty_rows_and_other_columns(header):
    rows = [[None, *row, "x"] for row in [header.split("|"), *MEMBERS[1:]]]
    typed = [["Members at 1 January"], [], *rows[:3], [" ", None], *rows[3:], [CellError("#N/A")]]
    assert xl.PENSION_VALUE(typed, *BASIS) == VALUES


@pytest.mark.parametrize(
    ("name", "values", "heading"),
    [
        ("sex", [" male", "Woman", "m.", "FEMALE", "Uomo", "w"], None),
        ("pension", ["£12,000", "8,400.00", "21 500", 5100, "3250", "9800"], None),
        ("pension", ["12.000,00", "8.400", "21.500", "5.100", "3.250 €", "9800"], None),
        ("spouse_fraction", ["50%", "0,5", "60 %", "n/a", "-", 0.5], None),
        ("spouse_fraction", [50, 50, 60, 0, None, 50], "Spouse (%)"),
        ("increase", [2, 2, 3, 0, None, 0], "Increase %"),
    ],
)
def test_cells_as_typed(name, values, heading):
    assert xl.PENSION_VALUE(with_column(name, values, heading), *BASIS) == VALUES


@pytest.mark.parametrize(("system", "day_zero"), [(1900, "1899-12-30"), (1904, "1904-01-01")])
def test_the_workbook_s_date_system_is_followed(system, day_zero):
    def serial(text):
        return (pd.Timestamp(text) - pd.Timestamp(day_zero)).days

    members = with_column("birth_date", [serial(row[2]) for row in MEMBERS[1:]])
    assert xl.PENSION_VALUE(members, *BASIS[:3], serial(BASIS[3]), date_system=system) == VALUES


@pytest.mark.parametrize(
    ("name", "cell", "words"),
    [
        ("sex", None, "is blank"),
        ("sex", 1.0, "Write M or F"),
        ("birth_date", None, "is blank"),
        ("birth_date", "2030-01-01", "after the valuation date"),
        ("birth_date", "1951-11-31", "not a date"),
        ("pension", None, "is blank"),
        ("pension", -1.0, "0 or more"),
        ("pension", "tbc", "'tbc'"),
        ("pension", True, "Give a number"),
        ("retirement_age", 46000.0, "0 to 100"),
        ("spouse_fraction", 50.0, "50% or 0.5"),
        ("spouse_fraction", "?", "Give a number"),
        ("spouse_birth_date", CellError("#N/A"), "#N/A"),
        ("guarantee_years", CellError("#REF!"), "#REF!"),
        ("increase", 1e308, "3% or 0.03"),
        ("increase", 2.5, "3% or 0.03"),
    ],
)
def test_a_bad_cell_spoils_its_row_and_every_total(name, cell, words):
    members = changed(MEMBERS, 2, MEMBERS[0].index(name), cell)
    found = call("PENSION_VALUE", members, *BASIS)
    _, error, note = found.pop(2)
    assert error == CellError("#VALUE!") and note.startswith(name) and words in note
    assert [row[1] for row in found] == approx([row[1] for row in VALUES if row[0] != "A2"])
    assert f"row 3 (id A2): {note}" in refusal("PENSION_CASHFLOWS", members, *BASIS)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        (MEMBERS[1:], "Include the header row"),
        (MEMBERS[:1], "0 rows"),
        (changed(MEMBERS, 0, 3, "Weekly pension"), "yearly amount"),
        (changed(MEMBERS, 0, 3, "Pensione mensile"), "yearly amount"),
        (changed(MEMBERS, 0, 3, "Pension (£m)"), "No column is known to hold pension"),
        (changed(MEMBERS, 0, 4, "Pension"), "No column is known to hold pension"),
        (with_column("sex", "HMFMHM"), "mujer"),
        (with_column("sex", "VMVMVM", "Sexo"), "sex_codes=V|M"),
        (with_column("birth_date", ["01/02/1950"] * 6), "birth_date: '01/02/1950' is ambiguous"),
    ],
)
def test_a_file_that_could_be_misread_is_refused(members, words):
    assert words in refusal("PENSION_VALUE", members, *BASIS)


def test_a_repeated_id_is_valued_and_noted():
    found = xl.PENSION_VALUE([*MEMBERS, changed(MEMBERS, 1, 3, 6000.0)[1]], *BASIS)
    assert found[-1] == ["A1", approx(VALUES[1][1] / 2), "This id is on 2 rows."]


def test_a_data_frame_with_its_own_kinds_of_missing():
    frame = pd.DataFrame(MEMBERS[1:], columns=MEMBERS[0]).replace("", None).set_index("id")
    frame["spouse_birth_date"] = pd.to_datetime(frame["spouse_birth_date"])
    members = read_members(frame, pd.Timestamp("2025-01-01"))
    assert not members.faults and members.ids[0] == "A1"
    assert members.spouse_age[0] == 63 + 183 / 365

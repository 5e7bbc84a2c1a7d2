import re
from pathlib import Path

import pytest

from mortxl.workbooks.listing import as_workbook
from mortxl.workbooks.templates import TEMPLATES, shipped
from tests.support import hmd, hmd_files, one, xl
from tests.workbooks.books import GOGOLA, stored

DATA = "deaths.csv", "exposure.csv"


def summary(name):
    return stored(Path(f"{name}.xlsx").read_bytes())["Summary"]


def test_with_no_name_it_lists_them(mortxl):
    assert [line.split()[0] for line in mortxl("template").splitlines()] == list(TEMPLATES)


def test_with_no_data_it_copies_the_example_and_replaces_only_with_force(mortxl):
    mortxl("template", "cbd")
    assert Path("cbd.xlsx").read_bytes() == shipped("cbd")
    assert "--force" in mortxl("template", "cbd", code=1)


def test_one_file_gives_both_sexes(mortxl):
    mortxl(
        "template", "annuity_factors", *hmd_files("czechia"), "--inputs", f"{GOGOLA}; Interest=2%"
    )
    window = "from_age=60; to_age=90; from_year=1960; to_year=2000"
    forecasts = (
        xl.LC_FORECAST(xl.LC_FIT(*hmd("czechia", s), window), 2061) for s in ("male", "female")
    )
    factors = [one(xl.ANNUITY_DUE(f, 65, 0.02, None, None, 12, "year=2001")) for f in forecasts]
    assert summary("annuity_factors")[7][4:7] == pytest.approx([65, *factors], rel=1e-12)


OWN = "--inputs", "Valuation date=2025-12-31; Interest=3%; Improvement=1%"


def test_a_member_file_replaces_the_examples_and_its_text_stays_text(mortxl):
    Path("members.csv").write_text("id,sex,birth_date,pension\n=1+1,F,1950-03-01,1000\n")
    mortxl("template", "pension_scheme", "--members", "members.csv", *OWN)
    sheets = stored(Path("pension_scheme.xlsx").read_bytes())
    assert sheets["Members"][4][0] == sheets["Values"][4][0] == "=1+1"
    assert sheets["Summary"][6][4:6] == pytest.approx([sheets["Values"][4][1], 1])
    assert sheets["Summary"][6][7] == "no records" and "members.csv" in sheets["Summary"][2][0]


def test_a_bad_member_is_refused_by_row(mortxl):
    Path("m.csv").write_text("id,sex,birth_date,pension\nA,F,1950-03-01,1\nB,X,1950-03-01,1\n")
    message = mortxl("template", "pension_scheme", "--members", "m.csv", *OWN, code=1)
    assert "1 bad row: row 3 (id B): sex is 'X'" in message


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("lee-cartr",), "lee_carter"),
        (("cbd", "--sex", "male"), "Name the files"),
        (("cbd", "--members", "deaths.csv"), "year_end, pension_scheme"),
        (("year_end", "--members", "deaths.csv"), '--inputs "Valuation date=...; Discount rate'),
        (("year_end", "--male-table", "3400"), "needs --female-table"),
        (("year_end", "--male-table", "3400", "--female-table", "3399"), "Base year=..."),
        (("year_end", "--male-scale", "3400"), "That holds qx"),
        (("cbd", "--inputs", "Intrest=2%"), "Interest"),
        (("cbd", "--inputs", "Interest=3"), "from -50% to 50%"),
        (("cbd", *DATA, "--female", "deaths.csv"), "one population"),
        (("model_risk", *DATA), "--female"),
        (("longevity_capital", "deaths.csv"), "--female"),
        (("lee_carter", *DATA, "--out", "deaths.csv", "--force"), "one of the inputs"),
    ],
)
def test_bad_commands_are_refused_and_write_nothing(mortxl, args, words):
    assert words in mortxl("template", *args, code=1)
    assert {path.name for path in Path().iterdir()} == set(DATA)


def test_mortxl_risk_takes_a_templates_own_sheets(mortxl):
    mortxl("template", "longevity_capital")
    sheets = "Male fit", "Male deaths", "Male exposure", "Members", "Basis"
    ranges = (f"longevity_capital.xlsx!{name}" for name in sheets)
    printed = mortxl("risk", "LONGEVITY_VAR", *ranges, "refits=2000")
    [capital] = re.findall(r"^ *capital_amount +(\S+)", printed, re.MULTILINE)
    rows = {row[4]: row[5] for row in summary("longevity_capital")}
    assert float(capital.replace(",", "")) == pytest.approx(rows["One-year capital"], abs=0.5)


def test_a_column_beyond_the_fortieth_is_read_in_the_files_encoding(mortxl):
    header, row = "id,sex,birth_date,pension", "Šťastná,F,1971-11-30,8400"
    spare = [f"code{i}" for i in range(36)]
    Path("wide.csv").write_text(
        f"{header},{','.join(spare)},retirement_age\n{row}{',x' * 36},65\n", "cp1250"
    )
    Path("plain.csv").write_text(f"{header},retirement_age\n{row},65\n", "cp1250")
    values = []
    for file in ("wide.csv", "plain.csv"):
        flags = "--members", file, "--encoding", "cp1250", "--force", *OWN
        mortxl("template", "pension_scheme", *flags)
        values.append(stored(Path("pension_scheme.xlsx").read_bytes())["Values"][4][:2])
    assert values[0] == values[1] and values[0][0] == "Šťastná"


def test_a_year_end_from_two_files_and_the_parts_of_a_pension(mortxl):
    for file, amount in (("old.csv", 1000), ("new.csv", 1100)):
        Path(file).write_text(f"id,sex,birth_date,Main\nA,F,1950-03-01,{amount}\n")
    Path("parts.csv").write_text("column,increase\nMain,0%\n")
    files = "--members", "new.csv", "--old-members", "old.csv", "--benefits", "parts.csv"
    inputs = "Valuation date=2024-02-29; Discount rate=4%; Old discount rate=4%; Improvement=1%; "
    inputs += "Assets=12000; Old assets=10000; Contributions=3000; Benefits paid=1000"
    mortxl("template", "year_end", *files, "--inputs", inputs)
    rows = {row[4]: row[5:] for row in summary("year_end")}
    assert rows["All"][2] == 1100 and "The change since 2023-02-28" in rows
    assert rows["Mortality basis"][0] == 0
    assert rows["Net interest"][2] == pytest.approx(0.04 * 11_000, rel=0.005)
    assert rows["At the end of the year"][1:4] == pytest.approx(
        [rows["All"][3], 12_000, 12_000 - rows["All"][3]]
    )


def test_a_first_year_end_on_published_tables_by_role(mortxl):
    members = [["id", "sex", "birth_date", "status", "retirement_age", "pension"]]
    members += [
        ["A", "M", "1985-05-01", "deferred", 65, 900],
        ["B", "F", "1925-01-01", "P1", 65, 700],
    ]
    Path("m.csv").write_text("\n".join(",".join(map(str, row)) for row in members))
    Path("codes.csv").write_text("column,value,field,setting\nstatus,P1,status,pensioner\n")
    numbers = {"male": (3400, 3398, 3610), "female": (3399, 3397, 3609)}
    flags = ["--members", "m.csv", "--codes", "codes.csv"]
    for sex, given in numbers.items():
        for flag, number in zip(("table", "active", "scale"), given, strict=True):
            flags += f"--{sex}-{flag}", str(number)
    inputs = "Valuation date=2025-12-31; Discount rate=5%; Base year=2010; Currency=USD"
    mortxl("template", "year_end", *flags, "--inputs", inputs)
    rates = (
        xl.PENSION_RATES(
            *(xl.MORT_IMPROVE(xl.MORT_TABLE(n), xl.MORT_TABLE(scale), 2010, 2130) for n in tables)
        )
        for *tables, scale in numbers.values()
    )
    members[2][3] = "pensioner"
    values = xl.PENSION_VALUE(members, *rates, 0.05, "2025-12-31")
    rows = {row[4]: row[5:] for row in summary("year_end")}
    assert rows["All"][3] == pytest.approx(values[1][1] + values[2][1], rel=1e-12)
    assert "The liability on 2025-12-31, in USD" in rows and "No earlier year" in rows
    assert "PubG-2010" in str(summary("year_end"))


def test_a_part_that_the_codes_keep_as_monthly_is_not_kept_again(mortxl):
    Path("m.csv").write_text("id,sex,birth_date,Main,Extra\nA,F,1950-03-01,100,50\n")
    Path("parts.csv").write_text("column,increase\nMain,0%\nExtra,0%\n")
    Path("codes.csv").write_text("column,value,field,setting\nMAIN,,keep,monthly\n")
    files = "--members", "m.csv", "--benefits", "parts.csv", "--codes", "codes.csv"
    inputs = "Valuation date=2025-12-31; Discount rate=4%; Improvement=1%"
    mortxl("template", "year_end", *files, "--inputs", inputs)
    assert {row[4]: row[7] for row in summary("year_end")}["All"] == 12 * 100 + 50


def test_a_curve_in_a_text_file_needs_no_discount_rate(mortxl):
    Path("m.csv").write_text("id,sex,birth_date,pension\nA,F,1950-03-01,1000\n")
    Path("curve.csv").write_text("term,rate\n1,0.04\n20,0.04\n")
    inputs = "--inputs", "Valuation date=2025-12-31; Improvement=1%"
    mortxl("template", "year_end", "--members", "m.csv", "--curve", "curve.csv", *inputs)
    rows = {row[4]: row[5:] for row in summary("year_end")}
    assert rows["Single discount rate"][2] == pytest.approx(0.04)


def test_longevity_capital_takes_members_without_other_data(mortxl):
    Path("m.csv").write_text("id,sex,birth_date,pension\nA,F,1950-03-01,1000\n")
    inputs = "--inputs", "Valuation date=2025-12-31; Interest=3%; Paths=200; Refits=100"
    mortxl("template", "longevity_capital", "--members", "m.csv", *inputs)
    assert 5_000 < summary("longevity_capital")[6][5] < 20_000


def test_a_sheet_named_for_deferred_members_is_not_valued_as_in_payment(mortxl):
    rows = [
        ["id", "sex", "birth_date", "pension", "retirement_age"],
        ["A", "M", "1970-03-14", 1e3, 65.0],
    ]
    Path("m.xlsx").write_bytes(as_workbook({"Deferreds": [row[:4] for row in rows]}))
    command = "template", "pension_scheme", "--members", "m.xlsx", *OWN, "--force"
    assert "says 'Deferreds', but without it all are in payment" in mortxl(*command, code=1)
    totals = []
    for tab in ("Deferreds", "Sheet1"):
        Path("m.xlsx").write_bytes(as_workbook({tab: rows}))
        mortxl(*command)
        totals.append(summary("pension_scheme")[6][4])
    assert totals[0] == totals[1] > 5000


@pytest.mark.parametrize("name", ["pension_scheme", "longevity_capital"])
def test_the_fix_that_is_offered_for_a_members_decimal_mark_works(mortxl, name):
    Path("m.csv").write_text("id;sex;birth_date;pension\nA;M;1950-03-14;12.345\n")
    inputs = "Valuation date=2025-12-31; Interest=3%; "
    inputs += "Improvement=1%" if name == "pension_scheme" else "Paths=100; Refits=100"
    command = "template", name, "--members", "m.csv", "--inputs"
    assert '--inputs "decimal=comma"' in mortxl(*command, inputs, code=1)
    mortxl(*command, f"{inputs}; decimal=comma")
    assert (
        100_000 < max(cell for cell in summary(name)[6][4:6] if cell != "Best estimate") < 200_000
    )

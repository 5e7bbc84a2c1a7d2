"""A client's copy shows the Summary and the charts, and holds nothing of any member."""

from dataclasses import replace
from io import BytesIO
from xml.etree.ElementTree import fromstring

import openpyxl
import pytest

from mortxl.cli import main
from mortxl.core.errors import MortxlError
from mortxl.hosts.office_file import pack, unpack
from mortxl.hosts.ribbon.actions.client_copy import for_client
from mortxl.workbooks.templates import FOLDER, TEMPLATES, samples, shipped
from mortxl.workbooks.templates.building import build
from tests.hosts.calc import Calc, User
from tests.hosts.compare import assert_same
from tests.hosts.excel import Excel
from tests.support import IN_CI, need
from tests.workbooks.books import stored


def shown(content):
    """The Summary, less its last line on how to use the template."""
    return [row for row in stored(content)["Summary"] if any(row) and "Shaded" not in str(row[0])]


@pytest.mark.parametrize("name", TEMPLATES)
def test_every_template_keeps_its_summary_and_charts_as_values(name):
    if name != "pension_scheme":
        need(IN_CI, "is slow: set CI=true")
    copy = for_client(shipped(name))
    assert shown(copy) == shown(shipped(name))
    parts, book = unpack(copy), openpyxl.load_workbook(BytesIO(copy))
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    assert book["Summary"]._charts and all(fromstring(part) is not None for part in parts.values())


def year_end(members, *codes):
    given = samples.year_end(60)
    own = {
        "Members": ("", members),
        "Codes": ("", [["column", "value", "field", "setting"], *codes]),
    }
    return build("year_end", replace(given, pasted=given.pasted | own))


def test_no_members_id_date_or_amount_is_anywhere_in_the_file():
    header, *members = samples.year_end(60).pasted["Members"][1]
    twice, late = members[:3], [row for row in members if row[3] == "Deferred"][-1]
    codes = [["id", row[0], None, None] for row in twice]
    codes += [["id", late[0], "retirement_age", 66.375], ["sex", "W", "sex", "female"]]
    women = [row for row in members if row[1] == "F"]
    rows = [[row[0], row[1].replace("F", "W"), *row[2:]] for row in members + twice]
    book = year_end([header, *rows], *codes).to_bytes()
    secrets = {str(row[at]).encode() for row in members for at in (0, 2)} | {b"66.375"}
    secrets |= {f">{row[5]}<".encode() for row in members}
    whole, copy = (b"".join(unpack(each).values()) for each in (book, for_client(book)))
    assert len([each for each in secrets if each in whole]) > 30
    assert not [each for each in secrets if each in copy]
    lines = {row[4]: row[7:9] for row in shown(for_client(book))}
    women += [row for row in twice if row[1] == "F"]
    for words, listed in (
        ("id, case by case: no effect", twice * 2),
        ("sex 'W': sex female", women),
    ):
        assert lines[words] == pytest.approx([len(listed), sum(r[4] + r[5] for r in listed)])
    assert lines["id, case by case: retirement_age"] == [1, " "]


def test_a_status_with_one_member_can_be_neither_read_nor_worked_out():
    header, *members = samples.year_end(60).pasted["Members"][1]
    dependants = [row for row in members if row[3] == "Dependant"]
    kept = [row for row in members if row not in dependants[1:]]
    book = year_end([header, *kept], ["status", "Active", "status", "active"])
    report, copy = dict(book["Report"].cells), shown(for_client(book.to_bytes()))
    numbers = [cell for row in copy for cell in row if isinstance(cell, float)]
    for name in ("mean_age", "pension", "liability"):
        for status in ("dependant", "active"):
            assert pytest.approx(report[f"{name}_{status}"], rel=1e-9) not in numbers
    *statuses, total = book["Results"].cells[1:]
    hidden = [row[:2] for row in statuses if row[2:] == ["withheld"] * 3]
    assert hidden == [["Active", report["members_active"]], ["Dependants", 1]]
    assert total[4] == pytest.approx(report["liability"]) and "withheld" in book["Notes"].value


@pytest.mark.parametrize("odd", [["sex", "Z", "sex", "male"], []])
def test_a_columns_codes_do_not_leave_one_members_pension_over(odd):
    header, *members = samples.year_end(60).pasted["Members"][1]
    rows = [[row[0], "W", *row[2:]] for row in members]
    rows[0][1] = "Z" if odd else "M"
    book = year_end([header, *rows], ["sex", "W", "sex", "female"], odd)
    lines = {row[4]: row[7:9] for row in shown(book.to_bytes())}
    assert lines["sex 'W': sex female"] == [len(rows) - 1, "withheld"]


def spoilt(part, old, new):
    parts = unpack(shipped("pension_scheme"))
    assert old in parts[part]
    return pack(parts | {part: parts[part].replace(old, new)})


def test_a_failure_a_chart_of_members_and_other_files_are_refused():
    problem = b"<f>Figures!A4</f><v>", b"<f>Figures!A4</f><v>Row 7 is bad."
    for content, words in (
        (spoilt("xl/worksheets/sheet1.xml", *problem), "Row 7 is bad"),
        (spoilt("xl/charts/chart1.xml", b"'Chart data'!", b"Members!"), "the sheet Members"),
        (b"id,sex", "no mortxl template"),
    ):
        with pytest.raises(MortxlError, match=words):
            for_client(content)


def test_the_command_and_the_button_write_it(addin, excel, tmp_path):
    with pytest.raises(SystemExit, match="0"):
        main(["client-copy", str(FOLDER / "cbd.xlsx"), "--out", str(tmp_path / "a.xlsx")])
    assert shown((tmp_path / "a.xlsx").read_bytes()) == shown(shipped("cbd"))
    Excel(addin, FOLDER / "cbd.xlsx").click("Client's copy", tmp_path / "b")
    assert shown((tmp_path / "b.xlsx").read_bytes())[0] == shown(shipped("cbd"))[0]
    assert "no mortxl template" in excel.click("Client's copy")[0]


def test_calc_shows_it_with_no_add_in(tmp_path):
    need(IN_CI, "is slow: set CI=true")
    (path := tmp_path / "copy.xlsx").write_bytes(for_client(shipped("year_end")))
    with Calc(User()) as calc:
        calc.open(path)
        calc.recalculate()
        found = [row for row in calc.sheets()["Summary"] if any(row)]
    assert_same(found, shown(shipped("year_end")), 1e-12, "Summary")

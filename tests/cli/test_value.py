"""mortxl value, on member files as people save them."""

import csv
import re
from datetime import date, datetime
from io import BytesIO, TextIOWrapper

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from pytest import approx

from mortxl.cli import main
from mortxl.excel.layout import finished
from mortxl.workbooks.listing import as_workbook
from tests.pensions.loop import CURVE, RATES, TABLES, cells, slow_value
from tests.pensions.schemes import INFLATION, Case, named, plain_members
from tests.support import refusal, xl

OLD = Case(plain_members(), inflation=INFLATION)
NEW = Case(plain_members()[1:], interest=CURVE, day=date(2026, 3, 31))
HEADER = ["id", "sex", "birth_date", "pension", "retirement_age", "spouse_fraction"]
ROWS = [
    ["A1", "M", date(1958, 3, 14), 12000.5, None, 0.5],
    ["Müller", "F", date(1951, 11, 3), 8400.25, None, None],
    ["007", "F", date(1972, 12, 5), 9800.0, 67.0, 0.625],
]
MEMBERS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
TOTAL = f"Total {sum(slow_value(member, TABLES, 0.03) for member in MEMBERS):,.2f}"


def text(rows, separator=",", day="%Y-%m-%d", number=str):
    def field(cell):
        if isinstance(cell, date):
            return cell.strftime(day)
        return number(cell) if isinstance(cell, float) else cell or ""

    return "".join(separator.join(map(field, row)) + "\n" for row in rows)


PLAIN = text([HEADER, *ROWS])


@pytest.fixture
def value(tmp_path, monkeypatch, capsys):
    """Runs the command on a file's content, and gives the exit code and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(content, *flags, rates=TABLES, name="members.csv"):
        for sex, each in zip(("male", "female"), rates, strict=True):
            (tmp_path / f"{sex}.csv").write_text(text(cells(each), number="{:.17g}".format))
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        basis = ["male.csv", "female.csv", "--interest", "3%", "--date", "31 Mar 2025"]
        with pytest.raises(SystemExit) as stopped:
            main(["value", name, *basis, *flags])
        return stopped.value.code, "".join(capsys.readouterr())

    return run


def written(path):
    return list(csv.reader(path.read_text("utf-8-sig").splitlines()))


SAVED = {
    "plain": PLAIN,
    "continental": text(
        [HEADER, *ROWS], ";", "%d.%m.%Y", lambda n: str(n).replace(".", ",")
    ).encode("cp1252"),
    "american": text([HEADER, *ROWS], ",", "%m/%d/%Y", '"{:,}"'.format),
    "unicode text": text([HEADER, *ROWS], "\t", "%d-%b-%y").encode("utf-16"),
    "upper case": PLAIN.upper().replace("\n", "\r\n").encode("utf-8-sig"),
    "timestamps": text([HEADER, *ROWS], "|", "%Y-%m-%dT00:00:00"),
    "titled": "Members, at 31 March\n\n" + PLAIN.replace("\n", "\n,,,,,\n\n"),
    "with a total": PLAIN + "Total,,,30200.75,,\n",
    "padded": text([HEADER, *ROWS], " , "),
    "ragged": re.sub(",+\n", "\n", PLAIN),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_the_same_total_however_the_file_was_saved(value, content):
    code, said = value(content)
    assert code == 0 and TOTAL in said and "müller" in said.lower()


def test_a_workbook_in_the_1904_system(value):
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    others = book.create_sheet("Others")
    for row in (HEADER, ["A", "M", "1950-01-31", 1000]):
        others.append(row)
    for row in (HEADER, *ROWS):
        book.active.append(
            [datetime(*c.timetuple()[:3]) if isinstance(c, date) else c for c in row]
        )
    book.save("members.xlsx")
    assert "--sheet" in value(None, name="members.xlsx")[1]
    assert TOTAL in value(None, "--sheet", "Sheet", name="members.xlsx")[1]


def test_matrices_a_curve_and_options(value, tmp_path):
    (tmp_path / "curve.csv").write_text(text(CURVE))
    options = "frequency=4; growth=2%; revaluation=0"
    flags = "--interest", "curve.csv", "--options", options, "--out", "out.csv"
    assert value(PLAIN, *flags, rates=RATES)[0] == 0
    slow = [slow_value(member, RATES, CURVE, frequency=4, growth=0.02) for member in MEMBERS]
    names, values, _ = zip(*written(tmp_path / "out.csv")[1:], strict=True)
    assert names == ("A1", "Müller", "007") and [*map(float, values)] == approx(slow, rel=1e-11)


@pytest.mark.parametrize(
    ("report", "words"), [("cashflows", "Duration"), ("sensitivity", "age +1")]
)
def test_the_other_reports_have_the_same_total(value, report, words):
    code, said = value(PLAIN, "--report", report, "--out", "out.xlsx")
    assert code == 0 and TOTAL in said and words in said


def test_an_unquoted_comma_is_a_bad_row_and_there_is_no_total(value, tmp_path):
    code, said = value(PLAIN.replace("9800.0", "9,800.0"), "--out", "out.xlsx")
    assert code == 1 and "row 4 (id 007)" in said and "Total" not in said
    column = openpyxl.load_workbook(tmp_path / "out.xlsx", data_only=True)["Value"]["B"]
    assert [cell.data_type for cell in column] == ["s", "n", "n", "e"]


def test_an_ambiguous_date_names_the_flag_that_settles_it(value):
    content = text([HEADER, *ROWS[1:]], day="%d/%m/%Y")
    assert "--options date_order=dmy" in value(content)[1]
    assert value(content, "--options", "date_order=dmy") == value(text([HEADER, *ROWS[1:]]))


def test_ids_are_never_written_as_formulas(value, tmp_path):
    ids = ["=1+1", "+1", "-A1", "@SUM(A1)", "{=1}", "a;=1", "http://example.org", "<r>&</r>"]
    content = text([HEADER, *([f'"{name}"', *ROWS[0][1:]] for name in ids)])
    assert value(content, "--out", "out.csv")[0] == value(content, "--out", "out.xlsx")[0] == 0
    quoted = [f"'{name}" for name in ids[:4]] + ids[4:]
    assert [row[0] for row in written(tmp_path / "out.csv")[1:]] == quoted
    column = openpyxl.load_workbook(tmp_path / "out.xlsx")["Value"]["A"][1:]
    assert [(c.value, c.data_type, c.hyperlink) for c in column] == [(n, "s", None) for n in ids]


def test_no_file_is_overwritten_by_accident(value, tmp_path):
    assert "one of the inputs" in value(PLAIN, "--out", "./members.csv", "--force")[1]
    (tmp_path / "out.csv").write_text("mine")
    assert "--force" in value(PLAIN, "--out", "out.csv")[1]
    assert (tmp_path / "out.csv").read_text() == "mine"
    assert (tmp_path / "members.csv").read_bytes() == PLAIN.encode()


def test_an_id_that_the_terminal_cannot_show(value, monkeypatch):
    monkeypatch.setattr(
        "sys.stdout", screen := TextIOWrapper(BytesIO(), "ascii", write_through=True)
    )
    assert value(PLAIN)[0] == 0 and rb"M\xfcller" in screen.buffer.getvalue()


def test_a_terminal_gets_a_progress_bar(value, monkeypatch):
    assert "Valuing" not in value(PLAIN)[1]
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert re.search("Valuing.*100%", value(PLAIN)[1])


def test_swapped_rates_are_valued_with_an_alert_until_it_is_accepted(value):
    code, said = value(PLAIN, rates=TABLES[::-1])
    assert code == 1 and "Alert: [sexes_swapped]" in said and "Total" not in said
    assert "Alert" not in value(PLAIN, "--options", "accept=sexes_swapped", rates=TABLES[::-1])[1]


@pytest.fixture
def year_end(tmp_path, monkeypatch, capsys):
    """Runs a command among two years' member files, and a workbook with a sheet for each basis."""
    monkeypatch.chdir(tmp_path)
    book = openpyxl.Workbook()
    for name, case in (("Old", OLD), ("New", NEW)):
        (tmp_path / f"{name}.csv").write_text(text(case.rows))
        sheet = book.create_sheet(name)
        for row in (["The basis"], *([None, *row] for row in case.basis)):
            sheet.append(row)
    book.save("book.xlsx")

    def run(line):
        with pytest.raises(SystemExit) as stopped:
            main(line.split())
        return stopped.value.code, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("flags", "name", "arguments"),
    [
        ("", "VALUE", ()),
        ("--report report", "REPORT", ()),
        ("--report change --old-members Old.csv --old-basis book.xlsx!Old", "CHANGE", (OLD,)),
    ],
)
def test_a_basis_in_a_file_gives_what_the_formula_does(year_end, tmp_path, flags, name, arguments):
    code, said = year_end(f"value New.csv --basis book.xlsx!New --out out.csv {flags}")
    assert code == 0 and f"Total {NEW.total():,.2f}" in said
    assert named(NEW.basis)["fingerprint"] in said and "edited" not in said
    blocks = (block for case in (*arguments, NEW) for block in (case.rows, case.basis))
    expected = getattr(xl, f"PENSION_{name}")(*blocks)[1:9]
    found = [float(row[1]) for row in written(tmp_path / "out.csv")[1:9]]
    assert found == approx([row[1] for row in expected], rel=1e-9)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "Give --basis, or else"),
        ("--basis book.xlsx!New --interest 3%", "Leave them out"),
        ("--basis book.xlsx!New --report change", "needs --basis, --old-members and --old-basis"),
        ("--basis book.xlsx!New --benefits-paid 5", "need --report change"),
        ("--basis book.xlsx!New --options growth=1%", "already holds growth"),
        ("--basis Old.csv", "--basis Old.csv: There is no basis here"),
        ("--basis book.xlsx!New --out book.xlsx --force", "one of the inputs"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(year_end, flags, words):
    code, said = year_end(f"value New.csv {flags}")
    assert code and words in " ".join(said.split())


def test_a_job_too_long_for_a_cell_gives_a_command_that_does_it(year_end, tmp_path, monkeypatch):
    monkeypatch.setattr("mortxl.api.pensions._CAUTION", 1e9)
    for name, case in (("old_", OLD), ("", NEW)):
        for kind, block in (("members", case.rows), ("basis", case.basis)):
            (tmp_path / f"{name}{kind}.xlsx").write_bytes(as_workbook({kind: finished(block)}))
    for message in (
        refusal("PENSION_REPORT", NEW.rows, NEW.basis, "interest_step=1%"),
        refusal("PENSION_CHANGE", OLD.rows, OLD.basis, NEW.rows, NEW.basis, 1234.5),
    ):
        code, said = year_end(message.partition("mortxl ")[2].replace('"', ""))
        assert code == 0 and f"Total {NEW.total():,.2f}" in said
        assert re.search(r"interest_step +0.010000|benefits_paid +-1,234.50", said)


def test_a_sheet_named_for_deferred_members_who_have_no_retirement_age(value):
    rows = [HEADER[:4], ["A1", "M", "1970-03-14", 12000.5]]
    code, said = value(as_workbook({"Deferreds": rows}), name="members.xlsx")
    assert code == 1
    assert "title says 'Deferreds', but without it all are in payment" in said


def test_the_ways_to_choose_a_sheet_and_a_curve_work(value, tmp_path):
    rows = [HEADER[:4], ["A1", "M", "1950-03-14", 12000.5]]
    (tmp_path / "two.xlsx").write_bytes(as_workbook({"Old": rows, "New": rows}))
    plain = value(None, name="two.xlsx!New")[1].splitlines()[-1]
    assert plain.startswith("Total")
    (tmp_path / "curves.csv").write_text("term,Euro,Sterling\n1,0.03,0.05\n30,0.03,0.05\n")
    flags = "--sheet", "New", "--interest", "curves.csv"
    assert "--series Euro/Sterling" in value(None, *flags, name="two.xlsx")[1]
    assert value(None, *flags, "--series", "Euro", name="two.xlsx")[1].splitlines()[-1] == plain

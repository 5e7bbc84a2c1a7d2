"""mortxl inspect, and the files that mortxl run takes."""

from pathlib import Path

import openpyxl
import pytest

from mortxl.cli import main
from tests.support import body, example, shared, xl

DEATHS, EXPOSURE = example("Deaths"), example("Exposure")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def printed(*args):
        with pytest.raises(SystemExit):
            main(list(map(str, args)))
        return "".join(capsys.readouterr())

    return printed


@pytest.fixture
def fitted(command, monkeypatch):
    """The data that mortxl run would fit, or else its message."""

    def run(*args):
        runs = []
        monkeypatch.setattr("mortxl.cli.run._report", lambda run, *_: runs.append(run))
        message = command("run", *args)
        return runs[0] if runs else message

    return run


def save(name, rows):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(";".join(map(str, row)) for row in rows))


@pytest.mark.parametrize(
    ("name", "phrases"),
    [
        (
            "istat/Italia_2014_Maschi.csv",
            ["semicolons", "lines 3-122", "Anni vissuti -> exposure", "divided by 1000"],
        ),
        ("cdc/gender_mortality2016.txt", ["left out: lines 204, 205", "mid-year"]),
        ("hmd/lithuania/Deaths_5x1.txt", ["what=deaths; sex=male", "groups such as 1-4"]),
        ("soa/t428.csv", ["Age 0-80, Duration 1-15", "select_age"]),
        ("eurostat/demo_mlexpec_2014-2018.tsv", ["Error", "holds life expectancies"]),
    ],
)
def test_inspect_says_how_a_file_was_understood(command, name, phrases):
    printed = command("inspect", shared(f"samples/{name}"))
    assert [phrase for phrase in phrases if phrase not in printed] == []


def test_inspect_tries_the_options_that_it_is_given(command):
    save("a.csv", [["Rates \x1b[2J"], ["age", 2000], [60, 11], [61, 21]])
    assert "Set what=mx/qx" in command("inspect", "a.csv")
    printed = command("inspect", "a.csv", "--what", "qx", "--per", "1000")
    assert "what=qx; per=1000: a matrix of qx, ages 60-61" in printed and "\x1b" not in printed


def test_inspect_shows_how_a_member_files_columns_are_taken(command):
    text = "id,sex,dob,pension,Vesting,Oddělení\nŠťastná,F,1971-11-30,8400,65,A"
    Path("m.csv").write_text(text, "cp1250")
    printed = command("inspect", "m.csv")
    assert "dob -> birth_date" in printed and "Vesting -> NOT USED" in printed
    assert "[undecoded_text]" in printed
    flags = "--encoding", "cp1250", "--columns", "Vesting=retirement_age"
    printed = command("inspect", "m.csv", *flags)
    assert "Vesting -> retirement_age" in printed and "Oddělení" in printed


def test_inspect_writes_the_questions_as_a_codes_table(command):
    Path("m.csv").write_text("id,sex,dob,pension,Form\na,F,1951-11-30,8400,-L\nb,M,1950-01-01,1,J")
    assert "Form | -L | 1 row, 8,400" in command("inspect", "m.csv", "--out", "c.csv")
    Path("c.csv").write_bytes(Path("c.csv").read_bytes().replace(b'"?"', b"", 1))
    printed = command("inspect", "m.csv", "--codes", "c.csv")
    assert "1 question for" in printed
    assert "Form | J |" in printed and "Form | -L |" not in printed


def test_inspect_shows_a_curve(command):
    save("c.csv", [["Term (months)", "Euro", "Yen"], [12, 0.02, 0], [120, 0.04, 0.01]])
    said = "what=curve; series=Euro: spot rates from 2.000% at term 1 to 4.000% at term 10"
    assert said in command("inspect", "c.csv")


def test_run_takes_the_matlab_workbook(command):
    book = openpyxl.Workbook()
    for name, cells in (("L(x,t)", EXPOSURE), ("d(x,t)", DEATHS)):
        sheet = book.create_sheet(name)
        for row in [[None, *cells[0][1:]], *cells[1:]]:
            sheet.append(row)
    book.save("female-dataset.xlsx")
    deviance = xl.MORT_GET(xl.LC_FIT(DEATHS, EXPOSURE), "deviance")[0][0]
    assert f"deviance {round(deviance, 4)}" in command("run", "female-dataset.xlsx")


def test_run_takes_a_folder(fitted):
    for at, year in enumerate(DEATHS[0][1:], 1):
        rows = ([d[0], d[at], e[at]] for d, e in zip(DEATHS[1:], EXPOSURE[1:], strict=True))
        save(f"in/{at}.csv", [[f"Anno: {year:.0f}"], ["Eta", "Decessi", "Anni vissuti"], *rows])
    run = fitted("in")
    assert (run.deaths.values == body(DEATHS)).all()
    assert (run.exposure.values == body(EXPOSURE)).all()


def test_run_names_the_flag_that_settles_a_doubt(fitted):
    rows = [[area, 60, "11,000", "12,000"] for area in "AB"]
    save("a.csv", [["Period or cohort mortality rates"], ["country", "age", 1940, 1941], *rows])
    answers = {"--what": "qx", "--series": "B", "--decimal": "comma", "--per": "1000"}
    flags = []
    for flag, value in (answers | {"--year-type": "birth"}).items():
        assert f"Set {flag} " in fitted("a.csv", *flags)
        flags += [flag, value]
    rates = fitted("a.csv", *flags).deaths
    assert (rates.first_year, rates.values.tolist()) == (2000, [[0.011, 0.012]])


def test_run_asks_when_a_population_was_counted(fitted):
    save("d.csv", [["deaths", 2000, 2001], [60, 1, 2]])
    save("p.csv", [["population", 2000, 2001], [60, 100, 120]])
    assert "--population january" in fitted("d.csv", "p.csv")
    assert fitted("d.csv", "p.csv", "--population", "january").exposure.values.tolist() == [[110]]
    assert fitted("d.csv", "p.csv", "--population", "mid-year").exposure.values[0, 1] == 120


def test_run_refuses_grouped_ages(fitted):
    files = [shared(f"samples/hmd/lithuania/{name}_5x1.txt") for name in ("Deaths", "Exposures")]
    assert "groups such as 1-4" in fitted(*files, "--sex", "male")


def test_unknown_headings_are_questions_and_the_answers_are_carried(command):
    rows = (f"{n:07},F,{n % 28 + 1}/06/{1930 + n},733.97" for n in range(1, 40))
    Path("a.csv").write_text("\n".join(["MEMBNO,SX,DT_BTH,PRE97", *rows]))
    printed = command("inspect", "a.csv")
    assert all(f"{each} |" in printed for each in ("SX | F", "DT_BTH | ", "PRE97 | "))
    command("inspect", "a.csv", "--columns", "SX=sex|DT_BTH=birth_date", "--out", "1.csv")
    answered = Path("1.csv").read_text("utf-8-sig").replace('"PRE97","","?"', "PRE97,,pension")
    Path("1.csv").write_text(answered)
    assert " 0 questions" in command("inspect", "a.csv", "--codes", "1.csv", "--out", "2.csv")
    assert " 0 questions" in command("inspect", "a.csv", "--codes", "2.csv")


def test_a_file_that_is_not_recognised_can_still_be_asked_about(command):
    Path("a.csv").write_text("MEMBNO,SX,DT_BTH,PRE97\n7,F,20/06/1964,733.97")
    assert "add --out" in command("inspect", "a.csv")
    assert "DT_BTH |" in command("inspect", "a.csv", "--out", "c.csv")

"""SCHEME_READ, its codes table, and what is read rightly or asked by default."""

import numpy as np
import pytest

from mortxl.excel import CellError, call
from mortxl.reading.people.members import read_members
from tests.support import alerts, column, example, refusal, xl

ON = "2025-12-31"
RATES = xl.MORT_TABLE(2585), xl.MORT_TABLE(2586), 0.03, ON
HEADER = ["column", "value", "field", "setting"]
HER = {"id": "W1", "sex": "F", "birth_date": "1971-11-30", "pension": 8400.0}
# Direct sums over her monthly payments.
IN_PAYMENT, DEFERRED = 175_290, 97_859


def file(*more, without=""):
    people = [HER | {"id": f"W{at}"} | each for at, each in enumerate(more, 1)]
    names = [name for name in dict.fromkeys(n for each in people for n in each) if name != without]
    return [names, *([each.get(name) for name in names] for each in people)]


def values(rows, *codes, basis=RATES):
    """None for a row that is withheld. With no codes, the file itself must give the same."""

    def of(members):
        found = call("PENSION_VALUE", members, *basis)
        assert found[0][0] == "id", found
        return [None if isinstance(row[1], CellError) else round(row[1]) for row in found[1:]]

    found = of(xl.SCHEME_READ(rows, [HEADER, *codes]))
    assert codes or found == of(rows)
    return found


def questions(rows, *codes):
    found = xl.SCHEME_READ(rows, [HEADER, *codes], f"show=questions; valuation_date={ON}")
    return [row[:6] for row in found[1:]]


def test_the_example_files_give_the_same_once_read():
    members, records = example("Members"), example("Records")
    assert values(members) and None not in values(members)
    study = *RATES[:2], "2012-01-01", "2019-12-31"
    for options in (None, "kind=records"):
        read = xl.SCHEME_READ(records, None, options)
        assert xl.SCHEME_AE(read, *study) == xl.SCHEME_AE(records, *study)


def test_each_unknown_value_is_asked_with_its_count_and_pension_and_withholds_its_rows():
    rows = file(*({"Status": each, "NRA": 65} for each in ("X", "PEN", "Y", "x ", "Z")))
    assert questions(rows) == [
        ["Status", "X", "status", "?", 2, 16_800],
        ["Status", "Y", "status", "?", 1, 8400],
        ["Status", "Z", "status", "?", 1, 8400],
    ]
    assert values(rows) == [None, IN_PAYMENT, None, None, None]
    said = [each.text for each in read_members(rows, ON).alerts]
    assert said[0].startswith("Row 2 and 1 more (pension 16,800): Status is 'X'") and len(said) == 3
    assert "Alert: [doubtful_member]" in refusal("PENSION_CASHFLOWS", xl.SCHEME_READ(rows), *RATES)
    codes = ["status", "x", "status", "deferred"], ["Status", "Y", "status", "exited"]
    assert values(rows, *codes) == [DEFERRED, IN_PAYMENT, 0, DEFERRED, None]


def test_questions_that_are_pasted_unanswered_settle_nothing():
    rows = file({"Status": "X", "Form": "Life", "GMP": 310.4}, {"Status": "PEN", "Form": "J&S"})
    asked = xl.SCHEME_READ(rows, None, "show=questions")
    assert len(asked) == 5 and xl.SCHEME_READ(rows, asked, "show=questions") == asked


def test_a_coded_column_gives_fields_and_a_new_code_stops_its_rows():
    forms = [{"Form": each} for each in ("Life", "J&S 50%", None)]
    codes = [["Form", "Life", None, None], ["Form", "j&s  50%", "spouse_fraction", "50%"]]
    codes.append(["Form", "J&S 50%", "spouse_birth_date", "1970-03-01"])
    [joint] = values(file({"spouse_fraction": 0.5, "spouse_birth_date": "1970-03-01"}))
    assert values(file(*forms), *codes) == [IN_PAYMENT, joint, IN_PAYMENT]
    next_year = file(*forms, {"Form": "J&S 75%"})
    assert values(next_year, *codes) == [IN_PAYMENT, joint, IN_PAYMENT, None]
    assert questions(next_year, *codes) == [["Form", "J&S 75%", "?", "", 1, 8400]]


def test_a_setting_is_in_plain_units_whatever_the_column_s():
    rows = file(
        {"Monthly pension": "tbc", "Spouse %": "half"}, {"Monthly pension": 700}, without="pension"
    )
    codes = ["id", "W1", "pension", 8400], ["Spouse %", "half", "spouse_fraction", 0.5]
    assert values(rows, *codes) == values(file({"spouse_fraction": 0.5}, {}))


def test_a_member_outranks_a_value_which_outranks_a_default():
    rows = file({"Group": "A"}, {"Group": "A"}, {"Group": "B"}, {"Group": "B", "NRA": 50})
    codes = [["id", "W2", "retirement_age", 65], ["Group", "A", "retirement_age", 50]]
    codes += [["Group", "B", None, None], [None, None, "retirement_age", 65]]
    assert values(rows, *codes) == [IN_PAYMENT, DEFERRED, DEFERRED, IN_PAYMENT]


def test_codes_that_disagree_withhold_the_row():
    rows = file({"A": "x", "B": "y"}, {"A": "x"})
    codes = ["A", "x", "status", "pensioner"], ["B", "y", "status", "exited"]
    assert values(rows, *codes) == [None, IN_PAYMENT]
    assert values(rows, *codes, ["id", "W1", "status", "exited"]) == [0, IN_PAYMENT]


def test_sexes_in_numbers_are_asked_beside_the_rest():
    rows = file({"sex": 2, "Status": "X"}, {"sex": 2, "Status": "PEN"})
    assert [row[0] for row in questions(rows)] == ["sex", "Status"]
    codes = ["sex", "02", "sex", "F"], ["Status", "X", "status", "pensioner"]
    assert values(rows, *codes) == [IN_PAYMENT] * 2


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (["Stauts", "X", "status", "dead"], "Row 2: column: No column is headed 'Stauts'"),
        (["Status", "X", "stauts", "dead"], "Did you mean status?"),
        (["Status", "X", "status", "gone"], "Row 2: 'gone' is no status"),
        (["Status", "X", "retirement_age", "old"], "Row 2: 'old' is not a number"),
        (["Status", "X", "ignore", None], "is for a whole column"),
        (["Status", "X", None, "dead"], "Give its field"),
        ([None, "X", "status", "dead"], "Give its column"),
    ],
)
def test_a_wrong_code_is_refused(code, words):
    assert words in refusal("SCHEME_READ", file({"Status": "X"}), [HEADER, code])


def test_a_kept_part_that_benefits_leaves_out_is_named():
    rows = file({"Old (monthly)": 200, "New": 6000}, {"Old (monthly)": 700}, without="pension")
    assert [row[::5] for row in questions(rows)] == [
        ["?", ""],
        ["Old (monthly)", 900],
        ["New", 6000],
    ]
    keep = ["Old (monthly)", None, "keep", None], ["New", None, "keep", "yearly"]
    whole = xl.PENSION_BASIS(*RATES, None, [["column"], ["Old (monthly)"], ["New"]])
    assert values(rows, *keep, basis=[whole]) == [IN_PAYMENT] * 2
    short = xl.PENSION_BASIS(*RATES, None, [["column"], ["Old (monthly)"]])
    assert values(rows, *keep, basis=[short]) == [None, IN_PAYMENT]
    assert "'New' is not used" in str(
        call("PENSION_VALUE", xl.SCHEME_READ(rows, [HEADER, *keep]), short)
    )


def test_what_was_accepted_is_listed_with_its_size():
    rows = file({"Status": "X", "AVC": 1500.5}, {"Status": "PEN"})
    codes = [HEADER, ["Status", "X", "status", "exited"], ["Status", "Q", "status", "dead"]]
    assert xl.SCHEME_READ(rows, codes, "show=accepted; columns=AVC=ignore")[1:] == [
        ["AVC", "", "ignore", "", 1, 1500.5],
        ["Status", "X", "status", "exited", 1, 8400],
    ]


def test_members_and_codes_may_be_files(tmp_path):
    (tmp_path / "m.csv").write_text("Ref;Sex;DOB;Pension;Status\nW1;F;30.11.1971;8.400,00;R\n")
    (tmp_path / "c.csv").write_text("column,value,field,setting\nStatus,R,status,pensioner\n")
    read = call("SCHEME_READ", "m.csv", "c.csv", folder=tmp_path)
    assert read[1] == ["W1", "F", "1971-11-30", 8400, "pensioner", ""]


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"Status": "PEN"}, IN_PAYMENT),
        ({"Status": "PENS"}, IN_PAYMENT),
        *(
            ({"Status": each}, 0)
            for each in ("No Liability", "Trivial Commutation", "Lump Sum Paid", "Forfeited")
        ),
        (
            {"Status": "PEN", "Spouse %": 50, "Spouse DOB": "1970-01-01", "Marital": "Widowed"},
            IN_PAYMENT,
        ),
        ({"Status": "PEN", "Spouse %": 50, "Spouse date of death": "2020-01-01"}, IN_PAYMENT),
        ({"Status": "Child", "End age": 23}, 0),
    ],
    ids=str,
)
def test_right_by_default(more, expected):
    assert values(file({"NRA": 65} | more)) == [expected]


@pytest.mark.parametrize(
    ("more", "plain"),
    [
        ({"Spouse %": 50, "Spouse's pension": 2100}, {"spouse_fraction": 0.25}),
        ({"Spouse %": 50, "Marital status": "U"}, {"spouse_fraction": 0.5}),
        ({"Spouse %": 50, "Marital status": "Not known"}, {"spouse_fraction": 0.5}),
        ({"Date retired": "2021-12-31", "Guarantee period": 10}, {"guarantee_years": 6}),
        ({"Date retired": "2021-12-31", "Guarantee (months)": 120}, {"guarantee_years": 6}),
        ({"Date retired": "2021-12-31", "Remaining guarantee period": 5}, {"guarantee_years": 5}),
        ({"Date retired": "2021-12-31", "Guarantee": 7}, {"guarantee_years": 7}),
        ({"Guarantee end date": "2031-12-31"}, {"guarantee_years": 6}),
        (
            {"birth_date": "1940-12-31", "NRA": 65, "Guarantee period": 10},
            {"birth_date": "1940-12-31"},
        ),
        ({"NRA": 65, "Guarantee period": 10}, {"NRA": 65, "guarantee_years": 10}),
        (
            {"birth_date": "2008-12-31", "Status": "Child", "End age": 23},
            {"birth_date": "2008-12-31", "Status": "Widow", "term": 6},
        ),
    ],
    ids=str,
)
def test_the_same_as_its_plain_form(more, plain):
    assert values(file(more)) == values(file(plain)) != [None]


def test_the_heading_pension_in_payment_is_a_status():
    assert values(file({"Pension in payment": 8400, "NRA": 65}, without="pension")) == [IN_PAYMENT]


YOUNG, OLD = {"birth_date": "1980-12-31"}, {"birth_date": "1950-12-31"}
CHILD = {"birth_date": "2008-12-31", "Status": "Dependant"}


@pytest.mark.parametrize(
    ("more", "code", "plain"),
    [
        (YOUNG, [None, None, "retirement_age", 65], YOUNG | {"NRA": 65}),
        (YOUNG, ["id", "W1", None, None], YOUNG | {"Status": "Pensioner"}),
        (CHILD, ["id", "W1", "end_age", 23], CHILD | {"term": 6}),
        (OLD | {"Status": "Deferred", "NRA": 65}, ["id", "W1", None, None], OLD),
        (OLD | {"Status": "Deferred", "NRA": 65}, ["Status", "Deferred", None, None], OLD),
        ({"pension": 700, "Frequency": "Monthly"}, ["pension", None, "pension", "monthly"], {}),
        ({"pension": 700, "Frequency": "M"}, ["pension", None, "pension", "per_payment"], {}),
        ({"Status": "Active"}, ["Status", "Active", "status", "pensioner"], {}),
        ({"Exit date": "2001-05-31"}, ["Exit date", None, "ignore", None], {}),
        (
            {"Status": "PEN", "Guarantee period": 10},
            ["Guarantee period", None, "guarantee_years", None],
            {"guarantee_years": 10},
        ),
    ],
    ids=str,
)
def test_asked_once(more, code, plain):
    assert values(file(more)) == [None] and len(questions(file(more))) == 1
    assert not questions(file(more), code)
    assert values(file(more), code) == values(file(plain)) != [None]


def test_a_copy_of_a_row_is_asked_about():
    rows = file({}, {"id": "W1"}, {})
    assert values(rows) == [IN_PAYMENT, None, IN_PAYMENT]
    assert questions(rows) == [["id", "W1", "duplicate", "?", 1, 8400]]
    assert values(rows, ["id", "W1", "duplicate", "drop"]) == [IN_PAYMENT, 0, IN_PAYMENT]
    assert values(rows, keep := [None, None, "duplicate", "keep"]) == [IN_PAYMENT] * 3
    assert column(xl.SCHEME_READ(rows, [HEADER, keep], "show=accepted"), "rows") == [1]


@pytest.mark.parametrize(
    "title",
    [["Members as at 31/12/2023"], ["Census as of December 31, 2023 (final)"], ["As at:", 45291.0]],
)
def test_the_date_in_a_title_is_checked(title):
    rows = [title, *file({})]
    assert values(rows) == [None]
    assert values(rows, [*questions(rows)[0][:2], None, None]) == [IN_PAYMENT]
    assert values([["Members as at 31/12/2025"], *file({})]) == [IN_PAYMENT]


def test_a_pension_at_leaving_is_not_taken_for_today_s():
    heading = "Pension at date of leaving"
    rows = file({heading: 8400, "NRA": 65, "Left": "2010-06-30"}, without="pension")
    told = f"columns={heading}=pension|Left=ignore"
    found = xl.PENSION_VALUE(rows, *RATES, told)
    assert alerts(found) == ["doubtful_member"] and "as_at" in str(found)
    left = ["Left", None, "ignore", None]
    assert values(rows, [heading, None, "pension", None], left) == [None]
    assert values(rows, [heading, None, "pension", "current"], left) == [DEFERRED]
    read = read_members(rows, ON, parts=[heading], dates=["Left"], dated_parts=[heading])
    assert not read.alerts and read.dates["Left"] == np.datetime64("2010-06-30")


def test_a_kept_part_is_revalued_from_its_kept_date():
    heading = "Pension at date of leaving"
    more = {heading: 8400 / 1.02**10, "NRA": 65, "Date left": "31/12/2015", "Status": "Deferred"}
    rows, keep = file(more | {"Old": 0}, without="pension"), [heading, None, "keep", None]

    def on(*part, name=heading):
        benefits = [["column", "revaluation", "as_at"], [name, 0.02, *part]]
        return [xl.PENSION_BASIS(*RATES, None, benefits)]

    today = values(file({"NRA": 65, "revaluation": 0.02}))
    assert values(rows, keep, basis=on("Date left")) == today
    assert values(rows, keep, basis=on(None)) == [None]
    assert values(rows, keep, ["Old", None, "keep", None], basis=on(None, name="Old")) == [None]


def test_a_code_of_0_is_asked_with_the_others():
    assert [row[1] for row in questions(file({"Flag": 1}, {"Flag": 0}))] == [1, 0]


@pytest.mark.parametrize("cause", ["other", "autre", "Maturity", "Expired"])
def test_an_exit_of_another_cause_is_no_death(cause):
    seen = {"entry_date": "2015-01-01", "exit_date": "2016-01-01"}
    rows = file(
        seen | {"Cause of exit": cause}, seen | {"Cause of exit": "death"}, without="pension"
    )
    for records in (rows, xl.SCHEME_READ(rows)):
        deaths = xl.SCHEME_DEATHS(records, "2015-01-01", "2016-12-31")
        assert sum(sum(filter(None, row[1:])) for row in deaths[1:]) == 1


@pytest.mark.parametrize(
    ("title", "heading", "cell", "unit"),
    [
        ("Monthly pensions", "Pension (£000)", 0.7, "monthly"),
        ("Monthly pensions", "Pension (£000)", 8.4, "yearly"),
        ("Monthly pensions in £000", "Pension", 0.7, "monthly"),
        ("Pensions x 1,000", "Monthly pension", 0.7, "thousands"),
        ("", "Amount (£000)", 0.7, "per_payment"),
        ("Weekly pensions", "Pension (£000)", 8.4 / 52, 52_000),
    ],
)
def test_the_answer_on_a_unit_keeps_the_part_that_was_not_in_doubt(title, heading, cell, unit):
    rows = [[title], *file({heading: cell, "Frequency": "Monthly"}, without="pension")]
    assert str(unit) in str(xl.SCHEME_READ(rows, None, "show=questions"))
    assert values(rows, [heading, None, "pension", unit]) == [IN_PAYMENT]


def test_one_who_left_after_the_valuation_date_is_valued():
    gone = {"Status": "Transferred out", "NRA": 65}
    rows = file(gone | {"Exit date": "2026-03-01"}, gone | {"Exit date": ON}, gone)
    assert values(rows) == [DEFERRED, 0, 0]


def test_a_later_death_does_not_bring_back_one_who_had_left():
    dead = {"Status": "Deceased", "Date of death": "2026-03-01"}
    assert values(file(dead | {"Lapse date": "2020-03-01"}, dead)) == [0, IN_PAYMENT]


def test_an_early_retirement_that_is_accepted_is_in_payment():
    more = {"Status": "Deferred", "NRA": 65, "Date retired": "2021-12-31", "lump_sum": 25_000}
    rows, accepted = file(more | {"Guarantee period": 10}), ["question", "early_retirement"]
    assert values(rows, accepted) == values(file({"guarantee_years": 6}))


def test_a_blank_date_of_entry_is_a_past_date_of_retirement():
    retired = {"retirement_date": "2024-01-31"}
    read = read_members(file(retired | {"entry_date": "2020-01-31"}, retired), ON)
    assert read.entry_date.astype(str).tolist() == ["2020-01-31", "2024-01-31"]


def test_a_date_of_joining_to_come_is_not_lost_in_the_other_order_of_day_and_month():
    rows = file({"Date joined": "01/02/2001"}, {"Date joined": "25/06/2030"})
    assert [row[0] for row in questions(rows)] == ["Date joined"]


def test_a_code_replaces_a_rating_factor():
    codes = [HEADER, ["Region", None, "keep"], ["id", "W2", "Region", "South"]]
    rows = file({"Region": "North"}, {"Region": "North"})
    read = read_members(rows, ON, factors=["Region"], codes=codes)
    assert read.factors["Region"].tolist() == ["north", "south"]


def test_m_alone_under_a_spanish_heading_may_be_either_sex():
    rows = file({"Sexo": "M"}, without="sex")
    assert "sex_codes=H|M" in refusal("PENSION_VALUE", rows, *RATES)
    assert round(xl.PENSION_VALUE(rows, *RATES, "sex_codes=H|M")[1][1]) == IN_PAYMENT


def test_a_life_that_has_died_on_one_row_is_not_valued_in_silence_on_another():
    rows = file({"death_date": "2024-03-01"}, {"id": "W1", "pension": 100}, {})
    assert values(rows) == [0, None, IN_PAYMENT]
    assert values(rows, ["question", "earlier_death", "status", "dead"]) == [0, 0, IN_PAYMENT]

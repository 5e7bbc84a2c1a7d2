"""Whatever its headings, an extract is settled in two rounds. A stored codes table still opens."""

import pytest

from mortxl.reading.people.header import holds_people
from tests.reading.people.test_codes import HEADER, IN_PAYMENT, RATES, file, questions, values
from tests.support import ROOT, refusal, xl

EXTRACT = [
    ["PART_ID", "SX", "DT_BTH", "ST", "NRA", "AMT_X", "FOP", "AVC", "BAND"],
    ["A1", "F", "30/11/1971", "PN", 65, 700, "SLA", 1200.5, "a"],
    ["0002", "M", "31/31/1951", "PN", 65, 700, "JS50", None, "b"],
    ["A3", "F", "30/11/1971", "DF", None, 700, "SLA", None, "a"],
    ["A4", "F", "30/11/1951", "DF", 65, 700, "SLA", None, "a"],
    ["A5", "M", "30/11/1952", "DF", 65, 700, "SLA", None, "a"],
    ["A6", "F", "31/12/2008", "WD", None, 700, "SLA", None, "a"],
    ["A7", "M", "31/12/2010", "WD", None, 700, "SLA", None, "a"],
    ["0008", "F", "31/12/2004", "WD", None, 700, "SLA", None, "a"],
    ["A1", "F", "30/11/1971", "PN", 65, 700, "SLA", 1200.5, "a"],
]
PLAIN = file(
    *(
        {"status": "pensioner", "increase": 0.02, "revaluation": 0} | each
        for each in (
            {},
            {"sex": "M", "birth_date": "1951-03-31", "spouse_fraction": 0.5, "guarantee_years": 5},
            {"status": "deferred", "retirement_age": 60},
            {"birth_date": "1951-11-30"},
            {"sex": "M", "birth_date": "1952-11-30"},
            {"birth_date": "2008-12-31", "term": 6},
            {"sex": "M", "birth_date": "2010-12-31", "term": 8},
            {"birth_date": "2004-12-31"},
            {"status": "exited"},
        )
    )
)
FROZEN = [
    line.split(",")[:4]
    for line in (ROOT / "tests/excel/formats/codes_v1.csv").read_text().splitlines()
]
LEVEL = [None, None, "revaluation", 0]


def test_a_stored_codes_table_keeps_its_meaning():
    assert values(EXTRACT, *FROZEN[1:], LEVEL) == values(PLAIN)
    assert None not in values(PLAIN)
    path, asking = str(ROOT / "tests/excel/formats/codes_v1.csv"), "valuation_date=2025-12-31"
    assert xl.SCHEME_READ(EXTRACT, path, asking) == xl.SCHEME_READ(EXTRACT, FROZEN, asking)


def test_the_first_round_has_every_column_and_its_values():
    asked = [tuple(row[:3]) for row in questions(EXTRACT)]
    assert asked[:3] == [("?", "", name) for name in ("sex", "birth_date", "pension")]
    assert {row[:2] for row in asked} >= {
        *((name, "") for name in ("DT_BTH", "AMT_X", "AVC")),
        *(("SX", each) for each in "MF"),
        *(("ST", each) for each in ("PN", "DF", "WD")),
        *(("FOP", each) for each in ("SLA", "JS50")),
    }
    assert "No column is known to hold sex" in refusal("SCHEME_READ", EXTRACT)


def test_the_second_round_has_all_the_rest_and_each_shared_cause_once():
    asked = [[*row[:3], row[4]] for row in questions(EXTRACT, *FROZEN[1:12])]
    assert [row for row in asked if row[0] != "id"] == [
        ["question", "child", "?", 3],
        ["question", "late_retirement", "?", 2],
    ]
    named = {row[1] for row in asked if row[0] == "id"}
    assert named == {"A1", "0002", "A3", "A4", "A5", "A6", "A7", "0008"}
    assert questions(EXTRACT, *FROZEN[1:]) == []


def test_the_table_that_comes_back_holds_the_answers():
    options = "valuation_date=2025-12-31; show="
    table = xl.SCHEME_READ(
        EXTRACT, [HEADER, *FROZEN[3:12]], f"{options}codes; columns=SX=sex|DT_BTH=birth_date"
    )
    left = xl.SCHEME_READ(EXTRACT, FROZEN[:12], f"{options}questions")
    assert [row[:4] for row in table[:12]] == FROZEN[:12] and table[12:] == left[1:]
    assert xl.SCHEME_READ(EXTRACT, table, f"{options}questions") == left


def test_an_accepted_cause_is_listed_with_its_size():
    listed = xl.SCHEME_READ(EXTRACT, FROZEN, "show=accepted; valuation_date=2025-12-31")
    assert ["question", "late_retirement", "", "", 2, 16_800] in listed


def test_a_late_pension_that_is_given_by_id_is_not_asked_again():
    rows = file({"birth_date": "1950-12-31", "Status": "Deferred", "NRA": 65, "pension": 1})
    assert values(rows, ["id", "W1", "pension", 8400]) == values(file({"birth_date": "1950-12-31"}))


def test_a_value_with_a_field_and_no_setting_stands_for_itself():
    rows = file({"VA": 50}, {"VA": 65})
    codes = [["VA", age, "retirement_age", None] for age in (50, 65)]
    assert values(rows, *codes) == values(file({"NRA": 50}, {"NRA": 65}))


def test_blanks_that_many_share_are_answered_once():
    rows = file({"pension": None}, {"pension": None}, {})
    assert questions(rows)[0][:5] == ["question", "no_pension", "pension", "?", 2]
    assert values(rows, ["question", "no_pension", "status", "exited"]) == [0, 0, IN_PAYMENT]


def test_a_total_that_differs_from_the_kept_parts_is_asked_before_the_valuation():
    rows = file(*({"Old": 400.5, "New": new} for new in (7999.5, 7999.5, 5000)))
    keep = ["Old", None, "keep", None], ["New", None, "keep", None]
    assert [row[:2] for row in questions(rows, *keep)] == [["id", "W3"]]


def test_an_order_of_day_and_month_is_asked_beside_the_rest():
    asked = questions(file({"birth_date": "01/02/1950", "Status": "X"}))
    assert [row[0] for row in asked] == ["birth_date", "Status"]


@pytest.mark.parametrize(("heading", "is_taken"), [("PART_ID", True), ("XQ", False)])
def test_a_column_that_may_be_the_id_is_taken_or_asked(heading, is_taken):
    rows = file(*({heading: f"A{at}"} for at in range(40)), without="id")
    assert [row[:2] for row in questions(rows)] == [[heading, ""]] * (not is_taken)
    read = xl.SCHEME_READ(rows, [HEADER, *[[heading, None, "id", None]] * (not is_taken)])
    assert [row[-2] for row in read[1:]] == [f"A{at}" for at in range(40)]


def test_two_columns_of_one_field_fill_each_other():
    period = {"guarantee_period": 10, "NRD": "2036-11-30"}
    rows = file(period | {"BCD": "2021-12-31"}, period)
    plain = file({"guarantee_years": 6}, {"guarantee_years": 10, "NRA": 65})
    normal = ["NRD", None, "retirement_date", None]
    assert values(rows, normal) == [None, values(plain)[1]]
    assert sorted(row[:4] for row in questions(rows, normal)) == [
        [name, "", "retirement_date", "?"] for name in ("BCD", "NRD")
    ]
    actual, other = ([name, None, "retirement_date", "first"] for name in ("BCD", "NRD"))
    assert values(rows, normal, actual) == values(plain)
    assert values(rows, normal, other)[0] == values(file(period))[0]
    assert values(rows, actual, other)[0] is None
    rows = file({"A": 700, "B": 0}, {"A": None, "B": 8400}, without="pension")
    told = ["A", None, "pension", "monthly"], ["B", None, "pension", "yearly"]
    assert values(rows, *told) == [IN_PAYMENT] * 2
    rows[1][-1] = 100
    assert values(rows, *told) == [None, IN_PAYMENT]
    assert [row[:4] for row in questions(rows, *told)] == [[n, "", "pension", "?"] for n in "AB"]
    for setting in ("first", "monthly first"):
        assert values(rows, *told, ["A", None, "pension", setting]) == [IN_PAYMENT] * 2


def test_cents_show_an_amount_whatever_its_heading():
    rows = file({"PRE97_DOL": "2,351.80"}, without="pension")
    assert ["PRE97_DOL", "", "?", "", 1, 2351.8] in questions(rows)
    assert questions(rows, ["PRE97_DOL", None, "keep", None]) == []


def test_a_date_in_eight_digits_is_no_amount():
    assert questions(file({"XQ": "19950406"})) == [["XQ", "", "?", "", 1, 8400]]


def test_an_amount_beside_a_monthly_one_is_asked_for_its_period():
    rows = file({"MTH_BEN": 300.5, "ACCD": 399.5}, without="pension")
    keep = ["MTH_BEN", None, "keep", None], ["ACCD", None, "keep", None]
    assert [row[:4] for row in questions(rows, *keep)] == [["ACCD", "", "keep", "?"]]
    basis = [xl.PENSION_BASIS(*RATES, None, [["column"], ["MTH_BEN"], ["ACCD"]])]
    assert values(rows, *keep, basis=basis) == [None]
    assert values(rows, *keep, ["ACCD", None, "keep", "monthly"], basis=basis) == [IN_PAYMENT]


@pytest.mark.parametrize(
    ("title", "heading", "cell", "unit"),
    [("", "Main", 100, 84), ("", "Main NRD", "$700", "monthly"), ("In £000", "Main", 7, 1200)],
)
def test_a_kept_part_keeps_its_unit_however_small_it_is(title, heading, cell, unit):
    rows = [[title], *file({heading: cell}, without="pension")]
    basis = [xl.PENSION_BASIS(*RATES, None, [["column"], [heading]])]
    assert values(rows, [heading, None, "keep", unit], basis=basis) == [IN_PAYMENT]
    assert not title or values(rows, [heading, None, "keep", None], basis=basis) == [None]


@pytest.mark.parametrize(
    "more",
    [{"Mar Cd": "S"}, {"Code": "D"}, {"Plan xq": "B"}, {"Ann Start Dt": "2020-01-31"}],
    ids=str,
)
def test_a_code_or_a_start_does_not_pass_for_a_label(more):
    assert [row[0] for row in questions(file(more, more, more))] == [*more]


def test_an_unknown_word_above_a_heading_is_no_part_of_it():
    rows = file({})
    assert values([["Details", None, "Details", None], *rows]) == [IN_PAYMENT]


def test_a_cause_stays_accepted_when_only_the_valuation_meets_it():
    rows = [["As at 30/09/2025"], *file({"birth_date": "1958-11-30", "Status": "DEF", "NRA": 65})]
    assert values(rows) == [None]
    plain = values(file({"birth_date": "1958-11-30"}))
    assert values(rows, ["question", "late_retirement", None, None]) == plain


def test_members_are_known_by_their_cells_and_a_series_of_dates_is_not():
    days = [f"{day}/01/1950" for day in range(1, 31)]
    assert holds_people([["SX", "DT_BTH"], *(["MF"[at % 2], day] for at, day in enumerate(days))])
    assert not holds_people([["Date", "1 Yr"], *([day, 0.04] for day in days)])


def test_a_flag_of_death_is_no_status_once_the_rows_are_read():
    assert values(file({"Deceased": "N", "Date left": "2001-05-31"})) == [None]


def test_a_fault_is_not_answered_by_a_value_that_sound_rows_have_too():
    alive = {"entry_date": "2015-01-01", "Status": "Alive"}
    died = alive | {"Date of death": "2016-06-30"}
    rows = file(alive, died, died, without="pension")
    assert [row[:2] for row in questions(rows)] == [["id", "W2"], ["id", "W3"]]


def test_an_empty_status_does_not_make_every_exit_a_living_one():
    rows = file({"entry_date": "2015-01-01", "exit_date": "2016-01-01", "status": None})
    assert "Nothing says who died" in refusal("SCHEME_DEATHS", rows, "2015-01-01", "2016-12-31")


def test_whole_amounts_are_no_labels_and_references_are_no_amounts():
    rows = file(*({"PLAN_COMP": 66_000 + at, "XQ": f"000120{at}"} for at in range(3)))
    asked = {row[0]: row[5] for row in questions(rows)}
    assert asked["PLAN_COMP"] == 198_003 and asked["XQ"] % 8400 == 0


def test_several_sections_are_asked_about_and_one_is_a_label():
    rows = file({"Section": "STF"}, {"Section": "WKS"})
    assert [row[1] for row in questions(rows)] == ["STF", "WKS"]
    assert questions(rows[:2]) == []


def test_a_guarantee_is_not_undated_while_the_date_of_retirement_is_in_question():
    paid = {"Status": "Pensioner", "guarantee_period": 10}
    rows = file(paid | {"NRD": "2036-11-30", "BCD": "2021-12-31"}, paid)
    normal = ["NRD", None, "retirement_date", None]
    assert [row[:2] for row in questions(rows)] == [["BCD", ""], ["id", "W2"]]
    assert [row[:2] for row in questions(rows, normal)] == [["NRD", ""], ["BCD", ""], ["id", "W2"]]
    assert [row[:2] for row in questions(rows, [*normal[:3], "first"])] == [
        ["question", "undated_guarantee"],
        ["id", "W1"],
        ["id", "W2"],
    ]

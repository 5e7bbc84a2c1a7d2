"""An alert follows a figure to its last cell, withholds its value, and ends once accepted."""

import re
from dataclasses import replace

import numpy as np
import pytest

import mortxl
from mortxl.api.arguments import Rows
from mortxl.core.alerts import CODES, Alert, alerts_in, joined
from mortxl.excel import CellError, call
from mortxl.excel.registry import functions
from mortxl.hosts.office_file import unpack
from mortxl.reading.tables.grid import table_from_grid
from mortxl.workbooks.templates import TEMPLATES, shipped
from tests.excel.examples import arguments_of
from tests.manual.test_tutorial import finished
from tests.support import ROOT, alerts, changed, example, refusal, xl

ALERT = Alert("high_interest", "Something is wrong.")


SHOWN = {"PENSION_BASIS", "PENSION_RATES", "MORT_FAN", "MORT_PATHS"}
WITHHELD = {name for name, f in functions().items() if f.task in ("Value", "Risk")} - SHOWN


def with_alert(cells):
    """A fit, matrix or table, as it is written with an alert."""
    if str(cells[0][0]).startswith("mortxl fit"):
        return [*cells, ["alert", str(ALERT)]]
    return changed(cells, 0, 0, f"{cells[0][0]} {ALERT}")


def numbers(cells):
    return sorted(cell for row in cells for cell in row if isinstance(cell, float))


@pytest.mark.parametrize("as_range", [False, True])
@pytest.mark.parametrize(
    "name", sorted(set(functions()) - {"MORT_HELP", "MORT_GET", "CLOSURE_NOTE"})
)
def test_an_alert_in_any_argument_withholds_the_value_or_is_shown(name, as_range, example_folder):
    function = functions()[name]
    arguments = arguments_of(function, example_folder)
    arguments += [None] * (len(function.arguments) - len(arguments))
    for at, parameter in enumerate(function.positional if as_range else ()):
        if (parameter.takes_each or Rows in parameter.classes) and isinstance(
            arguments[at], int | float
        ):
            arguments[at] = [[arguments[at]]] * 2
    plain = call(function.name, *arguments, folder=example_folder)
    assert not alerts(plain)
    for at, argument in enumerate(arguments[: len(function.positional)]):
        if not (isinstance(argument, list) and isinstance(argument[0][0], str)):
            # A number can only bring an alert by being withheld itself.
            given = [*arguments[:at], [[CellError("#VALUE!"), str(ALERT)]], *arguments[at + 1 :]]
            assert refusal(name, *given, folder=example_folder).startswith(str(ALERT))
            continue
        given = [*arguments[:at], with_alert(argument), *arguments[at + 1 :]]
        cells = call(function.name, *given, folder=example_folder)
        assert alerts(cells) == ["high_interest"], at
        if name in WITHHELD:
            assert cells[0][0] == CellError("#VALUE!") and not numbers(cells)
            assert cells[0][1].startswith(str(ALERT)) and "accept=high_interest" in cells[0][1]
        elif not str(cells[0][0]).startswith("mortxl fit"):  # it counts its own rows
            assert numbers(cells) == numbers(plain)
        if function.options:
            given[-1] = f"{given[-1] or ''}; accept=high_interest"
            cells = call(function.name, *given, folder=example_folder)
            assert not alerts(cells)
            assert str(cells[0][0]).startswith("mortxl fit") or numbers(cells) == numbers(plain)


def test_each_kind_of_result_shows_it_where_the_design_says():
    fit = with_alert(example("Fit"))
    forecast = xl.LC_FORECAST(fit, 2085)
    assert forecast == changed(example("Forecast"), 0, 0, f"qx {ALERT}")
    table = xl.COHORT_QX(forecast, 1960)
    assert table == changed(example("Table"), 0, 0, f"age {ALERT}")
    assert xl.MORT_GET(table, "alert") == [[str(ALERT)]]
    assert xl.MORT_GET(fit, "deviance") == xl.MORT_GET(example("Fit"), "deviance")
    assert xl.MORT_REVIEW(table)[1][:2] == ["alert", str(ALERT)]


def test_an_alert_on_some_ages_withholds_only_those():
    def annuity(ages, more=""):
        return call(
            "ANNUITY_DUE", example("Forecast"), ages, 0.03, None, None, None, "year=2025" + more
        )

    [[young, old, middle]] = annuity([65, 105, 80])
    assert [[young, middle]] == annuity([65, 80]) and old.cause.startswith("Alert: [heavy_closure]")
    assert numbers(annuity([65, 105, 80], "; accept=heavy_closure"))[1:] == [middle, young]


def test_an_alert_on_some_members_withholds_their_rows_and_every_total():
    members = [["id", "sex", "birth_date", "pension", "status"]]
    members += [[name, "M", "1950-01-01", 1.0, status] for name, status in ("aP", "bP", "cP")]
    members[1][4] = members[3][4] = "Pensioner"
    members[2][4] = "Pensioner - suspended"
    given = members, example("Table"), example("Table"), 0.03, "2025-01-01"
    _, first, second, third = xl.PENSION_VALUE(*given)
    assert first[1] == third[1] == xl.PENSION_VALUE(members[:2], *given[1:])[1][1]
    assert "columns=Notes=ignore" in refusal("PENSION_VALUE", *given, "accept=doubtful_member")
    assert second[1] == CellError("#VALUE!") and second[2].startswith("Alert: [doubtful_member]")
    for name in ("PENSION_CASHFLOWS", "PENSION_SENSITIVITY"):
        assert refusal(name, *given).startswith("Alert: [doubtful_member]")


def test_a_lone_zero_from_calc_may_be_a_blank():
    def annuity(interest, *more):
        return call("ANNUITY_DUE", example("Table"), 65, interest, *more, blanks_as_zero=True)

    assert alerts(annuity(0.0)) == alerts(annuity(0.03, 0.0)) == ["blank_or_zero"]
    assert annuity("0") == xl.ANNUITY_DUE(example("Table"), 65, 0)
    assert annuity(0.03, None, 0.0) == xl.ANNUITY_DUE(example("Table"), 65, 0.03)


def test_an_accepted_alert_goes_no_further_and_is_listed():
    fit = xl.LC_FIT(with_alert(example("Deaths")), example("Exposure"), "accept=High_Interest")
    summary = xl.ANNUITY_SIMULATE(fit, 65, 0.03, "paths=10")
    assert not alerts(fit) and not alerts(summary)
    assert xl.MORT_GET(fit, "accept") == xl.MORT_GET(summary, "accept") == [["high_interest"]]
    assert xl.LC_FORECAST(fit, 2085) == example("Forecast")
    assert "Did you mean high_interest?" in refusal("LC_FORECAST", fit, 2085, "accept=hi_interest")


def test_python_holds_it_in_results_and_raises_for_a_number():
    table = replace(table_from_grid(example("Table")), alerts=(ALERT,))
    lighter = mortxl.adjust(table, percent=0.9)
    assert lighter.alerts == (ALERT,)
    with pytest.raises(mortxl.AlertError, match="Something is wrong"):
        mortxl.annuity_due(lighter, 65, 0.03)
    read = mortxl.accept(lighter, "high_interest")
    assert (read.alerts, read.accepted) == ((), ("high_interest",))
    assert np.array_equal(
        mortxl.annuity_due(read, 65, 0.03),
        mortxl.annuity_due(replace(lighter, alerts=()), 65, 0.03),
    )


def test_a_cell_keeps_every_code_however_long_the_texts():
    many = [Alert(f"code_{n}", "Words. " * 30) for n in range(6)]
    text = joined(many, 250)
    assert len(text) <= 250
    assert [each.code for each in alerts_in(text)] == [each.code for each in many]


def test_the_manual_explains_each_code():
    page = (ROOT / "docs/alerts.md").read_text("utf-8")
    assert sorted(re.findall(r"(?m)^- \*\*`(\w+)`", page)) == sorted(CODES)


def test_a_full_cell_keeps_the_first_alerts_suggested_fix():
    first = Alert("rising_rates", "Rates rise. " * 15 + "Fit again with cohort_fit=residual.")
    others = [Alert(code, "Words. " * 20) for code in ("falling_tail", "heavy_closure")]
    text = joined([first, *others], 250)
    assert len(text) <= 250 and "Rates rise" in text and "cohort_fit=residual." in text
    assert [each.text for each in alerts_in(text)[1:]] == [CODES[each.code] for each in others]


@pytest.mark.parametrize("name", TEMPLATES)
def test_a_templates_example_has_none(name):
    assert not alerts(unpack(shipped(name)))


def test_the_tutorial_has_none():
    assert not alerts(finished().blocks)

"""What a Summary says: its alerts, their ways out, and the figures of its further inputs."""

import re
from dataclasses import replace

import pytest

from mortxl.core.errors import MortxlError
from mortxl.hosts.office_file import unpack
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates import TEMPLATES, samples
from mortxl.workbooks.templates.building import build, example
from tests.support import IN_CI, alerts, need, one, xl
from tests.workbooks.test_papers import data

QUICK = {"longevity_capital": "Paths=200; Refits=100; ", "model_risk": "Models=LC|CBD; "}


def shown(book):
    return set(re.findall(r"Alert: \[(\w+)\]", book.names["Problem"].cells[0][0]))


@pytest.mark.parametrize("name", TEMPLATES)
def test_an_alert_on_the_last_figure_withholds_the_workbook_until_it_is_accepted(name):
    if name not in ("cbd", "pension_scheme"):
        need(IN_CI, "is slow: set CI=true")
    inputs = QUICK.get(name, "") + ("Discount rate" if name == "year_end" else "Interest") + "=30%"
    if name == "model_risk":  # a comparison is shown with its alert
        assert shown(build(name, None, inputs)) == {"high_interest"}
    else:
        with pytest.raises(MortxlError, match=r"Alert: .high_interest.*accept=high_interest"):
            build(name, None, inputs)
    assert build(name, None, inputs + "; Accept=high_interest").names["Problem"].cells == [[""]]


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("lee_carter", "To age=80"),
        ("annuity_factors", "Discount rate=30%"),
        ("longevity_capital", "To age=80"),
    ],
)
def test_every_alert_that_any_formula_raises_is_named(name, inputs):
    if name != "lee_carter":
        need(IN_CI, "is slow: set CI=true")
    with pytest.raises(MortxlError, match=r"^Alert: ") as withheld:
        build(name, None, QUICK.get(name, "") + inputs)
    codes = alerts(str(withheld.value))
    accepted = build(name, None, f"{QUICK.get(name, '')}{inputs}; Accept={'|'.join(codes)}")
    assert not shown(accepted)


@pytest.mark.parametrize("name", ["annuity_factors", "pension_scheme", "year_end"])
def test_swapped_sexes_are_told(name):
    need(IN_CI, "is slow: set CI=true")
    given = example(name)
    swapped = dict(zip(given.populations, reversed(given.populations.values()), strict=True))
    with pytest.raises(MortxlError, match="sexes_swapped"):
        build(name, replace(given, populations=swapped))


def test_a_cohort_model_is_fitted_in_two_stages_unless_asked_and_then_has_its_alert():
    need(IN_CI, "is slow: set CI=true")
    italy, inputs = data("italy", "male", "female"), "Sex=female; Models=LC|M7"
    assert not shown(build("model_risk", italy, inputs))
    joint = build("model_risk", italy, f"{inputs}; Cohort fit=joint")
    assert joint.names["Problem"].cells[0][0].startswith("M7: Alert: [rising_rates]")


def test_an_option_with_no_input_goes_to_the_further_options():
    book = build("cbd", None, "long_term=1.5%")
    assert book.names["MoreForecastOptions"].cells == [["long_term=1.5%"]]
    forecast = xl.CBD_FORECAST(book.names["Fit"].cells, 2070, "long_term=1.5%")
    factor = one(xl.ANNUITY_DUE(forecast, 60, 0.03, None, None, 1, "year=2008"))
    assert book.names["Results"].cells[1][3] == pytest.approx(factor, rel=1e-12)
    with pytest.raises(MortxlError, match="no input 'long_trem'"):
        build("cbd", None, "long_trem=1.5%")


def test_a_factor_in_arrears_with_a_guarantee_and_a_spouse():
    names = build("annuity_factors", None, "Timing=arrears; Guarantee=5; Spouse pension=50%").names
    men, women = names["MaleBasis"].cells, names["FemaleBasis"].cells
    terms, expected = (0.03, None, None, 12), []
    for own, other, age in ((men, women, 57), (women, men, 63)):
        member = xl.ANNUITY_IMMEDIATE(own, 60, *terms, "year=2008; guarantee=5")
        options = "year=2008; timing=arrears; status=reversionary"
        spouse = xl.ANNUITY_JOINT(own, 60, other, age, *terms, options)
        expected.append(one(member) + one(spouse) / 2)
    assert names["Results"].cells[1][:3] == pytest.approx([60, *expected], rel=1e-12)


@pytest.mark.parametrize("count", [80, 5000])
def test_a_year_ends_steps_lead_from_one_valuation_to_the_other(count):
    if count > 80:
        need(IN_CI, "is slow: set CI=true")
    given = samples.year_end(count)
    names = build("year_end", given, "Benefits paid=250000").names
    files = (
        xl.PENSION_VALUE(*(names[y + n].cells for n in ("Members", "Basis"))) for y in ("Old", "")
    )
    totals = [sum(row[1] for row in values[1:]) for values in files]
    opening, *steps, closing = (row[1] for row in names["Steps"].cells[1:])
    assert [opening, closing] == pytest.approx(totals) and steps[2] == -250_000
    assert opening + sum(steps) == pytest.approx(closing)
    for at in (2, 3, 4):  # the obligation, the assets and the surplus
        *moves, end = (row[at] or 0 for row in names["Reconciliation"].cells[1:])
        assert sum(moves) == pytest.approx(end)
    assert sum(row[4] for row in names["Results"].cells[1:-1]) == pytest.approx(closing)


def test_an_option_fills_its_input_of_another_label_and_is_refused_twice_by_that_label():
    names = build("pension_scheme", None, "growth=3%").names
    assert names["GrowthUsed"].value == 0.03 and names["MoreValuationOptions"].value == ""
    with pytest.raises(MortxlError, match="Fixed increases is given twice, once as growth"):
        build("year_end", None, "Fixed increases=2%; growth=3%")


def test_both_base_tables_are_of_the_base_year_where_one_sex_has_later_data():
    given = example("pension_scheme")
    men, women = given.populations.values()
    women = Population(women.deaths.select((16, 100), (1968, 2000)))
    given = replace(given, populations={"male": men, "female": women}, is_example=False)
    names = build("pension_scheme", given).names
    assert names["BaseYearUsed"].value == 2000
    assert dict(names["MaleTable"].cells)[65] == men.deaths.to_frame().loc[65, 2000]


def test_a_base_table_with_a_third_column_is_still_improved():
    given, plain = example("pension_scheme"), build("pension_scheme").names
    header, *rows = plain["MaleTable"].cells
    wide = [[*header, "lx"], *([*row, 1000.0] for row in rows)]
    given = replace(given, pasted=given.pasted | {"MaleTable": ("A life table", wide)})
    names = build("pension_scheme", given, "Base year=2007").names
    assert names["MaleBasis"].cells == plain["MaleBasis"].cells


@pytest.mark.parametrize(
    ("name", "shown"), [("lee_carter", "Observed"), ("annuity_factors", "MaleBasis")]
)
def test_observed_rates_are_the_same_from_initial_exposure(name, shown):
    central = samples.counts(*example(name).populations)
    initial = {
        sex: replace(
            p, exposure=replace(p.exposure, values=p.exposure.values + p.deaths.values / 2)
        )
        for sex, p in central.populations.items()
    }
    expected = build(name, central).names[shown].cells[-1][1]
    book = build(name, replace(central, populations=initial), "exposure_type=initial")
    assert book.names[shown].cells[-1][1] == pytest.approx(expected)


def test_the_hedges_index_follows_the_further_options_of_the_basis():
    inputs = QUICK["longevity_capital"] + "drift_error=false"
    names = build("longevity_capital", None, inputs).names
    options = "paths=200; year=2035; show=paths; drift_error=false"
    assert names["Index"].cells == [
        pytest.approx(row) for row in xl.MORT_FAN(names["MaleFit"].cells, 2035, 80, options)
    ]


def test_a_long_curve_is_named_whole_and_a_wide_one_refused():
    given = samples.year_end(20)
    curve = [["term", "rate"], *([month / 12, 0.04] for month in range(1, 601))]
    book = build("year_end", replace(given, pasted=given.pasted | {"Curve": ("c.csv", curve)}))
    assert b"Curves!$A$6:$B$606<" in unpack(book.to_bytes())["xl/workbook.xml"]
    wide = [[*row, row[1]] for row in curve]
    with pytest.raises(MortxlError, match=r"c\.csv has over 2 columns"):
        build("year_end", replace(given, pasted=given.pasted | {"Curve": ("c.csv", wide)}))

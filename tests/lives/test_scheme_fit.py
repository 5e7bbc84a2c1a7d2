"""SCHEME_FIT against statsmodels on single days, and valuations against the known truth."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

import mortxl
from mortxl.models.misestimation import misestimation_sd
from mortxl.pensions.values import pension_value
from mortxl.reading.people.members import read_members
from tests.lives.books import FACTORS, PERIOD, VALUATION, YEAR, Book, reference_force, references
from tests.support import ROOT, alerts, changed, example, refusal, xl

BOOK, RATES = Book(6000, 1), references()
ON = 0.03, VALUATION, "frequency=1"


@cache
def block():
    return xl.SCHEME_FIT(BOOK.records, *RATES, *PERIOD, FACTORS)


def values(members, *rates):
    return np.array([row[1] for row in xl.PENSION_VALUE(members, *rates, *ON)[1:]])


def with_column(rows, heading, cells):
    return [[*row, cell] for row, cell in zip(rows, [heading, *cells], strict=False)]


def ratios(*arguments):
    return {row[1]: row[5] for row in xl.SCHEME_AE(*arguments) if row[0] == "lives"}


def days_at_risk(book):
    """A row for each day that each life was seen, with its whole years of age and duration."""
    days = np.arange("2010-01-01", "2020-01-01", dtype="M8[D]")
    life, at = np.nonzero((days >= book.entry[:, None]) & (days <= book.death[:, None]))

    def parts(dates):
        dates = pd.DatetimeIndex(dates)
        return dates.year.to_numpy(), (100 * dates.month + dates.day).to_numpy()

    year, day = (each[at] for each in parts(days))
    born, entered = ([each[life] for each in parts(dates)] for dates in (book.born, book.entry))
    age, duration = (year - then - (day < date) for then, date in (born, entered))
    has_leap_day = (born[0] + age + (born[1] > 229)) % 4 == 0
    force = reference_force(book.female[life], age)
    columns = {"female": book.female[life], "age": age, "region": book.region[life]}
    columns |= {"size": np.digitize(book.pension, [5000, 15000])[life]}
    columns |= {"duration": np.digitize(duration, [1, 3]), "died": days[at] == book.death[life]}
    return pd.DataFrame(columns | {"expected": force / (365 + has_leap_day)})


def test_effects_and_errors_are_statsmodels():
    book = Book(900, 2)
    cells = days_at_risk(book).groupby(["female", "age", "region", "size", "duration"]).sum()
    cells = cells.reset_index()
    fit = mortxl.fit_scheme(book.records, *RATES, *PERIOD, FACTORS, min_deaths=1)
    found = fit.to_frame().query("se > 0")
    u = np.clip((cells.age - 50) / 55, 0, 1)
    h = (1 + 2 * u) * (1 - u) ** 2
    regions = [["east", "north", "south"].index(each) for each in found.level[4:6]]
    design = [weight * (cells.female == sex) for weight in (h, 1 - h) for sex in (0, 1)]
    design += [h * (cells.region == each) for each in regions]
    design += [h * (cells["size"] == each) for each in (1, 2)]
    design += [1.0 * (cells.duration == each) for each in (0, 1)]
    family, offset = sm.families.Poisson(), np.log(cells.expected)
    glm = sm.GLM(cells.died, np.transpose(design), family, offset=offset).fit(tol=1e-13)
    assert found.effect.to_numpy() == approx(glm.params.to_numpy(), abs=1e-8)
    assert found.se.to_numpy() == approx(glm.bse.to_numpy(), abs=1e-8)
    assert fit.statistics["deviance"] == approx(glm.deviance, rel=1e-10)


def test_a_level_alone_is_actual_over_expected():
    fit = mortxl.fit_scheme(BOOK.records, *RATES, *PERIOD, fade=False)
    found = ratios([row[:5] + row[6:] for row in BOOK.records], *RATES, *PERIOD)
    assert fit.effects["multiple"] == approx([found["male"], found["female"]], rel=1e-12)


def test_the_fit_expects_its_own_deaths_in_every_group():
    flat = xl.SCHEME_FIT(BOOK.records, *RATES, *PERIOD, FACTORS, "fade=false")
    found = ratios(BOOK.records, flat, flat, *PERIOD, f"by={FACTORS}")
    assert len(found) == 12 and [*found.values()] == approx([1] * 12, rel=1e-9)


def test_a_group_has_the_ratio_of_its_own_records():
    found = ratios(BOOK.records, *RATES, *PERIOD, "by=Region|year")
    plain = [row[:5] + row[6:] for row in BOOK.records]
    north = [row for row, own in zip(plain, BOOK.records, strict=True) if own[5][0] in "RN"]
    assert found["Region north"] == approx(ratios(north, *RATES, *PERIOD)["all"])
    assert found["year 2014"] == approx(ratios(plain, *RATES, "2014-01-01", "2014-12-31")["all"])


def test_with_the_true_effects_each_member_has_her_true_value():
    fit = mortxl.fit_scheme(BOOK.records, *RATES, *PERIOD, FACTORS)
    true = [0.15, 0.05, 0.03, 0.03, 0, 0.25, -0.15, 0, -0.25, -0.55, -0.45, -0.15, 0]
    fit = replace(fit, rating=replace(fit.rating, effects=np.array(true)))
    # Payments fall on birthdays, so that how deaths spread within a year of age does not matter.
    book = Book(400, 4)
    book.born = book.born.astype("M8[Y]").astype("M8[D]")
    since = (np.datetime64(VALUATION) - book.entry).astype(int) / YEAR
    book.age = 50 - book.born.astype("M8[Y]").astype(int) - since
    found = mortxl.pension_value(book.members, fit, fit, 0.03, VALUATION, frequency=1).values
    assert found == approx(book.values, rel=1e-4)
    # Between birthdays the truth has a constant force, and the valuation spreads deaths evenly.
    found = mortxl.pension_value(BOOK.members, fit, fit, 0.03, VALUATION, frequency=1).total
    assert found == approx(BOOK.values.sum(), rel=1e-3)


def test_the_block_goes_wherever_rates_go():
    members, fit = BOOK.members[:40], mortxl.fit_scheme(BOOK.records, *RATES, *PERIOD, FACTORS)
    expected = mortxl.pension_value(members, fit, fit, 0.03, VALUATION, frequency=1).values
    assert values(members, block(), block()) == approx(expected, rel=1e-13)
    basis = xl.PENSION_BASIS(block(), block(), 0.03, VALUATION, None, None, "frequency=1")
    assert [row[1] for row in xl.PENSION_VALUE(members, basis)[1:]] == approx(expected, rel=1e-13)
    shock = mortxl.shock_annuities(fit, members, 0.03, fit, valuation_date=VALUATION, frequency=1)
    assert shock["central"] == approx(expected.sum())
    assert "male_rates" in refusal("ANNUITY_DUE", block(), 65, 0.03)


def test_a_lifes_rows_are_banded_together():
    header, row = BOOK.members[0], [*BOOK.members[1][:4], 16000.0, "North"]
    half = [*row[:4], 9000.0, "NORTH "], [*row[:4], 7000.0, "north"]
    assert values([header, *half], block(), block()).sum() == approx(
        values([header, row], block(), block())[0]
    )


def test_misestimation_is_the_spread_of_values_over_drawn_effects():
    fit = mortxl.fit_scheme(BOOK.records, *RATES, *PERIOD, FACTORS)
    rows = with_column(BOOK.members[:60], "spouse_fraction", [0.5] * 59)
    members, rating = read_members(rows, VALUATION, factors=("Region",)), fit.rating

    def basis(effects):
        moved = replace(fit, rating=replace(rating, effects=effects))
        return mortxl.pension_basis(moved, moved, 0.03, VALUATION, proportion_married=1)

    steps = 1e-4 * np.eye(len(rating.effects))
    up, down = (
        np.array([pension_value(members, basis(rating.effects + each)).total for each in moves])
        for moves in (steps, -steps)
    )
    gradient = (up - down) / 2e-4
    expected = np.sqrt(gradient @ rating.covariance @ gradient)
    assert misestimation_sd(members, basis(rating.effects)) == approx(expected, rel=1e-4)


def test_a_stored_fit_opens_and_an_edit_is_seen():
    stored = json.loads((ROOT / "tests/excel/formats/scheme_fit_v1.json").read_text())
    assert values(stored["members"], *[stored["block"]] * 2) == approx(stored["values"], rel=1e-11)
    at = max(at for at, row in enumerate(block()) if row[2] == "north")
    edited = changed(block(), at, 3, 0.5)
    assert alerts(xl.PENSION_VALUE(BOOK.members[:5], edited, edited, *ON)) == ["edited"]


def test_what_cannot_be_fitted_is_refused_by_name():
    def said(rows, factors):
        return refusal("SCHEME_FIT", rows, *RATES, *PERIOD, factors)

    rare = [BOOK.records[0], *([*row[:5], "Isles", row[6]] for row in BOOK.records[1:9])]
    assert "Region 'isles' has" in said(rare + BOOK.records[9:], "Region")
    twice = with_column(BOOK.records, "Office", [f"At {row[5]}" for row in BOOK.records[1:]])
    assert "Region and Office cannot be told apart" in said(twice, "Region|Office")
    assert "pension '900000 and over' has 0 deaths" in said(BOOK.records, "Region|pension:900000")
    seen = next(at for at, row in enumerate(BOOK.records) if row[6] is None)
    assert f"row {seen + 1}, Region is blank" in said(changed(BOOK.records, seen, 5, ""), "Region")
    assert "No column is headed 'Smoker'" in said(BOOK.records, "Smoker")
    assert "rising order" in said(BOOK.records, "pension:5,000")
    assert "whole years" in said(BOOK.records, "duration:0.5")


def test_a_member_whom_the_fit_never_saw_has_no_value():
    members = changed(changed(BOOK.members[:4], 1, 5, "West"), 2, 3, None)
    notes = [row[2] for row in xl.PENSION_VALUE(members, block(), block(), *ON)[1:]]
    assert "Region is 'west'" in notes[0] and "entry_date is blank" in notes[1] and not notes[2]
    men = xl.SCHEME_FIT(BOOK.records, *RATES, *PERIOD, "Region", "sex=male")
    woman = [members[0], ["W", "F", *members[3][2:]]]
    assert "no female records" in xl.PENSION_VALUE(woman, men, men, *ON)[1][2]
    assert "Region" in refusal("PENSION_VALUE", [row[:5] for row in members], men, men, *ON)


def level_book(count, excess=0.0, delay=0.0):
    """Lives of 80 on a constant force of 5%, seen from 2018 to 2022, and that table."""
    random = np.random.default_rng(3)
    hazard = random.exponential(size=count) / 0.05
    years = np.where(hazard < 2, hazard, 2 + (hazard - 2) / (1 + excess))
    known = years + random.exponential(size=count) * delay < 4.99
    died = np.where(known, np.floor(43101 + 365.25 * years), None).tolist()
    rows = [["M", "1938-01-01", "2018-01-01", day] for day in died]
    rates = [["age", "qx"], *([age, -np.expm1(-0.05)] for age in range(70, 111))]
    return [["sex", "birth_date", "entry_date", "death_date"], *rows], rates


def test_the_pandemic_is_no_lasting_level():
    records, rates = level_book(60_000, excess=0.12)
    study = records, rates, rates, "2018-01-01", "2022-12-31"
    assert mortxl.credibility(*study)["percent"][0] == approx(1, abs=0.03)
    assert mortxl.credibility(*study, keep_pandemic=True)["percent"][0] == approx(1.07, abs=0.02)
    fit = mortxl.fit_scheme(*study, fade=False)
    assert fit.effects["multiple"] == approx([1, 1.12, 1.12, 1.12], abs=0.06)
    assert fit.rating.terms == (("sex", "male"),)
    assert "keep_pandemic" in refusal("SCHEME_FIT", *study[:3], "2020-01-01", "2022-12-31")


def test_the_months_that_are_short_of_deaths_are_named():
    records, rates = level_book(30_000, delay=0.25)
    cells = str(xl.SCHEME_AE(records, rates, rates, "2018-01-01", "2022-12-31"))
    assert any(f"From 2022-{month} to 2022-12" in cells for month in ("08", "09", "10"))


def test_a_records_own_percentage_and_age_rating_are_used():
    plain = [row[:5] + row[6:] for row in BOOK.records[:800]]
    rated = with_column(
        with_column(plain, "mortality_percent", [0.5] * 800), "age_rating", [2] * 800
    )
    adjusted = (xl.MORT_ADJUST(each, "percent=50%; age_rating=2") for each in RATES)
    assert ratios(rated, *RATES, *PERIOD) == approx(ratios(plain, *adjusted, *PERIOD))


@pytest.mark.parametrize("growth", [0.0, 0.04])
def test_pensions_are_banded_at_one_dates_prices(growth):
    """Those of the dead are as they stood at death."""
    ends = np.array([row[6] or 43830 for row in BOOK.records[1:]])
    then = (BOOK.pension + 0.5) / (1 + growth) ** ((43830 - ends) / 365.25)
    rows = [
        [*row[:4], own, *row[5:]]
        for row, own in zip(BOOK.records, ["pension", *then.tolist()], strict=True)
    ]
    fit = mortxl.fit_scheme(rows, *RATES, *PERIOD, FACTORS, pension_growth=growth)
    expected = mortxl.fit_scheme(BOOK.records, *RATES, *PERIOD, FACTORS)
    assert fit.rating.effects == approx(expected.rating.effects, abs=1e-12)


def test_simulations_draw_the_effects():
    reference = example("Fit")
    own = xl.SCHEME_FIT(BOOK.records, reference, reference, *PERIOD, "Region", "from_age=60")
    members = [row for row in BOOK.members[:200] if row[2] == "birth_date" or row[2] < 21000]
    cells = xl.PENSION_SIMULATE(members, own, own, 0.03, VALUATION, "paths=100")
    found = {row[0]: row[1] for row in cells}
    assert found["misestimation_capital"] == approx(2.5758 * found["misestimation_sd"], rel=1e-4)
    assert found["trend_sd"] > found["misestimation_sd"] > 0


@pytest.mark.parametrize("projection", ["", "jump_off=actual; drift_years=10"])
def test_the_block_keeps_its_closure_and_projection(projection):
    options = f"closure=quadratic; closure_age=88; conversion=udd; {projection}"
    reference, members = (
        example("Fit"),
        [BOOK.members[0], *(r for r in BOOK.members[1:99] if r[2] < 21000)],
    )
    study = BOOK.records, reference, reference, *PERIOD, None
    own = xl.SCHEME_FIT(*study, f"fade=false; from_age=60; {options}")

    def valued(options):
        basis = xl.PENSION_BASIS(own, own, 0.03, VALUATION, None, None, f"frequency=1; {options}")
        return np.array([row[1] for row in xl.PENSION_VALUE(members, basis)[1:]])

    assert values(members, own, own) == approx(valued(options), rel=1e-12)
    assert valued("") == approx(valued(options), rel=1e-12)
    assert valued("closure=kannisto").sum() != approx(valued(options).sum(), rel=1e-4)
    assert ratios(BOOK.records, own, own, *PERIOD, "from_age=60")["male"] == approx(1, rel=1e-9)
    assert "Only one sex's rates" in refusal("PENSION_VALUE", members, own, reference, *ON)


def test_factors_on_a_rated_basis_are_a_members_value():
    basis = xl.PENSION_BASIS(block(), block(), 0.03, VALUATION)
    member = [BOOK.members[0], ["A", "F", "1955-01-01", "2018-01-01", 16000.0, "South"]]
    levels = "levels=region:South|pension:16000|duration:2"
    commutation = xl.PENSION_FACTORS(basis, "female", 65, levels)[1][1]
    assert 16000 * commutation == approx(xl.PENSION_VALUE(member, basis)[1][1], rel=1e-12)
    for options, said in {
        "": "levels=Region:...|pension:...|duration:...",
        levels.replace("South", "West"): "Region is 'west'",
        levels.replace("16000", "big"): "pension is 'big'",
        levels.replace("16000", "0"): "above 0",
        levels.replace(":2", ":-2"): "duration is -2",
    }.items():
        assert said in refusal("PENSION_FACTORS", basis, "female", 65, options)


def test_a_total_names_every_cause_at_once():
    members = changed(changed(BOOK.members[:4], 1, 5, "West"), 2, 3, None)
    said = refusal("PENSION_CASHFLOWS", members, block(), block(), *ON)
    assert "Region is 'west'" in said
    assert f"1 row with pensions of {members[2][4]:,.0f}: entry_date is blank" in said


def test_a_study_on_a_select_table_follows_each_lifes_duration():
    q = -np.expm1(-np.array([0.01, 0.02, 0.05]))
    rates = [["select age", 0, 1, "ultimate"], *([age, *q.tolist()] for age in range(60, 111))]
    records = [["sex", "birth_date", "entry_date", "death_date"]]
    records += [["M", "1945-01-01", "2015-01-01", None], ["M", "1945-01-01", "2014-01-01", None]]
    found = xl.SCHEME_AE(records, rates, rates, "2015-01-01", "2017-12-31")
    assert found[1][4] == approx((0.01 + 0.02 + 0.05) + (0.02 + 0.05 + 0.05), rel=1e-12)


@pytest.mark.parametrize("heading", ["pension", "Annual pension"])
def test_each_of_a_life_s_pensions_is_priced_from_its_own_end(heading):
    """The first of each life's two equal pensions ends a year after entry, as it then stood."""
    header, *lives = BOOK.records
    whole, split = [[*header, "exit_date"]], [[*header[:4], heading, *header[5:], "exit_date"]]
    for *life, pension, region, death in lives:
        left, end = min(life[3] + 365, death or 43830), death or 43830
        for stop in (left, end):
            rest = [region, death if stop == death else None, stop]
            whole.append([*life, pension / 2 + 0.25, *rest])
            split.append([*life, (pension / 2 + 0.25) / 1.04 ** ((43830 - stop) / 365.25), *rest])
    found, expected = (
        mortxl.fit_scheme(rows, *RATES, *PERIOD, f"{name}:4000", pension_growth=growth, fade=False)
        for rows, name, growth in ((split, heading, 0.04), (whole, "pension", 0))
    )
    assert found.rating.terms == expected.rating.terms
    assert found.rating.effects == approx(expected.rating.effects, abs=1e-12)

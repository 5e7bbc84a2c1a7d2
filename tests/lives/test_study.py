"""A scheme's experience against day-by-day loops, and on lives drawn from a known law."""

from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import mortxl
from mortxl.api.examples import simulated_records
from tests.pensions.loop import RATES, age_on, birthday, cells
from tests.support import alerts, at, body, changed, column, example, refusal, table, xl

FIRST, LAST = date(2014, 4, 1), date(2017, 3, 31)
PERIOD = str(FIRST), str(LAST)
RECORDS = [
    *simulated_records(70, seed=5),
    ["leap", "F", "1940-02-29", "2013-01-01", "2016-02-29", 900.0],
    ["new year", "M", "1940-01-01", "2016-01-01", "2017-01-01", 800.0],
    ["tied", "F", "1940-01-01", "2015-01-01", "2017-01-01", 500.0],
    ["enters as they die", "M", "1940-01-01", "2017-01-02", "", 950.0],
    ["one day", "M", "1936-05-05", "2015-06-01", "2015-06-01", 700.0],
    ["last day", "F", "1935-05-05", "2010-06-01", "2017-03-31", 600.0],
]


def lives():
    for _, sex, *days, pension in RECORDS[1:]:
        born, entry, death = (date.fromisoformat(day) if day else date.max for day in days)
        if (start := max(entry, FIRST)) <= (end := min(death, LAST)):
            yield sex == "F", born, start, end, death == end, pension


def days():
    for female, born, start, end, died, pension in lives():
        for day in (start + timedelta(n) for n in range((end - start).days + 1)):
            age = day.year - born.year - ((day.month, day.day) < (born.month, born.day))
            length = (birthday(born, age + 1) - birthday(born, age)).days
            yield female, age, day.year, 1 / length, died and day == end, pension


DAYS = list(days())
FEMALE, ENTRY, EXIT, DIED, PENSION = map(
    np.array,
    zip(
        *((f, age_on(b, s), age_on(b, e + timedelta(1)), d, p) for f, b, s, e, d, p in lives()),
        strict=True,
    ),
)


@pytest.mark.parametrize(
    ("options", "weight"),
    [
        ("", lambda female, age, pension: 1),
        ("sex=female; amounts=true", lambda female, age, pension: female * pension),
        ("from_age=70; to_age=79", lambda female, age, pension: 70 <= age <= 79),
    ],
)
def test_deaths_and_exposure_are_those_of_a_day_by_day_count(options, weight):
    deaths, exposure = Counter(), Counter()
    for female, age, year, time, died, pension in DAYS:
        deaths[age, year] += died * weight(female, age, pension)
        exposure[age, year] += time * weight(female, age, pension)
    for name, counted in (("SCHEME_DEATHS", deaths), ("SCHEME_EXPOSURE", exposure)):
        found = getattr(xl, name)(RECORDS, *PERIOD, options)
        assert body(found).sum() == approx(counted.total())
        assert all(at(found, *cell) == approx(value) for cell, value in counted.items() if value)


def test_the_matrices_give_crude_rates():
    matrices = xl.SCHEME_DEATHS(RECORDS, *PERIOD), xl.SCHEME_EXPOSURE(RECORDS, *PERIOD)
    assert at(xl.MORT_RATES(*matrices), 77, 2017) == at(matrices[0], 77, 2017) / at(
        matrices[1], 77, 2017
    )


def test_a_status_and_exit_date_say_the_same_as_a_death_date():
    header = ["Ref", "Gender", "DOB", "Date joined", "Date left", "Pension", "Status"]
    rows = [[*r[:4], r[4] or "2019-12-31", r[5], "Died" if r[4] else 0] for r in RECORDS[1:]]
    assert xl.SCHEME_DEATHS([header, *rows], *PERIOD) == xl.SCHEME_DEATHS(RECORDS, *PERIOD)


def test_a_death_after_leaving_is_not_the_scheme_s():
    header = ["sex", "birth_date", "entry_date", "exit_date", "death_date"]
    records = [header, ["M", "1950-01-01", "2015-01-01", "2015-12-31", "2016-06-01"]]
    assert body(xl.SCHEME_DEATHS(records, *PERIOD)).sum() == 0
    assert body(xl.SCHEME_EXPOSURE(records, *PERIOD)).tolist() == [[0, 1, 0, 0]]


def test_actual_over_expected_is_that_of_the_days():
    found = {tuple(row[:2]): row[2:] for row in xl.SCHEME_AE(RECORDS, *map(cells, RATES), *PERIOD)}
    female, age, year, time, died, pension = map(np.array, zip(*DAYS, strict=True))
    qx = np.where(female, *(r.values[age, year - r.first_year] for r in RATES[::-1]))
    expected = -np.log(1 - qx) * time
    for group, among in (
        ("all", age > 0),
        ("female", female),
        ("ages 70-79", age // 10 == 7),
    ):
        for by, weight in (
            ("lives", 1.0 * among),
            ("amounts", pension * among),
        ):
            actual, total = weight @ died, weight @ expected
            scale = weight**2 @ expected / total
            limits = stats.chi2.ppf([0.025, 0.975], 2 * actual / scale + np.array([0, 2])) / 2
            figures = [weight @ time, actual, total, actual / total, *limits * scale / total]
            assert found[by, group] == approx(figures, rel=1e-9)


def test_intervals_cover_the_true_basis_about_as_often_as_they_say():
    force = np.exp(-4.8 + 0.1 * (np.arange(140) + 0.5 - 60))
    male, female = (table("mx", 0, np.minimum(level * force, 20)) for level in (1.5, 1))
    covered = Counter()
    for seed in range(120):
        records = simulated_records(150, seed)
        found = xl.SCHEME_AE(records, male, female, "2015-01-01", "2017-12-31", "level=80%")
        covered.update(row[0] for row in found if row[1] == "all" and row[-2] < 1 < row[-1])
    # Exact intervals for some 25 deaths cover a little more. Three standard errors are 12.
    assert 88 <= covered["lives"] <= 112 and 88 <= covered["amounts"] <= 112


def at_risk(age):
    return (age > ENTRY) & (age <= EXIT)


def test_kaplan_meier_is_the_product_over_deaths_with_late_entry():
    found = xl.SCHEME_KAPLAN_MEIER(RECORDS, *PERIOD, "from_age=70; to_age=84")
    assert column(found, "age").tolist() == list(range(70, 86))
    for age, count, _, *estimates, _ in found[1:]:
        deaths = Counter(EXIT[DIED & (EXIT > 70) & (age >= EXIT)])
        steps = [(d, at_risk(x).sum()) for x, d in deaths.items()]
        survival = np.prod([1 - d / n for d, n in steps])
        assert estimates[0] == approx(survival)
        assert count == (age < 85) * at_risk(age + 1e-9).sum()
        if steps:
            error = np.sqrt(sum(d / n / (n - d) for d, n in steps)) / np.log(survival)
            assert estimates[1:] == approx(
                survival ** np.exp(1.959963985 * error * np.array([-1, 1]))
            )
    assert column(found, "deaths").sum() == deaths.total() > 5


def test_kaplan_meier_says_when_late_entry_leaves_it_blind():
    header = ["sex", "birth_date", "entry_date", "death_date"]
    young, old = (
        ["M", "1955-01-01", "2015-01-01", "2015-06-01"],
        ["M", "1950-01-01", "2015-01-01", "2016-06-01"],
    )
    found = xl.SCHEME_KAPLAN_MEIER([header, young, old], *PERIOD)
    assert column(found, "survival").tolist() == [1, *[0] * 7]
    assert (
        "Set from_age" in found[2][-1] and "Nobody is at risk from age 60.42 to 65" in found[6][-1]
    )


def test_cox_maximises_efron_s_partial_likelihood_with_late_entry():
    design = np.column_stack([~FEMALE, PENSION / 1e4])

    def loss(beta):
        risk, total = np.exp(design @ beta), 0.0
        for age, count in Counter(EXIT[DIED]).items():
            dying = risk[DIED & (age == EXIT)]
            sums = risk[at_risk(age)].sum() - np.arange(count) / count * dying.sum()
            total -= np.log(dying / sums).sum()
        return total

    best = optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-12).x
    found = xl.SCHEME_COX(RECORDS, *PERIOD, "Sex|pension")
    assert column(found, "coefficient") * [1, 1e4] == approx(best, abs=1e-6)
    steps = 1e-3 * np.eye(2)
    curvature = [
        [
            loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / 4e-6)))
    assert column(found, "standard_error") * [1, 1e4] == approx(errors, rel=1e-4)


def test_a_column_of_words_is_a_category():
    records = [[*row, {"sex": "Job", "M": "Works", "F": "office "}[row[1]]] for row in RECORDS]
    [_, by_job], [_, by_sex] = (xl.SCHEME_COX(records, *PERIOD, name) for name in ("job", None))
    assert by_job == ["job: works", *by_sex[1:]]
    assert "follows from the others" in refusal("SCHEME_COX", records, *PERIOD, "job|sex")


def test_a_group_with_no_deaths_is_refused_not_estimated():
    records = [[*row[:4], "" if row[1] == "F" else row[4], row[5]] for row in RECORDS]
    assert "did not converge" in refusal("SCHEME_COX", records, *PERIOD)


@pytest.mark.parametrize(
    ("records", "words"),
    [
        (changed(RECORDS, 2, 4, "2001-01-01"), "row 3 (id P2): death_date is '2001-01-01'"),
        (changed(RECORDS, 2, 3, "1901-01-01"), "before birth_date"),
        (changed(RECORDS, 2, 3, None), "entry_date is blank"),
        (changed(RECORDS, 0, 4, "exit_date"), "Nothing says who died"),
        ([[*row, "D" if i else "status"] for i, row in enumerate(RECORDS)], "dead or alive"),
        ([[*row, 0 if i else "mortality_percent"] for i, row in enumerate(RECORDS)], "for 100%"),
    ],
)
def test_bad_records_are_refused(records, words):
    assert words in refusal("SCHEME_EXPOSURE", records, *PERIOD)


def test_exposure_outside_the_rates_is_never_dropped():
    rates = table("qx", 75, [0.05] * 30)
    assert "from_age" in refusal("SCHEME_AE", RECORDS, rates, rates, *PERIOD)


@pytest.mark.parametrize("heading", ["term_date", "Lapse date", "Surrendered on", "Transfer date"])
def test_any_kind_of_exit_ends_the_exposure(heading):
    header = ["sex", "birth_date", "entry_date", "death_date", "exit_date", heading]
    records = [header, ["M", "1950-01-01", "2015-01-01", None, None, "2015-12-31"]]
    found = xl.SCHEME_EXPOSURE(records, "2015-01-01", "2019-12-31")
    assert body(found).sum() == 1 and not alerts(found)


def test_a_category_may_outlast_the_member():
    records = [[*row, "Pensioner" if at else "Member type"] for at, row in enumerate(RECORDS)]
    assert xl.SCHEME_DEATHS(records, *PERIOD) == xl.SCHEME_DEATHS(RECORDS, *PERIOD)


def test_an_unknown_date_is_named_unless_it_is_a_covariate():
    records = [[*row, 25_000.0 + at % 7 if at else "Cut-off"] for at, row in enumerate(RECORDS)]
    assert alerts(xl.SCHEME_EXPOSURE(records, *PERIOD)) == ["unread_column"]
    assert not alerts(xl.SCHEME_COX(records, *PERIOD, "cut-off"))


def split(row):
    """A life as four rows: two parts of the pension, one of them in two spells, and a nil one."""
    name, sex, born, entry, death, pension = row
    middle = date.fromisoformat(entry) + timedelta(400)
    whole = [[name, sex, born, entry, death, share * pension, None] for share in (0.25, 0)]
    if death and death <= str(middle):
        return [*whole, [name, sex, born, entry, death, 0.75 * pension, None]]
    first = [name, sex, born, entry, None, 0.75 * pension, str(middle)]
    return [first, *whole, [name, sex, born, str(middle + timedelta(1)), death, first[5], None]]


@pytest.mark.parametrize("name", ["AE", "CREDIBILITY", "KAPLAN_MEIER", "COX", "DEATHS", "EXPOSURE"])
def test_one_id_on_several_rows_is_one_life(name):
    rows = [[*RECORDS[0], "exit_date"], *(part for row in RECORDS[1:] for part in split(row))]
    rates = [*map(cells, RATES)] if name in ("AE", "CREDIBILITY") else []
    more = ["sex|pension"] if name == "COX" else []
    found, expected = (
        getattr(xl, f"SCHEME_{name}")(records, *rates, *PERIOD, *more)
        for records in (rows, RECORDS)
    )
    assert found == [[c if type(c) is str else approx(c, 1e-10) for c in row] for row in expected]


def test_a_death_on_one_row_ends_the_life_s_other_rows():
    dead = next(row for row in RECORDS[1:] if row[0] == "tied")
    found = xl.SCHEME_EXPOSURE([*RECORDS, [*dead[:4], None, 1.0]], *PERIOD)
    assert alerts(found) == ["doubtful_member"]
    assert body(found) == approx(body(xl.SCHEME_EXPOSURE(RECORDS, *PERIOD)))


def test_a_blank_pension_leaves_the_results_by_lives():
    blank = changed(RECORDS, len(RECORDS) - 1, 5, None)
    found, whole = (xl.SCHEME_AE(each, *map(cells, RATES), *PERIOD) for each in (blank, RECORDS))
    assert [row[:8] for row in found[1:]] == [row for row in whole if row[0] == "lives"]
    assert "first in row 77" in str(found)
    assert "row 77" in refusal("SCHEME_DEATHS", blank, *PERIOD, "amounts=true")


def test_swapped_rates_raise_an_alert():
    rates = xl.MORT_TABLE(2586), xl.MORT_TABLE(2585)
    assert alerts(xl.SCHEME_AE(RECORDS, *rates, *PERIOD)) == ["sexes_swapped"]


def test_of_rates_by_role_those_of_the_retired_are_expected():
    by_role = [xl.PENSION_RATES(rates, table("qx", 0, [0.5] * 130)) for rates in TRUE_RATES]
    assert xl.SCHEME_AE(RECORDS, *by_role, *PERIOD) == xl.SCHEME_AE(RECORDS, *TRUE_RATES, *PERIOD)


def test_a_huge_band_is_refused_with_the_range():
    basis = (*map(cells, RATES), *PERIOD)
    assert "from 1 to 1000" in refusal("SCHEME_AE", RECORDS, *basis, "age_band=1e300")


FORCE = np.exp(-4.8 + 0.1 * (np.arange(140) + 0.5 - 60))
TRUE_RATES = [table("mx", 0, np.minimum(level * FORCE, 20)) for level in (1.5, 1)]


def test_a_study_that_runs_past_the_data_names_the_years():
    found = xl.SCHEME_AE(example("Records"), *TRUE_RATES, "2015-01-01", "2020-12-31")
    assert alerts(found) == ["no_deaths"] and "in 2020" in str(found) and "2019-12-31" in str(found)
    assert not alerts(xl.SCHEME_AE(example("Records"), *TRUE_RATES, "2015-01-01", "2019-12-31"))


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [("2012", "2016", "2016-01-01"), ("2017", "2018", "in 2017,"), ("2019-07", "2020", "to_date")],
)
def test_deaths_that_are_missing_from_any_stretch_are_noticed(first, last, words):
    records = [
        [*row[:4], "" if first <= row[4] < last else row[4], row[5]]
        for row in simulated_records(2000)
    ]
    found = xl.SCHEME_AE(records, *TRUE_RATES, "2014-01-01", "2019-12-31")
    assert alerts(found) == ["no_deaths"] and words in str(found)


def test_complete_records_seldom_raise_an_alert():
    studies = (simulated_records(count, seed) for count in (30, 120) for seed in range(40))
    found = [xl.SCHEME_AE(each, *TRUE_RATES, "2012-01-01", "2019-12-31") for each in studies]
    assert sum(bool(alerts(each)) for each in found) <= 2


@pytest.mark.parametrize("by", ["amounts", "lives"])
def test_credibility_is_that_of_a_loop_over_the_days(by):
    records = RECORDS if by == "amounts" else [row[:5] for row in RECORDS]
    arguments = (records, *map(cells, RATES), *PERIOD)
    found = xl.SCHEME_CREDIBILITY(*arguments, "min_deaths=0")
    assert found[0][:6] == ["sex", "deaths", "ratio", "full_credibility", "weight", "percent"]
    assert [["by", by], ["standard", 1082]] == [row[-2:] for row in found[1:3]]
    for sex, (rates, row) in enumerate(zip(RATES, found[1:3], strict=True)):
        deaths = actual = e = eb = ebb = 0
        for _, age, year, time, died, pension in (day for day in DAYS if day[0] == sex):
            b = pension if by == "amounts" else 1
            expected = -np.log(1 - rates.values[age, year - rates.first_year]) * time
            deaths, actual = deaths + died, actual + died * b
            e, eb, ebb = e + expected, eb + expected * b, ebb + expected * b * b
        full, ratio = 1082 * e * ebb / eb**2, actual / eb
        weight = (deaths / full) ** 0.5
        assert row[1:6] == approx([deaths, ratio, full, weight, weight * ratio + 1 - weight])
    assert [row[4:6] for row in xl.SCHEME_CREDIBILITY(*arguments)[1:3]] == [[0, 1]] * 2
    full = xl.SCHEME_CREDIBILITY(*arguments, "min_deaths=0; standard=1")[1]
    assert full[4:6] == [1, approx(full[2])]


def test_the_estimates_are_those_of_statsmodels_where_many_deaths_are_tied():
    from statsmodels.duration.hazard_regression import PHReg
    from statsmodels.duration.survfunc import SurvfuncRight

    random, count = np.random.default_rng(3), 400
    entry, male, score = (
        random.integers(60, 70, count),
        random.random(count) < 0.5,
        random.normal(size=count),
    )
    end = entry + random.geometric(0.1 * np.where(male, 1.5, 1) * np.exp(0.3 * score))
    died, end = end <= 80, np.minimum(end, 80)
    records = [["sex", "birth_date", "entry_date", "exit_date", "status", "score"]] + [
        ["M" if m else "F", "1930-01-01", f"{1930 + a}-01-01", f"{1929 + b}-12-31", float(d), z]
        for m, a, b, d, z in zip(male, entry, end, died, score, strict=True)
    ]
    period, late = ("1990-01-01", "2019-12-31"), entry + 1e-7
    oracle = PHReg(end, np.column_stack([male, score]), died, entry=late, ties="efron").fit()
    found = xl.SCHEME_COX(records, *period, "sex|score")
    assert column(found, "coefficient") == approx(oracle.params, rel=1e-9)
    assert column(found, "standard_error") == approx(oracle.bse, rel=1e-9)
    curve = xl.SCHEME_KAPLAN_MEIER(records, *period, "columns=score=ignore")
    survival = SurvfuncRight(end, died.astype(int), entry=late).surv_prob
    assert column(curve, "survival")[1:] == approx(survival, rel=1e-12)


def test_a_death_after_one_row_s_exit_ends_the_life_s_other_rows():
    life = ["A", "M", "1950-01-01", "2015-01-01"]
    records = [["id", "sex", "birth_date", "entry_date", "exit_date", "death_date"]]
    records += [[*life, "2015-06-30", "2015-12-31"], [*life, None, None]]
    found = xl.SCHEME_EXPOSURE(records, *PERIOD)
    assert alerts(found) == ["doubtful_member"] and body(found).sum() == 1
    assert body(xl.SCHEME_DEATHS(records, *PERIOD)).sum() == 1


def test_cox_compares_the_words_that_are_in_the_study():
    jobs = ["Job", *({"M": "works", "F": "office"}[row[1]] for row in RECORDS[1:])]
    records = [[*row, job] for row, job in zip(RECORDS, jobs, strict=True)]
    later = ["later", "M", "1950-01-01", "2019-01-01", "", 1.0, "board"]
    assert xl.SCHEME_COX([*records, later], *PERIOD, "job") == xl.SCHEME_COX(
        records, *PERIOD, "job"
    )


def test_records_that_are_read_keep_their_covariates():
    read = mortxl.read_records(RECORDS, *PERIOD, covariates="pension")
    assert mortxl.cox(read, None, None)["covariate"] == ["pension"]
    with pytest.raises(mortxl.MortxlError, match="Give the covariates to read_records"):
        mortxl.cox(read, None, None, "sex|pension")

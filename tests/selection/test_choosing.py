"""MORT_COMPARE, MORT_BACKTEST and MORT_WINDOWS, and Gogola's study."""

import numpy as np
import pytest

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.models.model import LC, Model, level, slope
from tests.support import body, column, example, hmd, one, population, reference, refusal, xl

DATA = example("Deaths"), example("Exposure")
GOGOLA = "from_age=60; to_age=90; from_year=1960"


def rows(block):
    end = block[0].index("note") + 1
    return [dict(zip(block[0][:end], row, strict=False)) for row in block[1:] if row[0]]


def values_of(fit, year, options=""):
    rates, when = xl.MORT_FORECAST(fit, 2100, options), f"year={year}"
    return {
        "life_expectancy": one(xl.LIFE_EXPECTANCY(rates, 65, when)),
        "annuity": one(xl.ANNUITY_DUE(rates, 65, 0.03, None, None, None, when)),
    }


def assert_holds(row, expected, **tolerance):
    assert {name: row[name] for name in expected} == pytest.approx(expected, **tolerance)


@pytest.mark.parametrize("link", ["log", "logit"])
def test_the_comparison_has_the_criteria_of_stmomo(link):
    table = rows(
        xl.MORT_COMPARE(*population("ew_male"), f"from_age=55; to_age=89; clip=3; link={link}")
    )
    assert len(table) == 8
    for row in table:
        model = reference(f"gapc_ew_55_89_{link}")["models"][row["model"]]
        names = ("npar", "nobs", "deviance", "loglik", "AIC", "BIC")
        assert_holds(row, {name.lower(): model[name] for name in names}, abs=2e-4)


def test_the_comparison_gives_what_the_single_functions_give():
    [row] = rows(xl.MORT_COMPARE(*DATA, "models=m6; jump_off=actual"))
    fit = xl.MORT_FIT("M6", *DATA, "link=logit; method=poisson; cohort_fit=joint")
    assert_holds(row, values_of(xl.MORT_FIT("M6", *DATA), 2020, "jump_off=actual"))
    fitted = body(xl.MORT_FORECAST(fit, 2020, "output=mx"))[:, :-1]
    assert row["mape"] == pytest.approx(np.abs(fitted * body(DATA[1]) / body(DATA[0]) - 1).mean())


def test_hunt_and_villegas_constraint_reaches_rh_alone():
    options = "models=LC|RH; from_age=55; to_age=89; clip=3; hunt_villegas="
    data = population("ew_male")
    free, held = (column(xl.MORT_COMPARE(*data, options + on), "npar") for on in ("no", "yes"))
    assert list(free - held) == [0, 1]


def test_hunt_and_villegas_constraint_makes_the_forecast_fit_joint():
    data, options = population("ew_male"), "models=RH; from_age=55; to_age=89; clip=3; "
    plain, held, joint = (
        rows(xl.MORT_BACKTEST(*data, options + more))[0]["rmse"]
        for more in ("", "hunt_villegas=true", "hunt_villegas=true; cohort_fit=joint")
    )
    assert held == joint != plain


def test_criteria_on_other_cells_or_another_likelihood_are_left_blank():
    data, options = population("ew_male"), "from_age=60; to_age=89; models="
    svd, bms = rows(xl.MORT_COMPARE(*data, options + "SVD|BMS"))
    assert svd["bic"] > 0 and bms["nobs"] < svd["nobs"]
    assert bms["bic"] == "" and "other cells" in bms["note"] and bms["annuity"] > 0
    lc, svd = rows(xl.MORT_COMPARE(*data, options + "LC|SVD; link=logit"))
    assert lc["bic"] > 0 and svd["bic"] == "" and "another likelihood" in svd["note"]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("CBD", {"method": "ols", "conversion": "udd"}),
        ("LC", {"link": "logit", "pool_age": 88, "to_age": 85}),
    ],
)
def test_deaths_that_follow_the_model_have_no_excess(model, options):
    exposure = simulated_population()[1]
    odds = np.exp(-10 + exposure.ages[:, None] / 10 - np.arange(20) / 50)
    qx = odds / (1 + odds)
    deaths = mortxl.Matrix("deaths", 60, 2000, exposure.values * qx / (1 - qx / 2))
    fit = mortxl.fit_model(model, deaths, exposure, to_year=2015, **options)
    assert mortxl.excess_deaths(fit, deaths, exposure)["ratio"] == pytest.approx([1] * 20)


def test_excess_and_checks_take_the_years_that_deaths_and_exposure_share():
    deaths, exposure = simulated_population()
    fit, shorter = mortxl.example("fit"), exposure.select((60, 89), (2000, 2017))
    assert mortxl.excess_deaths(fit, deaths, shorter)["year"] == list(range(2000, 2018))
    assert mortxl.check_data(deaths, shorter).settings["to_year"] == 2017
    grouped = [each.replaced(open_age=True) for each in (deaths, exposure)]
    with pytest.raises(mortxl.MortxlError, match="open group here"):
        mortxl.excess_deaths(fit, *grouped)


def test_a_raw_download_is_cut_to_the_same_cells_for_all():
    block = xl.MORT_COMPARE(*hmd("uk"), "models=LC|CBD")
    assert [row["nobs"] for row in rows(block)] == [41 * 50] * 2
    assert "from_age=0 brings them back" in str(block)


def test_one_failure_is_a_row_with_its_reason():
    m7, lc = rows(xl.MORT_COMPARE(*DATA, "models=M7|LC; from_age=65; to_age=66"))
    assert m7["bic"] == "" and "too few ages" in m7["note"]
    assert lc["bic"] > 0
    m7, lc = rows(xl.MORT_BACKTEST(*DATA, "models=M7|LC; from_age=65; to_age=66"))
    assert m7["rmse"] == "" and m7["note"].startswith("Fitted to 2000-2009: ")
    assert lc["cells"] == 20
    short, full = rows(xl.MORT_WINDOWS(*DATA, "first_years=2018|2000; last_years=2019"))
    assert short["annuity"] == "" and "too few years" in short["note"]
    assert full["annuity"] > 0


def test_a_model_of_ones_own_can_be_compared():
    own = Model("Mine", "log", True, (level, slope))
    frame = mortxl.compare_models(*simulated_population(), models=[LC, own]).to_frame()
    assert list(frame["npar"]) == [2 * 30 + 20 - 2, 30 + 2 * 20 - 2]


def test_every_window_values_the_same_life():
    table = rows(xl.MORT_WINDOWS(*DATA, "first_years=2000|2005; last_years=2019|2015"))
    windows = [(row["from_year"], row["to_year"]) for row in table]
    assert windows == [(2000, 2019), (2005, 2019), (2000, 2015), (2005, 2015)]
    for row, (first, last) in zip(table, windows, strict=True):
        expected = values_of(xl.LC_FIT(*DATA, f"from_year={first}; to_year={last}"), 2020)
        assert_holds(row, expected | {"change": expected["annuity"] / table[0]["annuity"] - 1})


def test_the_usual_windows():
    table = rows(xl.MORT_WINDOWS(*hmd("uk"), "from_age=60; to_age=89"))
    assert {row["from_year"] for row in table} == {1970, 1980, 1990, 2000}
    assert {row["to_year"] for row in table} == {2019, 2018, 2014}


LEE_CARTER_ERRORS = {
    "czechia": (0.17185, 0.14546),
    "italy": (0.13495, 0.07254),
    "uk": (0.13010, 0.11448),
    "usa": (0.07980, 0.08328),
}


def test_rolling_origins_give_lee_carters_known_errors_and_coverage():
    options = (
        "models=LC; from_age=60; to_age=89; to_year=2019; holdout=15; origins=13; step=2; "
        "fit_years=30; level=90%; drift_error=false"
    )
    coverage = []
    for country, errors in LEE_CARTER_ERRORS.items():
        for sex, error in zip(("male", "female"), errors, strict=True):
            [row] = rows(xl.MORT_BACKTEST(*hmd(country, sex), options))
            assert_holds(row, {"rmse": error, "cells": 13 * 30 * 15}, abs=5e-6)
            coverage.append(row["coverage"])
    assert np.mean(coverage) == pytest.approx(0.68, abs=0.005)


def test_intervals_cover_data_drawn_from_the_model():
    covered = [
        mortxl.backtest(
            *simulated_population(years=range(1980, 2020), seed=seed),
            models=[LC],
            holdout=3,
            level=0.9,
        )["coverage_with_noise"][0]
        for seed in range(150)
    ]
    assert np.mean(covered) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("by", ["horizon", "origin", "age"])
def test_a_breakdown_adds_up_to_the_whole(by):
    options = "models=APC; holdout=4; origins=3; step=2"
    [whole] = rows(xl.MORT_BACKTEST(*DATA, options))
    parts = xl.MORT_BACKTEST(*DATA, f"{options}; by={by}")
    labels = {"horizon": range(1, 5), "origin": (2011, 2013, 2015), "age": range(60, 90)}[by]
    assert list(column(parts, by)) == list(labels)
    assert np.mean(column(parts, "rmse") ** 2) == pytest.approx(whole["rmse"] ** 2)


def test_gogolas_cohort_model_fits_best():
    table = rows(xl.MORT_COMPARE(*hmd("czechia"), f"models=LC|CBD|M6; {GOGOLA}; to_year=2000"))
    assert [row["npar"] for row in table] == [101, 82, 151]
    deviances = [row["deviance"] for row in table]
    assert deviances == pytest.approx([2626.7638, 2459.6647, 1318.6344], abs=1e-4)
    assert min(table, key=lambda row: row["bic"])["model"] == "M6"


@pytest.mark.parametrize("index", ["rw", "arima"])
@pytest.mark.parametrize("model", ["LC", "CBD", "M6"])
def test_gogolas_backtest_on_2001_to_2011(model, index):
    data = hmd("czechia")
    options = f"models={model}; {GOGOLA}; to_year=2011; holdout=11; index={index}"
    [row] = rows(xl.MORT_BACKTEST(*data, options))
    fit = xl.MORT_FIT(model, *data, f"{GOGOLA}; to_year=2000")
    as_m = f"output=mx; index={index}" + "; conversion=udd" * (model != "LC")
    lower, central, upper = (
        body(xl.MORT_FORECAST(fit, 2011, f"{as_m}; rate_percentile={p}"))[:, -11:]
        for p in (0.025, 0.5, 0.975)
    )
    start = data[0][0].index(2001) - 1
    deaths, exposure = (body(each)[60:91, start : start + 11] for each in data)
    observed = deaths / exposure
    error = np.log(central / observed)
    expected = {
        "cells": 31 * 11,
        "rmse": np.sqrt(np.mean(error**2)),
        "bias": error.mean(),
        "mape": np.mean(np.abs(central - observed) / observed),
        "coverage": np.mean((lower <= observed) & (observed <= upper)),
    }
    assert_holds(row, expected)
    if model == "LC":  # he finds it too pessimistic at 60
        assert (error[0] > 0).all()


def test_adding_a_year_leaves_cbds_indices_and_moves_lee_carters():
    def moved(model):
        before, after = (
            body(
                xl.MORT_GET(
                    xl.MORT_FIT(
                        model, *hmd("czechia"), f"{GOGOLA}; to_year={last}; method=poisson"
                    ),
                    "kt",
                )
            )
            for last in (2000, 2001)
        )
        return np.abs(after[:-1] - before)

    assert moved("CBD").max() < 1e-9
    assert moved("LC").min() > 0.05


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("MORT_COMPARE", "models=LC|M9", "not a choice"),
        ("MORT_COMPARE", "link=log; method=binomial", "does not go with"),
        ("MORT_COMPARE", "interest=3", "interest"),
        ("MORT_BACKTEST", "holdout=19", "needs 22 years"),
        ("MORT_BACKTEST", "origins=0", "1 or more"),
        ("MORT_BACKTEST", "level=95", "between 0 and 1"),
        ("MORT_BACKTEST", "origins=3; index=auto", "takes 24 fits"),
        ("MORT_WINDOWS", "first_years=1990", "outside the data"),
        ("MORT_WINDOWS", "first_years=2015; last_years=2005", "Swap them"),
    ],
)
def test_bad_requests_are_refused(name, options, words):
    assert words in refusal(name, *DATA, options)

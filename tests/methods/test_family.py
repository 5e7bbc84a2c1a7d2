"""The eight models against R's StMoMo and glm."""

import numpy as np
import pytest

from mortxl.excel.blocks.fit_block import read_fit
from mortxl.models.model import MODELS
from tests.methods.test_stmomo import CLIPPED, assert_statistics
from tests.support import body, example, hmd, population, reference, refusal, xl


def numbers(values):
    return np.array(values, dtype=float)


def assert_parameters(fit, expected, tolerance):
    for name in {"ax", "bx", "kt", "gc"} & set(expected):
        found, known = body(xl.MORT_GET(fit, name)).T, np.atleast_2d(numbers(expected[name]))
        assert found == pytest.approx(known, abs=tolerance, nan_ok=True), name


@pytest.mark.parametrize(
    ("source", "name", "options"),
    [
        *(
            (f"gapc_ew_55_89_{link}", name, f"{CLIPPED}; link={link}")
            for link in ("log", "logit")
            for name in MODELS
        ),
        ("gapc_ew_0_100", "LC_clip3", "clip=3"),
        ("gapc_ew_0_100", "RH_clip3", "clip=3"),
    ],
)
def test_every_model_is_stmomos(source, name, options):
    expected, model = reference(source)["models"][name], name.removesuffix("_clip3")
    fit = xl.MORT_FIT(model, *population("ew_male"), f"{options}; cohort_fit=joint")
    assert_statistics(fit, expected)
    assert_parameters(fit, expected, 1e-3 if model == "RH" else 1e-5)
    rates = read_fit(fit).rates()
    rows = np.array(reference(source)["rate_ages"]) - rates.first_age
    for year, known in expected["fitted"].items():
        found = rates.column(int(year)).values[rows]
        if model == "M8" and known[-1] is None:  # R gives up on 0 times an unknown cohort effect
            found, known = found[:-1], known[:-1]
        assert found == pytest.approx(numbers(known), rel=1e-6, nan_ok=True)


@pytest.mark.parametrize(("entry", "link"), [("CBD_cohort", "logit"), ("CBD_cohort_log_mu", "log")])
def test_gogolas_cohort_model_is_rs_glm(entry, link):
    expected = reference("cbd_poisson_ew")[entry]
    options = f"from_age=60; to_age=89; method=poisson; link={link}"
    fit = xl.MORT_FIT("M6", *population("ew_male"), f"{options}; cohort_fit=joint")
    assert_statistics(fit, expected)
    assert_parameters(fit, {"kt": [expected["k1"], expected["k2"]], "gc": expected["gc"]}, 1e-6)


def test_rh_warns_only_where_its_trend_is_loose():
    options = "from_age=55; to_age=89; clip=3; from_year={}; to_year=2019; cohort_fit=joint"
    firm = read_fit(xl.MORT_FIT("RH", *hmd("uk", "female"), options.format(1970)))
    loose = read_fit(xl.MORT_FIT("RH", *hmd("usa", "female"), options.format(2000)))
    assert "barely identified" not in str(firm.warnings)
    assert any("barely identified" in w and "hunt_villegas=true" in w for w in loose.warnings)


def test_rhs_trend_error_is_the_curvature_of_its_profile_likelihood():
    """Near the maximum, holding gc's slope at 0 costs (slope / error) squared in deviance."""
    data, options = hmd("czechia"), "from_age=55; to_age=89; clip=3; from_year=1970"
    free, held = (
        read_fit(xl.MORT_FIT("RH", *data, f"{options}; hunt_villegas={choice}; cohort_fit=joint"))
        for choice in (False, True)
    )
    found = free.statistics
    wald = found["dispersion"] * (found["cohort_slope"] / found["cohort_slope_se"]) ** 2
    assert held.statistics["deviance"] - found["deviance"] == pytest.approx(wald, rel=0.1)
    assert held.statistics["npar"] == found["npar"] - 1
    gc = held.parameters.gc[3:-3]
    assert np.polyfit(np.arange(len(gc)), gc, 1) == pytest.approx([0, 0], abs=1e-12)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("M9", "", "not a choice"),
        ("LC", "link=log; method=binomial", "does not go with"),
        ("LC", "link=logit; method=svd", "does not go with"),
        ("APC", "method=svd", "is for Lee-Carter"),
        ("APC", "hunt_villegas=true", "is for RH"),
        ("LC", "components=2", "method=hyndman_ullah"),
        ("LC", "method=hyndman_ullah; components=7", "from 1 to 6"),
        ("LC", "method=hyndman_ullah; from_year=2017", "only 2 ways"),
        ("LC", "method=lee_miller; adjust=deaths", "method=svd"),
        ("LC", "method=bms", "min_years is 21"),
        ("CBD", "age_knots=70", "nothing by age"),
        ("LC", "age_knots=80|70", "must rise"),
        ("LC", "age_knots=60", "strictly between 60 and 89"),
        ("LC", "to_age=63; age_knots=61|62", "more knots"),
        ("M7", "to_age=62", "do not settle"),
        ("PLAT", "to_age=61", "do not settle"),
        ("M6", "to_age=61", "do not settle"),
        ("APC", "clip=30", "too few"),
    ],
)
def test_what_cannot_be_fitted_is_refused(model, options, words):
    assert words in refusal(
        "MORT_FIT", model, example("Deaths"), example("Exposure"), f"{options}; cohort_fit=joint"
    )


@pytest.mark.parametrize("model", MODELS)
def test_a_year_with_no_data_is_named(model):
    deaths = [[*row[:5], "" if i else row[5], *row[6:]] for i, row in enumerate(example("Deaths"))]
    assert "year 2004 has too few ages" in refusal("MORT_FIT", model, deaths, example("Exposure"))

"""Fits pasted as values. The files in formats/ are frozen: add to them, never change them."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mortxl.core.errors import MortxlError
from mortxl.excel.blocks.fit_block import read_fit, write_fit
from mortxl.excel.layout import finished
from mortxl.forecast.blend import likeliest_path
from mortxl.forecast.projection import projector_for
from mortxl.models.refit import experience_of, refit
from mortxl.reading.tables.grid import matrix_from_grid
from tests.support import body, changed, example, one, refusal, xl

FIT = example("Fit")
FROZEN = Path(__file__).parent / "formats"
STORED = {path.stem: json.loads(path.read_text()) for path in sorted(FROZEN.glob("fit_v*.json"))}
REFITTED = [name for name in STORED if "refitted" in STORED[name]]


@pytest.mark.parametrize("name", STORED)
def test_every_stored_format_forecasts_as_it_did(name):
    stored = STORED[name]
    forecast = xl.MORT_FORECAST(stored["fit"], stored["to_year"], stored["options"])
    assert body(forecast)[:, -1] == pytest.approx(stored["qx"], rel=1e-12)
    assert "edited" not in str(read_fit(stored["fit"]).alerts)


def with_another_year(block):
    """The middle ages' refitted rates in a new year, which has 97% of the last one's deaths."""
    data = json.loads((FROZEN / "data.json").read_text())
    fit = read_fit(block)
    cells = experience_of(fit, *map(matrix_from_grid, (data["deaths"], data["exposure"])))
    deaths, exposure = cells.counts()
    deaths = np.column_stack([deaths, 0.97 * deaths[:, -1]])
    exposure = np.column_stack([exposure, exposure[:, -1]])
    if fit.model == "LI_LEE":  # its refit takes the new year's common index from a path
        projector = projector_for(fit)
        ratio = deaths[:, -1:] / exposure[:, -1:] / projector.rates(projector.central(1)).values
        fit = projector.moved_on(likeliest_path(projector, ratio, exposure[:, -1]))
    return refit(fit, cells.with_counts(deaths, exposure)).rates().values[4:-4, -1]


@pytest.mark.parametrize("name", REFITTED)
def test_every_stored_format_refits_as_it_did(name):
    stored = STORED[name]
    assert with_another_year(stored["fit"]) == pytest.approx(stored["refitted"], rel=1e-7)


def at_15_digits(cells):
    return [[float(f"{c:.15g}") if isinstance(c, float) else c for c in row] for row in cells]


def test_a_pasted_fit_forecasts_in_a_fresh_process():
    script = (
        "import json, sys; from mortxl.excel import call;"
        "print(json.dumps(call('LC_FORECAST', json.load(sys.stdin), 2085)))"
    )
    pasted = json.dumps(at_15_digits(FIT))
    printed = subprocess.check_output([sys.executable, "-c", script], input=pasted, text=True)
    assert body(json.loads(printed)) == pytest.approx(body(example("Forecast")), rel=1e-12)


def test_the_fingerprint_survives_saving_but_not_a_change():
    def fingerprint(deaths):
        return one(xl.MORT_GET(xl.LC_FIT(deaths, example("Exposure")), "fingerprint"))

    deaths = changed(example("Deaths"), 1, 1, 1000 * np.pi)
    assert fingerprint(deaths) == fingerprint(at_15_digits(deaths))
    assert fingerprint(deaths) != fingerprint(changed(deaths, 1, 1, 1000 * np.pi + 1))


def test_later_fields_and_columns_are_ignored():
    wider = [[*row, "later" if i == 0 else 1.0] for i, row in enumerate(FIT)]
    assert xl.LC_FORECAST([*wider, ["added", 7.0]], 2085) == example("Forecast")


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (FIT[:-1], "cut short"),
        ([row[:-1] for row in FIT], "cut short"),
        ([FIT[0][:1]], "cut short"),
        (changed(FIT, 3, FIT[0].index("kt"), ""), "no kt for 2002"),
        (changed(FIT, 0, FIT[0].index("ax"), "x"), "lost its column ax"),
        (changed(FIT, 0, 0, "mortxl fit v99"), "Upgrade"),
    ],
)
def test_a_damaged_block_is_refused(cells, words):
    assert words in refusal("LC_FORECAST", cells, 2050)


DATA = example("Deaths"), example("Exposure")


def with_field(fit, name, value):
    return changed(fit, [row[0] for row in fit].index(name), 1, value)


def answers(fit):
    """All that reads a fit's fields: its forecast, its residuals and its refits."""
    bootstrap = xl.ANNUITY_BOOTSTRAP(fit, *DATA, 65, 0.03, "refits=4; paths=4")
    return (
        xl.MORT_FORECAST(fit, 2030),
        xl.MORT_RESIDUALS(fit, *DATA, "scaled=true"),
        xl.MORT_GET(bootstrap, "sd_parameters"),
    )


def shuffled(fit):
    fields = [fit[at][:2] for at in 1 + np.random.default_rng(1).permutation(len(fit) - 1)]
    return [fit[0], *([*field, *row[2:]] for field, row in zip(fields, fit[1:], strict=True))]


SLIPS = {
    "blank prose": lambda fit: with_field(fit, "constraints", ""),
    "other prose": lambda fit: with_field(fit, "constraints", "sum(gc) = 0"),
    "shuffled": shuffled,
    "text": lambda fit: [
        [str(c).upper() if isinstance(c, bool) else str(c) for c in r] for r in fit
    ],
    "decimal commas": lambda fit: [
        [str(c).replace(".", ",") if type(c) is float else c for c in r] for r in fit
    ],
}


@pytest.mark.parametrize("slip", SLIPS)
@pytest.mark.parametrize(
    ("model", "options"),
    [("LC", "conversion=udd"), ("M7", "clip=3; link=logit"), ("LC", "method=svd; adjust=deaths")],
)
def test_fields_are_read_by_label_and_prose_is_not(model, options, slip):
    fit = xl.MORT_FIT(model, *DATA, options)
    assert answers(SLIPS[slip](fit)) == answers(fit)


@pytest.mark.parametrize("name", ["fit_v1_rh_hunt_villegas", "fit_v1_m7", "fit_v1_splines"])
def test_an_old_block_that_lost_its_prose_refits_by_its_name(name):
    block = with_field(STORED[name]["fit"], "constraints", "")
    assert with_another_year(block) == pytest.approx(STORED[name]["refitted"], rel=1e-7)


def test_an_old_block_of_ones_own_model_that_lost_its_prose_is_not_refitted():
    stored = STORED["fit_v1_own_model"]
    block = with_field(stored["fit"], "constraints", "")
    forecast = xl.MORT_FORECAST(block, stored["to_year"], stored["options"])
    assert body(forecast)[:, -1] == pytest.approx(stored["qx"], rel=1e-12)
    with pytest.raises(MortxlError, match="lost its field"):
        with_another_year(block)


def with_last_kt(fit, change):
    place = fit[0].index("kt")
    return changed(fit, 20, place, fit[20][place] + change)


@pytest.mark.parametrize("change", [-1.0, 1e-4])
def test_an_edited_fit_says_so_in_every_result(change):
    edited = with_last_kt(FIT, change)
    for result in (
        xl.MORT_INDEX(edited, 2030),
        xl.MORT_FAN(edited, 2030, 65, "paths=200"),
        xl.ANNUITY_SIMULATE(edited, 65, 0.03, "paths=200"),
    ):
        assert "fit was edited" in str(result)


@pytest.mark.parametrize("slip", [at_15_digits, *SLIPS.values()])
def test_saving_a_fit_is_no_edit(slip):
    assert "edited" not in str(read_fit(slip(xl.MORT_FIT("M7", *DATA, "clip=3"))).warnings)


def test_a_block_holds_further_vectors_and_inner_fits():
    first, second = read_fit(FIT), read_fit(xl.MORT_FIT("M6", *DATA, "from_age=70"))
    by_age = {"ratio": np.linspace(1, 2, 30), "error": np.arange(60.0).reshape(30, 2)}
    middle = replace(first, inner={"reference": second})
    block = finished(write_fit(replace(first, by_age=by_age, inner={"a": middle, "b": first})))
    found = read_fit(SLIPS["text"](block))
    assert all((found.by_age[name] == by_age[name]).all() for name in by_age)
    assert (found.inner["a"].inner["reference"].rates().values == second.rates().values).all()
    assert found.warnings == first.warnings
    edited = changed(block, 1, block[0].index("a: reference: kt1"), 0.0)
    assert [each.code for each in read_fit(edited).alerts] == ["edited"]
    assert "lost its part b" in refusal("MORT_FORECAST", with_field(block, "inner", "a b2"), 2030)


@pytest.mark.parametrize(
    ("function", "options", "rows"),
    [
        ("LC_FIT", "", 30),
        ("CBD_FIT", "", 30),
        ("LC_FIT", "method=svd", 33),
        ("LC_FIT", "method=hyndman_ullah; components=2", 32),
    ],
)
def test_a_small_fit_still_fits_the_array_that_v1_filled(function, options, rows):
    """Where formulas cannot spill, a saved workbook keeps its arrays' sizes."""
    fit = getattr(xl, function)(*DATA, f"to_age=75; {options}")
    assert xl.MORT_FORECAST(fit[:rows], 2030) == xl.MORT_FORECAST(fit, 2030)
    assert "cut short" in refusal("MORT_FORECAST", fit[: rows - 1], 2030)


def test_a_methods_vectors_by_year_are_stored_with_their_gaps():
    level = np.append(np.arange(19.0), np.nan)
    stored = finished(write_fit(replace(read_fit(FIT), by_year={"crude": level})))
    found = read_fit(stored)
    assert np.array_equal(found.by_year["crude"], level, equal_nan=True) and not found.alerts

"""Ordinary tables that are easy to misread. Each must give the plain table's numbers."""

import csv
import random

import numpy as np
import pandas as pd
import pytest

import mortxl
from mortxl.core.text import words_of
from mortxl.excel import CellError, call
from mortxl.reading.cells import unmarked
from mortxl.reading.tables.grid import data_from_grid, read_range
from mortxl.reading.words.vocabulary import sexes_of
from tests.support import alerts, example, one, refusal, xl

MEN = xl.MORT_TABLE(2585)
RATES = [row[:2] for row in MEN[1:]]
DEATHS = [["deaths", 2000, 2001], [60, 1000, 2000], [61, 3000, 4000]]
EXPOSURE = [["exposure", 2000, 2001], [60, 1e6, 1e6], [61, 1e6, 1e6]]
REF = CellError("#REF!")


@pytest.fixture
def saved(tmp_path):
    def save(rows, encoding="utf-8", separator=","):
        if isinstance(rows, str):
            rows = [line.split(",") for line in rows.split("¶")]
        with (tmp_path / "a.csv").open("w", newline="", encoding=encoding) as file:
            csv.writer(file, delimiter=separator).writerows(rows)
        return str(tmp_path / "a.csv")

    return save


def annuity(table):
    return pytest.approx(one(xl.ANNUITY_DUE(table, 65, 0.03)), abs=5e-4)


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("qx (%)", lambda q: q),  # formatted as a percentage
        ("qx (%)", lambda q: 100 * q),
        ("qx (%)", lambda q: f"{q:.4%}"),
        ("100qx", lambda q: 100 * q),
        ("1000 q(x)", lambda q: 1000 * q),
        ("Sterftekans in procent", lambda q: 100 * q),
        ("Probabilidade de morte (por mil)", lambda q: 1000 * q),
    ],
)
def test_a_unit_is_applied_once(heading, written, saved):
    rows = [["age", heading], *([age, written(q)] for age, q in RATES)]
    assert annuity(rows) == 16.190
    assert annuity(xl.MORT_READ(saved(rows))) == 16.190


def test_heavy_rates_formatted_as_percentages_are_not_divided():
    heavy = [[age, min(1, q + 0.02)] for age, q in RATES]
    assert data_from_grid([["age", "qx (%)"], *heavy]).values.tolist() == [q for _, q in heavy]


def test_a_unit_that_the_numbers_belie_gives_an_alert(saved):
    path = saved([["age", "1000qx"], *RATES])
    assert "doubtful_unit" in alerts(xl.MORT_READ(path))
    assert xl.MORT_READ(path, "per=1") == [["age", "qx"], *RATES]


@pytest.mark.parametrize("written", [1.5, 0.015, "1.5%"])
def test_improvement_in_per_cent(written):
    cells = [["Improvement (%)", 2020, 2021], [60, written, written]]
    assert data_from_grid(cells).values.tolist() == [[0.015, 0.015]]


@pytest.mark.parametrize("first", ["#", "No.", None, "n"])
@pytest.mark.parametrize(
    "heading", ["Attained age", "AgeLastBirthday", "Age at valuation", "Idade"]
)
def test_a_row_number_is_not_the_age(first, heading):
    rows = [[first, heading, "qx"], *([at, *row] for at, row in enumerate(RATES[20:], 1))]
    assert annuity(rows) == 16.190


def test_one_cohorts_list_is_a_table():
    assert annuity([["year", "age", "qx"], *([1960 + x, x, q] for x, q in RATES)]) == 16.190


@pytest.mark.parametrize(
    "deaths",
    [
        [*DEATHS, [REF] * 3],
        [*DEATHS, [62, REF, REF]],
        [*DEATHS, [REF, None, None]],
        [[*row, REF] for row in DEATHS],
    ],
)
def test_errors_are_not_padding(deaths):
    assert "'#REF!'" in refusal("MORT_RATES", deaths, EXPOSURE)


@pytest.mark.parametrize(
    ("title", "value"),
    [
        ("Exposure x1000", 1000),
        ("Exposure (millions)", 1),
        ("Exposure ('000)", 1000),
        ("Exposure, thousands", 1000),
    ],
)
def test_counts_are_scaled(title, value):
    exposure = [[title], ["age", 2000, 2001], [60, value, value], [61, value, value]]
    assert unmarked(xl.MORT_RATES(DEATHS, exposure)) == xl.MORT_RATES(DEATHS, EXPOSURE)


def test_rates_by_age_alone():
    both = [["Age", "Deaths", "Exposed to risk"], [60, 1, 100], [61, 4, 200]]
    rates = [["age", "mx"], [60, 0.01], [61, 0.02]]
    assert xl.MORT_RATES(both, both) == rates
    assert xl.MORT_RATES([[60, 1], [61, 4]], [["age", "E"], [60, 100], [61, 200]]) == rates
    assert "swapped" in refusal("MORT_RATES", [row[::2] for row in both], [row[:2] for row in both])


STATCAN = (
    "REF_DATE,Age group,Sex,Element,UOM_ID,VALUE,DECIMALS¶"
    "2020,0 years,Males,Death probability between age x and x+1 (qx),223,0.005,5¶"
    "2020,0 years,Males,Margin of error of the death probability (m.e.(qx)),223,0.0003,5"
)
BELGIAN = (
    "Leeftijd,Gemiddelde bevolking (px),Sterfgevallen (dx),Overlevenden (Lx),In de tafel (Dx)¶"
    "0,600,7,100000,1000¶1,610,3,99000,500"
)
UNITS = ",lx,qx¶Age,no.,rate¶0,100000,0.1¶1,90000,0.2"
SEXES = (
    "Genaues Alter (am Geburtstag),Männer,,Frauen,¶,Sterbe-wahr-scheinlichkeit,Über-lebende,"
    "Sterbe-wahr-scheinlichkeit,Über-lebende¶x,qx,lx,qx,lx¶0,.1,1000,.2,1000¶1,.3,900,.4,800"
)
NAMED = (
    "Basic and loaded¶,Basic,,2012 Loaded,¶ANB,qx(2012),qy(2012),qx(2012),qy(2012)¶0,.1,.2,.3,.4"
)
OUTLINE = ",Riesgo de muerte¶Hombres¶0 años¶2001,.1¶2000,.2¶1 año¶2001,.3¶2000,.4"


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        (UNITS, "what=lx", [[0, 100000], [1, 90000]]),
        (STATCAN, "what=qx", [[0, 0.005]]),
        (BELGIAN, "what=exposure", [[0, 600], [1, 610]]),
        (BELGIAN, "what=deaths", [[0, 7], [1, 3]]),
        ("age,Lx¶0,100000¶1,99000", "", [[0, 100000], [1, 99000]]),
        (SEXES, "what=qx; sex=male", [[0, 0.1], [1, 0.3]]),
        (NAMED, "sex=female; series=basic", [[0, 0.2]]),
        (OUTLINE, "sex=male", [[0, 0.2, 0.1], [1, 0.4, 0.3]]),
        ("Year,Age,Sex,Deaths¶2000,60,M,1¶2000,61,M,2¶Total,121,,3", "", [[60, 1], [61, 2]]),
        ("Land,Year,Age,Deaths¶A,2000,60,1¶A,2000,61,2¶Total,4000,121,3", "", [[60, 1], [61, 2]]),
        ("Rates x1000¶age,qx,deaths¶60,11,7¶61,12,8", "what=deaths", [[60, 7], [61, 8]]),
        ("Age,60,61,62¶qx,.1,.2,.3", "", [[60, 0.1], [61, 0.2], [62, 0.3]]),
    ],
)
def test_a_file(text, options, rows, saved):
    assert xl.MORT_READ(saved(text), options)[1:] == rows


def test_survivors_are_not_exposure(saved):
    assert "no exposure here" in refusal(
        "MORT_READ", saved("age,Lx¶0,100000¶1,99000"), "what=exposure"
    )


def test_a_fault_in_a_table_along_a_row_is_placed_rightly(saved):
    path = saved("Basis¶Age,60,61,62¶qx,.1,oops,.3")
    assert "line 3, field 3 holds 'oops'" in refusal("MORT_READ", path)


def test_each_series_that_is_offered_can_be_chosen(saved):
    path = saved(",Select,Select,Whole,Whole¶,Best,Safe,Best,Safe¶age,qx,qx,qx,qx¶60,.1,.2,.3,.4")
    offers = refusal("MORT_READ", path).partition("series=")[2].rstrip(".").split("/")
    assert [xl.MORT_READ(path, f"series={each}")[1][1] for each in offers] == [0.1, 0.2, 0.3, 0.4]


def test_ages_reached_in_the_year_give_an_alert(saved):
    path = saved([["Quotients de mortalité"], ["Âge atteint dans l'année"], ["age", "qx"], *RATES])
    assert alerts(xl.ANNUITY_DUE(xl.MORT_READ(path), 65.5, 0.03)) == ["age_basis"]


def test_what_reading_changed_is_a_warning(saved):
    table = mortxl.read(saved("age,lx,dx¶0,1000,100¶1,900,90"), what="deaths")
    assert "a life table's dx and Lx" in table.warnings[0]


def test_a_saved_block_keeps_its_alert(saved):
    cells = [["qx Alert: [rising_rates] Women's rise by 3 per 1000.", 2000], [60, 0.01], [61, 0.02]]
    assert (
        xl.MORT_READ(saved(cells), "sex=male") == xl.MORT_READ(saved([["Title"], *cells])) == cells
    )


def test_bytes_that_do_not_decode_name_the_option(saved):
    path = saved("age,Šťastná,Other¶60,.1,.2", "cp1250")
    found = xl.MORT_READ(path, "what=qx; series=other")
    assert alerts(found) == ["undecoded_text"] and "encoding=cp1250" in found[0][0]
    assert xl.MORT_READ(path, "what=qx; series=Šťastná; encoding=cp1250") == [
        ["age", "qx"],
        [60, 0.1],
    ]
    assert "no encoding 'klingon'" in refusal("MORT_READ", path, "encoding=klingon")


def test_a_frame_is_read_as_a_range_is():
    frame = pd.DataFrame({"Attained age": [60, 61], "Year": 2000, "qx (%)": [1, 2], "Deaths": 5})
    assert mortxl.adjust(frame.drop(columns="Year")).values.tolist() == [0.01, 0.02]
    for same in (frame, frame.set_index(["Year", "Attained age"])):
        assert mortxl.crude_rates(same, same.assign(Exposure=500)).values.tolist() == [[0.01]] * 2


@pytest.mark.parametrize(
    "cells",
    [MEN, RATES, xl.LIFE_TABLE(MEN, "interest=3%"), example("Deaths"), [[None, 2000], ["90+", 1]]],
    ids=["published", "bare", "life table", "matrix", "no corner"],
)
def test_the_quick_path_gives_the_finders_answer(cells):
    quick, found = data_from_grid(cells), read_range(cells)
    assert (type(quick), quick.kind, quick.open_age) == (type(found), found.kind, found.open_age)
    assert quick.to_frame().equals(found.to_frame())


def test_one_vocabulary():
    assert words_of("Spouse D.O.B.") == words_of("spouse_dob") == words_of("SpouseDOB")
    meant = sexes_of(["Frauen", "vrouw", "Mulher", "Männlich", "homem", "M", "?"])
    assert list(meant.values()).count("female") == list(meant.values()).count("male") == 3


AGES = ["Age", "x", "Attained age", "AGE_YEARS", "Alter", "Età", "Edad", "Âge", "Leeftijd", "Idade"]
QX = ["qx", "q(x)", "Q_x", "Probability of death", "Sterbewahrscheinlichkeit", "Sterftekans"]
TERMS = ["Term", "Maturity", "tenor", "Laufzeit", "Scadenza", "Looptijd", "Prazo"]
SPOTS = ["Rate", "Spot rate", "ZeroRate", "Zinssatz", "Tasso", "Rente", "Taxa"]
PER_CENT = [("", 1, ""), (" (%)", 100, ""), ("", 100, "%"), (" in %", 100, "%"), (" (%)", 1, "")]
CURVE = [[1, 0.012], [2, 0.019], [5, 0.024], [10, 0.031], [30, 0.035]]


def written(rng, keys, headings, points, units):
    """Two columns under any of these headings, in one of many layouts."""
    unit, factor, sign = rng.choice(units)
    titled = bool(unit) and rng.random() < 0.3
    case = rng.choice([str, str.lower, str.upper])
    rows = [[case(rng.choice(keys)), case(rng.choice(headings) + ("" if titled else unit))]]
    for key, value in points[:: rng.choice([1, 1, -1])]:
        value = round(value * factor, 10)
        rows.append([key, f"{value}{sign}" if sign else value])
    if rng.random() < 0.2:
        rows = [list(row) for row in zip(*rows, strict=True)]
    else:
        rows = [row[::-1] for row in rows] if rng.random() < 0.2 else rows
        if rng.random() < 0.3:
            rows = [[at or "#", *row] for at, row in enumerate(rows)]
        if rng.random() < 0.3:
            rows = [[*row, "checked" if at else "Comment"] for at, row in enumerate(rows)]
    title = [[f"Our basis{unit * titled}"], []] if titled or rng.random() < 0.4 else []
    rows = [*title, *rows, *rng.choice([[], [[], ["Source: our own work"]]])]
    return [[None, *row] for row in rows] if rng.random() < 0.2 else rows


@pytest.mark.parametrize("holds", ["table", "curve"])
def test_any_layout_gives_the_value_an_alert_or_a_refusal(holds, saved):
    rng, right, count = random.Random(14), 0, 100
    expected = one(xl.ANNUITY_DUE(MEN, 65, CURVE))
    for _ in range(count):
        if holds == "table":
            units = [*PER_CENT, (" per 1000", 1000, ""), (" (‰)", 1000, "")]
            rows, options = written(rng, AGES, QX, RATES[50:], units), ""
        else:
            unit, term = rng.choice([("", "{}"), ("", "{}Y"), (" (months)", None)])
            points = [[term.format(t) if term else 12 * t, i] for t, i in CURVE]
            rows = written(rng, [each + unit for each in TERMS], SPOTS, points, PER_CENT)
            options = "what=curve"
        path = saved(rows, rng.choice(["utf-8", "utf-16", "cp1252"]), rng.choice(",;\t"))
        for cells in (rows, call("MORT_READ", path, options)):
            arguments = (cells, 65, CURVE) if holds == "table" else (MEN, 65, cells)
            [[value, *said]] = call("ANNUITY_DUE", *arguments)
            if isinstance(value, CellError):
                assert "please report" not in value.cause, rows
                if "[doubtful_unit]" in value.cause:  # 0.035 under "%" can be meant either way
                    accepted = call("ANNUITY_DUE", *arguments, *[None] * 3, "accept=doubtful_unit")
                    right += np.isclose(one(accepted), expected, rtol=1e-12)
            elif np.isclose(value, expected, rtol=1e-12):
                right += 1
            else:
                assert alerts(said), rows
    assert right >= 0.95 * 2 * count


def test_a_table_beside_other_columns_and_a_dated_one_keep_their_released_readings(saved):
    rates = [row[:2] for row in xl.MORT_TABLE(2585)[61:]]
    plain = xl.ANNUITY_DUE([["age", "qx"], *rates], 65, 0.03)
    for other in (2020, "Year 2020", "qx 2020"):
        rows = [["age", other, "qx"], *([age, 0.9 * q, q] for age, q in rates)]
        assert xl.ANNUITY_DUE(rows, 65, 0.03) == plain
    rows = [["Wiek", "qx", "Spouse age"], *([age, q, age - 3] for age, q in rates)]
    assert alerts(xl.ANNUITY_DUE(rows, 65, 0.03)) == ["age_basis"]
    assert xl.ANNUITY_DUE(rows, 65, 0.03, None, None, None, "accept=age_basis") == plain
    dated = [["age", "qx(1999)"], *rates]
    assert xl.ANNUITY_DUE(dated, 65, 0.03) == plain
    for same in (dated, xl.MORT_ADJUST(dated), xl.MORT_BLEND(dated, dated), xl.MORT_CLOSE(dated)):
        assert xl.PERIOD_QX(same, 1999)[6][:2] == rates[5]
    assert xl.MORT_CONVERT(dated, "mx")[0] == ["mx", 1999]
    both = saved("age,qx,qx 2020¶0,0.1,0.3¶1,0.2,0.4")
    assert "Set series=qx/qx 2020" in refusal("MORT_READ", both)
    assert xl.MORT_READ(both, "series=qx") == [["age", "qx"], [0, 0.1], [1, 0.2]]
    assert xl.MORT_READ(both, "series=qx 2020") == [["qx", 2020], [0, 0.3], [1, 0.4]]
    assert xl.MORT_READ(saved("age,qx(1999)¶0,0.1¶1,0.2"))[0] == ["qx", 1999]

"""Real files as their publishers give them, against the spot values recorded for them."""

import json
import re
from functools import cache

import numpy as np
import pytest

import mortxl
from mortxl.cli.describe import describe
from mortxl.core.errors import MortxlError
from mortxl.reading.cells import unmarked
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.tables.choices import KINDS, Choices
from tests.support import SHARED, at, body, hmd, refusal, shared, xl

INDEX = SHARED / "samples/expected.json"
EXPECTED = json.loads(INDEX.read_text("utf-8")) if INDEX.exists() else {"absent": {}}
EXPECTANCIES = "eurostat/demo_mlexpec_2014-2018.tsv"
# The options for each quantity of the index. MORT_READ does not offer the others.
OPTIONS = {
    **{kind: f"what={kind}" for kind in ("deaths", "exposure", "population", "mx", "qx")},
    "qx per thousand": "what=qx",
    "ultimate qx": "",
    "select qx": "select_age={age}",
    "annual improvement rate": "what=improvement",
    "qx, healthy annuitant": "what=qx; series=Total Males Healthy Annuitant",
}
NOT_OFFERED = {"ex", "a(x), annuity-due"}
AGES = {"110+": 110, "≤ 20": 20, "Less than 1 year": 0, "65 years": 65}
AGES |= dict.fromkeys(["Open-ended age class", "100 years or more"], "100+")


@cache
def sample(name, options=""):
    return unmarked(xl.MORT_READ(str(shared(f"samples/{name}")), options))


def spot_value(name, spot):
    options = f"{OPTIONS[spot['quantity']].format(**spot)}; sex={spot['sex']}"
    age, year = AGES.get(spot["age"], spot["age"]), {"2032+": 2032}.get(spot["year"], spot["year"])
    if "duration" in spot:
        # AM92's file lists select rates by attained age, and the others by age at selection.
        selected = age - (spot["duration"] - 1) * ("t2360" in name)
        options, age = f"select_age={selected}", selected + spot["duration"] - 1
    if "!" in spot["at"]:
        options += f"; sheet={spot['at'].partition('!')[0]}"
    cells = sample(name, options)
    age = "110+" if age == 110 and cells[-1][0] == "110+" else age
    if cells[0][0] == "age":
        return dict(row[:2] for row in cells)[age]
    return at(cells, age, year)


@pytest.mark.parametrize("name", [name for name in EXPECTED if name != EXPECTANCIES])
def test_spot_values(name):
    shared("samples")
    spots = [spot for spot in EXPECTED[name]["spot_values"] if spot["quantity"] not in NOT_OFFERED]
    assert len(spots) >= 2
    for spot in spots:
        per = 1000 if "thousand" in spot["quantity"] else 1
        expected = "" if spot["value"] is None else pytest.approx(spot["value"] / per, rel=1e-14)
        assert spot_value(name, spot) == expected, spot


@pytest.mark.parametrize("options", ["", "what=qx; sex=male; series=IT"])
def test_life_expectancies_are_not_taken_for_rates(options):
    message = refusal("MORT_READ", str(shared(f"samples/{EXPECTANCIES}")), options)
    assert "holds life expectancies, and no deaths, exposure or rates" in message


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("hmd/hungary/Deaths_1x1.txt", "sex=male", "Nothing says what the numbers are. Set what="),
        ("hmd/czechia/Deaths_1x1.txt", "what=mx; sex=male", "no mx here. Set what=deaths"),
        ("hmd/estonia/fltper_1x1.txt", "what=qx; sex=male", "Set sex=female"),
        ("istat/Italia_2014_Maschi.csv", "", "Set what=deaths/exposure/qx/lx"),
        ("workbooks/Austria_JaehrlicheSterbetafeln_1947-2022.xlsx", "sex=male", "what=mx/qx"),
        ("workbooks/USA_RP2014_MP2014_PensionPlan.xlsx", "what=qx; sex=male", "series=Total Males"),
        ("soa/t17.csv", "sex=male", "Set sex=female"),
    ],
)
def test_what_a_file_leaves_open_is_asked(name, options, words):
    assert words in refusal("MORT_READ", str(shared(f"samples/{name}")), options)


def test_a_table_beside_others_keeps_its_own_ages():
    name = "workbooks/USA_RP2014_MP2014_PensionPlan.xlsx"
    young = sample(name, "what=qx; sex=female; series=juvenile")
    assert (young[1], young[-1]) == ([0, 0.00583], [17, 0.00015])
    assert sample(name, "what=qx; sex=male; series=blue collar annuitant")[1][0] == 50


def test_lx_is_not_taken_for_Lx_nor_dx_for_Dx():
    name = "ssa/PerLifeTables_M_Hist_TR2020.csv"
    found = [at(sample(name, f"what={what}"), 1, 1900) for what in ("lx", "exposure", "deaths")]
    assert found == [85404, 83776, 3257]


def test_a_pasted_copy_equals_its_source():
    pasted = sample("workbooks/cseh_adatok.xlsx", "what=mx; sex=male; sheet=cseh_adatok")
    source = sample("hmd/czechia/Mx_1x1.txt", "what=mx; sex=male")
    np.testing.assert_allclose(body(pasted), body(source), rtol=1e-15)


def test_case_2_groups_keep_their_labels_and_are_refused():
    deaths, exposure = (
        sample(f"hmd/lithuania/{name}_5x1.txt", "sex=male") for name in ("Deaths", "Exposures")
    )
    assert [row[0] for row in (*deaths[1:4], deaths[-1])] == [0, "1-4", "5-9", "110+"]
    assert "ages are in groups such as 1-4" in refusal("LC_FIT", deaths, exposure)
    assert "ages are in groups" in refusal("MORT_RATES", deaths, exposure)
    every_fifth = [[[row[0], *row[1::5]] for row in cells] for cells in hmd("czechia")]
    assert "gap between years 1950 and 1955" in refusal("LC_FIT", *every_fifth)


def test_case_2_in_python():
    grouped = mortxl.read(shared("samples/hmd/lithuania/Deaths_5x1.txt"), sex="male")
    assert grouped.to_frame().loc["65-69", 2020] == 2438
    for use in (
        lambda: mortxl.fit_model(mortxl.LC, grouped),
        lambda: mortxl.cohort_table(grouped, 1950),
        lambda: mortxl.annuity_due(grouped, 65, 0.03),
    ):
        with pytest.raises(MortxlError, match="ages are in groups"):
            use()


def test_overlapping_periods_keep_their_labels():
    rates = sample("ons/nationallifetables3yearuk.xlsx", "what=qx; sex=male")
    assert (rates[0][1], at(rates, 0, "2017-2019")) == ("1980-1982", 0.004267)
    assert "years are in groups" in refusal("LC_FIT", rates)


def test_case_12_population_is_not_exposure():
    counts = sample("hmd/belgium/Population.txt", "sex=male")
    assert counts[0][0] == "population"
    assert (at(counts, 65, "2011-"), at(counts, 65, "2011+")) == (51966, 51991)
    exposure = xl.MORT_EXPOSURE(counts)
    assert exposure[0] == ["exposure", *range(1841, 2021)]
    assert at(exposure, 65, 2010) == (at(counts, 65, 2010) + 51966) / 2
    assert at(exposure, 65, 2011) == (51991 + at(counts, 65, 2012)) / 2
    assert at(exposure, 65, 1914) == at(exposure, 65, 1918) == ""
    assert np.isfinite(body(exposure)[:, -100:]).all()
    assert "MORT_EXPOSURE" in refusal("MORT_RATES", exposure, counts)
    assert dict(sample("hmd/belgium/Population.txt", "sex=male; year=2011"))[65] == 51991


@pytest.mark.parametrize(("name", "qx"), [("t887", 0.00994), ("t2585", 0.008106)])
def test_case_13_with_and_without_a_byte_order_mark(name, qx):
    assert dict(sample(f"soa/{name}.xml"))[65] == qx


def test_the_soas_csv_gives_select_and_then_ultimate_rates():
    select = dict(row[:2] for row in sample("soa/t428.csv", "select_age=40"))
    ultimate = dict(sample("soa/t428.csv"))
    line = re.search(r"(?m)^40,(.*)", shared("samples/soa/t428.csv").read_text("cp1252"))[1]
    assert [select[age] for age in range(40, 55)] == [float(q) for q in line.split(",")]
    assert select[55] == ultimate[55]


MORE = SHARED / "more/samples/expected.json"
MORE_EXPECTED = json.loads(MORE.read_text("utf-8")) if MORE.exists() else {"absent": {}}
DAV = "actuaries/Germany_Annuities_DAV2004R.csv"
ABRIDGED = "soa/t2975.xml"


@cache
def more(name, options=""):
    return xl.MORT_READ(str(shared(f"more/samples/{name}")), options)


def further_spot_value(name, spot):
    age, year = spot["age"], spot["year"]
    if "select" in spot["quantity"]:
        return {r[0]: r[1] for r in more(name, f"select_age={age}")}[age + spot["duration"] - 1]
    what = next(kind for kind in KINDS if kind in spot["quantity"].split())
    options = f"what={what}; sex={spot['sex']}"
    if "birth_year" in spot:
        options += f"; year_type=birth; sheet={spot['at'].partition('!')[0]}"
        year = spot["birth_year"] + age
    header, *rows = more(name, options)
    first = int(re.match(r"\d+", str(age))[0])
    row = next(row for row in rows if int(re.match(r"\d+", str(row[0]))[0]) == first)
    return row[header.index(year) if len(header) > 2 else 1]


@pytest.mark.parametrize("name", [name for name in MORE_EXPECTED if name != ABRIDGED])
def test_further_spot_values(name):
    shared("more")
    for spot in MORE_EXPECTED[name]["spot_values"]:
        if spot["quantity"] not in NOT_OFFERED:
            per = 1000 if "thousand" in spot["quantity"] else 1
            value = "" if spot["value"] is None else pytest.approx(spot["value"] / per, rel=1e-14)
            assert further_spot_value(name, spot) == value, spot


@pytest.mark.parametrize(
    ("name", "options", "age", "value"),
    [
        ("statbel/sterftetafelsAE.xlsx", "sheet=2019; sex=male; what=exposure", 65, 64031),
        ("statbel/sterftetafelsAE.xlsx", "sheet=2019; sex=total; what=deaths", 0, 426),
        ("austria/Jaehrliche_Sterbetafeln.ods", "sheet=2022; sex=male; what=qx", 65, 0.0141440846),
        ("actuaries/USA_Annuities_2012IAM.csv", "sex=male; what=qx; series=basic", 0, 0.001783),
        (DAV, "sex=male; series=Bestand|Aggregattafel", 0, 0.003821),
        ("actuaries/AG2024_male.csv", "what=qx; year=2025", 0, 0.001865),
        ("ibge/ambos_os_sexos.xls", "what=qx", "80+", 1),
        ("cmi/00series.xls", "sheet=TFC00; series=Duration 4", 64, 0.006290),
        ("cmi/92series.xls", "sheet=PMA92", 20, 0.00034),
    ],
)  # fmt: skip
def test_files_with_no_index(name, options, age, value):
    assert dict(more(name, options)[1:])[age] == pytest.approx(value, rel=1e-8)


def test_insees_ages_are_half_a_year_out():
    rates = more("insee/fm_t69qmort.xlsx", "sex=male; year=2017")
    assert "[age_basis]" in refusal("LIFE_EXPECTANCY", rates, 65, "closure=kannisto")
    [[expectancy]] = xl.LIFE_EXPECTANCY(rates, 65.5, "closure=kannisto; accept=age_basis")
    assert expectancy == pytest.approx(19.37, abs=0.1)


@pytest.mark.parametrize(
    ("name", "words"),
    [(ABRIDGED, "It is abridged"), ("insee/fm_t69esp.xlsx", "holds life expectancies")],
)
def test_further_files_that_are_refused(name, words):
    assert words in refusal("MORT_READ", str(shared(f"more/samples/{name}")))


@pytest.mark.parametrize("name", ["eurostat/demo_pjan_1_Data.csv", "soa/t428.csv"])
def test_a_mortality_file_is_not_described_as_a_curve(name):
    shown = "\n".join(describe(sheets_of(shared(f"samples/{name}")), Choices()))
    assert "ages" in shown and "curve" not in shown


def test_remarks_beside_the_soas_csv_are_passed_over(tmp_path):
    lines = shared("samples/soa/t17.csv").read_text("cp1252").splitlines()
    (tmp_path / "a.csv").write_text("\n".join(f"{line},checked" for line in lines if line), "utf-8")
    assert xl.MORT_READ("a.csv", folder=tmp_path) == sample("soa/t17.csv")

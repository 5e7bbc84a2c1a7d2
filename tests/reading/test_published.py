import re
from contextlib import suppress

import pytest
from python_calamine import CalamineWorkbook

from mortxl import annuity_due
from mortxl.core.errors import MortxlError
from mortxl.core.results import collecting
from mortxl.excel import CellError, call
from mortxl.reading.published.catalogue import load, published_table, table_files, table_named
from mortxl.reading.published.downloads import parse_xtbml
from mortxl.reading.published.soa import published_rates
from tests.support import IN_CI, at, column, need, one, refusal, shared, xl

BY_ISSUE_AGE = 3601, 3602, 3603, 3604


def by_age(cells):
    return {row[0]: row[1] for row in cells[1:]}


def notes(cells):
    return [row[2] for row in cells if row[2]]


def test_case_11_select_rates_run_into_the_ultimate_ones():
    cells = xl.MORT_TABLE(3265, "select_age=40")
    qx = by_age(cells)
    assert [qx[age] for age in (40, 41, 64, 65, 120)] == [0.00017, 0.0003, 0.00616, 0.00688, 0.5]
    assert min(qx) == 40
    assert notes(cells)[1:] == ["Age basis: age nearest birthday", "Selected at age 40"]
    ultimate = xl.MORT_TABLE(3265)
    assert by_age(ultimate)[64] > 0.00616 and notes(ultimate)[2] == "Ultimate rates"


@pytest.mark.parametrize(
    ("table_id", "rates"),
    [
        (258, [0.00669904, 0.00970168, 0.01774972]),  # by age at selection
        (2360, [0.005774, 0.00868, 0.010112]),  # AM92, by attained age without saying so
        (2361, [0.002701, 0.003813, 0.006183]),  # by attained age
    ],
)
def test_each_layout_of_select_rates(table_id, rates):
    assert published_table(table_id, select_age=60).values[:3].tolist() == rates


def test_durations_from_zero_and_a_select_period_of_one_year():
    for table_id, first, period in ((1447, (60, 0), 15), (842, (60,), 1)):
        select, ultimate = load(table_id).parts
        qx = published_table(table_id, select_age=60).values
        assert (qx[0], qx[period]) == (select.values[first], ultimate.values[60 + period,])


def test_a_base_table_and_a_scale_compose():
    base, scale = xl.MORT_TABLE(3123, "part=healthy annuitant"), xl.MORT_TABLE(3610)
    assert base == xl.MORT_TABLE(3123, "part=2") and scale[0][:2] == ["improvement", 1951]
    rates = xl.MORT_IMPROVE(base, scale, 2014, 2090)
    factor = (1 - at(scale, 65, 2015)) * (1 - at(scale, 65, 2016))
    assert at(rates, 65, 2016) == pytest.approx(by_age(base)[65] * factor)


def test_rates_after_a_q_of_one_do_not_reopen_a_table():
    belgium = xl.MORT_TABLE(30003)
    level = xl.MORT_IMPROVE(belgium, 0, 2000, 2050)
    on_matrix = one(xl.LIFE_EXPECTANCY(level, 90, "year=2000"))
    assert on_matrix == pytest.approx(one(xl.LIFE_EXPECTANCY(belgium, 90)), abs=1e-12)


def test_words_find_one_table_or_list_several():
    assert xl.MORT_TABLE("2012 iam PERIOD males") == xl.MORT_TABLE(2585)
    assert xl.MORT_TABLE("AM92") == xl.MORT_TABLE(2360)
    assert column(xl.MORT_TABLE("mp2020 male"), "number").tolist() == [3610]
    assert column(xl.MORT_TABLE("92C10 PFA"), "title").tolist() == ["PFA92C10"]
    assert len(xl.MORT_TABLE("SAPS")) == 21
    contents = column(xl.MORT_TABLE("S1"), "content")
    assert "Mortality" in contents[0] and "Mortality" not in contents[-1]
    listed = xl.MORT_TABLE("2012 IAM period")
    assert column(listed, "number").tolist() == [2585, 2586]
    assert set(column(listed, "age basis")) == {"age nearest birthday"}
    assert dict(xl.MORT_TABLE(3123, "show=about"))["part 3"].endswith("Disabled Retiree-Male")


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (750, None, "Termination Voluntary"),
        (950, None, "Remarriage"),
        (2855, None, "factors or survivors"),
        (2835, None, "above 1"),
        (1578, None, "factors or survivors"),
        (2965, "part=1", "abridged"),
        (1441, None, "negative"),
        (2963, None, "exponential"),
        (2953, None, "calendar year"),
        (2718, None, "survivors rise"),
        (1554, None, "Month and Age"),
        (3123, None, "part=2 (Healthy Annuitant)"),
        (3123, "part=male", "part=1"),
        (2153, None, "select_age"),
        (2585, "select_age=40", "only for a whole select table"),
        (3265, "select_age=96", "18-95"),
        (1076, "select_age=5", "16-99"),
        (352, "select_age=40", "37, 42"),
        (99999, None, "no published table"),
        (-5, None, "Numbers run from 1 to"),
        (2585.5, None, "Numbers run from 1 to"),
        (1e300, None, "Numbers run from 1 to"),
        ("tables of the moon", None, "fewer words"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(table, options, words):
    assert words in refusal("MORT_TABLE", table, options)


@pytest.mark.parametrize(("name", "q65"), [("t887", 0.00994), ("t2585", 0.008106)])
def test_files_with_and_without_a_byte_order_mark(name, q65):
    rates = published_rates(parse_xtbml(shared(f"samples/soa/{name}.xml").read_bytes()))
    assert rates.values[65 - rates.first_age] == q65


FILE = """<XTbML><ContentClassification><ContentType>Population Mortality</ContentType>
</ContentClassification><Table><MetaData><ScalingFactor>0</ScalingFactor>
<AxisDef><AxisName>Age</AxisName></AxisDef></MetaData>
<Values><Axis><Y t="60">0.01</Y><Y t="61">0.02</Y><Y t="62">0.03</Y></Axis></Values>
</Table></XTbML>"""


def test_utf_16():
    assert published_rates(parse_xtbml(FILE.encode("utf-16"))).values.tolist() == [0.01, 0.02, 0.03]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<XTbML>", '<!DOCTYPE x [<!ENTITY a "b">]><XTbML>', "EntitiesForbidden"),
        ("</XTbML>", "", "not XTbML"),
        ("Factor>0", "Factor>3", "scaling factor of 3"),
        ("0.02", "20", "per thousand"),
        ("0.02", "", "gaps"),
        ("0.02", "x", "not a number"),
        ('"61"', '"60"', "given twice"),
        ('"61"', '"61-64"', "whole ages"),
    ],
)
def test_a_spoilt_file_is_refused(old, new, words):
    with pytest.raises(MortxlError, match=words):
        published_rates(parse_xtbml(FILE.replace(old, new).encode()))


def test_every_table_loads_as_it_is_printed_or_is_refused():
    need(IN_CI, "reads all 3,000 published tables: set CI=true")
    loaded, alerted = 0, {}
    for table_id, file in table_files().items():
        cells = call("MORT_TABLE", table_id)
        if isinstance(cells[0][0], CellError):
            assert cells[0][1].startswith(f"Table {table_id}: ") and cells[0][1][-3:] != "..."
            continue
        loaded += 1
        last_part = file.read_text("utf-8").rpartition("<Values>")[2]
        printed = re.findall(r">\s*([^<\s]+)\s*</Y>", last_part)
        ours = published_table(table_id)
        assert ours.values.ravel().tolist() == [float(value) for value in printed], table_id
        shift = 15 if table_id in BY_ISSUE_AGE else 0
        assert ours.first_age == int(re.search(r't="\s*(\d+)', last_part)[1]) + shift, table_id
        if ours.kind in ("qx", "lx") and (codes := alerts_at_65(ours)):
            alerted[table_id] = codes
        if load(table_id).is_select:
            select = load(table_id).parts[-2].values
            age = min(place[0] for place in select if place[0] >= 50)
            selected = published_table(table_id, select_age=age)
            assert selected.first_age == age
            period = len({place[1:] for part in load(table_id).parts[:-1] for place in part.values})
            last_select, first_ultimate = selected.values[period - 1 : period + 1]
            assert 0.75 < first_ultimate / last_select < 2.5, table_id
    assert loaded > 1700
    # Germany's 1990-92 tables are filed with q = 1 at 90, which a tenth or more of lives reach.
    assert alerted == {639: ["open_age"], 640: ["open_age"]}


def alerts_at_65(rates):
    age = min(max(65, rates.first_age), rates.last_age)
    with collecting() as notes, suppress(MortxlError):  # some stop too young for a whole life
        annuity_due(rates, age, 0.03, year=getattr(rates, "first_year", None))
    return [each.code for each in notes.alerts]


@pytest.mark.parametrize("table_id", BY_ISSUE_AGE)
def test_ultimate_rates_listed_by_issue_age_are_at_their_true_age(table_id):
    cells = xl.MORT_TABLE(table_id)
    assert "corrected" in notes(cells)[-1]
    selected = by_age(xl.MORT_TABLE(table_id, "select_age=50"))
    assert selected[65] == by_age(cells)[65] and 1 < selected[65] / selected[64] < 1.5
    assert by_age(xl.MORT_TABLE(3601))[65] == by_age(xl.MORT_TABLE(363))[65] == 0.0195


@pytest.mark.parametrize("series", ["00", "80", "92"])
def test_short_names_give_the_rates_in_the_cmis_own_workbooks(series):
    book = CalamineWorkbook.from_path(shared(f"more/samples/cmi/{series}series.xls"))
    for name in book.sheet_names[1:]:
        rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python()
        printed = {int(row[0]): row[1:] for row in rows if isinstance(row[0], float)}
        period = sum(cell != "" for cell in printed[70]) - 1
        assert by_age(xl.MORT_TABLE(name))[70] == printed[70][period], name
        for age in range(25, 90 if series == "92" else 91) if period else ():
            if isinstance(printed.get(age, [""])[0], float):
                ours = published_table(table_named(name), select_age=age).values[: period + 1]
                assert ours.tolist() == [printed[age + t][t] for t in range(period + 1)], (
                    name,
                    age,
                )

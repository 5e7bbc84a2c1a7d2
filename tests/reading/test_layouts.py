"""One small set of made-up figures, in the layouts that publishers and people use."""

# ruff: noqa: E501

import pytest

from mortxl.reading.cells import unmarked
from tests.support import refusal, xl

QX = [["qx", 2000, 2001], [60, 0.011, 0.012], [61, 0.021, 0.022]]
DEATHS = [["deaths", 2000, 2001], [60, 1100, 1200], [61, 2100, 2200]]
TABLE = [["age", "qx"], [60, 0.011], [61, 0.021]]


@pytest.fixture
def path(tmp_path):
    """Writes a file whose lines are parted by ¶ or by line ends."""

    def write(text):
        (tmp_path / "data").write_text(text.replace("¶", "\n"), "utf-8")
        return str(tmp_path / "data")

    return write


MATRICES = {
    "title and footer": (
        "Risk of death¶¶Age,2000,2001¶60,.011,.012¶61,.021,.022¶¶Source: us, 2024",
        "",
    ),
    "descending": ("qx;2001;2000¶61;0,022;0,021¶60;0,012;0,011", ""),
    "transposed": (
        "Death probabilities, males¶Year,60,61¶2000,.011,.021¶2001,.012,.022",
        "sex=male",
    ),
    "transposed, no corner": ("60 61¶2000 .011 .021¶2001 .012 .022", "what=qx"),
    "no corner": ("  2000 2001¶60 0.011 0.012¶61 0.021 0.022", "what=qx"),
    "R's names": ('"","X2000","X2001"¶"60",0.011,0.012¶"61",0.021,0.022', "what=qx"),
    "ages on the right": ("2001,2000,qx¶.012,.011,60¶.022,.021,61", ""),
    "units under years": ("qx,2000,2001¶-,-,-¶60,.011,.012¶61,.021,.022", ""),
    "per cent": ("qx,2000,2001¶60,1.1%,1.2%¶61,2.1%,2.2%", ""),
    "per thousand in the title": ("qx per 1,000¶x;2000;2001¶60;11;12¶61;21;22", ""),
    "per thousand by option": ("qx,2000,2001¶60,11,12¶61,21,22", "per=1000"),
    "flagged years": ("qx,2000*,2001 (p)¶60,.011,.012¶61,.021,.022", ""),
    "stacked sexes": (
        "Riesgo de muerte (por mil)¶;2001;2000¶Ambos sexos¶60 años;9;9¶61 años;9;9¶Hombres¶"
        "60 años;12;11¶61 años;22;21¶Mujeres¶60 años;8;8¶61 años;8;8¶Notas:¶1 Datos provisionales",
        "sex=male",
    ),
    "stacked headers": (
        "qx¶Males,2000,2001¶60,.5,.5¶61,.5,.5¶¶Females,2000,2001¶60,.011,.012¶61,.021,.022¶¶"
        "Total,2000,2001¶60,.4,.4¶61,.4,.4",
        "sex=female",
    ),
    "sexes over years": (
        "qx,Males,,Females,¶age,2000,2001,2000,2001¶60,.5,.5,.011,.012¶61,.5,.5,.021,.022",
        "sex=female",
    ),
    "years over quantities": (
        ",2000,,2001,¶age,mx,qx,mx,qx¶60,.5,.011,.5,.012¶61,.5,.021,.5,.022",
        "what=qx",
    ),
    "a section for each year": (
        ";Geschlecht¶;männlich;;weiblich;¶;q(x);;q(x);¶2000¶60 Jahre;0,5;e;0,011;e¶"
        "61 Jahre;0,5;e;0,021;e¶2001¶60 Jahre;0,5;e;0,012;e¶61 Jahre;0,5;e;0,022;p",
        "sex=female",
    ),
    "a table for each year": (
        "Life table 2001¶age,qx¶60,.012¶61,.022¶¶Life table 2000¶age,qx¶60,.011¶61,.021",
        "",
    ),
    "Eurostat's packed field": (
        "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2000 \t2001 ¶A,PROBDEATH,M,Y60,IT\t0.011 b\t0.012 ¶"
        "A,PROBDEATH,M,Y61,IT\t0.021 \t0.022 ep¶A,PROBDEATH,M,Y60,FR\t: \t: z¶"
        "A,LIFEXP,M,Y60,IT\t20.1\t20.2¶A,PROBSURV,M,Y60,IT\t0.989\t0.988",
        "series=IT",
    ),
    "a column of quantities": (
        "Sexo;Edad;Funciones;Periodo;Total¶Mujeres;60 años;Riesgo de muerte;2001;12¶"
        "Mujeres;60 años;Riesgo de muerte;2000;11¶Mujeres;60 años;Esperanza de vida;2000;24,5¶"
        "Mujeres;61 años;Riesgo de muerte;2001;22¶Mujeres;61 años;Riesgo de muerte;2000;21",
        "sex=female; per=1000",
    ),
    "H and M": (
        "sexo,edad,año,qx¶H,60,2000,.5¶M,60,2000,.011¶M,61,2000,.021¶M,60,2001,.012¶M,61,2001,.022",
        "sex=female",
    ),
}
COUNTS = {
    "totals": ("Deaths,2000,2001,Total¶Total,3200,3400,6600¶60,1100,1200,2300¶61,2100,2200,4300¶"
               "60-61,3200,3400,6600¶Unknown,0,0,0¶Average,1600,1700,3300", ""),
    "moved columns": ("Deaths|Note|AGE|year¶1100|a|60|2000¶2100||61|2000¶1200|b|60|2001¶2200||61|2001", ""),
    "row numbers": ('"year" "age" "deaths"¶"1" 2000 60 1100¶"2" 2000 61 2100¶"3" 2001 60 1200¶'
                    '"4" 2001 61 2200', ""),
    "an index": (",Year,Age,Dx,Ex¶0,2000,60,1100,9e4¶1,2000,61,2100,9e4¶2,2001,60,1200,9e4¶"
                 "3,2001,61,2200,9e4", "what=deaths"),
    "merged years": ("Jahr;Alter;Gestorbene¶2000;60;1 100¶;61;2 100¶2001;60;1 200¶;61;2 200", ""),
    "a sum of every column": ("year,age,deaths¶2000,60,1100¶2000,61,2100¶2001,60,1200¶2001,61,2200¶Total,2420,6600", ""),
    "no headings": ("2000 60 1100¶2000 61 2100¶2001 60 1200¶2001 61 2200", "what=deaths"),
    "a remark": ("year,age,deaths¶2000,60,1100¶# males revised¶2000,61,2100¶2001,60,1200¶2001,61,2200", ""),
    "a repeated header": ("year,age,deaths¶2000,60,1100¶2000,61,2100¶year,age,deaths¶2001,60,1200¶"
                          "2001,61,2200", ""),
    "M, F and T": ("Deaths¶Year Age M F T¶2000 60 1 2 1100¶2000 61 1 2 2100¶2001 60 1 2 1200¶"
                   "2001 61 1 2 2200", "sex=total"),
    "sex and quantity in one heading": (
        "year,age,deaths_male,deaths_female,exposure_male¶2000,60,1100,1,9¶2000,61,2100,1,9¶"
        "2001,60,1200,1,9¶2001,61,2200,1,9", "what=deaths; sex=male"),
    "thousands by option": ('deaths,2000,2001¶60,"1,100","1,200"¶61,"2,100","2,200"', "decimal=point"),
    "thousands by another column": (
        "year;age;deaths;exposure¶2000;60;1.100;9,5¶2000;61;2.100;9,5¶2001;60;1.200;9,5¶"
        "2001;61;2.200;9,5", "what=deaths"),
    "in thousands": ("Deaths (thousands)¶age,2000,2001¶60,1.1,1.2¶61,2.1,2.2", ""),
    "Eurostat's sheet": (
        "Dataset:,Deaths by age¶Last updated:,01/02/2024¶Sex,,Males¶Geopolitical entity,,Utopia¶¶"
        "TIME,2000,,2001,¶AGE (Labels),,,,¶Total,3200,,3400,p¶60 years,1100,,1200,p¶"
        "61 years,2100,,2200,p¶¶Special value¶:,not available", "sex=male"),
    "a national database": (
        "Hokkaido, Deaths (period 1x1)   Last modified: 3-Mar-2021, MPv5 (May07)¶¶"
        "Year\tAge\tFemale\tMale¶2000\t60\t1100\t1¶2000\t61\t2100\t1¶2001\t60\t1200\t1¶2001\t61\t2200\t1",
        "sex=female"),
    "WONDER by year": (
        '"Notes"\t"Year"\t"Year Code"\t"Single-Year Ages"\t"Single-Year Ages Code"\tDeaths¶'
        '\t"2000"\t"2000"\t"60 years"\t"60"\t1100¶\t"2000"\t"2000"\t"61 years"\t"61"\t2100¶'
        '"Total"\t"2000"\t"2000"\t\t\t3200¶\t"2001"\t"2001"\t"60 years"\t"60"\t1200¶'
        '\t"2001"\t"2001"\t"61 years"\t"61"\t2200¶"Total"\t"2001"\t"2001"\t\t\t3400¶"Total"\t\t\t\t\t6600¶'
        '"---"¶"Gender: Male"', "sex=male"),
}  # fmt: skip
TABLES = {
    "no headings": ("60,0.011¶61,0.021", "what=qx"),
    "aligned labels": ("Age group    q(x)¶60 years     0.011¶61 years     0.021", ""),
    "intervals": ("Age (years),qx,lx¶60-61,0.011,100000¶61-62,0.021,98900", "what=qx"),
    "a radix in the title": ("Per 100,000 born¶age,lx,qx¶60,100000,.011¶61,98900,.021", "what=qx"),
    "qy for women": ("x,qx,qy¶60,.5,.011¶61,.5,.021", "sex=female"),
    "notes on some lines": ("age,qx,remark¶60,.011¶61,.021,revised", ""),
    "1000qx": ("age,1000qx¶60,11¶61,21", ""),
    "side by side": (
        "Life tables¶Males,,,Females,¶age,qx,,age,qx¶59,.5,,60,.011¶60,.5,,61,.021",
        "sex=female",
    ),
    "named columns": (
        "age,Smoker,Non-smoker¶59,.5,¶60,.5,.011¶61,.5,.021",
        "what=qx; series=non-smoker",
    ),
    "one year of several": ("qx,2000,2001¶60,.011,.012¶61,.021,.022", "year=2000"),
}
CASES = [
    pytest.param(*case, expected, id=f"{expected[0][0]}, {name}")
    for cases, expected in ((MATRICES, QX), (COUNTS, DEATHS), (TABLES, TABLE))
    for name, case in cases.items()
]


@pytest.mark.parametrize(("text", "options", "expected"), CASES)
def test_a_layout(path, text, options, expected):
    assert unmarked(xl.MORT_READ(path(text), options)) == expected


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year of birth¶qx,1940,1941¶60,.011,.012¶61,.022,.023", ""),
        ("qx by cohort,1940,1941¶60,.011,.012¶61,.022,.023", ""),
        ("cohort,age,qx¶1940,60,.011¶1940,61,.022¶1941,60,.012¶1941,61,.023", ""),
        ("qx (cohort 1x1)¶Year Age Male¶1940 60 .011¶1940 61 .022¶1941 60 .012¶1941 61 .023", ""),
        ("qx,1940,1941¶60,.011,.012¶61,.022,.023", "year_type=birth"),
    ],
)
def test_years_of_birth_become_calendar_years(path, text, options):
    corner = "qx Converted: each value is moved to its calendar year."
    expected = [[corner, 2000, 2001, 2002], [60, 0.011, 0.012, ""], [61, "", 0.022, 0.023]]
    assert xl.MORT_READ(path(text), options) == expected


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("lx,Lx", "1000,990"),
        ("Lx,lx", "990,1000"),
        ("LX,LX", "1000,990"),
        ("l(x),l(x)", "1000,990"),
    ],
)
def test_lx_beside_Lx(path, header, values):
    file = path(f"age,{header}¶60,{values}")
    assert [xl.MORT_READ(file, f"what={what}")[1][1] for what in ("lx", "exposure")] == [1000, 990]


@pytest.mark.parametrize("missing", ["", "."])
def test_a_first_age_with_no_values_is_kept(path, missing):
    cells = xl.MORT_READ(path(f"qx,2000,2001¶59,{missing},{missing}¶60,.011,.012¶61,.021,.022"))
    assert cells == [QX[0], [59, "", ""], *QX[1:]]


def test_a_count_on_31_december_is_that_of_the_next_1_january(path):
    cells = xl.MORT_READ(
        path("Bevölkerung¶;31.12.1999;31.12.2000¶60-Jährige;10;20¶61-Jährige;30;50")
    )
    assert unmarked(cells)[0] == ["population", 2000, 2001] and "next year" in cells[0][0]
    assert xl.MORT_EXPOSURE(cells) == [["exposure", 2000], [60, 15], [61, 40]]


def test_an_open_class_starts_after_the_last_age_with_a_value(path):
    file = path("age,2000,2001¶Y60,1,2¶Y61,:,3¶Y62,:,:¶Y_OPEN,9,4")
    assert xl.MORT_READ(file, "what=deaths")[1:] == [[60, 1, 2], [61, "", 3], ["62+", "", 4]]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Mortality rates¶age,2000¶60,.01¶61,.02", "", "Set what=mx/qx"),
        ("age,Lx¶60,995¶61,985", "", "Set what=exposure/lx"),
        ("qx,2000¶60,11¶61,21", "", "line 3, field 2 is 21, too high for qx. Set per=1000"),
        ("mx,2000¶60,11¶61,21", "", "Set per=1000"),
        ("qx per 1000¶age,2000¶10,.1¶11,.2", "", "Set per=1000, or per=1"),
        ("deaths;2000¶60;987¶61;1,234", "", "line 3, field 2 holds '1,234'"),
        ('deaths,2000¶60,987¶61,"1,234"', "", "Set decimal=point/comma"),
        ("deaths;2000¶60;987¶61;1.234", "", "Set decimal=point/comma"),
        ("deaths,2000¶60,987¶61,1,234", "", "3 fields on line 3, but 2 columns"),
        ("Year Age Male Female¶2000 60 1 2¶2000 61 3", "what=deaths", "3 fields on line 3"),
        ("deaths,2000¶60,5¶61,-1", "", "line 3, field 2 is negative"),
        ("deaths,2000¶60,5¶61,six¶62,7", "", "line 3, field 2 holds 'six'"),
        ("deaths,2000¶60,5¶6l,6¶62,7", "", "'6l' at line 3, field 1 is not an age"),
        ("age,deaths¶6O,5¶61,6¶62,7", "", "'6O' at line 2, field 1 is not an age"),
        ("age,deaths¶60,5¶61,6¶62 i wiecej,7", "", "line 4, field 1 is not an age"),
        ("age,deaths¶60,5¶61,6¶,11", "", "A blank at line 4"),
        ("deaths,2000,2OO1,200l¶60,5,6,7", "", "is not a year"),
        ("year,age,deaths¶2000,60,5¶200,61,6", "", "'200' at line 3, field 1 is not a year"),
        ("year,age,deaths¶2000,60,5¶2000,60,6", "", "repeated, at line 2, field 3 and at line 3"),
        ("sex,age,qx¶male,60,.1¶mael,61,.1", "sex=male", "'mael' at line 3, field 1 is not a sex"),
        ("sex,age,qx¶1,60,.1¶2,60,.1", "sex=male", "Set series=1/2"),
        ("country,year,age,qx¶A,2000,60,.1¶B,2001,60,.1", "", "Set series=A/B"),
        ("Period and cohort qx¶age,2000¶60,.1", "", "Set year_type=calendar/birth"),
        ("age,ex¶60,20.5¶61,19.8", "what=qx", "holds life expectancies"),
        ("In thousands¶age,deaths,population¶60,1,2", "what=deaths", "not of which columns"),
        ('age,qx¶60,"0.1¶61,0.2', "", "quotation mark on line 2"),
        ("age,qx¶60,.1¶200,.2", "", "above the limit of 150"),
        ("age,deaths¶60,1", "per=1000", "per is for rates"),
        ("qx,2000¶60,.1", "year=1999", "has only 2000"),
        ("year,age,deaths,exposure¶2000,60,5,900¶2000,61,800", "", "3 fields on line 3"),
        ("deaths,2000,¶60,5,6¶61,7,8", "", "above line 2, field 3 is not a year"),
        ("deaths,2000,#REF!¶60,5,6", "", "'#REF!' above line 2, field 3 is not a year"),
        ("age,deaths¶60,5¶61,6¶older,7", "", "'older' at line 4, field 1 is not an age"),
        ("Sor,Kor,qx¶1,60,.1¶2,61,.2¶3,62,.3", "", "Head the column of ages 'age'"),
        (",Kor,2000¶1,60,.1¶2,61,.2¶3,62,.3", "what=qx", "Head the column of ages 'age'"),
        ("duration,qx¶1,.1¶2,.2", "", "Head the column of ages 'age'"),
        ("age,expected deaths¶60,1¶61,2", "what=deaths", "holds other figures"),
        ("age,qx_a,qx_b¶60,.1,.2", "", "Set series=qx_a/qx_b"),
        ("qx,60,6l¶2000,.1,.2", "", "No mortality"),
        ("", "", "No mortality data"),
        ("<html><table></table></html>", "", "web page"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_place_or_option(path, text, options, words):
    assert words in refusal("MORT_READ", path(text), options)

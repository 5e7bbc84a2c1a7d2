"""Options, headings, titles and small print, each with its own weight."""

# ruff: noqa: E501

import pytest

import mortxl
from mortxl.cli.describe import describe
from mortxl.core.errors import MortxlError
from mortxl.reading.files.sources import sheet_of, sheets_of
from mortxl.reading.tables.choices import Choices
from tests.support import alerts, one, refusal, xl

COUNTS = "age,2018,2019¶60,100,110¶61,90,95"
RATES = "age,2018,2019¶60,.01,.011¶61,.012,.013"
CURVE = "Yrs,rate¶1,4.0¶2,5.0¶3,6.0"
AS_COUNTS = [[60, 100, 110], [61, 90, 95]]
AS_RATES = [[60, 0.01, 0.011], [61, 0.012, 0.013]]
AS_CURVE = [[1, 0.04], [2, 0.05], [3, 0.06]]
SELECT = "select age,Duration 0,Ultimate¶60,.01,.02¶61,.03,.04"
AS_SELECTED = [[60, 0.01], [61, 0.02], [62, 0.04]]
PLAIN = "Term,Rate¶1,4%¶2,5%¶3,6%"
ONE_YEAR = "Term,Rate¶1,10%¶2,10%"
VENDOR = "Forward rates used for hedging come from a vendor."


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "a.csv").write_text(text.replace("¶", "\n"), "utf-8")
        return str(tmp_path / "a.csv")

    return save


READ = [
    ("Rates are per 1,000.¶age,qx¶60,11", "", [[60, 0.011]]),
    ("Revised deaths (thousands)¶age,2000¶60,11", "", [[60, 11000]]),
    (f"Discount curve (%)¶{CURVE}¶¶{VENDOR}", "what=curve", AS_CURVE),
    (f"Discount curve (%)¶{VENDOR}¶{CURVE}", "what=curve", AS_CURVE),
    (f"Spot rates (%)¶{CURVE}¶¶Forward rates are on the next sheet.", "what=curve", AS_CURVE),
    ("Term,rate¶1,.04¶2,.05¶3,.06¶¶Spreads are in bp", "what=curve", AS_CURVE),
    (f"qx¶{RATES}¶¶Rates per 1000 are in table 2", "", AS_RATES),
    (f"Population, revised on 31 December¶{COUNTS}", "year=2018", [[60, 100], [61, 90]]),
    ("age,Lx,Tx - person-years lived above age x¶0,96500,6000000¶1,96000,5903500", "what=exposure", [[0, 96500], [1, 96000]]),
    ("age,Lx: years lived,ex (years lived)¶0,96500,60¶1,96000,61", "what=exposure", [[0, 96500], [1, 96000]]),
    ("age,qx (death rate)¶0,.1", "what=qx", [[0, 0.1]]),
    ("age,Sterftecijfer (Tx)¶0,.1", "what=mx", [[0, 0.1]]),
    ("SortOrder,Time,AgeGrp,PopMale,PopFemale¶9,2020,60,440,540¶9,2020,61,430,530", "sex=male", [[60, 440], [61, 430]]),
    ("Seq,Time,Age at census,Deaths¶9,2020,60,4¶9,2020,61,3", "", [[60, 4], [61, 3]]),
    ("Ålder,deaths¶109 år,2¶110+ år,1", "", [[109, 2], [110, 1]]),
    ("age,deaths¶&lt;1 year,3¶1 year,2", "", [[0, 3], [1, 2]]),
    ("deaths,2.018E+03,2.019E+03¶6.0E+01,100,110¶6.1E+01,90,95", "", AS_COUNTS),
    ("Year,Age,Cohort,Deaths¶2000,60,1940,1¶2000,60,1939,10¶2000,61+,.,5", "", [[60, 11], ["61+", 5]]),
    ("Year,Age,Lexis,Deaths¶2000,60,TL,1¶2000,60,TU,10¶2000,61,TL,2¶2000,62,RR,7", "", [[60, 11], [61, ""], [62, 7]]),
    (f"qx¶{RATES}¶¶Life expectancy¶at birth,82.1,82.3¶65,18.1,18.2", "", AS_RATES),
    (f"mx¶{RATES}¶¶Life expectancy¶62,2.1,2.2", "", AS_RATES),
    (f"qx¶{RATES}¶¶Esperanza de vida,82.1,82.3¶ex at 65,18.1,18.2", "", AS_RATES),
    (f"qx,probability of death¶lx,survivors per 100000¶ex,life expectancy¶¶{RATES}", "", AS_RATES),
    (f"Mortality rates¶D: deaths¶E: exposure¶I: improvement in %¶{RATES}", "what=qx", AS_RATES),
    (f"Legend: deaths and exposure and life expectancy¶{RATES}", "what=mx", AS_RATES),
    ("Date,1 Yr,2 Yr,3 Yr¶15/01/2024,1%,1%,1%¶16/01/2024,4%,5%,6%", "what=curve; series=2024-01-16", AS_CURVE),
    ("3 Yr,2 Yr,1 Yr,Date¶1%,1%,1%,2024-01-15¶6%,5%,4%,2024-01-16", "what=curve; series=2024-01-16", AS_CURVE),
    ("Value,Age¶7,60¶8,61", "what=deaths", [[60, 7], [61, 8]]),
    ("qx,.1,.2,.3¶Age,60,61,62", "", [[60, 0.1], [61, 0.2], [62, 0.3]]),
    ("Ultimate,Duration 0,select age¶.02,.01,60¶.04,.03,61", "select_age=60", [[60, 0.01], [61, 0.02], [62, 0.04]]),
    ("select age,Duration 0,Ultimate,Remarks¶60,.01,.02,ok¶61,.03,.04,ok", "select_age=60", [[60, 0.01], [61, 0.02], [62, 0.04]]),
    ("Rates per 1000¶select age,Duration 0,Ultimate¶60,10,20¶61,30,40", "select_age=60", AS_SELECTED),
    (f"Females¶{SELECT}¶Average,.02,.03", "select_age=60; sex=female", AS_SELECTED),
    (f"Year-end population¶{COUNTS}", "year=2019", [[60, 100], [61, 90]]),
    (f"Population at the end of the year¶{COUNTS}", "year=2019", [[60, 100], [61, 90]]),
    (f"Population by age at the end of the year¶{COUNTS}", "year=2018", [[60, 100], [61, 90]]),
    ("Population¶age,30/06/2018,30/06/2019¶60,100,110¶61,90,95", "what=exposure", AS_COUNTS),
    ("Born,age,qx¶1940,60,.1¶1941,60,.2", "year=2001", [[60, 0.2]]),
    ("Birth date,age,qx¶1940-01-01,60,.1¶1941-01-01,60,.2", "year=2001", [[60, 0.2]]),
    ("age,born 1940,born 1941¶60,.1,.2", "what=qx; year=2001", [[60, 0.2]]),
    ("age,Exposure (months)¶60,1200", "", [[60, 100]]),
    ("age,Exposure in days¶60,730.5", "", [[60, pytest.approx(2)]]),
    ("age,Deaths (hundreds)¶60,12", "", [[60, 1200]]),
    ("age,Male smoker,Male non-smoker¶60,.2,.1", "what=qx; series=smoker", [[60, 0.2]]),
    ("Population¶Thousands¶age,2000¶60,1.5", "", [[60, 1500]]),
    ("age,pop_000s¶60,1.5", "", [[60, 1500]]),
    ("age,VALUE,SCALAR_FACTOR¶60,1.5,thousands", "what=population", [[60, 1500]]),
    (f"Cohort qx¶age,1940,1941¶60,.1,.1¶Period qx¶{RATES}", "series=period", AS_RATES),
    ("Term,Spot NACS¶1,0%¶2,10%", "what=curve", [[1, 0], [2, pytest.approx(0.1025)]]),
    ("Term (half-years),Rate¶2,4%¶4,5%¶6,6%", "what=curve", AS_CURVE),
    (f"Compounded daily¶{ONE_YEAR}", "what=curve", [[t, pytest.approx(0.10515578)] for t in (1, 2)]),
    (f"Capitalisation continue¶{ONE_YEAR}", "what=curve", [[t, pytest.approx(0.10517092)] for t in (1, 2)]),
    (f"Compounded twice a year¶{ONE_YEAR}", "what=curve", [[t, pytest.approx(0.1025)] for t in (1, 2)]),
    (f"Monthly composite curve¶Published daily¶Compounding: annual¶{PLAIN}", "what=curve", AS_CURVE),
    (f"Half-yearly valuation¶Ultimate forward rate: 3.3%¶{PLAIN}", "what=curve", AS_CURVE),
    (f"Curve in %¶VA (bp): 23¶{CURVE}", "what=curve", AS_CURVE),
    (f"Forward rates¶{ONE_YEAR}¶¶Spot rates¶{PLAIN}", "what=curve; series=spot rates", AS_CURVE),
    (f"Euro spot rates (%)¶{ONE_YEAR}¶¶Sterling¶{CURVE}", "what=curve; series=sterling", AS_CURVE),
    (f"NACS¶Euro¶{PLAIN}¶¶Yen¶{ONE_YEAR}", "what=curve; series=yen", [[t, pytest.approx(0.1025)] for t in (1, 2)]),
    ("Prazo (dias úteis),Taxa¶252,4%¶504,5%¶756,6%", "what=curve", AS_CURVE),
    (",,Males,,Females¶age,2018,2019,2018,2019¶60,100,110,1,2¶61,90,95,3,4", "what=deaths; sex=male", AS_COUNTS),
    (f"qx projected with Scale MP-2021¶{RATES}", "what=qx", AS_RATES),
    (f"Pri-2012 with Scale MP-2021¶{RATES}", "what=qx", AS_RATES),
    (f"Deaths (number and percentage)¶{COUNTS}", "", AS_COUNTS),
    (f"Deaths for pensions over £1000¶{COUNTS}", "", AS_COUNTS),
    (f"Bevölkerung am 31.12.2019¶{COUNTS}", "year=2019", [[60, 100], [61, 90]]),
    (f"Population on 1 January (census of 31 December 2011)¶{COUNTS}", "year=2018", [[60, 100], [61, 90]]),
    ("Population au 1er janvier 2024¶Année de naissance,Âge,Hommes¶1958,65,120¶1957,66,140", "year=2024", [[65, 120], [66, 140]]),
    ("Año de nacimiento,age,qx¶1940,60,.1¶1941,60,.2", "year=2001", [[60, 0.2]]),
    ("age,Population (10 thousand)¶60,1.5", "", [[60, 15000]]),
    ("Population¶Thousand persons¶age,2000¶60,1.5", "", [[60, 1500]]),
    ("age,UNIT_MULT,OBS_VALUE¶60,3,1.5", "what=population", [[60, 1500]]),
    ("age,Exposure (£m)¶60,1.5", "", [[60, 1_500_000]]),
    ("age,Population (x 10 000)¶60,1.5", "", [[60, 15000]]),
    ("age,deaths¶9,1¶10¹,2", "", [[9, 1], [10, 2]]),
    ("Improvement (medium cohort)¶age,1990¶60,.01", "year=1990", [[60, 0.01]]),
    ("qx with a cohort effect¶age,1990¶60,.01", "year=1990", [[60, 0.01]]),
    ("Quotients de mortalité par pays de naissance¶age,1990¶60,.01", "year=1990", [[60, 0.01]]),
    ("Rates in %¶Term,ZCB price¶1,.8¶2,.64", "what=curve", [[t, pytest.approx(0.25)] for t in (1, 2)]),
    ("age,Months of exposure¶60,1200", "", [[60, 100]]),
    ("age,Exposition (mois)¶60,1200", "", [[60, 100]]),
    ("Males,,Females,,¶age,deaths,,age,deaths¶60,1,,60,2¶61,3,,61,4", "sex=male", [[60, 1], [61, 3]]),
    ("Term,A,B¶Compounding,Annual,Quarterly¶1,1%,10%¶2,1%,10%", "what=curve; series=B", [[t, pytest.approx(1.025**4 - 1)] for t in (1, 2)]),
    (f"Forward rates¶Euro¶{ONE_YEAR}¶Spot rates¶Euro¶{ONE_YEAR}¶Yen¶{PLAIN}", "what=curve; series=yen", AS_CURVE),
    ("Edad,V,M¶60,.2,.1", "what=qx; sex=male", [[60, 0.2]]),
    ("Leeftijd,V,M¶60,.1,.2", "what=qx; sex=male", [[60, 0.2]]),
    ("Edad,Sexo,qx¶60,V,.2¶60,M,.1", "sex=male", [[60, 0.2]]),
    ("Term,Taux forward instantané¶1,10%¶2,10%", "what=curve", [[t, pytest.approx(0.10517092)] for t in range(1, 121)]),
    ("age,Member months¶60,1200", "what=exposure", [[60, 100]]),
    ("Age,Deaths¶Under 1,500¶1 to 4,140¶5 to 9,130", "", [[0, 500], ["1-4", 140], ["5-9", 130]]),
    ("Males,,Females¶age,qx,age,qx¶60,9,60,4¶61,9,61,5¶Rates: per 1000", "sex=female", [[60, 0.004], [61, 0.005]]),
    ("Select rates by attained age¶age,Duration 0,Ultimate¶60,.01,.02¶61,.03,.04", "select_age=60", [[60, 0.01], [61, 0.04]]),
]  # fmt: skip


@pytest.mark.parametrize(("text", "options", "rows"), READ)
def test_what_is_read(text, options, rows, saved):
    cells = xl.MORT_READ(saved(text), options)
    assert [row[: len(rows[0])] for row in cells[1:]] == rows and not alerts(cells)


ASKED = [
    (f"Curve (%)¶{CURVE}¶Forward rates used in the valuation", "what=curve;", "curve_type=forward/spot", AS_CURVE),
    (f"Mean population (by year of birth) by age and year¶{COUNTS}", "", "year_type=calendar", AS_COUNTS),
    (f"Deaths by year of birth¶{COUNTS}", "", "year_type=calendar", AS_COUNTS),
    (f"qx¶{RATES.replace('201', '191')}¶The years are years of birth.", "", "year_type=calendar", AS_RATES),
    ("age,qx¶60,10¶61,20¶¶Rates per 1000", "", "per=1000", [[60, 0.01], [61, 0.02]]),
    (f"{CURVE}¶¶Rates in %", "what=curve;", "per=100", AS_CURVE),
    (f"Curve (%)¶{CURVE}¶¶These are forward rates.", "what=curve;", "curve_type=forward/spot", AS_CURVE),
    (f"Curve (%)¶Note: continuously compounded¶{CURVE}", "what=curve;", "compounding=continuous/yearly", AS_CURVE),
    ("Term,Rate¶1,4%¶2,5%¶3,6%¶Durations are in months.", "what=curve;", "term_unit=months/years", AS_CURVE),
    (f"Discount factors and rates (%)¶{CURVE}", "what=curve;", "curve_type=spot", AS_CURVE),
    ("Spreads in bp¶Term,rate¶1,.04¶2,.05¶3,.06", "what=curve;", "per=1", AS_CURVE),
    (f"Euro forward rates¶{ONE_YEAR}¶¶Sterling¶{PLAIN}", "what=curve; series=sterling;", "curve_type=forward/spot", AS_CURVE),
    ("Forward rates¶Term,1,2,3¶Euro,1%,1%,1%¶Others¶Term,1,2,3¶Yen,4%,5%,6%", "what=curve; series=yen;", "curve_type=forward/spot", AS_CURVE),
    (f"Euro¶{PLAIN}¶Note: continuous¶¶Yen¶{ONE_YEAR}", "what=curve; series=euro;", "compounding=continuous/yearly", AS_CURVE),
    (f"Curve bootstrapped from swap rates¶{PLAIN}", "what=curve;", "curve_type=par/spot", AS_CURVE),
    (f"Euro forward¶2024-12-31¶{ONE_YEAR}¶Yen¶2024-12-31¶{PLAIN}", "what=curve; series=yen;", "curve_type=forward/spot", AS_CURVE),
    (f"Generational qx¶{RATES}", "", "year_type=calendar", AS_RATES),
]  # fmt: skip


@pytest.mark.parametrize(("text", "options", "offer", "rows"), ASKED)
def test_weak_evidence_asks_and_the_answer_works(text, options, offer, rows, saved):
    assert offer in refusal("MORT_READ", saved(text), options)
    answer = f"{offer.partition('=')[0]}={offer.replace('/', '=').rpartition('=')[2]}"
    assert xl.MORT_READ(saved(text), options + answer)[1:] == rows


def test_a_note_does_not_multiply_counts_nor_does_a_title_beyond_sense(saved):
    cells = xl.MORT_READ(saved(f"Deaths¶Note: for amounts (thousands) see table 2¶{COUNTS}"))
    assert cells[1:] == AS_COUNTS and alerts(cells) == ["doubtful_unit"]
    assert "over a billion" in refusal("MORT_READ", saved("Exposure (millions)¶age,2000¶60,52000"))


@pytest.mark.parametrize(
    "text",
    [
        "segment,rate¶1,4%¶2,5%¶3,6%",
        "Segment rates¶3,6%¶2,5%¶1,4%",
        "term,rate¶1-5,4%¶6-20,5%¶21+,6%",
        "term,rate¶0-5,4%¶6-20,5%¶21+,6%",
        "term,rate¶0-4,4%¶5-19,5%¶20+,6%",
        "Month,First Segment,Second Segment,Third Segment¶Jan-24,4%,5%,6%",
    ],
)
def test_us_segment_rates(text, saved):
    curve = xl.MORT_READ(saved(text), "what=curve")
    value = xl.ANNUITY_DUE(xl.MORT_TABLE(2585), 65, curve, None, None, 12)
    assert one(value) == pytest.approx(12.700788, abs=5e-7)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("Month,1st Segment,2nd Segment,3rd Segment¶Jan,4,5,6¶Feb,5,6,7", "what=curve", "Jan/Feb"),
        ("Month,A,B¶Jan,4.0,5.0¶Feb,4.1,5.1", "what=curve; per=100", "The terms look like rates"),
        ("Age;Deaths;Rate¶0;21.467;557.8¶1;745;19.1", "what=deaths", "decimal=point/comma"),
        ("Year,Age,Cohort,mx¶2000,60,1940,.1¶2000,60,1939,.2", "", "by Lexis triangle"),
        ("Year,Age,Cohort,Deaths¶2000,60,1940,1¶2000,60,1940,2", "", "is repeated"),
        (f"Males¶{SELECT}", "select_age=60; sex=female", "no sex 'female' here"),
        ("age,0,1,2¶60,.1,.2,¶61,.1,.2,", "select_age=60", "needs select and ultimate rates"),
        (SELECT, "select_age=60; what=mx", "no mx here"),
        (f"Rates per 1000¶{SELECT}", "select_age=60", "Set per=1000, or per=1"),
        (f"Males¶{SELECT}¶Females¶{SELECT}", "select_age=60", "is for a select table"),
        (f"{SELECT}¶6O,.05,.06", "select_age=all", "is for a select table"),
        ("age,0,1,,age,0,1¶60,.1,.2,,60,.3,.4", "select_age=60", "side by side"),
        ("age,deaths¶0,5¶1,7¶999,2", "", "'999' at line 4, field 1 is not an age"),
        ("Age (months),deaths¶0,5¶1,7", "", "not in years"),
        ("age,Cumulative deaths¶0,5¶1,7", "what=deaths", "other figures"),
        ("age,Smokers,Non-smoker¶60,.2,.1", "what=qx; series=smoker", "Smokers/Non-smoker"),
        ("age,Deaths (%)¶0,5¶1,7", "what=deaths", "in per cent or per 1000. Give counts"),
        ("Population (%)¶age,2000¶0,5.1¶1,7.2", "", "in per cent or per 1000. Give counts"),
        ("age,Deaths¶0,5%¶1,7%", "", "in per cent or per 1000. Give counts"),
        ("age,Share of deaths¶0,5¶1,7", "what=deaths", "other figures, as in 'Share of deaths'"),
        ("age,Décès attendus¶0,5¶1,7", "what=deaths", "other figures"),
        ("Décès pour 1000 habitants¶age,2000¶60,11", "what=deaths", "no deaths here"),
        ("Term,Rate¶1,4%¶2,5%¶Long term,6%", "what=curve", "'Long term' at line 4"),
        ("age,2018,2019,Ultimate¶60,.01,.02,.03", "what=improvement", "'Ultimate' above"),
        ("Term,Rate (%)¶1,31bp¶2,33bp", "what=curve", "No terms with rates"),
        ("age,qx per month¶0,.001¶1,.002", "what=qx", "other figures"),
        ("age,1-qx¶0,.9¶1,.9", "what=qx", "other figures"),
        ("Issue year,age,deaths¶2010,60,5¶2011,60,7", "", "several series"),
        ("Week,2018,2019¶1,5,6¶2,7,8", "what=deaths", "not in years"),
        (f"Simple interest¶{PLAIN}", "what=curve", "say 'simple interest'"),
        ("Term,Gilts,Change in yield¶1,4%,1%¶2,5%,1%", "what=curve", "several curves"),
        ("Term,Real rate,Nominal¶1,1%,4%¶2,1%,5%", "what=curve", "several curves"),
    ],
)
def test_what_is_refused(text, options, words, saved):
    assert words in refusal("MORT_READ", saved(text), options)


@pytest.mark.parametrize("text", ["Term,Rate¶12,4%¶24,5%¶60,6%", "Term,JGB¶1,-0.13¶2,0.2"])
def test_terms_like_months_and_rates_like_percentages_are_doubted(text, saved):
    assert alerts(xl.MORT_READ(saved(text), "what=curve")) == ["doubtful_unit"]


def test_an_open_last_term_does_not_turn_a_curve_into_steps(saved):
    curve = mortxl.read(saved("Term,Rate¶1,2%¶11,4%¶30+,5%"), what="curve")
    assert curve.at(6) == pytest.approx(0.03)


def test_a_conversion_shows_in_the_first_cell_and_is_not_made_twice(saved):
    cells = xl.MORT_READ(saved("age,qx per 1000¶60,11¶61,12"))
    assert cells[0] == ["age Converted: values are divided by 1000.", "qx"]
    plain = [["age", "qx"], [60, 0.011], [61, 0.012]]
    again = xl.MORT_READ(saved("¶".join(",".join(map(str, row)) for row in cells)))
    assert again == xl.MORT_ADJUST(cells) == plain


def test_deaths_and_exposure_are_used_for_the_years_that_they_share():
    deaths = [["deaths", 2000, 2001, 2002], [60, 1, 2, 3], [61, 4, 5, 6]]
    exposure = [["exposure", 2001, 2002, 2003], [60, 100, 100, 9], [61, 200, 200, 9]]
    rates = [["mx", 2001, 2002], [60, 0.02, 0.03], [61, 0.025, 0.03]]
    assert xl.MORT_RATES(deaths, exposure) == rates


def test_dated_rows_under_tenors_are_shown_as_a_curve(saved, tmp_path):
    saved("Date,3 Mo,1 Yr,5 Yr¶2024-01-02,5.4%,4.8%,3.9%")
    shown = "\n".join(describe(sheets_of(tmp_path / "a.csv"), Choices()))
    assert "spot rates from 5.400% at term 0.25 to 3.900% at term 5" in shown


def test_an_unknown_encoding_is_refused_where_no_text_is_decoded(tmp_path):
    for read in (lambda **o: mortxl.read(tmp_path, **o), lambda **o: sheet_of([[1]], **o)):
        with pytest.raises(MortxlError, match="no encoding 'abc'"):
            read(encoding="abc")

"""What could be taken two ways is named, and each way out works."""

import re

import pytest
from pytest import approx

from mortxl.reading.people.standard import columns_taken
from tests.support import alerts, body, column, refusal, xl

RATES = xl.MORT_TABLE(2585), xl.MORT_TABLE(2586), 0.03, "2025-12-31"
HER = {"id": "a", "sex": "F", "birth_date": "1971-11-30"}
IN_PAYMENT = approx(175_290, abs=0.5)


def rows(more, count=1):
    cells = HER | more
    return [[*cells], *([f"a{n}", *[*cells.values()][1:]] for n in range(count))]


def valued(more, options=None, count=1):
    return xl.PENSION_VALUE(rows({"pension": 8400} | more, count), *RATES, options)


def on(benefits, members, inflation=None, options=None):
    basis = xl.PENSION_BASIS(*RATES, inflation, benefits)
    return xl.PENSION_VALUE(members, basis, None, None, None, options)


def way_out(found):
    return re.search(r"columns=.*?:\w+", str(found))[0]


@pytest.mark.parametrize(
    "status",
    [
        "Pensioner (commuted)",
        "Active - transfer",
        "Death in service pension",
        "Death benefit",
        "Retirement due",
        "Pension ceased",
        "Pensioner terminated",
        "Member left",
        "Pensioner - suspended",
        "Waisenrente",
        "Inactive",
        "Deferred spouse",
        "Employee",
        "Deelnemer",
    ],
)
def test_a_status_is_understood_only_if_all_its_words_agree(status):
    assert alerts(valued({"Status": status})) == ["doubtful_member"]


@pytest.mark.parametrize(
    "more",
    [
        {"Uitkeringsvorm": "Tijdelijk"},
        {"Toeslagregeling": "Prijsindex"},
        {"Payroll cycle": "Annual"},
        {"State": "Deceased"},
        {"Plan": "J&S 50%"},
        {"No. of members": 25},
        {"Count": 25},
    ],
)
def test_a_column_is_judged_by_its_cells_too(more):
    assert alerts(valued(more, count=3)) == ["unread_column"]


def test_a_sum_paid_out_is_not_taken_in_silence_for_a_date():
    for more in ({"Refund": 12_345}, {"Transfer out": 41_234}):
        assert alerts(valued(more)) == ["unread_column"]
        assert column(valued(more, f"columns={next(iter(more))}=ignore"), "value") == [IN_PAYMENT]
    for more in ({"Transfer out": "2012-11-21"}, {"Transfer out date": 41_234}):
        assert not alerts(found := valued(more))
        assert column(found, "value") == [0]


def test_places_and_references_are_harmless():
    more = {"State": "Ohio", "Comune di nascita": "Roma", "Birthplace": "Hull", "BSN": "4711.0"}
    assert not alerts(valued(more | {"Scheme": "Acme Retirement Scheme", "Sponsor": "Acme"}))
    assert alerts(valued({"Section": "Retired", "NRA": 65})) == ["unread_column"]


@pytest.mark.parametrize("status", ["Ill-health pensioner", "Early retirement", "In pagamento"])
def test_kinds_of_pensioner(status):
    assert not alerts(found := valued({"Status": status, "NRA": 65}))
    assert column(found, "value") == [IN_PAYMENT]


def test_a_file_in_parts_can_be_inspected():
    taken = dict(columns_taken(rows({"Pre 97": 8400, "NPA": 65}))["members"])
    assert taken["NPA"] == "retirement_age"
    assert taken["Pre 97"].startswith("NOT USED")


def test_a_date_of_commutation_is_not_passed_over_in_records():
    seen = {"entry_date": "2015-01-01", "death_date": None}
    for more, named in (({"Commuted on": "2016-06-30"}, True), ({"Commuted": 0.25}, False)):
        found = xl.SCHEME_AE(rows(seen | more), *RATES[:2], "2015-01-01", "2019-12-31")
        assert ("unread_column" in alerts(found)) == named


@pytest.mark.parametrize("amount", ["£8,400", "$8,400", "8.400 €", "EUR 8.400"])
def test_money_has_no_third_decimal(amount):
    assert column(valued({"pension": amount, "increase": "0,0"}), "value") == [IN_PAYMENT]


@pytest.mark.parametrize(
    "members",
    [
        [*rows({"pension": 700}), ["Note: amounts are monthly", None, None, None]],
        [*rows({"pension": 8.4}), ["Note: amounts in thousands", None, None, None]],
        rows({"Benefit amount": 700, "Frequency": "Monthly"}),
    ],
)
def test_a_unit_that_the_heading_does_not_settle(members):
    assert alerts(found := xl.PENSION_VALUE(members, *RATES)) == ["doubtful_unit"]
    assert not alerts(found := xl.PENSION_VALUE(members, *RATES, way_out(found)))
    assert column(found, "value") == [IN_PAYMENT]


@pytest.mark.parametrize(
    "said", ["Weekly pensions", "Amounts per quarter", "Rente vierteljährlich"]
)
def test_amounts_for_a_week_or_a_quarter_do_not_pass_for_yearly_ones(said):
    titled = [[said, None, None, None], *rows({"pension": 8400})]
    assert alerts(found := xl.PENSION_VALUE(titled, *RATES)) == ["doubtful_unit"]
    assert not alerts(found := xl.PENSION_VALUE(titled, *RATES, way_out(found)))
    assert column(found, "value") == [IN_PAYMENT]
    headed = rows({said: 8400})
    assert "the yearly amount" in refusal("PENSION_VALUE", headed, *RATES)
    told = xl.PENSION_VALUE(headed, *RATES, f"columns={said}=pension")
    assert alerts(told) == ["doubtful_unit"]
    told = xl.PENSION_VALUE(rows({said: 2100}), *RATES, f"columns={said}=pension:4")
    assert column(told, "value") == [IN_PAYMENT]


@pytest.mark.parametrize("heading", ["As at", "Valuation date", "Stichtag"])
def test_last_years_extract_is_named(heading):
    for near in ("2025-12-31", "01/10/2025", "2026-03-31", 46022.0):
        assert not alerts(valued({heading: near}))
    for far in ("2024-12-31", "31.12.2022", 45657.0):
        assert alerts(found := valued({heading: far})) == ["doubtful_member"]
        assert f"columns={heading}=ignore" in str(found)
        assert not alerts(valued({heading: far}, f"columns={heading}=ignore"))


def test_the_unit_of_each_part_is_doubted_and_can_be_told():
    members = [["Monthly pensions", *[None] * 4], *rows({"Old": 300, "New": 400})]
    benefits = [["column"], ["Old"], ["New"]]
    assert alerts(on(benefits, members)) == ["doubtful_unit"]
    found = on(benefits, members, None, "columns=Old=pension:monthly|New=pension:monthly")
    assert not alerts(found)
    assert column(found, "value") == [IN_PAYMENT]
    found = on([["column"], ["Quota mensile"]], members := rows({"Quota mensile": 700}))
    assert alerts(found) == ["doubtful_unit"]
    assert not alerts(on([["column"], ["Quota mensile"]], members, None, way_out(found)))


def test_one_rate_of_inflation_does_not_make_an_index_of_any_word():
    def rising(increase, inflation=0.03):
        return on([["column", "increase"], ["Old", increase]], rows({"Old": 8400}), inflation)

    for level in ("No increase", "zero", "keine Anpassung"):
        assert column(rising(level, None), "value") == [IN_PAYMENT]
    for doubtful in ("Discretionary", "half CPI", "TBC"):
        assert alerts(rising(doubtful)) == ["unknown_index"]
    for index in ("CPI cap 5%", "rpi", "HICPxT", "Prices"):
        assert not alerts(rising(index))


def test_an_index_is_named_without_its_quotation():
    benefits, members = [["column", "increase"], ["Old", "CPI"]], rows({"Old": 8400})
    level = column(on(benefits, members, 0.02), "value")
    for heading in ("CPI forward", "CPI spot rate", "CPI swap rates"):
        curve = [["Term", heading], [1, 0.02], [30, 0.02]]
        assert column(on(benefits, members, curve), "value") == approx(level)


@pytest.mark.parametrize(
    "more",
    [
        {"accrual": 1 / 60, "NRA": 65, "Status": "Active"},
        {"spouse_pension": "50%"},
        {"lump_sum": 0.25, "NRA": 65},
        {"Status": "Dead?"},
        {"Status": "Pensionable", "NRA": 65},
    ],
    ids=str,
)
def test_a_cell_that_probably_means_something_else_is_asked_about(more):
    assert alerts(valued(more)) == ["doubtful_member"]


def test_one_who_has_no_civil_partner_may_be_married():
    assert alerts(valued({"Civil partner": "N", "Spouse %": 50})) == ["unread_column"]
    married, partnered = (
        valued({"Marital status": each, "Spouse %": 50}) for each in ("Married", "Civil partner")
    )
    assert partnered == married and married[1][1] > 176_000


def test_a_heading_does_not_settle_a_unit_that_it_only_hints_at():
    assert "the yearly amount" in refusal("PENSION_VALUE", rows({"Pension (p)": 840_000}), *RATES)
    for more, unit in (
        ({"Annual pension (monthly)": 8400}, "yearly"),
        ({"Annuity": 700, "Frequency": "Monthly"}, "per_payment"),
    ):
        assert alerts(xl.PENSION_VALUE(rows(more), *RATES)) == ["doubtful_unit"]
        told = xl.PENSION_VALUE(rows(more), *RATES, f"columns={next(iter(more))}=pension:{unit}")
        assert column(told, "value") == [IN_PAYMENT]


@pytest.mark.parametrize(
    ("increase", "words"),
    [("?", "not understood"), ("#N/A", "not understood"), ("CPI cap 5% + 1%", "before the limits")],
)
def test_an_increase_that_is_unknown_or_ambiguous_is_refused(increase, words):
    benefits = [["column", "increase"], ["Old", increase]]
    assert words in refusal("PENSION_BASIS", *RATES, 0.03, benefits)


def test_a_date_of_retirement_may_be_the_entry_of_a_record():
    seen, period = {"Date retired": "2018-11-30", "death_date": None}, ("2015-11-30", "2019-11-29")
    joined = rows(seen | {"Date joined": "1995-04-06"})
    assert alerts(xl.SCHEME_EXPOSURE(joined, *period)) == ["unread_column"]
    for records, told, years in (
        (joined, "columns=Date retired=entry_date:first", 1),
        (rows(seen | {"entry_date": "1995-04-06"}), None, 4),
    ):
        assert not alerts(found := xl.SCHEME_EXPOSURE(records, *period, told))
        assert body(found).sum() == approx(years)


def test_no_death_is_not_a_death():
    records = rows({"entry_date": "2015-01-01", "exit_date": "2016-01-01", "Status": "No death"})
    assert "dead or alive" in refusal("SCHEME_DEATHS", records, "2015-01-01", "2019-12-31")

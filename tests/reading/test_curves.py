"""Curves in a range or a file, against discount factors worked out by hand."""

import csv
import math

import numpy as np
import pytest

import mortxl
from mortxl.excel import call
from mortxl.reading.cells import padded, unmarked
from mortxl.reading.tables.curves import named_curves
from mortxl.reading.values import read_interest
from mortxl.valuation.interest import discount, shifted
from tests.support import alerts, one, refusal, shared, xl

MEN = xl.MORT_TABLE(2585)
PLAIN = [[1, 0.02], [10, 0.04]]
SEGMENTS = [["Term", "Rate"], [0, 0.045], [5, 0.052], [20, 0.057]]
EIOPA = "more/samples/curves/EIOPA_RFR_20241231_Term_Structures.xlsx"


@pytest.fixture
def saved(tmp_path):
    def save(rows):
        with (tmp_path / "curve.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
        return str(tmp_path / "curve.csv")

    return save


def annuity(curve):
    return one(xl.ANNUITY_DUE(MEN, 65, curve))


def factors(cells, *times):
    return discount(read_interest(cells), np.array(times, dtype=float))


LAYOUTS = {
    "months": [["Term (months)", "Rate"], [12, 0.02], [120, 0.04]],
    "quarters": [["term_q", "rate"], [4, 0.02], [40, 0.04]],
    "days": [["Laufzeit in Tagen", "Zins"], [365, "2,0 %"], [3650, "4,0 %"]],
    "tenors": [["1Y", "2%"], ["120M", "4%"]],
    "tenors across": [["12 months", "10 Yr"], [0.02, 0.04]],
    "falling": PLAIN[::-1],
    "per cent": [["Maturity", "Yield (%)"], [1, 2], [10, 4]],
    "per cent, twice over": [["Maturity", "Yield (%)"], [1, "2%"], [10, "4%"]],
    "basis points": [["Term", "Spot (bp)"], [1, 200], [10, 400]],
    "rates first": [["Rate", "Term"], [0.02, 1], [0.04, 10]],
    "a title": [["Gilts, in per cent"], [], ["Term", "Spot"], [1, 2], [10, 4], ["Ours"]],
    "other columns": [
        ["#", "Year", "Term", "Forward", "Spot", "Note"],
        [1, 2026, 1, 0.02, 0.02, "liquid"],
        [2, 2035, 10, 0.05, 0.04, None],
    ],
    "discount factors": [["t", "Discount factor"], [0, 1], [1, 1 / 1.02], [10, 1.04**-10]],
    "continuous": [["Term", "Continuously compounded"], [1, math.log(1.02)], [10, math.log(1.04)]],
    "half-yearly": [["Term", "Spot, semi-annual"], [1, 2 * 1.02**0.5 - 2], [10, 2 * 1.04**0.5 - 2]],
}  # fmt: skip


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_layout_as_a_range_and_as_a_file(name, saved):
    assert annuity(LAYOUTS[name]) == pytest.approx(14.951, abs=5e-4)
    header, *points = unmarked(xl.MORT_READ(saved(LAYOUTS[name]), "what=curve"))
    assert header == ["term", "spot rate"]
    assert np.array(points) == pytest.approx(np.array(PLAIN), rel=1e-13)


@pytest.mark.parametrize(
    "remark",
    [
        "Step 2: the curve, rolled forward",
        "Continuous Mortality Investigation",
        "Source: swap rates",
        "90% of the risk-free rate, plus 50 bp",
    ],
)
def test_a_remark_is_not_a_convention(remark):
    assert annuity([[remark], ["Term", "Rate"], *PLAIN]) == annuity(PLAIN)


def test_per_cent_is_applied_once():
    assert annuity([["Term", "Rate (%)"], [1, -0.45], [10, -0.2], [30, 0.1]]) == pytest.approx(
        23.03, abs=5e-3
    )
    assert annuity([["Term", "Rate (%)"], *PLAIN]) == annuity(PLAIN)  # cells formatted as 2%


def test_a_doubtful_unit_gives_an_alert_whose_way_out_works(saved):
    path = saved([["Term", "Rate (%)"], [1, 0.05], [10, 0.15]])
    assert alerts(xl.ANNUITY_DUE(MEN, 65, xl.MORT_READ(path, "what=curve"))) == ["doubtful_unit"]
    assert xl.MORT_READ(path, "what=curve; per=100")[1:] == [[1, 0.0005], [10, 0.0015]]
    months = saved([[12, 0.02], [360, 0.04]])
    assert alerts(xl.MORT_READ(months, "what=curve")) == ["doubtful_unit"]
    assert xl.MORT_READ(months, "what=curve; term_unit=months")[2] == [30, 0.04]


@pytest.mark.parametrize("first", [0, 1])
def test_forward_rates_compound_and_the_last_goes_on(first):
    cells = [["Year", "Forward rate"], [first, 0.01], [first + 1, 0.02], [first + 2, 0.05]]
    third = 1 / 1.01 / 1.02 / 1.05
    assert factors(cells, 1, 2, 3, 10) == pytest.approx(
        [1 / 1.01, 1 / 1.01 / 1.02, third, third / 1.05**7], rel=1e-13
    )


@pytest.mark.parametrize(("heading", "count"), [("Par yield", 1), ("Par yield, semi-annual", 2)])
def test_par_bonds_are_worth_one(heading, count):
    cells = [["Term", heading], [1, 0.02], [5, 0.03], [30, 0.045]]
    for term, coupon in cells[1:]:
        paid = factors(cells, *np.arange(1, term * count + 1) / count)
        assert coupon / count * paid.sum() + paid[-1] == pytest.approx(1, rel=1e-13)


def test_steps_hold_until_the_next_term_and_survive_as_cells_and_in_a_file(saved):
    cells = xl.MORT_READ(saved(SEGMENTS), "what=curve; interpolation=step")
    times = 4.99, 5, 19.5, 20, 60
    expected = [
        (1 + i) ** -t for i, t in zip((0.045, 0.052, 0.052, 0.057, 0.057), times, strict=True)
    ]
    bands = [["Years", "Rate"], ["0-5", 0.045], ["5-20", 0.052], ["20+", 0.057]]
    for same in (cells, xl.MORT_READ(saved(cells), "what=curve"), bands):
        assert factors(same, *times) == pytest.approx(expected, rel=1e-14)
    assert shifted(read_interest(cells), 100).at(np.array([4.0])) == pytest.approx([0.055])
    assert factors(SEGMENTS, 2.5) == pytest.approx([1.0485**-2.5])


def test_a_high_curve_gives_an_alert():
    assert alerts(xl.ANNUITY_DUE(MEN, 65, [[1, 0.2], [10, 0.4]])) == ["high_interest"]
    assert not alerts(xl.ANNUITY_DUE(MEN, 65, [[1, 0.1], [10, 0.2]]))


def test_a_column_for_each_index():
    found = named_curves([["Months", "RPI (%)", "CPI (%)"], [12, 3.5, 2.5], [120, 3, 2]])
    assert {name: curve.rates.tolist() for name, curve in found.items()} == {
        "RPI (%)": [0.035, 0.03],
        "CPI (%)": [0.025, 0.02],
    }


def test_a_list_by_date(saved):
    days = [["2025-01-10", 1, 0.02], ["2025-01-10", 2, 0.03]]
    path = saved(
        [["Date", "Term", "Rate"], *days, ["2025-10-01", 1, 0.04], ["2025-10-01", 2, 0.05]]
    )
    assert "series=2025-01-10/2025-10-01" in refusal("MORT_READ", path, "what=curve")
    assert xl.MORT_READ(path, "what=curve; series=2025-10-01")[1:] == [[1, 0.04], [2, 0.05]]


def test_the_us_treasurys_yields_are_par_and_half_yearly(saved):
    path = saved([["Date", "6 Mo", "1 Yr", "30 Yr"], ["12/31/2024", 4, 4, 4]])
    assert mortxl.read(path, what="curve").rates == pytest.approx(1.02**2 - 1)


@pytest.mark.parametrize(
    ("rows", "words", "way_out"),
    [
        ([["Term", "Rate"], [1, 2], [10, 4]], "per=100", "per=100"),
        ([["Term", "A", "B"], [1, 0.02, 0], [10, 0.04, 0]], "series=A/B", "series=A"),
        (
            [["Spot and par rates"], ["Term", "UK"], *PLAIN],
            "curve_type=spot/par",
            "curve_type=spot",
        ),
    ],
)
def test_two_readings_are_refused_with_an_option_that_works(rows, words, way_out, saved):
    assert words in refusal("MORT_READ", saved(rows), "what=curve")
    assert xl.MORT_READ(saved(rows), f"what=curve; {way_out}")[1:] == PLAIN
    assert "=" not in refusal("ANNUITY_DUE", MEN, 65, rows)  # a range has no options


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ([["l", 0.01], [5, 0.03], [10, 0.04]], "'l' at row 1, column 1 is not a term"),
        ([*PLAIN, ["2O", 0.04]], "'2O' at row 3, column 1 is not a term"),
        ([*PLAIN, [20, "#REF!"]], "It is an error"),
        (MEN, "terms in years"),
    ],
)
def test_no_point_is_lost(cells, words):
    assert words in refusal("ANNUITY_DUE", MEN, 65, cells)


def test_a_pension_basis_is_neither_a_curve_nor_a_table():
    basis = xl.PENSION_BASIS(MEN, xl.MORT_TABLE(2586), PLAIN, "2025-12-31")
    for arguments in ((basis, 65, 0.03), (MEN, 65, basis)):
        assert "for the PENSION_ functions" in refusal("ANNUITY_DUE", *arguments)


def test_options_of_the_other_kind_are_refused(saved):
    path = saved([["Term", "Rate"], *PLAIN])
    assert "set what=curve" in refusal("MORT_READ", path)
    assert "only for what=curve" in refusal("MORT_READ", path, "interpolation=step")
    assert "not for what=curve" in refusal("MORT_READ", path, "what=curve; sex=male")


def test_eiopa():
    path = str(shared(EIOPA))
    euro = xl.MORT_READ(path, "what=curve; sheet=RFR_spot_no_VA; series=Euro")
    assert (euro[1], euro[-1]) == ([1, 0.02236], [150, 0.03097])
    shocked = call("MORT_READ", path, "what=curve; sheet=Spot_NO_VA_shock_UP")
    assert "Open the workbook and save it first" in shocked[0][1]


def test_the_bank_of_englands_spot_and_forward_curves_agree():
    path = shared("more/samples/curves/boe_nominal.xlsx")
    spot, forward = (
        mortxl.read(path, what="curve", sheet=sheet, series="1 Oct 2025")
        for sheet in ("4. spot curve", "2. fwd curve")
    )
    assert spot.rates[0] == pytest.approx(math.expm1(0.038273220200994054), rel=1e-13)
    terms = np.arange(5.0, 41)
    assert forward.at(terms) == pytest.approx(spot.at(terms), abs=5e-5)


@pytest.mark.parametrize(
    ("rows", "series"),
    [
        ([["Date", "1Y", "10Y"], [45306, 0.01, 0.01], [45307, 0.02, 0.04]], "2024-01-16"),
        ([["Term", 2023, 2024], [1, 0.01, 0.02], [10, 0.01, 0.04]], "2024"),
        ([["Term", 1, 2], [1, 0.01, 0.02], [10, 0.01, 0.04]], "2"),
        ([["Old"], ["Term", "Rate"], [2, 0], [5, 0], ["New"], ["Term", "Rate"], *PLAIN], "new"),
        ([["Term", "A", "Term", "B"], [2, 0, *PLAIN[0]], [5, 0, *PLAIN[1]]], "B"),
        ([[None, "A", "B"], [None, "x", "y"], ["VA", 9, "n/a"], [1, 0, 0.02], [10, 0, 0.04]], "B"),
    ],
    ids=["day numbers", "years", "numbers", "stacked", "side by side", "parameters"],
)
def test_one_of_several_curves(rows, series, saved):
    assert "several curves" in refusal("MORT_READ", saved(rows), "what=curve")
    assert xl.MORT_READ(saved(rows), f"what=curve; series={series}")[1:] == PLAIN


@pytest.mark.parametrize("between", [[], ["Extrapolated from year 10"], ["Term", "Rate"]])
def test_a_break_does_not_cut_a_curve_short(between, saved):
    rows = [["Term", "Rate"], *PLAIN, between, [20, 0.05], [30, 0.06]]
    assert xl.MORT_READ(saved(rows), "what=curve")[1:] == [*PLAIN, [20, 0.05], [30, 0.06]]


@pytest.mark.parametrize(("first", "words"), [("x1", "not a number"), (None, "is blank")])
def test_a_spoilt_first_rate_does_not_make_its_row_a_title(first, words):
    assert words in refusal("ANNUITY_DUE", MEN, 65, [[0.5, first], *PLAIN])


@pytest.mark.parametrize(
    "rows",
    [
        [[2024], ["Term (months)", "Rate"], [12, 0.02], [120, 0.04], [], ["Duration", 14.2]],
        [["Table", 3, "Gilts"], ["Currency", "Year", "Rate"], *(["GBP", *row] for row in PLAIN)],
        [["Date", "Term (months)", 1], [45657, 12, 0.02], [45657, 120, 0.04]],
    ],
)
def test_numbers_around_a_curve_are_no_part_of_it(rows):
    assert factors(padded(rows), 1, 10) == pytest.approx([1.02**-1, 1.04**-10], rel=1e-14)

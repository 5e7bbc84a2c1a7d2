import numpy as np
import pytest

from mortxl.rates.adjust import adjust, blend
from mortxl.rates.matrix import Matrix
from mortxl.reading.tables.grid import matrix_from_grid
from tests.support import at, body, changed, column, example, matrix, one, refusal, table, xl

TABLE, FORECAST = example("Table"), example("Forecast")
SHORT = table("qx", 60, [0.1, 0.2, 0.4, 1])
SCALE = matrix("improvement", 61, 2020, [[0.1, -0.05, 0.02], [0.03, 0.04, 0.05]])


def qx(cells):
    return column(cells, "qx")


def test_a_two_way_scale_by_hand():
    rates = xl.MORT_IMPROVE(SHORT, SCALE, 2020, 2024, "from_year=2019")
    assert at(rates, 61, 2020) == 0.2
    assert at(rates, 61, 2019) == pytest.approx(0.2 / 0.9)
    assert at(rates, 62, 2024) == pytest.approx(0.4 * 0.96 * 0.95**3)
    assert at(rates, 60, 2022) == pytest.approx(0.1 * 1.05 * 0.98)
    assert set(body(rates)[-1]) == {1}
    halfway = xl.MORT_IMPROVE(SHORT, SCALE, 2020.5, 2022)
    assert body(halfway)[2] == pytest.approx([0.4 / 0.96**0.5, 0.4 * 0.96**0.5, 0.38 * 0.96**0.5])
    assert body(xl.MORT_IMPROVE(SHORT, 0.1, 2020, 2019))[0] == pytest.approx([0.1 / 0.9, 0.1])


def test_the_check_from_us_pension_rules():
    rates = xl.MORT_IMPROVE(table("qx", 66, [0.01418]), "1.73%", 2012, 2013)
    assert at(rates, 66, 2013) == pytest.approx(0.01393, abs=5e-6)


@pytest.mark.parametrize("header", [[], [["age", "rate"]], [["age", "improvement"]]])
def test_rates_by_age_may_be_negative_under_any_heading(header):
    rates = xl.MORT_IMPROVE(SHORT, [*header, [60, -0.01], [61, 0.02]], 2020, 2022)
    assert body(rates)[:, -1] == pytest.approx([0.1 * 1.01**2, 0.2 * 0.98**2, 0.4 * 0.98**2, 1])


def test_a_forecast_is_rebuilt_from_one_year_and_its_scale():
    closed = xl.MORT_CLOSE(FORECAST)
    base = xl.PERIOD_QX(FORECAST, 2030)
    rebuilt = xl.MORT_IMPROVE(base, xl.MORT_SCALE(closed), 2030, 2085, "from_year=2000")
    assert rebuilt[0] == closed[0]
    assert body(rebuilt) == pytest.approx(body(closed), rel=1e-12)
    assert xl.COHORT_QX(closed, 1960) == TABLE
    assert xl.MORT_CLOSE(closed, "closure=quadratic") == closed


def test_a_table_can_be_ended_at_its_next_age():
    ended = xl.MORT_CLOSE(SHORT[:-1], "closure=linear; closure_age=62; max_age=63")
    assert ended == SHORT


def test_a_percentage_is_capped_and_keeps_the_end():
    assert qx(xl.MORT_ADJUST(SHORT, "percent=95%")) == pytest.approx([0.095, 0.19, 0.38, 1])
    assert qx(xl.MORT_ADJUST(SHORT, "percent=3")) == pytest.approx([0.3, 0.6, 1, 1])
    forces = table("mx", 60, [0.5])
    assert qx(xl.MORT_ADJUST(forces, "percent=0.5")) == pytest.approx([(1 - np.exp(-0.5)) / 2])


@pytest.mark.parametrize("years", [2, -3])
def test_a_rating_values_a_life_as_older_in_the_same_year(years):
    rated = xl.MORT_ADJUST(TABLE, f"age_rating={years}")
    assert xl.ANNUITY_DUE(rated, 65, 0.03) == xl.ANNUITY_DUE(TABLE, 65 + years, 0.03)
    assert at(xl.MORT_ADJUST(FORECAST, f"age_rating={years}"), 65, 2030) == at(
        FORECAST, 65 + years, 2030
    )


def test_a_fractional_rating_and_the_end_of_a_rated_table():
    assert xl.MORT_ADJUST(SHORT, "age_rating=-0.25")[1:] == [
        pytest.approx(row) for row in ([61, 0.175], [62, 0.35], [63, 0.85], [64, 1])
    ]
    to_110 = table("qx", 100, [0.5] * 11)
    assert xl.MORT_ADJUST(to_110, "age_rating=2")[-1] == [108, 1]


def test_a_blend_goes_on_after_one_table_ends():
    longer = table("qx", 61, [0.1, 0.2, 0.3, 0.5, 1])
    assert qx(xl.MORT_BLEND(SHORT, longer, "60%")) == pytest.approx([0.16, 0.32, 0.72, 0.8, 1])
    assert qx(xl.MORT_BLEND(SHORT[:-1], longer)) == pytest.approx([0.15, 0.3])
    mixed = xl.MORT_BLEND(FORECAST, xl.MORT_IMPROVE(SHORT, 0, 2030, 2031), 0.25)
    assert mixed[0][1:] == [2030, 2031]
    assert at(mixed, 61, 2031) == pytest.approx(0.25 * at(FORECAST, 61, 2031) + 0.15)


def test_at_the_pivot_age_a_blend_gives_the_mean_annuity():
    women = xl.MORT_ADJUST(TABLE, "percent=70%; age_rating=-2")
    unisex = xl.MORT_BLEND(TABLE, women, 0.6, "pivot_age=65")
    mixed, male, female = (one(xl.ANNUITY_DUE(t, 65, 0.03)) for t in (unisex, TABLE, women))
    assert mixed == pytest.approx(0.6 * male + 0.4 * female, abs=1e-12)


def test_conversions_by_hand_and_back():
    lx = xl.MORT_CONVERT(SHORT, "lx", "radix=1000")
    assert column(lx, "lx") == pytest.approx([1000, 900, 720, 432, 0])
    assert qx(xl.MORT_CONVERT(lx, "qx")) == pytest.approx(qx(SHORT))
    mx = xl.MORT_CONVERT(lx, "mx", "conversion=udd")
    assert column(mx, "mx") == pytest.approx([100 / 950, 180 / 810, 288 / 576, 2])
    assert body(xl.MORT_CONVERT(FORECAST, "mx")) == pytest.approx(-np.log(1 - body(FORECAST)))


def test_paths_are_adjusted_and_blended_one_by_one():
    central = matrix_from_grid(FORECAST)
    paths = Matrix("qx", 60, 2000, np.stack([central.values / 2, central.values]))
    together, alone = (
        blend(adjust(rates, percent=0.9, age_rating=0.5), central) for rates in (paths, central)
    )
    assert (together.values[1] == alone.values).all()


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("MORT_IMPROVE", (SHORT, 1.5, 2020, 2030), "type 1.5%"),
        ("MORT_IMPROVE", (SHORT, [[60, 0.8], [61, 0.7]], 2020, 2030), "type 0.8%"),
        ("MORT_IMPROVE", (SHORT, FORECAST, 2020, 2030), "use MORT_SCALE"),
        ("MORT_IMPROVE", (SHORT, SCALE, 2015, 2030), "starts in 2020"),
        ("MORT_IMPROVE", (SHORT, changed(SCALE, 2, 2, None), 2020, 2030), "age 62 in 2021"),
        ("MORT_IMPROVE", (SHORT, 0.01, 2020, 30), "calendar year"),
        ("MORT_IMPROVE", (SHORT, 0.01, 2020, 2400), "limit is 300"),
        ("MORT_SCALE", (matrix("qx", 5, 2000, [[0.001, 0.003]]),), "age 5 in 2001"),
        ("MORT_ADJUST", (SHORT, "percent=95"), "type 95%"),
        ("MORT_ADJUST", (SHORT, "age_rating=65"), "years to add"),
        ("MORT_ADJUST", (SCALE,), "holds improvement"),
        ("MORT_BLEND", (SHORT, FORECAST), "two of a kind"),
        ("MORT_BLEND", (SHORT, SHORT, 60), "0% to 100%"),
        ("MORT_BLEND", (SHORT, SHORT, 0.5, "pivot_age=45"), "pivot_age=45"),
        ("MORT_CLOSE", (changed(FORECAST, 28, 3, 0.0),), "80-89 in 2002"),
        ("MORT_CLOSE", (FORECAST, "closure=linear"), "COHORT_QX"),
        ("MORT_CONVERT", (FORECAST, "lx"), "one table"),
    ],
)
def test_refusals(name, arguments, words):
    assert words in refusal(name, *arguments)


def test_a_single_age_is_not_spliced_in_for_an_open_group_whose_rate_goes_on():
    data = example("Deaths"), example("Exposure")
    forecast = xl.LC_FORECAST(xl.LC_FIT(*data, "pool_age=85"), 2030)
    assert "same pool_age" in refusal("MORT_SPLICE", xl.MORT_RATES(*data), forecast)
    pooled = xl.MORT_RATES(*data, "pool_age=85")
    assert "same pool_age" in refusal(
        "MORT_SPLICE", pooled, xl.LC_FORECAST(xl.LC_FIT(*data, "to_age=85"), 2030)
    )
    spliced, observed = (xl.PERIOD_QX(e, 2019) for e in (xl.MORT_SPLICE(pooled, forecast), pooled))
    assert body(spliced) == pytest.approx(body(observed))

"""Cash flows summed by cohort, against every member valued on every path."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mortxl
from mortxl.excel.memory import MEMORY
from mortxl.pensions.assumptions import RatesByRole
from mortxl.rates.rating import Rating
from mortxl.risk import one_year, payoffs, scheme_run_off
from tests.pensions.loop import CURVE, TABLES, VALUATION, cells
from tests.pensions.schemes import BENEFITS, DECREMENTS, HEADINGS, INFLATION, as_rows, plain_members
from tests.risk.cases import block, book
from tests.support import column, xl

FIT, DATE = mortxl.example("fit"), "2025-01-01"
DATA = mortxl.example("deaths"), mortxl.example("exposure")
TERMS = {"female_percent": 0.7, "proportion_married": 0.8}
BASIS = mortxl.pension_basis(FIT, FIT, 0.03, DATE, **TERMS)


def gap(found, exact):
    """The root mean square of the error on a path, in standard deviations."""
    return np.sqrt(np.mean((found - exact) ** 2)) / exact.std()


def test_a_books_paths_are_close_to_those_of_each_member_valued_in_full(monkeypatch):
    found = mortxl.simulate_scheme(book(150), BASIS, paths=60, show="paths")
    monkeypatch.setattr(scheme_run_off, "_FEW_LIVES", 150)
    exact = mortxl.simulate_scheme(book(150), BASIS, paths=60, show="paths")
    assert gap(found["trend_value"], exact["trend_value"]) < 0.01
    assert gap(found["value"], exact["value"]) < 0.06


def test_every_kind_of_benefit_and_role_carries_through(monkeypatch):
    fit = xl.MORT_REBASE(block(), cells(TABLES[0]), 2019)
    rates = xl.PENSION_RATES(fit, *map(cells, TABLES), DECREMENTS)
    options = "expenses=2%; female_percent=80%; spouse_in_deferment=false; inflation_volatility=0"
    terms = CURVE, str(VALUATION), INFLATION, as_rows(BENEFITS, HEADINGS), options
    basis, members = xl.PENSION_BASIS(rates, rates, *terms), plain_members(24)
    for number, each in enumerate(members):
        each |= {"mortality_percent": 0.5 + number % 3, "guarantee_years": 5.0 * (number % 2)}

    def paths():
        MEMORY.forget()
        options = "paths=40; show=paths"
        return xl.PENSION_SIMULATE(as_rows(members), basis, None, None, None, options)

    exact = paths()
    monkeypatch.setattr(scheme_run_off, "_FEW_LIVES", 0)
    for name, most in (("trend_value", 0.01), ("value", 0.1)):
        assert 0 < gap(column(paths(), name), column(exact, name)) < most


def test_one_year_values_are_close_to_those_in_full(monkeypatch):
    def trend():
        return mortxl.one_year_var(FIT, *DATA, book(150), BASIS, refits=40, show="paths")[
            "trend_value"
        ]

    def in_full(forecast, sums, mover, central, rates):
        each = (replace(rates, values=values) for values in rates.values)
        bases = (mortxl.pension_basis(own, own, 0.03, DATE, **TERMS) for own in each)
        return np.array([[mortxl.pension_value(book(150), basis).total] for basis in bases])

    found = trend()
    monkeypatch.setattr(one_year, "_by_cohort", in_full)
    assert 0 < gap(found, trend()) < 0.01


def test_own_deaths_in_the_year_have_the_binomial_variance():
    """A death frees the value of an annuity-due from next year."""
    members = [
        ["id", "sex", "birth_date", "pension"],
        *([i, "M", "1945-01-01", 1] for i in range(1500)),
    ]
    found = mortxl.one_year_var(FIT, *DATA, members, 0.03, refits=1500, frequency=1, year=2025)
    rates = mortxl.cohort_table(mortxl.example("forecast"), 1945, from_age=80)
    q, freed = rates.values[0], mortxl.annuity_due(rates, 81, 0.03) / 1.03
    assert found["chance_sd"] == approx(
        (1500 * q * (1 - q)) ** 0.5 * freed, abs=3 * found["chance_sd_se"][0]
    )
    assert found["capital_amount"] == approx(found["99.5%"] - found["mean"])
    assert found["capital_amount"] > found["trend_capital_amount"]
    assert abs(found["mean"] - found["trend_mean"]) < 4 * found["chance_sd"] / 1500**0.5


def test_a_normal_sum_has_the_variance_of_lives_drawn_one_by_one(monkeypatch):
    drawn = mortxl.simulate_scheme(book(200), BASIS, paths=2000)
    monkeypatch.setattr(payoffs, "_LARGEST", 0)
    normal = mortxl.simulate_scheme(book(200), BASIS, paths=2000)
    assert normal["chance_sd"] == approx(drawn["chance_sd"], abs=4 * drawn["chance_sd_se"][0])


def test_a_sample_stands_for_the_whole_book(monkeypatch):
    whole = mortxl.simulate_scheme(book(2000), BASIS, paths=30, show="paths")
    monkeypatch.setattr(scheme_run_off, "MOST_LIVES", 400)
    part = mortxl.simulate_scheme(book(2000), BASIS, paths=30, show="paths")
    assert part.settings["lives_sampled"] == 400
    assert gap(part["trend_value"], whole["trend_value"]) < 0.01


@pytest.mark.parametrize(("lives", "most"), [(20, 5000), (80, 5000), (80, 30)])
def test_the_order_of_the_members_does_not_matter(lives, most, monkeypatch):
    monkeypatch.setattr(scheme_run_off, "MOST_LIVES", most)
    header, *rows = book(lives)
    runs = [
        (
            mortxl.simulate_scheme([header, *each], BASIS, paths=10).values,
            mortxl.one_year_var(FIT, *DATA, [header, *each], BASIS, refits=10).values,
        )
        for each in (rows, rows[::-1])
    ]
    assert np.array(runs[0]) == approx(np.array(runs[1]), rel=1e-12)


def own_deaths(members):
    found = mortxl.simulate_scheme(members, BASIS, paths=100, show="paths")
    return found["value"] - found["trend_value"]


@pytest.mark.parametrize(("lives", "largest"), [(10, 1000), (60, 1000), (60, 0)])
def test_the_deaths_in_two_books_are_independent(lives, largest, monkeypatch):
    monkeypatch.setattr(payoffs, "_LARGEST", largest)
    assert abs(np.corrcoef([own_deaths(book(lives, seed)) for seed in (1, 2)])[0, 1]) < 0.35


@pytest.mark.parametrize("first_column", [0, 1])
def test_a_life_dies_at_the_same_time_in_any_book_with_or_without_ids(first_column):
    header, *rows = (row[first_column:] for row in book(110))
    whole, some, rest = (own_deaths([header, *each]) for each in (rows, rows[:55], rows[55:]))
    assert some + rest == approx(whole, abs=1e-9 * whole.std())


def test_equal_lives_on_both_sides_of_the_largest_do_not_depend_on_their_order(monkeypatch):
    monkeypatch.setattr(payoffs, "_LARGEST", 30)
    header, row = book(1)
    rows = [[f"M{number}", *row[1:]] for number in range(60)]
    assert own_deaths([header, *rows]) == approx(own_deaths([header, *rows[::-1]]))


def test_one_life_who_outweighs_the_book_moves_with_her_own_calendar_years(monkeypatch):
    header, *rows = book(100)
    older = [row for row in rows if row[2] < "1955"]
    members = [header, *older, ["Large", "F", "1930-07-01", 1e8, 65.0, 0.0]]
    basis = mortxl.pension_basis(FIT, FIT, 0.03, "2020-01-01", **TERMS)
    found = mortxl.simulate_scheme(members, basis, paths=30, show="paths")
    monkeypatch.setattr(scheme_run_off, "_FEW_LIVES", 101)
    exact = mortxl.simulate_scheme(members, basis, paths=30, show="paths")
    assert 0 < gap(found["trend_value"], exact["trend_value"]) < 0.02


def test_the_smaller_lives_deaths_do_not_depend_on_how_rows_are_split(monkeypatch):
    monkeypatch.setattr(payoffs, "_LARGEST", 10)
    *others, last = whole = book(60)
    split = [*others, *([*last[:3], share * last[3], *last[4:]] for share in (0.25, 0.75))]
    one, other = (mortxl.simulate_scheme(each, BASIS, paths=5).values for each in (whole, split))
    assert one == approx(other, rel=1e-12)


def test_books_share_the_error_in_their_effects_only_if_they_share_the_fit():
    def errors(effect, members, female_rated=True):
        """Each path's log error, in standard deviations."""
        terms = ("sex", "male"), ("sex", "female")
        rating = Rating((), terms, np.full(2, effect), 0.01 * np.eye(2))
        found = []
        for own in (rating, replace(rating, covariance=np.zeros((2, 2)))):
            rates = RatesByRole(FIT, rating=own)
            basis = mortxl.pension_basis(rates, rates if female_rated else FIT, 0.03, DATE)
            found.append(mortxl.simulate_scheme(members, basis, paths=200))
        drawn, certain = found
        return (
            np.log(drawn.values / certain.values)[:, 0]
            * drawn["central"]
            / drawn["misestimation_sd"]
        )

    first = errors(0.1, book(2))
    assert first.std() == approx(1, abs=0.15)
    assert errors(0.1, book(3, seed=2), female_rated=False) == approx(first, abs=1e-8)
    assert abs(np.corrcoef(first, errors(0.2, book(2)))[0, 1]) < 0.25


def test_rating_factors_change_how_far_a_path_moves_a_life(monkeypatch):
    terms = ("sex", "male"), ("sex", "female")
    rates = RatesByRole(FIT, rating=Rating((), terms, np.full(2, 0.7), np.zeros((2, 2))))
    basis = mortxl.pension_basis(rates, rates, 0.03, DATE)
    found = mortxl.simulate_scheme(book(60), basis, paths=30, show="paths")
    monkeypatch.setattr(scheme_run_off, "_FEW_LIVES", 60)
    exact = mortxl.simulate_scheme(book(60), basis, paths=30, show="paths")
    assert 0 < gap(found["trend_value"], exact["trend_value"]) < 0.01

"""A new liability is one class. It is then valued, simulated, shocked and given capital."""

from dataclasses import dataclass

import numpy as np
from pytest import approx

import mortxl
from mortxl.pensions.liability import Pensions

TERM, AGE = 10, 62
DATA = mortxl.example("deaths"), mortxl.example("exposure")
FIT = mortxl.fit_model("LC", *DATA)
RATES = mortxl.project(FIT, 2090)
QX = mortxl.cohort_table(RATES, 2020 - AGE, from_age=AGE).values[:TERM]


@dataclass(frozen=True, eq=False)
class TermAssurance(mortxl.Liability):
    term: int

    def cashflows(self, mortality):
        times = np.arange(self.term + 1.0)
        alive = mortality.lives(self.ages, self.year, self.term).survival(times)
        return times[1:], -np.diff(alive)


COVER = TermAssurance([AGE], 0.03, TERM, year=2020)


def by_hand(qx, time=0):
    alive, value = 1.0, 0.0
    for year, q in enumerate(qx, 1):
        value += (year >= time) * alive * q / 1.03 ** (year - time)
        alive *= 1 - q
    return value


def test_it_is_valued_now_and_at_time_5():
    for time in (0, 5):
        assert COVER.value(mortxl.Mortality(RATES), time) == approx([by_hand(QX, time)], rel=1e-12)


def test_it_is_simulated_on_the_paths_that_a_user_can_see():
    risk = mortxl.simulate_annuity(FIT, COVER, paths=200)
    path = mortxl.scenario(FIT, 2090, path=7)
    assert risk["central"] == approx([by_hand(QX)], rel=1e-12)
    assert risk.values[6] == approx(mortxl.assurance(path, AGE, 0.03, TERM, year=2020), rel=1e-10)


def test_it_is_shocked():
    found, base = mortxl.shock_annuities(FIT, COVER), by_hand(QX)
    assert found["longevity"] == 0
    assert found["mortality"] == approx([by_hand(1.15 * QX) - base], rel=1e-10)
    first_year = QX + 0.0015 * (np.arange(TERM) == 0)
    assert found["catastrophe"] == approx([by_hand(first_year) - base], rel=1e-10)


def test_its_capital_runs_off():
    found = mortxl.shock_annuities(FIT, COVER, show="run_off")
    assert found["best_estimate"] == approx([by_hand(QX, time) for time in range(TERM + 1)])
    assert found["scr"][0] == approx(mortxl.shock_annuities(FIT, COVER)["scr"][0])


def test_its_one_year_values_move_against_an_annuitys():
    cover, annuity = (
        mortxl.one_year_var(FIT, *DATA, each, refits=50)
        for each in (COVER, mortxl.Annuitants([AGE], 0.03, mortxl.Annuity(TERM)))
    )
    assert cover["central"] == approx([by_hand(QX)], rel=1e-12)
    assert np.corrcoef(cover.values[:, 0], annuity.values[:, 0])[0, 1] < -0.99


def test_the_liabilities_that_we_ship_have_cash_flows_that_give_their_values():
    lives = mortxl.Annuitants([65, 70.5], 0.03, mortxl.Annuity(frequency=12), year=2020)
    later = mortxl.annuity_due(RATES, lives.ages, 0.03, None, 5, 12, year=2020) * 1.03**5
    assert lives.value(mortxl.Mortality(RATES), 5) == approx(later, rel=1e-12)

    basis = mortxl.pension_basis(RATES, RATES, 0.03, "2025-01-01", expenses=0.02)
    scheme = Pensions.of(mortxl.read_members(mortxl.example("members"), "2025-01-01"), basis)
    yearly = mortxl.pension_cashflows(scheme.members, basis)["present_value"]
    assert scheme.value(basis, 5) == approx([yearly[5:].sum() * 1.03**5], rel=1e-12)


class Couple(mortxl.Liability):
    """1 a year while a life and another, 8.5 years younger, are both alive."""

    def cashflows(self, mortality):
        times = np.arange(70.0)
        his, hers = (mortality.lives(self.ages - gap, self.year) for gap in (0, 8.5))
        return times, his.survival(times) * hers.survival(times)


def test_it_may_follow_lives_of_other_ages():
    couple = Couple([75], 0.03, year=2020)
    risk = mortxl.simulate_annuity(FIT, couple, paths=3)
    path = mortxl.scenario(FIT, 2090, path=3)
    assert risk.values[2] == approx(mortxl.joint_annuity(path, 75, path, 66.5, 0.03, year=2020))
    for found in (risk, mortxl.one_year_var(FIT, *DATA, couple, refits=3)):
        assert found["central"] == approx(couple.value(mortxl.Mortality(RATES)), rel=1e-12)

from math import exp

import pytest

from tests.support import column, one, reference, refusal, shared, table, xl


def test_expectations_agree_with_lifecontingencies():
    known = reference("life_contingencies")
    for case in known["expectation"]:
        options = f"type={case['type']}; term={case['n'] or ''}"
        found = xl.LIFE_EXPECTANCY(table("lx", 0, known["lx_male"]), case["x"], options)
        assert one(found) == pytest.approx(case["value"], abs=1e-10), case


def usa_2020(what):
    return xl.MORT_READ(str(shared("samples/hmd/usa/mltper_1x1.txt")), f"what={what}; year=2020")


@pytest.mark.parametrize("what", ["mx", "qx", "lx"])
def test_case_5_no_silent_age_limits(what):
    whole = usa_2020(what)
    assert xl.LIFE_EXPECTANCY(whole, [0, 65])[0] == pytest.approx([74.40, 17.28], abs=0.02)
    part = [whole[0], *whole[56:91]]
    assert "outside the rates" in refusal("LIFE_EXPECTANCY", part, 0)
    assert "cut the sum short" in refusal("LIFE_EXPECTANCY", part, 65)


def test_case_8_the_ends_of_the_table():
    mx = usa_2020("mx")
    assert one(xl.LIFE_EXPECTANCY(mx, 110)) == pytest.approx(1 / 0.76340)
    assert one(xl.ANNUITY_DUE(mx, 110, 0)) == 1
    died = 1 - one(xl.LIFE_EXPECTANCY(mx, 0, "type=curtate; term=1"))
    lived = one(xl.LIFE_EXPECTANCY(mx, 0, "term=1"))
    assert column(mx, "mx")[0] == 0.00585
    assert (lived - (1 - died)) / died == pytest.approx(0.14, abs=0.005)


@pytest.mark.parametrize("age", [110, 110.5])
@pytest.mark.parametrize("term", [1, 50])
def test_the_last_rate_of_m_holds_from_any_age_and_within_any_term(age, term):
    rates = table("mx", 108, [0.6, 0.65, 0.7])
    assert one(xl.LIFE_EXPECTANCY(rates, age)) == pytest.approx(1 / 0.7)
    found = one(xl.LIFE_EXPECTANCY(rates, age, f"term={term}"))
    assert found == pytest.approx((1 - exp(-0.7 * term)) / 0.7)

"""An open age group's high rate must not bend the rates of the single ages below it."""

import numpy as np
import pytest

import mortxl
from benchmarks.ensemble import data


@pytest.mark.parametrize("age", [85, 90])
def test_apci_has_the_last_rates_and_forecast_that_single_ages_give(age):
    given = [each.select((50, 110), (1985, 2019)) for each in data("uk", "male")]
    pooled, single = (
        mortxl.project(mortxl.fit_apci(*given, pool_age=at), 2040, long_term=0.015).values
        for at in (age, None)
    )
    assert pooled[-11:-1, 34:] == pytest.approx(single[age - 60 : age - 50, 34:], rel=0.03)


def test_hyndman_ullah_in_a_small_population_has_the_rates_that_single_ages_give():
    given = [each.select((50, 110), (1985, 2019)) for each in data("iceland", "male")]
    pooled, single = (
        mortxl.fit_lee_carter(*given, method="hyndman_ullah", **ages).rates().values
        for ages in ({"pool_age": 85}, {"to_age": 84})
    )
    assert (pooled[:-1] / single).mean(axis=1) == pytest.approx(1, abs=0.02)


def test_the_ensemble_bridges_a_blank_in_its_open_group():
    def pooled(counts):
        cells = counts.select((50, 110), (1985, 2019))
        return cells.replaced(values=np.vstack([cells.values[:35], cells.values[35:].sum(axis=0)]))

    deaths, exposure = map(pooled, data("uk", "male"))
    blanked = deaths.replaced(values=deaths.values.copy())
    blanked.values[-1, -1] = np.nan
    whole, found = (mortxl.forecast_ensemble(each, exposure, 2030) for each in (deaths, blanked))
    assert found.values[-1] == pytest.approx(whole.values[-1], rel=0.03)

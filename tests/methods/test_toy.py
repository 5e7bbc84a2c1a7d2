"""A new method needs its own file, and no other change."""

import numpy as np
import pytest

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.excel.blocks.writing import to_cells
from mortxl.excel.layout import finished
from mortxl.models.data.experience import Units
from tests.methods.toy import Toy
from tests.support import body, column, example, one, xl

DATA = example("Deaths"), example("Exposure")
LOG_RATES = np.log(body(DATA[0]) / body(DATA[1]))
FIT = finished(to_cells(Toy().fit_data(*simulated_population(), mortxl.Window(), Units())))


def by_hand(years, ahead):
    """ln m from the last of so many years, with the mean yearly change of them all."""
    drift = (LOG_RATES[:, years - 1] - LOG_RATES[:, 0]).mean() / (years - 1)
    return LOG_RATES[:, [years - 1]] + drift * np.arange(1, ahead + 1)


def test_it_is_forecast_and_fanned():
    expected = np.exp(by_hand(20, 11))
    assert body(xl.MORT_FORECAST(FIT, 2030, "output=mx"))[:, 20:] == pytest.approx(expected)
    fan = xl.MORT_FAN(FIT, 2030, 65, "what=mx; paths=2000")
    assert column(fan, "central") == pytest.approx(expected[5])
    assert (column(fan, "5%") < expected[5]).all() and (expected[5] < column(fan, "95%")).all()


def test_it_is_backtested():
    errors = by_hand(15, 5) - LOG_RATES[:, 15:]
    report = xl.MORT_BACKTEST(*DATA, "models=LC|toy; holdout=5")
    assert column(report, "rmse")[1] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_it_is_valued_and_given_capital():
    value = one(xl.ANNUITY_DUE(xl.COHORT_QX(xl.MORT_FORECAST(FIT, 2085), 1955), 65, 0.03))
    for summary in (
        xl.ANNUITY_SIMULATE(FIT, 65, 0.03, "paths=200"),
        xl.LONGEVITY_VAR(FIT, *DATA, 65, 0.03, "refits=40"),
    ):
        assert one(xl.MORT_GET(summary, "central")) == pytest.approx(value, rel=1e-12)
        assert one(xl.MORT_GET(summary, "capital")) > 0

"""Checking the data, and choosing a model and a window."""

from mortxl.api.declaring import public
from mortxl.models import residuals
from mortxl.models.data import checks
from mortxl.selection import backtest as backtesting
from mortxl.selection import comparison, excess
from mortxl.selection import review as reviewing

check_data = public("MORT_CHECK", "Choose", "deaths, exposure")(checks.check_data)
fit_residuals = public("MORT_RESIDUALS", "Choose", "fit, deaths, exposure")(residuals.fit_residuals)
compare_models = public(
    "MORT_COMPARE", "Choose", "deaths, exposure, models=['LC', 'CBD', 'APC'], clip=3"
)(comparison.compare_models)
backtest = public(
    "MORT_BACKTEST", "Choose", "deaths, exposure, models=['LC', 'CBD'], holdout=5, origins=2"
)(backtesting.backtest)
compare_windows = public(
    "MORT_WINDOWS", "Choose", "deaths, exposure, first_years=[2000, 2010], last_years=[2019, 2017]"
)(comparison.compare_windows)
excess_deaths = public(
    "MORT_EXCESS", "Choose", "fit_lee_carter(deaths, exposure, to_year=2016), deaths, exposure"
)(excess.excess_deaths)
review = public(None, "Choose", "forecast")(reviewing.review)

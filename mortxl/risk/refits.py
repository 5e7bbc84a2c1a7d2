"""What the bootstrap and the one-year value at risk share: refits, and checks of their data."""

from dataclasses import replace

import numpy as np

from mortxl.core.errors import MortxlError
from mortxl.forecast.projection import Projection, projector_for
from mortxl.forecast.projector import Projector
from mortxl.forecast.timeseries.arima import ArimaProcess
from mortxl.models.data.experience import Experience
from mortxl.models.fit import Fit
from mortxl.models.refit import Refitter, experience_of, refit
from mortxl.rates.matrix import Matrix
from mortxl.risk.forecast import Forecast

# In any log rate. Parameters rounded to six decimals stay within it.
_EDITED = 2e-4


def reprojected(fit: Fit | MortxlError, projection: Projection) -> Projector | str:
    """A refit with its time series estimated again, or the reason why either failed."""
    try:
        return projector_for(fit, projection) if isinstance(fit, Fit) else str(fit)
    except MortxlError as error:
        return str(error)


def refit_work(refitter: Refitter, projection: Projection) -> float:
    """The work of one refit. An ARIMA with MA terms needs a general search."""
    projector = projector_for(refitter.fit, projection).core
    processes = projector.period, projector.cohort and projector.cohort.process
    arimas = [m for p in processes if isinstance(p, ArimaProcess) for m in p.members]
    searches = sum(arima.order.q > 0 for arima in arimas)
    return refitter.work + 300 + 1200 * len(arimas) + 40_000 * searches


def fitted_data(fit: Fit, deaths: Matrix, exposure: Matrix) -> Experience:
    """The fit's own cells. Other data are refused, and so is a fit that they do not give."""
    fit = fit.specification.base_fit(fit)
    if fit.units.rates:
        raise MortxlError(
            "fit: It was made from rates alone, and refits draw deaths. Fit it to deaths and "
            "exposure, or use ANNUITY_SIMULATE."
        )
    experience = experience_of(fit, deaths, exposure)
    own, again = (each.parameters.predictor() for each in (fit, refit(fit, experience)))
    if not np.allclose(own, again, rtol=0, atol=_EDITED, equal_nan=True):
        raise MortxlError(
            "fit: Its parameters are not those that these data give, and a refit would undo any "
            "edit. Fit again, or use ANNUITY_SIMULATE, which takes a fit as it stands."
        )
    return experience


def pinned(forecast: Forecast) -> Projection:
    """The options that give every refit the same kind of processes as the fit has."""
    projection = forecast.projection
    if projection.searches:
        raise MortxlError(
            "An order chosen by auto cannot be searched for in every refit. MORT_INDEX shows the "
            "one that it finds: give that as cohort_order, or with index=arima as index_order."
        )
    cohort = forecast.projector.core.cohort
    if cohort and isinstance(process := cohort.process, ArimaProcess):
        return replace(projection, cohort_order=",".join(map(str, process.members[0].order[:3])))
    return projection

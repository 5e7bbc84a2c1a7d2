"""Forecasts of rates and of their indices."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal

from mortxl.api.declaring import public
from mortxl.api.fits import History
from mortxl.core.errors import YEAR_LIMITS, Message, MortxlError, rewording
from mortxl.core.report import Report, ReportRow
from mortxl.core.results import Diagnostics, collecting, note
from mortxl.forecast import indices
from mortxl.forecast import projection as projecting
from mortxl.forecast.projection import Projection
from mortxl.forecast.underlying import require_excess
from mortxl.methods.ensemble import LEFT_OUT, MEMBERS
from mortxl.models.fit import Fit
from mortxl.rates.kinds import Conversion, RateKind
from mortxl.rates.matrix import Matrix


def _forecast(model: str | None, title: str, example: str) -> Callable[..., Matrix]:
    """Declare the forecast for one model, or for any."""

    def forecast(
        fit: Fit,
        to_year: int,
        *,
        output: Literal[RateKind, "improvement"] = "qx",
        projection: Projection,
        rate_percentile: float | None = None,
        conversion: Conversion | None = None,
    ) -> Matrix:
        """Rates from {title}: the fitted years, then the projected ones.

        Args:
            output: q, m, or the improvement scale 1 - q(x, y) / q(x, y - 1), less any jump-off.
            rate_percentile: This percentile of each projected rate, such as 95%. Higher is
                heavier. It is taken cell by cell, so it is not a capital stress.
            conversion: How q and m relate. Blank follows the fit.
        """
        if model and fit.model != model:
            raise MortxlError(
                f"fit: This is a {fit.model} fit, and {model}_FORECAST takes only {model}. "
                "Use MORT_FORECAST, which takes any."
            )
        require_excess(projection.excess_fade, fit.year_weights)
        return projecting.project(fit, to_year, projection, output, rate_percentile, conversion)

    forecast.__name__ = forecast.__qualname__ = f"project_{model.lower()}" if model else "project"
    forecast.__doc__ = (forecast.__doc__ or "").format(title=title)
    return public(f"{model or 'MORT'}_FORECAST", "Forecast", example)(forecast)


project = _forecast(None, "a fit of any model", "fit, 2050, jump_off='actual'")
_forecast("LC", "a Lee-Carter fit", "fit, 2050, jump_off='actual'")
_forecast("CBD", "a Cairns-Blake-Dowd fit", "fit_cbd(deaths, exposure), 2050, jump_off='actual'")
_forecast("APCI", "APCI with a long-term rate", "fit_apci(deaths, exposure), 2050, long_term=0.015")
forecast_indices = public("MORT_INDEX", "Forecast", "fit, 2050")(indices.forecast_indices)


@public("ENSEMBLE_FORECAST", "Forecast", "deaths, exposure, 2050, from_age=70, from_year=2008")
def forecast_ensemble(
    deaths: Matrix,
    exposure: Matrix,
    to_year: int,
    *,
    output: RateKind = "qx",
    rate_percentile: float | None = None,
    show: Literal["rates", "weights"] = "rates",
    history: History,
    long_term: float | None = None,
    excess_fade: float | None = None,
    conversion: Conversion = "constant_force",
) -> Matrix | Report:
    """An average of models, windows and jump-offs, as a cross-check on STATE_SPACE_FIT.

    It gives the data years, smoothed by age, and then the projected ones.

    Args:
        rate_percentile: This percentile of each rate that will be observed, such as 95%, with
            model, drift and sampling error. It is taken cell by cell, so it is no capital stress.
        show: The rates, or the members with their weights, the data used and any warnings.
        long_term: The yearly fall in ln m, such as 1.5%, to which current improvements go.
        excess_fade: After shock years, the share of the last one's excess that goes each year.
            Blank leaves the excess out altogether.
    """
    projection = Projection(long_term=long_term, excess_fade=excess_fade)
    with rewording(_renamed), collecting(passed_on=False) as notes:
        fit = history.fit(deaths, exposure)
        require_excess(excess_fade, fit.year_weights)
        note(fit)
    notes.alerts = tuple(replace(each, text=_renamed(each.text)) for each in notes.alerts)
    notes.warnings = tuple(map(_renamed, notes.warnings))
    note(notes)
    bare = Diagnostics().put_on(fit)
    rates = projecting.project(bare, to_year, projection, output, rate_percentile, conversion)
    return _weights(fit, projection) if show == "weights" else rates


def _renamed(message: str) -> Message:
    """Here to_year is the end of the forecast, so the end of the data has another name."""
    names = {"to_year": "last_year", YEAR_LIMITS.name: "from_year or last_year"}
    return Message(message).renamed(**names)


def _weights(fit: Fit, projection: Projection) -> Report:
    """Each member with its weight. One that could not be fitted has 0, and its reason."""
    full, rows = fit.first_year + (fit.year_weights == 1).nonzero()[0], []
    for place, member in enumerate(MEMBERS, 1):
        reasons = (each.partition(LEFT_OUT.format(place))[2] for each in fit.warnings)
        row: ReportRow = {"model": member.model, "from_year": int(full[-member.years :][0])}
        row |= {"drift_years": min(member.drift_years, len(full)), "jump_off": member.jump_off}
        row["weight"] = (f"member{place}" in fit.inner) / (len(fit.inner) - 1)
        rows.append(row | {"note": "".join(reasons) or None})
    steering = {"long_term": projection.long_term, "excess_fade": projection.excess_fade}
    settings = {
        "last_year" if name == "to_year" else name: value
        for name, value in {**fit.settings, **steering}.items()
        if value is not None and name not in ("conversion", "method", "members")
    }
    return Report.of(rows[0], rows, settings=settings)

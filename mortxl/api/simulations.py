"""Simulations over the whole run-off: of annuities, of a scheme, and of rates by year.

Args:
    deaths: The deaths that were fitted.
    exposure: The exposure that was fitted.
    age: The exact age on 1 January of year. A range gives a column for each.
    to_year: The last calendar year to give.
    what: A rate; the chance of being alive on each 1 January; or the complete life expectancy on
        that year's rates, or along the cohort from that year.
    paths: How many paths to simulate.
    path: The number of the path, or of the first of them.
    refits: How many times the model is fitted again.
    factor: An annuity factor. The result's percentile is the share of paths at or below it.
    show: paths gives a row for each path, in the order of MORT_PATHS. A scheme's second column is
        its value without individual deaths.
    percent: The lives' q as a share of the closed rates, such as 90%.
"""

from dataclasses import replace

from mortxl.api.arguments import Date, Rows
from mortxl.api.declaring import public
from mortxl.api.risk_inputs import Contract, Forecasting, Lives
from mortxl.api.scheme_inputs import Assumptions, Reading, refuse_beside_basis
from mortxl.core.errors import MortxlError, Option, rewording
from mortxl.core.report import Report
from mortxl.forecast.projection import Projection
from mortxl.forecast.simulation import check_draws
from mortxl.lives.members import Members
from mortxl.models.fit import Fit
from mortxl.pensions.assumptions import Basis
from mortxl.pensions.liability import Pensions
from mortxl.rates.kinds import RateKind
from mortxl.rates.matrix import Matrix
from mortxl.risk.bootstrap import Bootstrap, bootstrapped
from mortxl.risk.distribution import FurtherRows, Risk
from mortxl.risk.driver import Show, Simulation
from mortxl.risk.fans import FAN, Measure, Quantity, one_path, paths_by_year, percentiles_by_year
from mortxl.risk.fitted_rates import SexSource
from mortxl.risk.jobs.running import Runner
from mortxl.risk.scheme_run_off import simulate_pensions
from mortxl.risk.valuer import Valuer, simulate
from mortxl.valuation.interest import Interest

# A block has a column for each path, and Excel has 16,384.
_MOST_COLUMNS = 10_000


@public("ANNUITY_SIMULATE", "Risk", "fit, 65, 0.03, paths=2000, factor=17")
def simulate_annuity(
    fit: Fit,
    age: Lives,
    interest: Interest | None,
    *,
    paths: int = 10_000,
    seed: int = 1,
    factor: float | None = None,
    further: FurtherRows,
    show: Show = "summary",
    contract: Contract,
    forecasting: Forecasting,
    runner: Runner = Runner(),
) -> Risk:
    """The distribution of the annuity's value over simulated paths of mortality.

    It covers the indices' yearly steps and the error in their drift, but not the choice of model
    or window. Each name that ends in _se is a sampling error, which more paths reduce.
    """
    valuer = Valuer(forecasting.of(fit), contract.on(age, interest))
    return simulate(valuer, Simulation("paths", paths, seed, runner, further, show), factor)


@public("ANNUITY_BOOTSTRAP", "Risk", "fit, deaths, exposure, 65, 0.03, refits=20, paths=200")
def bootstrap_annuity(
    fit: Fit,
    deaths: Matrix,
    exposure: Matrix,
    age: Lives,
    interest: Interest | None,
    *,
    bootstrap: Bootstrap = "semiparametric",
    refits: int = 1000,
    paths: int = 10_000,
    seed: int = 1,
    factor: float | None = None,
    further: FurtherRows,
    show: Show = "summary",
    contract: Contract,
    forecasting: Forecasting,
    runner: Runner = Runner(),
) -> Risk:
    """ANNUITY_SIMULATE with the fit's parameters uncertain too, and each source's share.

    The model is fitted again to resampled deaths, and the paths are shared equally among the
    refits. The variance is split into that of parameters, drift and process.

    Args:
        bootstrap: semiparametric draws deaths about the observed ones. residual resamples the
            deviance residuals, so it also carries any overdispersion.
    """
    valuer = Valuer(forecasting.of(fit), contract.on(age, interest))
    simulation = Simulation("paths", paths, seed, runner, further, show)
    return bootstrapped(valuer, (deaths, exposure), bootstrap, refits, simulation, factor)


@public(
    "PENSION_SIMULATE",
    "Risk",
    "members, fit, fit, 0.03, '2025-01-01', paths=20, female_percent=0.7",
)
def simulate_scheme(
    members: Members | Rows,
    male_fit: SexSource | Basis,
    female_fit: SexSource | None = None,
    interest: Interest | None = None,
    valuation_date: Date | None = None,
    *,
    paths: int = 2000,
    seed: int = 1,
    correlation: float | None = None,
    percent: float = 1.0,
    further: FurtherRows,
    show: Show = "summary",
    assumptions: Assumptions,
    reading: Reading,
    projection: Projection | None = None,
    runner: Runner = Runner(),
) -> Risk:
    """The distribution of a scheme's run-off, with the chance of individual deaths shown apart.

    On each path every member and spouse is given a date of death. The figures that start with
    trend_ leave that chance out, and chance_sd is its own size.

    Args:
        members: The member file, as in PENSION_VALUE.
        male_fit: The fit for men, or PENSION_RATES of fits. Or a PENSION_BASIS that holds fits,
            with the next three arguments left out.
        female_fit: The fit for women.
        valuation_date: A date, or text such as 2025-12-31.
        correlation: Between the draws for men and for women. Blank is that of their histories.
    """
    with rewording(lambda said: said.renamed(male_rates="male_fit", female_rates="female_fit")):
        basis = assumptions.basis(
            male_fit, female_fit, interest, valuation_date, reading, projection
        )
    if percent != 1:
        refuse_beside_basis(percent=basis.fingerprint)
        basis = replace(basis, levels=Forecasting(percent).times(basis.levels))
    with basis.accepting():
        scheme = Pensions.of(reading.members(members, basis), basis)
        simulation = Simulation("paths", paths, seed, runner, further, show)
        return simulate_pensions(scheme, correlation, simulation)


@public("MORT_FAN", "Risk", "fit, 2050, 65, what='survival', paths=1000", investigated=True)
def fan(
    fit: Fit,
    to_year: int,
    age: int,
    *,
    what: Quantity = "qx",
    percentiles: tuple[float, ...] = FAN,
    show: Show = "summary",
    paths: int = 10_000,
    seed: int = 1,
    year: int | None = None,
    forecasting: Forecasting,
    runner: Runner = Runner(),
) -> Report:
    """Percentiles by year of a rate, a survival curve or a life expectancy, ready to chart.

    Each year's percentiles are taken by themselves, so no single path follows one.

    Args:
        age: The age in each year. For survival, that on 1 January of the first year.
        year: The first year to give. Blank is the first projected year.
        percentiles: The columns to give, as in 0.5%|50%|99.5%.
        show: paths gives a row for each path and a column for each year, as a hedge needs.
    """
    measure, forecast = Measure(what, age, to_year, year), forecasting.of(fit)
    if show == "paths":
        return paths_by_year(forecast, measure, Simulation("paths", paths, seed, runner, show=show))
    return percentiles_by_year(forecast, measure, percentiles, paths, seed, runner)


@public("MORT_PATHS", "Risk", "fit, 2050, 65, what='survival', paths=5", investigated=True)
def single_paths(
    fit: Fit,
    to_year: int,
    age: int | None = None,
    *,
    what: Quantity = "qx",
    path: int = 1,
    paths: int = 1,
    seed: int = 1,
    year: int | None = None,
    forecasting: Forecasting,
    runner: Runner = Runner(),
) -> Report | Matrix:
    """Single scenarios, for a cash-flow model of your own.

    With no age it is one path as a matrix, which goes wherever MORT_FORECAST's does. With an age
    it is a column for each path. They are the paths of ANNUITY_SIMULATE with the same seed.
    Fits with one seed are correlated as their histories were, if they have the same years.

    Args:
        age: As in MORT_FAN. Blank gives every fitted age, or with percent the closed rates.
        year: With an age, the first year to give. Blank is the first projected year.
        paths: With an age, how many paths to give.
    """
    if age is not None:
        if paths > _MOST_COLUMNS:
            raise MortxlError(
                f"paths={paths} is too many columns. Take {_MOST_COLUMNS} at a time, with path."
            )
        check_draws("path", path, seed, fewest=1)
        simulation = Simulation("paths", paths, seed, runner, fewest=1, first=path - 1)
        return paths_by_year(forecasting.of(fit), Measure(what, age, to_year, year), simulation)
    if year is not None:
        raise MortxlError(Option("year"), " needs an age. Give it where the matrix is valued.")
    if paths != 1 or what not in ("qx", "mx"):
        raise MortxlError(
            "With no age, the result is one path of qx or mx. Give an age, or choose the path "
            "with path=2 and so on."
        )
    return one_path(forecasting.of(fit), to_year, path, seed, what)


@public(None, "Risk", "fit, 2050, path=2", investigated=True)
def scenario(
    fit: Fit,
    to_year: int,
    *,
    path: int = 1,
    seed: int = 1,
    output: RateKind = "qx",
    forecasting: Forecasting,
) -> Matrix:
    """The fitted years, then one simulated path. It goes wherever the result of project does."""
    return one_path(forecasting.of(fit), to_year, path, seed, output)

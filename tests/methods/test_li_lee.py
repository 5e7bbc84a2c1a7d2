import numpy as np
import pytest

import mortxl
from mortxl.api.examples import simulated_population
from mortxl.excel.blocks.fit_block import read_fit
from mortxl.forecast.projection import projector_for
from mortxl.methods.li_lee import dickey_fuller
from mortxl.models.refit import experience_of, refit
from mortxl.reading.tables.grid import matrix_from_grid
from tests.support import body, column, hmd, matrix, one, refusal, xl


def population(seed, ages=range(60, 80), years=range(1990, 2020)):
    blocks = simulated_population(ages, years, seed)
    return [matrix(each.kind, ages[0], years[0], each.values) for each in blocks]


A, B, C = map(population, (1, 2, 3))


def test_italys_sexes_neither_drift_apart_nor_cross_in_100_years():
    men, women = hmd("italy"), hmd("italy", "female")

    def ratios(fits):
        male, female = (body(xl.MORT_FORECAST(fit, 2119, "output=mx")) for fit in fits)
        return male / female

    joint = ratios([xl.LI_LEE_FIT(*men, *women, f"population={i}") for i in (1, 2)])
    assert joint[:, 50:].min() > 1 and joint[:, 50:].max() <= joint[:, :50].max()
    assert np.abs(np.log(joint[:, -1] / joint[:, -2])).max() < 1e-3
    apart = ratios([xl.LC_FIT(*men), xl.LC_FIT(*women)])
    assert apart.min() < 0.5 and apart.max() > 5


def test_it_is_lee_carter_on_the_pool_and_then_on_each_with_that_offset():
    others = [[*B[i], [None] * 31, *C[i]] for i in (0, 1)]
    fit = xl.LI_LEE_FIT(*A, *others, "population=3")
    pool = [matrix(A[i][0][0], 60, 1990, body(A[i]) + body(B[i]) + body(C[i])) for i in (0, 1)]
    common = read_fit(xl.LC_FIT(*pool)).rates().values
    own = read_fit(xl.LC_FIT(C[0], matrix("exposure", 60, 1990, body(C[1]) * common * 10)))
    np.testing.assert_allclose(read_fit(fit).rates().values, common * own.rates().values * 10)
    assert np.nansum(body(xl.MORT_RESIDUALS(fit, *C)) ** 2) == pytest.approx(
        one(xl.MORT_GET(fit, "deviance"))
    )


def test_one_set_of_draws_moves_the_populations_jointly():
    first, second = (
        projector_for(read_fit(xl.LI_LEE_FIT(*A, *B, f"population={i}"))) for i in (1, 2)
    )
    normals = np.random.default_rng(1).standard_normal((2000, *first.draws(60)))
    kt = first.paths(normals).kt
    assert (kt == second.paths(normals).kt).all()
    fitted = np.corrcoef(np.diff(first.kt))[1, 2]
    assert fitted < -0.9
    assert np.corrcoef(np.diff(kt[..., :2])[..., 0].T)[1, 2] == pytest.approx(fitted, abs=0.05)


@pytest.mark.filterwarnings("ignore:adfuller")
def test_dickey_fuller_agrees_with_statsmodels():
    from statsmodels.tsa.stattools import adfuller

    series = np.cumsum(np.random.default_rng(2).standard_normal(40))
    assert dickey_fuller(series) == pytest.approx(adfuller(series, 0, autolag=None)[0])


def test_the_user_is_told_of_an_index_that_is_not_stationary():
    def told(factors):
        other = matrix("deaths", 60, 1990, body(A[0]) * factors)
        return "not shown to be stationary" in str(xl.LI_LEE_FIT(*A, other, A[1]))

    noise = np.random.default_rng(3).normal(0, 0.02, 30)
    assert told(np.exp(noise + 0.02 * np.arange(30))) and not told(np.exp(noise))


def test_a_scheme_and_its_country_are_fitted_where_both_have_data():
    fit = xl.LI_LEE_FIT(*population(4, range(65, 90), range(2005, 2023)), *A, "age_knots=72")
    assert column(fit, "age")[[0, -1]].tolist() == [65, 79]
    assert "share only ages 65-79, years 2005-2019" in str(fit)


@pytest.mark.parametrize("whose", [1, 2])
def test_blank_cells_in_one_population_are_not_taken_for_a_common_trend(whose):
    men, women = (
        [each.select((55, 95), (1980, 2019)) for each in map(matrix_from_grid, hmd("uk", sex))]
        for sex in ("male", "female")
    )
    blanked = women[0].replaced(values=women[0].values.copy())
    blanked.values[-11:, :15] = np.nan
    whole, found = (
        mortxl.project(mortxl.fit_li_lee(*men, [deaths], women[1:], population=whose), 2050).values
        for deaths in (women[0], blanked)
    )
    assert found[:, -1] == pytest.approx(whole[:, -1], rel=0.03)


def test_years_of_no_weight_are_as_if_they_were_not_there():
    short, long = (
        xl.MORT_FORECAST(xl.LI_LEE_FIT(*A, *B, options), 2060, "jump_off=actual")
        for options in ("to_year=2017", "year_weights=2018:0|2019:0")
    )
    np.testing.assert_allclose(body(long), body(short), rtol=1e-5)


def test_refusals():
    assert "from 1 to 2" in refusal("LI_LEE_FIT", *A, *B, "population=3")
    assert "2 matrices" in refusal("LI_LEE_FIT", *A, [*B[0], *C[0]], B[1])
    assert "in common" in refusal("LI_LEE_FIT", *A, *population(4, range(80, 90)))
    assert "Population 2" in refusal("LI_LEE_FIT", *A, *B[::-1])


def test_a_fit_has_only_its_own_populations_warnings():
    fit = xl.LI_LEE_FIT(*hmd("uk"), *hmd("uk", "female"), "from_age=50")
    assert "kt2, this population" in str(fit) and "kt3, this population" not in str(fit)


def test_a_refit_to_its_own_data_is_itself_and_a_new_year_keeps_its_paths_common_index():
    fit = read_fit(xl.LI_LEE_FIT(*A, *B, "age_knots=70"))
    cells = experience_of(fit, *map(matrix_from_grid, A))
    assert refit(fit, cells).rates().values == pytest.approx(fit.rates().values, rel=1e-9)
    projector, (deaths, exposure) = projector_for(fit), cells.counts()
    path = projector.paths(np.full(projector.draws(1), -2.0))
    died = projector.rates(path).values * exposure[:, -1:]
    more = cells.with_counts(np.hstack([deaths, died]), np.hstack([exposure, exposure[:, -1:]]))
    found = refit(projector.moved_on(path), more)
    assert (found.parameters.kt[0] == np.append(fit.parameters.kt[0], path.kt[0])).all()
    assert found.rates().values[:, -1:] == pytest.approx(projector.rates(path).values)

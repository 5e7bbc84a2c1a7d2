"""Life tables and bases: improvement, adjustment, blending and closure."""

from mortxl.api.declaring import public
from mortxl.rates import adjust as adjusting
from mortxl.rates import conversion, improvement, life_tables
from mortxl.rates.improvement import Improvement
from mortxl.rates.matrix import Matrix
from mortxl.rates.mortality import RateOptions
from mortxl.rates.table import Table
from mortxl.reading.cells import Cell, Cells
from mortxl.reading.tables.evidence import of_label
from mortxl.reading.tables.grid import is_matrix, matrix_from_grid, table_from_grid
from mortxl.reading.values import read_value
from mortxl.reading.words.labels import age_of, kind_of
from mortxl.reading.words.vocabulary import names_ages
from mortxl.valuation import expectancy


def _read_improvement(cells: Cells) -> Improvement:
    """Rates with no label of their own are improvement here, and so may be negative."""
    header, *rows = cells
    if not rows and len(header) == 1:
        return float(read_value(float, header[0]))
    if is_matrix(cells):
        return matrix_from_grid([[_of_improvement(header[0]), *header[1:]], *rows])
    if len(header) == 2 and age_of(header[0]) is not None:
        cells = [["age", "improvement"], *cells]
    elif len(header) == 2:
        cells = [["age" if names_ages(header[0]) else header[0], _of_improvement(header[1])], *rows]
    return table_from_grid(cells)


def _of_improvement(heading: Cell) -> str:
    """A heading that names improvement, unless it names another kind. A unit or cohort is kept."""
    said = of_label(heading)
    kept = f" {heading}" if said.per or said.years_are else ""
    return (kind_of(heading) or "improvement") + kept


improve = public(
    "MORT_IMPROVE", "Tables", "table, 0.015, 2020, 2085", improvement=_read_improvement
)(improvement.improve)
implied_scale = public("MORT_SCALE", "Tables", "forecast")(improvement.implied_scale)
adjust = public("MORT_ADJUST", "Tables", "table, percent=0.95, age_rating=-1")(adjusting.adjust)
blend = public("MORT_BLEND", "Tables", "table, adjust(table, percent=0.7), 0.6")(adjusting.blend)
join_ages = public("MORT_JOIN_AGES", "Tables", "adjust(table, percent=0.7), table, 65")(
    adjusting.join_ages
)
close_rates = public("MORT_CLOSE", "Tables", "forecast")(life_tables.close_rates)
convert_rates = public("MORT_CONVERT", "Tables", "table, 'lx'")(conversion.convert_rates)
cohort_table = public("COHORT_QX", "Tables", "forecast, 1960")(life_tables.cohort_table)
period_table = public("PERIOD_QX", "Tables", "forecast, 2030")(life_tables.period_table)
splice = public("MORT_SPLICE", "Tables", "crude_rates(deaths, exposure), forecast")(
    adjusting.splice
)
life_table = public("LIFE_TABLE", "Tables", "table, interest=0.03")(expectancy.life_table)


@public("CLOSURE_NOTE", "Tables", "forecast")
def closure_note(rates: Table | Matrix, *, options: RateOptions) -> str:
    """A sentence for a reviewer on how these rates are closed at the oldest ages.

    Args:
        rates: The table or matrix that is valued. Give the same closure options.
    """
    return options.of(rates).settings["closure_note"]

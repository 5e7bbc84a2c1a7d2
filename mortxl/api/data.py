"""Getting data in."""

from dataclasses import replace
from functools import partial
from typing import Literal

from mortxl.api.declaring import public
from mortxl.core.errors import MortxlError
from mortxl.core.report import Report
from mortxl.models.data import counts, population
from mortxl.models.data.counts import ExposureType
from mortxl.models.graduation import ungrouping
from mortxl.rates.conversion import convert_rates
from mortxl.rates.curve import Curve
from mortxl.rates.grouped import Grouped
from mortxl.rates.kinds import Conversion, Kind, RateKind
from mortxl.rates.matrix import Matrix
from mortxl.rates.select_tables import SelectAge
from mortxl.rates.table import Table
from mortxl.reading import paths
from mortxl.reading.cells import Cells, refuse_error
from mortxl.reading.published import catalogue
from mortxl.reading.published.soa import Published, choose_part, mended
from mortxl.reading.tables.choices import Choices
from mortxl.reading.tables.grid import block_from_grid, data_from_grid, matrix_from_grid, read_range


@public("MORT_READ", "Data", '"deaths.csv"')
def read(path: str, *, choices: Choices) -> Matrix | Table | Grouped | Curve:
    """Read a matrix, table or curve from a text file, a workbook, a zip or a folder.

    It takes files as the HMD, statistical offices and the SOA publish them, and people's own
    matrices and long tables. Where a file offers several of something, the option for it has no
    default. Ages or years in groups keep their labels. what=curve gives yearly spot rates by term,
    from files such as EIOPA's and the Bank of England's.

    Args:
        path: The file or folder. A relative path starts in the workbook's folder.
    """
    return paths.read(path, **vars(choices))


@public("MORT_TABLE", "Tables", "2585")
def published_table(
    table: str,
    *,
    select_age: SelectAge | None = None,
    part: str | None = None,
    show: Literal["rates", "about"] = "rates",
) -> Table | Matrix | Report:
    """A published table or improvement scale, from the Society of Actuaries' table service.

    On a sheet, its title and its age basis stand beside a table. Words that fit several tables
    give a list of them, with their numbers.

    Args:
        table: The table's number, such as 2585, or words to search for, such as "2012 IAM male",
            or a short name such as PMA92.
        select_age: For a select table, all gives the whole of it, on which each life is selected at
            its own age. One age gives the rates of a life selected then. Blank is ultimate rates.
        part: Where a table has several parts, the number of one or words from its description,
            such as healthy annuitant.
        show: The rates, or the table's description, source and parts.
    """
    if (number := catalogue.table_named(table)) is None:
        found = catalogue.find_tables(table)
        columns = {"number": [*found]} | {
            name.replace("_", " "): [getattr(each, name) for each in found.values()]
            for name in ("title", "content", "age_basis", "description")
        }
        return Report(columns, layout="table")
    published = catalogue.load(number)
    if show == "about":
        return _about(number, published)
    rates = catalogue.published_table(number, select_age=select_age, part=part)
    about = [
        f"Table {number}: {published.title}",
        f"Age basis: {published.age_basis or 'not stated'}",
    ]
    if select_age is not None:
        about += rates.settings.get("about", ["Select and ultimate rates"])
    elif len(published.parts) > 1:
        about.append(choose_part(published, part).description if part else "Ultimate rates")
    if mended(published) is not published:
        about.append("The SOA's file has a known fault, which is corrected here.")
    return replace(rates, settings={**rates.settings, "about": about})


def _about(number: int, published: Published) -> Report:
    figures = {
        "number": number,
        "title": published.title,
        "content": published.content,
        "age basis": published.age_basis or "not stated",
        "description": published.description,
        "source": published.reference,
        **{f"part {i}": part.description for i, part in enumerate(published.parts, 1)},
    }
    return Report(figures=figures, layout="summary")


def _counts_by_age(kind: Kind, cells: Cells) -> Table | Matrix:
    refuse_error(cells)
    return block_from_grid(cells, kind)


@public(
    "MORT_RATES",
    "Data",
    "deaths, exposure, output='qx'",
    deaths=partial(_counts_by_age, "deaths"),
    exposure=partial(_counts_by_age, "exposure"),
)
def crude_rates(
    deaths: Table | Matrix,
    exposure: Table | Matrix,
    *,
    output: RateKind = "mx",
    conversion: Conversion = "constant_force",
    exposure_type: ExposureType = "central",
    pool_age: int | None = None,
) -> Table | Matrix:
    """Crude rates: deaths over exposure. A cell with no exposure is blank.

    Args:
        deaths: Deaths by age, or by age and year, with their labels.
        pool_age: This age and all above it are added into one open group.
    """
    rates = counts.crude_rates(deaths, exposure, exposure_type=exposure_type, pool_age=pool_age)
    return convert_rates(rates, output, conversion=conversion)


def _counts(cells: Cells) -> Matrix | Grouped:
    found = data_from_grid(cells)
    return found if isinstance(found, Matrix | Grouped) else matrix_from_grid(cells)


def _read_counts(cells: Cells) -> Grouped | Matrix | Table:
    refuse_error(cells)
    if len(cells) < 2 or len(cells[0]) < 2 or (found := read_range(cells)) is None:
        raise MortxlError(
            "Select counts with their labels: groups such as 60-64 and 85+ down the first column, "
            "under a row of years or the headings age and deaths (or exposure)."
        )
    return found


exposure_from_population = public("MORT_EXPOSURE", "Data", "population", population=_counts)(
    population.exposure_from_population
)
ungroup = public("MORT_UNGROUP", "Data", "deaths", counts=_read_counts)(ungrouping.ungroup)

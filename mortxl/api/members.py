"""Reading an administrator's extract once, for every formula that uses it."""

from typing import cast

from mortxl.api.arguments import Date, Rows
from mortxl.api.declaring import public
from mortxl.core.report import Report
from mortxl.reading.files.one_sheet import Source
from mortxl.reading.people import standard
from mortxl.reading.people.fields import Kind
from mortxl.reading.people.notation import Notation
from mortxl.reading.people.standard import Show


@public("SCHEME_READ", "Data", "members")
def scheme_read(
    members: Rows,
    codes: Rows | None = None,
    *,
    show: Show = "rows",
    kind: Kind | None = None,
    valuation_date: Date | None = None,
    sheet: str | None = None,
    notation: Notation,
    date_system: int = 1900,
) -> Report:
    """A file of members or of records under the standard field names, or the questions on it.

    Give the rows to any PENSION_ or SCHEME_ function. A row with an open question has it in its
    last column, and is not valued.

    Args:
        members: A range with its header row, or the path of a file.
        codes: The answers, under the headings column, value, field and setting. A range or a path.
        show: questions lists all that is unsettled, as a codes table to fill in, and codes puts
            the answers so far above it. accepted lists the answers with their rows and pension.
        kind: Blank is records if they have dates of entry and of death but no amounts.
        valuation_date: For the questions that depend on age. Blank is the data's date, or today.
        sheet: The sheet of a workbook.
    """
    return standard.scheme_read(
        cast(Source, members),
        cast("Source | None", codes),
        notation,
        date_system,
        show=show,
        kind=kind,
        valuation_date=valuation_date,
        sheet=sheet,
    )

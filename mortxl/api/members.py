"""Reading an administrator's extract once, for every formula that uses it."""

from mortxl.api.arguments import Date, Rows
from mortxl.api.declaring import public
from mortxl.core.errors import Option
from mortxl.core.report import Report
from mortxl.reading.people.fields import Kind
from mortxl.reading.people.notation import Notation
from mortxl.reading.people.standard import Extract, Show, columns_of
from mortxl.reading.words.dates import read_date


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
    on = None
    if valuation_date is not None:
        on = read_date(Option("valuation_date"), valuation_date, date_system, notation.date_order)
    return Extract(columns_of(members, kind, notation, date_system, sheet, codes, on)).report(show)

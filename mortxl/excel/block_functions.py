"""The formulas that look inside a block of cells, which Python has no need of."""

from itertools import takewhile

from mortxl.api.declaring import public
from mortxl.core.errors import MortxlError, suggest
from mortxl.core.limits import MAX_PROJECTED_YEARS, MAX_YEARS
from mortxl.core.report import Report
from mortxl.core.results import Result, collecting, current_diagnostics, note
from mortxl.excel.blocks.fit_block import is_fit, read_fit
from mortxl.excel.blocks.rates_block import are_residuals
from mortxl.excel.blocks.report_block import field_rows, notes_of
from mortxl.excel.layout import beside, headed
from mortxl.forecast.plausibility import AGE
from mortxl.reading.cells import Cells, is_padding
from mortxl.reading.tables.choices import KINDS
from mortxl.reading.tables.grid import block_from_grid, is_matrix
from mortxl.selection.review import review


def _with_notes(cells: Cells) -> Cells:
    """Any block as it stands. Its alerts follow whatever is taken from it."""
    note(notes_of(cells))
    if is_fit(cells):
        note(read_fit(cells))  # which also finds whether it was edited
    return cells


@public("MORT_GET", "Fit", "fit, 'deviance'", block=_with_notes)
def mort_get(block: Cells, name: str) -> Cells:
    """One field of a fit or summary, or a parameter with its ages or years.

    Args:
        block: A fit, or any block of names and values. A summary of several ages gives a row.
        name: A field such as deviance, loglik, npar, bic or converged, or a parameter such as ax,
            bx or kt. Where there are several indices, kt gives them all and kt1 the first. alert
            and warning serve any block.
    """
    wanted, known = name.lower(), []
    for axis, columns in read_fit(block).columns().items() if is_fit(block) else ():
        known += list(columns)[1:]
        found = {key: columns[key] for key in columns if wanted in (key, key.rstrip("0123456789"))}
        if found:
            return beside(headed({axis: columns[axis]} | found))
    if wanted in ("warning", "alert"):
        return [[str(text)] for text in getattr(current_diagnostics(), f"{wanted}s")] or [[""]]
    fields = field_rows(block)
    if rows := [row for row in fields if str(row[0]).lower() == wanted]:
        return [[row[1], *takewhile(lambda cell: not is_padding(cell), row[2:])] for row in rows]
    if not fields:
        raise MortxlError("block: This has no names and values. Select a whole fit, as in A1#.")
    known += [str(row[0]) for row in fields]
    raise MortxlError(f"name: The block has no {name}. {suggest(name, known)}")


@public("MORT_REVIEW", "Choose", "forecast", block=_with_notes)
def mort_review(block: Cells, *, last_year: int | None = None, age: int = AGE) -> Report:
    """A block's alerts and warnings, one to a row. For rates, also the checks with their figures.

    Those are cohort against period life expectancy, projected against past improvement by age, and
    rates that rise with time or fall with age.

    Args:
        block: Any result, live or pasted as values.
        last_year: The last year of data in a matrix. Blank is where its rates become smooth.
        age: The age of the life expectancy.
    """
    return review(current_diagnostics().put_on(_rates_in(block)), last_year=last_year, age=age)


def _rates_in(block: Cells) -> Result:
    """The matrix or table that the block is, or else a result with no numbers."""
    if not is_fit(block) and len(block) <= MAX_YEARS + MAX_PROJECTED_YEARS + 1:
        try:
            with collecting():
                return block_from_grid(block)
        except MortxlError as error:
            named = any(cell in KINDS for cell in block[0][:2])
            if named or (is_matrix(block) and not are_residuals(block)):
                raise error.blaming("block") from None
    return Result()

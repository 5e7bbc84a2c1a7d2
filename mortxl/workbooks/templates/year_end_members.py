"""The year end's member files as they were read, with the questions on them and their answers."""

from mortxl.core.errors import blame
from mortxl.core.text import is_blank, word
from mortxl.reading.cells import Cells, as_cells, padded
from mortxl.reading.people.benefit_rules import read_benefits
from mortxl.reading.people.notation import HEADINGS, QUESTION, key, read_codes
from mortxl.workbooks import sheets, style
from mortxl.workbooks.expressions import Term, field, fn, has, if_filled, part, term
from mortxl.workbooks.templates.scheme_sheets import ROWS, WIDTH, Scheme

_CODES, _ADDED_COLUMNS = (2000, 7), 3
_FEWEST_SHOWN, _MOST_SHOWN = 6, 30
_LOOKS = {
    **dict.fromkeys(HEADINGS, style.LEFT | {"width": 22}),
    **dict.fromkeys(("rows", "pension"), style.MONEY),
    "question": style.PROSE | {"width": 70, "indent": 1},
}


def read_files(book: Scheme, members: Term, old: Term, has_old: Term) -> list[Term]:
    """This year's rows and last year's under the standard names."""
    codes, order = _codes_sheet(book), book.form.asked("date_order")
    reading, found = book.options("Reading", "member", **order), []
    for year, rows, wanted in (("", members, term(True)), ("Old", old, has_old)):
        tab, on = f"{year} questions".strip().capitalize(), book.taken(f"{year}ValuationDate")
        asking = book.options(
            f"{year}Asking", "member", show="questions", valuation_date=on, **order
        )
        formula = fn.IF(wanted, fn.SCHEME_READ(rows, codes, asking), "")
        _listing(book, tab, "Copy each row to Codes, and replace its ?.", formula, "question")
        tab = f"{year} clean".strip().capitalize()
        note = "Each row as it was read. One with a question in the last column is not valued."
        sheet = sheets.grid_sheet(book, tab, (tab, note), look=style.RIGHT | {"width": 17})
        width = max(WIDTH, len(book[f"{year}Members"].cells[0])) + _ADDED_COLUMNS
        formula = fn.IF(wanted, fn.SCHEME_READ(rows, codes, reading), "")
        clean = book.spill(sheet, formula, (ROWS, width), "grows")
        found.append(part(clean, 1, 1, book[f"{year}MembersRows"], width))
    listing = book.options("Listing", "member", show="accepted", **order)
    note = "Each answer and each ignored column, with its rows and their pension."
    _listing(book, "Accepted", note, fn.SCHEME_READ(members, codes, listing))
    return found


def _codes_sheet(book: Scheme) -> Term:
    """Each column that the benefits name gets a row that keeps it, unless it has its own."""
    rows: Cells = [*(book.data.given("Codes")[1] or [[*HEADINGS]])]
    if benefits := book.data.given("Benefits")[1]:
        with blame("benefits"):
            parts = read_benefits(as_cells(benefits))
        header = next((row for row in rows if "field" in map(word, row)), [])
        named = dict.fromkeys(name for each in parts for name in (each.column, each.as_at) if name)
        with blame("codes"):
            settled = {key(code.column) for code in read_codes(rows) if is_blank(code.value)}
        for name in (name for name in named if key(name) not in settled):
            rows.append([{"column": name, "field": "keep"}.get(word(each)) for each in header])
    note = "Answers to the sheet Questions. Each column that Benefits names needs a row with keep."
    words, look = ("How the member files are read", note), style.LEFT | {"width": 24}
    return sheets.paste_sheet(book, "Codes", words, padded(rows), _CODES, look)


def _listing(book: Scheme, tab: str, note: str, formula: Term, *more: str) -> None:
    header = (*HEADINGS, "rows", "pension", *more)
    sheets.report_sheet(book, tab, (tab, note), formula, _LOOKS, "listing", header, _CODES[0])


def accepted_lines(book: Scheme) -> tuple[Term, list[list[Term]]]:
    """For the Summary: what its heading must add, and each answer's words, rows and pension.

    A client's copy holds these, so answers for single members are added up by column and field,
    with no value or setting, and no pension is shown from which one member's could be worked out.
    """
    taken = book.name("Taken", book.names["Accepted"], _CODES)  # short, for long formulas

    def cells(row: Term | int) -> list[Term]:
        """A row of the sheet Accepted, or with 0 all, and whether its value is one member's."""
        column, *rest = (fn.INDEX(taken, row, at) for at in range(1, 7))
        single = fn.IF((column & "").eq(QUESTION), 0, (column & "").eq("id") + rest[3].eq(1))
        return [column, *rest, single]

    columns, value, name, _, rows, sizes, single = cells(0)
    groups = "[" & columns & "|" & name & "|" & fn.IF(single, "", value) & "]"
    seen, lines = term("[column|field|value][||]"), list[list[Term]]()  # the header, and no row
    while True:
        named = f"Taken{len(lines) + 1}"
        first = book.working(f"{named}Row", fn.IFERROR(fn.MATCH(False, has(seen, groups), 0), ""))
        if len(lines) >= (_MOST_SHOWN if first.value else _FEWEST_SHOWN):
            rest = if_filled(first, f": the first {len(lines)}")
            return fn.IF(book["Taken1Row"].eq(""), ": nothing", rest), lines
        group = book.working(f"{named}Key", if_filled(first, fn.INDEX(groups, first, 1)))
        seen = book.working(f"{named}Seen", seen & group)
        count = book.working(f"{named}Rows", fn.SUM(fn.IF(has(group, groups), rows, 0)))
        size = book.working(f"{named}Size", fn.SUM(fn.IF(has(group, groups), sizes, 0)))
        column, value, name, setting, own, _, single = cells(first)
        single = book.working(f"{named}Single", if_filled(first, single))
        which = if_filled(value & "", fn.IF(single, ", case by case", " '" & value & "'"))
        subject = fn.IF((column & "").eq(""), "All members", column) & which
        subject = book.working(f"{named}Subject", if_filled(first, subject))
        meaning = name & fn.IF(single, "", " " & setting)
        words = subject & ": " & fn.IF((name & "").eq(""), "no effect", meaning)
        same = (columns & "").eq(column & "")
        left = field(book["Report"], "members") - fn.SUM(fn.IF(same, rows, 0))
        alone = book.working(
            f"{named}Alone", if_filled(first, fn.SUM(same * rows.eq(1)) + left.eq(1))
        )
        shown = fn.IF(alone + (name & "").eq("status") * book["Alone"], "withheld", size)
        size = fn.IF(single, fn.IF(count > own, size, " "), fn.IF(count > 1, shown, " "))
        lines.append([fn.IF(first.eq(""), " ", each) for each in (words, count, size)])

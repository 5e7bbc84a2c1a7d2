"""How a list of people would be read, for one who wants to see before valuing."""

from collections.abc import Sequence

from mortxl.reading.files.sheet import Row
from mortxl.reading.people.column import Column
from mortxl.reading.people.columns import Columns
from mortxl.reading.people.header import holds_people
from mortxl.reading.people.notation import IGNORE, KEEP, Notation
from mortxl.reading.people.standard import has_amounts, is_records
from mortxl.reading.people.unread import harmless, is_unread

__all__ = ["columns_taken", "holds_people"]


def columns_taken(
    rows: Sequence[Row], notation: Notation = Notation()
) -> dict[str, list[tuple[str, str]]]:
    """As members, as records or as both: each column's heading and what becomes of it."""
    members, records = Columns(rows, "members", notation), Columns(rows, "records", notation)
    found = [records] * is_records(records)
    found += [members] * (has_amounts(members) or not found)
    return {each.kind: [(c.heading or c.label, _use(c, each)) for c in each.own] for each in found}


def _use(column: Column, columns: Columns) -> str:
    if column.field == IGNORE:
        return "not used: ignored, as asked"
    if column.field == KEEP or not is_unread(column, columns):
        return f"{column.field}, times 12" if column.in_months and column.is_money else column.field
    why = harmless(column, columns) or (column.may_repeat and "checked against the other columns")
    return f"not used: {why}" if why else "NOT USED, and may change the figures"

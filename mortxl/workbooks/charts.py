"""Native charts that follow data of any size.

A chart cannot refer to a spill, and Calc's cannot refer to a name. So each series is a pair of
spills with nothing but numbers on the sheet Chart data, and the chart covers the most that they
could fill. The cells below a spill are truly empty, and neither program plots those.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from mortxl.charts.look import COLOURS, GREY, INK, RULE
from mortxl.workbooks import style
from mortxl.workbooks.book import RATES, Block, Book, BookSheet, Room
from mortxl.workbooks.expressions import Term, term

_Pair = tuple[int, int]
_LONGEST = (RATES[1], 1)
_FONT = {"size": 9, "color": GREY, "bold": False}
_STROKES: dict[str, dict[str, Any]] = {
    "line": {"width": 1.75},
    "dashed": {"width": 1.25, "dash_type": "dash"},
    "rule": {"width": 1, "dash_type": "square_dot", "color": GREY},
}
_CATEGORY_AXES: dict[str, dict[str, Any]] = {
    "column": {"num_font": _FONT | {"rotation": -45}},
    "bar": {"reverse": True, "name": None},
}


@dataclass(frozen=True)
class Line:
    """`x` and `y` are columns: formulas, or cells that stand on a sheet already."""

    name: Term | str
    x: Term
    y: Term
    colour: int = 0
    kind: Literal["line", "dashed", "rule", "dots", "crosses", "bars"] = "line"
    in_legend: bool = True


@dataclass(frozen=True)
class Chart:
    """A column or bar chart has a place for each of so many `categories`."""

    title: Term | str
    x_axis: str
    y_axis: str
    lines: Sequence[Line]
    log: bool = False
    code: str = "General"
    shape: Literal["scatter", "column", "bar"] = "scatter"
    categories: int = _LONGEST[0]


class Charts:
    def __init__(self, book: Book) -> None:
        self._book = book
        self._columns: dict[str, tuple[Block, Block]] = {}

    @cached_property
    def _data(self) -> BookSheet:
        note = "The lines and titles of the charts. Nothing here needs changing."
        sheet = self._book.sheet("Chart data", "Chart data", note, "workings")
        sheet.columns(range(100), 15, style.RIGHT)
        sheet.header_row(lines=3)
        sheet.even_decimals("A", (_LONGEST[0], 100))
        return sheet

    def sheet(self, title: str, note: str, charts: Sequence[Chart]) -> None:
        """A page of charts, two abreast if there are many."""
        sheet = self._book.sheet("Charts", title, note, "charts")
        sheet.one_page()
        abreast, rows, columns = (2, 18, 8) if len(charts) > 2 else (1, 25, 11)
        for i, chart in enumerate(charts):
            at = 3 + i // abreast * rows, i % abreast * columns
            self.draw(sheet, at, chart, (columns * 64 - 12, rows * 20 - 12))

    def draw(self, sheet: BookSheet, at: _Pair, spec: Chart, size: _Pair) -> None:
        """`at` is a row and a column from 0, and `size` a width and a height in pixels."""
        chart = self._plot(spec)
        axis = {"name_font": _FONT, "num_font": _FONT, "label_position": "low"}
        title = spec.title if isinstance(spec.title, str) else self._title(spec.title)
        chart.set_title({"name": title, "name_font": {"size": 11, "color": INK}})
        across = {"name": spec.x_axis, "num_format": "0", "line": {"color": GREY}}
        across |= _CATEGORY_AXES.get(spec.shape, {})
        up: dict[str, Any] = {"name": spec.y_axis, "num_format": spec.code, "line": {"none": True}}
        up |= {"major_gridlines": {"visible": True, "line": {"color": RULE}}}
        up |= {"log_base": 10} if spec.log else {}
        if spec.shape == "bar":  # which lies on its side, and labels each bar
            chart.set_y_axis(axis | across)
            chart.set_x_axis({"visible": False, "major_gridlines": {"visible": False}})
        else:
            chart.set_x_axis(axis | across)
            chart.set_y_axis(axis | up | ({} if spec.shape == "column" else {"crossing": "min"}))
        unlisted = [i for i, line in enumerate(spec.lines) if not line.in_legend]
        legend = {"position": "bottom", "font": _FONT, "delete_series": unlisted}
        chart.set_legend(legend | {"none": len(spec.lines) == 1})
        chart.set_chartarea({"border": {"color": RULE}})
        chart.set_size({"width": size[0], "height": size[1]})
        words = str(term(spec.title).value)
        sheet.worksheet.insert_chart(*at, chart, {"description": words, "object_position": 2})

    def _plot(self, spec: Chart) -> Any:
        add = self._book.workbook.add_chart
        subtype = "straight" if spec.shape == "scatter" else None
        chart, over = add({"type": spec.shape, "subtype": subtype}), None
        for line in spec.lines:
            if spec.shape == "column" and line.kind != "bars":
                over = over or add({"type": "line"})
                over.add_series(self._series(line, spec))
                chart.combine(over)
            else:
                chart.add_series(self._series(line, spec))
        return chart

    def _title(self, title: Term) -> str:
        """A title that changes takes a column's heading."""
        cell = self._data.put((3, len(self._columns)), title)
        self._columns[title.text] = cell, cell
        return f"={cell.text}"

    def _series(self, line: Line, spec: Chart) -> dict[str, Any]:
        room = (spec.categories, 1)
        _, x = self._column(spec.x_axis, line.x, room)
        name, y = self._column(line.name, line.y, room)
        colour = COLOURS[line.colour]
        series: dict[str, Any] = {"name": name, "categories": x, "values": y}
        if line.kind in _STROKES:
            return series | {"line": {"color": colour, **_STROKES[line.kind]}}
        ink, none = {"color": colour}, {"none": True}
        if line.kind == "bars":
            labels = {"value": spec.shape == "bar", "num_format": spec.code, "font": _FONT}
            return series | {"fill": ink, "border": none, "gap": 60, "data_labels": labels}
        marker = {"type": "circle", "size": 3, "fill": ink, "border": none}
        if line.kind == "crosses":  # these stay in sight over a line or a dot
            marker = {"type": "x", "size": 7, "fill": none, "border": ink}
        return series | {"line": none, "marker": marker}

    def _column(self, heading: Term | str, values: Term, room: Room) -> tuple[str, str]:
        """A series' name and range. A formula that serves several lines is written once."""
        if isinstance(values, Block):
            return str(heading), f"={values.text}"
        if values.text not in self._columns:
            at = len(self._columns)
            head, body = self._data.put((3, at), heading), self._data.put((4, at), values)
            self._columns[values.text] = head, body
        head, body = self._columns[values.text]
        return f"={head.text}", f"={body.sized(room).text}"

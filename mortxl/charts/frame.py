"""What every figure shares: its page, titles, axes and legend. Nothing global is touched."""

from collections.abc import Callable, Sequence
from functools import partial, wraps
from io import BytesIO
from textwrap import fill
from typing import Any, ParamSpec

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from mortxl.charts.look import GREY, INK, RULE, VERMILION
from mortxl.core.alerts import Alert, joined
from mortxl.core.results import collecting, noted

WIDTH, TEXT = 8.0, 9  # inches, points
_LINE = 120  # characters of a note across the page
_ALERT_LINES = 3

# A tick's text, which never has an exponent.
decimal = partial(np.format_float_positional, precision=12, trim="-")
Arguments = ParamSpec("Arguments")


class Chart(Figure):
    """A figure with a title, and a note on how to read it. A notebook shows it without pyplot."""

    def __init__(self, title: str, note: str, height: float = 4.8) -> None:
        super().__init__(figsize=(WIDTH, height), dpi=150, facecolor="white", layout="constrained")
        plain: dict[str, Any] = {"x": 0.012, "ha": "left", "va": "top", "parse_math": False}
        self.text(y=1 - 0.08 / height, s=title, color=INK, size=12, weight="bold", **plain)
        self.text(y=1 - 0.32 / height, s=fill(note, _LINE), color=GREY, size=TEXT - 0.5, **plain)
        self.text(y=0, s="", color=VERMILION, size=TEXT - 0.5, **plain)
        self.alerts: tuple[Alert, ...] = ()
        self.show_alerts()

    def png(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()

    _repr_png_ = png

    def set_title(self, title: str) -> None:
        """Replace the heading, as to name the population."""
        self.texts[0].set_text(title)

    def show_alerts(self, alerts: Sequence[Alert] = ()) -> None:
        """Add these under the note, and leave the axes the rest of the page."""
        self.alerts += tuple(alerts)
        _, note, said = self.texts
        height, inches = self.get_figheight(), 0.39 + 0.16 * len(note.get_text().splitlines())
        said.set_text(fill(joined(self.alerts, _ALERT_LINES * _LINE), _LINE))
        said.set_y(1 - (inches - 0.05) / height)
        inches += 0.16 * len(said.get_text().splitlines())
        self.set_layout_engine("constrained", rect=(0.005, 0, 0.99, 1 - inches / height))


def showing_alerts(draw: Callable[Arguments, Chart]) -> Callable[Arguments, Chart]:
    """A picture travels alone, so the alerts of its inputs and of its work stand on it."""

    @wraps(draw)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Chart:
        with collecting(passed_on=False) as notes:
            figure = noted(draw)(*arguments, **keywords)
        figure.show_alerts(notes.alerts)
        return figure

    return run


def label(axes: Axes, x: str, y: str, grid: bool = True) -> Axes:
    """Name the axes, and give them the common look. Ages or years run along x."""
    axes.set_xlabel(x, color=GREY, size=TEXT, parse_math=False)
    axes.set_ylabel(y, color=GREY, size=TEXT, parse_math=False)
    axes.tick_params(which="both", color=RULE, labelcolor=GREY, labelsize=TEXT)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(RULE)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.margins(x=0.01)
    whole_numbers(axes.xaxis)
    if grid:
        axes.grid(color=RULE, linewidth=0.5)
        axes.set_axisbelow(True)
    return axes


def whole_numbers(axis: Axis, most: Any = "auto", fewest: int = 2) -> None:
    """Ticks for ages or years, which have no fractions."""
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=fewest))


def log_scale(axes: Axes) -> None:
    """Call it after drawing. Its ticks are plain decimals, as many as the range has room for."""
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high / low < 5:
        axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    else:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 2000 else (1,)))
    axes.yaxis.set_major_formatter(lambda value, _: decimal(value))
    axes.yaxis.set_minor_formatter(NullFormatter())


def legend(figure: Figure, *more: Any, columns: int = 6) -> None:
    """Under the axes, where it hides nothing. A label that is drawn twice is listed once."""
    found = [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    handles = {str(handle.get_label()): handle for handle in (*found, *more)}
    figure.legend(
        handles=list(handles.values()),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=TEXT,
        labelcolor=GREY,
        columnspacing=1.4,
    )


def name_lines(axes: Axes, lines: Sequence[Line2D]) -> None:
    """Write each line's name beside the right edge, at its last height, and move crowded ones up.

    A line can then be told from the others without its colour.
    """
    drawn = ((line, np.ma.masked_invalid(line.get_ydata()).compressed()) for line in lines)
    ends = {line: (0, heights[-1]) for line, heights in drawn if heights.size}
    heights = (axes.transScale + axes.transLimits).transform([*ends.values()])[:, 1]
    look: dict[str, Any] = {"transform": axes.transAxes, "size": TEXT, "va": "center"}
    gap, height = 0.045, -0.045
    for place, i in enumerate(heights.argsort()):
        height = min(max(heights[i], height + gap), 1 - gap * (len(ends) - 1 - place))
        line = [*ends][i]
        axes.text(1.01, height, str(line.get_gid()), color=line.get_color(), **look)

"""One look for every workbook."""

from typing import Any

from mortxl.charts.look import GREY, INK, RULE, VERMILION

Style = dict[str, Any]

PLAIN: Style = {}
TITLE: Style = {"bold": True, "font_size": 15, "font_color": INK}
NOTE: Style = {"font_color": GREY}
ALARM: Style = {"bold": True, "font_color": VERMILION}
HEADING: Style = {"bold": True, "font_color": INK, "bottom": 1, "bottom_color": INK}
HEADER: Style = {"bold": True, "bg_color": "#E8EEF4", "align": "right", "text_wrap": True}
SUBHEADER: Style = {"font_color": GREY, "font_size": 9, "bg_color": HEADER["bg_color"]}
LABEL: Style = {"bold": True, "align": "right"}
LEFT: Style = {"align": "left"}
RIGHT: Style = {"align": "right"}
PROSE: Style = {"align": "left", "valign": "top", "text_wrap": True}
INPUT: Style = {
    "font_color": "#0000C0",
    "bg_color": "#FFF8DC",
    "border": 1,
    "border_color": RULE,
    "align": "right",
}
# For a whole sheet of data, where shading would tire the eye and fill pages.
PASTED: Style = {"font_color": INPUT["font_color"]}


def number(code: str) -> Style:
    return {"num_format": code, "align": "right"}


COUNT, RATE, YEARS, FACTOR = map(number, ("#,##0.00", "0.000000", "0.00", "0.0000"))
WHOLE, MONEY, PERCENT, CHANGE = map(number, ("0", "#,##0", "0.0%", "+0.00%;-0.00%;0.00%"))
TOTAL = MONEY | {"bold": True}

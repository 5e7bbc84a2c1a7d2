"""A result's short display, as text and in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import pandas as pd

Frame: TypeAlias = "pd.DataFrame"
_SIZE: dict[str, Any] = {"max_rows": 14, "max_cols": 8, "na_rep": ""}
_MOST_MESSAGES = 4


def frame(data: Any, **keywords: Any) -> Frame:
    """pandas is slow to import, and the browser has none, so it is loaded here on first use."""
    import pandas as pd

    return pd.DataFrame(data, **keywords)


def as_text(title: str, tables: Sequence[Frame], messages: Sequence[str]) -> str:
    shown = (each.to_string(max_colwidth=40, **_SIZE) for each in tables if len(each))
    return "\n".join([title, *shown, *_first(messages)])


def as_html(title: str, tables: Sequence[Frame], messages: Sequence[str]) -> str:
    shown = (each.to_html(**_SIZE) for each in tables if len(each))
    paragraphs = (f"<p>{escape(each)}</p>" for each in _first(messages))
    return "".join([f"<p><b>{escape(title)}</b></p>", *shown, *paragraphs])


def _first(messages: Sequence[str]) -> list[str]:
    left = len(messages) - _MOST_MESSAGES
    return [
        *messages[:_MOST_MESSAGES],
        *[f"{left} more are in its alerts and warnings."] * (left > 0),
    ]

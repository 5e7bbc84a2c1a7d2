"""Finding mortxl's functions in the text of a formula."""

import re
from functools import cache

from mortxl.excel.registry import functions

_TEXT = r'"(?:[^"]|"")*"'
_SHEET = r"'(?:[^']|'')*'"
# What Excel and Calc put before a name of ours that they cannot resolve. _xldudf_ is our add-in for
# the web. _xll. is always another add-in.
_PREFIX = (
    r"(?:'(?:[^']|'')*mortxl\.xlam'!|(?:[a-z]:\\[\w.\\]*)?mortxl\.xlam!"
    r"|\[\d+\]!|_xludf\.|_xldudf_)*"
)


@cache
def _pattern() -> re.Pattern[str]:
    """Text in quotes matches too, with no group, so that nothing inside it is taken for a call."""
    call = rf"(?<![\w.!]){_PREFIX}({'|'.join(functions())})\("
    return re.compile(f"{_TEXT}|{call}|{_SHEET}", re.IGNORECASE)


def functions_in(formula: str) -> set[str]:
    return {name.upper() for name in _pattern().findall(formula) if name}


def bare(formula: str) -> str:
    """The formula without the paths and prefixes before mortxl's functions."""
    return _pattern().sub(lambda found: f"{found[1]}(" if found[1] else found[0], formula)

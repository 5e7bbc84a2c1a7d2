"""Imports in the browser. A package that the first formula does not need is fetched on use.

addin/web/python.js puts this module first among Python's finders of modules.
"""

import importlib
from pathlib import Path
from zipfile import ZipFile

_FOLDER = Path("/python")


class Unavailable(BaseException):
    """No Exception, so that no search among models can take it for one that failed to fit."""


def find_spec(name: str, path: object = None, target: object = None) -> None:
    """Unpack NAME.zip just before Python looks for the package NAME."""
    if name == "statsmodels":
        raise Unavailable(
            "An ARIMA with an MA term or auto needs statsmodels, which this add-in lacks. Use the "
            "Windows add-in or Python, or give an order such as 1,1,0."
        )
    archive = _FOLDER / f"{name}.zip"
    if archive.exists() and not _FOLDER.joinpath(*name.split(".")).exists():
        with ZipFile(archive) as package:
            package.extractall(_FOLDER)
        importlib.invalidate_caches()

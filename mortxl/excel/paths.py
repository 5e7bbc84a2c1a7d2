"""Arguments that name a file, and where that file is."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from mortxl.api.parameters import Parameter
from mortxl.core.errors import MortxlError

MAY_BE_FILES = ("path", "members", "old_members", "records", "codes")
# An address, and the variable in which OneDrive's client names the folder that it keeps in step.
_ROOTS = {
    r"https://d\.docs\.live\.net/[^/]+": "OneDriveConsumer",
    r"https://[^/]+-my\.sharepoint\.com/personal/[^/]+/Documents": "OneDriveCommercial",
}


def file_named(parameter: Parameter, arg: Any) -> str | None:
    """The path, if this argument may be one and is a single cell of text."""
    if parameter.name not in MAY_BE_FILES:
        return None
    while isinstance(arg, list | tuple) and len(arg) == 1:
        arg = arg[0]
    # Windows puts quotes round a path that is copied.
    return arg.strip().strip('"') if isinstance(arg, str) else None


def path_of(typed: str, folder: str) -> Path:
    """A relative path starts in the workbook's folder, which in OneDrive is a web address."""
    if Path(typed).is_absolute() or not re.match(r"(?i)https?:", folder):
        return Path(folder, typed)
    for start, variable in _ROOTS.items():
        root = os.environ.get(variable) or os.environ.get("OneDrive")  # noqa: SIM112
        if root and (found := re.fullmatch(rf"(?i){start}(?:/(.*))?", folder)):
            for rest in (found[1] or "", unquote(found[1] or "")):
                if Path(root, rest).is_dir():
                    return Path(root, rest, typed)
    raise MortxlError(
        "The workbook is in OneDrive or SharePoint, and its folder was not found on this "
        "computer. Give the file's full path, or use Import data."
    )

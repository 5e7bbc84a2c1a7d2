"""What a calling workbook says of itself."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from mortxl.core.errors import MortxlError

# An address, and the variable in which OneDrive's client names the folder that it keeps in step.
# As a Path, an address has lost its second slash.
_ROOTS = {
    r"https:/d\.docs\.live\.net/[^/]+": "OneDriveConsumer",
    r"https:/[^/]+-my\.sharepoint\.com/personal/[^/]+/Documents": "OneDriveCommercial",
}


@dataclass(frozen=True)
class Host:
    date_system: int = 1900
    folder: Path | None = None
    blanks_as_zero: bool = False

    def path_of(self, typed: str) -> Path:
        """A relative path starts in the workbook's folder."""
        path = Path(typed.strip('"'))  # Windows puts quotes round a path that is copied
        if path.is_absolute() or not self.folder:
            return path
        if not re.match(r"(?i)https?:", address := self.folder.as_posix()):
            return self.folder / path
        # A workbook in OneDrive gives its folder as a web address.
        for start, variable in _ROOTS.items():
            root = os.environ.get(variable) or os.environ.get("OneDrive")  # noqa: SIM112
            if root and (found := re.fullmatch(rf"(?i){start}(?:/(.*))?", address)):
                for rest in (found[1] or "", unquote(found[1] or "")):
                    if Path(root, rest).is_dir():
                        return Path(root, rest, path)
        raise MortxlError(
            "The workbook is in OneDrive or SharePoint, and its folder was not found on this "
            "computer. Give the file's full path, or use Import data."
        )

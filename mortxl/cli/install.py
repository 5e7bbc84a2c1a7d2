"""The commands for the add-in: install, uninstall, doctor and build."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from mortxl.cli.app import ForceFlag, app
from mortxl.core.errors import MortxlError
from mortxl.core.files import write_whole
from mortxl.core.version import __version__
from mortxl.hosts.addin import libreoffice, windows, xlam

_HOST = windows if sys.platform == "win32" else libreoffice


@app.command()
def install() -> None:
    """Install the add-in: for Excel on Windows, and for LibreOffice Calc elsewhere."""
    print(_HOST.install())


@app.command()
def uninstall() -> None:
    """Remove the add-in. Your workbooks and this Python package stay."""
    print(_HOST.uninstall())


@app.command()
def doctor() -> None:
    """Check each link from the spreadsheet to Python, and name the fix for any that fails."""
    print(f"mortxl {__version__}, in {sys.executable}")
    failed = False
    for name, check in _HOST.checks().items():
        try:
            print(f"ok    {name}: {check()}", flush=True)
        except MortxlError as error:
            print(f"FAIL  {name}: {error}", flush=True)
            failed = True
    raise typer.Exit(failed)


@app.command()
def build(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    force: ForceFlag = False,
) -> None:
    """Build mortxl.xlam for this Python. Excel is not needed."""
    path = folder / "mortxl.xlam"
    write_whole(path, xlam.build(), force)
    print(f"Wrote {path}")

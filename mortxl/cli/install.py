"""The commands for the add-in: install, uninstall, doctor, build and web."""

import sys
from pathlib import Path

import typer

from mortxl.cli.app import FORCE, app, argument, flag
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
    folder: Path = argument("Where to write it.", metavar="DIR"), force: bool = FORCE
) -> None:
    """Build mortxl.xlam for this Python. Excel is not needed."""
    path = folder / "mortxl.xlam"
    write_whole(path, xlam.build(), force)
    print(f"Wrote {path}")


@app.command()
def web(
    folder: Path = argument("A new or empty folder.", metavar="DIR"),
    url: str = flag("Where it will be served, as https://HOST/PATH.", ...),
    force: bool = typer.Option(False, "--force", help="Replace an earlier site."),
    installer_url: str | None = flag("Where the Windows installer is, for a download button."),
) -> None:
    """Write a static site: the front page, and the add-in for Mac and the web. It needs npm."""
    from mortxl.hosts.web.static_site import write_site  # which the other commands need not load

    write_site(folder, url, force, installer_url)
    print(f"Wrote {folder}. Serve it at {url}, and add {folder / 'manifest.xml'} to Excel.")

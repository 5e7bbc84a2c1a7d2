"""mortxl web."""

from pathlib import Path
from typing import Annotated

import typer

from mortxl.cli.app import app
from mortxl.hosts.web.static_site import write_site


@app.command()
def web(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    url: Annotated[str, typer.Option(help="Where it will be served, as https://HOST/PATH.")],
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier site.")] = False,
    installer_url: Annotated[
        str | None, typer.Option(help="Where the Windows installer is, for a download button.")
    ] = None,
) -> None:
    """Write a static site: the front page, and the add-in for Mac and the web. It needs npm."""
    write_site(folder, url, force, installer_url)
    print(f"Wrote {folder}. Serve it at {url}, and add {folder / 'manifest.xml'} to Excel.")

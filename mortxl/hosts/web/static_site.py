"""The folder of static files that `mortxl web` writes.

Its python/ is the worker's /python: core.zip is unpacked there, and the rest is fetched on use.
"""

import json
import re
import shutil
from dataclasses import asdict
from hashlib import sha256
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

import numpy as np

from mortxl.charts import look
from mortxl.core.errors import MortxlError
from mortxl.core.version import __version__
from mortxl.hosts import manual
from mortxl.hosts.office_file import pack
from mortxl.hosts.web import metadata, runtime, trial
from mortxl.hosts.web.metadata import PAGE_SOURCES
from mortxl.hosts.web.workbook_copies import for_web
from mortxl.reading.published.catalogue import HEADINGS, headings, table_files
from mortxl.workbooks.templates import TEMPLATES, shipped

_ADDRESS = r"https://([A-Za-z0-9][A-Za-z0-9.-]*|\[[0-9A-Fa-f:]+\])(:\d{1,5})?(/[\w.~%+@-]+)*"
_PACKAGE = Path(__file__).parents[2]
_MARK = "python/core.zip"  # a folder that has this is a site of ours
_AT_START = (_MARK, "pyodide/pyodide.asm.wasm", "pyodide/python_stdlib.zip")
_BUILT = "built.txt"


def write_site(folder: Path, url: str, force: bool = False, installer: str | None = None) -> None:
    """Built aside and then moved in, so that a failed download leaves any old site as it was."""
    url = url.strip().rstrip("/")
    if not re.fullmatch(_ADDRESS, url, re.ASCII) or url.endswith((".html", ".xml")):
        raise MortxlError(
            f"--url is '{url[:80]}'. Give the address at which the folder itself will be served, "
            "such as https://example.com/mortxl. Excel loads add-ins only over https."
        )
    if installer and not re.fullmatch(_ADDRESS, installer, re.ASCII):
        raise MortxlError(f"--installer-url is '{installer[:80]}'. Give an https address.")
    try:
        _check_folder(folder, force)
        with TemporaryDirectory() as scratch:
            site = Path(scratch, "site")
            _build(site, Path(scratch), url, installer)
            _replace(folder, site)
    except OSError as error:
        raise MortxlError(f"Cannot write {folder}: {error}. Choose another folder.") from None


def _replace(folder: Path, site: Path) -> None:
    """Only the files that the last build listed are removed. Any others are the user's."""
    built = sorted(path.relative_to(site).as_posix() for path in site.rglob("*") if path.is_file())
    listing = folder / _BUILT
    before = set(listing.read_text("utf-8").splitlines()) if listing.exists() else set()
    for path in list(folder.rglob("*")):
        if path.relative_to(folder).as_posix() in before:
            path.unlink()
    _write(listing, "\n".join(built))
    for name in built:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(site / name, folder / name)


def _check_folder(folder: Path, force: bool) -> None:
    if folder.is_file():
        raise MortxlError(f"{folder} is a file. Give the name of a folder.")
    if (folder / _MARK).exists():
        if not force:
            raise MortxlError(f"{folder} already holds a site. Add --force to replace it.")
    elif any(not path.name.startswith(".") for path in folder.glob("*")):
        raise MortxlError(f"{folder} holds other files. Give a new or empty folder.")


def _build(site: Path, scratch: Path, url: str, installer: str | None) -> None:
    runtime.fetch_pyodide(scratch, site / "pyodide")
    manual.build(site / "manual")
    _packages(site / "python", scratch)
    runtime.precompile(scratch, site)
    _data(site / "python")
    later = sorted(path for path in (site / "python").rglob("*.*") if path != site / _MARK)
    listing = [path.relative_to(site / "python").as_posix() for path in later]
    _write(site / "python" / "files.json", json.dumps(listing))
    _page(site, installer)
    _write(site / "functions.json", json.dumps(metadata.custom_functions(), indent=1))
    _write(site / "manifest.xml", metadata.manifest(url))
    for name in ("_headers", "web.config"):
        _write(site / name, (PAGE_SOURCES / name).read_bytes())
    _icons(site)


def _packages(folder: Path, scratch: Path) -> None:
    archives = runtime.archives(scratch)
    for path in sorted(_PACKAGE.rglob("*.py*")):
        parts = path.relative_to(_PACKAGE.parent).parts
        # lazy_loader reads the .pyi files.
        if path.suffix in (".py", ".pyi") and parts[1] not in ("cli", "_addin"):
            archives["core"]["/".join(parts)] = path.read_bytes()
    archives["core"]["pymort/__init__.py"] = b""  # only its folder of tables is used
    for name, files in archives.items():
        _write(folder / f"{name}.zip", pack(files))


def _data(folder: Path) -> None:
    for name in TEMPLATES:
        _write(folder / "workbooks" / f"{name}.xlsx", for_web(shipped(name)))
    tables = folder / "pymort" / "table_xml"
    index = {
        table_id: {name: text for name, text in asdict(about).items() if name != "parts"}
        for table_id, about in headings().items()
    }
    _write(tables / HEADINGS, json.dumps(index))
    for file in table_files().values():
        shutil.copyfile(file, tables / file.name)


def _page(site: Path, installer: str | None) -> None:
    for path in (*PAGE_SOURCES.glob("*.js"), *PAGE_SOURCES.glob("*.css")):
        _write(site / "page" / path.name, path.read_bytes())
    names = ("INK", "GREY", "RULE", "BLUE", "VERMILION", "GREEN")
    colours = "".join(f"  --{name.lower()}: {getattr(look, name)};\n" for name in names)
    _write(site / "page" / "colours.css", f":root {{\n{colours}}}\n")
    facts = {
        "version": __version__,
        "build": sha256((site / _MARK).read_bytes()).hexdigest()[:12],
        "bytes": sum((site / name).stat().st_size for name in _AT_START),
        "installer": installer,
        "methods": [[name, method.title] for name, method in trial.METHODS.items()],
        "example": trial.example(),
    }
    catalogue = json.dumps(facts | metadata.page_catalogue())
    page = Template((PAGE_SOURCES / "index.html").read_text("utf-8"))
    _write(site / "index.html", page.substitute(catalogue=catalogue.replace("<", "\\u003c")))
    notice = Template((PAGE_SOURCES / "NOTICE.txt").read_text("utf-8"))
    _write(site / "NOTICE.txt", notice.substitute(pyodide=runtime.PYODIDE))


def _icons(site: Path) -> None:
    """A survival curve."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1, 1), facecolor=look.INK)
    axes, ages = figure.add_axes((0.14, 0.14, 0.72, 0.68)), np.linspace(0, 1, 60)
    axes.plot(ages, np.exp(-np.exp(8 * (ages - 0.7))), color="white", linewidth=6, clip_on=False)
    axes.set_axis_off()
    for size in metadata.ICON_SIZES:
        figure.savefig(site / "page" / f"icon-{size}.png", dpi=size)


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)

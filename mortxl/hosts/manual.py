"""The manual as a static site with search, built by Sphinx. It asks nothing of any other host."""

import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from mortxl.core.errors import MortxlError
from mortxl.core.files import shipped_folder
from mortxl.core.version import __version__

DOCS = shipped_folder("docs")
_SETTINGS = {
    "project": "mortxl",
    "extensions": ["myst_parser"],
    "myst_heading_anchors": 4,
    "highlight_language": "none",
    "smartquotes": False,  # readers copy quotes and --flags from the text
    "html_theme": "furo",
    "html_title": f"mortxl {__version__} manual",
    "html_theme_options": {"announcement": '<a href="../index.html">Try mortxl, or get it</a>'},
    "html_copy_source": False,
    "html_show_copyright": False,
    "html_use_index": False,
}


def build(folder: Path) -> None:
    """Write a page for each of docs/, with the README as index.html. A broken link is an error."""
    if not all(map(find_spec, ("sphinx", "myst_parser", "furo"))):
        raise MortxlError('The manual needs Sphinx. In your clone, run: pip install ".[site]"')
    # All pages go in one folder, with their links changed to match.
    files = [*DOCS.glob("*.md"), DOCS.parent / "CHANGELOG.md", DOCS.parent / "README.md"]
    pages = {f.stem: re.sub(r"\]\((docs/|\.\./)", "](", f.read_text("utf-8")) for f in files}
    readme = pages.pop("README")
    pages["index"] = readme + _menu(readme, set(pages))
    with TemporaryDirectory() as work:
        source = Path(work, "source")
        shutil.copytree(DOCS / "images", source / "images")
        for name, text in pages.items():
            (source / f"{name}.md").write_text(text.replace("](README.md", "](index.md"), "utf-8")
        settings = "".join(f"{name} = {value!r}\n" for name, value in _SETTINGS.items())
        (source / "conf.py").write_text(settings, "utf-8")
        sphinx = [sys.executable, "-m", "sphinx", "-q", "-W", "-d", work]
        done = subprocess.run([*sphinx, source, folder.resolve()], capture_output=True, text=True)
    if done.returncode:
        raise MortxlError(f"Sphinx cannot build the manual.\n{done.stderr.strip()}")


def _menu(readme: str, pages: set[str]) -> str:
    """A section for each row of the README's last table, and one for the pages that it omits."""
    table = re.findall(r"(?m)(?:^\|.*\n)+", readme)[-1]
    rows = [row.split("|")[1:3] for row in table.splitlines()]
    sections = {task: re.findall(r"\]\((\w+)\.md", links) for task, links in rows}
    menu, listed = "", set[str]()
    for task, names in (sections | {"More": sorted(pages)}).items():
        if names := [name for name in dict.fromkeys(names) if name not in listed]:
            listed.update(names)
            menu += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {task}", *names, "```\n"])
    return menu

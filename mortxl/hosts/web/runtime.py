"""Python for the browser: Pyodide from npm, and its packages from pip, at pinned versions."""

import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from mortxl.core.errors import MortxlError
from mortxl.hosts.office_file import unpack
from mortxl.hosts.web.metadata import PAGE_SOURCES

PYODIDE = "314.0.8"
_PYTHON, _PLATFORM = "3.14", "pyemscripten_2026_0_wasm32"
# By the name that is imported: what the first formula needs, and what is fetched on first use.
AT_START = {
    "numpy": "numpy==2.6.0",
    "cachetools": "cachetools==8.0.5",
    "defusedxml": "defusedxml==0.7.1",
    "lazy_loader": "lazy-loader==0.6",
    "threadpoolctl": "threadpoolctl==3.8.0",
}
ON_DEMAND = {
    "chardet": "chardet==7.7.0",
    "python_calamine": "python-calamine==0.12.0",
    "xlsxwriter": "XlsxWriter==3.3.7",
}
_NUMPY_ON_DEMAND = ("numpy.fft", "numpy.polynomial", "numpy.random", "numpy.testing")
_PYODIDE_FILES = "pyodide.mjs pyodide.asm.mjs pyodide.asm.wasm python_stdlib.zip pyodide-lock.json"
# Parts of NumPy for its own tests, for compilers and for type checkers.
_UNUSED_FOLDERS = {"tests", "f2py", "include", "_examples", "_pyinstaller"}
_UNUSED_ENDINGS = (".pyi", ".pxd", ".a", "/")
_PATIENCE = 15 * 60


def fetch_pyodide(scratch: Path, target: Path) -> None:
    quietly = ("--ignore-scripts", "--no-audit", "--no-fund", "--no-save")
    command = "npm", "install", *quietly, f"pyodide@{PYODIDE}"
    _run("fetch Pyodide with npm", *command, "--prefix", scratch)
    target.mkdir(parents=True)
    for name in _PYODIDE_FILES.split():
        shutil.copyfile(scratch / "node_modules" / "pyodide" / name, target / name)


def fetch_wheels(scratch: Path, requirements: Iterable[str]) -> dict[str, Path]:
    """Each wheel, by its project's name in lower case."""
    browser = ("--only-binary=:all:", "--python-version", _PYTHON, "--platform", _PLATFORM)
    command = [sys.executable, "-m", "pip", "download", "--no-deps", *browser, *requirements]
    _run("fetch the packages with pip", *command, "--dest", scratch)
    return {wheel.name.partition("-")[0].lower(): wheel for wheel in scratch.glob("*.whl")}


def archives(scratch: Path) -> dict[str, dict[str, bytes]]:
    """The files of each package that is fetched on use, and under `core` all the others."""
    found: dict[str, dict[str, bytes]] = {}
    for package, wheel in fetch_wheels(scratch, (AT_START | ON_DEMAND).values()).items():
        for name, content in unpack(wheel.read_bytes()).items():
            parts = name.split("/")
            if _UNUSED_FOLDERS.isdisjoint(parts) and not name.endswith(_UNUSED_ENDINGS):
                inner = ".".join(parts[:2])
                archive = inner if inner in _NUMPY_ON_DEMAND else package
                found.setdefault("core" if archive in AT_START else archive, {})[name] = content
    return found


def precompile(scratch: Path, site: Path) -> None:
    """Pyodide's own bytecode in place of the sources, or every start would have to compile them."""
    script = shutil.copyfile(PAGE_SOURCES / "precompile.mjs", scratch / "precompile.mjs")
    names = [path.relative_to(site).as_posix() for path in site.glob("py*/*.zip")]
    _run("compile the packages with Node.js", "node", script, site, *names)


def _run(purpose: str, program: str, *arguments: str | Path) -> None:
    if not (found := shutil.which(program)):
        raise MortxlError(
            f"{program} is missing. mortxl web needs Node.js 20 or later, with its npm, to fetch "
            "Pyodide. Install it from nodejs.org. Only this computer needs it, not the add-in's "
            "users."
        )
    try:
        done = subprocess.run(
            [found, *arguments], capture_output=True, text=True, errors="replace", timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        raise MortxlError(f"Could not {purpose} in {_PATIENCE // 60} minutes. Try again.") from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())[-500:]
        raise MortxlError(f"Could not {purpose}. Put this right, and try again: {said}")

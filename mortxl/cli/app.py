"""The command group. It loads nothing slow, so that `mortxl --help` answers at once."""

import ast
import sys
from pathlib import Path
from typing import Annotated

import typer

from mortxl.core.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ForceFlag = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
_VersionFlag = Annotated[bool, typer.Option("--version", help="Show the version.")]


@app.callback(invoke_without_command=True)
def _group(version: _VersionFlag = False) -> None:
    """Mortality models, life tables and annuities as Excel formulas."""
    if version:
        print(f"mortxl {__version__}")
        raise typer.Exit


def _listed() -> dict[str, str]:
    """List each command from its source, and give its module, whose import declares it in full."""
    modules = {}
    for file in sorted(Path(__file__).parent.glob("*.py")):
        for node in ast.parse(file.read_bytes()).body:
            if "app.command()" in map(ast.unparse, getattr(node, "decorator_list", ())):
                assert isinstance(node, ast.FunctionDef)
                modules[name := node.name.replace("_", "-")] = f"{__package__}.{file.stem}"
                app.command(name, help=ast.get_docstring(node))(lambda: None)
    return modules


MODULES = _listed()


def printable(text: str) -> str:
    """The text without characters that a terminal would obey, or that its encoding lacks."""
    plain = "".join(each if each.isprintable() else " " for each in text)
    encoding = sys.stdout.encoding or "utf-8"
    return plain.encode(encoding, "backslashreplace").decode(encoding)

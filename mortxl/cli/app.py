"""The command group. It loads nothing slow, so that `mortxl --help` answers at once."""

import ast
import sys
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Any, TextIO

import typer

from mortxl.core.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
FORCE = typer.Option(False, "--force", help="Replace the file if it exists.")


def flag(words: str, default: Any = None, **more: Any) -> Any:
    """As a parameter's default, this makes it a flag with this help."""
    return typer.Option(default, help=words, case_sensitive=False, **more)


def argument(words: str, default: Any = ..., **more: Any) -> Any:
    return typer.Argument(default, help=words, **more)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of each parameter that is a dataclass of them."""
    own = signature(command).parameters.values()
    groups = {each.name: each.annotation for each in own if is_dataclass(each.default)}

    @wraps(command)
    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in vars(group())})
        command(**given)

    flags: list[Parameter] = []
    for each in own:
        flags += signature(each.annotation).parameters.values() if each.name in groups else [each]
    vars(run)["__signature__"] = Signature(flags)
    return run


@app.callback(invoke_without_command=True)
def _group(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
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


def say(text: str, file: TextIO | None = None) -> None:
    """Print a line that may hold users' text."""
    print(printable(text), file=file)

"""The worksheet functions, with their arguments and options as every host sees them."""

from dataclasses import dataclass, fields
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules

import mortxl.excel.block_functions  # noqa: F401  # declares them
from mortxl import api
from mortxl.api.declaring import ACCEPT, DECLARED, Declaration, public
from mortxl.api.parameters import REQUIRED, Parameter
from mortxl.core.collector import no_collection
from mortxl.core.errors import MortxlError, suggest
from mortxl.reading.cells import Cells

OPTIONS = Parameter(
    "options", str, None, 'Text such as "name=value; name=value", or a two-column range.'
)
# The host gives the first two, and no option can hold a matrix.
_NO_OPTIONS = ("date_system", "runner", "weights")


@dataclass(frozen=True, eq=False)
class Function(Declaration):
    """A declaration that has a formula."""

    @property
    def name(self) -> str:
        return self.formula or ""

    @cached_property
    def options(self) -> list[Parameter]:
        options = [each for name, each in self.by_name.items() if name not in _NO_OPTIONS]
        return [] if options == [ACCEPT] else options

    @cached_property
    def arguments(self) -> list[Parameter]:
        """The arguments as a user types them, with `options` last if there are any."""
        return [*self.positional, OPTIONS] if self.options else self.positional

    @cached_property
    def signature(self) -> str:
        names = (p.name if p.default is REQUIRED else f"[{p.name}]" for p in self.arguments)
        return f"{self.name}({', '.join(names)})"


@cache
def functions() -> dict[str, Function]:
    modules = (module.name for module in iter_modules(api.__path__))
    return dict(sorted(_declared_by(*modules).items()))


def lookup(name: str) -> Function:
    """The commonest functions are found without loading the rest."""
    for module in ("fits", "forecasts", "tables", "contingencies"):
        if function := _declared_by(module).get(name):
            return function
    if (function := functions().get(name.strip().upper())) is None:
        raise MortxlError(f"There is no function {name}. {suggest(name, functions())}")
    return function


@cache
def _declared_by(*modules: str) -> dict[str, Function]:
    """All the functions that are declared once these modules of api/ are loaded."""
    with no_collection():
        for module in modules:
            import_module(f"{api.__name__}.{module}")
    return {each.formula: _function(each) for each in DECLARED.values() if each.formula}


@cache
def _function(declared: Declaration) -> Function:
    return Function(*(getattr(declared, each.name) for each in fields(declared)))


@public("MORT_HELP", "Help", "'LC_FIT'")
def mort_help(name: str | None = None) -> Cells:
    """A function's arguments and options, with their defaults and meaning.

    Args:
        name: The function, in quotes. Blank lists all functions.
    """
    if name is None:
        listed: Cells = [[f.signature, f.task, f.description[0]] for f in functions().values()]
        return [["function", "task", "meaning"], *listed]
    function = lookup(name)
    rows: Cells = [[function.signature, None, None, function.description[0]]]
    for title, parameters in (("argument", function.positional), ("option", function.options)):
        if parameters:
            rows.append([title, "default", "choices", "meaning"])
            rows += [[p.name, p.shown_default, "/".join(p.choices), p.meaning] for p in parameters]
    return rows

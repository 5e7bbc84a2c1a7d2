"""A function's arguments and options, from its signature and its docstring."""

import inspect
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any, TypeVar, get_args, get_origin, get_type_hints

from mortxl.core.groups import is_group
from mortxl.reading.cells import Cells
from mortxl.reading.values import alternatives, choices, required_type
from mortxl.valuation.payments import Annuity

Reader = Callable[[Cells], Any]
REQUIRED = inspect.Parameter.empty
# The meaning of a name, where neither its function, its group nor its file gives one.
_COMMON = {
    "deaths": "Deaths by age and year, with their labels.",
    "exposure": "Exposure on the same ages and years.",
    "exposure_type": "central is years lived; initial is lives at the start, central + deaths/2.",
    "fit": "A fit. On a sheet, select its whole block, live or pasted as values.",
    "to_year": "The last calendar year to project.",
    "interest": "The yearly effective rate, such as 3%, or two columns: terms in years and spot "
    "rates.",
    "conversion": "How q and m relate. constant_force is q = 1 - exp(-m).",
    "output": "Whether to give q or m.",
    "seed": "The same seed gives the same random draws.",
    "adjust": "After an SVD, solve each year's kt again to match total deaths, deaths by age "
    "(Poisson) or life expectancy.",
    "sex": "For adjust=e0, whose infants' time of death to use.",
    "cohort_fit": "residual fits a cohort effect to what the other terms leave, and lets it fade. "
    "joint is the maximum likelihood fit, as in R, which often forecasts badly. Blank is "
    "residual, or joint with hunt_villegas.",
    "infant_share": "The part of the year lived by those who die at age 0, or auto for Andreev "
    "and Kingkade's rule. q at 0 then comes from m so that d/L = m.",
    "date_system": "1900 or 1904, for dates that are given as Excel's numbers.",
    "runner": "A Runner, to follow a long job's progress or share it among processes.",
}


@dataclass(frozen=True)
class Parameter:
    """An argument, an option, or a group of options.

    Attributes:
        group: The class whose field it is, if any.
        read: Its own reader of cells, where its type does not settle one.
    """

    name: str
    hint: Any
    default: Any
    meaning: str
    group: type | None = None
    keyword_only: bool = True
    read: Reader | None = None

    @cached_property
    def kind(self) -> Any:
        """The parameter's type, when it is not blank."""
        return required_type(self.hint)

    @cached_property
    def classes(self) -> tuple[type, ...]:
        """Every class that its type names, as such or as the entries of a list."""
        return tuple(_classes(self.hint))

    @cached_property
    def listed(self) -> bool:
        """Whether it may be a list."""
        return any(get_origin(each) in (list, tuple) for each in alternatives(self.hint))

    @cached_property
    def members(self) -> tuple["Parameter", ...]:
        """The fields of a group. A runner comes whole."""
        return _fields(self.kind) if self.name != "runner" and is_group(self.kind) else ()

    @cached_property
    def option_names(self) -> frozenset[str]:
        return frozenset(each.name for each in leaves(self.members))

    @cached_property
    def takes_each(self) -> bool:
        """Whether each number of an array, or each cell of a range, gets its own result."""
        return getattr(self.kind, "__metadata__", ()) == ("each",)

    @cached_property
    def choices(self) -> tuple[str, ...]:
        return choices(self.hint)

    @property
    def shown_default(self) -> str:
        if self.default is REQUIRED:
            return "required"
        if self.default is None or isinstance(self.default, str):
            return self.default or ""
        if isinstance(self.default, tuple):
            return "|".join(map(str, self.default))
        return str(self.default).lower().removesuffix(".0")


def parameters_of(source: Any, readers: Mapping[str, Reader]) -> Iterator[Parameter]:
    """The parameters of a function or a group. Their meanings are its Args, or else its file's."""
    hints, group = get_type_hints(source, include_extras=True), source if is_group(source) else None
    meanings = (
        _COMMON | _entries(Annuity) | _entries(sys.modules[source.__module__]) | _entries(source)
    )
    for name, each in inspect.signature(source).parameters.items():
        described = name, hints[name], each.default, meanings.get(name, ""), group
        yield Parameter(*described, each.kind is each.KEYWORD_ONLY, readers.get(name))


def leaves(parameters: Iterable[Parameter]) -> Iterator[Parameter]:
    """The options, with each group opened."""
    for each in parameters:
        yield from leaves(each.members) if each.members else [each]


def grouped(parameters: Iterable[Parameter], options: Mapping[str, Any]) -> dict[str, Any]:
    """The options as keywords, with their groups built. A group with none keeps its default."""
    keywords = {}
    for each in parameters:
        if each.members:
            inner = {} if each.option_names.isdisjoint(options) else grouped(each.members, options)
            if inner or each.default is REQUIRED:
                keywords[each.name] = each.kind(**inner)
        elif each.name in options:
            keywords[each.name] = options[each.name]
    return keywords


@cache
def _fields(group: type) -> tuple[Parameter, ...]:
    return tuple(parameters_of(group, {}))


@cache
def _entries(source: object) -> dict[str, str]:
    found = re.findall(r"(?m)^    (\w+): (.+(?:\n {8}.+)*)", inspect.getdoc(source) or "")
    return {name: " ".join(text.split()) for name, text in found}


def _classes(hint: Any) -> Iterator[type]:
    for each in alternatives(hint):
        origin = get_origin(each)
        if isinstance(each, TypeVar):
            for bound in each.__constraints__ or [each.__bound__]:
                yield from _classes(bound)
        elif origin in (list, tuple, Annotated):
            yield from _classes(get_args(each)[0])
        elif isinstance(origin or each, type):
            yield origin or each

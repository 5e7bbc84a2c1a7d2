"""Results, and how their alerts and warnings are passed on.

Work is done inside `collecting`, which gathers what the inputs carry and what the work raises.
`noted` does that for one function.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, Self, TypeVar, cast

from mortxl.core.alerts import QUESTION_CODES, Alert, AlertError, acceptable, known_codes
from mortxl.core.display import Frame, as_html, as_text, frame
from mortxl.core.errors import Message, MortxlError, Option

Setting = str | float | bool | None
Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")

_SCALARS = {float, int, bool, str, type(None)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """What every matrix, table, fit and summary holds beside its numbers.

    Attributes:
        alerts: Why its figures are probably wrong. Rare, and passed on to all that comes of it.
        warnings: What was assumed or left out, here or in its inputs.
        accepted: The codes of alerts that the user has read, here or in its inputs.
        settings: The options that made it, with the values that were used.
    """

    alerts: tuple[Alert, ...] = ()
    warnings: tuple[str, ...] = ()
    accepted: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # or dataclass writes its own

    @property
    def title(self) -> str:
        """The first line of its display."""
        return type(self).__name__

    def to_frame(self) -> Frame:
        """The result's numbers as a data frame."""
        return frame({"value": [*self.settings.values()]}, index=[*self.settings])

    def replaced(self, **fields: Any) -> Self:
        """A copy with other fields, which is not checked again."""
        copied = object.__new__(type(self))
        vars(copied).update(vars(self), **fields)
        return copied

    def withholding(self) -> Self:
        """The result as a user may have it, if it is a value: none while an alert is open."""
        withhold(self)
        return self

    def __repr__(self) -> str:
        return as_text(self.title, self._shown(), self._messages())

    def _repr_html_(self) -> str:
        return as_html(self.title, self._shown(), self._messages())

    def _shown(self) -> list[Frame]:
        return [self.to_frame()]

    def _messages(self) -> list[str]:
        return [*map(str, self.alerts), *(f"Warning: {each}" for each in self.warnings)]

    def _inherit(self, *parts: Result) -> None:
        """Take the diagnostics of the results that this one is built from, less accepted alerts."""
        notes = Diagnostics()
        for each in (self, *parts):
            notes.take(each)
        notes.accept(self.accepted)
        vars(self).update(vars(notes))


class Diagnostics:
    """The alerts, warnings and accepted codes met so far, each once and in order."""

    def __init__(self, *sources: Result | Diagnostics) -> None:
        self.alerts: tuple[Alert, ...] = ()
        self.warnings: tuple[str, ...] = ()
        self.accepted: tuple[str, ...] = ()
        for source in sources:
            self.take(source)

    def take(self, source: Result | Diagnostics) -> None:
        if source.alerts or source.warnings or source.accepted:
            for name, own in vars(self).items():
                setattr(self, name, tuple(dict.fromkeys(own + getattr(source, name))))

    def accept(self, codes: Iterable[str]) -> None:
        codes = tuple(code for code in codes if code not in QUESTION_CODES)  # a basis may hold them
        self.take(Result(accepted=codes))
        self.alerts = tuple(alert for alert in self.alerts if alert.code not in codes)

    def put_on(self, value: Value) -> Value:
        """A result with just these notes. Anything else is given back as it is."""
        if not isinstance(value, Result) or vars(self).items() <= vars(value).items():
            return value
        return cast(Value, value.replaced(**vars(self)))


_open: ContextVar[Diagnostics | None] = ContextVar("notes", default=None)


class collecting:
    """Gather the notes of the work inside. They also go to the work around it, if `passed_on`."""

    def __init__(self, passed_on: bool = True) -> None:
        self._outer, self._notes = _open.get() if passed_on else None, Diagnostics()

    def __enter__(self) -> Diagnostics:
        self._token = _open.set(self._notes)
        return self._notes

    def __exit__(self, failure: object, *_: object) -> None:
        _open.reset(self._token)
        if self._outer and not failure:
            self._outer.take(self._notes)


def note(source: Result | Diagnostics) -> None:
    """Add to the current diagnostics. If none are being collected, an alert raises."""
    if notes := _open.get():
        notes.take(source)
    else:
        withhold(source)


def warn(*warnings: str) -> None:
    """Tell the user what was assumed or left out."""
    note(Result(warnings=warnings))


def withhold(source: Result | Diagnostics) -> None:
    """The rule for every host: no value is given while an alert is open."""
    if source.alerts:
        raise AlertError(source.alerts)


def current_diagnostics() -> Diagnostics:
    """Alerts and warnings collected during this call."""
    return _open.get() or Diagnostics()


def alert(
    code: str, *text: str | Option, about: Result | None = None, rows: Iterable[int] = ()
) -> None:
    """Say that the current result is probably wrong, unless `about` has or accepts this code."""
    if about is None or code not in (*about.accepted, *(each.code for each in about.alerts)):
        known_codes([code])
        note(Result(alerts=(Alert(code, Message(*text), tuple(rows)),)))


def accept(result: Value, *codes: str) -> Value:
    """The result without the alerts of these codes, which you have read.

    Args:
        result: Any result, such as a fit or a matrix.
        codes: The codes of the alerts.

    Example:
        >>> import mortxl
        >>> result = mortxl.accept(mortxl.example("fit"), "noisy_trend")
    """
    if not isinstance(result, Result):
        raise MortxlError("accept takes a result, such as a fit. For a value, give the keyword.")
    notes = Diagnostics(result)
    notes.accept(acceptable(codes))
    return notes.put_on(result)


def noted(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Give the function's result the notes of its arguments and of its work.

    A plain number cannot hold them, so they go to the caller's work, or an alert withholds it.
    """

    @wraps(function)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with collecting(passed_on=False) as notes:
            for each in results_among((*arguments, *keywords.values())):
                notes.take(each)
            value = function(*arguments, **keywords)
        if isinstance(value, (list, tuple)) and value and isinstance(value[0], Result):
            return cast(Value, type(value)(_marked(each, notes) for each in value))
        if isinstance(value, Result):
            return _marked(value, notes)
        note(notes)
        return value

    return run


def _marked(result: Value, inherited: Diagnostics) -> Value:
    notes = Diagnostics(inherited, cast(Result, result))
    if outer := _open.get():
        outer.take(notes)
    return notes.put_on(result)


def results_among(values: Iterable[Any]) -> list[Result]:
    """The results among these values, or inside a dataclass or list among them."""
    found: list[Result] = []
    for value in [each for each in values if type(each) not in _SCALARS]:
        if isinstance(value, Result):
            found.append(value)
        elif hasattr(type(value), "__dataclass_fields__"):
            found += results_among(vars(value).values())
        # The first entry shows a list of a million numbers for what it is.
        elif isinstance(value, (list, tuple)) and results_among(value[:1]):
            found += results_among(value)
    return found

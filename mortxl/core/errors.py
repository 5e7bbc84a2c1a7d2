"""The one exception for input that cannot be used, and messages that hold their fix as data."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import Any, Self


@dataclass(frozen=True)
class Option:
    """An option that a message names, with any value that it proposes."""

    name: str
    value: object = None

    def __str__(self) -> str:
        return self.name if self.value is None else f"{self.name}={self.value}"


OUT_OF_MEMORY = "There is too little memory. Close other programs, or give fewer rows or paths."
AGE_LIMITS, YEAR_LIMITS = Option("from_age or to_age"), Option("from_year or to_year")


class Message(str):
    """Text with options in it. It reads as a formula or Python takes them: to_age=90."""

    parts: tuple[str | Option, ...]

    def __new__(cls, *parts: str | Option) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        nested = (part.parts if isinstance(part, Message) else [part] for part in parts)
        message.parts = tuple(part for each in nested for part in each)
        return message

    @property
    def options(self) -> list[Option]:
        return [part for part in self.parts if isinstance(part, Option)]

    def worded(self, spell: Callable[[Option], str | Option]) -> "Message":
        """The message with each option spelt as another front end has it."""
        return Message(*(spell(p) if isinstance(p, Option) else p for p in self.parts))

    def renamed(self, **names: str) -> "Message":
        """The message with options renamed, for a caller that offers them under other names."""
        return self.worded(lambda each: replace(each, name=names.get(each.name, each.name)))


class MortxlError(ValueError):
    """Input that cannot be used. `message` names the cause, and its `options` suggest a fix."""

    def __init__(self, *parts: str | Option) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)

    def blaming(self, source: str | Option) -> "MortxlError":
        return MortxlError(source, ": ", self.message)


@contextmanager
def rewording(change: Callable[[Message], Message]) -> Iterator[None]:
    """Change the message of any error raised inside."""
    try:
        yield
    except MortxlError as error:
        raise MortxlError(change(error.message)) from None


class blame:
    """Put the argument or file at fault in front of any message raised inside."""

    def __init__(self, source: str | Option) -> None:
        self.source = source

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, MortxlError):
            raise error.blaming(self.source) from None


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    names = {name.lower(): name for name in known}
    if nearest := get_close_matches(word.lower(), names, n=1):
        return f"Did you mean {names[nearest[0]]}?"
    return f"Use one of: {', '.join(names.values())}."


def check_choice(name: str, value: object, literal: Any) -> None:
    """Refuse a value that is not among those of a Literal type."""
    if value not in literal.__args__:
        raise MortxlError(f"{name} cannot be '{value}'. {suggest(str(value), literal.__args__)}")


def check_range(name: str, value: Any, least: float, most: float, fix: str) -> None:
    """Refuse a number outside these limits. A blank passes."""
    if isinstance(value, str):  # an edited block can hold text
        raise MortxlError(f"{name} is '{value}'. {fix}")
    if value is not None and not least <= value <= most:
        raise MortxlError(f"{name} is {value:g}. {fix}")

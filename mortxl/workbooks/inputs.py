"""Input cells: each is labelled, shaded, named and validated, and explains itself when selected."""

from dataclasses import dataclass, field, replace
from datetime import date
from textwrap import shorten
from typing import Any

from mortxl.api.parameters import REQUIRED
from mortxl.core.errors import MortxlError, blame, suggest
from mortxl.core.limits import MAX_AGES
from mortxl.core.text import word
from mortxl.excel.options import read_options
from mortxl.excel.registry import lookup
from mortxl.reading.cells import Cell
from mortxl.reading.values import read_value
from mortxl.workbooks import style
from mortxl.workbooks.book import Block, BookSheet, name_of
from mortxl.workbooks.expressions import Operand, Term, fn
from mortxl.workbooks.native import DAY_ZERO
from mortxl.workbooks.style import Style


@dataclass(frozen=True)
class Rule:
    """What a cell accepts, as XlsxWriter's data validation, and how it shows it."""

    check: dict[str, Any]
    look: Style = field(default_factory=dict)


def between(least: float, most: float, code: str = "0") -> Rule:
    """Any number under a percentage format, and otherwise whole numbers."""
    is_rate = "%" in code
    kind, shown = ("a rate", ".0%") if is_rate else ("a whole number", ",d" if "," in code else "d")
    check = {"validate": "decimal" if is_rate else "integer", "minimum": least, "maximum": most}
    message = f"Type {kind} from {least:{shown}} to {most:{shown}}."
    return Rule(check | {"criteria": "between", "error_message": message}, style.number(code))


def one_of(*choices: str) -> Rule:
    message = shorten(f"Choose one of: {', '.join(choices)}.", 255)
    return Rule({"validate": "list", "source": list(choices), "error_message": message})


AGE, YEAR, SPAN = between(0, MAX_AGES - 1), between(1000, 2999), between(0, 500)
RATE, SHARE, LEVEL = between(-0.5, 0.5, "0.00%"), between(0, 1, "0%"), between(0.01, 10, "0%")
# As text, or Excel would take the year weight 2020:0 for a time of day.
TEXT = Rule({"validate": "length", "criteria": "<=", "value": 255}, {"num_format": "@"})
LONG_TEXT = Rule(TEXT.check, TEXT.look | {"align": "left", "shrink": True})
_RECENT = {"validate": "date", "criteria": ">", "value": date(1920, 1, 1)}
DATE = Rule(_RECENT | {"error_message": "Type a date."}, style.number("yyyy-mm-dd"))


@dataclass(frozen=True)
class Input:
    """A cell that the user types in. Its label gives its name: "From age" is FromAge.

    It may be `called` otherwise, after the option for which it stands.
    `blank` is what an empty cell comes to, as a value or in words. With None it must be filled.
    One for further options names those that it `takes`.
    """

    label: str
    rule: Rule
    tip: str
    value: Cell = None
    blank: float | str | None = None
    called: str = ""
    takes: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.called or name_of(self.label)


def option(
    function: str, name: str, rule: Rule | None = None, value: Cell = None, **changes: Any
) -> Input:
    """A function's option or argument, with its own help. With no rule, a list of its choices.

    `changes` replace the input's fields, but `blank` only words a default that is no single value.
    """
    declared, blank = lookup(function), changes.pop("blank", "none")
    [found] = (each for each in declared.positional + declared.options if each.name == name)
    default = found.default if isinstance(found.default, int | float | str) else blank
    default = None if found.default is REQUIRED else "true" if default is True else default
    label, rule = name.replace("_", " ").capitalize(), rule or one_of(*found.choices)
    return replace(Input(label, rule, found.meaning, value, default), **changes)


def day(label: str, tip: str, text: str) -> Input:
    return Input(label, DATE, tip, serial(text))


class InputForm:
    """Inputs down columns A to C: the label, the cell to type in, and the value used."""

    def __init__(self, sheet: BookSheet, typed: "Typed") -> None:
        self.sheet, self._typed = sheet, typed
        self.inputs: dict[str, Input] = {}
        self.unshown: set[str] = set()  # the inputs whose value used is still to be written
        sheet.columns("A:A", 22)
        sheet.columns("B:B", 16, style.RIGHT)
        sheet.columns("C:C", 16, style.RIGHT | style.NOTE)
        sheet.columns("D:D", 3)

    def group(self, heading: str, *inputs: Input) -> None:
        sheet = self.sheet
        sheet.heading(heading, None)
        if not self.inputs:  # this lines up with the header of a table beside it
            sheet.row += 1
            sheet.values(f"A{sheet.row}", [[None, "Input", "Value used"]], style.HEADER)
        for each in map(self._typed.apply, inputs):
            sheet.row += 1
            at, look = f"B{sheet.row}", style.INPUT | each.rule.look
            sheet.values(f"A{sheet.row}", each.label)
            if each.rule is LONG_TEXT:  # it takes the place of the value used
                sheet.worksheet.merge_range(f"{at}:C{sheet.row}", "", sheet.book.format(look))
            else:
                self.unshown.add(each.name)
            sheet.book.name(each.name, sheet.values(at, each.value, look))
            tip = {"input_title": each.label, "input_message": shorten(each.tip, 255)}
            sheet.worksheet.data_validation(at, each.rule.check | tip)
            self.inputs[each.name] = each

    def __call__(self, name: str, default: Operand = "") -> Term:
        """An input, or its default if it is blank. Calc would hand a function a blank cell as 0."""
        return fn.IF(self.sheet.book[name].eq(""), default, self.sheet.book[name])

    def asked(self, *options: str) -> dict[str, Term]:
        """The inputs that stand for these options, each blank if its cell is."""
        return {name: self(name_of(name)) for name in options}

    def used(self, name: str, value: Term) -> Term:
        """Show the value that an input comes to, under its name followed by Used."""
        return self.sheet.book.name(f"{name}Used", self._show(name, value))

    def default(self, name: str, value: Operand) -> Term:
        return self.used(name, self(name, value))

    def close(self) -> dict[str, Term]:
        """Fill in the other values used. It returns the inputs that may not be blank, by label."""
        left = [each for name, each in self.inputs.items() if name in self.unshown]
        for each in left:
            self._show(each.name, self(each.name, "needed" if each.blank is None else each.blank))
        return {each.label: self.sheet.book[each.name] for each in left if each.blank is None}

    def _show(self, name: str, value: Term) -> Block:
        rule, row = self.inputs[name].rule, self.sheet.book.names[name].row
        self.unshown.remove(name)
        # Excel stops calculating a formula that is edited in a cell formatted as text.
        look = style.RIGHT | style.NOTE | ({} if rule is TEXT else rule.look)
        return self.sheet.put(f"C{row + 1}", value, look | {"shrink": True})


class Typed:
    """Values to stand in a template's input cells, given as options are: "From age=60; ...".

    Text is held to the cells' own rules. Keywords are left for the functions to check.
    """

    def __init__(self, text: str = "", **values: Cell) -> None:
        named = (entry.partition("=")[0].strip() for entry in text.split(";"))
        typed = read_options([[text]], filter(None, named))
        self._left = {word(name): (name, v) for name, v in typed.items()}
        self._values = {word(name): v for name, v in values.items() if v is not None}
        self._labels: list[str] = []

    def apply(self, each: Input) -> Input:
        """The input with its typed value. It answers to its label, and to what it is called."""
        key = word(each.label)
        self._labels.append(each.label)
        own = [self._left.pop(k)[1] for k in (key, word(each.name)) if k in self._left]
        if each.takes:  # an option that no input has claimed goes to the first that takes it
            taken = [name for name in each.takes if word(name) in self._left]
            own += [f"{name}={self._left.pop(word(name))[1]}" for name in taken]
            return replace(each, value="; ".join(map(str, own)) or None)
        if own[1:]:
            raise MortxlError(f"{each.label} is given twice, once as {word(each.name)}. Keep one.")
        with blame(each.label):
            value = _read(own[0], each.rule) if own else self._values.get(key, each.value)
        return replace(each, value=value)

    def check_all_used(self) -> None:
        for name, _ in self._left.values():
            raise MortxlError(f"There is no input '{name}'. {suggest(name, self._labels)}")


def serial(day: str) -> float:
    """A date such as 2025-12-31, as a cell holds it."""
    try:
        return float((date.fromisoformat(day) - DAY_ZERO).days)
    except ValueError:
        raise MortxlError(f"'{day}' is not a date. Write it as 2025-12-31.") from None


def _read(value: Cell, rule: Rule) -> Cell:
    check = rule.check
    if rule is DATE:
        return serial(str(value))
    if rule.check is TEXT.check:
        return value
    if "source" in check:
        allowed = [choice for choice in check["source"] if word(choice) == word(value)]
    else:
        number = read_value(float, value)
        fits = check["validate"] == "decimal" or number.is_integer()
        allowed = [number] if fits and check["minimum"] <= number <= check["maximum"] else []
    if not allowed:
        raise MortxlError(f"It cannot be '{value}'. {check['error_message']}")
    found: Cell = allowed[0]
    return found

"""A fit as a block of cells, and back. Users store these, so the format is versioned.

Columns A and B hold fields as name and value. Beside them stand groups of labelled columns by
age, year and cohort. Everything is read by label, so a later release can add fields and columns.
Any inner fits follow to the right, each a whole block with its label before its headings.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, cast

import numpy as np

import mortxl.methods  # noqa: F401  # declares each method, by which a fit is read
from mortxl.core.alerts import Alert
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame, check_choice
from mortxl.core.results import Diagnostics, Result, Setting
from mortxl.excel.blocks.formats import checksum, matches, version_of
from mortxl.excel.blocks.report_block import note_rows, setting_rows, stored_notes
from mortxl.excel.layout import beside, finished, headed
from mortxl.models.data.experience import Units
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import by_year
from mortxl.models.fit import Fit, methods
from mortxl.models.model import Link, numbered
from mortxl.models.parameters import Parameters
from mortxl.reading.cells import Cell, CellError, Cells, is_padding
from mortxl.reading.tables.grid import numbers
from mortxl.reading.words.numerals import number

_FORMAT, _VERSION = "mortxl fit", 2
_PARAMETER = re.compile(r"ax|bx\d*|b0x|kt\d*|gc")
# The cells whose weight is not 1 are listed, so that a refit can weigh them again.
_WEIGHTED = ("cell_age", "cell_year", "cell_weight")
# These come last, so that a formula that points at a field of a v1 fit still finds it.
_LAST = ("estimated", "cohort_degree", "cohort_fit", "age_effect", "accept")
# The fields that are neither settings nor statistics: those that every fit has, and the others.
_NEEDED = ("model", "link", "parameters", "fingerprint", "mortxl")
_OTHERS = ("open_age", "alert", "warning", "accept", "vectors", "year_vectors", "inner", "checksum")
# The fields whose digits are no number.
_TEXT = ("model", "age_knots", "year_knots", "warning", "fingerprint", "mortxl", "inner")
_V1_CONSTRAINT = r"sum\([^()]+\) = [01]|estimated terms orthogonal|none"
_WHOLE = "Select the whole block, as in A1#, or fit again."
_EDITED = Alert(
    "edited", "The fit was edited: its parameters no longer give its checksum. Fit again."
)
_REWEIGHTED = "The weights of the years were changed after the fit, whose age terms stay."


def write_fit(fit: Fit) -> Cells:
    groups = list(fit.columns().values())
    total = checksum(_numbers(groups))
    names = [*filter(_PARAMETER.fullmatch, chain(*groups))]
    if fit.parameters.rest is not None:
        # These many columns go last, so that a reviewer meets the method's own vectors first.
        groups[0] = dict(sorted(groups[0].items(), key=lambda each: each[0].startswith("rest_")))
        names.append("rest")
    vectors = [n if v.ndim == 1 else f"{n}({v.shape[1]})" for n, v in fit.by_age.items()]
    further = {"vectors": " ".join(vectors), "year_vectors": " ".join(fit.by_year)}
    further["inner"] = " ".join(fit.inner)
    weighted: list[tuple[str, Cell]] = []
    if fit.cell_weights is not None:
        rows, columns = np.nonzero(fit.cell_weights != 1)
        cells = rows + fit.first_age, columns + fit.first_year, fit.cell_weights[rows, columns]
        groups.append(dict(zip(_WEIGHTED, np.array(cells), strict=True)))
        weighted.append(("weighted_cells", len(rows)))
    settings = {row[0]: row[1] for row in setting_rows(fit)}
    fields: list[Sequence[Cell]] = [
        (f"{_FORMAT} v{_VERSION}", None),
        ("rows", None),
        ("columns", None),
        ("model", fit.model),
        ("link", fit.link),
        ("parameters", " ".join(names)),
        ("open_age", fit.open_age),
        *weighted,
        *((name, value) for name, value in settings.items() if name not in _LAST),
        *fit.statistics.items(),
        *note_rows(fit),
        ("fingerprint", fit.fingerprint),
        ("mortxl", f"v{fit.version}"),
        *((name, settings[name]) for name in _LAST if name in settings),
        *((name, listed) for name, listed in further.items() if listed),
        ("checksum", total),
    ]
    parts = [finished([*map(list, zip(*fields, strict=True))]), *map(headed, groups)]
    for label, each in fit.inner.items():
        # The outer fit holds the notes of them all.
        inner = zip(*write_fit(Diagnostics().put_on(each)), strict=True)
        parts.append([[name and f"{label}: {name}", *rest] for name, *rest in inner])
    block = beside(*parts)
    # An array formula of v1's size cuts off a checksum in the last row, and must still be read.
    spare = block[-1][0] == "checksum" and all(cell == "" for cell in block[-1][2:])
    block[1][1], block[2][1] = float(len(block) - spare), float(len(block[0]))
    return block


def is_fit(cells: Cells) -> bool:
    return str(cells[0][0]).startswith(_FORMAT)


def read_fit(cells: Cells) -> Fit:
    version = version_of(cells, _FORMAT, _VERSION)
    named = (row for row in cells[1:] if len(row) > 1 and not is_padding(row[0]))
    pairs = [(str(row[0]).strip(), row[1]) for row in named]
    fields = {name: cell if name in _TEXT and cell != "" else _typed(cell) for name, cell in pairs}
    _check_fields(fields, cells)
    columns = _Columns(cells, fields)
    ages, years = columns.ages, columns.years
    cell_weights = columns.cell_weights(fields.pop("weighted_cells", None))
    settings, statistics = _settings_and_statistics(fields)
    if version == 1:
        settings |= _structure_from_prose(str(settings.get("constraints")))
    parameters, by_age, yearly, inner = (
        str(fields.get(name) or "") for name in ("parameters", "vectors", "year_vectors", "inner")
    )
    fit = Fit(
        model=str(fields["model"]),
        link=cast(Link, fields["link"]),
        first_age=ages[0],
        first_year=years[0],
        open_age=bool(fields.get("open_age")),
        inner={label: columns.inner(label) for label in inner.split()},
        parameters=columns.parameters(parameters.split()),
        observed=columns.read("observed", ages, gaps=True),
        year_weights=columns.year_weights(),
        settings=settings,
        statistics=statistics,
        fingerprint=str(fields["fingerprint"]),
        version=str(fields["mortxl"]).removeprefix("v"),
        cell_weights=cell_weights,
        observed_before={
            year: columns.read(f"observed_{year}", ages, gaps=True)
            for year in years
            if f"observed_{year}" in columns.position
        },
        by_age={  # name(3) stands for the columns name_1 to name_3
            name: columns.grid(name, range(1, int(n) + 1)) if n else columns.read(name, ages)
            for name, n in re.findall(r"(\w+)(?:\(([1-9]\d*)\))?", by_age)
        },
        by_year={name: columns.read(name, years, gaps=True) for name in yearly.split()},
    )
    return _checked(fit, stored_notes(pairs), fields.get("checksum"))


def _typed(cell: Cell) -> Any:
    """A cell as it was before a text file or a text format made text of it."""
    if not isinstance(cell, str):
        return cell
    plain = cell.strip()
    if re.search(r"\d", plain) and (value := number(plain.replace(",", "."))) is not None:
        return value
    return {"true": True, "false": False, "": None}.get(plain.lower(), plain)


def _check_fields(fields: dict[str, Cell], cells: Cells) -> None:
    """It takes out the two that give the block's size."""
    for name, value in fields.items():
        if isinstance(value, CellError):
            raise MortxlError(f"The field {name} holds {value}. {_WHOLE}")
    height, width = (number(fields.pop(name, None)) or np.nan for name in ("rows", "columns"))
    if not (len(cells) >= height and len(cells[0]) >= width):
        raise MortxlError(f"The fit block is cut short. {_WHOLE}")
    for name in (*_NEEDED, "converged"):
        if fields.get(name) is None:
            raise MortxlError(f"The fit block has lost its field {name}. {_WHOLE}")
    check_choice("link", fields["link"], Link)
    if isinstance(fields.get("open_age"), str):
        raise MortxlError(f"The field open_age is '{fields['open_age']}'. Type TRUE or FALSE.")


def _settings_and_statistics(fields: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A label that is no setting of the data or of the method is a statistic.

    A method that names its model has settings of its own, which may be another's statistics.
    """
    labels = {"method", "constraints", *vars(Window()), *vars(Units())}
    for label, method in methods().items():
        if label == fields["model"] or not label.isupper():
            labels.update(method.own_settings)
    taken = {*labels, *_NEEDED, *_OTHERS}
    settings = {name: value for name, value in fields.items() if name in labels}
    return settings, {name: value for name, value in fields.items() if name not in taken}


def _structure_from_prose(constraints: str) -> dict[str, Setting]:
    """The fields that v2 added, from v1's words. None if those are not as v1 wrote them."""
    parts = constraints.removesuffix(" before the adjustment").split("; ")
    if not all(re.fullmatch(_V1_CONSTRAINT, part) for part in parts):
        return {}
    estimated = re.findall(r"\((bx\d*)", constraints)
    structure: dict[str, Setting] = {"estimated": " ".join(estimated) or "none"}
    if on_cohorts := sum("gc)" in part for part in parts):
        structure["cohort_degree"] = on_cohorts - 1
    return structure


def _checked(fit: Fit, notes: Diagnostics, stored: Cell) -> Fit:
    """With its notes, and an alert if it was edited. Only the column of weights may be changed."""
    edited = any(_EDITED in each.alerts for each in fit.inner.values())
    if stored is not None and not matches(stored, _numbers(fit.columns().values())):
        pairs = re.findall(r"(\d{4}):(\d+\.?\d*)", str(fit.settings.get("year_weights")))
        years = np.arange(fit.first_year, fit.last_year + 1)
        made = replace(fit, year_weights=by_year({int(y): float(w) for y, w in pairs}, years))
        if matches(stored, _numbers(made.columns().values())):
            notes.take(Result(warnings=(_REWEIGHTED,)))
        else:
            edited = True
    if edited and "edited" not in notes.accepted:
        notes.take(Result(alerts=(_EDITED,)))
    return notes.put_on(fit)


def _numbers(groups: Iterable[dict[str, Floats]]) -> Floats:
    return np.concatenate([each for group in groups for each in group.values()])


class _Columns:
    """Reads all that stands to the right of a fit's fields."""

    def __init__(self, cells: Cells, fields: dict[str, Cell]) -> None:
        self.header, *self.rows = cells
        self.position = {cell: i for i, cell in enumerate(self.header) if i > 1}
        self.ages, self.years = (self._labels(axis, fields) for axis in ("age", "year"))

    def _labels(self, axis: str, fields: dict[str, Cell]) -> range:
        first, last = (number(fields.get(f"{end}_{axis}")) or 0.0 for end in ("from", "to"))
        if 0 < last - first + 1 <= len(self.rows):
            labels = range(int(first), int(last) + 1)
            if (self.read(axis, labels) == labels).all():
                return labels
        raise MortxlError(f"The column {axis} does not run from from_{axis} to to_{axis}. {_WHOLE}")

    def read(self, name: str, labels: range, gaps: bool = False) -> Floats:
        if name not in self.position or len(labels) > len(self.rows):
            raise MortxlError(f"The fit block has lost its column {name}. {_WHOLE}")
        place = self.position[name]
        cells = [row[place] for row in self.rows[: len(labels)]]
        if str in set(map(type, cells)):
            cells = [_typed(cell) for cell in cells]
        values: Floats = numbers([cells], lambda _, i: f"{labels[i]} in the column {name}")[0]
        if not gaps and np.isnan(values).any():
            label = labels[np.isnan(values).argmax()]
            raise MortxlError(f"The fit block has no {name} for {label}. {_WHOLE}")
        return values

    def grid(self, name: str, across: range, gaps: bool = False) -> Floats:
        return np.column_stack([self.read(f"{name}_{each}", self.ages, gaps) for each in across])

    def parameters(self, names: list[str]) -> Parameters:
        """The field `parameters` lists them, so a lost column cannot pass for a simpler model."""
        ages, years = self.ages, self.years
        count = max(1, sum(name.startswith("kt") for name in names))
        bx = np.column_stack([self.read(name, ages) for name in numbered("bx", count)])
        kt = np.array([self.read(name, years) for name in numbered("kt", count)])
        ax = self.read("ax", ages) if "ax" in names else None
        rest = self.grid("rest", years, gaps=True) if "rest" in names else None
        if "gc" not in names:
            return Parameters(ax, bx, kt, rest=rest)
        gc = self.read("gc", range(years[0] - ages[-1], years[-1] - ages[0] + 1), gaps=True)
        return Parameters(ax, bx, kt, self.read("b0x", ages), gc, rest=rest)

    def year_weights(self) -> Floats:
        weights = self.read("weight", self.years)
        if (wrong := (weights < 0) | (weights > 1)).any():
            year = self.years[wrong.argmax()]
            raise MortxlError(f"The fit's weight for {year} must be from 0 to 1. Correct it.")
        return weights

    def cell_weights(self, field: Cell) -> Floats | None:
        if field is None:
            return None
        if (count := number(field)) is None or not count >= 0:
            raise MortxlError(f"The field weighted_cells is not a count. {_WHOLE}")
        weights = np.ones((len(self.ages), len(self.years)))
        if listed := range(1, int(min(count, weights.size)) + 1):
            age, year, weight = (self.read(name, listed) for name in _WEIGHTED)
            if not (np.isin(age, self.ages) & np.isin(year, self.years) & (weight >= 0)).all():
                raise MortxlError(
                    f"A weighted cell is outside the fit, or its weight is negative. {_WHOLE}"
                )
            weights[age.astype(int) - self.ages[0], year.astype(int) - self.years[0]] = weight
        return weights

    def inner(self, label: str) -> Fit:
        prefix = f"{label}: "
        own = [i for heading, i in self.position.items() if str(heading).startswith(prefix)]
        with blame(label):
            if not own:
                raise MortxlError(f"The fit block has lost its part {label}. {_WHOLE}")
            span = slice(min(own), max(own) + 1)
            header = [str(cell or "").removeprefix(prefix) for cell in self.header[span]]
            return read_fit([[*header], *(row[span] for row in self.rows)])

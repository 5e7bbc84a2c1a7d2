"""A fit as a block of cells, and back. Users store these, so the format is versioned.

Columns A and B hold fields as name and value. Beside them stand groups of labelled columns by
age, year and cohort. Everything is read by label, so a later release can add fields and columns.
Any inner fits follow to the right, each a whole block with its label before its headings.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from math import isfinite
from typing import Any, cast

import numpy as np

import mortxl.methods  # noqa: F401  # declares each method, by which a fit is read
from mortxl.core.alerts import Alert
from mortxl.core.arrays import Floats
from mortxl.core.errors import MortxlError, blame, check_choice
from mortxl.core.results import Diagnostics, Result, Setting
from mortxl.excel.blocks.checksum import checksum, matches
from mortxl.excel.blocks.fit_columns import WHOLE, FitColumns, typed, under
from mortxl.excel.blocks.fit_v1 import structure_from_prose
from mortxl.excel.blocks.note_fields import accepted_in, note_rows, notes_of, setting_rows
from mortxl.excel.layout import finished
from mortxl.models.data.experience import Units
from mortxl.models.data.window import Window
from mortxl.models.data.year_weights import by_year
from mortxl.models.fit import Fit, methods
from mortxl.models.model import Link, numbered
from mortxl.models.parameters import Parameters
from mortxl.reading.cells import Cell, CellError, Cells, is_padding
from mortxl.reading.words.numerals import number

_FORMAT, _VERSION = "mortxl fit", 2
_PARAMETER = re.compile(r"ax|bx\d*|b0x|kt\d*|gc")
# The cells whose weight is not 1 are listed, so that a refit can weigh them again.
_WEIGHTED = ("cell_age", "cell_year", "cell_weight")
# These come last, so that a formula that points at a field of a v1 fit still finds it.
_LAST = ("estimated", "cohort_degree", "cohort_fit", "age_effect", "accept")
# The fields that are neither settings nor statistics, and those whose digits are no number.
_OWN = (
    "model",
    "link",
    "parameters",
    "open_age",
    "alert",
    "warning",
    "accept",
    "fingerprint",
    "mortxl",
    "vectors",
    "year_vectors",
    "inner",
    "checksum",
)
_TEXT = ("model", "age_knots", "year_knots", "warning", "fingerprint", "mortxl", "inner")
_EDITED = Alert(
    "edited", "The fit was edited: its parameters no longer give its checksum. Fit again."
)
_REWEIGHTED = "The weights of the years were changed after the fit, whose age terms stay."


def write_fit(fit: Fit) -> Cells:
    """The cells are already `finished`."""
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
    block_columns = finished([*map(list, zip(*fields, strict=True))])
    for group in groups:
        block_columns += [], *[[name, *_cells(values)] for name, values in group.items()]
    for label, each in fit.inner.items():
        # The outer fit holds the notes of them all.
        inner = under(label, write_fit(each.replaced(alerts=(), warnings=(), accepted=())))
        block_columns += [], *map(list, zip(*inner, strict=True))
    block: Cells = [*map(list, zip_longest(*block_columns, fillvalue=""))]
    # An array formula of v1's size cuts off a checksum in the last row, and must still be read.
    spare = block[-1][0] == "checksum" and all(cell == "" for cell in block[-1][2:])
    block[1][1], block[2][1] = float(len(block) - spare), float(len(block[0]))
    return block


def _cells(values: Floats) -> list[Cell]:
    listed: list[Any] = values.tolist()
    return listed if isfinite(sum(listed)) else finished([listed])[0]


def is_fit(cells: Cells) -> bool:
    return str(cells[0][0]).startswith(_FORMAT)


def read_fit(cells: Cells) -> Fit:
    version = _version(cells)
    pairs = [
        (str(row[0]).strip(), row[1])
        for row in cells[1:]
        if len(row) > 1 and not is_padding(row[0])
    ]
    fields = {
        name: value if name in _TEXT and value != "" else typed(value) for name, value in pairs
    }
    for name, value in fields.items():
        if isinstance(value, CellError):
            raise MortxlError(f"The field {name} holds {value}. {WHOLE}")
    extent = [number(fields.pop(name, None)) or np.nan for name in ("rows", "columns")]
    if not (len(cells) >= extent[0] and len(cells[0]) >= extent[1]):
        raise MortxlError(f"The fit block is cut short. {WHOLE}")
    for name in ("model", "link", "parameters", "converged", "fingerprint", "mortxl"):
        if fields.get(name) is None:
            raise MortxlError(f"The fit block has lost its field {name}. {WHOLE}")
    check_choice("link", fields["link"], Link)
    columns = FitColumns(cells)
    ages, years = (columns.labels(axis, fields) for axis in ("age", "year"))
    cell_weights = _cell_weights(columns, fields.pop("weighted_cells", None), ages, years)
    settings, statistics = _settings_and_statistics(fields)
    if version == 1:
        settings |= structure_from_prose(settings.get("constraints"))
    if isinstance(fields.get("open_age"), str):
        raise MortxlError(f"The field open_age is '{fields['open_age']}'. Type TRUE or FALSE.")
    notes = notes_of([[name, value] for name, value in pairs])
    inner = {}
    for label in str(fields.get("inner") or "").split():
        with blame(label):
            inner[label] = read_fit(columns.inner(label))
    fit = Fit(
        model=str(fields["model"]),
        link=cast(Link, fields["link"]),
        first_age=ages[0],
        first_year=years[0],
        open_age=bool(fields.get("open_age")),
        parameters=_parameters(columns, str(fields["parameters"]).split(), ages, years),
        observed=columns.read("observed", ages, may_be_missing=True),
        year_weights=_year_weights(columns, years),
        settings=settings,
        statistics=statistics,
        alerts=notes.alerts,
        warnings=notes.warnings,
        accepted=accepted_in(fields),
        fingerprint=str(fields["fingerprint"]),
        version=str(fields["mortxl"]).removeprefix("v"),
        cell_weights=cell_weights,
        observed_before={
            year: columns.read(f"observed_{year}", ages, may_be_missing=True)
            for year in years
            if f"observed_{year}" in columns.position
        },
        by_age=_vectors(columns, str(fields.get("vectors") or ""), ages),
        by_year={
            name: columns.read(name, years, may_be_missing=True)
            for name in str(fields.get("year_vectors") or "").split()
        },
        inner=inner,
    )
    return _checked(fit, fields.get("checksum"))


def _checked(fit: Fit, stored: Cell) -> Fit:
    """With an alert if it was edited. The column of weights alone is there to be changed."""
    notes = Diagnostics(fit)
    edited = any(_EDITED in each.alerts for each in fit.inner.values())
    if stored is not None and not matches(stored, _numbers(fit.columns().values())):
        pairs = re.findall(r"(\d{4}):(\d+\.?\d*)", str(fit.settings.get("year_weights")))
        years = np.arange(fit.first_year, fit.last_year + 1)
        made = replace(fit, year_weights=by_year({int(y): float(w) for y, w in pairs}, years))
        if matches(stored, _numbers(made.columns().values())):
            notes.take(Result(warnings=(_REWEIGHTED,)))
        else:
            edited = True
    if edited and "edited" not in fit.accepted:
        notes.take(Result(alerts=(_EDITED,)))
    return notes.put_on(fit)


def _numbers(groups: Iterable[dict[str, Floats]]) -> Floats:
    return np.concatenate([each for group in groups for each in group.values()])


def _vectors(columns: FitColumns, listed: str, ages: range) -> dict[str, Floats]:
    """name(3) stands for the columns name_1 to name_3."""
    return {
        name: columns.grid(name, ages, range(1, int(count) + 1))
        if count
        else columns.read(name, ages)
        for name, count in re.findall(r"(\w+)(?:\(([1-9]\d*)\))?", listed)
    }


def _version(cells: Cells) -> int:
    found = re.fullmatch(rf"{_FORMAT} v(\d+)", str(cells[0][0]))
    if not found:
        raise MortxlError("This is not a fit. Select the whole block that LC_FIT or CBD_FIT gives.")
    if int(found[1]) > _VERSION:
        raise MortxlError(f"This fit has the newer format v{found[1]}. Upgrade mortxl to read it.")
    return int(found[1])


def _settings_and_statistics(
    fields: dict[str, Cell],
) -> tuple[dict[str, Setting], dict[str, float]]:
    """A label that is no setting of the data or of the method is a statistic.

    A method that names its model has settings of its own, which may be another's statistics.
    """
    labels = {"method", "constraints", *vars(Window()), *vars(Units())}
    for label, method in methods().items():
        if label == fields["model"] or not label.isupper():
            labels.update(method.own_settings)
    settings = {name: value for name, value in fields.items() if name in labels}
    statistics = {name: value for name, value in fields.items() if name not in (*labels, *_OWN)}
    return cast(dict[str, Setting], settings), cast(dict[str, float], statistics)


def _year_weights(columns: FitColumns, years: range) -> Floats:
    weights = columns.read("weight", years)
    if (wrong := (weights < 0) | (weights > 1)).any():
        year = years[wrong.argmax()]
        raise MortxlError(f"The fit's weight for {year} must be from 0 to 1. Correct it.")
    return weights


def _cell_weights(columns: FitColumns, field: Cell, ages: range, years: range) -> Floats | None:
    if field is None:
        return None
    if (count := number(field)) is None or not count >= 0:
        raise MortxlError(f"The field weighted_cells is not a count. {WHOLE}")
    weights = np.ones((len(ages), len(years)))
    listed = range(1, int(min(count, weights.size)) + 1)
    if listed:
        age, year, weight = (columns.read(name, listed) for name in _WEIGHTED)
        if not (np.isin(age, ages) & np.isin(year, years) & (weight >= 0)).all():
            raise MortxlError(
                f"A weighted cell is outside the fit, or its weight is negative. {WHOLE}"
            )
        weights[age.astype(int) - ages[0], year.astype(int) - years[0]] = weight
    return weights


def _parameters(columns: FitColumns, names: list[str], ages: range, years: range) -> Parameters:
    """The field `parameters` lists the columns, so a lost one cannot pass for a simpler model."""
    count = max(1, sum(name.startswith("kt") for name in names))
    bx = np.column_stack([columns.read(name, ages) for name in numbered("bx", count)])
    kt = np.array([columns.read(name, years) for name in numbered("kt", count)])
    ax = columns.read("ax", ages) if "ax" in names else None
    rest = columns.grid("rest", ages, years, may_be_missing=True) if "rest" in names else None
    if "gc" not in names:
        return Parameters(ax, bx, kt, rest=rest)
    cohorts = range(years[0] - ages[-1], years[-1] - ages[0] + 1)
    gc = columns.read("gc", cohorts, may_be_missing=True)
    return Parameters(ax, bx, kt, columns.read("b0x", ages), gc, rest=rest)

"""The blocks that users store, as cells and back: a basis, rates by role and a SCHEME_FIT.

Each is made of `Sections`. A fit has its own layout, in fit_block.py.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, get_type_hints

import numpy as np

from mortxl.core.errors import MortxlError, blame
from mortxl.core.report import Report
from mortxl.core.results import Diagnostics, Result, alert, collecting, note
from mortxl.core.text import fold, is_blank
from mortxl.excel.blocks.fit_block import is_fit, read_fit, write_fit
from mortxl.excel.blocks.formats import checksum, matches
from mortxl.excel.blocks.rates_block import write_curve, write_rates
from mortxl.excel.blocks.report_block import write_report
from mortxl.excel.blocks.sections import Sections, read_fields, read_sections
from mortxl.excel.layout import as_typed, beside, headed
from mortxl.forecast.projection import Projection
from mortxl.models.fit import Fit
from mortxl.models.scheme_fit import SchemeFit
from mortxl.pensions.assumptions import Basis, Levels, RatesByRole
from mortxl.pensions.cohort_rates import ROLES
from mortxl.pensions.indexation import Indexation, Inflation
from mortxl.pensions.terms import Payout, PensionIncreases, Rules
from mortxl.rates.closure import Closure
from mortxl.rates.curve import Curve
from mortxl.rates.kinds import Conversion
from mortxl.rates.life_tables import describe_closure
from mortxl.rates.mortality import RateOptions
from mortxl.rates.rating import LEVEL, SEXES, Rating
from mortxl.reading.cells import Cell, Cells, refuse_error
from mortxl.reading.people.benefit_rules import read_benefits, read_decrements
from mortxl.reading.people.notation import read_factors
from mortxl.reading.tables.grid import block_from_grid
from mortxl.reading.values import read_interest, read_value
from mortxl.reading.words.dates import read_date
from mortxl.reading.words.numerals import number
from mortxl.risk.fitted_rates import FittedRates, RateSource, forecasts_in, projected
from mortxl.valuation.interest import Interest

BASIS, _RATES, _SCHEME_FIT = "mortxl basis", "mortxl pension rates", "mortxl scheme fit"
_NEWEST = {BASIS: 2, _RATES: 2, _SCHEME_FIT: 1}  # the version of each format
_GROUPS = {"rules": Rules, "increases": PensionIncreases, "payout": Payout, "levels": Levels}
# These fields of a basis change no figure.
_LABELS = ("fingerprint", "date_system", "male_name", "female_name")
_INDEX, _PAST = "inflation_of_", "past_inflation_"
_SINCE_V2 = ("increase_date", "salary_growth")
_EDITED = "The basis was edited: its fingerprint was {}, and is now {}. Make it again."
_BY_ROLE = (*ROLES, "decrements", "rating")
_EFFECTS = ("factor", "level", "effect", "covariance")
_STATISTICS = ("deaths", "exposure", "cells", "parameters", "loglik", "aic", "deviance")
# A sheet may turn the text of these dates into numbers, so the checksum leaves them out.
_DATES = ("from_date", "to_date")


def stored_in(cells: Cells) -> Result | None:
    """The fit, basis or other result that these cells store, as their first one says."""
    kind = str(cells[0][0]).partition(" v")[0]
    if kind == _RATES:
        return _read_roles(cells)
    if kind not in (BASIS, _SCHEME_FIT):
        return read_fit(cells) if is_fit(cells) else None
    held = read_sections(cells, kind, _NEWEST[kind])
    with collecting() as notes:
        note(held)
        result = _basis(held) if kind == BASIS else _scheme_fit(held)
        notes.accept(held.accepted)
    return notes.put_on(result)


def write_basis(basis: Basis) -> Cells:
    fields: dict[str, Cell] = {"fingerprint": None, "valuation_date": str(basis.valuation_date)}
    fields |= {name: basis.settings.get(name) for name in _LABELS[1:]}
    held = Sections(BASIS, basis.version, fields)

    def add(label: str, rates: Interest, description: str = "Yearly effective spot rates") -> None:
        if isinstance(rates, Curve):
            held.add(label, description, write_curve(rates))
        else:
            fields[label] = rates

    if parts := [vars(part) for part in basis.benefits]:
        rows: Cells = [[*parts[0]], *([*map(_cell, part.values())] for part in parts)]
        held.add("benefits", "A blank is the member's own, or else the field above", rows)
    add("interest", basis.interest)
    if inflation := basis.inflation:
        if isinstance(inflation.rates, Mapping):
            for index, rates in inflation.rates.items():
                add(_INDEX + index, rates)
        else:
            add("inflation", inflation.rates)
        for index, curve in inflation.past.items():
            add(_PAST + index, curve, "Average yearly rates over so many past years")
        fields["inflation_volatility"] = inflation.volatility
    groups = [*(getattr(basis, name) for name in _GROUPS), basis.closure]
    for group in filter(None, [*groups, *(each.projection for each in forecasts_in(basis)[:1])]):
        fields |= {name: _cell(value) for name, value in vars(group).items()}
    fields["conversion"] = basis.conversion
    for sex, by_role in zip(SEXES, basis.by_sex, strict=True):
        _add_roles(held, f"{sex}_", by_role, basis)
    fields["fingerprint"] = held.fingerprint(_LABELS)
    return held.cells(basis, checksum(held.numbers(_LABELS)))


def _cell(value: Any) -> Cell:
    if isinstance(value, Indexation):
        return str(value)
    return as_typed(value) if isinstance(value, Mapping | tuple) else value


def _basis(held: Sections) -> Basis:
    fields = held.fields
    needed = ["valuation_date", "interest", "conversion"]
    needed += [name for kind in _GROUPS.values() for name in vars(kind())]
    known = [*needed, *_LABELS, "benefits", "inflation", "inflation_volatility"]
    known += [*vars(Closure()), *vars(Projection())]
    known += [f"{sex}_{role}" for sex in SEXES for role in _BY_ROLE]
    held.refuse_unknown(known + [label for label in fields if label.startswith((_INDEX, _PAST))])
    for label in needed:
        if label not in fields and not (held.version == 1 and label in _SINCE_V2):
            raise MortxlError(f"The basis has lost its field {label}. Make it again.")

    def group(kind: Any) -> Any:
        return kind(**read_fields(get_type_hints(kind), fields))

    system = int(number(fields.get("date_system")) or 1900)
    on = read_date("valuation_date", fields["valuation_date"], system)
    closure = group(Closure) if "closure" in fields else None
    with blame("conversion"):
        conversion = read_value(Conversion, fields["conversion"])
    sexes = _roles(held, "male_"), _roles(held, "female_")
    male, female, _ = projected(*sexes, on, group(Projection), RateOptions(closure, conversion))
    read_parts = partial(read_benefits, date_system=system)
    benefits = held.read("benefits", read_parts) if "benefits" in fields else ()
    if held.version == 1:
        benefits = tuple(replace(part, step_up=True) for part in benefits)
    as_made = replace(held, fields=fields | {"valuation_date": str(on)})
    now, stored = as_made.fingerprint(_LABELS), str(fields.get("fingerprint") or "blank")
    if now != stored and matches(held.checksum, as_made.numbers(_LABELS)):
        now = stored  # its numbers were only rounded
    elif now != stored:
        alert("edited", _EDITED.format(stored, now))
    return Basis(
        male,
        female,
        _interest(held, "interest"),
        closure,
        conversion,
        valuation_date=on,
        inflation=_inflation(held),
        benefits=benefits,
        accepted=held.accepted,
        fingerprint=now,
        version=held.version,
        **{name: group(kind) for name, kind in _GROUPS.items()},
    )


def _interest(held: Sections, label: str) -> Interest:
    with blame(label):
        return read_interest(held.blocks.get(label) or [[held.fields[label]]])


def _inflation(held: Sections) -> Inflation | None:
    def by_index(prefix: str) -> dict[str, Interest]:
        labels = (label for label in held.fields if label.startswith(prefix))
        return {label.removeprefix(prefix): _interest(held, label) for label in labels}

    if not (rates := by_index(_INDEX)) and "inflation" not in held.fields:
        return None
    with blame("inflation_volatility"):
        volatility = read_value(float, held.fields.get("inflation_volatility") or 0.0)
    past = {index: curve for index, curve in by_index(_PAST).items() if isinstance(curve, Curve)}
    return Inflation(rates or _interest(held, "inflation"), volatility, past=past)


def write_roles(rates: RatesByRole[RateSource]) -> Cells:
    # Releases that know version 1 alone can read rates that need nothing newer.
    held = Sections(_RATES, 2 if rates.decrements or rates.rating else 1)
    _add_roles(held, "", rates)
    return held.cells(rates)


def _add_roles(
    held: Sections, prefix: str, rates: RatesByRole[Any], basis: Basis | None = None
) -> None:
    for role, each in rates.given.items():
        # Their notes are the outer block's.
        bare = Diagnostics().put_on(each.forecast.fit if isinstance(each, FittedRates) else each)
        description = f"{bare.title}."
        if basis and role != "before_retirement":
            description += " " + describe_closure(each, basis.closure, basis.conversion)
        rows = write_fit(bare) if isinstance(bare, Fit) else write_rates(replace(bare, settings={}))
        held.add(prefix + role, description, rows)
    if rates.decrements:
        rows = beside(headed(rates.decrements.report().columns))
        held.add(f"{prefix}decrements", "Active members' exits on each birthday", rows)
    if rates.rating:
        held.add(f"{prefix}rating", "Effects from SCHEME_FIT", _write_rating(rates.rating))


def _read_roles(cells: Cells) -> RatesByRole[RateSource]:
    held = read_sections(cells, _RATES, _NEWEST[_RATES])
    note(held)
    held.refuse_unknown(_BY_ROLE)
    return _roles(held, "")


def _roles(held: Sections, prefix: str) -> RatesByRole[RateSource]:
    def rates(cells: Cells) -> RateSource:
        refuse_error(cells)
        found = read_fit(cells) if is_fit(cells) else block_from_grid(cells)
        return Diagnostics(held, found).put_on(found)  # so that no check repeats the block's notes

    readers: dict[str, Any] = {"decrements": read_decrements, "rating": _read_rating}
    given = (name for name in _BY_ROLE if prefix + name in held.fields or name == "retired")
    return RatesByRole(**{n: held.read(prefix + n, readers.get(n, rates)) for n in given})


def _write_rating(rating: Rating) -> Cells:
    """A book's effects and their covariance, as one table."""
    rows: Cells = [["factors", "|".join(map(str, rating.factors)) or None]]
    rows += [["pension_growth", rating.pension_growth], ["priced_at", rating.priced_at]]
    numbers = np.column_stack([rating.effects, rating.covariance]).tolist()
    terms = zip(rating.terms, numbers, strict=True)
    return [*rows, [*_EFFECTS], *([*term, *row] for term, row in terms)]


def _read_rating(cells: Cells) -> Rating:
    def text(cell: Cell) -> str:  # a level such as 1 may come back as a number
        return cell.strip() if isinstance(cell, str) else fold(cell)

    top = next((at for at, row in enumerate(cells) if tuple(row[:4]) == _EFFECTS), len(cells))
    fields, rows = {row[0]: row[1] for row in cells[:top] if row[1:]}, cells[top + 1 :]
    factors = read_factors(text(fields.get("factors")).split("|"))
    terms = tuple((text(row[0]), text(row[1])) for row in rows)
    numbers = [[read_value(float, cell) for cell in row[2:] if not is_blank(cell)] for row in rows]
    if not rows or any(len(row) != len(rows) + 1 for row in numbers):
        raise MortxlError("The table of effects has lost a part. Make the block again.")
    table = np.array(numbers)
    prices = (read_value(float, fields.get(name)) for name in ("pension_growth", "priced_at"))
    rating = Rating(factors, terms, table[:, 0], table[:, 1:], *prices)
    banded = (each for each in factors if each.edges)
    if not rating.of(LEVEL) or any([*rating.of(each.name)] != each.bands for each in banded):
        raise MortxlError("The effects do not match their factors. Make the block again.")
    return rating


def write_scheme_fit(fit: SchemeFit) -> Cells:
    # As words, since Calc would count TRUE among the block's numbers.
    settings = {k: str(v).lower() if isinstance(v, bool) else v for k, v in fit.settings.items()}
    held = Sections(_SCHEME_FIT, 1, {**settings, **fit.statistics})
    effects = write_report(fit.effects)
    held.add("effects", "On the log force of mortality. A base level has 0", effects)
    held.add("ages", "Actual deaths over those that the fit expects", write_report(fit.ages))
    held.add("rating", "What valuations use", _write_rating(fit.rating))
    for label, whose, rates in (("male", "men", fit.male), ("female", "women", fit.female)):
        rows = write_roles(Diagnostics().put_on(rates))
        held.add(f"{label}_rates", f"The reference rates for {whose}", rows)
    return held.cells(fit, checksum(held.numbers(_DATES)))


def _scheme_fit(held: Sections) -> SchemeFit:
    def report(cells: Cells) -> Report:
        columns = {str(heading): rest for heading, *rest in zip(*cells, strict=True)}
        return Report(columns, layout="table")

    fields = {label: value for label, value in held.fields.items() if label not in held.blocks}
    with blame("SCHEME_FIT"):
        fit = SchemeFit(
            held.read("male_rates", _read_roles),
            held.read("female_rates", _read_roles),
            held.read("rating", _read_rating),
            held.read("effects", report),
            held.read("ages", report),
            {name: fields.pop(name, None) for name in _STATISTICS},
            settings=fields,
        )
    if not matches(held.checksum, held.numbers(_DATES)):
        alert("edited", "The SCHEME_FIT block was edited. Make it again.")
    return fit

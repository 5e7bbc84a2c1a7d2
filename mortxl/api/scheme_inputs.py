"""What the scheme functions share: a basis from their arguments, and the members read for it."""

from dataclasses import dataclass
from typing import Any, cast

from mortxl.api.arguments import Date, Rows
from mortxl.api.parameters import grouped, leaves, parameters_of
from mortxl.core.errors import MortxlError, Option
from mortxl.core.groups import changed, refuse_given
from mortxl.forecast.projection import Projection
from mortxl.lives.members import Members
from mortxl.pensions.assumptions import Basis, Levels, RatesByRole
from mortxl.pensions.terms import Payout, PensionIncreases, Rules
from mortxl.rates.mortality import RateOptions
from mortxl.reading.files.sources import Source
from mortxl.reading.people.members import read_members
from mortxl.reading.people.notation import Notation
from mortxl.reading.values import read_value
from mortxl.reading.words.dates import read_date
from mortxl.risk.fitted_rates import SexSource, projected
from mortxl.valuation.interest import Interest


@dataclass(frozen=True)
class Reading:
    """How a member file is read."""

    notation: Notation = Notation()
    date_system: int = 1900

    def members(self, source: Members | Rows, basis: Basis, **more: Any) -> Members:
        """Read on the basis's date, with the columns that it names. `more` is for the reader."""
        if isinstance(source, Members):
            refuse_given("is for reading, and these members are read", self.notation)
            return source
        return read_members(
            *(cast(Source, source), basis.valuation_date, self.notation, self.date_system),
            parts=basis.columns,
            dates=basis.dates,
            dated_parts=[part.column for part in basis.benefits if part.as_at],
            factors=basis.factor_columns,
            **more,
        )


@dataclass(frozen=True)
class Assumptions:
    """The options that make a basis. A group is None if none of its options is given."""

    rules: Rules | None = None
    increases: PensionIncreases | None = None
    payout: Payout | None = None
    levels: Levels | None = None
    rate_options: RateOptions | None = None

    def basis(
        self,
        male_rates: SexSource | Basis,
        female_rates: SexSource | None,
        interest: Interest | None,
        valuation_date: Date | None,
        reading: Reading,
        projection: Projection | None = None,
    ) -> Basis:
        """The basis that was given, or one made of the arguments."""
        rest = {
            "female_rates": female_rates,
            "interest": interest,
            "valuation_date": valuation_date,
        }
        if isinstance(male_rates, Basis):
            refuse_beside_basis(*vars(self).values(), projection, **rest)
            return male_rates
        if female_rates is None or interest is None or valuation_date is None:
            name = next(name for name, value in rest.items() if value is None)
            raise MortxlError(
                Option(name), " is blank. Give it, or a PENSION_BASIS as the second argument."
            )
        order, options = reading.notation.date_order, self.rate_options or RateOptions()
        on = read_date(Option("valuation_date"), valuation_date, reading.date_system, order)
        sexes = male_rates, female_rates
        options, projection = as_fitted(options, projection or Projection(), *sexes)
        male, female, conversion = projected(*sexes, on, projection, options)
        return Basis(
            *(male, female, interest, options.closure, conversion),
            valuation_date=on,
            rules=self.rules or Rules(),
            increases=self.increases or PensionIncreases(),
            payout=self.payout or Payout(),
            levels=self.levels or Levels(),
        )


def options_given(options: RateOptions, projection: Projection) -> dict[str, Any]:
    """The options by name. A closure is asked for by any of its own, so they all count."""
    closure = vars(options.closure) if options.closure else {}
    return closure | dict(changed(options)) | dict(changed(projection))


def as_fitted(
    options: RateOptions, projection: Projection, *sexes: SexSource
) -> tuple[RateOptions, Projection]:
    """The options, with any that are blank as a SCHEME_FIT among the rates was given them."""
    stored = [each.settings if isinstance(each, RatesByRole) else {} for each in sexes]
    if not any(stored):
        return options, projection
    groups = [*parameters_of(options_given, {})]
    his, hers = (
        {e.name: read_value(e.kind, own[e.name]) for e in leaves(groups) if e.name in own}
        | options_given(options, projection)
        for own in stored
    )
    if differing := [name for name in his | hers if his.get(name) != hers.get(name)]:
        raise MortxlError(
            f"Only one sex's rates were fitted with this {differing[0]}, but it would serve both. "
            "Give that option here too, or fit both sexes with it."
        )
    built = grouped(groups, his)
    return built["options"], built["projection"]


def refuse_beside_basis(*groups: object, **values: object) -> None:
    """Refuse any assumption beside a basis, whose fingerprint would not cover it."""
    given = [name for name, value in values.items() if value is not None]
    given += [", ".join(dict(changed(each)) or vars(each)) for each in groups if each]
    if given:
        raise MortxlError(f"The basis already holds {given[0]}. Give that to PENSION_BASIS alone.")

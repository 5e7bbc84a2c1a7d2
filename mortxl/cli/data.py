"""The flags that choose what is read from files of data."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import typer

from mortxl.api.fit_data import Counted, FitData, read_for_fit
from mortxl.cli.app import flag
from mortxl.models.graduation.ungrouping import ungroup
from mortxl.rates.kinds import Sex
from mortxl.reading.tables.choices import Choices, YearType
from mortxl.reading.words.numerals import DecimalMark

_PEOPLE = {"male": "men", "female": "women", "total": "both sexes"}


@dataclass(frozen=True)
class FileFlags:
    sex: Sex | None = flag("Needed if the data hold several.")
    sheet: str | None = flag("The sheet of a workbook, or the file of a zip or folder.")
    series: str | None = flag("Words from a label that tells tables apart, such as a country.")
    per: int | None = flag("The rates are for this many lives, such as 1000.")
    decimal: DecimalMark | None = flag("The decimal mark, where 1,234 could be either.")
    year_type: YearType | None = flag("What the data's years are, if their labels are unclear.")
    encoding: str | None = flag("That of a text file that is not Unicode, such as cp1250.")

    def choices(self, **others: Any) -> Choices:
        own = {name: value for name, value in vars(self).items() if hasattr(Choices, name)}
        return Choices(**own | others)


@dataclass(frozen=True)
class DataFlags(FileFlags):
    """Those of a command that builds a workbook on deaths and exposure, or on rates."""

    what: Literal["mx", "qx"] | None = flag("Which rates to take from a file of rates.")
    population: Counted | None = flag("When a population given for exposure was counted.")
    ungroup: bool = typer.Option(
        False, "--ungroup", help="Split counts in age groups, as MORT_UNGROUP does."
    )
    year_weights: str | None = flag('Weights of years in the fit, such as "2020:0|2021:0".')
    accept: str | None = flag('Codes of alerts that you have read, such as "code|code".')
    inputs: str = flag(
        'Input cells by their labels, or options: "Closure age=90; index=arima".', ""
    )

    @property
    def all_inputs(self) -> str:
        """With those that have flags of their own."""
        own = {"Year weights": self.year_weights, "Accept": self.accept}
        return "; ".join([self.inputs, *(f"{label}={v}" for label, v in own.items() if v)])

    def read(self, paths: list[Path], sex: Sex | None) -> FitData:
        """Read the data for a fit, and print what reading has changed."""
        exposure, split = paths[1] if paths[1:] else None, ungroup if self.ungroup else None
        found = read_for_fit(paths[0], exposure, self.choices(sex=sex), self.population, split)
        for said in found.notes:
            print(said)
        return found

    def source(self, title: str, paths: list[Path]) -> str:
        """For a workbook's reader: the country, where the files say it, and then their names."""
        files = ", ".join(filter(None, (*(path.resolve().name for path in paths), self.sheet)))
        words = title, self.series, _PEOPLE.get(self.sex or ""), self.ungroup and "ungrouped"
        whose = ", ".join(each for each in words if each)
        return f"{whose} ({files})" if whose else files

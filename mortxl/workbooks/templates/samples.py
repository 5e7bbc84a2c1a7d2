"""What a template is built around, and the examples: US rates, and counts and members simulated."""

from dataclasses import dataclass, field, replace
from typing import Literal, cast

import numpy as np

from mortxl.rates.matrix import Matrix
from mortxl.rates.rating import fading
from mortxl.reading.cells import Cell, Cells
from mortxl.reading.published.catalogue import published_table
from mortxl.workbooks.sheets import Population

SampleSex = Literal["male", "female"]
_AGES, _YEARS = (55, 95), (1968, 2007)
_ADULTS = (16, 100)  # young enough for any member who may be pasted in
_BOTH: tuple[SampleSex, ...] = ("male", "female")
_RATES = "US Social Security rates"
_PEOPLE: dict[tuple[SampleSex, ...], str] = {("male",): " for men", ("female",): " for women"}
VALUATION_DATE, STUDY = "2025-12-31", ("2021-01-01", "2025-12-31")
LAST_VALUATION_DATE, LONG_STUDY = "2024-12-31", ("2010-01-01", "2019-12-31")


@dataclass(frozen=True)
class TemplateData:
    """`populations` holds one, or men's and then women's. `source` is shown on the Summary.

    `pasted` fills a pension template's ranges, such as Members: each has a title and its cells.
    `is_example` concerns the populations, and `example_people` the members and records.
    """

    source: str
    populations: dict[str, Population]
    is_example: bool = False
    pasted: dict[str, tuple[str, Cells]] = field(default_factory=dict)
    example_people: bool = False

    @property
    def only(self) -> Population:
        [population] = self.populations.values()
        return population

    def given(self, name: str) -> tuple[str, Cells | None]:
        return self.pasted.get(name, ("", None))


SOCIAL_SECURITY = "US Social Security Administration death probabilities, 1900-2007"


def social_security_rates(sex: Literal["male", "female"]) -> Matrix:
    """q for ages 0-119, from the Society of Actuaries' tables 1501 and 1502."""
    return cast(Matrix, published_table(1501 if sex == "male" else 1502))


def _qx(sex: SampleSex, ages: tuple[int, int] = _AGES) -> Matrix:
    return social_security_rates(sex).select(ages, _YEARS)


def rates(*sexes: SampleSex, ages: tuple[int, int] = _AGES) -> TemplateData:
    source = f"{_RATES}{_PEOPLE.get(sexes, '')}, as an example"
    populations: dict[str, Population] = {s: Population(_qx(s, ages), sex=s) for s in sexes}
    return TemplateData(source, populations, is_example=True)


def counts(*sexes: SampleSex) -> TemplateData:
    """Poisson deaths among 300,000 lives a year who reach the first age."""
    random = np.random.RandomState(1)  # whose draws no release of NumPy may change
    populations: dict[str, Population] = {}
    for sex in sexes:
        qx = _qx(sex)
        lived = np.round(3e5 * np.cumprod(1 - qx.values, axis=0), -1).astype(float)
        died = random.poisson(np.round(-lived * np.log1p(-qx.values), 1)).astype(float)
        deaths = replace(qx, kind="deaths", values=died)
        populations[sex] = Population(deaths, replace(qx, kind="exposure", values=lived))
    source = f"simulated from {_RATES}{_PEOPLE.get(sexes, '')}"
    return TemplateData(source, populations, is_example=True)


def pension_scheme() -> TemplateData:
    return _with(rates(*_BOTH, ages=_ADULTS), Members=_members(), Records=_records())


def longevity_capital() -> TemplateData:
    return _with(counts(*_BOTH), Members=_members())


def year_end(count: int = 200) -> TemplateData:
    """A year in which some die, retire or join, and pensions rise by a little over the basis."""
    random = np.random.RandomState(4)
    header: list[Cell] = [*["id", "sex", "birth_date", "status"], "Pre 97", "Post 97"]
    header += ["retirement_age", "spouse_fraction", "accrual"]
    old, new = [header], [header]
    for number in range(1, count + 1):
        age, sex = random.triangular(42, 66, 94), "MF"[random.rand() < 0.45]
        pension, early = random.lognormal(8.8, 0.6), min(0.8, max(0, (age - 48) / 45))
        before = "Active" if random.rand() < 0.4 else "Deferred"
        after = "Dependant" if age > 70 and random.rand() < 0.15 else "Pensioner"
        dies, joins = random.rand() < 0.008 * np.exp(0.1 * (age - 65)), random.rand() < 0.02
        for rows, years in ((old, 0), (new, 1)):
            if not (dies if years else joins):
                status = before if age + years < 65 else after
                parts = round(pension * early, 2), round(pension * (1 - early) * 1.032**years, 2)
                life = f"M{number:04}", sex, _day(LAST_VALUATION_DATE, -age), status
                share = None if status == "Dependant" else 0.5
                accrual = round(pension / 25, 2) if status == "Active" else None
                earned = (0.0, years * round(pension / 25, 2) * (before == "Active" and age < 64))
                rows.append([*life, *np.add(parts, earned).round(2).tolist(), 65.0, share, accrual])
    benefits: Cells = [
        ["column", "increase", "revaluation", "accrual"],
        ["Pre 97", "0%", "CPI cap 5%", None],
        ["Post 97", "CPI floor 0% cap 5%", "CPI cap 5%", "100%"],
    ]
    return _with(rates(*_BOTH, ages=_ADULTS), Members=new, OldMembers=old, Benefits=benefits)


def experience_study(count: int = 4000) -> TemplateData:
    """Annuitants whose mortality differs by region and pension, and is light after purchase."""
    random = np.random.RandomState(5)
    female, region = random.rand(count) < 0.45, random.randint(0, 3, count)
    pension, age = random.lognormal(8.9, 0.8, count).round(-1), random.triangular(62, 68, 88, count)
    entry = np.datetime64("2002-01-01") + random.randint(0, 6500, count).astype("m8[D]")
    effect = np.array([0, 0.4, -0.3])[region] + 0.3 - 0.45 * np.digitize(pension, [5000, 15000])
    years = np.arange(18 * 12) / 12
    attained = (age[:, None] + years).astype(np.int64)
    force = np.where(female, 0.0055, 0.008)[:, None] * np.exp(0.1 * (attained - 60))
    force *= np.exp(fading(attained) * effect[:, None] - 0.5 * (years < 2))
    months = (force.cumsum(axis=1) / 12 < random.exponential(size=(count, 1))).sum(axis=1)
    death = entry + ((months + random.rand(count)) * 365.25 / 12).astype("m8[D]")
    alive = death > np.datetime64(LONG_STUDY[1])
    columns = {
        "id": np.char.mod("A%04d", np.arange(1, count + 1)),
        "sex": np.where(female, "F", "M"),
        "birth_date": (entry - (age * 365.25).astype("m8[D]")).astype(str),
        "entry_date": entry.astype(str),
        "pension": pension,
        "Region": np.array(["East", "North", "South"])[region],
        "death_date": np.where(alive, None, death.astype(str)),
    }
    rows = [*zip(*(each.tolist() for each in columns.values()), strict=True)]
    records: Cells = [[*columns], *map(list, rows)]
    members = [row[:-1] for row in records if row[-1] in (None, "death_date")]
    return _with(rates(*_BOTH, ages=(50, 100)), Members=members, Records=records)


def _with(data: TemplateData, **lists: Cells) -> TemplateData:
    pasted = {name: ("simulated", cells) for name, cells in lists.items()}
    return replace(data, pasted=pasted, example_people=True)


def _day(start: str, years: float) -> str:
    return str(np.datetime64(start) + np.timedelta64(round(years * 365.25), "D"))


def _members(count: int = 120) -> Cells:
    random = np.random.RandomState(2)
    header = "id sex birth_date pension retirement_age spouse_fraction guarantee_years"
    rows: Cells = [[*header.split()]]
    for number in range(1, count + 1):
        age, pension = random.triangular(59, 66, 94), round(random.lognormal(9, 0.6), -1)
        sex, spouse = "MF"[random.rand() < 0.45], 0.5 if random.rand() < 0.8 else None
        deferred = (65.0, spouse, 5.0) if age < 65 else (None, spouse, None)
        rows.append([f"M{number:03}", sex, _day(VALUATION_DATE, -age), pension, *deferred])
    return rows


def _records(count: int = 400) -> Cells:
    """Gompertz lifetimes near the example's basis. They are not the members' own."""
    random = np.random.RandomState(3)
    rows: Cells = [["id", "sex", "birth_date", "entry_date", "death_date", "pension"]]
    for number in range(1, count + 1):
        male, age = random.rand() < 0.55, random.triangular(62, 72, 92)
        force = (0.0085 if male else 0.0057) * np.exp(0.1 * (age - 60))
        lifetime = 10 * np.log1p(0.1 * random.exponential() / force)
        died = _day(STUDY[0], lifetime) if lifetime < 4.99 else None
        pension = round(random.lognormal(9, 0.6), -1)
        born = _day(STUDY[0], -age)
        rows.append([f"R{number:03}", "FM"[int(male)], born, STUDY[0], died, pension])
    return rows

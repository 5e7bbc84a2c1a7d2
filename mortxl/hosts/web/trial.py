"""The trial on the front page: fit, forecast and value by any method, and compare with others."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

from mortxl.api.fit_data import Counted, FitData, read_for_fit
from mortxl.core.errors import Message, MortxlError, Option
from mortxl.core.results import collecting
from mortxl.excel.blocks.sections import read_fields
from mortxl.excel.options import read_options
from mortxl.excel.registry import lookup
from mortxl.hosts.ribbon.actions.values_copy import without_formulas
from mortxl.hosts.web.workbook_copies import for_web
from mortxl.models.fit import Fit
from mortxl.models.graduation.ungrouping import ungroup
from mortxl.rates.matrix import Matrix
from mortxl.reading.paths import kinds_in
from mortxl.reading.tables.choices import Choices
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import MODELS, model_book
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates.samples import counts

Settings = dict[str, Any]
_READING = {each.name for each in fields(Choices)} - {"year"}  # which here is the valuation's
# The types of the settings that the trial reads itself. Functions read the others.
_OWN = {each.name: each.hint for each in lookup("MORT_READ").options if each.name in _READING}
_OWN |= dict.fromkeys(("from_age", "to_age", "from_year", "to_year", "year", "max_age"), int)
_OWN |= {"interest": float, "population": Counted, "ungroup": bool}
_YEARS_DRAWN, _PATHS = 30, 2000
_HEADINGS = (
    "Age",
    "Period life expectancy",
    "Cohort life expectancy",
    "Annuity-due, paid yearly",
    "Annuity-due, paid monthly",
)


@dataclass(frozen=True)
class Method:
    """How to fit one population: its model, and any variant of that."""

    title: str
    model: str
    variant: str | None = None

    @property
    def function(self) -> str:
        in_family = self.model in lookup("MORT_FIT").positional[0].choices
        return "MORT_FIT" if in_family else f"{self.model}_FIT"


# Each model of one population, and then Lee-Carter's variants.
METHODS = {name: Method(title, name) for name, (title, _) in MODELS.items()} | {
    "lee_miller": Method("Lee-Miller", "LC", "lee_miller"),
    "bms": Method("Booth-Maindonald-Smith", "LC", "bms"),
    "hyndman_ullah": Method("Hyndman-Ullah", "LC", "hyndman_ullah"),
}


def example() -> dict[str, Any]:
    """The result that the page shows before Python has loaded, for its form as it first stands."""
    return answer("results", [], ["LC", "CBD", "STATE_SPACE", "ENSEMBLE"], {"interest": "3%"})


def answer(wanted: str, names: list[str], models: list[str], form: Settings) -> dict[str, Any]:
    """The results, or a workbook of values or of formulas. The first model is the main one."""
    files, chosen = [*map(Path, names)], [METHODS[name] for name in dict.fromkeys(models)]
    try:
        with collecting(passed_on=False):
            settings = _settings(form, chosen[0])
            ordered = _in_order(files, settings)
            data = _read(ordered, settings) if files else _example_data(settings.get("sex", "male"))
            if wanted == "results":
                return _results(data, chosen, settings) | {"swapped": ordered != files}
            return {"workbook": b64encode(_workbook(wanted, data, chosen[0], settings)).decode()}
    except MortxlError as error:
        return {"problem": _with_fixes(error.message)}


def _with_fixes(text: Message) -> dict[str, Any]:
    """A message, and each option that it proposes as a name and a value."""
    proposed = ((o.name, "true" if o.name == "ungroup" else o.value) for o in text.options)
    taken = _known(METHODS.values()) - {"method"}  # messages name the one that failed, too
    fixes = [
        (name, each)
        for name, value in proposed
        if value is not None and name in taken
        for each in str(value).split("/")
    ]
    return {"text": text, "fixes": [*dict.fromkeys(fixes)]}


def _known(chosen: Iterable[Method]) -> set[str]:
    names = {"MORT_FORECAST", "CLOSURE_NOTE", *(each.function for each in chosen)}
    options = {each.name for name in names for each in lookup(name).options} - {"output"}
    return options | {*_OWN}


def _settings(form: Settings, main: Method) -> Settings:
    """The fields of the form, over which any under `options` prevail."""
    entries = filter(str.strip, form.get("options", "").split(";"))
    typed = ";".join(each if "=" in each else f"{each}=true" for each in entries)
    settings = {name: text for name, text in form.items() if name != "options" and text.strip()}
    settings |= read_options([[typed]], sorted(_known([main])))
    settings |= read_fields(_OWN, settings)
    if "interest" not in settings:
        raise MortxlError("The rate of interest is blank. Give one, such as 3%.")
    return settings


def _example_data(sex: Any) -> FitData:
    if sex not in ("male", "female"):
        raise MortxlError("The example has each sex. Choose ", Option("sex", "male/female"), ".")
    sample = counts(sex)
    return FitData(sample.only.deaths, sample.only.exposure, (), sample.source)


def _read(files: list[Path], settings: Settings) -> FitData:
    choices = Choices(**{name: settings[name] for name in _READING & {*settings}})
    split = ungroup if settings.get("ungroup") else None
    deaths, exposure = files[0], files[1] if files[1:] else None
    found = read_for_fit(deaths, exposure, choices, settings.get("population"), split)
    parts = choices.sheet, choices.series, choices.sex, "ungrouped" if split else ""
    source = ", ".join(filter(None, (found.title, " and ".join(p.name for p in files), *parts)))
    return replace(found, title=source)


def _in_order(files: list[Path], settings: Settings) -> list[Path]:
    """Deaths first, where the files say which is which. Otherwise as the user has placed them."""

    def place(path: Path) -> int:
        part: Settings = {name: settings.get(name) for name in ("sex", "sheet", "series")}
        kinds = set(kinds_in(path, **part))
        return bool(kinds & {"exposure", "population"}) - ("deaths" in kinds)

    return sorted(files, key=place) if files[1:] else files


def _call(name: str, settings: Settings, *arguments: Any, **own: Any) -> Any:
    """A declared function, with those of the settings that it takes. Errors keep their fixes."""
    function = lookup(name)
    options = {each.name: settings.get(each.name) for each in function.options}
    options = {n: function.read_option(n, v) for n, v in (options | own).items() if v is not None}
    values = dict(zip((each.name for each in function.positional), arguments, strict=False))
    with collecting(passed_on=False) as notes:
        result = function.work(function.filled(values, ""), options)
    return function.released(result, notes)


def _projected(data: FitData, method: Method, settings: Settings) -> tuple[Fit, Matrix]:
    if data.exposure is None and method.function != "MORT_FIT":
        raise MortxlError(f"{method.title} needs deaths and exposure, and these are rates alone.")
    model = [method.model] if method.function == "MORT_FIT" else []
    own = settings | {"method": method.variant or settings.get("method")}
    own["sex"] = own.get("sex") if method.model == "LC" else None
    fit = _call(method.function, own, *model, data.deaths, data.exposure)
    start = max(settings.get("year", 0), fit.last_year + 1)
    oldest = max(settings.get("max_age", 0), 130)
    return fit, _call("MORT_FORECAST", settings, fit, start + oldest - _ages(fit)[0])


def _ages(fit: Fit) -> list[int]:
    shown = [age for age in range(60, 90, 5) if fit.first_age <= age <= fit.last_age]
    return shown or [fit.first_age]


def _values(rates: Matrix, age: int, settings: Settings) -> list[float]:
    terms = rates, age, settings["interest"]
    period = _call("PERIOD_QX", settings, rates, settings["year"], from_age=None)
    return [
        _call("LIFE_EXPECTANCY", {"accept": settings.get("accept")}, period, age),
        _call("LIFE_EXPECTANCY", settings, rates, age),
        *(_call("ANNUITY_DUE", settings, *terms, None, None, each) for each in (1, 12)),
    ]


def _results(data: FitData, chosen: list[Method], settings: Settings) -> dict[str, Any]:
    main, *others = chosen
    fit, rates = _projected(data, main, settings)
    settings = {"year": fit.last_year + 1} | settings
    age, last = min(_ages(fit), key=lambda each: abs(each - 65)), fit.last_year + _YEARS_DRAWN
    table = [[each, *_values(rates, each, settings)] for each in _ages(fit)]
    notes = [*data.notes, *fit.warnings, _call("CLOSURE_NOTE", settings, rates)]
    notes += [f"Accepted: {settings['accept']}."] if "accept" in settings else []

    def points(q: Matrix, first: int, last: int) -> list[tuple[int, float]]:
        row = zip(q.years.tolist(), q.values[age - q.first_age].tolist(), strict=True)
        first = max(first, fit.last_year - _YEARS_DRAWN)
        return [(year, round(1000 * v, 3)) for year, v in row if first <= year <= last and v > 0]

    def compared(method: Method, own: Fit, q: Matrix) -> dict[str, Any]:
        return {
            "label": method.title,
            "extent": own.rates().extent,
            "values": _values(q, age, settings)[1:3],
            "line": points(q, fit.first_year if own is fit else own.last_year + 1, last),
        }

    series, problems = [compared(main, fit, rates)], []
    for method in others:
        taken = _known([method])
        notes += [f"{method.title} takes no {name}." for name in settings if name not in taken]
        try:
            series.append(compared(method, *_projected(data, method, settings | {"method": None})))
        except MortxlError as error:
            problems.append(_with_fixes(Message(f"{method.title} is left out. ", error.message)))
    drawing = {"year": None, "what": "qx", "percentiles": (0.05, 0.25, 0.75, 0.95), "paths": _PATHS}
    fan = _call("MORT_FAN", settings, fit, last, age, **drawing)
    bands = zip(fan["year"], *[*fan.columns.values()][-4:], strict=True)
    seen = data.deaths.select((age, age), (fit.first_year, fit.last_year))
    if data.exposure is not None:
        lived = data.exposure.select((age, age), (fit.first_year, fit.last_year))
        seen = _call("MORT_RATES", settings, seen, lived, output="qx", pool_age=None)
    elif seen.kind not in ("qx", "mx"):
        seen = replace(seen, kind=settings["rates"])
    return {
        "data": data.title,
        "valuation": f"on 1 January {settings['year']}, at {settings['interest']:.2%}",
        "age": age,
        "results": [_HEADINGS, *table],
        "series": series,
        "observed": points(seen.as_rates("qx"), fit.first_year, fit.last_year),
        "fan": [[int(year), *(round(1000 * q, 3) for q in band)] for year, *band in bands],
        "problems": problems,
        "notes": [each for each in dict.fromkeys(notes) if each],
    }


def _workbook(wanted: str, data: FitData, method: Method, settings: Settings) -> bytes:
    inputs = [f"{name}={v}" for name, v in settings.items() if name not in (*_OWN, "method")]
    if wanted == "values":
        inputs.append("Whose data=Values only, so changing an input changes nothing")
    values = settings | {"method": method.variant or settings.get("method")}
    typed = Typed("; ".join(inputs), valuation_year=settings.get("year"), **values)
    population = Population(data.deaths, data.exposure, settings.get("sex"))
    book = model_book(method.model, population, data.title, typed)
    return (without_formulas if wanted == "values" else for_web)(book.to_bytes())

"""A template by its name, around the user's data or else its example."""

from collections.abc import Callable

from mortxl.workbooks.book import Book
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import model_book
from mortxl.workbooks.templates import (
    annuity_factors,
    experience_study,
    longevity_capital,
    model_risk,
    pension_scheme,
    samples,
    year_end_summary,
)
from mortxl.workbooks.templates.samples import TemplateData


def _model(model: str) -> Callable[[TemplateData, Typed], Book]:
    return lambda data, typed: model_book(model, data.only, data.source, typed)


_TEMPLATES: dict[str, tuple[Callable[[TemplateData, Typed], Book], Callable[[], TemplateData]]] = {
    "lee_carter": (_model("LC"), lambda: samples.rates("male")),
    "cbd": (_model("CBD"), lambda: samples.rates("male")),
    "model_risk": (model_risk.workbook, lambda: samples.counts("male", "female")),
    "annuity_factors": (annuity_factors.workbook, lambda: samples.rates("male", "female")),
    "pension_scheme": (pension_scheme.workbook, samples.pension_scheme),
    "year_end": (year_end_summary.workbook, samples.year_end),
    "experience_study": (experience_study.workbook, samples.experience_study),
    "longevity_capital": (longevity_capital.workbook, samples.longevity_capital),
}


def example(name: str) -> TemplateData:
    return _TEMPLATES[name][1]()


def build(name: str, data: TemplateData | None = None, inputs: str = "") -> Book:
    """`inputs` fills input cells by their labels, as in "From age=60; Interest=2%"."""
    return _TEMPLATES[name][0](data or example(name), Typed(inputs))

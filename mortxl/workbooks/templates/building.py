"""A template by its name, around the user's data or else its example."""

from importlib import import_module

from mortxl.workbooks.book import Book
from mortxl.workbooks.inputs import Typed
from mortxl.workbooks.one_model import model_book
from mortxl.workbooks.templates import samples
from mortxl.workbooks.templates.samples import TemplateData

# Each other template is built by the module of its name.
_MODELS = {"lee_carter": "LC", "cbd": "CBD"}
_EXAMPLES = {
    **dict.fromkeys(_MODELS, lambda: samples.rates("male")),
    "model_risk": lambda: samples.counts("male", "female"),
    "annuity_factors": lambda: samples.rates("male", "female"),
    "pension_scheme": samples.pension_scheme,
    "year_end": samples.year_end,
    "experience_study": samples.experience_study,
    "longevity_capital": samples.longevity_capital,
}


def example(name: str) -> TemplateData:
    return _EXAMPLES[name]()


def build(name: str, data: TemplateData | None = None, inputs: str = "") -> Book:
    """`inputs` fills input cells by their labels, as in "From age=60; Interest=2%"."""
    data, typed = data or example(name), Typed(inputs)
    if name in _MODELS:
        return model_book(_MODELS[name], data.only, data.source, typed)
    book: Book = import_module(f"{__package__}.{name}").workbook(data, typed)
    return book

"""Reading a template's file, and building one around real data."""

from datetime import datetime
from functools import cache
from io import BytesIO

import openpyxl
from openpyxl.utils.datetime import to_excel

import mortxl
from mortxl.workbooks.sheets import Population
from mortxl.workbooks.templates import samples
from mortxl.workbooks.templates.building import build, example
from mortxl.workbooks.templates.samples import TemplateData
from tests.support import hmd_files

GOGOLA = "From age=60; To age=90; From year=1960; To year=2000"


def stored(content):
    """Each sheet's cached values from A1, by its name."""

    def value(cell):
        cell = to_excel(cell) if isinstance(cell, datetime) else cell
        return "" if cell is None else float(cell) if type(cell) is int else cell

    book = openpyxl.load_workbook(BytesIO(content), data_only=True)
    return {sheet.title: [[*map(value, row)] for row in sheet.values] for sheet in book}


def input_cells(sheet):
    """The addresses of an openpyxl sheet's validated cells."""
    areas = (area for rule in sheet.data_validations.dataValidation for area in rule.sqref)
    return {sheet.cell(*at).coordinate for area in areas for at in area.cells}


_OWN = {
    "longevity_capital": "Valuation date=2024-12-31; Interest=3%; From age=50; Paths=400; "
    "Refits=200",
    "pension_scheme": "Valuation date=2025-12-31; Interest=3%; Improvement=1%; "
    "Study from=2021-01-01; Study to=2025-12-31",
    "experience_study": "Valuation date=2019-12-31; Interest=3%; Improvement=1%; "
    "Study from=2010-01-01; Study to=2019-12-31; Chosen factors=Region",
    "year_end": "Valuation date=2025-12-31; Discount rate=5%; Old discount rate=4%; Inflation=2%; "
    "Old inflation=3%; Inflation volatility=1%; Improvement=1%",
}


@cache
def czech(name):
    """The file and its named blocks, with other ages, years and members than the example."""
    given, populations = example(name), {}
    for sex in given.populations:
        ages = (20, 98) if given.pasted else (50, 92)
        counts = [
            mortxl.read(path, sex=sex).select(ages, (1960, 2004)) for path in hmd_files("czechia")
        ]
        populations[sex] = Population(*counts)
        if name == "cbd":
            populations[sex] = Population(mortxl.crude_rates(*counts))
    pasted = dict(given.pasted)
    if name == "year_end":
        pasted = samples.year_end(230).pasted
    elif pasted:
        members = pasted["Members"][1]
        pasted["Members"] = "more", members + [[f"{row[0]}b", *row[1:]] for row in members[1:31]]
    if "Records" in pasted:
        pasted["Records"] = "fewer", pasted["Records"][1][:301]
    given = TemplateData("Czechia", populations, pasted=pasted)
    book = build(name, given, _OWN.get(name, ""))
    return book.to_bytes(), book.names

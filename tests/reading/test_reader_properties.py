"""Seeded properties: how a file was saved changes nothing, and damage is never a crash."""

import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mortxl.cli.describe import describe
from mortxl.core.errors import MortxlError
from mortxl.excel import CellError, call
from mortxl.reading.files.sources import sheets_of
from mortxl.reading.tables.choices import Choices
from tests.support import xl

SEEDED = settings(max_examples=150, derandomize=True, database=None, deadline=None)
AGE_SPELLINGS = ["{}", "{} years", "Y{}", "{} Jahre", " {} "]
TITLES = ["Utopia", "Table 3: figures by age, as revised", "Extracted 2024-03-01; by us", ""]
JUNK = ["", ".", "x", "-1", "1,234", "1e999", "2000", "60", "110+", "5-9", "Total", "Males", "age"]
JUNK += ["year", "qx", "Lx", '"', "Y_OPEN", "2001-", "cohort", "per 1000", "sex", "a,b\\c", "%"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "data"


@st.composite
def files(draw):
    """A matrix as cells, and the rows and separator of one way to save it."""
    first_age, first_year = draw(st.integers(0, 100)), draw(st.integers(1900, 2100))
    ages = range(first_age, first_age + draw(st.integers(2, 4)))
    years = range(first_year, first_year + draw(st.integers(2, 4)))
    cents = st.integers(0, 300_000) | st.integers(0, 10**9)
    deaths = {(x, t): draw(cents) / 100 for x in ages for t in years}
    separator, age = draw(st.sampled_from(",;\t|")), draw(st.sampled_from(AGE_SPELLINGS)).format
    marks = str.maketrans(
        dict(zip(",.", draw(st.sampled_from([("", "."), ",.", ".,", " ,"])), strict=True))
    )
    text = {cell: f"{value:,.2f}".translate(marks) for cell, value in deaths.items()}
    down, across = (draw(st.sampled_from([list(run), run[::-1]])) for run in (ages, years))
    shape = draw(st.sampled_from(["matrix", "transposed", "long"]))
    rows = [["deaths", *across], *([age(x), *(text[x, t] for t in across)] for x in down)]
    if shape == "transposed":
        rows = [list(row) for row in zip(*rows, strict=True)]
    elif shape == "long":
        rows = [["year", "age", "deaths"], *([t, age(x), text[x, t]] for t in across for x in down)]
        order = draw(st.permutations(range(3)))
        rows = [[row[at] for at in order] for row in rows]
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    rows = [[case(str(cell)) for cell in row] for row in rows]
    for _ in range(draw(st.integers(0, 2))):
        rows.insert(draw(st.integers(0, len(rows))), draw(st.sampled_from([[], ["", "", ""]])))
    titles = st.lists(st.sampled_from(TITLES).map(lambda line: [line]), max_size=2)
    cells = [["deaths", *years], *([x, *(deaths[x, t] for t in years)] for x in ages)]
    return cells, [*draw(titles), *rows, *draw(titles)], separator


def save(path, rows, separator, encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))


@SEEDED
@given(files(), st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))
def test_however_it_is_saved_it_reads_the_same(path, file, encoding):
    cells, rows, separator = file
    save(path, rows, separator, encoding)
    assert xl.MORT_READ(str(path)) == cells


@SEEDED
@given(files(), st.data())
def test_a_spoilt_file_gives_a_result_or_a_clear_error(path, file, data):
    cells, rows, separator = file
    save(path, rows, separator)
    assert xl.MORT_READ(str(path)) == cells
    for _ in range(data.draw(st.integers(1, 4))):
        row = data.draw(st.sampled_from(rows))
        at = data.draw(st.integers(0, len(row)))
        row[at : at + data.draw(st.integers(0, 1))] = data.draw(
            st.lists(st.sampled_from(JUNK), max_size=1)
        )
    save(path, rows, separator)
    options = data.draw(
        st.sampled_from(["", "what=deaths", "what=mx; sex=male", "year_type=birth"])
    )
    for result in (call("MORT_READ", str(path), options), call("MORT_EXPOSURE", rows)):
        if isinstance(error := result[0][0], CellError):
            assert len(error.cause) <= 255
            assert "please report" not in error.cause and "out of range" not in error.cause
    try:
        assert list(describe(sheets_of(path), Choices()))
    except MortxlError as error:
        assert str(error).endswith(".")

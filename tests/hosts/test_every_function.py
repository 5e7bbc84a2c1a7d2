"""Every function's example, from one workbook, in each host."""

import shutil
from types import SimpleNamespace

import pytest

from mortxl.excel import CellError
from mortxl.excel.examples import cells_of, example_of
from mortxl.excel.registry import functions
from mortxl.workbooks.book import Book
from tests.excel.examples import NAMES, result_of
from tests.hosts.calc import shared_calc
from tests.hosts.compare import assert_same
from tests.hosts.excel import Excel
from tests.hosts.wine import WineExcel, shared_windows, windows_path


@pytest.fixture(scope="module")
def workbook(tmp_path_factory, example_folder):
    """Each example has a sheet of its own, and is stored as zeros."""
    folder = shutil.copytree(example_folder, tmp_path_factory.mktemp("hosts") / "Ann's é")
    book = Book("Examples")
    for i, name in enumerate(NAMES):
        block = book.sheet(f"Name {i}", name).values("A3", cells_of(name))
        book.name(name, block)

    names = {name: block.cells for name, block in book.names.items()}
    results = {name: result_of(each, folder, names.get) for name, each in functions().items()}
    for name, cells in results.items():
        area = (0, 0, len(cells) - 1, len(cells[0]) - 1)
        formula = example_of(functions()[name])
        book.workbook.add_worksheet(name).write_dynamic_array_formula(*area, formula)
    (folder / "examples.xlsx").write_bytes(book.to_bytes())
    return SimpleNamespace(path=folder / "examples.xlsx", names=names, results=results)


def check(host, direct):
    host.recalculate()
    sheets = host.sheets()
    assert list(direct) == list(functions())
    for name, cells in direct.items():
        assert not isinstance(cells[0][0], CellError), (name, cells)
        assert_same(sheets[name], cells, 1e-12, name)


def test_through_the_vba(addin, workbook):
    check(Excel(addin, workbook.path), workbook.results)


def test_in_calc(workbook):
    calc = shared_calc()
    calc.open(workbook.path)
    check(calc, workbook.results)


def test_through_the_com_server(workbook):
    """Against `call` in Windows' Python, whose last digits can send a search another way."""
    with WineExcel(shared_windows()) as excel:
        excel.open(workbook.path)
        check(excel, excel.ask("examples", workbook.names, windows_path(workbook.path.parent)))

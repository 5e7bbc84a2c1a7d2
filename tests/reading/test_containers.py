"""The same data in each format, encoding and folder, and the limits on size."""

import gzip
import tracemalloc
from datetime import date
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
import pytest

import mortxl
from mortxl.core.errors import MortxlError
from mortxl.reading.cells import unmarked
from mortxl.reading.files.sources import sheet_of
from mortxl.reading.paths import kinds_in
from tests.support import refusal, xl

DEATHS = [["deaths", 2000, 2001], [60, 10, 11.5], [61, "", 13]]
GERMAN = "Sterbefälle, männlich\nAlter;2000;2001\n60;10;11,5\n61;;13\n"


def workbook(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return str(path)


def zipped(path, files):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return str(path)


def ods(path, rows):
    names = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {names}><office:body><office:spreadsheet>"
        f'<table:table table:name="One">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def ods_cell(value, repeat=1):
    text = f'office:value-type="string" office:string-value="{value}"'
    return f'<table:table-cell table:number-columns-repeated="{repeat}" {text}></table:table-cell>'


def yearly_table(year, sex="Maschi", area="Utopia"):
    """In the layout of ISTAT's tables, with made-up figures."""
    deaths = year - 2000
    return (
        f"Tavole di mortalità - Ripartizione: {area} - {sex} - Anno: {year}\r\n"
        "Età;Sopravviventi;Decessi;Probabilità di morte (per mille);Anni vissuti\r\n"
        f"0;1000;{deaths};{deaths},0;{990 + len(sex)}\r\n1;990;2;2,02;989\r\n"
    )


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "cp1252", "cp850", "mac_roman", "utf-16", "utf-16-be", "utf-32"],
)
def test_encodings_and_line_ends(tmp_path, encoding, line_end):
    (tmp_path / "data").write_bytes(GERMAN.replace("\n", line_end).encode(encoding))
    assert xl.MORT_READ("data", folder=tmp_path) == DEATHS
    assert "Set sex=male" in refusal("MORT_READ", "data", "sex=female", folder=tmp_path)


def test_the_content_tells_the_format(tmp_path):
    book = workbook(tmp_path / "book.csv", {"Notes": [["About"]], "Data": DEATHS})
    (tmp_path / "packed").write_bytes(gzip.compress(GERMAN.encode()))
    rows = "".join(
        f"<table:table-row>{''.join(map(ods_cell, r))}</table:table-row>" for r in DEATHS
    )
    for path in (
        book,
        ods(tmp_path / "open", rows),
        str(tmp_path / "packed"),
        zipped(tmp_path / "a", {"in/data.txt": GERMAN, "read me": "Hello", "__MACOSX/x": GERMAN}),
        zipped(tmp_path / "b", {"book.xlsx": (tmp_path / "book.csv").read_bytes(), "x": b"\0\1"}),
    ):
        assert xl.MORT_READ(path) == DEATHS


def test_the_matlab_workbook(tmp_path):
    lived = [[None, 2000, 2001], [60, 900, 910], [61, 800, 810]]
    path = workbook(tmp_path / "a.xlsx", {"L(x,t)": lived, "d(x,t)": [lived[0], *DEATHS[1:]]})
    assert kinds_in(path) == ["deaths", "exposure"]
    assert xl.MORT_READ(path, "what=deaths") == xl.MORT_READ(path, "sheet=d(x,t)") == DEATHS
    assert xl.MORT_READ(path, "what=exposure") == [["exposure", 2000, 2001], *lived[1:]]


def test_a_folder_of_yearly_tables_gives_the_same_matrices(tmp_path):
    files = {
        f"{i}{j}.csv": yearly_table(year, sex)
        for i, year in enumerate((2014, 2012, 2013))
        for j, sex in enumerate(("Maschi", "Femmine", "Maschi e femmine"))
    }
    (tmp_path / "in").mkdir()
    for name, text in files.items():
        (tmp_path / "in" / name).write_bytes(text.encode("cp1252"))
    for path in (str(tmp_path / "in"), zipped(tmp_path / "all.zip", files)):
        deaths = xl.MORT_READ(path, "what=deaths; sex=male")
        assert deaths == [["deaths", 2012, 2013, 2014], [0, 12, 13, 14], [1, 2, 2, 2]]
        assert xl.MORT_READ(path, "what=exposure; sex=female")[1] == [0, 997, 997, 997]
        assert xl.MORT_READ(path, "what=qx; sex=total")[1] == [0, 0.012, 0.013, 0.014]


def test_years_of_different_places_are_not_joined(tmp_path):
    files = {"a": yearly_table(2012), "b": yearly_table(2013), "c": yearly_table(2014, area="Oz")}
    path = zipped(tmp_path / "all.zip", files)
    assert "titles differ" in refusal("MORT_READ", path, "what=qx")
    assert unmarked(xl.MORT_READ(path, "what=qx; series=Utopia"))[0] == ["qx", 2012, 2013]
    twice = zipped(tmp_path / "twice.zip", {"a": files["a"], "copy": files["a"]})
    assert "Set sheet=a/copy" in refusal("MORT_READ", twice, "what=qx")


def test_sheets_named_by_year_or_sex(tmp_path):
    years = {str(year): [["age", "qx"], [60, year / 1e5]] for year in (2001, 2000)}
    assert xl.MORT_READ(workbook(tmp_path / "a.xlsx", years))[1] == [60, 0.02, 0.02001]
    sexes = workbook(tmp_path / "b.xlsx", {"M": [["deaths", 2000], [60, 1]], "F": DEATHS})
    assert xl.MORT_READ(sexes, "sex=female") == DEATHS
    plain = workbook(tmp_path / "c.xlsx", {"Old": [["deaths", 1999], [60, 1]], "New": DEATHS})
    assert "Set sheet=Old/New" in refusal("MORT_READ", plain)
    assert "no sheet 'Newer'" in refusal("MORT_READ", plain, "sheet=Newer")


def test_an_error_in_a_workbook_is_not_read_as_missing(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"D": [[], [None, *DEATHS[0]], [None, 60, 1, "#DIV/0!"]]})
    assert "D!D3 holds '#DIV/0!'" in refusal("MORT_READ", path)


def test_a_grid_keeps_dates_and_line_numbers(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"A": [[], ["born"], [date(1950, 2, 1)]], "Empty": []})
    assert sheet_of(path).rows == [[""], ["born"], [date(1950, 2, 1)]]
    (tmp_path / "b.csv").write_text('id;note\n1;"two\nlines"\n\n2;"a;b"\n')
    assert sheet_of(tmp_path / "b.csv").rows == [
        ["id", "note"],
        ["1", "two\nlines"],
        [],
        [],
        ["2", "a;b"],
    ]


def refused_in_little_memory(path):
    tracemalloc.start()
    try:
        with pytest.raises(MortxlError) as refused:
            mortxl.read(path)
        assert tracemalloc.get_traced_memory()[1] < 30e6
    finally:
        tracemalloc.stop()
    return str(refused.value)


def test_a_file_or_zip_past_the_limit(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(200_000_001)
    assert "limit of 200 MB" in refused_in_little_memory(tmp_path / "large")
    assert "limit of 200 MB" in refused_in_little_memory(tmp_path)
    with ZipFile(tmp_path / "a.zip", "w", ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(tmp_path / "large", "large")
    assert "limit of 200 MB" in refused_in_little_memory(tmp_path / "a.zip")


def test_a_small_file_that_spans_too_many_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active["A900"] = book.active["A1800"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    row = (
        f'<table:table-row table:number-rows-repeated="99999">{ods_cell(1, 999)}</table:table-row>'
    )
    (tmp_path / "c.csv").write_text("1\n" * 2_000_001)
    for path in (tmp_path / "a.xlsx", ods(tmp_path / "b.ods", row), tmp_path / "c.csv"):
        assert "and the limits are" in refused_in_little_memory(path)


def test_xml_with_entities(tmp_path):
    xml = '<?xml version="1.0"?><!DOCTYPE XTbML [<!ENTITY a "aa">]><XTbML>&a;</XTbML>'
    (tmp_path / "a.xml").write_text(xml)
    for path in (tmp_path / "a.xml", zipped(tmp_path / "b.xlsx", {"xl/workbook.xml": xml})):
        assert "entit" in refused_in_little_memory(path).lower()


def test_a_path_is_never_a_url(tmp_path):
    assert "web address" in refusal("MORT_READ", "https://example.invalid/a.csv", folder=tmp_path)


def test_a_damaged_file_gives_a_result_or_a_clear_error(tmp_path):
    workbook(tmp_path / "a", {"Data": DEATHS})
    zipped(tmp_path / "b", {"data": GERMAN})
    random = np.random.default_rng(1)
    assert [mortxl.read(tmp_path / name).values[1, 1] for name in "ab"] == [13, 13]
    read = 0
    for name in "ab" * 40:
        content = bytearray((tmp_path / name).read_bytes())
        content[random.integers(4, len(content))] ^= 1 << random.integers(8)
        (tmp_path / "damaged").write_bytes(content[: random.choice([None, -30], p=[0.9, 0.1])])
        try:
            assert mortxl.read(tmp_path / "damaged").values[1, 1] == 13
            read += 1
        except MortxlError as error:
            assert len(str(error)) <= 255
    assert 0 < read < 80  # some damage is to parts that hold no data

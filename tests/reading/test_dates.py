from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mortxl.core.calendar import exact_age
from mortxl.core.errors import MortxlError
from mortxl.reading.words.dates import read_date, read_dates
from tests.pensions.loop import age_on

TODAY = np.datetime64("2025-01-01")


def read(*cells, **how):
    dates, faults = read_dates(cells, **how)
    return [faults.get(at, str(day)) for at, day in enumerate(dates)]


@pytest.mark.parametrize(
    "cell",
    [
        *(18353.0, 18353.75, 18353, "18353", "18353,0", 19500331.0, "19500331"),
        *("1950-03-31", " 1950/3/31 ", "'1950-03-31", "1950-03-31T00:00:00Z", "1950-03-31 13:05"),
        *("31/03/1950", "31.3.1950", "3/31/1950 12:00:00 AM", "31-Mar-50", "31MAR1950", "31/3/50"),
        *("March 31st, 1950", "Friday, 31 March 1950", "31 marzo 1950", "31. März 1950"),
        *("31 de marzo de 1950", "1950-Mar-31"),
        *(
            date(1950, 3, 31),
            datetime(1950, 3, 31, 9),
            np.datetime64("1950-03-31T10:00:00.000000000"),
        ),
    ],
)
def test_spellings_of_one_day(cell):
    assert read(cell, born_by=TODAY) == ["1950-03-31"]


def test_the_two_date_systems_are_1462_days_apart():
    # Microsoft's own example: 5 July 2011 is 40729 in one and 39267 in the other.
    assert read(40729.0) == read(39267.0, date_system=1904) == ["2011-07-05"]


def test_a_column_of_serial_numbers():
    assert read(18353.75, None, 40729.0) == ["1950-03-31", "NaT", "2011-07-05"]


def test_the_whole_column_settles_day_and_month():
    assert read("01/02/1950", None, "13/02/1950") == ["1950-02-01", "NaT", "1950-02-13"]
    assert read("01/02/1950", "02/13/1950") == ["1950-01-02", "1950-02-13"]
    assert read("01/02/1950", order="mdy") == ["1950-01-02"]
    assert read("02/02/1950") == ["1950-02-02"]
    assert "in the order mdy" in read("13/02/1950", order="mdy")[0]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/02/1950", "1950-02-13", "31/02/1950"], "ambiguous"),
        (["13/02/1950", "02/13/1950"], "day first"),
        (["13/02/1950", *(18265.0 + 366 * n for n in range(6))], "swapped"),
        (["13/02/1950", *(f"1950-02-0{day}" for day in range(1, 7))], "swapped"),
    ],
)
def test_an_unsettled_column_is_refused(cells, words):
    with pytest.raises(MortxlError, match=f"{words}.*date_order=dmy"):
        read(*cells)


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        *((cell, "not a date") for cell in ("29/02/1950", "March 1950", "03.1950", "1 jui 1950")),
        *(
            (cell, "not a date")
            for cell in (True, 0.0, 65.0, -3.0, 1e300, np.nan, "1/1/195", "²/1/1950")
        ),
        (1950.0, "like a year"),
        ("1950", "like a year"),
        ("15/03/20", "century"),
    ],
)
def test_what_is_not_surely_a_date_is_a_fault(cell, words):
    assert words in read(cell, born_by=TODAY)[0]


def test_a_single_date_needs_its_century():
    with pytest.raises(MortxlError, match=r"valuation_date.*century"):
        read_date("valuation_date", "31/12/25")


@given(
    st.dates(date(1900, 1, 1), date(2020, 1, 1)) | st.just(date(1960, 2, 29)),
    st.dates(date(2020, 1, 1), date(2030, 1, 1)),
)
def test_age_is_by_anniversaries(born, on):
    assert exact_age(np.array([born], "M8[D]"), np.datetime64(on))[0] == age_on(born, on)


def test_a_leap_day_birthday_falls_on_1_march():
    days = np.array(["2024-02-29", "2025-02-28", "2025-03-01"], "M8[D]")
    assert exact_age(np.full(3, np.datetime64("1960-02-29")), days).tolist() == [
        64,
        64 + 365 / 366,
        65,
    ]

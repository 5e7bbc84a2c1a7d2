from datetime import date

import pytest

from mortxl.reading.words.labels import age_span, year_span

AGES = {
    "0": [0.0, "0", "Y_LT1", "< 1 year", "Less than 1 year", "unter 1 Jahr", "Menos de 1 año"],
    "1": ["Y1", "1 Jahr", "  1 year old", "1 bis unter 2 Jahre", "1-Jährige", "Age 1", "1,0"],
    "5-9": ["5-9", "5 \u2013 9 years", "Y5-9", "Y5T9", "De 5 a 9 años", "From 5 to 9 years"],
    "0-20": ["≤ 20", "<=20", "Y_LT21", "20 and under"],
    "85+": [
        *("85+", "85 +", "Y_GE85", ">=85", "85 years or over", "85 and older", "85 e più"),
        *(
            "85 anni e oltre",
            "85 y más años",
            "85 Jahre und mehr",
            "85 und älter",
            "85 ans et plus",
        ),
    ],
    "None": [
        "",
        "Total",
        60.5,
        "60.5",
        "1.000",
        "-1",
        -1,
        "6 0",
        "3-5 months",
        True,
        "1-Apr",
        2000,
    ],
}
YEARS = {
    "2011": [2011.0, "2011 ", "2011+", "X2011", "2011*", "2011-01-01", date(2011, 1, 1)],
    "2011-": ["2011-"],
    "2020-2022": ["2020/22", "2020-2022", "2020\u20132022", "2020 to 2022"],
    "1999-2001": ["1999/01"],
    "None": ["", 60, 2011.5, "2011-06", "2022-2020", date(2011, 3, 5), "2011 2012"],
}


@pytest.mark.parametrize(("parse", "spellings"), [(age_span, AGES), (year_span, YEARS)])
def test_spellings(parse, spellings):
    for meaning, cells in spellings.items():
        assert {cell: str(parse(cell)) for cell in cells} == dict.fromkeys(cells, meaning)

"""Messy extracts reach the slow loop's figure in two rounds of questions, with no edit."""

import pytest
from pytest import approx

from tests.pensions.loop import TABLES, cells, slow_value
from tests.pensions.schemes import as_rows
from tests.reading.people.extracts import DAY, UK_BENEFITS, uk, us
from tests.support import IN_CI, column, xl

COUNT = 3000 if IN_CI else 320
HEADER = ["column", "value", "field", "setting"]


def statuses(heading, **codes):
    return [
        [heading, code, "status", name] for name, each in codes.items() for code in each.split()
    ]


def columns(field, *headings):
    return [[heading, None, field, None] for heading in headings]


def uk_answers(truth):
    first = [
        *statuses("Mem Stat", pensioner="IHP", deferred="PUP", dependant="WID CHD"),
        *statuses("Mem Stat", exited="TVO", dead="DTH"),
        *columns("keep", *(part["column"] for part in UK_BENEFITS)),
        *columns("marital_status", "Mar Stat"),
        *columns("ignore", "Pens Sal", "AVC Ind", "Sect"),
        [None, None, "duplicate", "drop"],
        ["Mem Stat", "DEF", None, None],
    ]
    return first, [["Mem Stat", "CHD", "end_age", 23]]


def us_answers(truth):
    first = [
        *statuses("STAT_CD", pensioner="R DIS", active="A", dependant="B AP", exited="LS NV"),
        *columns("ignore", "SSN_LAST4", "UNION_FLG", "CRED_SVC", "EE_CONTRIB_BAL"),
        *columns("pension", "MTHLY_BEN"),
        *columns("spouse_birth_date", "BENE_DOB"),
        *columns("spouse_death_date", "BENE_DOD"),
        *(["FORM_CD", f"JS{share}", "spouse_fraction", f"{share}%"] for share in (50, 75, 100)),
        ["FORM_CD", "10CL", "guarantee_period", 10],
        ["FORM_CD", "SLA", None, None],
        ["SEX_CD", 1, "sex", "M"],
        ["SEX_CD", 2, "sex", "F"],
        [None, None, "retirement_age", 65],
        *(
            ["id", each["id"], "birth_date", str(each["birth_date"])]
            for each in truth
            if each["id"] % 1500 == 100_020 % 1500
        ),
    ]
    return first, []


@pytest.mark.parametrize(
    ("extract", "answers", "benefits"),
    [(uk, uk_answers, UK_BENEFITS), (us, us_answers, [{"column": "pension"}])],
)
def test_an_extract_is_settled_in_two_rounds(extract, answers, benefits):
    rows, truth = extract(COUNT)
    codes = [HEADER]

    def asked():
        return xl.SCHEME_READ(rows, codes, f"show=questions; valuation_date={DAY}")[1:]

    for more in answers(truth):
        assert bool(asked()) == bool(more)
        codes += more
    assert asked() == []
    options = "frequency=1; proportion_married=80%"
    basis = xl.PENSION_BASIS(*map(cells, TABLES), 0.04, str(DAY), None, as_rows(benefits), options)
    found = column(xl.PENSION_VALUE(xl.SCHEME_READ(rows, codes), basis), "value")
    terms = {"benefits": benefits, "frequency": 1, "proportion_married": 0.8}
    slow = [slow_value(member, TABLES, 0.04, DAY, **terms) for member in truth]
    assert [each for each in found if each] == approx(slow, rel=1e-9)

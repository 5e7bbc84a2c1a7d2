"""Headings as administrators in five countries write them. The list is model-labelled."""

import csv
from pathlib import Path

import numpy as np
import pytest

from mortxl.core.errors import MortxlError
from mortxl.reading.people.fields import fields_of
from mortxl.reading.people.members import read_members
from mortxl.reading.people.records import read_records

with Path(__file__).with_name("model_labelled_headings.tsv").open(encoding="utf-8") as file:
    HEADINGS = list(csv.DictReader(file, delimiter="\t"))
LIVES = {"sex": "F|M|M", "birth_date": "1971-11-30|1950-03-15|1964-07-21"}
FILES = {
    "members": LIVES
    | {"id": "a|b|c", "pension": "8400|12000|950", "retirement_age": "65|65|65"}
    | {"spouse_fraction": "0.5|0.5|0.5"},
    "records": LIVES | {"entry_date": "2015-01-01|2013-01-01|2014-01-01", "death_date": "||"},
}


def figures(kind, columns):
    """Everything that was read and could reach a value, and the alerts."""
    rows = [[*columns], *zip(*(cells.split("|") for cells in columns.values()), strict=True)]
    if kind == "members":
        read = read_members(rows, "2025-12-31")
        assert not read.faults
    else:
        read = read_records(rows, "2014-01-01", "2019-12-31")
    arrays = {name: v for name, v in vars(read).items() if isinstance(v, np.ndarray)}
    arrays.pop("entry_date", None)  # few values depend on it, so the list does not label it
    return arrays | {"ids": getattr(read, "ids", None)}, read.alerts


def outcome(case):
    """read, alerted or refused. It fails if a figure changes in silence."""
    replaced = {case["means"], "spouse_fraction" if case["means"] == "spouse_pension" else ""}
    others = {name: cells for name, cells in FILES[case["file"]].items() if name not in replaced}
    try:
        found, alerts = figures(case["file"], others | {case["heading"]: case["cells"]})
    except MortxlError:
        return "refused"
    if alerts:
        assert case["heading"] in alerts[0].text
        return "alerted"
    assert case["means"] != "other"
    plain = {case["means"]: case["plain"]} if case["plain"] else {}
    np.testing.assert_equal(found, figures(case["file"], others | plain)[0])
    return "read"


@pytest.mark.parametrize("case", HEADINGS, ids=[case["heading"] for case in HEADINGS])
def test_a_heading_is_read_rightly_or_named(case):
    assert outcome(case) == ("alerted" if case["means"] == "other" else "read")


@pytest.mark.parametrize(
    ("field", "headings"),
    [
        ("birth_date", "DATEOFBIRTH|brth_dt|Né(e) le|Fecha de nacimiento|Data de nascimento"),
        ("birth_date", "Date de naissance|Member's DOB (dd/mm/yyyy)|F. nacimiento|Dt. nascita"),
        ("pension", "Pensión anual|Rente annuelle brute|Valor da pensão|Altersrente|ANN_PEN_AMT"),
        ("retirement_age", "Edad de jubilación|Âge de départ à la retraite|Idade de reforma"),
        ("retirement_age", "RetAge|Renteneintrittsalter|Pensioenrichtleeftijd|N.R.A."),
        ("spouse_birth_date", "SPS_BRTH_DT|Date de naissance du conjoint|Partner D.O.B"),
        ("spouse_fraction", "Taux de réversion|% viudedad|Hinterbliebenenrente (%)"),
        ("death_date", "Date de décès|Fecha de fallecimiento|Data de óbito|Todestag|DTH_DT"),
        ("exit_date", "Lapse date|Surrender date|Stornodatum|Date de rachat"),
        ("lump_sum", "Tax-free cash|LumpSum|Retirement lump sum (£)"),
    ],
)
def test_a_heading_is_known_however_it_is_spelt(field, headings):
    assert [heading for heading in headings.split("|") if field not in fields_of(heading)] == []


@pytest.mark.parametrize(
    "heading",
    [
        "Years to retirement",
        "State pension age",
        "Pension at retirement",
        "Pension at date of leaving",
        "Net pension",
        "Pension %",
        "Transfer in date",
        "Increase cap",
        "Mortality loading %",
        "Spouse date of marriage",
        "Death benefit",
        "Commutation factor",
    ],
)
def test_a_heading_that_only_resembles_a_field_is_not_taken_for_it(heading):
    assert not fields_of(heading)

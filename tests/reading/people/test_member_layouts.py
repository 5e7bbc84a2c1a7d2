"""One list of members, written in many layouts, languages and units, as a file and as a range."""

import csv
import random
from datetime import date, timedelta

import numpy as np
import pytest
import xlsxwriter

from mortxl import scheme_read
from mortxl.core.errors import MortxlError
from mortxl.reading.people.members import read_members
from tests.support import IN_CI

ON = "2025-12-31"
HEADINGS = {
    "id": "Member ref|Personalnummer|Matricola|Nº afiliado|Matricule|Polisnummer|Matrícula",
    "sex": "Gender|Geschlecht|Sesso|Sexo|Sexe|Geslacht|Género",
    "born": "Date of birth|Geburtsdatum|Data di nascita|Fecha de nacimiento|Date de naissance|"
    "Geboortedatum|Data de nascimento",
    "pension": "Annual pension|Jahresrente|Pensione annua|Pensión anual|Rente annuelle|"
    "Jaarlijks pensioen|Pensão anual",
    "age": "Normal pension age|Rentenalter|Età pensionabile|Edad de jubilación|Âge de retraite|"
    "Pensioenleeftijd|Idade de reforma",
    "status": "Member status|Status|Stato|Situación|Statut|Status|Situação",
    "share": "Spouse fraction|Anteil Ehegatte|Reversibilità|Viudedad|Taux de réversion|"
    "Aandeel partner|Reversão",
    "increase": "Escalation|Rentenanpassung|Perequazione|Revalorización|Indexation|"
    "Toeslag|Reajuste",
    "name": "Surname|Nachname|Cognome|Apellidos|Nom|Achternaam|Sobrenome",
}
PENSIONS = "Pension|Rente|Pensione|Pensión|Rente|Pensioen|Pensão"
SEXES = "M F|männlich weiblich|Maschio Femmina|H M|Homme Femme|M V|Masculino Feminino"
STATUSES = (
    "Deferred Pensioner Deceased|Anwärter Rentner verstorben|Differito Pensionato Deceduto|"
    "Diferido Jubilado Fallecido|Différé Retraité Décédé|Slaper Gepensioneerd Overleden|"
    "Diferido Reformado Falecido"
)
SPELLINGS = (str, str.upper, str.lower, lambda h: h.replace(" ", "_"), lambda h: f" {h}\n")
SPELLINGS += (lambda h: h.title().replace(" ", ""), lambda h: h.upper().replace(" ", ""))


def members(draw):
    for at in range(draw.randint(4, 12)):
        born = date(1940, 1, 1) + timedelta(draw.randrange(15_000))
        yield {
            "id": f"M{at}",
            "sex": at % 2,
            "born": born,
            "pension": draw.randrange(10_000, 300_000) * 12 / 100,
            "age": draw.choice([60, 65, 67]),
            "status": draw.choice([0 if born.year > 1965 else 1, 1, 2]),
            "share": draw.choice([0.5, 0.6, 1]),
            "increase": draw.choice([0, 0.005, 0.025, 0.03]),
            "name": draw.choice(["Lee", "O'Neil", "Groß"]),
        }


def written(draw, people, as_text):
    language, spell = draw.randrange(7), draw.choice(SPELLINGS)
    heads = {name: spell(each.split("|")[language]) for name, each in HEADINGS.items()}
    sexes, statuses = (each.split("|")[language].split() for each in (SEXES, STATUSES))
    marks = str.maketrans(",.", ".,") if language else {}
    form = draw.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"])
    times, unit = draw.choice([(1, ""), (1, " (€)"), (12, " monthly"), (1000, " (thousands)")])
    per_cent, sign = draw.choice([(1, ""), (100, "%"), (100, "")])
    if times == 12:
        heads["pension"] = spell(PENSIONS.split("|")[language])
    heads["pension"] += unit
    for name in ("share", "increase"):
        heads[name] += " %" if (per_cent > 1 and not sign) or draw.random() < 0.3 else ""

    def figure(value, suffix=""):
        value = round(value, 8)
        return f"{value:,}{suffix}".translate(marks) if as_text or suffix else float(value)

    def cells(one):
        serial = float((one["born"] - date(1899, 12, 30)).days)
        return one | {
            "sex": sexes[one["sex"]],
            "born": one["born"].strftime(form) if as_text else serial,
            "pension": figure(one["pension"] / times),
            "status": statuses[one["status"]],
            **{name: figure(one[name] * per_cent, sign) for name in ("share", "increase")},
        }

    order = draw.sample([*heads], len(heads))
    header, *rows = ([each[name] for name in order] for each in (heads, *map(cells, people)))
    rows.insert(draw.randrange(len(rows)), draw.choice([[], [""] * 9, header]))
    above = draw.choice([[], [["Members of the plan at 31 December 2025"], []]])
    total = ["Total", *(figure(123_456.5) if name == "pension" else "" for name in order[1:])]
    below = draw.choice(
        [[], [[], ["Source: the administrator"]], [total] * (order[0] != "pension")]
    )
    margin = [""] * draw.randrange(2)
    return [margin + row for row in (*above, header, *rows, *below)]


def source(draw, people, folder):
    form = draw.choice(["range", "text range", "csv", "csv", "xlsx"])
    rows, path = written(draw, people, form in ("text range", "csv")), folder / "members"
    if form == "csv":
        with path.open(
            "w", encoding=draw.choice(["utf-8", "utf-16", "cp1252"]), newline=""
        ) as file:
            csv.writer(file, delimiter=draw.choice(",;\t")).writerows(rows)
    elif form == "xlsx":
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            for at, row in enumerate(rows):
                sheet.write_row(at, 0, row)
    return rows if "range" in form else path


def figures(read):
    used = read.female, read.age, read.pension, read.deferral, read.spouse_fraction, read.increase
    return np.array(used, dtype=float)


def test_each_layout_gives_the_plain_form_s_figures_or_says_why_not(tmp_path):
    seeds, doubted = range(600 if IN_CI else 100), {}
    for seed in seeds:
        draw = random.Random(seed)
        people = [*members(draw)]
        plain = [["id", "sex", "birth_date", "pension", "retirement_age", "status"]]
        plain[0] += ["spouse_fraction", "increase"]
        for one in people:
            words = {
                "sex": "MF"[one["sex"]],
                "status": STATUSES.split("|")[0].split()[one["status"]],
            }
            plain.append([*(one | words).values()][:-1])
        expected = read_members(plain, ON)
        try:
            read = read_members(given := source(draw, people, tmp_path), ON)
        except MortxlError as error:
            doubted[seed] = str(error)
            continue
        if read.alerts or read.faults:
            doubted[seed] = read.alerts or read.faults
        else:
            assert read.ids == expected.ids, seed
            assert figures(read) == pytest.approx(figures(expected), rel=1e-14), seed
            again = read_members(scheme_read(given).to_frame(), ON)
            assert not again.alerts and np.array_equal(figures(again), figures(read)), seed
    assert len(doubted) <= 0.05 * len(seeds), doubted

"""Each formula of the guide to moving runs, and gives what the call beside it gave in R."""

import re

import numpy as np
import pytest

from tests.manual.pages import Workbook, as_printed, page, rows_with, section
from tests.support import at, body, column, one, population, reference, table, xl


def follow(heading, **blocks):
    """Each row with its result. Fit is the section's first."""
    book, found = Workbook(**blocks), {}
    for row in rows_with("mortxl", section(page("moving"), heading)):
        cells = book.evaluate(row["mortxl"])
        if str(cells[0][0]).startswith("mortxl fit"):
            book.blocks.setdefault("Fit", cells)
        found[next(iter(row.values()))] = cells
    return found


def test_the_worked_example_gives_stmomos_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (header, *rows) in zip(("deaths", "exposure"), population("ew_male"), strict=True):
        # As R's write.csv saves a matrix: an empty corner, and the labels in quotes.
        lines = [['""', *(f'"{year:.0f}"' for year in header[1:])]]
        lines += [[f'"{age:.0f}"', *(f"{cell:.15g}" for cell in row)] for age, *row in rows]
        (tmp_path / f"{name}.csv").write_text("".join(",".join(line) + "\n" for line in lines))
    book, text = Workbook(), section(page("moving"), "A worked example")
    for step in rows_with("Formula", text):
        book.blocks[step["Cell"]] = book.evaluate(step["Formula"])
    in_r = reference("gapc_ew_55_89_log")["models"]["LC"]
    figures = in_r["deviance"], in_r["BIC"], in_r["forecast"]["cohort_65"]["annuity_due"]
    for step, expected in zip(rows_with("Shows", text), figures, strict=True):
        for value in (expected, one(book.blocks[step["Cell"]])):
            assert as_printed(value, step["Shows"]) == step["Shows"]


def test_the_cbd_spreadsheet_is_a_line_through_each_years_logits():
    rates = xl.MORT_RATES(*population("ew_male"), "output=qx")
    found, q = follow("The CBD spreadsheet", Rates=rates), body(rates)[60:90]
    slope, level = np.polyfit(np.arange(60, 90) - 74.5, np.log(q / (1 - q)), 1)
    assert body(found["Read the two indices"]) == pytest.approx(np.column_stack([level, slope]))


def test_the_matlab_listing_with_its_drift_corrected():
    deaths, exposure = population("ew_male")
    found = follow("Matlab", Deaths=deaths, Exposure=exposure)
    logs = np.log(body(deaths) / body(exposure))
    ax = logs.mean(axis=1)
    u, s, v = np.linalg.svd(logs - ax[:, None])
    first, last = s[0] * u[65, 0] * v[0, [0, -1]]
    m = np.exp(ax[65] + last + (2060 - 2011) * (last - first) / (2011 - 1961))
    assert at(found["m_xt_proj"], 65, 2060) == pytest.approx(m)
    q = at(found["q by Reed and Merrell's formula"], 65, 2060)
    assert q == pytest.approx(1 - np.exp(-m - 0.008 * m**2), rel=1e-9)


def test_stmomo():
    text = section(page("moving"), "R: StMoMo")
    deaths, exposure = population("ew_male")
    window = re.search(r"`Window`: `(.*?)`", text)[1]
    found = follow("R: StMoMo", Deaths=deaths, Exposure=exposure, Window=window)
    fits = rows_with("Deviance in both", text)
    assert len(fits) == 7
    for row in fits:
        call, printed = row["StMoMo"], row["Deviance in both"]
        models = reference(f"gapc_ew_55_89_{'logit' if 'initial' in call else 'log'}")["models"]
        in_r = models[call.split("(")[1].upper()]["deviance"]
        for deviance in (in_r, one(xl.MORT_GET(found[call], "deviance"))):
            assert as_printed(deviance, printed) == printed
    in_r = reference("gapc_ew_55_89_log")["models"]["LC"]
    assert one(found["BIC(f)"]) == pytest.approx(in_r["BIC"])
    lower = column(found["forecast(f, h = 50)$kt.f"], "kt_lower")
    assert lower[-1] == pytest.approx(in_r["forecast"]["kt_lower95"][0][-1])
    cohort = column(found["extractCohort(rates, cohort = 1947)"], "qx")
    assert cohort[10:] == pytest.approx(in_r["forecast"]["cohort_65"]["q"], rel=1e-5)
    # R's 95% interval for kt gives the spread of ln m, which 1,000 paths meet within a tenth.
    fan = found['fan(t(s$rates["65", , ]))`, from fanplot']
    width = np.log(column(fan, "95%") / column(fan, "5%"))[49]
    kt = in_r["forecast"]["kt_upper95"][0][-1] - in_r["forecast"]["kt_lower95"][0][-1]
    bx = column(found["fit(lc(), data = d)"], "bx")[10]
    assert width == pytest.approx(bx * kt * 1.645 / 1.960, rel=0.1)
    seventh = column(found['s$rates["65", , 1:20]'], "path 7")
    assert at(found["s$rates[, , 7]"], 65, 2071) == pytest.approx(seventh[-1])


def test_demography():
    deaths, exposure = population("italy_male")
    found = follow("R: demography", Deaths=deaths, Exposure=exposure)
    since_1950 = reference("lee_carter_svd_italy")["male"]
    in_r = [reference("vignette_cohort_table")["parameters"]["male"]]
    in_r += [since_1950[name] for name in ("none", "dxt", "e0", "bms")]
    for fit, expected in zip(found.values(), in_r, strict=False):
        assert column(fit, "kt") == pytest.approx(expected["kt"], abs=5e-4)


def test_lifecontingencies():
    in_r = reference("life_contingencies")
    man, wife = (table("lx", 0, in_r[f"lx_{sex}"]) for sex in ("male", "female"))
    results = {"pxt": "survival", "exn": "expectation", "axn": "annuity", "Axn": "insurance"}
    results |= {"Exn": "pure_endowment", "AExn": "endowment", "IAxn": "increasing_insurance"}
    results |= {"axyzn": "two_life_annuity"}
    names = {"m": "defer", "payment": "timing", "fractional": "assumption"}
    defaults = {"n": None, "defer": 0, "k": 1, "timing": "advance", "assumption": "linear"}
    found = follow("R: lifecontingencies", Table=man, Wife=wife)
    assert len(found) == 11
    for call, cells in found.items():
        asked = defaults | {"type": "curtate"}
        for name, word, number in re.findall(
            r'(\w+) = (?:"(\w+)"|([\d.]+))', call.replace("c(65, 62)", "65, y = 62")
        ):
            asked[names.get(name, name)] = word or float(number)
        cases = in_r[results[call.partition("(")[0]]]
        [value] = [c["value"] for c in cases if all(asked.get(k, v) == v for k, v in c.items())]
        assert one(cells) == pytest.approx(value, abs=1e-10), call

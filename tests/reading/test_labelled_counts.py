"""Initial exposure is never taken for central, nor the deaths from one cause for all."""

import numpy as np
import pytest

from tests.support import body, example, refusal, xl

DEATHS, CENTRAL = example("Deaths"), example("Exposure")
LIVES = (body(CENTRAL) + body(DEATHS) / 2).tolist()


def labelled(corner):
    rows = ([row[0], *lives] for row, lives in zip(CENTRAL[1:], LIVES, strict=True))
    return [[corner, *CENTRAL[0][1:]], *rows]


@pytest.mark.parametrize("corner", ["Initial exposure", "Exposed to risk (initial)"])
@pytest.mark.parametrize("from_file", [False, True])
def test_it_needs_its_option(corner, from_file, tmp_path):
    exposure = labelled(corner)
    if from_file:
        (path := tmp_path / "e.csv").write_text("\n".join(",".join(map(str, r)) for r in exposure))
        exposure = xl.MORT_READ(str(path))
    for name in ("MORT_RATES", "LC_FIT"):
        assert "exposure_type=initial" in refusal(name, DEATHS, exposure)
    rates = xl.MORT_RATES(DEATHS, exposure, "exposure_type=initial")
    assert body(rates) == pytest.approx(body(DEATHS) / body(CENTRAL))


def test_a_heading_that_says_central_outranks_the_title(tmp_path):
    rows = [f"{age},{age},5000,{5000 + age / 2}" for age in range(60, 70)]
    headings = "Deaths and initial exposure\n\nAge,Deaths,Central exposure,Initial exposure\n"
    (path := tmp_path / "e.csv").write_text(headings + "\n".join(rows))
    deaths = xl.MORT_READ(str(path), "what=deaths")
    central, initial = (
        xl.MORT_READ(str(path), f"what=exposure; series={each} exposure")
        for each in ("central", "initial")
    )
    assert np.ravel(body(xl.MORT_RATES(deaths, central))) == pytest.approx(np.arange(60, 70) / 5000)
    assert "labelled initial" in refusal("MORT_RATES", deaths, initial)


def test_one_cause_is_not_taken_for_all(tmp_path):
    rows = "\n".join(f"{age},{age},{3 * age}" for age in range(60, 70))
    (path := tmp_path / "d.csv").write_text(f"Age,Cancer deaths,All causes\n{rows}")
    assert "several series" in refusal("MORT_READ", str(path), "what=deaths")
    assert xl.MORT_READ(str(path), "what=deaths; series=all causes")[1][1] == 180

"""The arithmetic behind the pages that set published results beside ours."""

import numpy as np
import pytest

import operating_models
from docs.make import published
from docs.make._writing import claim
from operating_models.builtin.papers import results_2011, results_2021

# Table 3 of Furman and Butterworth (2011): the West Coast, by year of recruitment from 1998.
WEST_COAST = [22983.76, 1830.10, 1040.93, 849.33, 5963.47, 4257.04, 10324.18, 939.32, 8136.34]
WEST_COAST += [11959.86, 683.71, 1659.76, 6292.55]


def test_each_survey_is_regressed_on_the_next_years_recruits():
    om = operating_models.load("2011-1")
    recruits = om.history.recruits[0, 1998 - 1949 : 2011 - 1949, 0]
    x, y = np.log(recruits), np.log(WEST_COAST)
    found = results_2011.regressions(om)
    assert found["r_west_coast"] == pytest.approx(np.corrcoef(recruits, WEST_COAST)[0, 1])
    assert found["r_log_west_coast"] == pytest.approx(np.corrcoef(x, y)[0, 1])
    assert found["slope_log_west_coast"] == pytest.approx(np.polyfit(x, y, 1)[0])


def test_the_2011_residual_term_is_eq_a23():
    om = operating_models.load("2011-1")
    estimates = om.provenance["parameters"]
    residuals = [
        estimates[f"recruitment.residual.{year}"]["estimate"] for year in range(1983, 2009)
    ]
    expected = np.square(residuals).sum() / (2 * 0.3**2)
    assert results_2011.estimates(om)["nll_recruitment"] == pytest.approx(expected)


def test_agreement_needs_every_figure_within_its_limit():
    theirs = {"ksp": 100, "bsp_2021": 50, "msy": 10, "bsp_ksp_2021": 0.5}
    assert published.agrees(theirs, theirs | {"ksp": 105, "bsp_ksp_2021": 0.485})
    assert not published.agrees(theirs, theirs | {"msy": 9.3})
    assert not published.agrees(theirs, theirs | {"bsp_2021": 53.5})


def test_table_1_gives_the_papers_own_median_and_percentile():
    _, rows = results_2021.table_1(operating_models.load("BC"))
    assert rows[0][:2] == ["2000", "9,229"] and rows[0][2].startswith("305 / ")
    assert [row[-1].split(" / ")[0] for row in rows[-2:]] == ["0.0146", "0.0273"]


def test_a_claim_that_the_numbers_contradict_stops_the_page():
    with pytest.raises(AssertionError, match="K is higher"):
        claim(False, "K is higher")

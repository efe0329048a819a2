"""The one route for doubts: stored with the cell, warned of once, and shown with the verdict."""

import random
import warnings

import numpy as np
import pytest
from numpy.random import lognormal

import mse
import operating_models
import procedures
from mse.results.notes import cell_notes, grouped, msy_notes
from tests.helpers import Calls, Take, total

SMALL = {"replicates": 4, "years": 6, "workers": 1}


def noted(*arguments, **settings):
    with warnings.catch_warnings(record=True, action="always") as caught:
        results = mse.run(*arguments, **SMALL | settings)
    return results, [str(each.message) for each in caught]


def test_a_rule_that_never_sees_its_data_is_counted_and_noted_once(make_om, tmp_path):
    blind = [make_om(name).with_trials(name, mse.SurveySchedule(years=[6])) for name in "ab"]
    slope = total(procedures.IndexSlope(index="dd_cpue"), name="slope")
    results, said = noted(
        [*blind, make_om("c")], [slope, total(Take(9))], years=20, output=tmp_path / "r.nc"
    )
    (note,) = cell_notes(mse.open_results(tmp_path / "r.nc"))
    assert note.cells == (("a", "slope"), ("b", "slope"))
    assert said == [f"slope on a, b: {note.text}"]
    assert (results["no_data"] > 0).values.tolist() == [[True, False]] * 2 + [[False, False]]
    assert mse.verdicts(results)["notes"].tolist() == [f"a, b: {note.text}", ""]


def test_f_msy_on_the_cap_is_a_note_wherever_it_could_count():
    oms = [operating_models.load(name) for name in ("BC", "Sen1")]
    results, said = noted(oms, procedures.RC)
    assert len(said) == 1 and "no peak below the cap" in results["note"].sel(om="Sen1").item()
    results, said = noted(oms, procedures.RC, weights={"Sen1": 0})
    assert not said and not cell_notes(results)
    assert msy_notes(results)[0].startswith("Sen1: yield has no peak")
    assert noted(oms, procedures.RC, weights={"Sen1": 0}, risk_metric="p_below_bmsy")[1]


def test_a_dead_stock_scores_nothing_and_is_noted(make_om):
    results, (said,) = noted(make_om().with_trials("dead", mse.MortalityEvent(1.0)), total(Take(0)))
    assert results["statistic"].sel(metric="depletion_vs_unfished").item() == 0
    assert "the stock dies out" in said


@pytest.mark.parametrize(
    "rule",
    [
        lambda catch, data: np.random.uniform(0, 1e4, data.replicates),  # noqa: NPY002
        lambda catch, data: np.random.default_rng().uniform(0, 1e4, data.replicates),
        lambda catch, data: lognormal(8, 1, data.replicates),  # noqa: NPY002
        lambda catch, data: 1e4 * random.random(),
    ],
)
def test_a_rule_with_random_numbers_of_its_own_is_noted(make_om, rule):
    _, (said,) = noted(make_om(), [total(Take(9)), total(Calls(rule), name="dice")])
    assert "'dice' draw random numbers of their own" in said


def test_a_rule_that_only_mentions_random_is_not_noted(make_om):
    def rule(catch, data):
        return 100 if data.year else np.random.default_rng().random()

    assert not noted(make_om(), total(Calls(rule)))[1]


def test_notes_that_differ_only_in_their_figures_are_said_once():
    notes = {("a", "x"): ["late (2 years)."], ("b", "y"): ["late (3 years)."], ("a", "y"): []}
    assert [*map(str, grouped(notes))] == ["x on a, y on b: late (for x on a, 2 years)."]


def test_a_run_in_which_every_cell_fails_keeps_the_earlier_file(make_om, tmp_path):
    mse.run(make_om(), total(Take(9)), output=tmp_path / "r.nc", **SMALL)
    before = (tmp_path / "r.nc").read_bytes()
    results, said = noted(
        make_om(), total(Take(-1)), output=tmp_path / "r.nc", keep_replicates=True
    )
    assert (tmp_path / "r.nc").read_bytes() == before
    assert "left as it was" in said[0] and results["failure"].item()

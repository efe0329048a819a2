from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import mse
from mse.decisions.information import value_of_information
from mse.plots import searches
from tests.helpers import Take, TrackCpue, total

SMALL = {"replicates": 200, "years": 10, "limit": 0.3}


def test_a_survey_is_worth_nothing_to_a_rule_that_ignores_it(make_om):
    goal = {"index": "dd_cpue", "errors": [0], "repeats": 2}
    found = value_of_information(make_om(), total(Take(1)), {"tonnes": (0, 1e5)}, **goal, **SMALL)
    assert found.surveys["gain"].to_dict() == {"as it is": 0, "no error": 0, "every 2 years": 0}
    assert "does the procedure read 'dd_cpue'" in found.notes[0]
    assert found.quantities.empty and "No quantity differs" in found.notes[-1]


def test_the_gain_is_the_difference_between_two_tunings(make_om):
    def with_error(sd):
        om = make_om()
        cpue = replace(om.index("dd_cpue"), extra_sd=sd, sampling_sd=np.nan)
        return replace(om, indices=[cpue])

    def catch(om, seed):
        goal = {"metric": "risk3", "target": 0.05, "between": (0, 1e5)}
        tuned = mse.tune(om, rule, "gain", seed=seed, **goal, **SMALL).procedure
        results = mse.run(om, tuned, seed=seed, **SMALL)
        return results["pooled_statistic"].sel(metric="mean_catch").item()

    rule, goal = (
        total(TrackCpue()),
        {"index": "dd_cpue", "errors": [0.25], "every": [], "repeats": 2},
    )
    found = value_of_information(with_error(0.8), rule, {"gain": (0, 1e5)}, **goal, **SMALL)
    before, after = (np.mean([catch(with_error(sd), seed) for seed in (1, 2)]) for sd in (0.8, 0.2))
    assert after > 1.05 * before
    assert found.surveys["catch"].tolist() == approx([before, after], rel=0.005)
    assert found.surveys["gain"].iloc[1] == approx(after - before, abs=0.005 * after)


def test_each_quantity_is_credited_with_its_own_effect(make_om):
    """Two levels of two things, crossed, so that each effect is a difference of two means."""
    base = make_om()
    noisy = replace(base, recruitment=replace(base.recruitment, sigma=0.9))
    failure = mse.RecruitmentFailure(0.2)
    oms = [base.with_trials("a"), noisy.with_trials("b")]
    oms += [base.with_trials("c", failure), noisy.with_trials("d", failure)]
    lowest = mse.Statistic("low", lambda t: (t.bsp / t.ksp).min(axis=1))
    results = mse.run(oms, total(TrackCpue()), statistics=[lowest], **SMALL)["statistic"]
    found = value_of_information(oms, total(TrackCpue()), weights={"d": 0}, **SMALL)
    assert found.quantities.index.tolist() == [str(failure), "recruitment sigma"]
    for metric, column in (("low", "lowest_depletion"), ("mean_catch", "catch")):
        a, b, c, d = results.sel(metric=metric).values.ravel()
        assert found.quantities[column].tolist() == approx(
            [(c + d - a - b) / 2, (b + d - a - c) / 2]
        )
    assert not found.notes and len(searches.information(found).axes) == 2
    assert "move together" in value_of_information(oms[::3], total(Take(0)), **SMALL).notes[0]


def test_a_survey_needs_both_its_name_and_something_to_tune(make_om):
    with pytest.raises(mse.InputError, match="both the index and the ranges"):
        value_of_information(make_om(), total(Take(1)), index="dd_cpue")
    with pytest.raises(mse.InputError, match="unknown index 'cpu'"):
        value_of_information(make_om(), total(Take(1)), {"tonnes": (0, 1)}, index="cpu")

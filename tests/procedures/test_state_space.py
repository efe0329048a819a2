from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
import operating_models
import procedures
from mse.assessment.state_space import fitting
from mse.assessment.state_space.model import Model
from procedures import IcesAdviceRule, StateSpaceAssessment
from tests.state_space_stock import write_lowestoft


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    return operating_models.fit(write_lowestoft(tmp_path_factory.mktemp("stock") / "made-up"))


@pytest.fixture(scope="module")
def om(fit):
    return fit.om


def run(om, *rules, replicates=32, years=6, **settings):
    plan = mse.Procedure("plan", total=[*rules], **settings)
    results = mse.run(
        [om], [plan], replicates=replicates, years=years, workers=1, keep_replicates=True
    )
    assert not results["failure"].item()
    return results.squeeze()


@pytest.mark.parametrize("settings", [{}, {"data_lag": 2}, {"interval": 3}])
def test_it_follows_the_truth_and_the_rule_gets_its_f(om, settings):
    results = run(om, StateSpaceAssessment(), IcesAdviceRule(0.3), years=9, **settings)
    assert results["failed_refits"] == 0 and results["estimate_sd"] < 0.25
    assert results["estimate_bias"] == pytest.approx(1, abs=0.08)
    assert results["fbar"].sel(percentile=50, year=range(2024, 2030)).mean() == pytest.approx(
        0.3, 0.15
    )


@pytest.mark.filterwarnings("ignore:.*a global value")
def test_a_refit_of_everything_is_a_whole_fit_to_the_same_data(om, fit):
    seen = []

    class Watched(StateSpaceAssessment):
        def assess(self, data):
            seen.append((super().assess(data), data.state["ages"].known(data)))
            return seen[-1][0]

    run(om, Watched(reestimate_every=2), IcesAdviceRule(0.3), replicates=1, years=4)
    estimate, data = seen[3]
    whole = fitting.fit(model := Model(data, fit.source.settings))
    assert estimate.year == 2023 == data.years[-1]
    np.testing.assert_allclose(estimate.numbers[0], model.states.numbers(whole.states)[-1], 2e-3)
    real = model.states.numbers(fit.optimum.states)[-1]
    np.testing.assert_allclose(seen[0][0].numbers[0], real, 2e-3)


def test_a_replicate_is_the_same_among_any_others(om):
    rules = StateSpaceAssessment(reestimate_every=2), IcesAdviceRule(0.3)
    few, many = (run(om, *rules, replicates=n, years=4)["catch_replicates"] for n in (3, 40))
    np.testing.assert_array_equal(few, many.isel(replicate=slice(3)))


def test_too_high_a_natural_mortality_overestimates_the_stock(om):
    results = run(om, StateSpaceAssessment(natural_mortality=0.7), IcesAdviceRule(0.1))
    assert results["estimate_bias"] > 1.3


def test_it_sees_a_closure(om):
    results = run(om, StateSpaceAssessment(), procedures.ConstantCatch(0))
    assert results["failed_refits"] == 0
    assert results["estimate_ratio"].sel(percentile=50, year=2025) == pytest.approx(1, abs=0.1)


def test_proportions_are_raised_by_the_catch_and_the_index(om):
    def proportions(sample):
        shares = sample.observed / sample.observed.sum(axis=1, keepdims=True)
        shares[5:8] = np.nan
        return replace(sample, error="multinomial", sample_size=2000, observed=shares)

    other = replace(
        om,
        samples=[*map(proportions, om.samples)],
        age_history=replace(om.age_history, settings={}),
    )
    results = run(other, StateSpaceAssessment(), IcesAdviceRule(0.3))
    assert results["failed_refits"] == 0 and results["estimate_bias"] == pytest.approx(1, abs=0.12)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_refit_that_fails_is_counted_and_the_others_go_on(om):
    @dataclass(frozen=True)
    class Spoilt(StateSpaceAssessment):
        def assess(self, data):
            if data.year == 2023:
                data.state["refits"].states[0] = np.nan
            return super().assess(data)

    with pytest.warns(UserWarning, match="found no fit"):
        spoilt = run(om, Spoilt(), IcesAdviceRule(0.3), replicates=3, years=3)
    sound = run(om, StateSpaceAssessment(), IcesAdviceRule(0.3), replicates=3, years=3)
    assert spoilt["failed_refits"] > 0
    ratio = (spoilt["catch_replicates"] / sound["catch_replicates"]).sel(year=2023)
    assert 0.5 < ratio[0] < 2 and ratio[0] != 1 and (ratio[1:] == 1).all()


@pytest.mark.parametrize(
    ("changes", "keywords", "message"),
    [
        ({"samples": ()}, {}, "needs real catches at age"),
        ({}, {"surveys": "autum"}, "Did you mean 'autumn'"),
        ({}, {"surveys": []}, "needs a survey"),
        ({}, {"natural_mortality": [0.2, 0.3]}, "1 or 5 values"),
        ({}, {"natural_mortality": "high"}, "a yearly rate"),
        ({}, {"reestimate_every": 0}, "reestimate_every must be a whole number"),
        ({}, {"settings": {"f_states": ["4-9"]}}, "9 is outside 1 to 5"),
    ],
)
def test_mistakes_are_refused_before_any_work(om, changes, keywords, message):
    with pytest.raises(mse.InputError, match=message):
        run(replace(om, **changes), StateSpaceAssessment(**keywords), IcesAdviceRule(0.3))

from dataclasses import dataclass

import pytest

import mse
from tests.helpers import Calls, Take, TrackCpue, total

SMALL = {"replicates": 200, "years": 10}


def test_a_catch_target_is_met_from_above(make_om):
    goal = {"metric": "mean_catch", "target": 12_345, "between": (0, 5e4)}
    tuned = mse.tune(make_om(), total(Take(1)), "tonnes", **goal, **SMALL)
    assert 12_345 <= tuned.value <= 12_345 * 1.0002
    assert tuned.procedure.rules["total"] == (Take(tuned.value),)


def test_a_risk_over_weighted_models_is_met_and_only_just(make_om):
    oms = [make_om("a", stocks=2), make_om("b", stocks=2, depletion=0.35)]
    settings = SMALL | {"weights": {"a": 3}, "limit": 0.3}
    goal = {"metric": "risk3", "target": 0.05, "between": (0, 1e5)}
    tuned = mse.tune(oms, total(TrackCpue()), "gain", **goal, **settings)

    def risk(gain):
        results = mse.run(oms, total(TrackCpue(gain)), **settings)
        return results["pooled_statistic"].sel(metric="risk3").max().item()

    assert tuned.achieved == risk(tuned.value) <= 0.05 < risk(tuned.value * 1.001)


@dataclass(frozen=True)
class Dome(mse.Rule):
    n: int = 0

    def apply(self, catch, data):
        return len(range(self.n)) * (60 - self.n)


def test_a_whole_number_parameter_and_a_second_crossing(make_om):
    goal = {"metric": "mean_catch", "target": 600, "between": (0, 60)}
    tuned = mse.tune(make_om(), total(Dome()), "n", **goal, **SMALL)
    assert tuned.value == 13  # 12 × 48 = 576, 13 × 47 = 611
    assert "between 40 and 50" in tuned.notes[0]


@pytest.mark.parametrize(("target", "why"), [(500, "not met at any"), (50, "bettered at every")])
def test_a_target_out_of_reach_is_said(make_om, target, why):
    goal = {"metric": "mean_catch", "target": target, "between": (100, 200)}
    with pytest.raises(mse.TargetOutOfReach, match=why):
        mse.tune(make_om(), total(Take(1)), "tonnes", **goal, **SMALL)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metric": "risk"}, "Did you mean 'risk"),
        ({"between": (2, 1)}, "a low and a higher"),
        ({"stock": "cod"}, "unknown stock"),
        ({"between": (-1, 1)}, "with tonnes = -1, .*negative catch"),
    ],
)
def test_mistakes_are_named(make_om, change, message):
    goal = {"metric": "risk3", "target": 0.05, "between": (0, 1)} | change
    with pytest.raises(mse.InputError, match=message):
        mse.tune(make_om(), total(Take(1), Calls(lambda c, data: c)), "tonnes", **goal, **SMALL)


@dataclass(frozen=True)
class Peak(mse.Rule):
    """Rises to 7,100 t and falls to 5,000 t, as the mean catch does when too much is asked."""

    x: float = 0

    def apply(self, catch, data):
        return min(self.x, 5_000 + 2_100 * 7_100 / max(self.x, 1))


@pytest.mark.parametrize("highest", [1e5, 1e6, 1e8])
def test_a_peak_between_the_first_values_tried_is_found(make_om, highest):
    goal = {"metric": "mean_catch", "target": 7_000, "between": (0, highest)}
    tuned = mse.tune(make_om(), total(Peak()), "x", **goal, replicates=4, years=2)
    assert tuned.value == pytest.approx(7_000, rel=2e-4)


def test_the_value_is_checked_on_the_next_seed(make_om):
    goal, om = {"metric": "risk3", "target": 0.1, "between": (0, 1e5)}, make_om()
    tuned = mse.tune(om, total(TrackCpue()), "gain", **goal, **SMALL, limit=0.3)
    results = mse.run(om, tuned.procedure, **SMALL, limit=0.3, seed=2)
    assert tuned.fresh == results["pooled_statistic"].sel(metric="risk3").item()
    assert "On fresh replicates" in tuned._repr_html_()

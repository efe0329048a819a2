"""Searches on surfaces whose best is known by hand, and on a stock against whole runs."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx

import mse
from mse.decisions.equal_risk import at_equal_risk
from mse.decisions.searching import search
from mse.plots import searches
from tests.helpers import Take, TrackCpue, total

TINY = {"replicates": 4, "years": 2}
SMALL = {"replicates": 200, "years": 10, "limit": 0.3}
SQUARE = {"a": (0, 100), "b": (0, 100)}


@dataclass(frozen=True)
class TwoYears(mse.Rule):
    """Takes a·b in the first year, and a + 2b rounded up to a half in the second."""

    a: float = 1
    b: float = 1

    def apply(self, catch, data):
        first = data.year == data.first_projection_year
        return self.a * self.b if first else np.ceil(2 * (self.a + 2 * self.b)) / 2


def year(place, better):
    return mse.Statistic(better, lambda t: t.catch()[:, place], better=better)


PRODUCT = {"statistics": [year(0, "higher"), year(1, "lower")], "best": "higher", **TINY}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_most_of_a_product_under_a_stepped_limit(make_om, seed):
    found = search(
        make_om(), total(TwoYears()), SQUARE, limits={"lower": 100}, seed=seed, **PRODUCT
    )
    assert 0.99 * 1250 <= found.achieved["higher"] <= 1250.001  # at a = 50 and b = 25
    assert found.achieved["lower"] <= 100.001 and not found.notes
    assert found.procedure.rules["total"] == (TwoYears(**found.values),)
    assert len(found.candidates) <= 300


def test_the_frontier_is_the_best_at_each_level(make_om):
    goal = {"limits": {"lower": 100}, "levels": [60, -1], "evaluations": 200}
    found = search(make_om(), total(TwoYears()), SQUARE, **goal, **PRODUCT)
    assert found.levels["higher"].to_dict() == approx({60: 60**2 / 8, 100: 100**2 / 8}, rel=0.02)
    assert found.notes == ("No candidate meets the level -1.",)
    gain, cost = found.candidates[["higher", "lower"]].to_numpy().T[:, :, None]
    beaten = ((gain < gain.T) & (cost >= cost.T)).any(axis=1)
    edge = found.candidates[found.candidates["frontier"]]
    assert not beaten[edge.index].any()
    assert set(edge["higher"]) == set(found.candidates["higher"][~beaten])
    assert len(searches.frontier(found).axes[0].lines[1].get_xdata()) == len(edge)


def test_a_grid_is_mapped_with_its_unsafe_cells_marked(make_om):
    found = search(make_om(), total(TwoYears()), SQUARE, limits={"lower": 101}, grid=5, **PRODUCT)
    assert found.values == {"a": 50, "b": 25}
    assert found.candidates["meets"].sum() == 5 + 3 + 1  # with b at 0, 25 and 50
    patches = searches.parameter_map(found).axes[0].patches
    assert sum(bool(patch.get_hatch()) for patch in patches) == 25 - 9
    assert "higher, fresh" in found._repr_html_()


def test_the_winner_is_checked_on_fresh_replicates_of_the_weighted_models(make_om):
    oms = [make_om("a", stocks=2), make_om("b", stocks=2, depletion=0.35), make_om("c", stocks=2)]
    settings = SMALL | {"weights": {"a": 3, "c": 0}}
    found = search(oms, total(TrackCpue()), {"gain": (0, 1e5)}, **settings)
    for seed, figures in ((1, found.searched), (2, found.achieved)):
        pooled = mse.run(oms, found.procedure, seed=seed, **settings)["pooled_statistic"]
        assert figures["risk3"] == approx(pooled.sel(metric="risk3").max().item())
        assert figures["mean_catch"] == approx(pooled.sel(metric="mean_catch").sum().item())
    assert 0.04 < found.searched["risk3"] <= 0.05


@dataclass(frozen=True)
class Ordered(mse.Rule):
    low: int = 0
    high: int = 1

    def __post_init__(self):
        if self.low >= self.high:
            raise mse.InputError("low must be below high")

    def apply(self, catch, data):
        return len(range(self.low))


def test_whole_numbers_refused_values_and_the_end_of_a_range(make_om):
    found = search(make_om(), total(Ordered()), {"low": (0, 9), "high": (0.5, 6.5)}, **TINY)
    assert found.values == {"low": 5, "high": 6}
    assert any("candidates failed" in note and "below high" in note for note in found.notes)
    found = search(make_om(), total(Take(1)), {"tonnes": (0, 500)}, **TINY)
    assert found.values == {"tonnes": 500} and "end of its range" in found.notes[0]


def test_a_study_tunes_each_procedure_to_its_limit(make_om):
    om = make_om()
    tuned = [
        at_equal_risk(om, total(rule).with_rules(name), {name: (0, 1e5)}, max_risk=0.1, **SMALL)
        for name, rule in {"tonnes": Take(1), "gain": TrackCpue()}.items()
    ]
    risk = mse.run(om, tuned, **SMALL)["pooled_statistic"].sel(metric="risk3")
    assert risk.values.ravel() == approx([0.1, 0.1], abs=0.0051)
    assert "Tuned to risk3 ≤ 0.1: gain = " in tuned[1].description


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limits": {"mean_catch": 1e4}}, "none of .* candidates meets the limits"),
        ({"limits": {"risk3": 5}}, "5% is 0.05"),
        ({"best": "catch"}, "unknown statistic"),
        ({"ranges": {"tonnes": (2, 1)}}, "tonnes needs a low and a higher"),
        ({"ranges": {"tonnes": (-2, -1)}}, "every candidate failed"),
        ({"ranges": {"tonnes": (0, 1), "Take.tonnes": (0, 1)}}, "the same parameter"),
        ({"ranges": "tonnes"}, "give each parameter its range"),
        ({"grid": 10**6}, "more than the limit"),
    ],
)
def test_mistakes_are_named(make_om, change, message):
    arguments = {"ranges": {"tonnes": (0, 1)}, "evaluations": 20} | change
    with pytest.raises(mse.InputError, match=message):
        search(make_om(), total(Take(1)), **arguments, **TINY)


def test_a_search_on_dask_tries_the_same_candidates(make_om):
    distributed = pytest.importorskip("distributed")
    problem = make_om(), total(TrackCpue()), {"gain": (0, 1e5)}
    with distributed.Client(
        processes=False, dashboard_address=None, set_as_default=False
    ) as client:
        there = search(*problem, evaluations=30, scheduler=client, **SMALL)
    assert there.candidates.equals(search(*problem, evaluations=30, workers=1, **SMALL).candidates)

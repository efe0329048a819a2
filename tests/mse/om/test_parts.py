import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.om.equilibrium import unfished
from mse.om.trials import MortalityChange, Variant
from tests.mse.om.test_value import assert_same

FORMATS = Path(__file__).parents[2] / "formats"
AGES = np.arange(8.0)
EVERYTHING = Variant(
    fishing="continuous",
    fishing_cap=3,
    fbar_ages=[2, 4],
    fbar_cap=2,
    survival_sd=0.1,
    recruitment={
        "curve": ["hockey-stick", "ricker"],
        "breakpoint": 0.3,
        "depensation": 0.05,
        "residuals": [-0.5, 0.1, 0.4],
        "smoothing": 0.2,
        "multiplier": [0.5, 1],
        "fixed": [1e8, 2e8, np.nan],
        "clip": 3,
        "keep_first": True,
        "lag": 1,
    },
    history={"fbar": 0.25, "landings": 100},
    varying_biology={"natural_mortality": [0.2, 0.3, 0.4], "pool": 2},
    varying_selectivity={"retention": [AGES / 7, AGES / 8]},
    spawning={"season": 2, "f_before": 0.25, "m_before": 0.5},
    discards={"retention": AGES / 7, "mortality": 0.5, "limit_on": "landings"},
    areas={"names": ["north", "south"], "movement": [[0.75, 0.25], [0.5, 0.5]]},
    seasons={"durations": [1, 3], "fishing": [2, 1]},
    lengths={"mean": 10 + 5 * AGES, "sd": 3},
    indices={"autumn": {"area": "south", "autocorrelation": 0.5, "season": 2, "lag": 1}},
    samples={"ages": {"source": "catch", "sd": 0.25, "classes": [1, 2, 3]}},
    age_history={"natural_mortality": 0.25, "maturity": 1, "stock_weight": 2, "catch_weight": 3},
)


def test_every_part_survives_its_file_and_pickling(make_om, tmp_path):
    om = make_om(draws=2).with_trials("all", EVERYTHING, MortalityChange(1.5, over=10))
    mse.save_om(om, tmp_path / "om.nc")
    assert_same(om, mse.open_om(tmp_path / "om.nc"))
    assert_same(om, pickle.loads(pickle.dumps(om)))


def test_the_second_format_opens_whole():
    om = mse.open_om(FORMATS / "om-2.nc")
    assert len(om.parts) == 10
    assert (om.recruitment.curve, om.fbar_ages) == (("hockey-stick", "ricker"), (2, 4))
    assert om.areas.movement[1, 1, 0, 0, 3].tolist() == [[0.75, 0.25], [0.5, 0.5]]
    assert om.varying_biology.natural_mortality[0, :, 0, 0, 0].tolist() == [0.2, 0.3, 0.4]
    assert (om.index("autumn").area, om.samples[0].classes) == ("south", (1, 2, 3))
    assert om.trials == (MortalityChange(1.5, over=10),)
    assert om.summary()["stocks"]["stock0"]["fbar"]["2020"] == 0.25


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment": {"lag": 10**9}}, "at most 200"),
        ({"recruitment": {"curve": "hockey-stick"}}, "needs a breakpoint"),
        ({"recruitment": {"breakpoint": 0.2}}, "hockey-stick curve alone"),
        ({"recruitment": {"curv": "ricker"}}, "Did you mean 'curve'"),
        ({"area": {"names": ["a"]}}, "Did you mean 'areas'"),
        ({"areas": {"movement": 0.5}}, "areas: needs names"),
        ({"areas": {"names": ["a", "b"], "movement": 0.1}}, "must sum to 1"),
        ({"areas": "north"}, "takes a.* Areas"),
        ({"discards": {"retention": [0.5, 1]}}, r"retention has shape \(2,\)"),
        ({"discards": {"retention": [[0.5, 1], [1]]}}, "rows of equal length"),
        ({"varying_biology": {"natural_mortality": [0.2], "pool": 2}}, "too few for a pool"),
        ({"spawning": {"season": 2}}, "no season 2"),
        ({"spawning": {"season": 2}, "seasons": {"durations": [1, 1]}}, "settle before"),
        ({"recruitment": {"sigma": 0, "residuals": [-1, 1]}}, "still be resampled"),
        (
            {"seasons": {"durations": [1, 1], "settlement": 2}},
            "'pelagic_survey' sees only recruits",
        ),
        ({"fbar_ages": [2, 9]}, "from 0 to 7"),
        ({"indices": {"autum": {"lag": 0}}}, "the model has dd_cpue, autumn"),
        ({"indices": {"autumn": {"area": "north"}}}, "unknown area"),
    ],
)
def test_an_impossible_part_is_refused(make_om, changes, message):
    with pytest.raises(mse.InputError, match=message):
        make_om().with_trials("t", Variant(**changes))


def test_a_lone_name_is_not_split_into_letters(make_om):
    om = dataclasses.replace(make_om(), stocks="cod", notes="A caveat.")
    assert (om.stocks, om.notes) == (("cod",), ("A caveat.",))


def test_a_later_spawning_time_moves_k_with_it(make_om):
    om = make_om(natural_mortality=0.3)
    late = om.with_trials("late", Variant(spawning={"m_before": 0.5}))
    np.testing.assert_allclose(late.recruitment.ksp, 8e5 * np.exp(-0.15))
    ratio = unfished(late).spawning_biomass / unfished(om).spawning_biomass
    np.testing.assert_allclose(ratio, np.exp(-0.15))


def test_a_change_that_the_projection_would_not_see_is_refused(make_om):
    om = make_om().with_trials("t", Variant(varying_biology={"natural_mortality": [0.2, 0.3]}))
    with pytest.raises(mse.InputError, match="takes its natural_mortality from varying_biology"):
        om.with_trials("t", Variant(natural_mortality=0.4))


@pytest.mark.parametrize("sigma", [0, 1])
def test_resampled_residuals_follow_a_change_of_sigma(make_om, sigma):
    om = make_om(recruitment={"sigma": 0.5, "residuals": [-0.5, 0.5], "smoothing": 0.1})
    changed = om.with_trials("t", Variant(recruitment={"sigma": sigma})).recruitment
    assert changed.residuals.ravel().tolist() == [-sigma, sigma]
    assert changed.smoothing.item() == 0.2 * sigma


def test_an_index_keeps_its_time_of_year_when_seasons_are_added(make_om):
    om = make_om(natural_mortality=0.4)
    autumn = om.with_trials("t", Variant(seasons={"durations": [1, 2, 1]})).index("autumn")
    assert (autumn.season, autumn.fishing_before) == (2, 0.5)
    np.testing.assert_allclose(autumn.weight, om.index("autumn").weight * np.exp(0.1))


def test_mixed_units_are_found(make_om):
    om = make_om()
    assert om.disagreements == ()
    recruits = {"unfished_recruits": 1000 * om.recruitment.unfished_recruits}
    found = om.with_trials("t", Variant(recruitment=recruits)).disagreements
    assert "1,000 times its K^sp" in found[0]
    (found,) = dataclasses.replace(om, numbers=om.numbers / 1000).disagreements
    assert "0.001 times that at the end of its history" in found

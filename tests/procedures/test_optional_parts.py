"""Whatever turns an F into tonnes must get that F from the kernel, with any optional part."""

import numpy as np
import pytest

import mse
import procedures as p
from tests.helpers import Take, total
from tests.toy import AGES, R0, WEIGHT, M, simulate, toy

EARLY = mse.Seasons(durations=[1, 3], fishing=[1, 0], catch_weight=[[0.8], [1]])
LATE = mse.Seasons(durations=[1, 1], fishing=[0, 1], settlement=2)
# A change to the model, and how near a yearly forecast can come: with seasons, about Z²/24.
PARTS = {
    "plain": (mse.Variant(), 1e-6),
    "landings": (
        mse.Variant(discards=mse.Discards(limit_on="landings", retention=AGES / 8, mortality=0.5)),
        1e-6,
    ),
    "discards": (mse.Variant(discards=mse.Discards(retention=0.5, weight=WEIGHT / 2)), 1e-6),
    "spawning": (mse.Variant(spawning=mse.Spawning(f_before=0.4, m_before=0.6)), 1e-6),
    "growth": (mse.GrowthChange(0.7), 1e-6),
    "mortality": (mse.MortalityChange(2), 1e-6),
    "shift": (mse.SelectivityShift(2), 1e-6),
    "early season": (mse.Variant(seasons=EARLY), 0.01),
    "late recruits": (mse.Variant(seasons=LATE), 0.01),
}
each_part = pytest.mark.parametrize(("trial", "near"), PARTS.values(), ids=PARTS)
each_fishing = pytest.mark.parametrize("fishing", ["pulse", "continuous"])
EXACT = p.ShortcutAssessment(sd=0)


def model(*trials, recruitment=None, **changes):
    """Two fleets of one gear, and recruits that do not depend on the spawners."""
    steady = {"ksp": 1000, "unfished_recruits": R0, "steepness": 1, "sigma": 0}
    recruitment = mse.Recruitment(**steady | (recruitment or {}))
    return toy([[10, 30]] * 10, recruitment=recruitment, **changes).with_trials("om", *trials)


def fishing_under(om, *rules, **settings):
    return simulate(om, total(*rules, **settings), years=6, replicates=1).population.fishing[
        :, 0, 0
    ]


@each_part
@each_fishing
@pytest.mark.parametrize("lag", [1, 3])
def test_an_exact_assessment_gives_the_target_f(trial, near, fishing, lag):
    om = model(trial, fishing=fishing)
    exact = p.ShortcutAssessment(sd=0, interim="catch")
    f = fishing_under(om, exact, p.IcesAdviceRule(0.15), data_lag=lag)
    np.testing.assert_allclose(f, 0.15, rtol=near)


@each_part
@each_fishing
def test_f_msy_in_tonnes_is_the_f_that_it_sets_directly(trial, near, fishing):
    om = model(trial, fishing=fishing, recruitment={"steepness": 0.4})
    f = fishing_under(om, p.FishAtFMSY(), p.CatchFloor(0))
    np.testing.assert_allclose(f, om.reference_points.f_msy.item(), rtol=max(near, 1e-5))


def test_f_msy_in_tonnes_counts_only_the_areas_fished():
    areas = mse.Areas(names=["in", "out"], fishing=[1, 0])
    om = model(areas=areas, recruitment={"steepness": 0.4}, fishing="continuous")
    f = fishing_under(om, p.FishAtFMSY(0.1), p.CatchFloor(0))
    np.testing.assert_allclose(f, 0.1 * om.reference_points.f_msy.item(), rtol=1e-5)


@each_part
@each_fishing
def test_the_forecast_is_the_projection(trial, near, fishing):
    om = model(trial, fishing=fishing)
    row = mse.forecast(om, interim_catch=80, catch=60, f_after=0).options.iloc[0]
    run = simulate(om, total(Take(0), agreed={"total": [80, 60]}), 3).population
    expected = *run.spawning_biomass[1:3, 0, 0], run.fishing[1, 0, 0]
    np.testing.assert_allclose([row.bsp, row.bsp_next, row.f], expected, rtol=near)


@pytest.mark.parametrize(
    ("trials", "recruitment"),
    [
        ([], {"fixed": [100, 900, np.nan]}),
        ([], {"multiplier": [3, 0.5], "keep_first": True}),
        ([mse.RecruitmentFailure(0.1, start=2)], {}),
        ([mse.MortalityEvent(0.1 * year, start=year) for year in (1, 2, 3)], {}),
    ],
)
def test_the_forecast_follows_given_recruits_and_trials(trials, recruitment):
    om = model(*trials, recruitment=recruitment, fecundity=[[WEIGHT * (AGES > 0)]])
    row = mse.forecast(om, interim_catch=80, catch=60).options.iloc[0]
    run = simulate(om, total(Take(0), agreed={"total": [80, 60]}), 3).population
    np.testing.assert_allclose([row.bsp, row.bsp_next], run.spawning_biomass[1:3, 0, 0])


def test_a_history_without_fbar_is_not_taken_for_one():
    om = model(fbar_ages=(1, 2), fishing="continuous")  # age 1 is not fished, and F was 0.01
    made = mse.forecast(om).assumptions
    assert made["F in 2011"] == pytest.approx(0.005)
    assert made["Catch in 2011"] == pytest.approx(10 / (M + 0.01) * -np.expm1(-M - 0.01))


def test_no_fishing_comes_before_spawning_if_the_season_opens_after_it():
    seasons = mse.Seasons(durations=[1, 1, 1], fishing=[0, 0, 1], settlement=3)
    om = model(mse.Variant(seasons=seasons, spawning=mse.Spawning(season=2)))
    bsp = mse.forecast(om, interim_f=0, f=[0, 0.5]).options["bsp"]
    np.testing.assert_allclose(bsp, 1000 * np.exp(-M / 3))


def test_with_two_stocks_the_target_is_the_fbar_of_the_harder_fished(make_om):
    om = make_om(stocks=2, fleets=["trawl"], fishing="continuous", fbar_ages=(3, 6))
    om = om.with_trials("x", mse.Variant(selectivity=om.selectivity * [[[1]], [[0.3]]]))
    fbar = simulate(om, total(EXACT, p.IcesAdviceRule(0.2)), 3).population.fbar
    np.testing.assert_allclose(fbar.max(axis=1), 0.2)


def test_resampled_bycatch_is_landings_where_limits_are():
    discards = mse.Discards(limit_on="landings", retention=0.5)
    om = toy().with_trials("x", mse.Variant(discards=discards, history={"landings": 5}))
    run = simulate(om, total(p.ResampledCatch()), 2).population
    np.testing.assert_allclose(run.catch, 10)


def test_hyperstability_turns_on_the_biomass_in_the_indexs_own_area():
    om = toy(index={"area": "in"}, areas=mse.Areas(names=["in", "out"]))
    run = simulate(om.with_trials("x", mse.Hyperstability(0.5)), p.no_fishing, 2)
    np.testing.assert_allclose(run.observed(0, 0), 500)

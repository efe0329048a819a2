"""Controls besides a total catch, set by rules."""

import numpy as np
import pytest

import mse
import procedures as p
from tests.helpers import Calls, Peeks, Take, total
from tests.toy import ADULT, AGES, ALIVE, R0, WEIGHT, M, simulate, toy

MID_YEAR = 1000 * np.exp(-M / 2)


def first_catch(om, *rules, **settings):
    return simulate(om, total(*rules, **settings), years=2).population.catch[0, :, 0]


def test_f_stands_alone_and_needs_no_catch():
    om = toy(fishing="continuous")
    baranov = 1000 * 0.3 / (0.3 + M) * (1 - np.exp(-0.3 - M))
    assert first_catch(om, p.FixedLimits(f=0.3)) == pytest.approx(baranov)
    half_fished = toy(fishing="continuous", fbar_ages=(1, 2))  # age 1 is not selected
    assert first_catch(half_fished, p.FixedLimits(f=0.15)) == pytest.approx(baranov)


@pytest.mark.parametrize(("tonnes", "expected"), [(50, 50), (500, 0.2 * MID_YEAR)])
def test_the_first_limit_reached_stops_the_fleet_in_either_order(tonnes, expected):
    f = p.FixedLimits(f=0.2)
    assert first_catch(toy(), Take(tonnes), f) == pytest.approx(expected)
    assert first_catch(toy(), f, p.CatchCap(tonnes)) == pytest.approx(expected)


def test_effort_is_relative_to_each_fleets_recent_rate():
    np.testing.assert_allclose(first_catch(toy([[10, 30]] * 10), p.FixedLimits(effort=2)), [20, 60])


def test_a_size_limit_alone_leaves_the_catch_and_spares_the_young():
    run = simulate(toy(), total(p.FixedLimits(minimum_age=5)), years=1)
    assert run.population.catch[0, 0, 0] == pytest.approx(10)
    share = 10 / (R0 * ALIVE * WEIGHT * np.exp(-M / 2))[5:].sum()
    left = run.population.numbers()[0, 0, 0] / (R0 * ALIVE)
    np.testing.assert_allclose(left[1:8], [1] * 5 + [1 - share] * 2)


def test_limits_hold_between_decisions_and_lapse_when_not_set_again():
    def early(catch, data):
        return mse.Limits(500, f=0.01 * (1 + np.arange(len(catch)))) if data.year == 2011 else 0.0

    fishing = simulate(toy(), total(Calls(early), interval=2), years=4).population.fishing[:, 0]
    np.testing.assert_allclose(fishing, [[0.01, 0.02, 0.03]] * 2 + [[0] * 3] * 2)


def test_a_limit_on_one_stock_chokes_only_the_fleets_that_catch_it(make_om):
    om = make_om(stocks=2, fleets=["mixed", "clean"])
    selectivity, catch = om.selectivity.copy(), om.history.catch.copy()
    selectivity[:, 1, 0] = catch[:, 1, 0] = 0
    om = om.with_trials("x", mse.Variant(selectivity=selectivity, history={"catch": catch}))
    rules = Take(20_000), p.FixedLimits(stock="stock0", stock_catch=100)
    taken = simulate(om, total(*rules), years=3).population.catch_by_stock
    np.testing.assert_allclose(taken[:, 0, 0], 100)
    share = catch[-3:, 1].sum() / catch[-3:].sum()
    np.testing.assert_allclose(taken[:, 1, 1], 20_000 * share)


def test_closing_an_area_or_a_season_moves_the_catch():
    om = toy(areas=mse.Areas(names=["in", "out"]))
    run = simulate(om, total(Take(100), p.FixedLimits(closed_areas="in")), years=1)
    inside, outside = run.population.records["spawning_by_area"][1, 0, :, 0]
    assert (inside, run.population.catch[0, 0, 0]) == pytest.approx((500, 100))
    assert outside < 420
    om = toy(seasons=mse.Seasons(durations=[1, 1]))
    run = simulate(om, total(Take(100), p.FixedLimits(closed_seasons=[1])), years=1)
    assert run.population.fishing[0, 0, 0] == pytest.approx(100 / (1000 * np.exp(-0.75 * M)))


def test_implementation_error_acts_on_f_too():
    om = toy([[10, 30]] * 10).with_trials("over", mse.ImplementationError(bias=1.5))
    assert first_catch(om, p.FixedLimits(f=0.1)).sum() == pytest.approx(0.15 * MID_YEAR)


def test_f_msy_fishes_in_the_mix_that_defines_it():
    gears = [[[ADULT]], [[1.0 * (AGES == 1)]]]
    om = toy([[1, 30]] * 10, selectivity=gears, msy_effort=[3, 1], fishing="continuous")
    biomass = simulate(om, p.f_msy, years=300, replicates=1).population.spawning_biomass
    assert biomass[-1].item() == pytest.approx(om.reference_points.bsp_msy.item(), rel=1e-6)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"closed_areas": ["north"]}, "unknown area 'north'"),
        ({"closed_seasons": [1]}, "unknown season '1'"),
        ({"minimum_size": 20}, "needs an operating model with lengths"),
        ({"stock": "b", "stock_catch": 1}, "unknown stock 'b'"),
    ],
)
def test_a_limit_that_the_model_cannot_honour_is_refused(limits, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(toy(), total(p.FixedLimits(**limits)))


def test_a_negative_limit_fails_its_cell():
    with pytest.warns(mse.CellFailureWarning, match="f must be one number or one a replicate"):
        mse.run(toy(), total(Calls(lambda catch, data: mse.Limits(f=-1))), replicates=2)


def test_a_rule_that_lets_advice_on_f_stand_keeps_that_f():
    def once(catch, data):
        return mse.Limits(f=0.1) if data.year == 2011 else np.where([1, 1, 0], catch, 500)

    population = simulate(toy(), total(Calls(once)), years=3).population
    np.testing.assert_allclose(population.fishing[:, 0, :2], 0.1)
    assert population.catch[1, 0, 2] == pytest.approx(500)


@pytest.mark.parametrize("first", [p.ShortcutAssessment(), p.FixedLimits(minimum_age=1)])
def test_a_step_that_sets_no_catch_does_not_cap_a_later_f(first):
    f = Peeks(lambda catch, data: mse.Limits(f=0.2))
    assert first_catch(toy(), first, f) == pytest.approx(0.2 * MID_YEAR)


@pytest.mark.parametrize(
    "rule", [p.ChangeLimit(), p.CatchFloor(500), p.BankAndBorrow(), p.IndexSlope()], ids=repr
)
def test_a_rule_with_no_tonnes_to_work_on_is_noted(rule):
    [note] = simulate(toy(), total(p.FixedLimits(f=0.1), rule)).doubts.notes(3)
    assert "has no tonnes to work on" in note
    assert not simulate(toy(), total(Take(20), p.FixedLimits(f=0.1), rule)).doubts.notes(3)


def test_a_fleet_that_a_limit_on_one_stock_leaves_free_is_noted(make_om):
    om = make_om(stocks=2, fleets=["mixed", "clean"])
    selectivity = om.selectivity.copy()
    selectivity[:, 1, 0] = 0
    om = om.with_trials("x", mse.Variant(selectivity=selectivity))
    [note] = simulate(om, total(p.FixedLimits(stock="stock0", stock_catch=9)), 2).doubts.notes(3)
    assert "limits no stock that clean catches" in note
    assessed = mse.Procedure("p", clean=[p.ShortcutAssessment(), p.SprRule()], mixed=Take(0))
    [note] = simulate(om, assessed, 2).doubts.notes(3)
    assert "counts stock0 in its estimate, though its fleets catch none" in note


def test_advice_shows_the_other_limits():
    om = toy(areas=mse.Areas(names=["in", "out"]))
    rule = p.FixedLimits(f=0.2, stock="a", stock_catch=90, closed_areas="in")
    expected = {"f": 0.2, "stock_catch": {"a": 90}, "closed_areas": ["in"]}
    assert mse.advise(om, total(rule)).controls == {"total": expected}
    bycatch = total(p.FixedLimits(minimum_age=3), p.ProportionalBycatch())
    assert mse.advise(om, bycatch).limits["total"] == np.inf

"""A rule that cannot do its job says so, and one that can says nothing."""

import numpy as np
import pytest

import mse
import procedures as p
from mse.rules.doubts import Doubts
from tests.helpers import Calls, Take, total
from tests.toy import ALIVE, R0, simulate, toy

LEVEL_RULES = [
    p.HockeyStick(0.1, trigger=0),
    p.FortyTen(0.1, unfished=1),
    p.IndexTarget(100, target=1000, limit=0, years=1),
    p.ChrRule(0.2, trigger=1, down=1, up=np.inf),
]
INDEX_RULES = [
    *LEVEL_RULES,
    p.IndexSlope(),
    p.TwoOverThree(),
    p.RbRule(0.95),
    p.SurveyPUCL(index="survey"),
]


def notes(simulation):
    return simulation.doubts.notes(simulation.replicates)


@pytest.mark.parametrize("rule", LEVEL_RULES, ids=repr)
@pytest.mark.parametrize("every", [2, 3])
def test_a_rule_uses_the_latest_survey_though_its_window_is_empty(rule, every):
    om = toy().with_trials("sparse", mse.SurveySchedule(every=every))
    run = simulate(om, total(rule, interval=every))
    catch, biomass = run.population.catch[:, 0, 0], run.population.spawning_biomass[:, 0, 0]
    np.testing.assert_allclose(catch[every::every], 0.1 * biomass[: -every - 1 : every])
    assert (run.doubts.no_data, notes(run)) == (0, [])


@pytest.mark.parametrize("rule", INDEX_RULES, ids=repr)
def test_a_survey_that_stops_is_noted_and_a_yearly_one_is_not(rule):
    stopped = simulate(toy().with_trials("stopped", mse.SurveySchedule(years=[1])), total(rule))
    assert "too little new data from survey" in notes(stopped)[0]
    assert notes(simulate(toy(), total(rule))) == []


def test_holding_every_second_year_is_counted_but_is_no_note():
    om = toy().with_trials("biennial", mse.SurveySchedule(every=2))
    run = simulate(om, total(p.HockeyStick(0.1, trigger=0)), years=10)
    assert (run.doubts.no_data, notes(run)) == (4 * 3, [])  # in years 3, 5, 7 and 9


def test_a_users_rule_that_lets_the_catch_stand_is_counted_too():
    def careful(catch, data):
        return np.where(np.isnan(last := data.index()[:, -1]), catch, 0.1 * last)

    run = simulate(
        toy().with_trials("stopped", mse.SurveySchedule(years=[1])), total(Calls(careful))
    )
    assert run.doubts.no_data == 10 * 3
    assert notes(run) == [
        "Calls had too little new data from survey, so the catch stood (10 decisions a replicate)."
    ]


@pytest.mark.parametrize("name", ["index_slope", "two_over_three", "status_quo", "index_target"])
def test_a_rule_that_cannot_leave_zero_says_how_to_start_it(name):
    closed = toy([[10]] * 5 + [[0]] * 5)
    [note] = notes(simulate(closed, getattr(p, name)))
    assert "cannot leave" in note
    assert any(remedy in note for remedy in ("last_advice", "ConstantCatch", "give it tonnes"))


def test_a_start_or_a_floor_ends_that_doubt():
    closed = toy([[10]] * 5 + [[0]] * 5)
    assert not notes(simulate(closed, total(p.IndexSlope(), last_advice={"total": 10})))
    assert not notes(simulate(closed, total(p.IndexSlope(), p.CatchFloor(5))))


@pytest.mark.parametrize(
    ("catch", "shares"),
    [([[9, 1]] * 4 + [[1, 3]] * 3 + [[0, 0]] * 3, [25, 75]), ([[0, 0]] * 10, 50)],
)
def test_idle_fleets_share_a_total_as_in_their_last_years_of_fishing(catch, shares):
    np.testing.assert_allclose(
        simulate(toy(catch), total(Take(100))).population.catch[0, :, 0], shares
    )


def test_a_users_own_note_is_counted_by_replicate():
    def doubt(catch, data):
        data.note("met a cliff", (np.arange(len(catch)) == 1) & (data.year == 2012))
        return catch

    assert notes(simulate(toy(), total(Calls(doubt)))) == [
        "Calls met a cliff (1 decision in 3 replicates)."
    ]


def test_batches_add_up_and_survive_storage():
    om = toy().with_trials("biennial", mse.SurveySchedule(every=2))
    one = simulate(om, total(p.HockeyStick(0.1, trigger=0)), years=10).doubts
    both = Doubts.from_text((Doubts() + one + one).to_text())
    assert (both.no_data, both.notes(6)) == (24, [])


def test_advice_takes_zero_as_an_observation_and_says_when_a_limit_rolled_over():
    procedure, catch = total(p.HockeyStick(0.1, trigger=500)), {"f0": {2011: 100}}
    empty = mse.advise(toy(), procedure, catch=catch, indices={"survey": {2011: 0}}, replicates=9)
    assert (empty.limits["total"], empty.exceptional, empty.notes) == (0, True, ())
    rolled = mse.advise(toy(), procedure, catch=catch, replicates=9)
    assert rolled.limits["total"] == pytest.approx(100)
    assert "too little new data from survey, so the catch stood" in rolled.notes[0]


def catches(last):
    return {"f0": dict.fromkeys(range(2011, last + 1), 10)}


def test_advice_keeps_the_doubts_of_an_earlier_decision():
    held = total(p.HockeyStick(0.1, trigger=500), interval=2)
    assert "rolled over" in mse.advise(toy(), held, catch=catches(2013)).notes[0]
    closed = toy([[10]] * 5 + [[0]] * 5)
    assert "cannot leave" in mse.advise(closed, p.status_quo, catch=catches(2012)).notes[0]


def test_advice_says_when_a_rule_made_do_with_older_surveys():
    [note] = mse.advise(toy(), p.index_target, catch=catches(2011)).notes
    assert note == "The rules had no value of survey after 2010 for the limits of 2012."


class RecentMean(mse.Assessment):
    def assess(self, data):
        return mse.Estimate(year=data.year, biomass=np.nanmean(data.index(), axis=1))


@pytest.mark.parametrize("assessment", [p.SchaeferAssessment(), RecentMean()])
def test_an_assessment_bridges_gaps_but_not_the_end_of_its_survey(assessment):
    procedure = total(assessment, p.IcesAdviceRule(0.01))
    assert not notes(simulate(toy().with_trials("x", mse.SurveySchedule(every=4)), procedure))
    [note] = notes(simulate(toy().with_trials("x", mse.SurveySchedule(years=[1])), procedure))
    assert "had nothing from survey for 5 years or more" in note
    assert "(6 decisions a replicate)" in note  # 2017 to 2022


@pytest.mark.parametrize("biomass", [np.inf, -1])
def test_an_estimate_that_is_no_biomass_is_a_failure(biomass):
    class Wild(mse.Assessment):
        def assess(self, data):
            return mse.Estimate(year=data.year, biomass=np.full(data.replicates, biomass))

    run = simulate(toy(), total(Wild(), p.IcesAdviceRule(0.1)), years=2)
    np.testing.assert_allclose(run.population.catch, 10)
    assert run.doubts.failed_refits == 6


def test_a_survey_with_no_lag_is_checked_in_the_year_that_it_sets():
    om, rule = toy(index={"lag": 0, "extra_sd": 0.1}), total(p.HockeyStick(0.1, trigger=0))
    advice = mse.advise(om, rule, indices={"survey": {2011: 700}})
    [check] = advice.checks
    assert (advice.limits["total"], advice.exceptional, advice.notes) == (70, True, ())
    assert check.low == pytest.approx(1000 * np.exp(-0.196), rel=0.01)


@pytest.mark.parametrize(("lag", "catch"), [(None, {"f0": {2011: 0}}), (0, None)])
def test_a_new_survey_at_age_is_checked_over_the_ages_given(lag, catch):
    om = toy(samples=[mse.Sample(name="ages", classes=[1, 2, 3], catchability=0.1, lag=lag)])
    [check] = mse.advise(
        om, p.status_quo, catch=catch, samples={"ages": {2011: {1: 3, 3: 4}}}
    ).checks
    assert (check.name, check.observed, check.outside) == ("ages, total", 7, True)
    assert check.median == pytest.approx(0.1 * R0 * (ALIVE[1] + ALIVE[3]))


def test_a_slope_keeps_to_its_calendar_years_while_they_hold_two_surveys():
    def first_limit(years, *last):
        om = toy(index={"observed": [1.0] * 5 + [*last, np.nan]})
        return mse.advise(om, total(p.IndexSlope(years=years))).limits["total"]

    assert first_limit(4, 9, 1, 1, 1) == pytest.approx(10)
    assert first_limit(3, 9, 1, np.nan, np.e) == pytest.approx(15)


def test_a_check_allows_for_catches_that_a_model_takes_as_under_reported():
    om = toy().with_trials("x", mse.ReportingError(bias=0.5))
    new = {"indices": {"survey": {2012: 900}}, "replicates": 2}
    [under] = mse.advise(om, p.status_quo, catch={"f0": {2011: 50, 2012: 0}}, **new).checks
    [true] = mse.advise(toy(), p.status_quo, catch={"f0": {2011: 100, 2012: 0}}, **new).checks
    assert under.median == pytest.approx(true.median)

"""Assessments as steps of a procedure, and the rules on their estimates."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import mse
import procedures as p
from tests.helpers import Calls, Take, total
from tests.toy import ADULT, AGES, R0, simulate, toy

PERFECT = p.ShortcutAssessment(sd=0)
STEADY = mse.Recruitment(ksp=1000, unfished_recruits=R0, steepness=1, sigma=0)


@dataclass(frozen=True)
class Given(mse.Assessment):
    """The same biomass whatever the data, but for a failure in one year and replicate."""

    biomass: float
    fails: int = 0

    def assess(self, data):
        biomass = np.full(data.replicates, float(self.biomass))
        biomass[0] = np.nan if data.year == self.fails else biomass[0]
        return mse.Estimate(year=data.year, biomass=biomass, unfished=1000, growth=0.4)


def catches(om, *rules, years=4, **settings):
    return simulate(om, total(*rules, **settings), years).population.catch[:, 0]


@pytest.mark.parametrize(
    ("biomass", "variant", "f"),
    [
        (900, "line", 0.2),
        (300, "line", 0.1),
        (60, "line", 0.02),
        (300, "quarter", 0.1),
        (180, "quarter", 0.05),
        (180, "floor", 0.06),
        (60, "floor", 0.05),
        (180, "zero", 0),
        (60, "rebuild", 0),
        (150, "rebuild", 1 / 150),  # 150 + 0.4 × 150 × 0.85 = 201
        (180, "rebuild", 0.06),
    ],
)
def test_the_ices_rule_and_its_variants(biomass, variant, f):
    rule = p.IcesAdviceRule(0.2, 600, None if variant == "line" else 200, variant)
    assert catches(toy(), Given(biomass), rule)[0, 0] == pytest.approx(f * biomass)


@pytest.mark.parametrize(("biomass", "tonnes"), [(500, 120), (250, 48), (90, 0)])
def test_the_forty_ten_ramp_is_on_the_catch(biomass, tonnes):
    assert catches(toy(), Given(biomass), p.SprRule())[0, 0] == pytest.approx(tonnes)


@pytest.mark.parametrize("fishing", ["pulse", "continuous"])
@pytest.mark.parametrize("lag", [1, 2, 3])
def test_a_perfect_assessment_gives_the_target_f(fishing, lag):
    spawning = mse.Spawning(f_before=0.3)
    om = toy(
        fishing=fishing, recruitment=replace(STEADY, lag=1), fbar_ages=(1, 4), spawning=spawning
    )
    chain = replace(PERFECT, interim="catch"), p.IcesAdviceRule(0.15)
    run = simulate(om, total(*chain, data_lag=lag))
    np.testing.assert_allclose(run.population.fbar, 0.15, rtol=1e-8)


def test_fleets_that_reach_different_areas_are_weighted_by_the_fish_there():
    areas = mse.Areas(names=["north", "south"], recruits=[9, 1], fishing=np.eye(2))
    gears = [[[ADULT]], [[ADULT * (AGES > 4)]]]
    om = toy([[10, 10]] * 10, areas=areas, selectivity=gears, fbar_ages=(2, 4), recruitment=STEADY)
    om = replace(om, history=replace(om.history, exploitable_biomass=np.tile([790, 50], (10, 1))))
    run = simulate(om, total(PERFECT, p.IcesAdviceRule(0.001)))  # too low to shift the mix
    np.testing.assert_allclose(run.population.fbar[1:], 0.001, rtol=0.01)


def test_fishing_at_an_spr_settles_at_that_share_where_recruitment_is_constant():
    run = simulate(toy(recruitment=STEADY), total(PERFECT, p.SprRule(0.45)), years=80)
    np.testing.assert_allclose(run.population.spawning_biomass[-1], 450, rtol=1e-6)


def test_the_catch_of_other_chains_is_taken_off():
    procedure = mse.Procedure("p", f0=[Given(500), p.IcesAdviceRule(0.2)], f1=Take(30))
    run = simulate(toy([[5, 10]] * 10), procedure)
    np.testing.assert_allclose(run.population.catch[:2, 0, 0], [90, 70])


def test_a_failed_refit_falls_back_on_the_last_estimate_and_is_noted():
    run = simulate(toy(), total(Given(500, fails=2012), p.IcesAdviceRule(0.1)), years=3)
    grown = 500 + 0.4 * 500 * 0.5 - 50
    np.testing.assert_allclose(run.population.catch[:, 0, :2].T, [[50, 0.1 * grown, 50], [50] * 3])
    assert run.doubts.failed_refits == 1
    assert run.doubts.notes(3)[0].startswith("Given found no fit")


def test_with_no_estimate_to_fall_back_on_the_catch_stands():
    assert catches(toy(), Given(500, fails=2011), p.IcesAdviceRule(0.1))[0, 0] == pytest.approx(10)


def test_a_rule_on_an_estimate_needs_an_assessment_before_it():
    for rule in (p.IcesAdviceRule(0.1), p.ChangeLimit(trigger=5)):
        with pytest.raises(mse.InputError, match="put an assessment before it"):
            total(rule, PERFECT)


@pytest.mark.parametrize(("biomass", "tonnes"), [(500, 11.5), (300, 30)])
def test_a_change_limit_lifts_below_its_trigger(biomass, tonnes):
    chain = Given(biomass), p.IcesAdviceRule(0.1), p.ChangeLimit(trigger=400)
    assert catches(toy(), *chain)[0, 0] == pytest.approx(tonnes)


def test_banking_and_borrowing_move_catch_and_leave_the_advice():
    np.testing.assert_allclose(catches(toy(), Take(50), p.BankAndBorrow())[:, 0], [45, 60, 40, 60])
    held = catches(toy(), Given(100), Take(50), p.BankAndBorrow(trigger=200))
    np.testing.assert_allclose(held, 50)


def test_a_shortcut_is_measured_from_a_run_as_it_was_set():
    shortcut = p.ShortcutAssessment(sd=0.25, autocorrelation=0.6, bias=1.2)
    results = mse.run(toy(), total(shortcut, p.IcesAdviceRule(0.1)), replicates=1000, years=20)
    found = p.ShortcutAssessment.from_results(results)
    assert (found.sd, found.autocorrelation, found.bias) == pytest.approx(
        (0.25, 0.6, 1.2), rel=0.03
    )


def test_a_shortcut_cannot_give_advice():
    with pytest.raises(mse.InputError, match="only a simulation knows"):
        mse.advise(toy(), total(PERFECT, p.IcesAdviceRule(0.1)))


def test_advice_from_an_assessment_comes_with_catch_options():
    advice = mse.advise(toy(), total(Given(500), p.IcesAdviceRule(0.1, btrigger=400)))
    assert advice.limits["total"] == pytest.approx(50)
    assert advice.options.loc["Btrigger (Bsp 2012 = 400)", "catch"] == pytest.approx(200)
    assert advice.options.loc["Catch +20%", "catch"] == pytest.approx(12)


def test_the_production_model_is_the_schaefer_assessment_and_a_ramp(make_om):
    def ramp(catch, data):
        estimate = data.estimate
        return estimate.catch_at(
            estimate.growth / 2 * ((estimate.depletion() - 0.1) / 0.3).clip(0, 1)
        )

    whole = catches(make_om(), p.ProductionModel())
    np.testing.assert_allclose(catches(make_om(), p.SchaeferAssessment(), Calls(ramp)), whole)


def test_the_aspm_recovers_a_stock_from_exact_data_though_its_prior_is_wrong():
    unfished = toy([[0]] * 10)
    run = simulate(unfished, total(Calls(lambda catch, data: 8.0 * (data.year - 2010))), years=10)
    biomass = run.population.spawning_biomass[:, 0, 0]
    om = toy(
        8.0 * np.arange(1, 11)[:, None],
        index={"observed": biomass[:-1]},
        recruitment=replace(unfished.recruitment, ksp=1500, unfished_recruits=1.5 * R0),
    )
    om = replace(om, history=replace(om.history, spawning_biomass=1500))
    aspm = p.AspmAssessment(ksp_sd=np.inf, catchability_sd=np.inf, recruit_years=0)
    estimate = mse.advise(om, total(aspm, p.SprRule())).estimate
    assert (estimate.unfished, estimate.biomass) == pytest.approx((1000, biomass[-1]), rel=0.02)


def test_the_aspm_follows_a_stock_through_varying_recruitment():
    noisy = replace(STEADY, steepness=0.7, sigma=0.6, autocorrelation=0.5)
    om, errors = toy(index={"extra_sd": 0.1}, recruitment=noisy), []
    for years in (10, 0):
        procedure = total(p.AspmAssessment(recruit_years=years), p.IcesAdviceRule(0.1))
        errors.append(np.log(simulate(om, procedure, years=20, replicates=40).estimates[5:]))
    assert abs(errors[0].mean()) < 0.05
    assert errors[0].std() < 0.7 * errors[1].std()


def test_the_rfb_rule_by_hand():
    fish = np.full((11, 3), np.nan)
    fish[9] = 50, 30, 10  # the mean from 20 cm up is 25, and that at F = M is 27.5
    key = np.zeros((9, 3))
    lengths = mse.Sample(
        name="lengths",
        source="catch",
        measure="length",
        classes=(10, 20, 40),
        key=key,
        observed=fish,
    )
    om = toy(index={"observed": [500] + [1000] * 7 + [1100] * 2}, samples=[lengths])
    advice = mse.advise(om, total(p.RfbRule(l_inf=50, first_capture=20)))
    assert advice.limits["total"] == pytest.approx(10 * 1.1 * 25 / 27.5 * 0.95)

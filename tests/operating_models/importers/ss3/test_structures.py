"""Each feature of an assessment is imported, collapsed with a note, or refused by name."""

import re

import numpy as np
import pytest

import mse
from tests.operating_models.importers.ss3 import made_up_report as report
from tests.operating_models.importers.ss3 import made_up_stock as truth
from tests.operating_models.importers.ss3.made_up_stock import FIRST, LAST, Stock, simulate

OLD, EARLY = "3.24Z", "3.30.11.00"
QUARTERS = (0.25,) * 4


def cases(argument, table):
    return pytest.mark.parametrize(argument, table.values(), ids=table)


def noted(om, pattern):
    return any(re.search(pattern, note) for note in om.notes)


def failed(om):
    return [check["quantity"] for check in om.provenance["checks"] if not check["ok"]]


def assert_history_is_true(om, stock):
    run = simulate(stock)
    years = list(run.years.values())
    assert om.recruitment.ksp.item() == pytest.approx(run.virgin.ssb, rel=1e-5)
    np.testing.assert_allclose(
        om.history.spawning_biomass[0, :-1, 0], [y.ssb for y in years[:-1]], 1e-5
    )
    dead = [(np.array(y.killed) * stock.weight).sum(axis=(0, 2, 3)) for y in years[:-1]]
    np.testing.assert_allclose(om.history.catch[..., 0], dead, rtol=1e-5)
    if stock.forecast:
        assert (om.numbers * om.fecundity).sum() == pytest.approx(years[-1].ssb, rel=1e-3)


@cases("version", {version: version for version in (OLD, EARLY, Stock.version)})
def test_a_plain_assessment_comes_back_exactly(imported, version):
    stock = Stock(version=version)
    om, run = imported(stock), simulate(stock)
    assert (om.fleets, om.sexes, om.notes) == (("Trawl", "Line"), ("female", "male"), ())
    assert (om.history.first_year, om.first_projection_year) == (FIRST, LAST + 1)
    assert om.fishing == "continuous"
    dead = stock.dead[:2] / stock.dead[:2].max(axis=(1, 2), keepdims=True)
    recruitment = om.recruitment
    for ours, true in [
        (om.numbers[0, 0], run.years[LAST + 1].numbers[0][0]),
        (om.natural_mortality[0, 0], stock.mortality(LAST)),
        (om.fecundity[0, 0], stock.fecundity),
        (om.selectivity[0, :, 0], dead),
        (om.catch_weight[0, :, 0], [stock.weight] * 2),
        (recruitment.unfished_recruits, truth.R0),
        (recruitment.steepness, truth.STEEPNESS),
        (recruitment.sigma, truth.SIGMA),
        (recruitment.autocorrelation, truth.RHO),
        (recruitment.last_residual, run.years[LAST].deviation),
        (recruitment.sex_shares[0], [truth.FEMALE, 1 - truth.FEMALE]),
    ]:
        np.testing.assert_allclose(ours, true, rtol=1e-4)


@cases(
    ("stock", "note"),
    {
        "plain": (Stock(), None),
        "one sex": (Stock(sexes=1), None),
        "females of one sex": (Stock(sexes=-1), "females only, 40%"),
        "Pope": (Stock(pope=True), None),
        "Ricker": (Stock(curve=2), None),
        "constant recruitment": (Stock(curve=4), "steepness is 1"),
        "flat-topped": (Stock(curve=6), "flat-topped"),
        "discards": (Stock(discards=True), r"dead catch, not landings.*Trawl \d"),
        "catch in numbers": (Stock(catch_units=(1, 2), version=OLD), "in numbers.*: Line"),
        "no M at age 0": (Stock(young_m=0), None),
        "changing M": (Stock(m_step=0.1), "vary with time: natural mortality"),
        "changing M, 3.24": (Stock(m_step=0.1, version=OLD), "vary with time: natural mortality"),
        "predator": (Stock(predator=0.07), "Predators.*Seals"),
        "eggs": (Stock(eggs=1e4), "not tonnes"),
        "no forecast": (Stock(forecast=False), None),
        "settling at 1": (Stock(settling=(1, 0, 1)), "enter at age 1"),
        "settling at once as 1": (Stock(settling=(0, 0, 1)), "enter at age 1"),
        "half-years as years": (Stock(seasons=(0.5,)), "step of 6 months"),
    },
)
def test_what_an_operating_model_can_hold_gives_the_true_msy(imported, stock, note):
    om, run = imported(stock), simulate(stock)
    assert_history_is_true(om, stock)
    assert om.reference_points.msy.item() == pytest.approx(run.msy, rel=1e-3)
    assert om.reference_points.bsp_msy.item() == pytest.approx(run.bmsy, rel=5e-3)
    assert om.recruitment.lag == stock.settling[0]
    assert om.fishing == ("pulse" if stock.pope else "continuous")
    assert om.units["spawning_biomass"] == ("t" if stock.eggs == 1 else "1")
    assert not failed(om)
    assert noted(om, note) if note else not om.notes


@pytest.mark.parametrize("failed_forecast", [False, True])
def test_without_a_forecast_the_last_years_survivors_are_the_start(imported, text, failed_forecast):
    no_males = re.sub(r"(1 1 2 1 2 2016 1 B FORE \S+) \S+", r"\1 -nan(ind)", text)
    om = imported(no_males if failed_forecast else Stock(forecast=False))
    true = simulate(Stock()).years[LAST + 1].numbers[0][0]
    np.testing.assert_allclose(om.numbers[0, 0, :, 1:], true[:, 1:], rtol=1e-4)


@cases(
    ("stock", "note"),
    {
        "seasons": (Stock(seasons=QUARTERS, survey_time=(2, 0.1)), "4 seasons are collapsed"),
        "seasons, 3.24": (Stock(seasons=(0.25, 0.75), version=OLD), "2 seasons are collapsed"),
        "late settling": (Stock(seasons=(0.5, 0.5), settling=(0, 1, 0)), "2 seasons"),
        "areas": (Stock(areas=2), "2 areas are collapsed"),
        "platoons": (Stock(platoons=3), "3 growth morphs"),
    },
)
def test_seasons_areas_and_morphs_collapse_within_the_tolerances(imported, stock, note):
    om = imported(stock)
    assert_history_is_true(om, stock)
    assert om.reference_points.msy.item() == pytest.approx(simulate(stock).msy, rel=0.01)
    assert noted(om, note)
    assert om.index_names == ("Survey",)
    assert not failed(om)


@cases(
    ("stock", "share"),
    {
        "mid-year": (Stock(spawning=(0, 0.5)), 50),
        "month not printed": (Stock(spawning=(0, 0.5), version=EARLY), 50),
        "second season": (Stock(seasons=QUARTERS, spawning=(1, 0), settling=(0, 2, 0)), 25),
        "settling next year": (Stock(spawning=(0, 0.75), settling=(1, 0, 0)), 75),
    },
)
def test_late_spawning_is_right_at_present_and_its_cost_is_reported(imported, stock, share):
    om = imported(stock)
    assert_history_is_true(om, stock)
    assert noted(om, f"Spawning is {share}% of the way")
    assert "collapsed spawning biomass replayed from 2006" in failed(om)
    assert noted(om, "Our collapsed spawning biomass")
    assert not {"unfished spawning biomass", "spawning biomass replayed from 2001"} & {*failed(om)}


@cases(
    "stock",
    {
        "biomass": Stock(),
        "numbers": Stock(index_units=0),
        "timing not printed": Stock(version=OLD),
        "spawners": Stock(index_units=30),
        "recruits": Stock(index_units=33),
        "recruits, unmarked": Stock(index_units=33, version=OLD),
        "one area": Stock(areas=2),
        "third season": Stock(seasons=QUARTERS, survey_time=(2, 0.1)),
    },
)
def test_an_index_measures_what_the_assessments_did(imported, stock):
    om, following = imported(stock), simulate(stock).years[LAST + 1]
    index = om.index("Survey")
    # The year's F on each age, from the numbers that the made-up fleets really left.
    before, after = following.numbers[-1], np.exp(-following.z[-1] * stock.seasons[-1])
    left = (before * after).sum(axis=0) / om.numbers[0, 0] * np.exp(om.natural_mortality[0, 0])
    seen = (index.weight * om.numbers * left**index.fishing_before).sum()
    true = report.Q * truth.surveyed(stock, LAST + 1)
    assert index.catchability.item() * seen == pytest.approx(true, rel=2e-3)
    observed = [report.observed(stock, year) for year in report.SURVEY_YEARS]
    np.testing.assert_allclose(index.observed, [np.nan, np.nan, *observed], rtol=1e-5)
    np.testing.assert_allclose(index.sampling_sd[2:], report.SE)


def test_an_index_of_recruits_that_settle_next_year_looks_ahead(imported):
    index = imported(Stock(index_units=33, settling=(1, 0, 1))).index("Survey")
    assert index.next_year
    assert index.catchability.item() == pytest.approx(report.Q, rel=1e-4)


def test_normal_errors_become_lognormal_with_the_same_cv(imported):
    om = imported(Stock(index_error=-1))
    assert om.indices[0].sampling_sd[-1] == pytest.approx(0.246221, rel=1e-4)  # √ln(1 + 0.25²)
    assert noted(om, "normal errors")


@cases(("units", "what"), {"2": (2, "effort"), "31": (31, "deviations"), "34": (34, "depletion")})
def test_an_index_of_anything_else_is_left_out(imported, text, units, what):
    om = imported(text.replace("1 0 Survey", f"{units} 0 Survey"))
    assert not om.indices
    assert noted(om, f"Survey is left out.*{what}")


def test_an_index_that_cannot_be_reproduced_is_left_out(imported, text):
    om = imported(re.sub(r"(3 Survey 20\d[13579] \S+ \S+) \S+", r"\1 9e4", text))
    assert not om.indices
    assert noted(om, "cannot be reproduced")


def test_fleet_names_are_made_unique(imported):
    om = imported(Stock(names=("total", "Line", "Line")))
    assert (om.fleets, om.index_names) == (("total_1", "Line_2"), ("Line_3",))
    assert noted(om, "renamed 'total_1'")


@cases(
    ("old", "new", "note"),
    {
        "gradient": ("2e-05", "3.5", "may not have converged"),
        "retrospective": ("Spawn_month", "Retro_year: 2012\nSpawn_month", "up to 2012"),
        "bycatch": ("\n2 1 -1", "\n2 2 -1", "Bycatch fleets.*Line"),
        "R0 in blocks": ("FracFemale_GP_1", "SR_LN(R0)_BLK1add_2005", "parameters vary"),
        "power": ("FracFemale_GP_1", "Q_power_Survey(3)", r"exponent=1\.4"),
        "no MSY": ("Dead_Catch_MSY", "Other", "no MSY"),
        "wrong curve": ("SR_BH_steep 0.7", "SR_BH_steep 0.8", "Our expected R/R0 in 2015 differs"),
    },
)
def test_caveats_are_noted(imported, text, old, new, note):
    assert noted(imported(text.replace(old, new)), note)


@cases(
    ("old", "new", "cause"),
    {
        "hockey stick": ("Function: 3", "Function: 5", "hockey-stick"),
        "survivorship": ("Function: 3", "Function: 7", "survivorship"),
        "Shepherd": ("Function: 3", "8 # SR_Function", "Shepherd"),
        "Ricker-power": ("Function: 3", "Function: 9", "Ricker-power"),
        "a later curve": ("Function: 3", "Function: 12", "option 12"),
        "hermaphrodites": ("FracFemale_GP_1", "Herm_Infl_age", "hermaphroditism"),
        "3.23": ("V3.30.22.00", "V3.23b", r"3\.23b; only versions 3\.24 and 3\.30"),
    },
)
def test_the_rest_is_refused_by_name(imported, text, old, new, cause):
    with pytest.raises(mse.InputError, match=cause):
        imported(text.replace(old, new))


def test_settlement_at_two_ages_is_refused(imported, text):
    males_late = re.sub(r"(?m)^(1 1 2 1 2 \d+ 1 B \w+) \S+", r"\1 0", text)
    with pytest.raises(mse.InputError, match="settle at several ages"):
        imported(males_late)

"""Each feature of an assessment is imported as it is, left out with a note, or refused by name."""

import dataclasses
import re

import numpy as np
import pytest

import mse
from mse.projection.replay import project
from tests.operating_models.importers.ss3 import made_up_report as report
from tests.operating_models.importers.ss3 import made_up_stock as truth
from tests.operating_models.importers.ss3.made_up_stock import END, FIRST, LAST, Stock, simulate

OLD, EARLY = "3.24Z", "3.30.11.00"
THIRDS = (0.25, 0.25, 0.5)
PAST, FORECAST = range(FIRST, LAST + 1), range(LAST + 1, END + 1)
# Stocks with seasons or areas share their optional parts, as each set of parts is compiled apart.
EVERYTHING = Stock(
    seasons=THIRDS,
    areas=2,
    discards=2008,
    spawning=(1, 0.1),
    settling=(0, 2, 0),
    survey_time=(2, 0.1),
)


def cases(argument, table):
    return pytest.mark.parametrize(argument, table.values(), ids=table)


def noted(om, pattern):
    return any(re.search(pattern, note) for note in (*om.notes, *om.provenance["remarks"]))


def failed(om):
    return [check["quantity"] for check in om.provenance["checks"] if not check["ok"]]


def catches(stock, years, **kind):
    return np.array([truth.tonnes(stock, simulate(stock).years[y], **kind).sum(0) for y in years])


def assert_is_true(om, stock, within=1e-4):
    """The history, and the forecast when it is projected with its own catches."""
    run = simulate(stock)
    assert om.recruitment.ksp.item() == pytest.approx(run.virgin.ssb, rel=1e-5)
    past = [run.years[year] for year in PAST]
    np.testing.assert_allclose(om.history.spawning_biomass[0, :-1, 0], [y.ssb for y in past], 1e-5)
    np.testing.assert_allclose(om.history.catch[..., 0], catches(stock, PAST), rtol=1e-5)
    np.testing.assert_allclose(
        om.history.fbar[0, :-1, 0], [report.fbar(stock, y) for y in past], 1e-3
    )
    ours = project(om, catches(stock, FORECAST)).spawning_biomass[:-1, 0]
    np.testing.assert_allclose(ours, [run.years[year].ssb for year in FORECAST], rtol=within)
    assert not failed(om)


@cases("version", {version: version for version in (OLD, EARLY, Stock.version)})
def test_a_plain_assessment_comes_back_exactly(imported, version):
    stock = Stock(version=version)
    om, run = imported(stock), simulate(stock)
    assert (om.fleets, om.sexes, om.notes) == (("Trawl", "Line"), ("female", "male"), ())
    assert (om.history.first_year, om.first_projection_year) == (FIRST, LAST + 1)
    assert (om.fishing, om.parts, om.fbar_ages) == ("continuous", (), (2, 5))
    selected, recruitment = stock.selectivity[:2], om.recruitment
    assert recruitment.multiplier is recruitment.fixed is None
    for ours, true in [
        (om.numbers[0, 0], run.years[LAST + 1].numbers[0][0]),
        (om.natural_mortality[0, 0], stock.mortality(LAST)),
        (om.fecundity[0, 0], stock.fecundity(LAST)),
        (om.selectivity[0, :, 0], selected / selected.max(axis=(1, 2), keepdims=True)),
        (om.catch_weight[0, :, 0], [stock.weight] * 2),
        (recruitment.unfished_recruits, truth.R0),
        (recruitment.steepness, truth.STEEPNESS),
        (recruitment.sigma, truth.SIGMA),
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
        "hockey stick": (Stock(curve=5), None),
        "flat-topped": (Stock(curve=6), None),
        "survivorship": (Stock(curve=7, eggs=10), "not tonnes"),
        "Shepherd": (Stock(curve=8), None),
        "Ricker-power": (Stock(curve=9), None),
        "alpha-beta": (Stock(curve=10), None),
        "discards": (Stock(discards=2008), r"dead catch, not landings.*Trawl \d"),
        "discards from the forecast's third year": (Stock(discards=2018), "dead catch"),
        "catch in numbers": (Stock(catch_units=(1, 2), version=OLD), "in numbers.*: Line"),
        "no M at age 0": (Stock(young_m=0), None),
        "changing M": (Stock(m_step=0.1), r"settles at 0\.\d+ times K"),
        "changing M, 3.24": (Stock(m_step=0.1, version=OLD), r"settles at 0\.\d+ times K"),
        "growth in the forecast": (Stock(growth_step=0.05), r"settles at 1\.\d+ times K"),
        "predator": (Stock(predator=0.07), "Predators.*Seals"),
        "settling at 1": (Stock(settling=(1, 0, 1)), "enter at age 1"),
        "settling at once as 1": (Stock(settling=(0, 0, 1)), "enter at age 1"),
        "half-years as years": (Stock(seasons=(0.5,)), "step of 6 months"),
        "fixed recruits": (Stock(forecast_recruits=("fixed", 0.3)), "Until 2020.*fixed"),
        "fewer recruits": (Stock(forecast_recruits=("times", 0.5)), "0.50 times.*start=2021"),
        "spawning in July": (Stock(spawning=(0, 0.5), settling=(1, 0, 0)), None),
        "month not printed": (Stock(spawning=(0, 0.5), settling=(1, 0, 0), version=EARLY), None),
        "settling in July": (Stock(spawning=(0, 0.5)), "enter at age 1"),
        "everything": (EVERYTHING, "dead catch"),
        "spawning as before 3.30.23": (
            dataclasses.replace(EVERYTHING, spawning_by_share=True),
            "dead catch",
        ),
        "seasons, 3.24": (Stock(seasons=(0.25, 0.75), version=OLD), None),
        "areas, 3.24": (Stock(areas=2, version=OLD), None),
    },
)
def test_the_history_forecast_and_msy_are_the_true_ones(imported, stock, note):
    om, run = imported(stock), simulate(stock)
    # A fleet's shares of the seasons are the same in every year, and so is that of F on recruits.
    inexact = len(stock.seasons) > 1 or (stock.spawning[1] and stock.settling[0] == 0)
    assert_is_true(om, stock, within=2e-3 if inexact else 1e-4)
    assert om.reference_points.msy.item() == pytest.approx(run.msy, rel=1e-3)
    assert om.reference_points.bsp_msy.item() == pytest.approx(run.bmsy, rel=5e-3)
    assert om.provenance["forecast"]["max_ssb_error"] < (2e-3 if inexact else 1e-4)
    assert om.fishing == ("pulse" if stock.pope else "continuous")
    assert om.units["spawning_biomass"] == ("t" if stock.eggs == 1 else "1")
    assert noted(om, note) if note else not om.notes


@cases(
    "stock",
    {"platoons": Stock(platoons=3), "settling twice": Stock(seasons=(0.25, 0.75), settlements=2)},
)
def test_morphs_are_taken_together(imported, stock):
    om = imported(stock)
    assert_is_true(om, stock, within=2e-3)
    assert om.reference_points.msy.item() == pytest.approx(simulate(stock).msy, rel=0.01)
    assert noted(om, f"{stock.morphs} morphs")


def test_each_area_follows_its_own_fish(imported):
    om, run = imported(EVERYTHING), simulate(EVERYTHING)
    assert om.areas.fishing.tolist() == [[1, 0], [0, 1]]
    np.testing.assert_allclose(om.areas.recruits[0, 0], [[0.7, 0.3]] * 2, rtol=1e-4)
    moves = om.areas.movement[0, :, 0, 0, 2]  # of age 2, which in the last season turns 3
    np.testing.assert_allclose(moves[:, 0, 1], [0.05, 0.05, 0.1])
    by_season = np.array([truth.tonnes(EVERYTHING, run.years[year]) for year in FORECAST])
    ours = project(om, by_season).numbers[-1, 0]
    np.testing.assert_allclose(ours[:, 1:], run.years[END].following.sum(axis=0)[:, 1:], 1e-3)


def test_retention_and_discard_mortality_are_the_forecasts(imported):
    stock = Stock(discards=2008)
    om = imported(stock)
    np.testing.assert_allclose(om.discards.retention[0, :, 0], stock.kept(END)[:2], rtol=1e-5)
    np.testing.assert_allclose(om.discards.mortality[0, 0], 0.5, rtol=1e-4)
    np.testing.assert_allclose(om.history.landings[..., 0], catches(stock, PAST, landed=True), 1e-5)
    assert om.index("Trawl").fleet == "Trawl"


def test_after_the_forecast_recruitment_returns_to_the_curve(imported):
    stock = Stock(forecast_recruits=("fixed", 0.3))
    path = project(imported(stock), np.zeros((8, 2)))
    recruits, virgin = path.numbers[:, 0, :, 0].sum(axis=1), simulate(stock).virgin.ssb
    np.testing.assert_allclose(recruits[:5], 0.3 * truth.R0, rtol=1e-5)
    on_curve = stock.expected_recruits(path.spawning_biomass[5:, 0], virgin)
    np.testing.assert_allclose(recruits[5:], on_curve, rtol=1e-5)


def test_the_last_residual_acts_once(imported):
    """In the forecast as the report has it, which here is not at all, and then fading."""
    stock = Stock(autocorrelation=0.8)
    recruitment, last = imported(stock).recruitment, simulate(stock).years[LAST].deviation
    assert (recruitment.autocorrelation, recruitment.last_residual) == (0.8, 0)
    expected = [*[1] * 5, np.exp(last * 0.8**6), np.exp(last * 0.8**7)]
    np.testing.assert_allclose(recruitment.multiplier[:7, 0], expected, rtol=1e-4)
    assert recruitment.multiplier[-1] == 1
    without = imported(dataclasses.replace(stock, forecast=False)).recruitment
    assert without.last_residual.item() == pytest.approx(last, rel=1e-5)


@cases("stock", {"one area": Stock(forecast=False), "two": Stock(areas=2, forecast=False)})
def test_without_a_forecast_the_last_years_survivors_are_the_start(imported, stock):
    om, following = imported(stock), simulate(stock).years[LAST + 1]
    spread = om.areas.numbers[0, 0] if om.areas else om.numbers[0, 0, ..., None]
    np.testing.assert_allclose(spread[:, 1:], following.numbers[0].transpose(1, 2, 0)[:, 1:], 1e-4)
    assert om.history.spawning_biomass[0, -1, 0] == pytest.approx(following.ssb, rel=1e-4)
    assert om.provenance["forecast"] == {"years": 0, "max_ssb_error": None}
    (replayed,) = (c for c in om.provenance["checks"] if c["quantity"].startswith("replayed"))
    assert abs(replayed["difference"]) < 1e-4


@pytest.mark.parametrize("year", [2016, 2018])
def test_a_forecast_is_read_as_far_as_it_worked(imported, text, year):
    om = imported(re.sub(rf"(1 1 2 1 2 {year} 1 B FORE \S+) \S+", r"\1 -nan(ind)", text))
    assert om.provenance["forecast"]["years"] == year - 2016
    assert not failed(om)


def test_a_forecast_that_we_do_not_follow_is_noted(imported, text):
    om = imported(text.replace("1 1 2017 0.5 0.3 0.3 0.3", "1 1 2017 0.5 0.9 0.9 0.9"))
    assert om.provenance["forecast"]["max_ssb_error"] > 0.02
    assert noted(om, "Our forecast spawning biomass in 201[89]")


@cases(
    ("pattern", "note"),
    {
        "catch": (r"(1 2017 FORE 1 \S+) (\S+)", r"weights of Trawl are multiplied by 3\.00"),
        "fecundity": (r"(Fecund NA 2016(?: \S+){11}) (\S+)", None),
        "spawning biomass": (r"(1 2017 FORE 1) (\S+)", "fecundity printed for 2017"),
    },
)
def test_values_at_age_that_do_not_give_the_forecasts_totals_are_mended(
    imported, text, pattern, note
):
    om = imported(re.sub(f"(?m)^{pattern}", lambda m: f"{m[1]} {3 * float(m[2])}", text))
    assert not failed(om)
    assert noted(om, note) if note else not om.notes


@cases(
    "stock",
    {
        "biomass": Stock(),
        "numbers": Stock(index_units=0),
        "timing not printed": Stock(version=OLD),
        "spawners": Stock(index_units=30),
        "recruits": Stock(index_units=33),
        "recruits, unmarked": Stock(index_units=33, version=OLD),
        "a power": Stock(index_power=1.6),
        "a power that Vuln_bio lacks": Stock(index_power=0.6, version=EARLY),
        "one area, third season": EVERYTHING,
        "one area's spawners": dataclasses.replace(EVERYTHING, index_units=30),
    },
)
def test_an_index_measures_what_the_assessments_did(imported, stock):
    om, following = imported(stock), simulate(stock).years[LAST + 1]
    index = om.index("Survey")
    season, area = index.season - 1, om.area_names.index(index.area) if index.area else 0
    fishing = (following.z[season][area] - stock.mortality(LAST)) * stock.seasons[season]
    left = following.numbers[season][area] * np.exp(-index.fishing_before * fishing)
    ours = index.catchability.item() * (index.weight * left).sum() ** index.power
    true = report.Q * truth.surveyed(stock, LAST + 1) ** stock.index_power
    assert (ours, index.power) == pytest.approx((true, stock.index_power), rel=2e-3)
    observed = [report.observed(stock, year) for year in report.SURVEY_YEARS]
    np.testing.assert_allclose(index.observed, [np.nan, np.nan, *observed], rtol=1e-5)
    np.testing.assert_allclose(index.sampling_sd[2:], report.SE)
    assert index.extra_sd == 0


def test_a_survey_whose_month_varies_gets_the_error_that_makes(imported):
    stock = Stock(survey_drift=0.6)
    om = imported(stock)
    late = [
        np.log(truth.surveyed(stock, y) / truth.surveyed(Stock(), y)) for y in report.SURVEY_YEARS
    ]
    index = om.index("Survey")
    assert index.fishing_before == 0.25
    assert index.extra_sd.item() == pytest.approx(np.std(late), rel=1e-3)
    assert index.catchability.item() == pytest.approx(report.Q * np.exp(np.mean(late)), rel=1e-3)
    assert noted(om, "month of index Survey varies")


def test_an_index_of_recruits_that_settle_next_year_looks_ahead(imported):
    index = imported(Stock(index_units=33, settling=(1, 0, 1))).index("Survey")
    assert index.next_year
    assert index.catchability.item() == pytest.approx(report.Q, rel=1e-4)


def test_normal_errors_become_lognormal_with_the_same_cv(imported):
    om = imported(Stock(index_error=-1))
    assert om.indices[0].sampling_sd[-1] == pytest.approx(0.246221, rel=1e-4)  # √ln(1 + 0.25²)
    assert noted(om, r"made lognormal: Survey \(normal\)")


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
        "R0 in blocks": ("Q_power_Survey(3)", "SR_LN(R0)_BLK1add_2005", "parameters vary"),
        "wrong Fbar": ("ages_unweighted_2_5", "ages_unweighted_1_5", "Our Fbar in"),
        "pooled Fbar": ("ages_unweighted_2_5", "ages_0_5", "weights the ages by their numbers"),
        "a proxy": ("SSB_MSY ", "SSB_SPR 99 0\nSSB_MSY 99 ", "another quantity.*target SPR"),
        "no MSY": ("Dead_Catch_MSY", "Other", "no MSY"),
        "wrong curve": ("SR_BH_steep 0.7", "SR_BH_steep 0.8", "Our expected recruitment in 2015"),
    },
)
def test_caveats_are_noted(imported, text, old, new, note):
    assert noted(imported(text.replace(old, new)), note)


@cases(
    ("old", "new", "cause"),
    {
        "a later curve": ("Function: 3", "12 # SR_Function", "option 12"),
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


def test_chosen_years_stand_in_for_the_forecasts(imported):
    stock = Stock(m_step=0.1, growth_step=0.05, discards=2014)
    om = imported(stock, biology_years=(2008, 2011), selectivity_years=4, fbar_ages=(3, 3))
    mortality = [stock.mortality(year) for year in range(2008, 2012)]
    assert (om.varying_biology.pool, om.varying_selectivity.pool, om.fbar_ages) == (4, 4, (3, 3))
    np.testing.assert_allclose(om.varying_biology.natural_mortality[0, :, 0], mortality, rtol=1e-4)
    np.testing.assert_allclose(om.natural_mortality[0, 0], np.mean(mortality, axis=0), rtol=1e-4)
    assert om.discards.retention[0, 0, 0, 0, 0] == pytest.approx((1 + 1 + 0.2 + 0.2) / 4)
    assert noted(om, "not the report's forecast")
    assert imported(stock, biology_years=8, resample=False).varying_biology is None


def test_a_curve_can_be_fitted_in_place_of_the_reports(imported):
    stock = Stock(forecast_recruits=("fixed", 0.3))
    om, years = imported(stock, curves="ricker", draws=1), simulate(stock).years
    spawners, recruits = np.transpose([(years[y].ssb, years[y].recruits) for y in PAST])
    slope, intercept = np.polyfit(spawners, np.log(recruits / spawners), 1)
    fitted = spawners * np.exp(intercept + slope * spawners)
    np.testing.assert_allclose(
        om.recruitment.expected(spawners[:, None, None]).ravel(), fitted, 1e-3
    )
    assert om.recruitment.fixed is None
    assert imported(stock, curves="ricker,hockey-stick", draws=7).draws == 7
    assert noted(imported(stock, draws=7), "no draws without --curves")


@cases(
    ("choices", "cause"),
    {
        "years alone": ({"recruitment_years": 8}, "recruitment_years needs curves"),
        "too many years": ({"biology_years": 40}, "there are 15 years"),
        "ages": ({"fbar_ages": (2, 9)}, "within 0 to 8"),
        "misspelt": ({"biology_year": 3}, "biology_years"),
    },
)
def test_a_choice_that_cannot_be_met_is_refused(imported, text, choices, cause):
    with pytest.raises(mse.InputError, match=cause):
        imported(text, **choices)

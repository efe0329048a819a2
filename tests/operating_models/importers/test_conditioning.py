from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares

from mse import InputError
from mse.om.equilibrium import unfished
from operating_models.importers.conditioning import condition
from operating_models.importers.history import Survey
from operating_models.importers.stock_recruit import CURVES, fit_curves

FORMULAS = {
    "hockey-stick": lambda s, a, b: a * np.minimum(s, b),
    "ricker": lambda s, a, b: a * s * np.exp(-s / b),
    "beverton-holt": lambda s, a, b: a * s / (1 + s / b),
}


@pytest.mark.parametrize("curve", CURVES)
def test_a_curve_is_the_best_that_an_optimiser_finds(curve):
    rng = np.random.default_rng(1)
    spawners = rng.uniform(10, 200, (6, 40))
    recruits = FORMULAS[curve](spawners, 3, 70) * rng.lognormal(0, 0.3, spawners.shape)
    fitted = fit_curves(spawners, recruits, [curve])
    for s, r, a, b, sigma in zip(spawners, recruits, *fitted[1:], strict=True):
        fits = [
            least_squares(
                lambda p, s=s, r=r: np.log(r / FORMULAS[curve](s, *np.exp(p))), [1, start]
            )
            for start in np.log([30, 50, 70, 90, 120])
        ]
        best = min(fits, key=lambda fit: fit.cost)
        assert sigma == pytest.approx(np.sqrt(best.cost / 20), rel=1e-6)
        assert_allclose([a, b], np.exp(best.x), 1e-3)
    exact = fit_curves(spawners, FORMULAS[curve](spawners, 3, 70), CURVES)
    assert set(exact.curve) == {curve}


@pytest.mark.parametrize("curve", CURVES)
def test_the_model_has_the_fitted_curve_and_rests_at_its_ksp(history, curve):
    om = condition(history, draws=1, curves=[curve])
    fit, biomass = om.provenance["stock_recruit"][curve], np.array([1e3, 3e4, 2e5, 9e5])
    b = fit["b"] if curve == "hockey-stick" else 1 / fit["b"]
    expected = om.recruitment.expected(biomass[:, None, None])[:, 0, 0]
    assert_allclose(expected, FORMULAS[curve](biomass, fit["a"], b))
    assert_allclose(
        unfished(om).spawning_biomass * om.recruitment.unfished_recruits, om.recruitment.ksp
    )


def test_recruitment_choices(history, example):
    spawners, recruits = example["summary"][9:19, 0], example["numbers"][10:20, 0]
    residuals = np.log(recruits / np.minimum(spawners, 40_000))
    choices = {"draws": 50, "breakpoint": 40_000, "recruitment_years": (2005, 2014)}
    fixed = condition(history, bootstrap=False, **choices).recruitment
    assert_allclose(fixed.unfished_recruits, 40_000 * np.exp(residuals.mean()), 1e-4)
    assert_allclose(fixed.sigma, residuals.std(), 1e-4)
    assert_allclose(fixed.autocorrelation, np.corrcoef(residuals[1:], residuals[:-1])[0, 1], 1e-3)
    last = np.log(example["numbers"][-1, 0] / 40_000) - residuals.mean()
    assert_allclose(fixed.last_residual, last, atol=1e-4)
    resampled = condition(history, bootstrap=False, residuals="resampled", **choices).recruitment
    assert_allclose(resampled.residuals[0, :, 0], residuals - residuals.mean(), atol=1e-4)
    drawn = condition(history, **choices | {"draws": 2000}).recruitment
    assert np.log(drawn.unfished_recruits).std() == pytest.approx(residuals.std() / 10**0.5, 0.06)
    assert (condition(history, **choices).numbers == condition(history, **choices).numbers).all()


def test_the_future_is_made_of_the_chosen_years(history, example):
    om = condition(history, draws=1, biology_years=(2000, 2002), selectivity_years=4)
    fecundity = (history.maturity * example["stock_weight"])[5:8]
    assert_allclose(om.varying_biology.fecundity[0, :, 0, 0], fecundity)
    assert_allclose(om.fecundity[0, 0, 0], fecundity.mean(axis=0))
    pattern = example["fishing"][-4:] / example["summary"][-4:, 1:]
    selectivity = om.varying_selectivity.selectivity[0, :, 0, 0, 0]
    assert_allclose(selectivity, pattern / pattern.mean(axis=0).max())
    assert (om.varying_biology.pool, om.varying_selectivity.pool) == (3, 4)
    survivors = example["numbers"][-1] * np.exp(-0.2 - example["fishing"][-1])
    assert_allclose(om.numbers[0, 0, 0, 1:], [*survivors[:5], survivors[5:].sum()])
    assert not om.notes
    steady = condition(history, draws=1, resample=False)
    assert (steady.varying_biology, steady.varying_selectivity) == (None, None)


def test_a_last_year_without_catch_is_the_first_of_the_projection(history, example):
    weight = example["stock_weight"].copy()
    weight[-1, 3] = np.nan
    ahead = replace(history, runs_ahead=True, stock_weight=weight, stated={})
    om = condition(ahead, draws=1, biology_years=5)
    assert (om.first_projection_year, om.recruitment.keep_first) == (2024, True)
    assert_allclose(om.numbers[0, 0, 0], example["numbers"][-1])
    weight[-1, 3] = weight[-4:-1, 3].mean()
    rows = (history.maturity * weight)[[29, 24, 25, 26, 27, 28]]
    assert_allclose(om.varying_biology.fecundity[0, :, 0, 0], rows)
    assert om.varying_biology.pool == 5


def test_discards_keep_the_weight_of_the_catch(history, example):
    mean = example["catch_weight"]
    fleet = replace(history.fleets[0], landings_weight=1.1 * mean)
    om = condition(replace(history, fleets=(fleet,)), draws=1, biology_years=1)
    assert_allclose(om.catch_weight[0, 0, 0, 0, :2], 1.1 * mean[-1, :2])
    kept = om.discards.retention
    mixed = kept * om.catch_weight + (1 - kept) * om.discards.weight
    assert_allclose(mixed[0, 0, 0, 0], mean[-1])


def test_observations_have_the_errors_that_made_them(history):
    om = condition(history, draws=1)
    catch, autumn = om.samples
    assert catch.sd.mean() == pytest.approx(0.12, 0.15)
    assert autumn.sd.mean() == pytest.approx(0.25, 0.15)
    alive = history.numbers * np.exp(-0.75 * (0.2 + history.fishing))
    observed = 0.03 * np.column_stack([alive[:, 1:4], alive[:, 4:].sum(axis=1)])
    exact = Survey(name="s", timing=0.75, ages=(2, 3, 4, 5), observed=observed, plus_group=True)
    om = condition(replace(history, surveys=(exact,)), draws=1, biology_years=1)
    assert_allclose(om.samples[1].catchability[0], [0, *[0.03] * 6])
    assert_allclose(om.samples[1].sd, 0.3)
    assert "s: 0.3, by default" in om.provenance["choices"]["Errors at age"]
    index = om.index("s")
    left = history.numbers[-1] * np.exp(-0.75 * history.fishing[-1])
    assert_allclose(index.catchability * (index.weight * left).sum(), index.observed[-1])


def test_a_fleet_that_has_stopped_can_start_again(history):
    (fleet,) = history.fleets
    early = (np.arange(30) < 10)[:, None] * 0.5
    fleets = (
        replace(fleet, fishing=fleet.fishing * share, name=name)
        for name, share in (("a", early), ("b", 1 - early))
    )
    om = condition(replace(history, fleets=tuple(fleets)), draws=1)
    assert_allclose(om.msy_effort, [[0, 1]])
    assert_allclose(om.selectivity[0, 0, 0, 0], fleet.fishing[9] / fleet.fishing[9].max())


@pytest.mark.parametrize(("sd", "is_note"), [(0.04, False), (0.15, True)])
def test_noise_in_survival_is_a_note_only_if_it_is_large(history, sd, is_note):
    noise = np.random.default_rng(0).lognormal(0, sd, (30, 7))
    om = condition(replace(history, numbers=noise * history.numbers, stated={}), draws=1)
    said = om.notes, om.provenance["remarks"]
    assert ["state-space" in "".join(each) for each in said] == [is_note, not is_note]


@pytest.mark.parametrize("reported", [0, 0.25, 1000])
def test_past_catch_is_what_f_removes_if_the_reported_one_is_not(history, example, reported):
    fleet = replace(history.fleets[0], catch_numbers=reported * example["catch_numbers"])
    om = condition(replace(history, fleets=(fleet,)), draws=1)
    total = 0.2 + example["fishing"]
    killed = example["numbers"] * example["fishing"] / total * (1 - np.exp(-total))
    removed = (killed * example["catch_weight"]).sum(axis=1)
    assert_allclose(om.history.catch[:, 0, 0], removed)
    assert_allclose((om.samples[0].observed[:30] * example["catch_weight"]).sum(axis=1), removed)
    assert "reported catch" in om.notes[0]


def test_a_jump_in_biology_at_the_start_is_noted(history):
    weight = np.tile(history.stock_weight[0], (30, 1))
    weight[-3:] /= 2
    thin = replace(history, stock_weight=weight, stated={})
    assert "give 1.70 times the spawning biomass" in condition(thin, draws=1).notes[-1]
    assert "weights" not in "".join(condition(thin, draws=1, biology_years=3).notes)


def test_constant_recruitment_breaks_at_the_lowest_biomass():
    fitted = fit_curves(
        np.array([[30.0, 10, 20, 40]]), np.array([[4.0, 9, 4, 9]]), ["hockey-stick"]
    )
    assert_allclose([fitted.a, fitted.b], [[0.6], [10]])


def test_a_lasting_fall_in_recruitment_is_noted(history):
    numbers = history.numbers.copy()
    numbers[-10:, 0] /= 4
    fallen = replace(history, numbers=numbers, survival_sd=np.zeros(7))
    assert any("--recruitment-years" in note for note in condition(fallen, draws=1).notes)
    notes = condition(fallen, draws=1, recruitment_years=10).notes
    assert not any("--recruitment-years" in note for note in notes)


def test_recruits_of_age_0_come_from_the_same_years_spawners(history, example):
    maturity = history.maturity + 1e-6
    young = replace(history, ages=tuple(range(7)), fbar_ages=(1, 4), maturity=maturity, surveys=())
    om = condition(young, draws=1, breakpoint=1e9)
    ratios = np.log(example["numbers"][:, 0] / example["summary"][:, 0])
    assert om.provenance["stock_recruit"]["hockey-stick"]["a"] == pytest.approx(
        np.exp(ratios.mean()), 1e-4
    )
    assert (om.recruitment.lag, om.fecundity[0, 0, 0, 0]) == (0, 0)
    assert "age 0" not in "".join(om.notes)
    assert "age 0" in condition(replace(young, maturity=maturity + 0.2), draws=1).notes[0]


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"draws": 0}, "draws must be"),
        ({"draws": 10**9}, "draws must be"),
        ({"curves": "rickers"}, "Did you mean 'ricker'"),
        ({"biology_year": 5}, "Did you mean 'biology_years'"),
        ({"biology_years": 2020}, "there are 30 years, 1995 to 2024"),
        ({"selectivity_years": (2020, 2030)}, "must lie within 1995 to 2024"),
        ({"recruitment_years": (2010, 2000)}, "a first and a last year"),
        ({"recruitment_years": 3}, "a curve needs 5"),
        ({"fbar_ages": (2, 9)}, "are not among its ages"),
        ({"curves": ["ricker"], "breakpoint": 5}, "for the hockey-stick"),
    ],
)
def test_a_bad_choice_is_refused(history, choices, cause):
    with pytest.raises(InputError, match=cause):
        condition(history, **choices)


def test_a_gap_is_placed(history):
    mortality = history.natural_mortality.copy()
    mortality[3, 2] = np.nan
    with pytest.raises(InputError, match="here: natural mortality at age 3 in 1998 is missing"):
        condition(replace(history, natural_mortality=mortality))

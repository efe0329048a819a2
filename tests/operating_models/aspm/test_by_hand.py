"""The model's parts on cases small enough to work by hand."""

import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from operating_models.aspm import biology, compositions, curves, dynamics, indices, recruitment
from operating_models.aspm.assessment import Model
from operating_models.modelfile.biology import Growth
from operating_models.modelfile.curves import parse_shape
from operating_models.modelfile.document import located
from operating_models.modelfile.schema import Zones

ALL = np.ones((1, 2), dtype=bool)


def node(text):
    return located(tomllib.loads(f"x = {{ {text} }}")["x"], Path("test.toml"))


def read(value):
    return value.given


@pytest.mark.parametrize(
    ("keys", "x", "expected"),
    [
        ('"gaussian", centre = 30, width = 5', [25, 30, 40], [math.exp(-0.5), 1, math.exp(-2)]),
        ('"gaussian", centre = 30, width = 5, within = [10, 35]', [30, 40], [1, 0]),
        ('"knife-edge", at = 3, normalise = [1, 4]', [0, 1, 2, 3, 4], [0, 0, 0, 2, 2]),
        ('"logistic", at50 = 4, at95 = 6', [2, 4, 6], [0.05, 0.5, 0.95]),
        ('"logistic", at50 = 4, spread = 2', [4, 6], [0.5, 1 / (1 + math.exp(-1))]),
        ('"double-normal", peak = 9, left = 1, right = 4', [8, 9, 17], np.exp([-0.5, 0, -2])),
        ('"kinked", kink = 2.5, decline_after = 5, decline = 0.5', [1, 3, 7], [0.4, 1, 1 / math.e]),
        (
            '"piecewise", points = { 10 = 0.2, 14 = 1.0, 20 = 0.4 }',
            [8, 10, 12, 17, 22],
            [0.2 * 0.5**2, 0.2, 0.6, 0.7, 0.4 * 0.8**2],
        ),
    ],
)
def test_curves(keys, x, expected):
    curve = parse_shape(node(f'by = "age", form = {keys}'))
    assert np.asarray(curves.evaluate(curve, np.array(x, float), read)) == approx(expected)


def test_growth_and_the_normal_age_length_key():
    growth = Growth.model_validate(node("linf = 54.56, kappa = 0.183, t0 = -0.654, cv = 0.09"))
    assert biology.mean_length(growth, np.array(3.0), read) == approx(26.604, abs=1e-3)
    key = np.asarray(biology.age_length_key(growth, np.array([3.0]), np.arange(1.0, 61), read))[0]
    low, high = (math.erf((edge - 26.604) / (2**0.5 * 0.09 * 26.604)) for edge in (27.5, 28.5))
    assert key[27] == approx((high - low) / 2, rel=1e-3)
    assert key.sum() == approx(1)


def test_square_root_length_likelihood():
    # The square roots differ by 0.2 and −0.2, so σ = 0.2 and each class adds ln σ + ½.
    observed, predicted = np.array([[0.64, 0.36]]), np.array([[0.36, 0.64]])
    sigma, residual, nll = compositions.square_root(observed, predicted, ALL)
    assert (sigma, nll) == approx((0.2, 2 * (math.log(0.2) + 0.5)))
    assert np.asarray(residual[0]) == approx([1, -1])


def test_adjusted_lognormal_length_likelihood_skips_zeros():
    observed, predicted = np.array([[0.2, 0.8, 0.0]]), np.array([[0.4, 0.4, 0.2]])
    # σ² = (0.2 ln²½ + 0.8 ln²2)/2 = ln²2/2, and −lnL = ln(σ/√0.2) + ln(σ/√0.8) + 1.
    sigma, _, nll = compositions.adjusted_lognormal(observed, predicted, np.ones((1, 3), bool))
    assert sigma == approx(0.490129, abs=1e-6)
    assert nll == approx(0.490118, abs=1e-6)


def test_age_length_key_likelihood_with_ageing_error():
    # Three fish of age 1 to one of age 2, misread one time in ten and in five:
    # read as 1 with probability 0.75 × 0.9 + 0.25 × 0.2 = 0.725. The second row's reader is exact.
    misread = np.array([np.eye(2), [[0.9, 0.1], [0.2, 0.8]]])
    counts, fish = np.array([[6.0, 4.0], [5.0, 0.0]]), np.array([[300.0, 100.0]] * 2)
    expected, nll = compositions.age_length_nll(counts, fish, misread, np.array([1, 0]))
    assert np.asarray(expected[0]) == approx([7.25, 2.75])
    by_hand = -6 * math.log(7.25 / 6) - 4 * math.log(2.75 / 4) - 5 * math.log(0.75)
    assert nll == approx(by_hand)


@pytest.mark.parametrize("shallow", [0, 1])
def test_two_zone_cpue_recovers_the_catch_rate_of_known_effort(shallow):
    keys = 'shallow_stock = "c", q_shallow = 0.02, q_mixed = 0.01, q_deep = 0.03, mixed_share = 0.4'
    biomass, effort, mixed = (500.0, 800.0), 10.0, np.array([0.7, 0.0])  # ψ, in two years
    capensis = biomass[0] * effort * (0.02 * 0.6 * (1 - mixed) + 0.01 * 0.4 * mixed)  # Eq B.24
    paradoxus = biomass[1] * effort * 0.03 * mixed  # Eq B.25
    order = slice(None, None, -1 if shallow else 1)
    catch, biomasses = np.c_[capensis, paradoxus][:, order], np.array([biomass] * 2)[:, order]
    rate = indices.zoned_cpue(Zones.model_validate(node(keys)), shallow, catch, biomasses, read)
    assert np.asarray(rate) == approx((capensis + paradoxus) / effort)


@given(st.floats(0.21, 1), st.floats(0.1, 2))
def test_recruitment_curves_pass_through_k_and_steepness(h, shape):
    depletion = np.array([0.2, 1])
    assert recruitment.beverton_holt(depletion, h) == approx([h, 1])
    assert np.asarray(recruitment.ricker(depletion, 1.5 * h, shape)) == approx([1.5 * h, 1])


def test_harvest_penalty_starts_at_the_cap():
    assert dynamics.harvest_penalty(np.array([0.0, 0.98]), 0.98) == 0
    assert dynamics.harvest_penalty(np.array([0.98 * math.exp(0.02)]), 0.98) == approx(4)


def test_penalties_on_rising_mortality_and_falling_spread(folder):
    keys = """
    natural_mortality = { form = "hyperbolic", ages = [2, 5], young = 0.3, old = 0.32 }
    growth = { cv = false, sd = { 1 = 3.0, 9 = 2.97 } }
    """
    penalties = Model.read(folder.variant(keys)).biology.penalties(read)
    assert (*penalties["mortality"], *penalties["growth"]) == approx((4, 9))


def test_selectivity_blocks_averages_and_linear_change(folder):
    keys = """
    selectivity.a = { form = "knife-edge", by = "age", at = 2 }
    selectivity.b = { form = "knife-edge", by = "age", at = 4 }
    fleets.trawl.selectivity = "a"
    fleets.other.column = "line"
    fleets.other.selectivity = { 1992 = ["a", "b"], 1995 = "a", 2000 = "linear", 2003 = "b" }
    fleets.line = false
    """
    model = Model.read(folder.variant(keys))
    share_of_a = model.patterns.weights[model.fleets["other"], 0, 0, 0]
    assert share_of_a[:15] == approx([0.5] * 5 + [1] * 5 + [0.75, 0.5, 0.25, 0, 0])


def test_two_years_of_a_three_age_stock(folder):
    folder.write("c.csv", "year,catch\n2000,100\n2001,0\n")
    keys = f"""
    ages = [1, 3]
    natural_mortality = {math.log(4)}
    weight_unit = "t"
    weight = [1, 2, 3]
    catch_weight = [2, 4, 4]
    maturity = [0, 1, 1]
    tables.catch = "c.csv"
    recruitment = {{ ksp = 900, steepness = 0.6, sigma = 0 }}
    fleets.trawl.selectivity = [0, 0.5, 1]
    indices.spawners = {{ measures = "spawning-biomass", values.2001 = 1, q = 1, extra_sd = 1 }}
    """
    model = Model.read(folder.write("tiny.toml", keys))
    fitted = model.evaluate(model.parameters.start)
    # A quarter survive, so a recruit gives 1, ¼ and 1/12 fish and 0.75 t of spawners: R0 = 1200.
    # Exploitable biomass is ½(4 × 0.5 × 300 + 4 × 100) = 500 t, so F = 0.2.
    assert fitted.population.numbers[0, 0, 0] == approx([1200, 300, 100])
    assert fitted.population.rate[0].item() == approx(0.2)
    assert fitted.population.numbers[1, 0, 0] == approx([1200, 300, (270 + 80) / 4])
    # Recruits are a year old, so those of 2002 come from the 862.5 t of 2001.
    depletion = 862.5 / 900
    assert fitted.population.numbers[2, 0, 0, 0] == approx(2880 * depletion / (0.4 + 2 * depletion))
    assert fitted.nll["index.spawners"] == approx(math.log(862.5) ** 2 / 2)

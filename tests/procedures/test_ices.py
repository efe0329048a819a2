"""The plaice figures are those of Fischer et al.'s worked example."""

import math

import numpy as np
import pytest

from procedures import ChrRule, RbRule, TwoOverThree

PLAICE = [1.3323659, 1.1327596, 0.8407277, 0.5996326, 1.0284297]
FREE = {"down": 1, "up": math.inf}
NAN = math.nan


def test_plaice_index_ratio(advise):
    assert advise(TwoOverThree(**FREE), 1, index=PLAICE) == pytest.approx(0.738718, abs=5e-7)


def test_plaice_rb(advise):
    assert round(advise(RbRule(**FREE), 1742, index=PLAICE)) == 643
    assert advise(RbRule(), 1742, index=PLAICE) == pytest.approx(1219.4)


def test_plaice_chr(advise):
    assert round(advise(ChrRule(2212.270208, **FREE), 1742, index=PLAICE)) == 1138
    assert advise(ChrRule(2212.270208), 1742, index=PLAICE) == pytest.approx(1219.4)


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ([9, 2, 2, 2, 2, 2.4], 110),  # the sixth year back plays no part
        ([2, 2, 2, 4, 4], 120),
        ([2, 2, 2, 0, 0], 80),
        ([NAN, 2, NAN, 2.2, NAN], 110),
        ([2, 2, 2, NAN, NAN], 100),
        ([NAN, NAN, NAN, 2, 2], 100),
        ([0, 0, 0, 0, 0], 80),
        ([0, 0, 0, 1, 2], 100),
        ([3, 3], 100),
    ],
)
def test_two_over_three(advise, index, expected):
    assert advise(TwoOverThree(), 100, index=index) == pytest.approx(expected)


def test_below_the_trigger_the_change_limit_is_lifted(advise):
    index = [4, 4, 4, 3, 1]  # r = 0.5 and b = 1/4
    assert advise(RbRule(trigger=4), 800, index=index) == pytest.approx(800 * 0.5 * 0.25 * 0.5)
    assert advise(ChrRule(80, trigger=4), 800, index=index) == pytest.approx(80 * 0.25 * 0.5)


def test_the_default_trigger_is_above_the_lowest_observation(advise):
    assert advise(ChrRule(14), 800, index=[4, NAN, 2]) == pytest.approx(2 * 14 / 1.4 * 0.5)


@pytest.mark.parametrize("rule", [RbRule(trigger=1), ChrRule(50, trigger=1)])
def test_safeguarded_rules_hold_in_a_gap_and_close_on_an_empty_sea(advise, rule):
    advice = advise(rule, 100, index=[[2, 2, 2, NAN, NAN], [0, 0, 0, 0, 0]])
    np.testing.assert_array_equal(advice, [100, 0])

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from procedures import IndexSlope, IndexTarget

NAN = math.nan


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        ([99, 9, 10, 11], 1000),
        ([6, 6, 6], 500),  # (0.6 − 0.2)/0.8
        ([NAN, 14, NAN], 1500),
        ([1, 1, 1], 0),
        ([10, NAN, NAN, NAN], 77),
    ],
)
def test_index_target(advise, index, expected):
    assert advise(IndexTarget(1000, target=10), 77, index=index) == pytest.approx(expected)


def test_index_target_is_anchored_on_the_last_five_real_values(advise):
    index, catch = [50, 2, NAN, 3, 4, 5, 6], [9e9, 9e9, 10, 20, 30, 40, 50]
    assert advise(IndexTarget(limit=0), index=index, catch=catch) == pytest.approx(30 * 5 / 4)


def test_a_target_cannot_come_from_an_index_never_observed(advise):
    with pytest.raises(mse.InputError, match="'survey' has no real observations, so give target"):
        advise(IndexTarget(), index=[NAN, NAN])


@pytest.mark.parametrize(
    ("log_index", "expected"),
    [
        ([9, 0, 0.1, 0.2, 0.3, 0.4], 120),
        ([0, NAN, NAN, -0.3, NAN], 80),
        ([4, 3, 2, 1, 0], 0),
        ([NAN, NAN, 1, NAN, NAN], 100),
        ([NAN, NAN, 1, NAN, -math.inf], 0),  # a survey that found nothing is a steep fall
        ([-math.inf] * 5, 0),
    ],
)
def test_index_slope(advise, log_index, expected):
    assert advise(IndexSlope(gain=2), 100, index=np.exp(log_index)) == pytest.approx(expected)


@given(st.lists(st.floats(1, 2) | st.just(NAN), min_size=5, max_size=5), st.floats(1e-6, 1e6))
def test_the_slope_is_least_squares_in_any_units(advise, values, units):
    index = np.array(values)
    seen = np.flatnonzero(index > 0)
    slope = np.polyfit(seen, np.log(index[seen]), 1)[0] if len(seen) > 1 else 0
    assert advise(IndexSlope(), 1, index=index * units) == pytest.approx(1 + slope)

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb

import mse
from mse.page_kit import panels
from mse.page_kit.phrases import amount
from mse.page_kit.style import COLOURS, looks
from mse.plots.metrics import Metric

RISK = Metric("risk3", "Risk", share=True, higher_is_better=False, most=0.05)


@pytest.mark.parametrize(
    ("value", "text"),
    [(38658.4, "38,658"), (0.6871, "0.687"), (12.34, "12.3"), (0, "0"), (np.nan, "–")],
)
def test_amounts(value, text):
    assert amount(value) == text


@pytest.mark.parametrize(("risk", "text"), [(0.05, "5.0%"), (0.0504, "5.04%"), (0.0496, "5.0%")])
def test_a_risk_just_over_the_limit_gets_more_decimals(risk, text):
    assert RISK.text(risk) == text


@given(st.integers(0, 100_000))
def test_a_written_risk_is_on_the_true_side_of_the_limit(count):
    assert (float(RISK.text(count / 100_000)[:-1]) > 5) == (count > 5_000)


@settings(max_examples=30)
@given(st.text("Wil $_\\\n", max_size=80), st.floats(0.5, 3))
def test_fitted_text_fits(text, width):
    fitted = panels.fitted(f"{text}9", width, lines=2)
    assert panels.text_width(fitted) <= width
    assert fitted.count("\n") < 2
    assert fitted.endswith("9")


def test_an_unreadable_figure_is_refused():
    with pytest.raises(mse.InputError, match="Choose fewer"):
        panels.grid(["a"] * 50, ["b"] * 10)


@pytest.mark.parametrize("count", [1, 8, 16, 17, 96])
def test_every_series_has_its_own_look(count):
    assert len(set(looks(count))) == count


@pytest.mark.parametrize(
    "vision",  # Viénot, Brettel and Mollon (1999), on linear RGB
    [
        [[0.112, 0.888, 0], [0.112, 0.888, 0], [0.004, -0.004, 1]],
        [[0.293, 0.707, 0], [0.293, 0.707, 0], [-0.022, 0.022, 1]],
    ],
    ids=["protanopia", "deuteranopia"],
)
def test_colours_differ_to_colour_blind_readers(vision):
    linear = np.array([to_rgb(colour) for colour in COLOURS]) ** 2.2
    seen = np.clip(linear @ np.transpose(vision), 0, 1) ** (1 / 2.2)
    assert min(np.linalg.norm(one - other) for one, other in combinations(seen, 2)) > 0.15

"""Values that would give a fit, but not the one meant."""

import numpy as np
import pytest

import operating_models
from mse import InputError
from operating_models.aspm.assessment import Model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BLOCKS = """
selectivity.a = { form = "knife-edge", by = "age", at = 2 }
fleets.line = false
fleets.hook = { column = "line", selectivity = { 1990 = "a", %s } }
"""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("maturity.at95 = 2.5", "maturity.at95: must be above at50, 3, not 2.5"),
        ("fleets.line.selectivity.at95 = { start = 5 }", "at95: must be above at50, 5"),
        ("natural_mortality = 30", "natural_mortality: 30 is above 8. If it is a percentage"),
        (f"natural_mortality = {[20] * 13}", "natural_mortality: 20 is above 8"),
        ("growth.cv = 10", "growth.cv: 10 is above 1"),
        ("recruitment.sigma = 40", "recruitment.sigma: 40 is above 3"),
        ("indices.cpue.min_sd = 20", "indices.cpue.min_sd: 20 is above 3"),
        # 600 × (1 − exp(−0.2 × 12.5)), and 400 × (1 − exp(−2.5))/(1 − exp(−1.1))
        ("growth.linf = 600", "growth: gives a mean length of 550.7 at age 12"),
        ("growth = { linf = false, reference_length = 400, reference_age = 5 }", "of 550.4 at"),
        ("indices.cpue.q_by_year = { 2010 = 0.5 }", "q_by_year: one year's factor"),
        (BLOCKS % '2026 = "a"', "hook.selectivity: the block from 2026 has no effect"),
        ('fleets.line.column = "Trawl"', "reads the same catches as the fleet 'trawl'"),
        ("indices.cpu = false", "indices.cpu: false drops an inherited table, but there is none"),
        ("ages = [12]", "ages: needs two numbers"),
    ],
)
def test_refused(folder, keys, words):
    with pytest.raises(InputError, match=words):
        Model.read(folder.variant(keys))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("maturity = { at50 = 35, at95 = 45 }", "maturity.at50: 35 is above the oldest age"),
        ('maturity.by = "length"', "maturity.at50: 3 is below the length of the youngest"),
        ("recruitment.ksp.prior = { centre = 1e5, sd = 0.3 }", "0.3 all but fixes it at 100000"),
        ("parameters.q3 = 0.5", "parameters.q3: has no effect"),
        ('lengths.line.fleet = "line"', "lengths.line: reads the same fish as 'trawl'"),
    ],
)
def test_warned_of(folder, keys, words):
    with pytest.warns(UserWarning, match=words):
        Model.read(folder.variant(keys))


@pytest.mark.parametrize("blocks", ['2025 = "a"', '2020 = "linear", 2030 = "a"'])
def test_blocks_that_reach_the_projection_are_kept(folder, blocks):
    Model.read(folder.variant(BLOCKS % blocks))


def test_the_built_in_models_raise_no_doubt():
    for name in operating_models.names():
        assert np.isfinite(Model.read(name).parameters.start).all()

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

import mse
import operating_models
from tests.toy import ADULT, ALIVE, R0, WEIGHT, M, toy

CONTINUOUS = {"fishing": "continuous", "fishing_cap": 3}


def per_recruit(f):
    """Yield and spawning biomass, summed over 300 ages."""
    weight, fished = (np.pad(values, (0, 291), "edge") for values in (WEIGHT, ADULT))
    z = M + f * fished
    biomass = np.exp(z - np.cumsum(z)) * weight * fished
    return (biomass * f / z * (1 - np.exp(-z))).sum(), biomass.sum()


def slope(f):
    return (per_recruit(f + 1e-6)[0] - per_recruit(f - 1e-6)[0]) / 2e-6


@pytest.fixture(scope="module")
def steady():
    om = toy(**CONTINUOUS)
    return om, mse.refpoints(om, blim=250, btrigger=400, replicates=10, years=160)


def test_points_a_recruit_are_those_of_a_plain_sum(steady):
    found, unfished = steady[1].stocks["a"], (ALIVE * WEIGHT * ADULT).sum()
    expected = {
        "f_01": lambda f: slope(f) - slope(0) / 10,
        "f_max": slope,
        "f_spr40": lambda f: per_recruit(f)[1] / unfished - 0.4,
        "f_crash": lambda f: per_recruit(f)[1] / unfished - 0.3 / 2.8,  # (1 − h)/4h
    }
    for name, miss in expected.items():
        try:
            root = brentq(miss, 0.01, 3)
        except ValueError:
            root = math.nan
        assert found[name] == pytest.approx(root, rel=1e-4, nan_ok=True), name


def test_without_noise_the_simulated_points_are_the_equilibriums(steady):
    om, points = steady
    found, step = points.stocks["a"], points.curves.index[1][1]
    assert found["f_msy"] == pytest.approx(om.reference_points.f_msy.item(), abs=step / 10)
    assert found["msy"] == pytest.approx(om.reference_points.msy.item(), rel=1e-3)
    # Beverton-Holt holds a quarter of K where SPR = (1 − h + (5h − 1)/4)/4h.
    holding = brentq(lambda f: per_recruit(f)[1] * R0 / 1000 - (0.3 + 2.5 / 4) / 2.8, 0.01, 3)
    assert found["f_lim"] == pytest.approx(holding, abs=step)
    assert found["f_p05"] == pytest.approx(holding * 400 / 250, abs=step)
    assert len(points.plot().axes) == 3


def test_f_is_fbar_where_the_model_has_fbar_ages(steady):
    halved = mse.refpoints(replace(steady[0], fbar_ages=(1, 2)), blim=250, replicates=10, years=160)
    for name in ("f_msy", "f_01"):
        assert halved.stocks["a"][name] == pytest.approx(steady[1].stocks["a"][name] / 2, rel=1e-3)


def test_a_yield_without_a_peak_gives_no_f_msy_and_says_so():
    points = mse.refpoints(toy(**CONTINUOUS), highest_f=0.05, replicates=10, years=40)
    assert math.isnan(points.stocks["a"]["f_msy"])
    assert "no peak" in points.notes[1]


def test_saithe_is_eqsims(outside):
    file = outside / "age" / "eqsim_saithe" / "icesStocks.rda"
    om = operating_models.import_flr(file, name="saiNS", curves=["hockey-stick", "ricker"])
    [found] = mse.refpoints(om, blim=106_000, f_sd=0.24, f_rho=0.42).stocks.values()
    published = {"f_msy": 0.3075, "f_p05": 0.3746, "f_lim": 0.5045}
    published |= {"f_msy_lower": 0.193, "f_msy_upper": 0.410}
    assert {name: found[name] for name in published} == pytest.approx(published, abs=0.031)

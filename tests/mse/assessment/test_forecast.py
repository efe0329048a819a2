import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
from mse.assessment.options import catch_options
from tests.helpers import Take, total
from tests.toy import R0, simulate, toy


def two_ages(**changes):
    fields = {
        "year": 2020,
        "numbers": [[100.0, 50.0]],
        "recruits": 80,
        "f": 0.3,
        "selectivity": [1, 2],
        "natural_mortality": 0.2,
        "spawning_weight": [0, 3],
        "catch_weight": [1, 4],
        "f_before_spawning": 0.5,
        "m_before_spawning": 0.25,
    }
    return mse.AgeEstimate(**fields | changes)


def test_a_year_by_hand():
    stock = two_ages()  # at F = 0.6, Z is 0.5 and 0.8
    catch = 100 * 0.6 * (1 - np.exp(-0.5)) + 200 * 0.75 * (1 - np.exp(-0.8))
    assert stock.catch_at(0.6) == pytest.approx(catch)
    assert stock.spawning_biomass(0.6) == pytest.approx(150 * np.exp(-0.35))
    np.testing.assert_allclose(
        stock.after(0.6).numbers, [[80, 100 * np.exp(-0.5) + 50 * np.exp(-0.8)]]
    )
    assert two_ages(fbar=slice(0, 2)).catch_at(0.45) == pytest.approx(catch)


def test_f_at_spr_has_a_closed_form_with_one_fished_age():
    stock = two_ages(selectivity=[0, 1], f_before_spawning=0)
    expected = -np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2
    assert stock.f_at_spr(0.4) == pytest.approx(expected, rel=1e-10)


@given(st.lists(st.floats(0, 3), min_size=2, max_size=5), st.booleans())
def test_solving_undoes_the_catch_equation_whatever_the_neighbours(rates, pulse):
    f = np.array(rates) / (3.1 if pulse else 1)
    stock = two_ages(numbers=[[100.0, 50.0]] * len(f), pulse=pulse)
    found = stock.f_for(stock.catch_at(f))
    np.testing.assert_allclose(found, f, rtol=1e-8, atol=1e-12)
    assert two_ages(pulse=pulse).f_for(stock.catch_at(f)[0]) == found[0]


def test_options_out_of_reach_are_marked():
    table = catch_options(two_ages(), catch=[50, 1e4], biomass={"low": 200, "high": 1e4})
    assert table["met"].tolist() == [True, False, True, False]
    assert (table["bsp_next"].iloc[2], table["f"].iloc[3]) == (pytest.approx(200), 0)


@pytest.mark.parametrize("fishing", ["pulse", "continuous"])
def test_the_forecast_of_a_stock_without_noise_is_its_projection(fishing):
    steady = mse.Recruitment(ksp=1000, unfished_recruits=R0, steepness=1, sigma=0)
    om = toy(fishing=fishing, recruitment=steady)
    made = mse.forecast(om, interim_catch=200, change=-0.25)
    run = simulate(om, total(Take(0), agreed={"total": [200, 150]}), 2)
    row = made.options.loc["Catch -25%"]
    np.testing.assert_allclose([row.bsp, row.bsp_next], run.population.spawning_biomass[1:, 0, 0])
    assert (made.year, row.f) == (2012, pytest.approx(run.population.fishing[1, 0, 0]))


def test_an_interim_catch_that_is_not_there_is_refused():
    with pytest.raises(mse.InputError, match="too few fish for an interim catch of 5,000 t"):
        mse.forecast(toy(), interim_catch=5000)


def test_celtic_sea_herring_options(outside):
    folder = outside / "age" / "asap_celtic_herring"
    inputs = np.loadtxt(
        folder / "forecast_input.csv", delimiter=",", skiprows=2, max_rows=9, quotechar='"'
    )
    _, numbers, m, maturity, of_f, of_m, weight, pattern, catch_weight = inputs.T
    start = mse.AgeEstimate(
        year=2017,
        numbers=numbers[None],
        recruits=numbers[0],
        f=pattern[1:5].mean(),
        selectivity=pattern,
        natural_mortality=m,
        spawning_weight=maturity * weight,
        catch_weight=catch_weight,
        f_before_spawning=of_f,
        m_before_spawning=of_m,
        fbar=slice(1, 5),
    )
    with (folder / "forecast_summary.csv").open() as file:
        published = np.array([row[4:] for row in csv.reader(file)][1:], dtype=float)
    stock = start.after(start.f_for(15_817))
    by_change = catch_options(stock, change=[-1, -0.15, 0, 0.15, 0.3, -0.3], last_limit=14_467)
    by_f = catch_options(stock, f=published[6:, 0])
    ours = np.vstack([table[["f", "catch", "bsp", "bsp_next"]] for table in (by_change, by_f)])
    np.testing.assert_allclose(ours, published, rtol=1e-7)
    assert by_f.loc["F = 0.26", "catch"] == pytest.approx(7547.28, abs=0.005)

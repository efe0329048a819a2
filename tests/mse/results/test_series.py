"""The series that only some operating models have."""

import numpy as np
import pytest

import mse
import procedures
from mse.grid.record import _estimate_error
from mse.om.trials import MortalityChange, Variant
from mse.results.storage import SERIES
from tests.helpers import Take, total

SMALL = {"replicates": 1, "years": 4, "percentiles": [50]}
FUTURE = {"year": slice(2021, 2024)}


def test_a_plain_model_has_none_of_them(make_om):
    results = mse.run(make_om(draws=3), total(Take(9)), **SMALL | {"replicates": 7})
    assert SERIES.keys() & results.keys() == set(list(SERIES)[:6])
    np.testing.assert_allclose(results["bsp"], 8e5 * results["bsp_ksp"])


def test_landings_discards_areas_recruits_and_fbar(make_om):
    parts = Variant(
        discards={"retention": 0.8, "mortality": 0.5},
        areas={"names": ["north", "south"], "recruits": [3, 1]},
        fbar_ages=(2, 4),
        recruitment={"sigma": 0.0},
    )
    oms = [make_om().with_trials("parts", parts), make_om("plain")]
    whole = mse.run(oms, total(Take(900)), **SMALL)
    results = whole.sel(om="parts", **FUTURE).squeeze()
    # Of 100 fish met, 80 are landed and 10 die as discards.
    np.testing.assert_allclose(results["landings"].sum("fleet"), 800)
    np.testing.assert_allclose(results["discards"].sum("fleet"), 100)
    np.testing.assert_allclose(results["area_bsp"].sel(area="north"), 0.75 * results["bsp"])
    r, x = oms[0].recruitment, results["bsp_ksp"]
    h = r.steepness.item()
    expected = r.unfished_recruits.item() * 4 * h * x / (1 - h + (5 * h - 1) * x)
    np.testing.assert_allclose(results["recruits"], expected)
    table = whole["statistic"].squeeze().to_pandas()
    assert table["mean_landings"].tolist() == pytest.approx([800, 900])
    assert table["mean_discards"].tolist() == pytest.approx([100, 0])
    assert table.loc["parts", "median_fbar"] == pytest.approx(results["fbar"].median())
    assert whole["landings"].sel(om="plain").isnull().all()
    rows = mse.tidy(whole, "trajectories")
    assert set(rows.loc[rows["variable"] == "area_bsp", "area"]) == {"north", "south"}


def test_references_that_follow_a_change(make_om):
    om = make_om()
    changed = om.with_trials("more M", MortalityChange(1.2))
    lasting = make_om(natural_mortality=om.natural_mortality * 1.2).reference_points
    results = mse.run(changed, [procedures.no_fishing, total(Take(2e4))], **SMALL).squeeze()
    unfished, fished = (results.sel(FUTURE).isel(mp=p) for p in (0, 1))
    np.testing.assert_allclose(fished["bsp_dynamic_b0"], fished["bsp"] / unfished["bsp"])
    np.testing.assert_allclose(fished["bsp_bmsy_dynamic"], fished["bsp"] / lasting.bsp_msy.item())
    f = fished["f_fmsy"] * om.reference_points.f_msy.item()
    np.testing.assert_allclose(fished["f_fmsy_dynamic"], f / lasting.f_msy.item())


def test_the_error_of_estimates_is_measured():
    noise = np.random.default_rng(1).normal(size=(30, 4000))
    for year in range(1, 30):
        noise[year] = 0.8 * noise[year - 1] + 0.6 * noise[year]
    ratio = 1.2 * np.exp(0.3 * noise)
    ratio[1::2] = np.nan  # an assessment every other year
    assert _estimate_error(ratio, 2) == pytest.approx([1.2, 0.3, 0.8], abs=0.01)

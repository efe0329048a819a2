import dataclasses
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import mse
from mse.om.arrays import layouts
from mse.om.storage import parts_of, settings


def assert_same(a, b):
    assert settings(a) == settings(b)
    for (_, one), (_, other) in zip(parts_of(a), parts_of(b), strict=True):
        for name, _ in layouts(one):
            np.testing.assert_array_equal(getattr(one, name), getattr(other, name))
            assert not getattr(other, name).flags.writeable


def test_a_model_survives_its_file_and_pickling(make_om, tmp_path):
    om = make_om(stocks=2, sexes=2, draws=3, notes=["Süd"], provenance={"a": [1, None]})
    om = om.with_trials("<b>/x", mse.SurveySchedule(years=[1, 3]), mse.RecruitmentFailure(0.5))
    mse.save_om(om, tmp_path / "om.nc")
    assert_same(om, mse.open_om(tmp_path / "om.nc"))
    assert_same(om, pickle.loads(pickle.dumps(om)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"numbers": -1.0}, "numbers is -1"),
        ({"selectivity": np.nan}, "selectivity is nan"),
        ({"natural_mortality": np.ones(8)}, r"axes \(draw, stock, sex, age\)"),
        ({"ages": (0, 2, 3)}, "consecutive"),
        ({"fleets": ("a", "a", "b")}, "used 2 times"),
        ({"fleets": ("a", "total", "b")}, "rename that fleet"),
        ({"fishing_cap": 1.5}, "at most 1"),
        ({"fecundity": 1.0}, "recruits cannot spawn"),
    ],
)
def test_an_impossible_model_is_refused(make_om, change, message):
    with pytest.raises(mse.InputError, match=message):
        dataclasses.replace(make_om(), **change)


@pytest.mark.parametrize("fishing", ["pulse", "continuous"])
def test_msy_of_a_stock_with_one_adult_class_has_a_closed_form(make_om, fishing):
    m, h, r0 = 0.2, 0.7, 1000.0
    adult = np.array([[[0.0, 1.0]]])
    ksp = r0 * np.exp(-m) / (1 - np.exp(-m))
    om = make_om(
        ages=2,
        fleets=("one",),
        indices=(),
        numbers=1.0,
        natural_mortality=m,
        fecundity=adult,
        selectivity=adult[None],
        catch_weight=1.0,
        fishing=fishing,
        recruitment={"ksp": ksp, "unfished_recruits": r0, "steepness": h},
    )

    def steady(f):
        left = np.exp(-m) * (1 - f if fishing == "pulse" else np.exp(-f))
        per_recruit = np.exp(-m) / (1 - left)
        biomass = (4 * h * r0 * per_recruit - ksp * (1 - h)) / (5 * h - 1)
        share = f * np.exp(-m / 2) if fishing == "pulse" else f / (f + m) * (1 - left)
        return biomass * share, biomass

    best = minimize_scalar(lambda f: -steady(f)[0], bounds=(0, 0.9), options={"xatol": 1e-10}).x
    np.testing.assert_allclose(np.ravel(om.reference_points), [*steady(best), best], rtol=1e-6)

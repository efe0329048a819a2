"""Fitting users' model files, and what the fit says of itself."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
import operating_models
from operating_models.aspm.assessment import Model
from operating_models.catalogue import STARTER_FOLDER
from operating_models.fitting.export import operating_model
from operating_models.fitting.fit import fit_model
from tests.operating_models.diagnostics import small_models


@pytest.fixture(scope="module")
def starter():
    return operating_models.fit(STARTER_FOLDER / "model.toml")


def test_haddons_two_parameter_fit(outside, tmp_path):
    source = outside / "aspm" / "haddon_dataspm"
    model = tmp_path / "haddon.toml"
    model.write_text(f"""
        ages = [0, 20]
        natural_mortality = 0.225
        weight = {{ file = '{source / "at_age.csv"}', column = "waa" }}
        maturity = {{ form = "logistic", by = "age", at50 = 5, at95 = 7.5 }}
        tables = {{ catch = '{source / "data.csv"}', indices = '{source / "data.csv"}' }}
        recruitment = {{ ksp = {{ start = 2000 }}, steepness = 0.75, sigma = 0, lag = 1 }}
        fleets.trawl.selectivity = {{ form = "logistic", by = "age", at50 = 3.5, at95 = 4.5 }}
        indices.cpue = {{ fleet = "trawl", sampling_error = "none", extra_sd = {{ start = 0.3 }} }}
    """)
    result = operating_models.fit(model)
    assert result.converged and result.n_parameters == 2 and not result.warnings
    biomass = result.om.history.spawning_biomass[0, :, 0]
    assert biomass[0] == approx(5643.463, rel=0.01)
    assert biomass[-1] / biomass[0] == approx(0.673, abs=0.01)
    assert biomass == approx(pd.read_csv(source / "published_fit_2par.csv").SpawnB, rel=0.01)
    sigma, error, _ = result.parameters.loc["indices.cpue.extra_sd"]
    assert sigma == approx(0.189471, abs=1e-3)
    assert error == approx(sigma / np.sqrt(2 * 31), rel=1e-4)  # the closed form for a normal σ
    assert result.nll["total"] + 31 * np.log(2 * np.pi) / 2 == approx(-7.582633, abs=0.05)


def test_the_starter_fits_cleanly_and_its_summary_is_json(starter, tmp_path):
    summary = json.loads(json.dumps(starter.summary(), allow_nan=False))
    assert summary["converged"] and summary["max_gradient"] < 1e-5 and not summary["warnings"]
    assert summary["n_parameters"] == len(starter.parameters) == 4 + 23
    *parts, total = summary["nll"].values()
    assert total == summary["nll"]["total"] == approx(sum(parts))
    assert {"ksp", "msy", "bsp_msy", "bsp"} <= set(summary["stocks"]["stock"])
    mse.save_om(starter.om, tmp_path / "om.nc")
    assert operating_models.load(tmp_path / "om.nc").provenance == starter.om.provenance
    assert str(STARTER_FOLDER) not in json.dumps(starter.om.provenance)


def test_a_standard_error_matches_the_profile(starter):
    name = "fleets.trawl.selectivity.at50"
    estimate, error, _ = starter.parameters.loc[name]
    held = [fit_model(starter.model, starter.x, hold={name: estimate + d}) for d in (-error, error)]
    assert np.mean([h.nll["total"] for h in held]) - starter.nll["total"] == approx(0.5, abs=0.01)
    assert all(h.converged and not h.warnings for h in held)


def test_a_start_that_cannot_take_the_catches_is_mended(starter):
    start = starter.model.parameters.start.copy()
    start[0] = np.log(10)
    assert fit_model(starter.model, start).nll["total"] == approx(starter.nll["total"])


def test_a_stock_too_small_for_its_catches_does_not_converge(starter):
    result = fit_model(starter.model, hold={"recruitment.ksp": 5000})
    assert not result.converged and not result.summary()["converged"]
    assert "DID NOT CONVERGE" in repr(result)
    assert any("too small for its catches" in note for note in result.om.notes)
    assert len(result.warnings) < 14 and "more are on a bound" in result.warnings[-1]


def test_bounds_and_undetermined_parameters_are_named(folder):
    keys = """
    fleets.trawl.selectivity.at50.bounds = [10, 31]
    parameters = { a = { start = 1 }, b = { start = 1 } }
    indices.cpue.q = "1e-5 * a * b"
    """
    result = operating_models.fit(folder.variant(keys))
    singular, bound = result.warnings
    assert "Hessian is singular: the data do not determine a, b." in singular
    assert bound == "fleets.trawl.selectivity.at50 is on its upper bound, 31."
    assert result.om.notes == (singular,)
    unknown = result.parameters.standard_error.isna()
    assert set(unknown[unknown].index) == {"a", "b", "fleets.trawl.selectivity.at50"}
    json.dumps(result.summary(), allow_nan=False)


def test_adding_a_years_rows_is_the_whole_update(folder, starter):
    folder.write("catch.csv", folder.text("catch.csv") + "2025,3400,900\n")
    folder.write("indices.csv", folder.text("indices.csv") + "2025,1.3,,\n")
    om = operating_models.load(folder.model)
    assert om.first_projection_year == starter.om.first_projection_year + 1 == 2026
    assert om.index("cpue").observed[-1] == 1.3
    assert om.provenance["n_parameters"] == starter.n_parameters + 1
    cut = Model.read(folder.model).until(2024)
    assert cut.parameters.names == starter.model.parameters.names
    np.testing.assert_equal(tuple(cut.inputs), tuple(starter.model.inputs))


def test_draws_lie_along_the_operating_models_draw_axis(starter):
    draws = np.stack([starter.x, starter.x + 0.1 * np.eye(len(starter.x))[0]])
    om = operating_model(starter.model, draws)
    assert om.recruitment.ksp[:, 0] == approx(starter.om.recruitment.ksp.item() * np.exp([0, 0.1]))
    assert om.numbers[0] == approx(starter.om.numbers[0])
    assert om.usual_harvest_rate[1, 0] < om.usual_harvest_rate[0, 0]


def test_priors_and_their_jacobian(folder):
    keys = """
    natural_mortality = { start = 0.3, log = true, prior = { centre = 0.2, sd = 0.05 } }
    indices.survey.q = { start = 1.2, log = false }
    """
    parameters = Model.read(folder.variant(keys)).parameters
    priors = parameters.priors(parameters.reader(parameters.start, parameters.fixed))
    assert priors == approx([2, (np.log(2) / 0.2) ** 2 / 2])
    assert parameters.log_jacobian(parameters.start) == approx(np.log(0.3 / 1.2))


def test_curves_that_select_nothing_are_refused(starter):
    for name, words in {
        "maturity.at50": "maturity: no age is mature",
        "fleets.line.selectivity.at50": "fleets.line.selectivity: selects no fish in 1991",
    }.items():
        with pytest.raises(mse.InputError, match=words):
            fit_model(starter.model, hold={name: 1000, name.replace("50", "95"): 1001})


def test_an_estimated_sigma_is_warned_of(tmp_path):
    path = small_models.level(tmp_path)
    keys = "sigma = { start = 0.4, bounds = [0.1, 1] }, residual_years = [2002, 0]"
    path.write_text(path.read_text().replace("sigma = 0.4", keys))
    assert "recruitment.sigma is estimated" in operating_models.fit(path).warnings[-1]

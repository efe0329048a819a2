"""Against SAM's own fits."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import operating_models
from mse import InputError
from operating_models import diagnostics
from operating_models.importers.r_data import RObject, read_r_data
from operating_models.state_space import saved
from operating_models.state_space.fit import StateSpaceFit

COD = """
[settings]
f_states = []
f_variances = ["2+"]
fbar_ages = "2-4"
catch_multiplier_years = "1993-2005"
[catch]
variances = ["3+"]
[surveys.IBTS_Q1_gam]
catchabilities = []
variances = ["2+"]
[surveys.IBTS_Q3_gam]
catchabilities = []
variances = ["2+"]
"""
HADDOCK = """
settings.fbar_ages = [5, 7]
surveys.NEFSC_Spring = { correlation = "ar1", correlations = { young = 1, spring = "2+" } }
surveys.NEFSC_Fall = { correlation = "ar1", correlations = { young = "1-2", fall = "3+" } }
"""


def r_fit(outside, name):
    return next(iter(read_r_data(outside / "age" / name / "fit_nocode.rds").values()))


def test_cod_from_its_tables_and_rough_starts_is_sams_fit(outside, model_file):
    fit = operating_models.fit(model_file(COD, f"data = '{outside / 'age/sam_nscod'}'"))
    expected = pd.read_csv(outside / "age/sam_nscod/expected.csv").groupby("quantity")["value"]
    (stock,) = fit.summary()["stocks"].values()
    assert fit.converged and not fit.warnings and fit.n_parameters == 34
    assert fit.nll["total"] == pytest.approx(145.5166781, abs=1e-5)
    np.testing.assert_allclose([*stock["bsp"].values()], expected.get_group("ssb"), 1e-5)
    np.testing.assert_allclose([*stock["fbar"].values()], expected.get_group("fbar"), 1e-5)


def test_the_2018_cod_fit_has_sams_estimates_and_joint_precision(outside):
    source = saved.source_of(r_fit(outside, "mse_wknsmse_cod"))
    fit = StateSpaceFit(dataclasses.replace(source, start=None))
    assert fit.nll["total"] == pytest.approx(169.785264, abs=1e-5)
    assert fit.series["bsp"][2018] == pytest.approx(118_387, abs=1)

    folder = outside / "age/mse_wknsmse_cod"
    row, column, value = pd.read_csv(folder / "joint_precision.csv").to_numpy().T
    precision = np.zeros((706, 706))
    at = row.astype(int) - 1, column.astype(int) - 1
    precision[at] = precision[at[::-1]] = value
    names = pd.read_csv(folder / "parameters.csv")["name"].to_numpy()
    draws = saved.joint_draws(r_fit(outside, "mse_wknsmse_cod"), 4000, np.random.default_rng(1))
    ours = np.hstack([draws[n].reshape(4000, -1, order="F") for n in dict.fromkeys(names)])
    theirs = np.linalg.inv(precision)
    scale = np.sqrt(np.outer(np.diag(theirs), np.diag(theirs)))
    np.testing.assert_allclose(np.cov(ours.T) / scale, theirs / scale, atol=0.1)


def test_haddock_with_correlated_surveys_has_sams_summary(outside, model_file):
    folder = outside / "age/asap_gb_haddock"
    fit = operating_models.fit(model_file(HADDOCK, f"data = '{folder / 'lowestoft'}'"))
    sam, series = pd.read_csv(folder / "sam_summary.csv", sep=r",\s*", engine="python"), fit.series
    np.testing.assert_allclose(series["bsp"], sam["SSB"], 1e-4)
    np.testing.assert_allclose(series["fbar"], sam["Fbar(5-7)"], atol=6e-4)
    high = series["bsp"] * np.exp(2 * series["bsp_log_se"])  # as SAM gives its intervals
    np.testing.assert_allclose(high, sam["High.1"], 1e-4)
    rho = diagnostics.retrospective(fit, 7).rho.iloc[0]
    np.testing.assert_allclose(rho[["recruits", "bsp", "fbar"]], [0.72095, 0.49822, -0.40661], 1e-3)


def changed(whole, part, name, values):
    """The fit with one element of its ``conf`` or ``data`` set."""

    def with_element(parent, name, element):
        items = dict(parent.items()) | {name: element}
        attributes = {**parent.attributes, "names": RObject("text", [*items])}
        return dataclasses.replace(parent, value=[*items.values()], attributes=attributes)

    numbers = RObject("numbers", np.array(values, float))
    return with_element(whole, part, with_element(whole[part], name, numbers))


@pytest.mark.parametrize(
    ("part", "name", "values", "words"),
    [
        ("conf", "fracMixF", [0.1], "heavy-tailed steps in F"),
        ("conf", "stockRecruitmentModelCode", [61], "stockRecruitmentModelCode 61"),
        ("conf", "predVarObsLink", [np.nan, 0], "variances linked"),
        ("conf", "stockWeightModel", [1], "modelled stock weights"),
        ("conf", "keyVarLogN", [0, 1], "do not match in size"),
        ("data", "fleetTypes", [0, 2, 5], "tags"),
        ("data", "fleetTypes", [0, 0, 2], "several catch fleets"),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(outside, part, name, values, words):
    fit = changed(r_fit(outside, "sam_nscod"), part, name, values)
    with pytest.raises(InputError, match=words):
        saved.source_of(fit)
    assert saved.joint_draws(fit, 2, np.random.default_rng(1)) is None


def test_a_setting_that_goes_unnoticed_shows_in_the_objective(outside):
    fit = changed(r_fit(outside, "sam_nscod"), "conf", "corFlag", [1])
    assert saved.joint_draws(fit, 2, np.random.default_rng(1)) is None
    assert "objective is 145.517" in StateSpaceFit(saved.source_of(fit)).warnings[0]

"""Stored files: the conventions they follow, other programs reading them, and old versions."""

import pickle
import shutil
import subprocess
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import mse
import operating_models
import procedures
from mse.om.arrays import layouts

FORMATS = Path(__file__).parents[2] / "formats"
OPENERS = {"om-1.nc": mse.open_om, "results-1.nc": mse.open_results}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, om = tmp_path_factory.mktemp("files"), operating_models.load("hake-2014")
    mse.save_om(om, folder / "om.nc")
    mps = [procedures.status_quo, procedures.no_fishing]
    mse.run(om, mps, replicates=5, years=3, keep_replicates=True, output=folder / "results.nc")
    return folder


def cf_findings(file):
    """The checks that failed, and those that could not run."""
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.load_all_available_checkers()
    with netCDF4.Dataset(file) as dataset:
        results, crashes = suite.run_all(dataset, ["cf:1.11"])["cf:1.11"]
    assert len(results) > 10
    return [r.msgs for r in results if r.value[0] != r.value[1]], set(crashes)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_files_pass_the_cf_checker_but_for_the_documented_exception(written):
    assert cf_findings(written / "om.nc") == ([], set())
    text_coordinates = {"check_coordinate_variables_strict_monotonicity"}
    assert cf_findings(written / "results.nc") == ([], text_coordinates)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_an_imported_models_units_pass_the_cf_checker(outside, tmp_path):
    mse.save_om(operating_models.import_ss3(outside / "ss3/simple_small"), tmp_path / "om.nc")
    assert cf_findings(tmp_path / "om.nc") == ([], set())


def test_results_open_in_r(written):
    loads = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", "library(ncdf4)"])
    if not loads or loads.returncode:
        pytest.skip("R's ncdf4 is not installed")
    script = """
        library(ncdf4); f <- nc_open("results.nc")
        b <- ncvar_get(f, "bsp_ksp", collapse_degen = FALSE)
        value <- b[3, f$dim$year$vals == 2016, 2, 1, 1]
        cat(f$dim$mp$vals[1], f$dim$stock$vals[2], sprintf("%.17g", value))
    """
    output = subprocess.check_output(["Rscript", "-e", script], cwd=written, text=True)
    mp, stock, value = output.split()
    with xr.open_dataset(written / "results.nc") as results:
        ours = results["bsp_ksp"].sel(mp=mp, stock=stock, year=2016, percentile=50)
        assert float(value) == ours.item()


def test_the_format_1_operating_model_opens_whole():
    om = mse.open_om(FORMATS / "om-1.nc")
    assert (om.name, om.fleets, om.draws, om.notes) == (
        "made-up",
        ("nets", "hooks"),
        2,
        ("Made up.",),
    )
    assert om.trials == (mse.CatchabilityCreep(0.02),)
    assert om.index("pelagic_survey").next_year
    parts = {"": om, "recruitment_": om.recruitment, "history_": om.history}
    parts |= {f"index{i}_": index for i, index in enumerate(om.indices)}
    ours = {key + name: getattr(p, name) for key, p in parts.items() for name, _ in layouts(p)}
    with xr.open_dataset(FORMATS / "om-1.nc") as raw:
        for name, values in raw.items():
            np.testing.assert_array_equal(ours[name], values)


def test_the_format_1_results_open_whole_and_make_a_report(tmp_path):
    results = mse.open_results(FORMATS / "results-1.nc")
    with xr.open_dataset(FORMATS / "results-1.nc") as raw:
        xr.testing.assert_identical(results, raw)
    table = mse.verdicts(results)
    assert table.loc["c", ["mean_catch", "fleet_catch"]].sum().tolist() == pytest.approx([1000] * 2)
    assert not table["notes"].any()
    mse.write_report(results, tmp_path / "r.html")
    assert "Made up." in (tmp_path / "r.html").read_text("utf-8")


def test_the_format_2_results_open_whole(tmp_path):
    results = mse.open_results(FORMATS / "results-2.nc")
    with xr.open_dataset(FORMATS / "results-2.nc") as raw:
        xr.testing.assert_identical(results, raw)
    row = mse.verdicts(results).loc["c"].iloc[0]
    assert (row["fleet"], row["fleet_catch"], row["trials"]) == ("nets", pytest.approx(900), 1)
    assert "dies out" in row["notes"]
    assert {"landings", "area_bsp", "estimate_ratio"} <= {
        *mse.tidy(results, "trajectories").variable
    }
    mse.write_report(results, tmp_path / "r.html")


def test_results_can_be_saved_over_the_file_they_came_from(tmp_path):
    file = shutil.copy(FORMATS / "results-1.nc", tmp_path)
    mse.save_results(mse.open_results(file).sel(mp=["c"]), file)
    original = mse.open_results(FORMATS / "results-1.nc").sel(mp=["c"])
    xr.testing.assert_identical(mse.open_results(file), original)


@pytest.mark.parametrize("name", OPENERS)
def test_a_newer_format_a_cut_file_and_the_wrong_kind_are_refused(tmp_path, name):
    file = Path(shutil.copy(FORMATS / name, tmp_path))
    (other,) = OPENERS.keys() - {name}
    with pytest.raises(mse.InputError, match=f"{name}: not a maasbanker .* it holds"):
        OPENERS[other](file)
    with netCDF4.Dataset(file, "a") as dataset:
        dataset.format_version = 99
    with pytest.raises(mse.InputError, match=f"{name}: has format version 99.*Upgrade"):
        OPENERS[name](file)
    file.write_bytes(file.read_bytes()[:20_000])
    with pytest.raises(mse.InputError, match=f"{name}: not a NetCDF file, or cut short"):
        OPENERS[name](file)


def test_an_operating_model_file_that_lacks_a_variable_is_damaged(tmp_path):
    with xr.open_dataset(FORMATS / "om-1.nc") as raw:
        raw.drop_vars("numbers").to_netcdf(tmp_path / "om.nc")
    with pytest.raises(mse.InputError, match=r"om\.nc: the file is damaged.*numbers"):
        mse.open_om(tmp_path / "om.nc")


def test_another_runs_replicates_never_pass_for_these(make_om, tmp_path):
    settings = {"replicates": 3, "years": 2, "keep_replicates": True, "output": tmp_path / "r.nc"}
    first = mse.run(make_om(), procedures.CC20, **settings)
    second = pickle.loads(pickle.dumps(mse.run(make_om(), procedures.CC30, **settings)))
    with pytest.raises(mse.InputError, match="was replaced"):
        first["catch_replicates"].load()
    np.testing.assert_allclose(second["catch_replicates"].sel(fleet="midwater", year=2021), 30_000)

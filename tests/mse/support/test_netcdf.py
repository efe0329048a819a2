"""Damage to stored files, and their use from several threads."""

import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

import mse
import procedures


@pytest.fixture(params=["om", "results"])
def saved(request, make_om, tmp_path):
    """A file, and the function that opens it."""
    file = tmp_path / "x.nc"
    if request.param == "om":
        mse.save_om(make_om(), file)
        return file, mse.open_om
    mse.run(make_om(), procedures.CC20, replicates=9, years=2, keep_replicates=True, output=file)
    return file, mse.open_results


def test_any_flipped_bit_zeroed_block_or_cut_is_called_damage(saved):
    file, read = saved
    whole, rng = file.read_bytes(), np.random.default_rng(1)
    size = len(whole)
    places = [*range(50), *range(size - 90, size), *rng.integers(0, size, 60).tolist()]
    forms = [whole[:i] + bytes([whole[i] ^ 1 << i % 8]) + whole[i + 1 :] for i in places]
    forms += [(whole[:i] + bytes(4096) + whole[i + 4096 :])[:size] for i in range(0, size, 4096)]
    for damaged in [*forms, whole[: size // 2], b""]:
        if damaged != whole:
            file.write_bytes(damaged)
            with pytest.raises(mse.InputError, match=r"x\.nc: .*damaged"):
                read(file)


def test_a_file_that_another_program_saved_or_edited_opens(saved, tmp_path):
    file, read = saved
    xr.load_dataset(file).to_netcdf(tmp_path / "again.nc")
    read(tmp_path / "again.nc")
    with netCDF4.Dataset(file, "a") as opened:
        opened.title = "Mine"
    read(file)


def test_edited_results_are_saved_with_a_checksum_of_their_own(make_om, tmp_path):
    mps = [procedures.CC20, procedures.CC30]
    mse.run(make_om(), mps, replicates=3, years=2, output=tmp_path / "r.nc")
    edited = mse.open_results(tmp_path / "r.nc").sel(mp=["CC30"]).assign_attrs(title="Mine")
    edited["catch"] = edited["catch"] / 1000
    mse.save_results(edited, tmp_path / "r.nc")
    xr.testing.assert_identical(mse.open_results(tmp_path / "r.nc"), edited)


THREADS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import mse, operating_models
def use(i):
    mse.save_om(operating_models.load("BC"), f"{i}.nc")
    mse.open_results(sys.argv[1])["catch_replicates"].load()
    return mse.open_om(f"{i}.nc").name
assert list(ThreadPoolExecutor(4).map(use, range(12))) == ["BC"] * 12
"""


def test_files_can_be_used_from_several_threads(make_om, tmp_path):
    file = tmp_path / "r.nc"
    mse.run(make_om(), procedures.CC20, replicates=9, years=2, keep_replicates=True, output=file)
    subprocess.run([sys.executable, "-c", THREADS, file], cwd=tmp_path, check=True, timeout=120)

import errno
import gc
import json
import weakref

import numpy as np
import pytest
import xarray as xr

import mse
import procedures
from tests.helpers import Calls, Take, TrackCpue, total

MPS = [procedures.RC, total(TrackCpue(), name="track"), procedures.f_msy]


@pytest.fixture(scope="module")
def oms(make_om):
    continuous = {"fishing": "continuous", "fishing_cap": 3}
    return [make_om("a"), make_om("b", stocks=2, sexes=2, draws=7), make_om("c", **continuous)]


def test_a_finished_cell_frees_its_memory_without_the_garbage_collector(oms):
    alive, most = weakref.WeakSet(), []

    def rule(catch, data):
        alive.add(data)
        most.append(len(alive))
        return data.advice()[:, -1] + data.catch()[:, -1] / 100

    gc.disable()
    try:
        mse.run(oms, total(Calls(rule)), replicates=3, years=2, workers=1)
    finally:
        gc.enable()
    assert max(most) == 1 and not alive


def test_tables_and_the_report_never_read_kept_replicates(oms, tmp_path):
    file = tmp_path / "kept.nc"
    results = mse.run(oms[0], MPS[2], replicates=9, years=3, keep_replicates=True, output=file)
    file.unlink()  # so that reading them raises
    part = results.isel(stock=0, mp=0)
    assert len(mse.verdicts(part)) == 1 and len(mse.tidy(part, "trajectories"))
    mse.write_report(results, tmp_path / "page.html")
    with pytest.raises(mse.InputError, match="removed"):
        results["bsp_ksp_replicates"].load()


def test_a_cell_is_the_same_alone_or_in_a_grid(oms):
    grid = mse.run(oms, MPS, replicates=300, years=8, keep_replicates=True)
    alone = mse.run(oms[1], MPS[1], replicates=300, years=8, keep_replicates=True)
    for name in ("bsp_ksp", "catch", "statistic", "statistic_se", "bsp_ksp_replicates"):
        xr.testing.assert_equal(grid[name].sel(om=["b"], mp=["track"]), alone[name])


@pytest.mark.parametrize(("fewer", "more"), [(1000, 10_000), (10_250, 11_000), (1, 33)])
def test_more_replicates_and_years_leave_the_first_as_they_were(oms, fewer, more):
    small = mse.run(oms, MPS, replicates=fewer, years=3, keep_replicates=True)
    large = mse.run(oms, MPS, replicates=more, years=5, keep_replicates=True)
    for name, last in (("bsp_ksp_replicates", 2024), ("catch_replicates", 2023)):
        part = {"year": slice(2021, last), "replicate": slice(0, fewer - 1)}
        xr.testing.assert_equal(small[name].sel(part), large[name].sel(part))


def test_all_cells_meet_the_same_noise_and_seeds_differ(make_om):
    oms, mps = [make_om("a"), make_om("b")], [procedures.RC, procedures.RC.with_rules("twin")]
    one, other = (mse.run(oms, mps, replicates=50, seed=seed)["bsp_ksp"] for seed in (1, 2))
    np.testing.assert_array_equal(one[0, 0], one[1, 1])
    assert (one[0, 0, 0, -1] != other[0, 0, 0, -1]).all()


def test_the_schema_with_models_that_start_in_different_years(make_om):
    late = make_om("late")
    history = mse.History(**vars(late.history) | {"first_year": 1995})
    early = make_om("early", history=history)
    results = mse.run([late, early], total(Take(1000)), replicates=5, years=10, seed=3)
    assert results["bsp_ksp"].dims == ("om", "mp", "stock", "year", "percentile")
    assert results["catch"].dims == ("om", "mp", "fleet", "year", "percentile")
    assert results["statistic"].dims == ("om", "mp", "stock", "metric")
    assert results["percentile"].values.tolist() == [5, 25, 50, 75, 95]
    assert results["first_projection_year"].values.tolist() == [2021, 2016]

    def span(name, om):
        return results[name].sel(om=om).dropna("year")["year"].values[[0, -1]].tolist()

    assert (span("bsp_ksp", "late"), span("catch", "late")) == ([2000, 2031], [2000, 2030])
    assert (span("bsp_ksp", "early"), span("catch", "early")) == ([1995, 2026], [1995, 2025])
    past = results["catch"].sel(om="late", mp="mp", percentile=5, year=slice(2000, 2020))
    np.testing.assert_array_equal(past.T, late.history.catch[..., 0])
    assert results.attrs["seed"] == 3
    rules = json.loads(results.attrs["procedures"])["mp"]["rules"]
    assert rules == {"total": [{"class": "Take", "tonnes": 1000}]}


def test_kept_replicates_streamed_to_a_file_are_those_in_memory(oms, tmp_path, monkeypatch):
    settings = {"replicates": 70, "years": 4, "keep_replicates": True}
    in_memory = mse.run(oms, MPS, **settings)
    monkeypatch.setattr("mse.grid.budget.HELD_IN_MEMORY", 0)
    streamed = mse.run(oms, MPS, output=tmp_path / "r.nc", **settings)
    xr.testing.assert_identical(in_memory, streamed.load())
    assert [file.name for file in tmp_path.iterdir()] == ["r.nc"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"replicates": 0}, "replicates must be a whole number, 1 or more, not 0"),
        ({"years": -3}, "years must be a whole number"),
        ({"replicates": 10.5}, "replicates must be a whole number"),
        ({"seed": -1}, "seed must be"),
        ({"workers": 0}, "workers must be"),
        ({"limit": 20}, "Write 20% as 0.2"),
        ({"max_risk": 5}, "5% is 0.05"),
        ({"percentiles": [105]}, "from 0 to 100"),
        ({"risk_metric": "risk4"}, "unknown statistic"),
        ({"windows": {"w": (5, 40)}}, "window 'w'"),
        ({"weights": {"tset": 1}}, "Did you mean 'test'"),
        ({"weights": {"test": 0}}, "all are zero"),
        ({"replicates": 10**10}, r"needs about [\d,.]+ GB of memory"),
        ({"years": 100_000}, "years can be at most 10,000"),
        ({"output": __file__ + "/r.nc"}, "cannot be written"),
    ],
)
def test_bad_settings_are_refused_before_any_work(make_om, settings, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(make_om(), procedures.RC, progress=pytest.fail, **settings)


def test_names_must_be_unique_and_objects_not_names(make_om):
    with pytest.raises(mse.InputError, match="'RC' is used 2 times"):
        mse.run(make_om(), [procedures.RC, procedures.RC])
    with pytest.raises(mse.InputError, match=r"operating_models\.load"):
        mse.run("BC", procedures.RC)


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_previous_file_whole(make_om, tmp_path, monkeypatch, fault):
    file = tmp_path / "r.nc"
    mse.run(make_om(), procedures.RC, replicates=3, output=file)
    before = file.read_bytes()

    def write_half(dataset, path, more):
        path.write_bytes(before[:100])
        raise fault

    monkeypatch.setattr("mse.results.storage.dump", write_half)
    with pytest.raises((mse.InputError, KeyboardInterrupt)):
        mse.run(make_om(), procedures.RC, replicates=4, output=file)
    assert file.read_bytes() == before
    assert list(tmp_path.iterdir()) == [file]

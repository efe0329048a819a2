"""A real cluster on loopback, whose workers are separate processes."""

import os
import signal
import subprocess
import sys
import time

import dask
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import mse
import operating_models
import procedures
from mse.grid.scoring import Scorer
from mse.grid.worker import installation
from tests.helpers import Calls, TrackCpue, total

OPTIONS = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
OPTIONS["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **OPTIONS) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_agrees_with_one_process_to_the_bit(client, make_om):
    oms = [make_om("a"), make_om("b", stocks=2, draws=3)]
    mps = [procedures.RC, total(TrackCpue()), total(Calls(lambda catch, data: -1), name="bad")]
    statistics = [mse.Statistic("peak", lambda t: t.bsp.max(axis=1))]
    settings = {"replicates": 1100, "years": 6, "keep_replicates": True, "statistics": statistics}
    with pytest.warns(mse.CellFailureWarning):
        remote, local = (mse.run(oms, mps, scheduler=s, **settings) for s in (client, None))
    xr.testing.assert_identical(remote, local)
    with Scorer(oms, ["peak"], scheduler=client, **settings) as score:
        expected = local["pooled_statistic"].sel(metric=["peak"])
        np.testing.assert_array_equal(score(mps).value, expected)


@pytest.mark.parametrize("place", [0, 1])
def test_a_worker_on_another_python_or_other_code_is_refused(client, make_om, monkeypatch, place):
    here = [*installation()]
    here[place] = "something else"
    monkeypatch.setattr("mse.grid.cluster.installation", lambda: tuple(here))
    with pytest.raises(mse.InputError, match=r"a worker has .*this run is on something else"):
        mse.run(make_om(), procedures.RC, scheduler=client)


def test_no_workers_and_a_lost_scheduler_are_explained(make_om, monkeypatch):
    monkeypatch.setattr("mse.grid.cluster.PATIENCE", 0)
    said = []
    soon = dask.config.set({"distributed.comm.timeouts.connect": "2s"})
    with soon, LocalCluster(n_workers=0, **OPTIONS) as cluster:

        def lose(message):
            said.append(message)
            cluster.sync(cluster.scheduler.close)

        monkeypatch.setattr("mse.grid.cluster.warn", lose)
        with pytest.raises(mse.InputError, match=r"scheduler was lost.*resumes"):
            mse.run(make_om(), procedures.RC, scheduler=cluster.scheduler_address)
    assert len(said) == 1 and "no workers" in said[0]


def test_a_users_files_reach_workers_that_cannot_see_them(client, tmp_path):
    (tmp_path / "neighbour.py").write_text("def half(x):\n    return x / 2\n")
    (tmp_path / "mine.py").write_text(
        "import mse, neighbour\n"
        "class Half(mse.Rule):\n"
        "    def apply(self, catch, data):\n"
        "        return neighbour.half(catch)\n"
        "mp = mse.Procedure('half', total=Half())\n"
    )
    command = f"-m mse run --om BC --mp mine.py:mp --years 3 --scheduler {client.scheduler.address}"
    subprocess.run([sys.executable, *command.split()], cwd=tmp_path, check=True)
    catch = mse.open_results(tmp_path / "results/run.nc")["catch"].sel(percentile=50).sum("fleet")
    last = operating_models.load("BC").history.catch[-1].sum()
    assert catch.sel(year=2023).item() == pytest.approx(last / 8)


def test_a_worker_killed_mid_run_changes_nothing(client, make_om):
    def slowly(catch, data):
        time.sleep(0.02)
        return 1e4 * data.index("dd_cpue")[:, -1]

    mps = [total(Calls(slowly), name=str(i), data_lag=1 + i % 3) for i in range(12)]
    client.wait_for_workers(2)
    before = set(client.run(os.getpid).values())

    def kill(done, total):
        if done == 3:
            os.kill(min(before), signal.SIGKILL)

    remote = mse.run(make_om(), mps, replicates=50, years=5, scheduler=client, progress=kill)
    xr.testing.assert_identical(remote, mse.run(make_om(), mps, replicates=50, years=5))
    assert min(before) not in client.run(os.getpid).values()

"""Runs that are large enough for other processes, here by their rules' sleeping."""

import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import mse
import procedures
from mse.grid.blocks import covering
from mse.grid.cell import Task
from mse.grid.pool import POOL
from mse.grid.scoring import Scorer
from mse.grid.sharing import Queue
from tests.helpers import Take, TrackCpue, total


@pytest.fixture(scope="module", autouse=True)
def one_pool():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mse.grid.processes.WORTH_STARTING", 0)
        patch.setattr("mse.grid.processes._WORTH_SENDING", 0)
        patch.setattr(POOL, "_setting", lambda size: size)  # each test changes the environment
        yield
    POOL.close(kill=True)


@dataclass(frozen=True)
class Meet(mse.Rule):
    """Holds the caller up until another process has had a task, which may then be its death."""

    folder: Path
    caller: int = os.getpid()
    deaths: int = 0

    def apply(self, catch, data):
        if os.getpid() != self.caller:
            (self.folder / str(os.getpid())).touch()
            if len([*self.folder.iterdir()]) <= self.deaths:
                os.kill(os.getpid(), signal.SIGKILL)
        deadline = time.monotonic() + 120
        while not any(self.folder.iterdir()):
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return catch


class Refit(TrackCpue):
    _slow = True


def test_two_processes_agree_with_one_to_the_bit(make_om, tmp_path):
    oms = [make_om("a"), make_om("b", stocks=2, draws=7)]
    mps = [total(Meet(tmp_path), rule(), name=rule.__name__) for rule in (TrackCpue, Refit)]
    peak = mse.Statistic("peak", lambda t: t.bsp.max(axis=1))
    settings = {"replicates": 1100, "years": 5, "keep_replicates": True, "statistics": peak}
    two, one = (mse.run(oms, mps, workers=n, **settings) for n in (2, 1))
    xr.testing.assert_identical(one, two)
    whole, in_blocks = (two.sel(mp=mp.name, drop=True) for mp in mps)
    xr.testing.assert_identical(whole, in_blocks)


def test_a_killed_process_changes_nothing_and_a_deadly_cell_fails_alone(make_om, tmp_path):
    def run(deaths):
        (folder := tmp_path / str(deaths)).mkdir()
        mps = [total(Meet(folder, deaths=deaths), Take(n), name=str(n)) for n in (1, 2)]
        return mse.run(make_om(), mps, replicates=2, years=2, workers=2)

    assert run(1)["statistic"].sel(metric="mean_catch").values.ravel() == pytest.approx([1, 2])
    with pytest.warns(mse.CellFailureWarning, match="1 of 2 .*'2'.*twice killed"):
        run(2)


def test_a_rule_that_cannot_be_sent_runs_in_the_caller(make_om):
    held = threading.Lock()

    class Locked(mse.Rule):
        def apply(self, catch, data):
            with held:
                time.sleep(0.3)
            return 5

    mps = [total(Locked(), name=name) for name in "ab"]
    with pytest.warns(UserWarning, match="only one processor.*lock"):
        results = mse.run(make_om(), mps, replicates=2, years=1, workers=2)
    np.testing.assert_allclose(results["statistic"].sel(metric="mean_catch"), 5)


def test_a_slow_cell_reports_and_resumes_by_blocks_of_any_size(make_om, tmp_path, monkeypatch):
    run = partial(mse.run, make_om(), total(Refit()), replicates=128, years=3, workers=1)
    seen = []

    def stop(done, total):
        if done == 3 / 8:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(checkpoint=tmp_path, progress=stop)
    next(tmp_path.glob("*-16-32.npz")).write_bytes(b"damaged")
    monkeypatch.setattr("mse.grid.blocks._SMALLEST", 50)
    resumed = run(checkpoint=tmp_path, progress=lambda done, _: seen.append(done * 128))
    assert seen == [32, 48, 88, 128] and len([*tmp_path.iterdir()]) == 1
    xr.testing.assert_identical(resumed, run())


@given(
    st.integers(1, 300), st.integers(1, 50), st.lists(st.tuples(st.floats(0, 1), st.floats(0, 1)))
)
def test_blocks_take_in_every_replicate_once(replicates, size, shares):
    saved = [range(int(a * replicates), int(b * replicates)) for a, b in shares]
    blocks = [*covering(replicates, size, [block for block in saved if block])]
    assert [r for block in blocks for r in block] == [*range(replicates)]
    assert all(0 < len(block) <= size or block in saved for block in blocks)


def test_scores_are_the_pooled_statistics_of_a_run(make_om, tmp_path):
    oms = [make_om("a", depletion=0.25), make_om("b", seed=1), make_om("trial")]
    mps = [total(Meet(tmp_path), TrackCpue(4e4)), procedures.RC]
    metrics = ["final_depletion", "risk3:w", "mean_catch_midwater"]
    settings = {"replicates": 99, "years": 6, "windows": {"w": (2, 4)}, "limit": 0.4}
    settings["weights"] = {"a": 3, "trial": 0}
    with Scorer(oms, metrics, workers=2, **settings) as score:
        first, second = score(mps), score([total(Take(-1)), mps[1]])
    results = mse.run(oms, mps, workers=1, **settings).sel(metric=metrics)
    np.testing.assert_array_equal(first.value, results["pooled_statistic"])
    np.testing.assert_array_equal(first.se, results["pooled_statistic_se"])
    np.testing.assert_array_equal(second.value[1], first.value[1])
    assert "negative" in second.failures[0] and np.isnan(second.value[0]).all()


HUNG = """
import os, pathlib, time, mse
class Hang(mse.Rule):
    def apply(self, catch, data):
        pathlib.Path(f"{os.getpid()}.pid").touch()
        while True:
            time.sleep(0.1)
mps = [mse.Procedure(name, total=Hang()) for name in ("one", "two")]
"""


def test_ctrl_c_ends_hung_rules_and_a_second_run_to_that_output_is_refused(make_om, tmp_path):
    (tmp_path / "hung.py").write_text(HUNG)
    command = "-m mse run --om BC --mp hung.py:mps --workers 2 --replicates 2 -o r.nc"
    with subprocess.Popen(
        [sys.executable, *command.split()],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            deadline = time.monotonic() + 120
            while len(pids := [int(file.stem) for file in tmp_path.glob("*.pid")]) < 2:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.1)
            with pytest.raises(mse.InputError, match="another run is writing"):
                mse.run(make_om(), procedures.RC, output=tmp_path / "r.nc")
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    assert "'one' on operating model 'BC'; procedure 'two'" in said and "Traceback" not in said
    assert not any(map(psutil.pid_exists, pids))


def test_a_process_is_sent_a_shrinking_run_of_one_models_cells():
    queue = Queue([Task(om, p, False) for om in (0, 1) for p in range(6)], print, longest_run=5)
    runs = [[task.om for task in queue.last(workers=1)] for _ in range(6)]
    assert runs == [[1] * 5, [1], [0] * 4, [0], [0], []]

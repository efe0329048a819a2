import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import mse
import operating_models
import procedures

SMALL = "--replicates 20 --years 4"


def test_the_default_study_is_12_by_8_and_never_imports_jax(tmp_path):
    code = (
        "import atexit, sys; from mse.cli import main\n"
        "unused = 'jax', 'matplotlib', 'dask.array'\n"
        "atexit.register(lambda: print([m for m in unused if m in sys.modules]))\n"
        "main(['run', '--replicates', '10'])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.endswith(f"Results are in {Path('results/horse-mackerel.nc')}\n[]\n")
    assert [file.name for file in (tmp_path / "results").iterdir()] == ["horse-mackerel.nc"]
    with xr.open_dataset(tmp_path / "results/horse-mackerel.nc") as results:
        assert " ".join(sorted(results["om"].values)) == (
            "Alt1 Alt2 Alt3 Alt4 BC Sen1 Sen2 Sen3 VAR0 VAR1a VAR1b VAR2"
        )
        assert " ".join(results["mp"].values) == "RC OMP2 OMP3a OMP3b OMP3c OMP3d CC20 CC30"
        assert results["statistic"].notnull().all()
        assert (results["note"] == "").all() and not done.stderr


@pytest.mark.parametrize(
    ("study", "oms", "mps", "years"),
    [
        ("horse-mackerel-2016", 4, 6, 30),
        ("horse-mackerel-2021", 8, 2, 10),
        ("horse-mackerel-2011", 4, 4, 30),
        ("hake-2014", 1, 5, 20),
    ],
)
def test_a_copy_of_each_built_in_study_runs(cli, study, oms, mps, years):
    assert cli(f"new study copy.toml --from {study}").code == 0
    assert cli("run copy.toml --replicates 10").code == 0
    results = mse.open_results("results/copy.nc")
    assert (results.sizes["om"], results.sizes["mp"], results.attrs["years"]) == (oms, mps, years)
    assert results["statistic"].notnull().all()


def test_the_command_gives_what_python_gives_and_show_repeats_it(cli):
    ran = cli(f"run --om BC --mp RC --mp CC20 {SMALL} --seed 7 --keep-replicates -o a/b.nc")
    mps = [procedures.RC, procedures.CC20]
    settings = {"replicates": 20, "years": 4, "seed": 7, "keep_replicates": True}
    expected = mse.run(operating_models.load("BC"), mps, **settings)
    xr.testing.assert_equal(mse.open_results("a/b.nc"), expected)
    depletion = expected["statistic"].sel(metric="final_depletion").values.ravel()
    assert ["BC", *(f"{d:.2f}" for d in depletion)] in [row.split() for row in ran.out.splitlines()]
    assert ran.out.startswith(cli("show a/b.nc").out)
    catch = expected["statistic"].sel(metric="mean_catch", mp="RC").item()
    assert f"{catch:,.0f}" in cli("show a/b.nc --metric mean_catch").out


def test_another_stock_gets_procedures_that_need_no_fleet_names(cli, make_om):
    mse.save_om(make_om(fleets=("nets", "hooks")), "om.nc")
    assert cli(f"run --om om.nc {SMALL}").code == 0
    results = mse.open_results("results/run.nc")
    assert {"no_fishing", "status_quo", "index_target"} <= set(results["mp"].values)
    assert "mackerel" not in results.attrs["title"]
    assert "Fleets: nets, hooks" in cli("show om.nc").out


def test_a_refit_runs_beside_the_model_that_it_is_named_for(cli):
    mse.save_om(operating_models.load("BC"), "mine.nc")
    assert cli(f"run --om BC --om mine.nc --mp RC {SMALL} -o r.nc").code == 0
    assert mse.open_results("r.nc")["om"].values.tolist() == ["BC", "mine.nc"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run horse-makerel", "Did you mean 'horse-mackerel'"),
        ("run --om Sen4", "Did you mean 'Sen"),
        ("run --om bc", "Did you mean 'BC'"),
        ("run --om 2011-5", "Did you mean '2011-"),
        ("run --mp OPM2", "Did you mean 'OMP2'"),
        ("run --om gone.nc", "gone.nc: no such file"),
        ("run gone.toml", "gone.toml: no such file"),
        ("run --mp gone.py:x", "gone.py: no such file"),
        ("run --mp mine.py", "mine.py:candidate"),
        ("run --mp mine.py:candidat", "Did you mean 'candidate'"),
        ("run --mp mine.py:TrackCpue", "'TrackCpue' is not an mse.Procedure"),
        ("run --om hake-2014 --mp RC", "unknown fleet 'pelagic'"),
        ("run --om BC --om BC", "used 2 times"),
        ("run --replicates 0", "--replicates must be a whole number, 1 or more"),
        ("run --years -1", "--years must be"),
        ("run --years 100000", "years can be at most 10,000"),
        ("run --seed -1", "seed must be"),
        ("run --replicates 5000000000", "GB of memory"),
        ("run -o mine.py/r.nc", "cannot be written"),
        ("run -o .", "it is a folder"),
        ("run --mp mine.py:candidate -o mine.py", "is also an input"),
        ("show mine.py", "not a NetCDF file"),
        ("show BX", "unknown operating model"),
        ("report gone.nc", "gone.nc: no such file"),
        ("new procedure mine.py", "exists already"),
        ("new rule", "unknown kind"),
    ],
)
def test_a_mistake_exits_2_before_any_work(cli, monkeypatch, line, message):
    cli("new procedure mine.py")
    monkeypatch.setattr("mse.grid.cell.Runner.run", pytest.fail)
    outcome = cli(line)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert not list(Path().rglob("*.nc"))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1\ndef f(:\n", "line 2: SyntaxError"),
        ("\n\nimport nonsense", "line 3: ModuleNotFound"),
    ],
)
def test_a_broken_python_file_is_placed(cli, source, message):
    Path("mine.py").write_text(source)
    outcome = cli("run --mp mine.py:x")
    assert outcome.code == 2
    assert f"mine.py, {message}" in outcome.err


def test_a_failed_cell_exits_1_and_the_rest_is_written(cli):
    cli("new procedure procedures.py")
    source = Path("procedures.py").read_text().replace("axis=1", "axis=2")
    Path("procedures.py").write_text(source, encoding="utf-8-sig", newline="\r\n")
    outcome = cli(f"run --om BC --mp RC --mp procedures.py:candidate {SMALL} -o r.nc")
    assert outcome.code == 1
    assert "procedure 'track' on operating model 'BC', year 2021" in outcome.out
    assert "np.nanmean(recent, axis=2)" in outcome.out
    assert mse.open_results("r.nc")["statistic"].sel(mp="RC").notnull().all()


def test_names_stay_text_in_the_terminal_and_in_csv(cli, make_om):
    mps = [procedures.RC.with_rules(name) for name in ("=1+1", "[bold]x[/i]", "-2", "@a,b")]
    mse.run(make_om("+Ü"), mps, replicates=5, years=2, output="r.nc")
    outcome = cli("show r.nc --csv s.csv --trajectories-csv t.csv")
    assert "[bold]x[/i]" in outcome.out
    for file in ("s.csv", "t.csv"):
        rows = pd.read_csv(file)
        assert set(rows["mp"]) == {"'=1+1", "[bold]x[/i]", "'-2", "'@a,b"}
        assert "'+Ü" in set(rows["om"])
        assert rows["value"].dtype == np.float64


def test_list_names_everything(cli):
    words = set(cli("list").out.split())
    assert {"hake-2014", "2011-4", "BC-printed", "CC30", "RbRule", "Hyperstability"} <= words


@pytest.mark.parametrize(
    "command", ["", "run", "fit", "show", "report", "tune", "advise", "new", "list", "import ss3"]
)
def test_help_has_an_example(cli, command):
    assert "Example" in cli(f"{command} --help").out


def test_help_loads_no_array_library():
    code = "import sys, mse.cli; print({'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


SLOW = """
import os, time, mse
class Slow(mse.Rule):
    def __init__(self, number):
        self.number = number
    def apply(self, catch, data):
        with open("calls", "a") as log:
            print(self.number, file=log)
        while self.number == 3 and os.path.exists("wait"):
            time.sleep(0.05)
        return 1e4 * self.number
mps = [mse.Procedure(str(n), total=Slow(n)) for n in range(5)]
"""


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes_from_its_finished_cells(cli, how):
    Path("slow.py").write_text(SLOW)
    Path("wait").touch()
    Path("calls").touch()
    line = "run --om BC --mp slow.py:mps --years 1 --workers 1 -o"
    with subprocess.Popen(
        [sys.executable, "-m", "mse", *line.split(), "r.nc"],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while "3" not in Path("calls").read_text() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(how)
    Path("wait").unlink()
    Path("calls").unlink()
    assert cli(line, "r.nc").code == 0
    assert Path("calls").read_text().split() == ["3", "4"]
    assert not Path("r.nc.cells").exists()
    cli(line, "whole.nc")
    xr.testing.assert_identical(mse.open_results("r.nc"), mse.open_results("whole.nc"))


def test_an_output_never_replaces_a_file_of_another_kind(cli, make_om):
    small = "run --om BC --mp RC --replicates 2 --years 1 -o"
    assert cli(small, "r.nc").code == cli(small, "other.nc").code == cli("new").code == 0
    mse.save_om(make_om(), "om.nc")
    before = {file: file.read_bytes() for file in Path().iterdir()}
    for line in (
        f"{small} my_procedure.py",
        f"{small} om.nc",
        "report r.nc -o other.nc",
        "show r.nc --csv other.nc",
        "show r.nc --csv x.csv --trajectories-csv x.csv",
    ):
        assert cli(line).code == 2, line
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_notes_and_trials_stand_beside_the_verdict_in_the_terminal_and_in_json(cli):
    Path("s.toml").write_text(
        'oms = "BC"\nmps = ["RC", "CC20"]\n[[om]]\nname = "dead"\nfrom = "BC"\nweight = 0\n'
        'trials = {trial = "MortalityEvent", fraction = 1}'
    )
    ran = cli(f"run s.toml {SMALL}")
    rows = [row.split() for row in ran.out.splitlines()]
    assert rows[rows.index(["Trials:"]) + 1][0] == "dead"
    assert ["RC", "0.000", "1", "0", "of", "1"] in [row[:6] for row in rows]
    assert "catches are those of midwater" in ran.out
    assert (ran.out + ran.err).count("dead: the stock dies out") == 1
    printed = json.loads(cli(f"run s.toml {SMALL} --json").out)
    assert printed == json.loads(cli("show results/s.nc --json").out) | {
        "output": printed["output"]
    }
    verdict = printed["verdicts"][0]
    assert verdict["meets"] and "dies out" in verdict["notes"][0]
    assert printed["notes"][0]["cells"] == [{"om": "dead", "mp": mp} for mp in ("RC", "CC20")]


def test_a_run_that_only_fails_leaves_the_earlier_results(cli):
    Path("bad.py").write_text(
        "import mse\nfrom tests.helpers import Take\nmp = mse.Procedure('x', total=Take(-1))"
    )
    cli(f"run --om BC --mp RC {SMALL} -o r.nc")
    before = Path("r.nc").read_bytes()
    outcome = cli(f"run --om BC --mp bad.py:mp {SMALL} -o r.nc")
    assert (outcome.code, Path("r.nc").read_bytes()) == (1, before)
    assert "r.nc was left as it was" in outcome.out

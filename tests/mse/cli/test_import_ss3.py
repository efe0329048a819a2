import json
from pathlib import Path

import pytest

import mse
from tests.operating_models.importers.ss3.made_up_report import report_text
from tests.operating_models.importers.ss3.made_up_stock import Stock, simulate

RUNS = {"base": Stock(), "high M": Stock(m_step=0.1), "ricker": Stock(curve=2)}


def write(folder, stock=RUNS["base"]):
    Path(folder).mkdir(parents=True)
    Path(folder, "Report.sso").write_text(report_text(stock))


@pytest.fixture
def grid(cli):
    for name, stock in RUNS.items():
        write(f"cod/{name}", stock)


def test_one_report_states_its_forecast_error_and_fbar(cli):
    write("cod")
    summary = json.loads(cli("import ss3 cod --json -o om.nc --biology-years 3").out)
    assert summary["forecast"]["years"] == 5
    assert 0 <= summary["forecast"]["max_ssb_error"] < 1e-4
    assert [*summary["stocks"]["cod"]["fbar"]] == [str(year) for year in range(2001, 2016)]
    assert "2013–2015" in summary["choices"]["Biology"]
    assert mse.open_om("om.nc").name == "cod"


def test_a_folder_of_runs_becomes_a_study_of_weighted_models(cli, grid):
    write("cod/base/retro-1")
    printed = cli("import ss3 cod --weights 2,0.5,1 -o out").out
    assert "3 runs of cod" in printed
    assert cli("run out/study.toml --replicates 4 --years 2 -o r.nc").code == 0
    results = mse.open_results("r.nc")
    assert results.om.values.tolist() == [*RUNS]
    assert results.stock.values.tolist() == ["cod"]
    assert (results.weight / results.weight[-1]).values.tolist() == [2, 0.5, 1]
    assert mse.open_om("out/ricker.nc").reference_points.msy.item() == pytest.approx(
        simulate(RUNS["ricker"]).msy, rel=1e-3
    )


def test_weights_come_from_a_table_by_name(cli, grid):
    Path("w.csv").write_bytes(b"\xef\xbb\xbfRun;Weight\r\nricker;0,25\r\nbase;0,75\r\n")
    listed = json.loads(cli("import ss3 cod/base cod/ricker --weights w.csv --json").out)["oms"]
    assert {om["name"]: om["weight"] for om in listed} == {"base": 0.75, "ricker": 0.25}


def test_runs_of_one_name_are_told_apart_by_their_folders(cli):
    write("h0.7/run")
    write("h0.9/run")
    listed = json.loads(cli("import ss3 h0.9/run h0.7/run --stock cod --json").out)["oms"]
    assert [(om["name"], *om["stocks"]) for om in listed] == [
        ("h0.9-run", "cod"),
        ("h0.7-run", "cod"),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("cod --weights 1,2 -o out", "one weight for each of the runs: base, high M, ricker"),
        ("cod --weights 1,x,2 -o out", "must be numbers"),
        ("cod --weights 0,0,0 -o out", "not all zero"),
        ("cod cod/base -o out", "given twice"),
        ("cod -o out.nc", "Give -o a folder"),
        ("cod gone -o out", "gone"),
        ("cod -o mine.toml", "another study"),
    ],
)
def test_a_faulty_set_stores_nothing(cli, grid, line, cause):
    Path("mine.toml").write_text("title = 'mine'\n")
    outcome = cli(f"import ss3 {line}")
    assert (outcome.code, [*Path().rglob("*.nc")]) == (2, [])
    assert cause in " ".join(outcome.err.split())
    assert Path("mine.toml").read_text() == "title = 'mine'\n"


def test_the_pages_commands_run(cli):
    for folder in ("assessment", "low", "base", "high"):
        write(folder)
    page = (Path(__file__).parents[3] / "docs" / "stock-synthesis.md").read_text()
    lines = [line.split("#")[0][4:] for line in page.splitlines() if line.startswith("mse ")]
    assert len(lines) == 4
    for line in lines:
        assert cli(line + " --replicates 4 --years 3" * line.startswith("run")).code == 0

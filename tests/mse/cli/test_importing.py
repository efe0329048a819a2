import json
import re
from pathlib import Path

import numpy as np
import pytest

import mse

PAGE = (Path(__file__).parents[3] / "docs/importing.md").read_text("utf-8")


def _block(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def test_the_pages_commands_run(cli):
    outcomes = [cli(line.removeprefix("mse ")) for line in _block("sh").splitlines()]
    assert [outcome.code for outcome in outcomes] == [0, 0, 0]
    printed = outcomes[1].out
    assert printed.count("agrees") == 2
    assert "Biology: each year, one of 2020–2024 at random" in printed


def test_the_model_built_by_hand_is_in_equilibrium(cli):
    names = {}
    exec(_block("python").replace("sigma=0.5", "sigma=0"), names)
    assert not names["om"].disagreements
    biomass = names["results"]["bsp"].sel(mp="status_quo", year=slice(2025, None))
    np.testing.assert_allclose(biomass, names["numbers"] @ names["fecundity"], 1e-6)


def test_options_reach_the_model_and_its_json(cli):
    cli("new tables cod")
    summary = json.loads(
        cli(
            "import tables cod/assessment.toml -o om.nc --json --name north --stock cod --draws 4 "
            "--curves segreg,Ricker --recruitment-years 2000-2020 --selectivity-years 3 --mean"
        ).out
    )
    stock = summary["stocks"]["cod"]
    assert (stock["bsp"]["2024"], stock["fbar"]["2024"]) == pytest.approx((118_076, 0.2485), 1e-5)
    assert list(summary["stock_recruit"]) == ["hockey-stick", "ricker"]
    assert summary["choices"]["Selectivity"] == "the mean of 2022–2024, with discards"
    om = mse.open_om("om.nc")
    assert (om.name, om.draws, om.provenance["choices"]) == ("north", 4, summary["choices"])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tables cod -o cod/numbers.csv", "name it cod/numbers.nc"),
        ("sam fit.rds -o other.RData", "name it other.nc"),
        ("tables cod --biology-years last5 -o om.nc", "--biology-years must be a number"),
        ("tables cod --fbar-ages 3 -o om.nc", "a first and a last age"),
        ("wham cod/numbers.csv -o om.nc", "not an R data file"),
        ("ss3 cod/numbers.csv -o om.nc", "numbers.csv"),
    ],
)
def test_a_mistake_exits_2_and_writes_nothing(cli, line, cause):
    cli("new tables cod")
    before = {file: file.read_bytes() for file in Path().rglob("*.*")}
    outcome = cli(f"import {line}")
    assert (outcome.code, cause in outcome.err) == (2, True)
    assert {file: file.read_bytes() for file in Path().rglob("*.*")} == before

import json
from pathlib import Path

import pytest

from mse.cli.study import Study

SMALL = "--om BC --replicates 20 --years 3"
SEARCH = f"search --mp RC --vary ConstantCatch.tonnes=0:9000 --vary days=100:600 {SMALL}"


def test_search_prints_the_winner_and_draws_its_plots(cli):
    line = f"{SEARCH} --grid 4 --limit risk3=0.05 --limit lowest_catch_midwater=5000"
    found = json.loads(cli(f"{line} --json --map m.png --frontier f.svg").out)
    assert found["best"] == "mean_catch_midwater" and len(found["candidates"]) == 16
    assert found["achieved"]["mean_catch_midwater"] == pytest.approx(9000)
    assert Path("m.png").read_bytes()[1:4] == b"PNG" and "<svg" in Path("f.svg").read_text()
    assert "ConstantCatch.tonnes = 9000" in cli(f"{line} --levels 0.1").out
    assert cli(f"{SEARCH} --grid 2 --limit mean_catch_midwater=10000").code == 1


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--vary k=1", "as in days=100:600"),
        ("--vary days=1:2", "used 2 times"),
        ("--limit risk3", "as in risk3=0.05"),
        ("--map study.toml", "must end in .png"),
        ("--vary k=1:2 --map m.png", "needs two parameters"),
    ],
)
def test_mistakes_are_named(cli, more, message):
    outcome = cli(f"{SEARCH} {more}")
    assert outcome.code == 2 and message in outcome.err


def test_information_names_what_differs(cli):
    found = json.loads(cli(f"information --mp CC20 {SMALL} --om Sen2 --json").out)
    assert {row["quantity"] for row in found["quantities"]} == {"Ksp", "starting Bsp/Ksp"}
    assert all(row["lowest_depletion"] > 0 for row in found["quantities"])


def test_the_manuals_study_is_tuned(cli):
    text = (Path(__file__).parents[3] / "docs/search.md").read_text("utf-8")
    Path("s.toml").write_text(text.split("```toml\n")[1].split("```")[0])
    study = Study("s.toml", None, None, replicates=100, years=15)
    assert all("Tuned to risk3 ≤ 0.05" in each.description for each in study.procedures)

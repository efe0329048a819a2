"""`mse check`, and the tables that `mse advise` reads."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from mse import InputError
from mse.cli.observations import read_samples, read_series
from operating_models.catalogue import STARTER_FOLDER


@pytest.fixture
def stock(cli, tmp_path):
    """The starter model, with catches in kilotonnes under a title, and a column to spare."""
    folder = shutil.copytree(STARTER_FOLDER, tmp_path / "stock")
    rows = [line.split(",") for line in (folder / "catch.csv").read_text().split()[1:]]
    lines = [f"{year},{int(trawl) / 1000},{line},7" for year, trawl, line in rows]
    text = "\n".join(["Hake", "Año,Trawl (kt),line,vessels", *lines, "Total,1,2,3"])
    (folder / "catch.csv").write_text(text, encoding="utf-8")
    return folder


def test_it_shows_what_was_read_and_what_was_left_out(cli, stock):
    code, out, err = cli("check stock/model.toml")
    assert code == 0
    (trawl,) = (line for line in out.splitlines() if line.startswith("catch: trawl"))
    for words in ("Trawl (kt)", "1990–2024", "t (from kt)", "1,177 to 8,936", "▂", "█"):
        assert words in trawl
    for words in ("catch.csv", "2000–2024 (13)", "classes 15–55 cm", "'Hake'", "'Total, 1, 2, 3'"):
        assert words in out
    assert "Left out: column 'vessels'" in out
    assert err.count("column 'vessels' is not read") == 1


def test_json(cli, stock):
    with (stock / "model.toml").open("a") as file:
        file.write("years = [2005, 2022]\n")
    found = json.loads(cli("check stock/model.toml --json").out)
    trawl, _, cpue, survey, _ = found["series"]
    assert (trawl["first"], trawl["last"], trawl["min"], trawl["max"]) == (1990, 2024, 1177, 8936)
    assert (trawl["unit"], trawl["stated_unit"], cpue["unit"]) == ("t", "kt", "relative")
    assert survey["columns"] == ["survey", "survey_cv"]
    assert found["left_out"][str(Path("stock/lengths.csv"))] == ["the rows for 2023, 2024"]
    assert len(found["warnings"]) == 1


def test_it_refuses_what_a_fit_would(cli, stock):
    (stock / "v.toml").write_text(
        'extends = "model.toml"\nindices.cpue.selectivity = "flat"\nindices.cpue.fleet = false'
    )
    code, _, err = cli("check stock/v.toml")
    assert code == 2 and "unknown selectivity curve 'flat'" in err
    assert "is no model file" in cli("check stock/catch.csv").err


def test_it_imports_nothing_slow():
    program = """
import sys
from mse.cli import main
try:
    main(["check", "BC"])
finally:
    print(sorted({"jax", "numba", "scipy", "matplotlib", "xarray", "pandas"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("Nothing was fitted.\n[]\n") and not done.stderr


def test_new_series_for_advice(tmp_path):
    path = tmp_path / "new.csv"
    path.write_text("fleet,2023,2024\ntrawl (kg),1000,2000\nTotal,1,2\n")
    assert read_series(path, "fleet", "catch", ["trawl"]) == {"trawl": {2023: 1, 2024: 2}}
    path.write_text("year,survey,survey CV\n2023,0,\n2024,,\n")
    assert read_series(path, "index", "value", ["survey"]) == {"survey": {2023: 0}}
    path.write_text("year,trawl (boxes)\n2023,4\n")
    with pytest.raises(InputError, match='set --unit "t"'):
        read_series(path, "fleet", "catch", ["trawl"])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a", "sample,year,age,value\nibts,2024,1,5\nibts,2024,2+,0\nibts,2024,3,NA\n"),
        ("IBTS", "year,1,2+\n2024,5,0\n"),
        ("a", "year,sample,L1,L2\n2024,ibts,5,0\n"),
        ("ibts", "age,2024\n1,5\n2,0\n"),
        ("ibts", "length,2023,2024\n1,,5\n2,,0\n"),
    ],
)
def test_new_samples_for_advice(tmp_path, name, text):
    path = tmp_path / f"{name}.csv"
    path.write_text(text)
    assert read_samples([path], ["catch", "ibts"]) == {"ibts": {2024: {1: 5, 2: 0}}}
    with pytest.raises(InputError, match="is given twice"):
        read_samples([path, path], ["catch", "ibts"])

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from operating_models.importers import EXAMPLE_FOLDER
from operating_models.importers.history import AssessmentHistory, Fleet, Survey


@pytest.fixture(scope="session")
def from_r(tmp_path_factory):
    """The folder of files that made_up.R writes."""
    if not shutil.which("Rscript"):
        pytest.skip("R, which writes these files, is not installed")
    folder = tmp_path_factory.mktemp("r")
    script = Path(__file__).with_name("made_up.R")
    subprocess.run(["Rscript", script, EXAMPLE_FOLDER, folder], check=True, timeout=120)
    return folder


@pytest.fixture(scope="session")
def example():
    """The tables of the made-up stock, by file name, without their years (1995–2024)."""
    files = EXAMPLE_FOLDER.glob("*.csv")
    return {file.stem: np.loadtxt(file, delimiter=",", skiprows=1)[:, 1:] for file in files}


@pytest.fixture(scope="session")
def history(example):
    """The made-up stock, as an importer would give it."""
    ones = np.ones((30, 7))
    fleet = Fleet(
        name="fishery",
        fishing=example["fishing"],
        catch_weight=example["catch_weight"],
        catch_numbers=example["catch_numbers"],
        landed=ones * [0.4, 0.85, 1, 1, 1, 1, 1],
    )
    observed = np.vstack([np.full((5, 5), np.nan), example["survey"]])
    return AssessmentHistory(
        name="made-up",
        source="Made-up",
        place="here",
        first_year=1995,
        ages=tuple(range(1, 8)),
        fbar_ages=(2, 5),
        numbers=example["numbers"],
        natural_mortality=0.2 * ones,
        maturity=ones * [0, 0.2, 0.7, 0.95, 1, 1, 1],
        stock_weight=example["stock_weight"],
        f_before_spawning=0.25 * ones,
        m_before_spawning=0.25 * ones,
        fleets=(fleet,),
        surveys=(Survey(name="autumn", timing=0.75, ages=(1, 2, 3, 4, 5), observed=observed),),
        stated={"spawning biomass": example["summary"][:, 0], "Fbar": example["summary"][:, 1]},
    )

import shutil
import subprocess
import sys
from pathlib import Path

import platformdirs
import pytest

import mse
import operating_models
from operating_models import catalogue
from operating_models.modelfile import document


def test_every_model_file_is_listed_and_described():
    names = operating_models.names()
    assert {path.stem for path in document.BUILTIN_FOLDER.glob("*.toml")} == set(names)
    assert len(set(catalogue.descriptions().values())) == len(names) == 18


def test_loading_the_built_in_models_imports_no_fitting_library():
    code = (
        "import sys, operating_models as o\n"
        "[o.load(name) for name in o.names()]\n"
        "print(*sorted({'jax', 'pydantic', 'scipy'} & set(sys.modules)))"
    )
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert (run.returncode, run.stdout.strip()) == (0, "")


def test_what_cannot_be_found_is_named(tmp_path):
    shutil.copy(document.BUILTIN_FOLDER / "BC.nc", tmp_path / "om")
    assert operating_models.load(tmp_path / "om").name == "BC"
    for call, given, words in (
        (operating_models.load, "VAR1A", "Did you mean 'VAR1a'"),
        (operating_models.load, "absent.nc", "no such file"),
        (operating_models.fit, tmp_path, "has no Lowestoft tables"),
        (operating_models.fit, tmp_path / "om", "already fitted"),
    ):
        with pytest.raises(mse.InputError, match=words):
            call(given)


@pytest.fixture
def install(tmp_path, monkeypatch, refitted):
    """A copy of BC's files, whose stored fit is Sen1's and so stale. Counts the fits made."""
    folder, fits = tmp_path / "builtin", []
    folder.mkdir()
    shutil.copy(document.BUILTIN_FOLDER / "BC.toml", folder)
    shutil.copy(document.BUILTIN_FOLDER / "Sen1.nc", folder / "BC.nc")
    result = refitted("BC")
    for module in (document, catalogue):
        monkeypatch.setattr(module, "BUILTIN_FOLDER", folder)
    monkeypatch.setattr(catalogue, "fit", lambda name: fits.append(name) or result)
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name: tmp_path / "cache")
    return folder, fits


@pytest.mark.parametrize("damaged", [False, True])
def test_a_stale_or_damaged_fit_is_refitted_once(install, damaged):
    folder, fits = install
    if damaged:
        (folder / "BC.nc").write_bytes(b"\x89HDF cut short")
    assert [operating_models.load("BC").name for _ in range(2)] == ["BC", "BC"]
    assert fits == ["BC"] and mse.open_om(folder / "BC.nc").name == "BC"


def test_where_the_install_cannot_be_written_the_fit_goes_to_the_cache(install, tmp_path):
    folder, fits = install
    (folder / "BC.nc").unlink()
    (folder / "BC.nc").mkdir()  # unwritable even to an administrator
    assert [operating_models.load("BC").name for _ in range(2)] == ["BC", "BC"]
    assert fits == ["BC"] and len(list((tmp_path / "cache").rglob("BC-*.nc"))) == 1


def test_loading_a_model_that_does_not_converge_warns(folder):
    with pytest.warns(UserWarning, match="did not converge"):
        om = operating_models.load(folder.variant("recruitment.ksp = 5000"))
    assert "did not converge" in om.notes[0]

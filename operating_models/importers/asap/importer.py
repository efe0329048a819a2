"""Finding a run's files: the .rdat of results, and the input and standard errors beside it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers import gaussian, sources
from operating_models.importers.asap.reader import Input, ResultsReader
from operating_models.importers.conditioning import condition
from operating_models.importers.history import AssessmentHistory
from operating_models.importers.r_data import is_r_data, read_r_data
from operating_models.importers.r_data.dump import is_dump, parse_dump
from operating_models.tables import read_text


def import_asap(path: PathLike, *, name: str | None = None, **choices: Any) -> OperatingModel:
    """The operating model of an ASAP 3 run. ``path`` is its .rdat file, or the run's folder.

    The input (.dat) adds the names of fleets and indices, and the .std file the uncertainty of the
    last year, if they are beside it. docs/importing.md gives the other keywords.
    """
    path = _results_file(Path(path))
    if is_r_data(path):
        objects = read_r_data(path)
    elif is_dump(text := read_text(path)):
        objects = {path.stem: parse_dump(text, str(path))}
    else:
        raise InputError(
            f"{path}: not ASAP's results. Give the .rdat file, which ASAP writes if its input asks "
            "for output to R. The input alone holds no estimates."
        )
    name, results = sources.find("asap", objects, path, name)
    inputs = (_read_input(file, results["M.age"].array()) for file in _beside(path, ".dat")[:20])
    reader = ResultsReader(results, next(filter(None, inputs), None))
    history = _with_uncertainty(reader.history(name), path)
    return condition(replace(history, provenance=sources.provenance(path)), **choices)


def _beside(path: Path, suffix: str) -> list[Path]:
    """The files with this suffix in any case, those of the same stem first."""
    folder = path if path.is_dir() else path.parent
    found = sorted(f for f in folder.glob("*") if f.suffix.lower() == suffix and f.is_file())
    return [file for file in found if file.stem.lower() == path.stem.lower()] or found


def _results_file(path: Path) -> Path:
    """Given the folder or another of the run's files, the .rdat there."""
    if path.is_file() and (is_r_data(path) or is_dump(read_text(path))):
        return path
    found = _beside(path, ".rdat") if path.exists() else []
    if path.is_file():
        found = [file for file in found if file.stem.lower() == path.stem.lower()]
    elif path.is_dir() and len(found) != 1:
        names = ", ".join(file.name for file in found)
        raise InputError(f"{path}: has {f'several runs: {names}' if found else 'no .rdat file'}.")
    return found[0] if found else path


def _read_input(path: Path, mortality: Array) -> Input | None:
    """The input is numbers in a fixed order. None if this is not the input of these results."""
    try:
        text = read_text(path)
        words = re.sub(r"#.*", "", text).split()
        size = mortality.size
        head = np.array(words[: 9 + 2 * size], float)
        count = int(head[8 + 2 * size])
        weights = np.array(words[len(head) : len(head) + count * size], float)
        if not np.allclose(head[6 : 6 + size], mortality.ravel(), rtol=1e-4):
            return None
        names = [name.strip() for name in re.findall(r"(?m)^\s*?#\$(.*)", text)]
        return Input(weights.reshape(count, *mortality.shape), names)
    except (ValueError, IndexError, OverflowError):
        return None


def _with_uncertainty(history: AssessmentHistory, path: Path) -> AssessmentHistory:
    """The .std file has no errors of numbers at age, so a year class keeps its recruitment's."""
    for file in _beside(path, ".std")[:20]:
        rows = re.findall(
            r"(?m)^ *\d+ +(SSB|recruits) +(\d\.\d+e\S\d+) +(\d\.\d+e\S\d+)", read_text(file)
        )
        biomass, recruits = (
            np.array([row[1:] for row in rows if row[0] == key], float)
            for key in ("SSB", "recruits")
        )
        stated = history.stated["spawning biomass"]
        if len(biomass) == len(recruits) == len(stated) and np.allclose(
            biomass[:, 0], stated, 1e-3
        ):
            break
    else:
        return history
    common, by_year = (np.log1p((x[:, 1] / x[:, 0].clip(1e-300)) ** 2) for x in (biomass, recruits))
    at_age = by_year[::-1][np.minimum(range(len(history.ages)), len(by_year) - 1)]
    source = f"the CVs of the last spawning biomass and of each year class, in {file.name}"
    return gaussian.with_last_year_errors(history, common[-1], at_age, source)

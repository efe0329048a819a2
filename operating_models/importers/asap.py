"""The results of ASAP 3 (Legault and Restrepo 1998), from its .rdat file and those beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers import sources
from operating_models.importers.compositions import Composition
from operating_models.importers.conditioning import condition
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.r_data import RObject, is_r_data, read_r_data
from operating_models.importers.r_data.dump import is_dump, parse_dump
from operating_models.tables import read_text

_IN_WEIGHT = 1  # the code for an index's units
_BY_NUMBERS, _BY_BIOMASS = 2, 3  # how the reported F weights the ages
_WHOLE_YEAR = -1  # as a survey's month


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
    history = _with_uncertainty(_Reader(results, path).history(name), path)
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


class _Input(NamedTuple):
    weights: Array  # (matrix, year, age)
    names: list[str]  # the fleets', then every index's


def _read_input(path: Path, mortality: Array) -> _Input | None:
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
        return _Input(weights.reshape(count, *mortality.shape), names)
    except (ValueError, IndexError, OverflowError):
        return None


class _Reader:
    def __init__(self, results: RObject, path: Path) -> None:
        self.results, self.control = results, results["control.parms"]
        self.first_year = int(results["parms"]["styr"].number())
        self.shape = results["N.age"].shape
        if len(self.shape) != 2 or not all(self.shape):
            raise results["N.age"].error("should be a matrix of years and ages")
        self.mortality = self._matrix(results["M.age"])
        inputs = (_read_input(file, self.mortality) for file in _beside(path, ".dat")[:20])
        self.input = next(filter(None, inputs), None)
        self.notes: list[str] = []

    def _matrix(self, source: RObject) -> Array:
        """(year, age). Proportions may cover only some ages, which their columns name."""
        values, labels = source.array(), source.labels(1)
        if values.shape == self.shape:
            return values
        ages = [int(label) - 1 for label in labels if label.isdecimal()]
        if values.shape != (self.shape[0], len(ages)) or not set(ages) <= {*range(self.shape[1])}:
            raise source.error("does not have the run's years and ages")
        whole = np.zeros(self.shape)
        whole[:, ages] = values
        return whole

    def _row(self, source: RObject, row: int, size: int) -> Array:
        values = source.array()
        if values.ndim != 2 or row >= len(values) or values.shape[1] != size:
            raise source.error(f"should have a row {row + 1} of {size} values")
        return values[row]

    def _names(self, fleets: int, indices: int) -> list[str]:
        used = self.results.get("initial.guesses").get("index.use.flag").vector() == 1
        given = self.input.names if self.input else []
        if len(given) == fleets + len(used) and used.sum() == indices:
            unused = [name for name, flag in zip(given[fleets:], used, strict=True) if not flag]
            self.notes += [f"Left out, as in the fit: {', '.join(unused)}."] * bool(unused)
            given = given[:fleets] + [given[fleets + at] for at in np.flatnonzero(used)]
            if all(given) and len({*given[:fleets]}) + len({*given[fleets:]}) == len(given):
                return given
        return [f"fleet{f + 1}" for f in range(fleets)] + [f"index{i + 1}" for i in range(indices)]

    def history(self, name: str) -> AssessmentHistory:
        results, options = self.results, self.results["options"]
        fleets = len(results["fleet.FAA"]) // 2
        indices = len(results.get("index.obs"))
        names = self._names(fleets, indices)
        numbers, maturity = self._matrix(results["N.age"]), self._matrix(results["maturity"])
        is_fecundity = options["isfecund"].number() == 1
        weight = self._matrix(results["WAA.mats"]["WAA.ssb"])
        if is_fecundity:
            weight = np.ones(self.shape)
            self.notes.append("Spawning biomass is the run's spawning output (eggs), not tonnes.")
        weighting = options["Freport.wtopt"].number(1)
        by_age = numbers * (
            self._matrix(results["WAA.mats"]["WAA.jan1"]) if weighting == _BY_BIOMASS else 1
        )
        spawning = np.full(self.shape, options["frac.yr.spawn"].number())
        series = [part for i in range(indices) for part in self._index(i, names[fleets + i])]
        return AssessmentHistory(
            name=name,
            source="ASAP",
            place=results.place,
            first_year=self.first_year,
            ages=tuple(range(1, self.shape[1] + 1)),
            fbar_ages=(
                int(options["Freport.agemin"].number()),
                int(options["Freport.agemax"].number()),
            ),
            fbar_weights=by_age if weighting in (_BY_NUMBERS, _BY_BIOMASS) else None,
            numbers=numbers,
            natural_mortality=self.mortality,
            maturity=maturity,
            stock_weight=weight,
            f_before_spawning=spawning,
            m_before_spawning=spawning,
            fleets=tuple(self._fleet(f, names[f]) for f in range(fleets)),
            surveys=tuple(each for each in series if isinstance(each, Survey)),
            indices=tuple(each for each in series if isinstance(each, TotalIndex)),
            stated={
                "spawning biomass": results["SSB"].vector(),
                "Fbar": results["F.report"].vector(),
            },
            units={"numbers": "1000"} | ({"spawning_biomass": "1"} if is_fecundity else {}),
            notes=tuple(self.notes),
        )

    def _fleet(self, number: int, name: str) -> Fleet:
        """ASAP keeps landings and dead discards apart."""
        results, label = self.results, f"fleet{number + 1}"
        fishing, weights, totals, numbers = [], [], [], []
        for part, mortality in (("catch", "directed"), ("discard", "discarded")):
            fishing.append(self._matrix(results["fleet.FAA"][f"FAA.{mortality}.{label}"]))
            weights.append(self._matrix(results["WAA.mats"][f"WAA.{part}.{label}"]))
            totals.append(self._row(results[f"{part}.obs"], number, self.shape[0]).clip(0))
            proportions = self._matrix(results["catch.comp.mats"][f"{part}.{label}.ob"])
            seen = Composition(total=totals[-1], proportions=proportions, weight=weights[-1])
            numbers.append(np.where(totals[-1][:, None] > 0, seen.numbers(), 0))
        total = fishing[0] + fishing[1]
        landed = np.divide(fishing[0], total, out=np.ones(self.shape), where=total > 0)
        has_discards = fishing[1].max(axis=1) > 0
        return Fleet(
            name=name,
            fishing=total,
            catch_weight=landed * weights[0] + (1 - landed) * weights[1],
            landed=landed,
            landings_weight=weights[0],
            catch_numbers=numbers[0] + np.where(has_discards[:, None], numbers[1], 0),
            catch=totals[0] + has_discards * totals[1],
        )

    def _index(self, number: int, name: str) -> Iterator[Survey | TotalIndex]:
        results, label, (years, ages) = self.results, f"ind{number + 1:02}", self.shape

        def setting(key: str) -> float:
            values = self.control[f"index.{key}"].vector()
            if number >= len(values) or not np.isfinite(values[number]):
                raise self.control[f"index.{key}"].error(f"has no value for index {number + 1}")
            return float(values[number])

        rows = results["index.year"][label].integers().ravel() - self.first_year
        by_year = np.full((2, years), np.nan)
        for row, key in zip(by_year, ("index.obs", "index.sigma"), strict=True):
            values = results[key][label].vector()
            if len(values) != len(rows) or not ((rows >= 0) & (rows < years)).all():
                raise results[key][label].error("does not match the index's years")
            row[rows] = values
        month = setting("month")
        timing = 0.5 if month == _WHOLE_YEAR else min(max((month - 1) / 12, 0.0), 1.0)
        if month != _WHOLE_YEAR and not 1 <= month <= 13:
            self.notes.append(f"'{name}' has month {month:g}, and is placed at the year's edge.")
        in_weight = [setting(f"units.{key}") == _IN_WEIGHT for key in ("aggregate", "proportions")]
        age = np.arange(1, ages + 1)
        covered = (age >= setting("sel.start.age")) & (age <= setting("sel.end.age"))
        selectivity = self._row(results["index.sel"], number, ages)
        if (fleet := int(setting("sel.choice"))) > 0:
            selectivity = self._matrix(results["fleet.sel.mats"][f"sel.m.fleet{fleet}"])
        proportions = np.zeros(self.shape)
        if setting("age.comp.flag") == 1:
            proportions = self._matrix(results["index.comp.mats"][f"{label}.ob"]) * covered
        seen = Composition(
            total=by_year[0],
            proportions=proportions,
            weight=self._index_weight(
                label, int(setting("WAA.point")), name if any(in_weight) else ""
            ),
            total_is_weight=in_weight[0],
            proportions_are_weight=in_weight[1],
        )
        yield seen.as_index(name, timing, selectivity * covered, self.mortality, by_year[1])
        yield from seen.as_surveys(name, timing, first_age=1)

    def _index_weight(self, label: str, pointer: int, needed_by: str) -> Array:
        matrices = self.results["WAA.mats"]
        if f"index.WAA.{label}" in matrices:
            return self._matrix(matrices[f"index.WAA.{label}"])
        if self.input and 0 < pointer <= len(self.input.weights):
            return self.input.weights[pointer - 1]
        if needed_by:
            self.notes.append(f"Without the .dat file, '{needed_by}' uses the spawning weights.")
        return self._matrix(matrices["WAA.ssb"])


def _with_uncertainty(history: AssessmentHistory, path: Path) -> AssessmentHistory:
    """ASAP gives no covariance of numbers at age, but its .std file has standard deviations.

    The last year's numbers get one common error with the CV of spawning biomass. A year class
    whose recruitment has a larger CV gets the rest as an error of its own.
    """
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
    ages = len(history.ages)
    own = np.sqrt((by_year[::-1][np.minimum(range(ages), len(by_year) - 1)] - common[-1]).clip(0))

    def draw(count: int, rng: np.random.Generator) -> AssessmentHistory:
        errors = rng.normal(0, np.sqrt(common[-1]), (count, 1)) + rng.normal(0, own, (count, ages))
        numbers = np.repeat(history.numbers[None], count, axis=0)
        numbers[:, -1] *= np.exp(errors)
        return replace(history, numbers=numbers)

    source = f"the CVs of the last spawning biomass and of each year class, in {file.name}"
    return replace(history, draw=draw, uncertainty=source)

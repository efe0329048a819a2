"""A run's history, from the list in its .rdat file."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.compositions import Composition
from operating_models.importers.gaps import ratio
from operating_models.importers.history import AssessmentHistory, Fleet, Survey, TotalIndex
from operating_models.importers.r_data import RObject
from operating_models.importers.remarks import Remark

_IN_WEIGHT = 1  # the code for an index's units
_BY_NUMBERS, _BY_BIOMASS = 2, 3  # how the reported F weights the ages
_WHOLE_YEAR = -1  # as a survey's month


class Input(NamedTuple):
    """What the input file has and the results lack."""

    weights: Array  # (matrix, year, age)
    names: list[str]  # the fleets', then every index's


class ResultsReader:
    def __init__(self, results: RObject, given: Input | None) -> None:
        self.results, self.control = results, results["control.parms"]
        self.first_year = int(results["parms"]["styr"].number())
        self.shape = results["N.age"].shape
        if len(self.shape) != 2 or not all(self.shape):
            raise results["N.age"].error("should be a matrix of years and ages")
        self.mortality = self._matrix(results["M.age"])
        self.input = given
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
            self.notes += [Remark(f"Left out, as in the fit: {', '.join(unused)}.")] * bool(unused)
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
        landed = ratio(fishing[0], total, 1)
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
            self.notes.append(
                Remark(f"'{name}' has month {month:g}, and is placed at the year's edge.")
            )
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
            self.notes.append(
                Remark(f"Without the .dat file, '{needed_by}' uses the spawning weights.")
            )
        return self._matrix(matrices["WAA.ssb"])

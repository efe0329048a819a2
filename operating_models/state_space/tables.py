"""From tables by year and age, of a Lowestoft folder or a model file, to the model's data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Kind, Observed, Series, key_of
from mse.assessment.state_space.settings import default_settings
from mse.support.errors import InputError
from operating_models.importers.lowestoft import AgeTable, SurveyTable, read_stock_files
from operating_models.state_space.source import Origin, Source, biology_of, landed_by_weight

# Each table, with the unit that it is read in and its name in a Lowestoft folder.
TABLES = {
    "catch_numbers": ("thousands", "cn.dat"),
    "catch_weight": ("kg", "cw.dat"),
    "stock_weight": ("kg", "sw.dat"),
    "natural_mortality": (None, "nm.dat"),
    "maturity": ("fraction", "mo.dat"),
    "landed": ("fraction", "lf.dat"),
    "landings_weight": ("kg", "lw.dat"),
    "f_before_spawning": ("fraction", "pf.dat"),
    "m_before_spawning": ("fraction", "pm.dat"),
}
_NEEDED = ("catch_numbers", "catch_weight", "natural_mortality", "maturity")


class Survey(NamedTuple):
    """``table`` has the one age −1 if it is an index, which may have ``ages`` and a ``cv``."""

    table: AgeTable
    timing: float
    kind: Kind = "survey"
    plus_group: bool = False
    ages: tuple[int, int] | None = None
    cv: AgeTable | None = None

    @classmethod
    def of(cls, table: SurveyTable) -> "Survey":
        return cls(table, table.timing, "spawning biomass" if table.is_biomass else "survey")


@dataclass(kw_only=True)
class Tables:
    """A table of biology may instead be one number, or one for each of the catch's ages."""

    name: str
    place: str
    tables: dict[str, AgeTable | Array] = field(default_factory=dict)
    surveys: dict[str, Survey] = field(default_factory=dict)
    origins: dict[str, Origin] = field(default_factory=dict)  # of those not in Lowestoft form
    notes: list[str] = field(default_factory=list)
    span: tuple[int, int] = (0, 9999)  # the years to keep

    def source(self) -> Source:
        """With the default settings."""
        for name in _NEEDED:
            if name not in self.tables:
                raise InputError(
                    f"{self.place}: has no table of {name.replace('_', ' ')} "
                    f"({TABLES[name][1]} in a folder, tables.{name} in a model file)."
                )
        catch = self.tables["catch_numbers"]
        assert isinstance(catch, AgeTable)
        caught = [y for y, row in zip(catch.years, catch.values, strict=True) if (row > 0).any()]
        caught = [year for year in caught if self.span[0] <= year <= self.span[1]]
        if not caught:
            raise InputError(f"{catch.path}: has no catch in the years to be fitted.")
        years, ages = self._years(caught), self._ages(catch)
        series = [self._series("catch", Survey(catch, 0.0, "catch"), years, ages)]
        series += [self._series(name, each, years, ages) for name, each in self.surveys.items()]
        self.notes += [
            f"'{each.name}' is left out: it has no data for the years and ages of the catches."
            for each in series
            if not each.seen.any()
        ]
        catch_years = caught[-1] + 1 - years[0]
        found = self._biology(years, ages, catch_years)
        by_number, weight = found.get("landed"), found.get("landings_weight")
        if by_number is not None:
            weight = found["catch_weight"] if weight is None else weight
            found["landed"] = landed_by_weight(by_number, weight, found["catch_weight"])
        biology = biology_of(found, years, ages, catch_years, self.place)
        kept = tuple(each for each in series if each.seen.any())
        data = Observed(years=years, ages=ages, biology=biology, series=kept)
        read = {"catch": catch, **self.tables, **{n: s.table for n, s in self.surveys.items()}}
        paths = {name: each.path for name, each in read.items() if isinstance(each, AgeTable)}
        return Source(
            name=self.name,
            place=self.place,
            data=data,
            settings=default_settings(data),
            files=tuple(dict.fromkeys(paths.values())),
            origins={
                name: self.origins.get(name, Origin(str(path))) for name, path in paths.items()
            },
            notes=tuple(self.notes),
            landed_numbers=by_number,
            landings_weight=weight,
        )

    def _years(self, caught: list[int]) -> range:
        """Those of the catches, and one more if a survey has it."""
        ahead = [min(caught[-1] + 1, self.span[1])]
        tables = [survey.table for survey in self.surveys.values()]
        runs_ahead = any((each.over(ahead, each.ages) > 0).any() for each in tables)
        return range(caught[0], (ahead[0] if runs_ahead else caught[-1]) + 1)

    def _ages(self, catch: AgeTable) -> range:
        """Those of the catches, and younger ones that a survey sees and the biology covers."""
        at_age = [each.table for each in self.surveys.values() if each.table.ages[0] >= 0]
        youngest = min(table.ages[0] for table in (catch, *at_age))
        biology = [self.tables.get(n) for n in ("natural_mortality", "maturity", "stock_weight")]
        given = max(
            each.ages[0] if isinstance(each, AgeTable) else catch.ages[0] for each in biology
        )
        return range(min(max(youngest, given), catch.ages[0]), catch.ages[-1] + 1)

    def _series(self, name: str, survey: Survey, years: range, ages: range) -> Series:
        table, classes, key = survey.table, range(0), np.ones((len(ages), 1))
        values = table.over(years, table.ages)
        outside = [y for y, row in zip(table.years, table.values, strict=True) if (row > 0).any()]
        outside = [y for y in outside if y not in years and self.span[0] <= y <= self.span[1]]
        if outside:
            self.notes.append(
                f"Left out of '{name}': {len(outside)} of its years ({outside[0]} to "
                f"{outside[-1]}), which lie outside those of the catches."
            )
        if survey.ages:
            key[:, 0] = [survey.ages[0] <= age <= survey.ages[1] for age in ages]
            if not key.any():
                raise InputError(f"{self.place}: indices.{name}.ages: holds none of the model's.")
        if table.ages[0] >= 0:
            if table.ages[0] < ages[0]:
                self.notes.append(
                    f"Left out of '{name}': ages under {ages[0]}, which lack biology."
                )
            if table.ages[-1] > ages[-1] >= table.ages[0]:
                oldest = values[:, ages[-1] - table.ages[0] :]
                oldest[:, 0] = np.where(np.isnan(oldest[:, 0]), np.nan, np.nansum(oldest, axis=1))
                self.notes.append(f"Ages of '{name}' over {ages[-1]} are added to the plus group.")
            seen = [
                a for a, v in zip(table.ages, values.T, strict=True) if a in ages and (v > 0).any()
            ]
            classes = range(seen[0], seen[-1] + 1) if seen else ages[:1]
            key = key_of(ages, classes, survey.plus_group and classes[-1] == table.ages[-1])
            values = (
                values[:, np.array(classes) - table.ages[0]] if seen else values[:, :1] * np.nan
            )
        return Series(
            name=name,
            kind=survey.kind,
            values=values[None],
            key=key,
            ages=tuple(classes),
            timing=survey.timing,
            weights=_weights(survey.cv.over(years, table.ages)) if survey.cv else None,
        )

    def _biology(self, years: range, ages: range, catch_years: int) -> dict[str, Array]:
        found = {}
        for name, table in self.tables.items():
            if isinstance(table, AgeTable):
                found[name] = table.over(years, ages)
            elif table.size in (1, len(ages)):
                found[name] = np.full((len(years), len(ages)), table)
            else:
                raise InputError(
                    f"{self.place}: tables.{name}: needs one number, or one for each of the "
                    f"{len(ages)} ages from {ages[0]} to {ages[-1]}, not {table.size}."
                )
        if "stock_weight" not in found:
            found["stock_weight"] = found["catch_weight"].copy()
            self.notes.append("There are no stock weights, so the catch weights stand in for them.")
        unfished = ~(found["catch_numbers"][:catch_years] > 0)
        for name, filler in (("catch_weight", found["stock_weight"]), ("landed", 1.0)):
            if name in found:  # nothing can be weighed where nothing was caught
                past = found[name][:catch_years]
                gaps = np.isnan(past) & unfished
                past[gaps] = np.broadcast_to(filler, found[name].shape)[:catch_years][gaps]
        return found


def _weights(cv: Array) -> Array:
    """Each year's precision relative to the mean, which a year without a CV gets."""
    variance = np.log1p(np.where(cv > 0, cv, np.nan) ** 2)
    return np.nansum(variance) / max(np.isfinite(variance).sum(), 1) / variance


def read_folder(path: Path) -> Tables:
    files = read_stock_files(path)
    is_plain = files.name.lower() in ("lowestoft", "data", "input", "inputs")
    name = (path if path.is_dir() else path.parent).resolve().parent.name if is_plain else ""
    tables = Tables(name=name or files.name, place=str(path), notes=[*files.notes])
    tables.tables |= {name: table for name, table in files.tables.items() if name in TABLES}
    for number, survey in enumerate(files.surveys, 1):
        taken = survey.title in (*tables.surveys, *TABLES, "catch", "")
        tables.surveys[f"{survey.title} {number}" if taken else survey.title] = Survey.of(survey)
    return tables

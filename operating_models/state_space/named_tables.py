"""Reading the tables that a model file names: any form the table reader takes, or Lowestoft's."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.choices import SERIES_KEYS
from mse.assessment.state_space.data import Kind
from mse.support.errors import InputError, unknown
from operating_models.importers.lowestoft import AgeTable, read_age_table, read_surveys
from operating_models.modelfile import curves
from operating_models.modelfile.document import Node
from operating_models.modelfile.values import Number, Part, Switch, Whole, validated
from operating_models.state_space.source import Origin
from operating_models.state_space.tables import TABLES, Survey, Tables
from operating_models.tables import AtAge, Column, Table, read_at_age, read_table, read_text

_MEASURES: dict[str | None, Kind] = {
    "biomass": "biomass",
    "spawners": "spawning biomass",
    "numbers": "survey",
    "catch": "catch weight",
}
_LAST_YEAR, _OLDEST = 3000, 200
_LOWESTOFT = re.compile(r".*\n.*\n\s*\d{1,4}\s+\d{1,4}\s*\n\s*\d+\s+\d+\s*\n\s*[1235]\s*\n")
_TUNING = re.compile(r".*\n\s*\d{3}\s*\n")


class SeriesKeys(Part):
    """Without a ``file``, they change a survey or index of the folder or the saved fit."""

    by_age: bool
    file: curves.Source | None = None
    timing: Annotated[Number, Field(ge=0, le=1)] | None = None
    fit: Switch = True
    plus_group: Switch | None = None
    measure: Literal["biomass", "spawners", "numbers", "catch"] | None = None
    ages: tuple[Whole, Whole] | None = None

    @classmethod
    def of(cls, node: Node, by_age: bool) -> Self:
        own = ("timing", "fit", *(("plus_group",) if by_age else ("measure", "ages")))
        reading = tuple(curves.Source.model_fields)
        for key in node.keys() - {*own, *reading, *SERIES_KEYS}:
            raise unknown("key", key, (*reading, *own, *SERIES_KEYS), str(node.place(key)))
        keys = node.only(own)
        keys.put("by_age", by_age, node.origin)
        if node.keys() & reading:
            keys.put("file", node.only(reading), node.origin)
        return validated(cls, keys)


def add_table(tables: Tables, name: str, given: Any, where: str) -> None:
    if name not in TABLES:
        raise unknown("table", name, TABLES, where)
    is_catch, values = name == "catch_numbers", given if isinstance(given, list) else [given]
    if isinstance(given, Node):
        source = validated(curves.Source, given)
        if _LOWESTOFT.match(_text(source)):
            tables.tables[name] = read_age_table(source.file)
        else:
            read = read_at_age(source.file, TABLES[name][0], name=name, **source.reading)
            tables.origins["catch" if is_catch else name] = _origin(read.table, read.stated_unit)
            tables.tables[name] = _by_year(read, needs_years=is_catch)
    elif is_catch or not all(type(each) in (int, float) for each in values):
        raise InputError(f"{where}: must be a file{'' if is_catch else ', or numbers'}.")
    else:
        tables.tables[name] = np.array(values, float)


def add_series(tables: Tables, name: str, keys: SeriesKeys) -> None:
    if keys.file is None and name not in tables.surveys:
        raise unknown("survey", name, tables.surveys, f"{keys.place()} has no file")
    if not keys.fit:
        tables.surveys.pop(name, None)
        return
    survey = tables.surveys[name] if keys.file is None else _read(tables, name, keys, keys.file)
    if keys.by_age != (survey.table.ages[0] >= 0):
        right = (
            "no ages, so it belongs in [indices]"
            if keys.by_age
            else "ages, so it belongs in [surveys]"
        )
        raise keys.error("", f"has {right}")
    changes: dict[str, Any] = {
        "timing": keys.timing,
        "kind": _MEASURES.get(keys.measure),
        "plus_group": keys.plus_group,
        "ages": keys.ages,
    }
    tables.surveys[name] = survey._replace(**{k: v for k, v in changes.items() if v is not None})


def _read(tables: Tables, name: str, keys: SeriesKeys, source: curves.Source) -> Survey:
    if _TUNING.match(_text(source)):
        found = {each.title: each for each in read_surveys(source.file)}
        if name not in found and len(found) > 1:
            raise unknown("survey", name, found, str(source.file))
        return Survey.of(found.get(name) or next(iter(found.values())))
    if keys.by_age:
        if keys.timing is None:
            raise keys.error("timing", "is missing: give the share of the year before the survey")
        read = read_at_age(source.file, name="index", **source.reading | {"topic": name})
        tables.origins[name] = _origin(read.table)
        return Survey(_by_year(read), keys.timing, plus_group=read.plus)
    value, cv = Column("number", gaps=True), Column("number", False, gaps=True, unit="fraction")
    columns = {"year": Column("integer"), "index": value, "cv": cv}
    table = read_table(source.file, columns, **source.reading)
    years = table["year"]
    for row in np.setdiff1d(np.arange(len(table)), np.unique(years, return_index=True)[1])[:1]:
        raise table.error(row, "year", f"{years[row]} is repeated. Keep one row of it.")
    tables.origins[name] = _origin(table)
    values, *cvs = (
        _spread(source.file, years, np.array([-1]), table[column][:, None])
        for column in ("index", "cv")
        if column in table
    )
    return Survey(values, 0.0, "biomass", cv=cvs[0] if cvs else None)


def _text(source: curves.Source) -> str:
    is_plain = source.file.suffix.lower() in (".dat", ".txt", "")
    return read_text(source.file) if is_plain and source.model_fields_set == {"file"} else ""


def _origin(table: Table, unit: str = "") -> Origin:
    block = table.block
    return Origin(str(table.path), block.sheet.name or None, unit or None, tuple(block.left_out))


def _by_year(read: AtAge, needs_years: bool = True) -> AgeTable:
    """A table without years holds for them all."""
    if read.years is None and needs_years:
        raise InputError(f"{read.table.place}: needs years, as a column or across the top.")
    years = np.arange(_LAST_YEAR) if read.years is None else read.years
    return _spread(read.table.path, years, read.ages, read.values)


def _spread(path: Path, years: Array, ages: Array, values: Array) -> AgeTable:
    """With NaN for the years and ages that the table skips."""
    if years.min() < 0 or years.max() >= _LAST_YEAR or ages.min() < -1 or ages.max() > _OLDEST:
        raise InputError(f"{path}: its years or ages cannot be right. Are the two swapped?")
    spans = [range(int(each.min()), int(each.max()) + 1) for each in (years, ages)]
    whole = np.full([len(span) for span in spans], np.nan)
    whole[np.ix_(years - years.min(), ages - ages.min())] = values
    return AgeTable(path=path, title="", years=spans[0], ages=spans[1], values=whole)

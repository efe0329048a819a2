"""A model file for the state-space model: its data, settings and choices for the OM."""

import dataclasses
import re
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.choices import SERIES_KEYS, chosen
from mse.assessment.state_space.data import Kind
from mse.support.errors import InputError, unknown
from operating_models.importers.conditioning.choices import Choices
from operating_models.importers.lowestoft import AgeTable, read_age_table, read_surveys
from operating_models.modelfile import curves
from operating_models.modelfile.document import Node, read_document
from operating_models.modelfile.values import Number, Part, Switch, Whole, validated
from operating_models.state_space.inputs import is_from_r
from operating_models.state_space.saved import read_saved
from operating_models.state_space.source import Origin, Source
from operating_models.state_space.tables import TABLES, Survey, Tables, read_folder
from operating_models.tables import (
    AtAge,
    Column,
    Table,
    read_at_age,
    read_table,
    read_text,
    resolve,
)

_MEASURES: dict[str, Kind] = {
    "numbers": "survey",
    "spawning-biomass": "spawning biomass",
    "biomass": "biomass",
    "catch": "catch weight",
}
_LAST_YEAR = 3000
_LOWESTOFT = re.compile(r".*\n.*\n\s*\d{1,4}\s+\d{1,4}\s*\n\s*\d+\s+\d+\s*\n\s*[1235]\s*\n")
_TUNING = re.compile(r".*\n\s*\d{3}\s*\n")


class SurveyKeys(Part):
    table: curves.Source | None = None
    column: str | None = None
    timing: Annotated[Number, Field(ge=0, le=1)] | None = None
    measures: (
        Literal["numbers-at-age", "numbers", "spawning-biomass", "biomass", "catch"] | None
    ) = None
    plus_group: Switch | None = None
    fit: Switch = True


class Keys(Part):
    model: str
    name: str
    description: str = ""
    data: str | None = None
    years: tuple[Whole, Whole] | None = None
    tables: Node | None = None
    settings: Node | None = None
    catch: Node | None = None
    surveys: Node | None = None
    operating_model: Node | None = None


def read_model_file(path: Path) -> Source:
    document = read_document(path)
    keys = validated(Keys, document.only(("format",), without=True))
    surveys, choices = {}, {"catch": keys.catch or {}}
    for name, node in (keys.surveys or {}).items():
        if not isinstance(node, Node) or name in ("catch", *TABLES):
            raise keys.error(
                "surveys", f"'{name}' must be a table, [surveys.NAME], of its own name"
            )
        for key in node.keys() - {*SurveyKeys.model_fields, *SERIES_KEYS}:
            known = (*SurveyKeys.model_fields, *SERIES_KEYS)
            raise unknown("key", key, known, str(node.place(key)))
        surveys[name] = validated(SurveyKeys, node.only(SERIES_KEYS, without=True))
        if surveys[name].fit:
            choices[name] = node.only(SERIES_KEYS)
    data = keys.data and resolve(keys.data, Path(document.place("data").file).parent)
    if data and not data.exists():
        raise keys.error("data", f"there is no {data}")
    if data and is_from_r(data):
        source = _saved(data, keys, surveys)
    else:
        tables = read_folder(data) if data else Tables(name="", place="")
        source = _from_tables(dataclasses.replace(tables, place=str(path)), keys, surveys)
    present = {each.name for each in source.data.series}
    series = {name: own for name, own in choices.items() if name in present}
    settings = chosen(
        source.settings, source.data, {**(keys.settings or {}), "series": series}, str(path)
    )
    same = settings == source.settings
    return dataclasses.replace(
        source,
        name=keys.name,
        description=keys.description,
        place=str(path),
        settings=settings,
        files=(*source.files, *{Path(origin.file) for _, _, origin in document.leaves()}),
        start=source.start if same else None,
        objective=source.objective if same else None,
        conditioning=_conditioning(keys),
    )


def _conditioning(keys: Keys) -> dict[str, Any]:
    choices = dict(keys.operating_model or {})
    try:
        Choices.of(choices)
    except InputError as error:
        raise InputError(f"{keys.place('operating_model')}: {error}") from None
    return choices


def _saved(path: Path, keys: Keys, surveys: dict[str, SurveyKeys]) -> Source:
    source = read_saved(path)
    names = [each.name for each in source.data.series[1:]]
    for key in ("tables", "years"):
        if getattr(keys, key) is not None:
            raise keys.error(key, "cannot change the data of a saved fit")
    for name, survey in surveys.items():
        if name not in names:
            raise unknown("survey", name, names, survey.place())
        for key in survey.model_fields_set - {"fit"}:
            raise survey.error(key, "cannot change the data of a saved fit")
    kept = [s for s in source.data.series if s.name not in surveys or surveys[s.name].fit]
    if len(kept) == len(source.data.series):
        return source
    data = dataclasses.replace(source.data, series=tuple(kept))
    settings = source.settings.covering(data)
    return dataclasses.replace(source, data=data, settings=settings, start=None, objective=None)


def _from_tables(tables: Tables, keys: Keys, surveys: dict[str, SurveyKeys]) -> Source:
    tables.span = keys.years or tables.span
    for name, given in (keys.tables or {}).items():
        if name not in TABLES:
            raise unknown("table", name, TABLES, keys.place("tables", name))
        tables.tables[name] = _table(name, given, keys, tables.origins)
    for name, survey in surveys.items():
        if survey.table is None and name not in tables.surveys:
            raise unknown("survey", name, tables.surveys, f"{survey.place()} has no table")
        if survey.fit:
            tables.surveys[name] = _survey(name, survey, tables.surveys.get(name), tables.origins)
        else:
            tables.surveys.pop(name, None)
    return tables.source()


def _table(name: str, given: Any, keys: Keys, origins: dict[str, Origin]) -> AgeTable | Array:
    if isinstance(given, Node):
        file = validated(curves.Source, given)
        if _LOWESTOFT.match(_text(file.file)):
            return read_age_table(file.file)
        read = read_at_age(file.file, TABLES[name][0], name=name, **file.reading)
        is_catch = name == "catch_numbers"
        origins["catch" if is_catch else name] = _origin(read.table, read.stated_unit)
        return _by_year(read, needs_years=is_catch)
    values = given if isinstance(given, list) else [given]
    if name == "catch_numbers" or not all(type(each) in (int, float) for each in values):
        raise keys.error(
            f"tables.{name}", "must be a file" + ", or numbers" * (name != "catch_numbers")
        )
    return np.array(values, float)


def _text(path: Path) -> str:
    return read_text(path) if path.suffix.lower() in (".dat", ".txt", "") else ""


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
    if years.min() < 0 or years.max() >= _LAST_YEAR or ages.min() < -1 or ages.max() > 200:
        raise InputError(f"{path}: its years or ages cannot be right. Are the two swapped?")
    spans = [range(int(each.min()), int(each.max()) + 1) for each in (years, ages)]
    whole = np.full([len(span) for span in spans], np.nan)
    whole[np.ix_(years - years.min(), ages - ages.min())] = values
    return AgeTable(path=path, title="", years=spans[0], ages=spans[1], values=whole)


def _survey(
    name: str, keys: SurveyKeys, known: Survey | None, origins: dict[str, Origin]
) -> Survey:
    """One from the folder, or from its own table, with the file's keys laid on it."""
    by_age = keys.measures in (None, "numbers-at-age")
    if (file := keys.table) is not None and _TUNING.match(_text(file.file)):
        found = {each.title: each for each in read_surveys(file.file)}
        if name not in found and len(found) > 1:
            raise unknown("survey", name, found, str(file.file))
        known = Survey.of(found.get(name) or next(iter(found.values())))
    elif file is not None:
        if keys.timing is None and keys.measures not in ("spawning-biomass", "catch"):
            raise keys.error("timing", "is missing: give the share of the year before the survey")
        if by_age:
            read = read_at_age(file.file, name=keys.column or name, **file.reading)
            known, table = Survey(_by_year(read), 0.0, plus_group=read.plus), read.table
        else:
            values, table = _index(file, keys.column or name)
            known = Survey(values, 0.0)
        origins[name] = _origin(table)
    assert known is not None
    if keys.measures is not None and by_age != (known.table.ages[0] >= 0):
        raise keys.error("measures", f"does not suit a table {'without' if by_age else 'of'} ages")
    changes = {
        "timing": keys.timing,
        "kind": _MEASURES.get(keys.measures or ""),
        "plus_group": keys.plus_group,
    }
    return known._replace(**{key: value for key, value in changes.items() if value is not None})


def _index(file: curves.Source, name: str) -> tuple[AgeTable, Table]:
    names = dict.fromkeys((name, "index", "value"), Column("number", required=False, gaps=True))
    table = read_table(file.file, {"year": Column("integer"), **names}, **file.reading)
    column = next((each for each in names if each in table), None)
    if column is None:
        raise InputError(f"{file.file}: needs a column '{name}' or 'index', or the key `column`.")
    years = table["year"]
    for i in (i for i, year in enumerate(years) if year in years[:i]):
        raise table.error(i, "year", f"{years[i]} is repeated. Keep one value for it.")
    return _spread(file.file, years, np.array([-1]), table[column][:, None]), table

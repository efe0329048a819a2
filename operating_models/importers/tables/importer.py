"""Reading the listed tables into a history."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.importers import arrays, sources
from operating_models.importers.conditioning import condition
from operating_models.importers.history import AssessmentHistory, Survey, TotalIndex
from operating_models.importers.tables.listing import SUMMARY, IndexSource, Listing, read_listing
from operating_models.modelfile.curves import Source
from operating_models.tables import AtAge, Column, Table, read_at_age, read_table

_UNITS = (
    dict.fromkeys(("numbers", "catch_numbers"), "thousands")
    | dict.fromkeys(("stock_weight", "catch_weight", "landings_weight"), "kg")
    | dict.fromkeys(("maturity", "landed", "f_before_spawning", "m_before_spawning"), "fraction")
)


def import_tables(path: PathLike, *, name: str | None = None, **choices: Any) -> OperatingModel:
    """The operating model of tables of numbers, F and biology by year and age.

    ``path`` is a listing such as `mse new tables` writes, or its folder. It may also be a folder,
    a workbook or a long table whose files, sheets or columns are named after the quantities.
    docs/importing.md gives those names, and the other keywords.
    """
    path = Path(path)
    listing, notes = read_listing(path)
    numbers = _at_age(listing.tables["numbers"], "numbers")
    if numbers.years is None:
        raise InputError(f"{listing.tables['numbers'].file}: numbers need a column of years.")
    for what, labels in (("year", numbers.years), ("age", numbers.ages)):
        for gap in labels[:-1][np.diff(labels) > 1][:1]:
            raise InputError(f"{listing.tables['numbers'].file}: {what} {gap + 1} is missing.")
    years, ages = numbers.years.tolist(), numbers.ages.tolist()
    draws: list[str] = []
    values = {
        key: _values(listing, key, years, ages, draws) for key in listing.tables if key != SUMMARY
    }
    history = arrays.from_arrays(
        values,
        years,
        _stated(listing.tables[SUMMARY], years) if SUMMARY in listing.tables else {},
        name=name or listing.name,
        source="Tabled",
        place=str(path),
        ages=tuple(ages),
        fbar_ages=listing.fbar_ages,
        provenance=sources.provenance(path),
    )
    if "catch_weight" not in values:
        notes.append("No catch weights are given, so they are those of the stock.")
    history = arrays.with_observations(history, [*_series(listing, history)], notes)
    return condition(history, **choices)


def _at_age(source: Source, key: str) -> AtAge:
    reading = source.reading
    if "value" in source.rename:
        reading["rename"] = {key if k == "value" else k: v for k, v in source.rename.items()}
    return read_at_age(source.file, _UNITS.get(key), name=key, by="draw", **reading)


def _values(
    listing: Listing, key: str, years: list[int], ages: list[int], draws: list[str]
) -> Array:
    """(draw, year, age). ``draws`` takes the labels of the first table that has several."""
    given, shape = listing.tables[key], (1, len(years), len(ages))
    if not isinstance(given, Source):
        if np.ndim(given) and len(given) != len(ages):
            cause = f"needs one number, or one for each of the {len(ages)} ages, not {len(given)}"
            raise listing.error(f"tables.{key}", cause)
        return np.broadcast_to(np.array(given, float), shape)
    table = _at_age(given, key)
    if table.ages[-1] > ages[-1] or (table.plus and table.ages[-1] < ages[-1]):
        raise InputError(
            f"{given.file}: its last age is {table.ages[-1]}, but that of the numbers is "
            f"{ages[-1]}. Give every table the same plus group."
        )
    values = arrays.over(table.values.T, table.ages.tolist(), ages).T
    if table.years is not None:
        values = arrays.over(values.swapaxes(0, 1), table.years.tolist(), years).swapaxes(0, 1)
    if len(table.groups) > 1:
        draws += [] if draws else table.groups
        if set(draws) != set(table.groups):
            raise InputError(f"{given.file}: its draws are not those of the other tables.")
        order = {label: at for at, label in enumerate(table.groups)}
        values = values[[order[label] for label in draws]]
    return np.broadcast_to(values, (len(values), *shape[1:]))


def _by_year(source: Source, columns: dict[str, Column], years: Any) -> dict[str, Array]:
    """The columns that the table has."""
    table: Table = read_table(source.file, {"year": Column("integer")} | columns, **source.reading)
    _, firsts = np.unique(table["year"], return_index=True)
    for row in np.setdiff1d(np.arange(len(table)), firsts)[:1]:
        raise table.error(row, "year", f"{table['year'][row]} is repeated. Keep one row for it.")
    own = table["year"].tolist()
    return {key: arrays.over(table[key], own, years) for key in columns if key in table}


def _stated(source: Source, years: list[int]) -> dict[str, Array]:
    biomass = Column("number", required=False, gaps=True, unit="t")
    columns = {"spawning_biomass": biomass, "ssb": biomass, "fbar": replace(biomass, unit=None)}
    names = {"spawning_biomass": "spawning biomass", "ssb": "spawning biomass", "fbar": "Fbar"}
    found = _by_year(source, columns, years)
    if not found:
        raise InputError(f"{source.file}: a summary needs a column 'ssb' or 'fbar'.")
    return {names[key]: values[None] for key, values in found.items()}


def _series(listing: Listing, history: AssessmentHistory) -> Iterator[Survey | TotalIndex]:
    years = arrays.survey_years(history)
    for name, source in listing.surveys.items():
        table = read_at_age(source.file, name="index", **source.reading | {"topic": name})
        if table.years is None:
            raise InputError(f"{source.file}: a survey needs a column of years.")
        yield Survey(
            name=name,
            timing=source.timing,
            ages=tuple(table.ages.tolist()),
            observed=arrays.over(table.values, table.years.tolist(), years),
            plus_group=source.plus_group or table.plus,
        )
    for name, index in listing.indices.items():
        yield _index(name, index, history)


def _index(name: str, source: IndexSource, history: AssessmentHistory) -> TotalIndex:
    columns = {
        "index": Column("number", gaps=True),
        "cv": Column("number", required=False, gaps=True, unit="fraction"),
    }
    found = _by_year(source, columns, history.years)
    first, last = source.ages or (history.ages[0], history.ages[-1])
    weight = np.isin(history.ages, range(first, min(last, history.ages[-1]) + 1)) * 1.0
    weight = weight * np.exp(-source.timing * history.natural_mortality)
    weight *= 1 if source.measure == "numbers" else history.stock_weight
    return TotalIndex(
        name=name,
        fishing_before=source.timing,
        measure=source.measure,
        weight=weight * history.maturity if source.measure == "spawners" else weight,
        observed=found["index"],
        sampling_sd=np.sqrt(np.log1p(found["cv"] ** 2)) if "cv" in found else None,
    )

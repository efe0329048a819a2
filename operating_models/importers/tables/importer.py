"""Reading the listed tables into a history."""

from collections.abc import Iterator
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
from operating_models.importers.tables.listing import SUMMARY, Listing, read_listing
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
    reader = _Reader(listing)
    values = {key: reader.values(key) for key in listing.tables if key != SUMMARY}
    history = arrays.from_arrays(
        values,
        reader.years,
        reader.stated(),
        name=name or listing.name,
        source="Tabulated",
        place=str(path),
        ages=tuple(reader.ages),
        fbar_ages=listing.fbar_ages,
        provenance=sources.provenance(path),
    )
    series: list[Survey | TotalIndex] = [*reader.surveys(history), *reader.indices(history)]
    if "catch_weight" not in values:
        notes.append("No catch weights are given, so they are those of the stock.")
    history = arrays.with_observations(history, series, [*notes, *reader.unused()])
    return condition(history, **choices)


class _Reader:
    """The table of numbers sets the years and ages."""

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.read: list[Table] = []
        self.draws: tuple[str, ...] = ()  # the labels of the first table that has several
        self.numbers = numbers = self._at_age("numbers")
        if numbers.years is None:
            raise InputError(f"{numbers.table.place}: numbers need a column of years.")
        for what, labels in (("year", numbers.years), ("age", numbers.ages)):
            for gap in labels[:-1][np.diff(labels) > 1][:1]:
                raise InputError(f"{numbers.table.place}: {what} {gap + 1} is missing.")
        self.years, self.ages = numbers.years.tolist(), numbers.ages.tolist()

    def _at_age(self, key: str) -> AtAge:
        source = self.listing.tables[key]
        rename = {
            key if ours == "value" else ours: theirs for ours, theirs in source.rename.items()
        }
        reading = source.reading | {"rename": rename}
        found = read_at_age(source.file, _UNITS.get(key), name=key, by="draw", **reading)
        self.read.append(found.table)
        return found

    def values(self, key: str) -> Array:
        """(draw, year, age)."""
        given, years, ages = self.listing.tables[key], self.years, self.ages
        if not isinstance(given, Source):
            if np.ndim(given) and len(given) != len(ages):
                cause = f"needs one number, or one for each of the {len(ages)} ages"
                raise self.listing.error(f"tables.{key}", cause)
            return np.broadcast_to(np.array(given, float), (1, len(years), len(ages)))
        found = self.numbers if key == "numbers" else self._at_age(key)
        if found.ages[-1] > ages[-1] or (found.plus and found.ages[-1] < ages[-1]):
            raise InputError(
                f"{found.table.place}: its last age is {found.ages[-1]}, but that of the numbers "
                f"is {ages[-1]}. Give every table the same plus group."
            )
        values = arrays.over(found.values.T, found.ages.tolist(), ages).T
        if found.years is not None:
            values = arrays.over(values.swapaxes(0, 1), found.years.tolist(), years).swapaxes(0, 1)
        if len(found.groups) > 1:
            self.draws = self.draws or found.groups
            if set(self.draws) != set(found.groups):
                raise InputError(f"{found.table.place}: its draws are not the other tables'.")
            order = {label: at for at, label in enumerate(found.groups)}
            values = values[[order[label] for label in self.draws]]
        return np.broadcast_to(values, (len(values), len(years), len(ages)))

    def _by_year(self, source: Source, columns: dict[str, Column], years: Any) -> dict[str, Array]:
        """The columns that the table has."""
        table = read_table(source.file, {"year": Column("integer")} | columns, **source.reading)
        self.read.append(table)
        _, firsts = np.unique(table["year"], return_index=True)
        for row in np.setdiff1d(np.arange(len(table)), firsts)[:1]:
            raise table.error(row, "year", f"{table['year'][row]} is repeated. Keep one row of it.")
        own = table["year"].tolist()
        return {key: arrays.over(table[key], own, years) for key in columns if key in table}

    def stated(self) -> dict[str, Array]:
        if (source := self.listing.tables.get(SUMMARY)) is None:
            return {}
        biomass = Column("number", required=False, gaps=True, unit="t")
        fbar = Column("number", required=False, gaps=True)
        columns = {"spawning_biomass": biomass, "ssb": biomass, "fbar": fbar}
        if not (found := self._by_year(source, columns, self.years)):
            raise InputError(f"{source.file}: a summary needs a column 'ssb' or 'fbar'.")
        self.read.pop()  # its other columns, such as recruits, follow from the tables
        return {
            "Fbar" if key == "fbar" else "spawning biomass": v[None] for key, v in found.items()
        }

    def surveys(self, history: AssessmentHistory) -> Iterator[Survey]:
        for name, source in self.listing.surveys.items():
            found = read_at_age(source.file, name="index", **source.reading | {"topic": name})
            self.read.append(found.table)
            if found.years is None:
                raise InputError(f"{found.table.place}: a survey needs a column of years.")
            yield Survey(
                name=name,
                timing=source.timing,
                ages=tuple(found.ages.tolist()),
                observed=arrays.over(
                    found.values, found.years.tolist(), arrays.survey_years(history)
                ),
                plus_group=source.plus_group or found.plus,
            )

    def indices(self, history: AssessmentHistory) -> Iterator[TotalIndex]:
        cv = Column("number", required=False, gaps=True, unit="fraction")
        ages = np.array(history.ages)
        for name, source in self.listing.indices.items():
            columns = {"index": Column("number", gaps=True), "cv": cv}
            found = self._by_year(source, columns, history.years)
            first, last = source.ages or (ages[0], ages[-1])
            alive = np.exp(-source.timing * history.natural_mortality)
            weight = np.where((ages >= first) & (ages <= last), alive, 0)
            weight = weight if source.measure == "numbers" else weight * history.stock_weight
            yield TotalIndex(
                name=name,
                fishing_before=source.timing,
                measure=source.measure,
                weight=weight * history.maturity if source.measure == "spawners" else weight,
                observed=found["index"],
                sampling_sd=np.sqrt(np.log1p(found["cv"] ** 2)) if "cv" in found else None,
            )

    def unused(self) -> Iterator[str]:
        """A note for each table with columns of numbers that no quantity reads."""
        used: dict[str, set[str]] = {table.place: set() for table in self.read}
        for table in self.read:
            used[table.place] |= set(map(table.title, table.block.header.positions))
        for place, table in {table.place: table for table in self.read}.items():
            spare = (each for each in table.unused(used[place]) if np.isfinite(each.values).any())
            if titles := [f"'{each.title}'" for each in spare]:
                yield f"Left out of {table.path.name}: {', '.join(titles)}."

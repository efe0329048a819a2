"""What the readers of all kinds of observation share."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.errors import InputError, unknown
from operating_models.modelfile.curves import Source, TableColumn, Vector
from operating_models.observations.readings import Reading, record
from operating_models.tables import Column, Table, read_table
from operating_models.tables.names import is_summary, label_key, slip_for

Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

INTEGER = Column("integer")
NUMBER = Column("number")
FRACTION = Column("number", unit="fraction")
ANY_NUMBER = Column("number", required=False, gaps=True)
ANY_LABEL = Column("text", required=False)
ANY_TEXT = Column("text", required=False, gaps=True)
ANY_FLAG = Column("flag", required=False, gaps=True)


class Span(NamedTuple):
    """The years with catches. ``cut``: later rows are left out on purpose, not by mistake."""

    first: int
    last: int
    cut: bool

    @property
    def years(self) -> Integers:
        """One year further than the catches, to the start of the first projection year."""
        return np.arange(self.first, self.last + 2)

    def calendar(self, year: int) -> int:
        """A model file's year: 0 is the last year with a catch, and -3 three years before it."""
        return year if year > 0 else self.last + year


def read(source: Source, columns: Mapping[str, Column], topic: str = "", **more: Any) -> Table:
    return read_table(source.file, columns, topic=topic, **source.reading, **more)


def no_column(table: Table, wanted: str) -> InputError:
    shown = ", ".join(table.headers[:40])
    return InputError(f"{table.place}: needs {wanted}. Its columns are: {shown}.")


def without_totals(table: Table, column: str, names: Sequence[str]) -> Table:
    """Leave out the rows for a fleet or a stock called Total, unless the model has one."""
    known = {*map(label_key, names)}
    labels = table[column].tolist()
    totals = [each for each in set(labels) if is_summary(each) and label_key(each) not in known]
    return (
        table.select(~np.isin(table[column], totals)) if len(totals) < len(set(labels)) else table
    )


def refuse(table: Table, faulty: Flags, column: str, cause: str) -> None:
    """Name the first faulty row. ``{}`` in ``cause`` stands for its value."""
    if faulty.any():
        row = int(faulty.argmax())
        value = table[column][row]
        shown = value if isinstance(value, str) else f"{value:.10g}"
        raise table.error(row, column, cause.replace("{}", shown, 1))


def refuse_repeats(table: Table, columns: Iterable[str]) -> None:
    """No two rows may agree in all of those of ``columns`` that the table has."""
    present = [name for name in columns if name in table]
    seen = set()
    for row, values in enumerate(zip(*(table[name].tolist() for name in present), strict=True)):
        key = tuple(label_key(value) if isinstance(value, str) else value for value in values)
        if key in seen:
            what = ", ".join(f"{name} {table.select([row]).cells(name)[0]}" for name in present)
            raise table.error(row, present[0], f"{what} is repeated. Keep one row for it.")
        seen.add(key)


def labelled(table: Table, column: str, label: str, where: str) -> Table:
    """The rows with this label, of which there must be some."""
    labels = table[column].tolist()
    wanted = np.array([label_key(other) == label_key(label) for other in labels])
    if not wanted.any():
        known = list(dict.fromkeys(labels))[:50]
        raise unknown(column, label, known, f"{where}: in {table.path}")
    if slip := slip_for(label, labels):
        table.warn(table.error(slip[0], column, slip[1]))
    return table.select(wanted)


def positions(table: Table, column: str, names: Sequence[str]) -> Integers:
    """Which of ``names`` each row has in a column."""
    position = {label_key(name): i for i, name in enumerate(names)}
    labels = table[column].tolist()
    for row, label in enumerate(labels):
        if label_key(label) not in position:
            raise table.error(row, column, str(unknown(column, label, names)))
    return np.array([position[label_key(label)] for label in labels], dtype=np.int64)


def in_use(table: Table, span: Span, years: tuple[int, int] | None, ahead: bool) -> Table:
    """The rows to fit. ``ahead``: they can be predicted in the year after the last catch."""
    year = table["year"]
    keep = table["used"] != 0
    if years is not None:
        keep &= (year >= span.calendar(years[0])) & (year <= span.calendar(years[1]))
    if span.cut:
        keep &= year <= span.last
    table = table.select(keep)
    refuse(
        table,
        (table["year"] < span.first) | (table["year"] > span.last + ahead),
        "year",
        f"{{}} is outside the years of the catches, {span.first} to {span.last}. Correct the "
        "year, add catches up to it, or write no in a column called used.",
    )
    return table


def at_age(vector: Vector, ages: Integers, where: str) -> Array:
    """A number for each age, from a list or a table's column."""
    if not isinstance(vector, TableColumn):
        if len(vector) != len(ages):
            raise InputError(
                f"{where}: has {len(vector)} numbers, but ages {ages[0]} to {ages[-1]} need "
                f"{len(ages)}."
            )
        return np.array(vector, dtype=float)
    table = read(
        vector,
        {"age": INTEGER, vector.column: Column("number", unit=vector._in_unit)},
        vector.column,
    )
    refuse_repeats(table, ["age"])
    refuse(table, table[vector.column] < 0, vector.column, "{} is negative.")
    row_of = {age: row for row, age in enumerate(table["age"].tolist())}
    for age in ages.tolist():
        if age not in row_of:
            raise InputError(f"{where}: {table.path} has no row for age {age}.")
    table = table.select([row_of[age] for age in ages.tolist()])
    name, unit = vector.key, vector._in_unit.replace("fraction", "")
    record(
        vector, Reading("at age", name, table, (vector.column,), ages, table[vector.column], unit)
    )
    return table[vector.column]

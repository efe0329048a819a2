"""A quantity by year and age, from a table of any shape."""

from typing import Any, NamedTuple

import numpy as np

from mse.support.errors import InputError
from mse.support.files import PathLike
from operating_models.tables import limits
from operating_models.tables.headings import Column
from operating_models.tables.reading import read_table
from operating_models.tables.table import Table


class AtAge(NamedTuple):
    years: np.ndarray | None  # those present, rising; None if the table has no years
    ages: np.ndarray
    values: np.ndarray  # (year, age), or (group, year, age) with ``by``; NaN where missing
    plus: bool  # whether the last age is written as a plus group
    groups: tuple[str, ...]
    stated_unit: str  # as the table gave it; empty if it gave none
    table: Table  # a row for each value: for errors by row, and for what was left out


def read_at_age(
    path: PathLike,
    unit: str | None = None,
    *,
    name: str = "value",
    by: str | None = None,
    **reading: Any,
) -> AtAge:
    """Read a table with ages across, years across, or columns year, age and ``name`` or value.

    The numbers are converted to ``unit``. ``by`` is an optional column of labels, such as draw.
    """
    number = Column("number", required=False, gaps=True, unit=unit)
    columns = dict.fromkeys(("year", "age"), Column("integer", required=False))
    columns |= dict.fromkeys((name, "value"), number)
    columns |= {by: Column("text", required=False)} if by else {}
    table = read_table(path, columns, **{"topic": name, "classes": ("age", name)} | reading)
    column = name if name in table else "value"
    if "age" not in table or column not in table:
        raise InputError(
            f"{table.place}: needs a column for each age, or columns 'age' and '{name}'. "
            f"Its columns are: {', '.join(table.headers)}."
        )
    labels = table[by].tolist() if by else [""] * len(table)
    groups = {label: i for i, label in enumerate(dict.fromkeys(labels))}
    years, year = np.unique(table["year"], return_inverse=True)
    ages, age = np.unique(table["age"], return_inverse=True)
    limits.require_size(table.place, len(groups) * len(years), len(ages))
    values = np.full((len(groups), len(years), len(ages)), np.nan)
    cell = np.ravel_multi_index(([groups[label] for label in labels], year, age), values.shape)
    repeated = np.ones(len(cell), dtype=bool)
    repeated[np.unique(cell, return_index=True)[1]] = False
    for i in np.flatnonzero(repeated)[:1]:
        when = f" of {table['year'][i]}" if "year" in table else ""
        raise table.error(
            i, column, f"age {ages[age[i]]}{when} is repeated. Keep one value for it."
        )
    values.flat[cell] = table[column]
    return AtAge(
        years if "year" in table else None,
        ages,
        values if by else values[0],
        "+" in table.cells("age")[int(age.argmax())],
        tuple(groups),
        table.stated.get(column, ""),
        table,
    )

"""Tables of new catches, observations and limits, for advice."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mse.support.errors import InputError
from operating_models.observations import sources
from operating_models.observations.sources import ANY_FLAG, ANY_LABEL, ANY_NUMBER, INTEGER
from operating_models.tables import Table, read_table

_OPTIONS = ("decimal", "sheet", "encoding")


def read_series(
    path: Path | None, label: str, quantity: str, names: Sequence[str], **reading: Any
) -> dict[str, dict[int, float]]:
    """{name: {year: value}}, from a column for each name, or columns ``label`` and ``quantity``.

    Catches by stock are summed. Rows marked ``used = no`` are left out.
    """
    if path is None:
        return {}
    columns = dict.fromkeys([*names, quantity], ANY_NUMBER) | {"year": INTEGER, "used": ANY_FLAG}
    columns |= {label: ANY_LABEL} | ({"stock": ANY_LABEL} if quantity == "catch" else {})
    columns |= {f"{name}_se": ANY_NUMBER for name in names}  # expected, though not used
    try:
        table = read_table(path, columns, **reading)
    except InputError as error:  # it names a model file's keys, which here are options
        message = re.sub(rf"\b({'|'.join(_OPTIONS)}) = ", r"--\1 ", str(error))
        raise InputError(message) from error
    table = table.select(table["used"] != 0)
    sources.refuse_repeats(table, ["year", label, "stock"])
    series: dict[str, dict[int, float]] = {}
    for name, rows, column in _parts(table, label, quantity, names):
        if label == "index":
            sources.refuse(rows, rows[column] <= 0, column, "{} is not above zero.")
            rows = rows.select(~np.isnan(rows[column]))
        sources.refuse(rows, ~(rows[column] >= 0), column, "must be a number, zero or more.")
        own = series[name] = {}
        for year, value in zip(rows["year"].tolist(), rows[column].tolist(), strict=True):
            own[year] = own.get(year, 0) + value
    return series


def _parts(
    table: Table, label: str, quantity: str, names: Sequence[str]
) -> Iterator[tuple[str, Table, str]]:
    """Each series' name, rows and column."""
    if label in table and quantity in table:
        which = sources.positions(table, label, names)
        yield from ((names[i], table.select(which == i), quantity) for i in np.unique(which))
    elif any(name in table for name in names):
        yield from ((name, table, name) for name in names if name in table)
        sources.warn_unread(table, label, names)
    elif len(names) == 1 and quantity in table:
        yield names[0], table, quantity
    else:
        wanted = f"columns '{label}' and '{quantity}', or some of {', '.join(names)}"
        raise sources.no_column(table, wanted)

"""Tables of new catches, observations, samples and limits, for advice."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mse.support.errors import InputError
from operating_models.observations import sources
from operating_models.observations.sources import ANY_FLAG, ANY_LABEL, ANY_NUMBER, INTEGER
from operating_models.tables import Table, read_table
from operating_models.tables.classes_across import CLASS
from operating_models.tables.headings import spread_of
from operating_models.tables.names import is_summary, label_key

_VALUES = ("value", "count", "proportion")


def read_series(
    path: Path | None, label: str, quantity: str, names: Sequence[str], **reading: Any
) -> dict[str, dict[int, float]]:
    """{name: {year: value}}, from a column for each name, or columns ``label`` and ``quantity``.

    Catches by stock are summed. Rows marked ``used = no`` are left out. Catches and limits are
    converted to tonnes; an index is taken as it stands.
    """
    if path is None:
        return {}
    columns = dict.fromkeys([*names, quantity], ANY_NUMBER) | {"year": INTEGER, "used": ANY_FLAG}
    columns |= {label: ANY_LABEL} | ({"stock": ANY_LABEL} if quantity == "catch" else {})
    topic = "indices" if label == "index" else quantity
    table = read_table(path, columns, topic=topic, flags=True, **reading)
    table = sources.without_totals(table.select(table["used"] != 0), label, names)
    if "stock" in table:
        table = sources.without_totals(table, "stock", ())
    sources.refuse_repeats(table, ["year", label, "stock"])
    series: dict[str, dict[int, float]] = {}
    for name, rows, column in _parts(table, label, quantity, names):
        if label == "index":
            rows = rows.select(~np.isnan(rows[column]))
            if any(kind == "mass" and size != 1 for kind, size in rows.own_units(column)):
                doubt = "is taken as it stands, so its unit must be that of the model's series"
                rows.warn(f"column '{rows.title(column)}' {doubt}.")
        else:
            rows = rows.converted(column, "t")
        sources.refuse(rows, ~(rows[column] >= 0), column, "must be a number, zero or more.")
        own = series[name] = {}
        for year, value in zip(rows["year"].tolist(), rows[column].tolist(), strict=True):
            own[year] = own.get(year, 0) + value
    for unused in table.unused([table.title(each) for each in (*names, quantity) if each in table]):
        expected = is_summary(unused.title) or spread_of(unused.title)[0]
        if unused.is_data and not expected:
            cause = f"it is no {label} of the model ({', '.join(names)})"
            table.warn(f"column '{unused.title}' is not read, since {cause}.")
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
    elif len(names) == 1 and quantity in table:
        yield names[0], table, quantity
    else:
        wanted = f"columns '{label}' and '{quantity}', or some of {', '.join(names)}"
        raise sources.no_column(table, wanted)


def read_samples(
    paths: Sequence[Path] | None, names: Sequence[str], **reading: Any
) -> dict[str, dict[int, dict[float, float]]]:
    """{sample: {year: {class: value}}}, from tables by age or length of any shape.

    A column ``sample`` says which of ``names`` each row is. Without one, the file is named after
    its sample, unless there is only one. Numbers are taken as they stand, and gaps are left out.
    """
    samples: dict[str, dict[int, dict[float, float]]] = {}
    columns = {"year": INTEGER, "used": ANY_FLAG} | dict.fromkeys(_VALUES, ANY_NUMBER)
    columns |= dict.fromkeys(("sample", "age", "length"), ANY_LABEL)
    for path in paths or ():
        table = _by_class(path, columns, reading)
        by = "age" if "age" in table else "length"
        column = next((name for name in _VALUES if name in table), None)
        if by not in table or column is None:
            wanted = "columns 'age' (or 'length') and 'value', or a column for each class"
            raise sources.no_column(table, wanted)
        table = table.select((table["used"] != 0) & np.isfinite(table[column]))
        sources.refuse(table, table[column] < 0, column, "{} is negative.")
        for row, which in enumerate(_sample_of(table, names)):
            label, year = str(table[by][row]), int(table["year"][row])
            if not (match := CLASS.fullmatch(label)):
                raise table.error(row, by, f"{label!r:.60} is no {by} class.")
            own = samples.setdefault(names[which], {}).setdefault(year, {})
            if (number := float(match["smallest"].replace(",", "."))) in own:
                raise table.error(row, column, f"{by} {label} of {year} is given twice.")
            own[number] = float(table[column][row])
    return samples


def _by_class(path: Path, columns: dict[str, Any], reading: dict[str, Any]) -> Table:
    """Bare numbers across the top read as ages; L20 and 'Length 20' only as lengths."""
    try:
        table = read_table(path, columns, classes=("age", "value"), flags=True, **reading)
        if "age" in table or "length" in table:
            return table
    except InputError as error:
        try:
            return read_table(path, columns, classes=("length", "value"), flags=True, **reading)
        except InputError:
            raise error from None
    return read_table(path, columns, classes=("length", "value"), flags=True, **reading)


def _sample_of(table: Table, names: Sequence[str]) -> Sequence[int]:
    if "sample" in table:
        return list(sources.positions(table, "sample", names))
    keys = [label_key(name) for name in names]
    for own in (label_key(table.block.sheet.name), label_key(table.path.stem)):
        if own in keys:
            return [keys.index(own)] * len(table)
    if len(names) != 1:
        choices = ", ".join(names) or "the model has none"
        raise sources.no_column(table, f"a column 'sample', or to be named after one ({choices})")
    return [0] * len(table)

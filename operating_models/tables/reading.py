"""From a file to a table: choose the sheet, find the header, keep the rows, convert the cells."""

import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mse.support.errors import InputError, unknown
from mse.support.files import PathLike
from operating_models.tables import limits
from operating_models.tables.delimited import read_delimited
from operating_models.tables.files import read_bytes
from operating_models.tables.header import Header, Wanted, find_header, no_header
from operating_models.tables.layout import data_rows
from operating_models.tables.names import label_key, nearest
from operating_models.tables.numerals import MARKS, decimal_mark
from operating_models.tables.sheet import Row, Sheet
from operating_models.tables.table import Column, Table
from operating_models.tables.values import all_missing, convert

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls


def read_table(
    path: PathLike,
    columns: Mapping[str, Column],
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Mapping[str, str] | None = None,
    rename: Mapping[str, str] | None = None,
) -> Table:
    """Read ``columns`` from a text file or a workbook, or raise an InputError that says why not.

    ``sheet``, ``decimal`` ("." or ",") and ``encoding`` are needed only where the file leaves them
    in doubt. ``rename`` maps a wanted column to the user's header. ``where`` keeps the rows whose
    text in a column, which need not be among ``columns``, equals the value in any case.
    """
    path, where, rename = Path(path), where or {}, rename or {}
    if decimal is not None and decimal not in MARKS:
        raise InputError(f'{path}: decimal must be "." or ",", not {decimal!r}.')
    wanted = Wanted({**columns, **dict.fromkeys(where, Column("text"))}, rename)
    for name in rename:
        if name not in wanted.columns:
            raise unknown("column to rename", name, wanted.columns, str(path))

    source = _open(path, wanted, sheet, encoding)
    header = find_header(source, wanted)
    rows = data_rows(source, header)
    numeric = {header.positions[n]: header.title(n) for n in header.named("number", "integer")}
    decimal = decimal or decimal_mark(source, rows, numeric)
    for name, label in where.items():
        rows = _keep(source, header, rows, name, str(label))

    titles = {name: header.title(name) for name in header.positions}
    values = {
        name: convert(source, rows, header.positions[name], titles[name], column, decimal)
        if name in titles
        else all_missing(column, len(rows))
        for name, column in {**wanted.columns, **columns}.items()
    }
    numbers = np.array([row.number for row in rows])
    unheaded = tuple(
        at + 1
        for at in range(min(header.positions.values()), len(header.row.cells))
        if not header.row.cell(at) and any(row.cell(at)[:1].isdigit() for row in rows)
    )
    return Table(path, tuple(header.row.filled), source.place, numbers, titles, values, unheaded)


def _open(path: Path, wanted: Wanted, name: str | None, encoding: str | None) -> Sheet:
    content = read_bytes(path)
    if not content.startswith(_WORKBOOK_STARTS):
        if name is not None:
            raise InputError(f"{path}: a text file has no sheet '{name}'. Leave out the sheet.")
        return read_delimited(content, path, encoding, wanted.score)

    from operating_models.tables.workbook import read_sheets  # loads calamine

    fitting, nearest_miss, best = [], Sheet(str(path), []), -1
    for sheet in read_sheets(content, path, name):
        if wanted.header_index(sheet) is not None:
            fitting.append(sheet)
        elif (score := max(map(wanted.score, sheet.rows[: limits.HEADER_ROWS]), default=-1)) > best:
            nearest_miss, best = sheet, score
        if len(fitting) > 1:
            other = sheet.place.removeprefix(f"{path}, ")
            raise InputError(
                f"{fitting[0].place} and {other} both have the columns wanted. "
                'Choose one with sheet = "its name".'
            )
    if not fitting:
        raise no_header(nearest_miss, wanted)
    return fitting[0]


def _keep(sheet: Sheet, header: Header, rows: list[Row], name: str, label: str) -> list[Row]:
    """The rows with this label. Every row needs one, so that none is left out by accident."""
    title = header.title(name)
    labels = convert(sheet, rows, header.positions[name], title, Column("text"), None).tolist()
    counts = Counter(labels)
    same = {other for other in counts if label_key(other) == label_key(label)}
    if not same:
        raise unknown(title, label, list(counts)[:50], sheet.place)
    lone = (other for other, count in counts.items() if count == 1 and other not in same)
    if sum(counts[other] for other in same) > 2 and (near := nearest(label, lone, 0.8)):
        doubt = f"this is the only row for '{near}'. If it is meant to be '{label}', correct it."
        warnings.warn(str(sheet.error(rows[labels.index(near)], title, doubt)), stacklevel=3)
    return [row for row, other in zip(rows, labels, strict=True) if other in same]

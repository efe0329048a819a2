"""Turning a column's cells into an array."""

import re

import numpy as np

from operating_models.tables import limits
from operating_models.tables.classes_across import classes_in
from operating_models.tables.files import is_garbled
from operating_models.tables.header import Block
from operating_models.tables.headings import Column
from operating_models.tables.marks import either
from operating_models.tables.names import label_key
from operating_models.tables.numerals import MARKS, is_ambiguous, readings, years_of
from operating_models.tables.sheet import (
    CONTROL,
    ERROR_CELL,
    Row,
    Sheet,
    Unreadable,
    is_blank,
    is_missing,
    quoted,
)

_FLAGS = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0", "1,0"), True) | dict.fromkeys(
    ("no", "n", "false", "f", "0", "0.0", "0,0"), False
)
_DTYPES = {"number": float, "integer": np.int64, "flag": bool}


class _BadCell(Exception):
    """Why a cell cannot be read."""


def convert(
    block: Block, rows: list[Row], name: str, column: Column, decimal: str | None
) -> np.ndarray:
    position, values = block.header.positions[name], []
    known: dict[tuple[type, str], float | str] = {}  # most cells are repeats
    is_year = name == "year" and column.kind == "integer"
    cells = [row.cell(position) for row in rows]
    if name == "age" and column.kind == "integer":  # 'Age 3', or +gp after the oldest
        written = [cell for cell in dict.fromkeys(cells) if not isinstance(cell, Unreadable)]
        ages = classes_in([(cell,) for cell in written], name)
        labels = {written[at]: age[0] for at, age in ages.items() if not readings(written[at])}
        cells = [labels.get(cell, cell) for cell in cells]
    for row, cell in zip(rows, cells, strict=True):
        if (key := (type(cell), cell)) not in known:
            try:
                if is_year and (years := years_of(cell)):
                    known[key] = years[block.sheet.options.split_year == "last"]
                else:
                    known[key] = _value(cell, column, decimal, block.sheet)
            except _BadCell as cause:
                raise block.error(row, position, str(cause)) from None
        values.append(known[key])
    if column.kind == "text":
        return np.array(values, dtype=str)
    return np.array(values, dtype=float if column.gaps else _DTYPES[column.kind])


def all_missing(column: Column, rows: int) -> np.ndarray:
    return np.full(rows, "" if column.kind == "text" else np.nan)


def _value(cell: str, column: Column, decimal: str | None, sheet: Sheet) -> float | str:
    if isinstance(cell, Unreadable):
        raise _BadCell(cell)
    if is_missing(cell):
        if column.gaps:
            return "" if column.kind == "text" else np.nan
        if column.kind != "text" or is_blank(cell):  # a stock may well be called NA
            found = f"{quoted(cell)} marks a missing value" if cell else "the cell is empty"
            zero = " If it is zero, write 0." if column.kind == "number" else ""
            raise _BadCell(f"{found}, but every row needs a value here.{zero}")
    if ERROR_CELL.fullmatch(cell):
        raise _BadCell(f"{quoted(cell)} is a spreadsheet error. Mend the cell and save again.")
    if column.kind == "text":
        return _text(cell, sheet)
    if column.kind == "flag":
        if label_key(cell) not in _FLAGS:
            raise _BadCell(f"{quoted(cell)} is neither yes nor no.")
        return _FLAGS[label_key(cell)]
    return (_integer if column.kind == "integer" else _number)(cell, decimal, sheet)


def _text(cell: str, sheet: Sheet) -> str:
    if len(cell) > limits.LABEL_CHARACTERS:
        raise _BadCell(f"{quoted(cell)} is longer than {limits.LABEL_CHARACTERS} characters.")
    if sheet.assumed_code_page and is_garbled(cell):
        raise _BadCell(
            f"{quoted(cell)} is in an unknown code page. Save the file as UTF-8, or set its "
            f"encoding, such as {sheet.options.setting('encoding', 'cp1251')}."
        )
    if CONTROL.search(text := " ".join(cell.split())):
        raise _BadCell(f"{quoted(cell)} holds a control character. Type it again.")
    return text


def _integer(cell: str, decimal: str | None, sheet: Sheet) -> float:
    value = _number(re.sub(r"(?<=\d)\+$", "", cell) if cell[-1] == "+" else cell, decimal, sheet)
    if not value.is_integer() or "%" in cell:
        raise _BadCell(f"{quoted(cell)} is not a whole number.")
    if abs(value) >= 2**53:
        raise _BadCell(f"{quoted(cell)} is too large.")
    return value


def _number(cell: str, decimal: str | None, sheet: Sheet) -> float:
    values = readings(cell)
    if not values:
        if re.match(r"\d{1,4}([-/.])\d\d?\1\d", cell):
            raise _BadCell(f"{quoted(cell)} is a date, not a number. Type it again as a number.")
        raise _BadCell(f"{quoted(cell)} is not a number. Keep remarks in a column of their own.")
    if decimal is None:
        if is_ambiguous(cell):
            raise _BadCell(either(cell, sheet))
        return next(iter(values.values()))
    if decimal not in values:
        raise _BadCell(f"{quoted(cell)} is not a number with a decimal {MARKS[decimal]}.")
    return values[decimal]

"""Turning a column's cells into an array."""

import re

import numpy as np

from operating_models.tables import limits
from operating_models.tables.files import is_garbled
from operating_models.tables.header import Block
from operating_models.tables.headings import Column
from operating_models.tables.names import label_key
from operating_models.tables.numerals import MARKS, is_ambiguous, readings, years_of
from operating_models.tables.sheet import (
    CONTROL,
    ERROR_CELL,
    Row,
    Sheet,
    Stored,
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
    for row in rows:
        cell = row.cell(position)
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


def require_sure_marks(block: Block, rows: list[Row], names: list[str], decimal: str) -> None:
    """Ask about 1.177 beside 990, where every decimal could as well be a thousands mark.

    The columns ``names`` are of one quantity.
    """
    positions = [block.header.positions[name] for name in names]
    cells = {(row.cell(at), at): row for row in reversed(rows) for at in positions}
    marked = [key for key in cells if decimal in key[0] and readings(key[0])]
    if not marked or not all(is_ambiguous(cell) for cell, _ in marked):
        return
    whole = [readings(cell).get(decimal, 0) for cell, _ in cells if decimal not in cell]
    cell, at = min(marked, key=lambda key: readings(key[0])[decimal])
    if max(whole, default=0) > 5 * readings(cell)[decimal]:
        raise block.error(cells[cell, at], at, _either(cell, block.sheet))


def require_no_raised_digit(block: Block, rows: list[Row], name: str) -> None:
    """Ask about a text cell among a workbook's numbers that is a digit longer than the rest."""
    at = block.header.positions[name]
    filled = [row for row in rows if readings(row.cell(at))]
    texts = [i for i, row in enumerate(filled) if not isinstance(row.cell(at), Stored)]
    for i in texts if len(texts) <= len(filled) / 4 else ():
        cell = filled[i].cell(at)
        near = [row.cell(at) for row in filled[max(i - 2, 0) : i + 3]]
        largest = max((float(each) for each in near if isinstance(each, Stored)), default=0)
        if cell.isascii() and cell.isdigit() and float(cell) > 4 * largest > 0:
            raise block.error(
                filled[i],
                at,
                f"{quoted(cell)} is text among numbers, and far larger than those near it. Is its "
                "last digit a footnote mark? Type it again as a number.",
            )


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
            raise _BadCell(_either(cell, sheet))
        return next(iter(values.values()))
    if decimal not in values:
        raise _BadCell(f"{quoted(cell)} is not a number with a decimal {MARKS[decimal]}.")
    return values[decimal]


def _either(cell: str, sheet: Sheet) -> str:
    values, setting = readings(cell), sheet.options.setting
    return (
        f"{quoted(cell)} could be {values['.']:.10g} or {values[',']:.10g}, and the rest of the "
        f"file does not settle it. Set {setting('decimal', '.')} for the first or "
        f"{setting('decimal', ',')} for the second."
    )

"""From a file to a table: find it, keep the rows asked for, and convert its cells and units."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mse.support.errors import InputError, unknown
from mse.support.files import PathLike
from operating_models.tables import values
from operating_models.tables.finding import find_table
from operating_models.tables.header import Block
from operating_models.tables.headings import Column, Wanted
from operating_models.tables.names import header_key, label_key, nearest
from operating_models.tables.numerals import MARKS, decimal_mark, is_marked, years_of
from operating_models.tables.sheet import Options, Row, quoted
from operating_models.tables.table import Table
from operating_models.tables.units import units_in


def read_table(path: PathLike, columns: Mapping[str, Column], **reading: Any) -> Table:
    """Read ``columns`` from a text file or a workbook, or raise an InputError that says why not.

    ``reading`` takes the fields of `Options`; None stands for a default.
    """
    path = Path(path)
    options = Options(**{key: value for key, value in reading.items() if value is not None})
    for key, choices in (("decimal", MARKS), ("split_year", ("first", "last"))):
        if (given := getattr(options, key)) not in (None, *choices):
            listed = " or ".join(f'"{choice}"' for choice in choices)
            raise InputError(f"{path}: {key} must be {listed}, not {given!r}.")
    wanted = Wanted({**columns, **dict.fromkeys(options.where, Column("text"))}, options.rename)
    for name in options.rename.keys() - wanted.columns.keys():
        raise unknown("column to rename", name, wanted.columns, str(path))
    block = find_table(path, wanted, options)
    header = block.header
    numeric = {at: header.titles[at] for at, _ in header.numeric}
    decimal = options.decimal or decimal_mark(block.sheet, block.rows, numeric)
    picked = list(range(len(block.rows)))
    for name, label in options.where.items():
        picked = _keep(block, picked, name, str(label))
    rows = [block.rows[i] for i in picked]
    found = {
        name: values.convert(block, rows, name, column, decimal)
        if name in header.positions
        else values.all_missing(column, len(rows))
        for name, column in {**wanted.columns, **columns}.items()
    }
    _require_sure_numbers(block, rows, decimal)
    _note_conventions(block, rows)
    table = Table(path, block, np.array(picked), found, _misspelt(block))
    for doubt in block.doubts:
        table.warn(doubt)
    for name in header.named("number"):
        if unit := wanted.columns[name].unit:
            table = table.converted(name, unit)
    return table


def _keep(block: Block, picked: list[int], name: str, label: str) -> list[int]:
    """The rows with this label. Every row needs one, so that none is left out by accident."""
    rows, at = [block.rows[i] for i in picked], block.header.positions[name]
    labels = values.convert(block, rows, name, Column("text"), None).tolist()
    counts = Counter(labels)
    same = {other for other in counts if label_key(other) == label_key(label)}
    if not same:
        raise unknown(block.header.titles[at], label, list(counts)[:50], block.sheet.place)
    lone = (other for other, count in counts.items() if count == 1 and other not in same)
    if sum(counts[other] for other in same) > 2 and (near := nearest(label, lone, 0.8)):
        doubt = f"this is the only row for '{near}'. If it is meant to be '{label}', correct it."
        block.sheet.options.warn(str(block.error(rows[labels.index(near)], at, doubt)))
    return [i for i, other in zip(picked, labels, strict=True) if other in same]


def _require_sure_numbers(block: Block, rows: list[Row], decimal: str | None) -> None:
    """Ask about numbers that may be other than they seem."""
    header, options = block.header, block.sheet.options
    names = header.named("number")
    masses = [name for name in names if header.wanted.columns[name].unit == "t"]
    for group in [*([name] for name in names), masses] if decimal and not options.decimal else ():
        values.require_sure_marks(block, rows, group, str(decimal))
    for name in names:
        if block.sheet.separator is None:
            values.require_no_raised_digit(block, rows, name)
        if any(unit.kind == "log" for unit in units_in(header.matches[name].beside)):
            cause = "the unit is a logarithm. Give the numbers themselves."
            raise block.error(header.row, header.positions[name], cause)
    for key in options.stated_unit if isinstance(options.stated_unit, Mapping) else ():
        if header_key(key) not in map(header_key, [*header.wanted.columns, *header.titles]):
            raise unknown("column with a unit", key, header.titles, block.sheet.place)


def _note_conventions(block: Block, rows: list[Row]) -> None:
    """Say how split years and footnote marks were read."""
    header, options = block.header, block.sheet.options
    cells = {row.cell(at): None for at, _ in header.numeric for row in rows}
    if marked := [quoted(cell) for cell in cells if is_marked(cell)]:
        block.left_out.append(
            f"the footnote marks of {', '.join(marked[:8])}" + ", ..." * (len(marked) > 8)
        )
    for cell in cells if "year" in header.positions else ():
        if (years := years_of(cell)) and years[0] != years[1]:
            told = f"split years are read as their {options.split_year or 'first'} year: {cell} is "
            told += str(years[options.split_year == "last"])
            block.left_out.append(told)
            if not options.split_year:
                first, last = (options.setting("split_year", each) for each in ("first", "last"))
                options.warn(f"{block.sheet.place}: {told}. Set {first} to confirm it, or {last}.")
            break


def _misspelt(block: Block) -> frozenset[int]:
    """Warn of each header that is nearly the name of a column that was not found."""
    header, found = block.header, set()
    absent = [name for name in header.wanted.columns if name not in header.positions]
    for at, title in header.spare().items():
        others = [name for name in absent if header_key(title).rstrip("0123456789.") != name]
        if near := nearest(title, others, 0.8):
            doubt = (
                f"column {quoted(title)} is not read. If it is meant to be '{near}', correct it."
            )
            block.sheet.options.warn(f"{block.sheet.place}: {doubt}")
            found.add(at)
    return frozenset(found)

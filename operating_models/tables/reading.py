"""From a file to a table: find it, keep the rows asked for, and convert its cells and units."""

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
from operating_models.tables.marks import decimal_mark, require_sure_marks
from operating_models.tables.names import header_key, label_key, nearest, slip_for
from operating_models.tables.numerals import MARKS, is_marked, years_of
from operating_models.tables.scales import require_sound_units
from operating_models.tables.sheet import Options, Row, quoted
from operating_models.tables.table import Table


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
    decimal = options.decimal or decimal_mark(block)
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
    require_sure_marks(block, rows, decimal)
    require_sound_units(block)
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
    kept = [i for i, own in zip(picked, labels, strict=True) if label_key(own) == label_key(label)]
    if not kept:
        known = [*dict.fromkeys(labels)][:50]
        raise unknown(block.header.titles[at], label, known, block.sheet.place)
    if len(kept) > 2 and (slip := slip_for(label, labels)):
        block.sheet.options.warn(str(block.error(rows[slip[0]], at, slip[1])))
    return kept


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

"""Finding the wanted table in a file: its sheet, and which way round it lies."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.classes_across import melted
from operating_models.tables.delimited import read_delimited
from operating_models.tables.files import read_bytes
from operating_models.tables.header import Block, header_rows, no_header, single
from operating_models.tables.headings import Match, Rank, Wanted, is_a_quantity
from operating_models.tables.layout import upright
from operating_models.tables.names import label_key, mentions
from operating_models.tables.numerals import is_number, years_of
from operating_models.tables.sheet import Options, Row, Sheet, quoted
from operating_models.tables.years_across import row_of_steps, step_columns, turned

_FEW = 10  # a sheet with no more numbers than this, and no sound table, is one of notes
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls


def find_table(path: Path, wanted: Wanted, options: Options) -> Block:
    content = read_bytes(path)

    def score(row: Row) -> int:
        return len(wanted.matches(single(row))) + (len(step_columns(row, "year")) > 1)

    if content.startswith(_WORKBOOK_STARTS):
        from operating_models.tables.workbook import read_sheets  # loads calamine

        sheets = list(read_sheets(content, path, options))
    elif options.sheet is not None:
        raise InputError(f"{path}: a text file has no sheet '{options.sheet}'. Leave it out.")
    else:
        sheets = [read_delimited(content, path, options, score)]
    found: dict[str, Block | InputError] = {}
    unlikely: dict[str, Block | InputError] = {}
    for sheet in sheets:
        try:
            if block := _table_in(sheet, wanted):
                found[sheet.name] = block
        except InputError as error:  # which matters only if this may be the sheet
            numbers = (cell for row in sheet.rows for cell in row.cells if is_number(cell))
            (found if next(islice(numbers, _FEW, None), None) else unlikely)[sheet.name] = error
    found = found or unlikely
    if not found:
        nearest_miss = max(
            sheets,
            key=lambda sheet: max(map(score, sheet.rows[: limits.HEADER_ROWS]), default=-1),
            default=Sheet(str(path), [], options),
        )
        raise no_header(nearest_miss, wanted)
    chosen = found[_choose(found, path, options)]
    if isinstance(chosen, InputError):
        raise chosen
    return chosen


def _choose(found: dict[str, Block | InputError], path: Path, options: Options) -> str:
    """The sheet that has more of what is wanted than years; of several, that named for it."""
    names = [
        name
        for name, block in found.items()
        if isinstance(block, InputError) or block.header.named("number")
    ] or list(found)
    names = [name for name in names if mentions(name, options.topic)] or names
    if len(names) > 1:
        raise InputError(
            f"{path}, sheet '{names[0]}' and sheet '{names[1]}' both have the columns wanted. "
            f"Choose one with {options.setting('sheet', 'its name')}."
        )
    return names[0]


def _table_in(sheet: Sheet, wanted: Wanted) -> Block | None:
    """The sheet's table, with a row for each record, if it has the required columns."""
    header = header_rows(sheet, wanted)
    block: Block | None
    if (index := row_of_steps(sheet, wanted, header)) is not None:
        block = turned(sheet, wanted, index)
    else:
        block = upright(sheet, wanted, *header) if header else None
        if "year" in wanted.columns and not (block and "year" in block.header.positions):
            block = _with_years_down(sheet, wanted) or block
    if block and sheet.options.series:
        block = _as_long(block, *sheet.options.series)
    classes = sheet.options.classes
    return melted(block, *classes) if block and classes else block


def _with_years_down(sheet: Sheet, wanted: Wanted) -> Block | None:
    """The table whose first column holds years, though it is not headed so.

    The corner of a table is often blank, or reads 'Year/Age', or R has left it out.
    """
    rows = list(sheet.rows)
    start = next((i for i, r in enumerate(rows[: limits.HEADER_ROWS]) if years_of(r.cells[0])), 0)
    if not start or "year" in wanted.rename or len(rows[start].filled) < 2:
        return None
    names = rows[start - 1].cells
    short = sheet.separator is not None and len(names) == len(rows[start].cells) - 1
    corner, *others = ["", *names] if short else names
    rows[start - 1] = rows[start - 1]._replace(cells=["year", *others])
    sheet = replace(sheet, rows=rows)
    header = header_rows(sheet, wanted)
    if not header or re.search("class|cohort|brood", corner, re.IGNORECASE):
        return None
    block = upright(sheet, wanted, *header)
    block.titles.append(corner)
    if corner and not any(mentions(corner, name) for name in ("year", "age", "length")):
        block.doubts.append(f"column {quoted(corner)} is read as the year. If so, call it 'year'.")
    return block


def _as_long(block: Block, label: str, value: str, names: Sequence[str]) -> Block:
    """Where years repeat, the column that holds the series' names is known by them.

    It may be headed Gear or Survey, and the numbers beside it Tonnes or Index.
    """
    header, keys, given = block.header, {*map(label_key, names)}, block.sheet.options
    years = [row.cell(header.positions["year"]) for row in block.rows]
    known = {label, value} <= header.positions.keys() or label in {**given.where, **given.rename}
    if known or len(set(years)) == len(years):
        return block
    for at in range(len(header.titles)):
        if keys <= {label_key(row.cell(at)) for row in block.rows}:
            rank = Rank(False, 0, 0)
            taken = [n for n in header.named("number") if header.positions[n] == at]
            matches = {n: match for n, match in header.matches.items() if n not in taken}
            matches[label] = Match(rank, at, "", "")
            numbers = [
                Match(rank, other, title, "")
                for other, title in replace(header, matches=matches).spare().items()
                if is_a_quantity(title) and any(is_number(row.cell(other)) for row in block.rows)
            ]
            if value in matches or len(numbers) == 1:
                matches[value] = matches.get(value) or numbers[0]
                return replace(block, header=replace(header, matches=matches))
    return block

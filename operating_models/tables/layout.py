"""Telling the rows of data from titles, units, notes and totals.

A row is left out only if it cannot be data. Any other row is read, and so is either understood or
refused by name.
"""

import re
from collections.abc import Callable

from mse.support.errors import InputError
from operating_models.tables.header import Header
from operating_models.tables.names import header_key
from operating_models.tables.numerals import is_number
from operating_models.tables.sheet import Row, Sheet, Unreadable, is_missing, quoted
from operating_models.tables.units import require_plain_scale

ERROR_CELL = re.compile(r"#(?:[A-Z/0_]{3,}[!?]|#+|N/A)|Err:\d+")

_NUMERIC = ("number", "integer")
_WORD = re.compile(r"[^\W\d_]{2,}")
_RULE = re.compile(r"[-=_+:| ]+|```\w*")
_NOTE = re.compile(r"(?:notes?|sources?|comments?|nb)\b.{0,3}:|//|%.*\w", re.IGNORECASE)
_FOOTNOTE = re.compile(r"[*†‡§(\[¹²³]")
_TOTAL = re.compile(r"(?:grand |sub-?)?(?:totals?|sum|mean|average|median)\b\D*", re.IGNORECASE)


def data_rows(sheet: Sheet, header: Header) -> list[Row]:
    start = sheet.rows.index(header.row)
    notes = sheet.rows[:start]
    for row in notes:
        if len(row.filled) > 1 and _has_its_numbers(row, header) and row.filled[0][0] != "#":
            cause = f"looks like data, but the header is below it, in row {header.row.number}."
            raise sheet.error(row, None, f"{cause} Move the header up, or delete this row.")
    rows: list[Row] = []
    for row in sheet.rows[start + 1 :]:
        if _is_note(sheet, row, header) or (rows and _is_footnote(row, header)):
            notes.append(row)
        elif _has_its_numbers(row, header) or not _is_furniture(sheet, row, header):
            rows.append(row)
    units = rows.pop(0) if rows and _is_units(rows[0], header) else None
    if units and units.filled == units.cells[:1]:
        notes.append(units)  # alone in the first column, it may be about the whole table
    while rows and _is_prose(rows[-1], header):
        notes.append(rows.pop())
    if not rows:
        raise InputError(f"{sheet.place}: no data below the header in row {header.row.number}.")
    require_plain_scale(sheet, header, units, notes, rows)
    if sheet.separator:
        _require_aligned(sheet, header, rows)
    return rows


def _has_its_numbers(row: Row, header: Header, test: Callable[[str], bool] = is_number) -> bool:
    """Whether there is a number in every column that must have one, and in one at least."""
    found = False
    for position, gaps in header.numeric:
        if test(row.cell(position)):
            found = True
        elif not gaps:
            return False
    return found


def _may_be_data(row: Row, header: Header) -> bool:
    """Digits wherever numbers belong, as in 'ca. 1950, about 300'."""
    return len(row.filled) > 1 and _has_its_numbers(
        row, header, lambda cell: any(map(str.isdigit, cell))
    )


def _is_note(sheet: Sheet, row: Row, header: Header) -> bool:
    first = next(cell for cell in row.cells if cell)
    if row.cells[0].startswith("#") and not ERROR_CELL.fullmatch(first):
        return _is_comment(sheet, row, header)
    return bool(_NOTE.match(first)) and not _has_its_numbers(row, header)


def _is_footnote(row: Row, header: Header) -> bool:
    first = row.filled[0]
    return bool(_FOOTNOTE.match(first) and _WORD.search(first)) and _is_prose(row, header)


def _is_comment(sheet: Sheet, row: Row, header: Header) -> bool:
    """A row that starts with # is a comment, unless that could be its label, as in vessel #2."""
    if any(position == 0 for position, _ in header.numeric) or not _has_its_numbers(row, header):
        return True
    if re.fullmatch(r"#\d+", row.cells[0]):
        return False
    raise sheet.error(
        row,
        None,
        f"{quoted(row.cells[0])} may be a label or may mark the row as a comment. "
        "Remove the # to use the row, or delete the row.",
    )


def _is_furniture(sheet: Sheet, row: Row, header: Header) -> bool:
    """A ruled line, a row of missing values, a total, or the header again."""
    if all(is_missing(cell) or _RULE.fullmatch(cell) for cell in row.cells):
        return True
    if _TOTAL.fullmatch(row.filled[0]) and (keys := header.cells(row, "integer")):
        return not any(map(is_number, keys))  # with a year, it is data for a fleet called Total
    if any(map(is_number, header.cells(row, *_NUMERIC))) or not header.wanted.is_header(row):
        return False
    if list(map(header_key, row.cells)) == list(map(header_key, header.row.cells)):
        return True
    cause = f"a second header, unlike that in row {header.row.number}."
    raise sheet.error(row, None, f"{cause} Give each table its own file or sheet.")


def _is_units(row: Row, header: Header) -> bool:
    labels = header.cells(row, "text", "flag")
    numeric = header.cells(row, *_NUMERIC)
    return (
        bool(numeric)
        and not any(map(is_number, row.cells))
        and not _may_be_data(row, header)
        and not any(re.match(r"(?!1[ ,.]?000|10[\^³⁶])[1-9]|#", cell) for cell in numeric)
        and all(is_missing(c) or c[0] in "([" or isinstance(c, Unreadable) for c in labels)
    )


def _is_prose(row: Row, header: Header) -> bool:
    """Words, where a row of data would have numbers."""
    text = " ".join(row.filled)
    if not header.numeric or any(map(is_number, header.cells(row, *_NUMERIC))):
        return False
    if any(isinstance(cell, Unreadable) or ERROR_CELL.fullmatch(cell) for cell in row.cells):
        return False
    if text[0].isdigit() or any(map(is_missing, row.filled)) or _may_be_data(row, header):
        return False
    if len(row.filled[0].split()) == 1 and row.filled[0] in header.cells(row, "text"):
        return False  # a label whose numbers were left out
    return len(_WORD.findall(text)) >= len(re.findall(r"\d+", text))


def _require_aligned(sheet: Sheet, header: Header, rows: list[Row]) -> None:
    """Refuse a row whose cells may have slipped out from under their headers."""
    width, unnamed = len(header.row.cells), not all(header.row.cells)
    shortest = min(len(row.cells) for row in rows)
    for row in rows:
        if sheet.separator == "," and (len(row.cells) != width or shortest < width or unnamed):
            _require_unsplit(sheet, header, row, shortest)
        if any(row.cells[width:]) or (sheet.separator == " " and len(row.cells) != width):
            if shortest == width + 1 and rows[0].cells[0] == "1":
                fix = "If R wrote the file, write it again with row.names = FALSE."
            elif sheet.separator == " ":
                fix = "Where spaces separate cells, write NA for a gap and no space inside a cell."
            else:
                fix = f"Name every column, and quote any cell that holds {sheet.separator!r}."
            cause = f"{len(row.cells)} cells, but the header has {width}. {fix}"
            raise sheet.error(row, None, cause)


def _require_unsplit(sheet: Sheet, header: Header, row: Row, shortest: int) -> None:
    """An unquoted 49,900 or 0,25 reads as two cells, the second often in a column of notes."""
    extra = len(row.cells) > len(header.row.cells)
    for name in header.named("number"):
        at = header.positions[name]
        whole, rest = row.cell(at), row.cell(at + 1)
        if not (rest[:1].isdigit() and re.fullmatch(r"-?\d+,\d+(\.\d+)?", f"{whole},{rest}")):
            continue
        grouped = re.fullmatch(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", f"{whole},{rest}")
        unclaimed = at + 1 not in header.positions.values()
        if (
            not header.row.cell(at + 1)
            or (extra and (grouped or len(row.cells) > shortest))
            or ((unclaimed or grouped) and shortest <= at + 1)
        ):
            raise sheet.error(
                row,
                header.title(name),
                f"'{whole},{rest}' looks like one number split at its comma. Write it without "
                "the comma, or if these are two numbers, give every row one cell for each header.",
            )

"""Telling the rows of data from titles, notes and totals.

A row is left out only if it cannot be data. Any other row is read, and so is either understood or
refused by name.
"""

import re
from collections.abc import Callable

from mse.support.errors import InputError
from operating_models.tables.header import Block, Header, headings, single
from operating_models.tables.headings import Wanted
from operating_models.tables.names import RAISED, header_key, is_summary
from operating_models.tables.numerals import is_number, years_of
from operating_models.tables.sheet import (
    ERROR_CELL,
    Row,
    Sheet,
    Unreadable,
    cell_error,
    is_missing,
    quoted,
)

_NUMERIC = ("number", "integer")
_WORD = re.compile(r"[^\W\d_]{2,}")
_RULE = re.compile(r"[-=_+:| ]+|```\w*")
_NOTE = re.compile(  # Source:, //, %, or a footnote's mark and then words
    rf"[^\W\d]{{2,}}\.? ?:|//|%.*\w|(?:[*†‡§(\[{RAISED}ᵃ-ᶻ⁽]|\w\w?\)|\d\d?\.? ).*[^\W\d_]{{3}}"
)


def upright(sheet: Sheet, wanted: Wanted, span: range, names: Row) -> Block:
    """The table below a header that takes up the rows ``span``."""
    header = Header.of(sheet, names, headings(sheet, span), wanted)
    others = sheet.rows[: span.start]
    for row in others:
        if len(row.filled) > 1 and _has_its_numbers(row, header) and row.filled[0][0] != "#":
            cause = f"looks like data, but the header is below it, in row {names.number}."
            raise sheet.error(row, f"{cause} Move the header up, or delete this row.")
    rows: list[Row] = []
    for row in sheet.rows[span.stop :]:
        if _is_beside_data(sheet, row, rows, header):
            others.append(row)
        elif _has_its_numbers(row, header) or not _is_furniture(sheet, row, header, span):
            rows.append(row)
    while rows and _is_prose(rows[-1], header):
        others.append(rows.pop())
    if not rows:
        raise InputError(f"{sheet.place}: no data below the header in row {names.number}.")
    if sheet.separator:
        _require_aligned(sheet, header, rows)
    block = Block.around(sheet, header, rows, others, rows[0].number)
    # A group's unit that is centred over its columns may be meant for those to its left too.
    groups = (row for row in sheet.rows[span.start : span.stop] if row.number < names.number)
    block.notes.extend(map(sheet.text, groups))
    return block


def _is_beside_data(sheet: Sheet, row: Row, before: list[Row], header: Header) -> bool:
    """A comment, a total, a note, or a subtitle above the first row of data."""
    if row.cells[0].startswith("#") and not ERROR_CELL.fullmatch(row.cells[0]):
        return _is_comment(sheet, row, header)
    if _is_total(sheet, row, header) or _is_period(row, before, header):
        return True
    if before and _is_numbered_note(row, before[0], header):
        return True
    if _has_its_numbers(row, header):
        return False
    return is_note(row) or (not before and len(row.filled) == 1 and _is_prose(row, header))


def is_note(row: Row) -> bool:
    """Whether the row starts as only a note does."""
    return bool(_NOTE.match(row.filled[0][:200]))


def _has_its_numbers(row: Row, header: Header, test: Callable[[str], bool] = is_number) -> bool:
    """Whether there is a number in every column that must have one, and in one at least."""
    found = False
    for position, gaps in header.numeric:
        if test(row.cell(position)):
            found = True
        elif not gaps:
            return False
    return found


def _is_comment(sheet: Sheet, row: Row, header: Header) -> bool:
    """A row that starts with # is a comment, unless that could be its label, as in vessel #2."""
    if any(position == 0 for position, _ in header.numeric) or not _has_its_numbers(row, header):
        return True
    if re.fullmatch(r"#\d+", row.cells[0]):
        return False
    raise sheet.error(
        row,
        f"{quoted(row.cells[0])} may be a label or may mark the row as a comment. "
        "Remove the # to use the row, or delete the row.",
    )


def _is_total(sheet: Sheet, row: Row, header: Header) -> bool:
    """'Total' or 'Mean' where a year, an age or a length belongs, or beside one left blank.

    With its year, a row is data for a fleet called Total.
    """
    classes = sheet.options.classes
    keys = header.cells(row, "integer")
    if classes and classes[0] in header.positions:
        keys.append(row.cell(header.positions[classes[0]]))
    others = [key for key in keys if not is_number(key)]
    return bool(others) and any(map(is_summary, [*others, row.filled[0]]))


def _is_period(row: Row, before: list[Row], header: Header) -> bool:
    """A row for 1990-2024 sums up the rows above it, if they hold its first year."""
    at = header.positions.get("year")
    if (
        at is None
        or years_of(row.cell(at))
        or not re.fullmatch(r"\d{4} ?[-–] ?\d{4}", row.cell(at))
    ):
        return False
    return any(other.cell(at) == row.cell(at)[:4] for other in reversed(before[-2_000:]))


def _is_numbered_note(row: Row, before: Row, header: Header) -> bool:
    """A footnote's number below the years, and its words in the next column."""
    at = header.positions.get("year")
    if at is None or len(row.cell(at)) > 2 or not years_of(before.cell(at)):
        return False
    mark, *rest = row.filled
    return len(mark) <= 2 and any(map(_WORD.match, rest)) and not any(map(is_number, rest))


def _is_furniture(sheet: Sheet, row: Row, header: Header, span: range) -> bool:
    """A ruled line, a row of missing values, or the header again."""
    if all(is_missing(cell) or _RULE.fullmatch(cell) for cell in row.cells):
        return True
    keys = [*map(header_key, row.cells)]
    if any(keys == [*map(header_key, sheet.rows[index].cells)] for index in span):
        return True
    found = header.wanted.matches(single(row))
    if any(map(is_number, header.cells(row, *_NUMERIC))) or len(row.filled) < 2:
        return False
    if not found or any(name not in found for name in header.wanted.required):
        return False
    cause = f"a second header, unlike that in row {header.row.number}."
    raise sheet.error(row, f"{cause} Give each table its own file or sheet.")


def _is_prose(row: Row, header: Header) -> bool:
    """Words, where a row of data would have numbers."""
    text = " ".join(row.filled)
    numbers = [cell for cell in header.cells(row, *_NUMERIC) if is_number(cell)]
    if not header.numeric or (numbers and not (numbers == [text] and _WORD.search(text))):
        return False
    if any(isinstance(cell, Unreadable) or ERROR_CELL.fullmatch(cell) for cell in row.cells):
        return False
    if len(row.filled) > 1 and _has_its_numbers(row, header, lambda c: any(map(str.isdigit, c))):
        return len(_WORD.findall(text)) > 4  # not 'ca. 1950, about 300'
    if any(map(is_missing, row.filled)):
        return False
    if len(row.filled[0].split()) == 1 and row.filled[0] in header.cells(row, "text"):
        return False  # a label whose numbers were left out
    return len(_WORD.findall(text)) >= len(re.findall(r"\d+", text))


def _require_aligned(sheet: Sheet, header: Header, rows: list[Row]) -> None:
    """Refuse a row whose cells may have slipped out from under their headers."""
    width, unnamed = len(header.titles), not all(header.titles)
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
            raise sheet.error(row, cause)


def _require_unsplit(sheet: Sheet, header: Header, row: Row, shortest: int) -> None:
    """An unquoted 49,900 or 0,25 reads as two cells, the second often in a column of notes."""
    extra = len(row.cells) > len(header.titles)
    for name in header.named("number"):
        at = header.positions[name]
        whole, rest = row.cell(at), row.cell(at + 1)
        if not (rest[:1].isdigit() and re.fullmatch(r"-?\d+,\d+(\.\d+)?", f"{whole},{rest}")):
            continue
        grouped = re.fullmatch(r"-?[1-9]\d{0,2},\d{3}(\.\d+)?", f"{whole},{rest}")
        unclaimed = at + 1 not in header.positions.values()
        if (
            not any(header.titles[at + 1 : at + 2])
            or (extra and (grouped or len(row.cells) > shortest))
            or ((unclaimed or grouped) and shortest <= at + 1)
        ):
            raise cell_error(
                sheet.place,
                row.number,
                header.titles[at],
                f"'{whole},{rest}' looks like one number split at its comma. Write it without "
                "the comma, or if these are two numbers, give every row one cell for each header.",
            )

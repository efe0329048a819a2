"""Finding the header, of one row or several, and the wanted columns in it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.headings import Heading, Match, Wanted
from operating_models.tables.names import header_key, nearest
from operating_models.tables.numerals import is_number
from operating_models.tables.sheet import (
    CONTROL,
    ERROR_CELL,
    MERGED,
    Row,
    Sheet,
    cell_error,
    is_missing,
    quoted,
)

_MOST_ROWS_BELOW = 3


@dataclass(frozen=True)
class Header:
    row: Row  # the one that errors point to
    headings: Sequence[Heading]
    wanted: Wanted
    matches: Mapping[str, Match]  # of the wanted columns that are present

    @classmethod
    def of(cls, sheet: Sheet, row: Row, headings: Sequence[Heading], wanted: Wanted) -> "Header":
        found = wanted.matches(headings)
        for name, ties in found.items():
            if len(ties) > 1:
                both = " and ".join(quoted(" ".join(headings[m.position])) for m in ties[:2])
                raise sheet.error(
                    row,
                    f"{both} are both called '{wanted.spelling(name)}'. Rename one, or if they "
                    "are two blocks of one table, put one below the other.",
                )
        return cls(row, headings, wanted, {name: match for name, (match,) in found.items()})

    @cached_property
    def titles(self) -> list[str]:
        """Each heading on one line, and safe to print."""
        lines = (" ".join(" ".join(heading).split()) for heading in self.headings)
        return [CONTROL.sub("\ufffd", line) for line in lines]

    @cached_property
    def positions(self) -> dict[str, int]:
        return {name: match.position for name, match in self.matches.items()}

    @cached_property
    def numeric(self) -> list[tuple[int, bool]]:
        """The position of each column of numbers, and whether it may have gaps."""
        names = self.named("number", "integer")
        return [(self.positions[name], self.wanted.columns[name].gaps) for name in names]

    def named(self, *kinds: str) -> list[str]:
        return [name for name in self.positions if self.wanted.columns[name].kind in kinds]

    def cells(self, row: Row, *kinds: str) -> list[str]:
        return [row.cell(self.positions[name]) for name in self.named(*kinds)]

    def spare(self) -> dict[int, str]:
        """The title of each column that was not asked for, by position."""
        taken = set(self.positions.values())
        return {at: title for at, title in enumerate(self.titles) if at not in taken}

    def entry(self, by_column: Mapping[str, str], name: str) -> str | None:
        """What the user gave for a column, under its name or its header."""
        keys = header_key(name), header_key(self.titles[self.positions[name]])
        return next((text for key, text in by_column.items() if header_key(key) in keys), None)


@dataclass(frozen=True)
class Block:
    """A table taken out of its sheet: a header, rows of data, and the words around them."""

    sheet: Sheet
    header: Header
    rows: list[Row]
    titles: list[str]  # from above the data
    notes: list[str]  # from among and below them
    left_out: list[str] = field(default_factory=list)  # all that is not data, for the user to see
    doubts: list[str] = field(default_factory=list)  # to warn of, if this is the table wanted

    @classmethod
    def around(
        cls, sheet: Sheet, header: Header, rows: list[Row], others: list[Row], first: int
    ) -> "Block":
        """``others`` are the rows that are not data; ``first`` the number of the first that is."""
        texts = {row.number: sheet.text(row) for row in others}
        titles = [sheet.name, *(text for number, text in texts.items() if number < first)]
        later = (row for row in others if row.number > first)  # a total of 1000 is no multiplier
        notes = [sheet.text(Row(0, [c for c in row.cells if not is_number(c)])) for row in later]
        left_out = [f"row {n}, which is no row of data: {quoted(texts[n])}" for n in sorted(texts)]
        return cls(sheet, header, rows, titles, notes, left_out)

    def filled(self, position: int) -> int:
        """How many rows have a value in a column."""
        return sum(not is_missing(row.cell(position)) for row in self.rows)

    def error(self, row: Row, position: int | None, cause: str) -> InputError:
        """The error for a cell, placed as the user's editor shows it."""
        if position is None:
            return self.sheet.error(row, cause)
        place = row.places[position] if row.places else (row.number, self.header.titles[position])
        return cell_error(self.sheet.place, *place, cause)


def single(row: Row) -> list[Heading]:
    return [(cell,) if cell else () for cell in row.cells]


def header_rows(sheet: Sheet, wanted: Wanted) -> tuple[range, Row] | None:
    """Which of the sheet's rows make up the header, and the one with the required names.

    Of those before the data, it is the one that names most columns, and the later of equals.
    """
    best, most = None, 1
    for index, row in enumerate(sheet.rows[: limits.HEADER_ROWS]):
        found = wanted.matches(single(row))
        if keys := [name for name in wanted.required or found if name in found]:
            key = next((name for name in keys if wanted.columns[name].is_numeric), None)
            span = range(index, index + 1)
            if key:
                span = _extent(sheet, index, key, found[key][0].position, wanted)
            found = wanted.matches(headings(sheet, span))
            if len(found) >= most and all(name in found for name in wanted.required):
                best, most = (span, row), len(found)
        elif best and index not in best[0] and sum(map(is_number, row.cells)) > 1:
            break
    return best


def _extent(sheet: Sheet, index: int, key: str, at: int, wanted: Wanted) -> range:
    """A row of group names may stand above the names, and rows of names or units below.

    Such rows have no year, or whatever else the column ``key`` at position ``at`` holds.
    """
    row = sheet.rows[index]

    def lines_up(other: Row) -> bool:
        spaced = sheet.separator == " " and len(other.cells) != len(row.cells)
        return not spaced and any(other.cells[1:]) and not other.cells[0].startswith("#")

    def is_above(other: Row) -> bool:
        named = not other.cell(at) or key in wanted.matches([(other.cell(at),)])
        title = len(other.filled) == 1 and not any(row.cells[: other.cells.index(other.filled[0])])
        return named and not title and other.number == row.number - 1

    def is_below(other: Row) -> bool:
        if re.search(r"\d", other.cell(at)) or any(map(ERROR_CELL.fullmatch, other.cells)):
            return False
        numbers = [p for p, cell in enumerate(other.cells) if is_number(cell)]
        classes = sheet.options.classes and other.cell(at) in ("", MERGED)
        return not numbers or bool(classes and sum(bool(row.cell(p)) for p in numbers) <= 1)

    first = index - (index > 0 and lines_up(above := sheet.rows[index - 1]) and is_above(above))
    last = index
    for other in sheet.rows[index + 1 : index + 1 + _MOST_ROWS_BELOW]:
        if not (lines_up(other) and is_below(other)):
            break
        last += 1
    return range(first, last + 1)


def headings(sheet: Sheet, span: range) -> list[Heading]:
    """Each column's parts. A name with blanks to its right spans the names below them."""
    rows = [sheet.rows[index] for index in span]
    columns: list[list[str]] = []
    for at in range(max(len(row.cells) for row in rows)):
        parts = [row.cell(at) for row in rows]
        parts = ["" if part is MERGED or not part.strip("-=_:+ ") else part for part in parts]
        for level in range(len(parts) - 1):
            if at > 1 and not any(parts[: level + 1]) and any(parts[level + 1 :]):
                parts[level] = columns[-1][level] if any(columns[-1][level + 1 :]) else ""
        columns.append(parts)
    return [tuple(filter(None, parts)) for parts in columns]


def no_header(sheet: Sheet, wanted: Wanted) -> InputError:
    """The error for a sheet in which no row names all the required columns."""
    if not sheet.rows:
        return InputError(f"{sheet.place}: it is empty.")
    top = sheet.rows[: limits.HEADER_ROWS]
    row = max(top, key=lambda row: (len(wanted.matches(single(row))), len(row.filled)))
    found = wanted.matches(single(row))
    absent = [name for name in wanted.required if name not in found] or list(wanted.columns)
    absent = [wanted.spelling(name) for name in absent]
    taken = {match.position for matches in found.values() for match in matches}
    cause = f"no column called {' or '.join(map(repr, absent))}."
    if near := nearest(absent[0], (c for at, c in enumerate(row.cells) if at not in taken), 0.6):
        cause += f" Is {quoted(near)} meant to be '{absent[0]}'?"
    shown = ", ".join(map(quoted, row.filled[:20])) + (", ..." if len(row.filled) > 20 else "")
    cause += f" The row most like a header holds {shown}."
    if sheet.assumed_code_page and not shown.isascii():
        cause += " If that looks garbled, save the file as UTF-8 or set its encoding."
    return sheet.error(row, cause)

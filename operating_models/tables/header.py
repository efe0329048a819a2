"""Finding the header row, and the wanted columns in it."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from mse.support.errors import InputError
from operating_models.tables import limits
from operating_models.tables.names import header_key, nearest, without_unit
from operating_models.tables.sheet import Row, Sheet, quoted
from operating_models.tables.table import Column


@dataclass(frozen=True)
class Wanted:
    """The columns to look for, and the headers that the user says some of them have."""

    columns: Mapping[str, Column]
    rename: Mapping[str, str]

    def spelling(self, name: str) -> str:
        return self.rename.get(name, name)

    def matches(self, row: Row) -> dict[str, list[int]]:
        """Where each column found in the row is. A match with the unit beats one without."""
        whole: dict[str, list[int]] = {}
        bare: dict[str, list[int]] = {}
        for position, cell in enumerate(row.cells):
            if 0 < len(cell) < 200:
                whole.setdefault(header_key(cell), []).append(position)
                bare.setdefault(header_key(without_unit(cell)), []).append(position)
        keys = {name: header_key(self.spelling(name)) for name in self.columns}
        return {name: at for name, key in keys.items() if (at := whole.get(key) or bare.get(key))}

    def score(self, row: Row) -> int:
        return len(self.matches(row))

    def absent(self, row: Row) -> list[str]:
        found = self.matches(row)
        needed = (n for n, column in self.columns.items() if column.required or n in self.rename)
        return [name for name in needed if name not in found]

    def is_header(self, row: Row) -> bool:
        return self.score(row) > 0 and not self.absent(row)

    def header_index(self, sheet: Sheet) -> int | None:
        top = sheet.rows[: limits.HEADER_ROWS]
        index = next((i for i, row in enumerate(top) if self.is_header(row)), None)
        while index is not None and index + 1 < len(top) and self.is_header(top[index + 1]):
            index += 1  # that was a title, a comment or a row of group names
        return index


@dataclass(frozen=True)
class Header:
    row: Row
    wanted: Wanted
    positions: dict[str, int]  # of the wanted columns that are present

    @cached_property
    def numeric(self) -> list[tuple[int, bool]]:
        """The position of each column of numbers, and whether it may have gaps."""
        names = self.named("number", "integer")
        return [(self.positions[name], self.wanted.columns[name].gaps) for name in names]

    def title(self, name: str) -> str:
        return " ".join(self.row.cells[self.positions[name]].split())

    def named(self, *kinds: str) -> list[str]:
        return [name for name in self.positions if self.wanted.columns[name].kind in kinds]

    def cells(self, row: Row, *kinds: str) -> list[str]:
        return [row.cell(self.positions[name]) for name in self.named(*kinds)]


def find_header(sheet: Sheet, wanted: Wanted) -> Header:
    index = wanted.header_index(sheet)
    if index is None:
        raise no_header(sheet, wanted)
    row = sheet.rows[index]
    matches = wanted.matches(row)
    for name, positions in matches.items():
        if len(positions) > 1:
            both = " and ".join(f"{at + 1} ({quoted(row.cells[at])})" for at in positions[:2])
            raise sheet.error(
                row,
                None,
                f"columns {both} are both called '{wanted.spelling(name)}'. Rename one, or if "
                "they are two blocks of one table, put one below the other.",
            )
    header = Header(row, wanted, {name: at for name, (at,) in matches.items()})
    spare = _spare(row, wanted)
    for name in wanted.columns:
        others = [cell for cell in spare if header_key(cell).rstrip("0123456789.") != name]
        if name not in matches and (near := nearest(name, others, 0.8)):  # not "Length 25"
            doubt = f"not read. If it is meant to be '{name}', correct the header."
            warnings.warn(str(sheet.error(row, near, doubt)), stacklevel=2)
    return header


def _spare(row: Row, wanted: Wanted) -> list[str]:
    taken = {at for positions in wanted.matches(row).values() for at in positions}
    return [cell for at, cell in enumerate(row.cells) if cell and at not in taken]


def no_header(sheet: Sheet, wanted: Wanted) -> InputError:
    """The error for a sheet in which no row names all the required columns."""
    if not sheet.rows:
        return InputError(f"{sheet.place}: it is empty.")
    top = sheet.rows[: limits.HEADER_ROWS]
    row = max(top, key=lambda row: (wanted.score(row), len(row.filled)))
    absent = [wanted.spelling(name) for name in wanted.absent(row) or wanted.columns]
    near = nearest(absent[0], _spare(row, wanted), 0.6)
    shown = ", ".join(map(quoted, row.filled[:20])) + (", ..." if len(row.filled) > 20 else "")
    cause = f"no column called {' or '.join(map(repr, absent))}."
    if near:
        cause += f" Is {quoted(near)} meant to be '{absent[0]}'?"
    cause += f" The row most like a header holds {shown}."
    if sheet.assumed_code_page and not shown.isascii():
        cause += " If that looks garbled, save the file as UTF-8 or set its encoding."
    return sheet.error(row, None, cause)

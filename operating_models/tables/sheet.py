"""What every file format is turned into: numbered rows of text cells."""

import re
import unicodedata
from dataclasses import dataclass
from typing import NamedTuple

from mse.support.errors import InputError

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_MISSING = frozenset(
    {"", ".", "..", "...", "…", "?", "missing", "nan", "none", "null"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nd", "n.d."}
)


class Stored(str):
    """A workbook's number, as Python prints it: its point is certain to be a decimal point."""


class Unreadable(str):
    """A workbook cell without a value of its own. The text says why, and what to do."""


class Row(NamedTuple):
    number: int  # as the user's editor shows it
    cells: list[str]

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    place: str  # the file, and the sheet if it is a workbook
    rows: list[Row]  # without the blank ones
    separator: str | None = None  # None in a workbook
    assumed_code_page: bool = False

    def error(self, row: Row, column: str | None, cause: str) -> InputError:
        return cell_error(self.place, row.number, column, cause)


def cell_error(place: str, row: int, column: str | None, cause: str) -> InputError:
    at = f", column '{column}'" if column else ""
    return InputError(f"{place}, row {row}{at}: {cause}")


def tidy(cell: str) -> str:
    """The cell without surrounding space or characters that the user cannot see."""
    if cell.isascii() and cell.isprintable():
        return cell.strip()
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).strip()


def is_blank(cell: str) -> bool:
    return not cell.strip("-‐‑‒–—−")


def is_missing(cell: str) -> bool:
    return is_blank(cell) or cell.lower() in _MISSING


def quoted(cell: str) -> str:
    """The cell for a message: short, and on one line."""
    return repr(cell if len(cell) <= 60 else cell[:57] + "...")

"""What every file format is turned into: numbered rows of text cells."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mse.support import errors
from mse.support.errors import InputError

_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
ERROR_CELL = re.compile(r"#(?:[A-Z/0_]{3,}[!?]|#+|N/A)|Err:\d+")
_MISSING = frozenset(
    {"", ".", "..", "...", "…", "?", "missing", "nan", "none", "null"}
    | {"na", "n/a", "n.a.", "n.a", "#n/a", "<na>", "nd", "n.d.", "s/d", "no data", "no survey"}
)


@dataclass(frozen=True)
class Options:
    """How to read a table. docs/tables.md describes those that a user can set."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    rename: Mapping[str, str] = field(default_factory=dict)
    stated_unit: str | Mapping[str, str] | None = None  # the user's key ``unit``
    split_year: str | None = None
    topic: str = ""  # what the table is of, which picks a workbook's sheet
    classes: tuple[str, str] | None = None  # a column that may run across the top, and its values
    series: tuple[str, str, Sequence[str]] | None = None  # if long: labels, values, the labels
    flags: bool = False  # the user sets options on a command line, not in a file
    warn: Callable[[str], None] = errors.warn

    def setting(self, key: str, value: str) -> str:
        """An option as the user would write it."""
        return f'--{key.replace("_", "-")} "{value}"' if self.flags else f'{key} = "{value}"'


class Stored(str):
    """A workbook's number, as Python prints it: its point is certain to be a decimal point."""


class Unreadable(str):
    """A workbook cell without a value of its own. The text says why, and what to do."""


MERGED = Unreadable("merged with the cell above. Unmerge them and give each row its own value.")


class Row(NamedTuple):
    number: int  # as the user's editor shows it
    cells: list[str]
    places: Sequence[tuple[int, str]] = ()  # if rearranged: each cell's row and column in the file

    def cell(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Sheet:
    place: str  # the file, and the sheet if it is a workbook
    rows: list[Row]  # without the blank ones
    options: Options
    separator: str | None = None  # None in a workbook
    assumed_code_page: bool = False
    name: str = ""  # in a workbook

    def error(self, row: Row, cause: str) -> InputError:
        return cell_error(self.place, row.number, None, cause)

    def text(self, row: Row) -> str:
        """A title or a note, which the separator may have cut up."""
        text = (", " if self.separator != " " else " ").join(row.filled)
        return re.sub(r"(?<=\d), (?=000)", ",", text[:2_000])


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

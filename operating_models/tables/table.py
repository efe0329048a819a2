"""What a caller asks for, and what it gets."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from mse.support.errors import InputError, unknown
from operating_models.tables.sheet import cell_error

Kind = Literal["number", "integer", "text", "flag"]


@dataclass(frozen=True)
class Column:
    """A wanted column. ``required``: the file must have it. ``gaps``: its cells may be missing.

    Numbers come as floats, integers as int64, flags as booleans and text as strings. With gaps,
    integers and flags are floats too, so that a missing value is NaN; missing text is "".
    """

    kind: Kind
    required: bool = True
    gaps: bool = False

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise unknown("kind of column", self.kind, get_args(Kind))


@dataclass(frozen=True, eq=False)
class Table:
    """The wanted columns of a file, each row remembering where it came from.

    An optional column that the file lacks is not ``in`` the table, and reads as all missing.
    """

    path: Path
    headers: tuple[str, ...]  # all of them, as the user wrote them
    _place: str
    _row_numbers: np.ndarray
    _titles: Mapping[str, str]  # the user's header for each column that is present
    _values: Mapping[str, np.ndarray]
    unheaded: tuple[int, ...] = ()  # from 1: later columns that hold numbers under no header

    @property
    def unread(self) -> list[str]:
        """The headers of the columns that were not asked for."""
        return [
            each for each in self.headers if " ".join(each.split()) not in self._titles.values()
        ]

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __contains__(self, name: object) -> bool:
        return name in self._titles

    def __getitem__(self, name: str) -> np.ndarray:
        return self._values[name]

    def select(self, mask: ArrayLike) -> "Table":
        """The rows that a boolean mask, or an array of positions, picks."""
        picked = np.asarray(mask) if np.size(mask) else np.empty(0, int)
        values = {name: column[picked] for name, column in self._values.items()}
        return replace(self, _row_numbers=self._row_numbers[picked], _values=values)

    def error(self, i: int, column: str | None, cause: str) -> InputError:
        """The error for row ``i`` of this table, placed as the user's editor shows it."""
        title = self._titles.get(column, column) if column else None
        return cell_error(self._place, int(self._row_numbers[i]), title, cause)

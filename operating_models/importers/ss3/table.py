"""A table of a Report.sso, whose faults are named with their line."""

import itertools
import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.support.errors import InputError

Integers = NDArray[np.int64]
Line = tuple[int, list[str]]  # its number in the file, and its words


def number(word: str) -> float:
    """NaN for the marks that stand for no value: _, NA, -1.#IND and so on."""
    try:
        return float(word)
    except ValueError:
        return math.nan


def is_number(word: str) -> bool:
    return math.isfinite(number(word))


@dataclass(frozen=True)
class Table:
    """Rows under a header, whose names are lower case and as version 3.30 spells them."""

    place: str
    header: list[str]
    rows: list[Line]
    _groups: dict[str, dict[str, Self]] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.rows)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def words(self, column: str) -> list[str]:
        if column not in self.header:
            raise self.error(f"there is no column '{column}'.")
        at = self.header.index(column)
        return [words[at] if at < len(words) else "" for _, words in self.rows]

    def values(self, column: str) -> Array:
        """A column that may have gaps, which are NaN."""
        return np.array([number(word) for word in self.words(column)])

    def complete(self, column: str) -> Array:
        values = self.values(column)
        for at in np.flatnonzero(~np.isfinite(values)):
            raise InputError(
                f"{self.place}, line {self.rows[at][0]}: "
                f"'{self.words(column)[at]}' in column '{column}' is not a number."
            )
        return values

    def integers(self, column: str) -> Integers:
        return self.complete(column).clip(-1e9, 1e9).astype(np.int64)

    def positions(self, column: str, labels: Integers) -> Integers:
        """Where each row's entry lies among ``labels``, which ascend."""
        found = self.integers(column)
        for at in np.flatnonzero(~np.isin(found, labels)):
            raise InputError(
                f"{self.place}, line {self.rows[at][0]}: {column} {found[at]} is not in the rest "
                "of the report. The file is damaged."
            )
        return np.searchsorted(labels, found)

    def only(self, keep: NDArray[np.bool_] | list[bool]) -> Self:
        return replace(self, rows=list(itertools.compress(self.rows, keep)))

    def where(self, column: str, word: object) -> Self:
        """The rows with this entry. A column is sorted out once, however often it is asked."""
        if column not in self._groups:
            groups: dict[str, list[Line]] = {}
            for found, row in zip(self.words(column), self.rows, strict=True):
                groups.setdefault(found, []).append(row)
            self._groups[column] = {key: replace(self, rows=rows) for key, rows in groups.items()}
        return self._groups[column].get(str(word)) or replace(self, rows=[])

    @cached_property
    def bins(self) -> list[str]:
        """The ages or lengths that head the last columns."""
        return [name for name in self.header if is_number(name)]

    def by_bin(self, *, gaps: bool = False) -> Array:
        """The columns of `bins`, (row, bin)."""
        count = len(self.bins)
        for line, words in self.rows:
            if len(words) != len(self.header):
                raise InputError(
                    f"{self.place}, line {line}: {len(words)} entries under a header of "
                    f"{len(self.header)}. The file is damaged."
                )
        values = np.array([[number(word) for word in words[-count:]] for _, words in self.rows])
        values = values.reshape(len(self.rows), count)
        for row, at in () if gaps else np.argwhere(~np.isfinite(values)):
            line, words = self.rows[row]
            raise InputError(
                f"{self.place}, line {line}: '{words[at - count]}' is not a number. The file is "
                "damaged, or the assessment failed."
            )
        return values

"""What a caller gets: the wanted columns, each row remembering where it came from."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse.support.errors import InputError
from operating_models.tables.header import Block
from operating_models.tables.names import label_key
from operating_models.tables.numerals import readings
from operating_models.tables.scales import is_unit_column, scales, unit_column
from operating_models.tables.sheet import Row, Stored, is_missing
from operating_models.tables.units import units_in


class Unused(NamedTuple):
    """A column that nothing reads."""

    title: str  # empty if it has no header
    position: int
    values: np.ndarray  # NaN where a cell is no number
    is_data: bool  # it holds numbers, and has not been warned of as misspelt


@dataclass(frozen=True, eq=False)
class Table:
    """An optional column that the file lacks is not ``in`` the table, and reads as all missing."""

    path: Path
    block: Block
    picked: np.ndarray  # which of the block's rows these are
    _values: Mapping[str, np.ndarray]
    misspelt: frozenset[int] = frozenset()  # the positions of columns that were warned of
    stated: Mapping[str, str] = field(default_factory=dict)  # the units converted from, by column

    @property
    def place(self) -> str:
        """The file, and the sheet if it is a workbook."""
        return self.block.sheet.place

    @property
    def headers(self) -> tuple[str, ...]:
        """All of them, as the user wrote them."""
        return tuple(filter(None, self.block.header.titles))

    @property
    def rows(self) -> list[Row]:
        return [self.block.rows[i] for i in self.picked.tolist()]

    def __len__(self) -> int:
        return len(self.picked)

    def __contains__(self, name: object) -> bool:
        return name in self.block.header.positions

    def __getitem__(self, name: str) -> np.ndarray:
        return self._values[name]

    def title(self, name: str) -> str:
        """The user's header for a column."""
        return self.block.header.titles[self.block.header.positions[name]]

    def cells(self, name: str) -> list[str]:
        """A column as it was written."""
        return [row.cell(self.block.header.positions[name]) for row in self.rows]

    def own_units(self, name: str) -> set[tuple[str, float]]:
        """The kind and size of each unit in a column's header."""
        return {unit[:2] for unit in units_in(self.block.header.matches[name].beside)}

    def unit_cells(self, name: str) -> set[str]:
        """What a column of units says of these rows."""
        at = unit_column(self.block, name)
        return set() if at is None else {label_key(row.cell(at)) for row in self.rows} - {""}

    def select(self, mask: ArrayLike) -> "Table":
        """The rows that a boolean mask, or an array of positions, picks."""
        picked = np.asarray(mask) if np.size(mask) else np.empty(0, int)
        values = {name: column[picked] for name, column in self._values.items()}
        return replace(self, picked=self.picked[picked], _values=values)

    def with_values(self, name: str, values: np.ndarray) -> "Table":
        return replace(self, _values={**self._values, name: values})

    def converted(self, name: str, unit: str, rates: bool = False) -> "Table":
        """The table with a column in ``unit``. ``rates``: one such as kg/h stays as it is."""
        found = scales(self.block, self.rows, name, unit, rates)
        factors, values = np.array([scale.factor for scale in found]), self[name]
        if unit == "fraction":
            factors = self._percent_factors(name, factors)
        if (factors != 1).any():  # rounded, so that 1.177 kt is the very same float as 1177 t
            values = np.array([float(f"{value:.15g}") for value in values * factors])
        stated = ", ".join(dict.fromkeys(scale.stated for scale in found if scale.stated))
        return replace(self.with_values(name, values), stated={**self.stated, name: stated})

    def _percent_factors(self, name: str, factors: np.ndarray) -> np.ndarray:
        """Under a header with %, a cell may be a fraction already: 20%, or a workbook's 0.2."""
        cells = self.cells(name)
        factors = np.where(["%" in cell for cell in cells], 1, factors)
        plain = self[name][(factors != 1) & np.isfinite(self[name])]
        if not len(plain) or plain.max() > 1 or self.block.sheet.options.stated_unit:
            return factors
        if all(isinstance(cell, Stored) or is_missing(cell) for cell in cells):
            return np.ones(len(cells))
        remedy = self.block.sheet.options.setting("unit", "fraction")
        cause = f"is headed as a percentage, but no value is above 1. If 0.2 is 20%, set {remedy}."
        raise self.error(int(np.nanargmax(self[name])), name, cause)

    def unused(self, used: Collection[str]) -> list[Unused]:
        """The columns with anything in them, but for labels and those whose titles are ``used``."""
        header = self.block.header
        taken = {header.positions[name] for name in header.named("integer", "text", "flag")}
        taken |= {at for at, title in enumerate(header.titles) if title in used}
        taken |= {at for at in header.spare() if is_unit_column(self.block, at)}
        own, found = replace(self.block, rows=self.rows), []
        for at, title in enumerate(header.titles):
            numbering = title in ("", "Unnamed: 0") and at < min(header.positions.values())
            if at not in taken and not numbering and (filled := own.filled(at)):
                values = [min(readings(row.cell(at)).values(), default=np.nan) for row in own.rows]
                is_data = np.isfinite(values).sum() > filled / 2 and at not in self.misspelt
                found.append(Unused(title, at, np.array(values), bool(is_data)))
        return found

    def error(self, i: int, column: str | None, cause: str) -> InputError:
        """The error for row ``i`` of this table, placed as the user's editor shows it."""
        position = self.block.header.positions.get(column or "")
        return self.block.error(self.block.rows[self.picked[i]], position, cause)

    def warn(self, doubt: str | InputError) -> None:
        message = f"{self.place}: {doubt}" if isinstance(doubt, str) else str(doubt)
        self.block.sheet.options.warn(message)

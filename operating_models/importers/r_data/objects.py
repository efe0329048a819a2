"""An R object, and ways to take numbers and text from it that say what is wrong if they cannot."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np

from mse.support.errors import InputError

NA_INTEGER = -(2**31)
MOST_VALUES = 100_000_000  # in one vector that is used
_MOST_LABELS = 1_000_000  # that are stored as numbers
_NO_ATTRIBUTES: Mapping[str, Any] = MappingProxyType({})


@dataclass(frozen=True, eq=False, slots=True)
class RObject:
    """``value`` is an array or range of numbers, or a list of strings or objects.

    Functions, environments, calls and bytecode are of kind "other", and have no value. S4 slots
    are attributes. ``place`` is the file and the way to this object, as in "fit.rds: fit$pl$logN".
    """

    kind: Literal["null", "numbers", "text", "list", "s4", "other"]
    value: Any = field(default=(), repr=False)
    attributes: Mapping[str, "RObject"] = field(default_factory=lambda: _NO_ATTRIBUTES, repr=False)
    place: str = ""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place} {cause}.")

    def attribute(self, name: str) -> "RObject":
        """An attribute or slot; NULL if there is none."""
        return replace(self.attributes.get(name, NULL), place=f"{self.place}@{name}")

    @property
    def names(self) -> list[str]:
        names = self.attribute("names")
        return names.strings() if len(names) == len(self) else []

    @property
    def classes(self) -> list[str]:
        return self.attribute("class").strings()

    @property
    def shape(self) -> tuple[int, ...]:
        if "dim" not in self.attributes:
            return (len(self),)
        dim = self.attribute("dim").vector()
        if not (np.isfinite(dim) & (dim >= 0)).all() or len(dim) > 32:
            raise self.error("is damaged: its dimensions are not counts")
        shape = tuple(int(size) for size in dim)
        if math.prod(shape) != len(self) or max(shape, default=0) > MOST_VALUES:
            raise self.error("is damaged: its dimensions do not match its length")
        return shape

    def labels(self, axis: int) -> list[str]:
        """The dimnames of one axis; empty if it has none."""
        axes = self.attribute("dimnames").elements()
        return axes[axis].strings() if axis < len(axes) else []

    def __len__(self) -> int:
        return len(self.value)

    def __contains__(self, name: str) -> bool:
        return self.get(name).kind != "null"

    def get(self, name: str) -> "RObject":
        """An element of a list or named vector, or a slot of an S4 object; NULL if absent."""
        if self.kind == "s4":
            return self.attribute(name)
        place, names = f"{self.place}${name}", self.names
        if name not in names:
            return replace(NULL, place=place)
        at = names.index(name)
        if self.kind == "list":
            return replace(self.value[at], place=place)
        return RObject(self.kind, self.value[at : at + 1], place=place)

    def __getitem__(self, name: str) -> "RObject":
        found = self.get(name)
        if found.kind == "null":
            raise self.error(f"has no '{name}'")
        return found

    def elements(self) -> list["RObject"]:
        """A list's elements. Anything else has none."""
        return [element for _, element in self.items()]

    def items(self) -> Iterator[tuple[str, "RObject"]]:
        """A list's elements with their names, or with their positions from 1 if they have none."""
        names = self.names
        for at, element in enumerate(self.value if self.kind == "list" else ()):
            name = names[at] if at < len(names) and names[at] else str(at + 1)
            yield name, replace(element, place=f"{self.place}${name}")

    def vector(self) -> np.ndarray:
        """The numbers as floats, in R's order, with NaN for NA. NULL has none."""
        if self.kind not in ("numbers", "null"):
            raise self.error("should hold numbers, but does not")
        return self._floats()

    def _floats(self) -> np.ndarray:
        if len(self) > MOST_VALUES:
            raise self.error(f"is too large: it has more than {MOST_VALUES:,} values")
        if isinstance(self.value, range):
            return np.arange(self.value.start, self.value.stop, self.value.step, dtype=float)
        stored = np.asarray(self.value)
        with np.errstate(invalid="ignore"):  # NA is a signalling NaN
            missing = stored == NA_INTEGER if stored.dtype.kind == "i" else np.isnan(stored)
            return np.where(missing, np.nan, stored).astype(float)

    def array(self) -> np.ndarray:
        """The numbers, with R's axes. A data frame of numbers is a matrix."""
        if self.kind == "list" and "data.frame" in self.classes:
            columns = [column.vector() for column in self.elements()]
            if len({len(column) for column in columns}) != 1:
                raise self.error("is not a table of numbers")
            return np.column_stack(columns)
        return self.vector().reshape(self.shape, order="F")

    def number(self, default: float | None = None) -> float:
        """The first number, or ``default`` if there is none or it is NA."""
        values = self.vector()
        if len(values) and np.isfinite(values[0]):
            return float(values[0])
        if default is None:
            raise self.error("should be a number, but is missing")
        return default

    def integers(self) -> np.ndarray:
        values = self.array()
        if not ((np.abs(values) < 2**31) & (values == np.round(values))).all():
            raise self.error("should hold whole numbers, but does not")
        return values.astype(int)

    def strings(self) -> list[str]:
        """The values as text, with "" for NA. A factor gives its levels."""
        if self.kind == "text" and isinstance(self.value, list):
            return self.value
        if self.kind not in ("text", "numbers"):
            return []
        if len(self) > _MOST_LABELS:
            raise self.error(f"is too large: it has more than {_MOST_LABELS:,} labels")
        values, levels = self._floats(), self.attributes.get("levels")
        if levels is not None and levels.kind == "text":
            names = RObject("text", levels.value, place=self.place).strings()
            return [names[int(code) - 1] if 1 <= code <= len(names) else "" for code in values]
        return ["" if math.isnan(value) else f"{value:.15g}" for value in values]


NULL = RObject("null")
OTHER = RObject("other")

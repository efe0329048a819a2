"""Array fields that declare their axes and range once, for validation and for storage."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.errors import InputError

Array = NDArray[np.float64]


@dataclasses.dataclass(frozen=True)
class Layout:
    axes: tuple[str, ...]
    long_name: str
    units: str  # may hold {catch}, {numbers} or {spawning_biomass}: the model's own units
    least: float
    most: float
    gaps: bool  # whether NaN is allowed


def array(
    axes: str,
    long_name: str,
    units: str = "1",
    *,
    least: float = 0.0,
    most: float = math.inf,
    gaps: bool = False,
    default: Any = dataclasses.MISSING,
) -> Any:
    layout = Layout(tuple(axes.split()), long_name, units, least, most, gaps)
    return dataclasses.field(default=default, repr=False, metadata={"layout": layout})


def layouts(part: Any) -> Iterator[tuple[str, Layout]]:
    """The array fields of a dataclass or of an instance of one."""
    for field in dataclasses.fields(part):
        if "layout" in field.metadata:
            yield field.name, field.metadata["layout"]


def read_only(values: Array) -> Array:
    """A view that cannot be written to, nor be flagged writeable again."""
    return np.asarray(memoryview(values).toreadonly())  # type: ignore[arg-type, unused-ignore]


def freeze(part: Any, sizes: dict[str, int], where: str) -> Any:
    """A copy of ``part`` whose arrays are checked, broadcast to their axes and read-only."""
    frozen = object.__new__(type(part))
    frozen.__dict__.update({f.name: getattr(part, f.name) for f in dataclasses.fields(part)})
    for name, layout in layouts(part):
        given = np.asarray(getattr(part, name), dtype=np.float64)
        shape = tuple(sizes[axis] for axis in layout.axes)
        # NumPy would align a (draw, stock) array with (stock, sex) unasked, so only the draw
        # axis may be left out or have length 1. A single number fills the whole array.
        allowed = {(), shape, *([shape[1:], (1, *shape[1:])] if layout.axes[0] == "draw" else [])}
        if given.shape not in allowed:
            raise InputError(
                f"{where}: {name} has shape {given.shape}; its axes "
                f"({', '.join(layout.axes)}) need {shape}."
            )
        values = np.array(np.broadcast_to(given, shape), order="C")
        good = np.isfinite(values) & (values >= layout.least) & (values <= layout.most)
        if layout.gaps:
            good |= np.isnan(values)
        if not good.all():
            at = np.argwhere(~good)[0]
            place = ", ".join(f"{axis} {i}" for axis, i in zip(layout.axes, at, strict=True))
            raise InputError(
                f"{where}: {name} is {values[tuple(at)]:g} at position ({place}); it must be "
                f"finite and lie in [{layout.least:g}, {layout.most:g}]."
            )
        frozen.__dict__[name] = read_only(values)
    return frozen


def draw_count(*parts: Any) -> int:
    """The length of the longest draw axis among the parts' arrays."""
    return max(
        (
            np.shape(getattr(part, name))[0]
            for part in parts
            for name, layout in layouts(part)
            if layout.axes[0] == "draw" and np.ndim(getattr(part, name)) == len(layout.axes)
        ),
        default=1,
    )

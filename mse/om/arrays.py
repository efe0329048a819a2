"""Array fields that declare their axes and range once, for validation and for storage."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.support.errors import InputError

Array = NDArray[np.float64]
TINY = 1e-300  # as the least of a range: anything above zero


@dataclasses.dataclass(frozen=True)
class Layout:
    axes: tuple[str, ...]
    long_name: str
    units: str  # may hold {catch}, {numbers} or {spawning_biomass}: the model's own units
    least: float
    most: float
    gaps: bool  # whether NaN is allowed
    short: tuple[tuple[str, ...], ...]  # fewer axes that may be given, the same along the others
    optional: bool  # whether it may be None


def array(
    axes: str,
    long_name: str,
    units: str = "1",
    *,
    least: float = 0.0,
    most: float = math.inf,
    gaps: bool = False,
    short: str = "",
    default: Any = dataclasses.MISSING,
) -> Any:
    """A dataclass field. ``short`` lists, with commas between, other axes that may be given."""
    forms = tuple(tuple(form.split()) for form in short.split(",") if form)
    layout = Layout(
        tuple(axes.split()), long_name, units, least, most, gaps, forms, default is None
    )
    return dataclasses.field(default=default, repr=False, metadata={"layout": layout})


def layouts(part: Any) -> Iterator[tuple[str, Layout]]:
    """The array fields of a dataclass, or those that an instance of one has."""
    for field in dataclasses.fields(part):
        layout = field.metadata.get("layout")
        if layout and (
            isinstance(part, type) or not layout.optional or getattr(part, field.name) is not None
        ):
            yield field.name, layout


def read_only(values: Array) -> Array:
    """A view that cannot be written to, nor be flagged writeable again."""
    return np.asarray(memoryview(values).toreadonly())  # type: ignore[arg-type, unused-ignore]


def _numbers(part: Any, name: str, where: str) -> Array:
    try:
        return np.asarray(getattr(part, name), dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{where}: {name} must be numbers, in rows of equal length.") from error


def _with_all_axes(given: Array, layout: Layout) -> Array:
    """``given`` with axes of length 1 where it left them out, if it has one of the layout's forms.

    NumPy would align a (draw, stock) array with (stock, sex) unasked, so the forms are declared.
    """
    without_draw = layout.axes[layout.axes[0] == "draw" :]
    for form in (layout.axes, without_draw, *layout.short, ()):
        if given.ndim == len(form):
            lengths = dict(zip(form, given.shape, strict=True))
            return given.reshape([lengths.get(axis, 1) for axis in layout.axes])
    return given


def freeze(part: Any, sizes: dict[str, int], where: str) -> Any:
    """A copy of ``part`` whose arrays are checked, broadcast to their axes and read-only.

    An axis that ``sizes`` lacks is the part's own, and is as long as its arrays make it.
    """
    frozen = object.__new__(type(part))
    frozen.__dict__.update({f.name: getattr(part, f.name) for f in dataclasses.fields(part)})
    arrays = {name: (_numbers(part, name, where), layout) for name, layout in layouts(part)}
    own: dict[str, int] = {}
    for given, layout in arrays.values():
        for axis, length in zip(layout.axes, _with_all_axes(given, layout).shape, strict=False):
            own[axis] = max(own.get(axis, 1), length)
    for name, (given, layout) in arrays.items():
        shape = tuple(sizes.get(axis, own.get(axis, 1)) for axis in layout.axes)
        full = _with_all_axes(given, layout)
        # A single number fills any array. Only one with short forms is spread along other axes.
        if full.ndim != len(shape) or not all(
            found == needed or (found == 1 and (axis == "draw" or layout.short or not given.ndim))
            for axis, found, needed in zip(layout.axes, full.shape, shape, strict=True)
        ):
            others = "".join(f", or give ({', '.join(form)})" for form in layout.short)
            raise InputError(
                f"{where}: {name} has shape {given.shape}; its axes "
                f"({', '.join(layout.axes)}) need {shape}{others}."
            )
        # The optional parts can be large, so what all draws share is held once.
        once = layout.short and layout.axes[0] == "draw" and not differs_by_draw(full)
        values = np.array(np.broadcast_to(full, shape)[: 1 if once else None], order="C")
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
        frozen.__dict__[name] = (
            np.broadcast_to(read_only(values), shape) if once else read_only(values)
        )
    return frozen


def differs_by_draw(values: Array) -> bool:
    return len(values) > 1 and values.strides[0] != 0 and bool((values != values[0]).any())


def draw_count(where: str, *parts: Any) -> int:
    """The length of the longest draw axis among the parts' arrays."""
    by_draw = (
        (_numbers(part, name, where), layout)
        for part in parts
        for name, layout in layouts(part)
        if layout.axes[0] == "draw"
    )
    return max((len(v) for v, layout in by_draw if v.ndim == len(layout.axes)), default=1)


def names(given: str | Iterable[str]) -> tuple[str, ...]:
    """A list of names. A lone string is one name, not its letters."""
    return (given,) if isinstance(given, str) else tuple(given)


def refuse(where: str, faults: Mapping[str, object]) -> None:
    """Raise the first of these faults that was found."""
    for fault, found in faults.items():
        if found:
            raise InputError(f"{where}: {fault}.")


def shares(values: Array, axis: int = -1) -> Array:
    """``values`` over their sum along an axis; zero where that is zero."""
    total = values.sum(axis=axis, keepdims=True)
    return values / np.where(total > 0, total, 1)

"""Small charts that are part of a page: they reflow, print, and show their values on hover.

A chart only says what goes where; templates/chart.html writes it as SVG. Matplotlib would take a
hundred times as long over each panel, and a report has hundreds. Use it for anything elaborate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mse.page_kit.style import Look

Attributes = Mapping[str, object]  # of an HTML element; one that is None is left out
PLAIN: Attributes = MappingProxyType({})

TALL = 260  # pixels, the height of a chart whose points are named
_LINE = 14  # pixels
_NAME_WIDTH = 40  # percent of a chart's width that a point's name may take


class Scale(NamedTuple):
    """An axis. ``suffix`` follows each number, and ``label`` stands beside the axis."""

    low: float
    high: float
    ticks: Sequence[float]
    suffix: str = ""
    label: str = ""
    of_years: bool = False

    @classmethod
    def over(
        cls, low: float, high: float, steps: int = 4, suffix: str = "", label: str = ""
    ) -> "Scale":
        """From ``low`` to ``high``, with at most so many round steps."""
        high = high if math.isfinite(high) and high > low else low + 1
        ticks = MaxNLocator(steps, steps=[1, 2, 5, 10]).tick_values(low, high)
        return cls(
            low, high, [round(t, 12) + 0.0 for t in ticks if low <= t <= high], suffix, label
        )

    @classmethod
    def years(cls, first: int, last: int, steps: int = 4) -> "Scale":
        first, last = (first, last) if last > first else (first - 1, last + 1)
        ticks = MaxNLocator(steps, integer=True, steps=[1, 2, 5, 10]).tick_values(first, last)
        return cls(first, last, [float(t) for t in ticks if first <= t <= last], of_years=True)

    def percent(self, value: float) -> float:
        """How far along the axis a value lies."""
        return round(100 * (value - self.low) / (self.high - self.low), 2)

    @property
    def decimals(self) -> int:
        """Those that lines keep: four figures of the axis, or up to seven of a whole number."""
        size = math.floor(math.log10(max(abs(self.low), abs(self.high))))
        return max(3 - size, min(6 - size, 0))


class Key(NamedTuple):
    """An entry of a legend. ``style`` is a class of page.css, and ``look`` a series' own."""

    name: str
    style: str = "line"
    look: Look | None = None
    attributes: Attributes = PLAIN


@dataclass
class Chart:
    """Marks are drawn in the order given. Lines keep their values, which the page shows."""

    title: str
    x: Scale
    y: Scale
    attributes: Attributes = field(default_factory=dict)
    remark: str = ""  # why the chart is empty
    tall: bool = False
    lines: list[dict[str, Any]] = field(default_factory=list)
    rules: list[dict[str, Any]] = field(default_factory=list)
    areas: list[dict[str, Any]] = field(default_factory=list)
    points: list[dict[str, Any]] = field(default_factory=list)

    def _pairs(self, x: ArrayLike, y: ArrayLike) -> list[str]:
        """Heights as whole numbers, which are short, and exact in any browser."""
        heights = np.rint(np.asarray(y, float) * 10.0**self.y.decimals)
        pairs = zip(np.asarray(x).tolist(), heights.tolist(), strict=True)
        return [f"{a:.5g},{b:.0f}" for a, b in pairs if math.isfinite(a + b)]

    def line(self, key: Key, x: ArrayLike, y: ArrayLike, hover: bool = True) -> None:
        if pairs := self._pairs(x, y):
            pairs *= 1 + (len(pairs) == 1)  # so that it shows, as a dot
            self.lines.append({"tag": "polyline", "key": key, "pairs": pairs, "hover": hover})

    def band(self, key: Key, x: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
        if pairs := self._pairs(x, low) + self._pairs(x, high)[::-1]:
            self.lines.append({"tag": "polygon", "key": key, "pairs": pairs, "hover": True})

    def rule(self, key: Key, x: float | None = None, y: float | None = None) -> None:
        """A line right across the chart, at one ``x`` or one ``y``."""
        self.rules.append({"key": key, "x": x, "y": y})

    def area(self, style: str, x: tuple[float, float], y: tuple[float, float]) -> None:
        self.areas.append({"style": style, "x": x, "y": y})

    def point(
        self,
        key: Key,
        x: float,
        y: float,
        tip: str,
        named: bool = False,
        spread: tuple[Sequence[float], Sequence[float]] | None = None,
    ) -> None:
        """``spread`` is its range in x, then in y. A point off the scale stands at the edge."""

        def place(scale: Scale, value: float) -> float:
            return min(max(scale.percent(value), 0), 100) if math.isfinite(value) else 0

        point: dict[str, Any] = {"key": key, "tip": tip, "named": named, "drop": 0}
        point |= {"x": place(self.x, x), "y": round(100 - place(self.y, y), 2)}
        point["hidden"] = not math.isfinite(x + y)
        point["spread"] = spread and (
            [place(self.x, end) for end in spread[0]],
            [round(100 - place(self.y, end), 2) for end in spread[1]],
        )
        self.points.append(point)

    def spread_names(self) -> None:
        """Lower each point's name until it clears those above; raise any that leave the chart."""
        named = [point for point in self.points if point["named"] and not point["hidden"]]
        named.sort(key=lambda point: point["y"])
        levels = np.array([point["y"] for point in named]) * TALL / 100
        across = np.array([point["x"] for point in named])
        near, moved = abs(across[:, None] - across) < _NAME_WIDTH, levels.copy()
        for n in range(len(named)):
            moved[n] = np.max(moved[:n] + _LINE, where=near[n, :n], initial=moved[n])
        for n in reversed(range(len(named))):
            lowest = min(moved[n], TALL - _LINE / 2)
            moved[n] = np.min(moved[n + 1 :] - _LINE, where=near[n, n + 1 :], initial=lowest)
            named[n]["drop"] = round(moved[n] - levels[n])

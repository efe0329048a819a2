"""Figures of many panels, their titles and legends. Call these within a `styled` function.

Sizes are in inches.
"""

import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from mse.page_kit.style import AMBER, FONT_SIZE, GREY, MOST_DISTINCT
from mse.support.errors import InputError

WIDTH = 7.2  # fills a printed page between its margins
LINE = 1.25 * FONT_SIZE / 72  # the height of a line of text
MOST_PANELS = 400
_NARROWEST = 1.3
_MARGIN = 0.6  # for tick labels and an axis label


class Figure(matplotlib.figure.Figure):
    """A figure that pyplot does not know, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def text_width(text: str, size: float = FONT_SIZE) -> float:
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max(measure(line, font, ismath=False)[0] for line in text.split("\n")) / 72


def fitted(text: str, width: float, lines: int = 3, size: float = FONT_SIZE) -> str:
    """Text wrapped to a width. If it is too long it loses its middle: sweeps differ at the end."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if text_width(text, size) <= width:
        return text
    letters = math.ceil(len(text) * width / text_width(text, size))
    while True:
        rows = textwrap.wrap(text, letters) or [""]
        if len(rows) > lines:
            head = (letters - 1) // 2
            rest = " ".join(rows[lines - 1 :])
            rows[lines - 1 :] = [f"{rest[:head]}…{rest[head + 1 - letters :]}"]
        if letters <= 3 or text_width("\n".join(rows), size) <= width:
            return "\n".join(rows)
        letters -= 1


def height_of(texts: Iterable[str]) -> float:
    """The height of the tallest of these texts."""
    return LINE * max((text.count("\n") + 1 for text in texts if text), default=0)


def blank(width: float, height: float, title: str = "") -> Figure:
    """An empty figure, with room for its title added."""
    title = fitted(title, width - 0.2, size=FONT_SIZE + 2)  # bold type is wider
    size = (width, height + 1.5 * height_of([title]))
    figure = Figure(figsize=size, dpi=120, layout=ConstrainedLayoutEngine(w_pad=0.06))
    if title:
        figure.suptitle(title, x=0.05 / width, ha="left", fontweight="bold")
    return figure


def _panel_width(rows: int, columns: int) -> float:
    if rows * columns > MOST_PANELS:
        raise InputError(
            f"a figure of {rows} × {columns} panels could not be read; the most is {MOST_PANELS}. "
            "Choose fewer operating models or procedures."
        )
    return max((WIDTH - _MARGIN) / columns, _NARROWEST)


def grid(
    rows: Sequence[str], columns: Sequence[str], title: str = "", height: float = 1.2
) -> tuple[Figure, NDArray[Any]]:
    """Panels (row, column), each ``height`` high, with the names above and to the left."""
    width = _panel_width(len(rows), len(columns))
    above = [fitted(name, width - 0.45) for name in columns]
    beside = [fitted(name, height - 0.2) for name in rows]
    size = (_MARGIN + width * len(columns), height * len(rows) + height_of(above) + 0.25)
    figure = blank(*size, title)
    axes = figure.subplots(len(rows), len(columns), squeeze=False)
    for ax, name in zip(axes[0], above, strict=True):
        ax.set_title(name, y=1)
    for ax, name in zip(axes[:, 0], beside, strict=True):
        ax.set_ylabel(name)
    figure.align_ylabels()
    return figure, axes


def wrapped(
    names: Sequence[str], title: str = "", columns: int = 4, height: float = 1.3
) -> tuple[Figure, list[Axes]]:
    """A titled panel for each name, in even rows of at most ``columns``."""
    rows = math.ceil(len(names) / columns)
    columns = math.ceil(len(names) / rows)
    width = _panel_width(rows, columns)
    titles = [fitted(name, width - 0.45) for name in names]
    figure = blank(_MARGIN + width * columns, (height + height_of(titles)) * rows + 0.25, title)
    places = figure.add_gridspec(rows, columns)
    axes = [figure.add_subplot(places[n]) for n in range(len(names))]
    for ax, name in zip(axes, titles, strict=True):
        ax.set_title(name, y=1)  # left to Matplotlib, finding this place is slow
    return figure, axes


def outer_labels(axes: Iterable[Axes]) -> None:
    """Keep tick labels only under the lowest panels, and beside those that start a scale."""
    places: dict[Axes, Any] = {ax: ax.get_subplotspec() for ax in axes}
    scales = {place.num1: ax.get_ylim() for ax, place in places.items()}
    for ax, place in places.items():
        lowest = place.num1 + place.get_gridspec().ncols not in scales
        first = place.is_first_col() or scales[place.num1 - 1] != ax.get_ylim()
        ax.tick_params(labelbottom=lowest, labelleft=first)
        if not lowest:
            ax.set_xlabel("")


def thinned(names: Sequence[str], most: int = MOST_DISTINCT) -> list[str]:
    """The names if they are few, else an even sample of them with the first and the last."""
    places = np.linspace(0, len(names) - 1, min(most, len(names))).round().astype(int)
    return [names[place] for place in places]


def legend(figure: matplotlib.figure.Figure, *groups: Mapping[str, Artist]) -> None:
    """A legend under the panels, in as many columns as fit. The figure grows to hold it."""
    entries = [entry for group in groups for entry in group.items()]
    if not entries:
        return
    width, height = figure.get_size_inches()
    labels = [fitted(label, width - 1, lines=2) for label, _ in entries]
    most = max(int(width / (max(map(text_width, labels)) + 0.5)), 1)
    rows = math.ceil(len(labels) / most)
    figure.set_size_inches(width, height + rows * (height_of(labels) + 0.05) + 0.1)
    key = figure.legend(
        [artist for _, artist in entries],
        ["-"] * len(labels),  # Matplotlib would drop a label that starts with an underscore
        loc="outside lower center",
        ncols=math.ceil(len(labels) / rows),
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
    for text, label in zip(key.get_texts(), labels, strict=True):
        text.set_text(label)


def notes(figure: matplotlib.figure.Figure, texts: Sequence[str], most: int = 4) -> None:
    """Notes along the foot of a finished figure, which grows to hold them."""
    if not texts:
        return
    width, height = figure.get_size_inches()
    lines = [fitted(f"Note: {text}", width - 0.3, lines=4) for text in texts[:most]]
    lines += [f"The report has {len(texts) - most} more notes."] * (len(texts) > most)
    text = "\n".join(lines)
    room = height_of([text]) + 0.1
    figure.set_size_inches(width, height + room)
    layout: Any = figure.get_layout_engine()
    share = room / (height + room)
    for key in figure.legends:  # the layout leaves no room for a legend that has been moved
        key.set_bbox_to_anchor((0, share, 1, 1 - share))
        share += (key.get_window_extent().height / figure.dpi + 0.08) / (height + room)
    layout.set(rect=(0, share, layout.get()["rect"][2], 1 - share))
    figure.text(0.05 / width, 0.05 / (height + room), text, va="bottom", color=AMBER, gid="notes")


def remark(ax: Axes, text: str) -> None:
    """Say why a panel is empty."""
    ax.set_facecolor("#f3f4f6")
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)


def footnote(ax: Axes, label: str, names: Sequence[str], width: float, top: bool = False) -> None:
    """Say, in a corner of a panel, which series it lacks."""
    if names:
        text = fitted(f"{label}: {', '.join(names)}", width, lines=2)
        height, side = (0.97, "top") if top else (0.03, "bottom")
        ax.text(0.02, height, text, transform=ax.transAxes, va=side, color=GREY, in_layout=False)


def year_axis(ax: Axes, first: float, last: float, ticks: int = 3) -> None:
    """Whole years along the bottom, with at most about so many ticks."""
    ax.set_xlim((first, last) if last > first else (first - 1, last + 1))
    ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=True, steps=[1, 2, 4, 5, 10]))


def amount_axis(ax: Axes, highest: float, ticks: int = 4) -> None:
    """From zero to a little above ``highest`` up the side, with thousands separated."""
    ax.set_ylim(0, 1.05 * highest if np.isfinite(highest) and highest > 0 else 1)
    ax.yaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    ax.grid(axis="y")

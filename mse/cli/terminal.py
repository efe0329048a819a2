"""Printing. Names are always shown as they are, never read as markup."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from mse.support.errors import printable

Cell = str | Text
_UNBOUNDED = 200  # columns, where the output is a file or a pipe


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _UNBOUNDED
    return console


def say(text: str = "", style: str | None = None) -> None:
    _console().print(printable(text), style=style, soft_wrap=True)


def table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[Cell]], left: Sequence[int] = (0,)
) -> None:
    """Print a table whose columns are right-aligned, but for those in ``left``."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(header):
        grid.add_column(
            printable(name), justify="left" if place in left else "right", overflow="fold"
        )
    for row in rows:
        grid.add_row(*(printable(cell) if isinstance(cell, str) else cell for cell in row))
    grid.show_header = any(header)
    say()
    say(title, "bold")
    _console().print(grid)


def matrix(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    """As `table`, in several parts that repeat the first column if the terminal is too narrow."""
    widths = [max(map(len, column)) + 2 for column in zip(header, *rows, strict=True)]
    parts, room = [[0]], _console().width
    for place in range(1, len(header)):
        if len(parts[-1]) > 1 and sum(widths[i] for i in (*parts[-1], place)) > room:
            parts.append([0])
        parts[-1].append(place)
    for part in parts:
        heading = title if part is parts[0] else "(continued)"
        table(heading, [header[i] for i in part], ([row[i] for i in part] for row in rows))


def number(value: float, digits: int = 3) -> str:
    """So many significant digits, but whole numbers in full."""
    if math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def notes(lines: Iterable[str], label: str = "Note") -> None:
    for place, line in enumerate(lines):
        say(f"{'' if place else chr(10)}{label}: {line}", "yellow")


@contextmanager
def stdout_kept_clear(wanted: bool) -> Iterator[None]:
    """Send whatever a user's code prints to standard error, when JSON is to follow."""
    with redirect_stdout(sys.stderr if wanted else sys.stdout):
        yield


def print_json(value: Any) -> None:
    """Strict JSON, which has null where Python would write NaN or Infinity."""
    text = json.dumps(value, default=lambda array: array.tolist())
    print(json.dumps(json.loads(text, parse_constant=lambda _: None), indent=2))

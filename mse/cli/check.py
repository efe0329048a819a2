"""``mse check``"""

import sys
import warnings
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from mse.cli import options

if TYPE_CHECKING:
    from operating_models.checking import Series

_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-~=+*#"  # where the terminal's code page has no blocks
_WIDTH = 20


def check(
    model: Annotated[
        str, Argument(metavar="MODEL", help="A model file, or a built-in model's name.")
    ],
    as_json: options.Json = False,
) -> None:
    """Read a model file and its tables without fitting, and show what was understood.

    For each series: its file and columns, years, unit, range and a small chart. Then all that was
    left out. It stops at whatever a fit would refuse to read.

    \b
    Example:
      mse check my-stock/model.toml
    """
    from mse.cli import terminal
    from operating_models.checking import HEADER, check_model

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            name, series, left_out = check_model(model)
    except Exception:  # a doubt may explain the error
        for each in caught:
            warnings.warn(each.message, stacklevel=1)
        raise
    doubts = list(dict.fromkeys(str(each.message) for each in caught))
    if as_json:
        described = [each.as_json() for each in series]
        terminal.print_json(
            {"model": name, "series": described, "left_out": left_out, "warnings": doubts}
        )
    else:
        for place in dict.fromkeys([*(each.place for each in series), *left_out]):
            if rows := [[*each.row, _chart(each)] for each in series if each.place == place]:
                terminal.table(place, [*HEADER, "Chart"], rows, left=range(6))
            else:
                terminal.say(f"\n{place}", "bold")
            for line in left_out.get(place, ()):
                terminal.say(f"  Left out: {line}")
        terminal.say(f"\n{name}: {len(series)} series read. Nothing was fitted.")
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=1)


def _chart(series: "Series") -> str:
    """Bars from zero. Each is the largest value of its years, so that a stray one shows."""
    bars = _BARS if (sys.stdout.encoding or "").lower().startswith("utf") else _PLAIN_BARS
    first, highest = series.steps[0], max(series.values) or 1
    span = series.steps[-1] - first + 1
    heights = [-1] * min(span, _WIDTH)
    for step, value in zip(series.steps, series.values, strict=True):
        at = (step - first) * len(heights) // span
        heights[at] = max(heights[at], round((len(bars) - 1) * value / highest))
    return "".join(" " if height < 0 else bars[height] for height in heights)

"""How every plot looks: Matplotlib's settings, and colours that colour-blind readers tell apart."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, ParamSpec, TypeVar

import matplotlib as mpl
from matplotlib.colors import to_hex

INK, GREY, FAINT, AMBER = "#1d2733", "#66707c", "#dfe3e8", "#8a6100"
# Five of Okabe and Ito's colours, then Tol's light red, indigo and wine.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00", "#56b4e9", "#ee99aa", "#332288", "#882255")
BLUE, ORANGE, GREEN, RED = COLOURS[:4]
MOST_DISTINCT = 2 * len(COLOURS)
FONT_SIZE = 8  # points
LIMIT: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": (0, (4, 2))}
POINT: dict[str, Any] = {"markeredgecolor": "white", "markeredgewidth": 0.5, "zorder": 3}
_MARKERS = "os^Dv<>p"

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name with a $ in it is text
    "text.usetex": False,
    "text.color": INK,
    "font.size": FONT_SIZE,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
    "axes.grid": False,
    "figure.titlesize": FONT_SIZE + 1,
    "figure.labelsize": FONT_SIZE,
    "axes.titlesize": FONT_SIZE,
    "axes.titlepad": 3,
    "axes.labelsize": FONT_SIZE,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": f"cycler(color={[*COLOURS]})",
    "grid.color": FAINT,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4.5,
    "legend.fontsize": FONT_SIZE,
    "legend.frameon": False,
    **{
        f"{axis}tick.{setting}": value
        for axis in "xy"
        for setting, value in {
            "color": GREY,
            "labelcolor": INK,
            "labelsize": FONT_SIZE - 1,
            "major.size": 2.5,
            "major.width": 0.6,
            "major.pad": 2,
        }.items()
    },
}

P = ParamSpec("P")
T = TypeVar("T")


def styled(plot: Callable[P, T]) -> Callable[P, T]:
    """Run a plotting function in the project's style, leaving the user's settings as they were."""

    @functools.wraps(plot)
    def in_style(*args: P.args, **kwargs: P.kwargs) -> T:
        with mpl.rc_context(_SETTINGS):
            return plot(*args, **kwargs)

    return in_style


class Look(NamedTuple):
    """What tells one series from another; ``_asdict()`` gives keywords for ``plot``."""

    color: str
    marker: str
    linestyle: str


def looks(count: int) -> list[Look]:
    """A look for each series: distinct ones while they last, else a ramp in the series' order."""
    if count > MOST_DISTINCT:
        ramp = mpl.colormaps["viridis"]
        return [Look(to_hex(ramp(0.9 * n / (count - 1))), "o", "-") for n in range(count)]
    places = (divmod(n, len(COLOURS)) for n in range(count))
    return [Look(COLOURS[n], _MARKERS[n - lap], ("-", "--")[lap]) for lap, n in places]

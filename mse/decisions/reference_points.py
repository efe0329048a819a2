"""`refpoints`: reference points a recruit, and the stochastic ones of ICES's EqSim."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mse.decisions.long_term import LongTerm, Simulated
from mse.om import per_recruit
from mse.om.arrays import Array
from mse.om.equilibrium import SteadyState
from mse.om.operating_model import OperatingModel, caveats
from mse.support.errors import LARGEST, InputError, require_number, require_whole
from mse.support.notebook import Card, Summarised, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GRID = 40  # values of F
_GROUPS = 10  # of replicates, whose spread gives the Monte Carlo errors
_RANGE = 0.95  # of the highest yield
_BLIM = 0.2  # of K^sp, if none is given


@dataclass(frozen=True, eq=False, repr=False)
class ReferencePoints(Summarised):
    """By stock: the points, NaN where there is none, and the Monte Carlo ``errors`` of those that
    are simulated. ``curves`` has yield, biomass and risk by stock and F, and ``measure`` says what
    F is.
    """

    name: str
    measure: str
    stocks: Mapping[str, Mapping[str, float]]
    errors: Mapping[str, Mapping[str, float]]
    curves: pd.DataFrame
    notes: tuple[str, ...]
    units: Mapping[str, str]

    def plot(self) -> "Figure":
        """Yield, spawning biomass and risk against F."""
        from mse.decisions.reference_points_plot import curves

        return curves(self)

    def _card(self) -> Card:
        facts = {
            stock: ", ".join(f"{k} {figure(v)}" for k, v in points.items() if k.startswith("f_"))
            for stock, points in self.stocks.items()
        }
        return Card(f"Reference points of {self.name}", {"F": self.measure} | facts, self.notes)


def refpoints(
    om: OperatingModel,
    *,
    blim: float | None = None,
    btrigger: float | None = None,
    f_sd: float = 0.0,
    f_rho: float = 0.0,
    spr: Sequence[float] = (0.3, 0.4),
    highest_f: float | None = None,
    replicates: int = 1000,
    years: int = 200,
    seed: int = 1,
) -> ReferencePoints:
    """Project the model at each of 40 constant F, and summarise the last quarter of the years.

    ``f_msy`` gives the highest median yield, and its range at least 95% of that. ``f_p05`` and
    ``f_lim`` put 5% and 50% of the years below ``blim``. Each stock is taken in turn, with the
    fleets mixed as for MSY. The points a recruit are medians over the model's draws.

    Args:
        blim: spawning biomass; by default 20% of K^sp.
        btrigger: for ``f_p05`` alone, F falls in proportion to spawning biomass below this.
        f_sd, f_rho: the innovation s.d. and the correlation of the AR(1) error in log F.
        spr: the shares of unfished spawning biomass a recruit for which F is wanted.
        highest_f: the end of the grid; by default well beyond F_lim.
    """
    if not isinstance(om, OperatingModel):
        raise InputError(f"{om!r:.60} is not an mse.OperatingModel; use operating_models.load.")
    for name, value in (("blim", blim), ("btrigger", btrigger)):
        if value is not None:
            require_number(name, value, 1e-100, LARGEST)
    require_number("f_sd", f_sd, 0, 2)
    require_number("f_rho", f_rho, -0.99, 0.99)
    sprs = np.ravel(spr).tolist()
    for share in sprs:
        require_number("each spr", share, 0.001, 1, "Write 40% as 0.4.")
    if highest_f is not None:
        require_number("highest_f", highest_f, 1e-3, om.fishing_cap)
    require_whole("replicates", replicates, _GROUPS, most=20_000)
    require_whole("years", years, 4, most=1000)
    require_whole("seed", seed, 0)
    steady, ksp = SteadyState(om), np.median(om.recruitment.ksp, axis=0)
    blims = _BLIM * ksp if blim is None else np.full_like(ksp, blim)
    exact = per_recruit.per_recruit_points(steady, sprs)
    exact = {name: _median(per_recruit.as_reported(steady, f)) for name, f in exact.items()}
    highest = _highest_f(om, steady, blims) if highest_f is None else np.full_like(ksp, highest_f)
    long_term = LongTerm(om, replicates, years, seed, f_sd, f_rho, _GROUPS)
    stocks, errors, curves, notes = {}, {}, {}, caveats(om.notes, om.provenance)
    for s, stock in enumerate(om.stocks):
        grid = np.linspace(0, highest[s], GRID)
        plain = long_term.over(grid, s, blims[s])
        ruled = None if btrigger is None else long_term.over(grid, s, blims[s], btrigger)
        found = [_points(grid, plain, ruled, group) for group in range(_GROUPS + 1)]
        limits = {"blim": float(blims[s]), "btrigger": btrigger or math.nan}
        stocks[stock] = found[0] | limits | {name: float(f[s]) for name, f in exact.items()}
        errors[stock] = {name: _error([each[name] for each in found[1:]]) for name in found[0]}
        curves[stock] = plain.table(grid, ruled)
        whose = f"{stock}: " * (len(om.stocks) > 1)
        notes += [whose + note for note in _doubts(stocks[stock], plain, grid, blim, ksp[s])]
    if blim is not None and len(om.stocks) > 1:
        notes.append(f"The same Blim, {blim:,.10g}, is used for each stock.")
    ages = om.fbar_ages
    kind = "harvest fraction" if om.fishing == "pulse" else "F"
    if not ages:
        measure = f"highest {kind} at age"
    elif ages[0] == ages[1]:
        measure = f"{kind} at age {ages[0]}"
    else:
        measure = f"mean {kind} at ages {ages[0]}–{ages[1]}"
    table = pd.concat(curves, names=["stock"])
    return ReferencePoints(om.name, measure, stocks, errors, table, tuple(notes), om.units)


def _median(by_draw: Array) -> Array:
    """A draw with no such F has it beyond the cap."""
    median = np.median(np.nan_to_num(by_draw, nan=np.inf), axis=0)
    return np.where(np.isfinite(median), median, np.nan)


def _highest_f(om: OperatingModel, steady: SteadyState, blims: Array) -> Array:
    """Half as much again as would, without noise, hold the stock well below B_lim and B_MSY."""
    low = np.minimum(blims, om.reference_points.bsp_msy) / 2
    f = per_recruit.first_f(om, lambda f: steady.at(f).spawning_biomass < low)
    f = np.fmin(np.fmin(1.5 * f, 8 * om.reference_points.f_msy + 0.01), om.fishing_cap)
    return np.minimum(np.median(per_recruit.as_reported(steady, f), axis=0), om.fbar_cap or np.inf)


def _points(grid: Array, plain: Simulated, ruled: Simulated | None, group: int) -> dict[str, float]:
    catch, risk = plain.catch[:, group, 1], plain.risk[:, group]
    peak = int(catch.argmax())
    inside = 0 < peak < len(grid) - 1
    f_msy, msy = grid[peak] if inside else math.nan, catch[peak] if inside else math.nan
    if inside:  # the top of the parabola through three points
        left, right = catch[peak - 1], catch[peak + 1]
        f_msy += grid[1] / 2 * (left - right) / min(left - 2 * msy + right, -1e-300)
    points = {
        "f_msy": f_msy,
        "f_msy_lower": _reaching(grid[peak::-1], -catch[peak::-1], -_RANGE * msy),
        "f_msy_upper": _reaching(grid[peak:], -catch[peak:], -_RANGE * msy),
        "f_p05": _reaching(grid, (ruled or plain).risk[:, group], 0.05),
        **({"f_p05_no_trigger": _reaching(grid, risk, 0.05)} if ruled else {}),
        "f_lim": _reaching(grid, risk, 0.5),
        "msy": msy,
        "bsp_msy": np.interp(f_msy, grid, plain.biomass[:, group, 1]),
    }
    return {name: float(value) for name, value in points.items()}


def _reaching(f: Array, values: Array, level: float) -> float:
    """The F at which the values first rise to a level that they start below, or NaN."""
    i = int((values >= level).argmax())
    return float(np.interp(level, values[i - 1 : i + 1], f[i - 1 : i + 1])) if i else math.nan


def _error(by_group: list[float]) -> float:
    return float(np.std(by_group, ddof=1) / math.sqrt(len(by_group)))


def _doubts(
    points: Mapping[str, float], plain: Simulated, grid: Array, blim: Any, ksp: float
) -> Iterator[str]:
    if blim is None:
        yield "No Blim was given, so F_P.05 and F_lim refer to 20% of unfished spawning biomass."
    elif not 1e-3 < blim / ksp < 1:
        yield f"Blim is {blim / ksp:.2g} times the unfished spawning biomass. Check its unit."
    if math.isnan(points["f_msy"]):
        yield f"Median yield has no peak between F = 0 and {grid[-1]:.3g}, so there is no F_MSY."
    if plain.risk[0, 0] >= 0.05:
        yield f"Even unfished, the stock is below Blim in {plain.risk[0, 0]:.0%} of the years."
    elif points["f_p05"] < points["f_msy"]:
        yield "F_MSY is above F_P.05. ICES would then advise on F_P.05."

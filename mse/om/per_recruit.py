"""Reference points of F from yield and spawning biomass a recruit, and from the equilibrium."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from mse.om.arrays import Array
from mse.om.equilibrium import SteadyState
from mse.om.structure import Structure

_STEP = 1e-6  # in F, for a slope
_GRID, _HALVINGS = 12, 18
_EXTINCT = 1e-9  # of K^sp


def first_f(om: Structure, passed: Callable[[Array], NDArray[np.bool_]]) -> Array:
    """The lowest F at which ``passed`` is true, (draw, stock); NaN if there is none to the cap."""
    grid = np.linspace(0, om.fishing_cap - _STEP, _GRID + 1)[:, None, None] + 0 * om.recruitment.ksp
    beyond = passed(grid[1:])
    low = np.take_along_axis(grid, beyond.argmax(axis=0)[None], axis=0)[0]
    width = grid[1, 0, 0]
    for _ in range(_HALVINGS):
        width /= 2
        low = np.where(passed(low + width), low, low + width)
    return np.where(beyond.any(axis=0), low + width / 2, np.nan)


def as_reported(steady: SteadyState, f: Array) -> Array:
    """F on the most heavily fished age as Fbar, if the model has Fbar ages."""
    if steady.om.fbar_ages is None:
        return f
    return np.where(np.isnan(f), np.nan, steady.fbar(np.nan_to_num(f)))


def per_recruit_points(steady: SteadyState, sprs: Sequence[float]) -> dict[str, Array]:
    """F0.1, Fmax, F at each SPR and Fcrash, each (draw, stock) and in the measure of the cap."""
    om = steady.om

    def slope(f: Array) -> Array:
        below, above = steady.per_recruit(f), steady.per_recruit(f + _STEP)
        rise = above.landings - below.landings if om.limits_landings else above.catch - below.catch
        return rise / _STEP

    def spawners(f: Array) -> Array:
        return steady.per_recruit(f).spawning_biomass

    def at_spr(spr: float) -> Array:
        return first_f(om, lambda f: spawners(f) < spr * unfished)

    none = np.zeros_like(om.recruitment.ksp)
    steepest, unfished, extinct = slope(none), spawners(none), _EXTINCT * om.recruitment.ksp
    return {
        "f_01": first_f(om, lambda f: slope(f) < steepest / 10),
        "f_max": first_f(om, lambda f: slope(f) < 0),
        **{f"f_spr{100 * spr:g}": at_spr(spr) for spr in sprs},
        "f_crash": first_f(om, lambda f: steady.at(f).spawning_biomass < extinct),
    }

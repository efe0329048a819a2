"""Equilibrium yield and spawning biomass, and the reference points found from them.

Rademeyer and Butterworth (2014), Eqs B.14–B.18, for pulse or continuous fishing. F is always the
total on the most heavily fished age: a harvest fraction for a pulse, a rate when continuous.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse.om.arrays import Array, read_only

if TYPE_CHECKING:
    from mse.om.operating_model import OperatingModel, Recruitment

_GRID = 17  # points a pass; each pass narrows the search eightfold
_PASSES = 9


class ReferencePoints(NamedTuple):
    """Each is (draw, stock)."""

    msy: Array
    bsp_msy: Array
    f_msy: Array


class Equilibrium(NamedTuple):
    """Each is (..., draw, stock)."""

    catch: Array
    spawning_biomass: Array


def ricker_slope(recruitment: Recruitment) -> Array:
    """β·K^γ of Eq B.4b, (draw, stock)."""
    return np.log(5 * recruitment.steepness) / (1 - 5.0**-recruitment.shape)


def _depletion(recruitment: Recruitment, spawners_per_recruit: Array) -> Array:
    """B^sp/K^sp at which the stock-recruitment curve meets the replacement line (Eq B.17)."""
    relative = spawners_per_recruit * recruitment.unfished_recruits / recruitment.ksp
    h = recruitment.steepness
    with np.errstate(divide="ignore", invalid="ignore"):
        if recruitment.curve == "ricker":
            power = np.fmax(1 + np.log(relative) / ricker_slope(recruitment), 0)
            depletion = power ** (1 / recruitment.shape)
        else:
            depletion = np.fmax((4 * h * relative - (1 - h)) / (5 * h - 1), 0)
    return np.where(h > 0.2, depletion, 0.0)  # at h = 0.2 nothing can be taken for good


def equilibrium(om: OperatingModel, fishing: Array) -> Equilibrium:
    """The steady state under F = ``fishing`` (..., draw, stock), fleets mixed as for MSY."""
    by_fleet = om.msy_effort[:, :, None, None, None] * om.selectivity
    peak = by_fleet.sum(axis=1).max(axis=(2, 3), keepdims=True)
    scale = fishing[..., None, None] / np.where(peak > 0, peak, np.inf)
    at_age = scale * by_fleet.sum(axis=1)  # Eq B.15
    yield_at_age = scale * (by_fleet * om.catch_weight).sum(axis=1)
    m = om.natural_mortality
    if om.fishing == "pulse":
        survival = np.exp(-m) * (1 - at_age)
        present = np.exp(-(m + om.msy_discount * at_age) / 2)  # Eq B.14
    else:
        survival = np.exp(-m - at_age)
        present = (1 - survival) / (m + at_age)
    per_recruit = np.ones_like(survival)  # Eq B.16
    per_recruit[..., 1:] = np.cumprod(survival[..., :-1], axis=-1)
    per_recruit[..., -1] /= 1 - survival[..., -1]
    per_recruit *= om.recruitment.sex_shares[..., None]
    spawners = (per_recruit * om.fecundity).sum(axis=(-2, -1))
    biomass = om.recruitment.ksp * _depletion(om.recruitment, spawners)
    recruits = np.divide(biomass, spawners, out=np.zeros_like(biomass), where=spawners > 0)
    catch = recruits * (per_recruit * present * yield_at_age).sum(axis=(-2, -1))
    return Equilibrium(catch, biomass)


def reference_points(om: OperatingModel) -> ReferencePoints:
    """Maximise yield over F up to the cap, by ever finer grids, for all draws at once."""
    low = np.zeros_like(om.recruitment.ksp)
    high = np.full_like(low, om.fishing_cap)
    for _ in range(_PASSES):
        grid = np.linspace(low, high, _GRID)
        peak = equilibrium(om, grid).catch.argmax(axis=0)
        step = grid[1] - grid[0]
        best = low + peak * step
        low, high = np.maximum(best - step, 0), np.minimum(best + step, om.fishing_cap)
    msy, bsp_msy = equilibrium(om, best)
    return ReferencePoints(*(read_only(np.ascontiguousarray(x)) for x in (msy, bsp_msy, best)))

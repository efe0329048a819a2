"""Yardsticks that no manager could follow, to set real procedures against."""

from dataclasses import dataclass, replace

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.protocol import Data, FleetBehaviour, Rule, Truth
from procedures import _checks

# Aiming a hair low keeps rounding from being counted as overfishing, or as a catch cut by the cap.
_JUST_UNDER = 1 - 1e-10
_SAME_F = 1 - 1e-6  # yield is so flat at its peak that F_MSY is found no closer


@dataclass(frozen=True)
class NoFishing(Rule):
    """Take nothing."""

    def apply(self, catch: Array, data: Data) -> float:
        return 0.0


@dataclass(frozen=True)
class FishAtFMSY(FleetBehaviour):
    """Fish at F_MSY, or a multiple of it, with perfect knowledge.

    The catch is that at which this chain's fleets, sharing it as they do, put ``multiplier`` ×
    F_MSY on the most heavily fished age; of several stocks, the first to reach its own decides.
    F_MSY is the operating model's, or that for these fleets' own mix if lower: the F that suits one
    fleet's narrow selectivity can collapse a stock when spread over more ages. Fleets with other
    chains fish on top.
    """

    multiplier: float = 1.0

    def __post_init__(self) -> None:
        _checks.number(self, "multiplier")

    def apply(self, catch: Array, data: Truth) -> Array:  # type: ignore[override]
        from procedures._catch_at_f import catch_at_f  # Numba is slow to import

        if "model" not in data.state:
            data.state["model"] = self._model(data)
        catch_at_f(data.numbers(), catch, data.om.fishing == "pulse", *data.state["model"])
        return catch

    def _model(self, data: Truth) -> tuple[np.ndarray, ...]:
        om, share = data.om, data.shares
        fleets = np.flatnonzero(share)
        by_fleet = (om.draws, len(fleets), len(om.stocks), -1)  # sexes and ages as one axis
        return (
            data.by_replicate(np.arange(om.draws, dtype=float)).astype(np.intp),
            _JUST_UNDER * np.minimum(self.multiplier * _f_msy(om, share), om.fishing_cap),
            share[fleets],
            np.ascontiguousarray(om.selectivity[:, fleets]).reshape(by_fleet),
            np.ascontiguousarray(om.catch_weight[:, fleets]).reshape(by_fleet),
            om.natural_mortality.reshape(om.draws, len(om.stocks), -1),
        )


def _f_msy(om: OperatingModel, shares: Array) -> Array:
    """(draw, stock). The mix is that of the harvest rates that take these shares at the start."""
    mid_year = om.numbers * np.exp(-om.natural_mortality / 2)
    biomass = (om.selectivity * om.catch_weight * mid_year[:, None]).sum(axis=(2, 3, 4))
    effort = shares / np.where(biomass > 0, biomass, np.inf)
    own, stated = replace(om, msy_effort=effort).reference_points, om.reference_points
    lower = (own.msy > 0) & (own.f_msy < _SAME_F * stated.f_msy)
    return np.where(lower, own.f_msy, stated.f_msy)

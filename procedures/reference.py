"""Yardsticks that no manager could follow, to set real procedures against."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mse.assessment import from_model
from mse.om import conditions
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.limits import Limits, TrueF
from mse.rules.protocol import Data, FleetBehaviour, Rule
from procedures import _checks

# Aiming a hair low keeps rounding from being counted as overfishing, or as a catch cut by the cap.
_JUST_UNDER = 1 - 1e-10
_NEARLY_ALL = 0.95  # of the recent catch
_SAME_F = 1 - 1e-6  # yield is so flat at its peak that F_MSY is found no closer


@dataclass(frozen=True)
class NoFishing(Rule):
    """Take nothing."""

    _simple = True

    def apply(self, catch: Array, data: Data) -> float:
        return 0.0


@dataclass(frozen=True)
class FishAtFMSY(FleetBehaviour):
    """Fish at F_MSY, or a multiple of it, with perfect knowledge.

    The fleets put ``multiplier`` × F_MSY on the most heavily fished age; of several stocks, the
    first to reach its own decides. If the model's MSY is defined for just this chain's fleets, they
    fish in that mix, and the stock settles at B_MSY. Otherwise they share the catch as they did
    lately, at the F_MSY of that mix if it is the lower: the F that suits one fleet's narrow
    selectivity can collapse a stock when spread over more ages. Other chains fish on top.
    """

    multiplier: float = 1.0

    _reads_catch = False

    def __post_init__(self) -> None:
        _checks.number(self, "multiplier")

    def apply(self, catch: Array, data: Any) -> Array | Limits:
        state, om = data.state, data.om
        if "plan" not in state:
            state["plan"] = self._plan(data)
        if isinstance(plan := state["plan"], Limits):
            return plan
        from procedures._catch_at_f import catch_at_f  # Numba is slow to import

        if "fishery" not in state or om.parts or om.trials:
            state["fishery"] = _fishery(om, data._mean_biology(), data.shares)
        numbers = data._numbers_by_area().reshape(len(catch), len(om.stocks), -1)
        catch_at_f(numbers, catch, om.fishing == "pulse", *plan, *state["fishery"])
        return catch

    def _plan(self, data: Any) -> Limits | tuple[np.ndarray, ...]:
        """The F itself, or where tonnes are needed, each replicate's draw and each draw's F."""
        om, shares = data.om, data.shares
        own = np.isin(np.arange(len(om.fleets)), data._chain.fleets)
        last = data._chain.rules[-1] is self  # a rule after it is owed tonnes
        at_msy = last and _mix_is_for(om, own, shares)
        mix = om.msy_effort if at_msy else _effort_taking(om, shares)
        f_msy = om.reference_points.f_msy if at_msy else _lower_f_msy(om, mix)
        target = _JUST_UNDER * np.minimum(self.multiplier * f_msy, om.fishing_cap)
        draws = data.by_replicate(np.arange(om.draws, dtype=np.intp))
        if at_msy or (last and (np.count_nonzero(shares) == 1 or om.parts)):
            draws = draws if om.draws > 1 else [0]
            return TrueF(math.inf, highest=target[draws].T, mix=mix[draws].T)
        return draws, target


def _fishery(om: OperatingModel, biology: conditions.Biology, shares: Array) -> list[Array]:
    """What `catch_at_f` needs of the fleets that fish, and M: with areas, sexes and ages as one."""
    fleets, biology = np.flatnonzero(shares), from_model.over_seasons(om, biology)
    areas = om.areas.fishing if om.areas else np.ones((len(om.fleets), 1))
    by_class = [
        (values[:, :, :, None] * areas[:, None, :, None, None])[:, fleets]
        for values in from_model.killed(om, biology)
    ]
    by_class.append(np.repeat(biology.natural_mortality[:, :, None], areas.shape[1], axis=2))
    return [shares[fleets], *(np.array(v.reshape(*v.shape[:-3], -1), order="C") for v in by_class)]


def _mix_is_for(om: OperatingModel, own: NDArray[np.bool_], shares: Array) -> bool:
    """Whether MSY is for these fleets and all that matter among them, and for a mix of gears."""
    at_msy = om.msy_effort.any(axis=0)
    gears = om.selectivity[:, at_msy]
    alike = not om.parts and at_msy.sum() > 1 and (gears == gears[:, :1]).all()
    return bool(own[at_msy].all() and shares[at_msy].sum() > _NEARLY_ALL and not alike)


def _effort_taking(om: OperatingModel, shares: Array) -> Array:
    """The harvest rates that take these shares of a tonne at the start, (draw, fleet)."""
    mid_year = om.numbers * np.exp(-om.natural_mortality / 2)
    counted = from_model.killed(om, from_model.pooled(om, conditions.biology(om)))[1]
    biomass = (counted * mid_year[:, None]).sum(axis=(2, 3, 4))
    return np.asarray(shares / np.where(biomass > 0, biomass, np.inf))


def _lower_f_msy(om: OperatingModel, effort: Array) -> Array:
    """(draw, stock): the model's F_MSY, or that of this mix of fleets."""
    own, stated = replace(om, msy_effort=effort).reference_points, om.reference_points
    lower = (own.msy > 0) & (own.f_msy < _SAME_F * stated.f_msy)
    return np.where(lower, own.f_msy, stated.f_msy)

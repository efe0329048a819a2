"""Rules that choose an F from an assessment's estimate, and forecast the catch that it takes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.om.arrays import Array
from mse.rules.assessment import catch_of_others
from mse.rules.protocol import Data, Rule
from procedures import _checks
from procedures.biomass import catch_ramp

_BELOW_BLIM = ("line", "quarter", "floor", "zero", "rebuild")


class _EstimateRule(Rule):
    @property
    def _needs_estimate(self) -> bool:
        return True


@dataclass(frozen=True)
class IcesAdviceRule(_EstimateRule):
    """F = ``f_target`` × min(1, B/``btrigger``), and the catch that the forecast gives for it.

    B is the estimated spawning biomass of the year being set; where fishing comes before spawning,
    it is that at the latest F. Below ``blim``, ``below_blim`` chooses among the ICES variants:

    - "line": F goes on down the line to zero (rule A of the WKNSMSE workshop);
    - "quarter": F is a quarter of the target (rule B);
    - "floor": F follows the line, but not below a quarter of the target (rule C);
    - "zero": no fishing;
    - "rebuild": F is no more than brings B back to ``blim`` in the year after, or else zero.
    """

    f_target: float
    btrigger: float = 0.0
    blim: float | None = None
    below_blim: Literal["line", "quarter", "floor", "zero", "rebuild"] = "line"

    def __post_init__(self) -> None:
        _checks.number(self, "f_target", most=5)
        _checks.number(self, "btrigger", "blim")
        _checks.choice(self, "below_blim", _BELOW_BLIM)
        if self.below_blim != "line" and self.blim is None:
            raise _checks.mistake(self, f"below_blim='{self.below_blim}' needs blim")
        if self.below_blim == "line" and self.blim is not None:
            raise _checks.mistake(
                self, f"say what happens below blim: below_blim is one of {_BELOW_BLIM[1:]}"
            )

    def apply(self, catch: Array, data: Data) -> Array:
        estimate, quarter = data.estimate, self.f_target / 4
        biomass = estimate.biomass
        f = self.f_target * (np.minimum(biomass / self.btrigger, 1) if self.btrigger else 1.0)
        if self.blim is not None:
            if self.below_blim == "rebuild":
                lowered = np.minimum(f, estimate.f_leaving(self.blim))
            else:
                options = {"quarter": quarter, "floor": np.maximum(f, quarter), "zero": 0.0}
                lowered = np.asarray(options[self.below_blim])
            f = np.where(biomass < self.blim, lowered, f)
        return _own_part(estimate.catch_at(f), catch, data)


@dataclass(frozen=True)
class SprRule(_EstimateRule):
    """Fish at the F that leaves the share ``spr`` of unfished spawning biomass a recruit.

    Below ``trigger`` × unfished spawning biomass the catch falls in a straight line, to zero at
    ``limit``: by default the 40-10 rule. ``multiplier`` is a buffer on the catch.
    """

    spr: float = 0.4
    trigger: float = 0.4
    limit: float = 0.1
    multiplier: float = 1.0

    def __post_init__(self) -> None:
        _checks.number(self, "spr", least=0.01, most=1)
        _checks.number(self, "trigger", "limit", most=1)
        _checks.number(self, "multiplier")
        _checks.ramp(self)

    def apply(self, catch: Array, data: Data) -> Array:
        estimate = data.estimate
        depletion = np.maximum(estimate.depletion(), 1e-300)
        share = catch_ramp(depletion, self.limit, self.trigger) / depletion
        full = estimate.catch_at(estimate.f_at_spr(self.spr))
        return _own_part(self.multiplier * share * full, catch, data)


def _own_part(tonnes: Array, proposed: Array, data: Data) -> Array:
    """The stock's catch less that of other chains; with no estimate, the proposed catch."""
    return np.where(np.isnan(tonnes), proposed, np.maximum(tonnes - catch_of_others(data), 0.0))

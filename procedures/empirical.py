"""Rules that follow an index's level or trend, with no model."""

from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from mse.rules.protocol import Data
from procedures import _checks, _series

_STATUS_QUO_YEARS = 5


@dataclass(frozen=True)
class IndexTarget(_checks.IndexRule):
    """Set the catch from the recent index relative to a target.

    C = ``tonnes`` × (I/``target`` − ``limit``)/(1 − ``limit``), never below 0, with I the mean over
    the last ``years``. ``tonnes`` and ``target`` default to the means of the last five real catches
    and observations. With no survey to go on, the proposed catch stands.
    """

    tonnes: float | None = None
    target: float | None = None
    limit: float = 0.2
    years: int = 3
    index: str | None = None

    def __post_init__(self) -> None:
        _checks.number(self, "tonnes", "limit")
        if self.limit >= 1:
            raise _checks.mistake(
                self, f"limit is a fraction of the target and must be below 1, not {self.limit!r}"
            )
        _checks.positive(self, "target")
        _checks.whole(self, "years")
        _checks.name(self, "index")

    def apply(self, catch: Array, data: Data) -> Array:
        if "target" not in data.state:
            data.state["target"] = (
                self.target or _series.real_index(self, data, "target")[-_STATUS_QUO_YEARS:].mean()
            )
        if (tonnes := self.tonnes) is None:
            tonnes = _series.recent_catch(self, data, _STATUS_QUO_YEARS, "give it tonnes")
        level = _series.mean(_series.window(self, data, self.years)) / data.state["target"]
        new = tonnes / (1 - self.limit) * np.maximum(level - self.limit, 0)
        return _series.or_hold(new, catch, self, data)


@dataclass(frozen=True)
class IndexSlope(_checks.IndexRule):
    """Move the catch with the recent trend of an index.

    C × (1 + ``gain`` × s), never below 0, with s the slope of ln I over the last ``years``. With
    fewer than two observations in them, the proposed catch stands. A catch of zero stays zero.
    """

    gain: float = 1.0
    years: int = 5
    index: str | None = None

    def __post_init__(self) -> None:
        _checks.number(self, "gain")
        _checks.whole(self, "years", least=2)
        _checks.name(self, "index")

    def apply(self, catch: Array, data: Data) -> Array:
        slope = _series.log_slope(data.index(self.index)[:, -self.years :])
        if (lacking := np.isnan(slope)).any():
            earlier = _series.window(self, data, self.years, needed=1)
            slope = np.where(lacking, _series.log_slope(earlier), slope)
        factor = 1 + self.gain * np.maximum(slope, -1e100)
        return _series.or_hold(_series.moved(catch, factor, data), catch, self, data)

"""The ICES rules for stocks with an index but no assessment (category 3).

The rb, rfb and chr rules are as in Fischer's cat3advice package, which follows the ICES technical
guidelines. In their symbols, A is last year's advice, r the index ratio, b the biomass safeguard
and m the multiplier.
"""

from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.protocol import Data
from mse.support.errors import InputError, unknown
from procedures import _checks, _series
from procedures.limits import limit_change

_TRIGGER_OVER_LOWEST = 1.4  # I_trigger = 1.4 × I_loss


@dataclass(frozen=True)
class TwoOverThree(_checks.IndexRule):
    """ICES 2-over-3: scale the catch by the index's last two years over the three before.

    A × r, within ``down`` and ``up`` of A. If either window has no observation, the proposed catch
    stands. A catch of zero stays zero. The precautionary buffer is not applied.
    """

    down: float = 0.2
    up: float = 0.2
    index: str | None = None

    def __post_init__(self) -> None:
        _checks.change_limits(self)
        _checks.name(self, "index")

    def apply(self, catch: Array, data: Data) -> Array:
        new = _series.moved(catch, _two_over_three(_five_years(self, data)), data)
        return _series.or_hold(limit_change(new, data, self.down, self.up), catch, self, data)


@dataclass(frozen=True)
class RbRule(_checks.IndexRule):
    """ICES rb: the 2-over-3 ratio, a biomass safeguard and a precautionary multiplier.

    A × r × b × m, with b = min(1, I/``trigger``) for the latest index I, and within ``down`` and
    ``up`` of A unless b < 1. ``trigger`` defaults to 1.4 times the lowest real observation. Gaps
    are as for `TwoOverThree`. ICES applies it every second year: give the procedure ``interval=2``.
    """

    multiplier: float = 0.5
    trigger: float | None = None
    down: float = 0.3
    up: float = 0.2
    index: str | None = None

    def __post_init__(self) -> None:
        _check_safeguarded(self)

    def apply(self, catch: Array, data: Data) -> Array:
        index = _five_years(self, data)
        new = _series.moved(catch, _two_over_three(index), data)
        new = _safeguarded(self, new, _series.latest(index[:, -2:]), data)
        return _series.or_hold(new, catch, self, data)


@dataclass(frozen=True)
class RfbRule(_checks.IndexRule):
    """ICES rfb: the rb rule times the mean length of the catch over that expected at F = M.

    A × r × f × b × m, with f = L̄/(0.75·``first_capture`` + 0.25·``l_inf``). L̄ is the mean of the
    lengths from ``first_capture`` up in the latest year of the length ``sample``, by default the
    first there is. ICES takes m = 0.95 for stocks with von Bertalanffy's k below 0.2, and 0.9 up to
    0.32. The rest is as for `RbRule`.
    """

    l_inf: float
    first_capture: float
    multiplier: float = 0.95
    trigger: float | None = None
    down: float = 0.3
    up: float = 0.2
    index: str | None = None
    sample: str | None = None

    _slow = True

    def __post_init__(self) -> None:
        _check_safeguarded(self)
        _checks.positive(self, "l_inf", "first_capture")
        _checks.name(self, "sample")
        if self.first_capture >= self.l_inf:
            raise _checks.mistake(self, "first_capture must be shorter than l_inf")

    def _check_on(self, om: OperatingModel, where: str) -> None:
        super()._check_on(om, where)
        names = [sample.name for sample in om.samples if sample.measure == "length"]
        if self.sample is None and not names:
            raise InputError(f"{where}: RfbRule needs a sample of lengths, and there is none.")
        if self.sample not in (None, *names):
            raise unknown("sample of lengths", self.sample, names, f"{where}, RfbRule")

    def apply(self, catch: Array, data: Data) -> Array:
        name = self.sample or next(n for n, s in data.samples.items() if s.measure == "length")
        lengths = np.array(data.samples[name].classes)
        long_enough = lengths >= self.first_capture
        fish = np.nan_to_num(np.ascontiguousarray(data.sample(name)[:, -2:, long_enough]))
        means = _series.ratio((fish * lengths[long_enough]).sum(axis=2), fish.sum(axis=2))
        f = _series.latest(means) / (0.75 * self.first_capture + 0.25 * self.l_inf)
        index = _five_years(self, data)
        new = _series.moved(catch, _two_over_three(index) * f, data)
        new = _safeguarded(self, new, _series.latest(index[:, -2:]), data)
        return _series.or_hold(new, catch, self, data, name if np.isnan(f).any() else None)


@dataclass(frozen=True)
class ChrRule(_checks.IndexRule):
    """ICES chr: a constant harvest rate on the index, with a biomass safeguard.

    I × ``harvest_rate`` × b × m, with I the mean over the last ``years`` and the rate in tonnes a
    unit of index. b and the change limits are as for `RbRule`. With no survey to go on,
    the proposed catch stands.
    """

    harvest_rate: float
    multiplier: float = 0.5
    trigger: float | None = None
    down: float = 0.3
    up: float = 0.2
    years: int = 1
    index: str | None = None

    def __post_init__(self) -> None:
        _checks.number(self, "harvest_rate")
        _checks.whole(self, "years")
        _check_safeguarded(self)

    def apply(self, catch: Array, data: Data) -> Array:
        level = _series.mean(_series.window(self, data, self.years))
        new = _safeguarded(self, level * self.harvest_rate, level, data)
        return _series.or_hold(new, catch, self, data)


_Safeguarded = RbRule | RfbRule | ChrRule


def _five_years(rule: _checks.IndexRule, data: Data) -> Array:
    return _series.window(rule, data, 5, needed=2)


def _two_over_three(index: Array) -> Array:
    """After three years that found nothing, r is 1 if there are fish again, and otherwise 0."""
    recent, before = _series.mean(index[:, -2:]), _series.mean(index[:, -5:-2])
    return np.where(before == 0, np.sign(recent), _series.ratio(recent, before))


def _check_safeguarded(rule: _Safeguarded) -> None:
    _checks.number(rule, "multiplier")
    _checks.positive(rule, "trigger")
    _checks.change_limits(rule)
    _checks.name(rule, "index")


def _safeguarded(rule: _Safeguarded, catch: Array, level: Array, data: Data) -> Array:
    """catch × b × m, under the stability clause where b = 1."""
    if "trigger" not in data.state:  # set once: it must not follow the stock down
        data.state["trigger"] = rule.trigger or (
            _TRIGGER_OVER_LOWEST * _series.real_index(rule, data, "trigger").min()
        )
    b = np.minimum(level / data.state["trigger"], 1.0)
    new = _series.scaled(catch, b * rule.multiplier)
    return np.where(b < 1, new, limit_change(new, data, rule.down, rule.up))

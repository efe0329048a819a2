"""The future's biology and selectivity, from chosen years of the past."""

from typing import Any

import numpy as np

from mse.om.arrays import Array, shares
from mse.om.parts import Discards, Spawning, VaryingBiology, VaryingSelectivity
from mse.support.errors import InputError
from operating_models.importers.conditioning.choices import span
from operating_models.importers.gaps import carried, ratio
from operating_models.importers.history import AssessmentHistory, Fleet

_LEAST_M = 1e-6
_FEW = 0.005  # a share of discards below which rounding would decide their weight


def by_draw(values: Array) -> Array:
    """(draw, year, age), where the draw axis may have length 1."""
    return values.reshape(-1, *values.shape[-2:])


def by_fleet(values: list[Array]) -> Array:
    """(draw, year, fleet, age)."""
    return np.stack(np.broadcast_arrays(*map(by_draw, values)), axis=2)


def _for_om(values: Array) -> Array:
    """With axes for the one stock and the one sex."""
    return values[..., None, None, :]


class Future:
    """Every array here is (draw, year, age) or (draw, year, fleet, age), over the whole history."""

    def __init__(self, history: AssessmentHistory, biology: range, selectivity: range) -> None:
        self.history = history
        self.biology_rows = np.array(biology) - history.first_year
        self.stock_weight = by_draw(
            carried(history.stock_weight, history.stock_weight > 0, axis=-2)
        )
        fecundity = by_draw(history.maturity) * self.stock_weight
        if history.ages[0] == 0:  # they would have to spawn themselves
            fecundity = fecundity * (np.array(history.ages) > 0)
        if not fecundity[:, self.biology_rows].any(axis=(1, 2)).all():
            raise InputError(f"{history.place}: no fish is mature in {span(biology)}.")
        kept, discarded = zip(*map(_weights, history.fleets), strict=True)
        self.biology = {
            "natural_mortality": by_draw(history.natural_mortality).clip(_LEAST_M),
            "fecundity": fecundity,
            "catch_weight": by_fleet([*kept]),
            "discard_weight": by_fleet([*discarded]),
        }
        self.retention = by_fleet([np.asarray(fleet.landed) for fleet in history.fleets])
        self._choose_selectivity(selectivity)

    def _choose_selectivity(self, years: range) -> None:
        """A year's selectivity is its F over its Fbar, scaled so that the mean peaks at 1."""
        history = self.history
        fbar = history.fbar.reshape(-1, len(history.years))
        rows = np.array(years) - history.first_year
        self.selectivity_rows = rows[(fbar[:, rows] > 0).all(axis=0)]
        if not len(self.selectivity_rows):
            raise InputError(
                f"{history.place}: Fbar is zero in {span(years)}, so those years say nothing of "
                "selectivity. Choose others with selectivity_years."
            )
        fishing = by_fleet([fleet.fishing for fleet in history.fleets])
        pattern = ratio(fishing, fbar[..., None, None])
        self.effort = pattern[:, self.selectivity_rows].mean(axis=1).max(axis=-1)
        pattern = carried(pattern, pattern.max(axis=-1, keepdims=True) > 0, axis=1)
        pattern = np.where(pattern.any(axis=-1, keepdims=True), pattern, 1)  # never fished
        peak = pattern[:, self.selectivity_rows].mean(axis=1).max(axis=-1)
        self.selectivity = pattern / peak[:, None, :, None]

    def mean(self, values: Array) -> Array:
        """Over the biology's years, with a draw axis."""
        values = values if values.ndim > 2 else values[None]
        return values[:, self.biology_rows].mean(axis=1)

    @property
    def has_discards(self) -> bool:
        return bool((self.retention[:, self.selectivity_rows] < 1 - 1e-9).any())

    @property
    def spawners_per_fish(self) -> Array:
        """(draw, age): what a fish on 1 January gives at spawning time, without fishing."""
        before = self.mean(self.history.m_before_spawning)
        mortality, fecundity = (
            self.mean(self.biology[k]) for k in ("natural_mortality", "fecundity")
        )
        return fecundity * np.exp(-before * mortality)

    @property
    def spawners_per_recruit(self) -> Array:
        """(draw), without fishing."""
        mortality = self.mean(self.biology["natural_mortality"])
        alive = np.exp(mortality - mortality.cumsum(axis=-1))
        alive[:, -1] /= -np.expm1(-mortality[:, -1])
        return (alive * self.spawners_per_fish).sum(axis=-1)

    def fields(self, resample: bool) -> dict[str, Any]:
        """The operating model's own values are the means, whether or not years are resampled."""
        history, discards = self.history, self.has_discards
        biology = dict(self.biology)
        if not discards:
            biology["catch_weight"] = by_fleet([fleet.catch_weight for fleet in history.fleets])
        biology["growth"] = ratio(self.stock_weight, self.mean(self.stock_weight)[:, None], 1)
        fished = {"selectivity": self.selectivity, "retention": self.retention}
        means = {name: _for_om(self.mean(values)) for name, values in biology.items()}
        means |= {k: _for_om(v[:, self.selectivity_rows].mean(axis=1)) for k, v in fished.items()}
        if not discards:
            del biology["discard_weight"], fished["retention"]
        known = [len(history.years) - 1] if history.runs_ahead else []
        f_before, m_before = (
            _for_om(self.mean(values).clip(0, 1))
            for values in (history.f_before_spawning, history.m_before_spawning)
        )
        usual = ("natural_mortality", "fecundity", "catch_weight", "selectivity")
        return {name: means[name] for name in usual} | {
            "msy_effort": shares(self.effort),
            "varying_biology": _varying(
                VaryingBiology, biology, known, self.biology_rows, resample
            ),
            "varying_selectivity": _varying(
                VaryingSelectivity, fished, [], self.selectivity_rows, resample
            ),
            "spawning": Spawning(f_before=f_before, m_before=m_before)
            if f_before.any() or m_before.any()
            else None,
            "discards": Discards(retention=means["retention"], weight=means["discard_weight"])
            if discards
            else None,
        }


def _weights(fleet: Fleet) -> tuple[Array, Array]:
    """Of a landed and of a discarded fish, such that their mean is the source's catch weight."""
    landed, kept, mean = np.broadcast_arrays(
        np.asarray(fleet.landed), np.asarray(fleet.landings_weight), fleet.catch_weight
    )
    is_known = landed < 1 - _FEW
    discarded = (mean - landed * kept) / np.where(is_known, 1 - landed, 1)
    is_known &= (discarded > 0) & (discarded < 2 * mean)
    nearest = carried(np.where(is_known, discarded, np.inf), is_known, axis=-2)
    discarded = np.where(is_known, discarded, np.minimum(nearest, mean))
    rest = (mean - (1 - landed) * discarded) / np.where(landed > _FEW, landed, 1)
    return np.where(landed > _FEW, rest.clip(0), kept), discarded


def _varying(
    part: Any, arrays: dict[str, Array], known: list[int], pool: np.ndarray, resample: bool
) -> Any:
    """The ``known`` years in turn and then the pool, or its mean. None if nothing varies."""
    varying = {}
    for name, values in arrays.items():
        later = values[:, pool] if resample else values[:, pool].mean(axis=1, keepdims=True)
        rows = np.concatenate([values[:, known], later], axis=1)
        if not np.allclose(rows, rows[:, :1], rtol=1e-5, atol=0):
            varying[name] = _for_om(rows)
    return part(pool=len(pool) if resample else 1, **varying) if varying else None

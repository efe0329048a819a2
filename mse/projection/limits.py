"""The limits that chains of rules set, as the kernel's controls by fleet."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from mse.assessment.from_model import recent_effort
from mse.om.arrays import Array
from mse.projection.controls import Controls, FLimit
from mse.projection.scenario import Scenario
from mse.rules.limits import MIX
from mse.rules.manager import Chain
from mse.rules.series import limited_catch


class Regulations:
    """Turns each year's limits into `Controls`, for one batch."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._om = scenario, scenario.om

    @cached_property
    def _effort(self) -> Array:
        """Each fleet's recent rate, (fleet, replicate or 1)."""
        return np.atleast_2d(self._scenario.per_replicate(recent_effort(self._om))).T

    def controls(self, chains: Iterable[Chain], catch: Array, error: Array | None) -> Controls:
        """``error`` is the factor by which the fleets miss their limits. In ``catch``, the fleets
        that have no part in an F are stopped. Both are (fleet, replicate).
        """
        om, size = self._om, len(self._scenario.replicates)
        arrays: dict[str, Any] = {}
        on_f = []

        def of(name: str, fill: Any, *axes: int) -> Array:
            if name not in arrays:
                arrays[name] = np.full((len(om.fleets), *axes, size), fill)
            return np.asarray(arrays[name])

        for chain in chains:
            fleets = list(chain.fleets)
            missed: Any = 1.0 if error is None else error[fleets]
            for (name, label), values in chain.in_force.items():
                if name in ("f", "stock_f"):
                    on_f.append(self._f_limit(chain, values, name == "f", error))
                    for fleet in fleets:
                        if not on_f[-1].mix[fleet].any():
                            catch[fleet] = 0
                elif name == "effort":
                    rates = self._effort[fleets]
                    of(name, np.inf)[fleets] = times(values, rates * missed)
                elif name == "stock_catch":
                    stock = om.stocks.index(label)
                    shares = self._shares(chain, stock)[:, None] * missed
                    of(name, np.inf, len(om.stocks))[fleets, stock] = times(values, shares)
                elif name == "closed_areas":
                    of(name, False, len(om.area_names))[fleets, om.area_names.index(label)] = values
                elif name == "closed_seasons":
                    of(name, False, om.season_count)[fleets, label - 1] = values
                elif name != "mix":
                    of(name, 0.0)[fleets] = values
        return Controls(**arrays, f=on_f)

    def _f_limit(self, chain: Chain, most: Array, as_advised: bool, error: Array | None) -> FLimit:
        if as_advised:
            mix = np.zeros_like(self._effort)
            rates = self._effort[list(chain.fleets)]
            mix[list(chain.fleets)] = np.where(rates.any(axis=0), rates, 1.0)
            most = np.tile(most, (len(self._om.stocks), 1))
        else:
            mix = chain.in_force[MIX]
        if error is not None:  # the F that results is out by the fleets' mean error
            missed = mix * error
            most = times(most, sum(missed) / np.maximum(sum(mix), 1e-300))
            mix = missed
        return FLimit(mix=mix, most=most, fbar=as_advised and self._om.fbar_ages is not None)

    def _shares(self, chain: Chain, stock: int) -> Array:
        """Of a limit on one stock. A fleet that cannot catch that stock is not held by it."""
        fleets = list(chain.fleets)
        catch = limited_catch(self._om)[:, fleets, stock]
        recent = catch[catch.any(axis=1)][-chain.share_years :].sum(axis=0)
        able = self._om.selectivity[:, fleets, stock].any(axis=(0, 2, 3))
        weights = recent if recent.any() else 1.0 * able
        return np.where(able, weights / max(weights.sum(), 1e-300), np.inf)


def times(limit: Array, factor: Array) -> Array:
    """No limit stays no limit, whatever it is multiplied by."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(limit) | np.isinf(factor), np.inf, limit * factor)

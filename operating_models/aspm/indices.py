"""Predicted indices of abundance and their likelihood, all series at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import unknown
from operating_models.aspm import jax, jnp
from operating_models.aspm.biology import LifeHistory
from operating_models.aspm.curves import interpolation
from operating_models.aspm.dynamics import Population
from operating_models.aspm.parameters import Reader
from operating_models.aspm.selectivity import Patterns, Selectivity
from operating_models.modelfile.schema import Index, ModelFile, Zones
from operating_models.observations.catch import Catches
from operating_models.observations.indices import IndexData, read_indices
from operating_models.observations.sources import Integers
from operating_models.tables.names import label_key

_Q_PENALTY_SD = 0.02  # Eq B.34
_LEAST_VARIANCE = 1e-12
_TINY = 1e-100


class IndexFit(NamedTuple):
    predicted: jax.Array  # (index, year), with the gear last used where there was no survey
    sd: jax.Array  # (index, year) of the logarithm
    q: jax.Array  # (index,) before any factor by year or gear
    extra_sd: jax.Array  # (index,)
    catchability: jax.Array  # (index,) in the first projection year
    weight: jax.Array  # (index, stock, sex, age) as `mse.Index.weight`, in that year


class Indices:
    """The series that have observations, in the order of ``names``."""

    def __init__(
        self, file: ModelFile, catches: Catches, patterns: Patterns, fleets: dict[str, Integers]
    ) -> None:
        settings, span = file.settings, catches.span
        self._stocks, self._fleets, self._years = list(file.stocks), list(fleets), span.years
        data = read_indices(settings, span)
        self.parts = {
            name: part
            for name, part in settings.indices.items()
            if np.isfinite(data[name].observed).any()
        }
        self.names = tuple(self.parts)
        shape = (len(self.names), len(span.years))
        self.observed = np.reshape([data[name].observed for name in self.names], shape)
        self.sampling_sd = np.reshape([data[name].sampling_sd for name in self.names], shape)
        self.gears = {name: _gear_by_year(data[name], span.years) for name in self.names}
        self.patterns = {
            name: fleets[part.fleet]
            if part.fleet is not None
            else patterns.add(part.selectivity, part.place("selectivity"), self.gears[name])
            for name, part in self.parts.items()
        }
        for name, part in self.parts.items():
            if part.zones is not None:
                self._check_zones(part, part.zones, catches, data[name])

    def _check_zones(self, part: Index, zones: Zones, catches: Catches, data: IndexData) -> None:
        if len(self._stocks) != 2:
            raise part.error("zones", "needs exactly two stocks")
        if zones.shallow_stock not in self._stocks:
            raise unknown("stock", zones.shallow_stock, self._stocks, zones.place("shallow_stock"))
        caught = catches.tonnes[:, self._fleets.index(str(part.fleet))].any(axis=1)
        for year in self._years[np.isfinite(data.observed) & ~caught][:1]:
            raise part.error("zones", f"there is a value for {year}, but the fleet has no catch")

    def of_stock(self, stock: str | None) -> Array:
        """(stock,): 1 for those that count."""
        return np.array([stock in (None, name) for name in self._stocks], dtype=float)

    def evaluate(
        self,
        observed: jax.Array,
        catch: jax.Array,
        state: tuple[LifeHistory, Selectivity, Population],
        read: Reader,
    ) -> tuple[IndexFit, dict[str, list[jax.Array]]]:
        parts = list(self.parts.values())
        weight, by_stock = self._biomass(*state)
        biomass = by_stock.sum(axis=-1)
        for i, part in enumerate(parts):
            if part.zones is not None:
                shallow = self._stocks.index(part.zones.shallow_stock)
                taken = catch[:, self._fleets.index(str(part.fleet))]
                rate = zoned_cpue(part.zones, shallow, taken, by_stock[i], read)
                biomass = biomass.at[i].set(rate)
        factor = jnp.stack([self._q_factor(name, read) for name in self.names])
        expected = biomass * factor + _TINY
        q, extra_sd, sd, nll = self._likelihood(observed, expected, read)
        terms = {f"index.{name}": [nll[i]] for i, name in enumerate(self.names) if parts[i].fit}
        terms["penalty.max_q"] = [
            (jnp.maximum(q[i] - part.max_q, 0) / _Q_PENALTY_SD) ** 2
            for i, part in enumerate(parts)
            if part.max_q is not None and part.fit
        ]
        predicted = q[:, None] * expected  # Eqs 28, 30, 31
        return IndexFit(predicted, sd, q, extra_sd, q * factor[:, -1], weight[:, -1]), terms

    def _biomass(
        self, life: LifeHistory, selectivity: Selectivity, population: Population
    ) -> tuple[jax.Array, jax.Array]:
        """Weights (index, year, stock, sex, age), and biomass (index, year, stock): B.11–B.13."""
        start, middle = selectivity.mass
        recruit = np.broadcast_to(np.eye(start.shape[-1])[0], life.fecundity.shape)
        at_mid_year = middle * jnp.exp(-life.mortality / 2)
        choices = jnp.concatenate([start, at_mid_year, life.fecundity[None], recruit[None]])
        rows, parts = [], self.parts.values()
        for name, part in self.parts.items():
            row = self.patterns[name] + len(start) * (part.timing != "start")
            other = {"spawning-biomass": len(choices) - 2, "next-recruits": len(choices) - 1}
            rows.append(np.full_like(row, other[part.measures]) if part.measures in other else row)
        stocks = np.array([self.of_stock(part.stock) for part in parts])
        weight = choices[np.array(rows)] * stocks[:, None, :, None, None]

        def flags(values: list[bool]) -> Any:
            return np.array(values)[:, None, None, None, None]

        numbers = population.numbers
        left = numbers * (
            1 - flags([p.timing == "mid-year" for p in parts]) * population.harvest / 2
        )
        following = jnp.concatenate([numbers[1:], numbers[-1:]])
        fish = jnp.where(flags([p.measures == "next-recruits" for p in parts]), following, left)
        return weight, (weight * fish).sum(axis=(-2, -1))

    def _q_factor(self, name: str, read: Reader) -> Any:
        """(year,): what multiplies q, for changes over time and of gear."""
        part, factor = self.parts[name], np.ones(len(self._years))
        if part.q_by_year:
            knots = interpolation(self._years.astype(float), [float(y) for y in part.q_by_year])
            factor = knots @ jnp.stack([read(value) for value in part.q_by_year.values()])
        for gear, ratio in part.q_by_gear.items():
            factor = factor * jnp.where(
                np.array(self.gears[name]) == label_key(gear), read(ratio), 1
            )
        return factor

    def _likelihood(
        self, observed: jax.Array, expected: jax.Array, read: Reader
    ) -> tuple[jax.Array, ...]:
        """q, the extra standard deviation, the whole of it by year, and −lnL, by series."""
        parts = self.parts.values()
        seen, sampling = np.isfinite(self.observed), np.nan_to_num(self.sampling_sd) ** 2
        solve_q = np.array([part.q is None for part in parts])
        solve_sd = np.array([part.extra_sd is None for part in parts])
        solve_sd &= ~(np.array([part.fit for part in parts]) & sampling.any(axis=1))
        q = jnp.stack([1.0 if part.q is None else read(part.q) for part in parts])
        extra = jnp.stack([0.0 if p.extra_sd is None else read(p.extra_sd) for p in parts]) ** 2

        def variance(extra: jax.Array) -> jax.Array:
            return jnp.maximum(sampling + extra[:, None], _LEAST_VARIANCE)  # Eqs 29, B.32

        log_ratio = jnp.log(jnp.where(seen, observed, 1.0) / jnp.where(seen, expected, 1.0))
        precision = seen / jnp.where(solve_sd[:, None], 1.0, variance(extra))
        best_log_q = (precision * log_ratio).sum(axis=1) / precision.sum(axis=1)  # Eqs 33, B.31
        log_q = jnp.where(solve_q, best_log_q, jnp.log(q))
        squares = seen * (log_ratio - log_q[:, None]) ** 2  # Eqs 26, B.19
        unexplained = (squares - sampling).sum(axis=1) / seen.sum(axis=1)  # Eqs 32, B.30
        floor = np.array([part.min_sd**2 for part in parts])
        extra = jnp.where(solve_sd, jnp.maximum(unexplained, floor), extra)
        total = variance(extra)
        nll = (seen * jnp.log(total) + squares / total).sum(axis=1) / 2  # Eqs 27, A.18, B.29
        return jnp.exp(log_q), jnp.sqrt(extra), jnp.sqrt(total), nll


def _gear_by_year(data: IndexData, years: Integers) -> list[str]:
    """Each year's gear, or else the last one used. Empty if the table names none."""
    known = sorted(data.gear)
    latest = np.maximum(np.searchsorted(known, years, "right") - 1, 0)
    return [data.gear[known[i]] if known else "" for i in latest]


def zoned_cpue(
    zones: Zones, shallow: int, catch: jax.Array, biomass: jax.Array, read: Reader
) -> jax.Array:
    """The catch rate of two stocks together, from ``catch`` and ``biomass`` (year, stock).

    Eqs B.26 and B.27 rearranged as catch over effort, which holds with no deep catch too.
    """
    share = read(zones.mixed_share)
    alone, mixed = read(zones.q_shallow) * (1 - share), read(zones.q_mixed) * share
    per_biomass = catch / (biomass + 1e-30)
    mixed_effort = per_biomass[:, 1 - shallow] / read(zones.q_deep)  # Eq B.25
    shallow_effort = (per_biomass[:, shallow] - mixed * mixed_effort) / alone  # Eq B.24
    return catch.sum(axis=1) / jnp.maximum(mixed_effort + shallow_effort, 1e-30)

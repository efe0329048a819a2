"""Numbers at age from the unfished state on, with each year's catch a mid-year pulse."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.aspm import jax, jnp
from operating_models.aspm.biology import LifeHistory
from operating_models.aspm.recruitment import Recruits, beverton_holt, ricker

# No more of an age than this is ever taken, whatever the catches need, so that the objective stays
# finite while the penalty steers the minimiser away. A sound fit never reaches it.
MOST_HARVEST = 0.995
_HARVEST_SD = 0.01
_TINY = 1e-30


class Fishery(NamedTuple):
    catch: jax.Array  # (year, fleet, stock)
    selectivity: jax.Array  # (year, fleet, stock, sex, age)
    mass: jax.Array  # (year, fleet, stock, sex, age) selectivity × the weight of a caught fish


class Population(NamedTuple):
    numbers: jax.Array  # (year, stock, sex, age) at the start of the year
    spawning_biomass: jax.Array  # (year, stock)
    exploitable: jax.Array  # (year, fleet, stock, sex) Eq 11
    rate: jax.Array  # (year, fleet, stock, sex) F of Eq 13
    asked: jax.Array  # (year, stock, sex, age) the share of the fish that the catches need
    harvest: jax.Array  # (year, stock, sex, age) the share taken


def project(
    life: LifeHistory,
    recruits: Recruits,
    fishery: Fishery,
    male_share: Array,
    lag: int,
    is_ricker: bool,
) -> Population:
    """``male_share`` is (year, fleet, stock), NaN where both sexes are fished at one rate."""
    _, sexes, ages = life.mortality.shape
    half_survival = jnp.exp(-life.mortality / 2)
    youngest = np.eye(ages)[0]
    by_sex = np.isfinite(male_share[0, ..., None])
    sex_share = np.nan_to_num(np.stack([1 - male_share, male_share], axis=-1))[..., :sexes]

    def one_year(state: tuple, year: tuple) -> tuple[tuple, tuple]:
        older, earlier_spawners = state
        (catch, selectivity, mass), shares, deviation, survival = year
        parents = earlier_spawners[0] if lag else (older * life.fecundity).sum(axis=(1, 2))
        depletion = parents / recruits.ksp + _TINY
        if is_ricker:
            relative = ricker(depletion, recruits.steepness, recruits.shape)
        else:
            relative = beverton_holt(depletion, recruits.steepness)
        born = recruits.unfished * relative * deviation / sexes  # Eqs 3, B.1
        numbers = (older + born[:, None, None] * youngest) * survival[:, None, None]
        spawners = (numbers * life.fecundity).sum(axis=(1, 2))  # Eqs 19, B.5
        exploitable = (mass * (numbers * half_survival)).sum(axis=-1)
        rate = catch[..., None] / (exploitable.sum(axis=-1, keepdims=True) + _TINY)
        if by_sex.any():
            rate = jnp.where(by_sex, catch[..., None] * shares / (exploitable + _TINY), rate)
        asked = (rate[..., None] * selectivity).sum(axis=0)  # Eqs 6, 14
        left = numbers * half_survival**2 * (1 - _taken(asked))  # Eqs 4, B.2
        if lag:
            earlier_spawners = jnp.concatenate([earlier_spawners[1:], spawners[None]])
        return (_aged(left), earlier_spawners), (numbers, spawners, exploitable, rate, asked)

    unfished = recruits.unfished[:, None, None] * recruits.per_recruit * (1 - youngest)
    start = unfished, jnp.tile(recruits.ksp, (lag, 1))
    years = fishery, sex_share, recruits.deviation, recruits.survival
    numbers, spawners, exploitable, rate, asked = jax.lax.scan(one_year, start, years)[1]
    rate = jnp.broadcast_to(rate, exploitable.shape)
    return Population(numbers, spawners, exploitable, rate, asked, _taken(asked))


def _taken(asked: jax.Array) -> jax.Array:
    return jnp.minimum(asked, MOST_HARVEST)


def _aged(survivors: jax.Array) -> jax.Array:
    """A year older, with the oldest staying in the plus group (Eqs 5, B.3)."""
    plus_group = survivors[..., -2:].sum(axis=-1, keepdims=True)
    return jnp.concatenate([jnp.zeros_like(plus_group), survivors[..., :-2], plus_group], axis=-1)


def harvest_penalty(asked: jax.Array, cap: float) -> jax.Array:
    """Zero up to the cap. The logarithm keeps it usable where a stock has collapsed."""
    return ((jnp.log(jnp.maximum(asked / cap, 1.0)) / _HARVEST_SD) ** 2).sum()


def present(population: Population, mortality: jax.Array, timing: str) -> jax.Array:
    """(year, stock, sex, age): the fish there are at a time of year (Eqs 12, B.11–B.13)."""
    if timing == "start":
        return population.numbers
    before_catch = population.numbers * jnp.exp(-mortality / 2)
    return before_catch * (1 - population.harvest / 2) if timing == "mid-year" else before_catch

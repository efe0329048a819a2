"""The stock-recruitment curves and the residuals about them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.aspm import jax, jnp
from operating_models.aspm.biology import LifeHistory
from operating_models.aspm.parameters import Reader
from operating_models.modelfile.schema import ModelFile
from operating_models.observations.sources import Span


class Recruits(NamedTuple):
    ksp: jax.Array  # (stock,)
    unfished: jax.Array  # (stock,) R0, all sexes
    steepness: jax.Array  # (stock,)
    shape: jax.Array  # (stock,) γ of the Ricker curve
    sigma: jax.Array  # (stock,)
    per_recruit: jax.Array  # (stock, sex, age) unfished numbers for one recruit
    residual: jax.Array  # (year, stock) ζ; zero where it is not estimated
    deviation: jax.Array  # (year, stock) multiplies the curve
    survival: jax.Array  # (year, stock) the share that extra mortality leaves at the year's start


class Recruitment:
    """``peel`` years were cut from the data, and so come off the residuals too."""

    def __init__(self, file: ModelFile, span: Span, peel: int) -> None:
        self._stocks, self._span = list(file.stocks.values()), span
        self._parts = [stock.recruitment for stock in self._stocks]
        self.ricker = self._parts[0].curve == "ricker"
        self.estimated = np.zeros((len(span.years), len(self._parts)), dtype=bool)  # (year, stock)
        self._taper = np.zeros(self.estimated.shape)  # how far σ has gone to its final value
        self.names: list[str] = []
        for s, (name, stock) in enumerate(file.stocks.items()):
            part = stock.recruitment
            for year in stock.extra_mortality:
                if year < span.first or (year > span.last and not span.cut):
                    cause = f"is outside the years of the catches, {span.first} to {span.last}"
                    raise stock.error(f"extra_mortality.{year}", cause)
            if part.residual_years is None:
                continue
            first, last = map(span.calendar, part.residual_years)
            last -= peel * (part.residual_years[1] > 0)
            if not span.first <= first <= last <= span.last:
                cause = (
                    f"{first} to {last} must lie within the catches, {span.first} to {span.last}"
                )
                raise part.error("residual_years", cause)
            self.estimated[:, s] = (span.years >= first) & (span.years <= last)
            if part.taper is not None:
                self._taper[:, s] = np.clip(1 + (span.years - last) / part.taper.years, 0, 1)
            prefix = f"stocks.{name}." if len(file.stocks) > 1 else ""
            self.names += [f"{prefix}recruitment.residual.{y}" for y in range(first, last + 1)]

    def evaluate(self, residuals: jax.Array, life: LifeHistory, read: Reader) -> Recruits:
        def of_stocks(key: str) -> jax.Array:
            values = [getattr(part, key) for part in self._parts]
            return jnp.stack([1.0 if value is None else read(value) for value in values])

        ksp, sigma = of_stocks("ksp"), of_stocks("sigma")
        per_recruit = unfished_per_recruit(life.mortality)
        unfished = ksp / (per_recruit * life.fecundity).sum(axis=(1, 2))  # Eqs 25, B.6
        stock, year = np.nonzero(self.estimated.T)
        residual = jnp.zeros(self.estimated.shape).at[year, stock].set(residuals)
        correction = self.estimated * self._parts[0].bias_correction * self._sigma(sigma) ** 2 / 2
        survival = jnp.ones(self.estimated.shape)
        for s, part in enumerate(self._stocks):
            for when, dying in part.extra_mortality.items():
                if when <= self._span.last:
                    survival = survival.at[when - self._span.first, s].set(1 - read(dying))
        steepness, shape = of_stocks("steepness"), of_stocks("shape")
        deviation = jnp.exp(residual - correction)
        return Recruits(
            ksp, unfished, steepness, shape, sigma, per_recruit, residual, deviation, survival
        )

    def _sigma(self, sigma: jax.Array) -> jax.Array:
        """(year, stock)"""
        final = np.array([part.taper.sigma if part.taper else 0.0 for part in self._parts])
        return sigma + self._taper * (final - sigma)

    def nll(self, recruits: Recruits) -> dict[str, list[jax.Array]]:
        """Eqs 37, A.23 and B.43, with ln σ for each residual as the 2021 results have it."""
        if not self.names:
            return {}
        sigma = jnp.where(self.estimated, self._sigma(recruits.sigma), 1.0)
        sums = [
            (recruits.residual[:, s].sum() / part.sum_sd) ** 2
            for s, part in enumerate(self._parts)
            if part.sum_sd is not None
        ]
        normal = jnp.log(sigma) + (recruits.residual / sigma) ** 2 / 2
        return {"recruitment": [normal.sum()], "penalty.residual_sum": sums}


def unfished_per_recruit(mortality: jax.Array) -> jax.Array:
    """(stock, sex, age). Recruits are shared equally among the sexes."""
    _, sexes, ages = mortality.shape
    survivors = jnp.exp(-mortality @ np.triu(np.ones((ages, ages)), 1))
    plus_group: Array = np.eye(ages)[-1]
    return survivors / (1 - plus_group * jnp.exp(-mortality)) / sexes


def beverton_holt(depletion: Any, steepness: Any) -> Any:
    """R/R0: Eqs 20–24, A.11–A.15 and B.4a."""
    return 4 * steepness * depletion / (1 - steepness + (5 * steepness - 1) * depletion)


def ricker(depletion: Any, steepness: Any, shape: Any) -> jax.Array:
    """R/R0: Eq B.4b."""
    slope = jnp.log(5 * steepness) / (1 - 5.0**-shape)
    return depletion * jnp.exp(slope * (1 - depletion**shape))

"""The future that a batch of an operating model's replicates meets, whatever the procedure."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.projection.population import Population, draws_of, padded
from mse.projection.streams import Streams
from mse.projection.workspace import Workspace
from mse.support.compiling import kernel
from mse.support.errors import InputError


@kernel
def _pick(values: Array, uniform: Array, out: Array) -> None:
    for r in range(len(out)):
        out[r] = values[np.uint32(uniform[r] * len(values))]  # below len(values), as uniform < 1


class Scenario:
    """Recruitment, observation and implementation errors, and trials. Years count from 0."""

    def __init__(self, om: OperatingModel, replicates: range, streams: Streams) -> None:
        self.om, self.replicates, self.years = om, replicates, streams.years
        self.future = om.future(self.years)
        r, future = om.recruitment, self.future
        new = (
            r.breakpoint,
            r.depensation,
            r.correlation,
            r.residuals,
            r.multiplier,
            r.fixed,
            r.clip,
        )
        if (
            {*om.parts} - {"samples", "age_history", "lengths"}
            or any(each is not None for each in (*new, om.fbar_cap))
            or r.keep_first
            or r.curve not in ("beverton-holt", "ricker")
            or (future.mortality != 1).any()
            or (future.growth != 1).any()
            or future.selectivity_shift.any()
        ):
            raise InputError(f"operating model '{om.name}': its optional parts cannot be run yet.")
        self.draws = draws_of(om, replicates)
        self._streams = streams
        self._deviation = self._recruitment_deviations()
        self._unfished: Array | None = None

    def per_replicate(self, values: Array) -> Array:
        """A (draw,) array as something that broadcasts against (replicate,)."""
        return values[0] if self.om.draws == 1 else values[self.draws]

    def normal(self, stream: str) -> Array:
        """(year + 1, replicate)"""
        return self._streams.draw(stream, "standard_normal", self.replicates)

    def resample(self, stream: str, year: int, values: Sequence[float] | Array) -> Array:
        pool = np.array(values, dtype=float)
        if pool.ndim != 1 or not len(pool):
            raise ValueError(f"resampling needs a list of one or more values, not {values!r}")
        picked = np.empty(len(self.replicates))
        _pick(pool, self._streams.draw(stream, "random", self.replicates)[year], picked)
        return picked

    def _recruitment_deviations(self) -> Array:
        """exp(ζ), with ζ(y) = ρ·ζ(y − 1) + √(1 − ρ²)·σ·ε(y): (year + 1, stock, replicate)."""
        recruitment, size = self.om.recruitment, len(self.replicates)
        deviation = np.zeros((self.years + 1, len(self.om.stocks), padded(size)))
        for s in range(len(self.om.stocks)):
            sigma = self.per_replicate(recruitment.sigma[:, s])
            rho = self.per_replicate(recruitment.autocorrelation[:, s])
            last = self.per_replicate(recruitment.last_residual[:, s])
            noise, residual = self.normal(f"recruitment/{s}"), deviation[:, s, :size]
            np.multiply(noise, sigma * np.sqrt(1 - rho**2), out=residual)
            residual[0] = np.where(np.isnan(last), sigma * noise[0], rho * last + residual[0])
            for y in range(self.years):
                residual[y + 1] += rho * residual[y]
            residual -= recruitment.bias_correction * sigma**2 / 2
        np.exp(deviation, out=deviation)
        deviation *= self.future.recruitment[:, :, None]
        return deviation

    def population(self, workspace: Workspace | None = None) -> Population:
        """The batch at the start of the projection."""
        survival = self.future.survival
        return Population(self.om, self.replicates, self._deviation, survival, workspace)

    def unfished_biomass(self, workspace: Workspace) -> Array:
        """Spawning biomass had all fishing stopped: (year + 1, stock, replicate)."""
        if self._unfished is None:
            population = self.population(workspace)
            nothing = np.zeros((len(self.om.fleets), population.width))
            for _ in range(self.years):
                population.advance(nothing)
            self._unfished = population.spawning_biomass.copy()
        return self._unfished

    def expected_index(self, i: int, year: int, biomass: Array) -> Array:
        """q·B (Eqs 28, 30, 31), with any trials on catchability."""
        index, exponent = self.om.indices[i], self.future.exponent[i]
        if exponent != 1:
            pivot = self.per_replicate((index.weight * self.om.numbers).sum(axis=(1, 2, 3)))
            biomass = pivot * (biomass / np.where(pivot > 0, pivot, 1)) ** exponent
        return biomass * (
            self.per_replicate(index.catchability) * self.future.catchability[year, i]
        )

    def observed_index(self, i: int, year: int, biomass: Array) -> Array:
        """The expected index with lognormal error (Eqs 26, 29); NaN in a year with no survey."""
        if not self.future.surveyed[year, i]:
            return np.full(len(self.replicates), np.nan)
        index = self.om.indices[i]
        sd = self.per_replicate(index.extra_sd)
        past = index.sampling_sd[~np.isnan(index.sampling_sd)]
        if len(past):
            sd = np.sqrt(self.resample(f"sampling/{index.name}", year, past**2) + sd**2)
        error = np.exp(sd * self.normal(f"index/{index.name}")[year])
        return self.expected_index(i, year, biomass) * error

    def implement(self, year: int, limits: Array) -> None:
        """Turn ``limits`` (fleet, replicate) into what the fleets try to take, in place."""
        for f in self._erring_fleets:
            sd, noise = self.future.catch_sd[f], self.normal(f"implementation/{self.om.fleets[f]}")
            limits[f] *= self.future.catch_bias[f] * np.exp(sd * noise[year] - sd**2 / 2)

    @cached_property
    def _erring_fleets(self) -> list[int]:
        return np.flatnonzero((self.future.catch_sd > 0) | (self.future.catch_bias != 1)).tolist()

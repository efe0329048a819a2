"""The future that a batch of an operating model's replicates meets, whatever the procedure."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.projection.parameters import Parameters
from mse.projection.population import Chance, Population, draws_of, padded
from mse.projection.streams import Distribution, Streams
from mse.projection.workspace import Workspace
from mse.support.compiling import kernel
from mse.support.lanes import LANES


@kernel
def _pick(values: Array, uniform: Array, out: Array) -> None:
    for r in range(len(out)):
        out[r] = values[np.uint32(uniform[r] * len(values))]  # below len(values), as uniform < 1


def _cholesky(correlation: Array) -> Array:
    """The lower factor, of a matrix that may be singular as when two stocks move as one."""
    return np.asarray(np.linalg.cholesky(correlation + 1e-12 * np.eye(len(correlation))), float)


class Scenario:
    """Recruitment, survival, resampled years and implementation error. Years count from 0.

    The batch holds its replicates ``copies`` times over, so that as many ways of fishing can meet
    the same futures in one call of the kernel.
    """

    def __init__(
        self, om: OperatingModel, replicates: range, streams: Streams, copies: int = 1
    ) -> None:
        self.om, self.replicates, self.years = om, replicates, streams.years
        self.future = om.future(self.years)
        self.draws = np.tile(draws_of(om, replicates), copies)
        self._streams, self._copies = streams, copies
        self._unfished: Array | None = None

    def per_replicate(self, values: Array) -> Array:
        """A (draw,) array as something that broadcasts against (replicate,)."""
        return values[0] if self.om.draws == 1 else values[self.draws]

    def normal(self, stream: str) -> Array:
        """(year + 1, replicate)"""
        return self._drawn(stream, "standard_normal")

    def resample(self, stream: str, year: int, values: Sequence[float] | Array) -> Array:
        pool = np.array(values, dtype=float)
        if pool.ndim != 1 or not len(pool):
            raise ValueError(f"resampling needs a list of one or more values, not {values!r}")
        picked = np.empty(len(self.draws))
        _pick(pool, self._uniform(stream)[year], picked)
        return picked

    def _padded(self, values: Array) -> Array:
        out = np.zeros((*values.shape[:-1], padded(len(self.draws))))
        out[..., : len(self.draws)] = values
        return out

    def _uniform(self, stream: str) -> Array:
        return self._drawn(stream, "random")

    def _drawn(self, stream: str, distribution: Distribution) -> Array:
        drawn = self._streams.draw(stream, distribution, self.replicates)
        return drawn if self._copies == 1 else np.tile(drawn, self._copies)

    def _innovations(self, s: int) -> tuple[Array, Array]:
        """A stock's residuals before autocorrelation, (year + 1, replicate), and ln E exp(them)."""
        r, own = self.om.recruitment, self.per_replicate
        noise = self.normal(f"recruitment/{s}")
        if r.residuals is not None:
            pool = r.residuals[..., s]
            width = own(0 * r.sigma[:, s] if r.smoothing is None else r.smoothing[:, s])
            chosen = (self._uniform("recruitment/residual") * pool.shape[1]).astype(np.intp)
            excess = own(np.log(np.exp(pool).mean(axis=1))) + width**2 / 2
            return pool[self.draws, chosen] + width * noise, excess
        if r.correlation is not None:
            weights = enumerate(_cholesky(r.correlation)[s, : s + 1])
            noise = np.sum([w * self.normal(f"recruitment/{t}") for t, w in weights], axis=0)
        sigma = own(r.sigma[:, s])
        return sigma * noise, sigma**2 / 2

    def _recruitment_deviations(self) -> Array:
        """exp(ζ), with ζ(y) = ρ·ζ(y − 1) + √(1 − ρ²)·σ·ε(y): (year + 1, stock, replicate)."""
        r, size = self.om.recruitment, len(self.draws)
        deviation = np.zeros((self.years + 1, len(self.om.stocks), padded(size)))
        for s in range(len(self.om.stocks)):
            rho = self.per_replicate(r.autocorrelation[:, s])
            last = self.per_replicate(r.last_residual[:, s])
            (noise, excess), residual = self._innovations(s), deviation[:, s, :size]
            np.multiply(noise, np.sqrt(1 - rho**2), out=residual)
            carried = last if r.keep_first else rho * last + residual[0]
            residual[0] = np.where(np.isnan(last), noise[0], carried)
            for y in range(self.years if np.any(rho) else 0):
                residual[y + 1] += rho * residual[y]
            if r.clip is not None:
                furthest = r.clip * self.per_replicate(r.sigma[:, s])
                np.clip(residual, -furthest, furthest, out=residual)
            residual -= r.bias_correction * excess
        np.exp(deviation, out=deviation)
        if r.multiplier is not None:
            rows = np.minimum(np.arange(self.years + 1), len(r.multiplier) - 1)
            deviation *= r.multiplier[rows, :, None]
        if r.keep_first:
            deviation[0] = 1
        deviation *= self.future.recruitment[:, :, None]
        return deviation

    def _survival_noise(self) -> Array | None:
        """As `Chance.survival`. A year class meets the same noise in all its sexes and areas."""
        om, width = self.om, padded(len(self.draws))
        if om.survival_sd is None:
            return None
        noise = np.ones((self.years, width // LANES, len(om.stocks), 1, 1, len(om.ages) - 1, LANES))
        for s, age in np.argwhere(om.survival_sd[..., 1:].any(axis=0)):
            sd = self.per_replicate(om.survival_sd[:, s, age + 1])
            logs = self._padded(sd * self.normal(f"survival/{s}/{om.ages[age + 1]}")[:-1])
            noise[:, :, s, 0, 0, age] = np.exp(logs).reshape(self.years, -1, LANES)
        return noise

    @cached_property
    def _chance(self) -> Chance:
        return Chance(self._recruitment_deviations(), self._survival_noise())

    @cached_property
    def _parameters(self) -> Parameters:
        om = self.om
        pools = {"biology": om.varying_biology, "selectivity": om.varying_selectivity}
        uniforms = [
            self._padded(self._uniform(name)) if part and part.pool > 1 else None
            for name, part in pools.items()
        ]
        draws = np.resize(self.draws, padded(len(self.draws)))
        return Parameters(om, self.future, draws, uniforms)

    @property
    def biology_changes(self) -> bool:
        """Whether any year's biology or selectivity is other than the model's own."""
        return self._parameters.changes

    def population(self, workspace: Workspace | None = None) -> Population:
        """The batch at the start of the projection."""
        return Population(self._parameters, len(self.draws), self._chance, workspace)

    def unfished_biomass(self, workspace: Workspace) -> Array:
        """Spawning biomass had all fishing stopped: (year + 1, stock, replicate)."""
        if self._unfished is None:
            population = self.population(workspace)
            nothing = np.zeros((len(self.om.fleets), population.width))
            for _ in range(self.years):
                population.advance(nothing)
            self._unfished = population.spawning_biomass.copy()
        return self._unfished

    def implement(self, year: int, limits: Array) -> None:
        """Turn ``limits`` (fleet, replicate) into what the fleets try to take, in place."""
        for f in self._erring_fleets:
            sd, noise = self.future.catch_sd[f], self.normal(f"implementation/{self.om.fleets[f]}")
            limits[f] *= self.future.catch_bias[f] * np.exp(sd * noise[year] - sd**2 / 2)

    @cached_property
    def _erring_fleets(self) -> list[int]:
        return np.flatnonzero((self.future.catch_sd > 0) | (self.future.catch_bias != 1)).tolist()

"""Parameter uncertainty: posterior draws, on an operating model's ``draw`` axis."""

import math
from dataclasses import dataclass, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError, require_whole
from mse.support.progress import Progress
from operating_models.aspm.assessment import Model, Prediction
from operating_models.aspm.dynamics import harvest_penalty
from operating_models.diagnostics import nuts, refits
from operating_models.diagnostics.reparameterisation import warp_for
from operating_models.fitting.export import operating_model
from operating_models.fitting.fit import Fit
from operating_models.observations.sources import Flags

MOST_R_HAT = 1.05
LEAST_ESS = 100
_LEAST_DRAWS, _MOST_DRAWS = 40, 100_000
_OFTEN = 0.1
_EASED = 0.995  # the share of the harvest penalty that is applied by dropping draws
_CLEAR = 0.8  # of the cap


@dataclass(frozen=True, eq=False)
class Posterior:
    """``om``, named NAME-draws, carries the draws. ``draws`` has their parameters, a row each.

    ``parameters`` has a row for each parameter: its ``mode``, ``median``, ``p5``, ``p95``,
    ``r_hat`` and effective sample size ``ess``. ``converged`` is whether every R-hat is at most
    1.05 and every effective sample size at least 100. The ``om``'s notes repeat the ``warnings``.
    """

    om: OperatingModel
    draws: pd.DataFrame
    parameters: pd.DataFrame
    divergences: int
    converged: bool
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        return self.om.provenance["posterior"] | {
            "stocks": self.om.summary()["stocks"],
            "parameters": refits.records(self.parameters),
        }


def posterior(
    fit: Fit,
    draws: int = 1000,
    *,
    chains: int = 4,
    warmup: int = 400,
    seed: int = 1,
    progress: Progress = refits.quietly,
) -> Posterior:
    """Sample by NUTS. ``draws`` is the total over the chains; ``warmup`` is for each.

    A parameter without a prior is uniform within its bounds, on the scale on which it is fitted.
    """
    refits.require_fit(fit)
    model = fit.model
    check(model, draws, chains)
    require_whole("warmup", warmup, 20)
    require_whole("the seed", seed, 0)

    eased = _eased(fit)

    def wall(prediction: Prediction) -> jax.Array:
        asked = prediction.population.asked * eased
        return _EASED * harvest_penalty(asked, model.settings.harvest_cap)

    def energy(x: jax.Array) -> jax.Array:
        prediction = model.predict(x, fit.inputs)
        return prediction.nll["total"] - wall(prediction) - model.parameters.log_jacobian(x)

    def rest(x: Array) -> float:
        return float(wall(model.evaluate(x, fit.inputs))) if eased.any() else 0.0

    lengths = nuts.Lengths(chains, warmup, math.ceil(draws / chains))
    found = nuts.sample(energy, warp_for(fit), lengths, seed, progress, rest)
    # The chains take turns, so that a run of few replicates draws on them all.
    x = found.x.swapaxes(0, 1).reshape(-1, len(fit.x))[:draws]
    order = pd.MultiIndex.from_arrays(np.divmod(range(draws), chains), names=["iteration", "chain"])
    values = pd.DataFrame(model.parameters.natural(x), order, fit.parameters.index)
    table = _table(fit, values, found.x)
    unmixed = _unmixed(table)
    warnings = (*unmixed, *_rough(found))
    divergences = int(found.diverged.sum())
    record = {
        **{"draws": int(draws), "chains": int(chains), "warmup": int(warmup), "seed": int(seed)},
        "converged": not unmixed,
        "max_r_hat": _worst(table["r_hat"].to_numpy().max()),
        "min_ess": _worst(table["ess"].to_numpy().min()),
        "divergences": divergences,
        "warnings": warnings,
    }
    notes = warnings if fit.converged else (fit.warnings[0], *warnings)
    om = operating_model(model, x, fit.inputs, notes, fit.provenance | {"posterior": record})
    om = replace(om, name=f"{om.name}-draws")  # so that one run can hold it and the best fit
    return Posterior(om, values, table, divergences, not unmixed, warnings)


def _eased(fit: Fit) -> Flags:
    """(year, stock, sex, age): where the sampler meets the harvest cap as a slope, not a wall.

    Once recruitment residuals move the wall it has no one place for `Warp` to take out, and a
    trajectory that strikes it diverges. A wall that the best fit leans on is left as it is, since
    most draws would fall beyond it and be dropped.
    """
    moved = np.logical_or.accumulate(fit.model.recruitment.estimated)[..., None, None]
    return moved & (fit.prediction.population.asked < _CLEAR * fit.model.settings.harvest_cap)


def check(model: Model, draws: int, chains: int = 4) -> None:
    require_whole("the number of chains", chains, 2)
    require_whole("the number of draws", draws, max(_LEAST_DRAWS, 4 * chains))
    if draws > _MOST_DRAWS:
        raise InputError(f"{draws:,} draws are more than the limit of {_MOST_DRAWS:,}.")
    if not model.parameters.names:
        raise InputError(f"{model.name}: estimates no parameters, so there is nothing to draw.")


def _worst(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None


def _table(fit: Fit, values: pd.DataFrame, chains: Array) -> pd.DataFrame:
    r_hat, ess = nuts.mixing(chains)
    columns = {
        "mode": fit.parameters["estimate"],
        "median": values.median(),
        "p5": values.quantile(0.05),
        "p95": values.quantile(0.95),
    }
    return pd.DataFrame(columns).assign(r_hat=r_hat, ess=ess)


def _unmixed(table: pd.DataFrame) -> list[str]:
    r_hat, ess = table["r_hat"].fillna(np.inf), table["ess"].fillna(0)  # a chain that never moved
    found = []
    if r_hat.max() > MOST_R_HAT:
        found.append(
            f"The posterior's chains disagree: R-hat is {r_hat.max():.2f} for {r_hat.idxmax()}, "
            f"above {MOST_R_HAT}. Take more draws, or give that parameter bounds or a prior."
        )
    if ess.min() < LEAST_ESS:
        found.append(
            f"The posterior's draws are too alike: the effective sample size is {ess.min():.0f} "
            f"for {ess.idxmin()}, below {LEAST_ESS}. Take more draws."
        )
    return found


def _rough(chains: nuts.Chains) -> list[str]:
    found = []
    if chains.diverged.any():
        found.append(
            f"{chains.diverged.sum():,} of the sampler's {chains.diverged.size:,} trajectories "
            "diverged, so the draws may miss part of the posterior."
        )
    if (cut := (chains.steps >= 2**nuts.MOST_DEPTH - 1).mean()) > _OFTEN:
        found.append(
            f"{cut:.0%} of the sampler's trajectories were cut short: the posterior is far from "
            "normal. Fix the parameters that the data do not determine, or give them priors."
        )
    return found

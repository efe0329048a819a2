"""NumPyro's No-U-Turn Sampler on any density, and how well its chains mixed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import jax
import lazy_loader
import numpy as np
from scipy import stats

from mse.om.arrays import Array
from mse.support.progress import Progress
from operating_models.aspm.compiling import compile_for
from operating_models.diagnostics.reparameterisation import Warp
from operating_models.fitting.bounds import Bounds
from operating_models.fitting.descent import Objective
from operating_models.fitting.minimise import minimise
from operating_models.observations.sources import Flags, Integers

numpyro = lazy_loader.load("numpyro")  # slow to import, and most fits draw nothing

MOST_DEPTH = 8  # a trajectory has fewer than 2^8 steps
_ACCEPTANCE = 0.95
_WIDEST = 30  # the most that a first guess at a standard deviation can be, in `Warp.scale`


class Chains(NamedTuple):
    """The iterations after warm-up."""

    x: Array  # (chain, iteration, parameter)
    diverged: Flags  # (chain, iteration)
    steps: Integers  # (chain, iteration)


class Lengths(NamedTuple):
    chains: int
    warmup: int
    kept: int  # in each chain


def sample(
    energy: Callable[[jax.Array], jax.Array],
    warp: Warp,
    lengths: Lengths,
    seed: int,
    progress: Progress,
) -> Chains:
    """Draws from the density exp(−energy), in variables whitened by the Hessian at its peak."""

    def potential(y: jax.Array) -> jax.Array:
        x, log_jacobian = warp(y)
        return energy(x) - log_jacobian

    compiled = compile_for(jax.value_and_grad(potential), warp.mode)

    def objective(y: Array) -> tuple[float, Array]:
        value, gradient = compiled(y)
        return float(value), np.array(gradient)

    centre, root = _whitening(objective, warp.origin(), warp.scale)
    kernel = numpyro.infer.NUTS(
        potential_fn=lambda z: potential(centre + root @ z),
        step_size=0.3,
        target_accept_prob=_ACCEPTANCE,
        max_tree_depth=MOST_DEPTH,
    )
    rng, states = np.random.default_rng(seed), []
    for key in rng.integers(2**31, size=lengths.chains):
        start = _start(objective, centre, root, rng)
        states.append(kernel.init(jax.random.PRNGKey(key), lengths.warmup, start))
    z, diverged, steps = _run(kernel, states, lengths, progress)
    return Chains(np.asarray(jax.jit(warp.__call__)(centre + z @ root.T)[0]), diverged, steps)


def _whitening(objective: Objective, start: Array, scale: Array) -> tuple[Array, Array]:
    """The peak, which the Jacobian moves off any bound, and a root of the covariance there."""
    peak = minimise(objective, start, Bounds(start - np.inf, start + np.inf, scale))
    values, vectors = np.linalg.eigh(peak.hessian * np.outer(scale, scale))
    sd = np.maximum(abs(values), _WIDEST**-2.0) ** -0.5
    return peak.x, scale[:, None] * (vectors * sd) @ vectors.T


def _start(objective: Objective, centre: Array, root: Array, rng: np.random.Generator) -> Any:
    """A point as far out as a draw, so that R-hat means something, but not beyond a wall."""
    z, least = rng.standard_normal(len(centre)), objective(centre)[0]
    value, gradient = objective(centre + root @ z)
    while z.any() and not value < least + 2 * len(z) + 10:
        z = z / 2
        value, gradient = objective(centre + root @ z)
    return numpyro.infer.util.ParamInfo(z, np.float64(value), root.T @ gradient)


def _run(kernel: Any, states: list[Any], lengths: Lengths, progress: Progress) -> list[Any]:
    """Step from Python, which keeps one compilation, a thread a chain, and Ctrl-C."""
    states = jax.tree.map(np.asarray, states)
    step = compile_for(lambda state: kernel.sample(state, (), {}), states[0])
    kept, total = [], lengths.warmup + lengths.kept
    with ThreadPoolExecutor(lengths.chains) as pool:
        for iteration in range(total):
            states = list(pool.map(lambda state: jax.block_until_ready(step(state)), states))
            if iteration >= lengths.warmup:
                kept.append([(s.z, s.diverging, s.num_steps) for s in states])
            progress(iteration + 1, total)
    return [np.array([[row[k] for row in each] for each in kept]).swapaxes(0, 1) for k in range(3)]


def mixing(x: Array) -> tuple[Array, Array]:
    """Split R-hat and effective sample size of (chain, iteration, quantity), from normal scores.

    Ranks make both meaningful for heavy tails. R-hat is the larger of that for location and that
    for spread (Vehtari et al. 2021).
    """

    def scores(values: Array) -> Array:
        ranks = stats.rankdata(values.reshape(-1, values.shape[-1]), axis=0)
        return stats.norm.ppf((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(values.shape)

    bulk, folded = scores(x), scores(abs(x - np.median(x, axis=(0, 1))))
    with np.errstate(all="ignore"):
        r_hat = np.maximum(*map(numpyro.diagnostics.split_gelman_rubin, (bulk, folded)))
        size = numpyro.diagnostics.effective_sample_size(bulk)
    # Chains that alternate about the mean give estimates that are huge, or even negative.
    most = x[..., 0].size * np.log10(x[..., 0].size)
    return r_hat, np.where(size < 0, most, np.minimum(size, most))

"""NumPyro's No-U-Turn Sampler on any density, and how well its chains mixed."""

import itertools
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
    """The iterations that were kept. ``diverged`` covers those dropped since the last, too."""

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
    rest: Callable[[Array], float] = lambda x: 0.0,
) -> Chains:
    """Draws from exp(−energy − rest), in variables whitened by the Hessian at its peak.

    The trajectories follow ``energy`` alone, and a draw is kept with probability exp(−rest), which
    must not exceed 1. So a wall too steep to integrate through can be put in ``rest``, exactly.
    """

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
    unwarped = jax.jit(lambda z: warp(centre + root @ z)[0])

    def kept(z: Array) -> Array | None:
        x = np.asarray(unwarped(z))
        return x if rng.exponential() >= rest(x) else None

    return _run(kernel, states, lengths, progress, kept)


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


def _run(
    kernel: Any,
    states: list[Any],
    lengths: Lengths,
    progress: Progress,
    kept: Callable[[Array], Array | None],
) -> Chains:
    """Step from Python, which keeps one compilation, a thread a chain, and Ctrl-C."""
    states = jax.tree.map(np.asarray, states)
    step = compile_for(lambda state: kernel.sample(state, (), {}), states[0])
    rows: list[list[Any]] = [[] for _ in states]
    diverged, total = [False] * len(states), lengths.warmup + lengths.kept
    with ThreadPoolExecutor(lengths.chains) as pool:
        for iteration in itertools.count(1):
            states = list(pool.map(lambda state: jax.block_until_ready(step(state)), states))
            for c, state in enumerate(states if iteration > lengths.warmup else ()):
                diverged[c] |= bool(state.diverging)
                if len(rows[c]) < lengths.kept and (x := kept(state.z)) is not None:
                    rows[c].append((x, diverged[c], state.num_steps))
                    diverged[c] = False
            done = min(iteration, lengths.warmup) + min(map(len, rows))
            progress(done, total)
            if done == total:
                break
    return Chains(*(np.array([[row[k] for row in own] for own in rows]) for k in range(3)))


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

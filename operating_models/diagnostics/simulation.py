"""The self-test: data are simulated from a fit and fitted again. Does the truth come back?"""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mse.om.arrays import Array
from mse.support.errors import require_whole
from mse.support.progress import Progress
from operating_models.aspm.assessment import Inputs
from operating_models.diagnostics import refits
from operating_models.fitting.fit import Fit

_NO_ERROR = 1e-3
_LARGE_BIAS = 0.1
_CLEAR_BIAS = 3  # standard errors of the mean


@dataclass(frozen=True, eq=False)
class SelfTest:
    """``estimates`` has a row for each refit that converged, of the ``runs`` tried.

    ``recovery`` has a row for each stock's ``ksp``, ``bsp`` and ``depletion`` and for each
    parameter: the ``truth``, the refits' ``median``, ``p5`` and ``p95``, and their ``coverage``,
    the share of their 95% intervals that hold the truth.
    """

    runs: int
    recovery: pd.DataFrame
    estimates: pd.DataFrame
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "converged": len(self.estimates),
            "recovery": refits.records(self.recovery),
            "warnings": list(self.warnings),
        }


def self_test(
    fit: Fit, runs: int = 20, *, seed: int = 1, progress: Progress = refits.quietly
) -> SelfTest:
    """Take the fit as the truth, and refit ``runs`` sets of observations drawn with its errors.

    Each refit starts from the model file's starting values, and so knows nothing of the truth.
    """
    refits.require_fit(fit)
    require_whole("the number of self-tests", runs, 1)
    require_whole("the seed", seed, 0)
    rng, truth = np.random.default_rng(seed), _figures(fit)
    rows, covered = {}, []
    exact: Counter[str] = Counter()
    for run in range(1, runs + 1):
        found = refits.attempt(fit.model, None, simulate(fit, rng))
        if found and found.converged:
            rows[run] = _figures(found)
            reach = 1.959964 * np.sqrt(np.diag(found.covariance))
            covered.append(np.where(np.isnan(reach), np.nan, abs(found.x - fit.x) <= reach))
        elif found:
            exact.update(_matched_exactly(found))
        progress(run, runs)
    estimates = pd.DataFrame(rows.values(), pd.Index(rows, name="run"), list(truth), dtype=float)
    columns = {
        "truth": pd.Series(truth),
        "median": estimates.median(),
        "p5": estimates.quantile(0.05),
        "p95": estimates.quantile(0.95),
        "coverage": pd.DataFrame(covered, columns=fit.parameters.index, dtype=float).mean(),
    }
    recovery = pd.DataFrame(columns, pd.Index(truth, name="quantity"))
    return SelfTest(runs, recovery, estimates, _warnings(fit, estimates, runs, exact))


def _matched_exactly(fit: Fit) -> list[str]:
    """Indices whose estimated error has gone to zero, where the likelihood has no maximum."""
    indices, fitted = fit.model.indices, fit.prediction.indices
    if fitted is None:
        return []
    least = np.where(np.isfinite(indices.observed), fitted.sd, np.inf).min(axis=1)
    return [
        n
        for n, sd in zip(indices.names, least, strict=True)
        if sd < _NO_ERROR and indices.parts[n].fit
    ]


def _figures(fit: Fit) -> dict[str, float]:
    return refits.status(fit) | fit.parameters["estimate"].to_dict()


def simulate(fit: Fit, rng: np.random.Generator | None) -> Inputs:
    """Observations where the real ones are, with the fitted errors; with no ``rng``, exact."""
    model, prediction = fit.model, fit.prediction

    def errors(sd: Array, like: Array) -> Array:
        return np.zeros(like.shape) if rng is None else sd * rng.standard_normal(like.shape)

    indices: Any = prediction.indices
    observed = np.asarray(fit.inputs.indices)
    if indices is not None:
        noisy = indices.predicted * np.exp(errors(indices.sd, observed))
        observed = np.where(np.isfinite(observed), noisy, np.nan)
    lengths = {}
    for name, series in model.lengths.items():
        predicted, sigma, _ = map(np.asarray, prediction.lengths[name])
        invert = square_root if series.part.likelihood == "square-root" else adjusted_lognormal
        shares = invert(predicted, errors(sigma, predicted)) * series.data.present
        total = shares.sum(axis=1, keepdims=True)
        lengths[name] = np.divide(shares, total, out=predicted.copy(), where=total > 0)
    keys = {name: _aged(expected, rng) for name, expected in prediction.keys.items()}
    return fit.inputs._replace(indices=observed, lengths=lengths, keys=keys)


def square_root(predicted: Array, residual: Array) -> Array:
    """The proportions o for which √o − √p is the residual (Eq 35), or zero if none is so low."""
    return np.maximum(np.sqrt(predicted) + residual, 0) ** 2


def adjusted_lognormal(predicted: Array, residual: Array) -> Array:
    """Likewise for √o·ln(o/p) (Eq A.21). With t = ½·ln(o/p), t·exp(t) = residual/(2√p)."""
    product = residual / (2 * np.sqrt(predicted))
    return np.where(
        product > -np.exp(-1), predicted * np.exp(2 * special.lambertw(product).real), 0
    )


def _aged(expected: Array, rng: np.random.Generator | None) -> Array:
    """Multinomial ages for as many fish in each row as were really read (Eq B.41)."""
    if rng is None:
        return expected
    total = expected.sum(axis=1, keepdims=True)
    fish = np.maximum(total.round(), 1).astype(int)
    shares = np.divide(expected, total, out=np.zeros_like(expected), where=total > 0)
    return rng.multinomial(fish[:, 0], shares) * total / fish


def _warnings(fit: Fit, estimates: pd.DataFrame, runs: int, exact: Counter[str]) -> tuple[str, ...]:
    found = []
    if failed := runs - len(estimates):
        found.append(f"{failed} of {runs} self-test refits did not converge, and are left out.")
    for name, count in exact.items():
        found.append(
            f"In {count} of those, the model matched {name} exactly and its error went to zero. "
            "Give that index a min_sd."
        )
    for name, truth in refits.status(fit).items():
        error = np.log(estimates[name] / truth)
        bias = np.expm1(error.mean())
        if abs(bias) > _LARGE_BIAS and abs(error.mean()) > _CLEAR_BIAS * error.sem():
            found.append(
                f"In the self-test, {name} comes back {abs(bias):.0%} too "
                f"{'high' if bias > 0 else 'low'} on average, which is more than chance."
            )
    return tuple(found)

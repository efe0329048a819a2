"""Fitting the Schaefer model to catches and an index, in compiled code.

    B(y + 1) = B + r·B·(1 − B/K) − C,    I(y) = q·B(y)·exp(ε),    K = 4·MSY/r

The parameters θ are ln r, ln MSY and ln(B/K in the first year): the data usually fix MSY far better
than K. With q and the variance of ε at their closed forms, the objective for n observations is

    n/2 · ln(mean ε² + LEAST_SD²) + ½ Σ precision·(θ − centre)²

minimised within bounds by Levenberg-Marquardt steps on exact derivatives. A stock that dies out
before the last observation has an infinite objective, which it nears smoothly as ln B falls.
"""

import math

import numpy as np

from mse.om.arrays import Array
from mse.support.compiling import compiled, inlined

LEAST_SD = 0.05  # so that a near-perfect fit to a few points cannot overwhelm the priors
CENTRE, PRECISION, LOWER, UPPER = range(4)  # the rows of ``prior``; θ is fixed where they meet
_R, _MSY, _DEPLETION = range(3)
_LEAST_OBSERVATIONS = 5
_COLD_STARTS = (0.0, -1.0, 1.0)  # added to the prior's ln r
_TOLERANCE = 1e-10  # on the fall in the objective that a full step promises
_MOST_STEPS = 500

Triple = tuple[float, float, float]
Symmetric = tuple[float, float, float, float, float, float]  # 00, 01, 02, 11, 12, 22


@compiled
def fit_all(catch: Array, index: Array, prior: Array, theta: Array) -> None:
    """Refit each replicate of the (replicate, year) series, from and into its row of ``theta``.

    A row of NaN starts cold, as does one whose warm start fails; a row with no fit is left NaN.
    An index of zero counts as half the lowest above zero.
    """
    catches, log_index = np.empty(index.shape[1]), np.empty(index.shape[1])
    for i in range(len(theta)):
        observations, years, lowest = 0, 0, math.inf
        for value in index[i]:
            lowest = value if 0 < value < lowest else lowest
        for y in range(len(catches)):
            # The catch of the last year observed plays no part, and may not be known.
            catches[y], log_index[y] = catch[i, y] if y < catch.shape[1] else 0.0, math.nan
            if index[i, y] >= 0 and lowest < math.inf:
                log_index[y] = math.log(max(index[i, y], lowest / 2))
                observations, years = observations + 1, y + 1
        best = (math.nan, math.nan, math.nan)
        if observations >= _LEAST_OBSERVATIONS:
            warm = (theta[i, 0], theta[i, 1], theta[i, 2])
            best = _fit(warm, catches[:years], log_index[:years], prior)
        theta[i, 0], theta[i, 1], theta[i, 2] = best


@compiled
def depletion_after(catch: Array, theta: Array) -> Array:
    """B/K after the (replicate, year) catches; 0 if the stock dies out, NaN with no fit."""
    r, k, x = np.exp(theta[:, _R]), np.exp(theta[:, _MSY]), np.exp(theta[:, _DEPLETION])
    k *= 4 / r
    for y in range(catch.shape[1]):
        for i in range(len(x)):
            grown = x[i] + r[i] * x[i] * (1 - x[i]) - catch[i, y] / k[i]
            x[i] = 0.0 if grown < 0 else grown
    return x


@compiled
def _fit(warm: Triple, catch: Array, log_index: Array, prior: Array) -> Triple:
    best, lowest = (math.nan, math.nan, math.nan), math.inf
    if not math.isnan(warm[_R]):
        theta, value = _minimise(warm, catch, log_index, prior)
        if value < lowest:
            return theta
    centre = prior[CENTRE]
    for shift in _COLD_STARTS:
        start = (centre[_R] + shift, centre[_MSY], centre[_DEPLETION])
        theta, value = _minimise(start, catch, log_index, prior)
        if value < lowest:
            best, lowest = theta, value
    return best


@compiled
def _minimise(theta: Triple, catch: Array, log_index: Array, prior: Array) -> tuple[Triple, float]:
    """The optimum and its objective, which is infinite if the fit fails or MSY has no bound.

    Where the stock barely survives for decades, the optimum lies along a curved valley so narrow
    that the steps run out. The best point reached is then kept.
    """
    theta = _moved(theta, (0.0, 0.0, 0.0), prior)
    value, gradient, hessian = objective(theta, catch, log_index, prior)
    lift = 0.01
    while value == math.inf and theta[_MSY] < prior[UPPER, _MSY]:  # until the stock survives
        theta = _moved(theta, (0.0, lift, 0.0), prior)
        value, gradient, hessian = objective(theta, catch, log_index, prior)
        lift *= 2
    damping = 0.0
    for _ in range(_MOST_STEPS):
        if value == math.inf or theta[_MSY] >= prior[UPPER, _MSY] > prior[LOWER, _MSY]:
            return theta, math.inf
        step = _step(theta, gradient, hessian, damping, prior)
        promised = -(gradient[0] * step[0] + gradient[1] * step[1] + gradient[2] * step[2])
        if promised < _TOLERANCE:
            return theta, value
        trial = _moved(theta, step, prior)
        new = objective(trial, catch, log_index, prior)
        gain = (value - new[0]) / promised  # ½ for a full step on a quadratic
        if gain > 0:
            theta, (value, gradient, hessian) = trial, new
        damping = damping / 3 if gain > 0.25 else max(4 * damping, 0.1)
    return theta, value


@inlined
def _moved(theta: Triple, step: Triple, prior: Array) -> Triple:
    """A step of at most 1 in any parameter, ending within the bounds."""
    scale = 1 / max(1.0, abs(step[0]), abs(step[1]), abs(step[2]))
    return (
        min(max(theta[0] + scale * step[0], prior[LOWER, 0]), prior[UPPER, 0]),
        min(max(theta[1] + scale * step[1], prior[LOWER, 1]), prior[UPPER, 1]),
        min(max(theta[2] + scale * step[2], prior[LOWER, 2]), prior[UPPER, 2]),
    )


@inlined
def _diagonal(p: int, theta: Triple, gradient: Triple, value: float, prior: Array) -> float:
    """Infinite curvature holds a parameter that is pressed against its bound."""
    low = theta[p] <= prior[LOWER, p] and gradient[p] >= 0
    high = theta[p] >= prior[UPPER, p] and gradient[p] <= 0
    return math.inf if low or high else value * (1 + 1e-12) + 1e-12


@inlined
def _step(theta: Triple, g: Triple, h: Symmetric, damping: float, prior: Array) -> Triple:
    """Solve (H + damping·I) step = −g by elimination."""
    d0 = _diagonal(0, theta, g, h[0] + damping, prior)
    l1, l2 = h[1] / d0, h[2] / d0
    d1 = _diagonal(1, theta, g, h[3] + damping, prior) - l1 * h[1]
    off = h[4] - l1 * h[2]
    d2 = _diagonal(2, theta, g, h[5] + damping, prior) - l2 * h[2] - off * off / d1
    g1 = g[1] - l1 * g[0]
    s2 = -(g[2] - l2 * g[0] - off / d1 * g1) / d2
    s1 = -(g1 + off * s2) / d1
    return -g[0] / d0 - l1 * s1 - l2 * s2, s1, s2


@compiled
def objective(
    theta: Triple, catch: Array, log_index: Array, prior: Array
) -> tuple[float, Triple, Symmetric]:
    """The objective, its gradient and its Gauss-Newton Hessian."""
    r, x = math.exp(theta[_R]), math.exp(theta[_DEPLETION])  # x = B/K
    per_k = r / (4 * math.exp(theta[_MSY]))
    xa, xb, xc = 0.0, 0.0, x  # ∂x/∂θ
    # Sums over the observations of e = ln(I/x), of (a, b, c) = ∂ ln x/∂θ, and of their products.
    n = se = sa = sb = sc = ee = ea = eb = ec = aa = ab = ac = bb = bc = cc = 0.0
    level = log_index[-1]  # q absorbs it; taking it out keeps the sums small
    for y in range(len(catch)):
        if not x > 0:
            return math.inf, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if not math.isnan(log_index[y]):
            e, per_x = log_index[y] - level - math.log(x), 1 / x
            a, b, c = xa * per_x, xb * per_x, xc * per_x
            n, se, sa, sb, sc = n + 1, se + e, sa + a, sb + b, sc + c
            ee, ea, eb, ec = ee + e * e, ea + e * a, eb + e * b, ec + e * c
            aa, ab, ac = aa + a * a, ab + a * b, ac + a * c
            bb, bc, cc = bb + b * b, bc + b * c, cc + c * c
        taken, slope = catch[y] * per_k, 1 + r - 2 * r * x
        change = r * x * (1 - x) - taken
        x, xa, xb, xc = x + change, slope * xa + change, slope * xb + taken, slope * xc
    variance = (ee - se * se / n) / n + LEAST_SD**2
    w, p = 1 / variance, prior[PRECISION]
    t0, t1, t2 = (
        theta[0] - prior[CENTRE, 0],
        theta[1] - prior[CENTRE, 1],
        theta[2] - prior[CENTRE, 2],
    )
    value = (n * math.log(variance) + p[0] * t0 * t0 + p[1] * t1 * t1 + p[2] * t2 * t2) / 2
    gradient = (
        p[0] * t0 - w * (ea - se * sa / n),
        p[1] * t1 - w * (eb - se * sb / n),
        p[2] * t2 - w * (ec - se * sc / n),
    )
    hessian = (
        w * (aa - sa * sa / n) + p[0],
        w * (ab - sa * sb / n),
        w * (ac - sa * sc / n),
        w * (bb - sb * sb / n) + p[1],
        w * (bc - sb * sc / n),
        w * (cc - sc * sc / n) + p[2],
    )
    return value, gradient, hessian

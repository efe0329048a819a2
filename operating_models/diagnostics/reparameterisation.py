"""A change of variables that takes bounds, long tails and the harvest wall out of NUTS's way.

It is one to one and its Jacobian is counted, so it changes the sampler's speed, never its target.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.nn import log_sigmoid, sigmoid, softplus
from scipy import optimize

from mse.om.arrays import Array
from operating_models.fitting.fit import Fit

_FAR = 1e30  # stands for no bound
_REACH = 2.0  # standard errors
_SHORT_TAILED = 100  # times as far, where the tails need no drawing in
_SEARCHED = 8  # standard errors each way
_GUESS = 0.1  # of a parameter's typical size: its spread, where the Hessian does not say
_DOMINANT = 10  # how much more one parameter must move the wall than all the others together
_WALL_WIDTH = 0.02  # in ln(harvest), over which the penalty shuts the posterior off


class Warp(NamedTuple):
    """From all real vectors to those within the bounds. Every field is (parameter,).

    Near the ``mode``, and a few ``scale`` from any bound or wall, it changes nothing, so a
    posterior that is nearly normal stays so. Past ``reach`` from the mode it grows exponentially,
    which draws in a long tail. Beyond a ``wall`` it has only the slope ``leak``, which makes the
    wall a gentle rise. ``side`` is 1 if the posterior lies above the wall, and −1 if below.
    """

    mode: Array
    lower: Array
    upper: Array
    scale: Array
    reach: Array
    wall: Array
    side: Array
    leak: Array  # 1 where there is no wall

    @classmethod
    def about(cls, mode: Array, lower: Array, upper: Array, scale: Array) -> "Warp":
        bounds = np.maximum(lower, -_FAR), np.minimum(upper, _FAR)
        return cls(mode, *bounds, scale, _REACH * scale, mode.copy(), *np.ones((2, len(mode))))

    def __call__(self, y: jax.Array) -> tuple[jax.Array, jax.Array]:
        """The parameters, and the logarithm of the Jacobian but for a constant."""
        mode, scale, reach = self.mode, self.scale, self.reach
        beyond = self.side * (self.wall - y) / scale
        y = y - mode + (1 - self.leak) * self.side * scale * softplus(beyond)
        slope = jnp.log1p(-(1 - self.leak) * sigmoid(beyond))
        low, high = (reach * np.arcsinh((end - mode) / reach) for end in (self.lower, self.upper))
        above, below = (y - low) / scale, (high - y) / scale
        y = (y + scale * (softplus(-above) - softplus(-below))) / reach
        slope += log_sigmoid(above) + log_sigmoid(below) + jnp.logaddexp(y, -y)
        return jnp.clip(mode + reach * jnp.sinh(y), self.lower, self.upper), slope.sum(axis=-1)

    def origin(self) -> Array:
        """The point that gives the mode, or as near as it can if that is on a bound.

        The mode itself is no substitute: where parameters are tightly correlated, the slight
        shift that the warp gives it can collapse the stock.
        """
        forward = jax.jit(self.__call__)
        low, high = self.mode - _SEARCHED * self.scale, self.mode + _SEARCHED * self.scale
        for _ in range(60):
            middle = (low + high) / 2
            short = np.asarray(forward(middle)[0]) < self.mode
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return low


def warp_for(fit: Fit) -> Warp:
    parameters = fit.model.parameters
    guess, sd = _GUESS * parameters.typical, np.sqrt(np.diag(fit.covariance))
    scale = np.where(np.isnan(sd), guess, np.minimum(sd, parameters.typical))
    warp = Warp.about(fit.x, parameters.lower, parameters.upper, scale)
    warp.reach[parameters.first_residual :] *= _SHORT_TAILED  # their prior is normal
    if found := _wall(fit, np.maximum(scale, guess)):
        i, place, slope = found
        warp.scale[i] = max(scale[i], guess[i])  # on the wall, the Hessian is the penalty's
        warp.reach[i] = _REACH * _SHORT_TAILED * warp.scale[i]
        warp.wall[i], warp.side[i] = place, -np.sign(slope)
        warp.leak[i] = min(_WALL_WIDTH / abs(slope) / warp.scale[i], 1)
    return warp


def _wall(fit: Fit, scale: Array) -> tuple[int, float, float] | None:
    """The one parameter that decides whether the harvest cap is passed, where, and how steeply.

    A wall that several parameters move has no one place, and the sampler meets it as it is.
    """
    model = fit.model

    def excess(shift: float, i: int) -> float:
        x = fit.x + shift * scale * (np.arange(len(scale)) == i)
        peak = model.evaluate(x, fit.inputs).population.asked.max()
        return float(np.log(peak / model.settings.harvest_cap + 1e-300))

    def slope(shift: float, i: int) -> float:
        return (excess(shift + 1e-4, i) - excess(shift, i)) / 1e-4

    pull = np.nan_to_num([slope(0, i) for i in range(len(scale))])
    i = int(abs(pull).argmax())
    if not abs(pull[i]) > _DOMINANT * np.linalg.norm(np.delete(pull, i)):
        return None
    safe, beyond = -np.sign(pull[i]), 5 * np.sign(pull[i])
    if not excess(safe, i) < 0 < excess(beyond, i):
        return None
    shift = optimize.brentq(excess, safe, beyond, args=(i,))
    return i, fit.x[i] + shift * scale[i], slope(shift, i) / scale[i]

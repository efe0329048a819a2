"""A model-based rule: assess the stock with a production model, then set the catch."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.rules.protocol import Data
from mse.support.errors import unknown
from procedures import _checks, _series
from procedures.biomass import catch_ramp, rate_ramp

_RAMPS = {"rate": rate_ramp, "catch": catch_ramp}
_STARTS = ("index", "catch")
_R_BOUNDS = (0.01, 1.5)  # the yearly model oscillates from r = 2
_DEPLETION_BOUNDS = (0.01, 1.0)
_MSY_RANGE = 100  # MSY is sought within this factor of its prior median


@dataclass(frozen=True)
class ProductionModel(_checks.IndexRule):
    """Refit a Schaefer model at every decision, and fish at its F_MSY with a hockey stick.

    The stock's catch is ``multiplier`` × r/2 × B, with B projected to the year being set. Below
    ``trigger`` × K the harvest rate, or with ``ramp="catch"`` the catch as in the 40-10 rule, falls
    straight to zero at ``limit`` × K. The latest catch of fleets outside the chain is taken off.

    The model starts with the index, or with ``start="catch"`` in the first year of history. Over
    decades that no index constrains, a deterministic model is apt to fit by barely surviving.

    r, MSY and B/K in its first year have lognormal priors, each a median and a standard deviation
    of the logarithm: 0 fixes the parameter and infinity frees it. ``msy`` defaults to the mean real
    catch of the years with fishing. With fewer than five observations, or where no fit is found,
    the proposed catch stands.
    """

    multiplier: float = 1.0
    trigger: float = 0.4
    limit: float = 0.1
    ramp: Literal["rate", "catch"] = "rate"
    r: float = 0.3
    r_sd: float = 0.5
    msy: float | None = None
    msy_sd: float = 0.5
    start: Literal["index", "catch"] = "index"
    initial_depletion: float = 0.6
    initial_depletion_sd: float = 0.5
    index: str | None = None

    def __post_init__(self) -> None:
        _checks.number(self, "multiplier")
        _checks.number(self, "trigger", "limit", most=1)
        _checks.ramp(self)
        for field, choices in (("ramp", _RAMPS), ("start", _STARTS)):
            if not (isinstance(choice := getattr(self, field), str) and choice in choices):
                raise unknown(field, choice, choices, type(self).__name__)
        for field, (least, most) in (("r", _R_BOUNDS), ("initial_depletion", _DEPLETION_BOUNDS)):
            _checks.number(self, field, least=least, most=most)
        _checks.positive(self, "msy")
        _checks.number_or_infinity(self, "r_sd", "msy_sd", "initial_depletion_sd")
        _checks.index_name(self)

    def apply(self, catch: Array, data: Data) -> Array:
        from procedures import _schaefer  # Numba is slow to import

        state = data.state
        if "theta" not in state:
            state["prior"] = self._prior(_series.real_catch(self, data, TOTAL))
            state["theta"] = np.full((data.replicates, 3), np.nan)
        index, theta = data.index(self.index), state["theta"]
        first = self._first_year(index[0])  # all replicates have the same gaps
        taken = data.catch(TOTAL)[:, first:]
        _schaefer.fit_all(taken, index[:, first:], state["prior"], theta)
        others = np.maximum(taken[:, -1] - data.catch()[:, -1], 0.0)
        unreported = data.advice()[:, index.shape[1] :] + others[:, None]
        depletion = _schaefer.depletion_after(np.vstack([taken.T, unreported.T]).T, theta)
        fished = _RAMPS[self.ramp](depletion, self.limit, self.trigger)
        tonnes = self.multiplier * 2 * np.exp(theta[:, 1]) * fished  # r/2 × K = 2·MSY
        return _series.or_hold(np.maximum(tonnes - others, 0.0), catch)

    def fit(self, catch: ArrayLike, index: ArrayLike) -> dict[str, float]:
        """Fit one series of yearly catches and index values (NaN for gaps), as the rule would.

        Returns ``r``, ``k``, ``msy``, ``q``, ``sigma``, ``initial_biomass``, and ``biomass`` after
        the last catch.
        """
        from procedures import _schaefer

        taken, observed = _checks.records("ProductionModel.fit", catch=catch, index=index)
        if np.isnan(taken).any():
            raise _checks.mistake(self, "every year needs a catch")
        prior, theta = self._prior(taken), np.full((1, 3), np.nan)
        first = self._first_year(observed)
        taken, observed = taken[first:], observed[first:]
        _schaefer.fit_all(taken[None], observed[None], prior, theta)
        if np.isnan(theta).any():
            raise _checks.mistake(
                self, "no fit: it needs five observations, and data or priors that bound MSY"
            )
        r, msy, _ = np.exp(theta[0])
        k = 4 * msy / r
        years = range(len(taken) + 1)
        biomass = k * np.hstack([_schaefer.depletion_after(taken[None, :y], theta) for y in years])
        seen = observed > 0
        log_q = np.log(observed[seen] / biomass[:-1][seen])
        found = {"r": r, "k": k, "msy": msy, "q": np.exp(log_q.mean()), "sigma": log_q.std()}
        found |= {"initial_biomass": biomass[0], "biomass": biomass[-1]}
        return {name: float(value) for name, value in found.items()}

    def _first_year(self, index: Array) -> int:
        observed = np.flatnonzero(~np.isnan(index))
        return int(observed[0]) if self.start == "index" and len(observed) else 0

    def _prior(self, catches: Array) -> Array:
        """Rows of centre, precision, lower and upper bound, for ln r, ln MSY and ln depletion."""
        if self.msy is None and not catches.any():
            raise _checks.mistake(self, "nothing was ever caught, so give msy")
        msy = self.msy or catches[catches > 0].mean()
        return np.column_stack(
            [
                _log_prior(self.r, self.r_sd, *_R_BOUNDS),
                _log_prior(msy, self.msy_sd, msy / _MSY_RANGE, msy * _MSY_RANGE),
                _log_prior(self.initial_depletion, self.initial_depletion_sd, *_DEPLETION_BOUNDS),
            ]
        )


def _log_prior(median: float, sd: float, least: float, most: float) -> list[float]:
    centre = math.log(median)
    if sd < 1e-9:
        return [centre, 0.0, centre, centre]
    return [centre, sd**-2.0, math.log(least), math.log(most)]

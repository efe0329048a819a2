"""The Schaefer production model as an assessment, and as a whole rule that sets the catch too."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.rules.assessment import Assessment, catch_of_others, catches_so_far, leave
from mse.rules.protocol import Data
from procedures import _checks, _series
from procedures.biomass import catch_ramp, rate_ramp

_RAMPS = {"rate": rate_ramp, "catch": catch_ramp}
_STARTS = ("index", "catch")
_R_BOUNDS = (0.01, 1.5)  # the yearly model oscillates from r = 2
_DEPLETION_BOUNDS = (0.01, 1.0)
_MSY_RANGE = 100  # MSY is sought within this factor of its prior median


class _Schaefer(_checks.IndexRule):
    """The model and its priors, which the classes below declare as fields."""

    r: float
    r_sd: float
    msy: float | None
    msy_sd: float
    start: Literal["index", "catch"]
    initial_depletion: float
    initial_depletion_sd: float

    _leaves_estimate = True

    def __post_init__(self) -> None:
        _checks.choice(self, "start", _STARTS)
        for field, (least, most) in (("r", _R_BOUNDS), ("initial_depletion", _DEPLETION_BOUNDS)):
            _checks.number(self, field, least=least, most=most)
        _checks.positive(self, "msy")
        _checks.number_or_infinity(self, "r_sd", "msy_sd", "initial_depletion_sd")
        _checks.name(self, "index")

    def assess(self, data: Data) -> Estimate:
        from procedures import _schaefer  # Numba is slow to import

        state = data.state
        if "theta" not in state:
            state["prior"] = self._prior(_series.real_catch(self, data, TOTAL))
            state["theta"] = np.full((data.replicates, 3), np.nan)
        index, theta = data.index(self.index), state["theta"]
        first = self._first_year(index[0])  # real history is the same in all replicates
        taken = catches_so_far(data)[:, first:]
        _schaefer.fit_all(taken, index[:, first:], state["prior"], theta)
        r, msy = np.exp(theta[:, :2].T)
        k = 4 * msy / r
        biomass = k * _schaefer.depletion_after(taken, theta)
        return Estimate(year=data.year, biomass=biomass, unfished=k, growth=r)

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


@dataclass(frozen=True)
class SchaeferAssessment(_Schaefer, Assessment):
    """Refit a Schaefer model to the total catch and one index.

    The model starts with the index, or with ``start="catch"`` in the first year of history. Over
    decades that no index constrains, a deterministic model is apt to fit by barely surviving.

    r, MSY and B/K in its first year have lognormal priors, each a median and a standard deviation
    of the logarithm: 0 fixes the parameter and infinity frees it. ``msy`` defaults to the mean real
    catch of the years with fishing. A fit needs five observations.
    """

    r: float = 0.3
    r_sd: float = 0.5
    msy: float | None = None
    msy_sd: float = 0.5
    start: Literal["index", "catch"] = "index"
    initial_depletion: float = 0.6
    initial_depletion_sd: float = 0.5
    index: str | None = None


@dataclass(frozen=True)
class ProductionModel(_Schaefer):
    """Refit a Schaefer model at every decision, and fish at its F_MSY with a hockey stick.

    The stock's catch is ``multiplier`` × r/2 × B, with B projected to the year being set. Below
    ``trigger`` × K the harvest rate, or with ``ramp="catch"`` the catch as in the 40-10 rule, falls
    straight to zero at ``limit`` × K. The latest catch of fleets outside the chain is taken off.

    The other parameters are those of `SchaeferAssessment`. Where no fit is found, the proposed
    catch stands.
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
        _checks.choice(self, "ramp", _RAMPS)
        super().__post_init__()

    def apply(self, catch: Array, data: Data) -> Array:
        estimate = self.assess(data)
        leave(data, estimate, estimate, np.isnan(estimate.biomass))
        fished = _RAMPS[self.ramp](estimate.depletion(), self.limit, self.trigger)
        tonnes = self.multiplier * 2 * np.exp(data.state["theta"][:, 1]) * fished  # r/2·K = 2·MSY
        return np.where(np.isnan(tonnes), catch, np.maximum(tonnes - catch_of_others(data), 0.0))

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


def _log_prior(median: float, sd: float, least: float, most: float) -> list[float]:
    centre = math.log(median)
    if sd < 1e-9:
        return [centre, 0.0, centre, centre]
    return [centre, sd**-2.0, math.log(least), math.log(most)]

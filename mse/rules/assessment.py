"""An assessment: the step of a procedure that leaves an estimate for the rules after it."""

from abc import abstractmethod
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mse.assessment.estimate import AgeEstimate, Estimate
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.rules.known import Known
from mse.rules.protocol import Data, Rule
from mse.support.errors import InputError

Interim = Literal["f", "catch"]


class Assessment(Rule):
    """Subclass it and write `assess`. The rules after it read ``data.estimate``.

    That is the estimate brought up to the start of the year being set. A year on the way whose
    catch is known takes that catch. In any other, ``interim`` says whether fishing stays at the
    latest "f", or the advised "catch" is taken; an estimate without ages always takes the catch.

    A replicate whose estimate is NaN has failed. It falls back on its last estimate, brought up to
    date in the same way, and the cell gets a note.
    """

    interim: Interim = "f"
    _leaves_estimate = True

    @abstractmethod
    def assess(self, data: Data) -> Estimate:
        """Estimate the stock from the data. ``data.state`` can keep a fit to start from."""

    def apply(self, catch: Array, data: Data) -> Array:
        estimate = self.assess(data)
        if not isinstance(estimate, Estimate):
            raise InputError(f"assess must return an mse.Estimate, not {estimate!r:.60}")
        if len(estimate.biomass) != data.replicates or estimate.year > data.year:
            raise InputError(
                f"assess must estimate {data.replicates} replicates in {data.year} or earlier, "
                f"not {len(estimate.biomass)} in {estimate.year}"
            )
        failed = np.isnan(estimate.biomass)
        last = data.state.get("last estimate")
        if failed.any() and last is not None:
            estimate = estimate.patched(failed, self._brought_to(estimate.year, last, data))
        data.state["last estimate"] = estimate
        leave(data, estimate, self._brought_to(data.year, estimate, data), failed)
        return catch

    def _brought_to(self, year: int, estimate: Estimate, data: Data) -> Estimate:
        for past in range(estimate.year, year):
            if past not in data.years and isinstance(estimate, AgeEstimate) and self.interim == "f":
                f = estimate.f
            else:
                f = estimate.f_for(catches_so_far(data)[:, past - data.year])
            estimate = estimate.after(f)
        return estimate


def leave(data: Data, made: Estimate, now: Estimate, failed: NDArray[np.bool_]) -> None:
    """Hand on an estimate as it was made, and as brought up to the year being set."""
    if isinstance(data, Known):
        data._leave(made, now, failed)


def catch_of_others(data: Data) -> Array:
    """The latest known catch of the fleets outside a rule's chain."""
    return np.maximum(data.catch(TOTAL)[:, -1] - data.catch()[:, -1], 0.0)


def catches_so_far(data: Data) -> Array:
    """The total catch up to last year. The advice stands in for any that is not yet reported."""
    reported = data.catch(TOTAL)
    advised = data.advice()[:, reported.shape[1] :]
    own = np.where(np.isfinite(advised), advised, data.catch()[:, -1:])
    return np.vstack([reported.T, own.T + catch_of_others(data)]).T

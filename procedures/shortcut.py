"""A stand-in for an assessment: the true stock, with bias and autocorrelated error."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mse.assessment.estimate import AgeEstimate, Estimate
from mse.om.arrays import Array
from mse.rules.assessment import Assessment, Interim
from mse.support.errors import InputError
from procedures import _checks


@dataclass(frozen=True)
class ShortcutAssessment(Assessment):
    """The true numbers after the last year of data, times ``bias`` × exp(ε).

    ε is AR(1) from year to year, with marginal standard deviation ``sd``. All ages share it, and
    the latest F is out by its inverse, as it is when an assessment fits the catches. Biology and
    selectivity are the mean of the true ones. Later recruits are a recent geometric mean.
    """

    sd: float = 0.2
    autocorrelation: float = 0.5
    bias: float = 1.0
    interim: Interim = "f"

    _needs_truth = True

    def __post_init__(self) -> None:
        _checks.number(self, "sd", most=3)
        _checks.number(self, "autocorrelation", least=-0.999, most=1)
        _checks.positive(self, "bias")
        _checks.choice(self, "interim", ("f", "catch"))

    @classmethod
    def from_results(cls, results: Any, om: str | None = None, mp: str | None = None) -> Self:
        """The shortcut that errs as the assessment did in one cell of these results."""
        names = ("estimate_sd", "estimate_autocorrelation", "estimate_bias")
        if names[0] not in results:
            raise InputError("these results have no procedure with an assessment.")
        chosen = {axis: name for axis, name in (("om", om), ("mp", mp)) if name is not None}
        try:
            found = np.array([results[name].sel(chosen).values.ravel() for name in names])
        except KeyError:
            raise InputError(f"these results have no cell of {chosen}.") from None
        found = found[:, ~np.isnan(found[0])]
        if found.shape[1] != 1:
            raise InputError(
                f"{found.shape[1]} of these cells have an assessment; name one with om= and mp=."
            )
        sd, autocorrelation, bias = np.nan_to_num(found[:, 0]).tolist()
        return cls(sd, autocorrelation, bias)

    def _error(self, data: Any) -> Array:
        noise = data.normal("shortcut")
        if "error" in data.state:
            then, last = data.state["error"]
            rho = self.autocorrelation ** (data.year - then)
            noise = rho * last + math.sqrt(1 - rho**2) * noise
        data.state["error"] = data.year, noise
        return np.asarray(self.bias * np.exp(self.sd * noise))

    def assess(self, data: Any) -> Estimate:
        true: AgeEstimate = data._after_the_data()
        error = self._error(data)
        return replace(
            true,
            numbers=true.numbers * error[:, None, None, None],
            recruits=true.recruits * error[:, None, None],
            f=true.f / error,
        )

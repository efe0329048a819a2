"""A limit on days at sea: rule 3 of the 2016 horse mackerel projections."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse.om.arrays import Array
from mse.rules.protocol import FleetBehaviour, Truth
from mse.support.errors import InputError
from procedures import _checks
from procedures.limits import at_least


@dataclass(frozen=True)
class SeaDayLimit(_checks.IndexRule, FleetBehaviour):
    """Cut the catch to what the fleet can take in so many days at sea.

    min(C1, C2), never below 0, where C1 is the catch proposed and C2 = k × q·B × days + N(0, sd²).
    q·B is the true value of the CPUE ``index`` that year. The paper's ``k`` and ``sd`` (tonnes)
    rest on unpublished records; `sea_day_regression` finds them from yours.
    """

    days: float
    k: float = 89.555
    sd: float = 5474
    index: str = "dd_cpue"

    _simple = True

    def __post_init__(self) -> None:
        _checks.number(self, "days", "k", "sd")
        _checks.name(self, "index")

    def apply(self, catch: Array, data: Truth) -> Array:  # type: ignore[override]
        c2 = data.expected_index(self.index) * (self.k * self.days)
        c2 += self.sd * data.normal(f"sea_days/{data.fleet}")
        return at_least(np.minimum(catch, c2, out=catch), 0.0)


def sea_day_regression(catch: ArrayLike, cpue: ArrayLike, days: ArrayLike) -> tuple[float, float]:
    """``k`` and ``sd`` for `SeaDayLimit`, from one catch, CPUE and count of sea days a year.

    Least squares through the origin of C = k × q·B × days, with ``cpue`` the fitted q·B. The
    residuals' standard deviation has n − 1 degrees of freedom. Years with a NaN are left out.
    """
    where = "sea_day_regression"
    records = _checks.records(where, catch=catch, cpue=cpue, days=days)
    records = records[:, ~np.isnan(records).any(axis=0)]
    taken, power = records[0], records[1] * records[2]
    if len(taken) < 2 or not power.any():
        raise InputError(f"{where}: needs two or more complete years, and some fishing in them.")
    k = taken @ power / (power @ power)
    residuals = taken - k * power
    return float(k), float(np.sqrt(residuals @ residuals / (len(taken) - 1)))

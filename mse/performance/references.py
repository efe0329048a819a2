"""What a stock is judged against."""

from functools import lru_cache

import numpy as np

from mse.om.arrays import Array
from mse.om.equilibrium import ReferencePoints, reference_points_by_year
from mse.om.operating_model import OperatingModel
from mse.om.trials import GrowthChange, MortalityChange, SelectivityShift
from mse.projection.population import padded
from mse.projection.scenario import Scenario


class References:
    """One stock's in a batch, the same under every procedure. Each is read-only (replicate, 1)."""

    def __init__(self, scenario: Scenario, stock: int, limit: Array) -> None:
        om, size = scenario.om, len(scenario.replicates)
        points = om.reference_points
        self.stock = stock
        self.limit, self.bsp_msy, self.f_msy, self.ksp = (
            np.broadcast_to(scenario.per_replicate(values[:, stock]), size)[:, None]
            for values in (limit, points.bsp_msy, points.f_msy, om.recruitment.ksp)
        )
        self.for_tally = np.zeros((3, padded(size)))
        self.for_tally[:, :size] = np.hstack([self.limit, self.bsp_msy, self.f_msy]).T
        self.fleets = np.flatnonzero(om.selectivity[:, :, stock].any(axis=(0, 2, 3))).tolist()


def drifts(om: OperatingModel) -> bool:
    """Whether the future's biology or selectivity changes other than by resampling years."""
    parts = (part for part in (om.varying_biology, om.varying_selectivity) if part)
    changes = (MortalityChange, GrowthChange, SelectivityShift)
    return any(part.pool < part.rows or part.rows == 1 for part in parts) or any(
        isinstance(trial, changes) for trial in om.trials
    )


@lru_cache(maxsize=16)
def moving_reference_points(om: OperatingModel, years: int) -> ReferencePoints:
    """Those of each year's biology and selectivity: (year + 1, draw, stock)."""
    if drifts(om):
        return reference_points_by_year(om, om.future(years))
    static = om.reference_points
    return ReferencePoints(*(np.broadcast_to(each, (years + 1, *each.shape)) for each in static))

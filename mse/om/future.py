"""What the trials of one operating model add up to over a projection."""

import numpy as np

from mse.om.arrays import Array
from mse.om.structure import Structure
from mse.support.years import year_offset


class Future:
    """Multipliers and settings, by year where they change. It starts as one without trials."""

    def __init__(self, om: Structure, years: int) -> None:
        self.om, self.years = om, years
        stocks, indices = len(om.stocks), len(om.indices)
        self.recruitment = np.ones((years + 1, stocks))
        self.survival = np.ones((years + 1, stocks))
        self.catchability = np.ones((years + 1, indices))
        self.surveyed = np.ones((years + 1, indices), dtype=bool)
        self.exponent = np.ones(indices)
        self.catch_bias = np.ones(len(om.fleets))
        self.catch_sd = np.zeros(len(om.fleets))
        self.reported_bias = np.ones(len(om.fleets))
        self.reported_sd = np.zeros(len(om.fleets))
        self.mortality = np.ones((years + 1, stocks))
        self.growth = np.ones((years + 1, stocks))
        self.selectivity_shift = np.zeros((years + 1, len(om.fleets)))

    def since(self, start: int) -> Array:
        """For each year, how many years have passed since ``start``; negative before it."""
        offset = year_offset(start, self.om.first_projection_year, self.years)
        return np.arange(self.years + 1.0) - offset

    def progress(self, start: int, over: int) -> Array:
        """(year, 1): how much of a change has come about that takes ``over`` years."""
        return np.clip((self.since(start)[:, None] + 1) / over, 0, 1)

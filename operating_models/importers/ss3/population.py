"""The fish by season, area, sex and age, with each sex's morphs taken together.

An operating model has no growth patterns, platoons or settlement times. So their fish are summed,
and whatever a fish has or does is the mean over them, which gives the same totals.
"""

import math

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.ss3.at_age import Assessment

_LEAST_M = 1e-9  # an operating model needs some at every age
_A_TRACE = 1e-200  # of fish, so that an empty age still has a mean


class Population:
    """Ages start at ``youngest``, which recruits have when they enter, in the season
    ``settlement``. Seasons count from 0."""

    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.layout = assessment, assessment.layout
        self.youngest, self.settlement = _settlement(assessment)
        mortality = np.fmax(assessment.natural_mortality(), _LEAST_M)
        self._counted = self._with_late_settlers(mortality)
        self.numbers = self.by_sex(self._counted)  # (year, season, area, sex, age)
        counted = self._counted.sum(axis=2) + _A_TRACE
        survival = self.by_sex(counted * np.exp(-mortality)) / self.by_sex(counted)
        self.mortality = np.fmax(-np.log(survival), _LEAST_M)  # (year, season, sex, age)
        self.recruits = self.numbers[:, self.settlement, ..., 0]  # (year, area, sex)
        self.lag, self.recruit_scale = self._lag_and_scale()
        self.movement = self._movement()

    def by_sex(self, values: Array) -> Array:
        """Sum (..., morph, age) to (..., sex, age), and drop the ages before settlement."""
        sums = [values[..., self.layout.sex == s, :].sum(-2) for s in range(self.layout.sexes)]
        return np.stack(sums, axis=-2)[..., self.youngest :]

    def per_fish(self, values: Array, area: int | None = None) -> Array:
        """The mean of (year, season, morph, age) over the fish of an area, or of all areas."""
        where = slice(None) if area is None else slice(area, area + 1)
        real, counted = (
            fish[:, :, where].sum(axis=2) + _A_TRACE
            for fish in (self.assessment.numbers, self._counted)
        )
        return self.by_sex(real * values) / self.by_sex(counted)

    def at_start(self) -> Array:
        """Numbers as each year starts, with its recruits: (year, area, sex, age)."""
        numbers = self.numbers[:, 0].copy()
        numbers[..., 0] = self.recruits
        return numbers

    def _with_late_settlers(self, mortality: Array) -> Array:
        """Recruits that settle after the first count from then, raised by the M between."""
        counted = self.assessment.numbers.copy()
        young, dying = counted[..., self.youngest], mortality[:, :, None, :, self.youngest]
        for s in reversed(range(self.settlement, self.layout.seasons - 1)):
            to_come = ~young[:, s].any(axis=1, keepdims=True)
            young[:, s] += to_come * young[:, s + 1] * np.exp(dying[:, s])
        return counted

    def _lag_and_scale(self) -> tuple[int, float]:
        """Years from spawning to entering the numbers at age, and fish entering for each recruit.

        The report counts recruits when they settle and under the year of their spawning. The lag
        is the age of settlement unless another fits far better, as the analyst may set any age.
        """
        spawned, age = self.assessment.recruits.complete("pred_recr"), self.youngest
        entering = self.recruits[: self.layout.years].sum(axis=(1, 2))
        best, spread = (age, 1.0), math.inf
        for lag in (age, age + 1, *range(age)):
            scales = ratio(entering[lag:], spawned[: max(len(entering) - lag, 0)])
            if len(scales) > 1 and scales.std() < spread / 10 - AGREES:
                best, spread = (lag, float(scales[-1])), scales.std()
        return best if abs(best[1] - 1) > AGREES / 10 else (best[0], 1.0)

    def _movement(self) -> Array:
        """(season, sex, age, area, destination), by age before growing older; staying included."""
        moves = self.assessment.movement()
        moves[-1, :, :-1] = moves[-1, :, 1:].copy()
        fish = self._counted[self.layout.years - 1, :, :, None] + _A_TRACE
        means = self.by_sex(fish * np.moveaxis(moves, (3, 4), (1, 2))) / self.by_sex(fish)
        leaving = np.moveaxis(means, (1, 2), (3, 4))
        staying = np.fmax(1 - leaving.sum(axis=-1, keepdims=True), 0)
        return leaving + staying * np.eye(self.layout.areas)


def _settlement(assessment: Assessment) -> tuple[int, int]:
    """The age and season at which recruits first appear in the numbers."""
    # The first year may hold an age that later ones lack, left by the initial equilibrium.
    present = assessment.numbers[: assessment.layout.years].any(axis=2).mean(axis=0) > 0.5
    in_year = present.any(axis=0)
    ages = set(in_year[in_year.any(axis=1)].argmax(axis=1))
    if len(ages) != 1:
        raise assessment.report.error(
            "recruits that settle at several ages cannot be imported: an operating model's "
            "all enter at one age."
        )
    age = int(ages.pop())
    return age, int(present[..., age].any(axis=1).argmax())

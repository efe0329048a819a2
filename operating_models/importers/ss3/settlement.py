"""When recruits enter the numbers at age, which is read from the numbers themselves."""

import math

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.ss3.assessment import AGREES, Assessment, ratio


def settlement_age(assessment: Assessment) -> int:
    # The first year may hold an age that later ones lack, left by the initial equilibrium.
    present = assessment.numbers[:-1].any(axis=(1, 2)).mean(axis=0) > 0.5
    ages = set(present[present.any(axis=1)].argmax(axis=1))
    if len(ages) != 1:
        raise assessment.report.error(
            "recruits that settle at several ages cannot be imported: an operating model's "
            "all enter at one age."
        )
    return int(ages.pop())


def from_start(numbers: Array, mortality: Array) -> Array:
    """(year, morph, age). Fish that settle later in the year count from its start, raised by the
    natural mortality that they are then given."""
    by_morph = numbers.sum(axis=2)
    raised = by_morph * np.exp(np.cumsum(mortality, axis=1) - mortality)
    first = (by_morph > 0).argmax(axis=1, keepdims=True)
    return np.take_along_axis(raised, first, axis=1)[:, 0]


def lag_and_scale(assessment: Assessment, entering: Array, age: int) -> tuple[int, float]:
    """Years from spawning to entering the numbers at age, and fish entering for each recruit.

    The report counts recruits when they settle and under the year of their spawning. The lag is
    the age of settlement unless another fits far better, as the analyst may set any age.
    """
    spawned = assessment.recruits.complete("pred_recr")
    best, spread = (age, 1.0), math.inf
    for lag in (age, age + 1, *range(age)):
        scales = ratio(entering[lag:], spawned[: max(len(entering) - lag, 0)])
        if len(scales) > 1 and scales.std() < spread / 10 - AGREES:
            best, spread = (lag, float(scales[-1])), scales.std()
    return best if abs(best[1] - 1) > AGREES / 10 else (best[0], 1.0)

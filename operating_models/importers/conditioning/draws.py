"""Draws of a history, centred on the source's estimates."""

from dataclasses import replace

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.conditioning.tidying import tidied
from operating_models.importers.gaps import ratio
from operating_models.importers.history import AssessmentHistory

_MOST_STEPS = 100


def drawn(best: AssessmentHistory, count: int, rng: np.random.Generator) -> AssessmentHistory:
    """The history itself, where there is nothing to draw from or a single draw is asked for."""
    if best.draw is None or (count == 1 and best.iterations is None):
        return best
    draws = tidied(replace(best.draw(count, rng), fbar_ages=best.fbar_ages))
    return draws if best.iterations else _centred(draws, best)


def _centred(draws: AssessmentHistory, best: AssessmentHistory) -> AssessmentHistory:
    """Scaled so that each year's median recruits, Fbar and spawning biomass are the source's.

    The factors remove sampling noise, and the upward shift of a sum of lognormals, so that tables
    show the figures that the assessment published.
    """

    def factor(target: Array, values: Array) -> Array:
        median = np.median(values, axis=0) if values.ndim == 2 else target
        return ratio(target, median, 1)[:, None]

    more = factor(best.fbar, draws.fbar)
    draws = replace(draws, fleets=tuple(replace(f, fishing=f.fishing * more) for f in draws.fleets))
    by_age = draws.spawning_at_age
    young = factor(best.numbers[:, 0], draws.numbers[..., 0])
    first, rest = young[:, 0] * by_age[..., 0], by_age[..., 1:].sum(axis=-1)
    target, older = best.spawning_biomass, np.ones_like(young)
    for _ in range(_MOST_STEPS):
        step = factor(target, first + older[:, 0] * rest)
        older *= step
        if np.abs(step - 1).max() < 1e-10:
            break
    is_recruit = np.arange(len(best.ages)) == 0
    return replace(draws, numbers=draws.numbers * np.where(is_recruit, young, older))

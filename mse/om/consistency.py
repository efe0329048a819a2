"""Whether K^sp, recruits, numbers and history fit together, as they do not in mixed units."""

from collections.abc import Iterator

import numpy as np

from mse.om.arrays import TINY, Array
from mse.om.equilibrium import unfished
from mse.om.structure import Structure

# How many times too large or small each may be. Growth may have changed since K^sp, a stock that
# spawns late in the year is first thinned, and recruitment may have been far below its unfished.
_UNFISHED, _START, _LATE_START, _RECRUITS = 1.9, 1.5, 10.0, 200.0


def _apart(ratios: Array, factor: float) -> Iterator[tuple[int, str]]:
    """The stocks whose median ratio, of (draw, stock), is further than this from 1."""
    for s, ratio in enumerate(np.median(ratios, axis=0)):
        if not 1 / factor <= ratio <= factor:
            yield s, f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.3g}"


def disagreements(om: Structure) -> Iterator[str]:
    recruitment, history = om.recruitment, om.history
    settled = unfished(om).spawning_biomass * recruitment.unfished_recruits / recruitment.ksp
    for s, ratio in _apart(settled, _UNFISHED):
        yield (
            f"The unfished recruits of {om.stocks[s]} would make a spawning biomass of {ratio} "
            "times its K^sp. Check the units of recruits, fecundity and K^sp."
        )
    varying = getattr(om.varying_biology, "fecundity", None)
    fecundity = om.fecundity if varying is None else varying[:, 0]
    start = (om.numbers * fecundity).sum(axis=(2, 3)) + TINY
    last = history.spawning_biomass[:, -1] + TINY
    for s, ratio in _apart(start / last, _LATE_START if om.spawning else _START):
        yield (
            f"The starting numbers of {om.stocks[s]} make a spawning biomass of {ratio} times that "
            "at the end of its history. Check the units of numbers, fecundity and history."
        )
    past = history.recruits.mean(axis=1)
    relative = np.where(past > 0, past / recruitment.unfished_recruits, 1)
    for s, ratio in _apart(relative, _RECRUITS):
        yield (
            f"The past recruits of {om.stocks[s]} average {ratio} times its unfished recruits. "
            "Check their units."
        )

"""The best point of a box under limits, on a surface that is stepped and has no slope to follow."""

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from mse.decisions.candidates import Candidates, Point, Score
from mse.om.arrays import Array

_MISSES, _FAILS = 1e30, 1e60  # costs above that of any candidate that meets the limits
_MEMBERS = 8  # of the population, for each parameter
_POLISH = 8  # candidates
_DIGITS = 4


class Goal:
    """The best of the candidates' first statistic, with others within ``limits``."""

    def __init__(self, candidates: Candidates, limits: Mapping[str, float]) -> None:
        self.candidates = candidates
        self._places = [candidates.metrics.index(metric) for metric in limits]
        self._limits = np.array([*limits.values()], float)

    def excess(self, score: Score) -> float:
        """How far the limits are missed, each relative to its size."""
        over = self.candidates.signs[self._places] * (self._limits - score.value[self._places])
        return float((np.maximum(over, 0) / np.where(self._limits, abs(self._limits), 1)).sum())

    def meets(self, score: Score) -> bool:
        return not score.failure and self.excess(score) == 0

    def merit(self, score: Score) -> float:
        return float(self.candidates.signs[0] * score.value[0])

    def cost(self, score: Score) -> float:
        """A candidate within the limits beats any beyond them, where the nearest wins."""
        if score.failure:
            return _FAILS
        return -self.merit(score) if self.meets(score) else _MISSES * (1 + self.excess(score))

    def ranked(self) -> list[Point]:
        """All the points scored so far, the best first."""
        scores = self.candidates.scores
        return sorted(scores, key=lambda point: self.cost(scores[point]))


class Box:
    """The parameters' ranges. Its points are rounded, so that what is printed is what was run."""

    def __init__(self, ends: Sequence[tuple[float, float]], whole: Sequence[bool]) -> None:
        self.low, self.high = np.array(ends).T
        self.whole, self.span = [*whole], self.high - self.low
        size = np.maximum(abs(self.low), abs(self.high))
        self._digits = _DIGITS + np.log10(size / self.span).clip(0).astype(int)

    def point(self, values: Array) -> Point:
        parts = zip(values, self._digits, self.whole, self.low, self.high, strict=True)
        return tuple(
            min(max(round(value), math.ceil(low)), math.floor(high))
            if whole
            else float(np.clip(float(f"{value:.{digits}g}"), low, high))
            for value, digits, whole, low, high in parts
        )

    def grid(self, counts: Sequence[int]) -> list[Point]:
        axes = map(np.linspace, self.low, self.high, counts)
        return [self.point(np.array(values)) for values in product(*axes)]


def evolve(goal: Goal, box: Box, evaluations: int) -> None:
    """Score about so many points, chosen by SciPy's differential evolution.

    It only compares candidates, so steps in a risk do not mislead it, and it asks for a whole
    generation at once, which keeps workers busy. Points scored earlier help to start it.
    """
    from scipy.optimize import differential_evolution
    from scipy.stats import qmc

    candidates, size = goal.candidates, len(box.low)
    members = max(_MEMBERS * size, 10)
    rng = np.random.default_rng(candidates.seed)
    start = qmc.scale(qmc.LatinHypercube(size, seed=rng).random(members), box.low, box.high)
    if known := goal.ranked()[:2]:
        start[: len(known)] = known
    # A margin, which `Box.point` folds onto the ends, lets a best value lie exactly on one.
    margin = np.where(box.whole, 0.5, 0.02 * box.span)

    def costs(population: Array) -> Array:
        scores = candidates.score([box.point(values) for values in population.T])
        return np.array([goal.cost(score) for score in scores])

    differential_evolution(
        costs,
        [*zip(box.low - margin, box.high + margin, strict=True)],
        init=start,
        maxiter=max((evaluations - _POLISH) // members - 1, 1),
        recombination=0.9,
        tol=0,
        atol=-1,  # a population on one plateau has not converged
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=rng,
    )
    _polish(goal, box)


def _polish(goal: Goal, box: Box) -> None:
    """Use up what is left of the limits: bisect toward the nearest better point beyond them."""
    scores, good = goal.candidates.scores, goal.ranked()[0]
    beyond = [point for point in scores if goal.merit(scores[point]) > goal.merit(scores[good])]
    if not (goal.meets(scores[good]) and beyond):
        return
    bad = min(beyond, key=lambda point: np.square(np.subtract(point, good) / box.span).sum())
    for _ in range(_POLISH):
        middle = box.point(np.add(good, bad) / 2)
        (score,) = goal.candidates.score([middle])
        good, bad = (middle, bad) if goal.meets(score) else (good, middle)

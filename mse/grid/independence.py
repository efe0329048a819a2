"""Noticing a user's rule that lets one cell, or one replicate, affect another."""

import random
import types
from collections.abc import Callable
from typing import Any

import numpy as np

from mse.grid.fingerprint import fingerprint, reached_by
from mse.grid.record import Cell
from mse.rules.procedure import Procedure
from mse.support.user_code import defined_by_user

_DRAWING = {"random", "default_rng", "RandomState", "Random", "rvs", "sample", "urandom"}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def has_users_rules(procedure: Procedure) -> bool:
    rules = (rule for chain in procedure.rules.values() for rule in chain)
    return any(defined_by_user(type(rule)) for rule in rules)


class GlobalsWatch:
    """Whether a procedure's rules change a global value that they use, in its first batch."""

    def __init__(self) -> None:
        self._changed: dict[str, bool] = {}

    def changed_by(self, procedure: Procedure, work: Callable[[], None]) -> bool:
        if procedure.name in self._changed or not has_users_rules(procedure):
            work()
            return self._changed.setdefault(procedure.name, False)
        before = fingerprint(procedure)
        work()
        after = fingerprint(procedure)
        # What cannot be read never has the same fingerprint twice.
        self._changed[procedure.name] = after != before and after == fingerprint(procedure)
        return self._changed[procedure.name]


def _moves_in_step(cell: Cell) -> bool:
    """Whether some fleet's catch keeps changing, yet is mostly the same in different replicates."""
    for catch in cell["catch_examples"]:  # (year, replicate)
        alike = np.isclose(catch, catch[:, :1], rtol=1e-9, atol=0).all(axis=1)
        steps = len(np.unique(catch[alike, 0].astype(np.float32)))
        if catch.shape[1] > 1 and alike.mean() > 0.5 and steps > 2:
            return True
    return False


def _is_generator(value: Any) -> bool:
    """Or one of a generator's methods, as the functions of np.random and random are."""
    return isinstance(value, _GENERATORS) or (
        callable(value) and isinstance(getattr(value, "__self__", None), _GENERATORS)
    )


def _may_draw(value: Any) -> bool:
    if isinstance(value, types.CodeType):
        return not _DRAWING.isdisjoint(value.co_names)
    if isinstance(value, types.ModuleType):
        return value.__name__.rpartition(".")[2] == "random"
    return _is_generator(value) or value is np.random.default_rng


def _shared_generators() -> tuple[Any, ...]:
    _, key, *position = np.random.get_state()  # noqa: NPY002
    return np.asarray(key).tobytes(), position, random.getstate()


def dependence(procedure: Procedure, cells: list[Cell], alone: Callable[[], Cell]) -> str | None:
    """A note for all of a procedure's finished ``cells``, if its rules are not independent.

    Only on suspicion is ``alone`` called, to run the first replicate of the first cell by itself.
    """
    if not cells or not has_users_rules(procedure):
        return None
    reached = reached_by(procedure.rules)
    draws = (
        f"the rules of '{procedure.name}' draw random numbers of their own, from np.random or "
        "random. The seed does not repeat these results, and procedures do not meet the same "
        "noise. Draw with data.normal or data.resample, in an mse.FleetBehaviour."
    )
    if any(cell["globals_changed"] for cell in cells):
        return (
            draws
            if any(map(_is_generator, reached))
            else f"a global value that the rules of '{procedure.name}' use changed during the run. "
            "If their catches depend on it, each cell was affected by the others and the results "
            "are wrong. Remember things in data.state."
        )
    may_draw = any(map(_may_draw, reached))
    if not may_draw and not _moves_in_step(cells[0]):
        return None
    before, single = _shared_generators(), alone()
    among = cells[0]["catch_examples"][..., :1]
    differs = "failure" not in single and not np.allclose(single["catch_examples"], among, 1e-6, 0)
    if may_draw and (differs or _shared_generators() != before):
        return draws
    if differs:
        return (
            f"under '{procedure.name}', a replicate's catches depend on the other replicates, so "
            "the results are wrong. Does a mean or a sum lack axis=1?"
        )
    return None

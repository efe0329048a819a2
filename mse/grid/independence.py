"""Noticing a user's rule that lets one cell, or one replicate, affect another."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from mse.grid.cell import Cell, Runner
from mse.grid.fingerprint import fingerprint
from mse.grid.plan import Plan
from mse.rules.procedure import Procedure
from mse.support.errors import warn
from mse.support.user_code import defined_by_user


def _has_users_rules(procedure: Procedure) -> bool:
    rules = (rule for chain in procedure.rules.values() for rule in chain)
    return any(defined_by_user(type(rule)) for rule in rules)


def _moves_in_step(cell: Cell) -> bool:
    """Whether some fleet's catch keeps changing, yet is mostly the same in different replicates."""
    for catch in cell["catch_examples"]:  # (year, replicate)
        alike = np.isclose(catch, catch[:, :1], rtol=1e-9, atol=0).all(axis=1)
        if alike.mean() > 0.5 and len(np.unique(catch[alike, 0].astype(np.float32))) > 2:
            return True
    return False


class IndependenceCheck:
    """Made before a run, to `report` after it."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._before = {
            p: fingerprint(each) for p, each in enumerate(plan.procedures) if _has_users_rules(each)
        }

    def report(self, cells: Mapping[tuple[int, int], Cell]) -> None:
        changed = [p for p in self._before if self._changed(p)]
        mixing = [p for p in self._before if p not in changed and self._mixes(p, cells)]
        if changed:
            warn(
                f"a global value that the rules of {self._names(changed)} use changed during the "
                "run. If their catches depend on it, each cell was affected by the others and the "
                "results are wrong. Remember things in data.state."
            )
        if mixing:
            warn(
                f"under {self._names(mixing)}, a replicate's catches depend on the other "
                "replicates, so the results are wrong. Does a mean or a sum lack axis=1?"
            )

    def _names(self, procedures: list[int]) -> str:
        return ", ".join(f"'{self._plan.procedures[p].name}'" for p in procedures)

    def _changed(self, p: int) -> bool:
        after = fingerprint(procedure := self._plan.procedures[p])
        # What cannot be read never has the same fingerprint twice.
        return after != self._before[p] and after == fingerprint(procedure)

    def _mixes(self, p: int, cells: Mapping[tuple[int, int], Cell]) -> bool:
        """On suspicion, run the first replicate of one cell alone: it must come out the same."""
        plan = self._plan
        o = next((o for o in range(len(plan.oms)) if "failure" not in cells[o, p]), None)
        if o is None or plan.settings.replicates == 1 or not _moves_in_step(cells[o, p]):
            return False
        settings = replace(plan.settings, replicates=1, statistics=())
        alone = Runner(settings).run(plan.oms[o], plan.procedures[p])
        among = cells[o, p]["catch_examples"][..., :1]
        return "failure" not in alone and not np.allclose(alone["catch_examples"], among, 1e-6, 0)

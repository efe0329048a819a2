"""Tuning a study's procedure before it is compared with others, so that all meet at equal risk."""

from typing import Any

from mse.decisions.candidates import Oms, Ranges, require_range
from mse.decisions.searching import search
from mse.decisions.tuning import tune
from mse.grid.plan import as_tuple
from mse.grid.runs import make_plan
from mse.rules.procedure import Procedure
from mse.support.errors import warn


def at_equal_risk(oms: Oms, procedure: Procedure, ranges: Ranges, **settings: Any) -> Procedure:
    """The procedure tuned to the run's limit on risk, with the values added to its description.

    One parameter is tuned to the limit itself; several give the most catch within it.
    """
    oms = as_tuple(oms)
    plan = make_plan(oms, procedure, **settings)
    metric, limit = plan.risk_metric, plan.max_risk
    settings |= {"keep_replicates": False, "output": None, "checkpoint": None, "progress": False}
    if len(ranges) == 1:
        ((name, ends),) = ranges.items()
        between = require_range(name, ends)
        one = tune(oms, procedure, name, metric=metric, target=limit, between=between, **settings)
        tuned, values, fresh, notes = one.procedure, {name: one.value}, one.fresh, one.notes
    else:
        best = search(oms, procedure, ranges, **settings)
        tuned, values, fresh, notes = best.procedure, best.values, best.achieved[metric], best.notes
    for note in notes:
        warn(f"tuning '{procedure.name}': {note}")
    chosen = ", ".join(f"{name} = {value:.10g}" for name, value in values.items())
    record = f"Tuned to {metric} ≤ {limit:g}: {chosen}. On fresh replicates it is {fresh:.3g}."
    return tuned.with_rules(tuned.name, description=f"{procedure.description} {record}".strip())

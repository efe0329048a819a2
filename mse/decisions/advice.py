"""`advise`: the rules that were tested, run on real data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.decisions.exceptional import Check, check_observations
from mse.decisions.real_data import Record, Series, checked
from mse.grid.plan import om_weights
from mse.grid.runs import make_plan
from mse.om.operating_model import TOTAL, OperatingModel
from mse.rules.failure import RuleError
from mse.rules.manager import Chain, Manager
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, require_whole


class Step(NamedTuple):
    """What a rule of a chain came to. ``tonnes`` is None if it needs the truth, so was skipped."""

    chain: str
    rule: str
    tonnes: float | None


@dataclass(frozen=True)
class Advice:
    """The ``limits`` for ``year`` by fleet, infinite where the procedure sets none.

    ``steps`` shows each rule's result in turn, as (chain, rule, tonnes). ``checks`` sets each new
    observation beside its predicted interval, as (name, year, observed, low, median, high).
    """

    year: int
    limits: Mapping[str, float]
    steps: tuple[Step, ...]
    checks: tuple[Check, ...]
    notes: tuple[str, ...]

    @property
    def exceptional(self) -> bool:
        """Whether any new observation lies outside its interval."""
        return any(check.outside for check in self.checks)


def advise(
    oms: OperatingModel | Iterable[OperatingModel],
    procedure: Procedure,
    *,
    catch: Series | None = None,
    indices: Series | None = None,
    past_limits: Series | None = None,
    year: int | None = None,
    probability: float = 0.95,
    weights: Mapping[str, float] | None = None,
    replicates: int = 10_000,
    seed: int = 1,
) -> Advice:
    """Next year's limits from real data, and whether those data are exceptional.

    The rules see the history of the first operating model that ends latest, then the new data.
    They are run for every year since that history, so that any memory they keep is as in the tests.

    Args:
        oms: the operating models that the procedure was tested on.
        catch, indices: new data as {name: {year: value}}, or a DataFrame with years as its index.
        past_limits: by chain and year, limits that were really set, if not what the rules advised.
        year: the year to set; by default the last year of catches plus the data lag.
        probability: of the interval that ``replicates`` projections of the weighted models, under
            the catches really taken, predict for each new observation.
    """
    plan = make_plan(oms, procedure, weights=weights, replicates=replicates, seed=seed)
    if not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1, not {probability}; 95% is 0.95.")
    if len({frozenset(om.fleets) for om in plan.oms}) > 1:
        raise InputError("advice needs operating models that all have the same fleets.")
    record = Record(max(plan.oms, key=lambda om: om.first_projection_year), catch, indices)
    year = record.last_year + procedure.data_lag if year is None else year
    require_whole("the year to advise on", year, record.first_year)
    for past in range(record.first_year, max(record.last_year, year - procedure.data_lag) + 1):
        for fleet in record.om.fleets:
            record.catch_in(fleet, past)
    set_before = checked(past_limits, "past limits", "chain", [*procedure.rules])
    limits, steps = _apply(procedure, record, year, set_before)
    shares = om_weights(plan.oms, plan.weights)
    checks = check_observations(plan.oms, shares, record, probability, replicates, seed)
    notes = (*record.notes, *record.disputes(plan.oms), *_unused(record, year - procedure.data_lag))
    return Advice(year, limits, steps, tuple(checks), notes)


def _apply(
    procedure: Procedure, record: Record, year: int, set_before: Series
) -> tuple[dict[str, float], tuple[Step, ...]]:
    years = range(record.first_year, year + 1)
    for name, limits in set_before.items():
        if stray := [past for past in limits if past not in years[:-1]]:
            raise InputError(
                f"past limits: '{name}' in {stray[0]} is not between the model's history, which "
                f"ends in {years[0] - 1}, and {year}. For its last year, use last_advice."
            )
    manager = Manager(procedure, record, len(years))
    out = np.empty((len(record.om.fleets), 1))
    for now in years:
        for chain in manager.chains.values():
            chain.steps = []
        try:
            manager.decide(out)
        except RuleError as error:
            raise InputError(f"procedure '{procedure.name}', {error}") from error
        for name, limits in set_before.items():
            if now in limits:
                manager.chains[name].advice[-1] = np.array([limits[now]])
    limits_by_fleet = dict(zip(record.om.fleets, out[:, 0].tolist(), strict=True))
    if TOTAL in manager.chains:
        shared = manager.chains[TOTAL].fleets
        limits_by_fleet[TOTAL] = math.fsum(out[fleet, 0] for fleet in shared)
    return limits_by_fleet, tuple(step for c in manager.chains.values() for step in _steps(c))


def _steps(chain: Chain) -> Iterable[Step]:
    """The last year's steps. Rules at the head of the chain that did not act are one step."""
    results = chain.steps or []
    idle = len(chain.rules) - len(results)
    if idle:
        agreed = len(chain.advice) <= len(chain.manager.procedure.agreed.get(chain.name, ()))
        why = "agreed beforehand" if agreed else "held until the next decision"
        yield Step(chain.name, why, chain.advice[-1].item())
    for rule, result in zip(chain.rules[idle:], results, strict=True):
        plain = type(rule).__repr__ is object.__repr__
        text = type(rule).__name__ if plain else repr(rule)
        yield Step(chain.name, text, None if result is None else result.item())


def _unused(record: Record, last_seen: int) -> Iterable[str]:
    for name, values in record.indices.items():
        last = max(values, default=0)
        if last > record.last_year:
            yield f"{name} in {last} is neither used nor checked until that year's catches are in."
        elif last > last_seen:
            yield f"{name} after {last_seen} is checked, but comes too late for these rules."

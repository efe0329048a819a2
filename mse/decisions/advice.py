"""`advise`: the rules that were tested, run on real data."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mse.assessment.estimate import AgeEstimate, Estimate
from mse.assessment.options import catch_options
from mse.decisions.exceptional import Check, check_observations, last_checked
from mse.decisions.real_data import Record, Samples, Series, checked
from mse.grid.plan import om_weights
from mse.grid.runs import make_plan
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL, OperatingModel
from mse.rules.assessment import Assessment
from mse.rules.failure import RuleError
from mse.rules.manager import Chain, Manager
from mse.rules.procedure import Procedure, as_text
from mse.support.errors import InputError, require_whole

if TYPE_CHECKING:
    import pandas as pd

_ROLLED = ": this limit is rolled over, not set from new data"
_CHANGES = (-0.2, -0.1, 0.0, 0.1, 0.2)


class Step(NamedTuple):
    """What a rule of a chain came to. ``tonnes`` is None if it needs the truth, so was skipped."""

    chain: str
    rule: str
    tonnes: float | None


@dataclass(frozen=True)
class Advice:
    """The ``limits`` for ``year`` by fleet, infinite where the procedure sets none.

    ``steps`` shows each rule's result in turn, as (chain, rule, tonnes). ``checks`` sets each new
    observation beside its predicted interval, as (name, year, observed, low, median, high). A
    procedure with an assessment also gives its ``estimate``, and a table of catch ``options``.
    ``controls`` has any other limits by chain, under the names of the fields of `Limits`.
    """

    year: int
    limits: Mapping[str, float]
    steps: tuple[Step, ...]
    checks: tuple[Check, ...]
    notes: tuple[str, ...]
    controls: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    estimate: Estimate | None = field(default=None, repr=False, compare=False)
    options: "pd.DataFrame | None" = field(default=None, repr=False, compare=False)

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
    samples: Samples | None = None,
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
        samples: new data by age or length, as {name: {year: values}} or {name: DataFrame}.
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
    latest = max(plan.oms, key=lambda om: om.first_projection_year)
    record = Record(latest, catch, indices, samples)
    year = record.last_year + procedure.data_lag if year is None else year
    require_whole("the year to advise on", year, record.first_year)
    for past in range(record.first_year, max(record.last_year, year - procedure.data_lag) + 1):
        for fleet in record.om.fleets:
            record.catch_in(fleet, past)
    set_before = checked(past_limits, "past limits", "chain", [*procedure.rules])
    manager, out = _apply(procedure, record, year, set_before)
    limits = dict(zip(record.om.fleets, out.tolist(), strict=True))
    if TOTAL in manager.chains:
        limits[TOTAL] = math.fsum(out[fleet] for fleet in manager.chains[TOTAL].fleets)
    steps = tuple(step for chain in manager.chains.values() for step in _steps(chain))
    shares = om_weights(plan.oms, plan.weights)
    checks = check_observations(plan.oms, shares, record, probability, replicates, seed)
    doubts = [
        f"For {year}, {text}{_ROLLED * text.endswith('stood')}." for text in manager.doubts.counts
    ]
    notes = (
        *(doubts or _stale(manager, year)),
        *record.notes,
        *record.disputes(plan.oms),
        *_unused(record, year, procedure),
    )
    controls = {name: own for name, chain in manager.chains.items() if (own := _controls(chain))}
    advice = Advice(year, limits, steps, tuple(checks), notes, controls)
    for chain in manager.chains.values():
        estimate = chain.estimate
        if estimate and estimate.year == year and not np.isnan(estimate.biomass).any():
            options = _options(chain, estimate, float(out.sum()))
            return replace(advice, estimate=estimate, options=options)
    return advice


def _controls(chain: Chain) -> dict[str, Any]:
    controls: dict[str, Any] = {}
    for (name, label), values in chain.in_force.items():
        value = values.item()
        if name.startswith("closed"):
            if value:
                controls.setdefault(name, []).append(label)
        elif value < math.inf:
            controls[name] = value if label is None else controls.get(name, {}) | {label: value}
    return controls


def _stale(manager: Manager, year: int) -> Iterable[str]:
    """Of the indices that the rules read, those that lack the latest year."""
    for name, values in manager.archive.indices_read():
        seen = np.flatnonzero(~np.isnan(values[0]))
        if len(seen) and seen[-1] < values.shape[1] - 1:
            last = manager.archive.om.history.first_year + seen[-1]
            yield f"The rules had no value of {name} after {last} for the limits of {year}."


def _options(chain: Chain, estimate: Estimate, advised: float) -> "pd.DataFrame":
    """The usual options of an advice sheet, with any F and biomass that the rules name."""

    def named(**labels: str) -> dict[str, float]:
        found = ((labels[n], getattr(rule, n, None)) for rule in chain.rules for n in labels)
        return {label: value for label, value in found if value}

    f = {"No fishing": 0.0} | named(f_target="Target")
    if isinstance(estimate, AgeEstimate):
        f["Latest F"] = round(estimate.f.item(), 3)
    # The limits of chains that share the stock would not add up to its catch.
    last = chain.archive.advice(chain.name)[0, -2]
    whole = 0 < last < math.inf and len(chain.fleets) == len(chain.archive.om.fleets)
    return catch_options(
        estimate,
        catch={"Advice": float(f"{advised:.7g}")} if math.isfinite(advised) else (),
        f=f,
        change=_CHANGES if whole else (),
        biomass=named(blim="Blim", btrigger="Btrigger"),
        last_limit=float(last) if whole else None,
    )


def _apply(
    procedure: Procedure, record: Record, year: int, set_before: Series
) -> tuple[Manager, Array]:
    """The manager after its decision for ``year``, and each fleet's limit."""
    years = range(record.first_year, year + 1)
    for name, limits in set_before.items():
        if stray := [past for past in limits if past not in years[:-1]]:
            raise InputError(
                f"past limits: '{name}' in {stray[0]} is not between the model's history, which "
                f"ends in {years[0] - 1}, and {year}. For its last year, use last_advice."
            )
    manager = Manager(procedure, record, record.view, len(years))
    for now in years:
        out = np.empty((len(record.om.fleets), 1))
        if any(chain.decides() for chain in manager.chains.values()):
            manager.doubts.counts.clear()  # a limit that is held keeps the doubts of its decision
        for chain in manager.chains.values():
            chain.results = []
        try:
            manager.decide(out)
        except RuleError as error:
            raise InputError(f"procedure '{procedure.name}', {error}") from error
        for name, limits in set_before.items():
            if now in limits:
                manager.chains[name].advice[-1] = limits[now]
    return manager, out[:, 0]


def _steps(chain: Chain) -> Iterable[Step]:
    """The last year's steps. Rules at the head of the chain that did not act are one step."""
    results = chain.results or []
    idle = len(chain.rules) - len(results)
    if idle:
        agreed = len(chain.advice) <= len(chain.agreed)
        why = "agreed beforehand" if agreed else "held until the next decision"
        yield Step(chain.name, why, np.asarray(chain.advice[-1]).item())
    for rule, result in zip(chain.rules[idle:], results, strict=True):
        text = as_text(rule)
        if isinstance(rule, Assessment) and chain.estimate:
            biomass = chain.estimate.biomass.item()
            text = f"{type(rule).__name__} finds a biomass of {biomass:,.6g}, and hands on"
        yield Step(chain.name, text, None if result is None else np.asarray(result).item())


def _unused(record: Record, year: int, procedure: Procedure) -> Iterable[str]:
    for name, values in record.indices.items():
        last, lag = max(values, default=0), record.om.index(name).lag
        last_seen = year - (procedure.data_lag if lag is None else lag)
        if last > last_checked(record, name):
            fate = "neither used nor" if last > last_seen else "used, but not"
            yield f"{name} in {last} is {fate} checked until that year's catches are in."
        elif last > last_seen:
            yield f"{name} after {last_seen} is checked, but comes too late for these rules."

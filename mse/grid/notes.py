"""Finding the notes of each cell: whatever could make its numbers say less than they seem to."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mse.grid.cell import Runner, Task
from mse.grid.independence import dependence
from mse.grid.plan import Plan
from mse.grid.record import Cell
from mse.om.operating_model import OperatingModel
from mse.results.notes import uses_msy
from mse.rules.doubts import Doubts
from mse.support.years import year_offset

Position = tuple[int, int]
_LEAST_LIMIT = 1e-3  # of K^sp: a limit in tonnes below this is likely to be in the wrong unit
_MANY = 0.05  # of the draws or years: fewer cannot move a statistic far


def msy_notes(om: OperatingModel) -> Iterator[str]:
    """Why the figures that use MSY mean little, if so."""
    no_yield = om.reference_points.msy <= 0
    for faulty, text in (
        (
            om.f_msy_on_cap & ~no_yield,
            "yield{of} has no peak below the cap on fishing, so Fmsy is only that cap. F stays "
            "under it whatever is caught, and Bmsy and MSY are just what the cap gives",
        ),
        (
            no_yield,
            "no fishing in the proportions of msy_effort gives a lasting yield{of}, so Bmsy and "
            "Fmsy mean nothing",
        ),
    ):
        for stock, share in zip(om.stocks, faulty.mean(axis=0), strict=True):
            if share >= _MANY:
                said = text.format(of=f" of {stock}" * (len(om.stocks) > 1))
                yield said + f" (in {share:.0%} of the draws)" * bool(share < 1) + "."


def _model_notes(plan: Plan, o: int) -> Iterator[str]:
    om, settings = plan.oms[o], plan.settings
    first = om.first_projection_year
    yield from om.disagreements
    for trial in om.trials:
        if year_offset(getattr(trial, "start", 1), first, 0) > settings.years:
            yield (
                f"{trial} has no effect, since the projection ends in year {settings.years} "
                f"({first + settings.years - 1})."
            )
    if settings.limit_of == "tonnes":
        share = np.median(settings.limit_biomass(om) / om.recruitment.ksp, axis=0)
        for odd in share[(share < _LEAST_LIMIT) | (share > 1)][:1]:
            yield (
                f"the limit of {settings.limit:,.10g} {om.units['spawning_biomass']} is {odd:.2g} "
                "times the unfished spawning biomass. Check limit and limit_of."
            )
    # In a robustness trial that is not judged by MSY, its place is beside the figures that use it.
    if plan.shares[o] > 0 or settings.limit_of == "bsp_msy" or uses_msy(plan.risk_metric):
        yield from msy_notes(om)


def before_running(plan: Plan) -> dict[Position, list[str]]:
    """The notes that the models and settings alone give."""
    by_om = [list(_model_notes(plan, o)) for o in range(len(plan.oms))]
    return {(o, p): list(by_om[o]) for o, p in plan.cells}


def idle_weights(plan: Plan) -> Iterator[str]:
    weighed = [om for om, share in zip(plan.oms, plan.shares, strict=True) if share > 0]
    stocks = [stock for om in weighed for stock in om.stocks]
    if len(set(plan.shares) - {0}) > 1 and len(set(stocks)) == len(stocks):
        yield (
            "the weights have no effect: models are pooled by stock, and no two of these have a "
            f"stock of the same name ({', '.join(stocks)})."
        )


def rule_notes(cell: Cell, replicates: int) -> list[str]:
    return Doubts.from_text(str(cell["doubts"])).notes(replicates)


def _dead_stocks(om: OperatingModel, cell: Cell) -> Iterator[str]:
    for stock, share in zip(om.stocks, cell["gone"], strict=True):
        if share >= _MANY:
            yield (
                f"{stock if len(om.stocks) > 1 else 'the stock'} dies out. With nothing to catch, "
                "the catch is steady and F may be low, so AAV, cuts, shortfall and P(F < Fmsy) "
                f"can look good (under 0.1% of Ksp in {share:.0%} of the years)."
            )


def after_running(plan: Plan, cells: Mapping[Position, Cell]) -> dict[Position, list[str]]:
    """The notes from what happened in each cell."""
    done = {at: cells[at] for at in plan.cells if "failure" not in cells[at]}
    notes: dict[Position, list[str]] = {at: [] for at in plan.cells}
    for (o, p), cell in done.items():
        notes[o, p] += [
            *rule_notes(cell, plan.settings.replicates),
            *_dead_stocks(plan.oms[o], cell),
        ]
    single = replace(plan.settings, replicates=1, statistics=())
    for p, procedure in enumerate(plan.procedures):
        if own := [o for o in range(len(plan.oms)) if (o, p) in done]:
            alone = partial(Runner(plan.oms, single).run, Task(own[0], p, False), procedure)
            if note := dependence(procedure, [done[o, p] for o in own], alone):
                for o in own:
                    notes[o, p].append(note)
    return notes

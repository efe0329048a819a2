"""`value_of_information`: what a better survey would buy, and which uncertainty matters most."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from mse.decisions.candidates import Oms, Ranges
from mse.decisions.influence import influence
from mse.decisions.optimiser import evolve
from mse.decisions.problem import Problem
from mse.grid.plan import as_tuple
from mse.grid.runs import make_plan
from mse.om.operating_model import OperatingModel
from mse.om.trials import SurveySchedule
from mse.rules.procedure import Procedure
from mse.support.errors import InputError, require_number, require_whole
from mse.support.notebook import Card, Summarised, figure
from mse.support.progress import Progress

AS_IT_IS = "as it is"
Designs = dict[str, tuple[OperatingModel, ...]]


@dataclass(frozen=True, eq=False)
class Information(Summarised):
    """``surveys`` has a row for each design of the survey: the ``catch`` at equal risk, its
    ``gain`` over the survey as it is with the standard error ``gain_se``, and the tuned parameters.

    ``quantities`` has a row for each quantity that differs among the operating models and their
    draws, the most telling first: its ``low`` and ``high`` values, and the change from one to the
    other in ``catch`` and in ``lowest_depletion``, with standard errors.
    """

    procedure: str
    index: str | None
    surveys: pd.DataFrame
    quantities: pd.DataFrame
    notes: tuple[str, ...] = ()

    def _card(self) -> Card:
        facts = {
            f"{self.index}, {design}": f"gains {figure(row['gain'])} ± {figure(row['gain_se'])}"
            for design, row in self.surveys.iloc[1:].iterrows()
        }
        for quantity, row in self.quantities.head(5).iterrows():
            facts[f"Higher {quantity}"] = f"lowest Bsp/Ksp {row['lowest_depletion']:+.3f}"
        return Card(f"The value of information to {self.procedure}", facts, self.notes)


def value_of_information(
    oms: Oms,
    procedure: Procedure,
    ranges: Ranges | None = None,
    *,
    index: str | None = None,
    errors: Sequence[float] = (0.5, 0),
    every: Sequence[int] = (2,),
    repeats: int = 3,
    stock: str | None = None,
    watch: Progress | None = None,
    **settings: Any,
) -> Information:
    """Which uncertain quantity moves the procedure's outcome most, and what a survey is worth.

    With ``ranges`` and an ``index``, the procedure is tuned as by `search` for each design of that
    survey: as it is, with its error multiplied by each of ``errors``, and held only ``every`` so
    many years. This is done on ``repeats`` seeds, whose spread gives the standard errors.
    ``watch`` is called with the searches done and in all. ``settings`` are those of `run`.
    """
    oms = as_tuple(oms)
    if (ranges is None) != (index is None):
        raise InputError(
            "to value a survey, give both the index and the ranges of the parameters to tune."
        )
    surveys, notes = pd.DataFrame(columns=["catch", "gain", "gain_se"], dtype=float), []
    plan = make_plan(oms, procedure, **settings).settings
    fleet = plan.headline_fleet
    if ranges is not None and index is not None:
        require_whole("repeats", repeats, 2)
        designs = dict(_designs(oms, index, as_tuple(errors), as_tuple(every)))
        rows, tuned = [], []
        for design, seed in product(designs, range(plan.seed, plan.seed + repeats)):
            own = settings | {"seed": seed}
            problem = Problem(designs[design], procedure, ranges, None, None, stock, own)
            with problem.candidates as candidates:
                evolve(problem.goal, problem.box, problem.evaluations)
            score = candidates.scores[winner := problem.winner()]
            values = {f"tuned {name}": value for name, value in zip(ranges, winner, strict=True)}
            rows.append({"catch": score.value[0], **values})
            tuned.append(candidates.procedure(winner))
            notes += [f"{design}: {note}" for note in (*score.notes, *problem.notes(winner))]
            if watch:
                watch(len(rows), len(designs) * repeats)
        surveys, procedure, fleet = _gains(rows, designs), tuned[0], problem.fleet
        if not surveys["gain"].any():
            notes.append(f"No design changes anything: does the procedure read '{index}'?")
    quantities, remarks = influence(oms, procedure, fleet, stock, settings)
    return Information(
        procedure.name, index, surveys, quantities, (*dict.fromkeys(notes), *remarks)
    )


def _designs(
    oms: Sequence[OperatingModel], index: str, errors: Sequence[float], every: Sequence[int]
) -> Iterator[tuple[str, tuple[OperatingModel, ...]]]:
    def with_error(om: OperatingModel, factor: float) -> OperatingModel:
        old = om.index(index)
        sizes = ("extra_sd", "sampling_sd", "last_residual")
        new = replace(old, **{name: factor * getattr(old, name) for name in sizes})
        return replace(om, indices=tuple(new if each is old else each for each in om.indices))

    yield AS_IT_IS, tuple(with_error(om, 1) for om in oms)
    for factor in errors:
        require_number("each factor on the survey's error", factor, 0, 10)
        label = f"error × {factor:g}" if factor else "no error"
        yield label, tuple(with_error(om, factor) for om in oms)
    for years in every:
        schedule = SurveySchedule(every=years, index=index)
        label = f"every {years} years" if years > 1 else "every year"
        yield label, tuple(om.with_trials(om.name, schedule) for om in oms)


def _gains(rows: Sequence[Mapping[str, float]], designs: Designs) -> pd.DataFrame:
    """From a row for each design and seed. A search flatters all designs alike, so not a gain."""
    found = pd.DataFrame(rows)
    catch = found["catch"].to_numpy().reshape(len(designs), -1)
    gain = catch - catch[0]
    table = found.groupby(np.arange(len(found)) // catch.shape[1]).mean()
    table.insert(1, "gain", gain.mean(axis=1))
    table.insert(2, "gain_se", gain.std(axis=1, ddof=1) / np.sqrt(catch.shape[1]))
    return table.set_axis(pd.Index([*designs], name="design"))

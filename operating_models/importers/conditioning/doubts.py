"""Where a projection might not join the history, and what can be done about it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from operating_models.importers.conditioning.future import Future
from operating_models.importers.conditioning.observations import catch
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT, AssessmentHistory
from operating_models.importers.remarks import Remark

_SOME_NOISE, _MUCH_NOISE = 0.04, 0.1  # in log numbers
_OTHER_CATCH, _OTHER_BIOLOGY = 1.25, 1.2  # factors, either way
_FEW_SPAWNERS = 0.01


def _recent(history: AssessmentHistory) -> slice:
    years = len(history.catch_years)
    return slice(max(years - RECENT, 0), years)


def with_removals(history: AssessmentHistory) -> AssessmentHistory:
    """If the reported catch is not what F removes, each year's is scaled until it is.

    That happens with unallocated removals, or with catches in other units than the stock. A catch
    limit stands for all that F removes, so going on with the reported catch would change F at once.
    """
    reported = np.array([catch(history, fleet)[0] for fleet in history.fleets])
    removed = np.array([(history.killed(f) * f.catch_weight).sum(axis=-1) for f in history.fleets])
    theirs, ours = (each[:, _recent(history)].sum() for each in (reported, removed))
    if theirs / _OTHER_CATCH <= ours <= theirs * _OTHER_CATCH:
        return history
    scales = ratio(removed, reported, np.nan)
    fleets = tuple(
        replace(
            fleet,
            catch=total,
            catch_numbers=None
            if fleet.catch_numbers is None
            else fleet.catch_numbers * scale[:, None],
        )
        for fleet, total, scale in zip(history.fleets, removed, scales, strict=True)
    )
    size = f"{ours / theirs:.3g} times the reported catch" if theirs else "an unreported catch"
    note = (
        f"In the last {RECENT} years, numbers and F give {size}. Past catches and future limits "
        "are all that F removes."
    )
    return replace(history, fleets=fleets, notes=(*history.notes, note))


def doubts(best: AssessmentHistory, future: Future) -> Iterator[str]:
    yield from _survival(best)
    yield from _biology(best, future)
    spawning = best.spawning_at_age[future.biology_rows]
    if best.ages[0] == 0 and spawning[:, 0].sum() > _FEW_SPAWNERS * spawning.sum():
        yield "Fish of age 0 count as spawners in the history, but not in projections."


def _survival(best: AssessmentHistory) -> Iterator[str]:
    """The plus group is not compared, since a VPA works it out from the catch alone."""
    expected, found = best.survivors[:-1, 1:-1], best.numbers[1:, 1:-1]
    both = (expected > 0) & (found > 0)
    steps = np.log(found[both] / expected[both])
    scatter = np.sqrt((steps**2).sum() / max(len(steps), 1))
    if best.survival_sd is None and scatter > _SOME_NOISE:
        yield (str if scatter > _MUCH_NOISE else Remark)(
            f"Numbers differ by about {scatter:.0%} from what the year before's numbers, F and M "
            "leave, as in a state-space fit. The projections have no such noise."
        )


def _biology(best: AssessmentHistory, future: Future) -> Iterator[str]:
    """A trend in weights or maturity makes spawning biomass jump when the projection starts."""
    fecundity, last = best.maturity * best.stock_weight, len(best.catch_years) - 1
    lately, coming = (
        fecundity[rows].mean(axis=0) @ best.numbers[last]
        for rows in (_recent(best), future.biology_rows)
    )
    if lately > 0 and not 1 / _OTHER_BIOLOGY < coming / lately < _OTHER_BIOLOGY:
        yield (
            f"The future's weights and maturity give {coming / lately:.2f} times the spawning "
            f"biomass that those of the last {RECENT} years do. If the recent ones may last, "
            f"import with --biology-years {RECENT}."
        )

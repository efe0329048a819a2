"""Exceptional circumstances: new observations that the operating models did not foresee."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mse.decisions.real_data import Record
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.performance.summaries import quantile_function
from mse.projection.loop import Simulation
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams


class Check(NamedTuple):
    """An observation beside the interval predicted for it."""

    name: str
    year: int
    observed: float
    low: float
    median: float
    high: float

    @property
    def outside(self) -> bool:
        return not self.low <= self.observed <= self.high


def _under_real_catches(
    om: OperatingModel, record: Record, replicates: int, seed: int
) -> Simulation:
    """Up to the start of the year after them, when a survey with no lag is taken."""
    years = range(om.first_projection_year, record.last_year + 1)
    catch = [[record.catch_in(fleet, year) for fleet in om.fleets] for year in years]
    scenario = Scenario(om, range(replicates), Streams(seed, len(years) + 1))
    bias = scenario.future.reported_bias
    simulation = Simulation(scenario)
    simulation.impose(np.reshape(catch, (-1, len(om.fleets))) / np.where(bias > 0, bias, 1))
    return simulation


def last_checked(record: Record, name: str) -> int:
    """The last year in which an index can be predicted from the catches known."""
    return record.last_year + (record.om.index(name).lag == 0)


class _New(NamedTuple):
    """An index, or the sum over some ``classes`` of a survey's sample."""

    name: str
    year: int
    observed: float
    classes: NDArray[np.bool_] | None = None

    @property
    def label(self) -> str:
        return self.name if self.classes is None else f"{self.name}, total"


def _new(record: Record) -> Iterator[_New]:
    for name, values in record.indices.items():
        for year, value in sorted(values.items()):
            if record.first_year <= year <= last_checked(record, name):
                yield _New(name, year, value)
    for sample in record.om.samples:
        if sample.source == "survey" and sample.error == "lognormal":
            last = record.last_year + (sample.runs_ahead or sample.lag == 0)
            for year, row in sorted(record.samples.get(sample.name, {}).items()):
                if record.first_year + sample.runs_ahead <= year <= last and (row >= 0).any():
                    yield _New(sample.name, year, float(np.nansum(row)), row >= 0)


def _predicted(simulation: Simulation, new: _New, early: bool) -> Array | None:
    """By replicate, if this model has such a series then. It is ``early`` for its year's catch."""
    om = simulation.om
    year = new.year - om.first_projection_year
    if new.classes is not None:
        for i, sample in enumerate(om.samples):
            if (sample.name, len(sample.classes)) == (new.name, len(new.classes)):
                return np.asarray(np.nansum(simulation.sampled(i, year, early)[new.classes], 0))
    elif new.name in om.index_names and not (early and om.index(new.name).lag != 0):
        values = simulation.observed(om.index_names.index(new.name), year)
        # All are missing if a trial holds no survey, and a CPUE is where the fish are gone.
        return None if np.isnan(values).all() else np.nan_to_num(values)
    return None


def check_observations(
    oms: Sequence[OperatingModel],
    weights: Array,
    record: Record,
    probability: float,
    replicates: int,
    seed: int,
) -> list[Check]:
    """Each new observation against the weighted models, projected with the catches really taken."""
    news = list(_new(record))
    predicted: list[list[tuple[Array, float]]] = [[] for _ in news]
    for om, weight in zip(oms, weights, strict=True):
        if news and weight:
            simulation = _under_real_catches(om, record, replicates, seed)
            for new, by_om in zip(news, predicted, strict=True):
                if (values := _predicted(simulation, new, new.year > record.last_year)) is not None:
                    by_om.append((values, weight))
    checks = []
    for new, by_om in zip(news, predicted, strict=True):
        if not by_om:
            unchecked = f"No operating model predicts {new.name} in {new.year}: it is unchecked."
            record.notes.append(unchecked)
            continue
        parts, shares = zip(*by_om, strict=True)
        quantile = quantile_function([*parts], [share / sum(shares) for share in shares])
        interval = quantile([50 - 50 * probability, 50, 50 + 50 * probability])
        checks.append(Check(new.label, new.year, new.observed, *interval.tolist()))
    return checks

"""Exceptional circumstances: new observations that the operating models did not foresee."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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


def check_observations(
    oms: Sequence[OperatingModel],
    weights: Array,
    record: Record,
    probability: float,
    replicates: int,
    seed: int,
) -> list[Check]:
    """Each new observation against the weighted models, projected with the catches really taken."""
    new = [
        (name, year, value)
        for name, values in record.indices.items()
        for year, value in sorted(values.items())
        if record.first_year <= year <= last_checked(record, name)
    ]
    predicted: dict[tuple[str, int], list[tuple[Array, float]]] = {}
    for om, weight in zip(oms, weights, strict=True):
        if not new or not weight:
            continue
        simulation = _under_real_catches(om, record, replicates, seed)
        for name, year, _ in new:
            if name in om.index_names and (year <= record.last_year or om.index(name).lag == 0):
                values = simulation.observed(
                    om.index_names.index(name), year - om.first_projection_year
                )
                # All are missing if a trial holds no survey, and a CPUE where the fish are gone.
                if not np.isnan(values).all():
                    predicted.setdefault((name, year), []).append((np.nan_to_num(values), weight))
    checks = []
    for name, year, value in new:
        if (name, year) not in predicted:
            record.notes.append(f"No operating model predicts {name} in {year}: it is unchecked.")
            continue
        parts, shares = zip(*predicted[name, year], strict=True)
        quantile = quantile_function([*parts], [share / sum(shares) for share in shares])
        interval = quantile([50 - 50 * probability, 50, 50 + 50 * probability])
        checks.append(Check(name, year, value, *interval.tolist()))
    return checks

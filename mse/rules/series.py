"""The series that rules read: real history, then later years as their lags let them through."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array, read_only
from mse.om.operating_model import OperatingModel
from mse.support.errors import unknown


class Fishery(Protocol):
    """Where data come from after the operating model's history. Years count from 0."""

    om: OperatingModel
    replicates: int

    def observed(self, index: int, year: int) -> Array:
        """An index's value, (replicate,)."""

    def sampled(self, sample: int, year: int, early: bool) -> Array:
        """A sample, (class, replicate); ``early`` if it informs the same year's limit."""

    def caught(self, fleets: Sequence[int], year: int) -> Array:
        """Some fleets' reported catch together, (replicate,)."""

    def series(self, number: int, history: Array, years: int) -> Array:
        """Memory for a series, (year, ..., replicate), that starts with its history."""

    def estimated(self, estimate: Estimate) -> None:
        """Take note of what an assessment made of the stock this year."""


def limited_catch(om: OperatingModel) -> Array:
    """The real catches as a limit counts them, (year, fleet, stock)."""
    landings = om.history.landings
    return landings if om.limits_landings and landings is not None else om.history.catch


class _Series:
    """History followed by later years, which are fetched only once a rule may see them."""

    def __init__(
        self, buffer: Array, history: int, lag: int, fetch: Callable[[int], Array | float]
    ) -> None:
        self._buffer, self._fetch = buffer, fetch
        self._shown = np.moveaxis(read_only(buffer), -1, 0)
        self._history = self._filled = history
        self._lag = lag

    def known_in(self, year: int) -> Array:
        """(replicate, year, ...), ending ``lag`` years before ``year``."""
        stop = max(self._history + year + 1 - self._lag, 0)
        while self._filled < stop:
            self._buffer[self._filled] = self._fetch(self._filled - self._history)
            self._filled += 1
        self.seen = self._shown[:, :stop]
        return self.seen


class Archive:
    """All that is known when setting the catch of ``year``, which counts from 0."""

    def __init__(self, fishery: Fishery, data_lag: int, years: int) -> None:
        self.fishery, self.om, self.data_lag, self.year = fishery, fishery.om, data_lag, 0
        self.limits: dict[str, tuple[Array, list[Array | float]]] = {}  # past and new, by chain
        self._years = years
        self._series: dict[object, _Series] = {}

    def _add(
        self, key: object, history: Array, lag: int, fetch: Callable[[int], Array | float]
    ) -> None:
        buffer = self.fishery.series(len(self._series), history, self._years)
        self._series[key] = _Series(buffer, len(history), lag, fetch)

    def index(self, i: int) -> Array:
        if i not in self._series:
            index = self.om.indices[i]
            lag = self.data_lag if index.lag is None else index.lag
            self._add(i, index.observed, lag, partial(self.fishery.observed, i))
        return self._series[i].known_in(self.year)

    def indices_read(self) -> Iterator[tuple[str, Array]]:
        """By name, each as far as some rule has seen it."""
        for i, name in enumerate(self.om.index_names):
            if i in self._series:
                yield name, self._series[i].seen

    def sample(self, i: int) -> Array:
        if (key := ("sample", i)) not in self._series:
            sample = self.om.samples[i]
            ahead, lag = sample.runs_ahead, sample.lag
            if lag is None:
                lag = self.data_lag - (ahead and sample.source == "survey")

            def fetch(year: int) -> Array:
                if ahead and year == 0:
                    return sample.observed[-1][:, None]
                return self.fishery.sampled(i, year, lag == 0)

            self._add(key, sample.observed[:-1], lag, fetch)
        return self._series[key].known_in(self.year)

    def catch(self, fleets: tuple[int, ...]) -> Array:
        if fleets not in self._series:
            history = limited_catch(self.om)[:, fleets].sum(axis=(1, 2))
            self._add(fleets, history, self.data_lag, partial(self.fishery.caught, fleets))
        return self._series[fleets].known_in(self.year)

    def advice(self, chain: str) -> Array:
        if chain not in self._series:
            if chain not in self.limits:
                raise unknown("chain", chain, self.limits)
            past, new = self.limits[chain]
            self._add(chain, past, 1, new.__getitem__)
        return self._series[chain].known_in(self.year)

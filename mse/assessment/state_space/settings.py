"""How the state-space model is set up.

A *key* has a number for each age or class. Those with the same number share a parameter, across
series too, and −1 means that there is none. This is how SAM states its settings.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from mse.assessment.state_space.data import Observed, Series

Key = Sequence[int]
Curve = Literal["random-walk", "ricker", "beverton-holt", "mean"]


@dataclass(frozen=True, kw_only=True)
class SeriesSettings:
    """``correlations`` has a number for each pair of neighbouring classes, for "ar1" errors."""

    variances: Key
    catchabilities: Key = ()
    powers: Key = ()
    correlation: Literal["none", "ar1", "unstructured"] = "none"
    correlations: Key = ()


@dataclass(frozen=True, kw_only=True)
class Settings:
    """``recruitment_breaks`` are the last years of all but the last period of a "mean".

    ``catch_multipliers`` gives a key over the catch's classes for each year that has any.
    """

    f_states: Key
    f_variances: Key
    n_variances: Key
    fbar_ages: tuple[int, int]
    series: Mapping[str, SeriesSettings]
    f_correlation: Literal["none", "equal", "ar1"] = "ar1"
    recruitment: Curve = "random-walk"
    recruitment_breaks: Sequence[int] = ()
    plus_group: bool = True
    catch_multipliers: Mapping[int, Key] = field(default_factory=dict)

    def stored(self) -> dict[str, Any]:
        """As JSON can hold it. Operating models keep this form in their files."""
        multipliers = {str(year): key for year, key in self.catch_multipliers.items()}
        return dataclasses.asdict(self) | {"catch_multipliers": multipliers}

    @classmethod
    def restored(cls, stored: Mapping[str, Any]) -> "Settings":
        series = {name: SeriesSettings(**each) for name, each in stored["series"].items()}
        multipliers = {int(year): key for year, key in stored["catch_multipliers"].items()}
        return cls(**{**stored, "series": series, "catch_multipliers": multipliers})

    def covering(self, data: Observed) -> "Settings":
        """With settings for exactly the data's series: the defaults for any that has none."""
        series = {s.name: self.series[s.name] for s in data.series if s.name in self.series}
        for each in data.series:
            if each.name not in series:
                series[each.name] = _default_for(each, series)
        return dataclasses.replace(self, series=series)


def default_settings(data: Observed) -> Settings:
    """SAM's defaults: the two oldest ages share F, and recruits have a variance of their own."""
    catch = data.series[0]
    fished = np.cumsum(catch.key @ catch.seen.any(axis=(0, 1))) > 0  # from the first age caught
    states = np.full(len(data.ages), -1)
    states[fished] = _last_two_shared(int(fished.sum()))
    return Settings(
        f_states=states.tolist(),
        f_variances=np.where(fished, 0, -1).tolist(),
        n_variances=[0] + [1] * (len(data.ages) - 1),
        fbar_ages=_main_ages(data),
        series={},
    ).covering(data)


def unused(series: Mapping[str, SeriesSettings], key: str) -> int:
    """The first number that no series has in this key."""
    return 1 + max((n for each in series.values() for n in getattr(each, key)), default=-1)


def _default_for(series: Series, others: Mapping[str, SeriesSettings]) -> SeriesSettings:
    classes = series.key.shape[1]
    first = unused(others, "catchabilities")
    own = [first + n for n in _last_two_shared(classes)]
    return SeriesSettings(
        variances=[unused(others, "variances")] * classes,
        catchabilities=() if series.kind == "catch" else own,
    )


def _last_two_shared(count: int) -> list[int]:
    return [min(n, max(count - 2, 0)) for n in range(count)]


def _main_ages(data: Observed) -> tuple[int, int]:
    """The ages that hold the middle half of the catch's weight."""
    catch = data.series[0]
    at_age = np.where(catch.seen, catch.values, 0.0)[0] @ (catch.key / catch.key.sum(axis=0)).T
    share = np.cumsum((at_age * data.biology.catch_weight).sum(axis=0))
    first, last = np.searchsorted(share, share[-1] * np.array([0.25, 0.75]))
    return data.ages[first], data.ages[last]

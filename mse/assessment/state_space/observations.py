"""The observations, each lognormal.

    ln catch = ln [N (F/Z) (1 − exp(−Z))] − ln multiplier
    ln index = ln q + power × ln [N exp(−tZ)]

An index of biomass, and a class that holds several ages, sum over ages inside the brackets.
"""

import numpy as np

from mse.assessment.state_space import errors
from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.data import Observed, Series
from mse.assessment.state_space.equations import POWER, STRAIGHT, Equations, Terms
from mse.assessment.state_space.parameters import Parameters, States
from mse.assessment.state_space.settings import SeriesSettings, Settings

_CAUGHT = ("catch", "catch weight", "landings")


def observations(
    series: Series, data: Observed, settings: Settings, states: States, parameters: Parameters
) -> Equations:
    own, classes = settings.series[series.name], series.key.shape[1]
    weight = _weights(series, data, states)
    countable = weight.sum(axis=-1) > 0
    real = np.arange(states.years)[:, None] < (
        np.inf if data.real_years is None else data.real_years
    )
    expected = np.where(real, series.seen[0], True) & countable
    correlated = own.correlation != "none" and classes > 1
    in_blocks = expected.any(axis=1, keepdims=True) & correlated
    year, kind = np.nonzero(expected | in_blocks)
    size = classes if correlated else 1

    def keyed(name: str, key: str) -> Array:
        return parameters.keyed(name, getattr(own, key), series.ages, series.name)[kind]

    weights = np.ones(len(year)) if series.weights is None else series.weights[year, kind]
    scale = np.where(weights > 0, weights, 1.0) ** -0.5 * expected[year, kind]
    known = series.known_variance & (weights > 0)
    sd = np.full(len(year), -1) if known.all() else keyed("observation_sd", "variances")
    sd[known] = -1
    blocks = np.c_[sd.reshape(-1, size), scale.reshape(-1, size)]
    groups, group = _distinct(blocks)
    correlation = _correlation(series, own, parameters) if correlated else ()

    power = keyed("catchability_power", "powers")
    is_catch = series.kind == "catch"
    biology, spawning = data.biology.rows(year), series.kind == "spawning biomass"
    return Equations(
        part=series.name,
        year=year[::size],
        errors=errors.Errors(groups[:, :size].astype(int), groups[:, size:], *correlation),
        group=group,
        cell=year * classes + kind,
        offset=(
            _multipliers(series, data, settings, parameters)[year, kind]
            if is_catch
            else keyed("catchability", "catchabilities")
        ),
        offset_sign=-1 if is_catch else 1,
        terms=Terms(
            year=year,
            weight=np.where(countable[year, kind, None], weight[year, kind], series.key.T[kind]),
            natural_mortality=biology.natural_mortality,
            f_share=biology.f_before_spawning if spawning else series.timing,
            m_share=biology.m_before_spawning if spawning else series.timing,
            caught=series.kind in _CAUGHT,
        ),
        curve=np.where(power >= 0, POWER, STRAIGHT),
        shape=power,
    )


def _weights(series: Series, data: Observed, states: States) -> Array:
    """Year × class × age: what one fish adds to the class."""
    biology = data.biology
    each = {
        "spawning biomass": biology.maturity * biology.stock_weight,
        "biomass": biology.stock_weight,
        "catch weight": biology.catch_weight,
        "landings": biology.catch_weight * biology.landed,
    }.get(series.kind, np.ones_like(biology.maturity))
    if series.kind in _CAUGHT:
        each = each * (states.f_states >= 0)
    return each[:, None, :] * series.key.T


def _distinct(rows: Array) -> tuple[Array, Array]:
    """As `np.unique` along the first axis, which is many times slower."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, group = np.unique(whole, return_index=True, return_inverse=True)
    return rows[first], group


def _correlation(series: Series, own: SeriesSettings, parameters: Parameters) -> tuple:
    if own.correlation == "ar1":
        between = series.ages[:-1]
        return errors.uneven_ar1, parameters.keyed(
            "correlation", own.correlations, between, series.name
        )
    pairs = zip(*np.tril_indices(len(series.ages), -1), strict=True)
    names = [f"{series.name}.{series.ages[i]}.{series.ages[j]}" for i, j in pairs]
    return errors.unstructured, np.array([parameters.one("factor", name) for name in names])


def _multipliers(
    series: Series, data: Observed, settings: Settings, parameters: Parameters
) -> Array:
    places = np.full(series.values.shape[1:], -1)
    for year, key in settings.catch_multipliers.items():
        if year in data.years and series.seen[0, data.years.index(year)].any():
            labels = series.ages if len(set(key)) > 1 else [""] * len(key)
            places[data.years.index(year)] = parameters.keyed(
                "catch_multiplier", key, labels, str(year)
            )
    return places

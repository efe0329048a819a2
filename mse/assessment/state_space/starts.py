"""Starting values that need nothing from the user and do not depend on the data's units."""

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.equations import RICKER, Terms
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.parameters import SD_KINDS

_F_LEVELS = (0.3, 0.1, 0.7)
_SD_SHIFTS = (0.0, -0.7)  # in ln s.d.


def rough_starts(model: Model) -> tuple[Array, Array]:
    """Parameters and states for several starts, which cost little more than one."""
    is_sd = model.parameters.of_kind(*SD_KINDS)
    guesses = [_states_at(model, f) for f in _F_LEVELS]
    starts = [
        (parameters_for(model, states) + shift * is_sd, states)
        for states in guesses
        for shift in _SD_SHIFTS
    ]
    return np.array([each for each, _ in starts]), np.array([each for _, each in starts])


def _states_at(model: Model, f: float) -> Array:
    """The numbers that give the catches at this F, with gaps filled from the years and ages by."""
    data, catch = model.data, model.data.series[0]
    years, ages = np.arange(len(data.years)), np.arange(len(data.ages))
    caught = np.where(catch.seen, catch.values, 0.0)[0] @ (catch.key / catch.key.sum(axis=0)).T
    numbers = caught / data.biology.catch_numbers(np.ones_like(caught), np.full_like(caught, f))
    states = np.full((len(years), model.states.per_year), np.log(f))
    seen = np.flatnonzero(numbers.any(axis=0))
    for age in seen:
        known = numbers[:, age] > 0
        states[:, age] = np.interp(years, years[known], np.log(numbers[known, age]))
    states[:, ages] = [np.interp(ages, seen, row[seen]) for row in states]
    return states


def parameters_for(model: Model, states: Array) -> Array:
    """Rough variances, with the catchabilities and recruitment that suit these states."""
    parameters = model.start.copy()
    suited = model.parameters.of_kind("catchability", "recruitment_level")
    for i, part in enumerate(model.parts):
        gap = states.ravel()[part.state] if part.cell is None else model.observed[i][0]
        if part.terms is not None:
            log_sum = _log_sum(model, part.terms, states)
            gap = gap - log_sum
            if part.part == "recruitment":
                parameters[part.shape] = -log_sum.mean() - 0.7
                density = np.exp(log_sum + parameters[part.shape])
                gap += density if part.curve == RICKER else np.log1p(density)
        present = part.expected & np.isfinite(gap)
        for place in np.intersect1d(part.offset, np.flatnonzero(suited)):
            if (own := present & (part.offset == place)).any():
                parameters[place] = gap[own].mean()
    return parameters


def _log_sum(model: Model, terms: Terms, states: Array) -> Array:
    numbers, f = model.states.numbers(states)[terms.year], model.states.fishing(states)[terms.year]
    if terms.caught:
        fish = model.data.biology.rows(terms.year).catch_numbers(numbers, f + 1e-9)
    else:
        fish = numbers * np.exp(-terms.f_share * f - terms.m_share * terms.natural_mortality)
    return np.log((fish * terms.weight).sum(axis=1))

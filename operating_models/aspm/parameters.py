"""From the quantities of a model file to the vector that the minimiser moves, and back."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError, unknown
from operating_models.aspm import jax, jnp
from operating_models.modelfile.schema import MOST_PARAMETERS
from operating_models.modelfile.values import TINY, Domain, Estimate, Value, evaluate_formula

Reader = Callable[[Value], Any]
RESIDUAL_BOUND = 5.0  # Table B.1


class Parameters:
    """The estimated parameters, in order, and the fixed ones.

    A vector ``x`` is on the working scale: the logarithm where ``log``, else the value itself.
    ``start``, ``lower`` and ``upper`` are on that scale. Recruitment residuals come last.
    """

    def __init__(self, used: Iterable[Value], known: Iterable[Value], residuals: Sequence[str]):
        self._known = {value.name: value for value in known}
        self.used: dict[str, Value] = {}
        self._domains: dict[str, Domain] = {}
        for value in used:
            self._reach(value, value.domain, ())
        estimated = [v for v in self.used.values() if isinstance(v.given, Estimate)]
        fixed = [v for v in self.used.values() if isinstance(v.given, float)]
        self.names = (*(value.name for value in estimated), *residuals)
        if len(self.names) > MOST_PARAMETERS:
            file = next(iter(self.used.values())).origin.file
            raise InputError(f"{file}: has more than the limit of {MOST_PARAMETERS:,} parameters.")
        self.fixed_names = tuple(value.name for value in fixed)
        self.fixed = np.array([value.given for value in fixed], dtype=float)
        self.first_residual = len(estimated)
        rows = [_limits(value, self._domains[value.name]) for value in estimated]
        rows += [(0.0, -RESIDUAL_BOUND, RESIDUAL_BOUND, False)] * len(residuals)
        start, lower, upper, log = np.array(rows, dtype=float).reshape(-1, 4).T
        self.log = log.astype(bool)
        self.start, self.lower, self.upper = map(self.working, (start, lower, upper))
        self._priors = [
            (i, value.given.prior)
            for i, value in enumerate(estimated)
            if isinstance(value.given, Estimate) and value.given.prior is not None
        ]
        self.at_start = self._reader(start.tolist(), self.fixed.tolist())
        for name, value in self.used.items():
            self._require_in_domain(name, self.at_start(value))

    def _require_in_domain(self, name: str, number: float) -> None:
        domain = self._domains[name]
        if not (math.isfinite(number) and domain.lower <= number <= domain.upper):
            raise self.used[name].error(f"must be {domain.words}, not {number:g}")

    def _reach(self, value: Value, domain: Domain, through: tuple[str, ...]) -> float:
        """Take in a quantity and those of its formula. A bare name hands on its domain."""
        if value.name in through:
            raise value.error("the formula refers back to itself")
        old = self._domains.get(value.name, value.domain)
        narrower = domain if domain.lower > old.lower or domain.upper < old.upper else old
        self._domains[value.name] = narrower._replace(
            lower=max(old.lower, domain.lower), upper=min(old.upper, domain.upper)
        )
        self.used[value.name] = value

        def look_up(name: str) -> float:
            if name not in self._known:
                raise unknown("name", name, self._known, str(value.origin))
            other = self._known[name]
            bare = name == str(value.given).strip()
            if name in self.used and not bare and name not in (*through, value.name):
                return math.nan
            return self._reach(other, domain if bare else other.domain, (*through, value.name))

        if isinstance(value.given, str):
            evaluate_formula(value, look_up)
        return math.nan

    def working(self, values: Array) -> Array:
        return np.where(self.log, np.log(np.where(self.log, values, 1.0)), values)

    def natural(self, x: Array) -> Array:
        return np.where(self.log, np.exp(np.where(self.log, x, 0.0)), x)

    @property
    def typical(self) -> Array:
        """The size of a substantial change in each working parameter."""
        return np.where(self.log | (self.start == 0), 1.0, abs(self.start))

    def holding(self, values: Mapping[str, float], fixed: Array) -> tuple[Array, Array, Array]:
        """Lower and upper bounds and fixed values that hold some parameters at given values."""
        lower, upper, fixed = self.lower.copy(), self.upper.copy(), np.array(fixed)
        for name, number in values.items():
            if name not in (*self.names, *self.fixed_names):
                raise unknown("parameter", name, (*self.names, *self.fixed_names))
            if name in self.used:
                self._require_in_domain(name, number)
            if name in self.fixed_names:
                fixed[self.fixed_names.index(name)] = number
            else:
                i = self.names.index(name)
                lower[i] = upper[i] = math.log(number) if self.log[i] else number
        return lower, upper, fixed

    def behind(self, value: Value) -> set[str]:
        """The name of a quantity, or those that its formula comes down to."""
        if not isinstance(value.given, str):
            return {value.name}
        names: set[str] = set()

        def look_up(name: str) -> float:
            names.update(self.behind(self._known[name]))
            return math.nan

        evaluate_formula(value, look_up)
        return names

    def reader(self, x: jax.Array, fixed: jax.Array) -> Reader:
        """A function that gives the value of any quantity in use."""
        natural = jnp.where(self.log, jnp.exp(jnp.where(self.log, x, 0.0)), x)
        return self._reader(natural, fixed)

    def _reader(self, estimated: Any, fixed: Any) -> Reader:
        places = {name: (estimated, i) for i, name in enumerate(self.names)}
        places |= {name: (fixed, i) for i, name in enumerate(self.fixed_names)}
        found: dict[str, Any] = {}

        def read(value: Value) -> Any:
            if value.name not in found:
                if isinstance(value.given, str):
                    found[value.name] = evaluate_formula(value, lambda n: read(self._known[n]))
                else:
                    vector, i = places[value.name]
                    found[value.name] = vector[i]
            return found[value.name]

        return read

    def priors(self, read: Reader) -> list[jax.Array]:
        """Each prior's −ln density without constants: of the logarithm if lognormal (Eq B.33)."""
        terms = []
        for i, prior in self._priors:
            value = read(self.used[self.names[i]])
            away = (
                jnp.log(value / prior.centre) if prior.form == "lognormal" else value - prior.centre
            )
            terms.append((away / prior.sd) ** 2 / 2)
        return terms

    def log_jacobian(self, x: jax.Array) -> jax.Array:
        """Add this to −total for the log posterior density of ``x``.

        A parameter without a prior is then uniform on its working scale, within its bounds.
        """
        total = jnp.zeros(())
        for i, prior in self._priors:
            if self.log[i] != (prior.form == "lognormal"):
                total += x[i] if self.log[i] else -jnp.log(x[i])
        return total


def _limits(value: Value, domain: Domain) -> tuple[float, float, float, bool]:
    """An estimated quantity's start, lower and upper bound, and whether it moves as a logarithm."""
    estimate = value.given
    assert isinstance(estimate, Estimate)
    lognormal = estimate.prior is not None and estimate.prior.form == "lognormal"
    log = (domain.log or lognormal) if estimate.log is None else estimate.log
    lower, upper = estimate.bounds or (-math.inf, math.inf)
    if not lower < upper:
        raise estimate.error("bounds", f"must run from low to high, not [{lower:g}, {upper:g}]")
    if not lower <= estimate.start <= upper:
        cause = f"{estimate.start:g} is outside the bounds [{lower:g}, {upper:g}]"
        raise estimate.error("start", cause)
    if log or lognormal:
        if estimate.start <= 0:
            raise estimate.error("start", "must be above zero to have a logarithm")
        lower = max(lower, TINY * estimate.start)
    if estimate.prior is not None and lognormal and estimate.prior.centre <= 0:
        raise estimate.prior.error("centre", "must be above zero for a lognormal prior")
    return estimate.start, max(lower, domain.lower), min(upper, domain.upper), log

"""Growth, weight, maturity and natural mortality, by stock and sex."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from operating_models.aspm import curves, jax, jnp
from operating_models.aspm.parameters import Reader
from operating_models.modelfile import biology as keys
from operating_models.modelfile.curves import Curve, TableColumn
from operating_models.modelfile.schema import ModelFile
from operating_models.modelfile.values import Value
from operating_models.observations.sources import at_age

_TONNES = {"g": 1e-6, "kg": 1e-3, "t": 1.0}
_SHORTEST = 1e-3  # cm; the growth curve is negative below t0
_PENALTY_SD = 0.01  # Eq B.46
_VECTORS = ("natural_mortality", "weight", "catch_weight", "maturity")


class LifeHistory(NamedTuple):
    """The axis ``time`` is the start and the middle of the year."""

    mortality: jax.Array  # (stock, sex, age)
    fecundity: jax.Array  # (stock, sex, age) spawning biomass a fish
    length: jax.Array  # (stock, sex, time, age); zero without a growth curve
    weight: jax.Array  # (stock, sex, time, age)
    length_weight: jax.Array  # (stock, sex, length); zero if weights are given at age
    key: jax.Array  # (stock, sex, time, age, length), summing to 1 over lengths


class Biology:
    """``lengths`` holds one nominal length if the model has no use for any."""

    def __init__(self, file: ModelFile) -> None:
        settings = file.settings
        self._parts, self._tonnes = file.biology, _TONNES[settings.weight_unit]
        self.ages = np.arange(settings.ages[0], settings.ages[1] + 1)
        count = int((settings.max_length or 0) / settings.length_step + 1e-9)
        self.lengths: Any = settings.length_step * np.arange(1, max(count, 1) + 1)
        self.lag = file.lag
        self._vectors = {
            (id(part), name): self._vector(part, name)
            for sexes in self._parts
            for part in sexes
            for name in _VECTORS
            if isinstance(getattr(part, name), tuple | TableColumn)
        }
        for part in (sexes[0] for sexes in self._parts):
            if part.maturity is None:
                raise part.error("maturity", "is missing")
            if isinstance(part.maturity, Curve):
                self.grid(part.maturity)
        # (stock, sex, time): whether a curve over lengths also decides the weight of those caught
        self.weighed_by_length = np.array(
            [[_weighed_by_length(part) for part in sexes] for sexes in self._parts]
        )

    def _vector(self, part: keys.Biology, name: str) -> Array:
        values = at_age(getattr(part, name), self.ages, part.place(name))
        if name == "natural_mortality" and not values.all():
            raise part.error(name, "must be above zero at every age")
        if not values.any():
            raise part.error(name, "is zero at every age")
        if name == "maturity" and values.max() > 1:
            raise part.error(name, f"must be proportions from 0 to 1, not {values.max():g}")
        return values

    def require_lengths(self, user: Any, key: str = "") -> None:
        """Refuse a part of the model file that works on lengths if the model has none."""
        if len(self.lengths) == 1:
            raise user.error(key, "works on lengths, so the model file needs a max_length")
        for part in (part for sexes in self._parts for part in sexes):
            if part.growth is None or (part.growth.cv is None and part.growth.sd is None):
                raise user.error(
                    key, "works on lengths, so every stock needs growth with a cv or sd"
                )

    def grid(self, curve: Curve) -> Array:
        """The ages or lengths that a curve runs over."""
        if curve.by == "length":
            self.require_lengths(curve, "by")
        grid: Array = self.lengths if curve.by == "length" else self.ages.astype(float)
        for key in ("within", "normalise"):
            if (limits := getattr(curve, key)) and not curves.inside(grid, limits).any():
                raise curve.error(key, f"holds none of the model's {curve.by}s")
        return grid

    def evaluate(self, read: Reader) -> LifeHistory:
        def stack(parts: list[LifeHistory]) -> LifeHistory:
            return jax.tree.map(lambda *arrays: jnp.stack(arrays), *parts)

        return stack(
            [
                stack([self._one(part, read, spawns=sex == 0) for sex, part in enumerate(sexes)])
                for sexes in self._parts
            ]
        )

    def _one(self, part: keys.Biology, read: Reader, spawns: bool) -> LifeHistory:
        ages = self.ages + np.array([[0.0], [0.5]])
        length, key = jnp.zeros(ages.shape), jnp.ones((*ages.shape, len(self.lengths)))
        if part.growth is not None:
            length = mean_length(part.growth, ages, read)
            if len(self.lengths) > 1 and (part.growth.cv or part.growth.sd):
                keyed = ages if part.growth.mid_year_key else ages[:1]
                spread = age_length_key(part.growth, keyed, self.lengths, read)
                key = jnp.broadcast_to(spread, key.shape)
        if isinstance(part.weight, keys.PowerWeight):  # Eqs 2, 9
            a, b = read(part.weight.a) * self._tonnes, read(part.weight.b)
            weight, length_weight = a * length**b, a * self.lengths**b
        else:
            weight = jnp.broadcast_to(self._vectors[id(part), "weight"] * self._tonnes, ages.shape)
            length_weight = jnp.zeros(len(self.lengths))
        if part.catch_weight is not None:
            weight = weight.at[1].set(self._vectors[id(part), "catch_weight"] * self._tonnes)
        fecundity = jnp.zeros(len(self.ages))
        if spawns:  # Eqs 19, B.5: fish spawned this year cannot be among its spawners
            can_spawn = (self.ages > self.ages[0]) | (self.lag > 0)
            fecundity = can_spawn * self._maturity(part, key[0], read) * weight[0]
        return LifeHistory(
            self._mortality(part, read), fecundity, length, weight, length_weight, key
        )

    def _maturity(self, part: keys.Biology, key: jax.Array, read: Reader) -> Any:
        if not isinstance(part.maturity, Curve):
            return self._vectors[id(part), "maturity"]
        mature = curves.evaluate(part.maturity, self.grid(part.maturity), read)
        return key @ mature if part.maturity.by == "length" else mature  # Eq B.50

    def _mortality(self, part: keys.Biology, read: Reader) -> jax.Array:
        given = part.natural_mortality
        if isinstance(given, keys.HyperbolicMortality):
            mortality = hyperbolic_mortality(given, self.ages, read)
        elif isinstance(given, Value):
            mortality = jnp.full(len(self.ages), read(given))
        else:
            mortality = jnp.asarray(self._vectors[id(part), "natural_mortality"])
        multiplier = part.mortality_multiplier  # Eq B.45
        return mortality if multiplier is None else mortality * read(multiplier)

    def penalties(self, read: Reader) -> dict[str, list[jax.Array]]:
        """Mortality must not rise with age (Eq B.46), nor the spread of lengths fall (B.10)."""
        pairs: dict[str, dict[str, tuple[Value, Value]]] = {"mortality": {}, "growth": {}}
        for part in (part for sexes in self._parts for part in sexes):
            if isinstance(m := part.natural_mortality, keys.HyperbolicMortality):
                pairs["mortality"][m.old.name + m.young.name] = m.old, m.young
            if part.growth is not None and part.growth.sd is not None:
                *_, younger, older = part.growth.sd.values()
                pairs["growth"][younger.name + older.name] = younger, older
        return {
            name: [(jnp.maximum(read(a) - read(b), 0) / _PENALTY_SD) ** 2 for a, b in of.values()]
            for name, of in pairs.items()
        }


def _weighed_by_length(part: keys.Biology) -> list[bool]:
    power = isinstance(part.weight, keys.PowerWeight)
    return [power, power and part.catch_weight is None]


def mean_length(growth: keys.Growth, ages: Array, read: Reader) -> jax.Array:
    """Eqs 1 and 8. A length at a reference age (Table B.1) is better determined than l∞."""

    def share(age: Any) -> jax.Array:
        return -jnp.expm1(-read(growth.kappa) * (age - read(growth.t0)))

    if growth.reference_length is not None:
        linf = read(growth.reference_length) / share(growth.reference_age)
    else:
        assert growth.linf is not None
        linf = read(growth.linf)
    return jnp.maximum(linf * share(ages), _SHORTEST)


def age_length_key(growth: keys.Growth, ages: Array, lengths: Array, read: Reader) -> jax.Array:
    """(..., age, length): Eq 18 if normal, B.10 if lognormal. The end classes hold the tails."""
    mean = mean_length(growth, ages, read)[..., None]
    if growth.sd is not None:
        cv = _length_sd(growth.sd, ages, read)[..., None] / mean
    else:
        assert growth.cv is not None
        cv = read(growth.cv)
    edges = (lengths[:-1] + lengths[1:]) / 2
    away = np.log(edges) - jnp.log(mean) if growth.distribution == "lognormal" else edges / mean - 1
    below = jax.lax.erf(away / (cv * np.sqrt(2))) / 2
    return jnp.maximum(jnp.diff(below, prepend=-0.5, append=0.5), 0)


def _length_sd(sd: dict[int, Value], ages: Array, read: Reader) -> jax.Array:
    """θ of Eq B.10: linear between the ages given, and on along the last line."""
    knots = [float(age) for age in sd]
    weights = curves.interpolation(ages, knots)
    beyond = np.maximum(ages - knots[-1], 0) / (knots[-1] - knots[-2])
    weights[..., -1] += beyond
    weights[..., -2] -= beyond
    return jnp.maximum(weights @ jnp.stack([read(value) for value in sd.values()]), _SHORTEST)


def hyperbolic_mortality(form: keys.HyperbolicMortality, ages: Any, read: Reader) -> jax.Array:
    """Eq B.44: α + β/(a + 1) between two ages, and level outside them."""
    young, old = (1 / (age + 1) for age in form.ages)
    youth = (1 / (np.clip(ages, *form.ages) + 1) - old) / (young - old)
    return read(form.old) + youth * (read(form.young) - read(form.old))

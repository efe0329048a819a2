"""Who is caught: the curves that a model file chooses by year, stock, sex and gear.

Each distinct choice over the stocks and sexes is a *pattern*, a weighted sum of curves. Fleets and
indices hold a pattern's number for each year, so a curve is worked out once however it is used.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.om.arrays import Array
from mse.support.errors import InputError, unknown
from operating_models.aspm import curves, jax, jnp
from operating_models.aspm.biology import Biology, LifeHistory
from operating_models.aspm.parameters import Reader
from operating_models.modelfile.curves import Curve, Piecewise
from operating_models.modelfile.schema import SEXES, ModelFile
from operating_models.observations.sources import Integers, at_age
from operating_models.tables.names import label_key

LINEAR = "linear"
Mixture = dict[int, float]  # a weight for each curve, by its position in `Patterns.curves`


class Selectivity(NamedTuple):
    """``time`` is the start and the middle of the year."""

    age_factor: jax.Array  # (pattern, stock, sex, age); 1 where the curve is over lengths
    length_factor: jax.Array  # (pattern, stock, sex, length); 1 where it is over ages
    at_age: jax.Array  # (time, pattern, stock, sex, age) Eqs 17, B.8
    mass: jax.Array  # (time, pattern, stock, sex, age) ``at_age`` × the weight of Eqs 10, B.9


class _Case(NamedTuple):
    year: int
    stock: str
    sex: str
    gear: str | None  # None for a fleet, which has no gears


class Patterns:
    def __init__(self, file: ModelFile, biology: Biology, years: Integers) -> None:
        self._named, self._biology, self._years = file.settings.selectivity, biology, years
        self._stocks, self._sexes = list(file.stocks), SEXES[: file.settings.sexes]
        self._everything = (1.0,) * len(biology.ages)
        self.curves: list[Curve | Array] = []
        self._positions: dict[int, int] = {}
        self._patterns: dict[tuple[Any, ...], int] = {}

    def add(self, choice: Any, where: str, gears: Sequence[str] | None = None) -> Integers:
        """The pattern of each year. With no ``choice``, every fish is selected."""
        choice = self._everything if choice is None else choice
        numbers = []
        for y, year in enumerate(self._years.tolist()):
            gear = None if gears is None else gears[y]
            cases = [_Case(year, stock, sex, gear) for stock in self._stocks for sex in self._sexes]
            mixtures = [self._mixture(choice, case, where) for case in cases]
            if any(len({self._by_length(c) for c in mixture}) > 1 for mixture in mixtures):
                raise InputError(f"{where}: cannot blend a curve by age with one by length.")
            pattern = tuple(tuple(sorted(mixture.items())) for mixture in mixtures)
            numbers.append(self._patterns.setdefault(pattern, len(self._patterns)))
        return np.array(numbers)

    def _by_length(self, position: int) -> bool:
        curve = self.curves[position]
        return isinstance(curve, Curve) and curve.by == "length"

    def _mixture(self, choice: Any, case: _Case, where: str) -> Mixture:
        if isinstance(choice, str):
            if choice not in self._named:
                raise unknown("selectivity curve", choice, self._named, where)
            choice, where = self._named[choice], f"{where} ('{choice}')"
        if isinstance(choice, list):
            return _blend([(1 / len(choice), self._mixture(c, case, where)) for c in choice])
        if isinstance(choice, dict):
            return self._chosen(choice, case, where)
        if id(choice) not in self._positions:
            self._positions[id(choice)] = len(self.curves)
            if isinstance(choice, Curve):
                self._biology.grid(choice)
                if choice.female_scale is not None and len(self._sexes) == 1:
                    raise choice.error("female_scale", "needs sexes = 2")
                self.curves.append(choice)
            else:
                self.curves.append(at_age(choice, self._biology.ages, where))
        return {self._positions[id(choice)]: 1.0}

    def _chosen(self, table: dict[str, Any], case: _Case, where: str) -> Mixture:
        if table and all(key.isdecimal() for key in table):
            return self._in_year({int(key): item for key, item in table.items()}, case, where)
        for names, key in ((self._stocks, case.stock), (SEXES, case.sex)):
            if table.keys() & names:
                for other in table.keys() - names:
                    raise unknown("key", other, names, where)
                if names is SEXES and len(self._sexes) == 1:
                    raise InputError(f"{where}: a curve for each sex needs sexes = 2.")
                return self._mixture(table[key], case, f"{where}.{key}") if key in table else {}
        if not case.gear:
            raise InputError(
                f"{where}: the keys ({', '.join(table)}) must be all years, all stocks or all "
                "sexes. Gears need an index whose table has a column called gear."
            )
        for key, item in table.items():
            if label_key(key) == case.gear:
                return self._mixture(item, case, f"{where}.{key}")
        raise InputError(f"{where}: has no curve for the gear '{case.gear}' of {case.year}.")

    def _in_year(self, blocks: dict[int, Any], case: _Case, where: str) -> Mixture:
        """Each block runs from its year to the next's; the first also covers all earlier years."""
        starts = sorted(blocks)
        i = max(int(np.searchsorted(starts, case.year, "right")) - 1, 0)

        def block(j: int) -> Mixture:
            if not 0 <= j < len(starts) or blocks[starts[j]] == LINEAR:
                raise InputError(
                    f'{where}.{starts[i]}: "linear" needs a curve before and after it.'
                )
            return self._mixture(blocks[starts[j]], case, f"{where}.{starts[j]}")

        if blocks[starts[i]] != LINEAR:
            return block(i)
        before, after = block(i - 1), block(i + 1)
        along = (case.year - starts[i] + 1) / (starts[i + 1] - starts[i] + 1)  # Table B.3
        return _blend([(1 - along, before), (along, after)])

    @property
    def weights(self) -> Array:
        """(pattern, stock, sex, curve)"""
        weights = np.zeros(
            (len(self._patterns), len(self._stocks), len(self._sexes), len(self.curves))
        )
        for pattern, p in self._patterns.items():
            for k, mixture in enumerate(pattern):
                for c, weight in mixture:
                    weights[(p, *divmod(k, len(self._sexes)), c)] = weight
        return weights

    def evaluate(self, life: LifeHistory, read: Reader) -> Selectivity:
        weights = self.weights
        over_lengths = np.array([self._by_length(c) for c in range(len(self.curves))])
        by_length = weights[..., over_lengths].any(axis=-1, keepdims=True)
        ages, lengths = self._biology.ages, self._biology.lengths
        age_factor = self._sum(weights, ~over_lengths, len(ages), read) + by_length
        length_factor = self._sum(weights, over_lengths, len(lengths), read) + ~by_length
        over_key = jnp.einsum("psgl,sgtal->tpsga", length_factor, life.key)
        selected = jnp.where(by_length, over_key, age_factor)
        weighed = jnp.einsum("psgl,sgtal->tpsga", length_factor * life.length_weight, life.key)
        use_lengths = (
            by_length & np.moveaxis(self._biology.weighed_by_length, 2, 0)[:, None, ..., None]
        )
        mass = jnp.where(use_lengths, weighed, selected * jnp.moveaxis(life.weight, 2, 0)[:, None])
        return Selectivity(age_factor, length_factor, selected, mass)

    def _sum(self, weights: Array, wanted: Any, size: int, read: Reader) -> jax.Array:
        """(pattern, stock, sex, age or length): the weighted sum of the wanted curves."""
        if not wanted.any():
            return jnp.zeros((*weights.shape[:-1], size))
        shapes = [self._shape(self.curves[c], read) for c in np.flatnonzero(wanted)]
        return jnp.einsum("psgc,cgx->psgx", weights[..., wanted], jnp.stack(shapes))

    def _shape(self, curve: Curve | Array, read: Reader) -> Any:
        """(sex, age or length)"""
        if not isinstance(curve, Curve):
            return np.tile(curve, (len(self._sexes), 1))
        values = curves.evaluate(curve, self._biology.grid(curve), read)
        if curve.female_scale is not None:
            return jnp.stack([values * read(curve.female_scale), values])
        return jnp.broadcast_to(values, (len(self._sexes), len(values)))

    def roughness(self, read: Reader) -> list[jax.Array]:
        smoothed = [c for c in self.curves if isinstance(c, Piecewise) and c.smoothing]
        distinct = {tuple(value.name for value in c.points.values()): c for c in smoothed}
        return [curves.roughness(curve, read) for curve in distinct.values()]


def _blend(parts: list[tuple[float, Mixture]]) -> Mixture:
    total: Any = Counter()
    for share, mixture in parts:
        total.update({curve: share * weight for curve, weight in mixture.items()})
    return dict(total)

"""The model's parameters, and where its states stand in their vector."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mse.assessment.state_space.arrays import Array
from mse.assessment.state_space.settings import Key

# For each kind: a rough start, and walls that the search stays within, on the working scale.
# That is the logarithm, but atanh for "f_correlation", ln of the distance d for a "correlation"
# of 0.5^d, and the plain value for "factor".
_KINDS = {
    "catchability": (0.0, -np.inf, np.inf),
    "catchability_power": (0.0, -3.0, 3.0),
    "catch_multiplier": (0.0, -7.0, 7.0),
    "recruitment_level": (0.0, -np.inf, np.inf),
    "recruitment_density": (0.0, -50.0, 50.0),
    "f_sd": (-1.2, -8.5, 3.0),
    "n_sd": (-1.0, -8.5, 3.0),
    "observation_sd": (-0.7, -8.5, 3.0),
    "f_correlation": (0.5, -6.0, 6.0),
    "correlation": (0.0, -8.0, 8.0),
    "factor": (0.0, -50.0, 50.0),
}
SD_KINDS = ("f_sd", "n_sd", "observation_sd")
_OF_ERRORS = (*SD_KINDS, "f_correlation", "correlation", "factor")


class Parameters:
    """Gives each parameter its place as the parts of the model ask for it."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.kinds: list[str] = []
        self._places: dict[tuple[str, object], int] = {}

    def one(self, kind: str, name: str = "", identity: object = None) -> int:
        place = self._places.setdefault((kind, name if identity is None else identity), len(self))
        if place == len(self):
            self.names.append(f"{kind}.{name}" if name else kind)
            self.kinds.append(kind)
        return place

    def keyed(self, kind: str, key: Key, labels: Sequence[object], owner: str = "") -> Array:
        """The place of each label's parameter, or −1. Each is named by the labels that share it."""
        places = np.full(max(len(labels), 1), -1)
        for i, number in enumerate(key):
            if number >= 0:
                sharing = [label for label, n in zip(labels, key, strict=False) if n == number]
                span = "-".join(map(str, dict.fromkeys(sharing[:1] + sharing[-1:])))
                places[i] = self.one(kind, ".".join(filter(None, (owner, span))), number)
        return places

    def __len__(self) -> int:
        return len(self.names)

    @property
    def numbers(self) -> list[tuple[str, int]]:
        """Each one's kind and its number in the keys, or else its order within the kind."""
        return [
            (kind, n if isinstance(n, int) else self.kinds[:place].count(kind))
            for place, (kind, n) in enumerate(self._places)
        ]

    def of_kind(self, *kinds: str) -> Array:
        return np.isin(self.kinds, kinds)

    @property
    def of_errors(self) -> Array:
        """Which are the variances and correlations."""
        return self.of_kind(*_OF_ERRORS)

    def start_and_walls(self) -> Array:
        return np.array([_KINDS[kind] for kind in self.kinds]).T

    def natural(self, working: Array) -> tuple[Array, Array]:
        """The values on their own scale, and how fast they change with the working ones."""
        kinds = [self.of_kind(kind) for kind in ("f_correlation", "correlation", "factor")]
        grown, rho = np.exp(working), np.tanh(working)
        value = np.select(kinds, [rho, 0.5**grown, working], grown)
        return value, np.select(kinds, [1 - rho**2, np.log(2) * grown * value, 1.0], grown)


@dataclass(frozen=True)
class States:
    """Each year has ln N at every age, then ln F of every F state."""

    years: int
    f_states: Array  # by age, numbered from 0 without gaps; −1 where F is 0

    @classmethod
    def of(cls, years: int, key: Key) -> "States":
        numbers = np.array(key)
        used = np.unique(numbers[numbers >= 0])
        return cls(years, np.where(numbers < 0, -1, np.searchsorted(used, numbers)))

    @property
    def ages(self) -> int:
        return len(self.f_states)

    @property
    def per_year(self) -> int:
        return self.ages + int(self.f_states.max()) + 1

    def n(self, year: Array, age: Array | int) -> Array:
        return year * self.per_year + age

    def f(self, year: Array, state: Array | int) -> Array:
        return year * self.per_year + self.ages + state

    def numbers(self, states: Array) -> Array:
        """N from states that are … × year × state."""
        return np.exp(states[..., : self.ages])

    def fishing(self, states: Array) -> Array:
        return np.exp(states[..., self.ages + self.f_states]) * (self.f_states >= 0)

"""The rule protocol: what a catch rule is, and what it is shown.

A rule is called once a year with NumPy arrays over a batch of replicates. It must treat each
replicate (row) on its own, since which replicates share a batch is not its to know.
"""

import copy
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from types import MemberDescriptorType
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.biology import Biology, SampleDesign
from mse.rules.limits import Limits

# What a class may hold that its instances could change: containers, and slots.
_CHANGEABLE = (list, dict, set, deque, np.ndarray, MemberDescriptorType)


class Data(Protocol):
    """What a manager knows when setting a year's catch.

    Series are read-only (replicate, year) arrays: real history, then simulated years, NaN where
    nothing was observed. All start in the same year. One with a lag of its own ends in another.
    """

    @property
    def year(self) -> int:
        """The year being set."""

    @property
    def first_projection_year(self) -> int:
        """The first year that the procedure sets."""

    @property
    def years(self) -> NDArray[Any]:
        """The years of the columns of `index` and `catch`; the last is ``year - data_lag``."""

    @property
    def replicates(self) -> int:
        """The number of rows in every series."""

    @property
    def fleet(self) -> str:
        """The fleet whose chain this rule is in, or "total"."""

    @property
    def index_names(self) -> tuple[str, ...]:
        """The indices there are."""

    @property
    def state(self) -> dict[str, Any]:
        """This rule's own memory between years. It starts empty for every batch and cell."""

    @property
    def estimate(self) -> Estimate:
        """The stock at the start of `year`, as the assessment earlier in this chain sees it."""

    @property
    def samples(self) -> Mapping[str, SampleDesign]:
        """The age and length samples there are, and how each is taken."""

    @property
    def biology(self) -> Biology:
        """The ages, weights, maturity and natural mortality that an assessor takes as known."""

    def index(self, name: str | None = None) -> Array:
        """An abundance index; with no name, the operating model's first."""

    def sample(self, name: str) -> Array:
        """Numbers or proportions by age or length, (replicate, year, class)."""

    def note(self, text: str, where: ArrayLike = True) -> None:
        """Put a doubt beside the verdict, with a count of the replicates ``where`` it arose."""

    def catch(self, fleet: str | None = None) -> Array:
        """Tonnes taken by a fleet, by all ("total"), or with no name by those this chain sets."""

    def advice(self, fleet: str | None = None) -> Array:
        """The limits that a chain set, by default this one, up to last year whatever the lag.

        In real history the catches stand in for them, unless the procedure has ``last_advice``.
        """


class Truth(Data, Protocol):
    """`Data`, and the true state at the start of the year, one value a replicate."""

    @property
    def om(self) -> OperatingModel:
        """The operating model itself. See `by_replicate` for its arrays."""

    @property
    def shares(self) -> Array:
        """The share of this chain's limit that each of ``om.fleets`` takes, (fleet,)."""

    def by_replicate(self, values: Array) -> Array:
        """Turn a (draw, ...) array of the operating model into (replicate, ...)."""

    def numbers(self) -> Array:
        """Numbers at age, (replicate, stock, sex, age)."""

    def spawning_biomass(self, stock: str | None = None) -> Array:
        """Spawning biomass of a stock, or of all together."""

    def exploitable_biomass(self, fleet: str | None = None) -> Array:
        """Mid-year biomass open to a fleet, by default this chain's, before the year's catch."""

    def expected_index(self, name: str | None = None) -> Array:
        """This year's catchability × biomass for an index, before the catch and without noise."""

    def normal(self, stream: str) -> Array:
        """This year's standard normal draws from a named stream, the same in every cell."""

    def resample(self, stream: str, values: Sequence[float] | Array) -> Array:
        """One of ``values`` a replicate, drawn from a named stream that all cells share."""


class Rule(ABC):
    """One step in setting a catch, from what a manager can see.

    Subclass it as a frozen dataclass whose fields are the parameters, so that they are recorded
    with the results and can be tuned and swept.
    """

    _needs_truth: ClassVar[bool] = False
    _leaves_estimate: ClassVar[bool] = False
    # Hints for speed, which change no result. The last three count only for the library's rules.
    _slow: ClassVar[bool] = False  # a decision takes far more time or memory than a year's dynamics
    _reads_catch: ClassVar[bool] = True  # one that does not is spared a copy
    _simple: ClassVar[bool] = False  # reads no index, sample or advice, and cannot go wrong
    _blind: ClassVar[bool] = False  # sees only random streams and its own chain's catches

    @abstractmethod
    def apply(self, catch: Array, data: Data) -> ArrayLike | Limits:
        """Return tonnes, as one number or one a replicate, or `Limits` of other kinds.

        ``catch`` is what the rules before this one propose, one value a replicate. The first rule
        of a chain is given last year's advice.
        """

    @property
    def _needs_estimate(self) -> bool:
        return False

    def _check_on(self, om: OperatingModel, where: str) -> None:  # noqa: B027
        """Refuse, before any work, an operating model that lacks something that the rule names."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Each batch runs a copy, which must not share even a list in the class's body."""
        twin = memo[id(self)] = copy.copy(self)
        shared = {n: v for cls in type(self).__mro__[::-1] for n, v in vars(cls).items()}
        names = [n for n, v in shared.items() if isinstance(v, _CHANGEABLE) and n[:2] != "__"]
        for name in dict.fromkeys([*vars(twin), *names]):
            if hasattr(twin, name):
                object.__setattr__(twin, name, copy.deepcopy(getattr(twin, name), memo))
        return twin


class FleetBehaviour(Rule):
    """A step that needs the truth: what a fleet does, or a yardstick with perfect knowledge.

    It and the rules after it act every year, whatever the decision interval. It is passed over
    when giving advice on real data, where the truth is unknown.
    """

    _needs_truth = True

    @abstractmethod
    def apply(self, catch: Array, data: Truth) -> ArrayLike | Limits:  # type: ignore[override]
        """As `Rule.apply`, with the truth in ``data``."""

"""Controls besides a total catch, which a rule may return in place of tonnes."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.support.errors import InputError, unknown

Key = tuple[str, Any]  # a field of `Limits`, and the stock, area or season that it is for
InForce = dict[Key, Array]  # each one value, or one a replicate
MIX: Key = ("mix", None)
_STOPS_FISHING = ("f", "effort", "stock_catch", "stock_f")


@dataclass(frozen=True, eq=False)
class Limits:
    """Limits on a chain's fleets, each of which stops at the first that it reaches.

    Each is one value, or one a replicate. What is left out stays as the rules before this one set
    it. If none of them has set a catch, a limit on F, effort or a stock's catch stands alone.

    Args:
        catch: tonnes, as a rule would return them.
        f: these fleets' F on any stock: its mean over the model's Fbar ages, or else its highest.
        effort: each fleet's F, as a multiple of its mean in the last three years of fishing.
        stock_catch: tonnes by stock, as ``{"cod": 1_000}``.
        minimum_age, minimum_size: smaller fish are put back, and die as discards do.
        closed_areas, closed_seasons: names or numbers, or each with True or False by replicate.
    """

    catch: ArrayLike | None = None
    _: KW_ONLY
    f: ArrayLike | None = None
    effort: ArrayLike | None = None
    stock_catch: Mapping[str, ArrayLike] = field(default_factory=dict)
    minimum_age: ArrayLike | None = None
    minimum_size: ArrayLike | None = None
    closed_areas: Sequence[str] | Mapping[str, ArrayLike] = ()
    closed_seasons: Sequence[int] | Mapping[int, ArrayLike] = ()

    def in_force(self, om: OperatingModel, replicates: int) -> InForce:
        """All but the catch, checked against the model."""
        plain = ("f", "effort", "minimum_age", "minimum_size")
        given = {(name, None): v for name in plain if (v := getattr(self, name)) is not None}
        for name, kind, known in (
            ("stock_catch", "stock", om.stocks),
            ("closed_areas", "area", om.area_names),
            ("closed_seasons", "season", range(1, om.season_count + 1) if om.seasons else ()),
        ):
            for label, value in _by_label(name, getattr(self, name)).items():
                if label not in known:
                    raise unknown(kind, label, map(str, known), name)
                given[name, label] = value
        if self.minimum_size is not None and om.lengths is None:
            raise InputError("minimum_size needs an operating model with lengths.")
        return {key: _checked(key[0], value, replicates) for key, value in given.items()}


@dataclass(frozen=True, eq=False)
class TrueF(Limits):
    """The highest F at age on each stock, (stock, replicate), with the fleets' rates in the
    proportions of ``mix``, (fleet, replicate). Only a step that knows the truth can set it.
    """

    _: KW_ONLY
    highest: Array
    mix: Array

    def in_force(self, om: OperatingModel, replicates: int) -> InForce:
        return {("stock_f", None): self.highest, MIX: self.mix}


def stops(limits: InForce) -> list[Key]:
    """Those that can stop a fleet with no limit on its catch."""
    return [key for key in limits if key[0] in _STOPS_FISHING]


def unheld(limits: InForce, om: OperatingModel, fleets: Sequence[int]) -> list[str]:
    """The fleets that catch none of the stocks limited, if only stocks are."""
    if any(name != "stock_catch" for name, _ in stops(limits)):
        return []
    stocks = [om.stocks.index(stock) for _, stock in stops(limits)]
    return [om.fleets[f] for f in fleets if not om.selectivity[:, f, stocks].any()]


def _by_label(name: str, given: Any) -> Mapping[Any, Any]:
    if isinstance(given, Mapping):
        return given
    if name == "stock_catch":
        raise InputError(f"stock_catch is given by stock, as {{'cod': 1000}}, not {given!r:.60}.")
    one = isinstance(given, str) or not np.iterable(given)
    return dict.fromkeys([given] if one else given, True)


def _checked(name: str, value: Any, replicates: int) -> Array:
    values = np.array(value, ndmin=1)
    shaped = values.dtype.kind in "bfiu" and values.shape in ((1,), (replicates,))
    if not shaped or not (values >= 0).all():
        raise InputError(
            f"{name} must be one number or one a replicate, zero or more, not {value!r:.60}."
        )
    return values.astype(float)

"""Management by other means than a total catch: effort, F, sizes and closures."""

from collections.abc import Sequence
from dataclasses import dataclass

from mse.om.arrays import Array
from mse.om.operating_model import OperatingModel
from mse.rules.limits import Limits
from mse.rules.protocol import Data, Rule
from mse.support.errors import InputError
from procedures import _checks


@dataclass(frozen=True, kw_only=True)
class FixedLimits(Rule):
    """The same `mse.Limits` every year. ``stock_catch`` is the most to take of ``stock``.

    Any catch that the rules before it set still holds.
    """

    f: float | None = None
    effort: float | None = None
    stock: str | None = None
    stock_catch: float | None = None
    minimum_age: float | None = None
    minimum_size: float | None = None
    closed_areas: Sequence[str] = ()
    closed_seasons: Sequence[int] = ()

    def __post_init__(self) -> None:
        _checks.number(self, "f", "effort", "stock_catch", "minimum_age", "minimum_size")
        for field, kind in (("closed_areas", str), ("closed_seasons", int)):
            given = getattr(self, field)
            listed = tuple(given) if isinstance(given, list | tuple) else (given,)
            if not all(type(each) is kind and each > kind() for each in listed):
                wanted = "names" if kind is str else "numbers from 1"
                raise _checks.mistake(self, f"{field} must be a list of {wanted}, not {given!r}")
            self.__dict__[field] = listed
        _checks.name(self, "stock")
        if (self.stock is None) != (self.stock_catch is None):
            raise _checks.mistake(self, "give a stock's name as stock, with its stock_catch")
        if all(value in (None, ()) for value in vars(self).values()):
            raise _checks.mistake(self, "give it a limit, such as f=0.3 or minimum_age=3")

    def _limits(self) -> Limits:
        fields = dict(vars(self))
        stock, tonnes = fields.pop("stock"), fields.pop("stock_catch")
        return Limits(**fields, stock_catch={} if stock is None else {stock: tonnes})

    def _check_on(self, om: OperatingModel, where: str) -> None:
        try:
            self._limits().in_force(om, 1)
        except InputError as error:
            raise InputError(f"{where}, FixedLimits: {error}") from None

    def apply(self, catch: Array, data: Data) -> Limits:
        return self._limits()

"""What a user may choose in conditioning. docs/importing.md gives the reasons for the defaults."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mse.om.arrays import names
from mse.support.errors import LARGEST, InputError, require_number, require_whole, unknown
from operating_models.importers.stock_recruit import CURVES

USUAL_DRAWS, MOST_DRAWS = 1_000, 20_000
USUAL_YEARS = 10
RESIDUALS = ("autocorrelated", "independent", "resampled")
_ALIASES = {"segreg": "hockey-stick", "hockeystick": "hockey-stick"} | dict.fromkeys(
    ("bevholt", "bevertonholt"), "beverton-holt"
)

Years = int | tuple[int, int] | None  # the last so many, or a first and a last


@dataclass(frozen=True, kw_only=True)
class Choices:
    stock: str | None = None
    draws: int | None = None
    seed: int = 0
    curves: Sequence[str] = ("hockey-stick",)
    breakpoint: float | None = None
    recruitment_years: Years = None
    residuals: str = "autocorrelated"
    bootstrap: bool = True
    biology_years: Years = None
    selectivity_years: Years = None
    resample: bool = True
    fbar_ages: tuple[int, int] | None = None

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Choices":
        """None stands for the default."""
        known = [field.name for field in dataclasses.fields(cls)]
        for name in keywords.keys() - known:
            raise unknown("keyword", name, known)
        return cls(**{name: value for name, value in keywords.items() if value is not None})

    def __post_init__(self) -> None:
        if self.draws is not None:
            require_whole("draws", self.draws, 1)
            require_number("draws", self.draws, 1, MOST_DRAWS)
        require_whole("seed", self.seed, 0)
        listed = (word for each in names(self.curves) for word in str(each).split(","))
        curves = [*dict.fromkeys(map(_curve, listed))]
        if not curves:
            raise InputError(f"curves is empty. Choose from: {', '.join(CURVES)}.")
        self.__dict__["curves"] = tuple(curves)
        if self.breakpoint is not None:
            require_number("breakpoint", self.breakpoint, 1e-9, LARGEST)
            if "hockey-stick" not in curves:
                raise InputError("a breakpoint is for the hockey-stick curve, which is not chosen.")
        if self.residuals not in RESIDUALS:
            raise unknown("kind of residuals", self.residuals, RESIDUALS)
        if self.fbar_ages is not None:
            self.__dict__["fbar_ages"] = _ends(
                "fbar_ages", self.fbar_ages, "a first and a last age"
            )


def _curve(name: str) -> str:
    plain = "".join(filter(str.isalpha, name.lower()))
    if (curve := _ALIASES.get(plain, plain)) not in CURVES:
        raise unknown("stock-recruit curve", name, CURVES)
    return curve


def _ends(name: str, given: Any, what: str) -> tuple[int, int]:
    if isinstance(given, range) and given.step == 1 and given:
        return given[0], given[-1]
    ends = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    if len(ends) != 2 or not all(isinstance(end, Integral) for end in ends) or ends[0] > ends[1]:
        raise InputError(f"{name} must be {what}, not {given!r}.")
    return int(ends[0]), int(ends[1])


def chosen_years(name: str, given: Years, available: range, usual: int) -> range:
    """By default the last ``usual`` years, or as many as there are."""
    if given is None:
        return available[-usual:]
    span = f"{available[0]} to {available[-1]}"
    if isinstance(given, Integral):
        require_whole(name, given, 1)
        if int(given) > len(available):
            raise InputError(f"{name} is {given}, but there are {len(available)} years, {span}.")
        return available[-int(given) :]
    first, last = _ends(name, given, "a number of years, or a first and a last year")
    if first not in available or last not in available:
        raise InputError(f"{name} must lie within {span}, not {first} to {last}.")
    return range(first, last + 1)


def span(years: Sequence[int]) -> str:
    return f"{years[0]}–{years[-1]}" if len(years) > 1 else str(years[0])


def describe_pool(years: Sequence[int], resample: bool) -> str:
    return (
        f"each year, one of {span(years)} at random" if resample else f"the mean of {span(years)}"
    )

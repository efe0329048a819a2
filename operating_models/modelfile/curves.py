"""The keys of tables, of vectors at age, and of the curves for selectivity and maturity."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, PrivateAttr, TypeAdapter

from mse.support.errors import unknown
from operating_models.modelfile.document import Node
from operating_models.modelfile.values import (
    NotNegative,
    Number,
    Part,
    Positive,
    Real,
)


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"must run from low to high, not {list(pair)}")
    return pair


Range = Annotated[tuple[Number, Number], AfterValidator(_ascending)]


def _parse_unit(given: Any) -> Any:
    texts = given.values() if isinstance(given, dict) else [given]
    if given is not None and not all(isinstance(text, str) for text in texts):
        raise ValueError('must be in quotes, as in "1000 t", or by column, as in { trawl = "kg" }')
    return given


class Source(Part):
    """A table on disk, and how to read it."""

    file: Path
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    where: dict[str, str | int | float] = Field(default_factory=dict)
    rename: dict[str, str] = Field(default_factory=dict)
    unit: Annotated[Any, PlainValidator(_parse_unit)] = None
    split_year: Literal["first", "last"] | None = None
    ignore: list[str] = Field(default_factory=list)

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for `read_table` and `read_at_age`."""
        keys = ("sheet", "decimal", "encoding", "where", "rename", "split_year")
        return {key: getattr(self, key) for key in keys} | {
            "stated_unit": self.unit,
            "warn": self._node.warn_once,
        }


class TableColumn(Source):
    """A vector at age: one column of a table that also has an ``age`` column."""

    column: str
    _in_unit: str = PrivateAttr("fraction")  # or the model's unit of weight


Vector = tuple[float, ...] | TableColumn
_NUMBERS = TypeAdapter(tuple[Annotated[Number, Field(ge=0)], ...])


def is_vector(given: Any) -> bool:
    if isinstance(given, list):
        return all(isinstance(item, int | float) for item in given)
    return isinstance(given, Node) and ("file" in given or "column" in given)


def parse_vector(given: Any) -> Vector:
    if isinstance(given, Node):
        return TableColumn.model_validate(given)
    if not isinstance(given, list):
        raise ValueError("must be a list with a number for each age, or {file = …, column = …}")
    return _NUMBERS.validate_python(given)


AtAge = Annotated[Any, PlainValidator(parse_vector)]


class Curve(Part):
    form: str
    by: Literal["age", "length"]
    within: Range | None = None
    normalise: Range | None = None
    female_scale: NotNegative | None = None


class Logistic(Curve):
    at50: Real
    at95: Real | None = None
    spread: Positive | None = None

    def check(self) -> None:
        self.require_one("at95", "spread")


class KnifeEdge(Curve):
    at: Number


class Gaussian(Curve):
    centre: Real
    width: Positive


class DoubleNormal(Curve):
    peak: Real
    left: Positive
    right: Positive


class Kinked(Curve):
    kink: Positive
    decline_after: Number
    decline: Real


class Piecewise(Curve):
    points: dict[Annotated[float, Field(allow_inf_nan=False)], Positive]
    smoothing: Annotated[Number, Field(ge=0)] = 0.0

    def check(self) -> None:
        if len(self.points) < 2:
            raise self.error("points", "needs two or more points")
        self.points = dict(sorted(self.points.items()))


FORMS: dict[str, type[Curve]] = {
    "logistic": Logistic,
    "knife-edge": KnifeEdge,
    "gaussian": Gaussian,
    "double-normal": DoubleNormal,
    "kinked": Kinked,
    "piecewise": Piecewise,
}
Shape = Curve | Vector


def parse_shape(given: Any) -> Shape:
    if is_vector(given):
        return parse_vector(given)
    if not isinstance(given, Node) or "form" not in given:
        raise ValueError(f"must be a vector at age, or a table with a form: {', '.join(FORMS)}")
    if not isinstance(given["form"], str) or given["form"] not in FORMS:
        raise unknown("form", given["form"], FORMS, str(given.place("form")))
    return FORMS[given["form"]].model_validate(given)


def _parse_choice(given: Any) -> Any:
    """A curve, a curve's name, a list to average, or a table by year, stock, sex or gear."""
    if isinstance(given, str):
        return given
    if is_vector(given) or (isinstance(given, Node) and {"form", "by"} & set(given)):
        return parse_shape(given)
    if isinstance(given, list):
        return [_parse_choice(item) for item in given]
    if isinstance(given, Node):
        return _CHOICES.validate_python(given)
    raise ValueError(f"must be a curve or the name of one, not {given!r}")


AnyShape = Annotated[Any, PlainValidator(parse_shape)]
Choice = Annotated[Any, PlainValidator(_parse_choice)]
_CHOICES: TypeAdapter[dict[str, Any]] = TypeAdapter(dict[str, Choice])

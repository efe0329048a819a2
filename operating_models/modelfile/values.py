"""A quantity in a model file: a fixed number, a parameter to estimate, or a formula of others."""

import ast
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationError,
    model_validator,
)

from mse.support.errors import InputError, unknown
from mse.support.tomlfile import COMMA_HINT, not_a_list
from operating_models.modelfile.document import Node, Origin

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Whole = Annotated[int, Field(strict=True)]
Switch = Annotated[bool, Field(strict=True)]
_PartType = TypeVar("_PartType", bound="Part")


class Part(BaseModel):
    """A table of a model file. It refuses unknown keys, and knows where it was written."""

    model_config = ConfigDict(arbitrary_types_allowed=True, validate_default=True, defer_build=True)
    _node: Node = PrivateAttr()
    _readings: dict[str, Any] = PrivateAttr(default_factory=dict)  # see observations/readings.py

    @model_validator(mode="wrap")
    @classmethod
    def _remember_origin(cls, given: Any, handler: Callable[[Any], Self]) -> Self:
        if given is False:
            raise ValueError("false drops an inherited table, but there is none of this name")
        if not isinstance(given, Node):
            raise ValueError(f"must be a table with keys among: {', '.join(cls.model_fields)}")
        for key in given:
            if key not in cls.model_fields:
                raise unknown("key", key, cls.model_fields, str(given.place(key)))
        part = handler(given)
        part._node = given
        for key, held in part:
            for inner, value in held.items() if isinstance(held, dict) else [(None, held)]:
                if isinstance(value, Value):
                    name = f"{inner:g}" if isinstance(inner, float) else inner
                    value.origin = given.place(key) if inner is None else given.place(key, name)
        part.check()
        return part

    def check(self) -> None:
        """Refuse keys that are each sound but do not go together."""

    @property
    def key(self) -> str:
        """Its dotted key in the file."""
        return self._node.origin.key

    def place(self, *keys: object) -> str:
        return str(self._node.place(*keys))

    def error(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.place(*filter(None, key.split('.')))}: {cause}.")

    def require_one(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise self.error("", f"needs exactly one of: {', '.join(keys)}")


def validated(kind: type[_PartType], node: Node) -> _PartType:
    """The part that a table describes, or the error for its first fault."""
    try:
        return kind.model_validate(node)
    except ValidationError as faults:
        fault = faults.errors()[0]
        cause = fault.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            raise cause from None
        if fault["type"] == "missing":
            cause = "needs two numbers" if isinstance(fault["loc"][-1], int) else "is missing"
        elif fault["type"] in ("list_type", "tuple_type"):
            cause = not_a_list(fault["input"])
        elif fault["type"] == "too_long":
            cause = f"needs two numbers, not {fault['input']!r:.60}. {COMMA_HINT}"
        elif cause is None:
            cause = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r}"
        keys = [key for key in fault["loc"] if isinstance(key, str) and key != "[key]"]
        raise InputError(f"{node.place(*keys)}: {cause}.") from None


class Prior(Part):
    form: Literal["normal", "lognormal"] = "normal"
    centre: Number
    sd: Annotated[Number, Field(gt=0)]


class Estimate(Part):
    start: Number
    bounds: (
        tuple[Annotated[float, Field(strict=True)], Annotated[float, Field(strict=True)]] | None
    ) = None
    prior: Prior | None = None
    log: Switch | None = None


class Domain(NamedTuple):
    """The values that a key can take, and whether it is estimated on the log scale by default."""

    lower: float
    upper: float
    words: str
    log: bool = False


@dataclass(eq=False)
class Value:
    """Named after the key where it was written, so that whatever inherits it shares it."""

    given: float | Estimate | str
    domain: Domain
    origin: Origin = Origin("", "")  # noqa: RUF009

    @property
    def name(self) -> str:
        return self.origin.key.removeprefix("parameters.")

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.origin}: {cause}.")


def parse_value(domain: Domain, given: Any) -> Value:
    if isinstance(given, Node):
        return Value(Estimate.model_validate(given), domain)
    if isinstance(given, str):
        return Value(given, domain)
    if isinstance(given, bool) or not isinstance(given, int | float):
        raise ValueError(f"must be a number, a table with a start, or a formula, not {given!r}")
    return Value(float(given), domain)


TINY = 1e-12
NOT_NEGATIVE = Domain(0.0, math.inf, "zero or more")
POSITIVE = Domain(TINY, math.inf, "above zero")
Real = Annotated[Value, PlainValidator(partial(parse_value, Domain(-math.inf, math.inf, "finite")))]
NotNegative = Annotated[Value, PlainValidator(partial(parse_value, NOT_NEGATIVE))]
Positive = Annotated[Value, PlainValidator(partial(parse_value, POSITIVE))]
Scale = Annotated[
    Value, PlainValidator(partial(parse_value, Domain(1e-30, 1e30, "above zero", True)))
]
Fraction = Annotated[
    Value, PlainValidator(partial(parse_value, Domain(0.0, 0.999, "from 0 to 0.999")))
]
Steepness = Annotated[
    Value, PlainValidator(partial(parse_value, Domain(0.2001, 10.0, "above 0.2 and at most 10")))
]

_OPERATORS: Mapping[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def evaluate_formula(formula: Value, look_up: Callable[[str], Any]) -> Any:
    """Arithmetic on numbers and named quantities. Nothing else is ever run."""

    def evaluate(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=int() | float() as number):
                return float(number)
            case ast.Name() | ast.Attribute():
                return look_up(ast.unparse(node))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)](evaluate(left), evaluate(right))
            case ast.UnaryOp(ast.USub(), operand):
                return -evaluate(operand)
        raise SyntaxError

    try:
        return evaluate(ast.parse(str(formula.given).strip(), mode="eval").body)
    except ZeroDivisionError:
        raise formula.error("the formula divides by zero") from None
    except (SyntaxError, MemoryError, OverflowError, RecursionError):
        raise formula.error(
            f"cannot read {formula.given!r}: a formula holds numbers, names, + - * / and brackets"
        ) from None


def within(held: Any) -> Iterator[Any]:
    """Everything within parts, and within tables and lists of them."""
    yield held
    if isinstance(held, Part):
        yield from within([field for _, field in held])
    elif isinstance(held, dict | list | tuple):
        for item in held.values() if isinstance(held, dict) else held:
            yield from within(item)


def values_in(held: Any) -> Iterator[Value]:
    return (each for each in within(held) if isinstance(each, Value))

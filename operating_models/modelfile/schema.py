"""The keys of a model file's fleets and observations, and the file as a whole."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator, TypeAdapter

from mse.support.errors import unknown
from operating_models.modelfile.biology import Biology, Stock
from operating_models.modelfile.curves import AnyShape, Choice, Source
from operating_models.modelfile.document import Node
from operating_models.modelfile.values import (
    Estimate,
    Fraction,
    NotNegative,
    Number,
    Part,
    Positive,
    Real,
    Scale,
    Switch,
    Whole,
)
from operating_models.tables.names import label_key

# Size limits, each far above real use.
MOST_AGES = 200
MOST_YEARS = 1000
MOST_LENGTHS = 1000
MOST_STOCKS = 10
MOST_FLEETS = 50
MOST_SERIES = 100  # of indices, of length series and of age-length keys, each
MOST_PARAMETERS = 2000

SEXES = ("female", "male")
AboveZero = Annotated[Number, Field(gt=0)]
NotBelowZero = Annotated[Number, Field(ge=0)]


class Tables(Part):
    catch: Source
    indices: Source | None = None
    lengths: Source | None = None
    age_length_keys: Source | None = None


class UsualHarvest(Part):
    years: tuple[Whole, Whole] = (-2, 0)
    catch: NotBelowZero | None = None
    percentile: Annotated[Number, Field(ge=0, le=100)] | None = None


_RATE: TypeAdapter[float] = TypeAdapter(Annotated[Number, Field(ge=0, le=1)])


def _parse_usual(given: Any) -> Any:
    if isinstance(given, Node):
        return UsualHarvest.model_validate(given)
    return _RATE.validate_python(given)


class Fleet(Part):
    selectivity: Choice
    column: str | None = None
    male_proportion: Source | None = None
    usual_harvest_rate: Annotated[Any, PlainValidator(_parse_usual)] | None = None


class Zones(Part):
    """Eqs B.20–B.27 of Rademeyer and Butterworth (2014)."""

    shallow_stock: str
    q_shallow: Positive
    q_mixed: NotNegative
    q_deep: Positive
    mixed_share: Fraction


class Index(Part):
    table: Source | None = None
    column: str | None = None
    cv_column: str | None = None
    years: tuple[Whole, Whole] | None = None
    values: dict[int, AboveZero] = Field(default_factory=dict)
    measures: Literal["biomass", "spawning-biomass", "next-recruits"] = "biomass"
    fleet: str | None = None
    selectivity: Choice | None = None
    stock: str | None = None
    timing: Literal["start", "before-catch", "mid-year"] = "before-catch"
    fit: Switch = True
    q: Scale | None = None
    q_by_year: dict[int, Positive] = Field(default_factory=dict)
    q_by_gear: dict[str, Positive] = Field(default_factory=dict)
    max_q: AboveZero | None = None
    sampling_error: Literal["lognormal", "cv", "none"] | None = None
    extra_sd: NotNegative | None = None
    min_sd: NotBelowZero = 0.0
    zones: Zones | None = None

    def check(self) -> None:
        if self.measures != "biomass":
            for key in ("fleet", "selectivity", "timing", "zones"):
                if key in self.model_fields_set:
                    raise self.error(key, f'has no use with measures = "{self.measures}"')
        elif self.fleet is not None or self.selectivity is not None:
            self.require_one("fleet", "selectivity")
        if self.zones is not None and (self.fleet is None or self.stock is not None):
            raise self.error("zones", "needs a fleet, and no stock")
        if self.extra_sd is not None and self.min_sd:
            cause = "applies only when extra_sd is left out. Remove it, or write min_sd = false"
            raise self.error("min_sd", cause)
        if not self.fit:  # with nothing to estimate them from, they take their closed forms
            self.q, self.extra_sd = (
                None if value and isinstance(value.given, Estimate) else value
                for value in (self.q, self.extra_sd)
            )
        if len(self.q_by_year) == 1:
            cause = "one year's factor would hold in all years: give also the last year before it"
            raise self.error("q_by_year", cause)
        self.q_by_year = dict(sorted(self.q_by_year.items()))


class Sample(Part):
    """Fish measured from a fleet's catch or on an index's survey."""

    table: Source | None = None
    series: str | None = None
    fleet: str | None = None
    index: str | None = None
    stock: str | None = None
    years: tuple[Whole, Whole] | None = None
    timing: Literal["start", "before-catch", "mid-year"] | None = None
    weight: NotBelowZero = 1.0
    width: AboveZero | None = None

    def check(self) -> None:
        self.require_one("fleet", "index")


_BY_SEX: TypeAdapter[Any] = TypeAdapter(dict[Literal["both", "female", "male"], AboveZero])
_LENGTH: TypeAdapter[float] = TypeAdapter(AboveZero)
BySex = Annotated[
    Any,
    PlainValidator(
        lambda given: (_BY_SEX if isinstance(given, Node) else _LENGTH).validate_python(given)
    ),
]


class Lengths(Sample):
    likelihood: Literal["square-root", "adjusted-lognormal"] = "square-root"
    select_by: Literal["length", "age"] = "length"
    minus: BySex | None = None
    plus: BySex | None = None


class AgeLengthKeys(Sample):
    ageing_error: Source | None = None


class Msy(Part):
    effort: dict[str, NotBelowZero] | None = None
    discount: Switch = False


class Settings(Part):
    name: Annotated[str, Field(min_length=1)]
    description: str = ""
    notes: list[str] = Field(default_factory=list)
    ages: tuple[Whole, Whole]
    sexes: Annotated[Whole, Field(ge=1, le=2)] = 1
    max_length: AboveZero | None = None
    length_step: AboveZero = 1.0
    weight_unit: Literal["g", "kg", "t"] = "kg"
    last_year: Whole | None = None
    harvest_cap: Annotated[Number, Field(ge=0.1, le=0.99)] = 0.98
    tables: Tables
    parameters: dict[str, Real] = Field(default_factory=dict)
    selectivity: dict[str, AnyShape] = Field(default_factory=dict)
    fleets: dict[str, Fleet]
    indices: dict[str, Index] = Field(default_factory=dict)
    lengths: dict[str, Lengths] = Field(default_factory=dict)
    age_length_keys: dict[str, AgeLengthKeys] = Field(default_factory=dict)
    msy: Msy | None = None

    def check(self) -> None:
        first, last = self.ages
        if not 0 <= first < last <= MOST_AGES:
            raise self.error("ages", f"must be [youngest, plus group], from 0 to {MOST_AGES}")
        if self.max_length and not 2 <= self.max_length / self.length_step <= MOST_LENGTHS:
            raise self.error("max_length", f"must be 2 to {MOST_LENGTHS} times length_step")
        if not 1 <= len(self.fleets) <= MOST_FLEETS:
            raise self.error("fleets", f"needs from 1 to {MOST_FLEETS} fleets")
        if "total" in self.fleets:
            raise self.error("fleets.total", "'total' means all fleets together; rename it")
        readers: dict[str, str] = {}
        for name, own in self.fleets.items():
            if (other := readers.setdefault(label_key(own.column or name), name)) != name:
                raise own.error("column", f"reads the same catches as the fleet '{other}'")
        for key in ("indices", "lengths", "age_length_keys"):
            if len(getattr(self, key)) > MOST_SERIES:
                raise self.error(key, f"has more than the limit of {MOST_SERIES} series")
        if self.msy is not None and self.msy.effort is not None:
            for fleet in self.msy.effort.keys() - self.fleets.keys():
                raise unknown("fleet", fleet, self.fleets, self.msy.place("effort", fleet))
            if not any(self.msy.effort.values()):
                raise self.msy.error("effort", "must be above zero for some fleet")


class ModelFile(NamedTuple):
    settings: Settings
    stocks: dict[str, Stock]
    biology: list[list[Biology]]  # by stock, then sex

    @property
    def lag(self) -> int:
        """Years from spawning to recruitment: the youngest age, unless the file says otherwise."""
        lag = next(iter(self.stocks.values())).recruitment.lag
        return self.settings.ages[0] if lag is None else lag

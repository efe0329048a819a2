"""Values that the equations would take, but that are far likelier to be slips."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, Protocol

import numpy as np

from mse.support.errors import InputError, warn
from operating_models.aspm.biology import Biology
from operating_models.aspm.compositions import Series
from operating_models.aspm.indices import Indices
from operating_models.aspm.parameters import Parameters
from operating_models.aspm.selectivity import LINEAR, Patterns
from operating_models.modelfile.curves import Logistic
from operating_models.modelfile.document import Node
from operating_models.modelfile.schema import ModelFile, Settings
from operating_models.modelfile.values import Estimate, Part, values_in
from operating_models.observations import readings
from operating_models.observations.catch import Catches
from operating_models.observations.indices import is_absolute
from operating_models.observations.sources import Span

_MOST_CV, _MOST_LOG_SD, _MOST_MORTALITY = 1.0, 3.0, 8.0  # more is taken to be a percentage
_TIGHTEST_PRIOR = 1e-4  # its sd over its centre
# Beyond these, a quantity over unfished spawning biomass is likelier out by a factor of 1,000.
_USUAL_CATCH, _USUAL_BIOMASS = (1e-3, 10.0), (3e-3, 50.0)


class Model(Protocol):
    """What is looked at of `assessment.Model`."""

    document: Node
    file: ModelFile
    settings: Settings
    span: Span
    catches: Catches
    biology: Biology
    patterns: Patterns
    indices: Indices
    lengths: dict[str, Series]
    keys: dict[str, Series]
    parameters: Parameters


def check(model: Model) -> None:
    """Refuse what cannot be meant, and warn of what may not be, at the starting values."""
    for fault in (*_percentages(model), *_curves(model), *_growth(model), *_blocks(model)):
        raise fault
    readings.review(model.file)
    for look in (_thousandfold, _scales, _priors, _idle, _repeats):
        for doubt in look(model):
            warn(str(doubt))


def _thousandfold(model: Model) -> Iterator[InputError]:
    """Catches, or a survey of known catchability, far out of scale with the stock."""
    read, stocks = model.parameters.at_start, model.file.stocks
    ksp = np.array([read(stock.recruitment.ksp) for stock in stocks.values()])
    ask = "Are the numbers a thousand times too large or small? If so, give the table its unit"
    for stock, size, catch in zip(
        stocks.values(), ksp, model.catches.tonnes.sum(1).max(0), strict=True
    ):
        if catch and not _USUAL_CATCH[0] < catch / size < _USUAL_CATCH[1]:
            cause = f"{size:,.0f} t is out of scale with the largest year's catch in "
            cause += f"{model.settings.tables.catch.file}, {catch:,.6g} t"
            yield stock.recruitment.error("ksp", f"{cause}. {ask} or decimal mark")
    for index, observed in zip(model.indices.parts.values(), model.indices.observed, strict=True):
        if is_absolute(index) and index.q and index.measures != "next-recruits":
            biomass = np.nanmax(observed) / read(index.q)
            size = ksp @ model.indices.of_stock(index.stock)
            if not _USUAL_BIOMASS[0] < biomass / size < _USUAL_BIOMASS[1]:
                cause = f"its largest value over q is {biomass:,.6g} t, but ksp is {size:,.0f} t"
                yield index.error("", f"{cause}. {ask} or decimal mark")


def _percentages(model: Model) -> Iterator[InputError]:
    file, read = model.file, model.parameters.at_start
    limits: list[tuple[Any, str, float]] = []
    for part in (part for sexes in file.biology for part in sexes):
        limits += [(part, "natural_mortality", _MOST_MORTALITY), (part.growth, "cv", _MOST_CV)]
    limits += [(stock.recruitment, "sigma", _MOST_LOG_SD) for stock in file.stocks.values()]
    for index in model.indices.parts.values():
        limits += [(index, "extra_sd", _MOST_LOG_SD), (index, "min_sd", _MOST_LOG_SD)]
    for part, key, most in limits:
        held = getattr(part, key, None)
        given = [read(value) for value in values_in(held)]
        given += held if isinstance(held, tuple) else [held] * isinstance(held, float)
        if (found := max(given, default=0)) > most:
            cause = f"{found:g} is above {most:g}. If it is a percentage, write 25% as 0.25"
            yield part.error(key, cause)


def _logistics(model: Model) -> list[Logistic]:
    curves = [*model.patterns.curves, *(females.maturity for females, *_ in model.file.biology)]
    return [curve for curve in curves if isinstance(curve, Logistic)]


def _curves(model: Model) -> Iterator[InputError]:
    read = model.parameters.at_start
    for curve in _logistics(model):
        if curve.at95 is not None and not read(curve.at95) > read(curve.at50):
            yield curve.error(
                "at95",
                f"must be above at50, {read(curve.at50):g}, not {read(curve.at95):g}. It is the "
                f"{curve.by} at 95%, not the distance from at50",
            )


def _lengths(model: Model, age: float) -> Iterator[tuple[Part, float]]:
    """Each growth curve that the model's lengths depend on, with its mean length at an age."""
    read = model.parameters.at_start
    for growth in (part.growth for sexes in model.file.biology for part in sexes):
        if growth is not None and (growth.cv or growth.sd) and model.settings.max_length:
            known, at = growth.linf or growth.reference_length, growth.reference_age
            assert known is not None
            ages = np.array([age, np.inf if at is None else at]) - read(growth.t0)
            shares = -np.expm1(-read(growth.kappa) * ages)
            yield growth, read(known) * shares[0] / shares[1]


def _growth(model: Model) -> Iterator[InputError]:
    oldest, longest = model.biology.ages[-1], model.biology.lengths[-1]
    for growth, length in _lengths(model, oldest):
        if length > longest:
            yield growth.error(
                "",
                f"gives a mean length of {length:.4g} at age {oldest}, above max_length, "
                f"{longest:g}. Are the lengths in cm? If so, raise max_length",
            )


def _blocks(model: Model) -> Iterator[InputError]:
    """A change of selectivity in the future would be lost: projections keep their first year's."""

    def late(choice: Any) -> Iterator[int]:
        if isinstance(choice, dict) and all(key.isdecimal() for key in choice):
            for before, year in pairwise(sorted(choice, key=int)):
                if int(year) > model.span.last + 1 and choice[before] != LINEAR:
                    yield int(year)
        if isinstance(choice, dict | list):
            for inner in choice.values() if isinstance(choice, dict) else choice:
                yield from late(inner)

    settings = model.settings
    parts: list[Any] = [*settings.fleets.values(), *settings.indices.values()]
    for part in [] if model.span.cut else parts:
        for year in late(part.selectivity):
            cause = f"has no effect: projections keep the selectivity of {model.span.last + 1}"
            yield part.error("selectivity", f"the block from {year} {cause}")


def _scales(model: Model) -> Iterator[InputError]:
    """An age where a length belongs, or a length where an age does."""
    ages, read = model.biology.ages, model.parameters.at_start
    smallest = min((length for _, length in _lengths(model, ages[0] + 0.5)), default=0)
    for curve in _logistics(model):
        at50 = read(curve.at50)
        if curve.by == "age" and at50 > ages[-1]:
            cause = 'is above the oldest age. If it is a length, set by = "length"'
            yield curve.error("at50", f"{at50:g} {cause}")
        if curve.by == "length" and at50 < min(smallest, ages[-1]):
            cause = 'is below the length of the youngest fish. If it is an age, set by = "age"'
            yield curve.error("at50", f"{at50:g} {cause}")


def _priors(model: Model) -> Iterator[InputError]:
    for value in model.parameters.used.values():
        prior = value.given.prior if isinstance(value.given, Estimate) else None
        if prior and prior.form == "normal" and prior.sd < _TIGHTEST_PRIOR * abs(prior.centre):
            cause = f"{prior.sd:g} all but fixes it at {prior.centre:g}"
            yield prior.error("sd", f'{cause}. If it is a CV, set form = "lognormal"')


def _idle(model: Model) -> Iterator[InputError]:
    """A variant that misspells a named quantity would otherwise be the model that it extends."""
    for value in model.settings.parameters.values():
        own = value.origin.file == model.document.origin.file
        if own and value.name not in model.parameters.used and not model.span.cut:
            yield value.error("has no effect, since nothing in the model uses it")


def _repeats(model: Model) -> Iterator[InputError]:
    for kind in (model.lengths, model.keys):
        seen: dict[tuple[bytes, bytes], str] = {}
        for name, series in kind.items():
            sample = series.data.years.tobytes(), series.data.observed.tobytes()
            if (first := seen.setdefault(sample, name)) != name:
                yield series.part.error(
                    "",
                    f"reads the same fish as '{first}', so they count twice. Give the table a "
                    "column 'series', or each series its own table",
                )

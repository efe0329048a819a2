"""Procedures, rules and trials from the names and parameters in a study file."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import procedures
from mse.cli import userfiles
from mse.cli.studyfile import MpEntry, Part
from mse.om.trials import TRIALS, Trial
from mse.rules.procedure import Procedure
from mse.rules.protocol import Rule
from mse.support.errors import InputError, unknown

_LIBRARY = {name: getattr(procedures, name) for name in procedures.__all__}
PROCEDURES = {name: each for name, each in _LIBRARY.items() if isinstance(each, Procedure)}
RULES = {n: c for n, c in _LIBRARY.items() if isinstance(c, type) and issubclass(c, Rule)}
_MOST_SWEPT = 10_000
_BY_CHAIN = {"agreed", "last_advice"}
_SETTINGS = {"description", "data_lag", "interval", "share_years", *_BY_CHAIN}


@contextmanager
def at(place: object) -> Iterator[None]:
    """Say where a mistake was made."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def _instance(part: Part, kind: str, classes: Mapping[str, Any], folder: Path) -> Any:
    parameters = dict(part)
    name = parameters.pop(kind, None)
    if name is None and kind == "rule":
        name = parameters.pop("assessment", None)
    if not isinstance(name, str):
        raise InputError(f'needs its class, such as {kind} = "{next(iter(classes))}".')
    if kind == "rule" and userfiles.is_reference(name):
        cls = userfiles.find(name, folder, Rule, subclass=True)
    elif name in classes:
        cls = classes[name]
    else:
        raise unknown(kind, name, classes)
    accepted = inspect.signature(cls).parameters
    if not any(each.kind is each.VAR_KEYWORD for each in accepted.values()):
        for key in parameters.keys() - accepted:
            raise unknown("parameter", key, accepted, name)
    with _constructing(name):
        return cls(**{k: tuple(v) if isinstance(v, list) else v for k, v in parameters.items()})


@contextmanager
def _constructing(name: str) -> Iterator[None]:
    """A class refuses its parameters in its own way; make that a plain message."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{name}.__init__() ')}.") from error


def trial(part: Part) -> Trial:
    made: Trial = _instance(part, "trial", TRIALS, Path())
    return made


def _chain(fleet: str, parts: list[Part] | Part, folder: Path) -> Iterator[Rule]:
    for place, part in enumerate(parts if isinstance(parts, list) else [parts], 1):
        with at(f"{fleet}, rule {place}"):
            yield _instance(part, "rule", RULES, folder)


def flattened(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted ``ConstantCatch.tonnes`` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _with(procedure: Procedure, name: str, values: Mapping[str, Any]) -> Procedure:
    for key, value in values.items():
        with _constructing(key):
            setting, _, chain = key.partition(".")
            if key in _SETTINGS:
                procedure = procedure.with_rules(name, **{key: value})
            elif setting in _BY_CHAIN:
                by_chain = getattr(procedure, setting) | {chain: value}
                procedure = procedure.with_rules(name, **{setting: by_chain})
            else:
                procedure = procedure.with_parameter(name, key, value)
    return procedure


def _labels(keys: list[str]) -> dict[str, str]:
    """What stands for each swept key in a name: its last part, if that says which it is."""
    ends = [key.split(".")[-1] for key in keys]
    return {
        key: end if ends.count(end) == 1 and key.split(".")[0] not in _BY_CHAIN else key
        for key, end in zip(keys, ends, strict=True)
    }


def compose(entry: MpEntry, base: Procedure | None, folder: Path) -> list[Procedure]:
    """An entry's procedure, or with a sweep one for each combination of values."""
    chains = {fleet: [*_chain(fleet, parts, folder)] for fleet, parts in entry.rules.items()}
    settings = entry.model_dump(include=_SETTINGS, exclude_none=True)
    procedure = (base.with_rules if base else Procedure)(entry.name, chains, **settings)
    procedure = _with(procedure, entry.name, dict(flattened(entry.parameters)))
    sweep = dict(flattened(entry.sweep))
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"sweep: {key} needs a list of values, such as [1, 2].")
    if (count := prod(map(len, sweep.values()))) > _MOST_SWEPT:
        raise InputError(f"sweep: makes {count:,} procedures; the limit is {_MOST_SWEPT:,}.")
    swept, labels = [], _labels([*sweep])
    for values in product(*sweep.values()):
        chosen = dict(zip(sweep, values, strict=True))
        name = " ".join([entry.name, *(f"{labels[key]}={v}" for key, v in chosen.items())])
        description = entry.description or ""
        swept.append(_with(procedure, name, chosen).with_rules(name, description=description))
    return swept

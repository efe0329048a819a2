"""A management procedure: a name and, for each fleet, a chain of rules."""

import dataclasses
import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from mse.om.operating_model import TOTAL, OperatingModel
from mse.rules.protocol import Rule
from mse.rules.series import limited_catch
from mse.support.errors import InputError, require_whole, unknown
from mse.support.notebook import Card, Summarised
from mse.support.user_code import PACKAGES

Chain = Rule | Sequence[Rule]


@dataclasses.dataclass(frozen=True, init=False)
class Procedure(Summarised):
    """``Procedure("name", midwater=[rule, ...], total=[rule, ...])``

    Each keyword is a fleet and its chain; give fleets whose names are not identifiers in the
    mapping ``rules``. The chain ``total`` sets one limit for all the fleets without a chain of
    their own, shared as their catches were over the last ``share_years`` years of history, or
    if those had none, over the last that had.

    ``data_lag``: the catch of year y is set from data up to y − data_lag.
    ``interval``: the rules decide every so many years, and the limit holds in between.
    ``agreed``: catches already agreed for the first years, by chain; its rules start after them.
    ``last_advice``: the limit in force in the last year of history, by chain, if not the catch.
    """

    name: str
    rules: Mapping[str, tuple[Rule, ...]]
    description: str
    data_lag: int
    interval: int
    share_years: int
    agreed: Mapping[str, tuple[float, ...]]
    last_advice: Mapping[str, float]

    def __init__(
        self,
        name: str,
        rules: Mapping[str, Chain] | None = None,
        *,
        description: str = "",
        data_lag: int = 1,
        interval: int = 1,
        share_years: int = 3,
        agreed: Mapping[str, Sequence[float]] | None = None,
        last_advice: Mapping[str, float] | None = None,
        **chains: Chain,
    ) -> None:
        if not isinstance(name, str) or not name:
            raise InputError(f"a procedure needs a name first, not {name!r}.")
        where = f"procedure '{name}'"
        counts = {"data_lag": data_lag, "interval": interval, "share_years": share_years}
        for setting, count in counts.items():
            require_whole(f"{where}: {setting}", count, 1)
        for setting, by_chain in (
            ("rules", rules),
            ("agreed", agreed),
            ("last_advice", last_advice),
        ):
            if by_chain is not None and not isinstance(by_chain, Mapping):
                raise InputError(
                    f"{where}: {setting} must be given by chain, as {{'{TOTAL}': ...}}, "
                    f"not {by_chain!r:.60}."
                )
        given = {**(rules or {}), **chains}
        if not given:
            raise InputError(f"{where}: has no rules. Give a chain for each fleet, or {TOTAL}=.")
        for fleet in (*(agreed or {}), *(last_advice or {})):
            if fleet not in given:
                raise unknown("chain", fleet, given, where)
        self.__dict__.update(
            counts,
            name=name,
            description=description,
            rules={fleet: _chain(chain, f"{where}, {fleet}") for fleet, chain in given.items()},
            agreed={f: _tonnes(c, f"{where}, agreed") for f, c in (agreed or {}).items()},
            last_advice={
                f: _tonnes([c], f"{where}, last_advice")[0] for f, c in (last_advice or {}).items()
            },
        )

    def __hash__(self) -> int:
        return hash(self.name)

    def with_rules(
        self, name: str, rules: Mapping[str, Chain] | None = None, **changes: Any
    ) -> Self:
        """A copy under a new name, with these fleets' chains, or these settings, replaced."""
        kept = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        # Anything but a mapping is passed on as it is, to be refused.
        chains = {**self.rules, **(rules or {})} if isinstance(rules, Mapping | None) else rules
        kept |= {"name": name, "description": "", "rules": chains}
        return type(self)(**kept | changes)

    def with_parameter(self, name: str, parameter: str, value: Any) -> Self:
        """A copy under a new name with one parameter of one rule changed.

        ``parameter`` is "gain", or where that is ambiguous "TrackCpue.gain", "midwater.gain",
        "midwater.TrackCpue.gain" or, by place in the chain from 1, "midwater.1.gain".
        """
        fleet, place, field = self._locate(parameter)
        chain: list[Any] = list(self.rules[fleet])
        chain[place] = dataclasses.replace(chain[place], **{field: value})
        return self.with_rules(name, {fleet: chain})

    def is_whole(self, parameter: str) -> bool:
        """Whether a parameter, named as for `with_parameter`, is annotated as an integer."""
        fleet, place, field = self._locate(parameter)
        rule: Any = self.rules[fleet][place]
        return rule.__dataclass_fields__[field].type in (int, "int", int | None, "int | None")

    def _parameters(self) -> Iterator[tuple[str, int, str, str]]:
        for fleet, chain in self.rules.items():
            for place, rule in enumerate(chain):
                if dataclasses.is_dataclass(rule):
                    for field in dataclasses.fields(rule):
                        yield fleet, place, type(rule).__name__, field.name

    def _locate(self, parameter: str) -> tuple[str, int, str]:
        found = [
            (fleet, place, field)
            for fleet, place, rule, field in self._parameters()
            for prefix in ("", f"{rule}.", f"{fleet}.", f"{fleet}.{rule}.", f"{fleet}.{place + 1}.")
            if parameter == prefix + field
        ]
        where = f"procedure '{self.name}'"
        if not found:
            known = {f"{rule}.{field}": None for _, _, rule, field in self._parameters()}
            raise unknown("parameter", parameter, known, where)
        if len(found) > 1:
            choices = " or ".join(f"{fleet}.{place + 1}.{field}" for fleet, place, field in found)
            raise InputError(f"{where}: several rules have '{parameter}'; say {choices}.")
        return found[0]

    def fleets_of(self, chain: str, om: OperatingModel) -> list[int]:
        """The positions in ``om.fleets`` of the fleets that a chain sets."""
        if chain == TOTAL:
            return [f for f, fleet in enumerate(om.fleets) if fleet not in self.rules]
        return [om.fleets.index(chain)]

    def shares(self, chain: str, om: OperatingModel) -> list[float]:
        """How a chain's limit is split among `fleets_of` it: equally, if they have never fished."""
        catch = limited_catch(om)[:, self.fleets_of(chain, om)].sum(axis=2)
        recent = catch[-self.share_years :]
        if not recent.any():
            recent = catch[catch.any(axis=1)][-self.share_years :]
        totals = recent.sum(axis=0) if recent.any() else np.ones(catch.shape[1])
        shares: list[float] = (totals / totals.sum()).tolist()
        return shares

    @property
    def slow(self) -> bool:
        """Whether it refits a model, so that one cell is worth sharing among workers."""
        return any(rule._slow for chain in self.rules.values() for rule in chain)

    @property
    def simple(self) -> bool:
        """Whether nothing in it will ask for an earlier year's limits, so they need not be kept.

        With a data lag, a PUCL counts the advice of the years not yet reported.
        """
        rules = [rule for chain in self.rules.values() for rule in chain]
        return self.data_lag == 1 and all(rule._simple and is_ours(rule) for rule in rules)

    def check(self, om: OperatingModel) -> None:
        """Refuse an operating model whose fleets this procedure does not set, each exactly once."""
        where = f"procedure '{self.name}' on operating model '{om.name}'"
        for chain in self.rules:
            if chain not in (*om.fleets, TOTAL):
                raise unknown("fleet", chain, (*om.fleets, TOTAL), where)
            for rule in self.rules[chain]:
                rule._check_on(om, where)
        shared = self.fleets_of(TOTAL, om)
        names = ", ".join(om.fleets[f] for f in shared)
        if TOTAL not in self.rules:
            if shared:
                raise InputError(f"{where}: no rules for {names}. Add a chain, or one for {TOTAL}.")
        elif not shared:
            raise InputError(f"{where}: every fleet has its own chain, so {TOTAL} sets nothing.")

    def _card(self) -> Card:
        facts: dict[str, object] = {"About": self.description}
        for fleet, chain in self.rules.items():
            facts[f"Rules for {fleet}"] = " → ".join(map(as_text, chain))
        every = "every year" if self.interval == 1 else f"every {self.interval} years"
        facts["Decides"] = f"{every}, the catch of year y from data up to y − {self.data_lag}"
        for fleet, catches in self.agreed.items():
            facts[f"Agreed for {fleet}"] = ", ".join(f"{catch:,.10g}" for catch in catches)
        return Card(f"Procedure {self.name}", facts)

    def settings(self) -> dict[str, Any]:
        """The procedure as JSON can hold it, for the record."""
        described: dict[str, Any] = describe(self)
        del described["class"]
        return described


def is_ours(rule: Rule) -> bool:
    return type(rule).__module__.partition(".")[0] in PACKAGES


def as_text(rule: Rule) -> str:
    return type(rule).__name__ if type(rule).__repr__ is object.__repr__ else repr(rule)


def describe(value: Any) -> Any:
    """A rule or one of its parameters, as JSON can hold it."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {f.name: getattr(value, f.name, None) for f in dataclasses.fields(value)}
        return {"class": type(value).__name__} | describe(fields)
    if isinstance(value, Rule):
        return {"class": type(value).__name__} | describe(vars(value))
    if isinstance(value, Mapping):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item) for item in value]
    if hasattr(value, "tolist"):
        return describe(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return getattr(value, "__qualname__", None) or type(value).__name__


def _chain(chain: Chain, where: str) -> tuple[Rule, ...]:
    rules = tuple(chain) if isinstance(chain, list | tuple) else (chain,)
    if not rules:
        raise InputError(f"{where}: the chain is empty.")
    checked: list[Rule] = []
    for rule in rules:
        if inspect.isclass(rule) and issubclass(rule, Rule):
            raise InputError(f"{where}: {rule.__name__} is a class; write {rule.__name__}().")
        if not isinstance(rule, Rule):
            raise InputError(f"{where}: {rule!r} is not a rule; subclass mse.Rule.")
        if rule._needs_estimate and not any(earlier._leaves_estimate for earlier in checked):
            raise InputError(
                f"{where}: {type(rule).__name__} works from an estimate, so put an assessment "
                "before it, such as StateSpaceAssessment() or ShortcutAssessment()."
            )
        checked.append(rule)
    return tuple(checked)


def _tonnes(values: Sequence[float], where: str) -> tuple[float, ...]:
    # Not a mapping by year, whose years would pass for tonnes.
    listed = np.iterable(values) and not isinstance(values, Mapping | set)
    if not listed or not all(
        isinstance(value, Real) and 0 <= float(value) < math.inf for value in values
    ):
        raise InputError(f"{where}: needs a list of tonnes, zero or more, not {values!r}.")
    return tuple(float(value) for value in values)

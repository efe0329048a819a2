"""Running a procedure's chains year after year, on simulated or on real data."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array
from mse.rules import failure
from mse.rules.assessment import Assessment
from mse.rules.doubts import Doubts
from mse.rules.known import Known
from mse.rules.limits import MIX, InForce, Limits, stops, unheld
from mse.rules.procedure import Procedure, is_ours
from mse.rules.protocol import FleetBehaviour, Rule
from mse.rules.series import Archive, Fishery, limited_catch

Tonnes = Array | float  # one a replicate, or one for all
Viewer = Callable[["Chain", Rule], Known | None]  # what a rule is shown; None to pass it over


class _Step(NamedTuple):
    rule: Rule
    view: Known | None
    ours: bool  # the library's rules keep no array that they are given, and so need no copies
    sets_catch: bool


class Chain:
    """One fleet's rules, with their memory.

    The plain rules that lead the chain set the advice, which holds between decisions. From the
    first `FleetBehaviour` on, rules act every year. If no leading rule sets a catch, the advice is
    what the whole chain comes to.
    """

    def __init__(self, manager: "Manager", name: str, rules: Sequence[Rule], view: Viewer) -> None:
        self.name, self.rules = name, rules
        self.archive, self.doubts = manager.archive, manager.doubts
        procedure, om = manager.procedure, self.archive.om
        self.fleets = tuple(procedure.fleets_of(name, om))
        self.shares = procedure.shares(name, om)
        self.agreed, self._interval = procedure.agreed.get(name, ()), procedure.interval
        past = limited_catch(om)[:, self.fleets].sum(axis=(1, 2))
        past[-1] = self._last_real = float(procedure.last_advice.get(name, past[-1]))
        self.advice: list[Tonnes] = []
        self.archive.limits[name] = past, self.advice
        self.in_force: InForce = {}  # this year's limits besides the catch
        self._advised: InForce = {}  # those that hold between decisions
        self._advises_catch = False  # whether the leading rules set one
        self.share_years = procedure.share_years
        self.shared: list[Array] | None = None  # its limits in other cells, to take or to add to
        self.estimate: Estimate | None = None
        self.results: list[Tonnes | None] | None = None  # set to a list to record each rule's
        steps = [_Step(r, view(self, r), is_ours(r), not isinstance(r, Assessment)) for r in rules]
        split = next((i for i, r in enumerate(rules) if isinstance(r, FleetBehaviour)), len(rules))
        self._leading, self._yearly = steps[:split], steps[split:]
        for step in self._leading:
            if step.view is not None:
                step.view._every = procedure.interval

    def decide(self, out: Array) -> None:
        """Set this year's catches in ``out`` (fleet, replicate), whose rows it then keeps."""
        year, alone = self.archive.year, len(self.fleets) == 1
        row = out[self.fleets[0]] if alone else np.empty(out.shape[1])
        if self.shared is not None and year < len(self.shared):
            row[:] = self.shared[year]
            self.advice.append(row)
            return
        advice = catch = self.advice[-1] if self.advice else self._last_real
        if year < len(self.agreed):
            catch = advice = self.agreed[year]
        else:
            if self._leading and self.decides():
                advice = self._advise(advice, row)
            catch, self.in_force = advice, self._advised.copy()
            if self._yearly:
                catch, _ = self._apply(self._yearly, advice, row, self._advises_catch)
        self.advice.append(advice if self._advises_catch else catch)
        if not alone:
            for fleet, share in zip(self.fleets, self.shares, strict=True):
                out[fleet] = catch * share if share else catch if MIX in self.in_force else 0
        elif catch is not row:
            row[:] = catch
        if self.shared is not None:
            self.shared.append(row.copy())

    def decides(self) -> bool:
        """Whether this is a year in which the leading rules act."""
        since = self.archive.year - len(self.agreed)
        return since >= 0 and since % self._interval == 0

    def _advise(self, last: Tonnes, work: Array) -> Tonnes:
        held, self.in_force = self._advised, {}
        advice, self._advises_catch = self._apply(self._leading, last, work, False)
        if held and not stops(self.in_force):
            # Advice on F alone is an infinite catch. Where that is let stand, so must the F be.
            for key in stops(held) if np.any(stood := np.isinf(advice)) else ():
                self.in_force[key] = np.where(stood, held[key], np.inf)
        self._advised = self.in_force
        return np.array(work) if self._yearly and advice is work else advice

    def _apply(
        self, steps: Sequence[_Step], catch: Tonnes, work: Array, has_catch: bool
    ) -> tuple[Tonnes, bool]:
        """The catch, as one number or ``work``, and whether some rule has by now set one."""
        year, unchecked = self.archive.om.first_projection_year + self.archive.year, None
        for rule, view, ours, sets_catch in steps:
            if view is None:
                if not has_catch:
                    catch = math.inf  # whatever the fleet would take, unlimited
            else:
                if not ours:
                    given = np.empty(len(work))
                    given[:] = catch
                elif (given := work) is not catch and rule._reads_catch:
                    work[:] = catch
                try:
                    result = rule.apply(given, view)
                    if isinstance(result, Limits):
                        result, has_catch = self._impose(result, catch, has_catch, view)
                    elif sets_catch:
                        has_catch = True
                except (Exception, SystemExit) as error:
                    raise failure.raised(rule, year, error) from error
                catch = work if result is work else failure.as_tonnes(result, rule, year, work)
                unchecked = None if not ours else unchecked if rule._simple else rule
                if not ours:
                    failure.require_tonnes(catch, rule, year)
                    if sets_catch:
                        view._count_gaps(catch, self.advice[-1] if self.advice else self._last_real)
            if self.results is not None:
                self.results.append(None if view is None else copy.copy(catch))
        if unchecked is not None:
            failure.require_tonnes(catch, unchecked, year)
        return catch, has_catch

    def _impose(
        self, limits: Limits, proposed: Tonnes, has_catch: bool, view: Known
    ) -> tuple[Any, bool]:
        """Put limits in force. Returns as `_apply` does."""
        om = self.archive.om
        new = limits.in_force(om, view.replicates)
        self.in_force.update(new)
        if limits.catch is not None:
            return limits.catch, True
        if has_catch or not stops(new):
            return proposed, has_catch
        if view._rule is self.rules[-1]:
            for fleet in unheld(self.in_force, om, self.fleets):
                view.note(f"limits no stock that {fleet} catches, so it takes all that it can")
        return math.inf, True

    def close(self) -> None:
        """Undo the circular references, which would hold a batch's arrays until a collection."""
        self._leading.clear()
        self._yearly.clear()


class Manager:
    """A procedure at work on one batch. Its rules are its own copies, so no state can leak."""

    def __init__(self, procedure: Procedure, fishery: Fishery, view: Viewer, years: int) -> None:
        self.procedure, self.doubts = procedure, Doubts()
        self.archive = Archive(fishery, procedure.data_lag, years)
        self.chains = {
            name: Chain(self, name, copy.deepcopy(rules), view)
            for name, rules in procedure.rules.items()
        }

    def decide(self, out: Array) -> None:
        """Set this year's catches in ``out`` (fleet, replicate), and move on a year.

        The caller must leave ``out`` as it is from then on. If the procedure is `simple`, it may
        give the same array again.
        """
        for chain in self.chains.values():
            chain.decide(out)
        self.archive.year += 1

    def close(self) -> None:
        for chain in self.chains.values():
            chain.close()

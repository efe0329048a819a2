"""`mse.Data`: what one rule of one chain is shown, and how it reports a doubt."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse.assessment.estimate import Estimate
from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from mse.rules.biology import Biology, SampleDesign
from mse.rules.procedure import is_ours
from mse.rules.protocol import Rule
from mse.rules.series import Archive
from mse.support.errors import unknown

if TYPE_CHECKING:
    from mse.rules.manager import Chain

_FIRST_LOOK_BACK = 3  # years: an older survey is too stale for a first decision to rest on
_STALE = 5  # years without a survey, after which an assessment is only projecting


class Known:
    """The methods that start with an underscore are for the library's own rules."""

    def __init__(self, chain: "Chain", rule: Rule) -> None:
        self._chain, self._rule = chain, rule
        self._archive: Archive = chain.archive
        om = self._archive.om
        self.fleet = chain.name
        self.replicates = self._archive.fishery.replicates
        self.first_projection_year = om.first_projection_year
        self.index_names = om.index_names
        self.state: dict[str, Any] = {}
        self._every = 1  # years between its decisions
        self._read: set[int] = set()  # the indices read in this decision
        self._reads_samples = False
        self._ongoing: dict[str, tuple[int, NDArray[np.bool_]]] = {}

    @property
    def year(self) -> int:
        return self.first_projection_year + self._archive.year

    @property
    def years(self) -> NDArray[Any]:
        archive = self._archive
        return np.arange(archive.om.history.first_year, self.year + 1 - archive.data_lag)

    @property
    def estimate(self) -> Estimate:
        if self._chain.estimate is None:
            raise ValueError("there is no estimate: put an assessment earlier in the chain")
        return self._chain.estimate

    @property
    def samples(self) -> Mapping[str, SampleDesign]:
        return {sample.name: SampleDesign.of(sample) for sample in self._archive.om.samples}

    @property
    def biology(self) -> Biology:
        return Biology(self._archive.om)

    def index(self, name: str | None = None) -> Array:
        position = self._index_position(name)
        self._read.add(position)
        return self._archive.index(position)

    def sample(self, name: str) -> Array:
        names = [sample.name for sample in self._archive.om.samples]
        if name not in names:
            raise unknown("sample", name, names)
        self._reads_samples = True
        return self._archive.sample(names.index(name))

    def catch(self, fleet: str | None = None) -> Array:
        return self._archive.catch(self._fleet_positions(fleet))

    def advice(self, fleet: str | None = None) -> Array:
        return self._archive.advice(fleet or self.fleet)

    def note(self, text: str, where: ArrayLike = True) -> None:
        if count := int(np.count_nonzero(np.broadcast_to(where, self.replicates))):
            self._chain.doubts.counts[self._signed(text)] += count

    def _years_unseen(self) -> int:
        """How many of the latest years of data the rule has not yet acted on."""
        first = self._archive.year == len(self._chain.agreed)
        return max(self._every, _FIRST_LOOK_BACK) if first else self._every

    def _last_catches(self, years: int) -> list[Array]:
        """The chain's, latest first, if all are simulated and reported. No series is built."""
        archive, now = self._archive, self._archive.year
        if archive.data_lag > 1 or now < years:
            return []
        return [archive.fishery.caught(self._chain.fleets, now - 1 - y) for y in range(years)]

    def _signed(self, text: str) -> str:
        whose = "" if self.fleet == TOTAL else f" for {self.fleet}"
        return f"{type(self._rule).__name__}{whose} {text}"

    def _note_if_it_lasts(self, text: str, where: NDArray[np.bool_]) -> None:
        """A doubt that is worth reading only if it comes at decision after decision."""
        self.note(text, where)
        before, then = self._ongoing.get(text, (self.year, where))
        again = int(np.count_nonzero(then & where)) if before == self.year - self._every else 0
        self._chain.doubts.repeats[self._signed(text)] += again
        self._ongoing[text] = self.year, where

    def _had_no_data(self, series: str, where: NDArray[np.bool_]) -> None:
        self._chain.doubts.no_data += int(np.count_nonzero(where))
        self._note_if_it_lasts(f"had too little new data from {series}, so the catch stood", where)

    def _count_gaps(self, catch: Array | float, last: Array | float) -> None:
        """A user's rule had no data if the indices that it read had none new, and advice stood."""
        if (blind := self._blind_for(self._every)) is not None:
            self._had_no_data(self._indices_read(), blind & (catch == last) & np.isfinite(last))
        self._read.clear()

    def _blind_for(self, years: int) -> NDArray[np.bool_] | None:
        """Where the indices read have nothing in their last ``years``; None if that is nowhere."""
        windows = [self._archive.index(i)[:, -years:] for i in self._read]
        if not (windows and all(w.size and np.isnan(w[:, -1].sum()) for w in windows)):
            return None
        return np.asarray(np.all([np.isnan(window).all(axis=1) for window in windows], axis=0))

    def _indices_read(self) -> str:
        return ", ".join(self.index_names[i] for i in sorted(self._read))

    def _leave(self, estimate: Estimate, now: Estimate, failed: NDArray[np.bool_]) -> None:
        """An assessment's result as it was made, and brought up to this year."""
        self._chain.estimate = now
        self._archive.fishery.estimated(estimate)
        self._chain.doubts.failed_refits += int(np.count_nonzero(failed))
        self.note("found no fit, so the last estimate or the last catch stood", failed)
        if not self._reads_samples and (blind := self._blind_for(_STALE)) is not None:
            nothing = f"had nothing from {self._indices_read()} for {_STALE} years or more"
            self.note(f"{nothing}, so its estimate followed the catches alone", blind & ~failed)
        om = self._archive.om
        if len(om.stocks) > 1 and is_ours(self._rule):
            reached = om.selectivity[:, self._chain.fleets].any(axis=(0, 1, 3, 4))
            for s in np.flatnonzero(~reached):
                self.note(f"counts {om.stocks[s]} in its estimate, though its fleets catch none")

    def _index_position(self, name: str | None) -> int:
        names = self.index_names
        if name not in names and (name is not None or not names):
            raise unknown("index", name, names)
        return 0 if name is None else names.index(name)

    def _fleet_positions(self, fleet: str | None) -> tuple[int, ...]:
        fleets = self._archive.om.fleets
        if fleet is None:
            return self._chain.fleets
        if fleet == TOTAL:
            return tuple(range(len(fleets)))
        if fleet not in fleets:
            raise unknown("fleet", fleet, (*fleets, TOTAL))
        return (fleets.index(fleet),)

"""The results as the report shows them, with the marks by which its script finds each part.

data-om and data-mp hold positions, never names. A part is hidden when none of its models, or none
of its procedures, is chosen. A cell with data-metric is recomputed.
"""

import json
from collections.abc import Iterable, Sequence

import xarray as xr

from mse.page_kit.page import Line
from mse.page_kit.phrases import listed
from mse.plots.metrics import Metric, any_uses_msy
from mse.plots.selection import Case, Selection
from mse.results.notes import Note
from mse.support.years import year_offset

AS_RUN = {"data-as-run": ""}  # a part that does not follow the reader's choices, and says so
_NOTES_IN_FULL = 3  # beneath one table or figure


class Shown(Selection):
    def __init__(self, results: xr.Dataset) -> None:
        super().__init__(results)
        self.attrs = self.results.attrs
        self.risk = Metric.of(self)
        self.catch = Metric.of(self, self.headline("mean_catch"))
        self.windows = {"": (1, -1), **json.loads(self.attrs["windows"])}
        self.recomputed = [self.risk, self.catch]
        # As readers of an ICES assessment know biomass, rather than relative to K^sp.
        self.in_tonnes = self.attrs["limit_of"] == "tonnes" or self.has("fbar")
        # A stock that only robustness trials hold has no verdict.
        self.judged = [s for s in self.stocks if self.behind(Case(None, s)) or not self.pooled]

    def marks(
        self, om: str | Iterable[str] = (), mp: str | Iterable[str] = (), stock: str | None = None
    ) -> dict[str, object]:
        def places(names: str | Iterable[str], among: list[str]) -> str | None:
            wanted = {names} if isinstance(names, str) else {*names}
            return " ".join(str(n) for n, name in enumerate(among) if name in wanted) or None

        place = None if stock is None else self.stocks.index(stock)
        return {
            "data-om": places(om, self.oms),
            "data-mp": places(mp, self.mps),
            "data-stock": place,
        }

    def recompute(self, metric: Metric) -> int:
        """Have the page carry what it needs to recompute a metric, and give its place there."""
        if metric not in self.recomputed:
            self.recomputed.append(metric)
        return self.recomputed.index(metric)

    def cases_of(self, stock: str) -> list[Case]:
        return [case for case in self.cases if case.stock == stock]

    def span(self, window: str, om: str) -> list[int]:
        """A window's first and last projection year, counted from 1."""
        years = int(self.attrs["years"])
        return [year_offset(end, self.start(om), years) + 1 for end in self.windows[window]]

    def span_in_words(self, window: str) -> str:
        spans = {tuple(self.span(window, om)) for om in self.oms}
        first, last = spans.pop() if len(spans) == 1 else self.windows[window]
        return f"years {first} to {last}"

    def label(self, metric: Metric) -> str:
        """A metric's label without its window, which the reader may change."""
        return (
            "".join(metric.label.rsplit(f", {metric.window}", 1)) if metric.window else metric.label
        )

    def scope(self, metrics: Iterable[Metric]) -> Line:
        """Stands beneath each recomputed part, to say which years and weights it is for."""
        window = self.risk.window if self.risk in metrics else ""
        text = f"The risk is for {self.span_in_words(window)}; other statistics are for all years."
        return Line(text if window else "", {"data-scope": "", "hidden": None if window else ""})

    def noted(self, oms: Iterable[str], mp: str) -> dict[str, object]:
        """The dagger beside a value that a note bears on."""
        return {"data-noted": "" if self.notes(oms, [mp]) else None}

    def _line(self, text: str, notes: list[Note]) -> Line:
        cells = {(self.oms.index(o), self.mps.index(p)) for note in notes for o, p in note.cells}
        return Line(text, {"data-cells": " ".join(f"{o},{p}" for o, p in sorted(cells))})

    def note_lines(self, oms: Iterable[str]) -> list[Line]:
        """Each note in full, with its number."""
        every = self.notes(self.oms)
        return [self._line(f"Note {every.index(n) + 1}. {n}", [n]) for n in self.notes(oms)]

    def beneath(self, oms: Iterable[str], msy: bool = False) -> list[Line]:
        """The notes for a table or figure of these models; of many, the rest go by number."""
        oms = [*oms]
        lines, every = self.note_lines(oms)[:_NOTES_IN_FULL], self.notes(self.oms)
        if rest := self.notes(oms)[_NOTES_IN_FULL:]:
            numbers = listed([str(every.index(note) + 1) for note in rest], 40)
            text = f"See also note{'s' * (len(rest) > 1)} {numbers}, beside the verdict."
            lines.append(self._line(text, rest))
        for text, own in self.msy_notes(oms).items() if msy else ():
            lines.append(Line(f"{listed(own)}: {text}", self.marks(om=own)))
        return lines

    def beneath_pooled(self, stock: str, metrics: Sequence[Metric]) -> list[Line]:
        """As `beneath`, for pooled values: a trial's notes show only once it is given weight."""
        weighted, lines = {self.oms.index(om) for om in self.reference}, [self.scope(metrics)]
        oms = (str(om) for om, _ in self.cases_of(stock))
        for text, marks in self.beneath(oms, any_uses_msy(metrics)):
            cells = str(marks.get("data-cells") or marks["data-om"]).split()
            idle = weighted.isdisjoint(int(cell.partition(",")[0]) for cell in cells)
            lines.append(Line(text, {**marks, "data-pooled": "", "hidden": "" if idle else None}))
        return lines

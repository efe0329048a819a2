"""What a fleet selects, keeps and kills at each age, where the report gives it by length too.

Arrays are (year, season, morph, age).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mse.om.arrays import Array
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import carried, ratio
from operating_models.importers.ss3.at_age import Assessment
from operating_models.importers.ss3.layout import Fleet
from operating_models.importers.ss3.table import Table

_MID_SEASON = 0.5
_PRINTED = (  # the rows of AGE_SELEX whose ratios are the fields of `Fate`
    ("sel*ret_nums", "sel_nums"),
    ("dead_nums", "sel_nums"),
    ("sel*ret*wt", "sel*wt"),
    ("dead*wt", "sel*wt"),
)


class Fate(NamedTuple):
    """Shares of the fish selected, by number and by weight. The dead include those kept."""

    kept: Array
    dead: Array
    kept_weight: Array
    dead_weight: Array


class Selectivity:
    def __init__(self, assessment: Assessment) -> None:
        self.assessment, self.layout = assessment, assessment.layout

    def selected(self, fleet: Fleet) -> Array:
        """Selectivity by age and length together, discards included."""
        if self.assessment.factor("Asel2", fleet):
            return self.assessment.yearly("Asel2", fleet)
        # Version 3.24 gives a survey's two parts only, by sex, in the years when they change.
        by_age, by_length = self._by_age("Asel", fleet), self._by_length("Lsel", fleet)
        if by_age is None or by_length is None:
            raise self.assessment.report.lacking(f"selectivity for {fleet.name}")
        return by_age * self._at_age(by_length)

    def weight(self, fleet: Fleet) -> Array:
        """Mid-season weight of a selected fish."""
        if self.assessment.factor("bodywt", fleet):
            return self.assessment.yearly("bodywt", fleet)
        weight = self.assessment.last_biology(f"selwt:_{fleet.id}", gaps=True)
        return np.broadcast_to(weight, (self.layout.rows, *weight.shape))

    def fate(self, fleet: Fleet) -> Fate:
        """The report prints these for one year. Years in which retention was not that year's are
        worked out from retention by length and by age."""
        layout, rows = self.layout, self.assessment.factor
        printed = np.ones((4, layout.rows, layout.seasons, len(layout.morphs), layout.ages))
        for values, names in zip(printed, _PRINTED, strict=True):
            part, whole = (layout.grid(rows(n, fleet), "seas", "morph", gaps=True) for n in names)
            values[:] = np.nan_to_num(ratio(part, whole, 1), nan=1)
        worked = self._worked_fate(fleet)
        year = next(iter(rows("sel_nums", fleet).integers("yr")), None)
        if year is None:
            return Fate(*worked)
        at = year - layout.first_year if 0 <= year - layout.first_year < layout.rows else -1
        same = np.abs(worked - worked[:, at, None]).max(axis=(0, 2, 3, 4)) < AGREES / 100
        return Fate(*np.where(same[:, None, None, None], printed, worked).clip(0, 1))

    def _worked_fate(self, fleet: Fleet) -> Array:
        layout = self.layout
        fate = np.ones((4, layout.rows, layout.seasons, len(layout.morphs), layout.ages))
        selected, kept, dead = (self._by_length(name, fleet) for name in ("Lsel", "Keep", "Dead"))
        if not (selected is None or kept is None or dead is None or np.allclose(kept, selected)):
            fate[:] = [
                ratio(self._at_age(part * weight), self._at_age(selected * weight), 1)
                for weight in (1, self._length_weights)
                for part in (kept, dead)
            ]
        retained, dying = self._by_age("Aret", fleet), self._by_age("Amort", fleet)
        if retained is not None:
            fate[0::2] *= retained
            fate[1::2] *= retained + (1 - retained) * (1 if dying is None else dying)
        return fate

    def grown(self, fleet: Fleet, time: float, *, by_weight: bool) -> Array:
        """What a survey sees of fish with their lengths at this share of the season, over what it
        sees of them at mid-season."""
        selected = self._by_length("Lsel", fleet)
        if selected is None or time == _MID_SEASON:
            return np.array(1.0)
        selected = selected * (self._length_weights if by_weight else 1)
        return ratio(self._at_age(selected, time), self._at_age(selected), 1)

    def _by_age(self, name: str, fleet: Fleet) -> Array | None:
        values = self._by_sex(self.assessment.factor(name, fleet))
        return None if values is None else values[:, None]

    def _by_length(self, name: str, fleet: Fleet) -> Array | None:
        """(year, morph, length)."""
        table = self._lengths
        return self._by_sex(table.where("factor", name).where("fleet", fleet.id)) if table else None

    def _by_sex(self, table: Table) -> Array | None:
        """Rows by year and sex as (year, morph, bin)."""
        layout = self.layout
        if not (table := layout.within(table)):
            return None
        values = np.full((layout.rows, layout.sexes, len(table.bins)), np.nan)
        sex = table.positions("sex", 1 + np.arange(layout.sexes))
        values[layout.positions(table, "yr"), sex] = table.by_bin()
        return np.nan_to_num(carried(values, axis=0))[:, layout.sex]

    def _at_age(self, by_length: Array, time: float = _MID_SEASON) -> Array:
        """The mean over the last year's normal lengths at age, whose tails are in the end bins."""
        mean, sd = (start + 2 * time * (middle - start) for start, middle in self._growth)
        below = ndtr((self._edges[1:] - mean[..., None]) / np.fmax(sd[..., None], 1e-9))
        if len(self._edges) != by_length.shape[-1]:
            raise self.assessment.report.error("LEN_SELEX and BIOLOGY have different lengths.")
        return np.einsum("smal,yml->ysma", np.diff(below, prepend=0, append=1), by_length)

    @cached_property
    def _lengths(self) -> Table | None:
        return self.assessment.report.find_table("LEN_SELEX", "factor", "fleet", "yr", "sex")

    @cached_property
    def _growth(self) -> list[list[Array]]:
        """The mean and s.d. of length, at the start and the middle of each season."""
        column = self.assessment.last_biology
        return [[column(f"{name}_{time}") for time in ("beg", "mid")] for name in ("len", "sd")]

    @cached_property
    def _edges(self) -> Array:
        return np.unique(self.assessment.report.table("BIOLOGY", "len_lo").complete("len_lo"))

    @cached_property
    def _length_weights(self) -> Array:
        """(morph, length)."""
        layout, table = self.layout, self.assessment.report.table("BIOLOGY", "gp", "len_lo")
        by_sex = [name for name in table.header if name.startswith("wt")]
        weights = np.zeros((len(layout.morphs), len(self._edges)))
        for morph, (pattern, sex) in enumerate(zip(layout.pattern, layout.sex, strict=True)):
            rows = table.where("gp", pattern)
            at = np.searchsorted(self._edges, rows.complete("len_lo"))
            weights[morph, at] = rows.complete(by_sex[sex] if sex < len(by_sex) else "wt_m")
        return weights

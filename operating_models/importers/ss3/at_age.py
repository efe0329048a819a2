"""The report's tables as arrays, morph by morph.

Numbers are in thousands, weights in kg and so biomass in tonnes. The axes are those of `Layout`.
"""

import numpy as np

from mse.om.arrays import Array
from operating_models.importers.gaps import carried
from operating_models.importers.ss3.layout import Fleet, read_layout
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.table import Table


class Assessment:
    """What the report says. ``notes`` gathers the caveats of every step of the import."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self.notes: list[str] = []
        self.series = report.table("TIME_SERIES", "area", "yr", "era", "seas", "spawnbio")
        if any(name.startswith("malesp") for name in self.series.header) or report.after(
            "PARAMETERS", "Herm_.*"
        ):
            raise report.error(
                "hermaphroditism cannot be imported: an operating model's fish keep their sex."
            )
        self.pulse = any(name.startswith("hrate:") for name in self.series.header)
        self._numbers = report.table("NUMBERS_AT_AGE", "morph", "yr", "beg/mid").where(
            "beg/mid", "B"
        )
        self.layout = layout = read_layout(report, self.series, self._numbers, self.notes)
        self._series = layout.within(self.series)
        self._catch = report.table("CATCH_AT_AGE", "fleet", "morph", "yr")
        self._selex = report.table("AGE_SELEX", "factor", "fleet", "yr", "morph")
        # (year, season, area, morph, age), at the start of the season
        self.numbers = self._whole(self._numbers, "yr", "seas", "area", "morph")
        curve = report.table("SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr", "pred_recr", "dev")
        self.virgin, self.recruits = curve.where("yr", "Virg"), layout.within(curve)
        expected = layout.first_year + np.arange(layout.years)
        complete = np.array_equal(self.recruits.values("yr")[: layout.years], expected)
        if len(self.virgin) != 1 or not complete:
            raise curve.error("rows are missing. The file is damaged.")

    def _whole(self, table: Table, *columns: str) -> Array:
        """A grid that must cover every year with data. The forecast's gaps are 0."""
        values = self.layout.grid(table, *columns, gaps=True)
        good = (values >= 0) & (values < np.inf)
        for year, *_ in np.argwhere(~good[: self.layout.years]):
            raise table.error(
                f"rows of {self.layout.first_year + year} are missing, negative or not "
                "numbers. The file is damaged, or the assessment failed."
            )
        return self._with_future(np.where(good, values, 0))

    def _with_future(self, values: Array) -> Array:
        if not self.layout.forecast:
            values[-1] = values[-2]
        return values

    def virgin_numbers(self) -> Array:
        """(season, area, morph, age)."""
        virgin = self._numbers.where("era", "VIRG")
        return np.nan_to_num(self.layout.grid(virgin, "seas", "area", "morph"))

    def _summed(self, column: str) -> Array:
        """A column of TIME_SERIES over areas: (year, season). "_" marks out of season."""
        layout = self.layout
        rows = self._series.only([word != "_" for word in self._series.words(column)])
        rows.where("era", "TIME").complete(column)  # a forecast may fail where the fit did not
        values = np.nan_to_num(rows.values(column), posinf=0, neginf=0)
        sums = np.zeros((layout.rows, layout.seasons))
        np.add.at(sums, (layout.positions(rows, "yr"), layout.positions(rows, "seas")), values)
        return self._with_future(sums)

    def spawning_biomass(self) -> Array:
        """(year,)."""
        values = self._summed("spawnbio").sum(axis=1)
        for year in np.flatnonzero(values <= 0):
            raise self.series.error(
                f"there is no spawning biomass in {self.layout.first_year + year}. The file is "
                "damaged, or the assessment failed."
            )
        return values

    def total(self, quantity: str, fleet: Fleet) -> Array:
        """A fleet's dead(b), retain(n), f and so on: (year, season)."""
        return self._summed(f"{quantity}:_{fleet.id}")

    def fishes(self, fleet: Fleet) -> bool:
        return not fleet.predator and f"dead(b):_{fleet.id}" in self.series.header

    def catch(self, fleet: Fleet) -> Array:
        """Fish killed, landed or not: (year, season, morph, age)."""
        return self._whole(self._catch.where("fleet", fleet.id), "yr", "seas", "morph")

    def factor(self, name: str, fleet: Fleet | None = None) -> Table:
        """The rows of AGE_SELEX for one factor, of which there may be none."""
        rows = self._selex.where("factor", name)
        return rows.where("fleet", fleet.id) if fleet else rows

    def yearly(self, name: str, fleet: Fleet | None = None) -> Array:
        """A factor as (year, season, morph, age). A forecast year that is printed as zeros, as
        some versions do, has the values of the year before."""
        if not (table := self.factor(name, fleet)):
            raise self.report.lacking(f"'{name}' rows in AGE_SELEX")
        # The mean weight of an age that is never selected is printed as 0/0.
        values = self.layout.grid(table, "yr", "seas", "morph", gaps=name == "bodywt")
        future = values[self.layout.years :]
        future[~(future > 0).any(axis=(1, 2, 3))] = np.nan
        return np.nan_to_num(carried(values, axis=0), posinf=0).clip(min=0)

    def benchmark(self, name: str, fleet: Fleet | None = None) -> Array:
        """A factor as the reference points have it, (season, morph, age); 0 if it is not printed.

        These are means over years of the analyst's choice, filed three years before the first.
        """
        rows = self.factor(name, fleet).where("yr", self.layout.first_year - 3)
        return np.nan_to_num(self.layout.grid(rows, "seas", "morph", gaps=True), posinf=0)

    def last_biology(self, column: str, *, gaps: bool = False) -> Array:
        """A column of the last year's biology: (season, morph, age). ``gaps`` become 0."""
        layout = self.layout
        table = self.report.table("Biology_at_age", "seas", "morph", "age", column)
        table = table.only(np.isin(table.values("morph"), layout.morphs))
        values = np.full((layout.seasons, len(layout.morphs), layout.ages), np.nan)
        age = table.positions("age", np.arange(layout.ages))
        at = layout.positions(table, "seas"), layout.positions(table, "morph"), age
        values[at] = np.nan_to_num(table.values(column)) if gaps else table.complete(column)
        if np.isnan(values).any():
            raise table.error("rows are missing. The file is damaged.")
        return values

    def movement(self) -> Array:
        """The chance of going to another area: (season, morph, age, area, destination).

        It is the last year's, and by the age that a fish has once it has grown older.
        """
        layout, areas = self.layout, 1 + np.arange(self.layout.areas)
        moves = np.zeros((layout.seasons, len(layout.morphs), layout.ages, *[layout.areas] * 2))
        table = self.report.find_table("MOVEMENT", "seas", "gp", "source_area", "dest_area")
        if not table and self.report.after("PARAMETERS", "MoveParm_.*"):
            raise self.report.lacking("MOVEMENT table")
        for morph, pattern in enumerate(layout.pattern):
            if table and (rows := table.where("gp", pattern)):
                start, end = (rows.positions(f"{each}_area", areas) for each in ("source", "dest"))
                moves[layout.positions(rows, "seas"), morph, :, start, end] = layout.by_age(rows)
        return moves * (1 - np.eye(layout.areas))

    def natural_mortality(self) -> Array:
        """M × the season's length, predators included: (year, season, morph, age)."""
        layout = self.layout
        mortality = self._tabled_mortality() * layout.durations[:, None, None]
        unfished = self._unfished_mortality()
        if np.isnan(unfished).all() and any(fleet.predator for fleet in layout.fleets):
            raise self.report.error(
                "predator fleets cannot be imported without the Dynamic_Bzero section, which "
                "holds their mortality. Set 'detailed output' to 1 in starter.ss and run again."
            )
        # The unfished run has every year's M, but not for the two oldest ages: they follow the age
        # below. The rate in the tables is more exact, so it stands where the two agree.
        extra = carried(unfished - mortality.sum(axis=1), axis=-1)
        extra = np.nan_to_num(carried(extra, axis=0))
        extra[np.abs(extra) < 1e-5] = 0
        shares = layout.durations / layout.durations.sum()
        return mortality + extra[:, None] * shares[:, None, None]

    def _tabled_mortality(self) -> Array:
        """M a year, (year, season, morph, age). Older reports give only the last year's."""
        layout = self.layout
        values = np.empty((layout.rows, layout.seasons, *self.numbers.shape[-2:]))
        table = self.report.find_table("Natural_Mortality", "settlement", "yr", "seas")
        if table is None:
            values[:] = self.last_biology("m")
            return values
        for morph in range(len(layout.morphs)):  # the platoons of a morph share one set of rows
            rows = table.where("bio_pattern", layout.pattern[morph])
            rows = rows.where("sex", layout.sex[morph] + 1)
            rows = rows.where("settlement", layout.settlement[morph])
            values[:, :, morph] = carried(layout.grid(rows, "yr", "seas"), axis=0)
        if np.isnan(values).any():
            raise table.error("rows are missing. The file is damaged.")
        return values

    def _unfished_mortality(self) -> Array:
        """Annual Z of the run with no fishing, NaN where that is not M: (year, morph, age)."""
        layout = self.layout
        values = np.full((layout.rows, len(layout.morphs), layout.ages), np.nan)
        table = self.report.find_table("Z_AT_AGE_Annual_1", "bio_pattern", "sex", "yr")
        if table is None:
            return values
        table = layout.within(table)
        for morph, (pattern, sex) in enumerate(zip(layout.pattern, layout.sex, strict=True)):
            rows = table.where("bio_pattern", pattern).where("sex", sex + 1)
            values[layout.positions(rows, "yr"), morph] = layout.by_age(rows, gaps=True)
        values[~(np.isfinite(values) & (values > 0))] = np.nan
        values[..., -2:] = np.nan
        # Bycatch fleets fish the forecast in this run too, as all do in early versions.
        if self.report.version < "3.30.15" or any(fleet.bycatch for fleet in layout.fleets):
            values[layout.years :] = np.nan
        late = (self.numbers[:, 0].sum(axis=1) == 0).any(axis=1, keepdims=True)
        return np.where(late, np.nan, values)  # ages at which some fish arrive during the year

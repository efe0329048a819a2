"""The report's tables as arrays in the assessment's own structure.

Numbers are in thousands, weights in kg and so biomass in tonnes. The axes are those of `Layout`.
"""

import numpy as np
from scipy.special import ndtr

from mse.om.arrays import Array
from operating_models.importers.ss3.layout import Fleet, carried, read_layout
from operating_models.importers.ss3.report import Report, Table

AGREES = 1e-3  # the report prints six figures


def ratio(top: Array, bottom: Array, otherwise: float = 0.0) -> Array:
    shape = np.broadcast_shapes(np.shape(top), np.shape(bottom))
    return np.divide(top, bottom, out=np.full(shape, float(otherwise)), where=bottom > 0)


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
        self.layout = read_layout(report, self.series, self._numbers, self.notes)
        self._catch = report.table("CATCH_AT_AGE", "fleet", "morph", "yr")
        selex = report.table("AGE_SELEX", "factor", "fleet", "yr", "morph")
        self._selex = {name: selex.where("factor", name) for name in set(selex.words("factor"))}
        # (year, season, area, morph, age), at the start of the season
        self.numbers = self._whole(self._numbers, "yr", "seas", "area", "morph")
        curve = report.table("SPAWN_RECRUIT", "yr", "spawnbio", "exp_recr", "pred_recr", "dev")
        self.virgin, self.recruits = curve.where("yr", "Virg"), self.layout.within(curve)
        expected = self.layout.first_year + np.arange(self.layout.years)
        complete = np.array_equal(self.recruits.values("yr")[: self.layout.years], expected)
        if len(self.virgin.rows) != 1 or not complete:
            raise curve.error("rows are missing. The file is damaged.")

    def _whole(self, table: Table, *columns: str) -> Array:
        """A grid that must cover every year with data. The year after is 0 unless whole."""
        values = self.layout.grid(table, *columns, gaps=True)
        values[~np.isfinite(values)] = np.nan
        for year, *_ in np.argwhere(~(values[:-1] >= 0)):
            raise table.error(
                f"rows of {self.layout.first_year + year} are missing, negative or not "
                "numbers. The file is damaged, or the assessment failed."
            )
        if not (values[-1] >= 0).all():
            values[-1] = 0
        return values

    def virgin_numbers(self) -> Array:
        """(season, area, morph, age)."""
        virgin = self._numbers.where("era", "VIRG")
        return np.nan_to_num(self.layout.grid(virgin, "seas", "area", "morph"))

    def _summed(self, column: str) -> Array:
        """A column of TIME_SERIES over seasons and areas: (year,). "_" marks out of season."""
        rows = self.layout.within(self.series)
        rows = rows.only([word != "_" for word in rows.words(column)])
        rows.where("era", "TIME").complete(column)  # a forecast may fail where the fit did not
        values = np.nan_to_num(rows.values(column), posinf=0, neginf=0)
        sums = np.zeros(self.layout.years + 1)
        np.add.at(sums, self.layout.positions(rows, "yr"), values)
        return sums

    def spawning_biomass(self) -> Array:
        """(year,). The year after the last is 0 if there is no forecast."""
        values = self._summed("spawnbio")
        for year in np.flatnonzero(values[:-1] <= 0):
            raise self.series.error(
                f"there is no spawning biomass in {self.layout.first_year + year}. The file is "
                "damaged, or the assessment failed."
            )
        return values

    def total(self, quantity: str, fleet: Fleet) -> Array:
        """A fleet's annual dead(b), retain(n) and so on: (year,)."""
        return self._summed(f"{quantity}:_{fleet.id}")

    def fishes(self, fleet: Fleet) -> bool:
        return not fleet.predator and f"dead(b):_{fleet.id}" in self.series.header

    def catch(self, fleet: Fleet) -> Array:
        """Fish killed, landed or not: (year, season, morph, age)."""
        return self._whole(self._catch.where("fleet", fleet.id), "yr", "seas", "morph")

    def factor(self, name: str, fleet: Fleet | None = None) -> Table | None:
        """The rows of AGE_SELEX for one factor, if there are any."""
        table = self._selex.get(name)
        if table and fleet:
            table = table.where("fleet", fleet.id)
        return table if table and table.rows else None

    def _yearly(self, name: str, fleet: Fleet | None = None) -> Array:
        table = self.factor(name, fleet)
        if table is None:
            raise self.report.lacking(f"'{name}' rows in AGE_SELEX")
        # The mean weight of an age that is never selected is printed as 0/0.
        values = self.layout.grid(table, "yr", "seas", "morph", gaps=name == "bodywt")
        return np.nan_to_num(carried(values), posinf=0)

    def fecundity(self) -> Array:
        """Maturity × spawning output: (year, season, morph, age), 0 out of season."""
        return self._yearly("Fecund")

    def selectivity(self, fleet: Fleet) -> Array:
        """Selectivity by age and length together, discards included: (year, season, morph, age)."""
        if self.factor("Asel2", fleet):
            return self._yearly("Asel2", fleet)
        # Version 3.24 gives a survey's two parts only, by sex, in the years when they change.
        by_age = self._by_sex(self.factor("Asel", fleet))
        lengths = self.report.table("LEN_SELEX", "factor", "fleet", "yr", "sex")
        by_length = self._by_sex(lengths.where("factor", "Lsel").where("fleet", fleet.id))
        return by_age[:, None] * np.einsum("smal,yml->ysma", self._length_key(), by_length)

    def weight(self, fleet: Fleet) -> Array:
        """Mid-season weight of a selected fish: (year, season, morph, age)."""
        if self.factor("bodywt", fleet):
            return self._yearly("bodywt", fleet)
        weight = self._last_biology(f"selwt:_{fleet.id}", gaps=True)
        return np.broadcast_to(weight, (self.layout.years + 1, *weight.shape))

    def part(self, name: str, whole: str, fleet: Fleet) -> Array:
        """The ratio of two forecast rows, as the share of those selected that die, or are kept:
        (season, morph, age)."""
        top, bottom = self.factor(name, fleet), self.factor(whole, fleet)
        if top is None or bottom is None:
            return np.array(1.0)
        grid = self.layout.grid
        return ratio(grid(top, "seas", "morph"), grid(bottom, "seas", "morph"), otherwise=1)

    def _by_sex(self, table: Table | None) -> Array:
        """Rows by year and sex as (year, morph, bin)."""
        layout = self.layout
        if table is None or not (table := layout.within(table)).rows:
            raise self.report.lacking("selectivity for one of its surveys")
        values = np.full((layout.years + 1, layout.sexes, len(table.bins)), np.nan)
        sex = table.positions("sex", 1 + np.arange(layout.sexes))
        values[layout.positions(table, "yr"), sex] = table.by_bin()
        return carried(values)[:, layout.sex]

    def _length_key(self) -> Array:
        """Normal mid-season lengths, the tails in the end bins: (season, morph, age, length)."""
        edges = np.unique(self.report.table("BIOLOGY", "len_lo").complete("len_lo"))
        mean, sd = (self._last_biology(name)[..., None] for name in ("len_mid", "sd_mid"))
        return np.diff(ndtr((edges[1:] - mean) / np.fmax(sd, 1e-9)), prepend=0, append=1)

    def _last_biology(self, column: str, *, gaps: bool = False) -> Array:
        """A column of the last year's biology: (season, morph, age). ``gaps`` become 0."""
        layout = self.layout
        table = self.report.table("Biology_at_age", "seas", "morph", "age", column)
        table = table.only(np.isin(table.values("morph"), layout.morphs))
        values = np.full((len(layout.durations), len(layout.morphs), layout.ages), np.nan)
        age = table.positions("age", np.arange(layout.ages))
        at = layout.positions(table, "seas"), layout.positions(table, "morph"), age
        values[at] = np.nan_to_num(table.values(column)) if gaps else table.complete(column)
        if np.isnan(values).any():
            raise table.error("rows are missing. The file is damaged.")
        return values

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
        extra = carried(np.moveaxis(unfished - mortality.sum(axis=1), -1, 0))
        extra = np.nan_to_num(carried(np.moveaxis(extra, 0, -1)))
        extra[np.abs(extra) < 1e-5] = 0
        shares = layout.durations / layout.durations.sum()
        return mortality + extra[:, None] * shares[:, None, None]

    def _tabled_mortality(self) -> Array:
        """M a year, (year, season, morph, age). Older reports give only the last year's."""
        layout = self.layout
        values = np.empty((layout.years + 1, len(layout.durations), *self.numbers.shape[-2:]))
        table = self.report.find_table("Natural_Mortality", "settlement", "yr", "seas")
        if table is None:
            values[:] = self._last_biology("m")
            return values
        for morph in range(len(layout.morphs)):  # the platoons of a morph share one set of rows
            rows = table.where("bio_pattern", layout.pattern[morph])
            rows = rows.where("sex", layout.sex[morph] + 1)
            rows = rows.where("settlement", layout.settlement[morph])
            values[:, :, morph] = carried(layout.grid(rows, "yr", "seas"))
        if np.isnan(values).any():
            raise table.error("rows are missing. The file is damaged.")
        return values

    def _unfished_mortality(self) -> Array:
        """Annual Z of the run with no fishing, NaN where that is not M: (year, morph, age)."""
        layout = self.layout
        values = np.full((layout.years + 1, len(layout.morphs), layout.ages), np.nan)
        table = self.report.find_table("Z_AT_AGE_Annual_1", "bio_pattern", "sex", "yr")
        if table is None:
            return values
        for morph, (pattern, sex) in enumerate(zip(layout.pattern, layout.sex, strict=True)):
            rows = layout.within(table).where("bio_pattern", pattern).where("sex", sex + 1)
            values[layout.positions(rows, "yr"), morph] = layout.by_age(rows, gaps=True)
        values[~(np.isfinite(values) & (values > 0))] = np.nan
        values[..., -2:] = np.nan
        values[-1] = np.nan  # version 3.24 fishes the forecast in this run too
        late = (self.numbers[:, 0].sum(axis=1) == 0).any(axis=1, keepdims=True)
        return np.where(late, np.nan, values)  # ages at which some fish arrive during the year

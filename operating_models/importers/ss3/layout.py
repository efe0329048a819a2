"""The assessment's structure: its years, seasons, areas, morphs and fleets."""

import itertools
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mse.om.arrays import Array
from mse.om.operating_model import TOTAL
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.report import Report
from operating_models.importers.ss3.table import Integers, Table, number

_FISHERY, _BYCATCH, _PREDATOR = 1, 2, 4  # fleet types
_LONGEST_SEASON = 100  # years
_IN_NUMBERS = 2  # catch units
_FLEET_COLUMNS = ("fleet_type", "area", "catch_units", "survey_units", "survey_error")


@dataclass(frozen=True)
class Fleet:
    """A fishery, survey or predator. ``area`` counts from 0; the index's codes are the report's."""

    id: int
    name: str
    area: int
    bycatch: bool
    predator: bool
    catch_in_numbers: bool
    index_units: int
    index_error: int


@dataclass(frozen=True)
class Layout:
    """A morph is one sex of one growth pattern, platoon and settlement time.

    The ``year`` axis of the arrays made here runs over the years with data and then those of the
    forecast. With no forecast it has one more row all the same, which repeats the last year's.
    """

    first_year: int
    years: int  # with data
    forecast: int  # years
    durations: Array  # (season,), in years
    areas: int
    ages: int
    morphs: Integers  # the report's numbers for those in use, ascending
    sex: Integers  # (morph,), from 0
    pattern: Integers  # (morph,), the growth pattern
    settlement: Integers  # (morph,), the settlement time
    fleets: tuple[Fleet, ...]

    @property
    def last_year(self) -> int:
        return self.first_year + self.years - 1

    @property
    def rows(self) -> int:
        """The length of the year axis."""
        return self.years + max(self.forecast, 1)

    @property
    def seasons(self) -> int:
        return len(self.durations)

    @property
    def area_names(self) -> tuple[str, ...]:
        return tuple(str(area + 1) for area in range(self.areas))

    @property
    def sexes(self) -> int:
        return int(self.sex.max()) + 1

    @property
    def morphs_a_sex(self) -> int:
        return len(self.morphs) // self.sexes

    def share_gone(self, season: int, time: float) -> float:
        """The share of a season that has passed ``time`` years after the year began."""
        share = (time - self.durations[:season].sum()) / self.durations[season]
        return float(np.clip(share, 0, 1)) if share > 1e-3 else 0.0

    def within(self, table: Table) -> Table:
        """The rows that lie on the year axis."""
        year = table.values("yr")
        return table.only((year >= self.first_year) & (year <= self.last_year + self.forecast))

    def positions(self, table: Table, column: str) -> Integers:
        """Each row's place on the axis of a column: yr, seas, area or morph."""
        labels = {
            "yr": self.first_year + np.arange(self.rows),
            "seas": 1 + np.arange(self.seasons),
            "area": 1 + np.arange(self.areas),
            "morph": self.morphs,
        }[column]
        return table.positions(column, labels)

    def grid(self, table: Table, *columns: str, gaps: bool = False) -> Array:
        """A table by age as (*columns, age), NaN where it has no row or, with ``gaps``, value."""
        sizes = {
            "yr": self.rows,
            "seas": self.seasons,
            "area": self.areas,
            "morph": len(self.morphs),
        }
        values = np.full([*(sizes[column] for column in columns), self.ages], np.nan)
        table = self.within(table) if "yr" in columns else table
        at = tuple(self.positions(table, column) for column in columns)
        values[at] = self.by_age(table, gaps=gaps)
        return values

    def by_age(self, table: Table, *, gaps: bool = False) -> Array:
        if table.bins != [str(age) for age in range(self.ages)]:
            raise table.error(f"the ages are not 0 to {self.ages - 1}. The file is damaged.")
        return table.by_bin(gaps=gaps)


def read_layout(report: Report, series: Table, numbers: Table, notes: list[str]) -> Layout:
    years = series.where("era", "TIME").integers("yr")
    durations = np.array([number(w) for w in report.after("DEFINITIONS", "Season_Durations:?")])
    plausible = ((durations > 0) & (durations < _LONGEST_SEASON)).all()
    if not len(years):
        raise report.error("TIME_SERIES has no year of the era TIME.")
    if len(durations) != series.integers("seas").max() or not plausible:
        raise report.error("Season_Durations in DEFINITIONS does not match TIME_SERIES.")
    if len(set(years)) != np.ptp(years) + 1:
        raise series.error("years are missing. The file is damaged.")
    areas, fleets = int(series.integers("area").max()), _read_fleets(report, notes)
    if any(fleet.area >= areas for fleet in fleets):
        raise report.error("a fleet's area in DEFINITIONS is not in TIME_SERIES.")
    morphs, first = np.unique(numbers.integers("morph"), return_index=True)
    settlement = "settlement" if "settlement" in numbers.header else "birthseas"
    return Layout(
        first_year=int(years.min()),
        years=int(years.max() - years.min()) + 1,
        forecast=_forecast_years(series, numbers, int(years.max())),
        durations=durations,
        areas=areas,
        ages=len(numbers.bins),
        morphs=morphs,
        sex=numbers.integers("sex")[first] - 1,
        pattern=numbers.integers("bio_pattern")[first],
        settlement=numbers.integers(settlement)[first],
        fleets=fleets,
    )


def _forecast_years(series: Table, numbers: Table, last_year: int) -> int:
    """How many years follow the last with spawners and young. A forecast may be switched off,
    which leaves zeros, or fail where the fit did not."""
    morphs = len(set(numbers.words("morph")))
    series, numbers = series.where("era", "FORE"), numbers.where("era", "FORE")
    for ahead in itertools.count():
        year = last_year + 1 + ahead
        spawners = series.where("yr", year).values("spawnbio")
        fish = numbers.where("yr", year).by_bin(gaps=True)
        whole = len(fish) == len(spawners) * morphs and ((fish >= 0) & (fish < np.inf)).all()
        if not (whole and 0 < np.nansum(spawners) < np.inf and fish[:, :2].any()):
            break
    return ahead


def _definitions(report: Report) -> Table:
    """A row for each fleet, from any of the three forms that DEFINITIONS has had."""
    if table := report.find_table("DEFINITIONS", "fleet", "fleet_name", *_FLEET_COLUMNS):
        return table
    place, lines = f"{report.path}: DEFINITIONS", list(report.lines("DEFINITIONS"))
    header = ["fleet_name", *_FLEET_COLUMNS]
    # Up to 3.30.11: type, timing, area, catch units, ..., survey units, error # Fleet:_1_ name
    if listed := [(n, w) for n, w in lines if len(w) > 8 and w[-2].startswith("Fleet:_")]:
        return Table(place, header, [(n, [w[-1], w[0], *w[2:4], *w[-5:-3]]) for n, w in listed])
    labels = ("fleet_names?:", "fleet_area:", "Survey_units.*", "Survey_error.*", "Catch_units.*")
    names, areas, units, errors, catch = (report.after("DEFINITIONS", label) for label in labels)
    if not names or not len(names) == len(areas) == len(units) == len(errors):
        raise report.error("DEFINITIONS does not give each fleet's name, area and units.")
    catch += ["0"] * (len(names) - len(catch))  # surveys come last, and have none
    rows = zip(names, [str(_FISHERY)] * len(names), areas, catch, units, errors, strict=False)
    return Table(place, header, [(lines[0][0], list(row)) for row in rows])


def _read_fleets(report: Report, notes: list[str]) -> tuple[Fleet, ...]:
    table = _definitions(report)
    names = table.words("fleet_name")
    codes = np.transpose([table.integers(column) for column in _FLEET_COLUMNS]).tolist()
    taken = Counter([TOTAL, *names])
    fleets = []
    for at, (kind, area, catch_units, units, error) in enumerate(codes):
        name = given = names[at]
        while taken[name] > (name == given):
            name += f"_{at + 1}"
        if name != given:
            notes.append(
                Remark(f"Fleet {at + 1}, '{given}', is renamed '{name}': that name is taken.")
            )
        fleets.append(
            Fleet(
                id=at + 1,
                name=name,
                area=max(area - 1, 0),
                bycatch=kind == _BYCATCH,
                predator=kind == _PREDATOR,
                catch_in_numbers=catch_units == _IN_NUMBERS,
                index_units=units,
                index_error=error,
            )
        )
    return tuple(fleets)

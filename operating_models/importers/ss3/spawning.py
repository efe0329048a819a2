"""When the fish spawn, and how much."""

import math

import numpy as np
from scipy.optimize import brentq

from mse.om.arrays import Array
from operating_models.importers.checks import AGREES
from operating_models.importers.gaps import ratio
from operating_models.importers.history import RECENT
from operating_models.importers.remarks import Remark
from operating_models.importers.ss3.fishery import Fishery
from operating_models.importers.ss3.table import number

_MISREAD = 0.05  # a total this far from the report's own means that it is not understood


class Spawners:
    """They spawn in ``season``, once the share ``gone`` of its mortality has acted.

    ``counted`` is the share of the one sex that is female, where only females count, or else 1.
    ``fecundity`` is (year, sex, age). ``stated`` is the report's spawning biomass by year.
    """

    def __init__(self, fishery: Fishery) -> None:
        self.population = population = fishery.population
        self.assessment, self.layout = fishery.assessment, fishery.layout
        self.stated = self.assessment.spawning_biomass()
        printed = self.assessment.yearly("Fecund") * (self.layout.sex == 0)[:, None]
        self.season = int(printed.any(axis=(0, 2, 3)).argmax())
        self.gone, self.counted, self.virgin_fit = self._timing(printed[0, self.season])
        self.fecundity = self.counted * population.per_fish(printed)[:, self.season]
        if population.lag == 0:
            self.fecundity[..., 0] = 0  # the year's recruits come of its spawning
        self._fishery = fishery
        self._alive = (
            population.numbers[:, self.season] * fishery.left(self.season, self.gone)
        ).sum(1)
        self._require_stated()
        self._mend_forecast()

    def biomass(self) -> Array:
        """Numbers × fecundity at spawning time, (year,)."""
        return (self._alive * self.fecundity).sum(axis=(1, 2))

    def first(self) -> float:
        """That of the first year to be projected. With no forecast, F is as in the year before."""
        years, population = self.layout.years, self.population
        if self.layout.forecast:
            return float(self.stated[years])
        now, before = self._fishery.survivors(years - 1), population.at_start()[years - 1]
        change = ratio(now.sum(axis=0), before.sum(axis=0))
        return float((change * self._alive[years] * self.fecundity[years]).sum())

    def in_tonnes(self) -> bool:
        """The report does not say, so see whether a female's output is her weight."""
        report, last = self.assessment.report, self.layout.years - 1
        biology = report.find_table("BIOLOGY", "len_lo")
        weights = [name for name in biology.header if name.startswith("wt")] if biology else []
        if biology and weights and not report.value("DEFINITIONS", r"Empirical_wt_at_age.*", 0):
            # Fecundity is last in the row; some versions name a male column that one sex lacks.
            output = [number(words[-1]) for _, words in biology.rows]
            if not np.allclose(output, biology.values(weights[0]), rtol=10 * AGREES):
                return False
        # Fecundity read by age bypasses that table.
        gear = self._fishery.gear
        weight = ratio(gear.dead_weight[last], gear.dead[last]).max()
        return bool(0.25 * weight < self.fecundity[last].max() / self.counted < 2 * weight)

    def _timing(self, output: Array) -> tuple[float, float, float]:
        """The ``gone`` and ``counted`` that best give the unfished spawning biomass, and our
        figure for that over the report's."""
        assessment, layout, report = self.assessment, self.layout, self.assessment.report
        stated = np.nansum(assessment.series.where("era", "VIRG").values("spawnbio"))
        if not stated > 0:
            raise report.error("TIME_SERIES has no unfished spawning biomass (era VIRG).")
        virgin = assessment.virgin_numbers()[self.season].sum(axis=0) * output / stated
        virgin, mortality = (
            self.population.by_sex(virgin),
            self.population.mortality[0, self.season],
        )

        def excess(gone: float, counted: float = 1) -> float:
            return float(counted * (virgin * np.exp(-gone * mortality)).sum() - 1)

        # Before 3.30.23 a year's Z was multiplied by the share of the season, not by the time.
        month, most = report.value("DEFINITIONS", "Spawn_month:"), 1 / layout.durations[self.season]
        timings = [0.0]
        if not math.isnan(month):
            share = layout.share_gone(self.season, (month - 1) / 12 * layout.durations.sum())
            timings = [share, share * most]
        elif report.version.startswith("3.30") and excess(0) > AGREES > -AGREES > excess(most):
            timings = [brentq(excess, 0, most)]  # before 3.30.12 the report does not give the month
        # "Nsexes = -1" counts only the females of a one-sex model, and is reported as 1.
        female = report.value("PARAMETERS", "FracFemale_GP_1")
        shares = [1.0, female] if layout.sexes == 1 and 0 < female < 1 - 2 * _MISREAD else [1.0]
        pairs = [(float(gone), counted) for gone in timings for counted in shares]
        best = min(pairs, key=lambda pair: abs(excess(*pair)))
        return *best, 1 + excess(*best)

    def _require_stated(self) -> None:
        typical = float(np.median((self.biomass() / self.stated)[: self.layout.years]))
        if not abs(typical - 1) < 2 * _MISREAD:
            raise self.assessment.report.error(
                f"numbers × fecundity at age is {typical:.3g} times the report's spawning biomass, "
                "so it is defined in a way that cannot be imported."
            )

    def _mend_forecast(self) -> None:
        """With empirical weight-at-age, some versions print the forecast's fecundity from the
        growth curve, which the model did not use."""
        years = self.layout.years
        fit = self.biomass() / self.stated
        wrong = years + np.flatnonzero(np.abs(fit[years:] / fit[years - 1] - 1) > AGREES)
        if not len(wrong):
            return
        self.fecundity[wrong] = self.fecundity[: wrong[0]][-RECENT:].mean(axis=0)
        scales = ratio(self.stated, self.biomass(), 1)[wrong]
        self.fecundity[wrong] *= scales[:, None, None]
        if (most := np.abs(scales - 1).max()) > AGREES:
            self.assessment.notes.append(
                Remark(
                    f"The fecundity printed for {self.layout.first_year + wrong[0]} does not "
                    f"give the forecast's spawning biomass. Ours is the mean of the {RECENT} years "
                    f"before, scaled by up to {most:.1%} so that it does."
                )
            )

"""The made-up stock as a Report.sso, in the layouts of versions 3.24, 3.30.11 and 3.30.22."""

import numpy as np

from tests.operating_models.importers.ss3 import made_up_stock as truth
from tests.operating_models.importers.ss3.made_up_stock import (
    AGES,
    FIRST,
    FISHERIES,
    LAST,
    R0,
    SURVEY,
)

Q, SE = 0.02, 0.25
SURVEY_YEARS = range(FIRST + 2, LAST + 1)
FBAR_AGES = slice(2, 6)


def observed(stock, year):
    return Q * truth.surveyed(stock, year) ** stock.index_power * np.exp(0.2 * np.sin(3 * year))


def fbar(stock, record):
    """Z − M, from the numbers at the start and end of the year."""
    mortality = (stock.mortality(record.year) + stock.predator) * sum(stock.seasons)
    spared = (record.numbers[0] * np.exp(-mortality)).sum(axis=(0, 1))[FBAR_AGES]
    return np.log(spared / record.following.sum(axis=(0, 1))[1:][FBAR_AGES]).mean()


def _line(*items):
    words = [word for item in items for word in np.ravel(item).tolist()]
    return " ".join(f"{word:.6g}" if isinstance(word, float) else str(word) for word in words)


class _Writer:
    def __init__(self, stock):
        self.stock, self.run = stock, truth.simulate(stock)
        self.old, self.new = stock.version < "3.30", stock.version > "3.30.18"
        self.years = {y: r for y, r in self.run.years.items() if y <= LAST or stock.forecast}
        self.eras = [(FIRST - 2, "VIRG", self.run.virgin)]
        self.eras += [(y, "TIME" if y <= LAST else "FORE", r) for y, r in self.years.items()]
        self.seasons = range(len(stock.seasons))
        self.morphs = list(enumerate(stock.sex + 1))
        self.sex, self.yr = ("Gender", "year") if self.old else ("Sex", "Yr")

    def lines(self):
        yield f"#V{self.stock.version}-safe;_Stock_Synthesis"
        yield "Convergence_Level: 2e-05 is_final_gradient"
        sections = {
            "DEFINITIONS": self.definitions,
            "PARAMETERS": self.parameters,
            "DERIVED_QUANTITIES": self.derived,
            "MOVEMENT": self.movement,
            "EXPLOITATION": self.exploitation,
            "TIME_SERIES": self.time_series,
            "SPAWN_RECRUIT": self.spawn_recruit,
            "INDEX_2": self.index,
            "AGE_SELEX": self.selex,
            "NUMBERS_AT_AGE": self.numbers,
            "CATCH_AT_AGE": self.catch,
            "Natural_Mortality" if self.new else "Biology_at_age_in_endyr": self.mortality,
            "Dynamic_Bzero": self.unfished,
        }
        yield from (f"{'Y' if self.new else 'X'} {name}" for name in sections)
        for number, (name, section) in enumerate(sections.items(), 1):
            yield from ("", f"{name} report:{number}" if self.new else name, *section())

    def definitions(self):
        stock = self.stock
        yield _line("Season_Durations:" if self.new else "Season_Durations", stock.seasons)
        fleets = [
            (1, -1, stock.area_of(f) + 1, stock.catch_units[f], 0, 1, 0) for f in FISHERIES
        ] + [(3, 1, stock.area_of(SURVEY) + 1, 2, 0, stock.index_units, stock.index_error)]
        if self.new:
            season, time = stock.spawning
            yield _line("Spawn_month:", 1 + 12 * (sum(stock.seasons[:season]) + time))
            yield "Fleet fleet_type timing area catch_units catch_mult survey_units " + (
                "survey_error Fleet_name"
            )
            yield from (_line(f + 1, row, stock.names[f]) for f, row in enumerate(fleets))
            yield from ["4 4 1 1 1 0 1 0 Seals"] * bool(stock.predator)
        elif not self.old:
            for f, row in enumerate(fleets):
                yield _line(row, f"# Fleet:_{f + 1}_", stock.names[f])
        else:
            _, _, area, units, _, measure, error = np.transpose(fleets)
            yield _line("fleet_names:", stock.names)
            yield _line("fleet_area:", area)
            yield _line("Catch_units(1=bio;2=num):", units[:2])
            yield _line("Survey_units(0=num;1=bio;2=F):", np.where(measure < 30, measure, 0))
            yield _line("Survey_error(-1=normal;0=lognorm;>0=df_T):", error)

    def parameters(self):
        curve = truth.PARAMETERS.get(self.stock.curve, {"SR_BH_steep": truth.STEEPNESS})
        yield "Num Label Value Active_Cnt"
        values = {"FracFemale_GP_1": truth.FEMALE, "SR_LN(R0)": np.log(R0), **curve}
        values |= {"SR_sigmaR": truth.SIGMA, "SR_autocorr": self.stock.autocorrelation}
        values |= {"Q_power_Survey(3)": self.stock.index_power - 1}
        for number, pair in enumerate(values.items(), 1):
            yield _line(number, *pair, "_")

    def derived(self):
        yield _line("SSB_MSY", self.run.bmsy, 0)
        yield _line("Dead_Catch_MSY" if self.new else "TotYield_MSY", self.run.msy, 0)

    def movement(self):
        yield _line("Seas", "Gpattern" if self.old else "GP", "Source_area Dest_area", AGES)
        for s in self.seasons if self.stock.areas > 1 else ():
            for area, leaving in enumerate(self.stock.leaving, 1):
                yield _line(s + 1, 1, area, 3 - area, leaving)
                yield _line(s + 1, 1, area, area, 1 - leaving)

    def exploitation(self):
        yield "F_std_basis:._abs_F;_with_F=Z-M;_for_ages_unweighted_2_5"
        yield from ("Yr Seas F_std" + " annual_F" * (not self.old), "Catchunits: _ _")
        for year, record in self.years.items():
            yield _line(year, 1, [fbar(self.stock, record)] * (2 - self.old))

    def time_series(self):
        stock = self.stock
        names = ("dead(B)", "retain(B)", "dead(N)", "Hrate" if stock.pope else "F")
        yield _line(
            "Area Yr Era Seas SpawnBio", [f"{n}:_{f + 1}" for f in FISHERIES for n in names]
        )
        for area in range(stock.areas):
            for year, era, record in self.eras:
                for s in self.seasons:
                    ssb = record.by_area[area] if s == stock.spawning[0] else "_"
                    dead, kept = (truth.tonnes(stock, record, landed=k)[s] for k in (False, True))
                    by_fleet = dead, kept, record.killed[s].sum(axis=(1, 2)), record.effort[s]
                    here = [[stock.area_of(f) == area] for f in FISHERIES]
                    catches = np.transpose(by_fleet) * here
                    yield _line(area + 1, year, era, s + 1, ssb, catches)

    def spawn_recruit(self):
        yield f"Function: {self.stock.curve}"
        yield (
            "year spawn_bio exp_recr with_env pred_recr dev"
            if self.old
            else ("Yr SpawnBio exp_recr with_regime pred_recr dev")
        )
        yield _line("Virg", self.run.virgin.ssb, R0, R0, R0, "-")
        for year, record in self.years.items():
            expected = self.stock.expected_recruits(record.ssb, self.run.virgin.ssb)
            yield _line(year, record.ssb, expected, expected, record.recruits, record.deviation)

    def index(self):
        stock = self.stock
        yield f"Fleet Name Yr Seas {'Yr.S' if self.old else 'Time'} Vuln_bio Obs Exp Calc_Q SE Use"
        for year in SURVEY_YEARS:
            season, time = stock.survey_at(year)
            time = sum(stock.seasons[:season]) + (stock.seasons[season] / 2 if self.old else time)
            seen = truth.surveyed(stock, year)
            expected = Q * seen**stock.index_power
            se = SE * expected if stock.index_error == -1 else SE
            row = expected / Q if self.new else seen, observed(stock, year), expected, Q, se
            yield _line(3, stock.names[SURVEY], year, season + 1, year + time, row, 1)
        for year in SURVEY_YEARS if stock.discards else ():
            seen = truth.surveyed(stock, year, 0)
            yield _line(1, stock.names[0], year, 1, year + 0.5, seen, Q * seen, Q * seen, Q, SE, 1)

    def selex(self):
        stock = self.stock
        yield _line("Factor Fleet", self.yr, "Seas", self.sex, "Morph Label", AGES)
        for s in self.seasons:
            for g, sex in self.morphs:
                at = s + 1, sex, g + 1, "label"
                for year in self.years:
                    weight = stock.weight_in(year, s)[g]
                    if stock.discards:
                        yield _line("Aret 1", year, *at, stock.kept(year)[0, g])
                        yield _line("Amort 1", year, *at, 0.5 + 0 * AGES)
                    if s == stock.spawning[0] and sex == 1:
                        yield _line("Fecund NA", year, *at, stock.fecundity(year)[g])
                    for f, selected in enumerate(stock.selectivity[:, g]):
                        yield _line("Asel2", f + 1, year, *at, selected)
                        yield _line("bodywt", f + 1, year, *at, weight)

    def numbers(self):
        settlement = "BirthSeas" if self.old else "Settlement"
        yield _line("Area Bio_Pattern", self.sex, settlement, "Morph Yr Seas Beg/Mid Era", AGES)
        for area in range(self.stock.areas):
            for g, sex in self.morphs:
                for year, era, record in self.eras:
                    for s in self.seasons:
                        at = area + 1, 1, sex, 1, g + 1, year, s + 1
                        yield _line(at, "B", era, record.numbers[s][area, g])
                        yield _line(at, "M", era, 0.9 * record.numbers[s][area, g])

    def catch(self):
        yield _line("Area Fleet", self.sex, "XX Morph Yr Seas Era", AGES)
        for f in FISHERIES:
            for g, sex in self.morphs:
                for year, era, record in self.eras[1:]:
                    for s in self.seasons if era == "TIME" or not self.old else ():
                        at = self.stock.area_of(f) + 1, f + 1, sex, "XX", g + 1, year, s + 1
                        yield _line(*at, era, record.killed[s][f, g])

    def mortality(self):
        stock = self.stock
        if self.new:  # for one platoon of each sex
            yield _line("Area Bio_Pattern Sex Settlement Morph Yr Seas", AGES)
            for g, sex in self.morphs[:: stock.morphs]:
                for year in self.years:
                    for s in self.seasons:
                        yield _line(1, 1, sex, 1, g + 1, year, s + 1, stock.mortality(year)[g])
            return
        yield _line("Seas Morph", "Age" if self.old else "int_Age", "M")
        for s in self.seasons:
            for g, _ in self.morphs:
                yield from (_line(s + 1, g + 1, a, stock.mortality(LAST)[g, a]) for a in AGES)

    def unfished(self):
        stock = self.stock
        yield "Z_AT_AGE_Annual_1 No_fishery_for_Z=M_and_dynamic_Bzero"
        yield _line("Bio_Pattern", self.sex, self.yr, AGES)
        for g, sex in self.morphs[:: stock.morphs]:
            for year in self.years:
                z = (stock.mortality(year)[g] + stock.predator) * sum(stock.seasons)
                yield _line(1, sex, year, z[:-1] + 0.1 * (self.old and year > LAST), "_")
        yield " Note:  Z calculated as -ln(Nt+1 / Nt)"


def report_text(stock):
    return "\n".join(_Writer(stock).lines()) + "\n"

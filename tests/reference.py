"""A slow projection of one replicate, written straight from the equations.

It shares only the operating model's parameters and the random draws with the code under test.
Arrays of fish are (stock, area, sex, age).
"""

from math import erf, exp, inf, isnan, log, sqrt

import numpy as np
from scipy.optimize import brentq

from mse.om import trials
from mse.projection.streams import Streams


def curve(r, d, s, parents):
    """Expected recruits."""
    k, r0, h = r.ksp[d, s], r.unfished_recruits[d, s], r.steepness[d, s]
    kind, gamma = r.curve if isinstance(r.curve, str) else r.curve[d], r.shape[d, s]
    x = parents / k
    if kind in ("ricker", "survivorship"):  # B.4b
        beta = log(5 * h) / (k**gamma * (1 - 5**-gamma))
        recruits = r0 * exp(beta * k**gamma) / k * parents * exp(-beta * parents**gamma)
    elif kind == "ricker-power":
        recruits = r0 * min(x, 1) * exp(log(5 * h) * (max(1 - x, 0) / 0.8) ** gamma)
    elif kind == "shepherd":
        fifth = 0.2**gamma
        recruits = r0 * 5 * h * x * (1 - fifth) / (1 - 5 * h * fifth + (5 * h - 1) * x**gamma)
    elif kind == "hockey-stick":
        least = 0 if r.intercept is None else r.intercept[d, s]
        recruits = r0 * np.interp(x, [0, r.breakpoint[d, s]], [least, 1])
    else:  # Eqs 20, 23, 24
        alpha, beta = 4 * h * r0 / (5 * h - 1), k * (1 - h) / (5 * h - 1)
        parents = min(parents, k) if kind == "flat-topped" else parents
        recruits = alpha * parents / (beta + parents)
    if r.depensation is not None and (half := r.depensation[d, s]):
        recruits *= (1 - 0.5 ** (x / half)) / (1 - 0.5 ** (1 / half))
    return recruits


def normalised(values, axis=-1):
    total = np.sum(values, axis=axis, keepdims=True)
    return values / np.where(total > 0, total, 1)


class Replicate:
    def __init__(self, om, replicate, years, seed):
        self.om, self.r, self.d = om, replicate, replicate % om.draws
        self.streams = Streams(seed, years)
        self.stocks, self.fleets = range(len(om.stocks)), range(len(om.fleets))
        self.areas = len(om.areas.names) if om.areas else 1
        self.durations = normalised(om.seasons.durations) if om.seasons else [1.0]
        self.settlement = om.seasons.settlement - 1 if om.seasons else 0
        self.spawning = om.spawning.season - 1 if om.spawning else 0
        spread = np.moveaxis(normalised(om.areas.numbers[self.d]), -1, 1) if om.areas else 1
        self.n = om.numbers[self.d][:, None] * spread
        self.bsp = [list(year) for year in om.history.spawning_biomass[self.d, :-1]]
        self.catch = list(om.history.catch)  # each (fleet, stock)
        self.index = {index.name: list(index.observed) for index in om.indices}
        self.f, self.fbar, self.landings, self.recruits, self.short = [], [], [], [], []
        self.y, self.measured = 0, {}
        self.escaped = [1.0] * (self.spawning + 1)  # from fishing, in each season up to spawning
        self.residual = list(om.recruitment.last_residual[self.d])
        self._begin_year()

    def normal(self, name):
        return self.streams.draw(name, "standard_normal", range(self.r + 1))[self.y, self.r]

    def pick(self, name, values):
        uniform = self.streams.draw(name, "random", range(self.r + 1))[self.y, self.r]
        return values[int(uniform * len(values))]

    # The year's biology

    def _varying(self, kind, name, usual):
        part = getattr(self.om, f"varying_{kind}")
        if part is None or getattr(part, name) is None:
            return np.array(usual)
        rows = getattr(part, name)[self.d]
        given = len(rows) - part.pool
        return np.array(rows[self.y] if self.y < given else self.pick(kind, rows[given:]))

    def _trials(self, kind):
        """Each trial of a kind, the stocks or fleets that it touches, and how far it has got."""
        for trial in self.om.trials:
            if type(trial) is kind:
                names, name = self.om.stocks, getattr(trial, "stock", None)
                if kind is trials.SelectivityShift:
                    names, name = self.om.fleets, trial.fleet
                done = np.clip((self.y + 2 - trial.start) / getattr(trial, "over", 1), 0, 1)
                yield trial, [i for i, each in enumerate(names) if name in (None, each)], done

    def _take_up_biology(self):
        om, d, discards = self.om, self.d, self.om.discards
        self.m = self._varying("biology", "natural_mortality", om.natural_mortality[d])
        self.fecundity = self._varying("biology", "fecundity", om.fecundity[d])
        self.growth = self._varying("biology", "growth", np.ones_like(self.m))
        self.weight = self._varying("biology", "catch_weight", om.catch_weight[d])
        lost = self.weight if not discards or discards.weight is None else discards.weight[d]
        self.discard_weight = self._varying("biology", "discard_weight", lost)
        self.selectivity = self._varying("selectivity", "selectivity", om.selectivity[d])
        kept = discards.retention[d] if discards else np.ones_like(self.weight)
        self.retention = self._varying("selectivity", "retention", kept)
        for trial, stocks, done in self._trials(trials.MortalityChange):
            self.m[stocks] *= 1 + (trial.factor - 1) * done
        for trial, stocks, done in self._trials(trials.GrowthChange):
            for values in (self.fecundity, self.growth, *self.weight, *self.discard_weight):
                values[stocks] *= 1 + (trial.factor - 1) * done
        ages = np.arange(len(om.ages))
        for trial, fleets, done in self._trials(trials.SelectivityShift):
            for f in fleets:
                for row in self.selectivity[f].reshape(-1, len(ages)):
                    row[:] = np.interp(ages - trial.ages * done, ages, row)

    def _m(self, season, yearly=None):
        own = self.om.seasons.natural_mortality[season] if self.om.seasons else 1
        return ((self.m if yearly is None else yearly) * self.durations[season] * own)[:, None]

    def _gear(self, f, season, controls):
        """A fleet's selectivity of deaths, and that times the weight killed, and landed."""
        om, seasons = self.om, self.om.seasons
        met = self.selectivity[f] * (seasons.selectivity[season, f] if seasons else 1)
        kept = self.retention[f] * (np.array(om.ages) >= controls.get("minimum_age", {f: 0})[f])
        if size := controls.get("minimum_size", {f: 0})[f]:
            stretch = self.growth ** (1 / 3)
            z = (om.lengths.mean * stretch - size) / (om.lengths.sd * stretch)
            kept = kept * (1 + np.vectorize(erf)(z / sqrt(2))) / 2
        if seasons and om.discards:
            kept = np.minimum(kept * seasons.retention[season, f], 1)
        dying = met * (1 - kept) * (om.discards.mortality[self.d, f] if om.discards else 0)
        heavier = seasons.catch_weight[season, f] if seasons else 1
        landed = met * kept * self.weight[f] * heavier
        effort = om.areas.fishing[f] if om.areas else np.ones(1)
        if "closed_areas" in controls:
            effort = effort * ~controls["closed_areas"][f]
        by_class = met * kept + dying, landed + dying * self.discard_weight[f] * heavier, landed
        return [values[:, None] * effort[:, None, None] for values in by_class]

    # Spawning and recruitment

    def _spawners(self, season, escaped):
        """From the numbers at the start of a season."""
        n = self.n * self.fecundity[:, None]
        if self.om.spawning:
            before = self._m(self.spawning) * self.om.spawning.m_before[self.d][:, None]
            n = n * np.exp(-before - sum(self._m(t) for t in range(season, self.spawning)))
        for left in escaped:
            n = n * left
        return list(n.sum(axis=(1, 2, 3)))

    def _draw_residuals(self):
        r, d = self.om.recruitment, self.d
        normal = np.array([self.normal(f"recruitment/{s}") for s in self.stocks])
        if r.residuals is None:
            mixed = normal if r.correlation is None else np.linalg.cholesky(r.correlation) @ normal
            noise, mean = r.sigma[d] * mixed, np.exp(r.sigma[d] ** 2 / 2)
        else:
            width = 0 if r.smoothing is None else r.smoothing[d]
            noise = self.pick("recruitment/residual", r.residuals[d]) + width * normal
            mean = np.exp(r.residuals[d] + width**2 / 2).mean(axis=0)
        self.deviation = []
        for s in self.stocks:
            last, rho = self.residual[s], r.autocorrelation[d, s]
            if isnan(last):
                self.residual[s] = noise[s]
            elif self.y or not r.keep_first:
                self.residual[s] = rho * last + sqrt(1 - rho**2) * noise[s]
            most = inf if r.clip is None else r.clip * r.sigma[d, s]
            factor = exp(np.clip(self.residual[s], -most, most)) / mean[s] ** r.bias_correction
            if r.multiplier is not None:
                factor *= r.multiplier[min(self.y, len(r.multiplier) - 1), s]
            self.deviation.append(factor)

    def _recruit(self):
        om, r, d = self.om, self.om.recruitment, self.d
        for s in self.stocks:
            recruits = curve(r, d, s, self.bsp[-1 - r.lag][s])
            if r.fixed is not None:
                fixed = r.fixed[d, min(self.y, r.fixed.shape[1] - 1), s]
                recruits = recruits if isnan(fixed) else fixed
            recruits *= self.deviation[s]
            if r.keep_first and not self.y:
                recruits = om.numbers[d, s, :, 0].sum()
            self.recruits[-1][s] = recruits
            where = normalised(om.areas.recruits[d, s]).T if om.areas else 1
            self.n[s, :, :, 0] = recruits * where * normalised(r.sex_ratio[s])

    def _begin_year(self):
        self._take_up_biology()
        self._draw_residuals()
        self.n = self.n.copy()
        self.n[..., 0] = 0
        self.bsp.append(self._spawners(0, self.escaped))
        self.recruits.append(np.zeros(len(self.stocks)))
        self._recruit()
        if self.settlement:
            self.n[..., 0] = 0
        for trial, stocks, _ in self._trials(trials.MortalityEvent):
            if trial.start == self.y + 1:
                self.n[stocks] *= 1 - trial.fraction
        self.bsp[-1] = self._spawners(0, self.escaped)

    # Fishing

    def _mean_f(self, fishing, numbers):
        first, last = (self.om.ages.index(age) for age in self.om.fbar_ages)
        weights = normalised(numbers.reshape(len(numbers), -1, numbers.shape[-1]) + 1e-150, 1)
        return (weights * fishing.reshape(weights.shape)).sum(axis=1)[:, first : last + 1].mean(1)

    def _left(self, fishing):
        return 1 - fishing if self.om.fishing == "pulse" else np.exp(-fishing)

    def _present(self, season, fishing):
        """The numbers that a rate of 1 would catch."""
        m = self._m(season)
        if self.om.fishing == "pulse":
            return self.n * np.exp(-m / 2)
        return self.n * -np.expm1(-m - fishing) / (m + fishing)

    def exploitable(self, f):  # Eq 11
        weight = self._gear(f, 0, {})[1 + self.om.limits_landings]
        return (weight * self.n * np.exp(-self._m(0) / 2)).sum()

    def _rates(self, season, gear, asked, by_stock, effort):
        """One fleet after another takes the most that its limits allow, until none changes."""
        rates, short = np.zeros(len(gear)), np.zeros(len(gear), bool)

        def excess(rate, f):
            fishing = sum((rate if g == f else rates[g]) * gear[g][0] for g in self.fleets)
            weight = gear[f][1 + self.om.limits_landings]
            taken = rate * (weight * self._present(season, fishing)).sum(axis=(1, 2, 3))
            caught = weight.any(axis=(1, 2, 3))
            return max(taken.sum() - asked[f], *(taken - by_stock[f])[caught], -1e30)

        for _ in range(10_000):
            before = rates.copy()
            for f in self.fleets:
                peak = gear[f][0].max()
                cap = self.om.fishing_cap / peak if peak else 0
                rates[f] = most = min(cap, effort[f])
                if excess(most, f) > 0:
                    rates[f] = brentq(excess, 0, most, (f,), xtol=1e-300, rtol=1e-15)
                short[f] = cap < effort[f] and excess(cap, f) < 0
            if np.allclose(rates, before, rtol=1e-13, atol=0):
                return rates, short
        raise AssertionError("the rates did not settle")

    def _effort(self, controls, shares):
        effort = np.array(controls.get("effort", [inf] * len(self.fleets)))
        yearly = [
            sum(share * self._gear(f, t, controls)[0] for t, share in enumerate(shares[f]))
            for f in self.fleets
        ]
        for mix, most, fbar in controls.get("f", ()):
            fishing = sum(mix[f] * yearly[f] for f in self.fleets)
            each = self._mean_f(fishing, self.n) if fbar else fishing.max(axis=(1, 2, 3))
            scale = min((most[s] / each[s] for s in self.stocks if each[s]), default=inf)
            for f in np.flatnonzero(mix):
                effort[f] = min(effort[f], mix[f] * scale)
        return np.where([each.any() for each in yearly], effort, 0)

    def _fish_season(self, season, limits, controls):
        om, gear = self.om, [self._gear(f, season, controls) for f in self.fleets]
        rates, short = self._rates(season, gear, *limits)
        wanted = sum(rates[f] * gear[f][0] for f in self.fleets)
        fishing = np.minimum(wanted, om.fishing_cap)
        if om.fbar_cap:
            over = np.maximum(self._mean_f(fishing, self.n) / om.fbar_cap, 1)
            fishing = fishing / over[:, None, None, None]
        cut = fishing < wanted * (1 - 1e-13)
        exposed = self._present(season, fishing) * fishing / np.where(wanted > 0, wanted, 1)
        for f in self.fleets:
            killed, catch, landed = (rates[f] * values * exposed for values in gear[f])
            self.killed[f] += killed.sum(axis=1)
            self.catch[-1][f] += catch.sum(axis=(1, 2, 3))
            self.landings[-1][f] += landed.sum(axis=(1, 2, 3))
            self.short[-1][f] |= short[f] or (landed if om.limits_landings else catch)[cut].any()
        return fishing

    def fish(self, asked, controls=None):
        """``controls`` has the fields of `Controls`, without their axis of replicates."""
        om, controls, size = self.om, controls or {}, (len(self.fleets), len(self.stocks))
        given = (
            self.durations if not om.seasons or om.seasons.fishing is None else om.seasons.fishing
        )
        closed = controls.get("closed_seasons", np.zeros((size[0], 1), bool))
        shares = normalised(given * ~closed)
        by_stock = controls.get("stock_catch", np.full(size, inf))
        yearly = np.array(asked, float), by_stock, self._effort(controls, shares)
        self.catch.append(np.zeros(size))
        self.landings.append(np.zeros(size))
        self.short.append(np.zeros(size[0], bool))
        self.killed = np.zeros((size[0], *om.numbers.shape[1:]))
        start, total = self.n.copy(), 0
        errors = {index.name: self._error(index) for index in om.indices}
        for season, share in enumerate(shares.T):
            if season and season == self.settlement:
                if season == self.spawning and not om.recruitment.lag:
                    self.bsp[-1] = self._spawners(season, self.escaped[-1:])
                self._recruit()
            limits = [(np.where(share > 0, limit.T, 0) * share).T for limit in yearly]
            fishing = self._fish_season(season, limits, controls)
            total = total + fishing
            self._spawn(season, fishing)
            for index in om.indices:
                if index.season == season + 1:
                    self.measured[index.name] = self.biomass(index, fishing)
            self.n = self.n * np.exp(-self._m(season)) * self._left(fishing)
            if om.areas and om.areas.movement is not None:
                chances = normalised(om.areas.movement[self.d, season])
                self.n = np.einsum("srxa,sxart->stxa", self.n, chances)
        self.f.append(total.max(axis=(1, 2, 3)))
        if om.fbar_ages:
            self.fbar.append(self._mean_f(total, start))
        self._grow_older()
        for index in om.indices:
            biomass = self.biomass(index) if index.next_year else self.measured[index.name]
            self.index[index.name].append(index.catchability[self.d] * biomass * errors[index.name])

    def _spawn(self, season, fishing):
        if season < self.spawning:
            self.escaped[season] = self._left(fishing)
        elif season == self.spawning and self.om.spawning:
            self.escaped[season] = self._left(fishing * self.om.spawning.f_before[self.d][:, None])
            self.bsp[-1] = self._spawners(season, self.escaped[-1:])
            depends = self.spawning or self.om.spawning.f_before.any()
            if depends and season == self.settlement and not self.om.recruitment.lag:
                self._recruit()

    def _grow_older(self):
        older = np.roll(self.n, 1, axis=-1)  # Eqs 4, 5
        older[..., -1] += self.n[..., -1]
        if self.om.survival_sd is not None:
            for s, a in np.ndindex(len(self.stocks), len(self.om.ages)):
                noise = self.normal(f"survival/{s}/{self.om.ages[a]}")
                older[s, ..., a] *= exp(self.om.survival_sd[self.d, s, a] * noise)
        self.n = older
        self.y += 1
        self._begin_year()

    # Observation

    def biomass(self, index, fishing=0.0):
        om, d = self.om, self.d
        extra = self._m(index.season - 1, self.m - om.natural_mortality[d])
        weight = index.weight[d][:, None] * np.exp(-index.fishing_before * extra)
        if index.measure == "biomass":
            weight = weight * self.growth[:, None]
        if index.measure == "spawners":
            usual = om.fecundity[d]
            weight = weight * np.where(usual, self.fecundity / (usual + 1e-300), 1)[:, None]
        seen = np.ones(self.areas)
        if index.fleet:
            f = om.fleets.index(index.fleet)
            usual = om.selectivity[d, f]
            weight = weight * np.where(usual, self.selectivity[f] / (usual + 1e-300), 1)[:, None]
            seen = om.areas.fishing[f] if om.areas else seen
        if index.area:
            seen = np.eye(self.areas)[om.areas.names.index(index.area)]
        left = self.n * self._left(index.fishing_before * fishing)
        return (weight * left * seen[:, None, None]).sum()

    def expected(self, name):
        return self.om.index(name).catchability[self.d] * self.biomass(self.om.index(name))

    def _error(self, index):
        sampling = [sd for sd in index.sampling_sd if not isnan(sd)]
        sd = self.pick(f"sampling/{index.name}", sampling) if sampling else 0
        return exp(sqrt(sd**2 + index.extra_sd[self.d] ** 2) * self.normal(f"index/{index.name}"))


def horse_mackerel_rules(c1, days=None, floor=2000):
    """The three catch rules of the 2016 paper. ``c1`` is tonnes, or a function of the replicate."""

    def decide(fishery):
        om = fishery.om
        real = om.history.catch[2000 - om.history.first_year :, 0].sum(axis=1)
        pucl = max(12_000 - sum(fishery.catch[-1][0]) - sum(fishery.catch[-2][0]), 0)
        pelagic = min(fishery.pick("rule/catch/pelagic", real), pucl)
        demersal = om.usual_harvest_rate[fishery.d, 1] * fishery.exploitable(1)
        midwater = c1(fishery) if callable(c1) else c1
        if days:
            c2 = 89.555 * fishery.expected("dd_cpue") * days
            midwater = min(midwater, c2 + 5474 * fishery.normal("rule/sea_days/midwater"))
        return [pelagic, demersal, max(floor, midwater)]

    return decide


def project(om, decide, replicate, years, seed):
    """Bsp/Ksp (stock, year + 1), catch (fleet, stock, year) and F (stock, year)."""
    fishery = Replicate(om, replicate, years, seed)
    for _ in range(years):
        fishery.fish(decide(fishery))
    depletion = np.array(fishery.bsp[-years - 1 :]) / om.recruitment.ksp[fishery.d]
    return depletion.T, np.moveaxis(fishery.catch[-years:], 0, -1), np.array(fishery.f).T

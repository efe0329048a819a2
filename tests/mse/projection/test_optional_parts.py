"""The kernel beside the slow reference, over random mixes of every part and control."""

import numpy as np
import pytest

from mse.om import trials
from mse.om.recruitment import CURVES
from mse.projection.controls import Controls, FLimit
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from tests import reference

YEARS, REPLICATES, CHECKED = 4, 35, (0, 34)


class Chooser:
    """Random changes to an operating model, each part present about half the time."""

    def __init__(self, make_om, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.draws, self.fleets = rng.choice([1, 1, 3]), rng.choice([1, 2, 4])
        self.areas, self.seasons = rng.choice([1, 1, 2, 3]), rng.choice([1, 1, 2, 3])
        self.base = make_om(
            stocks=rng.integers(1, 3),
            sexes=rng.integers(1, 3),
            ages=5,
            draws=self.draws,
            fleets=tuple("abcd"[: self.fleets]),
            seed=seed,
        )
        self.fish = self.base.numbers.shape[1:]

    def maybe(self, chance=0.5, **values):
        return {name: value for name, value in values.items() if self.rng.random() < chance}

    def between(self, low, high, *shape):
        return self.rng.uniform(low, high, shape)

    def rows(self, usual, count):
        return usual[:, None] * self.between(0.7, 1, self.draws, count, *usual.shape[1:])

    def recruitment(self):
        rng, stocks, r0 = self.rng, self.fish[0], self.base.recruitment.unfished_recruits
        chosen = self.maybe(0.3, curve=list(rng.choice(CURVES, self.draws)), depensation=0.2)
        if "hockey-stick" in chosen.get("curve", ()):
            chosen |= {"breakpoint": 0.55} | self.maybe(intercept=0.1)
        residuals = {"residuals": self.between(-1, 1, self.draws, 6, stocks), "smoothing": 0.2}
        return (
            chosen
            | rng.choice([{}, residuals, {"correlation": 0.6}])
            | self.maybe(shape=1.3, lag=rng.integers(1, 3), last_residual=0.3)
            | self.maybe(
                0.25,
                clip=1,
                keep_first=True,
                bias_correction=False,
                multiplier=self.between(0.5, 2, 3, stocks),
                fixed=r0[:, None] * np.array([0.5, np.nan, 0.3, np.nan])[:, None],
                sex_ratio=self.between(1, 2, *self.fish[:2]),
            )
        )

    def parts(self):
        rng, om, fish, between = self.rng, self.base, self.fish, self.between
        by_fleet, weight = (self.draws, self.fleets, *fish), om.catch_weight
        seasonal = (self.seasons, self.fleets, *fish)
        spawns = rng.integers(self.seasons) + 1
        parts = self.maybe(
            survival_sd=between(0, 0.3, 5),
            fbar_ages=(1, 3),
            spawning={"season": spawns}
            | self.maybe(0.7, f_before=between(0, 1, self.draws, *fish), m_before=between(0, 1, 5)),
            discards={"retention": between(0.3, 1, *by_fleet), "mortality": between(0, 1, 5)}
            | self.maybe(weight=0.6 * weight, limit_on="landings"),
            varying_biology={"natural_mortality": self.rows(om.natural_mortality, 4)}
            | self.maybe(
                pool=3,
                fecundity=self.rows(om.fecundity, 4),
                catch_weight=self.rows(weight, 4),
                growth=between(0.8, 1.2, 4),
            ),
            varying_selectivity={"selectivity": self.rows(om.selectivity, 2)} | self.maybe(pool=2),
        )
        if {"discards", "varying_biology"} <= parts.keys():
            parts["varying_biology"] |= self.maybe(discard_weight=self.rows(weight, 4))
        if {"discards", "varying_selectivity"} <= parts.keys():
            parts["varying_selectivity"] |= self.maybe(retention=between(0.2, 1, 2, 5))
        if "fbar_ages" in parts:
            parts |= self.maybe(fbar_cap=0.2)
        if self.areas > 1:
            moves = between(0, 1, self.draws, self.seasons, *fish, self.areas, self.areas)
            parts["areas"] = {
                "names": list("xyz"[: self.areas]),
                "numbers": between(0.1, 1, 5, self.areas),
                "recruits": between(0.1, 1, *fish[:2], self.areas),
            } | self.maybe(
                0.7,
                movement=reference.normalised(moves),
                fishing=np.eye(self.areas)[rng.integers(self.areas, size=self.fleets)],
            )
        if self.seasons > 1:
            parts["seasons"] = {
                "durations": between(1, 3, self.seasons),
                "settlement": rng.integers(spawns, self.seasons + 1),
            } | self.maybe(
                fishing=between(0, 1, self.fleets, self.seasons),
                natural_mortality=between(0.5, 2, self.seasons),
                selectivity=between(0.5, 1, *seasonal),
                retention=between(0.5, 1.5, *seasonal),
                catch_weight=between(0.8, 1.2, *seasonal),
            )
        return parts

    def om(self):
        rng, parts, recruitment = self.rng, self.parts(), self.recruitment()
        survey = {"season": rng.integers(self.seasons) + 1}
        survey |= self.maybe(fleet="a", measure=rng.choice(["numbers", "spawners"]))
        survey |= self.maybe(area="y") if self.areas > 1 else {}
        if "lag" in recruitment:
            parts |= self.maybe(fecundity=self.base.fecundity + 1e-5)
            if self.seasons > 1:
                parts["seasons"]["settlement"] = rng.integers(self.seasons) + 1
        variant = trials.Variant(
            **parts,
            **rng.choice([{"fishing_cap": 0.6}, {"fishing": "continuous", "fishing_cap": 1.2}]),
            recruitment=recruitment,
            lengths={"mean": 10 + 8 * np.arange(5), "sd": 4},
            indices={"autumn": survey, "pelagic_survey": {"weight": self.base.fecundity + 1e-5}},
        )
        others = self.maybe(
            0.2,
            a=trials.MortalityChange(1.5, start=2, over=2, stock="stock0"),
            b=trials.GrowthChange(0.8, over=3),
            c=trials.SelectivityShift(-1.3, start=2, over=2, fleet="a"),
            d=trials.MortalityEvent(0.3, start=2),
        )
        return self.base.with_trials("random", variant, *others.values())

    def limits(self, *shape, most):
        """Mostly within reach, and sometimes nothing or no limit."""
        values = most * self.between(0, 1, *shape, REPLICATES) ** 2
        return self.rng.choice([1, 0, np.inf], values.shape, p=[0.7, 0.1, 0.2]) * values

    def controls(self, om):
        rng, fleets, stocks = self.rng, self.fleets, self.fish[0]
        lanes = rng.choice([1, REPLICATES])
        mix = self.between(0, 1, fleets, lanes) * (rng.random((fleets, 1)) < 0.8)
        fbar = bool(om.fbar_ages) and rng.random() < 0.7
        return self.maybe(
            0.25,
            effort=self.limits(fleets, most=0.6),
            stock_catch=self.limits(fleets, stocks, most=1e5),
            f=[FLimit(mix, self.limits(stocks, most=0.5), fbar)],
        ) | self.maybe(
            0.12,
            minimum_age=rng.integers(4, size=(fleets, lanes)),
            minimum_size=self.between(5, 30, fleets, lanes),
            closed_areas=rng.random((fleets, self.areas, lanes)) < 0.3,
            closed_seasons=rng.random((fleets, self.seasons, lanes)) < 0.3,
        )


def of_replicate(values, r):
    if isinstance(values, list):
        return [(*of_replicate_each(limit[:2], r), limit.fbar) for limit in values]
    return values[..., r % values.shape[-1]]


def of_replicate_each(arrays, r):
    return [of_replicate(values, r) for values in arrays]


def assert_close(ours, expected, scale=1e-9):
    np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9 * scale)


@pytest.mark.parametrize("seed", range(50, 110))
def test_the_kernel_agrees_with_the_reference(make_om, seed):
    choose = Chooser(make_om, seed)
    om = choose.om()
    population = Scenario(om, range(REPLICATES), Streams(seed, YEARS)).population()
    population.track(om.indices[:2])
    if detail := seed % 3 == 0:
        population.keep_detail()
    slow = {r: reference.Replicate(om, r, YEARS, seed) for r in CHECKED}
    for year in range(YEARS):
        asked = np.zeros((len(om.fleets), population.width))
        asked[:, :REPLICATES] = choose.limits(len(om.fleets), most=2e5)
        controls = choose.controls(om)
        population.advance(asked, Controls(**controls) if controls else None)
        for r, one in slow.items():
            one.fish(asked[:, r], {name: of_replicate(v, r) for name, v in controls.items()})
            assert_close(population.numbers_by_area()[r], one.n, 1)
            assert_close(population.catch_by_stock[year, ..., r], one.catch[-1], 1)
            assert_close(population.landings[year, :, r], one.landings[-1].sum(axis=1), 1)
            assert_close(population.fishing[year, :, r], one.f[-1])
            assert_close(population.spawning_biomass[year : year + 2, :, r], one.bsp[-2:])
            measured = [one.measured[name] for name in om.index_names[:2]]
            assert_close(population.index_biomass[:, r], measured)
            assert_close(population.weigh(om.indices[2])[r], one.biomass(om.indices[2]))
            assert population.short[:, r].tolist() == one.short[-1].tolist()
            if om.fbar_ages:
                assert_close(population.fbar[year, :, r], one.fbar[-1])
                assert_close(population.recruits[year : year + 2, :, r], one.recruits[-2:])
            for f in range(len(om.fleets)) if detail else ():
                assert_close(population.killed(f)[r], one.killed[f], 1)

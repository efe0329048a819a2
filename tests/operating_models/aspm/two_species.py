"""A made-up pair of hakes, simulated in plain loops from Appendix B of the 2014 paper."""

import itertools

import numpy as np
import pandas as pd
from scipy.stats import norm

YEARS, AGES, LENGTHS = np.arange(1981, 2011), np.arange(9), np.arange(2.0, 121, 2)
STOCKS, SEXES = ("deep", "shallow"), ("female", "male")
KSP, STEEPNESS, SHAPE = np.array([300e3, 150e3]), np.array([0.9, 0.8]), 0.7
L5, KAPPA, T0 = np.array([[55, 48], [60, 54]]), np.array([[0.12, 0.18], [0.1, 0.14]]), -0.6
SD = {0: 2.0, 1: 3.0, 8: 7.0}
TRAWL = {"deep": (42, 8, 25), "shallow": (48, 9, 30)}
LONGLINE, MALES = (62, 8, 25), 0.3
SURVEY = {"deep": [0.3, 0.8, 1.0, 0.6], "shallow": [0.5, 0.9, 1.0, 0.9]}
KNOTS, FEMALE_SCALE = [14, 26, 40, 64], 0.6
M = 2.25 / (np.clip(AGES, 2, 5) + 1) * np.array([[0.8], [0.88]])
WEIGHT = 0.006e-6 * LENGTHS**3.05
MISREAD = 0.8 * np.eye(9) + 0.12 * np.eye(9, k=1) + 0.08 * np.eye(9, k=-1)
MISREAD /= MISREAD.sum(axis=1, keepdims=True)
SAMPLED, AGED = YEARS[10::2], YEARS[14::5]


def mean_length(s, g, age):
    growth = 1 - np.exp(-KAPPA[s, g] * (age - T0))
    return L5[s, g] * growth / (1 - np.exp(-KAPPA[s, g] * (5 - T0)))


def key(s, g, offset):
    rows = []
    for age in AGES + offset:
        mean = mean_length(s, g, age)
        sd = 2 + age if age < 1 else 3 + (age - 1) * 4 / 7
        below = norm.cdf(np.log(LENGTHS[:-1] + 1), np.log(mean), sd / mean)
        rows.append(np.diff(np.r_[0, below, 1]))
    return np.array(rows)


def double_normal(peak, left, right):
    return np.exp(-((LENGTHS - peak) ** 2) / (2 * np.where(peak >= LENGTHS, left, right) ** 2))


def survey_selectivity(s, g):
    def between(length):
        return np.interp(length, KNOTS, SURVEY[STOCKS[s]])

    curve = between(LENGTHS) * (between(14) / between(15)) ** np.fmax(14 - LENGTHS, 0)
    curve *= (between(64) / between(63)) ** np.fmax(LENGTHS - 64, 0)
    return curve * (FEMALE_SCALE if (s, g) == (0, 0) else 1)


def history(s, catch, residuals):
    """Numbers (year, sex, age), female spawning biomass, and the catch at length by fleet."""
    mid = [key(s, g, 0.5) for g in range(2)]
    curves = [double_normal(*TRAWL[STOCKS[s]]), double_normal(*LONGLINE)]
    selectivity = np.array([[p @ curve for p in mid] for curve in curves])
    mass = np.array([[p @ (curve * WEIGHT) for p in mid] for curve in curves])
    mature = key(s, 0, 0) @ (1 / (1 + np.exp(-(LENGTHS - 42) / 4)))
    fecundity = mature * 0.006e-6 * mean_length(s, 0, AGES) ** 3.05 * (AGES > 0)
    n = np.exp(M - np.cumsum(M, axis=1))
    n[:, -1] /= 1 - np.exp(-M[:, -1])
    r0 = KSP[s] / (n[0] @ fecundity)
    n *= r0
    beta = np.log(5 * STEEPNESS[s]) / (KSP[s] ** SHAPE * (1 - 5**-SHAPE))
    alpha = r0 * np.exp(beta * KSP[s] ** SHAPE) / KSP[s]
    numbers, spawners, at_length, cpue = [], [], [], []
    for y in range(len(YEARS) + 1):
        biomass = n[0] @ fecundity
        n[:, 0] = alpha * biomass * np.exp(-beta * biomass**SHAPE)
        if y in residuals:
            n[:, 0] *= np.exp(residuals[y] - 0.3**2 / 2)
        numbers.append(n.copy())
        spawners.append(biomass)
        if y == len(YEARS):
            break
        half = n * np.exp(-M / 2)
        available = (mass * half).sum(axis=-1)
        trawl = np.full(2, catch[y, 0] / available[0].sum())
        f = np.array([trawl, catch[y, 1] * np.array([1 - MALES, MALES]) / available[1]])
        harvest = (f[..., None] * selectivity).sum(axis=0)
        present = half * (1 - harvest / 2)
        at_length.append(
            [[f[i, g] * curves[i] * (present[g] @ mid[g]) for g in range(2)] for i in range(2)]
        )
        cpue.append((mass[0] * present).sum())
        left = (half - half * harvest) * np.exp(-M / 2)
        n = np.c_[np.zeros(2), left[:, :-2], left[:, -2] + left[:, -1]]
    return np.array(numbers), np.array(spawners), np.array(at_length), np.array(cpue)


def grouped(at_length, edges):
    return np.add.reduceat(at_length, [0, *np.searchsorted(LENGTHS, edges[1:])], axis=-1)


class Simulation:
    """Writes the tables of `MODEL`. ``expected`` keeps what was sampled from."""

    def __init__(self, folder, seed):
        self.rng = rng = np.random.default_rng(seed)
        effort = np.interp(YEARS, [1981, 1990, 2000, 2010], [0.2, 1, 1, 0.6])
        catch = effort[:, None, None] * np.array([[52e3, 21e3], [5e3, 4e3]])
        self.residuals = rng.normal(0, 0.3, (2, 18))
        runs = [history(s, catch[..., s], dict(enumerate(self.residuals[s], 9))) for s in range(2)]
        self.numbers, self.spawners, caught, cpue = (
            np.stack(x, 1) for x in zip(*runs, strict=True)
        )
        self.expected, self.lengths, self.keys, self.indices = {}, [], [], []
        self._measure("trawl", caught[:, :, 0].sum(axis=(1, 2))[:, None], np.arange(20, 76, 4))
        for s, stock in enumerate(STOCKS):
            self._measure(f"longline_{stock}", caught[:, s, 1], np.arange(40, 80, 4))
            joint = np.stack([key(s, g, 0) * survey_selectivity(s, g) for g in range(2)])
            joint = self.numbers[:-1, s, :, :, None] * joint
            self._measure(f"survey_{stock}", joint.sum(axis=2), np.arange(8, 72, 4))
            self._age(f"survey_{stock}", joint)
            self._observe(f"survey_{stock}", 0.7 * (joint * WEIGHT).sum(axis=(1, 2, 3)))
            self._observe(f"cpue_{stock}", 1e-5 * cpue[:, s])
        cells = itertools.product(YEARS, ("trawl", "longline"), STOCKS)
        pairs = itertools.product(AGES, AGES)
        tables = {
            "catch": (
                "year fleet stock catch",
                [(*c, x) for c, x in zip(cells, catch.flat, strict=True)],
            ),
            "males": ("year stock male_proportion", [(2000, stock, MALES) for stock in STOCKS]),
            "indices": ("year index value", self.indices),
            "lengths": ("year series sex length count", self.lengths),
            "keys": ("year series sex length age count", self.keys),
            "misread": ("age read_age probability", [(*p, MISREAD[p]) for p in pairs]),
        }
        for name, (columns, rows) in tables.items():
            pd.DataFrame(rows, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
        (folder / "model.toml").write_text(MODEL)

    def _observe(self, name, expected):
        self.expected["index", name] = expected
        noisy = expected * self.rng.lognormal(0, 0.1, len(YEARS))
        self.indices += [(year, name, x) for year, x in zip(YEARS, noisy, strict=True)]

    def _measure(self, name, at_length, edges):
        shares = grouped(at_length[SAMPLED - YEARS[0]], edges).reshape(len(SAMPLED), -1)
        self.expected["lengths", name] = shares = shares / shares.sum(axis=1, keepdims=True)
        classes = list(itertools.product(SEXES if at_length.shape[1] == 2 else ["both"], edges))
        for year, row in zip(SAMPLED, shares, strict=True):
            counts = self.rng.multinomial(5000, row)
            self.lengths += [(year, name, *c, n) for c, n in zip(classes, counts, strict=True)]

    def _age(self, name, joint):
        self.expected["keys", name] = []
        for year, g, length in itertools.product(AGED, range(2), range(8, 72, 4)):
            inside = (length <= LENGTHS) & (length + 4 > LENGTHS)
            read = joint[year - YEARS[0], g][:, inside].sum(axis=1) @ MISREAD
            self.expected["keys", name].append(30 * read / read.sum())
            counts = self.rng.multinomial(30, read / read.sum())
            self.keys += [(year, name, SEXES[g], length, a, counts[a]) for a in AGES]


def _stock(name, ksp):
    growth = "{ reference_length = { start = 50 }, kappa = { start = 0.2, bounds = [0.01, 1] } }"
    female_scale = "female_scale = { start = 1 }" if name == "deep" else ""
    return f"""
[stocks.{name}]
recruitment.ksp = {{ start = {ksp} }}
recruitment.steepness = {STEEPNESS[STOCKS.index(name)]}
female.growth = {growth}
male.growth = {growth}

[fleets.trawl.selectivity.{name}]
form = "double-normal"
by = "length"
peak = {{ start = 38 }}
left = {{ start = 11 }}
right = {{ start = 35 }}

[indices.cpue_{name}]
fleet = "trawl"
stock = "{name}"
timing = "mid-year"

[indices.survey_{name}]
stock = "{name}"
timing = "start"
q = 0.7

[indices.survey_{name}.selectivity]
form = "piecewise"
by = "length"
points = {{ 14 = {{ start = 0.7 }}, 26 = {{ start = 0.7 }}, 40 = 1, 64 = {{ start = 0.7 }} }}
smoothing = 3
{female_scale}

[lengths.survey_{name}]
index = "survey_{name}"
likelihood = "adjusted-lognormal"

[lengths.longline_{name}]
fleet = "longline"
stock = "{name}"
timing = "mid-year"
likelihood = "adjusted-lognormal"

[age_length_keys.survey_{name}]
index = "survey_{name}"
ageing_error.file = "misread.csv"
"""


MODEL = (
    """
ages = [0, 8]
sexes = 2
max_length = 120
length_step = 2
weight_unit = "g"
weight = { a = 0.006, b = 3.05 }
maturity = { form = "logistic", by = "length", at50 = 42, spread = 4 }
natural_mortality = { form = "hyperbolic", ages = [2, 5], young = 0.6, old = 0.3 }
male.mortality_multiplier = 1.1
recruitment = { curve = "ricker", shape = 0.7, sigma = 0.3, residual_years = [1990, 2007] }

[tables]
catch = "catch.csv"
indices = "indices.csv"
lengths = "lengths.csv"
age_length_keys = "keys.csv"

[growth]
distribution = "lognormal"
reference_age = 5
t0 = { start = -1, bounds = [-3, -0.1] }
sd = { 0 = { start = 3 }, 1 = { start = 4 }, 8 = { start = 6 } }

[fleets.trawl]

[fleets.longline]
male_proportion.file = "males.csv"

[fleets.longline.selectivity]
form = "double-normal"
by = "length"
peak = { start = 56 }
left = { start = 10 }
right = 25

[lengths.trawl]
fleet = "trawl"
timing = "mid-year"
likelihood = "adjusted-lognormal"
"""
    + _stock("deep", 500_000)
    + _stock("shallow", 300_000)
)


def true_values():
    """Every estimated parameter but the residuals, by its name in `MODEL`."""
    values = {"growth.t0": T0} | {f"growth.sd.{age}": sd for age, sd in SD.items()}
    values |= {"fleets.longline.selectivity.peak": 62, "fleets.longline.selectivity.left": 8}
    values["indices.survey_deep.selectivity.female_scale"] = FEMALE_SCALE
    for s, stock in enumerate(STOCKS):
        values[f"stocks.{stock}.recruitment.ksp"] = KSP[s]
        for g, sex in enumerate(SEXES):
            values[f"stocks.{stock}.{sex}.growth.reference_length"] = L5[s, g]
            values[f"stocks.{stock}.{sex}.growth.kappa"] = KAPPA[s, g]
        for name, value in zip(("peak", "left", "right"), TRAWL[stock], strict=True):
            values[f"fleets.trawl.selectivity.{stock}.{name}"] = value
        for knot, value in zip(KNOTS, SURVEY[stock], strict=True):
            if knot != 40:
                values[f"indices.survey_{stock}.selectivity.points.{knot}"] = value
    return values

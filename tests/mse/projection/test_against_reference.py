import dataclasses

import numpy as np
import pytest

import mse
import operating_models
import procedures
from tests import reference
from tests.helpers import Calls, Take, TrackCpue, total

YEARS, REPLICATES, SEED = 12, 37, 5
pytestmark = pytest.mark.filterwarnings("ignore:.*(dies out|no peak below the cap)")
CHECKED = (0, 1, 31, 36)  # both ends of a tile, and the last of a part-filled one


def assert_agrees(om, procedure, decide):
    results = mse.run(
        om, procedure, replicates=REPLICATES, years=YEARS, seed=SEED, keep_replicates=True
    )
    future = results.isel(om=0, mp=0).sel(year=slice(om.first_projection_year, None))
    for r in CHECKED:
        depletion, catch, fishing = reference.project(om, decide, r, YEARS, SEED)
        ours = future.sel(replicate=r)
        close = {"rtol": 1e-10, "atol": 0}
        np.testing.assert_allclose(ours["bsp_ksp_replicates"], depletion, **close)
        # The PUCL is a difference of catches, so near zero only an absolute error makes sense.
        np.testing.assert_allclose(ours["catch_replicates"][:, :-1], catch.sum(axis=1), 1e-10, 1e-9)
        if len(om.stocks) > 1:
            np.testing.assert_allclose(
                ours["stock_catch_replicates"][:, :-1], catch.sum(axis=0), **close
            )
    if om.draws == 1:
        alone = mse.run(om, procedure, replicates=1, years=YEARS, seed=SEED)
        ratio = alone["f_fmsy"].values[0, 0, :, -YEARS - 1 : -1, 0]
        fishing = reference.project(om, decide, 0, YEARS, SEED)[2]
        np.testing.assert_allclose(ratio * om.reference_points.f_msy.T, fishing, **close)


PUBLISHED = {
    "RC": (38_658, 250),
    "OMP2": (38_658, 150),
    "OMP3a": (38_658,),
    "OMP3b": (20_000,),
    "OMP3c": (10_000,),
    "OMP3d": (0,),
    "CC20": (20_000, None, 0),
    "CC30": (30_000, None, 0),
}


@pytest.mark.parametrize("name", PUBLISHED)
@pytest.mark.parametrize("om", ["BC", "VAR1b", "VAR2"])
def test_published_procedures(om, name):
    decide = reference.horse_mackerel_rules(*PUBLISHED[name])
    assert_agrees(operating_models.load(om), getattr(procedures, name), decide)


STRUCTURES = {
    "one stock": {},
    "two stocks and sexes": {"stocks": 2, "sexes": 2},
    "draws": {"stocks": 2, "sexes": 2, "draws": 3},
    "ricker": {"stocks": 2, "recruitment": {"curve": "ricker", "shape": 0.7, "steepness": 1.1}},
    "lag": {"recruitment": {"lag": 2, "last_residual": 0.4, "bias_correction": False}},
    "sex ratio": {"sexes": 2, "recruitment": {"sex_ratio": [[0.6, 0.4]]}},
    "continuous": {"stocks": 2, "sexes": 2, "fishing": "continuous", "fishing_cap": 3},
    "continuous draws": {"draws": 4, "fishing": "continuous", "fishing_cap": 3},
}


@pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
def test_feedback_from_cpue(make_om, structure):
    def track(fishery):
        return 20_000 * np.mean(fishery.index["dd_cpue"][-3:])

    chain = [TrackCpue(), procedures.SeaDayLimit(250), procedures.CatchFloor(2_000)]
    candidate = procedures.RC.with_rules("track", midwater=chain)
    assert_agrees(make_om(**structure), candidate, reference.horse_mackerel_rules(track, 250))


@dataclasses.dataclass(frozen=True)
class LateSurveys(mse.Rule):
    """Reads the surveys only from the fifth year, so that they have to be caught up."""

    def apply(self, catch, data):
        if data.year < data.first_projection_year + 4:
            return 10_000
        autumn, recruits = data.index("autumn"), data.index("pelagic_survey")
        return 0.05 * autumn[:, -4:].mean(axis=1) + recruits[:, -1]


@pytest.mark.parametrize("structure", STRUCTURES.values(), ids=STRUCTURES)
def test_feedback_from_surveys(make_om, structure):
    def late(fishery):
        if fishery.y < 4:
            return 10_000
        return 0.05 * np.mean(fishery.index["autumn"][-4:]) + fishery.index["pelagic_survey"][-1]

    candidate = procedures.RC.with_rules("late", midwater=LateSurveys())
    assert_agrees(make_om(**structure), candidate, reference.horse_mackerel_rules(late, floor=0))


def shared_as_recently(om, tonnes):
    recent = om.history.catch[-3:].sum(axis=(0, 2))
    return lambda fishery: tonnes * recent / recent.sum()


def test_catches_beyond_the_cap_are_cut_age_by_age(make_om):
    om = make_om(stocks=2, sexes=2, fishing_cap=0.6)
    assert_agrees(om, total(Take(900_000)), shared_as_recently(om, 900_000))


def test_hake_under_one_limit_for_both_species():
    om = operating_models.load("hake-2014")
    assert_agrees(om, total(Take(150_000)), shared_as_recently(om, 150_000))


def test_an_index_is_caught_up_through_years_when_the_cap_bound(make_om):
    def late(fishery):
        return 2e6 if fishery.y < 4 else 0.05 * np.mean(fishery.index["autumn"][-4:])

    def rule(catch, data):
        return 2e6 if data.year < 2025 else 0.05 * data.index("autumn")[:, -4:].mean(axis=1)

    candidate = procedures.RC.with_rules("late", midwater=Calls(rule))
    assert_agrees(
        make_om(fishing_cap=0.5), candidate, reference.horse_mackerel_rules(late, floor=0)
    )

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mse
import operating_models
import procedures
from procedures import PUCL, ConstantCatch, ProportionalBycatch, ResampledCatch, SurveyPUCL
from tests.helpers import Calls


def test_catches_are_resampled_evenly_from_the_chosen_years(make_om, with_catches, project, only):
    om = with_catches(make_om(), [9_999, 100, 200, 300, 400])
    catch = project(om, only("pelagic", ResampledCatch(2017)), replicates=1000).catch[0]
    values, counts = np.unique(catch, return_counts=True)
    assert values.tolist() == [100, 200, 300, 400]
    assert abs(counts / catch.size - 0.25).max() < 0.02  # four standard errors
    assert abs(np.corrcoef(catch[:, 0], catch[:, 1])[0, 1]) < 0.12


def test_a_total_is_resampled_over_its_own_fleets_and_all_stocks(make_om, project):
    om = make_om(stocks=2)
    procedure = mse.Procedure("p", pelagic=ConstantCatch(0), total=ResampledCatch(2020))
    catch = project(om, procedure).catch.sum(axis=0)
    np.testing.assert_allclose(catch, om.history.catch[-1, 1:].sum())


def test_resampling_from_beyond_the_records_is_named(make_om, only):
    with pytest.warns(mse.CellFailureWarning, match="since is 2021, but the catches end in 2020"):
        mse.run(make_om(), only("pelagic", ResampledCatch(2021)), replicates=2, years=2)


@pytest.mark.parametrize(
    ("rule", "past", "expected"),
    [
        (PUCL(), [9_000, 1_082, 2_174], 8_744),
        (PUCL(), [0, 0], 10_990),
        (PUCL(), [10_990, 2_199], 0),
        (PUCL(), [4_000], 8_000),
        (PUCL(years=10**9), [1_000, 2_000, 3_000], 6_000),
        (PUCL(5_000, years=1), [9_000], 5_000),
    ],
)
def test_pucl(advise, rule, past, expected):
    assert advise(rule, 10_990, catch=past) == expected


@pytest.mark.parametrize("lag", [1, 2, 3, 5, 30])
def test_pucl_counts_real_then_simulated_catches(make_om, with_catches, project, only, lag):
    om = with_catches(make_om(), [1_000, 2_000])
    procedure = only("pelagic", ConstantCatch(7_000), PUCL(), data_lag=lag)
    assert (project(om, procedure, years=5).catch[0] == [7_000, 3_000, 2_000, 7_000, 3_000]).all()


@settings(max_examples=12)
@given(st.lists(st.integers(0, 15_000), min_size=3, max_size=6), st.integers(1, 4))
def test_no_three_years_exceed_the_pucl(make_om, with_catches, project, only, past, lag):
    om = with_catches(make_om(), [*past, 5_000, 6_000])
    procedure = only("pelagic", ResampledCatch(2019 - len(past)), PUCL(), data_lag=lag)
    catch = project(om, procedure, replicates=100, years=15).catch[0]
    catch = np.hstack([np.tile([5_000, 6_000], (100, 1)), catch])
    assert (catch[:, 2:] + catch[:, 1:-1] + catch[:, :-2]).max() == 12_000


def test_a_pucl_held_between_decisions_is_refused(make_om, only):
    procedure = only("pelagic", ConstantCatch(7_000), PUCL(), interval=3)
    with pytest.warns(mse.CellFailureWarning, match="use interval=1"):
        mse.run(make_om(), procedure, replicates=2, years=4)


@pytest.mark.parametrize(
    ("survey", "expected"), [(100, 5_000), (144, 6_000), (900, 10_000), (0, 2_500), (math.nan, 5e3)]
)
def test_survey_pucl(advise, survey, expected):
    rule = SurveyPUCL(reference=100)
    assert advise(rule, math.inf, index=[1, survey]) == pytest.approx(expected)
    assert advise(rule, 2_000, index=[1, survey]) == 2_000


def test_survey_pucl_refers_to_the_median_real_survey(advise):
    assert advise(SurveyPUCL(), 1e9, index=[1, math.nan, 100, 144]) == pytest.approx(6_000)


def test_bycatch_is_a_share_of_true_biomass(adults_om, first_biomass, project, only):
    om = adults_om(stocks=2, sexes=2)
    catch = project(om, only("demersal", ProportionalBycatch(0.0273))).catch
    np.testing.assert_allclose(catch[1, :, 0], 0.0273 * first_biomass(om)[0, 1], rtol=1e-12)


def test_the_default_rate_is_each_draws_own(adults_om, first_biomass, project, only):
    rates = np.array([[0.01, 0.02, 0.03], [0.04, 0.05, 0.06]])
    om = adults_om(draws=2, usual_harvest_rate=rates)
    expected = rates * first_biomass(om)
    one = project(om, only("demersal", ProportionalBycatch()), replicates=4).catch
    np.testing.assert_allclose(one[1, :, 0], np.tile(expected[:, 1], 2), rtol=1e-12)
    every = project(om, mse.Procedure("p", total=ProportionalBycatch()), replicates=2).catch
    np.testing.assert_allclose(every[..., 0].sum(axis=0), expected.sum(axis=1), rtol=1e-12)


def test_a_chain_shared_among_cells_gives_what_each_would_alone():
    om = operating_models.load("VAR2")
    cells = [procedures.OMP3a, procedures.RC, procedures.CC30, procedures.OMP3d]
    cells.insert(2, procedures.RC.with_parameter("tighter", "PUCL.limit", 9_000))
    together = mse.run(om, cells, replicates=200, keep_replicates=True, workers=1)
    assert together.statistic.sel(mp="OMP3a", metric="shortfall_pelagic") > 0
    for procedure in cells:
        # A rule of the user's own stops any sharing.
        pelagic = [*procedure.rules["pelagic"], Calls(lambda catch, data: catch)]
        own = procedure.with_rules(procedure.name, pelagic=pelagic)
        alone = mse.run(om, own, replicates=200, keep_replicates=True, workers=1)
        assert alone.catch_replicates.equals(together.catch_replicates.sel(mp=[procedure.name]))

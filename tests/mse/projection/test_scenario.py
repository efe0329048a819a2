import numpy as np
import pytest

import mse
from mse.projection.scenario import Scenario
from mse.projection.streams import Streams
from tests.helpers import Calls, Peeks, Take, paths, total

N = 20_000
STEADY = {"sigma": 0.0}

pytestmark = pytest.mark.filterwarnings("ignore:.*(a global value|too little new data)")


def residuals(om, years=6):
    """ln(R/R0), where steepness 1 makes recruitment independent of biomass."""
    population = Scenario(om, range(N), Streams(1, years)).population()
    recruits = []
    for _ in range(years):
        recruits.append(population.numbers()[:, 0, 0, 0])
        population.advance(np.zeros((3, population.width)))
    return np.log(np.array(recruits) / om.recruitment.unfished_recruits.item())


def test_recruitment_is_ar1_with_marginal_sigma_and_unbiased(make_om):
    zeta = residuals(make_om(recruitment={"steepness": 1.0}))
    np.testing.assert_allclose(zeta.std(axis=1), 0.5, atol=0.01)
    np.testing.assert_allclose(np.exp(zeta).mean(axis=1), 1, atol=0.015)
    np.testing.assert_allclose(np.corrcoef(zeta)[0], 0.47 ** np.arange(6), atol=0.025)


def test_recruitment_carries_on_from_the_last_residual(make_om):
    settings = {"steepness": 1.0, "last_residual": 1.0, "bias_correction": False}
    zeta = residuals(make_om(recruitment=settings))
    np.testing.assert_allclose(zeta.mean(axis=1), 0.47 ** np.arange(1, 7), atol=0.012)


def observed_over_true(om, name, years=4, replicates=N):
    """(year, replicate), unfished, where the true value is that of the model without trials."""
    seen = {}

    def look(catch, data):
        index = data.om.index(name)
        biomass = (index.weight * data.numbers()).sum(axis=(1, 2, 3))
        seen.setdefault("true", []).append(index.catchability * biomass)
        seen["observed"] = data.index(name)[:, 21:].T.copy()
        return 0

    mse.run(om, total(Peeks(look)), replicates=replicates, years=years + 1, workers=1)
    return seen["observed"] / np.array(seen["true"][-years - 1 : -1])


def test_index_errors_are_lognormal_with_resampled_survey_cvs(make_om):
    om = make_om()
    cpue = np.log(observed_over_true(om, "dd_cpue", replicates=10_000))
    assert (cpue.mean(), cpue.std()) == pytest.approx((0, 0.2), abs=0.003)
    survey = np.log(observed_over_true(om, "autumn", replicates=10_000))
    variance = 0.3**2 + np.nanmean(om.index("autumn").sampling_sd ** 2)
    assert survey.var() == pytest.approx(variance, rel=0.025)
    assert abs(np.corrcoef(cpue.flat, survey.flat)[0, 1]) < 0.02


def effect_on_index(om, trial, name="dd_cpue"):
    tried, plain = (
        observed_over_true(each, name, 5, 3) for each in (om.with_trials("t", trial), om)
    )
    return (tried / plain)[:, 0]


@pytest.mark.parametrize(
    ("trial", "expected"),
    [
        (mse.CatchabilityShift(0.5, start=3), [1, 1, 0.5, 0.5, 0.5]),
        (mse.CatchabilityShift(0.5, start=2023), [1, 1, 0.5, 0.5, 0.5]),
        (mse.CatchabilityShift(0.5, index="autumn"), [1] * 5),
        (mse.CatchabilityCreep(0.1, start=3), [1, 1, 1.1, 1.21, 1.331]),
        (mse.SurveySchedule(every=2, start=2), [np.nan, 1, np.nan, 1, np.nan]),
        (mse.SurveySchedule(years=(1, 2024)), [1, np.nan, np.nan, 1, np.nan]),
    ],
)
def test_trials_on_observation(make_om, trial, expected):
    np.testing.assert_allclose(effect_on_index(make_om(), trial), expected)


def test_hyperstability_hides_half_of_a_log_decline(make_om):
    om = make_om(depletion=1, recruitment=STEADY).with_trials("a", mse.MortalityEvent(0.75))
    assert effect_on_index(om, mse.Hyperstability(0.5))[0] == pytest.approx(0.25**0.5 / 0.25)


def test_a_mortality_event_strikes_one_stock_in_its_year(make_om):
    om = make_om(stocks=2, depletion=1, recruitment=STEADY)
    struck = om.with_trials("t", mse.MortalityEvent(0.4, start=3, stock="stock1"))
    depletion = paths(struck, total(Take(0)))[:, :3, 0]
    np.testing.assert_allclose(depletion, [[1, 1, 1], [1, 1, 0.6]])


def test_recruitment_failure_lasts_its_years(make_om):
    om = make_om(recruitment=STEADY | {"steepness": 1.0})
    zeta = residuals(om.with_trials("t", mse.RecruitmentFailure(0.25, start=2, years=3)))
    np.testing.assert_allclose(np.exp(zeta[:, 0]), [1, 0.25, 0.25, 0.25, 1, 1])


def test_implementation_error_has_its_bias_and_cv_and_leaves_advice_alone(make_om):
    om = make_om().with_trials("t", mse.ImplementationError(cv=0.3, bias=1.1, fleet="midwater"))
    hold = Calls(lambda catch, data: 1000 if data.year == 2021 else catch)
    procedure = mse.Procedure("mp", midwater=hold, total=Take(500))
    catch = paths(om, procedure, "catch", replicates=N, years=3)
    np.testing.assert_allclose(catch[2].mean(axis=1), 1100, rtol=0.007)
    np.testing.assert_allclose(catch[2].std(axis=1), 330, rtol=0.025)
    np.testing.assert_allclose(catch[:2].sum(axis=0), 500)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: mse.MortalityEvent(40), "MortalityEvent: fraction must be a number from 0 to 1"),
        (lambda: mse.MortalityEvent(0.1, stock="stok0"), "Did you mean 'stock0'"),
        (lambda: mse.CatchabilityShift(2, start=2010), "before the first projection year"),
        (lambda: mse.SurveySchedule(years=(2010,)), "before the first projection year"),
        (lambda: mse.CatchabilityCreep("fast"), "rate must be a number"),
        (lambda: "MortalityEvent", "is not a trial"),
    ],
)
def test_a_wrong_trial_is_named(make_om, make, message):
    with pytest.raises(mse.InputError, match=message):
        make_om().with_trials("t", make())

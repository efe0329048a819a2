import dataclasses
import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mse
import procedures
from tests.helpers import Calls, Take, TrackCpue, total


def catches(om, *years, tonnes=1000):
    return {fleet: dict.fromkeys(years, tonnes) for fleet in om.fleets}


def test_each_step_by_hand(make_om):
    om = make_om()
    chain = [TrackCpue(), procedures.SeaDayLimit(250), procedures.CatchCap(30_000)]
    catch = catches(om, 2021, 2022, 2023) | {"pelagic": {2021: 1, 2022: 4000, 2023: 5500}}
    cpue = {"dd_cpue": {2021: 1.0, 2023: 3.0}}
    advice = mse.advise(
        om, procedures.RC.with_rules("x", midwater=chain), catch=catch, indices=cpue
    )
    assert advice.year == 2024
    assert advice.limits == {"pelagic": 2500, "demersal": math.inf, "midwater": 30_000}
    assert [step.tonnes for step in advice.steps] == [None, 2500, None, 40_000, None, 30_000]
    assert advice.steps[3][:2] == ("midwater", "TrackCpue(gain=20000)")


@pytest.mark.parametrize(
    "settings", [{}, {"data_lag": 2, "interval": 2, "agreed": {"total": [9e3]}}]
)
@pytest.mark.filterwarnings("ignore:.*a global value")  # the rule here takes notes
def test_advice_on_a_simulated_replicates_data_is_what_it_was_given(make_om, settings):
    om, seen = make_om(), {}

    def note(catch, data):
        seen["dd_cpue"] = dict(zip(data.years, data.index("dd_cpue")[0], strict=True))
        return catch

    procedure = total(procedures.IndexSlope(), procedures.ChangeLimit(), Calls(note), **settings)
    results = mse.run(om, procedure, replicates=1, years=7, keep_replicates=True, workers=1)
    taken = results["catch_replicates"].squeeze().to_pandas().T.loc[2021:2027]
    indices = {"dd_cpue": seen.pop("dd_cpue")}
    advice = mse.advise(om, procedure, catch=taken.loc[:2026], indices=indices, year=2027)
    assert advice.limits["total"] == pytest.approx(taken.loc[2027].sum(), rel=1e-12)
    assert advice.limits["pelagic"] == pytest.approx(taken.loc[2027, "pelagic"], rel=1e-12)


def test_a_limit_that_was_really_set_anchors_the_change_limit(make_om):
    om, procedure = make_om(), total(Take(1e5), procedures.ChangeLimit(up=0.1))
    advice = mse.advise(om, procedure, catch=catches(om, 2021), past_limits={"total": {2021: 500}})
    assert advice.limits["total"] == pytest.approx(550)


def test_a_revised_history_is_used_and_noted(make_om):
    revised = pd.DataFrame({"dd_cpue": [1.0, 2.0, 6.0]}, index=[2018, 2019, 2020])
    advice = mse.advise(make_om(), total(TrackCpue(100)), indices=revised)
    assert advice.limits["total"] == pytest.approx(300)
    assert "differs from the operating model's history in 3" in advice.notes[0]


def test_the_predicted_interval_has_its_closed_form(make_om):
    om = make_om(depletion=1, recruitment={"sigma": 0.0})
    index = om.index("dd_cpue")
    centre = (index.catchability * (index.weight * om.numbers).sum()).item()
    new = {"dd_cpue": {2021: centre * 1.45, 2022: centre * 1.52}}
    advice = mse.advise(om, total(Take(0)), catch=catches(om, 2021, 2022, tonnes=0), indices=new)
    expected = centre * np.exp(0.2 * norm.ppf([0.025, 0.5, 0.975]))
    np.testing.assert_allclose(advice.checks[0][3:], expected, rtol=0.015)
    assert [check.outside for check in advice.checks] == [False, True]
    assert advice.exceptional


def test_the_interval_follows_the_real_catches_and_the_weights(make_om):
    om = make_om()
    doubled = [dataclasses.replace(i, catchability=2 * i.catchability) for i in om.indices]
    other = dataclasses.replace(om, name="other", indices=doubled)

    def median(oms, tonnes, **options):
        catch, new = catches(om, 2021, 2022, tonnes=tonnes), {"dd_cpue": {2022: 1.0}}
        return mse.advise(oms, total(Take(0)), catch=catch, indices=new, **options).checks[0].median

    assert median(om, 50_000) < 0.9 * median(om, 0)
    assert median([om, other], 0, weights={"test": 0}) == pytest.approx(2 * median(om, 0))
    assert median([om, other], 0) == pytest.approx(2**0.5 * median(om, 0), rel=0.02)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"catch": {"pelagic": {2021: 5}}}, "none is given for 'demersal' in 2021"),
        ({"catch": {"pelagic": {2021: -5}}}, "zero or more"),
        ({"indices": {"dd_cpue": {2021: -1}}}, "zero or more"),
        ({"indices": {"cpue": {2021: 1}}}, "Did you mean 'dd_cpue'"),
        ({"indices": {"dd_cpue": [1, 2]}}, "values by year"),
        ({"year": 2025}, "none is given for 'pelagic' in 2021"),
        ({"year": 2015}, "2021 or more"),
        ({"probability": 95}, "95% is 0.95"),
    ],
)
def test_mistakes_are_named(make_om, given, message):
    with pytest.raises(mse.InputError, match=message):
        mse.advise(make_om(), total(Take(1)), **given)


def test_models_that_disagree_on_the_data_are_named(make_om):
    om = make_om("a")
    first, *rest = om.indices
    doubled = dataclasses.replace(first, observed=2 * first.observed)
    oms = [om, dataclasses.replace(om, name="b", indices=(doubled, *rest)), om.with_trials("c")]
    (note,) = mse.advise(oms, procedures.RC).notes
    assert "the history of a" in note
    assert f"b has other values for {first.name}." in note


@pytest.mark.parametrize(("factor", "noted"), [(1e-3, True), (1, False), (0, False), (1e3, True)])
def test_catches_in_another_unit_are_noted(make_om, factor, noted):
    om = make_om()
    usual = om.history.catch[-1].sum() / len(om.fleets)
    advice = mse.advise(om, procedures.RC, catch=catches(om, 2021, tonnes=factor * usual))
    assert any("Check that they are in t" in note for note in advice.notes) == noted

import pytest

import mse
import procedures
from mse.results.tables import low_start_statements
from tests.helpers import Peeks, Take, total
from tests.toy import toy


@pytest.fixture(scope="module")
def results(make_om):
    return mse.run([make_om("a"), make_om("b")], procedures.CC20, replicates=3, years=2, workers=1)


@pytest.mark.parametrize("table", [mse.verdicts, mse.tidy])
def test_selecting_models_does_not_pass_for_pooling_them(results, table):
    with pytest.warns(UserWarning, match="all 2 operating models of the run, not on the 1"):
        table(results.sel(om="a"))


@pytest.mark.filterwarnings("error")
def test_any_selection_can_be_tidied(results):
    rows = mse.tidy(results.sel(mp="CC20", metric="mean_catch_midwater"))
    assert rows["om"].tolist() == ["a", "b", "(pooled)"]
    assert rows["value"].tolist() == pytest.approx([20_000] * 3)
    one = results.sel(om="a", stock=results["stock"][0], fleet="midwater", year=2021, percentile=5)
    rows = mse.tidy(one, "trajectories").set_index("variable")
    assert len(rows) == 6
    assert rows.loc["catch", ["stock", "fleet", "year"]].tolist() == ["", "midwater", 2021]
    assert rows.loc["catch", "value"] == pytest.approx(20_000)


@pytest.mark.filterwarnings("ignore:.*cells failed")
def test_a_model_of_weight_0_is_a_trial_that_does_not_decide(make_om):
    def fails_in_odd(catch, data):
        return -1 if data.om.name == "odd" else 0

    oms = [make_om("a"), make_om("poor", depletion=0.05), make_om("odd")]
    settings = {"replicates": 3, "years": 2, "weights": {"poor": 0, "odd": 0}}
    row = mse.verdicts(mse.run(oms, total(Peeks(fails_in_odd)), **settings)).iloc[0]
    judged = ["meets", "risk", "worst_om", "oms", "oms_met", "failed"]
    assert row[judged].tolist() == [True, 0, "a", 1, 1, 0]
    trials = ["trials", "trials_met", "trials_failed", "worst_trial", "worst_trial_risk"]
    assert row[trials].tolist() == [2, 0, 1, "poor", 1]


@pytest.mark.parametrize(
    ("mps", "named", "fleet"),
    [
        ([procedures.CC20, procedures.CC30], None, "midwater"),
        ([procedures.CC20], None, "midwater"),
        ([procedures.CC20, procedures.CC20.with_rules("x", pelagic=Take(1))], None, "pelagic"),
        ([procedures.CC20, total(Take(1))], None, "total"),
        ([procedures.CC20, procedures.CC30], "total", "total"),
        ([total(Take(1))], "demersal", "demersal"),
    ],
)
def test_the_catch_that_leads_is_the_one_that_the_procedures_decide(make_om, mps, named, fleet):
    results = mse.run(make_om(), mps, replicates=3, years=2, headline_fleet=named)
    row, own = mse.verdicts(results).iloc[0], results.isel(om=0, mp=0, stock=0)
    catch = own["catch_examples"].sel(year=[2021, 2022])
    catch = catch.sum("fleet") if fleet == "total" else catch.sel(fleet=fleet)
    assert (row["fleet"], row["fleet_catch"]) == (fleet, pytest.approx(catch.mean()))
    assert own["yearly_mean_catch"].dropna("year").values == pytest.approx(catch.mean("example"))


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"limit": 0.6}, True),
        ({"limit": 600, "limit_of": "tonnes", "percentiles": [10, 90]}, True),
        ({"limit": 0.4}, False),
        ({"limit": 0.6, "windows": {"late": (3, 4)}, "risk_metric": "risk3:late"}, False),
    ],
)
def test_a_start_below_the_limit_is_pointed_out(settings, said):
    halved = toy().with_trials("halved", mse.MortalityEvent(0.5))
    found = mse.run([toy(), halved], procedures.no_fishing, replicates=2, years=4, **settings)
    for chosen in (found, found.sel(om="halved", mp="no_fishing", stock="a")):
        statements = low_start_statements(chosen)
        assert ["in halved (0.5 Ksp), so" in each for each in statements] == [True] * said

import numpy as np
import pytest

import mse
import procedures
from tests.helpers import Calls, Peeks, Take, TrackCpue, paths, total


def total_catch(om, procedure, years=6):
    return paths(om, procedure, "catch", years=years).sum(axis=0)[:, 0]


@pytest.mark.parametrize("lag", [1, 2, 4])
@pytest.mark.filterwarnings("ignore:.*a global value")  # the rule here takes notes
def test_a_rule_sees_history_then_simulated_years_up_to_the_lag(make_om, lag):
    om, seen = make_om(), {}

    def look(catch, data):
        seen[data.year] = data.years, data.index("dd_cpue").copy(), data.catch("total").copy()
        return data.year

    paths(om, total(Calls(look), data_lag=lag), years=7)
    for year, (years, index, catch) in seen.items():
        assert years.tolist() == list(range(2000, year - lag + 1))
        assert index.shape == catch.shape == (5, len(years))
        np.testing.assert_array_equal(index[3, :21], om.index("dd_cpue").observed[: len(years)])
        np.testing.assert_allclose(catch[3, :21], om.history.catch.sum(axis=(1, 2))[: len(years)])
        np.testing.assert_allclose(catch[3, 21:], years[21:])


def test_agreed_catches_come_first_then_decisions_at_the_interval(make_om):
    procedure = total(Calls(lambda c, data: data.year), interval=3, agreed={"total": [10, 20]})
    expected = [10, 20, 2023, 2023, 2023, 2026, 2026]
    np.testing.assert_allclose(total_catch(make_om(), procedure, 7), expected)


def test_fleet_behaviour_acts_every_year_and_does_not_feed_back_into_advice(make_om):
    double, halve = Calls(lambda c, data: 2 * c), Peeks(lambda c, data: c / 2 + data.year - 2021)
    procedure = total(double, halve, interval=2, last_advice={"total": 100})
    np.testing.assert_allclose(total_catch(make_om(), procedure), [100, 101, 202, 203, 404, 405])


def test_a_total_is_shared_by_recent_catch_among_fleets_without_a_chain(make_om):
    om = make_om()
    procedure = mse.Procedure("mp", pelagic=Take(7), total=Take(1000), share_years=5)
    recent = om.history.catch[-5:, 1:, 0].sum(axis=0)
    expected = [7, *(1000 * recent / recent.sum())]
    np.testing.assert_allclose(paths(om, procedure, "catch")[:, 0, 0], expected)


def test_a_plain_rule_is_not_shown_the_truth(make_om):
    with pytest.warns(mse.CellFailureWarning, match="no attribute 'spawning_biomass'"):
        paths(make_om(), total(Calls(lambda catch, data: data.spawning_biomass())))


class Counts(mse.Rule):
    def __init__(self):
        self.calls = []

    def apply(self, catch, data):
        self.calls.append(data.year)
        data.state["n"] = data.state.get("n", 0) + 1
        return 100 * len(self.calls) + data.state["n"]


def test_state_does_not_reach_another_cell_or_batch(make_om):
    rule = Counts()
    oms, mps = [make_om("a"), make_om("b")], [total(rule, name="x"), total(rule, name="y")]
    results = mse.run(oms, mps, replicates=10_300, years=3, percentiles=[0, 100])
    catch = results["catch"].sum("fleet").sel(year=[2021, 2022, 2023]).transpose(..., "year")
    np.testing.assert_allclose(catch, np.broadcast_to([101, 202, 303], catch.shape))
    assert rule.calls == []


def overwrite(catch, data):
    data.index("dd_cpue")[:] = 0


def unlock(catch, data):
    data.catch().flags.writeable = True


def overwrite_noise(catch, data):
    data.normal("x")[:] = 0


def overwrite_model(catch, data):
    data.om.numbers[:] = 0


FAULTS = {
    "raises": (lambda c, data: 1 / (2023 - data.year) + 1, "year 2023: .* ZeroDivisionError"),
    "exits": (lambda c, data: exit(3), "SystemExit"),
    "nan": (lambda c, data: np.where(np.arange(len(c)) == 2, np.nan, c), "returned NaN"),
    "masked": (lambda c, data: np.ma.masked_all(len(c)), "returned NaN"),
    "negative": (lambda c, data: -5, r"negative catch \(-5\)"),
    "shape": (lambda c, data: data.index("dd_cpue"), r"shape \(4, 21\)"),
    "nothing": (lambda c, data: None, "returned None"),
    "text": (lambda c, data: "5", "not tonnes"),
    "misspelt": (lambda c, data: data.index("dd_cpeu"), "Did you mean 'dd_cpue'"),
    "overwrites": (overwrite, "read-only"),
    "unlocks": (unlock, "WRITEABLE"),
    "overwrites noise": (overwrite_noise, "read-only"),
    "overwrites model": (overwrite_model, "read-only"),
}


@pytest.mark.parametrize(("function", "message"), FAULTS.values(), ids=FAULTS)
def test_a_faulty_rule_fails_its_own_cell_only(make_om, tmp_path, function, message):
    om, good = make_om(), total(TrackCpue(), name="good")
    settings = {"replicates": 4, "years": 5, "workers": 1}
    with pytest.warns(mse.CellFailureWarning, match=message):
        mse.run(
            om, [total(Peeks(function), name="bad"), good], output=tmp_path / "r.nc", **settings
        )
    results = mse.open_results(tmp_path / "r.nc")
    why = results["failure"].sel(mp="bad").item()
    assert "procedure 'bad' on operating model 'test', year 202" in why
    assert results["bsp_ksp"].sel(mp="bad").isnull().all()
    assert results["pooled_statistic"].sel(mp="bad").isnull().all()
    assert results["bsp_ksp"].sel(mp=["good"]).equals(mse.run(om, good, **settings)["bsp_ksp"])


class Careless(mse.Rule):
    def apply(self, catch, data):
        recent = data.index("dd_cpue")[:, -3:]
        return np.mean(recent, axis=7)


def test_a_failure_quotes_the_users_line_not_numpys(make_om):
    line = Careless.apply.__code__.co_firstlineno + 2
    with pytest.warns(mse.CellFailureWarning, match=rf"test_manager.py, line {line}: return np.m"):
        paths(make_om(), total(Careless()))


def test_parameters_are_found_by_any_unambiguous_name():
    for name in ("days", "SeaDayLimit.days", "midwater.days", "midwater.2.days"):
        changed = procedures.RC.with_parameter("OMP2", name, 150)
        assert changed.rules == procedures.OMP2.rules


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: total(TrackCpue), r"write TrackCpue\(\)"),
        (lambda: total(procedures.IndexSlope(index="dd_cpeu")), "Did you mean 'dd_cpue'"),
        (lambda: total(print), "subclass mse.Rule"),
        (lambda: total(Take(1), data_lag=0), "data_lag must be a whole number, 1 or more"),
        (lambda: total(Take(1), agreed={"total": [-1]}), "zero or more"),
        (lambda: total(Take(1), agreed={"totl": [1]}), "Did you mean 'total'"),
        (lambda: mse.Procedure("x", pelagic=Take(1)), "no rules for demersal, midwater"),
        (lambda: procedures.RC.with_rules("x", midwatr=Take(1)), "Did you mean 'midwater'"),
        (lambda: procedures.RC.with_parameter("x", "tonnes", 1), "midwater.1.tonnes or"),
        (lambda: procedures.RC.with_parameter("x", "dayz", 1), "SeaDayLimit.days"),
    ],
)
def test_a_wrong_procedure_is_refused_before_the_run(make_om, make, message):
    with pytest.raises(mse.InputError, match=message):
        mse.run(make_om(), make(), progress=pytest.fail)

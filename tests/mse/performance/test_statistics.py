from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mse
import procedures
from mse.performance.percentiles import _order_statistics, percentiles_of
from mse.performance.summaries import summarise
from tests.helpers import Take, TrackCpue, total

WINDOWS = {"early": (1, 4), "late": (-5, -1), "calendar": (2023, 2027)}
YEARS = {"": (2021, 2035), "early": (2021, 2024), "late": (2031, 2035), "calendar": (2023, 2027)}


def by_definition(om, results, unfished, fishing, short, s, first, last):
    """Each statistic as docs/statistics.md defines it."""
    after = {"year": slice(first + 1, last + 1)}
    depletion = results["bsp_ksp_replicates"].isel(stock=s).sel(after).values
    without = unfished["bsp_ksp_replicates"].isel(stock=s).sel(after).values[0, 0]
    catch = results["stock_catch_replicates"].isel(stock=s).sel(year=slice(first, last)).values
    before = results["stock_catch_replicates"].isel(stock=s).sel(year=slice(first - 1, last - 1))
    draw = results["replicate"].values % om.draws
    points, years = om.reference_points, slice(first - 2021, last - 2020)
    healthy = depletion >= (points.bsp_msy / om.recruitment.ksp)[draw, s]
    gentle = fishing[s].T[years] <= points.f_msy[draw, s]
    below = depletion < 0.3
    return {
        "final_depletion": np.median(depletion[-1]),
        "lowest_depletion": np.median(depletion.min(axis=0)),
        "depletion_vs_unfished": np.median(depletion[-1] / without[-1]),
        "risk1": below.mean(),
        "risk2": below.any(axis=0).mean(),
        "risk3": below.mean(axis=1).max(),
        "p_below_bmsy": (~healthy).mean(),
        "p_above_bmsy": healthy.mean(),
        "p_below_fmsy": gentle.mean(),
        "p_green": (healthy & gentle).mean(),
        "shortfall": short[years].mean(),
        "mean_catch": catch.mean(),
        "largest_cut": np.maximum(1 - catch / before.values, 0).max(axis=0).mean(),
        "lowest_catch": catch.min(axis=0).mean(),
        "aav": (np.abs(np.diff(catch, axis=0)).mean(axis=0) / catch.mean(axis=0)).mean(),
    }


@pytest.mark.filterwarnings("ignore:.*no peak below the cap")
@pytest.mark.parametrize("draws", [1, 3])
def test_statistics_follow_their_definitions(make_om, draws):
    om, fishing = make_om(stocks=2, draws=draws, fishing_cap=0.5), []
    spy = mse.Statistic("spy", lambda t: fishing.append(t.f.copy()) or t.f[:, 0])
    settings = {"replicates": 300, "years": 15, "keep_replicates": True, "limit": 0.3}
    results = mse.run(om, total(Take(2.2e5)), windows=WINDOWS, statistics=[spy], **settings)
    results = results.isel(om=0, mp=0)
    unfished = mse.run(om, total(Take(0)), **settings)
    fishing = [each for each in fishing if each.shape[1] == 15]
    taken = results["catch_replicates"].sum("fleet").sel(year=slice(2021, 2035)).values
    short = taken < 2.2e5 - 1e-6
    assert 0.02 < short.mean() < 0.98
    for window, years in YEARS.items():
        for s in (0, 1):
            for name, value in by_definition(
                om, results, unfished, fishing, short, s, *years
            ).items():
                metric = f"{name}:{window}" if window else name
                ours = results["statistic"].isel(stock=s).sel(metric=metric).item()
                assert ours == pytest.approx(value, rel=1e-12, abs=1e-14), metric


def test_catch_statistics_by_hand(make_om):
    procedure = mse.Procedure(
        "mp", midwater=Take(0), total=Take(50), agreed={"midwater": [100, 200, 100, 400]}
    )
    ours = mse.run(make_om(), procedure, replicates=2, years=4)["statistic"].squeeze().to_series()
    assert ours["mean_catch_midwater"] == 200
    assert ours["lowest_catch_midwater"] == 100
    assert ours["aav_midwater"] == pytest.approx((100 + 100 + 300) / 3 / 200)
    assert ours["mean_catch"] == pytest.approx(250)
    assert ours["lowest_catch"] == pytest.approx(150)


@pytest.mark.parametrize("replicates", [1, 2, 33, 1500, 10_300])
def test_percentiles_are_numpys(make_om, replicates):
    percentiles = [0, 2.5, 50, 90, 100]
    results = mse.run(
        make_om(stocks=2, draws=4),
        [procedures.RC, procedures.OMP3a, procedures.no_fishing],
        replicates=replicates,
        years=4,
        percentiles=percentiles,
        keep_replicates=True,
    )
    for name in ("bsp_ksp", "catch", "stock_catch"):
        expected = np.percentile(results[f"{name}_replicates"], percentiles, axis=-1)
        np.testing.assert_allclose(results[name], np.moveaxis(expected, 0, -1), rtol=1e-13)


def test_pooling_is_from_the_replicates_with_weights(make_om):
    oms = [make_om("a", depletion=0.25), make_om("b", seed=1), make_om("c", depletion=0.1)]
    settings = {"replicates": 2000, "years": 8, "keep_replicates": True, "limit": 0.35}
    results = mse.run(oms, total(TrackCpue(4e4)), weights={"a": 3, "c": 0}, **settings).squeeze()
    depletion = results["bsp_ksp_replicates"].sel(year=slice(2022, None)).values
    mixture = np.concatenate([depletion[0]] * 3 + [depletion[1]], axis=1)
    pooled = results["pooled_statistic"].to_series()
    assert pooled["risk2"] == pytest.approx((mixture < 0.35).any(axis=0).mean())
    assert pooled["risk3"] == pytest.approx((mixture < 0.35).mean(axis=1).max())
    assert pooled["final_depletion"] == pytest.approx(np.median(mixture[-1]), rel=1e-3)
    np.testing.assert_allclose(results["weight"], [0.75, 0.25, 0])


def test_standard_errors_match_the_spread_among_seeds(make_om):
    oms = [make_om("a"), make_om("b", seed=1)]
    settings = {"replicates": 400, "years": 8, "limit": 0.45, "weights": {"a": 2}}
    runs = [mse.run(oms, total(TrackCpue(4e4)), seed=seed, **settings) for seed in range(80)]
    metrics = {"metric": ["final_depletion", "risk1", "risk2", "risk3", "mean_catch", "aav"]}
    for name in ("statistic", "pooled_statistic"):
        spread = np.std([run[name].sel(metrics) for run in runs], axis=0, ddof=1)
        error = np.mean([run[f"{name}_se"].sel(metrics) for run in runs], axis=0)
        np.testing.assert_allclose(error, spread, rtol=3 / np.sqrt(2 * 79))


@given(st.lists(st.floats(-1e6, 1e6), min_size=2, max_size=50), st.floats(0, 100))
def test_a_percentile_summary_is_numpys(values, percentile):
    ours, _ = summarise(lambda: iter([np.array(values)]), [1.0], percentile)
    assert ours == pytest.approx(np.percentile(values, percentile), abs=1e-8)


def test_a_quantile_is_not_taken_for_a_percentile():
    with pytest.raises(mse.InputError, match="slip for 5"):
        mse.Statistic("low", lambda t: t.bsp[:, -1], summary=0.05)


def test_a_users_statistic_with_a_percentile_summary(make_om):
    low = mse.Statistic("low", lambda t: (t.bsp / t.ksp)[:, -1], summary=5)
    results = mse.run(make_om(), procedures.RC, replicates=200, years=6, statistics=[low])
    expected = results["bsp_ksp"].sel(year=2027, percentile=5).item()
    assert results["statistic"].sel(metric="low").item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (lambda t: t.bsp, r"shape \(3, 2\), not numbers of shape \(3,\)"),
        (lambda t: t.catch("midwatr"), "Did you mean 'midwater'"),
        (lambda t: t.bsp.sort(), "read-only"),
    ],
)
def test_a_faulty_statistic_is_named(make_om, measure, message):
    with pytest.warns(mse.CellFailureWarning, match=f"statistic 'mine' .*{message}"):
        statistics = [mse.Statistic("mine", measure)]
        mse.run(make_om(), procedures.RC, replicates=3, years=2, statistics=statistics)


def test_a_statistic_that_is_nan_in_some_replicates_is_nan(make_om):
    def partly(t):
        return np.where(np.arange(len(t.bsp)) == 0, np.nan, 1.0)

    statistics = [mse.Statistic(kind, partly, summary=kind) for kind in ("mean", "median")]
    results = mse.run(make_om(), procedures.RC, replicates=9, years=2, statistics=statistics)
    assert results["statistic"].sel(metric=["mean", "median"]).isnull().all()


SAMPLES = st.lists(
    st.one_of(st.floats(-1e300, 1e300), st.floats(0, 1e-305), st.sampled_from([0, 2000, 38_658])),
    min_size=1,
    max_size=150,
)


@given(SAMPLES, st.lists(st.floats(0, 100), min_size=1, max_size=6))
def test_selection_is_exact_for_ties_outliers_and_tiny_ranges(values, percentiles):
    ordered, position = np.sort(values), np.array(percentiles) / 100 * (len(values) - 1)
    low, high = (ordered[rounded(position).astype(int)] for rounded in (np.floor, np.ceil))
    expected = low + (high - low) * (position % 1)
    np.testing.assert_array_equal(percentiles_of(np.array(values), percentiles), expected)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [0, 5, 69])
def test_a_row_that_is_not_finite_has_no_percentiles(bad, place):
    rows = np.tile(np.arange(70.0), (2, 1))
    rows[0, place] = bad
    np.testing.assert_array_equal(percentiles_of(rows, [50]), [[np.nan], [34.5]])


@pytest.mark.parametrize("size", [31, 32, 33, 64, 1000, 40_000])
def test_selection_is_exact_in_long_rows_of_any_shape(size):
    rng = np.random.default_rng(size)
    normal = rng.normal(size=size)
    rows = [
        normal,
        np.sort(normal),
        np.exp(30 * normal),
        np.clip(normal, -0.5, 1),
        rng.integers(0, 20, size) * 1.1,
        np.where(normal > -2, 3e4, normal),
        np.where(normal > 0, 3e4 * (1 + 1e-13 * normal), normal),
        np.where(np.arange(size) == size - 1, 1.0, 0.0),
    ]
    ranks = np.unique([0, size - 1, *rng.integers(0, size, 30)])
    np.testing.assert_array_equal(
        _order_statistics(np.array(rows), size, ranks), np.sort(rows)[:, ranks]
    )


def test_the_largest_cut_counts_the_step_from_the_last_real_catch(make_om):
    om = make_om()
    last = om.history.catch[-1, 2, 0]
    agreed = {"midwater": [last / 4, last / 5, last / 10, last]}
    procedure = mse.Procedure("mp", midwater=Take(0), total=Take(0), agreed=agreed)
    windows = {"second": (2, 2), "rest": (2, 4), "last": (4, 4)}
    results = mse.run(om, procedure, replicates=2, years=4, windows=windows)
    ours = results["statistic"].squeeze().to_series()
    cuts = ours[[f"largest_cut_midwater{w}" for w in ("", ":second", ":rest", ":last")]]
    assert cuts.tolist() == pytest.approx([0.75, 0.2, 0.5, 0])
    assert (ours["largest_cut_pelagic"], ours["largest_cut_pelagic:rest"]) == (1, 0)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_shortfall_is_that_of_the_stocks_own_fleets(make_om):
    both = make_om(stocks=2, fleets=("a", "b"))
    om = replace(both, selectivity=both.selectivity * np.eye(2)[:, :, None, None])
    procedure = mse.Procedure("mp", a=Take(1e9), b=Take(10), agreed={"a": [0]})
    ours = mse.run(om, procedure, replicates=2, years=4)["statistic"].squeeze()
    table = ours.sel(metric=["shortfall", "shortfall_a", "shortfall_b"])
    assert table.values.tolist() == [[0.75, 0.75, 0], [0, 0, 0]]


def test_medians_pool_years_and_replicates(make_om):
    oms = [make_om("a"), make_om("b", seed=1)]
    settings = {"replicates": 51, "years": 6, "keep_replicates": True, "windows": {"w": (3, 6)}}
    results = mse.run(oms, total(TrackCpue()), limit=1e5, limit_of="tonnes", **settings).squeeze()
    catch = results["catch_replicates"].sum("fleet").sel(year=slice(2022, 2026)).values
    bsp = 8e5 * results["bsp_ksp_replicates"].sel(year=slice(2024, 2027)).values
    change = np.abs(catch[:, 1:] / catch[:, :-1] - 1)
    for name, values in (("median_catch", catch[:, 1:]), ("median_bsp", bsp), ("iav", change)):
        ours = results.sel(metric=f"{name}:w")
        np.testing.assert_allclose(ours["statistic"], np.median(values, axis=(1, 2)))
        assert ours["pooled_statistic"] == pytest.approx(np.median(values))


def test_yearly_risk_and_the_spread_of_a_median_are_the_replicates_own(make_om):
    settings = {"replicates": 200, "years": 6, "keep_replicates": True, "limit": 0.55}
    results = mse.run(make_om(), total(TrackCpue(4e4)), **settings).squeeze()
    left = results["bsp_ksp_replicates"].sel(year=slice(2022, None))
    risk = results["risk"].dropna("year")
    assert risk["year"].values.tolist() == [*range(2021, 2027)] and 0 < risk.max() < 1
    np.testing.assert_array_equal(risk, (left < 0.55).mean("replicate"))
    spread = results["statistic_quantiles"].sel(metric="final_depletion")
    np.testing.assert_allclose(spread, np.percentile(left[-1], results["quantile"]))

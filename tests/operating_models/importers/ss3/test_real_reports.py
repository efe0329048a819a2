"""Four published assessments, against figures that others read from them."""

import csv
from functools import cache

import numpy as np
import pytest

import mse
import procedures
from mse.projection.replay import replay
from operating_models.importers.ss3 import import_ss3

CONSTANT = ["simple_3.24", "simple_small", "ssmse_cod"]
HERRING = "herring_sd3031"
every_report = pytest.mark.parametrize("name", [*CONSTANT, HERRING])
_import = cache(import_ss3)


@pytest.fixture
def om(outside, name):
    return _import(outside / "ss3" / name)


@pytest.fixture
def expected(outside, name):
    with (outside / "ss3" / "expected.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row.pop("name") == name)
    return {key: word if key == "version" else float(word) for key, word in row.items()}


@pytest.fixture
def rows(outside, name):
    """The words of the report's lines that start with some words and hold others."""
    lines = [line.split() for line in (outside / "ss3" / name / "Report.sso").open()]
    return lambda *words: [w for w in lines if all(str(word) in w[:12] for word in words)]


def checks(om):
    return {check["quantity"]: check for check in om.provenance["checks"]}


@every_report
def test_the_published_figures_come_back(om, expected, name):
    stock, last = om.summary()["stocks"][name], int(expected["end_year"])
    assert om.provenance["version"] == expected["version"]
    assert (om.history.first_year, om.first_projection_year) == (expected["start_year"], last + 1)
    assert len(om.sexes) == expected["sexes"]
    assert om.units == {"catch": "t", "numbers": "1000", "spawning_biomass": "t"}
    ours = {
        "SSB_Virgin": stock["ksp"],
        "SSB_end_year": stock["bsp"][str(last)],
        "SSB_end_year_plus1": (om.numbers * om.fecundity).sum(),
        "steepness": om.recruitment.steepness.item(),
        "Recr_Virgin": om.recruitment.unfished_recruits.item(),
    }
    assert ours == pytest.approx({key: expected[key] for key in ours}, rel=1e-4)


@pytest.mark.parametrize("name", CONSTANT)
def test_the_kernel_follows_the_whole_history_from_the_first_years_numbers(om, expected, rows):
    first = rows("B", "TIME")
    year = first[0].index("B") - 3
    start = [w[-len(om.ages) :] for w in first if w[year] == str(om.history.first_year)]
    path = replay(
        om,
        numbers=np.array([start[: len(om.sexes)]], dtype=float),
        catch=om.history.catch[..., 0],
        recruits=om.history.recruits[0, 1:],
    )
    np.testing.assert_allclose(path.spawning_biomass, om.history.spawning_biomass[0], rtol=1e-3)
    assert path.spawning_biomass[-1, 0] == pytest.approx(expected["SSB_end_year_plus1"], rel=1e-3)


@pytest.mark.parametrize("name", CONSTANT)
def test_msy_agrees_and_every_check_passes(om, expected):
    assert om.reference_points.msy.item() == pytest.approx(expected["MSY"], rel=0.002)
    assert all(check["ok"] for check in om.provenance["checks"])


@pytest.mark.parametrize("name", [HERRING])
def test_msy_under_other_biology_is_flagged_and_matched_like_for_like(om, expected):
    failed = {quantity for quantity, check in checks(om).items() if not check["ok"]}
    assert failed == {"MSY", "B_MSY"}
    assert any("Our MSY differs" in note and "benchmark" in note for note in om.notes)
    ours = checks(om)["MSY with benchmark biology"]["ours"]
    assert ours == pytest.approx(expected["MSY"], rel=1e-4)


@every_report
def test_selectivity_and_weight_are_those_printed_for_the_forecast(om, rows):
    def printed(factor):
        return np.array([w[7:] for w in rows(factor) if w[0] == factor], dtype=float)

    peak = printed("dead_nums").max()
    np.testing.assert_allclose(om.selectivity[0, 0, 0] * peak, printed("dead_nums"), rtol=1e-3)
    both = (om.selectivity * om.catch_weight)[0, 0, 0]
    np.testing.assert_allclose(both * peak, printed("dead*wt"), rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "index", "q", "sd", "time"),
    [
        ("simple_3.24", "SURVEY1", 1.67408, 0.3, 0.5),
        ("simple_small", "SURVEY1", 1.61084, 0.3, 0.5),
        ("simple_small", "SURVEY2", 0.00182885, 0.7, 0.5),
        (HERRING, "Acoustics", 0.0010163, 0.101, 0.75),
    ],
)
def test_indices_have_the_printed_catchability_and_error(om, index, q, sd, time):
    index = om.index(index)
    assert index.catchability.item() == pytest.approx(q, rel=1e-3)
    assert np.nanmax(index.sampling_sd) == pytest.approx(sd)
    assert index.fishing_before == pytest.approx(time)


@every_report
def test_it_is_saved_reopened_and_run_under_the_library_procedures(om, expected, tmp_path):
    mse.save_om(om, tmp_path / "om.nc")
    reopened = mse.open_om(tmp_path / "om.nc")
    assert (reopened.summary(), reopened.provenance) == (om.summary(), om.provenance)
    feedback = ["index_target", "two_over_three", "production_model"]
    library = [
        getattr(procedures, name) for name in ("no_fishing", "f_msy", "status_quo", *feedback)
    ]
    results = mse.run(reopened, library, replicates=64, years=50, workers=1)
    median, start = results.sel(percentile=50).squeeze(), om.first_projection_year
    depletion, catch = median.bsp_ksp, median.catch.sel(year=start)
    assert np.isfinite(depletion).all()
    now = expected["SSB_end_year_plus1"] / expected["SSB_Virgin"]
    np.testing.assert_allclose(depletion.sel(year=start), now, rtol=1e-4)
    final = depletion.sel(year=start + 50)
    assert final.sel(mp="no_fishing") == pytest.approx(1, abs=0.2)
    assert final.sel(mp="f_msy") == pytest.approx(
        expected["SSB_MSY"] / expected["SSB_Virgin"], rel=0.25
    )
    assert catch.sel(mp="status_quo") == pytest.approx(om.history.catch[-3:].mean(), rel=1e-5)
    change = catch.sel(mp=feedback) / om.history.catch[-1].sum()
    assert ((change > 0.69) & (change < 1.21)).all()


@every_report
@pytest.mark.parametrize("share", [0.02, 0.3, 0.6, 0.9])
def test_a_cut_off_report_is_refused(outside, name, share, imported):
    content = (outside / "ss3" / name / "Report.sso").read_bytes()
    cut = content[: int(share * len(content))]
    for ending in (cut, cut[: cut.rindex(b"\n") + 1]):
        with pytest.raises(mse.InputError, match="cut off"):
            imported(ending)


def test_a_report_saved_with_tabs_is_not_taken_for_one_cut_off(outside, tmp_path):
    source = outside / "ss3" / "simple_small" / "Report.sso"
    (tmp_path / "Report.sso").write_bytes(source.read_bytes().replace(b" ", b"\t"))
    assert (import_ss3(tmp_path).numbers == import_ss3(source).numbers).all()

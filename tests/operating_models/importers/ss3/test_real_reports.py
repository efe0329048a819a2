"""Fourteen published assessments, against figures that others read from them."""

import csv
import dataclasses
import gzip
import re
from functools import cache

import numpy as np
import pytest

import mse
import procedures
from mse.projection.replay import project
from operating_models.importers.ss3 import import_ss3

CONSTANT = ["simple_3.24", "simple_small", "ssmse_cod"]
HERRING, SWORDFISH = "herring_sd3031", "swordfish_3.24"
TRUE_MSY = [*CONSTANT[:2], HERRING, SWORDFISH, "Hake_2018", "Sablefish2015", "adriatic_hake"]
TRUE_MSY += ["Spinydogfish_2011", "western_baltic_cod"]
OTHER_MSY = {
    "ssmse_cod": "target SPR",
    "growth_timevary": "target SPR.*biology.* of its benchmark years",
    "sardine": "target biomass",
    "three_area_nomove": "target SPR",
    "vermillion_snapper": "bycatch",
}
NAMES = [*TRUE_MSY, *OTHER_MSY]
every_report = pytest.mark.parametrize("name", NAMES)
plain_text = pytest.mark.parametrize("name", [*CONSTANT, HERRING])
_import = cache(import_ss3)


@pytest.fixture
def om(outside, name):
    return _import(outside / "ss3" / name)


def _rows(path, name):
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row.pop("name") == name]
    return [{k: word if k == "version" else float(word) for k, word in r.items()} for r in rows]


@pytest.fixture
def expected(outside, name):
    return _rows(outside / "ss3" / "expected.csv", name)[0]


@cache
def _lines(folder):
    content = next(folder.glob("Report.sso*")).read_bytes()
    content = gzip.decompress(content) if content.startswith(b"\x1f") else content
    return content.decode("latin-1").splitlines()


@pytest.fixture
def rows(outside, name):
    """The words of the report's lines that have these among their first."""
    lines = _lines(outside / "ss3" / name)
    return lambda *words: [
        found
        for found in (line.split() for line in lines if words[0] in line)
        if all(str(word) in found[:12] for word in words)
    ]


def summed(by_fleet):
    return by_fleet.sum("fleet") if "fleet" in by_fleet.dims else by_fleet


def steady(om):
    return dataclasses.replace(om, recruitment=dataclasses.replace(om.recruitment, sigma=0.0))


@every_report
def test_the_published_figures_come_back(om, expected, name):
    stock, last = om.summary()["stocks"][name], int(expected["end_year"])
    assert om.provenance["version"] == expected["version"]
    assert (om.history.first_year, om.first_projection_year) == (expected["start_year"], last + 1)
    assert (len(om.sexes), om.sizes["area"]) == (expected["sexes"], expected["areas"])
    in_eggs = name in ("vermillion_snapper", "Spinydogfish_2011")
    assert om.units == {"catch": "t", "numbers": "1000", "spawning_biomass": "t1"[in_eggs]}
    ours = {
        "SSB_Virgin": stock["ksp"],
        "SSB_end_year": stock["bsp"][str(last)],
        "steepness": om.recruitment.steepness.item(),
        "Recr_Virgin": om.recruitment.unfished_recruits.item(),
    }
    stated = {key: expected[key] for key in ours if np.isfinite(expected[key])}
    assert {key: ours[key] for key in stated} == pytest.approx(stated, rel=1e-4)
    differing = {check["quantity"] for check in om.provenance["checks"] if not check["ok"]}
    assert differing <= {"MSY", "B_MSY"}
    assert not om.disagreements


@pytest.mark.parametrize("name", [name for name in NAMES if name != SWORDFISH])
def test_a_run_with_the_forecasts_catches_gives_the_forecast(om, outside, name, rows, tmp_path):
    stated = _rows(outside / "ss3" / "forecast.csv", name)
    (header,) = rows("Bio_smry", "Era")
    series = [dict(zip(header, w, strict=False)) for w in rows("FORE") if w[2] == "FORE"]

    def totals(quantity):
        """(year, fleet), for the fleets that ever fish."""
        by_area = [
            [float(row[key]) for key in header if key.startswith(quantity)] for row in series
        ]
        return np.reshape(by_area, (om.sizes["area"], len(stated), -1)).sum(axis=0)

    dead = totals("dead(B)")
    dead = dead if dead.shape[1] == len(om.fleets) else dead[:, dead.any(axis=0)]
    mse.save_om(om, tmp_path / "om.nc")
    plan = mse.Procedure(
        "forecast",
        rules={fleet: [procedures.NoFishing()] for fleet in om.fleets},
        agreed=dict(zip(om.fleets, dead.T.tolist(), strict=True)),
    )
    results = mse.run(steady(mse.open_om(tmp_path / "om.nc")), plan, replicates=2, years=len(dead))
    median = results.sel(percentile=50, year=[row["year"] for row in stated]).squeeze()
    ours, true = median.bsp_ksp * om.recruitment.ksp.item(), [row["ssb"] for row in stated]
    np.testing.assert_allclose(ours, true, rtol=1e-4)
    np.testing.assert_allclose(summed(median.catch), [row["dead_catch"] for row in stated], 1e-4)
    error = np.abs(ours.values / true - 1).max()
    assert om.provenance["forecast"]["max_ssb_error"] == pytest.approx(error, abs=1e-5)
    recruits = project(om, dead).numbers[:-1, 0, :, 0].sum(axis=1)
    np.testing.assert_allclose(recruits, [row["recruits"] for row in stated], rtol=1e-3)
    if om.discards:
        np.testing.assert_allclose(summed(median.landings), totals("retain(B)").sum(1), rtol=1e-3)


@pytest.mark.parametrize("name", CONSTANT)
def test_the_kernel_follows_the_whole_history_from_the_first_years_numbers(om, rows):
    first = rows("TIME", "B")
    year = first[0].index("B") - 3
    start = [w[-len(om.ages) :] for w in first if w[year] == str(om.history.first_year)]
    path = project(
        om,
        om.history.catch[..., 0],
        numbers=np.array([start[: len(om.sexes)]], dtype=float),
        recruits=om.history.recruits[0],
    )
    np.testing.assert_allclose(path.spawning_biomass, om.history.spawning_biomass[0], rtol=1e-3)


@every_report
def test_b_msy_agrees_or_a_note_says_why_not(om, expected, name):
    if name in TRUE_MSY:
        assert om.reference_points.bsp_msy.item() == pytest.approx(expected["SSB_MSY"], rel=0.05)
        return
    assert any(re.search(f"B_MSY.*another quantity.*{OTHER_MSY[name]}", n) for n in om.notes)
    like_for_like = om.provenance["checks"][-1]
    assert "benchmark settings" in like_for_like["quantity"]
    assert like_for_like["ours"] == pytest.approx(expected["MSY"], rel=1e-4)


@every_report
def test_f_msy_settles_at_b_msy(om):
    years = 1000 if len(om.ages) > 60 else 300  # dogfish take centuries to get there
    results = mse.run(steady(om), procedures.f_msy, replicates=1, years=years)
    last = results.bsp_ksp.sel(percentile=50).squeeze()[-2] * om.recruitment.ksp.item()
    assert last == pytest.approx(om.reference_points.bsp_msy.item(), rel=0.01)


@pytest.mark.parametrize(
    ("name", "kept", "left_out"),
    [
        ("adriatic_hake", 1, 0),
        ("sardine", 3, 0),
        ("vermillion_snapper", 8, 1),  # of effort
        ("three_area_nomove", 3, 0),
        ("western_baltic_cod", 5, 0),
        (SWORDFISH, 9, 0),
    ],
)
def test_every_index_of_abundance_is_kept(om, kept, left_out):
    assert len(om.indices) == kept
    assert sum(bool(re.match("Index .* is left out", note)) for note in om.notes) == left_out


@pytest.mark.parametrize("name", ["sardine"])
def test_a_power_on_q_is_kept(om):
    index = om.index("Rec_survey")
    assert (index.power, index.catchability.item()) == pytest.approx((1.848387, 6.39718e-7), 1e-3)


@pytest.mark.parametrize("name", [SWORDFISH])
def test_slow_movement_is_kept(om):
    moves, away = om.areas.movement[0, 0, 0, 0, 12], 0.000910222
    np.testing.assert_allclose(moves[0], [1 - 2 * away, away, away, 0], atol=1e-9)
    assert om.index("UJPLL_SW").area == "3"


@plain_text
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


@pytest.mark.filterwarnings("ignore::mse.support.errors.InputWarning")
@pytest.mark.parametrize("name", ["simple_small", "vermillion_snapper", SWORDFISH])
def test_it_runs_under_the_library_procedures(om):
    feedback = ["index_target", "two_over_three", "production_model"]
    library = [getattr(procedures, name) for name in ("no_fishing", "status_quo", *feedback)]
    results = mse.run(om, library, replicates=32, years=40, workers=1)
    median, start = results.sel(percentile=50).squeeze(), om.first_projection_year
    depletion, catch = median.bsp_ksp, summed(median.catch.sel(year=start))
    assert np.isfinite(depletion).all()
    assert depletion.sel(year=start + 40, mp="no_fishing") == pytest.approx(1, abs=0.2)
    past = om.history.catch.sum(axis=(1, 2))
    assert catch.sel(mp="status_quo") == pytest.approx(past[-3:].mean(), rel=1e-5)
    change = catch.sel(mp=feedback) / past[-1]
    assert ((change > 0.69) & (change < 1.21)).all()


@plain_text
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

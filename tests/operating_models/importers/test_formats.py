"""One made-up stock, saved as each program would save it, must give the same model."""

import copy
import random
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import InputError
from operating_models import import_asap, import_flr, import_sam, import_wham
from operating_models.importers import sources
from operating_models.importers.conditioning import condition
from operating_models.importers.r_data import RObject

TRIALS = 25
CASES = {
    "sam": (import_sam, "sam", None),
    "flr": (import_flr, "flr", None),
    "flr seasons": (import_flr, "flr-list", "seasons"),
    "flr sexes and areas": (import_flr, "flr-list", "stocks$sexes"),
    "flr harvest rates": (import_flr, "flr-list", "rates"),
    "flr semicolons": (import_flr, "flr-long-semicolons", None),
    "flr quants": (import_flr, "flr-quants", None),
    "flr in a slot": (import_flr, "flr-om", None),
    "wham old": (import_wham, "wham-old", None),
    "wham new": (import_wham, "wham-new", None),
    "wham regions": (import_wham, "wham-regions", None),
    "asap": (import_asap, "asap", None),
}


@pytest.mark.parametrize("case", CASES)
def test_every_format_gives_the_stock(from_r, example, history, case):
    importer, file, name = CASES[case]
    om = importer(from_r / file, name=name, draws=1, fbar_ages=(2, 5))
    assert om.provenance["checks"] and all(check["ok"] for check in om.provenance["checks"])
    assert_allclose(om.history.spawning_biomass[0, :30, 0], example["summary"][:, 0], 1e-4)
    if case != "asap":  # whose own Fbar is weighted
        assert_allclose(om.history.fbar[0, :30, 0], example["summary"][:, 1], 1e-4)
    years = 29 if case == "sam" else 30
    assert om.first_projection_year == 1995 + years
    caught = example["catch_numbers"][:years]
    assert_allclose(om.samples[0].observed[:years], caught)
    weight = (caught * example["catch_weight"][:years]).sum(axis=1)
    assert_allclose(om.history.catch.sum(axis=(1, 2)), weight)
    if not case.startswith("wham"):  # which has no discards
        landed = (caught * history.fleets[0].landed[:years] * example["catch_weight"][:years]).sum(
            axis=1
        )
        assert_allclose(om.history.landings.sum(axis=(1, 2)), landed)
    if case == "flr" or not case.startswith("flr"):
        assert_allclose(om.samples[1].observed[5:30], example["survey"])
        assert om.samples[1].timing == 0.75
        assert_allclose(om.samples[1].catchability[0], [0.01, 0.02, *[0.025] * 3, 0, 0], 0.15)
    expected = condition(replace(history, runs_ahead=case == "sam"), draws=1)
    assert_allclose(om.numbers, expected.numbers, 1e-3)
    assert_allclose(om.recruitment.ksp, expected.recruitment.ksp, 1e-3)
    assert_allclose(om.reference_points.msy, expected.reference_points.msy, 0.01)
    assert not om.disagreements


def test_a_sam_fit_with_several_fleets(from_r, example):
    om = import_sam(from_r / "sam", draws=2000)
    assert (om.name, om.fleets, om.index_names) == ("fit", ("trawl", "nets"), ("eggs", "autumn"))
    assert om.notes == ("Left out: 'Recaptures' (tags).",)
    assert om.recruitment.keep_first and om.samples[1].runs_ahead
    assert_allclose(om.survival_sd[0, 0, 1:], 0.05)
    assert_allclose(om.samples[1].sd, 0.25)
    assert om.index("eggs").measure == "spawners"
    assert_allclose(om.index("eggs").catchability, 0.01, 0.04)
    logs = np.log(om.numbers[:, 0, 0] / example["numbers"][-1])
    assert_allclose(np.cov(logs.T), 0.02 + 0.02 * np.eye(7), atol=0.004)
    assert om.summary()["stocks"]["fit"]["fbar"]["2024"] == pytest.approx(0.2485)


def test_whams_covariance_and_process_error(from_r):
    om = import_wham(from_r / "wham-old", draws=1000)
    assert_allclose(np.log(om.numbers[:, 0, 0, 1:-1]).std(axis=0), 0.2, 0.1)
    assert_allclose(om.survival_sd[0, 0, 1:], 0.05)
    assert all(check["ok"] for check in om.provenance["checks"])


def test_whams_standard_errors_serve_without_a_covariance(from_r):
    om = import_wham(from_r / "wham-summary", draws=2000)
    assert_allclose(np.log(om.numbers[:, 0, 0, 1:]).std(axis=0), [0.6, 0.4, *[0.2] * 4], 0.06)


def test_failed_iterations_are_left_out(from_r, example):
    om = import_flr(from_r / "flr-failed")
    assert_allclose(om.history.recruits[:, 0, 0] / example["numbers"][0, 0], [1, 2])
    assert "Left out: 1 of the 3 draws" in om.notes[0]


def test_a_forecast_years_shares_are_not_its_catch(from_r, example):
    om = import_flr(from_r / "flr-stf", draws=1)
    assert (om.first_projection_year, om.notes) == (2024, ())
    assert_allclose(om.numbers[0, 0, 0], example["numbers"][-1])


def test_asaps_input_gives_names_and_weights(from_r, example, tmp_path):
    om = import_asap(from_r / "asap/RUN.DAT", draws=1)
    assert (om.fleets, om.index_names) == (("trawl",), ("autumn",))
    assert "spring" in om.provenance["remarks"][0]
    assert [check["ok"] for check in om.provenance["checks"]] == [True, True]
    (tmp_path / "alone.txt").write_text((from_r / "asap/run.rdat").read_text(), "utf-16")
    alone = import_asap(tmp_path / "alone.txt", draws=1)
    assert alone.index_names == ("index1",)
    assert "Without the .dat file" in alone.provenance["remarks"][0]
    assert_allclose(alone.numbers, om.numbers)


@pytest.mark.parametrize(("file", "name"), [("flr-list", "iterations"), ("flr-long", None)])
def test_iterations_become_draws(from_r, example, file, name):
    om = import_flr(from_r / file, name=name, surveys=from_r / "indices", bootstrap=False)
    scales = np.array([0.5, 1, 3])
    assert_allclose(om.history.spawning_biomass[:, 29, 0], scales * example["summary"][-1, 0], 1e-4)
    assert_allclose(om.recruitment.ksp[:, 0] / scales, om.recruitment.ksp[1, 0])
    assert_allclose(om.index("total").catchability, 0.02 / scales)
    assert om.provenance["choices"]["Draws"] == "3, from the source's own 3"
    assert import_flr(from_r / file, name=name, draws=7).draws == 7


def test_a_source_without_uncertainty_says_so(from_r):
    assert "no covariance" in import_flr(from_r / "flr", draws=2).provenance["choices"]["Draws"]


@pytest.mark.parametrize(
    ("importer", "file", "name", "cause"),
    [
        (import_sam, "sam-two", None, "more than one SAM fit. Choose with --name.*: fit, other"),
        (import_sam, "sam-two", "others", "Did you mean 'other'"),
        (import_sam, "sam", "years", "unknown SAM fit 'years'"),
        (import_sam, "wham-old", None, "what `mse import wham` reads"),
        (import_flr, "flr-list", None, "iterations, seasons, sexes, rates"),
        (import_flr, "inputs", None, "has no estimates of numbers and F"),
        (import_wham, "things-saved", None, r"holds no WHAM fit. It has: things \(list\)"),
        (import_asap, "flr-long", None, "not ASAP's results"),
        (import_flr, "absent", None, "no such file"),
    ],
)
def test_the_wrong_file_or_name_is_explained(from_r, importer, file, name, cause):
    with pytest.raises(InputError, match=cause):
        importer(from_r / file, name=name)


def test_a_source_that_we_do_not_reproduce_is_flagged(from_r):
    om = import_sam(from_r / "sam-two", name="other", draws=1)
    assert [check["ok"] for check in om.provenance["checks"]] == [False, True]
    assert import_sam(from_r / "sam", name="retro$2", draws=1).notes == om.notes
    assert "differs from the assessment's by +100.00%" in om.notes[-1]


def _spoilt(found, rng):
    """A copy with one part, at any depth, made wrong."""
    parts = dict(enumerate(found.value)) if found.kind == "list" else dict(found.attributes)
    parts = {key: part for key, part in parts.items() if part.kind != "other"}
    if found.kind in ("list", "s4") and parts:
        key = rng.choice([*parts])
        held = copy.copy(found.value) if found.kind == "list" else dict(found.attributes)
        held[key] = _spoilt(parts[key], rng)
        return replace(found, **{"value" if found.kind == "list" else "attributes": held})
    values = found.vector() if found.kind == "numbers" else np.ones(1)
    wrong = rng.choice([np.nan, -1, 0, 1e9, np.inf])
    return rng.choice(
        [
            RObject("null"),
            RObject("text", ["x"]),
            RObject("numbers", values[:-1]),
            replace(found, kind="numbers", value=np.full_like(values, wrong)),
            replace(found, kind="numbers", value=np.append(values[:-1], wrong)),
        ]
    )


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", ["sam", "flr", "wham old", "wham regions", "asap"])
def test_a_spoilt_object_gives_an_input_error_or_a_model(from_r, monkeypatch, case):
    importer, file, _ = CASES[case]
    rng, refused, find = random.Random(0), 0, sources.find
    monkeypatch.setattr(sources, "find", lambda *given: ("x", _spoilt(find(*given)[1], rng)))
    for _ in range(TRIALS):
        try:
            importer(from_r / file, draws=2)
        except InputError:
            refused += 1
    assert 0 < refused < TRIALS

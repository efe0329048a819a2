"""The Slick file, as R reads it."""

import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.cli.export import slick
from mse.reporting.slick import save_slick
from mse.support.errors import InputWarning
from tests.mse.plots import studies

# A line for each slot: its path, class, dimensions and values.
DUMP = r"""
walk <- function(x, path) {
  if (isS4(x)) {
    stopifnot(identical(attr(class(x), "package"), "Slick"))
    for (slot in setdiff(names(attributes(x)), "class")) walk(attr(x, slot), c(path, slot))
  }
  kind <- if (is.numeric(x) && !is.array(x)) "numeric" else class(x)[1]
  values <- if (isS4(x) || is.symbol(x)) "" else unlist(x)
  values <- if (is.double(values)) sprintf("%.17g", values) else gsub("\n", " ", values)
  cat(paste(path, collapse = "@"), kind, paste(dim(x), collapse = " "), values, sep = "\t")
  cat("\n")
}
x <- readRDS(commandArgs(TRUE))
if (isS4(x)) walk(x, NULL)
"""


def read(path):
    """{slot: (class, values)}; an array has its shape."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not on the PATH")
    command = ["Rscript", "--default-packages=NULL", "-", str(path)]
    script = 'invisible(Sys.setlocale("LC_CTYPE", "C.UTF-8"))' + DUMP
    done = subprocess.run(command, input=script, capture_output=True, encoding="utf-8", check=True)
    slots = {}
    for line in done.stdout.splitlines():
        slot, kind, shape, *values = line.split("\t")
        if kind == "array":
            values = np.array([np.nan if value == "NA" else float(value) for value in values])
            values = values.reshape([*map(int, shape.split())], order="F")
        slots[slot] = kind, values
    return slots


def indicator(slots, part, code):
    axis = 2 if part in ("Quilt", "Spider", "Tradeoff") else 3
    return slots[f"{part}@Value"][1].take(slots[f"{part}@Code"][1].index(code), axis)


@pytest.fixture(scope="module")
def kept(make_om):
    return studies.judged(make_om, replicates=21, keep_replicates=True, title="Côte <i> 鯵").load()


@pytest.fixture(scope="module")
def slots(kept, tmp_path_factory):
    file = tmp_path_factory.mktemp("slick") / "results.nc"
    mse.save_results(kept, file)
    slick(file)
    return read(file.with_suffix(".slick"))


def test_the_slots_and_axes_are_the_examples(slots, outside):
    example = read(outside / "age" / "slick" / "Example.slick")
    assert example["Kobe@Value"][1][1, 2, 3, 1, 4] == pytest.approx(0.5215661918)  # published
    assert {*slots} == {*example}
    for slot, (kind, values) in example.items():
        assert slots[slot][0] == kind or slot == "Title"  # the example's is in three languages
        assert np.ndim(slots[slot][1]) == np.ndim(values)


def test_the_statistics_are_the_runs(slots, kept):
    assert slots["Title"][1] == ["Côte <i> 鯵"]
    assert slots["MPs@Code"][1] == ["M5", "M30", "M55", "M90"]
    assert slots["OMs@Design"] == ("data.frame", ["rich", "poor", "failure"])
    assert slots["OMs@Preset"][1] == [*"12", *"3", *"123"]  # the reference set, the trial, all
    statistics = kept["statistic"].sel(stock="stock0")
    for part in ("Quilt", "Tradeoff"):
        wanted = statistics.sel(metric=slots[f"{part}@Code"][1])
        np.testing.assert_array_equal(slots[f"{part}@Value"][1], wanted)
    safety = indicator(slots, "Spider", "1 - risk3")
    np.testing.assert_array_equal(safety, 1 - statistics.sel(metric="risk3"))
    assert ((slots["Spider@Value"][1] >= 0) & (slots["Spider@Value"][1] <= 1)).all()


def test_the_simulations_are_the_runs_replicates(slots, kept):
    own = kept.sel(stock="stock0")
    assert slots["Timeseries@Time"][1] == [str(year) for year in range(2000, 2034)]
    assert slots["Timeseries@TimeNow"][1] == ["2020"]
    assert slots["Kobe@Code"][1] == ["SB/SBMSY", "F/FMSY"]
    wanted = own["bsp_ksp_replicates"].transpose("replicate", "om", "mp", "year")
    np.testing.assert_array_equal(indicator(slots, "Timeseries", "SB/SB0"), wanted)
    for part, code, name in (
        ("Timeseries", "Catch", "stock_catch"),
        ("Kobe", "SB/SBMSY", "bsp_bmsy"),
        ("Kobe", "F/FMSY", "f_fmsy"),
    ):
        medians = own[name].sel(percentile=50, year=[*map(int, slots[f"{part}@Time"][1])])
        np.testing.assert_allclose(np.median(indicator(slots, part, code), axis=0), medians)
    for code, summary, metric in (
        ("Final SB/SB0", np.median, "final_depletion"),
        ("Lowest SB/SB0", np.median, "lowest_depletion"),
        ("Mean Catch", np.mean, "mean_catch"),
        ("Mean Catch of midwater", np.mean, "mean_catch_midwater"),
    ):
        found = summary(indicator(slots, "Boxplot", code), axis=0)
        np.testing.assert_allclose(found, own["statistic"].sel(metric=metric))


def test_without_kept_replicates_it_holds_the_few_real_ones_and_says_so(awkward, tmp_path):
    with pytest.warns(InputWarning, match="only the 3 that all results hold.*--keep-replicates"):
        save_slick(awkward, tmp_path / "few.slick")
    slots = read(tmp_path / "few.slick")
    wanted = awkward["bsp_ksp_examples"].sel(stock="stock1").transpose("example", ...)
    np.testing.assert_array_equal(indicator(slots, "Timeseries", "SB/SB0, stock1"), wanted)
    assert "only 3 of them" in slots["Subtitle"][1][0]
    assert all("From 3 of 20 replicates." in text for text in slots["Kobe@Description"][1])
    assert slots["MPs@Code"][1] == studies.ODD_MPS
    assert "<" not in slots["Introduction"][1][0]


def test_the_first_formats_file_has_no_kobe_plot(tmp_path):
    results = mse.open_results(Path(__file__).parents[2] / "formats" / "results-1.nc")
    with pytest.warns(InputWarning, match="Kobe plot is empty"):
        save_slick(results, tmp_path / "old.slick")
    slots = read(tmp_path / "old.slick")
    assert np.isnan(slots["Kobe@Value"][1]).all()
    assert np.isfinite(slots["Timeseries@Value"][1]).any()


def test_fewer_replicates_and_mistakes(kept, tmp_path, monkeypatch):
    file = tmp_path / "some.slick"
    save_slick(kept.sel(mp="M5"), file, replicates=5)
    assert b"show only 5 of them" in gzip.decompress(file.read_bytes())
    with pytest.raises(mse.InputError, match="replicates must be a whole number"):
        save_slick(kept, file, replicates=0)
    monkeypatch.setattr("mse.reporting.slick._MOST_VALUES", 3 * 4 * 34 * 10)
    with pytest.raises(mse.InputError, match="at most 10, with --replicates"):
        save_slick(kept, file)

import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from mse import InputError
from operating_models.importers import EXAMPLE_FOLDER
from operating_models.importers.conditioning import condition
from operating_models.importers.tables import import_tables


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE_FOLDER, tmp_path / "cod")


@pytest.fixture
def long(history):
    """The stock as one long table."""
    year, age = np.meshgrid(history.years, history.ages, indexing="ij")
    columns = {"year": year, "age": age, "N": history.numbers, "F": history.fishing}
    columns |= {"M": history.natural_mortality, "maturity": history.maturity}
    columns["Stock weight (g)"] = 1000 * history.stock_weight
    columns |= {"fprop": history.f_before_spawning, "mprop": history.m_before_spawning}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_example_is_the_made_up_stock(folder, history):
    om, expected = import_tables(folder, draws=3), condition(history, draws=3)
    assert (om.name, om.notes) == ("cod", ())
    assert [check["ok"] for check in om.provenance["checks"]] == [True, True]
    assert_allclose(om.numbers, expected.numbers)
    assert_allclose(om.history.landings, expected.history.landings)
    assert_allclose(om.index("autumn").observed, expected.index("autumn").observed)


@pytest.mark.parametrize("form", ["long.csv", "long.xlsx", "sheets.xlsx", "folder"])
def test_tables_need_no_listing_if_they_are_named(tmp_path, long, example, form):
    path = tmp_path / form
    wide = {name: long.pivot(index="age", columns="year", values=name) for name in long.columns[2:]}
    wide["stock_weight"] = wide.pop("Stock weight (g)") / 1000
    notes = ["No catch weights are given, so they are those of the stock."]
    if form == "long.csv":
        long["length"] = 40.5
        notes.append("Left out of long.csv: 'length'.")
        long.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    elif form == "long.xlsx":
        long.to_excel(path, index=False)
    elif form == "sheets.xlsx":
        with pd.ExcelWriter(path) as book:
            for name, table in wide.items():
                table.to_excel(book, sheet_name=name)
    else:
        path.mkdir()
        for name, table in wide.items():
            table.to_csv(path / f"{name}.csv")
    om = import_tables(path, draws=1, fbar_ages=(2, 5))
    assert_allclose(om.history.spawning_biomass[0, :30, 0], example["summary"][:, 0], 1e-4)
    assert list(om.notes) == notes


def test_draws_are_matched_by_their_labels(folder, long, example):
    for file, column, scales in (
        ("numbers", "N", {"a": 1, "b": 2}),
        ("fishing", "F", {"b": 3, "a": 1}),
    ):
        parts = [
            long[["year", "age"]].assign(draw=k, value=s * long[column]) for k, s in scales.items()
        ]
        pd.concat(parts).to_csv(folder / f"{file}.csv", index=False)
    om = import_tables(folder)
    assert_allclose(om.history.recruits[:, 0, 0], example["numbers"][0, 0] * np.array([1, 2]))
    assert_allclose(om.history.fbar[:, 0, 0], example["summary"][0, 1] * np.array([1, 3]))


def test_an_index_of_one_number_a_year(folder, example):
    rows = "".join(f"{1995 + y},{b / 10},0.2\n" for y, b in enumerate(example["summary"][:, 0]))
    (folder / "eggs.csv").write_text("year,index,cv\n" + rows)
    keys = '[indices.eggs]\nfile = "eggs.csv"\ntiming = 0.25\nmeasure = "spawners"\n'
    _edit(folder / "assessment.toml", "[surveys", keys + "[surveys")
    index = import_tables(folder, draws=1).index("eggs")
    assert_allclose(index.catchability, 0.1, 1e-4)
    assert_allclose(index.sampling_sd, np.log(1.04) ** 0.5)
    assert not index.extra_sd.any()


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("assessment.toml", "fishing =", "fishng =", "Did you mean 'fishing'"),
        ("assessment.toml", "natural_mortality =", "#", "has no table of natural_mortality"),
        ("assessment.toml", "0.95, 1, 1, 1]", "1]", "maturity: needs one number, or one for each"),
        ("assessment.toml", "mortality = 0.2", "mortality = true", "tables.natural_mortality"),
        ("assessment.toml", "timing = 0.75", "timing = 9", "surveys.autumn.timing"),
        ("numbers.csv", "\n2000,", "\n#", "year 2000 is missing"),
        ("fishing.csv", "\n2000,", "\n#", "F at age 1 in 2000 is missing"),
        ("fishing.csv", ",6,7+", ",6,8+", "the same plus group"),
    ],
)
def test_a_fault_is_placed(folder, file, old, new, cause):
    _edit(folder / file, old, new)
    with pytest.raises(InputError, match=cause):
        import_tables(folder)

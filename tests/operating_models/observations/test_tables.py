"""Tables in either layout give the same observations, and each fault is named with its row."""

import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from mse import InputError
from operating_models.aspm.assessment import Model

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def refused(path, words):
    with pytest.raises(InputError, match=".*".join(map(re.escape, words.split(" … ")))):
        Model.read(path)


@pytest.mark.parametrize(
    ("table", "year", "rows", "words"),
    [
        ("catch", 1995, [], "catch.csv, row 7 … the catch for 1995 is missing"),
        ("catch", 1995, ["1995,1,1"] * 2, "catch.csv, row 8 … year 1995 is repeated"),
        ("catch", 1995, ["1995,-40,1"], "catch.csv, row 7 … trawl … the catch -40 is negative"),
        ("catch", 1995, ["1995,,1"], "catch.csv, row 7 … trawl … If it is zero, write 0"),
        ("catch", 2024, ["20240,1,1"], "catch.csv, row 36 … from 2023 to 20240"),
        ("indices", 1996, ["1996,0,,"], "indices.csv, row 3 … cpue … 0 is not above zero"),
        ("indices", 1996, ["1996,-999,,"], "indices.csv, row 3 … -999 is not above zero"),
        ("indices", 1996, ["1996,1,,"] * 2, "indices.csv, row 4 … year 1996 is repeated"),
        ("indices", 2000, ["2000,1,900,23"], "indices.csv, row 7 … survey_cv … percentage"),
        ("indices", 2000, ["2000,1,900,"], "indices.csv, row 7 … survey_cv … is missing"),
        ("indices", 2000, ["2000,1,900,-0.2"], "indices.csv, row 7 … -0.2 is negative"),
        ("indices", 1996, ["1896,1,,"], "indices.csv, row 3 … 1896 is outside the years"),
        ("indices", 2024, ["2026,1,,"], "indices.csv, row 31 … 2026 is outside the years"),
        ("lengths", 2006, ["2006" + ",0" * 9], "lengths.csv, row 3 … 2006 has no fish"),
        ("lengths", 2006, ["2006,-1" + ",5" * 8], "lengths.csv, row 3 … -1 is negative"),
        (
            "lengths",
            2006,
            ["2005" + ",5" * 9],
            "lengths.csv, row 3 … year 2005, length 15 is repeated",
        ),
    ],
)
def test_a_faulty_row_is_named(folder, table, year, rows, words):
    folder.set_row(f"{table}.csv", year, *rows)
    refused(folder.model, words)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("catch", "trawl,line", "trawl,hook", "catch.csv: needs a column 'line' … trawl, hook"),
        ("indices", "year,cpue", "year,rate", "indices.csv: needs a column 'cpue'"),
        ("indices", "survey_cv", "survey_se", "row 7 … out of scale with the index"),
        ("lengths", ",55", ",550", "lengths.trawl: the class from 550 cm … Are the lengths in cm"),
    ],
)
def test_a_faulty_header_is_named(folder, table, old, new, words):
    folder.edit(f"{table}.csv", old, new)
    refused(folder.model, words)


def make_long(folder):
    def save(name, table):
        table.sample(frac=1, random_state=0).to_csv(folder.path / f"{name}.csv", index=False)

    catch, indices, lengths = (
        pd.read_csv(folder.path / f"{name}.csv") for name in ("catch", "indices", "lengths")
    )
    save("catch", catch.rename(columns={"line": "LINE"}).melt("year", None, "fleet", "catch"))
    long = indices.melt(["year", "survey_cv"], None, "index", "value").dropna(subset="value")
    long["cv"] = long.pop("survey_cv").where(long["index"] == "survey")
    save("indices", long)
    save("lengths", lengths.melt("year", None, "length", "count").query("count > 0"))


def test_long_tables_give_what_wide_ones_do(folder):
    wide = Model.read(folder.model)
    make_long(folder)
    long = Model.read(folder.model)
    np.testing.assert_equal(tuple(long.inputs), tuple(wide.inputs))
    np.testing.assert_equal(long.indices.sampling_sd, wide.indices.sampling_sd)
    assert wide.inputs.catch[1, :, 0] == approx([1345, 90])


def test_a_long_catch_table_needs_every_fleet_every_year_and_no_other(folder):
    make_long(folder)
    folder.edit("catch.csv", "1991,LINE,90\n", "")
    refused(folder.model, "catch.csv, row … 1991 has no catch for fleet 'line'")
    folder.write("catch.csv", folder.text("catch.csv") + "1991,lien,90\n")
    refused(folder.model, "catch.csv, row 71 … unknown fleet 'lien'. Did you mean 'line'?")


def test_a_misspelt_label_is_not_dropped_in_silence(folder):
    make_long(folder)
    folder.edit("indices.csv", "2000,survey", "2000,survy")
    with pytest.warns(UserWarning, match=r"indices\.csv, row \d+.*'survy' has no other row"):
        Model.read(folder.model)


def test_one_workbook_with_its_own_headers(folder):
    clean = Model.read(folder.model)
    with pd.ExcelWriter(folder.path / "all.xlsx") as book:
        for name in ("catch", "indices", "lengths"):
            table = pd.read_csv(folder.path / f"{name}.csv").rename(columns={"year": "Season"})
            table.to_excel(book, sheet_name=name, index=False, startrow=2)
    keys = [
        f'tables.{name} = {{ file = "all.xlsx", sheet = "{name}", rename.year = "Season" }}'
        for name in ("catch", "indices", "lengths")
    ]
    np.testing.assert_equal(
        tuple(Model.read(folder.variant("\n".join(keys))).inputs), tuple(clean.inputs)
    )


def test_sampling_errors_and_unused_rows(folder):
    rows = "2000,10000,5000,yes", "2001,0,,no", "2002,20000,2000,", "2030,1,1,no"
    folder.edit("model.toml", '"indices.csv"', '{ file = "indices.csv", ignore = ["survey"] }')
    folder.write("s.csv", "\n".join(["year,value,se,used", *rows]))
    for keys, expected in {
        "": np.sqrt(np.log([1.25, 1.01])),
        ', sampling_error = "cv"': [0.5, 0.1],
    }.items():
        model = Model.read(folder.variant(f'indices.survey = {{ table = "s.csv"{keys} }}'))
        seen = np.isfinite(model.indices.observed[1])
        assert model.span.years[seen].tolist() == [2000, 2002]
        assert model.indices.sampling_sd[1, seen] == approx(expected)


def test_a_survey_takes_each_years_gear_and_keeps_the_last(folder):
    folder.write("s.csv", "year,value,gear\n2000,9,Old\n2004,8,new\n2006,7,old\n2008,9,NEW\n")
    keys = 'indices.s = { table = "s.csv", selectivity = { old = "a"%s } }\n'
    keys += "".join(
        f'selectivity.{c} = {{ form = "knife-edge", by = "age", at = 1 }}\n' for c in "ab"
    )
    refused(
        folder.variant(keys % ""), "indices.s.selectivity: has no curve for the gear 'new' of 2004"
    )
    patterns = Model.read(folder.variant(keys % ', new = "b"')).indices.patterns["s"]
    new_gear = 1990 + np.flatnonzero(patterns != patterns[0])
    assert new_gear.tolist() == [2004, 2005, *range(2008, 2026)]


def test_minus_and_plus_groups_and_wider_classes(folder):
    folder.write(
        "lengths.csv", "year,10-15,15-20,20-25,25-30,30-35,35-40,40-45,45+\n2005,1,1,2,2,3,3,4,4\n"
    )
    keys = "lengths.trawl = { minus = 15, plus = 40, width = 10 }"
    data = Model.read(folder.variant(keys)).lengths["trawl"].data
    assert data.lengths.tolist() == [10, 20, 30, 40]
    assert data.observed[0] == approx([0.1, 0.2, 0.3, 0.4])
    assert data.members[:, 0].sum(axis=1).tolist() == [19, 10, 10, 41]  # 1–19 cm, …, 40–80 cm


def test_sexed_and_unsexed_years_share_a_series(folder):
    rows = "2005,,20,1\n2005,,30,3\n2006,female,20,1\n2006,female,30,1\n2006,Male,30,2\n"
    folder.write("lengths.csv", f"year,sex,length,count\n{rows}")
    data = Model.read(folder.variant("sexes = 2")).lengths["trawl"].data
    assert data.observed.tolist() == [[0.25, 0.75, 0, 0, 0, 0], [0, 0, 0.25, 0.25, 0, 0.5]]
    assert data.present.sum(axis=1).tolist() == [2, 4]
    refused(folder.model, "lengths.csv, row 4 … needs sexes = 2")


def test_age_length_keys_and_each_readers_errors(folder):
    rows = "2005,AD,20,2,3\n2005,AD,20,15,1\n2005,LB,22,3,5\n"
    folder.write("keys.csv", f"year,reader,length,age,count\n{rows}")
    errors = [f"{r},{a},{a + (r == 'LB')},1" for r in ("LB", "AD") for a in range(13)]
    folder.write("errors.csv", "\n".join(["reader,age,read_age,probability", *errors]))
    keys = """
    [age_length_keys.k]
    table = "keys.csv"
    fleet = "line"
    ageing_error.file = "errors.csv"
    """
    data = Model.read(folder.variant(keys)).keys["k"].data
    by_length = np.argsort(data.lengths)
    assert data.observed[by_length[0], [2, 12]].tolist() == [3, 1]
    assert data.ageing_error[data.reader[by_length], 4].argmax(axis=1).tolist() == [4, 5]
    assert data.members.sum(axis=(1, 2)).tolist() == [2, 2]
    folder.edit("errors.csv", "AD,7,7,1", "AD,7,7,0.5")
    refused(folder.variant(keys), "errors.csv: … reader 'AD' for true age 7 sum to 0.5")


def test_too_many_years_are_refused(folder):
    folder.write(
        "catch.csv", "year,trawl,line\n" + "".join(f"{y},1,1\n" for y in range(1000, 2025))
    )
    refused(folder.model, "catch.csv: has more than the limit of 1,000 years")


def test_a_fleet_left_out_of_the_model_file_is_warned_of(folder):
    file = folder.model.with_name("catch.csv")
    pd.read_csv(file).assign(**{"Total (t)": 1, "notes": "x"}).to_csv(file, index=False)
    Model.read(folder.model)
    pd.read_csv(file).assign(purse=5).to_csv(file, index=False)
    with pytest.warns(UserWarning, match="column 'purse' is not read. Nothing"):
        Model.read(folder.model)

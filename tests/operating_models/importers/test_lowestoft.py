import random

import numpy as np
import pytest

from mse import InputError
from operating_models import import_flr
from operating_models.importers.lowestoft import read_age_table, read_stock_files, read_surveys

TABLE = "Weights (kg)\n1 4\n2001 2002\n1 3\n1\n0.5 1.25 NA\n0.75 1200 3\n"
SURVEYS = """Surveys
666
1st quarter
2001 2002
1 1 0 0.25
1 2
2 10 -1
4 10 0
Eggs
2002 2002
1 1 0.5 0.5
-1 -1
1 700
"""
FORMS = {
    "plain": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", " \r\n").encode("utf-8-sig") + b"\x1a",
    "unicode text": lambda text: text.replace(" ", "\t").replace("\n", "\t\t\r\n").encode("utf-16"),
    "csv": lambda text: text.replace(" ", ",").replace("\n", ",,\n").encode(),
    "semicolons": lambda text: text.replace(" ", ";").replace(".", ",").encode(),
    "decimal commas": lambda text: text.replace(".", ",").encode(),
    "remarks": lambda text: text.replace("2002\n", "2002 # years\n\n# a remark\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_files_are_read_however_they_were_saved(tmp_path, form):
    (tmp_path / "a").write_bytes(FORMS[form](TABLE))
    (tmp_path / "b").write_bytes(FORMS[form](SURVEYS))
    table = read_age_table(tmp_path / "a")
    assert (table.years, table.ages, table.code) == (range(2001, 2003), range(1, 4), 4)
    np.testing.assert_array_equal(table.values, [[0.5, 1.25, np.nan], [0.75, 1200, 3]])
    quarter, eggs = read_surveys(tmp_path / "b")
    np.testing.assert_array_equal(quarter.values, [[5, np.nan], [2.5, 0]])
    assert (quarter.timing, quarter.is_biomass, eggs.is_biomass) == (0.125, False, True)
    assert (eggs.title, eggs.values.tolist()) == ("Eggs", [[700]])


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ("2\n1 2 3", [[1, 2, 3], [1, 2, 3]]),
        ("3\n2.5D-1", [[0.25] * 3] * 2),
        ("5\n1\n2", [[1, 1, 1], [2, 2, 2]]),
        ("1\n1 2\n3\n4 5\n6", [[1, 2, 3], [4, 5, 6]]),
        ("1\n1 2 3 9\n4 5 6 9\n#' stop('never run')", [[1, 2, 3], [4, 5, 6]]),
    ],
)
def test_format_codes(tmp_path, body, values):
    (tmp_path / "a").write_text(f"Title\n1 5\n2001 2002\n1 3\n{body}")
    table = read_age_table(tmp_path / "a")
    assert table.values.tolist() == values
    assert len(table.notes) == 2 * ("stop" in body)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1200", "1,200", "line 7: the comma in '1,200'"),
        ("1200", "12OO", "line 7: '12OO' is not a number"),
        (" 3\n1\n", " 3\n4\n", "line 5: the format code"),
        (" NA", "", "line 6: has 2 values, where 3"),
        ("2001 2002", "2001 2003", "3 rows of numbers should follow, but 2"),
        ("2001 2002", "1 999999999", "line 3: the years cannot run"),
    ],
)
def test_a_fault_is_placed(tmp_path, old, new, cause):
    (tmp_path / "a").write_text(TABLE.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_age_table(tmp_path / "a")


def test_damage_gives_an_input_error_or_data(tmp_path):
    rng, refused = random.Random(0), 0
    for trial in range(600):
        text, read = ((TABLE, read_age_table), (SURVEYS, read_surveys))[trial % 2]
        at = rng.randrange(len(text))
        scrap = rng.choice(["", "\n", "#", ",", ";", "-", " NA ", "e999", '"', "x"])
        (tmp_path / "a").write_text(text[:at] + scrap + text[at + rng.randrange(4) :])
        try:
            read(tmp_path / "a")
        except InputError:
            refused += 1
    assert 0 < refused < 600


def _write(path, code, values):
    rows = "\n".join(" ".join(map(str, row)) for row in values * np.ones((30, 7)))
    path.write_text(f"Title\n1 {code}\n1995 2024\n1 7\n1\n{rows}\n")


def test_a_stock_is_known_by_its_codes_and_its_index_file(tmp_path, example, history):
    caught, landed = example["catch_numbers"], history.fleets[0].landed
    tables = {13: example["numbers"], 12: example["fishing"], 5: 0.2, 6: history.maturity}
    tables |= {4: example["stock_weight"], 7: 0.25, 8: 0.25, 22: caught * (1 - landed), 23: 0.1}
    for code, values in tables.items():
        _write(tmp_path / f"COD{code}.DAT", code, values)
    _write(tmp_path / "canum.txt", 2, caught * landed)  # landings, whatever the name
    _write(tmp_path / "weca.txt", 3, example["catch_weight"])
    _write(tmp_path / "old.dat", 5, 0.9)
    names = [*(f"cod{code}.dat" for code in tables), "canum.txt", "weca.txt", "gone.txt"]
    (tmp_path / "index.txt").write_text("Cod\n1\n" + "\n".join(names))
    for path in (tmp_path, tmp_path / "index.txt"):
        om = import_flr(path, draws=1, fbar_ages=(2, 5))
        np.testing.assert_allclose(
            om.history.spawning_biomass[0, :-1, 0], example["summary"][:, 0], 1e-4
        )
        landings = (caught * landed * example["catch_weight"]).sum(axis=1)
        np.testing.assert_allclose(om.history.landings[:, 0, 0], landings)
        discards = 0.1 * (caught * (1 - landed)).sum(axis=1)
        np.testing.assert_allclose(om.history.catch[:, 0, 0], landings + discards)
        said = " ".join(om.provenance["remarks"])
        assert "gone.txt" in said and "old.dat" in said and not om.notes


def test_sams_names_overrule_the_codes(tmp_path):
    for name, value in (("cn", 100), ("cw", 2), ("sw_old", 3)):
        _write(tmp_path / f"{name}.dat", 2, value)
    files = read_stock_files(tmp_path)
    assert {key: table.values[0, 0] for key, table in files.tables.items()} == {
        "catch_numbers": 100,
        "catch_weight": 2,
    }
    with pytest.raises(InputError, match="mse fit"):
        import_flr(tmp_path)

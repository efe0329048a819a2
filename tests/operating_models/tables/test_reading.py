import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mse.support.errors import InputError
from operating_models.tables import Column, read_table

LONG = "Catches\nYear,Fleet,Catch (t)\n1950,Mid-water,1\n\n1950,pelagic,NA\n1951,mid_water,3\n"


def test_a_table_knows_its_columns_and_where_its_rows_came_from(saved):
    columns = {"year": Column("integer"), "catch": Column("number", gaps=True)}
    table = read_table(saved(LONG), columns | {"cv": Column("number", required=False)})
    assert table.headers == ("Year", "Fleet", "Catch (t)")
    assert table["year"].dtype == np.int64
    assert "catch" in table
    assert "cv" not in table
    assert np.isnan(table["cv"]).all()
    late = table.select(table["year"] > 1950)
    assert (len(table), len(late), len(table.select([]))) == (3, 1, 0)
    assert str(late.error(0, "catch", "why.")).endswith("csv, row 6, column 'Catch (t)': why.")


def test_where_keeps_a_label_however_it_is_spelt(read, refusal):
    assert read(LONG, where={"fleet": "MID WATER"}) == [(1950, 1), (1951, 3)]
    assert "Did you mean 'pelagic'?" in refusal(LONG, where={"fleet": "pelagics"})
    assert "row 7, column 'Fleet'" in refusal(LONG + "1952,,4\n", where={"fleet": "mid water"})


def test_rename(read, refusal):
    assert read("Año;Captura\n1950;3\n", rename={"year": "año", "catch": "captura"}) == [(1950, 3)]
    assert "unknown column to rename 'yaer'" in refusal(LONG, rename={"yaer": "Year"})
    assert "no column called 'error'" in refusal(LONG, "year cv", rename={"cv": "error"})


def test_likely_slips_of_the_keyboard_are_warned_of(read):
    with pytest.warns(UserWarning, match="column 'cvv' is not read"):
        read("year,catch,cvv\n1950,3,0.2\n", "year catch cv")
    text = "year,fleet,catch\n1,trawl,1\n2,trawl,1\n3,trawl,1\n4,trawll,1\n"
    with pytest.warns(UserWarning, match="row 5, column 'fleet': 'trawll' has no other row"):
        read(text, where={"fleet": "trawl"})


SHIPPED = sorted((Path(__file__).parents[3] / "data").glob("*/*.csv"))


@pytest.mark.parametrize("path", SHIPPED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_the_shipped_tables_read_as_they_are_written(path):
    header, *rows = csv.reader(path.read_text().splitlines())
    expected = {}
    for name, cells in zip(header, zip(*rows, strict=True), strict=True):
        try:
            expected[name] = "number", [float(cell or "nan") for cell in cells]
        except ValueError:
            expected[name] = "text", cells
    table = read_table(
        path, {name: Column(kind, gaps=True) for name, (kind, _) in expected.items()}
    )
    for name, (_, values) in expected.items():
        np.testing.assert_array_equal(table[name], values)


@st.composite
def saved_somehow(draw):
    """True rows; the bytes of a file that holds them; and the file's decimal mark."""

    def one(*choices):
        return draw(st.sampled_from(choices))

    places, decimal, separator = one(0, 1, 2, 3), one(".", ","), one(",", ";", "\t", "|")
    thousands = one("", " ", "\xa0", "'", "," if decimal == "." else ".")
    assume((separator, thousands) != (",", "."))  # between commas, 1.258 is a decimal
    marks, missing = str.maketrans({",": thousands, ".": decimal}), one("", "-", "NA", "n/a")
    amount = st.integers(0, 10**8).map(lambda n: n / 10**places)
    row = st.tuples(st.integers(1900, 2030), st.sampled_from(["trawl", "côte; sud", "a, b"]))
    rows = [
        (*start, draw(amount), draw(st.none() | amount))
        for start in draw(st.lists(row, min_size=1, max_size=6))
    ]

    def spelt(value):
        return missing if value is None else f"{value:,.{places}f}".translate(marks)

    order, case = draw(st.permutations(range(4))), one(str.lower, str.upper, str.title)
    lines = [[case(name) for name in ("year", "fleet", "catch", "cpue")]]
    lines += [[year, fleet, spelt(catch), spelt(cpue)] for year, fleet, catch, cpue in rows]
    lines = [[line[i] for i in order] for line in lines]
    lines.insert(draw(st.integers(0, len(lines))), one([], 4 * [""]))
    lines = one([], [["Table 3: landings, by fleet"]]) + lines + one([], [["Source: DFFE"]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        lineterminator=one("\n", "\r\n"),
        quoting=one(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(lines)
    return rows, text.getvalue().encode(one("utf-8", "utf-8-sig", "utf-16", "cp1252")), decimal


@settings(max_examples=150)
@given(saved_somehow())
def test_a_table_however_saved_is_read_right_or_its_decimal_mark_is_asked_for(read, case):
    rows, content, decimal = case
    names = "year fleet catch cpue"
    assert read(content, names, decimal=decimal) == rows
    try:
        found = read(content, names)
    except InputError as error:
        assert "Set decimal" in str(error)
    else:
        assert found == rows


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*'019.,;\t\n"#% -e(', "year", "catch", "NA", "é"]), max_size=30))
def test_any_text_gives_finite_numbers_or_a_message(read, pieces):
    try:
        rows = read("year,catch\n" + "".join(pieces))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert rows
        assert np.isfinite(rows).all()

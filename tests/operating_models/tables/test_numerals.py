import pytest


def column(*cells, separator=";"):
    rows = (f'{year}{separator}"{cell}"\n' for year, cell in enumerate(cells, 1950))
    return f"year{separator}cpue\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["53584.5", "1.258"], [53584.5, 1.258]),
        (["53584,5", "1,258"], [53584.5, 1.258]),
        (["0,607", "1,258"], [0.607, 1.258]),
        (["53,584.5", "3,360"], [53584.5, 3360]),
        (["53.584,5", "3.360"], [53584.5, 3360]),
        (["1.445.000", "3.360"], [1445000, 3360]),
        (["9 962", "134\xa0552", "1\u202f000,5"], [9962, 134552, 1000.5]),
        (["9'962", "9’962.5"], [9962, 9962.5]),
        (["1e+05", "1.5E-3", ".5", "5.", "+2", "−2"], [1e5, 0.0015, 0.5, 5, 2, -2]),
        (["582¹", "231.36*", "7 (1)", "8a", "9 b)", "*3", "4†"], [582, 231.36, 7, 8, 9, 3, 4]),
        (["29%", "7 %"], [0.29, 0.07]),
        (["１２．５", "'12", '=""13""', " 14 "], [12.5, 12, 13, 14]),
        (["", "-", "–", "NA", "n/a", "#N/A", "NaN", ".", "1"], [*8 * [None], 1]),
    ],
)
def test_spellings(read, cells, values):
    assert [value for _, value in read(column(*cells), "year cpue")] == values


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        *((cell, "not a number") for cell in ("10³", "4k", "5 (12)", "<5", "3 t", "(3)", "1_000")),
        *((cell, "not a number") for cell in ("inf", "1e999", "12 34", "1,00,000", "0x10")),
        ("2020-03-01", "a date"),
        ("#DIV/0!", "spreadsheet error"),
    ],
)
def test_what_is_not_a_number(refusal, cell, cause):
    message = refusal(column("1", cell), "year cpue")
    assert "row 3, column 'cpue'" in message
    assert cause in message


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1.258", 1.258, 1258), ("1,258", 1258, 1.258)]
)
def test_a_doubtful_mark_is_asked_about(read, refusal, cell, point, comma):
    text = column(cell, "445")
    assert f"could be {point} or {comma}" in refusal(text, "year cpue")
    assert read(text, "year cpue", decimal=".")[0] == (1950, point)
    assert read(text, "year cpue", decimal=",")[0] == (1950, comma)


def test_another_column_settles_the_mark_but_a_note_does_not(read, refusal):
    assert read("year;catch;effort\n1950;3.360;0,5\n") == [(1950, 3360)]
    assert "could be" in refusal("year;catch;note\n1950;3,360;3.1\n1951;445;see table\n")


def test_with_commas_between_cells(read, refusal):
    assert read("year,catch\n1950,1.258\n") == [(1950, 1.258)]
    assert read('year,catch\n1950,"3,360"\n1951,445\n') == [(1950, 3360), (1951, 445)]
    assert read('year,catch\n1950,"1,258"\n1951,"0,5"\n') == [(1950, 1.258), (1951, 0.5)]
    assert "could be" in refusal('year,catch\n1950,"1,258"\n')
    many = "".join(f'{1950 + i},"{i},177"\n' for i in range(1, 11))
    assert read(f"year,catch\n{many}1961,445\n")[0] == (1951, 1177)
    assert "could be" in refusal('year,catch\n1950,1.258\n1951,"0,5"\n')


def test_one_file_has_one_decimal_mark(refusal):
    assert "'0,5' and '0.25' in row 2 cannot share" in refusal(column("0.25", "0,5"), "year cpue")
    assert "with a decimal comma" in refusal(column("0.25"), "year cpue", decimal=",")
    assert "decimal must be" in refusal(column("1"), "year cpue", decimal="comma")


def test_whole_numbers(read, refusal):
    assert read("age,weight\n9.0,1\n10+,2\n", "age weight") == [(9, 1), (10, 2)]
    for year, cause in (("1950.5", "whole"), ("1950/53", "not a number"), ("1e20", "too large")):
        assert cause in refusal(f"year,catch\n{year},3\n")


@pytest.mark.parametrize("cell", ["", "-", "NA"])
def test_a_missing_value_is_never_taken_as_zero(refusal, cell):
    assert "If it is zero, write 0" in refusal(f"year,catch\n1950,{cell}\n")


def test_flags(read, refusal):
    text = "year,used\n1,Yes\n2,TRUE\n3,1\n4,no\n5,F\n6,0\n"
    assert [used for _, used in read(text, "year used")] == 3 * [True] + 3 * [False]
    assert "neither yes nor no" in refusal("year,used\n1,maybe\n", "year used")

import pytest

from operating_models.tables import limits

CLEAN = [(1950, 445), (1951, 1105.5)]
BODY = "1950,445\n1951,1105.5\n"
LAYOUTS = {
    "tabs": "year\tcatch\n1950\t445\n1951\t1105.5",
    "aligned with spaces": "  year   catch\n  1950     445\n  1951  1105.5\n",
    "declared separator": "sep=;\nyear;catch\n1950;445\n1951;1105,5\n",
    "markdown": "| Year | Catch |\n|---|--:|\n| 1950 | 445 |\n| 1951 | 1 105.5 |\n",
    "R write.csv2": '"";"year";"catch"\n"1";1950;445\n"2";1951;1105,5\n',
    "header's case and units": f" YEAR ,Catch (t)*\n{BODY}",
    "unit as a suffix": f"year,catch_tonnes\n{BODY}",
    "commented header": f"# year,catch\n{BODY}",
    "header on two lines": f'year,"catch\n(t)"\n{BODY}',
    "other columns and order": "note,catch,year\nlow,445,1950\n,1105.5,1951\n",
    "titles": f"Table 3: catch, by year\nDFFE,2021\n\nyear,catch\n{BODY}",
    "a synonym beside the name": "year,catch_t,landings\n,(t),\n1950,445,1\n1951,1105.5,2\n",
    "row of units": f"year,catch\n,(t)\n{BODY}",
    "blank rows and margins": ",,,\n,year,catch,\n\n,1950,445,\n,,,\n,1951,1105.5,\n,-,-,\n",
    "comments": 'year,catch\n# 12" mesh\n1950,445\n#1950,999\n1951,1105.5\n',
    "total and notes": f"year,catch\n{BODY}Total,1550.5\n\nSource: DFFE 2021\n* in part\nBy hand\n",
    "note on two lines": 'year,catch,note\n1950,445,"low,\nsee log"\n1951,1105.5,\n',
    "invisible characters": "year\u200b,catch\xa0\n\u200e1950,445\n1951,1105.5\n",
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_give_the_clean_result(read, name):
    assert read(LAYOUTS[name]) == CLEAN


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,catch\n", "no data below the header"),
        (BODY, "no column called 'year' or 'catch'"),
        (f"year,cathc\n{BODY}", "Is 'cathc' meant to be 'catch'?"),
        ("year,catch,year,catch\n1950,1,1960,2\n", "both called 'year'"),
        (f"1949,3\nyear,catch\n{BODY}", "row 1: looks like data"),
        (f"year,catch\n{BODY}catch,year\n3,1952\n", "row 4: a second header"),
        # A row that may be data is never dropped as a row of units or a note.
        (f"year,catch\n~1949,~300\n{BODY}", "row 2, column 'year'"),
        (f"year,catch\n{BODY}ca. 1952,about 400\n", "row 4, column 'year'"),
        (f"year,catch\n{BODY}1952 (provisional),pending\n", "row 4, column 'catch'"),
        (f"year,catch\n{BODY},1550.5\n", "row 4, column 'year'"),
        (f"year,catch\n{BODY}1952\n", "row 4, column 'catch'"),
        # Cells that have slipped from under their headers.
        ("year,catch\n1950,49,900\n", "'49,900' looks like one number"),
        ("year,catch,note\n1950,49,900,\n1951,445,\n", "'49,900' looks like one number"),
        ("year,catch,note\n1950,3,5\n1951,445\n", "'3,5' looks like one number"),
        ("year,catch,cv\n1950,3,360\n1951,445\n", "'3,360' looks like one number"),
        ("year,catch,\n1950,3,360\n", "'3,360' looks like one number"),
        ("year catch\n1950 9 962\n", "3 cells, but the header has 2"),
        ('"year" "catch"\n"1" 1950 445\n', "row.names = FALSE"),
        # Quotation marks that would swallow rows.
        (f'year,catch,note\n1949,3,"low\n{BODY}', "row 2: a quotation mark"),
        ('year,catch,note\n1949,3,"\n1950,4,"\n1951,5,\n', "row 2: a quotation mark"),
        (f'year,catch,a,b,c\n1949,3,,,"\n{BODY}1952,3,,,"\n', "row 2: a quotation mark"),
        ('year,catch\n1950,"44', "row 2: a quotation mark"),
    ],
)
def test_doubtful_layouts_are_refused(refusal, text, cause):
    assert cause in refusal(text, "year catch cv")


def test_labels_that_look_like_something_else(read, refusal):
    text = "fleet,year,catch\nTotal,1950,1\nNA,1950,2\n#2,1950,3\nTotal,,6\n"
    assert read(text, "fleet year catch") == [("Total", 1950, 1), ("NA", 1950, 2), ("#2", 1950, 3)]
    assert "may mark the row as a comment" in refusal(text + "#trawl,1950,4\n", "fleet year catch")


@pytest.mark.parametrize(
    ("rows", "columns", "cause"),
    [(limits.ROWS + 1, 2, "500,000 rows"), (1, 2_001, "2,000 columns"), (5_001, 1_000, "cells")],
)
def test_size_limits(refusal, rows, columns, cause):
    assert cause in refusal("year,catch" + "," * (columns - 2) + "\n" + "1950,3\n" * rows)


@pytest.mark.parametrize(
    "text",
    [
        "Age,1,2,3+\nWeight (g),100,250,400\nMaturity,0,1,1\n",
        "Table 2\n,Age 1,Age 2,+gp\nMaturity,0,1,1\nWeight,0.1,0.25,0.4\nSource: IMR\n",
        "age,weight\nAge 1,0.1\nAge 2,0.25\n+gp,0.4\n",
    ],
)
def test_ages_may_run_across_and_be_written_as_headers_are(read, text):
    assert read(text, "age weight") == [(1, 0.1), (2, 0.25), (3, 0.4)]


def test_a_fault_in_a_table_with_ages_across_is_placed(refusal):
    assert "row 2, column '2'" in refusal("age,1,2,3\nweight,1,x,3\n", "age weight")

import re
import warnings
from random import Random

import numpy as np
import pytest

from mse.support.errors import InputError
from operating_models.tables import read_at_age

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHAPES = {
    "ages across": "year,1,2,3+\n2001,10,20,30\n2002,40,,60\n",
    "from R": '"","year","X1","X2","X3+"\n"1",2001,10,20,30\n"2",2002,40,NA,60\n',
    "no corner": ",1,2,3+\n2001,10,20,30\n2002,40,,60\n",
    "both in the corner": "Year/Age,1,2,3+\n2001,10,20,30\n2002,40,,60\n",
    "named ages": "Año;Edad 1;Edad 2;Edad 3+;Total\n2001;10;20;30;60\n2002;40;-;60;100\n",
    "two rows": "Year,Age,,\n,1,2,+gp\n2001,10,20,30\n2002,40,,60\nMean,25,20,45\n",
    "group above": ",Age (years),,\nYear,1,2,3+\n2001,10,20,30\n2002,40,,60\n",
    "years across": "Age,2001,2002\n1,10,40\n2,20,\n3+,30,60\nTotal,60,100\n",
    "years across, falling": "Age\\Year\t2002\t2001\n1\t40\t10\n2\t\t20\n+gp\t60\t30\n",
    "year above the years": ",Year,\nage,2001,2002\n1,10,40\n2,20,\n3+,30,60\n",
    "R matrix": "2001 2002\n1 10 40\n2 20 NA\n3+ 30 60\n",
    "long": "age,year,value\n1,2001,10\n2,2001,20\n3+,2001,30\n1,2002,40\n3+,2002,60\n",
    "millions": "Stock numbers (millions)\nyear,1,2,3+\n2001,.01,.02,.03\n2002,.04,,.06\n",
    "thousands": "Numbers at age ('000)\nyear,1,2,3+\n2001,10,20,30\n2002,40,,60\n",
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_the_same(saved, name):
    found = read_at_age(saved(SHAPES[name]), "thousands")
    assert (found.years.tolist(), found.ages.tolist(), found.plus) == (
        [2001, 2002],
        [1, 2, 3],
        True,
    )
    np.testing.assert_array_equal(found.values, [[10, 20, 30], [40, np.nan, 60]])


def test_years_that_go_on_in_a_second_block(saved):
    found = read_at_age(saved("age 2001 2002\n1 1 2\n2 3 4\n\nage 2003\n1 5\n2 6\n"))
    assert found.values.tolist() == [[1, 3], [2, 4], [5, 6]]


def test_draws_and_a_table_without_years(saved):
    found = read_at_age(saved("iter,year,1,2\n1,2001,1,2\n2,2001,3,4\n"), by="draw")
    assert (found.groups, found.values.tolist()) == (("1", "2"), [[[1, 2]], [[3, 4]]])
    found = read_at_age(saved("age,weight (g)\n1,50\n2,200\n"), "kg", name="weight")
    assert (found.years, found.values.tolist()) == (None, [[0.05, 0.2]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("age,2001,2002\n1,10,x4\n", "row 2, column '2002': 'x4' is not a number"),
        ("age,2001,2O02,2003\n1,1,2,3\n", "column '2O02': has numbers, but is headed by no year"),
        ("age,2001,2001\n1,1,2\n", "repeated for 2001"),
        ("age,2001,2002\n1,1,2,500\n", "row 2: 4 cells"),
        ("year,1,2\n2001,1,2\n2001,3,4\n", "row 3, column '1': age 1 of 2001 is repeated"),
        ("year,weight\n2001,1\n", "needs a column for each age"),
    ],
)
def test_a_fault_is_placed_as_the_file_has_it(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_at_age(saved(text))


def test_a_spoilt_table_of_any_shape_gives_numbers_or_a_message(saved):
    pieces = [*',;\t\n "#*(+-/%¹', "", "", "2003", "year", "age", "kg", "CV", "Total", "NA", "\x1b"]
    random = Random(0)
    for _ in range(600):
        parts = re.split(r"(\W)", random.choice([*SHAPES.values()]))
        for _ in range(random.randint(1, 4)):
            parts[random.randrange(len(parts))] = random.choice(pieces)
        try:
            with warnings.catch_warnings(action="ignore"):
                found = read_at_age(saved("".join(parts)), "thousands", by="draw")
        except InputError as error:
            assert "table.csv" in str(error) and str(error).isprintable()
        else:
            assert found.values.size and not np.isinf(found.values).any()

"""No column of observations is dropped, or taken for another, without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import InputError
from operating_models.aspm.assessment import Model
from tests.operating_models.diagnostics import small_models

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
FIRST_SAMPLE = np.array([1, 15, 35, 74, 112, 64, 55, 28, 16]) / 400


@pytest.mark.parametrize(
    "headers",
    [
        "<20,20,25,30,35,40,45,50,>=55",
        "≤19,20-24,25 – 29,30 to 34,35 cm,40 (cm),45,50,>54",
        "X15,X20,X25,X30,X35,X40,X45,X50,X55",
        "L15,len_20,Length 25,30,35,40,45,50,≥ 55",
    ],
)
def test_length_classes_as_people_head_them(folder, headers):
    folder.edit("lengths.csv", "15,20,25,30,35,40,45,50,55", headers)
    data = Model.read(folder.model).lengths["trawl"].data
    assert_allclose(data.observed[0], FIRST_SAMPLE)
    assert data.members[:, 0].sum(axis=1).tolist() == [19, *[5] * 7, 26]  # of 1 to 80 cm


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",30,", ",3O,", "column '3O': this is no length class"),
        (",30,", ",300mm,", "column '300mm': some rows give a unit"),
        (",30,", ",25.0,", "length 25.0 is repeated"),
        (",15,", ",≤15,", "after '≤15', the next class must start at 16"),
    ],
)
def test_a_doubtful_class_is_refused(folder, old, new, words):
    folder.edit("lengths.csv", old, new)
    with pytest.raises(InputError, match=words):
        Model.read(folder.model)


@pytest.mark.parametrize(
    ("table", "old", "new", "words"),
    [
        ("lengths", ",55\n", ",plus\n", "column 'plus' is not read"),
        ("lengths", ",15,", ",,", "column 2 is not read, since it has no header"),
        ("lengths", ",20,", ",22.5,", "22.5 is read as the smallest length of its class"),
    ],
)
def test_a_column_left_out_is_warned_of(folder, table, old, new, words):
    folder.edit(f"{table}.csv", old, new)
    with pytest.warns(UserWarning, match=words):
        Model.read(folder.model)


def test_fleets_in_one_series_of_lengths_are_warned_of(folder):
    rows = "2005,trawl,20,5\n2005,trawl,30,5\n2006,line,20,1\n2006,line,30,9\n"
    folder.write("lengths.csv", f"year,fleet,length,count\n{rows}")
    with pytest.warns(UserWarning, match="all rows are one series. If column 'fleet'"):
        Model.read(folder.model)


def test_one_stocks_lengths_are_not_taken_for_both(tmp_path):
    path = small_models.pair(tmp_path)
    (tmp_path / "lengths.csv").write_text("year,stock,20,30\n2005,North,4,6\n")
    with pytest.raises(InputError, match=r"row 2.*fish of 'North', but .*lengths.root is of all"):
        Model.read(path)


def test_cv_may_come_before_the_name(folder):
    folder.write("indices.csv", "year,cpue,survey,CV survey\n2000,1,9000,0.3\n2001,2,,\n2002,3,,\n")
    assert np.nanmax(Model.read(folder.model).indices.sampling_sd) == pytest.approx(0.29356, 1e-4)

import pytest

import mse
import procedures


@pytest.fixture(scope="module")
def results(make_om):
    return mse.run([make_om("a"), make_om("b")], procedures.CC20, replicates=3, years=2, workers=1)


@pytest.mark.parametrize("table", [mse.verdicts, mse.tidy])
def test_selecting_models_does_not_pass_for_pooling_them(results, table):
    with pytest.warns(UserWarning, match="all 2 operating models of the run, not on the 1"):
        table(results.sel(om="a"))


@pytest.mark.filterwarnings("error")
def test_any_selection_can_be_tidied(results):
    rows = mse.tidy(results.sel(mp="CC20", metric="mean_catch_midwater"))
    assert rows["om"].tolist() == ["a", "b", "(pooled)"]
    assert rows["value"].tolist() == pytest.approx([20_000] * 3)
    one = results.sel(om="a", stock=results["stock"][0], fleet="midwater", year=2021, percentile=5)
    rows = mse.tidy(one, "trajectories").set_index("variable")
    assert len(rows) == 6
    assert rows.loc["catch", ["stock", "fleet", "year"]].tolist() == ["", "midwater", 2021]
    assert rows.loc["catch", "value"] == pytest.approx(20_000)

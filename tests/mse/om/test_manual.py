from mse.cli.study import Study
from tests.test_docs import blocks

PAGE = "docs/operating-models.md"


def test_the_example_runs():
    names = {}
    exec(blocks(PAGE, "python")[0], names)
    assert names["om"].parts == ("discards", "areas")
    assert names["results"]["statistic"].sel(metric="mean_catch").notnull().all()


def test_the_example_study_sets_the_parts(tmp_path):
    (tmp_path / "s.toml").write_text(blocks(PAGE, "toml")[0])
    (om,) = Study(str(tmp_path / "s.toml"), None, None).oms
    assert (om.area_names, om.index("dd_cpue").autocorrelation.item()) == (("west", "south"), 0.5)

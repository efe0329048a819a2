import base64
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import mse
from operating_models import diagnostics
from operating_models.diagnostics.report import history, observations, selectivity, tables
from tests.operating_models.diagnostics.small_models import SD, SURVEY, YEARS


@pytest.fixture(scope="module")
def page(pair, level, make_om, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "fit.html"
    checks = [
        diagnostics.jitter(pair, 2),
        diagnostics.profile(pair, "at50", [20, 25]),
        diagnostics.self_test(pair, 2),
        diagnostics.retrospective(pair, 1),
    ]
    diagnostics.write_report(
        pair, path, checks=checks, compare=[level, make_om(notes=["Made up."])]
    )
    return path.read_text(encoding="utf-8")


def test_what_was_read_and_the_verdict_come_before_every_section(page):
    assert re.findall(r"</span> (.*)</h2>", page) == [
        "What was read",
        *("Verdict", "Indices", "Lengths and ages", "Selectivity", "The stocks", "Estimates"),
        *("Jitter", "Profile of fleets.trawl.selectivity.at50", "Self-test", "Retrospective"),
    ]
    assert page.index("Converged:") < page.index("test: Made up.") < page.index("Indices</h2>")
    assert page.index("test: Made up.") < page.index("<img", page.index("Verdict</h2>"))


def test_the_page_stands_alone_and_names_stay_text(page):
    assert "<b>pair" not in page and "&lt;b&gt;pair&lt;/b&gt;" in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)', page)
    )
    images = map(base64.b64decode, re.findall(r'base64,([^"]*)', page))
    words = {text for image in images for text in ElementTree.fromstring(image).itertext()}
    assert {"<b>pair</b>", "$south$", "north"} < words


def test_index_residuals_are_standardised(level):
    (ax,) = observations.index_residuals(level, ["survey"]).axes
    drawn = ax.collections[1].get_offsets()
    expected = (np.log(SURVEY) - np.log(SURVEY).mean()) / SD
    np.testing.assert_allclose(drawn, np.column_stack([YEARS, expected]), atol=1e-6)


def test_white_bubbles_are_where_more_fish_were_seen(pair):
    (ax,) = observations.length_bubbles(pair, [("root", "both")]).axes
    sample, place = np.nonzero(
        pair.inputs.lengths["root"] > pair.prediction.lengths["root"].predicted
    )
    white = ax.collections[0]
    np.testing.assert_array_equal(white.get_offsets(), np.column_stack([YEARS[sample], place]))
    assert (white.get_facecolor()[:, :3] == 1).all()


def test_selectivity_is_drawn_as_the_model_file_gives_it(starter):
    at_age = dict(selectivity.selectivity_panels(starter, by_length=False))
    ((line,),) = at_age["line"].values()
    np.testing.assert_allclose(line[[5, 7]], [0.5, 0.95])
    assert [title for title, _ in selectivity.selectivity_panels(starter, True)] == ["trawl"]


def test_recruitment_residuals_are_drawn_in_their_years(starter):
    look = {"it": mse.page_kit.style.looks(1)[0]}
    line = history.recruitment_residuals({"it": starter}, look).axes[0].lines[1]
    named = [starter.parameters["estimate"][f"recruitment.residual.{y}"] for y in line.get_xdata()]
    assert line.get_xdata()[0] == 2000 and named == line.get_ydata().tolist()


def test_models_of_one_name_keep_their_own_columns(level, starter):
    _, header, rows = tables.side_by_side([level.om, level.om, starter.om])
    assert header == ["", "level", "level (2)", "my-stock"]
    assert ["B2009/Ksp", "0.999", "0.999", "–"] in rows


def test_mistakes_are_refused_before_drawing(level, tmp_path):
    with pytest.raises(mse.InputError, match="compare must be a list of Fit"):
        diagnostics.write_report(level, tmp_path / "a.html", compare=["BC"])
    with pytest.raises(mse.InputError, match="it is a folder"):
        diagnostics.write_report(level, tmp_path)

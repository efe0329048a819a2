import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.page_kit.charts import TALL, Chart, Key, Scale
from mse.page_kit.page import Page
from mse.page_kit.phrases import in_groups, listed, setting
from mse.reporting import provenance, summary
from mse.reporting.grid import write_report
from mse.reporting.shown import Shown
from tests.mse.plots import studies
from tests.mse.plots.studies import ODD_MPS, ODD_OMS, constant

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


class Read(HTMLParser):
    """A page's text, tags, addresses and tables."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.addresses, self.tables, self.row = "", set(), [], [], None
        self.feed(re.sub("<(script|style)[ >].*?</\\1>", "", html, flags=re.S))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]
        if tag == "table":
            self.tables.append([])
        elif tag == "tr":
            self.tables[-1].append(row := [])
            self.row = row
        elif tag in ("td", "th"):
            self.row.append("")

    def handle_endtag(self, tag):
        if tag == "tr":
            self.row = None

    def handle_data(self, data):
        self.text += data
        if self.row:
            self.row[-1] += data.strip("\n").replace("\xa0", " ")


def written(results, folder):
    write_report(results, folder / "report.html")
    return folder / "report.html"


def part(section, results):
    page = Page("part")
    section.add(page, Shown(results))
    return Read(page.html())


@pytest.fixture(scope="module")
def report(results, tmp_path_factory):
    return Read(written(results, tmp_path_factory.mktemp("plain")).read_text("utf-8"))


def test_it_opens_with_the_verdict_then_the_evidence(report):
    parts = [
        "3 management procedures were tested over 8 years",
        "at most a 5% chance that spawning biomass is below 20% of its unfished level",
        "2 of 3 procedures meet the risk limit: C1000 and C10000.",
        "C10000 yields most, 10,000 t a year",
        "low: Not for advice.",
        "2 Robustness",
        "3 Trade-offs",
        "4 Trajectories",
        "5 All statistics",
        "6 Provenance",
        "Seed77",
        f"maasbanker {mse.__version__}",
        "ConstantCatch(tonnes = 150000)",
    ]
    places = [report.text.index(each) for each in parts]
    assert places == sorted(places)


def test_the_verdict_table_holds_the_results(report, results):
    rows = report.tables[0][1:]
    expected = [["C10000", "✓ yes"], ["C1000", "✓ yes"], ["C150000", "✗ no"]]
    assert [row[:2] for row in rows] == expected
    own = results.sel(mp="C150000", stock="stock0")
    value = own["pooled_statistic"].to_series()
    error = own["pooled_statistic_se"].sel(metric="risk3").item()
    assert rows[2][2:4] == [f"{value.risk3:.1%} ±{100 * error:.1f}", f"{value.mean_catch:,.0f}"]
    assert rows[2][-2] == "0 of 2"


def test_every_statistic_is_given_with_its_error(report, results):
    rows = report.tables[-2][1:]
    assert len(rows) == results.sizes["metric"]
    assert all("±" in cell for row in rows for cell in row[1:])
    assert "up to 1.5%" in report.text  # the rule of three: 3/200


def test_it_needs_nothing_but_itself(report):
    assert all(address.startswith(("data:", "#")) for address in report.addresses)
    assert not re.search(r"url\(|@import", report.text)


def test_reference_points_and_weights(report):
    (table,) = (table for table in report.tables if "Projected from" in table[0])
    assert table[1][:5] == ["high", "75.0%", "2021", "0.600", "800,000 t"]
    assert table[2][:4] == ["low", "25.0%", "2016", "0.350"]
    assert table[2][6] == "160,000 t"


def with_risks(results, pooled, by_om):
    """C1000's risks replaced, with a standard error of one percentage point."""
    results, at = results.copy(deep=True), {"mp": "C1000", "stock": "stock0", "metric": "risk3"}
    results["pooled_statistic"].loc[at] = pooled
    results["pooled_statistic_se"].loc[at] = 0.01
    results["statistic"].loc[at] = by_om
    return results.sel(mp=["C1000", "C150000"])


@pytest.mark.parametrize(
    ("pooled", "by_om", "said"),
    [
        (0.02, [0, 0.08], "None meets it in every weighted model taken alone."),
        (0.05, [0.05, 0.05], "1 of 2 procedures meets the risk limit: C1000."),
        (0.04, [0.04, 0.04], "C1000 is within two standard errors of the limit"),
        (0.0504, [0.05, 0.0516], "The lowest risk is 5.04%, under C1000."),
        (0.2, [0.2, 0.2], "No procedure meets the risk limit."),
    ],
)
def test_the_verdict_in_words(results, pooled, by_om, said):
    assert said in part(summary, with_risks(results, pooled, by_om)).text


def test_a_procedure_must_meet_the_limit_for_every_stock(make_om):
    results = mse.run(make_om(stocks=2), [constant(1_000), constant(2_000)], replicates=5, years=2)
    assert "C2000 yields most, 2,000 t a year from the stocks" in part(summary, results).text
    results["pooled_statistic"].loc[{"mp": "C2000", "stock": "stock1", "metric": "risk3"}] = 0.5
    text = part(summary, results).text
    assert "1 of 2 procedures meets the risk limit for both stock0 and stock1: C1000." in text
    assert "stock0: The limit is met under C1000 and C2000." in text
    assert "Too few replicates to judge a risk of 5%" in text


def test_warnings_from_fitting_stand_with_the_caveats(make_om):
    om = make_om("a", notes=["Both."], provenance={"warnings": ["Both.", "On a bound."]})
    text = part(summary, mse.run(om, constant(1), replicates=1, years=1)).text
    assert "a: Both.\na: On a bound." in text


def test_catches_pooled_over_different_models_are_not_added(awkward):
    assert "stocks together" not in part(summary, awkward).text


def test_leaving_models_out_does_not_pass_for_a_new_verdict(results):
    assert "shows 1 of the study's 2 operating models" in part(summary, results.sel(om="low")).text


def test_settings_shared_and_own_are_all_recorded(make_om):
    base = make_om("base", provenance={"file": "cod.toml"})
    trial = base.with_trials("poor", mse.RecruitmentFailure(0.125))
    text = part(provenance, mse.run([base, trial], constant(1), replicates=1, years=1)).text
    assert text.count("cod.toml") == 1
    assert "RecruitmentFailure(factor = 0.125" in text


def test_a_model_lists_only_how_it_differs_from_most(make_om):
    fitted = {"ksp": {"estimate": 808906.2, "standard_error": None}}
    fitted |= {f"residual.{year}": {"estimate": 0, "standard_error": 1} for year in range(9)}
    usual = {"model": {"mortality": 0.3, "growth": {"linf": 54.56}, "survey": {"q": 0.75}}}
    odd = {"model": {"mortality": 0.5, "growth": {"linf": 54.56}}, "parameters": fitted}
    oms = [make_om(name, provenance=p) for name, p in zip("abc", (usual, usual, odd), strict=True)]
    text = part(provenance, mse.run(oms, constant(1), replicates=1, years=1)).text
    common, own = text.split("Model: mortality")[1:]
    assert common.startswith("0.3\nModel: growthlinf = 54.56\nModel: surveyq = 0.75")
    assert own.splitlines()[:3] == [
        "0.5",
        "Parametersksp = 808,906 ± –; residual: 9 values, in the results file",
        "Model: surveynot set",
    ]


def test_the_least_study_and_the_same_page_twice(make_om, tmp_path):
    results = mse.run(make_om("鯵"), constant(0), replicates=1, years=1, percentiles=[10])
    results = results.isel(om=0, mp=0, stock=0)
    first = written(results, tmp_path).read_text("utf-8")
    page = Read(first)
    assert "C0 meets the risk limit." in page.text
    assert not re.search(r"\bnan\b", page.text, re.IGNORECASE)
    assert "side by side in 鯵." in page.text
    assert written(results, tmp_path).read_text("utf-8") == first


def test_a_report_that_cannot_be_made_leaves_the_old_one(results, tmp_path):
    path = tmp_path / "report.html"
    path.write_text("old")
    with pytest.raises(mse.InputError, match="unknown statistic 'risk3'"):
        write_report(results.sel(metric=["mean_catch"]), path)
    with pytest.raises(mse.InputError, match="it is a folder"):
        write_report(results, tmp_path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_names_stay_text_and_failures_are_told(awkward, tmp_path):
    html = written(awkward, tmp_path).read_text("utf-8")
    page = Read(html)
    for text in (*ODD_OMS, *ODD_MPS, "<u>note</u>", "ValueError: <i>no</i>", "</title><h1>$t"):
        assert text in page.text
    assert not page.tags & {"b", "i", "u"} and html.count("<script") == 2
    assert "2 of 6 cells failed." in page.text
    assert page.tables[0][-1][:2] == ["=1+1", "failed"]


def test_trials_stand_apart_and_the_headline_fleet_leads(make_om, tmp_path):
    results = studies.judged(make_om, replicates=40)
    page = Read(written(results, tmp_path).read_text("utf-8"))
    assert "The verdict rests on rich and poor. The other is a robustness trial" in page.text
    header, *rows = page.tables[0]
    for mp, python in mse.verdicts(results).droplevel("stock").iterrows():
        (row,) = (dict(zip(header, row, strict=True)) for row in rows if row[0] == mp)
        assert row["Meets the limit"].startswith("✓" if python.meets else "✗")
        assert row["Mean catch, midwater (t)"] == f"{python.fleet_catch:,.0f}"
        assert row["Largest one-year cut"] == f"{python.fleet_largest_cut:.1%}"
        assert row["Models where met"] == f"{python.oms_met} of 2"
        assert row["Trials where met"] == f"{python.trials_met} of 1"
    names = [row[0] for row in page.tables[1][1:]]
    assert names == ["Reference set", "rich", "poor", "Robustness trials", "failure"]
    assert page.text.index("Catch of midwater (t) in") < page.text.index("Catch of all fleets (t)")
    for absent in ("iscards", "Assessment error", "Estimated", "Fbar"):
        assert absent not in page.text


def test_a_window_that_changes_the_verdict_is_mentioned(make_om):
    results = studies.judged(make_om, replicates=2).sel(mp=["M5", "M90"])
    for metric, risks in (("risk3", [0.01, 0.2]), ("risk3:early", [0.06, 0.05])):
        results["pooled_statistic"].loc[{"stock": "stock0", "metric": metric}] = risks
    said = "Judged over years 1 to 4 instead, M90 would meet the limit, and M5 would not"
    assert said in part(summary, results).text


def test_areas_discards_and_assessments_show_where_the_study_has_them(tmp_path):
    results = mse.open_results(Path(__file__).parents[2] / "formats" / "results-2.nc")
    text = Read(written(results, tmp_path).read_text("utf-8")).text
    areas = [f"Spawning biomass in {area} " for area in results["area"].values]
    for said in (*areas, "Landings and discards", "Dead discards of", "Recruits", "Fbar"):
        assert said in text
    assert "Assessment error" in text and "Estimated over true biomass in" in text


def test_a_note_stands_beside_the_verdict_and_each_figure_that_it_touches(results, tmp_path):
    results = results.assign(
        note=(("om", "mp"), [["", "Saw no <data>.", ""], [""] * 3]),
        msy_note=("om", ["", "On the cap."]),
    )
    html = written(results, tmp_path).read_text("utf-8")
    text = Read(html).text
    assert "before relying on the verdict on C10000." in text
    assert text.index("Note 1. C10000 on high: Saw no <data>.") < text.index("Table 1.")
    for figure in (Read(part).text for part in re.findall("<figure.*?</figure>", html, re.S)):
        assert ("Saw no <data>." in figure) == (" in low." not in figure)
        assert ("On the cap." in figure) == ("side by side in low." in figure)


def test_a_fan_draws_the_results_percentiles(results, tmp_path):
    html = written(results.sel(om="high", mp="C150000"), tmp_path).read_text("utf-8")
    lines = re.search(r'data-decimals="(\d)"(?:(?!</svg>).)*?"Median" points="(.*?)"', html, re.S)
    years, heights = np.array([pair.split(",") for pair in lines[2].split()], int).T
    own = results["bsp_ksp"].sel(om="high", mp="C150000", stock="stock0", percentile=50)
    assert years.tolist() == [*range(2021, 2030)]
    np.testing.assert_allclose(heights / 10 ** int(lines[1]), own.sel(year=years), atol=5e-4)


def test_names_in_a_chart_keep_apart_and_inside_it():
    chart = Chart("crowded", Scale.over(0, 1), Scale.over(0, 1))
    for n, height in enumerate((0, 0, 0.01, 0.5, 0.5, 1)):
        chart.point(Key(str(n)), 0.1, height, "", named=True)
    chart.spread_names()
    levels = np.sort([point["y"] * TALL / 100 + point["drop"] for point in chart.points])
    assert np.diff(levels).min() >= 13 and 0 <= levels[0] < levels[-1] < TALL


def test_words():
    assert [listed("abcde"[:n], 3) for n in (1, 3, 5)] == ["a", "a, b and c", "a, b, c and 2 more"]
    assert in_groups("abcdefg", 6) == ["abcd", "efg"]
    rule = {"class": "Cap", "at": 0.1, "years": [1, 2], "on": True, "by": {"a": None}}
    assert setting(rule) == "Cap(at = 0.1, years = [1, 2], on = yes, by = (a = none))"

"""The report in Chromium, used as a reader would use it."""

import re
import shutil
import subprocess
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

import mse
from mse.page_kit.phrases import amount
from tests.mse.plots import studies
from tests.mse.plots.studies import ODD_MPS, ODD_OMS

LAPTOP, PHONE = {"width": 1366, "height": 800}, {"width": 360, "height": 700}
OFFLINE = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
OFFLINE += ["--disable-background-networking", "--disable-component-update"]
TABLES = """() => [...document.querySelectorAll(".table[data-stock]")].map((table) =>
    [...table.querySelectorAll("tr")].filter((row) => row.checkVisibility()).map((row) =>
        [...row.cells].filter((cell) => cell.checkVisibility()).map((cell) =>
            cell.textContent.replaceAll("\\u00a0", " "))))"""
TRADE_OFF = """() => { const parts = (selector) =>
        [...document.querySelector(".chart[data-x]").querySelectorAll(selector)];
    return [parts(".x text, .y text").map((tick) => tick.textContent), parts(".point")
        .flatMap((point) => ["x", "y"].map((axis) => parseFloat(point.getAttribute(axis))))] }"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def report(browser, tmp_path):
    """Opens results as a page, which must then raise no error and fetch nothing."""
    pages, troubles = [], []

    def opened(results, viewport=LAPTOP, **options):
        file = tmp_path / f"{len(pages)}.html"
        mse.write_report(results, file)
        pages.append(page := browser.new_page(viewport=viewport, **options))
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda what: troubles.append(what))
        page.on("request", lambda asked: asked.url == file.as_uri() or troubles.append(asked))
        page.goto(file.as_uri())
        return page

    yield opened
    for page in pages:
        page.close()
    assert not troubles


@pytest.fixture(scope="module")
def study(make_om):
    return studies.judged(make_om)


def tables(page):
    return page.evaluate(TABLES)


def verdict(page):
    """{procedure: {heading: text}}, in the table's order."""
    header, *rows = tables(page)[0]
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


def number(text):
    return float(re.match(r"≈?([\d,.]+)", text)[1].replace(",", ""))


def weigh(page, **weights):
    for om, weight in weights.items():
        page.get_by_label(f"Weight of {om}").fill(str(weight))


def assert_same(page, rerun):
    """Each cell reads as Python wrote it for a run with these choices, or is marked and near."""
    exact = 0
    for own, wanted in zip(tables(page), tables(rerun), strict=True):
        assert [*map(len, own)] == [*map(len, wanted)]
        for ours, theirs in zip(chain(*own), chain(*wanted), strict=True):
            if ours.startswith("≈"):
                assert number(ours) == pytest.approx(number(theirs), abs=0.01)
            elif "±≈" in ours:
                (value, error), (true, true_error) = ours.split(" ±≈"), theirs.split(" ±")
                assert value == true and float(error) >= float(true_error)
            else:
                assert ours.removesuffix(" close") == theirs.removesuffix(" close")
                exact += 1
    assert exact > 100
    assert page.inner_text("#verdict .lead") == rerun.inner_text("#verdict .lead")


@pytest.mark.parametrize("weights", [(1, 4, 0), (0.3, 0.2, 2.5), (0, 0, 1)])
def test_new_weights_and_limit_give_pythons_answer(report, study, make_om, weights):
    page, weights = report(study), dict(zip(study["om"].values, weights, strict=True))
    before = tables(page)
    weigh(page, **weights)
    page.get_by_label("At most").fill("12.5")
    rerun = report(studies.judged(make_om, weights, max_risk=0.125))
    assert_same(page, rerun)
    (ticks, places), (true_ticks, true_places) = (
        each.evaluate(TRADE_OFF) for each in (page, rerun)
    )
    assert ticks == true_ticks and places == pytest.approx(true_places, abs=0.01)
    assert tables(page) != before
    assert "risk at most 12.5%" in page.inner_text("[data-verdict] [data-scope]")
    page.get_by_role("button", name="Back to the study as run").click()
    page.locator("[data-verdict] [data-scope]").wait_for(state="hidden")
    assert tables(page) == before


def test_the_pooled_worst_year_is_not_the_mean_of_the_worst_years(report, study, make_om):
    page = report(study)
    weigh(page, rich=1, poor=1, failure=1)
    rerun = studies.judged(make_om, {"rich": 1}).sel(mp="M55", stock="stock0", metric="risk3")
    risk = rerun["pooled_statistic"].item()
    assert rerun["statistic"].mean() > risk + 0.02
    assert number(verdict(page)["M55"]["Risk"]) == pytest.approx(100 * risk, abs=0.05)


def test_any_years_give_the_risk_and_catch_of_a_run_with_that_window(report, study, make_om):
    page = report(study)
    weigh(page, rich=1, poor=2)
    windows = {"early": (1, 4), "late": (6, 11)}
    rerun = studies.judged(make_om, {"poor": 2, "failure": 0}, windows=windows)
    pooled = rerun["pooled_statistic"].sel(stock="stock0")

    def assert_shows(window):
        for mp, row in verdict(page).items():
            own = pooled.sel(mp=mp).to_series()
            risk, catch = own[f"risk3:{window}"], own[f"mean_catch_midwater:{window}"]
            assert row["Risk"].startswith(f"{risk:.1%} ")
            assert row["Meets the limit"].startswith("✓" if risk <= 0.05 else "✗")
            assert row["Mean catch, midwater (t)"] == f"{catch:,.0f}"

    page.get_by_label("Window").select_option(label="early: years 1 to 4")
    assert_shows("early")
    assert page.get_by_label("Last year").input_value() == "4"
    page.get_by_label("Last year").fill("11")
    page.get_by_label("First year").fill("6")
    assert_shows("late")
    assert verdict(page)["M5"]["Largest one-year cut"] == "–"


def test_choosing_procedures_and_models(report, study):
    page = report(study)
    page.get_by_label("M5", exact=True).uncheck()
    page.get_by_label("poor", exact=True).uncheck()
    rows = verdict(page)
    assert {*rows} == {"M30", "M55", "M90"}
    own = study["statistic"].sel(om="rich", mp="M90", stock="stock0").to_series()
    assert rows["M90"]["Final Bsp/Ksp"] == f"{own.final_depletion:.3f}"  # one model is exact
    assert " of 3 procedures" in page.inner_text("#verdict .lead")
    assert not page.locator("summary", has_text="poor").is_visible()
    assert not page.locator(".chart h5:text-is('M5')").first.is_visible()
    assert page.locator(".chart h5:text-is('M30')").first.is_visible()


def test_choices_that_make_no_sense_change_nothing(report, study):
    page = report(study)
    before = tables(page)
    for label, text, said in (
        ("At most", "120", "from 0 to 100%"),
        ("Weight of poor", "-1", "0 or more"),
        ("Weight of poor", "", "0 or more"),
        ("First year", "13", "in order, from 1 to 12"),
    ):
        page.get_by_label(label).fill(text)
        assert said in page.inner_text("output") and tables(page) == before
        page.get_by_role("button", name="Back to the study as run").click()
        page.locator("output.wrong").wait_for(state="detached")


def test_tables_sort_within_their_groups(report, study):
    page = report(study)
    heading = page.locator("[data-verdict]").get_by_role("button", name="Mean catch")
    heading.click()
    assert [*verdict(page)] == ["M5", "M30", "M55", "M90"]
    heading.click()
    page.get_by_label("At most").fill("20")
    assert [*verdict(page)] == ["M90", "M55", "M30", "M5"]
    page.locator("[data-by-om]").first.get_by_role("button", name="Operating model").click()
    names = [row[0] for row in tables(page)[1][1:]]
    assert names == ["Reference set", "poor", "rich", "Robustness trials", "failure"]


def test_hovering_gives_the_results_own_values(report, study):
    page = report(study)
    plot = page.locator("figure:has(h4:text('Catch of midwater')) .plot").nth(3)
    plot.hover(position={"x": plot.bounding_box()["width"] * 30 / 33, "y": 20})  # of 2000 to 2033
    catch = study["catch"].sel(om="rich", mp="M90", fleet="midwater", year=2030).values
    assert page.inner_text("#tip").splitlines() == [
        "M90, 2030",
        f"5th–95th percentile: {catch[0]:,.0f} to {catch[4]:,.0f}",
        f"25th–75th percentile: {' to '.join(dict.fromkeys(f'{c:,.0f}' for c in catch[[1, 3]]))}",
        f"Median: {catch[2]:,.0f}",
    ]
    point = page.locator(".chart[data-x] .point[data-mp='2']").first
    before = point.get_attribute("x")
    weigh(page, rich=0)
    point.locator("path").hover()
    risk = study["statistic"].sel(om="poor", mp="M55", stock="stock0", metric="risk3").item()
    assert f"worst year: {risk:.1%}" in page.inner_text("#tip")
    assert point.get_attribute("x") != before


def test_results_without_the_risk_by_year_give_a_verdict_marked_approximate(report, study):
    page = report(study.drop_vars(["risk", "statistic_quantiles", "metric_summary"]))
    assert not page.get_by_label("First year").count()
    weigh(page, poor=5)
    assert page.inner_text("#verdict .lead").startswith("≈")
    row = verdict(page)["M55"]
    assert row["Meets the limit"].endswith("approximate") and row["Risk"].startswith("≈")
    assert not row["Mean catch, midwater (t)"].startswith("≈")


def test_results_cut_to_some_models_say_what_the_verdict_rests_on(report, study):
    page = report(study.sel(om=["poor", "failure"]))
    before = verdict(page)["M55"]["Risk"]
    page.get_by_label("At most").fill("6")
    assert "weights poor 25.0% and models not shown 75.0%" in page.inner_text("#verdict")
    assert verdict(page)["M55"]["Risk"] == before
    weigh(page, poor=2)
    assert "weights poor 100.0%." in page.inner_text("#verdict")
    assert verdict(page)["M55"]["Risk"] != before


def test_the_first_formats_file_can_be_explored(report):
    page = report(mse.open_results(Path(__file__).parents[2] / "formats" / "results-1.nc"))
    page.get_by_label("At most").fill("100")
    assert "meet" in page.inner_text("#verdict .lead")
    assert "risk at most 100%" in page.inner_text("#verdict")


def test_the_page_rounds_as_python_does(report, study):
    rng = np.random.default_rng(1)
    values = [0.125, 0.375, 2.5, 1234.5, 1235.5, 0.1045, 0, *rng.lognormal(0, 4, 300)]
    assert report(study).evaluate("(xs) => xs.map((x) => amount(x))", values) == [
        amount(value) for value in values
    ]


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_hostile_names_stay_text_and_nothing_overflows(report, awkward, viewport):
    page = report(awkward, viewport)
    before = tables(page)
    if viewport == PHONE:
        page.get_by_text("Try other choices").click()
    page.get_by_label("At most").fill("50")
    page.get_by_label(f"Weight of {ODD_OMS[1]}").fill("2")
    page.get_by_label(ODD_MPS[0], exact=True).uncheck()
    assert f"{ODD_MPS[1]} yields" in page.inner_text("#verdict")
    assert f"{ODD_OMS[1]} 66.7%" in page.inner_text("#verdict")
    assert verdict(page)[ODD_MPS[2]]["Meets the limit"] == "failed"
    page.locator(".chart[data-x] .point[data-mp='1'] path").first.hover()
    assert page.inner_text("#tip").startswith(ODD_MPS[1])
    while (shut := page.locator("main details:not([open]) > summary")).count():
        shut.first.click()
    assert page.title() == "</title><h1>$t"
    assert page.locator("b, i, u, script").count() == 2  # the page's data and its own script
    assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]
    page.get_by_role("button", name="Back to the study as run").click()
    page.locator("[data-verdict] [data-scope]").first.wait_for(state="hidden")
    assert tables(page) == before


def test_without_scripts_it_reads_and_prints_whole(report, study, tmp_path):
    page = report(study, java_script_enabled=False)
    assert not page.locator("#controls").is_visible()
    page.pdf(path=tmp_path / "report.pdf")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not on the PATH")
    text = subprocess.check_output(["pdftotext", tmp_path / "report.pdf", "-"], encoding="utf-8")
    assert page.inner_text("#verdict .lead") in text.split("\f")[0]
    for folded in ("Catch of midwater (t) in failure.", "Every statistic", "Rules for midwater"):
        assert folded in text

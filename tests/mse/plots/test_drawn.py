"""What is drawn equals the data."""

import numpy as np
import pytest
from matplotlib.colors import same_color
from numpy.testing import assert_array_equal

import mse
from mse import plots
from mse.page_kit.style import BLUE, INK, RED
from tests.mse.plots.studies import constant


def lines(ax, colour, style="-"):
    return [
        each
        for each in ax.lines
        if same_color(each.get_color(), colour) and each.get_linestyle() == style
    ]


def assert_shows(line, series):
    series = series.dropna("year")
    shown = line.get_xydata()[~np.isnan(line.get_ydata())]
    assert_array_equal(shown, np.column_stack([series["year"], series]))


def key(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def point(ax, name):
    (line,) = (each for each in ax.lines if each.get_label() == name)
    return line.get_xydata()[0].tolist()


def cells(ax):
    """A score table's texts, by row."""
    rows = {}
    for text in sorted(ax.texts, key=lambda text: text.get_position()):
        row = ax.get_yticklabels()[int(text.get_position()[1])].get_text()
        rows.setdefault(row, []).append(text.get_text())
    return rows


@pytest.mark.parametrize(
    ("plot", "options", "variable", "row", "overlap"),
    [
        (plots.biomass, {}, "bsp_ksp", {"stock": "stock0"}, 0),
        (plots.catch, {}, "stock_catch", {"stock": "stock0"}, 1),
        (plots.catch, {"fleet": "demersal"}, "catch", {"fleet": "demersal"}, 1),
    ],
)
def test_fans_show_history_percentiles_and_replicates(
    results, plot, options, variable, row, overlap
):
    axes = np.reshape(plot(results, **options).axes, (2, 3))
    for (o, p), ax in np.ndenumerate(axes):
        cell, now = results.isel(om=o, mp=p).sel(row), (2021, 2016)[o] - overlap
        future = cell.sel(year=slice(now, None))
        assert_shows(*lines(ax, INK), cell[variable].sel(percentile=50, year=slice(None, now)))
        assert_shows(*lines(ax, BLUE), future[variable].sel(percentile=50))
        for line, path in zip(lines(ax, RED), future[f"{variable}_examples"].T, strict=True):
            assert_shows(line, path)
        for band, ends in zip(ax.collections, ([5, 95], [25, 75]), strict=True):
            edges = future[variable].sel(percentile=ends).to_series().dropna()
            expected = {(year, value) for (year, _), value in edges.items()}
            assert {*map(tuple, band.get_paths()[0].vertices)} == expected
        assert ax.get_ylim()[1] > cell[variable].max()
    assert [ax.get_title() for ax in axes[0]] == ["C1000", "C10000", "C150000"]
    assert [ax.get_ylabel() for ax in axes[:, 0]] == ["high", "low"]


def test_the_limit_is_drawn_relative_to_ksp(make_om):
    results = mse.run(make_om(), constant(1), replicates=2, years=1, limit=2e5, limit_of="tonnes")
    for plot in (plots.biomass, plots.percentile_panels):
        (limit,) = lines(plot(results).axes[0], INK, "--")
        assert limit.get_ydata()[0] == pytest.approx(200_000 / 800_000)


def test_since_and_examples_trim_a_fan(results):
    (ax,) = plots.biomass(results, om="high", mp="C1000", since=2015, examples=1).axes
    assert ax.get_xlim() == (2015, 2029)
    assert len(lines(ax, RED)) == 1


def test_each_stock_has_its_own_fan(awkward):
    axes = plots.catch(awkward, om="a$x^$", mp="_low $").axes
    for ax, stock in zip(axes, ("stock0", "stock1"), strict=True):
        assert ax.get_title() == f"a$x^$: {stock}"
        median = awkward["stock_catch"].isel(om=0, mp=0).sel(stock=stock, percentile=50)
        assert_shows(*lines(ax, BLUE), median.sel(year=slice(2020, None)))


@pytest.mark.parametrize(
    ("percentiles", "entries"),
    [
        ([2.5, 50, 97.5], ["2.5th–97.5th percentile", "Median"]),
        ([1, 93], ["1st–93rd percentile"]),
        ([5, 12, 50], ["Median", "5th percentile", "12th percentile"]),
        ([22], ["22nd percentile"]),
    ],
)
def test_percentiles_go_by_their_own_names(make_om, percentiles, entries):
    results = mse.run(make_om(), constant(1), replicates=5, years=2, percentiles=percentiles)
    assert key(plots.biomass(results, examples=0)) == ["History", *entries, "Limit"]


def test_percentile_panels_compare_procedures(results):
    figure = plots.percentile_panels(results, om="low")
    colours = [line.get_color() for line in figure.legends[0].get_lines()]
    assert [ax.get_title() for ax in figure.axes] == ["Median", "5th percentile"]
    for ax, percentile in zip(figure.axes, (50, 5), strict=True):
        for mp, colour in zip(key(figure)[:3], colours, strict=False):
            series = results["bsp_ksp"].sel(om="low", mp=mp, percentile=percentile).squeeze()
            assert_shows(*lines(ax, colour), series.sel(year=slice(2016, None)))


def test_percentile_panels_compare_models_as_the_papers_do(results):
    figure = plots.percentile_panels(results, mp="C10000", compare="om")
    assert key(figure) == ["high", "low", "Limit"]
    for om, handle in zip(("high", "low"), figure.legends[0].get_lines(), strict=False):
        series = results["bsp_ksp"].sel(om=om, mp="C10000", percentile=5).squeeze()
        assert_shows(*lines(figure.axes[1], handle.get_color()), series)


def test_a_procedure_keeps_its_colour_when_others_are_left_out(results):
    whole, part = plots.kobe(results), plots.kobe(results.sel(mp="C150000"))
    colours = [f.legends[0].get_lines()[key(f).index("C150000")].get_color() for f in (whole, part)]
    assert colours[0] == colours[1]


def test_kobe_pairs_the_last_fishing_with_the_biomass_that_it_leaves(results):
    for ax, om, last in zip(plots.kobe(results).axes, ("high", "low"), (2028, 2023), strict=True):
        for mp in results["mp"].values:
            cell = results.sel(om=om, mp=mp, stock="stock0", percentile=50)
            x, y = cell["bsp_bmsy"].sel(year=last + 1), cell["f_fmsy"].sel(year=last)
            assert point(ax, mp) == [x, y]


def test_trade_off_shows_pooled_points_and_the_range_among_models(results):
    (ax,) = plots.trade_off(results).axes
    bars = [line for line in ax.lines if line.get_marker() == "|"]
    for mp, bar in zip(results["mp"].values, bars, strict=True):
        own = results.sel(mp=mp, stock="stock0", metric=["risk3", "mean_catch"])
        assert point(ax, mp) == own["pooled_statistic"].values.tolist()
        assert [*bar.get_xdata()] == sorted(own["statistic"].sel(metric="risk3").values)
    assert lines(ax, INK, "--")[0].get_xdata()[0] == 0.05
    names = sorted(ax.texts, key=lambda text: text.get_position()[1])
    assert [text.get_text() for text in names] == ["C1000", "C10000", "C150000"]


def test_a_chosen_model_shows_its_own_statistics_not_the_pooled(results):
    metrics = {"x": "final_depletion", "y": "aav"}
    own = results["statistic"].sel(om="low", mp="C150000", stock="stock0")
    for figure in (
        plots.trade_off(results, om="low", **metrics),
        plots.trade_off(results.sel(om="low"), **metrics),
    ):
        assert figure.axes[0].get_title() == "low"
        assert point(figure.axes[0], "C150000") == [own.sel(metric=m) for m in metrics.values()]


def test_score_table_writes_the_pooled_values_and_shades_the_best_darkest(results):
    (ax,) = plots.score_table(results, metrics=["mean_catch", "p_below_bmsy"]).axes
    for mp, texts in cells(ax).items():
        own = results["pooled_statistic"].sel(mp=mp, metric=["mean_catch", "p_below_bmsy"])
        assert texts == [f"{own.values[0, 0]:,.0f}", f"{own.values[0, 1]:.1%}"]
    assert cells(ax)["C10000"][0] == "10,000"
    lightness = ax.collections[0].get_array().sum(axis=-1)
    assert lightness.argmin(axis=0).tolist() == [2, 0]


def test_robustness_marks_the_risks_above_the_limit(results):
    (ax,) = plots.robustness(results).axes
    risks = results["statistic"].sel(metric="risk3", stock="stock0")
    assert cells(ax) == {
        mp: [f"{risk:.1%}" for risk in risks.sel(mp=mp).values] for mp in risks["mp"].values
    }
    bold = [text.get_fontweight() == "bold" for text in ax.texts]
    assert any(bold)
    assert bold == (risks > 0.05).values.ravel().tolist()


def test_any_series_has_a_fan_with_the_limit_in_its_own_units(results):
    (ax,) = plots.fan(results, "bsp", om="high", mp="C10000").axes
    own = results["bsp"].sel(om="high", mp="C10000", stock="stock0", percentile=50)
    (median,) = (line for line in ax.lines if line.get_color() == BLUE)
    np.testing.assert_array_equal(median.get_ydata(), own.sel(year=slice(2021, None)))
    assert ax.lines[-1].get_ydata()[0] == 0.2 * 800_000


@pytest.mark.parametrize(
    ("plot", "options", "said"),
    [
        (plots.fan, {"series": "ssb"}, "unknown series 'ssb'"),
        (plots.fan, {"series": "discards"}, "have no 'discards'"),
        (plots.fan, {"series": "catch"}, "give fleet as one of: pelagic, demersal, midwater"),
        (plots.fan, {"series": "bsp", "area": "north"}, "not by area"),
        (plots.assessment_error, {}, "no procedure has an assessment"),
    ],
)
def test_a_series_that_cannot_be_drawn_says_why(results, plot, options, said):
    with pytest.raises(mse.InputError, match=said):
        plot(results, **options)


@pytest.mark.parametrize(
    "name", ["biomass", "percentile_panels", "trade_off", "kobe", "robustness"]
)
def test_a_figure_carries_the_notes_that_touch_it(results, name):
    results = results.assign(
        note=(("om", "mp"), [["", "Saw no data.", ""], [""] * 3]),
        msy_note=("om", ["On the cap.", ""]),
    )

    def notes(**chosen):
        figure = getattr(plots, name)(results, om="high", **chosen)
        return "".join(text.get_text() for text in figure.texts if text.get_gid() == "notes")

    assert "Note: C10000 on high: Saw no data." in notes(mp="C10000")
    assert notes(mp="C1000") == "Note: high: On the cap." * (name == "kobe")

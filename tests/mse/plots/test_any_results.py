"""Every plot is legible, whatever the study and however its results were cut."""

from itertools import combinations

import matplotlib as mpl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import mse
from mse import plots
from tests.mse.plots.studies import ODD_MPS, constant

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
OF_ANY_RESULTS = "biomass catch kobe percentile_panels robustness score_table trade_off"
every_plot = pytest.mark.parametrize("plot", [getattr(plots, n) for n in OF_ANY_RESULTS.split()])


def legible_texts(figure):
    """The texts that are drawn, having checked that each is in the figure and clear of the rest."""
    drawn, draw = {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            drawn[text] = text.get_window_extent(renderer).padded(-0.5)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(figure).draw()
    for text, box in drawn.items():
        assert figure.bbox.count_contains(box.corners()) == 4, text
    for one, other in combinations(drawn, 2):
        assert not drawn[one].overlaps(drawn[other]), (one, other)
    return [text.get_text() for text in drawn]


@pytest.fixture(scope="module")
def sweep(make_om):
    mps = [constant(c, f"a long name for a constant catch, tonnes={c}") for c in range(1, 41)]
    return mse.run(make_om(), mps, replicates=2, years=2, workers=1)


@pytest.fixture(scope="module")
def least(make_om):
    return mse.run(make_om(), constant(0), replicates=1, years=1, percentiles=[10])


@every_plot
def test_odd_names_stay_text_and_failures_show(awkward, plot):
    texts = legible_texts(plot(awkward))
    assert any(ODD_MPS[0] in text for text in texts)
    assert any("failed" in text.lower() for text in texts)


@pytest.mark.parametrize("plot", [plots.kobe, plots.robustness, plots.trade_off])
def test_notes_keep_clear_of_the_rest(results, plot):
    notes = [[f"{word} is doubtful. " * 9 for word in row] for row in ("ABC", "DEF")]
    texts = legible_texts(plot(results.assign(note=(("om", "mp"), notes))))
    assert any(text.endswith("The report has 2 more notes.") for text in texts)


@every_plot
def test_one_replicate_year_and_percentile(least, plot):
    assert any("C0" in text for text in legible_texts(plot(least)))


@every_plot
def test_results_cut_to_single_labels(results, plot):
    cut = results.sel(om="low", mp="C1000", stock="stock0", year=2020, percentile=5)
    assert any("C1000" in text for text in legible_texts(plot(cut)))


@every_plot
def test_results_of_nothing_but_failure(awkward, plot):
    texts = legible_texts(plot(awkward.isel(om=[1], mp=[2])))
    assert any("failed" in text.lower() for text in texts)


@pytest.mark.parametrize(
    "plot", [plots.trade_off, plots.kobe, plots.percentile_panels, plots.robustness]
)
def test_a_sweep_of_long_names_and_coincident_points(sweep, plot):
    texts = legible_texts(plot(sweep))
    assert all(any(text.endswith(f"={end}") for text in texts) for end in (1, 40))


def test_96_fans(make_om):
    oms = [make_om(f"model number {n}") for n in range(12)]
    results = mse.run(oms, [constant(c) for c in range(8)], replicates=2, years=30, workers=1)
    figure = plots.catch(results)
    assert len(figure.axes) == 96
    assert "C7" in legible_texts(figure)


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        (plots.biomass, {"om": "hihg"}, "unknown operating model 'hihg'. Did you mean 'high'"),
        (plots.kobe, {"mp": ["C1000", "c10000"]}, "procedure 'c10000'. Did you mean 'C10000'"),
        (plots.robustness, {"stock": "cod"}, "unknown stock 'cod'"),
        (plots.catch, {"fleet": "pelagc"}, "Did you mean 'pelagic'"),
        (plots.catch, {"fleet": "pelagic", "stock": "stock0"}, "not both"),
        (plots.trade_off, {"x": "risk4"}, "unknown statistic 'risk4'"),
        (plots.score_table, {"metrics": []}, "at least one statistic"),
        (plots.percentile_panels, {"compare": "stock"}, "Choose from: mp, om"),
        (plots.biomass, {"since": 2100}, "no years to show since 2100"),
        (plots.biomass, {"examples": -1}, "examples must be a whole number"),
    ],
)
def test_mistakes_are_named(results, plot, options, message):
    with pytest.raises(mse.InputError, match=message):
        plot(results, **options)


def test_what_is_not_whole_results_is_refused(results, awkward):
    for wrong, message in (
        ("results.nc", "this str is not one"),
        (results["bsp_ksp"], "this DataArray is not one"),
        (results.drop_vars("bsp_ksp"), "have no 'bsp_ksp'"),
        (results.sel(mp="C1000", drop=True), "have no 'mp'"),
        (results.isel(mp=[]), "hold no procedure"),
        (awkward.isel(om=1, stock=1), "has the stock stock1"),
    ):
        with pytest.raises(mse.InputError, match=message):
            plots.biomass(wrong)


def test_a_notebook_shows_the_figure_and_settings_are_untouched(least):
    before = mpl.rcParams.copy()
    figure = plots.biomass(least)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None  # pyplot does not hold it
    assert dict.items(mpl.rcParams) == dict.items(before)

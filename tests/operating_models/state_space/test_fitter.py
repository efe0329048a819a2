import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import mse
import operating_models
from mse.cli import main
from operating_models.state_space import checking, inputs
from tests.state_space_stock import made_up

DATA, NUMBERS, F = made_up()
SSB = DATA.biology.spawning_biomass(NUMBERS, F).sum(axis=1)


@pytest.fixture
def fit(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder.parent)

    def run(arguments):
        with pytest.raises(SystemExit) as stopped:
            main(["fit", *arguments.split()])
        return stopped.value.code, *capsys.readouterr()

    return run


def test_a_folder_gives_an_operating_model_a_page_and_the_released_keys(fit, tmp_path):
    code, out, _ = fit("made-up --json -o om.nc --report fit.html --retro 2 --draws 400")
    summary, om = json.loads(out), mse.open_om("om.nc")
    assert code == 0 and summary["converged"] and summary["max_gradient"] < 1e-3
    assert {"n_parameters", "nll", "warnings", "parameters", "retrospective"} < set(summary)
    bsp = np.array([*summary["stocks"]["made-up"]["bsp"].values()])
    assert np.abs(bsp[:30] / SSB - 1).mean() < 0.08
    low, high = np.percentile(om.history.spawning_biomass[:, :30, 0], [2.5, 97.5], axis=0)
    assert om.draws == 400 and ((low < SSB) & (high > SSB)).mean() > 0.8 and (high / low < 2).all()
    page = (tmp_path / "fit.html").read_text(encoding="utf-8")
    assert page.index("What was read") < page.index("Residuals at age") < page.rindex("Mohn")


def test_tables_in_any_form_give_the_same_data(folder, model_file, write_csv):
    years, biology, (catch, survey) = np.array(DATA.years), DATA.biology, DATA.series
    year, age = (each.ravel() for each in np.meshgrid(years, DATA.ages, indexing="ij"))
    write_csv(
        "catch.csv", "year,age,catch numbers (millions)", year, age, catch.values.ravel() / 1e3
    )
    write_csv("weight.csv", "age,catch weight (g)", DATA.ages, biology.catch_weight[0] * 1e3)
    write_csv("survey.csv", "year,1,2,3,4", years, survey.values[0])
    text = """
    [tables]
    catch_numbers = "catch.csv"
    catch_weight = "weight.csv"
    stock_weight = "made-up/sw.dat"
    natural_mortality = "made-up/nm.dat"
    maturity = [0, 0.5, 1, 1, 1]
    f_before_spawning = 0.2
    m_before_spawning = 0.3
    [surveys.autumn]
    file = "survey.csv"
    timing = 0.5
    """
    ours, theirs = inputs.read(model_file(text, "")), inputs.read(folder)
    assert ours.settings == theirs.settings
    for name, values in vars(ours.data.biology).items():
        np.testing.assert_allclose(values, getattr(theirs.data.biology, name))
    for one, other in zip(ours.data.series, theirs.data.series, strict=True):
        np.testing.assert_allclose(one.values, other.values)
        assert (one.timing, one.ages) == (other.timing, other.ages)
    read = checking.understood(model_file(text, "")).series[0]
    assert read.row[:3] == ["catch at age: catch", "sum of ages 1–5+", "1991–2020"]


def test_a_biomass_index_a_curve_and_misreporting_are_estimated(folder, model_file, write_csv):
    noise = np.random.default_rng(1).lognormal(0, 0.1, 30)
    write_csv("eggs.csv", "year,index,cv", DATA.years, 3 * SSB * noise, np.linspace(0.08, 0.12, 30))
    catch = DATA.series[0].values[0].copy()
    catch[10:13] /= 2
    np.savetxt(folder / "cn.dat", catch, header="Made up\n1 2\n1991 2020\n1 5\n1", comments="")
    text = """
    settings.recruitment = "ricker"
    settings.catch_multiplier_years = "2001-2003"
    settings.catch_multipliers = ["2001-2003"]
    indices.eggs = { file = "eggs.csv", measure = "spawners" }
    operating_model.draws = 1
    """
    fit = operating_models.fit(model_file(text))
    estimate = fit.parameters["estimate"]
    assert fit.converged and isinstance(fit, operating_models.Fit) and "converged" in repr(fit)
    assert estimate["catchability.eggs"] == pytest.approx(3, rel=0.1)
    multiplier = estimate["catch_multiplier.2001"]
    assert multiplier == pytest.approx(2, rel=0.2)
    assert fit.om.index("eggs").measure == "spawners"
    np.testing.assert_allclose(fit.om.samples[0].observed[10], catch[10] * multiplier)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("settings.f_state = []", "Did you mean 'f_states'"),
        ("settings.f_states = [4, 5]", "lists the groups that share"),
        ("settings.f_states = ['4-6']", "6 is outside 1 to 5"),
        ("settings.f_variances = ['1-3', '3+']", "3 is in two groups"),
        ("settings.recruitment = 'hockey-stick'", "unknown recruitment 'hockey-stick'"),
        ("settings.recruitment_breaks = [2000]", 'needs recruitment = "mean"'),
        ("settings.catch_multiplier_years = '1991+'", "leave some years"),
        ("catch.catchabilities = []", "unknown setting 'catchabilities'"),
        ("surveys.autum.timing = 0.5", "Did you mean 'autumn'"),
        ("surveys.autumn.timing = 7", "surveys.autumn.timing"),
        ("surveys.autumn.fit = false", "has no survey"),
        ("surveys.autumn.correlations = ['1-2']", 'needs correlation = "ar1"'),
        ("indices.autumn.measure = 'biomass'", "has ages, so it belongs in"),
        ("tables.maturity = [0, 1]", "each of the 5 ages"),
        ("tables.maturity = 0", "no age is mature"),
        ("tables.maturity = [0, 50, 100, 100, 100]", "maturity at age 2 in 1991 cannot be 50"),
        ("tables.natural_mortality = -1", "at age 1 in 1991 cannot be -1"),
        ("years = [2018, 2020]", "not 3 years"),
        ("operating_model.curves = ['shepherd']", "stock-recruit curve 'shepherd'"),
    ],
)
def test_mistakes_in_a_model_file_are_named(model_file, text, message):
    with pytest.raises(mse.InputError, match=message) as refusal:
        inputs.read(model_file(text))
    assert "model.toml" in str(refusal.value)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("made-up -o made-up/cn.dat", "is also an input"),
        ("made-up -o om.html", "name it om.nc"),
        ("made-up --report fit.nc", "name it fit.html"),
        ("made-up --jitter 3", "for production models"),
        ("made-up --retro 40", "25 at most"),
        (".", "has no Lowestoft tables"),
    ],
)
def test_mistakes_on_the_command_line_exit_2(fit, arguments, message):
    code, out, err = fit(arguments)
    assert (code, out) == (2, "") and message in " ".join(err.split())


def test_the_manuals_example_runs_and_finds_the_stock(tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/state-space.md").read_text("utf-8")
    blocks = dict(re.findall(r"^```(\w+)\n(.*?)^```", page, re.DOTALL | re.MULTILINE))
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(["new", "tables", "stock"])
    Path("stock/model.toml").write_text(blocks["toml"], "utf-8")
    Path("page.py").write_text(blocks["python"], "utf-8")
    names = runpy.run_path("page.py")
    truth = np.loadtxt("stock/summary.csv", delimiter=",", skiprows=1)[:, 1]
    ours = np.median(names["om"].history.spawning_biomass[:, :30, 0], axis=0)
    assert np.abs(ours / truth - 1).mean() < 0.1 and names["results"]["failed_refits"] == 0

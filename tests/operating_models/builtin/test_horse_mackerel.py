"""The horse mackerel fits, against the papers and against a separate prototype of the model."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
import operating_models
import procedures
from mse.cli.papers import papers
from mse.page_kit.page import Page
from operating_models import load
from operating_models.aspm.assessment import Model
from operating_models.fitting.fit import fit_model

DATA = Path(__file__).parents[3] / "data"
LATER = [name for name in operating_models.names() if not name.startswith(("2011", "hake"))]
# K (kt), final depletion and −lnL. The prototype kept the trawlers on the old gear throughout.
PROTOTYPE = {
    "BC": (809, 0.687, -297.25),
    "Alt2": (806, 0.679, -278.84),
    "Sen1": (474, 0.798, -297.18),
    "Sen2": (1036, 0.825, -297.99),
    "Sen3": (805, 0.567, -295.23),
    "BC-printed": (806, 0.711, -289.76),
    "VAR1a": (811, 0.616, -240.33),
    "VAR2": (846, 0.362, -232.80),
}
HELD = {
    "Sen1": {"natural_mortality": 0.5},
    "Sen2": {"indices.autumn.q": 0.5},
    "Sen3": {"indices.autumn.q": 1.0},
}


@pytest.fixture(scope="module")
def old_gear(tmp_path_factory, refitted):
    @functools.cache
    def fitted(name):
        if name == "BC-printed":
            return refitted(name)
        if name in HELD:  # which needs no compiling
            return fit_model(fitted("BC").model, hold=HELD[name])
        path = tmp_path_factory.mktemp("old") / "old.toml"
        path.write_text(f'extends = "{name}"\nfleets.demersal.selectivity = "old_gear"\n')
        return operating_models.fit(path)

    return fitted


def figures(om):
    return om.summary()["stocks"]["horse_mackerel"]


def estimate(om, name):
    return om.provenance["parameters"][name]["estimate"]


@pytest.mark.parametrize("name", ["BC", "Alt1", "Alt4", "Sen2"])
def test_biomass_and_yield_are_close_to_the_published_table(name):
    table = pd.read_csv(DATA / "horse-mackerel-2021/published_results.csv")
    published = table[table.model == name].set_index("quantity").value
    ours = figures(load(name))
    assert ours["ksp"] == approx(published["ksp"], rel=0.06)
    assert ours["bsp"]["2021"] == approx(published["bsp_2021"], rel=0.06)
    assert ours["msy"] == approx(published["msy"], rel=0.06)


@pytest.mark.parametrize("name", PROTOTYPE)
def test_agrees_with_the_prototype(name, old_gear):
    om, (ksp, depletion, nll) = old_gear(name).om, PROTOTYPE[name]
    assert om.recruitment.ksp.item() == approx(ksp * 1e3, rel=0.005)
    final = om.history.spawning_biomass[0, -1, 0] / om.recruitment.ksp.item()
    assert final == approx(depletion, abs=0.002)
    assert om.provenance["nll"]["total"] == approx(nll, abs=0.05)


def test_base_case_agrees_with_the_prototype_part_by_part(old_gear):
    om = old_gear("BC").om
    assert om.provenance["n_parameters"] == 43
    parts = {
        "index.spring": 1.29,
        "index.autumn": -4.87,
        "index.dd_cpue": -14.04,
        "index.dr_cpue": -7.82,
        "lengths.spring": -42.53,
        "lengths.autumn": -117.20,
        "lengths.midwater": -93.15,
        "recruitment": -18.94,
    }
    assert {part: om.provenance["nll"][part] for part in parts} == approx(parts, abs=0.01)
    curves = {"midwater": (32.0, 3.2), "old_gear": (35.9, 9.2), "new_gear": (25.2, 6.9)}
    for curve, expected in curves.items():
        ours = [estimate(om, f"selectivity.{curve}.{key}") for key in ("centre", "width")]
        assert ours == approx(expected, abs=0.05)
    assert estimate(om, "q2") == approx(0.224, abs=5e-4)
    assert om.index("spring").catchability == approx(0.891, abs=5e-4)
    assert om.index("autumn").extra_sd == approx(0.37, abs=5e-3)
    assert figures(om)["msy"] == approx(58_200, abs=50)
    assert figures(om)["bsp_msy"] / figures(om)["ksp"] == approx(0.235, abs=5e-4)


def test_the_change_of_trawl_gear_agrees_with_the_prototype_and_with_table_1():
    om = load("BC")
    ours = figures(om)
    assert (ours["ksp"], ours["bsp"]["2021"]) == approx((814e3, 543e3), abs=600)
    assert ours["msy"] == approx(58_800, abs=50)
    assert om.provenance["nll"]["total"] == approx(-297.29, abs=0.01)
    theirs = pd.read_csv(DATA / "horse-mackerel-2021/demersal_bycatch.csv").biomass
    changes = np.diff(np.log([om.history.exploitable_biomass[0, -21:, 1], theirs]))
    assert np.corrcoef(changes)[0, 1] > 0.9


@pytest.mark.parametrize(("name", "tonnes"), [("BC", 11_700), ("VAR0", 14_900)])
def test_the_first_years_trawl_bycatch_is_the_prototypes(name, tonnes):
    results = mse.run(load(name), procedures.CC20, replicates=200, years=1)
    bycatch = results["statistic"].sel(metric="mean_catch_demersal").item()
    assert bycatch == approx(tonnes, rel=0.01)


def test_the_2011_kinks_are_the_prototypes():
    kinks = [estimate(load(f"2011-{n}"), "selectivity.demersal.kink") for n in range(1, 5)]
    assert kinks == approx([1.55, 2.44, 1.53, 2.50], abs=0.005)


@pytest.mark.parametrize("name", [*LATER, "2011-1", "2011-2", "2011-3", "2011-4"])
def test_jittered_starts_reach_the_same_minimum(name, refitted):
    best, rng = refitted(name), np.random.default_rng(1)
    parameters = best.model.parameters
    for _ in range(2):
        start = parameters.start + 0.2 * parameters.typical * rng.normal(size=len(best.x))
        again = fit_model(best.model, start)
        assert again.converged
        assert again.nll["total"] == approx(best.nll["total"], abs=1e-4)


def test_the_published_k_needs_more_fish_than_there_were_in_1954(refitted):
    best = refitted("BC")
    x = best.x.copy()
    x[0] = np.log(773_000)
    asked = best.model.evaluate(x).population.asked[:, 0, 0]
    assert asked[1954 - 1949, 3] == approx(1.08, abs=0.01)
    assert not best.warnings
    assert "harvest penalty binds: the catch of 1954" in refitted("Sen3").warnings[0]


def test_2016_variants(old_gear):
    var1a, var1b = load("VAR1a"), load("VAR1b")
    assert var1a.first_projection_year == 2016
    assert var1a.numbers == approx(var1b.numbers)
    ratio = var1b.index("dd_cpue").catchability / var1a.index("dd_cpue").catchability
    assert ratio == approx(estimate(var1a, "q2"))
    assert estimate(old_gear("VAR1a").om, "q2") == approx(0.193, abs=5e-4)
    assert estimate(old_gear("VAR2").om, "extra_mortality.2014") == approx(0.379, abs=5e-4)
    assert list(var1a.provenance["parameters"]).count("recruitment.residual.2012") == 1
    assert "recruitment.residual.2013" not in var1a.provenance["parameters"]
    assert "index.dr_cpue" not in var1a.provenance["nll"]


def test_a_user_can_supply_the_2015_cpue(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('extends = "VAR1a"\nindices.dd_cpue.values.2015 = 0.4\n')
    om = load(path)
    assert om.index("dd_cpue").observed[-1] == 0.4
    # q2 is now the geometric mean over two years, and 0.4 is twice the value of 2014.
    assert 1.2 < estimate(om, "q2") / estimate(load("VAR1a"), "q2") < 1.6


def test_steepness_is_a_two_line_variant(tmp_path, refitted):
    path = tmp_path / "h6.toml"
    path.write_text('extends = "BC"\nrecruitment.steepness = 0.6\n')
    variant, base = Model.read(path), refitted("BC").model
    changed = np.flatnonzero(variant.parameters.fixed != base.parameters.fixed)
    assert [variant.parameters.fixed_names[i] for i in changed] == ["recruitment.steepness"]
    assert variant.name == "h6"
    for steepness, side in ((0.6, -1), (0.9, 1)):
        result = fit_model(base, hold={"recruitment.steepness": steepness})
        assert result.converged
        assert np.sign(figures(result.om)["msy"] - figures(load("BC"))["msy"]) == side


def test_trawl_bycatch_rate_follows_each_papers_recipe():
    var0, bc = load("VAR0"), load("BC")
    biomass = var0.history.exploitable_biomass[0, 2000 - 1949 : 2015 - 1949, 1]
    assert var0.usual_harvest_rate[0, 1] == approx(np.mean(12_500 / biomass))
    rates = bc.history.catch[-21:, 1, 0] / bc.history.exploitable_biomass[0, -21:, 1]
    # Of 21 values the 95th percentile is the second largest, as 0.0273 is in the paper's Table 1.
    assert bc.usual_harvest_rate[0, 1] == approx(np.sort(rates)[-2])


@pytest.mark.parametrize("name", LATER)
def test_every_index_is_present_and_every_procedure_runs(name):
    om = load(name)
    assert om.index_names[0] == "dd_cpue"
    assert set(om.index_names[1:]) == {"dr_cpue", "autumn", "spring", "wc_summer", "pelagic_survey"}
    assert all(0.1 < index.extra_sd.item() < 1.5 for index in om.indices)
    names = ["RC", "OMP2", "OMP3a", "OMP3b", "OMP3c", "OMP3d", "CC20", "CC30"]
    results = mse.run([om], [getattr(procedures, n) for n in names], replicates=8, years=3)
    assert np.isfinite(results.bsp_ksp.isel(year=-1)).all()


@pytest.mark.parametrize(
    ("name", "index"),
    [("BC", "pelagic_survey"), ("2011-1", "pelagic_survey"), ("2011-1", "pelagic_total")],
)
def test_pelagic_survey_measures_next_years_recruits(name, index):
    om = load(name)
    survey = om.index(index)
    log_ratio = np.log(survey.observed / om.history.recruits[0, 1:, 0])
    assert survey.next_year
    assert np.isfinite(log_ratio).sum() == (14 if name == "BC" else 13)
    assert survey.weight[0, 0, 0] == approx(np.eye(11)[0])
    assert np.log(survey.catchability) == approx(np.nanmean(log_ratio))
    assert survey.extra_sd == approx(np.nanstd(log_ratio))


def test_an_index_carries_its_last_residual():
    om = load("BC")
    cpue, biomass = om.index("dr_cpue"), om.history.exploitable_biomass[0, -1, 2]
    assert cpue.last_residual == approx(np.log(cpue.observed[-1] / (cpue.catchability * biomass)))
    assert np.isnan(om.index("spring").last_residual)  # there was no survey in 2020


def test_risks_agree_with_the_prototype():
    oms, mps = [load("BC"), load("VAR2")], [procedures.CC30, procedures.OMP3b, procedures.RC]
    results = mse.run(oms, mps, replicates=4000, windows={"ten": (1, 10)})
    value, se = results["statistic"].squeeze("stock"), results["statistic_se"].squeeze("stock")
    for cell, risk in {("BC", "CC30", "risk3"): 0.189, ("BC", "CC30", "risk3:ten"): 0.03}.items():
        assert value.loc[cell].item() == approx(risk, abs=3 * se.loc[cell].item())
    # 20,000 t is adequate in the short term, as the 2016 paper says, but not for thirty years.
    var2 = value.sel(om="VAR2")
    assert var2.loc["OMP3b", "risk3:ten"] < 0.05 < var2.loc["OMP3b", "risk3"] < 0.075
    assert var2.loc["RC", "risk3"] < 0.05


def test_2011_weights_and_catchabilities_are_the_papers():
    table = pd.read_csv(DATA / "horse-mackerel-2011/weight_at_age.csv")
    assert load("2011-1").catch_weight[0, 1, 0, 0] * 1e6 == approx(table.mid_year_grams, abs=0.01)
    for model, (q, h) in enumerate([(0.5, 0.6), (1.0, 0.6), (0.5, 0.9), (1.0, 0.9)], start=1):
        om = load(f"2011-{model}")
        assert (om.index("autumn").catchability, om.recruitment.steepness) == approx((q, h))
        assert om.provenance["n_parameters"] == 4 + 26


def test_2011_survey_likelihood_by_hand(refitted):
    result = refitted("2011-1")
    table = pd.read_csv(DATA / "horse-mackerel-2011/indices.csv")
    autumn = table[(table["index"] == "autumn") & (table.used == "yes")]
    biomass = result.prediction.population.exploitable[autumn.year - 1949, 1, 0, 0]
    variance = np.log(1 + autumn.cv**2)
    terms = np.log(variance) / 2 + np.log(autumn.value / (0.5 * biomass)) ** 2 / (2 * variance)
    assert result.nll["index.autumn"] == approx(terms.sum())


def test_caveats_travel_with_the_operating_models():
    caveats = {"Alt3": "poorly determined", "Alt4": "q2", "VAR1b": "2015 Desert Diamond"}
    for name, words in caveats.items():
        assert words in " ".join(operating_models.load(name).notes)


def test_one_command_remakes_the_papers_tables_and_figures(refitted, monkeypatch, tmp_path):
    monkeypatch.setattr(operating_models, "fit", refitted)
    monkeypatch.setattr(Page, "figure", lambda page, figure, caption: page.text(caption))  # slow
    papers(None, tmp_path / "papers.html", replicates=20)
    page = (tmp_path / "papers.html").read_text("utf-8")
    labels = ["Table 1.", "Table 2a.", "Table 2b.", "Figure 1.", "Figure 1c.", "Figure 7c."]
    for text in (*labels, "773 / 814", "Figure 4. Spawning biomass in VAR2", "1.23 / 1.55"):
        assert text in page
    with pytest.raises(mse.InputError, match="unknown paper '2012'"):
        papers(["2012"], tmp_path / "papers.html")

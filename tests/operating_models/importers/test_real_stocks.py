import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.projection.replay import project
from operating_models import import_asap, import_flr, import_sam, import_wham


@pytest.fixture(scope="module")
def age(outside):
    return outside / "age"


def _published(folder, quantity):
    return pd.read_csv(folder / "expected.csv").query("quantity == @quantity")


@pytest.mark.parametrize(
    ("importer", "file", "fbar"),
    [
        (import_sam, "sam_nscod/fit_nocode.rds", "fbar"),
        (import_asap, "asap_celtic_herring/celtic2017.rdat", "f_report"),
        (import_asap, "asap_gb_haddock/gbhaddock.rdat", "f_report"),
        (import_wham, "wham_yellowtail_2024/fit_nocode.rds", "fbar_5_6"),
    ],
)
def test_published_histories_are_the_medians_of_the_draws(age, importer, file, fbar):
    (stock,) = importer(age / file, draws=20).summary()["stocks"].values()
    for ours, theirs in (("bsp", "ssb"), ("fbar", fbar)):
        published = _published((age / file).parent, theirs)
        found = [stock[ours][f"{year:.0f}"] for year in published["year"]]
        assert len(found) > 40
        assert_allclose(found, published["value"], 1e-5)


def test_all_ten_ices_stocks(age):
    names = "codCS codEB codIS codNS codWB saiFO saiIC solKA codWS saiNS"
    for name in names.split():
        om = import_flr(age / "eqsim_saithe/icesStocks.rda", name=name, draws=5)
        assert [check["ok"] for check in om.provenance["checks"]] == [True, True]
        assert not om.disagreements
        assert om.units["catch"] == ("1000 t" if name == "saiIC" else "t")


@pytest.mark.parametrize("file", ["icesStocks.rda", "saiNS.csv"])
def test_saithes_curves_are_eqsims(age, file):
    folder = age / "eqsim_saithe"
    om = import_flr(folder / file, name="saiNS", curves=["hockey-stick", "ricker"])
    assert om.fbar_ages == (3, 6)
    eqsim = pd.read_csv(folder / "expected.csv").set_index("quantity")["value"]
    stick, ricker = om.provenance["stock_recruit"].values()
    assert_allclose([stick["share"], ricker["share"]], [0.873, 0.127], atol=0.04)
    # EqSim's optimiser stops below every observed biomass, where all breaks fit alike, and misses
    # the best. With its break, the rest of its fit comes back.
    assert eqsim["segreg_b"] < om.history.spawning_biomass[0, :44].min()
    assert 0 < stick["log_likelihood"] - eqsim["segreg_loglik"] < 0.01
    fixed = import_flr(folder / file, name="saiNS", draws=1, breakpoint=eqsim["segreg_b"])
    (stick,) = fixed.provenance["stock_recruit"].values()
    for fit, name in ((stick, "segreg"), (ricker, "ricker")):
        theirs = eqsim[[f"{name}_{key}" for key in ("a", "b", "cv", "loglik")]]
        assert_allclose([fit[key] for key in ("a", "b", "sigma", "log_likelihood")], theirs, 1e-5)


def test_cods_catches_carry_their_multipliers(age):
    om = import_sam(age / "sam_nscod/fit_nocode.rds", draws=1)
    past, scaled = om.age_history, np.s_[1993 - 1963 : 2006 - 1963, 2:]
    total = past.fishing + past.natural_mortality
    fitted = past.numbers * past.fishing / total * (1 - np.exp(-total))
    assert np.log(om.samples[0].observed / fitted)[scaled].std() < 0.0644  # the fit's s.d.
    assert om.age_history.settings


def test_herring_projects_as_its_working_group_forecast(age):
    folder = age / "asap_celtic_herring/lowestoft"
    om = import_flr(folder, draws=1, biology_years=3, selectivity_years=3, resample=False)
    path = project(om, np.array([[15_817], [7_547.28]]), recruits=np.full((3, 1), 496_445))
    assert_allclose(path.spawning_biomass[:2, 0], [37_795.6, 41_642.96], 1e-3)


class Closure(mse.Rule):
    """The study's catch in 2018, and none after."""

    def apply(self, catch, data):
        return 53_058.0 * (data.year == 2018)


def test_cod_without_fishing_reaches_the_published_biomass(age):
    om = import_sam(
        age / "mse_wknsmse_cod/fit_nocode.rds",
        draws=1_000,
        curves=["hockey-stick"],
        recruitment_years=(1998, 2018),
        biology_years=5,
        selectivity_years=5,
    )
    results = mse.run(
        [om], [mse.Procedure("closed", total=[Closure()])], replicates=1_000, years=21
    )
    biomass = results["bsp"].sel(percentile=50).squeeze()
    assert biomass.sel(year=2018).item() == pytest.approx(118_387, 0.001)
    assert biomass.sel(year=slice(2029, 2038)).median().item() == pytest.approx(701_275, 0.03)

from pathlib import Path

import pytest

import mse
import procedures
from mse.cli.study import Study

HEAD = 'format = 1\noms = ["BC"]\nmps = ["RC"]\n'


@pytest.fixture
def study(tmp_path):
    def read(text, oms=None, mps=None):
        (tmp_path / "s.toml").write_text(text)
        return Study(str(tmp_path / "s.toml"), oms, mps)

    return read


def test_the_starters_run(cli):
    assert [cli(f"new {kind}").code for kind in ("procedure", "study", "model")] == [0, 0, 0]
    assert cli("run my-study.toml --replicates 10").code == 0
    assert cli("run --om BC --mp my_procedure.py:candidate --replicates 10").code == 0
    assert cli("run --om my-stock/model.toml --replicates 10").code == 0


def test_rules_compose_into_the_published_procedure(study):
    (composed,) = study(
        """oms = ["BC"]
        [[mp]]
        name = "mine"
        rules.pelagic = [{rule = "ResampledCatch"}, {rule = "PUCL"}]
        rules.demersal = {rule = "ProportionalBycatch"}
        rules.midwater = [
            {rule = "ConstantCatch", tonnes = 38658},
            {rule = "SeaDayLimit", days = 250},
            {rule = "CatchFloor", tonnes = 2000},
        ]"""
    ).procedures
    assert composed.rules == procedures.RC.rules


def test_a_sweep_takes_every_combination(study):
    text = """
        [[mp]]
        name = "x"
        from = "RC"
        parameters.CatchFloor.tonnes = 500
        sweep = {days = [100, 200], data_lag = [1, 2]}"""
    swept = study(HEAD + text).procedures[1:]
    assert swept[1].name == "x days=100 data_lag=2"
    assert [(p.rules["midwater"][1].days, p.data_lag) for p in swept] == [
        (100, 1), (100, 2), (200, 1), (200, 2),
    ]  # fmt: skip
    assert {p.rules["midwater"][2].tonnes for p in swept} == {500}
    assert study(HEAD + text, mps=["x days=100 data_lag=2"]).procedures == [swept[1]]


def test_files_are_found_beside_the_study(study, tmp_path, make_om):
    mse.save_om(make_om(), tmp_path / "om.nc")
    (tmp_path / "mine.py").write_text(
        "import mse\nfrom tests.helpers import Take\n"
        "peak = mse.Statistic('peak', lambda t: t.bsp.max(axis=1))"
    )
    chosen = study(
        """oms = ["om.nc"]
        statistics = ["mine.py:peak"]
        weights = {struck = 3}
        [[om]]
        name = "struck"
        from = "om.nc"
        trials = [
            {trial = "MortalityEvent", fraction = 0.3},
            {trial = "SurveySchedule", years = [2]},
        ]
        [[mp]]
        name = "take"
        rules.total = [{rule = "mine.py:Take", tonnes = 5}]"""
    )
    assert chosen.oms[1].trials == (mse.MortalityEvent(0.3), mse.SurveySchedule(years=(2,)))
    results = mse.run(chosen.oms, chosen.procedures, replicates=3, **chosen.settings)
    assert results["weight"].values.tolist() == [0.25, 0.75]
    assert results["pooled_statistic"].sel(metric="mean_catch").item() == pytest.approx(5)
    assert "peak" in results["metric"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_text(HEAD + 'title = "Süd"', encoding, newline="\r\n")
    assert Study(str(tmp_path / "s.toml"), None, None).settings["title"] == "Süd"


MP = HEAD + '[[mp]]\nname = "x"\nfrom = "RC"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "replicats = 5", "Did you mean 'replicates'"),
        (HEAD + 'years = "ten"', "years must be a whole number, 1 or more, not 'ten'"),
        (HEAD + "years = 0", "years must be a whole number"),
        (HEAD + "years = ", "not valid TOML"),
        (HEAD + "[weights]\nBX = 1", "weights: unknown operating model 'BX'"),
        (HEAD + "[windows]\nw = [1]", "window 'w'"),
        (HEAD.replace("1", "2"), "newer than format 1"),
        (HEAD.replace("BC", "Sen"), "oms: unknown operating model 'Sen'"),
        ('oms = ["BC"]', "at least one procedure"),
        (HEAD + '[[om]]\nname = "y"', "om 1, from: is missing"),
        (HEAD + '[[om]]\nname="y"\nfrom="BC"\ntrials=[{trial="Mortality"}]', "'MortalityEvent'"),
        (HEAD + '[[om]]\nname="y"\nfrom="BC"\ndiscard.retention=1', "Did you mean 'discards'"),
        (HEAD + 'headline_fleet = "midwatr"', "Did you mean 'midwater'"),
        (HEAD + 'keep_replicates = "no"', "true or false"),
        (HEAD + 'percentiles = "5, 95"', "each percentile must be a number"),
        (HEAD + "[windows]\nyears = 5", "'years' belongs at the top"),
        (MP + "agreed.midwater = [38,658]", "38658"),
        (MP + "intervl = 2", "mp 1: unknown key 'intervl'. Did you mean 'interval'"),
        (MP + "years = 2", "'years' belongs at the top"),
        (MP + 'rules.midwater = [{rule = "CatchFlor"}]', "midwater, rule 1: .*'CatchFloor'"),
        (MP + 'rules.midwater = [{rule = "CatchCap"}]', "missing 1 required .*'tonnes'"),
        (MP + 'rules.midwater = [{rule = "CatchCap", tons = 1}]', "Did you mean 'tonnes'"),
        (MP + 'rules.midwater = [{rule = "CatchCap", tonnes = "1"}]', "tonnes must be a number"),
        (MP + "rules.midwater = [{tonnes = 1}]", "needs its class"),
        (MP + "sweep.days = 5", "needs a list"),
        (MP + "sweep.days = [5, -1]", "mp 'x': .*days must be"),
        (MP + "sweep.dayz = [5]", "unknown parameter 'dayz'"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(study, text, message):
    with pytest.raises(mse.InputError, match=rf"s\.toml.*{message}"):
        study(text)


def test_the_format_1_study_still_opens():
    chosen = Study(str(Path(__file__).parents[2] / "formats/study-1.toml"), None, None)
    assert [om.name for om in chosen.oms] == ["made-up", "struck"]
    assert [each.name for each in chosen.procedures] == ["status_quo", "c tonnes=1", "c tonnes=2"]
    results = mse.run(chosen.oms, chosen.procedures, **chosen.settings)
    catch = results["pooled_statistic"].sel(mp="c tonnes=2", metric="mean_catch:early").sum()
    assert catch == pytest.approx((10 + 2) / 2)
    assert results["percentile"].values.tolist() == [10, 50]


def test_a_sweep_of_agreed_catches_and_of_parameters_of_one_name(tmp_path):
    (tmp_path / "s.toml").write_text(
        """oms = ["BC"]
        [[mp]]
        name = "x"
        from = "RC"
        agreed.pelagic = [7]
        sweep.agreed.midwater = [[1], [2]]
        sweep.CatchFloor.tonnes = [3]
        sweep.ConstantCatch.tonnes = [4]
        """
    )
    _, last = Study(str(tmp_path / "s.toml"), None, None).procedures
    assert last.name == "x agreed.midwater=[2] CatchFloor.tonnes=3 ConstantCatch.tonnes=4"
    assert last.agreed == {"pelagic": (7,), "midwater": (2,)}


def test_an_entry_can_set_any_part_of_a_model(study):
    text = """
        [[om]]
        name = "leaky"
        from = "BC"
        description = "A fifth is thrown back."
        discards = {retention = 0.8}
        recruitment.sigma = 0.1"""
    base, leaky = study(HEAD + text).oms
    assert base.discards is None and (leaky.discards.retention == 0.8).all()
    assert leaky.recruitment.sigma.item() == 0.1


def test_a_procedure_is_tuned_on_the_studys_own_models(study):
    text = "replicates = 60\nyears = 8\n" + MP + "tune.ConstantCatch.tonnes = [0, 200000]"
    text = text.replace('from = "RC"', 'from = "CC20"')
    chosen = study(text)
    risk = mse.verdicts(mse.run(chosen.oms, chosen.procedures[1], **chosen.settings))["risk"].item()
    assert 0.01 < risk <= 0.05
    assert study(text, oms=["VAR2"], mps=["x"]).procedure.rules == chosen.procedures[1].rules


def test_the_default_studys_settings_give_way_to_the_command_line():
    assert not Study(None, ["Sen1", "Sen2"], None).settings["weights"]
    assert not Study("horse-mackerel", ["Sen1"], None).settings["weights"]
    assert not Study(None, ["BC"], None, years=5).settings["windows"]
    assert "headline_fleet" not in Study(None, ["hake-2014"], None).settings

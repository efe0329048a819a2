import json
from pathlib import Path

import numpy as np
import pytest

import mse
import operating_models
from tests.toy import AGES, M, toy

MID_YEAR = 1000 * np.exp(-M / 2)
TUNE = "tune --om BC --mp CC20 --parameter tonnes --replicates 20 --years 3 --between 0 50000"


def test_tune_prints_the_value(cli):
    found = json.loads(cli(f"{TUNE} --target mean_catch_midwater=12345 --json").out)
    assert found["reached"]
    assert found["value"] == pytest.approx(12_345, rel=2e-4)
    assert (
        f"tonnes = {found['value']:g} gives"
        in cli(f"{TUNE} --target mean_catch_midwater=12345").out
    )


def test_tune_says_when_the_target_is_out_of_reach(cli):
    outcome = cli(f"{TUNE} --target final_depletion=5")
    assert outcome.code == 1
    assert "cannot be reached" in outcome.out
    assert not json.loads(cli(f"{TUNE} --target final_depletion=5 --json").out)["reached"]
    assert cli(f"{TUNE} --target 5").code == 2


WIDE = "Year;Pelagic;Demersal;Midwater\n2021;3000;5000,5;20000\n2022;8000;4000;18000\n"
LONG = """year,fleet,catch
2021,pelagic,3000
2021,demersal,5000.5
2021,midwater,20000
2022,pelagic,8000
2022,demersal,4000
2022,midwater,18000
"""


@pytest.mark.parametrize("catches", [WIDE, LONG])
def test_advise_from_tables(cli, catches):
    Path("c.csv").write_text(catches)
    Path("i.csv").write_text("year,dd_cpue,autumn,sprng\n2021,1.1,-,5\n2022,0.01,400000,5\n")
    line = "advise --om BC --mp RC --catch c.csv --indices i.csv"
    advice = json.loads(cli(f"{line} --json").out)
    assert advice["year"] == 2023
    assert advice["limits"] == {"pelagic": 1000, "demersal": None, "midwater": 38_658}
    assert [(c["name"], c["year"]) for c in advice["checks"] if c["outside"]] == [("dd_cpue", 2022)]
    outcome = cli(line)
    assert "Exceptional circumstances: 1 of 3" in outcome.out
    assert "PUCL(limit=12000, years=3)" in outcome.out
    assert "column 'sprng' is not read" in outcome.err


def test_advise_with_no_new_data_sets_the_first_projection_year(cli):
    advice = json.loads(cli("advise --om BC --mp RC --json").out)
    taken = operating_models.load("BC").history.catch[-2:, 0].sum()
    assert (advice["year"], advice["limits"]["pelagic"]) == (2021, pytest.approx(12_000 - taken))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2022,pelagic,8000", "2022,pelagic,-8000", "c.csv, row 5"),
        ("2022,pelagic", "2021,pelagic", "is repeated"),
        ("2022,pelagic", "2022,pelagik", "Did you mean 'pelagic'"),
        ("2021,demersal,5000.5\n", "", "'demersal' in 2021"),
    ],
)
def test_a_fault_in_new_catches_is_named(cli, old, new, message):
    Path("c.csv").write_text(LONG.replace(old, new))
    outcome = cli("advise --om BC --mp RC --catch c.csv")
    assert outcome.code == 2
    assert message in outcome.err


def test_an_ambiguous_number_names_the_option_that_settles_it(cli, tmp_path):
    (tmp_path / "c.csv").write_text('year,pelagic,demersal,midwater\n2021,"3,000","4,500","22,150"')
    line = "advise --om BC --mp RC --catch c.csv"
    assert '--decimal "."' in cli(line).err
    assert cli(line, "--decimal", ".").code == 0


def test_forecast_prints_and_writes_its_options(cli):
    mse.save_om(toy(), "toy.nc")
    line = "forecast toy.nc --interim-f 0 --f Half=0.5 --change -15% --last-limit 200 --catch 9999"
    half, beyond, cut = json.loads(cli(f"{line} --json").out)["options"]
    assert (half["option"], half["catch"]) == ("Half (F = 0.5)", pytest.approx(MID_YEAR / 2))
    assert (cut["catch"], cut["f"]) == pytest.approx((170, 170 / MID_YEAR))
    assert not beyond["met"]
    assert "No F meets this option" in cli(f"{line} -o options.csv").out
    assert "Half (F = 0.5)" in Path("options.csv").read_text()
    assert "is not one number" in cli("forecast toy.nc --f 0.1,0.2").err


def test_refpoints_of_a_stock_without_noise_are_its_equilibrium(cli):
    om = toy()
    mse.save_om(om, "toy.nc")
    line = "refpoints toy.nc --replicates 10 --blim 200"
    points = json.loads(cli(f"{line} --json").out)["stocks"]["a"]
    assert points["f_msy"] == pytest.approx(om.reference_points.f_msy.item(), rel=0.01)
    assert points["f_msy_lower"] < points["f_msy"] < points["f_msy_upper"]
    assert "F at SPR 40%" in cli(f"{line} --plot curves.svg").out
    assert "<svg" in Path("curves.svg").read_text()


RULES = """
import mse, procedures as p
rfb = mse.Procedure("rfb", total=p.RfbRule(l_inf=60, first_capture=20, trigger=1))
by_f = mse.Procedure("by_f", total=p.FixedLimits(f=0.25, minimum_age=3))
"""


def test_advise_from_new_lengths(cli):
    key = np.eye(3)[AGES // 3]
    lengths = mse.Sample(name="lengths", measure="length", classes=[20, 30, 40], key=key)
    mse.save_om(toy(samples=[lengths]), "toy.nc")
    Path("rules.py").write_text(RULES)
    Path("c.csv").write_text("year,f0\n2011,10\n")
    Path("i.csv").write_text("year,survey\n2011,1000\n")
    Path("l.csv").write_text("year,length,value\n2011,30,70\n2011,40,30\n")  # none at 20
    line = "advise --om toy.nc --mp rules.py:rfb --catch c.csv --indices i.csv --samples l.csv"
    limits = json.loads(cli(f"{line} --json").out)["limits"]
    assert limits["total"] == pytest.approx(10 * 33 / (0.75 * 20 + 0.25 * 60) * 0.95)


def test_advise_shows_a_limit_on_f(cli):
    Path("rules.py").write_text(RULES)
    line = "advise --om BC --mp rules.py:by_f"
    assert json.loads(cli(f"{line} --json").out)["controls"] == {
        "total": {"f": 0.25, "minimum_age": 3}
    }
    shown = cli(line).out
    assert "Minimum age" in shown
    assert "no limit" not in shown

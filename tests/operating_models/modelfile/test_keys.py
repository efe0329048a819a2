"""Each mistake in a model file is named with its file and key, and variants inherit as stated."""

import re
import tomllib

import pytest

from mse import InputError
from operating_models.aspm.assessment import Model
from operating_models.modelfile.document import fingerprint, read_document

MISTAKES = {
    "natural_mortalty = 0.2": "natural_mortalty: unknown key … Did you mean 'natural_mortality'?",
    "recruitment.steepnes = 0.6": "recruitment.steepnes: unknown key … Did you mean 'steepness'?",
    "recruitment.ksp.bonds = [1, 2]": "recruitment.ksp.bonds: unknown key",
    "fleets.trawl.selectivity.at5O = 1": "fleets.trawl.selectivity.at5O: unknown key",
    "stocks.a.grwoth.cv = 1": "stocks.a.grwoth: unknown key",
    "recruitment.steepness = 75": "recruitment.steepness: must be above 0.2 and at most 1, not 75",
    "recruitment.steepness = true": "recruitment.steepness: must be a number",
    "recruitment.steepness = nan": "recruitment.steepness: must be above 0.2",
    "recruitment.sigma = false": "recruitment.sigma: is missing",
    "recruitment.ksp.bounds = [1, 2]": "recruitment.ksp.start: 80000 is outside the bounds",
    "recruitment.ksp.bounds = [2, 1]": "recruitment.ksp.bounds: must run from low to high",
    "recruitment.ksp.start = -1": "recruitment.ksp.start: must be above zero",
    "recruitment.residual_years = [1980, 0]": "recruitment.residual_years: 1980 to 2024 must lie",
    'recruitment.curve = "hockey"': "recruitment.curve: must be 'beverton-holt' or 'ricker'",
    "natural_mortality = -0.2": "natural_mortality: must be above zero",
    "natural_mortality = [0.2, 0.3]": "natural_mortality: has 2 numbers, but ages 0 to 12 need 13",
    'natural_mortality = "m"': "natural_mortality: unknown name 'm'",
    'natural_mortality = "natural_mortality"': "natural_mortality: the formula refers back",
    'natural_mortality = "1 / 0"': "natural_mortality: the formula divides by zero",
    "natural_mortality = \"print('x')\"": "natural_mortality: cannot read",
    f"maturity = {[50] * 13}": "maturity: must be proportions from 0 to 1",
    "maturity = false": "maturity: is missing",
    'maturity.form = "logistc"': "maturity.form: unknown form 'logistc'. Did you mean 'logistic'?",
    "max_length = false": "fleets.trawl.selectivity.by: … needs a max_length",
    "growth.cv = false": "needs growth with a cv or sd",
    "ages = [0, 1000000]": "ages: must be [youngest, plus group], from 0 to 200",
    'ages = "0-12"': "ages: must be",
    "max_length = 1e9": "max_length: must be 2 to 1000 times length_step",
    'fleets.line.selectivity = "hooks"': "unknown selectivity curve 'hooks'",
    "fleets.total.selectivity = [1]": "fleets.total: 'total' means all fleets",
    'indices.cpue.fleet = "trawler"': "indices.cpue.fleet: unknown fleet … Did you mean 'trawl'?",
    'indices.cpue.stock = "cod"': "indices.cpue.stock: unknown stock",
    "indices.cpue.values.2040 = 1": "indices.cpue.values.2040: is outside the years",
    "indices.cpue.years = [2023, 0]": "indices.cpue: 2 observations are too few",
    "indices.cpue.q_by_gear.new = 1": "indices.cpue.q_by_gear.new: unknown gear",
    'lengths.trawl.index = "survey"': "lengths.trawl: needs exactly one of: fleet, index",
    "tables.lengths = false": "lengths.trawl: has no observations",
    'tables.catch = "cach.csv"': "cach.csv: no such file. Did you mean 'catch.csv'?",
    "msy.effort.hook = 1": "msy.effort.hook: unknown fleet",
    "female.natural_mortality = 0.2": "female: needs sexes = 2",
    "extra_mortality.1900 = 0.1": "extra_mortality.1900: is outside the years",
    "last_year = 2030": "last_year: the catches run from 1990 to 2024",
    "[stocks.a]\n[stocks.b]": "catch.csv: needs a column 'stock'",
    "format = 2": "has format 2, newer than format 1",
    "ages = = 1": "line 2: not valid TOML",
}


def pattern(words):
    return ".*".join(map(re.escape, words.split(" … ")))


@pytest.mark.parametrize("keys", MISTAKES)
def test_a_mistake_is_named(folder, keys):
    with pytest.raises(InputError, match=pattern(MISTAKES[keys])) as caught:
        Model.read(folder.variant(keys))
    assert str(caught.value).startswith(str(folder.path))


def dotted_keys(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from dotted_keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize("value", ["-1", "inf", '"x"', "[]", "{}", "[[1]]", "false", "2020-01-01"])
def test_any_key_with_a_wrong_value_is_accepted_or_refused_by_name(folder, value):
    refusals = 0
    for key in dotted_keys(tomllib.loads(folder.text("model.toml"))):
        try:
            Model.read(folder.variant(f"{key} = {value}"))
        except InputError as error:
            assert str(folder.path) in str(error), key
            refusals += 1
    assert refusals > 10


def test_too_many_parameters_are_refused(folder):
    points = ", ".join(f"{i} = {{ start = 1 }}" for i in range(2001))
    keys = (
        f'fleets.line.selectivity = {{ form = "piecewise", by = "age", points = {{ {points} }} }}'
    )
    with pytest.raises(InputError, match="more than the limit of 2,000 parameters"):
        Model.read(folder.variant(keys))


def test_a_fault_is_placed_in_the_file_that_holds_it(folder):
    folder.edit("model.toml", "sigma = 0.4", "sigma = -0.4")
    with pytest.raises(InputError, match=r"model\.toml: recruitment\.sigma: must be"):
        Model.read(folder.variant("recruitment.steepness = 0.6"))


def test_extends_itself_or_nothing(folder):
    for parent, words in {"loop.toml": "extending itself", "bc": "Did you mean 'BC'"}.items():
        with pytest.raises(InputError, match=words):
            Model.read(folder.write("loop.toml", f'extends = "{parent}"'))


def test_a_variant_merges_tables_and_drops_what_is_false(folder):
    keys = """
    indices.cpue = false
    fleets.trawl.selectivity.at50.start = 35
    fleets.line.selectivity = { form = "knife-edge", by = "age", at = 5 }
    """
    model = Model.read(folder.variant(keys))
    parameters = model.parameters
    i = parameters.names.index("fleets.trawl.selectivity.at50")
    assert (parameters.lower[i], parameters.start[i], parameters.upper[i]) == (10, 35, 60)
    assert model.indices.names == ("survey",) and model.name == "variant"


def test_an_unfitted_index_has_no_parameters(folder):
    names = Model.read(folder.variant("indices.survey.fit = false")).parameters.names
    assert not [name for name in names if name.startswith("indices")]


def test_a_key_that_every_stock_overrides_is_refused(folder):
    path = folder.write("h.toml", 'extends = "hake-2014"\nrecruitment.steepness = 0.9')
    with pytest.raises(InputError, match=r"recruitment\.steepness: has no effect"):
        Model.read(path)


def test_the_hash_follows_keys_and_tables_but_not_line_endings_or_comments(folder):
    def current():
        return fingerprint(read_document(folder.model))

    original = current()
    for path in folder.path.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    folder.model.write_bytes(b"# a remark\r\n" + folder.model.read_bytes())
    assert current() == original
    folder.edit("catch.csv", "1345", "1346")
    after_table = current()
    folder.edit("model.toml", "sigma = 0.4", "sigma = 0.5")
    assert len({original, after_table, current()}) == 3

"""Slips in TOML, which model and study files share, are named with their line and cause."""

import os
from pathlib import Path

import pytest

from mse import InputError
from mse.support.tomlfile import parse
from operating_models.aspm.assessment import Model
from operating_models.modelfile.document import read_document

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def refusal(text):
    with pytest.raises(InputError) as caught:
        parse(text, Path("f.toml"), 1)
    return str(caught.value)


@pytest.mark.parametrize(
    ("line", "cause"),
    {
        "title = “Hake”": "straight quotation marks",
        'title = "Hake': "not closed",
        "title = Hake study": "Put text in quotes",
        "oms = [BC, Alt1]": "Put text in quotes",
        'oms = "BC", "Alt1"': "square brackets",
        'oms = ["BC" "Alt1"]': "A comma is missing",
        'oms = ["BC", "Alt1"': "This [ is not closed",
        "steepness = 0,75": "decimal point",
        "ksp = { start = 80,000 }": "no thousands marks",
        "ksp = 80 000": "no thousands marks",
        "bounds = [10,000, 20,000]": "no thousands marks",
        "sigma = .4": "a digit on each side",
        "max_risk = 5%": "as a fraction",
        "ksp = 80000 t": "without a unit",
        "fit = False": "lower case",
        "ages = c(0, 12)": "square brackets",
        "ages = 0:12": "square brackets",
        "years: 20": "key = value",
        "years <- 20": "key = value",
        "years =": "The value is missing",
        "t0 = −0.5": "plain hyphen",
        "years =\xa020": "no-break",
        "// a comment": "starts with #",
        'catch = "C:\\data\\catch.csv"': "Write a path with /",
        "[fleets.mid water]": "Quote a name",
        "first = 2": "already given",
        "growth = { linf = 60,": "must end on the line",
    }.items(),
)
def test_the_line_and_its_likely_cause(line, cause):
    message = refusal(f"first = 1 # it's [a comment\n{line}\nlast = 3\n")
    assert message.startswith("f.toml, line 2: ") and message.endswith(line)
    assert cause in message


def test_a_comma_within_a_number():
    assert "line 2: 38,658 in a list is 2 numbers" in refusal("[[mp]]\nagreed = { a = [38,658] }")
    assert "write 38658" in refusal("tonnes = [38,658, 40,500]")
    with pytest.warns(UserWarning, match="write 38658"):
        parse("tonnes = [38,658]", Path("f.toml"), 1)
    sound = (
        'agreed.a = [38, 658]\nb = [100,200]\nc = [10,200,300]\nbounds = [1,120]\nd = "[38,658]"'
    )
    assert parse(sound, Path("f.toml"), 1)["agreed"] == {"a": [38, 658]}


def test_control_characters_are_refused_except_in_running_text():
    for text in ('name = "a\\u001b[2J"', '[fleets."a\\u0000b"]', 'catch = "data\\table.csv"'):
        message = refusal(text)
        assert "holds a control character" in message and message.isprintable()
    assert parse('description = """a\nb"""', Path("f.toml"), 1) == {"description": "a\nb"}


def test_limits(folder):
    assert "limit of 30 deep" in refusal(".".join("a" * 3000) + " = 1")
    assert "limit of 30 deep" in refusal("a = " + "[" * 3000 + "]" * 3000)
    assert "limit of 2,000,000 characters" in refusal("#" * 3_000_000)
    for i in range(60):
        folder.write(f"{i}.toml", f'extends = "{i + 1}.toml"')
    with pytest.raises(InputError, match=r"0\.toml: extends: .* limit of 50"):
        read_document(folder.path / "0.toml")
    os.truncate(folder.path / "catch.csv", 10**9)
    with pytest.raises(InputError, match="the limit is 50 MB"):
        Model.read(folder.model)


def test_a_text_where_a_list_is_wanted(folder):
    with pytest.raises(InputError, match=r'notes: must be a list .* write \["Made up"\]'):
        Model.read(folder.variant('notes = "Made up"'))


def test_code_pages(tmp_path):
    path = tmp_path / "m.toml"
    for title, encoding in (("Треска", "cp1251"), ("Połów", "cp1250"), ("マアジ", "cp932")):
        path.write_bytes(f'# …\ndescription = "{title}"'.encode(encoding))
        with pytest.raises(InputError, match=r"line 2: .* save it as UTF-8"):
            read_document(path)
    path.write_bytes('description = "Jurel del Pacífico"'.encode("cp1252"))
    with pytest.warns(UserWarning, match="line 1: not UTF-8"):
        assert read_document(path)["description"] == "Jurel del Pacífico"
    path.write_bytes('description = "Треска"'.encode("utf-16"))
    assert read_document(path)["description"] == "Треска"

import dataclasses
import re
from pathlib import Path

import pytest

import mse
import procedures

DOCS = Path(__file__).parents[2] / "docs"
RULES = "".join((DOCS / page).read_text("utf-8") for page in ("rules.md", "assessments.md"))
MANUAL = RULES + (DOCS / "state-space.md").read_text("utf-8")


@pytest.mark.filterwarnings("error::mse.CellFailureWarning")
def test_the_examples_run(make_om):
    names = {"__name__": "__main__"}
    exec("\n".join(re.findall(r"```python\n(.*?)```", RULES, re.DOTALL)), names)
    examples = [
        names[name] for name in ("candidate", "biennial", "bolder", "by_effort", "surveyed")
    ]
    results = mse.run(make_om(), examples, replicates=10, years=6)
    assert (results.catch.sel(fleet="midwater", year=2026) > 0).all()


@pytest.mark.parametrize("name", procedures.__all__)
def test_every_public_name_and_parameter_is_described(name):
    assert f"`{name}" in MANUAL
    if isinstance(kind := getattr(procedures, name), type):
        assert all(field.name in MANUAL for field in dataclasses.fields(kind))

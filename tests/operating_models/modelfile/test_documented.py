"""The documentation names every key, and its model files are sound."""

import itertools
import re
from pathlib import Path

import numpy as np

from operating_models.aspm.assessment import Model
from operating_models.modelfile import schema
from operating_models.modelfile.values import Part

DOCS = Path(__file__).parents[3] / "docs"


def examples(page):
    return re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)


def kinds(base):
    return [base, *(kind for child in base.__subclasses__() for kind in kinds(child))]


def test_every_key_is_documented():
    pages = [(DOCS / page).read_text(encoding="utf-8") for page in ("model-files.md", "tables.md")]
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", "".join(pages)))))
    assert schema.Settings in kinds(Part)
    own = [kind for kind in kinds(Part) if ".modelfile." in kind.__module__]
    assert {key for kind in own for key in kind.model_fields} <= words


def test_the_examples_are_read(folder):
    texts = examples("model-files.md") + examples("horse-mackerel.md")
    counts = [len(Model.read(folder.write("m.toml", text)).parameters.names) for text in texts]
    assert counts == [1, 43, 43, 38]


def test_the_full_reference_case_has_a_likelihood_and_a_gradient_for_all_it_frees(folder):
    survey = "2006,wc_summer_paradoxus"
    fish = list(itertools.product(("female", "male"), range(15, 55)))
    tables = {
        "lengths": ["year,series,sex,length,count"]
        + [f"2005,wc_offshore,,{length},{length}" for length in range(20, 70)]
        + [f"{survey},{sex},{length},{length}" for sex, length in fish],
        "keys": ["year,series,sex,reader,length,age,count"]
        + [f"{survey},{sex},LB,{length},{length // 10},7" for sex, length in fish],
        "ageing": ["stock,reader,age,read_age,probability"]
        + [f"paradoxus,LB,{age},{age + i},0.5" for age in range(16) for i in (0, 1)],
    }
    for name, rows in tables.items():
        folder.write(f"{name}.csv", "\n".join(rows))
    model = Model.read(folder.write("full.toml", *examples("hake.md")))
    assert len(model.parameters.names) == 68 + 6 + 3 + 2
    assert model.lengths["wc_offshore"].data.lengths.tolist() == [20, *range(24, 65, 2), 65]
    total, gradient = model.objective(model.parameters.start)
    assert np.isfinite(total) and (abs(gradient[: model.parameters.first_residual]) > 0).all()

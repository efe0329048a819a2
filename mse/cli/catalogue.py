"""``mse list``"""

import inspect
import tomllib
from pathlib import Path
from typing import Any

STUDY_FOLDER = Path(__file__).parent / "studies"
STUDIES = tuple(sorted(file.stem for file in STUDY_FOLDER.glob("*.toml")))
DEFAULT_STUDY = "horse-mackerel"


def _described(cls: Any) -> list[str]:
    parameters = (
        name if each.default is each.empty else f"{name}={each.default}"
        for name, each in inspect.signature(cls).parameters.items()
    )
    purpose = " ".join(inspect.cleandoc(cls.__doc__).split("\n\n")[0].replace("`", "").split())
    return [cls.__name__, f"{purpose}\n{', '.join(parameters)}".strip()]


def _title(study: str) -> str:
    return str(tomllib.loads((STUDY_FOLDER / f"{study}.toml").read_text("utf-8"))["title"])


def catalogue() -> None:
    """List the built-in studies, operating models, procedures, rules and trials.

    \b
    Example:
      mse list
    """
    from mse.cli import terminal
    from mse.cli.study_procedures import PROCEDURES, RULES
    from mse.om.trials import TRIALS
    from operating_models.catalogue import descriptions

    for title, rows in {
        "Studies (mse run NAME)": ([name, _title(name)] for name in STUDIES),
        "Operating models (--om NAME)": descriptions().items(),
        "Procedures (--mp NAME)": ([name, p.description] for name, p in PROCEDURES.items()),
        "Rules, for study files and Python": map(_described, RULES.values()),
        "Robustness trials, for study files and Python": map(_described, TRIALS.values()),
    }.items():
        terminal.table(title, ["", ""], rows, left=(0, 1))

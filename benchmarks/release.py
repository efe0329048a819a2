"""The default study, side by side with the first release.

The release is taken from this repository's history, unless MSE_RELEASE names a copy of it.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.timing import best_of, row

_RELEASE = "5770686"
_HERE = Path(__file__).parents[1]
_LARGE = """
import time, mse
from mse.cli.study import Study
study = Study(None, None, None)
for replicates in (10, 10_000, 10_000):
    start = time.process_time()
    mse.run(study.oms, study.procedures, **study.settings | dict(replicates=replicates, workers=1))
print(time.process_time() - start)
"""


def _release(folder: Path) -> Path:
    if "MSE_RELEASE" in os.environ:
        return Path(os.environ["MSE_RELEASE"]).absolute()
    archive = subprocess.check_output(["git", "archive", "--prefix=release/", _RELEASE], cwd=_HERE)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder / "release"


def _python(tree: Path, folder: str, *arguments: str) -> str:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def _large(tree: Path, folder: str) -> float:
    return float(_python(tree, folder, "-c", _LARGE))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as old:
        trees = {"now": (_HERE, folder), "release": (_release(Path(old)), old)}
        commands = {name: partial(_python, *at, "-m", "mse", "run") for name, at in trees.items()}
        for name, rounds, target, tasks in (
            ("mse run", 4, "1", commands),
            ("10,000 replicates", 2, "0.67", {n: partial(_large, *at) for n, at in trees.items()}),
        ):
            best = best_of(rounds, tasks)
            row(f"{name}, the release", f"{best['release']:.2f} s")
            ratio = best["now"] / best["release"]
            row(name, f"{best['now']:.2f} s", ratio, f"the release (target {target})")

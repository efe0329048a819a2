"""Writing the default study's report, beside release 5770686 writing its own."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from benchmarks.timing import row

RELEASE = "5770686"
_ROOT = Path(__file__).parent.parent
_WRITE = """
import os, sys, time, mse
from mse.cli.study import Study
study = Study(None, None, None)
results = mse.run(study.oms, study.procedures, **study.settings)
start = time.process_time()
mse.write_report(results, sys.argv[1])
print(time.process_time() - start, os.path.getsize(sys.argv[1]))
"""


def _write(source: Path, page: Path) -> tuple[float, float]:
    """CPU seconds, imports included, and megabytes."""
    command, env = [sys.executable, "-c", _WRITE, page], os.environ | {"PYTHONPATH": str(source)}
    seconds, size = subprocess.check_output(command, cwd=source, env=env, text=True).split()
    return float(seconds), int(size) / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=_ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        (then, old), (now, new) = (_write(each, folder / "page.html") for each in (folder, _ROOT))
    row("the release's report", f"{then:.1f} s")
    row("this report", f"{now:.1f} s", now / then, "the release's (target: at most 0.5)")
    row("the release's size", f"{old:.1f} MB")
    row("this size", f"{new:.1f} MB", new / 5, "the target of 5 MB")

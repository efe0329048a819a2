"""Writing the default study's report, beside the first release writing its own."""

import tempfile
from pathlib import Path

from benchmarks.release import _HERE, _python, _release
from benchmarks.timing import row

_WRITE = """
import os, time, mse
from mse.cli.study import Study
study = Study(None, None, None)
results = mse.run(study.oms, study.procedures, **study.settings | dict(workers=1))
start = time.process_time()
mse.write_report(results, "report.html")
print(time.process_time() - start, os.path.getsize("report.html") / 1e6)
"""


def main() -> None:
    """CPU seconds, with the imports that the report needs."""
    with tempfile.TemporaryDirectory() as folder:
        trees = (_release(Path(folder)), _HERE)
        (then, old), (now, new) = (
            map(float, _python(t, folder, "-c", _WRITE).split()) for t in trees
        )
    row("writing the report, the release", f"{then:.1f} s")
    row("writing the report", f"{now:.1f} s", now / then, "the release (target 0.5)")
    row("its size, the release", f"{old:.1f} MB")
    row("its size", f"{new:.1f} MB", new / 5, "the target of 5 MB")

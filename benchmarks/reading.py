"""Reading tables: `mse check` from a cold start, and each shape at ten times its usual size."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from operating_models.tables import read_at_age

AGES = range(1, 21)


def _long(years: range, draws: range) -> list[str]:
    rows = (f"{d},{y},{a},{d + y / a:.2f}" for d in draws for y in years for a in AGES)
    return ["draw,year,age,value (kg)", *rows]


def _ages_across(years: range, draws: range) -> list[str]:
    rows = (f"{d},{y}," + ",".join(f"{d + y / a:.2f}" for a in AGES) for d in draws for y in years)
    return ["draw,year," + ",".join(map(str, AGES)), *rows]


def _years_across(years: range, draws: range) -> list[str]:
    rows = (f"{d},{a}," + ",".join(f"{d + y / a:.2f}" for y in years) for d in draws for a in AGES)
    return ["draw,age," + ",".join(map(str, years)), *rows]


def _seconds(shape: Callable[[range, range], list[str]], draws: int, folder: Path) -> float:
    path = folder / "table.csv"
    path.write_text("\n".join(shape(range(1975, 2025), range(draws))))
    start = time.process_time()
    read_at_age(path, "g", by="draw")
    return time.process_time() - start


def main() -> None:
    for model in ("BC", "hake-2014"):
        before = os.times()
        subprocess.run(
            [sys.executable, "-m", "mse", "check", model], capture_output=True, check=True
        )
        seconds = sum(os.times()[2:4]) - sum(before[2:4])
        print(f"mse check {model}: {seconds:.2f} s of CPU (target: about 1 s)")
    with tempfile.TemporaryDirectory() as name:
        for shape in (_long, _ages_across, _years_across):
            _seconds(shape, 1, Path(name))
            usual, large = (_seconds(shape, draws, Path(name)) for draws in (10, 100))
            print(
                f"{shape.__name__.strip('_').replace('_', ' ')}: 10,000 values in {usual:.2f} s, "
                f"100,000 in {large:.2f} s: {large / usual:.1f} times (target: about 10)"
            )


if __name__ == "__main__":
    main()

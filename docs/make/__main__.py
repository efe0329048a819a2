"""Remake the pages and figures that come from results: ``python -m docs.make [NAME...]``."""

import importlib
import sys
from pathlib import Path

from mse.support.errors import unknown

NAMES = sorted(file.stem for file in Path(__file__).parent.glob("[!_]*.py"))

for name in sys.argv[1:]:
    if name not in NAMES:
        sys.exit(str(unknown("page", name, NAMES)))
for name in sys.argv[1:] or NAMES:
    print(f"Making {name}", flush=True)
    importlib.import_module(f"docs.make.{name}").main()

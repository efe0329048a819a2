import importlib
import os
import platform
import sys

from mse.support.errors import unknown

NAMES = (
    *("kernel", "continuous", "parts", "grid", "release", "startup", "scaling"),
    *("refpoints", "state_space", "cod_mse", "production_model", "search"),
    *("fitting", "reading", "report"),
)

for name in sys.argv[1:]:
    if name not in NAMES:
        sys.exit(str(unknown("benchmark", name, NAMES)))
print(f"{platform.machine()}, {os.cpu_count()} processors, Python {platform.python_version()}")
for name in sys.argv[1:] or NAMES:
    print(f"\n## {name}", flush=True)
    importlib.import_module(f"benchmarks.{name}").main()

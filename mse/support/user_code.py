"""Telling a user's own code from installed libraries."""

import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGES = ("mse", "operating_models", "procedures")  # ours, wherever they are installed
_OWN = Path(__file__).parents[1]


@cache
def is_library_file(file: str) -> bool:
    """Whether a source file belongs to Python, an installed package or this framework."""
    roots = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    return any(Path(file).is_relative_to(root) for root in (*roots, str(_OWN)))


def is_users(module: ModuleType | None) -> bool:
    """Whether a module is the user's own: a script, a notebook, or a file that is not installed."""
    if module is None or module.__name__ == "__main__":
        return True
    if module.__name__.partition(".")[0] in PACKAGES:
        return False
    file = vars(module).get("__file__")
    # A folder without an __init__.py has no file, only a path.
    places = vars(module).get("__path__", ()) if file is None else [file]
    return any(not is_library_file(place) for place in places)


def defined_by_user(definition: Any) -> bool:
    """Whether a class or a function is from a module of the user's own."""
    return is_users(sys.modules.get(definition.__module__))

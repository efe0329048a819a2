import importlib
import sys

import numba
import pytest

from mse.support import compiling

OUTER = """
from mse.support.compiling import compiled
from made_up.inner import FACTOR

@compiled
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def package(tmp_path, monkeypatch):
    """A package on the path, and a way to import its compiled function as a new process would."""
    folder = tmp_path / "made_up"
    folder.mkdir()
    for name, text in {"__init__": "", "inner": "FACTOR = 2", "outer": OUTER}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")

    def forget():
        compiling._source.cache_clear()
        for name in ("made_up", "made_up.inner", "made_up.outer"):
            sys.modules.pop(name, None)

    def fresh():
        forget()
        return importlib.import_module("made_up.outer").scaled

    yield folder, fresh
    forget()


def result_and_hits(function):
    return function(10), sum(function.stats.cache_hits.values())


def test_a_change_to_an_imported_file_compiles_anew(package):
    folder, fresh = package
    assert [result_and_hits(fresh()) for _ in range(2)] == [(20, 0), (20, 1)]
    (folder / "inner.py").write_text("FACTOR = 3")
    assert [result_and_hits(fresh()) for _ in range(2)] == [(30, 0), (30, 1)]


@pytest.mark.parametrize("damage", [lambda code: code[:100], lambda code: code[:-99] + bytes(99)])
def test_a_damaged_cache_compiles_anew_and_is_mended(package, damage):
    folder, fresh = package
    fresh()(10)
    (file,) = folder.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert [result_and_hits(fresh()) for _ in range(2)] == [(20, 0), (20, 1)]


def test_a_cache_that_cannot_be_written_is_done_without(package):
    folder, fresh = package
    function = fresh()
    (folder / "__pycache__").rmdir()
    (folder / "__pycache__").write_text("a file in the folder's place")
    assert result_and_hits(function) == (20, 0)


def test_a_piece_of_a_kernel_can_still_be_called_from_python():
    twice = compiling.inlined(lambda x: 2 * x)
    assert (numba.njit(lambda x: twice(x) + 1)(3), twice(3)) == (7, 6)

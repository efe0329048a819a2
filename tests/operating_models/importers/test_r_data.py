import gzip
import random
import struct
import sys
from contextlib import suppress

import numpy as np
import pytest

from mse import InputError
from operating_models.importers.r_data import files, read_r_data
from operating_models.importers.r_data.dump import parse_dump

FORMS = [f"{v}-{z}" for v in (2, 3) for z in ("gzip", "bzip2", "xz")]
FORMS += ["plain", "ascii", "hex", "native", "saved", "saved-ascii", "zstd", "windows"]


def _file(from_r, tmp_path, form):
    if form == "zstd":
        zstd = pytest.importorskip(
            "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
        )
        content = zstd.compress((from_r / "things-plain").read_bytes())
    elif form == "windows":
        content = (from_r / "things-saved-ascii").read_bytes().replace(b"\n", b"\r\n")
    else:
        return from_r / f"things-{form}"
    (tmp_path / "things").write_bytes(content)
    return tmp_path / "things"


@pytest.mark.parametrize("form", FORMS)
def test_data_after_functions_and_bytecode_are_read(from_r, tmp_path, form):
    (things,) = read_r_data(_file(from_r, tmp_path, form)).values()
    assert {things[name].kind for name in ("optim", "env", "sum", "pointer", "call")} == {"other"}
    assert things["lm"]["coefficients"]["speed"].number() == pytest.approx(3.932409)
    matrix = things["matrix"]
    np.testing.assert_allclose(matrix.array(), [[1.5, -np.inf, 5e-300], [np.nan, 4, 6]], 1e-15)
    assert matrix.labels(1) == ["2001", "2002", "2003"]
    vectors = {"whole": [1, np.nan], "flags": [1, np.nan], "run": [5, 4, 3, 2], "sorted": [1, 2, 3]}
    for name, values in vectors.items():
        np.testing.assert_array_equal(things[name].vector(), values)
    texts = {"labels": ["1", "2", "3"], "text": ['Hjort å ?"\\\n', "", ""], "latin": ["Ø"]}
    for name, values in (texts | {"factor": ["b", "a", ""]}).items():
        assert things[name].strings() == values
    np.testing.assert_array_equal(things["frame"].array(), [[1, 0.5], [2, 0.25]])


def test_deep_code_and_a_vast_sequence_cost_nothing_unless_used(from_r):
    (found,) = read_r_data(from_r / "deep").values()
    assert found["after"].number() == 7
    with pytest.raises(InputError, match=r"deep\$long is too large"):
        found["long"].vector()


def _stream(*integers):
    return b"X\n" + struct.pack(f">{3 + len(integers)}i", 2, 0, 0, *integers)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not an R data file"),
        (b"year,catch\n", "not an R data file"),
        (_stream(14, 2_000_000_000), "cut short"),
        (_stream(16, 2_000_000_000), "more than 10,000,000 parts"),
        (_stream(*[19, 1] * 20_000), "nested more than 10,000 deep"),
        (_stream(99), "R has no type 99"),
        (gzip.compress(_stream(14, 1, 0, 0))[:-9], "cannot be unpacked"),
        (gzip.compress(_stream() + bytes(3_000_000)), "too large"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_refused(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(files, "UNPACKED_BYTES", 2_000_000)
    (tmp_path / "fit.rds").write_bytes(content)
    with pytest.raises(InputError, match=f"fit.rds: .*{cause}"):
        read_r_data(tmp_path / "fit.rds")


def _use(found):
    for method in (found.array, found.integers, found.strings, lambda: found.labels(0)):
        with suppress(InputError):
            method()
    for element in found.elements():
        _use(element)


def damaged(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 2, 8])):
        at = rng.randrange(len(content))
        content[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.choice([rng.randbytes(1), b"1", b"9"])
    return content


@pytest.mark.parametrize("form", ["plain", "ascii"])
def test_damage_gives_an_input_error_or_data(from_r, tmp_path, form):
    content, rng, refused = (from_r / f"things-{form}").read_bytes(), random.Random(0), 0
    for trial in range(30):
        split = 0 if trial % 2 else len(content) - 1500  # the data are at the end
        (tmp_path / "x").write_bytes(content[:split] + damaged(content[split:], rng))
        try:
            _use(*read_r_data(tmp_path / "x").values())
        except InputError:
            refused += 1
    assert 0 < refused < 30


DUMP = """### a comment
structure(list(m = structure(c(5.000000e-001, -1.#IND00e+000, 3L, NA), .Dim = c(2, 2),
  .Dimnames = list(NULL, c("a", "b"))), `odd name` = 2:4, e = numeric(0)), class = "run")"""


def test_a_dump_is_parsed():
    found = parse_dump(DUMP, "run.rdat")
    np.testing.assert_array_equal(found["m"].array(), [[0.5, 3], [np.nan, np.nan]])
    assert (found["m"].labels(1), found.classes) == (["a", "b"], ["run"])
    assert found["odd name"].vector().tolist() == [2, 3, 4]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('list(a = 1,\nb = print("x"))', r"line 2: calls print\(\)"),
        ("list(a = 1); quit()", "more follows"),
        ("list(a = c(1, 2", "cut short"),
        ("list(" * 100, "nested more than"),
        ("list(1:1e12)", "too long"),
    ],
)
def test_a_dump_that_is_not_data_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_dump(text, "run.rdat")


def test_a_damaged_dump_gives_an_input_error_or_data():
    rng, refused = random.Random(0), 0
    for _ in range(1000):
        try:
            _use(parse_dump(damaged(DUMP.encode(), rng).decode("latin1"), "x"))
        except InputError:
            refused += 1
    assert 0 < refused < 1000

import codecs
import os

import pytest

from mse.support.errors import InputError
from operating_models.tables import limits, read_text, resolve

TEXT = "year,fleet,catch\n1950,côtier,3.5\n"
ROWS = [(1950, "côtier", 3.5)]
NAMES = "year fleet catch"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(saved, read, encoding, line_end):
    content = TEXT.replace("\n", line_end).encode(encoding)
    assert read_text(saved(content)) == TEXT
    assert read(content, NAMES) == ROWS


def test_a_utf8_file_added_to_in_a_windows_editor(read):
    content = TEXT.encode() + "1951,côtier,4\n".encode("cp1252") + b"\x1a"
    assert read(content, NAMES) == [*ROWS, (1951, "côtier", 4)]


def test_files_joined_with_their_marks_and_headers(read):
    assert read(2 * TEXT.encode("utf-8-sig"), NAMES) == 2 * ROWS


def test_a_mark_overrules_the_stated_encoding(read):
    assert read(TEXT.encode("utf-16"), NAMES, encoding="cp1251") == ROWS


@pytest.mark.parametrize(
    ("label", "encoding"),
    [("трал", "cp1251"), ("底曳網", "cp932"), ("démersal", "gbk"), ("démersal", "mac_roman")],
)
def test_another_code_page_must_be_named_if_a_label_needs_it(read, refusal, label, encoding):
    content = f"year,fleet,catch\n1950,{label},3\n".encode(encoding)
    assert "row 2, column 'fleet'" in refusal(content, NAMES)
    assert "code page" in refusal(content, NAMES)
    assert read(content, NAMES, encoding=encoding) == [(1950, label, 3)]
    assert read(content) == [(1950, 3)]


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b"", {}, "it is empty"),
        (codecs.BOM_UTF8 + b"\r\n", {}, "it is empty"),
        (b"\x1f\x8b\x08\x00\x01\x02", {}, "not a text file"),
        (b"%PDF-1.7\n", {}, "not a text file"),
        (b"<html><table>", {}, "HTML"),
        (TEXT.encode("utf-16")[:-1], {}, "cut short"),
        (TEXT.encode("cp1252"), {"encoding": "utf-8"}, "row 2: not valid utf-8"),
        (TEXT, {"encoding": "klingon"}, "unknown encoding 'klingon'"),
        (TEXT, {"encoding": "a\0"}, "unknown encoding"),
        (b"year,catch\n1950,3\n1951,4\0\0\x005\n", {}, "row 3: holds a zero byte"),
    ],
)
def test_what_is_not_readable_text(refusal, content, options, cause):
    assert cause in refusal(content, **options)


def test_what_is_not_a_file(tmp_path):
    (tmp_path / "catch.csv").touch()
    with pytest.raises(InputError, match=r"no such file\. Did you mean 'catch\.csv'"):
        read_text(tmp_path / "Catches.csv")
    with pytest.raises(InputError, match="it is a folder"):
        read_text(tmp_path)


def test_a_huge_file_is_refused(tmp_path):
    path = tmp_path / "huge.csv"
    path.touch()
    os.truncate(path, limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="the limit is 50 MB"):
        read_text(path)


def test_resolve(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "catch.csv").touch()
    for reference in ("data/catch.csv", "data\\catch.csv", str(tmp_path / "data" / "catch.csv")):
        assert resolve(reference, tmp_path) == tmp_path / "data" / "catch.csv"
    assert read_text(resolve("builtin:hake-2014/catch.csv", tmp_path)).startswith("year,fleet")
    with pytest.raises(InputError, match=r"Did you mean 'hake-2014/catch\.csv'"):
        resolve("builtin:hake-2014/catches.csv", tmp_path)

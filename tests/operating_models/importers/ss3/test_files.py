"""Finding and decoding a report, and refusing a wrong or damaged one."""

import contextlib
import gzip
import json
import re
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mse
from operating_models.importers.ss3 import import_ss3

quick = settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.mark.parametrize("file", ["Report.sso", "report.sso", "Report.sso.gz"])
def test_a_file_or_its_folder_is_read_and_named_after_the_folder(tmp_path, text, file):
    folder = tmp_path / "cod 2015"
    folder.mkdir()
    content = text.encode()
    (folder / file).write_bytes(gzip.compress(content) if file.endswith(".gz") else content)
    om = import_ss3(folder)
    assert (om.name, om.stocks) == ("cod 2015", ("cod 2015",))
    assert import_ss3(str(folder / file)).summary() == om.summary()
    assert import_ss3(folder, name="base").stocks == ("base",)
    assert import_ss3(folder, name="base", stock="cod").stocks == ("cod",)


def test_the_checks_are_json_with_fixed_keys(imported, text):
    checks = json.loads(json.dumps(imported(text).provenance["checks"], allow_nan=False))
    assert len(checks) == 7
    for check in checks:
        assert list(check) == [
            "quantity",
            "file",
            "ours",
            "difference",
            "tolerance",
            "ok",
            "remark",
        ]
        assert check["difference"] == pytest.approx(check["ours"] / check["file"] - 1)


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\r\n"),
        ("utf-8", "\r"),
        ("utf-8", "\r\r\n"),
        ("utf-8", " \t\n"),
        ("utf-8-sig", "\n"),
        ("utf-16", "\r\n"),
        ("cp1252", "\r\n"),
    ],
)
def test_any_encoding_and_line_end_reads_as_the_clean_file(imported, text, encoding, newline):
    text = text.replace("Trawl", "Côtière")
    om = imported(text.replace("\n", newline).encode(encoding))
    assert om.fleets[0] == "Côtière"
    assert om.provenance["checks"] == imported(text).provenance["checks"]


def test_columns_are_found_by_name(imported, text):
    head, rest = text.split("\nTIME_SERIES report:6\n")
    table, tail = rest.split("\n\n", 1)
    swapped = [" ".join([*w[:3], "extra", *w[:2:-1]]) for w in map(str.split, table.split("\n"))]
    moved = "\n".join([head, "TIME_SERIES report:6", *swapped, "", tail])
    assert imported(moved).summary() == imported(text).summary()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "not a Stock Synthesis Report"),
        (b"year,catch\n2001,5\n", "not a Stock Synthesis Report"),
        (b"\x89HDF\r\n\x1a\n\x02\x08", "not a text file"),
        (b"#V3.30.22.00\nComposition_Database\n", "another of the run's files"),
        (gzip.compress(b"#V3.30" * 999)[:30], "gzip file is cut off"),
    ],
    ids=["empty", "table", "binary", "CompReport", "gzip"],
)
def test_a_wrong_file_is_named(imported, content, cause):
    with pytest.raises(mse.InputError, match=f"made-up.sso.*{cause}"):
        imported(content)


def test_a_missing_file_or_an_empty_folder_is_named(tmp_path):
    with pytest.raises(mse.InputError, match="folder has no Report"):
        import_ss3(tmp_path)
    with pytest.raises(mse.InputError, match=r"gone\.sso: cannot be read"):
        import_ss3(tmp_path / "gone.sso")


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (r"^Fecund.*\n", "", "no 'Fecund' rows.*detailed output"),
        (r"^1 1 1 1 1 2008 1 B.*\n", "", "NUMBERS_AT_AGE: rows of 2008"),
        (r"^(1 1 1 1 1 2008 1 B TIME) \S+", r"\1 -nan(ind)", "NUMBERS_AT_AGE: rows of 2008"),
        (r"^(1 1 1 1 1 2008 1 B TIME) \S+", r"\1", r"NUMBERS_AT_AGE, line \d+: 17 entries"),
        (r"^1 2008 TIME.*\n", "", "TIME_SERIES: years are missing"),
        (r"^(1 2008 TIME 1) \S+", r"\1 1.#QNAN", r"TIME_SERIES, line \d+: '1.#QNAN'"),
        (r"^(1 1 1 XX 1 2008 1 TIME) \S+", r"\1 9000", "disagree.*Trawl in 2008"),
        (r"^(Area Fleet.*) 8$", r"\1 9", "CATCH_AT_AGE: the ages are not 0 to 8"),
        (r"^2008 (?!1 ).*\n", "", "SPAWN_RECRUIT: rows are missing"),
        (r"Calc_Q SE", "Calc_Q Other", "INDEX_2 lacks"),
        (r"SR_sigmaR", "SR_other", "no value for σR"),
    ],
)
def test_damage_is_named_with_its_place(imported, text, pattern, replacement, cause):
    with pytest.raises(mse.InputError, match=cause):
        imported(re.sub(pattern, replacement, text, flags=re.MULTILINE))


@quick
@given(st.floats(0.001, 0.999))
def test_a_report_cut_anywhere_is_refused(imported, text, share):
    with pytest.raises(mse.InputError, match="cut off"):
        imported(text[: int(share * len(text))])


@quick
@given(data=st.data(), word=st.sampled_from(["", "nan", "inf", "-1", "0", "99", "x"]))
def test_one_wrong_word_gives_finite_checks_or_an_input_error(imported, text, data, word):
    words = re.split(r"(\s+)", text)
    words[2 * data.draw(st.integers(0, len(words) // 2 - 1))] = word
    with contextlib.suppress(mse.InputError):
        json.dumps(imported("".join(words)).provenance, allow_nan=False)


def test_importing_does_not_load_jax(tmp_path, text):
    (tmp_path / "Report.sso").write_text(text)
    code = "import sys, operating_models as s; s.import_ss3(sys.argv[1]); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, check=True)
    assert b"jax" not in done.stdout.split()

import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse.support.errors import InputError
from operating_models.tables import limits

HEADER = ["Year", "Catch (t)"]
TABLE = [HEADER, [1950, 1.258], [1951, 49900]]
CLEAN = [(1950, 1.258), (1951, 49900)]


def xlsx(change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(parts):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def ods(*rows):
    def cell(value):
        if isinstance(value, str):
            kind = 'office:value-type="string"'
            kind += ' calcext:value-type="error"' * value.startswith("#")
        else:
            kind = f'office:value-type="float" office:value="{value}"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    body = "".join(
        f'<table:table-row table:number-rows-repeated="{count}">'
        f"{''.join(map(cell, row))}</table:table-row>"
        for count, row in rows
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": '<office:document-content><style:style style:name="T1">'
            '<style:text-properties style:text-position="super 58%"/></style:style>'
            "<office:body><office:spreadsheet>"
            f'<table:table table:name="Catch">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def test_titles_margins_totals_and_numbers_stored_as_text(read):
    rows = [["Horse mackerel"], [], HEADER, [1950.0, 1.258], [], ["1951", "49 900"], ["Total", 1]]
    assert read(xlsx(Catch=[[None, *row] for row in rows])) == CLEAN


def test_a_stored_number_is_certain_but_text_is_not(read, refusal):
    assert read(xlsx(Catch=TABLE), decimal=",") == CLEAN
    message = refusal(xlsx(Catch=[*TABLE, [1952, "3,360"]]))
    assert "sheet 'Catch', row 4, column 'Catch (t)': '3,360' could be" in message


def test_choosing_the_sheet(read, refusal):
    assert read(xlsx(Notes=[["Read me"]], Empty=[], Catch=TABLE)) == CLEAN
    sheets = {"Old": [HEADER, [1950, 0]], "New": TABLE}
    assert "sheet 'Old' and sheet 'New' both have" in refusal(xlsx(**sheets))
    assert read(xlsx(**sheets), sheet="new") == CLEAN
    assert read(xlsx(lambda book: setattr(book["Old"], "sheet_state", "hidden"), **sheets)) == CLEAN
    assert "Did you mean 'New'?" in refusal(xlsx(**sheets), sheet="Knew")
    assert "sheet 'B', row 1: no column" in refusal(xlsx(A=[["x"]], B=[["year", "effort"]]))
    assert "a text file has no sheet" in refusal("year,catch\n1950,3\n", sheet="Catch")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("#DIV/0!", "spreadsheet error"),
        ("=B2*2", "a formula with no stored result"),
        (datetime.date(2020, 1, 5), "is a date"),
        (True, "not a number"),
    ],
)
def test_a_cell_without_a_number_is_not_taken_as_a_gap(refusal, cell, cause):
    message = refusal(xlsx(Cpue=[["year", "cpue"], [1950, 1], [1951, cell]]), "year cpue")
    assert "row 3, column 'cpue'" in message
    assert cause in message


def test_merged_cells(read, refusal):
    content = xlsx(lambda book: book["A"].merge_cells("A1:B2"), A=[["Title"], [], *TABLE])
    assert read(content) == CLEAN
    content = xlsx(lambda book: book["A"].merge_cells("B2:B3"), A=TABLE)
    assert "row 3, column 'Catch (t)': merged" in refusal(content)


def test_xls(read):
    content = Path(__file__).with_name("catch.xls").read_bytes()
    assert read(content) == [(1950, 49900), (1979, 53584.5)]


def test_ods(read, refusal):
    assert read(ods((1, HEADER), (2, []), (1, TABLE[1]), (1, TABLE[2]), (10**6, []))) == CLEAN
    assert "row 4, column 'Catch (t)': '#REF!'" in refusal(
        ods((1, HEADER), (2, TABLE[1]), (1, [1951, "#REF!"]))
    )
    raised = '4177<text:span text:style-name="T1">1</text:span>'
    assert read(ods((1, HEADER), (1, [1950, raised]))) == [(1950, 4177)]
    assert "500,000 rows" in refusal(ods((1, HEADER), (10**9, TABLE[1])))


@pytest.mark.parametrize(
    ("address", "cause"), [("A1048576", "rows"), ("XFD1", "columns"), ("ALL400000", "cells")]
)
def test_a_stray_cell_far_away_is_refused_before_memory_is_set_aside(refusal, address, cause):
    message = refusal(xlsx(lambda book: book["A"].__setitem__(address, 1), A=TABLE))
    assert "too large" in message
    assert cause in message


def test_an_archive_that_unpacks_to_too_much(refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1_000)
    assert "unpacks to more than" in refusal(xlsx(A=TABLE))


def test_what_is_not_a_workbook(refusal):
    assert "not an xlsx" in refusal(zipped({"catch.csv": "year,catch"}))
    assert "damaged, cut short" in refusal(xlsx(A=TABLE)[:-200])
    assert "damaged, cut short" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))


WHOLE = xlsx(A=TABLE)


@settings(max_examples=60)
@given(st.integers(4, len(WHOLE) - 1), st.integers(1, 255))
def test_a_damaged_byte_never_changes_a_number(read, at, flip):
    content = bytearray(WHOLE)
    content[at] ^= flip
    try:
        rows = read(bytes(content))
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert rows == CLEAN

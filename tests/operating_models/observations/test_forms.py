"""The starter model's tables, typed as working groups type them, give the same observations."""

import csv
import re
import warnings

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from mse import InputError
from operating_models.aspm.assessment import Model
from operating_models.catalogue import STARTER_FOLDER

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLEAN = Model.read(STARTER_FOLDER / "model.toml")
CATCH, INDICES, LENGTHS = (
    list(csv.reader((STARTER_FOLDER / f"{name}.csv").read_text().splitlines()))
    for name in ("catch", "indices", "lengths")
)


def headed(table, *lines):
    return [line.split("|") for line in lines] + table[1:]


def footed(table, *lines):
    return table + [line.split("|") for line in lines]


def each(table, change, *columns):
    """Change the filled cells of some columns."""
    rows = ([change(c) if c and i in columns else c for i, c in enumerate(r)] for r in table[1:])
    return [table[0], *rows]


def scaled(table, factor, *columns):
    return each(table, lambda cell: f"{float(cell) * factor:.10g}", *columns)


def one(table, year, column, cell):
    return [[cell if (r[0], i) == (year, column) else c for i, c in enumerate(r)] for r in table]


def across(table, *labels):
    rows = [list(column) for column in zip(*table, strict=True)]
    return (
        [[*label.split("|"), *row[1:]] for label, row in zip(labels, rows, strict=True)]
        if labels
        else rows
    )


def summed(table, title):
    return [[*table[0], title]] + [[*row, str(sum(map(int, row[1:])))] for row in table[1:]]


def long(table, header, *more):
    pairs = ((r[0], *pair) for r in table[1:] for pair in zip(table[0][1:], r[1:], strict=True))
    return [header.split("|"), *([*pair, *more] for pair in pairs)]


def assert_same(path):
    model = Model.read(path)
    for name in ("catch", "indices"):
        np.testing.assert_allclose(getattr(model.inputs, name), getattr(CLEAN.inputs, name), 1e-12)
    np.testing.assert_allclose(model.inputs.lengths["trawl"], CLEAN.inputs.lengths["trawl"])
    np.testing.assert_array_equal(
        model.lengths["trawl"].data.members, CLEAN.lengths["trawl"].data.members
    )
    np.testing.assert_allclose(model.indices.sampling_sd, CLEAN.indices.sampling_sd, 1e-9)
    assert model.span == CLEAN.span


def save(folder, name, rows, separator=","):
    with (folder.path / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=separator).writerows(rows)


KILOTONNES, PERCENT = scaled(CATCH, 1e-3, 1, 2), scaled(INDICES, 100, 3)
ERRORS = [INDICES[0]] + [
    [*r[:3], r[3] and f"{float(r[2]) * float(r[3]):.10g}"] for r in INDICES[1:]
]
MILLIMETRES = [f"{length}0" for length in LENGTHS[0][1:]]
FORMS = {
    "catch": [
        *(
            headed(CATCH, f"{year}|trawl|line")
            for year in ("Année", "JAHR", "År", "Год", "Yr.", "Año / Year", "Fishing year", "Year¹")
        ),
        headed(CATCH, "Year|Trawl catch (t)|Landings of line"),
        headed(CATCH, "Año|Arrastre|Palangre", "Year|Trawl|Line"),
        headed(KILOTONNES, "|Catch ('000 t)|", "Year|Trawl|Line"),
        headed(KILOTONNES, "Year|Landings (kt)|", "|Trawl|Line"),
        headed(KILOTONNES, "|Fleet|", "Year|Trawl|Line", "|kt|kt"),
        headed(CATCH, "Year|Trawl|Line", "(yr)|(t)|(t)"),
        headed(summed(CATCH, "Total"), "Year|Catch (t)||", "|Trawl|Line|Total"),
        headed(scaled(CATCH, 1e3, 2), "year|trawl_t|line_kg"),
        summed(CATCH, "Gesamt"),
        footed(CATCH, "1990-2024|1000|100", "Ø|1|2"),
        headed(CATCH, "|trawl|line"),
        headed(CATCH, "trawl|line"),
        footed(CATCH, "Moyenne 2020-2024|3400|850", "5-year average|3400|850", "Σ|1|2"),
        footed(CATCH, "Total (1990–2024)|1|2", "Fuente: IEO| 2021", "2024: preliminary"),
        footed(one(CATCH, "1995", 1, "4177 (1)"), "(1) Revised in 2020| see WD 3"),
        footed(one(CATCH, "1995", 1, "4177ᵃ"), "a Revised", "1|Estimated by the working group"),
        footed(one(CATCH, "2024", 0, "2024 (prov.)"), "2024 data are preliminary"),
        footed(one(CATCH, "2024", 0, "2024¹⁾"), "¹⁾ Vorläufig", "2. See the 2019 and 2020 reports"),
        across(CATCH),
        [
            ["Table 2"],
            *across(summed(CATCH, "Total"), "Fleet", "Trawl", "Line", "Total"),
            ["Source: DFFE", "2021"],
        ],
        across(footed(CATCH, "Mean|1|2"), "", "trawl", "line"),
        across(KILOTONNES, "Catch (kt)", "trawl", "line"),
        across(scaled(CATCH, 1e3, 2), "Country|Gear|Unit", "ZA|trawl|t", "|line|kg"),
        across(each(CATCH, "X{}".format, 0)),
        footed(long(CATCH, "Año|Flota|Captura (t)"), "1990|Total|1177", "Total|trawl|9"),
        long(scaled(CATCH, 1e3, 1, 2), "year|fleet|landings|units", "Kilograms"),
        long(scaled(CATCH, 1e3, 1, 2), "year|fleet|catch|UoM", "KG"),
        long(scaled(CATCH, 1e3, 1, 2), "Year|Fleet|CATON|UnitCATON", "kg"),
        long(CATCH, "Year|Gear|Landings"),
        long(scaled(CATCH, 1e3, 1, 2), "Année|Métier|Poids (kg)"),
        long(KILOTONNES, "year|fleet|kt"),
        headed(CATCH, "year|trawl (upper bay)|line (handline)"),
        headed(CATCH, "year|trawl (M/T, no discards)|line (Div. 7e-k)"),
        headed(CATCH, "Vessels over 100 tonnes GRT", "year|trawl|line"),
        [["Unnamed: 0", *CATCH[0]]] + [[str(i), *row] for i, row in enumerate(CATCH[1:])],
    ],
    "indices": [
        *(
            headed(INDICES, f"year|cpue|survey|{cv}")
            for cv in (
                "CV",
                "survey (CV)",
                "CV(survey)",
                "Survey C.V.",
                "surveyCV",
                "cv.survey",
                "Coefficient of variation",
                "CV de la survey",
                "survey RSE",
                "Variationskoeffizient",
            )
        ),
        *(
            headed(PERCENT, f"year|cpue|survey|{cv}")
            for cv in ("survey CV (%)", "CV%", "survey_cv_pct", "SE (%)")
        ),
        each(INDICES, lambda cell: f"{100 * float(cell):.0f}%", 3),
        *(
            headed(ERRORS, f"year|cpue|survey|{se}")
            for se in (
                "survey s.e.",
                "Std. error of survey",
                "SE",
                "survey stderr (t)",
                "Error estándar",
            )
        ),
        headed(scaled(ERRORS, 1e-3, 2), "year|cpue|survey (kt)|survey SE (t)"),
        headed(scaled(ERRORS, 1e-3, 2, 3), "year|cpue|survey (kt)|survey SE"),
        *(
            headed(INDICES, f"year|{cpue}|survey|survey_cv")
            for cpue in (
                "CPUE (kg/1000 hooks)",
                "cpue (cajas por marea)",
                "cpue kg/h",
                "cpue_kg_per_hour",
                "CPUE index",
                "cpue (%)",
                "cpue (kg)",
                "CPUE (std)",
            )
        ),
        headed(INDICES, "year|Index||CV", "|cpue|survey|survey"),
        headed(INDICES, "Year|CPUE|Survey|", "|kg/h|Biomass (t)|CV"),
        headed(PERCENT, "|CPUE|Survey|", "Year|Index|Biomass|CV", "|t/day|t|%"),
        headed(
            scaled(INDICES, 1e-3, 2),
            "Survey biomass (thousand tonnes) and CPUE (kg/h)",
            "year|cpue|survey|survey_cv",
        ),
        [["year", "cpue", "CV", "survey", "CV"]] + [[*r[:2], "", *r[2:]] for r in INDICES[1:]],
        across(INDICES),
        across(INDICES, "Index|", "cpue|", "survey|biomass", "|CV"),
        [["year", "index", "value", "unit", "CV (%)"]]
        + [[r[0], "cpue", r[1], "kg/h", ""] for r in INDICES[1:]]
        + [[r[0], "survey", f"{int(r[2]) / 1000}", "kt", r[3]] for r in PERCENT[1:] if r[2]],
        [["Year", "Survey", "Index", "CV"]]
        + [[r[0], "cpue", r[1], ""] for r in INDICES[1:]]
        + [[r[0], "survey", *r[2:]] for r in INDICES[1:] if r[2]],
    ],
    "lengths": [
        across(LENGTHS),
        [["Talla (cm)", *across(LENGTHS)[0][1:]], *across(summed(LENGTHS, "Total"))[1:]],
        across(LENGTHS, "Length (mm)", *MILLIMETRES),
        across(LENGTHS, "Length class", "<20", *(f"{n}-{n + 4}" for n in range(20, 55, 5)), "55+"),
        across(LENGTHS, "series|length", *(f"trawl|{n}" for n in LENGTHS[0][1:])),
        headed(LENGTHS, "Year|Length (cm)", "|" + "|".join(LENGTHS[0][1:])),
        headed(LENGTHS, "|Length (mm)", "Year|" + "|".join(MILLIMETRES)),
        headed(LENGTHS, "Year|" + "|".join(f"{n} mm" for n in MILLIMETRES)),
        summed(LENGTHS, "N"),
        [["Lengths from the 100 mm codend"], *LENGTHS],
        across(LENGTHS, "FL_mm", *MILLIMETRES),
        long(LENGTHS, "År|Lengde|No. of fish"),
        footed(
            long([["year", *MILLIMETRES], *LENGTHS[1:]], "Jahr|Länge (mm)|Anzahl"), "2005|Total|400"
        ),
    ],
}


@pytest.mark.parametrize(
    ("name", "rows"),
    [pytest.param(n, rows, id=f"{n}-{i}") for n in FORMS for i, rows in enumerate(FORMS[n])],
)
def test_a_form_reads_as_the_clean_table(folder, name, rows):
    save(folder, name, rows, ",\t"[len(str(rows)) % 2])
    assert_same(folder.model)


def workbook(folder, sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    book.active.append(["Year", "the calendar year"])
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([float(c) if re.fullmatch(r"[\d.]+", c) else c or None for c in row])
    change(book)
    book.save(folder.path / "all.xlsx")
    return folder.variant("\n".join(f'tables.{name} = "all.xlsx"' for name in FORMS))


def test_a_workbook_with_a_sheet_for_each_table(folder):
    assert_same(workbook(folder, {"A": CATCH, "B": INDICES, "C": across(LENGTHS)}))
    sheets = {"Esfuerzo": scaled(CATCH, 2, 1), "Capturas (kt)": KILOTONNES, "Tallas": LENGTHS}
    sheets["Campañas"] = headed(INDICES, "Year|CPUE|Survey|", "||Biomass|CV (%)")

    def merge(book):
        for cells in ("A1:A2", "B1:B2", "C1:D1"):
            book["Campañas"].merge_cells(cells)

    assert_same(workbook(folder, sheets, merge))


def test_raised_digits_in_a_workbook(folder):
    def rich(*texts):
        raised = InlineFont(vertAlign="superscript")
        return CellRichText([TextBlock(raised, t) if i % 2 else t for i, t in enumerate(texts)])

    def mark(book):
        book["A"]["B7"], book["A"]["A36"] = rich("4177", "1"), rich("2024", "a")
        book["A"]["C1"] = rich("line (10", "3", " t)")

    sheets = {"A": scaled(CATCH, 1e-3, 2), "B": INDICES, "C": LENGTHS}
    assert_same(workbook(folder, sheets, mark))
    with pytest.raises(InputError, match=r"row 7.*'41771' is text among numbers"):
        Model.read(workbook(folder, sheets, lambda book: book["A"].__setitem__("B7", "41771")))


def test_thousands_points_that_a_spreadsheet_took_for_decimals(folder):
    path = workbook(folder, {"A": scaled(CATCH, 1e-3, 1), "B": INDICES, "C": LENGTHS})
    with pytest.warns(UserWarning, match=r"row 2, column 'trawl': 1.177 stands among .* 987"):
        Model.read(path)


def test_a_small_fleet_weighed_to_the_kilogram_beside_a_large_one(folder):
    save(folder, "catch", each(CATCH, lambda cell: "12.345", 2))
    assert Model.read(folder.model).inputs.catch[0, :, 0].tolist() == [1177, 12.345]


@pytest.mark.parametrize("form", ["{}/{:02d}", "{}-{:02d}", "{}–{:02d}*"])
def test_split_years_state_their_convention(folder, form):
    save(folder, "catch", each(CATCH, lambda y: form.format(y, (int(y) + 1) % 100), 0))
    with pytest.warns(UserWarning, match=r"read as their first year: 1990.91\*? is 1990"):
        assert_same(folder.model)
    save(folder, "catch", across(each(CATCH, lambda y: f"{int(y) - 1}/{y}", 0)))
    assert_same(folder.variant('tables.catch.split_year = "last"'))


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        (
            "catch",
            each(CATCH, lambda c: f"{int(c) / 1000:.3f}", 1),
            "'1.177' could be 1.177 or 1177",
        ),
        ("catch", one(CATCH, "1995", 1, "4.177"), "row 7, column 'trawl': '4.177' could be"),
        ("indices", one(INDICES, "2000", 2, "27.280"), "'27.280' could be"),
        (
            "indices",
            headed(INDICES, "year|cpue|survey|precisión"),
            "survey: has no CVs, but column 'precisión'",
        ),
        ("indices", headed(INDICES, "year|cpue|survey|osäkerhet"), "survey: has no CVs"),
        ("indices", headed(ERRORS, "year|cpue|survey|survey SD"), "survey: has no CVs"),
        ("indices", headed(ERRORS, "year|cpue|survey|±"), "survey: has no CVs"),
        ("indices", headed(ERRORS, "year|cpue|survey|Max"), "survey: has no CVs"),
        ("indices", headed(INDICES, "year|cpue|survey (boxes)|cv"), "set unit"),
        ("catch", headed(KILOTONNES, "year|trawl|line", "|'000 t|"), "'line'.*set unit"),
        ("catch", headed(KILOTONNES, "year (kt)|trawl|line"), "set unit"),
        ("catch", headed(CATCH, "year|trawl|line||Units: kg"), "set unit"),
        ("catch", long(CATCH, "year|fleet|crew"), "needs a column"),
        (
            "indices",
            [[*r[:3], "cv" if r[0] == "year" else "0.2"] for r in one(INDICES, "1996", 1, "")],
            "one column 'cv' for several",
        ),
        ("catch", one(across(CATCH), "line", 6, ""), "row 3, column '1995': the cell is empty"),
    ],
)
def test_what_is_in_doubt_is_asked_about(folder, name, rows, words):
    save(folder, name, rows)
    with pytest.raises(InputError, match=words), warnings.catch_warnings(action="ignore"):
        Model.read(folder.model)


@pytest.mark.parametrize(
    ("name", "rows", "words"),
    [
        ("catch", KILOTONNES, "ksp: 80,000 t is out of scale with the largest year's catch"),
        ("catch", scaled(CATCH, 1e3, 1, 2), "out of scale"),
        ("catch", one(CATCH, "1995", 1, "4.18"), "'trawl' goes from 3,472 in 1994 to 4.18 in 1995"),
        ("indices", one(INDICES, "1996", 1, "2380"), "'cpue' goes from 1.77 in 1995 to 2,380"),
        ("indices", scaled(INDICES, 1e-3, 2), "survey: its largest value over q"),
        ("indices", headed(INDICES, "year|cpue|survey|survy_cv"), "meant to be 'survey_cv'"),
        (
            "indices",
            headed([[*r, "812"] for r in INDICES], "year|cpue|survey|survey_cv|effort"),
            "column 'effort' is not read. If it holds the CVs of an index",
        ),
        (
            "lengths",
            headed([[*r, "yes"] for r in LENGTHS], "|".join([*LENGTHS[0], "usd"])),
            "meant to be 'used'",
        ),
        (
            "lengths",
            one(across(LENGTHS), "15", 1, ""),
            "row 2, column '2005': this and any other empty",
        ),
        ("catch", summed(CATCH, "All other gears"), "column 'All other gears' is not read"),
        ("catch", headed(CATCH, "year|trawl (SE)|line"), "'SE' is taken to be a remark"),
        ("catch", headed(CATCH, "Mwaka|trawl|line"), "column 'Mwaka' is read as the year"),
        ("catch", across(footed(CATCH, "TAC|1|2")), "column 'TAC' is not read"),
    ],
)
def test_what_may_be_a_slip_warns_once(folder, name, rows, words):
    save(folder, name, rows)
    with pytest.warns(UserWarning) as caught:
        Model.read(folder.model).until(2020)
    assert [bool(re.search(words, str(each.message))) for each in caught] == [True]


def test_keys_answer_the_questions(folder):
    save(folder, "catch", each(CATCH, lambda cell: f"{int(cell) / 1000:.3f}", 1))
    save(folder, "indices", headed([[*r, "812"] for r in PERCENT], "year|cpue|survey|p|effort"))
    keys = """
    tables.catch.decimal = ","
    tables.indices = { unit = "%", ignore = ["Effort"] }
    indices.survey.cv_column = "p"
    """
    assert_same(folder.variant(keys))


def test_a_standard_error_of_the_logarithm_is_used_as_it_is(folder):
    for header in ("survey log SE", "SE(log)", "survey_sdlog", "se of ln survey"):
        save(folder, "indices", headed(INDICES, f"year|cpue|survey|{header}"))
        assert Model.read(folder.model).indices.sampling_sd[1, 10] == 0.2


def test_catches_and_indices_may_share_a_table(folder):
    later = {row[0]: row[1:] for row in INDICES}
    save(folder, "catch", [[*row, *later.get(row[0], ["", "", ""])] for row in CATCH])
    assert_same(folder.variant('tables.indices = "catch.csv"'))


def test_weights_and_maturity_are_converted(folder):
    rows = (f"{age},{100 * (age + 1)},{min(25 * age, 100)}\n" for age in range(13))
    folder.write("at_age.csv", "Edad,Weight (g),Mature (%)\n" + "".join(rows))
    keys = """
    weight_unit = "kg"
    catch_weight = { file = "at_age.csv", column = "weight" }
    maturity = { file = "at_age.csv", column = "mature" }
    """
    folder.edit("model.toml", "\nmaturity =", "\n# maturity =")
    vectors = {n: v for (_, n), v in Model.read(folder.variant(keys)).biology._vectors.items()}
    assert (vectors["catch_weight"][1], vectors["maturity"][1]) == (0.2, 0.25)


def test_a_key_with_ages_across(folder):
    folder.write("keys.csv", "year,length (mm),1,2,3+\n2005,200,3,1,0\n2005,210,0,2,5\n")
    keys = 'age_length_keys.k = { table = "keys.csv", fleet = "line" }'
    data = Model.read(folder.variant(keys)).keys["k"].data
    assert (data.lengths.tolist(), data.observed[:, 1:4].tolist()) == (
        [20, 21],
        [[3, 1, 0], [0, 2, 5]],
    )


def test_the_collected_cases(folder, outside):
    cases = outside.parent / "cases" / "tables"
    for file, replaces, right in csv.reader((cases / "expected.csv").read_text().splitlines()[1:]):
        keys = "\n".join(f"tables.{name} = '{cases / file}'" for name in replaces.split())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*split years")
            try:
                assert_same(folder.variant(keys))
            except InputError:
                assert file in ("thousands-point.csv", "missing-code.csv") and "message" in right

"""A unit is understood and converted, or asked about. It is never passed over."""

import pytest

from operating_models.tables import Column, read_table

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TONNES = {
    1: "t|T|MT|mt|m.t.|Mg|tonnes|metric tons|t/yr|t yr⁻¹|t per annum|toneladas|Tonnen|тонн|TM"
    "|t live weight|tonnes, provisional|t, South Africa|t, incl. discards|toneladas métricas",
    1e3: "kt|kT|Gg|'000 t|000 t|000t|000's t|1000 t|1,000 t|1 000 t|1.000 t|1000s of tonnes|10³ t"
    "|10^3 t|10**3 t|1e3 t|x1000 t|t x 1000|t × 10³|t*1000|tonnes '000|tonnes, thousands|thsd t"
    "|thous. tonnes|thousand metric tons|thousands of tonnes|tonnes in thousands|k tonnes|Tsd. t"
    "|mil toneladas|miles de t|milliers de tonnes|tusen tonn|тыс. т|tys. ton|kilotonnes|kt/yr"
    "|10^6 kg|million kg|Mio. kg|in 1000 t",
    1e4: "10^4 t|10⁴ t|10 000 t",
    1e2: "100 t|hundreds of tonnes",
    1e-3: "kg|KG|Kg.|kilos|kilo|kilogrammes|kg per year|kg yr-1|кг|en kg",
    1e-6: "g|grams",
    0.45359237: "1000 lb|thousand pounds|klb",
    0.90718474: "short tons",
}
PLACES = {
    "header": 'year;"catch ({})"\n1950;3\n',
    "square brackets": 'year;"Catch [{}]"\n1950;3\n',
    "row": 'year;catch\n;"{}"\n1950;3\n',
    "column": 'year;catch;Unidad\n1950;3;"{}"\n',
    "years across": 'item;unit;1950;1951\ncatch;"{}";3;\n',
}


@pytest.mark.parametrize(("size", "units"), TONNES.items())
def test_masses_are_converted_wherever_they_stand(read, size, units):
    for unit in units.split("|"):
        for place, form in PLACES.items():
            if place != "column" or "Africa" not in unit:
                assert read(form.format(unit)) == [(1950, pytest.approx(3 * size))], (place, unit)


@pytest.mark.parametrize(
    ("header", "tonnes"),
    {
        **dict.fromkeys(["catch_kt", "catch kt", "CatchKt", "Catch, kt", "catch / kt"], 3000),
        **dict.fromkeys(["catch in 1000 t", "catch..kt.", "Landings (kt)¹", "catch_000t"], 3000),
        **dict.fromkeys(["Catch (tonnes) ('000)", "Total catch (kt)", "Fang in Tsd. t"], 3000),
        **dict.fromkeys(
            ["catch (provisional)", "catch (1)", "catch (a)", "catch (ICES area 4)"], 3
        ),
        **dict.fromkeys(["catch (vorläufig)", "catch (all gears)", "catch (1950-2020)"], 3),
        **dict.fromkeys(
            ["catch (incl. foreign fleets)", "catch (<10 m)", "catch²", "catch (reconstructed)"], 3
        ),
    }.items(),
)
def test_headers(read, header, tonnes):
    assert read(f"year;{header}\n1950;3\n") == [(1950, tonnes)]


@pytest.mark.parametrize(
    "unit",
    [
        *(
            "boxes",
            "Quintals",
            "arrobas",
            "tūkst. t",
            "lakh tonnes",
            "mil t",
            "Mt",
            "103 t",
            "万吨",
            *("Ktn", "MKg", "Doppelzentner", "q", "T. tonn"),
        ),
        *(
            "x1000",
            "'000",
            "thousands",
            "numbers",
            "kg/h",
            "%",
            "cm",
            "10 t",
            "t, kg",
            "t in zillions",
        ),
    ],
)
def test_any_other_unit_is_asked_about_and_the_key_settles_it(read, refusal, unit):
    for place in ("header", "row", "column")[: 2 if unit == "cm" else 3]:
        text = PLACES[place].format(unit)
        assert 'set unit = "t"' in refusal(text), place
        assert read(text, stated_unit="25 kg") == [(1950, 0.075)]
        assert read(text, stated_unit={"catch": "1000 t"}) == [(1950, 3000)]
    assert read(f"year;cpue ({unit})\n1950;3\n", "year cpue") == [(1950, 3)]


def test_an_unknown_name_in_brackets_is_read_with_a_warning(read):
    for text in ("year,catch (Namibia)\n1950,3\n", "Capturas en arrobas\nyear,catch\n1950,3\n"):
        with pytest.warns(UserWarning, match="is taken to be a remark"):
            assert read(text) == [(1950, 3)]


@pytest.mark.parametrize(
    ("title", "tonnes"),
    {
        "Capturas (mil toneladas)": 3000,
        "Table 4. Landings in thousand tonnes, 1950-2024": 3000,
        "Landings (1,000 t) by fleet": 3000,
        "Débarquements en milliers de tonnes": 3000,
        "Units: kg": 0.003,
        "# all figures in kg": 0.003,
        "Catches in kg per fleet": 0.003,
        "Catches (t) of M. capensis within 200 m, Table No. 3": 3,
        "The limit is 12 000 t": 3,
        "Catch in tonnes rounded to the nearest 100 t": 3,
        "Hake (Merluccius capensis), Division 7.g": 3,
        "Landings in tūkst. t": None,
        "Landings (thousands)": None,
        "Catch in numbers": None,
        "Catches and mean weight (kg)": None,
        "Catch and CPUE (kg/h)": 3,
        "Landings (quintals)": None,
        "Catches, converted from kg": None,
        "Reported in kg before 1995": None,
        "A limit of 1000 t applied": 3,
        "A cap of 1000 t applied": None,
        "Trawl in t, line in kg": None,
        **dict.fromkeys(["Landings (t/1000)", "Saak (tuhat tonni)", "Landings (10 kg)"], None),
    }.items(),
)
def test_titles(read, refusal, title, tonnes):
    text = f"{title}\nyear,catch\n1950,3\n"
    if tonnes is None:
        assert "set unit" in refusal(text)
    else:
        assert read(text) == [(1950, tonnes)]
    assert read(text.replace(",catch\n", ",catch (t)\n")) == [(1950, 3)]


def test_a_note_never_converts(read, refusal):
    for note in ("Note: all in kt.", "* 1950 was reported in kg", "All figures in '000 t"):
        assert "set unit" in refusal(f"year,catch\n1950,3\n{note}\n")
    assert read("year,catch\n1950,3\nNote: all in tonnes.\n") == [(1950, 3)]


def test_a_column_of_units(read, refusal):
    assert read("year,catch,measure\n1950,3,kg\n1951,3,t\n") == [(1950, 0.003), (1951, 3)]
    assert "some rows give a unit" in refusal("year,catch,unit\n1950,3,kg\n1951,3,\n")
    assert "given as 't' and 'kg'" in refusal("year,catch (t),unit\n1950,3,kg\n")
    assert read("year,catch,gear,stock unit\n1950,3,G,north\n") == [(1950, 3)]


def test_percentages(read, refusal):
    for header in ("CV (%)", "cv%", "cv_percent", "C.V. in per cent", "%CV", "PSE"):
        for cell in ("20", "20%"):
            assert read(f"year,{header}\n1950,{cell}\n", "year cv") == [(1950, 0.2)]
    assert "no value is above 1" in refusal("year,CV (%)\n1950,0.2\n", "year cv")
    assert read("Biomass (kt) with 95% limits\nyear,cv\n1950,0.2\n", "year cv") == [(1950, 0.2)]


def test_a_unit_in_a_columns_name(saved, read):
    for name, kilograms in {"weight_g": 0.003, "mid_year_grams": 0.003, "fleet_g": 3}.items():
        table = read_table(saved(f"age,{name}\n1,3\n"), {name: Column("number", unit="kg")})
        assert table[name].tolist() == [kilograms], name
    assert read("year,total_kt\n1950,3\n", rename={"catch": "total_kt"}) == [(1950, 3000)]
    assert read("year,kg\n1950,3\n", rename={"catch": "kg"}) == [(1950, 0.003)]
    assert read("year,pound net\n1950,3\n", rename={"catch": "pound net"}) == [(1950, 3)]


def test_a_logarithm_is_refused_even_of_an_index(refusal):
    assert "a logarithm" in refusal("year,cpue (log)\n1950,3\n", "year cpue")


def test_a_faulty_key(refusal):
    text = "year,catch\n1950,3\n"
    assert "cannot be turned into t" in refusal(text, stated_unit="cm")
    assert "cannot be turned into t" in refusal(text, stated_unit="boxes")
    assert "Did you mean 'catch'" in refusal(text, stated_unit={"cach": "t"})


def test_a_command_line_is_told_of_flags(refusal):
    assert 'Set --decimal "."' in refusal("year;catch\n1950;1.258\n", flags=True)

"""The words that the reader knows, in the main European languages. Case and accents do not count.

A word that is missing here never gives a wrong number: the reader asks about what it does not know.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _words(text: str) -> tuple[str, ...]:
    return tuple(folded(text).split())


# Other headers for a column, or names for a sheet, the likeliest first.
SYNONYMS = {
    "year": _words(
        "years yr año años anio anyo ano année années an jahr jahre anno jaar år aar ár vuosi rok "
        "год годы рік година έτος yıl év aasta gads metai godina leto anul any urtea 年 fangstår "
        "fangjahr fishingyear fishyear calendaryear season fishingseason temporada saison campagne"
    ),
    "catch": _words(
        "catches landings landing captura capturas capture captures desembarques desembarcos "
        "débarquements fang fänge anlandungen fangst fångst vangst aanvoer catture sbarchi afli "
        "saalis połowy вылов улов caton"
    ),
    "fleet": _words("fleets flota frota flotte flottille flotta vloot flåte"),
    "indices": _words("index indexes índice indizes survey surveys cpue abundance"),
    "index": _words("índice"),
    "value": _words("values valor valeur wert valore waarde verdi estimate obs quantity"),
    "age": _words("ages edad idade alter età leeftijd alder ålder aldur ikä wiek возраст"),
    "length": _words(
        "lengths len lf lfd talla tallas longitud comprimento longueur taille tailles länge längen "
        "lunghezza lengte lengde längd długość длина tl fl"
    ),
    "count": _words(
        "counts number numbers n frequency freq nooffish número frecuencia nombre anzahl antal "
        "antall aantal"
    ),
    "proportion": _words("proportions prop proporción percent percentage"),
    "sex": _words("sexo sexe geschlecht sesso"),
    "draw": _words("iter iteration replicate sim"),
    "age_length_keys": _words("alk alks key keys"),
    "unit": _words(
        "units uom unidad unidades unidade unité unités einheit unità eenheid enhet enhed jednostka"
    ),
}

# Rows and columns that are worked out from the others.
SUMMARIES = frozenset(
    _words(
        "total totals subtotal sum all mean means average avg median min max minimum maximum "
        "totales totale totaux totaal totalt totais suma soma somme summe summa gesamt insgesamt "
        "media promedio moyenne moy mittel mittelwert durchschnitt gemiddelde gjennomsnitt snitt "
        "medel gennemsnit alt samtals yhteensä razem średnia итого всего среднее ø gem dev sd stdev"
    )
)
# With one of these, as in "All other gears", it is data of its own.
REMAINDERS = frozenset(_words("other others rest otros otras outros autres andere andre discards"))

# A title that speaks of these may give their unit, and not that of the catch or biomass.
OTHER_QUANTITIES = frozenset(_words("mean average cpue lpue effort price medio moyen esfuerzo"))

IN = frozenset(_words("in en em i w в"))
OF = frozenset(_words("of for de del da do des du d der von di van av af"))
PER = frozenset(_words("/ per por par pro pr"))
AND = frozenset(_words("and y et und og och"))

# What may stand beside a column's name without making it another column.
FILLERS = frozenset(
    word for name in ("year", "catch", "fleet", "value", "unit") for word in (name, *SYNONYMS[name])
) | frozenset(
    _words(
        "the la le total annual nominal landed caught index indices índice biomass biomasa "
        "biomasse abundance weight wt mass peso poids gewicht length class group fork fl tl "
        "fishing calendar fishery sampling observed data"
    )
)

# What may stand in brackets, or beside a unit, without changing the scale.
REMARKS = frozenset(
    _words(
        "provisional prov preliminary prelim revised rev updated corrected final estimated "
        "estimates est official unofficial reported unreported recorded assumed adjusted raised "
        "standardised standardized relative approx incl including includes excl excluding only "
        "with without all both combined other new old see note source discards bycatch live whole "
        "wet round green fresh gutted processed commercial recreational foreign domestic inshore "
        "offshore north south east west coast area areas zone division subarea gear gears country "
        "species stock sexes spring summer autumn winter by at is are figures given expressed mean "
        "age ages start mid na provisoire provisoires préliminaire révisé estimé estimées vif "
        "officiel provisorio provisionales preliminar preliminares estimado estimada estimadas "
        "revisado oficial oficiales vivo datos données vorläufig geschätzt lebendgewicht angaben "
        "provvisorio voorlopig foreløpig foreløbig preliminär rundvekt lw draft raw "
        "best nach selon ww rwe greenweight liveweight roundweight std div ices wg upper lower "
        "deep shallow logbook logbooks trawl bottom midwater beam otter freezer wetfish line "
        "longline handline hooks seine gillnet gillnets net nets pots traps dredge"
    )
)
# A word with one of these endings is a remark too.
ADJECTIVE = re.compile(r"\w{3}(ed|al|ic|ive|ary|ing|isch|iert|[ai]d[oa]s?|ique|ees?)$")

# Sampling errors, as patterns in folded text. Each is tried before those below it.
SPREADS = {
    "cv": r"cvs?|co ?v|[rp]se|rel(ative)? (se|st(andar)?d err(or)?)|var coef\w*"
    r"|co?ef\w* (of |de |di )?var\w*|variations?koeffi[sz]ient|variatiecoefficient",
    "logse": r"(log|ln)(normal| scale)? ?(se|sd|sigma|st(andar)?d (err|dev)\w*)"
    r"|(se|sd|sigma|st(andar)?d (err|dev)\w*) ?(of |on |in )?(the )?(log|ln)( scale)?",
    "se": r"sem?|st(andar)?d? ?err(ors?)?|err(or|eur|o|ore) (estandar|tipico|type|standard|padrao)"
    r"|standard(fehler|feil|fel)|standaardfout",
    "other": r"sd|st(andar)?d? ?dev\w*|sigma|var(iance|ianza)?|err(or|eur)?|uncert\w*|precision|±"
    r"|[lu]?c[il]|conf\w*|low(er)?|upper|high|min|max|desviacion \w+|ecart type|standardabweichung",
}

# Units by kind, with their sizes in tonnes, centimetres, fish and fractions.
_POUND = 0.45359237e-3
_UNITS = {
    "times": {
        1e2: "hundred hundreds cientos centaines",
        1e3: "thousand thousands thsd thsnd ths thous thou k kilo miles millares milhares mille "
        "milliers millier tausend tsd tusen tusind tusental duizend mila migliaia tys тыс тысяч",
        1e6: "million millions mio mln mill millón millones milhões millionen milioni miljoen млн",
        1e9: "billion billions bn",
    },
    "mass": {
        1.0: "t mt tm tn ton tons tonne tonnes tonn tonner tonnen tonelada toneladas tonnellate "
        "tonnia tonnage т тонн тонны 吨 トン",
        1e3: "kt kmt kton ktons ktonne ktonnes kiloton kilotons kilotonne kilotonnes kilotonnen "
        "kilotoneladas gg 千吨 千トン",
        1e6: "mmt megatonnes megatons",
        1e-3: "kg kgs kilos kilogram kilograms kilogramme kilogrammes kilogramm kilogramos "
        "quilos quilogramas кг",
        1e-6: "g gr gram grams gramme grammes gramm gramos gramas",
        _POUND: "lb lbs pounds",
        _POUND * 1e3: "klb klbs",
        _POUND * 1e6: "mlb mlbs",
    },
    "length": {
        1.0: "cm cms centimetre centimetres centimeter centimeters centímetros см",
        0.1: "mm millimetre millimetres millimeter millimeters milímetros мм",
        100.0: "m metre metres meter meters",
        2.54: "inch inches",
    },
    "number": {1.0: "fish number numbers n no nos individuals ind individuos ejemplares stück"},
    "fraction": {
        1.0: "fraction fractions proportion proportions",
        0.01: "% percent percentage percentages pct pc perc porcentaje pourcentage prozent",
        0.001: "‰",
    },
    "log": {1.0: "log ln logarithm logged"},
    "unknown": {  # no one size, or no mass
        1.0: "mil mg boxes box baskets crates cases barrels bushels cwt quintals quintales "
        "quintaux quintali centners ц dt hundredweight kisten cajas caisses hl hectolitres lakh "
        "lakhs tmt tt usd eur euros"
    },
}
UNITS = {
    word: (kind, size)
    for kind, sizes in _UNITS.items()
    for size, words in sizes.items()
    for word in _words(words)
}
CASED_UNITS = {"M": ("times", 1e6), "Mg": ("mass", 1.0)}
CASED_UNITS |= dict.fromkeys(("Mt", "q"), ("unknown", 1.0))  # mega or metric? which quintal?
# Any other word that is built like a unit of mass is one, of unknown size.
LIKE_A_MASS = re.compile(r"tonn|tonel|kilo(?!m)|.?kg.?$|kt.$|τον|тонн|.*(zentner|[吨噸]|トン)")

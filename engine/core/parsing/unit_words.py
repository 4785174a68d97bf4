"""The words for scales, goods, periods, lengths and currencies, folded: lower case, no accents."""

from collections.abc import Mapping


def by_word(groups: Mapping[str, str]) -> dict[str, str]:
    """Each of a group's words, with the group's name."""
    return {word: name for name, words in groups.items() for word in words.split()}


def _powers(groups: Mapping[int, str]) -> dict[str, int]:
    return {word: power for power, words in groups.items() for word in words.split()}


# Scales, as powers of ten.
SCALES = _powers(
    {
        -2: "cent cents ct pence centime centimes centavo centavos centimos",
        2: "hundred hundreds hundert centaines cientos centenas",
        3: "k thousand thousands thou ths thsd tsd tausend tausende tausenden millier milliers"
        " mille millares milhar milhares migliaia mila duizend duizenden dzd 千",
        4: "万 萬",
        5: "lakh lakhs lacs",
        6: "million millions mn mio mios mln mlns millionen millon millones milhao milhoes milione"
        " milioni miljoen miljoenen",
        7: "crore crores",
        8: "億 亿",
        9: "billion billions bn bln mrd mrds mds mld milliard milliards milliarde milliarden"
        " millardo millardos bilhao bilhoes miliardo miliardi miljard",
    }
)
# These are scales only in the right company, such as a currency: "m" is also the metre.
SHORT_SCALES = _powers({3: "mil miles", 5: "lac", 6: "m mm mi mill", 7: "cr", 9: "b bi md mia"})
# "mil" is a thousand beside these Spanish and Portuguese words. In English it is a million.
IBERIAN = frozenset(
    """r$ brl mxn cop clp ars peso pesos reais em en de custo custos costo costos coste costes fijo
    fijos fixo fixos demanda capacidad capacidade oferta toneladas unidades cajas caixas alquiler
    aluguel ventas vendas cantidad quantidade volumen millones milhoes""".split()  # noqa: SIM905
)

# Units of goods. Plurals are derived.
GOODS = by_word(
    {
        "units": "unit piece pc pcs pce ea each stuck stueck stk einheit unite unidad unidade ud"
        " uds pieza peca pezzo pezzi pz unita stuk eenheid eenheden",
        "g": "gram gramm gramme gramo grama",
        "kg": "kg kilo kilogram kilogramm kilogramme kilogramo quilo quilograma chilogrammi",
        "t": "t mt tn tonne tonelada tonnellata tonnellate tonnage",
        "tons": "ton",
        "lb": "lb libra",
        "cwt": "cwt hundredweight",
        "oz": "oz ounce",
        "litres": "ltr litre liter litro litri",
        "hl": "hl hectolitre hectoliter hektoliter hectolitro",
        "m3": "m3 cbm kubikmeter",
        "ft3": "ft3 cuft cft",
        "gallons": "gal gallon",
        "barrels": "bbl barrel barril",
        "bushels": "bushel",
        "pallets": "pallet palette palet palete pal plt skid tarima estiba bancale bancali"
        " europalette europallet stellplatz stellplatze palettenplatze palettenstellplatze",
        "cases": "case cs box carton ctn karton kiste caisse caja caixa cx cartone cartoni "
        "doos dozen crate",
        "parcels": "parcel package pack pkg paket colis colli paquete pacote bulto pacchi",
        "bags": "bag sack sac saco",
        "bottles": "bottle flasche bouteille botella garrafa",
        "drums": "drum keg fass fasser",
        "rolls": "roll rolle rollcage cage tote",
        "containers": "container conteneur contenedor conteiner",
        "TEU": "teu",
        "FEU": "feu",
        "loading metres": "ldm lademeter",
        "loads": "load truckload truck lorry ftl trip lkw ladung fahrt tour camion voyage viaje"
        " viagem viagens caminhao caminhoes viaggio rit wagon railcar",
        "m2": "m2 sqm qm",
        "ft2": "ft2 sqft sf",
        "kWh": "kwh",
        "MWh": "mwh",
    }
)
# The size of each unit of goods that can be converted, in kilograms or in litres.
KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "tons": 1e3, "lb": 0.45359237, "cwt": 45.359237}
KILOGRAMS |= {"oz": 0.45359237 / 16}
LITRES = {"litres": 1.0, "hl": 100.0, "m3": 1e3, "ft3": 28.316846592}

PERIODS = by_word(
    {
        "year": "year yr annual annually yearly annum annualised annualized pa jahr jahres"
        " jahrlich jaehrlich annee annuel annuelle ano anual anuais anno annuo annua annuale"
        " annui jaar jaarlijks",
        "quarter": "quarter quarterly qtr quartal trimestre trimestriel trimestrielle "
        "trimestral kwartaal",
        "month": "month monthly mo mth pcm monat monatlich mtl mois mensuel mensuelle mes mensual"
        " mensal mensais mese mensile mensili maand maandelijks",
        "week": "week weekly wk woche wochentlich woechentlich semaine hebdomadaire hebdo semana"
        " semanal semanais settimana settimanale wekelijks",
        "day": "day daily tag taglich taeglich arbeitstag jour journalier journaliere quotidien"
        " quotidienne dia diario diaria giorno giornaliera giornaliero dag dagelijks",
        "shift": "shift schicht turno",
    }
)
# These name a period only after "per", as in "t/a".
PERIODS_AFTER_PER = by_word({"year": "a an y", "week": "w sem", "day": "d j", "hour": "h hr"})
# German and Dutch join the period to the word, as in "Jahresbedarf".
PERIOD_PREFIXES = by_word(
    {
        "year": "jahres jaar",
        "quarter": "quartals",
        "month": "monats maand",
        "week": "wochen",
        "day": "tages",
    }
)
TIMES_A_YEAR = {"year": 1.0, "quarter": 4.0, "month": 12.0, "week": 52.0}

LENGTHS = by_word(
    {
        "km": "km kilometer kilometre kilometro quilometro chilometri",
        "mi": "mi mile meile milla milha miglia mijl",
        "m": "m meter metre metro metri",
        "nmi": "nmi nm seemeile",
    }
)

_CODES = """chf brl mxn cad aud nzd pln sek nok dkk czk huf ron cny rmb hkd sgd krw zar aed sar ars
clp cop thb idr myr php vnd rub ils"""
CURRENCIES = {code: code.upper() for code in _CODES.split()} | by_word(
    {
        "EUR": "€ eur euro euros",
        "$": "$ dollar dollars dolar dolares pesos",
        "USD": "usd us$",
        "GBP": "£ gbp sterling",
        "¥": "¥ jpy yen yuan 円 元",
        "INR": "₹ inr rs rupee rupees",
        "BRL": "r$ reais",
        "CAD": "c$",
        "AUD": "a$",
        "PLN": "zl zloty",
        "kr": "kr",
    }
)
PER = frozenset({"per", "pro", "je", "par", "por"})
TOTALS = frozenset({"total", "totale", "totales", "totaux", "totais", "totaal", "sum", "summe"})

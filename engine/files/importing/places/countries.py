"""Works out the country of the postcodes in a sheet that do not name their own."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.places.addresses import Address
from depotwise.engine.files.importing.places.postcodes import holds_postcodes
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.maps import geocoding
from depotwise.maps.address_text import Query
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold
from depotwise.maps.place_index import areas_named, country_named, is_american, is_foreign_country
from depotwise.maps.postcode_forms import countries_writing, postal_system, with_lost_zeros

# The country is judged on about this many addresses.
SAMPLE_SIZE = 300
# A country fits if it has this share of the codes, and is worth offering with the second.
NEARLY_ALL = 0.9
MANY = 0.5
# So many codes do not all exist in one country by chance, whatever the headers suggest.
ENOUGH_CODES = 10

GERMAN = "DE AT CH"
FRENCH = "FR BE CH LU CA"
SPANISH = "ES MX PT AR CL CO PE EC UY CR GT DO PA HN"
# What a postcode is called, and where.
CODE_NAMES = {
    "plz|postleitzahl": GERMAN,
    "code postal": FRENCH,
    "codigo postal": SPANISH,
    "cp|c p": f"FR BE {SPANISH}",
    "cap|c a p|codice postale": "IT CH",
    "cep": "BR",
    "npa": "CH",
    "postnummer|postnr": "SE NO DK",
    "postinumero": "FI",
    "kod pocztowy": "PL",
    "psc": "CZ SK",
    "iranyitoszam": "HU",
    "posta kodu": "TR",
    "pin ?code": "IN",
    "eircode": "IE",
    "fsa": "CA",
}
# Words that point away from the USA: nationalities, currencies, and headers in languages that
# American files are seldom written in. Each has the countries that it suggests, if any.
FOREIGN_WORDS = {
    "german|deutsche?[nrs]?": "DE",
    "french|francais": "FR",
    "spanish": "ES",
    "italian": "IT",
    "mexican|mxn": "MX",
    "swiss|chf": "CH",
    "austrian": "AT",
    "belgian": "BE",
    "danish": "DK",
    "swedish|sek": "SE",
    "finnish": "FI",
    "norwegian": "NO",
    "polish|pln": "PL",
    "turkish": "TR",
    "australian": "AU",
    "gbp": "GB",
    "dach|plz|postleitzahl|kunden?|menge|bedarf|nachfrage|standorte?|fixkosten|kapazitat": GERMAN,
    "quantite|demande|entrepots?": FRENCH,
    "quantidade": "PT BR",
    "domanda|quantita": "IT CH",
    "klant": "NL BE",
    "europe|european|emea|eur|euros?": "",
}
US_WORDS = re.compile(r"\b(US|USA|U\.S\.|(?i:united states))(?![A-Za-z])")

Countries = tuple[str, ...]


class Verdict(NamedTuple):
    """The country of a sheet's postcodes."""

    country: str | None
    candidates: Countries = ()  # the likeliest first, where the country is in doubt


def country_of_codes(sheet: Sheet, column: int, addresses: Sequence[Address]) -> Verdict:
    """By the sheet's other addresses, its words, and the countries in which the codes exist.

    `column` holds the codes.
    """
    unstated = [each for each in addresses if each.query.code and not each.query.country]
    if not unstated:
        return Verdict(None)
    sample = [each for each in _sample(unstated) if not each.query.is_loose]
    suggested = _suggested(sheet, column, _countries_of_others(addresses))
    if not sample:  # They may all be house numbers, which prove nothing.
        return Verdict(suggested[0] if len(suggested) == 1 else None)
    if not holds_postcodes(sheet, column) and meaning(sheet.headers[column]).concepts == {"site"}:
        # The numbers under Location may be anything.
        return Verdict("US" if suggested == ("US",) else None)

    shares = _shares(sample, suggested)
    likely = [country for country, share in shares.items() if share >= MANY]
    fitting = [country for country in likely if shares[country] >= NEARLY_ALL]
    if len(fitting) == 1 and (not suggested or len(sample) >= ENOUGH_CODES):
        return Verdict(fitting[0])
    chosen = [country for country in suggested if country in fitting]
    if not fitting:
        chosen = [country for country in suggested if country in likely or len(suggested) == 1]
    if len(chosen) == 1:
        return Verdict(chosen[0])
    ranked = _likeliest_first(shares, sample[0].query.code)
    candidates = [country for country in ranked if country in (fitting or likely or ranked)]
    candidates += [country for country in suggested if country in likely]
    candidates.sort(key=lambda country: country not in chosen)
    return Verdict(None, tuple(dict.fromkeys(candidates)))


def _sample(addresses: Sequence[Address]) -> Sequence[Address]:
    return addresses[:: 1 + len(addresses) // SAMPLE_SIZE]


def _shares(addresses: Sequence[Address], suggested: Countries) -> Counter[str]:
    """The share of the codes that exist in each country, among those whose form leaves it open."""
    counts: Counter[str] = Counter()
    judged = 0
    for address in addresses:
        code = address.query.code
        possible = countries_writing(code)
        if len(possible) == 1 and not code.isdecimal() and possible != ("US",):
            continue
        judged += 1
        for country in possible:
            counts[country] += any(_exists(each, country, suggested) for each in address.readings)
    return Counter({country: found / judged for country, found in counts.items() if found})


def _exists(query: Query, country: str, suggested: Countries) -> bool:
    """Nearly any number lies in some area if zeros are put before it, so that proves nothing."""
    place = geocoding.place_in(country, query)
    if place is None:
        return False
    has_lost_zeros = with_lost_zeros(country, query.code) != query.code
    return country in suggested or not (has_lost_zeros and place.extent == "area")


def _likeliest_first(shares: Counter[str], code: str) -> list[str]:
    """Of equal shares, those that write `code` as it stands come first, then the larger."""

    def rank(country: str) -> tuple[float, bool, int]:
        num_towns = int((towns().country == country.encode()).sum())
        return shares[country], with_lost_zeros(country, code) == code, num_towns

    return sorted(shares, key=rank, reverse=True)


def _countries_of_others(addresses: Sequence[Address]) -> Counter[str]:
    """The countries of the addresses that have a town, a region or a country to go by."""
    countries: Counter[str] = Counter()
    for address in _sample([each for each in addresses if not each.is_bare_code]):
        found = geocoding.look_up(address.query)
        is_sure = found.is_confirmed or not address.query.code or len(found.matches) == 1
        if address.query.country:
            countries[postal_system(address.query.country)] += 1
        elif found.matches and is_sure and not found.rival:
            countries[postal_system(found.matches[0].country)] += 1
    return countries


def _suggested(sheet: Sheet, column: int, others: Counter[str]) -> Countries:
    """The countries that the strongest sign points to."""
    header = sheet.headers[column]
    if US_WORDS.search(header):
        return ("US",)
    for pattern, countries in CODE_NAMES.items():
        if re.search(rf"(?<![a-z])({pattern})(?![a-z])", fold(header)):
            usual = tuple(countries.split())
            break
    else:
        usual = ()
    for country, places in others.items():
        if places >= NEARLY_ALL * others.total() and (not usual or country in usual):
            return (country,)
    for text in (header, sheet.grid.name, sheet.grid.source, *sheet.titles):
        if (named := _named_in(text)) is not None:
            return named if len(named) == 1 else usual or named
    if usual:
        return usual
    for other, name in enumerate(sheet.headers):
        for word in fold(name.replace("€", " eur ").replace("£", " gbp ")).split():
            if (named := _suggested_by(word)) is not None:
                return named
        if other != column and (named := _foreign_values(sheet, other)) is not None:
            return named
    concepts = meaning(header).concepts
    is_american_word = "zip" in concepts or "postal" not in concepts
    return ("US",) if is_american_word and others["US"] >= MANY * others.total() else ()


def _suggested_by(word: str) -> Countries | None:
    """None unless it is one of the foreign words."""
    for pattern, countries in FOREIGN_WORDS.items():
        if re.fullmatch(pattern, fold(word)):
            return tuple(countries.split())
    return None


def _named_in(text: str) -> Countries | None:
    """The countries that a name or a title points to; None if it says nothing of them."""
    text = re.sub(r"\.\w{3,4}\b", " ", text)  # A file's suffix.
    if US_WORDS.search(text.replace("_", " ").upper() if " " not in text.strip() else text):
        return ("US",)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?i)new[\W_]*(mexico|jersey)", " ", spaced))
    named = []
    suggested = None
    for place, word in enumerate(words):
        suggested = suggested or _suggested_by(word)
        if meaning(word).concepts:
            continue
        is_last = place == len(words) - 1
        is_code = (word.isupper() and not text.isupper()) or (is_last and len(word) == 2)
        # Of the codes that states share with countries, only DE has postcodes that look like ZIPs.
        is_foreign = is_foreign_country(word) and (not is_american(word) or fold(word) == "de")
        if is_foreign and (len(word) > 3 or is_code):
            named.append(postal_system(country_named(word)))
    return tuple(dict.fromkeys(named)) or suggested


def _foreign_values(sheet: Sheet, column: int) -> Countries | None:
    """The countries in a column that is mostly foreign countries, whatever it is headed."""
    concepts = meaning(sheet.headers[column]).concepts
    values = [value for value in sheet.columns[column].sample() if isinstance(value, str)]
    if concepts & {"region", "id", "town"} or not values:
        return None
    are_states = all(any("US." in area for area in areas_named(value)) for value in values)
    if are_states and {fold(value) for value in values} != {"de"}:
        return None
    foreign = [
        value for value in values if is_foreign_country(value) or _suggested_by(value) is not None
    ]
    named = [
        value
        for value in foreign
        if len(value) > 3 or (value.isupper() and value not in ("NO", "NA"))
    ]
    if not named or 2 * len(foreign) < len(values) + (len(values) > 2):
        return None
    countries = {postal_system(country_named(value)) for value in values} - {""}
    # With several countries in the column, no one of them can be taken for all rows.
    return tuple(countries) if len(countries) == 1 else ()

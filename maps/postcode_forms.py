"""How each country writes its postcodes, and which countries share a postal system."""

import re
import string
from functools import cache, lru_cache
from itertools import product

# Territories whose postcodes are part of another country's system.
SERVED_BY = {
    territory: country
    for country, territories in {
        "US": "PR VI GU AS MP FM MH PW",
        "FR": "GF GP MQ RE YT PM NC PF WF MC",
        "GB": "GG JE IM GI FK GS IO PN TC",
        "AU": "CC CX NF HM",
        "IT": "SM VA",
        "CH": "LI",
        "FI": "AX",
        "NO": "SJ",
    }.items()
    for territory in territories.split()
}
# Here an address begins with the house number, and the postcode comes after the town.
HOUSE_NUMBER_FIRST = ("US", "CA", "AU", "NZ", "ZA", "IN")

_BRITISH_DISTRICTS = ("A9", "A99", "A9A", "AA9", "AA99", "AA9A")
_IRISH_ENDINGS = ["".join(ending) for ending in product("#?", repeat=4)]
# In a form, 9 is a digit and A a letter. # and ? are a digit and a letter that say more than
# GeoNames knows. Spaces and hyphens may be left out.
_COUNTRIES_BY_FORM = {
    "999": "AD FO IS",
    "9999": "AI AL AR AT AU AZ BD BE BG CH CY DK GL HT HU LU LV MD MK NL NO NU NZ PH PT SI ZA",
    "99999": "CR DE DO DZ EE ES FI FR GT HN HR ID IT KE KR LK LT MA MX MY PA PE PK RS TH TR UA US"
    " UY WS",
    "999999": "BY CN CO EC HK MO MW RO RU SG",
    "999 99": "CZ SE SK",
    "99-999": "PL",
    "999 999": "IN",
    "999-9999": "CL JP",
    "9999-999": "PT",
    "99999-999": "BR",
    "99999-####": "US",
    "99999 99999": "AE",
    "9999 ??": "NL",
    "?9999???": "AR",
    "A9A": "CA IE",
    "A9A #?#": "CA",
    "A99": "IE",
    "AAA": "MT",
    "AAA ####": "MT",
    "AA 99": "BM",
    "AA AA": "BM",
    "AAA99": "NR",
    "AAAA #??": "GB",
    **{f"{district} #??": "GB" for district in _BRITISH_DISTRICTS},
    **{f"{key} {ending}": "IE" for key in ("A99", "A9A") for ending in _IRISH_ENDINGS},
}
_FORMS = [
    *((form, country) for form, names in _COUNTRIES_BY_FORM.items() for country in names.split()),
    *((district, "GB") for district in ("A", "AA", *_BRITISH_DISTRICTS)),
]
COUNTRIES = tuple(sorted({country for _, country in _FORMS}))

_SHAPE_OF_CODE = str.maketrans(string.digits + string.ascii_uppercase, "9" * 10 + "A" * 26)
_SHAPE_OF_FORM = str.maketrans("#?", "9A")
# The first digits of a code with the rest masked, as in 606xx.
MASKED = re.compile(r"(\d{1,5})[X*]+")
# A spreadsheet drops leading zeros, and no country's codes have more than this many.
MOST_LOST_ZEROS = 2


def postal_system(area: str) -> str:
    """The country whose postcodes serve a country ("PR") or a region ("US.TX")."""
    country = area.partition(".")[0]
    return SERVED_BY.get(country, country)


def compact(code: str) -> str:
    """Without spaces and hyphens."""
    return code.replace(" ", "").replace("-", "")


@cache
def _known_parts(country: str) -> dict[str, slice]:
    """The part of a compact code that GeoNames may list, by the shape of the code."""
    forms = [compact(form) for form, owner in _FORMS if owner == country]
    return {
        form.translate(_SHAPE_OF_FORM): slice(*known.span())
        for form in forms
        if (known := re.search("[9A]+", form))
    }


def known_part(country: str, code: str) -> str:
    """The part of a compact code that GeoNames may list; "" if the country has no such form."""
    part = _known_parts(country).get(code.translate(_SHAPE_OF_CODE))
    return code[part] if part else ""


def with_lost_zeros(country: str, code: str) -> str:
    """A number as long as the country's codes, if a few leading zeros make it so."""
    if code.isdecimal() and len(code) > 1:
        for zeros in range(MOST_LOST_ZEROS + 1):
            if "9" * (len(code) + zeros) in _known_parts(country):
                return "0" * zeros + code
    return code


def countries_writing(code: str) -> tuple[str, ...]:
    """Those whose postcodes look like this one. A number may have lost its leading zeros."""
    if MASKED.fullmatch(code):
        return COUNTRIES
    return _countries_with_shape(code.translate(_SHAPE_OF_CODE))


@lru_cache(maxsize=1024)
def _countries_with_shape(shape: str) -> tuple[str, ...]:
    exact = [country for form, country in _FORMS if form.translate(_SHAPE_OF_FORM) == shape]
    if exact and shape != compact(shape):
        return tuple(exact)
    return tuple(
        country
        for country in COUNTRIES
        if known_part(country, with_lost_zeros(country, compact(shape)))
    )

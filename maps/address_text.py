"""Picks the postcode out of an address."""

import re
import unicodedata
from typing import NamedTuple

from depotwise.maps.place_index import areas_named, country_named
from depotwise.maps.postcode_forms import (
    HOUSE_NUMBER_FIRST,
    compact,
    countries_writing,
    postal_system,
)
from depotwise.maps.postcodes import lies_in, place_of
from depotwise.maps.town_search import (
    CODE_MARK,
    areas_of,
    endings,
    ends_with_place,
    names_town,
    split_town,
)

LONGEST_ADDRESS = 200
# A house number after the name of its street has at most this many digits.
LONGEST_HOUSE_NUMBER = 4
_DASHES = str.maketrans({"‐": "-", "‑": "-", "–": "-", "−": "-", "〒": " ", "\n": ",", "\r": " "})
# The forms that can be told from the rest of an address, the longest first.
_CODE = re.compile(
    r"""(?<![\w\#-]) (?:(?P<sign>[A-Z]{1,3})-\ ?(?=\d{3}))? (?P<code>
        [A-Z]{1,2}\d[A-Z\d]?\ ?\d[A-Z]{2}                   # Britain
      | [A-Z]\d[A-Z][ -]?\d[A-Z]\d                          # Canada
      | [A-Z]\d[\dW]\ ?(?-i:[A-Z\d]{4})                     # Ireland
      | [A-Z]\d{4}[A-Z]{3}                                  # Argentina
      | \d{5}[ -]\d{4} | \d{4,5}-\d{3} | \d{3}-\d{4} | \d\d-\d{3}
      | \d{3}\ \d{2,3}(?![\w-])
      | \d{4}(?:[A-Z]{2}|\ (?-i:[A-Z]{2}))(?![\w-])         # the Netherlands
      | \d{2,4}[X*]{1,4} | \d{3,9}
      | (?P<district>(?-i:[A-Z]{1,2}\d[A-Z\d]?))(?=\s*(?:,|$))  # as in London SW1
    )(?![\w-])""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_CEDEX = re.compile(r"(?i)\bcedex\b(?: \d\d?\b)?")
_COUNTRY_FIRST = re.compile(r"(?P<sign>[A-Z]{1,3}) ?-? ?(?P<code>\d[\d -]{2,}(?:[A-Z]{2})?)")
# The point in Brazil's 01.310-100, the end of 10115.0, and the sector in Britain's LS1 4.
_IDLE_SIGNS = re.compile(
    r"(?<=^\d\d)\.(?=\d{3}-\d{3}$)|(?<=\d)\.0$|(?:(?<=[A-Z]\d)|(?<=[A-Z]\d\w)) \d$"
)
_NUMBERED_THING = re.compile(
    r"(?i)\b(box|suite|ste|unit|apt|flat|room|floor|no|nr|postfach|postbus|bp|cs|km)\W*$"
)


class Query(NamedTuple):
    """An address, taken apart."""

    words: str  # with `CODE_MARK` where the code stood
    code: str = ""  # in capitals
    country: str = ""  # if a column or a sign before the code says which
    is_loose: bool = False  # the code may be a house number, as in "10001 Katy Freeway"
    is_before_town: bool = False  # as in Europe

    @property
    def is_bare(self) -> bool:
        """Whether it is a code and nothing else."""
        return self.words == CODE_MARK


def _plain(text: str) -> str:
    text = text[:LONGEST_ADDRESS]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
    return " ".join(_CEDEX.sub(" ", text.translate(_DASHES)).split())


def _country_of_sign(sign: str, code: str) -> str:
    """The country that the letters before a code name, if it has such codes."""
    country = country_named(sign)
    return country if postal_system(country) in countries_writing(code) else ""


def code_alone(text: str) -> Query | None:
    """The text as a postcode, perhaps after the sign of its country; None if it is none."""
    code = _IDLE_SIGNS.sub("", _plain(text).upper().strip("'. "))
    signed = _COUNTRY_FIRST.fullmatch(code)
    # "DE 19801" may be in Delaware, and "E14 5AB" is not in Spain.
    if signed and ("-" in code or len(areas_named(signed["sign"])) <= 1 or " " not in code):
        is_other_form = "-" not in code and " " in code and countries_writing(code)
        if not is_other_form and (country := _country_of_sign(signed["sign"], signed["code"])):
            return Query(CODE_MARK, signed["code"], country)
    return Query(CODE_MARK, code) if countries_writing(code) else None


def parse_address(text: str) -> Query:
    """The last thing in it that can be a postcode is taken for one."""
    alone = code_alone(text)
    if alone and any(map(str.isdigit, alone.code)):
        return alone
    text = _plain(text)
    for found in reversed(list(_CODE.finditer(text))):
        before = text[: found.start()]
        after = text[found.end() :]
        code = found["code"].upper()
        if code[:4].isdecimal() and code[-2:].isalpha() and not _is_dutch(code, before, after):
            after = f" {code[-2:]}{after}"
            code = code[:4]
        country = _country_of_sign(found["sign"], code) if found["sign"] else ""
        if found["sign"] and not country:
            before += f"{found['sign']} "
        is_number = not country and compact(code).isdecimal()
        if not countries_writing(code) or _NUMBERED_THING.search(before):
            continue
        if is_number and _is_house_number(code, before, after):
            continue
        if found["district"] and not _is_beside_its_town(code, before, after):
            continue
        following = after.partition(",")[0].strip()
        is_before_town = is_number and bool(following) and not areas_named(following)
        is_loose = is_number and _may_be_house_number(code, before, after)
        # A town that follows its code is set apart from the street, as in "Markt 1 04109 Leipzig".
        if following and any(map(str.isdigit, before.rpartition(",")[2])):
            before += ", "
        return Query(f"{before}{CODE_MARK}{after}", code, country, is_loose, is_before_town)
    return Query(text)


def _is_dutch(code: str, before: str, after: str) -> bool:
    """Whether the letters after four digits belong to them, unlike those of "1200 NW Main St"."""
    following = after.partition(",")[0].strip()
    return code.endswith("XX") or not following or bool(before) or names_town(following)


def _is_house_number(number: str, before: str, after: str) -> bool:
    """Whether a number stands in the line of the street, and the town comes in a later one."""
    preceding = before.rpartition(",")[2].strip()
    following, _, later = after.partition(",")
    if following.strip():
        return names_town(later, but_no_region=True) and not _is_code_of(number, following)
    ends_street = len(number) <= LONGEST_HOUSE_NUMBER and not names_town(preceding)
    return bool(preceding) and names_town(later, but_no_region=not ends_street)


def _is_beside_its_town(code: str, before: str, after: str) -> bool:
    """This tells "Leeds LS1" from "Dock B2"."""
    names = [*endings(before.strip(" ,").rpartition(",")[2]), after.strip(" ,")]
    return any(_is_code_of(code, name) for name in names)


def _is_code_of(code: str, town_name: str) -> bool:
    """Whether it is a postcode in the region of such a town, and cannot be a house number."""
    for town in split_town(town_name)[0]:
        country, region = areas_of(town)
        place = place_of(postal_system(country), code)
        if place and place.country not in HOUSE_NUMBER_FIRST and lies_in(place, region):
            return True
    return False


def _may_be_house_number(number: str, before: str, after: str) -> bool:
    """Whether a number stands beside words that name no place, with no other number before it."""
    preceding = before.rpartition(",")[2].strip()
    following = after.partition(",")[0].strip()
    if following:
        return not (areas_named(following) or names_town(following) or re.search(r"\d", before))
    if len(number) > LONGEST_HOUSE_NUMBER and re.search(r"\d", before):
        return False
    return bool(preceding) and not ends_with_place(preceding)

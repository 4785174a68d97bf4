"""Finds places by their towns and postcodes, offline. Each checks the other."""

import difflib
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from depotwise.maps.address_text import Query, parse_address
from depotwise.maps.arrays import Floats
from depotwise.maps.distances import EARTH_RADIUS_KM, great_circle_km
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold_place
from depotwise.maps.place_index import (
    UNKNOWN_COUNTRY,
    Match,
    areas_named,
    country_name,
    has_zip_codes,
)
from depotwise.maps.postcode_forms import (
    HOUSE_NUMBER_FIRST,
    countries_writing,
    postal_system,
    with_lost_zeros,
)
from depotwise.maps.postcodes import lies_in, place_of
from depotwise.maps.town_search import (
    CODE_MARK,
    LONGEST_ABBREVIATION,
    areas_of,
    distinct_matches,
    endings,
    split_town,
    towns_beginning,
    with_longer_names,
)

# A town and a postcode agree within this distance, or the second if the code names a wide area.
NEAR_KM = 60
NEAR_AREA_KM = 400
# A town is taken over its namesakes when it is this many times as large as the next.
DOMINANCE = 10
# A word is this like the name of a region if it is a misspelling of it.
LIKENESS = 0.8
# Addresses here shorten provinces in ways that the index lacks. In Italy, MI is not Michigan.
OWN_ABBREVIATIONS = ("IT", "CH", "ES", "MX", "IN", "BR", "NL", "CA")


class Found(NamedTuple):
    """What an address may be."""

    matches: list[Match]
    is_confirmed: bool = False  # its town and its code agree
    rival: Match | None = None  # the place of its code, if that is far from the towns in `matches`


class _Words(NamedTuple):
    """What the words round a code say."""

    towns: list[Match]  # that fit all the words, largest first
    witnesses: list[Match]  # the same, and others that would vouch for a code near them
    regions: list[str]  # the words that name regions and countries
    are_all_regions: bool


def _counts_in(word: str, country: str) -> bool:
    """Whether a region's name says anything about a place that is thought to be in this country.

    The index lacks many provinces, and some of them have namesakes elsewhere.
    """
    areas = areas_named(word)
    if len(word) <= LONGEST_ABBREVIATION and country in OWN_ABBREVIATIONS:
        return any(area.partition(".")[0] == country for area in areas)
    if not country or country == "US" or country in map(postal_system, areas):
        return True
    return len(word) <= LONGEST_ABBREVIATION or any("." not in area for area in areas)


def _lies_in_all(town: int, regions: Sequence[str]) -> bool:
    return all(not set(areas_named(word)).isdisjoint(areas_of(town)) for word in regions)


@lru_cache(maxsize=65536)
def _read_words(words: str, country: str, expected: tuple[str, ...]) -> _Words:
    named, qualifiers = split_town(words)
    regions = [word for word in qualifiers if areas_named(word)]
    # A column of countries settles that DE is not Delaware.
    if country not in ("", UNKNOWN_COUNTRY) and not has_zip_codes(country):
        named = [town for town in named if not has_zip_codes(areas_of(town)[0])]
    fitting = distinct_matches(tuple(town for town in named if _lies_in_all(town, regions)))
    if CODE_MARK not in words:
        return _Words(fitting, [], regions, False)

    before, _, after = words.partition(CODE_MARK)
    following = after.partition(",")[0].strip()
    if not named:  # Without commas, the town and its region are the words beside the code.
        beside = [following, *endings(before.strip(" ,").rpartition(",")[2])]
        named = next((found for each in beside if (found := split_town(each)[0])), [])
        touching = [following, *endings(before.rpartition(",")[2])]
        regions += [each for each in touching if areas_named(each) and not each.islower()][:1]

    def is_witness(town: int) -> bool:
        system = postal_system(areas_of(town)[0])
        is_likely = system in (postal_system(country), *expected) or bool(following)
        counted = [word for word in regions if not is_likely or _counts_in(word, system)]
        return _lies_in_all(town, counted)

    witnesses = distinct_matches(tuple(filter(is_witness, named)))
    parts = [part for part in f"{before},{after}".split(",") if part.strip()]
    if are_all_regions := all(map(areas_named, parts)):
        regions = [part.strip() for part in parts]
    return _Words(fitting, witnesses, regions, are_all_regions)


def is_near(place: Match, town: Match) -> bool:
    """Whether a postcode's place agrees with a town."""
    if postal_system(town.country) != place.country:
        return False
    # At such distances the ground is flat enough, and this is far quicker than arrays are.
    north = place.lat - town.lat
    east = (place.lon - town.lon) * math.cos(math.radians(town.lat))
    km = math.radians(math.hypot(north, east)) * EARTH_RADIUS_KM
    return km < (NEAR_AREA_KM if place.extent == "area" else NEAR_KM)


def _confirmed(query: Query, witnesses: list[Match]) -> list[Match]:
    """The places of the code that have one of these towns nearby. A town is finer than an area."""
    places: list[Match] = []
    for country in dict.fromkeys(postal_system(town.country) for town in witnesses):
        is_allowed = postal_system(query.country) in ("", UNKNOWN_COUNTRY, country)
        if is_allowed and (place := place_of(country, query.code)):
            nearby = [town for town in witnesses if is_near(place, town)]
            places += nearby if place.extent == "area" else ([place] if nearby else [])
    return places


def _countries_to_try(query: Query, words: _Words, expected: tuple[str, ...]) -> Sequence[str]:
    """Those that the address names or its code's form shows, or else those that are expected."""
    if query.country:
        return [postal_system(query.country)]
    possible = countries_writing(query.code)
    if len(possible) == 1 and not query.code.isdecimal():
        return possible
    likeliest = expected[0] if len(expected) == 1 else ""
    for word in reversed(words.regions):
        if _counts_in(word, likeliest):
            named = list(dict.fromkeys(map(postal_system, areas_named(word))))
            return [country for country in named if country in expected] or named
    if len(possible) <= 2 and not query.code.isdecimal() and set(possible).isdisjoint(expected):
        return possible
    return expected or [postal_system(town.country) for town in words.towns[:1]] or possible


def place_in(country: str, query: Query) -> Match | None:
    """The place of the code in a country, unless it stands where that country has house numbers."""
    if (query.is_loose or query.is_before_town) and country in HOUSE_NUMBER_FIRST:
        return None
    if query.is_loose and with_lost_zeros(country, query.code) != query.code:
        return None
    return place_of(country, query.code)


def look_up(query: Query, expected: tuple[str, ...] = ()) -> Found:
    """The places that fit an address.

    A code that nothing ties to a country is sought in the `expected` ones, or else in all.
    """
    words = _read_words(query.words, query.country, expected)
    if not query.code:
        return Found(words.towns)
    if confirmed := _confirmed(query, words.witnesses):
        as_expected = [place for place in confirmed if postal_system(place.country) in expected]
        return Found(as_expected or confirmed, is_confirmed=True)
    places = []
    for country in _countries_to_try(query, words, expected):
        place = place_in(country, query)
        if place is None:
            continue
        regions = [word for word in words.regions if _counts_in(word, country)]
        if all(any(lies_in(place, area) for area in areas_named(word)) for word in regions):
            places.append(place)
    if not words.towns or (places and words.are_all_regions):  # As in "New York 14201".
        return Found(places)
    if places and any(is_near(places[0], town) for town in with_longer_names(query.words)):
        return Found(places[:1], is_confirmed=True)
    return Found(words.towns, rival=next(iter(places), None))


def lacks_country(query: Query) -> bool:
    """Whether it has a code, and nothing in it or in the code's form says of which country."""
    if not query.code or query.country:
        return False
    if len(countries_writing(query.code)) == 1 and not query.code.isdecimal():
        return False
    words = _read_words(query.words, "", ())
    return not (words.towns or words.regions or _confirmed(query, words.witnesses))


def find(text: str, home: str | None = None) -> list[Match]:
    """The places that fit, largest first. A postcode is sought first in the country `home`."""
    query = parse_address(text)
    at_home = look_up(query, (postal_system(home),)).matches if home else []
    return at_home or look_up(query).matches


def country_at(positions: Floats) -> str | None:
    """The country of the most central of these (lon, lat), if there are any."""
    known = positions[np.isfinite(positions).all(axis=1)]
    if not len(known):
        return None
    central = known[np.argmin(great_circle_km(known, np.median(known, axis=0)))]
    return areas_of(towns().near(central))[0]


def unknown_words(query: Query) -> list[str]:
    """What follows the town in an address, and is no country or region that is known."""
    return [word for word in split_town(query.words)[1] if not areas_named(word)]


def names_region(query: Query) -> bool:
    """Whether an address has a region or a postcode, and not just a town and its country."""
    areas = [area for word in split_town(query.words)[1] for area in areas_named(word)]
    return any("." in area for area in areas) or bool(query.code)


def hinted_at(found: list[Match], words: list[str]) -> list[Match]:
    """The towns whose region or country one of the words shortens or misspells."""

    def resembles(word: str, name: str) -> bool:
        return (
            name.startswith(word) or difflib.SequenceMatcher(None, word, name).ratio() >= LIKENESS
        )

    def is_hinted(match: Match) -> bool:
        areas = [fold_place(name) for name in match.label.split(", ")[1:]]
        return any(resembles(word, name) for word in words for name in areas)

    return list(filter(is_hinted, found))


def clear_choice(found: list[Match], home: str | None) -> Match | None:
    """The one that is surely meant, if any. `home` is the country of the places listed with it."""
    if len(found) < 2:
        return next(iter(found), None)
    at_home = [match for match in found if match.country == home]
    if (
        at_home
        and at_home[0] is not found[0]
        and found[0].population > DOMINANCE * at_home[0].population
    ):
        return None  # Paris, in a list of American towns.
    first, *rest = at_home or found
    return (
        first if not rest or first.population > DOMINANCE * max(rest[0].population, 100) else None
    )


def starting_with(text: str, most: int, home: str | None = None) -> list[Match]:
    """For a search as it is typed: the places that fit, then the largest towns that begin so.

    A postcode of the country `home` comes before those of others.
    """
    begun = towns_beginning(text, most)
    exact = [*find(text, home), *find(text)]
    leading = [
        match
        for match in exact[:1]
        if not begun or match.extent or match.population * 100 >= begun[0].population
    ]
    return list(dict.fromkeys([*leading, *begun, *exact]))[:most]


def countries() -> dict[str, str]:
    """The name of each country that has towns, by its code."""
    codes = [code.decode() for code in np.unique(towns().country)]
    return {code: country_name(code) for code in codes}

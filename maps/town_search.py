"""Finds the towns that the words of an address name."""

import bisect
import difflib
import re
from functools import lru_cache

import numpy as np

from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold_place
from depotwise.maps.place_index import (
    Match,
    areas_named,
    is_american,
    is_foreign_country,
    place_index,
)

# It takes the place of an address's postcode, so that many addresses have the same words.
CODE_MARK = "00000"
# Long numbers beside a town are no part of its name.
NUMBER = re.compile(r"\b[A-Z]{0,2}-?\d[\d-]{2,}\b")
# Two entries of one name are the same town within this distance. A city reaches three times as far.
SAME_KM = 5
# The longest names of towns and regions, such as Newcastle upon Tyne, have about this many words.
MOST_WORDS = 4
LONGEST_ABBREVIATION = 3


@lru_cache(maxsize=65536)
def areas_of(town: int) -> tuple[str, str]:
    """Its country and its region."""
    country = towns().country[town].decode()
    return country, f"{country}.{towns().region[town].decode()}"


@lru_cache(maxsize=65536)
def _match(town: int) -> Match:
    gazetteer = towns()
    country, region = areas_of(town)
    labels = place_index().labels
    names = (gazetteer.name(town), labels.get(region), labels.get(country))
    label = ", ".join(dict.fromkeys(filter(None, names)))
    lon, lat = gazetteer.positions[town].tolist()
    return Match(label, lat, lon, int(gazetteer.population[town]), country)


def _named(name: str) -> list[int]:
    index = place_index()
    spellings = {name, re.sub(r"([aou])e", r"\1", name)}  # Muenchen
    for spelling in sorted(spellings, key=len, reverse=True):
        first = bisect.bisect_left(index.names, spelling)
        last = bisect.bisect_right(index.names, spelling)
        if last > first:
            return sorted(index.towns[first:last].tolist())
    return []


def _is_region_alone(parts: list[str]) -> bool:
    """Whether they name an area and at most its country, unlike "New York, NY"."""
    later = [area for part in parts[1:] for area in areas_named(part)]
    return bool(areas_named(parts[0])) and not any("." in area for area in later)


@lru_cache(maxsize=65536)
def split_town(query: str) -> tuple[list[int], list[str]]:
    """The towns that the query may name, and what it says after that."""
    written = re.split(r"[,;()/]", query[:200])
    parts = [part for each in written if (part := fold_place(NUMBER.sub(" ", each)))]
    has_street = any(map(str.isdigit, written[0])) and bool(fold_place(NUMBER.sub(" ", written[0])))
    has_long_number = re.search(r"\d{5}", written[0]) is not None
    is_street_first = has_street and written[0][0].isdigit() and CODE_MARK not in written[0]
    is_bare_code = NUMBER.fullmatch(written[0].strip()) is not None
    if parts and is_bare_code and (is_american(parts[0]) or is_foreign_country(parts[0])):
        return [], parts  # In "60601, Texas" the state is no town.
    if (
        parts
        and (whole := _named(" ".join(parts)))
        and not all(part in place_index().areas for part in parts[1:])
    ):
        return whole, []  # Frankfurt (Oder)
    for place, part in enumerate(parts):
        if place and not has_street and not any(map(str.isdigit, " ".join(parts[:place]))):
            break  # Only a street, with its number, may stand before the town.
        follows_town = has_long_number or (place > 1 and CODE_MARK in query)
        is_short = len(part) <= LONGEST_ABBREVIATION
        if place and (follows_town or is_short) and _is_region_alone(parts[place:]):
            break  # In "12345 Smallville, Washington" the state is no town.
        if not place and is_street_first and names_town(",".join(parts[1:]), but_no_region=True):
            continue  # In "1350 Broadway, Denver" the street is no town.
        words = part.split()
        for cut in range(len(words), 0, -1):  # Springfield IL
            rest = " ".join(words[cut:])
            if (not rest or rest in place_index().areas) and (
                found := _named(" ".join(words[:cut]))
            ):
                return found, ([rest] if rest else []) + parts[place + 1 :]
    return [], parts[1:]


def names_town(text: str, but_no_region: bool = False) -> bool:
    """Whether the text begins with a town. `but_no_region` rules out "Washington, USA"."""
    parts = [part for each in text.split(",") if (part := fold_place(each))]
    if not parts or (but_no_region and _is_region_alone(parts)):
        return False
    return bool(split_town(text)[0])


def endings(text: str) -> list[str]:
    """Its last few words, then fewer and fewer."""
    words = text.split()[-MOST_WORDS:]
    return [" ".join(words[start:]) for start in range(len(words))]


def ends_with_place(text: str) -> bool:
    """Whether its last words are a town, a region or a country."""
    return any(areas_named(ending) or names_town(ending) for ending in endings(text))


@lru_cache(maxsize=65536)
def distinct_matches(found: tuple[int, ...]) -> list[Match]:
    """Those of the towns that are no second entry for a larger one."""
    if len(found) < 2:
        return list(map(_match, found))
    positions = towns().positions[list(found)]
    reach = np.where(towns().population[list(found)] > 100_000, 3 * SAME_KM, SAME_KM)
    is_within = (great_circle_km(positions[:, None], positions) <= reach).tolist()
    distinct: list[int] = []
    for place, is_within_each in enumerate(is_within):
        if not any(is_within_each[larger] for larger in distinct):
            distinct.append(place)
    return [_match(found[place]) for place in distinct]


def with_longer_names(words: str) -> list[Match]:
    """The towns whose name is the first in an address and more, as Neustadt in Sachsen."""
    parts = (fold_place(NUMBER.sub(" ", part)) for part in words.split(","))
    names = [part for part in parts if part and not any(map(str.isdigit, part))]
    if not names:
        return []
    index = place_index()
    first = bisect.bisect_left(index.names, f"{names[0]} ")
    last = bisect.bisect_left(index.names, f"{names[0]}!")  # It is the character after the space.
    return list(map(_match, index.towns[first:last].tolist()))


def towns_beginning(text: str, most: int) -> list[Match]:
    """The largest towns whose names begin so."""
    index = place_index()
    start = fold_place(text[:200])
    if not start:
        return []
    first = bisect.bisect_left(index.names, start)
    last = bisect.bisect_left(index.names, start + "\U0010ffff")
    largest = np.unique(index.towns[first:last])[: 10 * most].tolist()
    # Other names come second.
    largest.sort(key=lambda town: not fold_place(towns().name(town)).startswith(start))
    return list(map(_match, largest[:most]))


def similar(query: str, most: int = 5) -> list[Match]:
    """Towns that a name which was not found may have meant."""
    index = place_index()
    (name, *qualifiers) = [fold_place(part) for part in query[:200].split(",")]
    if not name or name[0].isdigit():
        return []
    first = bisect.bisect_left(index.names, name[0])
    last = bisect.bisect_left(index.names, chr(ord(name[0]) + 1))
    large = first + np.flatnonzero(towns().population[index.towns[first:last]] >= 5000)
    spellings = {
        index.names[row] for row in large.tolist() if abs(len(index.names[row]) - len(name)) < 3
    }
    close = [name, *difflib.get_close_matches(name, spellings, 10, 0.78)]
    areas = {area for qualifier in qualifiers for area in index.areas.get(qualifier, ())}
    found = {town for spelling in close for town in _named(spelling)}
    within = {town for town in found if not areas.isdisjoint(areas_of(town))}
    return [_match(town) for town in sorted(within or found)[:most]]

"""Finds towns and US ZIP codes by name, offline."""

import bisect
import difflib
import re

import numpy as np

from depotwise.maps import zip_codes
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold_place
from depotwise.maps.place_index import (
    Match,
    areas_named,
    has_zip_codes,
    is_american,
    is_foreign_country,
    place_index,
)

# Postcodes that stand beside a town: British and Canadian, Dutch, and those of digits alone.
POSTCODE = re.compile(
    r"\b[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z][A-Z\d]\b|\b\d{4} ?[A-Z]{2}(?= \w)"
    r"|\b[A-Z]{0,2}-?\d[\d-]{2,}(?:xx)?\b|\b(?i:cedex)\b(?: \d+)?"
)
# A town and a ZIP code agree, and two entries of one name are the same town, within these
# distances.
# A city reaches three times as far.
NEAR_KM, SAME_KM = 60, 5
# A town is taken over its namesakes when it is this many times as large as the next.
DOMINANCE = 10
# A word is this like the name of a region if it is a misspelling of it.
LIKENESS = 0.8


def _areas_of(town: int) -> tuple[str, str]:
    country = towns().country[town].decode()
    return country, f"{country}.{towns().region[town].decode()}"


def _match(town: int) -> Match:
    gazetteer = towns()
    country, region = _areas_of(town)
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


def _split(query: str) -> tuple[list[int], list[str]]:
    """The towns that the query may name, and what it says after that."""
    written = re.split(r"[,;()/]", query[:200])
    parts = [part for each in written if (part := fold_place(POSTCODE.sub(" ", each)))]
    has_street = any(map(str.isdigit, written[0])) and bool(
        fold_place(POSTCODE.sub(" ", written[0]))
    )
    is_bare_code = zip_codes.ZIP_CODE.fullmatch(written[0].strip()) is not None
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
        if place and not re.search(r"\d", parts[0]) and _is_region_alone(parts[place:]):
            break  # In "12345 Smallville, Washington" the state is no town.
        words = part.split()
        for cut in range(len(words), 0, -1):  # Springfield IL
            rest = " ".join(words[cut:])
            if (not rest or rest in place_index().areas) and (
                found := _named(" ".join(words[:cut]))
            ):
                return found, [rest] * bool(rest) + parts[place + 1 :]
    return [], parts[1:]


def find(query: str, assume_us: bool = True, abroad: bool = False) -> list[Match]:
    """The places that fit, largest first.

    `assume_us` takes a bare five-digit number for a US ZIP code. `abroad` says that the place is
    not in the USA, which settles that DE is Germany and not Delaware.
    """
    found, qualifiers = _split(query)
    if abroad:
        found = [town for town in found if not has_zip_codes(_areas_of(town)[0])]
    for areas in filter(None, map(areas_named, qualifiers)):
        found = [town for town in found if not set(areas).isdisjoint(_areas_of(town))]
    distinct: list[int] = []
    for town in found:
        reach = np.where(towns().population[distinct] > 100_000, 3 * SAME_KM, SAME_KM)
        if (
            not distinct
            or (great_circle_km(towns().positions[distinct], towns().positions[town]) > reach).all()
        ):
            distinct.append(town)
    matches = [_match(town) for town in distinct]
    by_zip = None if abroad else _by_zip_code(query, matches, assume_us)
    return [by_zip] if by_zip else matches


def _by_zip_code(query: str, named: list[Match], assume_us: bool) -> Match | None:
    """The place of the query's ZIP code, if its other words and their towns, `named`, agree."""
    codes = list(zip_codes.ZIP_CODE.finditer(query))
    if not codes or (place := zip_codes.place_of(code := codes[-1])) is None:
        return None
    before = [part for part in query[: code.start()].split(",") if part.strip()]
    after = [part for part in query[code.end() :].split(",") if part.strip()]
    words = [*before, *after]
    if not words:
        return place if assume_us else None

    def holds_place(word: str) -> bool:
        return any(zip_codes.lies_in(place, area) for area in areas_named(word))

    if all(map(holds_place, words)):
        return place
    if named:
        positions = np.array([(match.lon, match.lat) for match in named])
        is_near = great_circle_km(positions, np.array([place.lon, place.lat])) < NEAR_KM
        is_american_town = np.array([has_zip_codes(match.country) for match in named])
        return place if code["code"] and (is_near & is_american_town).any() else None
    # The town is not known, so a state or the country must vouch for the code.
    following = query[code.end() :].partition(",")[0]
    if following.strip() and not is_american(following):
        return None  # It is a house number, or stands before its town as in Europe.
    ending = before[-1].split() if before else []
    areas = [word for word in [*before[1:], *after] if areas_named(word)]
    endings = [" ".join(ending[-length:]) for length in (1, 2)]
    is_vouched = all(map(holds_place, areas)) if areas else any(map(holds_place, endings))
    return place if is_vouched else None


def unknown_words(query: str) -> list[str]:
    """What follows the town in a query, and is no country or region that is known."""
    return [word for word in _split(query)[1] if not areas_named(word)]


def names_region(query: str) -> bool:
    """Whether a query has a region or a ZIP code, and not just a town and its country."""
    areas = [area for word in _split(query)[1] for area in areas_named(word)]
    return any("." in area for area in areas) or zip_codes.ZIP_CODE.search(query) is not None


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


def starting_with(text: str, most: int) -> list[Match]:
    """For a search as it is typed: the places that fit, then the largest towns whose names begin
    so.
    """
    index, start = place_index(), fold_place(text[:200])
    if not start:
        return []
    first = bisect.bisect_left(index.names, start)
    last = bisect.bisect_left(index.names, start + "\U0010ffff")
    largest = np.unique(index.towns[first:last])[: 10 * most].tolist()
    # Other names come second.
    largest.sort(key=lambda town: not fold_place(towns().name(town)).startswith(start))
    begun = list(map(_match, largest[:most]))
    exact = find(text)
    leading = [
        match for match in exact[:1] if not begun or match.population * 100 >= begun[0].population
    ]
    return list(dict.fromkeys([*leading, *begun, *exact]))[:most]


def countries() -> dict[str, str]:
    """The name of each country that has towns, by its code."""
    codes = [code.decode() for code in np.unique(towns().country)]
    return {code: place_index().labels.get(code, code) for code in codes}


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
    within = {town for town in found if not areas.isdisjoint(_areas_of(town))}
    return [_match(town) for town in sorted(within or found)[:most]]

"""Finds towns and US ZIP codes by name, offline."""

import bisect
import difflib
import json
import re
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from depotwise.maps.arrays import Floats, Ints
from depotwise.maps.basemap import UNITS_PER_DEGREE
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold_place
from depotwise.resources import ROOT

ZIP_CODE = re.compile(r"\b(\d{5})(?:-\d{4})?\b")
# A town and a ZIP code agree, and two entries of one name are the same town, within these distances.
# A city reaches three times as far.
NEAR_KM, SAME_KM = 60, 5
# A town is taken over its namesakes when it is this many times as large as the next.
DOMINANCE = 10


class Match(NamedTuple):
    label: str
    lat: float
    lon: float
    population: int
    country: str


@dataclass(frozen=True)
class _Index:
    names: list[str]  # folded and sorted, with a town's other names among them
    towns: Ints
    areas: dict[str, list[str]]  # a folded name to countries ("DE") and regions ("DE.02")
    labels: dict[str, str]
    zip_codes: Ints
    zip_positions: Floats


@cache
def _index() -> _Index:
    with np.load(ROOT / "geography" / "places.npz") as archive:
        areas = json.loads(archive["areas"].tobytes())
        names, positions = (
            archive["names"].tobytes().decode().split("\n"),
            archive["zip_positions"].T / UNITS_PER_DEGREE,
        )
        return _Index(names, archive["towns"], areas["names"], areas["labels"], archive["zip_codes"], positions)


def _areas_of(town: int) -> tuple[str, str]:
    country = towns().country[town].decode()
    return country, f"{country}.{towns().region[town].decode()}"


def _match(town: int) -> Match:
    gazetteer, (country, region) = towns(), _areas_of(town)
    label = ", ".join(dict.fromkeys(filter(None, (gazetteer.name(town), *map(_index().labels.get, (region, country))))))
    lon, lat = gazetteer.positions[town].tolist()
    return Match(label, lat, lon, int(gazetteer.population[town]), country)


def _named(name: str) -> list[int]:
    index = _index()
    spellings = {name, re.sub(r"([aou])e", r"\1", name)}  # Muenchen
    for spelling in sorted(spellings, key=len, reverse=True):
        first, last = bisect.bisect_left(index.names, spelling), bisect.bisect_right(index.names, spelling)
        if last > first:
            return sorted(index.towns[first:last].tolist())
    return []


def _split(query: str) -> tuple[list[int], list[str]]:
    """The towns that the query may name, and what it says after that."""
    parts = [
        fold_place(re.sub(r"\b[A-Z]{0,2}-?\d[\d-]{2,}\b", " ", part)) for part in re.split(r"[,;()/]", query[:200])
    ]
    parts = [part for part in parts if part]
    if parts and (whole := _named(" ".join(parts))) and not all(part in _index().areas for part in parts[1:]):
        return whole, []  # Frankfurt (Oder)
    for place, part in enumerate(parts):
        if place and not any(map(str.isdigit, " ".join(parts[:place]))):
            break  # Only a street, with its number, may stand before the town.
        words = part.split()
        for cut in range(len(words), 0, -1):  # Springfield IL
            rest = " ".join(words[cut:])
            if (not rest or rest in _index().areas) and (found := _named(" ".join(words[:cut]))):
                return found, [rest] * bool(rest) + parts[place + 1 :]
    return [], parts[1:]


def find(query: str, assume_us: bool = True) -> list[Match]:
    """The places that fit, largest first. `assume_us` takes a bare five-digit number for a US ZIP code."""
    index = _index()
    found, qualifiers = _split(query)
    for areas in filter(None, map(index.areas.get, qualifiers)):
        found = [town for town in found if not set(areas).isdisjoint(_areas_of(town))]
    distinct: list[int] = []
    for town in found:
        reach = np.where(towns().population[distinct] > 100_000, 3 * SAME_KM, SAME_KM)
        if not distinct or (great_circle_km(towns().positions[distinct], towns().positions[town]) > reach).all():
            distinct.append(town)
    matches = [_match(town) for town in distinct]

    codes = ZIP_CODE.findall(query)
    row = int(np.searchsorted(index.zip_codes, int(codes[-1]))) if codes else len(index.zip_codes)
    if row == len(index.zip_codes) or index.zip_codes[row] != int(codes[-1]):
        return matches
    lon, lat = index.zip_positions[row].tolist()
    by_zip = [Match(f"ZIP {codes[-1]}", lat, lon, 0, "US")]
    words = [fold_place(part) for part in ZIP_CODE.sub(" ", query).split(",") if part.strip()]
    said = [index.areas.get(word, []) for word in words]
    in_us = [any(area.startswith("US") for area in areas) for areas in said]
    if all(in_us):  # Nothing but the code, and perhaps its state or country.
        return by_zip if assume_us or words else []
    if any(great_circle_km(np.array([match.lon, match.lat]), index.zip_positions[row]) < NEAR_KM for match in matches):
        return by_zip
    return matches or (by_zip if any(in_us) else [])


def clear_choice(found: list[Match], home: str | None) -> Match | None:
    """The one that is surely meant, if any. `home` is the country of the places listed with it."""
    if len(found) < 2:
        return next(iter(found), None)
    at_home = [match for match in found if match.country == home]
    if at_home and at_home[0] is not found[0] and found[0].population > DOMINANCE * at_home[0].population:
        return None  # Paris, in a list of American towns.
    first, *rest = at_home or found
    return first if not rest or first.population > DOMINANCE * max(rest[0].population, 100) else None


def starting_with(text: str, most: int) -> list[Match]:
    """For a search as it is typed: the places that fit, then the largest towns whose names begin so."""
    index, start = _index(), fold_place(text[:200])
    if not start:
        return []
    first, last = bisect.bisect_left(index.names, start), bisect.bisect_left(index.names, start + "\U0010ffff")
    largest = np.unique(index.towns[first:last])[: 10 * most].tolist()
    largest.sort(key=lambda town: not fold_place(towns().name(town)).startswith(start))  # Other names come second.
    begun = list(map(_match, largest[:most]))
    exact = find(text)
    leading = [match for match in exact[:1] if not begun or match.population * 100 >= begun[0].population]
    return list(dict.fromkeys([*leading, *begun, *exact]))[:most]


def countries() -> dict[str, str]:
    """The name of each country that has towns, by its code."""
    codes = [code.decode() for code in np.unique(towns().country)]
    return {code: _index().labels.get(code, code) for code in codes}


def similar(query: str, most: int = 5) -> list[Match]:
    """Towns that a name which was not found may have meant."""
    index, (name, *qualifiers) = _index(), [fold_place(part) for part in query[:200].split(",")]
    if not name or name[0].isdigit():
        return []
    first, last = bisect.bisect_left(index.names, name[0]), bisect.bisect_left(index.names, chr(ord(name[0]) + 1))
    large = first + np.flatnonzero(towns().population[index.towns[first:last]] >= 5000)
    spellings = {index.names[row] for row in large.tolist() if abs(len(index.names[row]) - len(name)) < 3}
    close = [name, *difflib.get_close_matches(name, spellings, 10, 0.78)]
    areas = {area for qualifier in qualifiers for area in index.areas.get(qualifier, ())}
    found = {town for spelling in close for town in _named(spelling)}
    within = {town for town in found if not areas.isdisjoint(_areas_of(town))}
    return [_match(town) for town in sorted(within or found)[:most]]

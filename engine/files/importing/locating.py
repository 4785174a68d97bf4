"""Gives positions to rows that name a town or a US ZIP code."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.layout import Sheet
from depotwise.engine.files.importing.vocabulary import meaning
from depotwise.engine.words import count, listing
from depotwise.maps import geocoding
from depotwise.maps.arrays import Flags, Floats

# This share of the rows in one country makes it the table's country.
HOME_SHARE = 0.6
MOST_QUESTIONS = 100


@dataclass
class Located:
    positions: Floats  # (lat, lon) by row
    doubts: list[Doubt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    found_share: float = 0.0


def _others(sheet: Sheet, column: int, concept: str) -> list[int]:
    allowed = {concept, "id", "name", "postal"}
    fits = (n for n, header in enumerate(sheet.headers) if concept in meaning(header).concepts <= allowed)
    return [n for n in fits if n != column][:1]


def place_columns(sheet: Sheet, column: int) -> list[int]:
    """That of the places, and those that add a region, a ZIP code or a country."""
    return [column, *(n for concept in ("region", "zip", "country") for n in _others(sheet, column, concept))]


def _queries(sheet: Sheet, column: int, rows: list[int]) -> list[str]:
    concepts, parts = meaning(sheet.headers[column]).concepts, place_columns(sheet, column)
    zips = {*_others(sheet, column, "zip"), *[column] * bool(concepts & {"zip", "postal"})}

    def text(part: int, row: int) -> str:
        cell = as_text(sheet.columns[part][row])
        return cell.zfill(5) if part in zips and cell.isdecimal() and len(cell) > 2 else cell  # Excel drops the zeros.

    return [", ".join(filter(None, (text(part, row) for part in parts))) for row in rows]


def locate(sheet: Sheet, role: str, column: int, wanted: Flags, choices: Choices) -> Located:
    rows = np.flatnonzero(wanted & sheet.columns[column].filled).tolist()
    queries = _queries(sheet, column, rows)
    # A bare number under "Postcode" may be from any country; under "ZIP" or "place" it is from the US.
    concepts = meaning(sheet.headers[column]).concepts
    assume_us = "zip" in concepts or "postal" not in concepts
    matches = {query: geocoding.find(query, assume_us) for query in dict.fromkeys(queries)}
    countries = Counter(found[0].country for found in matches.values() if found)
    home = next((code for code, n in countries.items() if n >= max(3, HOME_SHARE * countries.total())), None)

    result = Located(np.full((len(sheet), 2), np.nan), found_share=countries.total() / max(1, len(matches)))
    settled, guesses, unsettled = dict(choices.places), [], []
    for query, found in matches.items():
        if query in settled:
            continue
        if (best := geocoding.clear_choice(found, home)) is None:
            unsettled.append(query)
        else:
            settled[query] = best.lat, best.lon
            guesses += [f"'{query}' as {best.label}"] * (len(found) > 1)
    first_row: dict[str, int] = {}
    for row, query in zip(rows, queries, strict=True):
        first_row.setdefault(query, row)
        result.positions[row] = settled.get(query, np.nan)
    for query in unsettled[:MOST_QUESTIONS]:
        where = f"{role}, row {sheet.row_numbers[first_row[query]]}, {sheet.headers[column]}"
        result.doubts.append(_doubt(where, query, matches[query], home))
    if len(unsettled) > MOST_QUESTIONS:
        result.doubts.append(Doubt(f"{role}: {len(unsettled) - MOST_QUESTIONS:,} more places are in doubt.", {}, ""))
    if located := int(np.isfinite(result.positions[:, 0]).sum()):
        used = listing([f"'{sheet.headers[each]}'" for each in place_columns(sheet, column)])
        result.notices.append(f"{role}: {count(located, 'row')} placed by {used}.")
    if guesses:
        result.notices.append(f"{role}: among towns of one name, took {listing(guesses, most=30)}.")
    return result


def _doubt(where: str, query: str, found: list[geocoding.Match], home: str | None) -> Doubt:
    offered = sorted(found, key=lambda match: match.country != home)[:8] or geocoding.similar(query)
    answers = {
        f"{match.label} ({match.population:,} people)": {"places": {query: (match.lat, match.lon)}} for match in offered
    }
    answers["Leave it without a position"] = {"places": {query: (np.nan, np.nan)}}
    names = "; ".join(match.label for match in offered)
    if found:
        return Doubt(f"{where}: '{query}' could be several places.", answers, f"Add its region or country: {names}.")
    remedy = (
        f"Did you mean {names}?"
        if offered
        else "Check it, or give lat and lon. Of postal codes, only US ones are known."
    )
    return Doubt(f"{where}: '{query}' was not found.", answers, remedy)

"""Gives positions to rows that name a town or a US ZIP code."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from depotwise.engine.core.words import count, listing
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.places.addresses import Address, place_columns, read_addresses
from depotwise.engine.files.importing.places.postcodes import sign_of_other_country
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.maps import geocoding
from depotwise.maps.arrays import Flags, Floats
from depotwise.maps.place_index import Match

# This share of the rows in one country makes it the table's country.
HOME_SHARE = 0.6
MOST_QUESTIONS = 100
LEAVE = "Leave it without a position"
ONLY_US = "Of postal codes, only US ones are known."


@dataclass
class Located:
    positions: Floats  # (lat, lon) by row
    doubts: list[Doubt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    found_share: float = 0.0


def locate(sheet: Sheet, role: str, column: int, wanted: Flags, choices: Choices) -> Located:
    """Place the wanted rows by this column and those that go with it."""
    rows = np.flatnonzero(wanted & sheet.columns[column].filled).tolist()
    columns = place_columns(sheet, column)
    addresses = read_addresses(sheet, columns, rows)
    objection = sign_of_other_country(sheet, column)
    matches = {address: address.matches(not objection) for address in dict.fromkeys(addresses)}
    home = _home(matches)
    if not objection and (abroad := _foreign_towns(matches)):
        objection = f"most of its towns are in other countries, as {abroad[0].label} is"
        matches = {address: address.matches(assume_us=False) for address in matches}
        home = _home(matches)

    result = Located(np.full((len(sheet), 2), np.nan))
    result.found_share = sum(map(bool, matches.values())) / max(1, len(matches))
    settled = dict(choices.places)
    unsettled = _settle(matches, home, settled, role, result.notices)
    first_row: dict[Address, int] = {}
    for row, address in zip(rows, addresses, strict=True):
        first_row.setdefault(address, row)
        result.positions[row] = settled.get(address.text, np.nan)

    def where(address: Address) -> str:
        return f"{role}, row {sheet.row_numbers[first_row[address]]}, {sheet.headers[column]}"

    two_ways = {each: matches[each] for each in unsettled if each.is_ambiguous_code(matches[each])}
    if two_ways:
        result.doubts.append(_three_digit_doubt(where(next(iter(two_ways))), two_ways))
    unsettled = [address for address in unsettled if address not in two_ways]
    for address in unsettled[:MOST_QUESTIONS]:
        doubt = (
            _postcode_doubt(where(address), address, objection) if not matches[address] else None
        )
        result.doubts.append(doubt or _doubt(where(address), address.text, matches[address], home))
    if (more := len(unsettled) - MOST_QUESTIONS) > 0:
        result.doubts.append(Doubt(f"{role}: {more:,} more places are in doubt.", {}, ""))
    if located := int(np.isfinite(result.positions[:, 0]).sum()):
        used = listing([f"'{sheet.headers[each]}'" for each in columns.used])
        result.notices.insert(0, f"{role}: {count(located, 'row')} placed by {used}.")
    for each in columns.set_aside:
        result.notices.append(
            f"{role}: '{sheet.headers[each]}' does not hold the states or provinces of these "
            "places, so it is not used to find them."
        )
    return result


def _home(matches: dict[Address, list[Match]]) -> str | None:
    """The country of most of the places, if there is one."""
    countries = Counter(found[0].country for found in matches.values() if found)
    least = max(3, HOME_SHARE * countries.total())
    return next((code for code, places in countries.items() if places >= least), None)


def _foreign_towns(matches: dict[Address, list[Match]]) -> list[Match]:
    """The towns outside the USA, if they are most of the towns."""
    towns = [found[0] for found in matches.values() if found and found[0].population]
    abroad = [town for town in towns if town.country != "US"]
    return abroad if len(abroad) > HOME_SHARE * len(towns) else []


def _settle(
    matches: dict[Address, list[Match]],
    home: str | None,
    settled: dict[str, tuple[float, float]],
    role: str,
    notices: list[str],
) -> list[Address]:
    """Add the places that are clear to `settled`, and give those that are not."""
    unsettled = []
    guesses = []
    passed_over = []
    prefixes = []
    for address, found in matches.items():
        if address.text in settled:
            continue
        best = geocoding.clear_choice(found, home)
        unknown = geocoding.unknown_words(address.text) if best and best.population else []
        hinted = geocoding.hinted_at(found, unknown) if unknown else []
        if best is None or (hinted and best not in hinted):  # As in "Paris, Tex."
            unsettled.append(address)
            continue
        settled[address.text] = best.lat, best.lon
        reading = f"'{address.text}' as {best.label}"
        if unknown and not hinted:
            passed_over.append(reading)
        elif len(found) > 1:
            guesses.append(reading)
        elif best.label.endswith("xx"):
            prefixes.append(best.label)
    if guesses:
        notices.append(f"{role}: among towns of one name, took {listing(guesses, most=30)}.")
    if passed_over:
        taken = listing(passed_over, most=30)
        notices.append(
            f"{role}: some words after a town are no region that is known. Took {taken}."
        )
    if prefixes:
        notices.append(
            f"{role}: codes of three digits are read as the start of a ZIP code, and placed in the "
            f"middle of its area, as for {prefixes[0]}."
        )
    return unsettled


def _three_digit_doubt(where: str, matches: dict[Address, list[Match]]) -> Doubt:
    """Each address has two matches: as the start of a ZIP code, and as one that lost its zeros."""
    code = next(iter(matches)).text
    readings = ("The first three digits of ZIP codes", "ZIP codes that have lost two zeros")
    answers = {
        reading: {
            "places": {each.text: (found[n].lat, found[n].lon) for each, found in matches.items()}
        }
        for n, reading in enumerate(readings)
    }
    question = (
        f"{where}: '{code}' could be a 3-digit ZIP ({code}xx), or the ZIP code 00{code} without "
        "its zeros, as in Puerto Rico."
    )
    return Doubt(question, answers, "Head the column ZIP3, or write all five digits.")


def _postcode_doubt(where: str, address: Address, objection: str) -> Doubt | None:
    """For a number that would be a ZIP code, if nothing spoke against the USA."""
    if not objection or not (as_zip := address.matches(assume_us=True)):
        return None
    answers = {
        LEAVE: {"places": {address.text: (np.nan, np.nan)}},
        f"{as_zip[0].label} in the USA": {"places": {address.text: (as_zip[0].lat, as_zip[0].lon)}},
    }
    question = f"{where}: '{address.text}' is not taken for a US ZIP code, since {objection}."
    remedy = f"{ONLY_US} Give the town, or lat and lon; or, if it is in the USA, a column Country."
    return Doubt(question, answers, remedy)


def _doubt(where: str, query: str, found: list[Match], home: str | None) -> Doubt:
    hinted = geocoding.hinted_at(found, geocoding.unknown_words(query))
    likeliest = sorted(found, key=lambda match: (match not in hinted, match.country != home))
    offered = likeliest[:8] or geocoding.similar(query)
    answers = {
        f"{match.label} ({match.population:,} people)": {"places": {query: (match.lat, match.lon)}}
        for match in offered
    }
    answers[LEAVE] = {"places": {query: (np.nan, np.nan)}}
    names = "; ".join(match.label for match in offered)
    if found:
        return Doubt(
            f"{where}: '{query}' could be several places.",
            answers,
            f"Add its region or country: {names}.",
        )
    remedy = f"Did you mean {names}?" if offered else f"Check it, or give lat and lon. {ONLY_US}"
    return Doubt(f"{where}: '{query}' was not found.", answers, remedy)

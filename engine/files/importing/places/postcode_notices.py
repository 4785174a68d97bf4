"""Tells the planner how postcodes were read, and how exact their places are."""

from collections import defaultdict
from collections.abc import Mapping

from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.places.addresses import Address
from depotwise.maps.geocoding import Found
from depotwise.maps.place_index import Match, country_name

# What is said of each kind of reading. Examples follow it.
NOTICES = {
    "zeros": "leading zeros are restored to postcodes",
    "district": "only the first part of these postcodes is known, so each is placed in the middle "
    "of its district. That is usually within a few kilometres, and further in the countryside",
    "area": "some postcodes stand for a wide area and are placed in its middle, which may be tens "
    "of kilometres from an address in it",
    "town": "some postcodes are not known, or not in their region, so their towns are used",
}
MOST_EXAMPLES = 3


def postcode_notices(role: str, placed: Mapping[Address, Found], country: str | None) -> list[str]:
    """Each address has its one match. `country` was taken for the codes that name none."""
    examples: defaultdict[str, list[str]] = defaultdict(list)
    is_country_used = False
    for address, found in placed.items():
        match = found.matches[0]
        if kind := _kind_of_reading(address, match, found.is_confirmed):
            examples[kind].append(f"'{address.text}' as {match.label}")
        if match.extent and match.country == country:
            is_country_used |= not (found.is_confirmed or address.query.country)
    notices = [
        f"{role}: {NOTICES[kind]}. Took {listing(readings, most=MOST_EXAMPLES)}."
        for kind, readings in examples.items()
    ]
    if country and is_country_used:
        notices.insert(
            0, f"{role}: the country of the postcodes is taken as {country_name(country)}."
        )
    return notices


def _kind_of_reading(address: Address, match: Match, is_confirmed: bool) -> str:
    """One of `NOTICES`, or "" if there is nothing to say."""
    query = address.query
    if not match.extent:
        return "town" if query.code and not (is_confirmed or query.is_loose) else ""
    if match.extent != "code":
        return match.extent
    return "zeros" if match.label.startswith("0") and not query.code.startswith("0") else ""

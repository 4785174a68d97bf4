"""Puts together each row's address, from the column of places and those that go with it."""

import re
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.cells import as_text
from depotwise.engine.files.importing.places.postcodes import holds_postcodes, zip_readings
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.files.importing.words.compass import side_of
from depotwise.maps import geocoding
from depotwise.maps.names import fold
from depotwise.maps.place_index import Match, areas_named, has_zip_codes, is_foreign_country

# A column of regions is tried on this many rows.
SAMPLE_SIZE = 100
# Under these headers a value may be a company's own region, or a county that is not known.
LOOSE_HEADER = re.compile(r"\b(regio\w*|regiao|regioes|county|counties)\b")
# Companies' regions, some of which are provinces somewhere too.
SALES_REGION = re.compile(
    r"(north|south|nord|sud|nor|sur|sudo|mid|far)? ?(east|west|ost|est|ouest|o?este)(ern)?( coast)?"
    r"|central|centre|center|centro|mitte|coast(al)?|pacific|atlantic|mountain|midlands?"
    r"|upper|lower|capital|metro|[ns][ewo]|na|sa|eu|am|ap|me"
)


class Address(NamedTuple):
    """A row's words about its place."""

    text: str
    readings: tuple[str, ...]  # what to look up: two where a code of three digits reads two ways
    abroad: bool  # its column of countries names another than the USA

    def matches(self, assume_us: bool) -> list[Match]:
        """The places that fit any of its readings."""
        found = (geocoding.find(reading, assume_us, self.abroad) for reading in self.readings)
        return list(dict.fromkeys(match for matches in found for match in matches))

    def is_ambiguous_code(self, found: list[Match]) -> bool:
        """Whether it is a bare code, and both of its readings exist."""
        return len(self.readings) == len(found) == 2 and not any(each.population for each in found)


class PlaceColumns(NamedTuple):
    """The columns that make up an address."""

    used: list[int]  # the column of places comes first
    country: int | None
    set_aside: list[int]  # headed as regions, but not those of the towns


def _others(sheet: Sheet, column: int, concept: str) -> list[int]:
    """Words that the column of places has may recur, as in "Ship-to city" and "Ship-to state"."""
    shared = meaning(sheet.headers[column]).concepts - {"town", "region", "country"}
    allowed = {concept, "id", "name", "postal", *shared}
    return [
        other
        for other, header in enumerate(sheet.headers)
        if other != column and concept in meaning(header).concepts <= allowed
    ]


def place_columns(sheet: Sheet, column: int) -> PlaceColumns:
    """That of the places, and those that add a region, a ZIP code or a country."""
    regions = _others(sheet, column, "region")
    zips = _others(sheet, column, "zip")[:1]
    countries = _others(sheet, column, "country")[:1]
    loose = [each for each in regions if LOOSE_HEADER.search(fold(sheet.headers[each]))]
    states = [each for each in regions if each not in loose and _names_areas(sheet, each)][:1]
    firm = PlaceColumns([column, *states, *zips, *countries], next(iter(countries), None), [])
    fitting = [each for each in loose if _fits_places(sheet, each, firm)]
    used = [column, *fitting, *firm.used[1:]]
    return firm._replace(used=used, set_aside=[each for each in loose if each not in fitting])


def _names_areas(sheet: Sheet, column: int) -> bool:
    """Whether it does not say if a site is open, as a column headed State may."""
    words = {fold(as_text(value)) for value in sheet.columns[column].sample()}
    return not words & {"open", "closed", "candidate"}


def _fits_places(sheet: Sheet, column: int, firm: PlaceColumns) -> bool:
    """Whether a column holds the provinces of the places, and not a company's own regions.

    A town outside a real province that nothing else locates is a mistake, to be asked about.
    """
    cells = sheet.columns[column]
    _, firsts = np.unique(cells.codes, return_index=True)
    spread = range(0, len(sheet), 1 + len(sheet) // SAMPLE_SIZE)
    rows = sorted({*firsts[:SAMPLE_SIZE].tolist(), *spread})
    rows = [row for row in rows if cells[row] != ""]
    for row, address in zip(rows, read_addresses(sheet, firm, rows), strict=True):
        region = as_text(cells[row])
        narrowed = address._replace(
            readings=tuple(f"{each}, {region}" for each in address.readings)
        )
        if address.matches(assume_us=True) and not narrowed.matches(assume_us=True):
            is_sales_region = side_of(region) or SALES_REGION.fullmatch(fold(region))
            if is_sales_region or geocoding.names_region(address.readings[0]):
                return False
    return not rows or any(areas_named(as_text(cells[row])) for row in rows)


def _is_abroad(country: str) -> bool:
    if is_foreign_country(country):
        return True
    areas = areas_named(country)
    return bool(areas) and not any(map(has_zip_codes, areas))


def read_addresses(sheet: Sheet, columns: PlaceColumns, rows: list[int]) -> list[Address]:
    """The address of each of these rows."""
    codes = {
        each: zip_readings(sheet, each) for each in columns.used if holds_postcodes(sheet, each)
    }
    known: dict[tuple[str, ...], Address] = {}

    def address_of(cells: tuple[str, ...]) -> Address:
        by_column = dict(zip(columns.used, cells, strict=True))
        spellings = [
            codes[each](cell) if each in codes else (cell,) for each, cell in by_column.items()
        ]
        first = ", ".join(each[0] for each in spellings if each[0])
        last = ", ".join(each[-1] for each in spellings if each[-1])
        abroad = columns.country is not None and _is_abroad(by_column[columns.country])
        if first == last and not abroad:
            return Address(first, (first,), abroad)
        written = ", ".join(filter(None, cells))
        return Address(written, (written,) if abroad else (first, last), abroad)

    addresses = []
    for row in rows:
        cells = tuple(as_text(sheet.columns[each][row]) for each in columns.used)
        if cells not in known:
            known[cells] = address_of(cells)
        addresses.append(known[cells])
    return addresses

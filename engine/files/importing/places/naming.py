"""Names the places that were imported with only a code: after their town, or their customer."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.files.importing.order_lines.guessing import has_estimated_position
from depotwise.engine.files.importing.reading import Reading
from depotwise.engine.scenario.placing import names_near
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import DIGIT, Table
from depotwise.maps.arrays import Flags, Texts
from depotwise.maps.gazetteer import towns

# A header of the row's own town has no other concepts than these.
OWN_TOWN = frozenset({"town", "name", "region", "country", "to", "delivery", "transport", "site"})
OWN_KIND = {"customers": "customer", "depots": "depot", "manufacturers": "plant", "stores": "store"}
# An id such as "C-1042" or "Store 7". One such as "DC Leeds 2" says more than a nearby town would.
BARE_CODE = re.compile(r"[^\W\d]*+[\W_]*\d[\d\W_]*\w?")
# A place that is given in no more than this, with a digit, is a postcode and names no town.
LONGEST_POSTCODE = 10


def _unnamed(table: Table) -> Flags:
    """An id in words is name enough."""
    is_code = table.per_text("id", lambda ids: [bool(DIGIT.search(each)) for each in ids])
    return table.is_blank("name") & is_code.astype(bool)


def _named(table: Table, names: Texts) -> Table:
    is_named = _unnamed(table) & (names != "") & (names != table.ids)
    if not is_named.any():
        return table
    names = np.where(is_named, names, table.column("name"))
    first = {} if "name" in table.columns else {"id": table.ids, "name": names}
    columns = first | dict(table.columns) | {"name": names}
    return Table(table.role, columns, table.row_numbers, as_typed=table.as_typed)


def named_after_towns(reading: Reading, table: Table) -> Table:
    """The reading's table, in which a place with no name has its town's."""
    if not table.kind.has_places or reading.sheet.grid.is_export or "id" not in table.columns:
        return table
    sheet = reading.sheet
    for column, header in enumerate(sheet.headers):
        concepts = meaning(header).concepts
        if "town" in concepts and concepts <= {*OWN_TOWN, OWN_KIND.get(table.role)}:
            name = "place" if reading.mapping.get("place") == column else header
            if name in table.columns and not table.field(name).is_numeric:
                return _named(table, table.column(name))
    return table


def named_after_positions(scenario: Scenario, readings: Sequence[Reading]) -> Scenario:
    """Imported places that have only a code, and coordinates or a postcode, take the name of the
    town there. Ids stay as they are, and so does whatever Depotwise exported.
    """
    raw = [each for each in readings if each.table is not None and not each.sheet.grid.is_export]
    # The origins of shipments are named as they are read.
    roles = {"customers" if each.named else str(each.role) for each in raw}
    for role in roles & scenario.tables.keys() if scenario.ground == "globe" else ():
        table = scenario.table(role)
        if not table.kind.has_places:
            continue
        positions = scenario.positions(role)
        is_on_globe = (np.abs(positions) <= (180, 90)).all(axis=1)
        rows = np.flatnonzero(table.is_blank("name") & is_on_globe & ~has_estimated_position(table))
        rows = rows[[_is_bare(table.ids[row], table.names[row]) for row in rows.tolist()]]
        if len(rows) and len(rows := rows[towns().has_town_nearby(positions[rows])]):
            names = np.full(len(table), "", object)
            names[rows] = names_near(positions[rows])
            scenario = scenario.with_table(_named(table, names))
    return scenario


def _is_bare(code: str, place: str) -> bool:
    """Whether neither a row's id nor the place that it was found by is a name."""
    is_postcode = len(place) <= LONGEST_POSTCODE and DIGIT.search(place)
    return bool(BARE_CODE.fullmatch(code) and (is_postcode or not place))


def named_after_customers(scenario: Scenario, roles: Collection[str]) -> Scenario:
    """Candidates in these tables that have no name take that of the customer at their position."""
    for role, source in (("depots", "customers"), ("stores", "demand_points")):
        sites = scenario.table(role)
        customers = scenario.table(source)
        if role not in roles or not len(sites) or "name" not in customers.columns:
            continue
        if not _unnamed(sites).any():
            continue
        spots = scenario.positions(role) @ (1, 1j)
        theirs = scenario.positions(source) @ (1, 1j)
        rows = np.flatnonzero(np.isin(theirs, spots))[::-1]
        name_at = dict(zip(theirs[rows].tolist(), customers.column("name")[rows], strict=True))
        names = np.array([name_at.get(spot, "") for spot in spots.tolist()], object)
        scenario = scenario.with_table(_named(sites, names))
    return scenario

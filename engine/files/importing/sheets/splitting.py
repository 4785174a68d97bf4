"""Splits a list of all kinds of site into a grid for each kind."""

import re
from dataclasses import replace

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.parsing.vocabulary import meaning
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.cells import Cells, Grid, as_text
from depotwise.engine.files.importing.sheets.layout import Sheet, find_sheet
from depotwise.engine.files.importing.words.roles import exact_role, original_role_by_name
from depotwise.engine.scenario.declarations import SITES
from depotwise.maps.names import fold

# A column with more distinct values than this holds names, not kinds.
MOST_KINDS = 14
SEARCHED_COLUMNS = 50

# Words for a kind of site that would not name a table.
KIND_BY_CONCEPT = {
    "supply": "manufacturers",
    "making": "manufacturers",
    "from": "manufacturers",
    "to": "customers",
}
KIND_WORDS = {
    "manufacturers": "fuente fonte offerta aanbod fornitore leverancier stabilimento fabriek",
    "depots": "facility crossdock transshipment transhipment rdc ndc magazzino magazijn",
    "customers": "sink senke retailer buyer receiver consignee empfanger abnehmer "
    "domanda vraag klant",
}
KIND_BY_WORD = {word: role for role, words in KIND_WORDS.items() for word in words.split()}
# Initials say too little, except as this pair.
SUPPLY_OR_DEMAND = {"s": "manufacturers", "d": "customers"}
# What the header of a column of kinds may say, where it does not say "type".
HEADER_CONCEPTS = frozenset({"site", "leg", "supply", "demand", "depot", "customer", "plant"})


def split_by_kind(grid: Grid) -> list[Grid]:
    """A grid for each kind, if a column says which kind of site each row is. Else none."""
    if exact_role(grid.name) or not any(map(_is_mixed, grid.columns[:SEARCHED_COLUMNS])):
        return []
    try:
        sheet = find_sheet(grid)
    except InputError:  # It is reported when the sheet is read.
        return []
    column = _column_of_kinds(sheet)
    if column is None:
        return []
    cells = sheet.columns[column]
    roles = _roles(cells)
    notices = grid.notices
    if others := sorted({f"'{as_text(value)}'" for value in cells.values if not roles[value]}):
        which = f"{sheet.headers[column]} is {listing(others, 'or')}"
        notices += (f"{grid.source}: the rows whose {which} are left out.",)
    kinds = cells.each(roles.__getitem__)
    return [
        replace(
            grid,
            name=role,
            sheet_name=grid.own_name,
            source=f"{grid.source}, {role}",
            notices=notices,
            only_rows=sheet.row_numbers[kinds == role],
        )
        for role in filter(None, dict.fromkeys(kinds))
    ]


def _role(value: object) -> str:
    text = as_text(value)
    role = original_role_by_name(text)
    if role is not None:
        return "customers" if role == "stores" else role if role in SITES else ""
    word = fold(text).replace(" ", "")
    if role := KIND_BY_WORD.get(word) or KIND_BY_WORD.get(word.removesuffix("s")):
        return role
    concepts = meaning(text).concepts - {"site"}
    return KIND_BY_CONCEPT.get(min(concepts), "") if len(concepts) == 1 else ""


def _roles(cells: Cells) -> dict[object, str]:
    """The table that each value stands for, or ""."""
    letters = {as_text(value).casefold() for value in cells.values if len(as_text(value)) == 1}
    initials = SUPPLY_OR_DEMAND if letters == set(SUPPLY_OR_DEMAND) else {}
    return {
        value: initials.get(as_text(value).casefold()) or _role(value) for value in cells.values
    }


def _is_mixed(cells: Cells) -> bool:
    return len(cells.values) <= MOST_KINDS and len(set(_roles(cells).values()) - {""}) > 1


def _column_of_kinds(sheet: Sheet) -> int | None:
    senses = [meaning(header).concepts for header in sheet.headers[:SEARCHED_COLUMNS]]
    complete = [
        senses[column] for column in range(len(senses)) if sheet.columns[column].filled.all()
    ]
    holds_lanes = all(any(end in concepts for concepts in complete) for end in ("from", "to"))
    if sheet.header_row is None or holds_lanes:
        return None
    mixed = [column for column in range(len(senses)) if _is_mixed(sheet.columns[column])]
    for column in mixed:
        if "kind" in senses[column]:
            return column
    # Under any other header, the values must be nothing but kinds, and the sheet no one table.
    for column in mixed if original_role_by_name(sheet.grid.name) is None else []:
        cells = sheet.columns[column]
        has_numbers = any(re.search(r"\d|\s\w$", as_text(value)) for value in cells.values)
        is_pure = all(_roles(cells).values()) and not has_numbers and len(cells.values) < len(cells)
        if is_pure and senses[column] <= HEADER_CONCEPTS:
            return column
    return None

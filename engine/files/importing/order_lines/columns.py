"""Which column of the order lines holds what, and whether a sheet is order lines at all."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.parsing.dates import ORDERS, read_date
from depotwise.engine.core.parsing.numbers import looks_numeric
from depotwise.engine.core.parsing.units import unit_of
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.columns.column_choice import read_choice
from depotwise.engine.files.importing.columns.recognition import Mapped, which_doubt
from depotwise.engine.files.importing.order_lines.fields import (
    ADDRESS_PARTS,
    DESTINATION,
    ENDS,
    LABEL_PARTS,
    ORIGIN,
    ROLE,
)
from depotwise.engine.files.importing.order_lines.words import line_meaning, line_type
from depotwise.engine.files.importing.places.angles import read_position
from depotwise.engine.files.importing.places.postcodes import is_italian_postcode
from depotwise.engine.files.importing.sheets.layout import Sheet
from depotwise.engine.scenario.fields import key

# An export with more columns than this is a matrix.
SEARCHED_COLUMNS = 300
# A column with more distinct values than this holds no types of line.
MOST_LINE_TYPES = 50
# The rank of a header that is the field's own name. Others rank from 0 to about 10.
OWN_NAME = 100
# Choosing among several columns for these would change a number.
AMOUNTS = ("quantity", "cost")
REQUIRED = (*ENDS, "quantity")

# For each concept that tells whose a column is: the end, and how firmly. The first one counts.
WHOSE = {
    "billing": (DESTINATION, 1),
    "from": (ORIGIN, 6),
    "to": (DESTINATION, 6),
    "delivery": (DESTINATION, 5),
    "customer": (DESTINATION, 4),
    "depot": (ORIGIN, 5),
    "plant": (ORIGIN, 3),
    "store": (DESTINATION, 3),
    "transport": (DESTINATION, 3),  # as in "Shipping city"
}
# The rank of an address that does not say whose it is.
UNCLAIMED = 2
PART_BY_CONCEPT = {
    "lat": "lat",
    "lon": "lon",
    "position": "position",
    "x": "x",
    "y": "y",
    "town": "place",
    "zip": "postcode",
    "postal": "postcode",
    "region": "region",
    "country": "country",
    "address": "place",
}
GOODS = frozenset({"quantity", "weight", "volume", "measure", "unit", "demand"})
OF_DATES = frozenset({"date", "order", "delivery", "transport", "billing", "quantity"})
LABELS = frozenset({"id", "name", "site"})
# Columns of the customers, and what they are called among order lines.
CUSTOMER_FIELDS = {"id": DESTINATION, "demand": "quantity", "current_depot": ORIGIN} | {
    part: f"{DESTINATION}_{part}" for part in ("name", *ADDRESS_PARTS)
}

# A field that a column could hold, and how well it would do.
Candidate = tuple[str, float]


def _share(cells: Cells, test: Callable[[Any], object]) -> float:
    sample = cells.sample(40)
    return sum(bool(test(value)) for value in sample) / max(1, len(sample))


def _is_code(value: Any) -> bool:
    return bool(re.fullmatch(r"[^\s\d]*\d\S*", as_text(value)))


def _is_date(value: Any) -> bool:
    return any(read_date(value, order) for order in ORDERS)


def _is_plainly_date(value: Any) -> bool:
    return bool(re.match(r"\d+([-./])\w+\1\d+", as_text(value))) and _is_date(value)


def _candidates(header: str, cells: Cells) -> Iterator[Candidate]:
    """The fields that a column could hold."""
    concepts = line_meaning(header).concepts
    if key(header) in (*ENDS, *AMOUNTS, "product", "period"):
        yield key(header), OWN_NAME
    elif time := _time(concepts, cells):
        yield time
    elif "other" in concepts:
        return
    elif concepts & {"kind", "status"}:
        if len(cells.values) <= MOST_LINE_TYPES and _share(cells, lambda v: line_type(as_text(v))):
            yield ("line_type" if "kind" in concepts else "line_status"), 0
        elif "product" in concepts:
            yield "family", 0
    elif "family" in concepts:
        if not concepts & set(WHOSE):
            yield "family", 1 + ("name" in concepts)
    elif amount := _amount(header, cells):
        yield amount
    elif "product" in concepts and concepts <= {"product", *LABELS}:
        is_position = key(header) == "item" and _share(cells, looks_numeric) > 0.5  # in its order
        doubts = ("name" in concepts) + line_meaning(header).unknown + is_position
        yield "product", ("id" in concepts) - doubts
    else:
        yield from _of_an_end(header, cells)


def _time(concepts: frozenset[str], cells: Cells) -> Candidate | None:
    """The day on which goods left goes before that of the order."""
    if "date" in concepts and _share(cells, _is_date) > 0.5:
        return "date", 2 - bool(concepts & {"order", "billing", "demand"})
    if concepts & GOODS:
        return None
    if concepts <= {"period", "year", *LABELS, "order"} and concepts & {"period", "year"}:
        return "period", "period" in concepts
    return ("date", 0) if _share(cells, _is_plainly_date) > 0.8 else None


def _amount(header: str, cells: Cells) -> Candidate | None:
    concepts = line_meaning(header).concepts
    is_for_one = concepts & {"per_unit", "per_length", "rate"} or (
        "unit" in concepts and concepts & {"cost", "weight", "volume"}
    )
    if is_for_one or concepts & {"id", "name", "returns", *PART_BY_CONCEPT}:
        return None
    if _share(cells, looks_numeric) <= 0.5:
        return None
    is_money = bool(concepts & {"cost", "value"} or unit_of(header, "money").currency)
    if is_money and concepts & {"transport", "delivery"}:
        return "cost", 2
    if concepts & GOODS and not is_money:
        return "quantity", 2
    if concepts == {"transport"}:
        return "cost", 2
    if line_meaning(header).unknown:
        return None
    if concepts == {"cost"}:
        return "cost", 0
    return ("quantity", 0) if key(header) in ("amount", "shipped", "delivered") else None


def _of_an_end(header: str, cells: Cells) -> Iterator[Candidate]:
    """The column as the id, the name or a part of the address of an origin or a destination."""
    sense = line_meaning(header)
    concepts = sense.concepts
    if is_italian_postcode(header.split()[0], cells):
        concepts = concepts - {"capacity"} | {"postal"}
    whose = next((concept for concept in WHOSE if concept in concepts), None)
    end, rank = WHOSE[whose] if whose else (DESTINATION, UNCLAIMED)
    rest = concepts - set(WHOSE) - LABELS - {"existing"}
    part = next((PART_BY_CONCEPT[each] for each in PART_BY_CONCEPT if each in rest), None)
    if {"lat", "lon"} <= rest:
        part = "position"
    if part == "position" and _share(cells, lambda v: np.isfinite(read_position(v)[0])) < 0.5:
        return
    if part is not None and rest <= set(PART_BY_CONCEPT) and sense.unknown <= bool(whose):
        # A street address serves only where there is no town.
        yield f"{end}_{part}", rank - sense.unknown - OWN_NAME * (rest == {"address"})
    elif rest or sense.unknown or whose == "transport":
        return
    elif whose == "delivery" and not concepts & {"site", "name", "customer"}:
        return  # "Delivery" alone is the number of one.
    elif whose is not None:
        if "name" not in concepts:
            yield end, rank + 0.5 * ("id" in concepts)
        if whose == "store" and "name" not in concepts:
            yield ORIGIN, 1  # Beside a customer, a branch is where the goods came from.
        elif "name" in concepts or ("id" not in concepts and _share(cells, _is_code) < 0.5):
            yield f"{end}_name", rank + 0.5 * ("name" in concepts)
    elif "site" in concepts:
        yield ORIGIN, 0
    elif concepts == {"name"} and key(header) not in ("description", "bezeichnung", "libelle"):
        yield f"{DESTINATION}_name", 0


def recognise_lines(sheet: Sheet, chosen: Mapping[str, str]) -> Mapped:
    """The planner's own choices of column, and the best guess for each of the other fields."""
    mapped = Mapped(
        {name: read_choice(sheet, each).column for name, each in chosen.items() if each}
    )
    ranks: defaultdict[str, dict[int, float]] = defaultdict(dict)
    for column, header in enumerate(sheet.headers[:SEARCHED_COLUMNS]):
        says_something = key(header) in REQUIRED or sheet.columns[column].sample()
        if column not in mapped.columns.values() and says_something:
            for name, rank in _candidates(header, sheet.columns[column]):
                ranks[name][column] = rank
    _share_out_twin_addresses(ranks)
    # The destination has the first pick, and an id comes before its name.
    for name in sorted(ranks.keys() - chosen.keys(), key=lambda each: (each != DESTINATION, each)):
        free = {c: rank for c, rank in ranks[name].items() if c not in mapped.columns.values()}
        best = [column for column, rank in free.items() if rank == max(free.values())]
        if best:
            mapped.columns[name] = best[0]
        if name in AMOUNTS and len(best) > 1:
            mapped.doubts.append(which_doubt(sheet, ROLE, name, best))
    _drop_billing_address(sheet, mapped, chosen)
    return mapped


def _share_out_twin_addresses(ranks: defaultdict[str, dict[int, float]]) -> None:
    """Where "City" stands twice, once after each end, the one after the origin is the origin's."""
    keys = {end: max(ranks[end], key=ranks[end].__getitem__, default=None) for end in ENDS}
    origin = keys[ORIGIN]
    destination = keys[DESTINATION]
    if origin is None or destination is None:
        return
    for part in ADDRESS_PARTS:
        found = ranks[f"{DESTINATION}_{part}"]
        twins = [column for column, rank in found.items() if rank == UNCLAIMED]
        own = [column for column in twins if column > origin and not origin < destination < column]
        if len(twins) > 1 and len(own) == 1:
            ranks[f"{ORIGIN}_{part}"].setdefault(own[0], found.pop(own[0]))


def _drop_billing_address(sheet: Sheet, mapped: Mapped, chosen: Mapping[str, str]) -> None:
    """No part of a billing address is mixed into the address that the goods went to."""
    names = [f"{DESTINATION}_{part}" for part in ADDRESS_PARTS]
    headers = {
        name: sheet.headers[mapped.columns[name]] for name in names if name in mapped.columns
    }
    billing = {name for name, each in headers.items() if "billing" in line_meaning(each).concepts}
    if has_address(DESTINATION, dict.fromkeys(headers.keys() - billing, 0)):
        for name in billing - chosen.keys():
            del mapped.columns[name]


def has_address(end: str, columns: Mapping[str, int]) -> bool:
    """Whether the columns say where an end is."""
    return any(f"{end}_{part}" in columns for part in ("place", "postcode", "lat", "position", "x"))


def has_end(end: str, columns: Mapping[str, int]) -> bool:
    """Whether the columns name an end, or at least say where it is."""
    return end in columns or f"{end}_name" in columns or has_address(end, columns)


def is_clean(sheet: Sheet) -> bool:
    """Whether it has the headers of the table `shipments`, and none of a list of order lines."""
    has_own_names = set(REQUIRED) <= {key(header) for header in sheet.headers}
    concepts = {concept for header in sheet.headers for concept in line_meaning(header).concepts}
    return has_own_names and not concepts & {"date", "order"}


def order_column(sheet: Sheet) -> int | None:
    """That of the orders' numbers. A column "Orders" counts them, and "Order" numbers them."""
    for column, header in enumerate(sheet.headers[:SEARCHED_COLUMNS]):
        sense = line_meaning(header)
        is_about_orders = "order" in sense.concepts and sense.concepts <= {"order", "id"}
        if is_about_orders and not sense.unknown and not key(header).endswith("s"):
            return column
    return None


def key_columns(sheet: Sheet, end: str) -> list[int]:
    """All the columns that could say which site is at this end."""
    return [
        column
        for column, header in enumerate(sheet.headers[:SEARCHED_COLUMNS])
        if {end, f"{end}_name"} & dict(_candidates(header, sheet.columns[column])).keys()
    ]


def _has_plain_dates(sheet: Sheet, columns: Mapping[str, int]) -> bool:
    """A list of customers may have a "Last order date", and one of lanes a "Valid from"."""
    if "date" not in columns:
        return False
    sense = line_meaning(sheet.headers[columns["date"]])
    return "date" in sense.concepts and sense.concepts <= OF_DATES and not sense.unknown


def could_be_shipments(columns: Mapping[str, int]) -> bool:
    """Whether the columns give both ends and a quantity."""
    return all(has_end(end, columns) for end in ENDS) and "quantity" in columns


def looks_like_lines(sheet: Sheet, columns: Mapping[str, int]) -> bool:
    """Whether its rows are single deliveries, and neither customers nor lanes."""
    if not has_end(DESTINATION, columns) or "quantity" not in columns or not len(sheet):
        return False
    has_origin = has_end(ORIGIN, columns)
    has_numbers = order_column(sheet) is not None
    if has_origin and (has_numbers or _has_plain_dates(sheet, columns)):
        return True
    label = next(columns[name] for part in LABEL_PARTS if (name := DESTINATION + part) in columns)
    cells = sheet.columns[label]
    has_repeats = len(set(cells.values) - {""}) < cells.filled.sum()
    is_named = DESTINATION in columns or f"{DESTINATION}_name" in columns
    if "date" in columns or has_numbers:
        return has_repeats and (is_named or has_origin or has_numbers)
    is_placed = has_address(DESTINATION, columns)
    is_split = "period" in columns or (has_origin and "product" in columns)
    return has_repeats and is_named and is_placed and is_split


def numeric_headers(sheet: Sheet) -> list[str]:
    """The columns that the planner might take for the quantity: numbers, but no ids or places."""
    return [
        header
        for header, cells in zip(sheet.headers[:SEARCHED_COLUMNS], sheet.columns, strict=False)
        if not line_meaning(header).concepts & {"id", "date", *PART_BY_CONCEPT}
        and _share(cells, looks_numeric) > 0.5
    ]

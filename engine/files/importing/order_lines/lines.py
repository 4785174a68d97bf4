"""Reads a sheet of order lines, or a clean table of shipments."""

import math
from dataclasses import replace

import numpy as np

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.limits import require_rows
from depotwise.engine.core.words import listing
from depotwise.engine.files.importing.cells import Cells, as_text
from depotwise.engine.files.importing.choices import Choices, Doubt
from depotwise.engine.files.importing.columns.column_choice import column_flag
from depotwise.engine.files.importing.order_lines import report
from depotwise.engine.files.importing.order_lines.columns import (
    has_end,
    is_clean,
    key_columns,
    recognise_lines,
)
from depotwise.engine.files.importing.order_lines.days import period_covered, read_days
from depotwise.engine.files.importing.order_lines.ends import find_ends
from depotwise.engine.files.importing.order_lines.fields import DESTINATION, ORIGIN, ROLE
from depotwise.engine.files.importing.order_lines.guessing import has_estimated_position
from depotwise.engine.files.importing.order_lines.kept import kept_columns, settled
from depotwise.engine.files.importing.order_lines.known import Known, rows_named
from depotwise.engine.files.importing.order_lines.options import PERIOD_LENGTHS, Summing
from depotwise.engine.files.importing.order_lines.order_freight import with_freight_by_line
from depotwise.engine.files.importing.order_lines.selection import Amounts, select
from depotwise.engine.files.importing.order_lines.summing import sum_lines
from depotwise.engine.files.importing.reading import DecimalMarks, Reading
from depotwise.engine.files.importing.values.amounts import read_amounts
from depotwise.engine.scenario.additions import own_name
from depotwise.engine.scenario.declarations import TABLES
from depotwise.engine.scenario.fields import key
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array

# A doubt offers this many headers.
MOST_OFFERED = 50
# Days are told apart by their remainder of this, which keeps their codes small and positive.
DAY_CODES = 10_000


def read_lines(reading: Reading, choices: Choices, summing: Summing | None, known: Known) -> None:
    """Fills in the reading's table and the sites that it names. Without `summing`, each line
    stays a row.
    """
    require_rows(ROLE, len(reading.sheet))
    mapped = recognise_lines(reading.sheet, choices.columns)
    reading.mapping = mapped.columns
    reading.doubts += mapped.doubts
    _follow_listed_customers(reading, choices, known)
    if missing := _missing_columns(reading):
        reading.doubts += missing
        return
    wishes = settled(summing or Summing(), reading, choices, known)
    reading.summing = wishes if summing else None
    amounts = _read_amounts(reading, choices)
    needs_days = wishes.has_span or wishes.periods in PERIOD_LENGTHS
    days = read_days(reading, choices, needs_days)
    reading.span = report.span_of(days)
    if needs_days and days is None:
        reading.doubts += [] if reading.doubts else [_missing_doubt(reading, "date", "the dates")]
        return
    counts, left_out = select(reading, amounts, days, reading.summing)
    whole = amounts.total("In the file", np.ones(len(counts), bool))
    reading.totals = [whole, *left_out]
    if reading.errors:
        return
    if not counts.any():
        if len(counts):
            raise InputError(f"{ROLE}: no line is left to count. {report.left_out(reading)}")
        reading.totals = []  # An empty sheet, as in a template, has nothing to check.
        reading.table = Table(ROLE, {name: [] for name in (ORIGIN, DESTINATION, "quantity")})
        return

    rows = np.flatnonzero(counts)
    lines = replace(reading, sheet=reading.sheet.take(rows), bad_cells={})
    amounts = amounts.keeping(counts)
    days = None if days is None else days[counts]
    ends = find_ends(lines, amounts.quantities, known, choices)
    reading.bad_cells |= {(int(rows[row]), c): why for (row, c), why in lines.bad_cells.items()}
    keys = {ORIGIN: ends.origins, DESTINATION: ends.destinations}
    keys |= kept_columns(lines, wishes, days, known)
    reading.named = ends.tables
    reading.gives_demand = not known.gives_demand
    if "period" in keys:
        reading.named["periods"] = Table("periods", {"id": keys["period"].values})
    outliers = 0
    if summing:
        trips = [ends.origins.codes, ends.destinations.codes]
        if days is not None:
            trips.append(np.where(np.isnat(days), 0, days.astype(np.int64) % DAY_CODES))
        amounts = with_freight_by_line(lines, trips, amounts)
        reading.table, outliers = sum_lines(keys, amounts)
        _note_period(reading, wishes, days)
    else:
        reading.table = _row_by_row(lines, keys, amounts)
    has_origin = ends.origins.filled
    if has_origin.any() and not has_origin.all():
        reading.totals.append(amounts.total(report.NO_ORIGIN, ~has_origin))
    reading.totals.append(amounts.total(report.COUNTED, np.ones(len(rows), bool)))
    if summing or left_out or not is_clean(reading.sheet) or not has_origin.all():
        reading.notices[:0] = report.notices(reading, days, outliers)
    else:
        reading.totals = []  # The table is as it was in the file.


def signs_of_other_matter(reading: Reading, known: Known) -> list[str]:
    """Why shipments that have been read may not belong with the other tables."""
    if not reading.named:
        return []
    signs = []
    customers = known.scenario.table("customers")
    reached = reading.named["customers"].ids
    if len(customers) and len(reached) and (customers.rows_of(reached) < 0).all():
        signs.append("It names none of the customers.")
    depots = known.scenario.table("depots")
    origins = reading.named["depots"]
    unknown = origins.ids[has_estimated_position(origins) & (depots.rows_of(origins.ids) < 0)]
    # Such a depot would be free and unlimited, and so would change the plan.
    if len(depots) and len(unknown) and is_clean(reading.sheet):
        signs.append(f"The depots do not include {listing(list(unknown), 'or')}.")
    return signs


def _follow_listed_customers(reading: Reading, choices: Choices, known: Known) -> None:
    """Lines may have a ship-to and a sold-to number. The one that the customers go by is taken.

    If there is none, adding every destination to a table that gives demand would count it twice.
    """
    customers = known.scenario.table("customers")
    sheet = reading.sheet
    if not len(customers) or DESTINATION in choices.columns or is_clean(sheet):
        return
    shares = {}
    for column in key_columns(sheet, DESTINATION):
        labels = np.array([as_text(value) for value in sheet.columns[column].sample()], object)
        if len(labels):
            shares[column] = float((rows_named(customers, labels) >= 0).mean())
    in_use = [reading.mapping.get(name, -1) for name in (DESTINATION, f"{DESTINATION}_name")]
    best = max(shares.values(), default=0)
    if best > 2 * max(shares.get(column, 0) for column in in_use):
        reading.mapping[DESTINATION] = max(shares, key=shares.__getitem__)
    elif shares and not best and known.gives_demand:
        headers = [sheet.headers[column] for column in shares]
        doubt = Doubt(
            f"{ROLE}: the customers in '{headers[0]}' are not those of the table of customers.",
            {f"Add those in '{each}'": {"columns": {DESTINATION: each}} for each in headers},
            f"To add them all the same, give {column_flag(ROLE, DESTINATION, headers[0])}.",
        )
        reading.doubts.append(doubt)


def _missing_columns(reading: Reading) -> list[Doubt]:
    doubts = []
    if not has_end(DESTINATION, reading.mapping):
        doubts.append(_missing_doubt(reading, DESTINATION, "the customer"))
    if "quantity" not in reading.mapping:
        doubts.append(_missing_doubt(reading, "quantity", "the quantity"))
    return doubts


def _missing_doubt(reading: Reading, name: str, what: str) -> Doubt:
    sheet = reading.sheet
    headers = sheet.headers[:MOST_OFFERED]
    return Doubt(
        f"{ROLE}: no column of {sheet.grid.source} is recognised as {what}.",
        {header: {"columns": {name: header}} for header in headers},
        f"Name it with {column_flag(ROLE, name, 'HEADER')}. It has {listing(headers, most=30)}.",
    )


def _read_amounts(reading: Reading, choices: Choices) -> Amounts:
    marks = DecimalMarks.of_numbers(reading, choices)
    found = {}
    for declared in TABLES[ROLE].fields:
        if declared.kind == "number" and declared.name in reading.mapping:
            signed = replace(declared, minimum=-math.inf)
            column = reading.mapping[declared.name]
            values = read_amounts(reading, signed, column, marks, choices)
            # Those that are too large are reported, and would overflow the totals.
            found[declared.name] = np.where(signed.out_of_range(values), np.nan, values)
    return Amounts(found["quantity"], found.get("cost"))


def _note_period(reading: Reading, wishes: Summing, days: Array | None) -> None:
    """Say what time the demand is for, so that capacities and fixed costs are brought to it."""
    period = ""
    if wishes.periods in PERIOD_LENGTHS:
        period = wishes.periods.removesuffix("s")
    elif "date" in reading.mapping and "period" not in reading.named:
        span = report.span_of(days)
        period = period_covered(*span) if span else ""
    if period:
        reading.units["quantity"] = replace(reading.units["quantity"], period=period)


def _row_by_row(lines: Reading, keys: dict[str, Cells], amounts: Amounts) -> Table:
    """A row for each line. The columns that mean nothing to us are kept as text."""
    sheet = lines.sheet
    columns: dict[str, Array] = {name: cells.values[cells.codes] for name, cells in keys.items()}
    columns["quantity"] = amounts.quantities
    if amounts.costs is not None:
        columns["cost"] = amounts.costs
    used = {column for name, column in lines.mapping.items() if name in columns}
    for column, header in enumerate(sheet.headers):
        if column not in used:
            is_taken = TABLES[ROLE].field(key(header)) is not None
            columns[own_name(header) if is_taken else header] = sheet.columns[column].each(as_text)
    return Table(ROLE, columns, sheet.row_numbers)

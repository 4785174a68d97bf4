"""Finds the row of a table that governs a shipment, where a blank product or period means all."""

from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Array, Floats, Ints

NO_ROW = -1
BLANK = -1  # a cell that names nothing, and so stands for all
UNKNOWN = -2  # a cell that names something that the scenario lacks


class Keys(NamedTuple):
    """What rows are about, or what is asked for: a subject, and two things that narrow it."""

    subject: Ints
    major: Ints  # A row that names this goes before one that names only the minor.
    minor: Ints


def named_rows(table: Table, column: str, named: Table) -> Ints:
    """For each row, the row of `named` that its cell names; or else BLANK or UNKNOWN."""

    def row_of(texts: Array) -> Ints:
        rows = named.rows_of(texts)
        return np.where(texts == "", BLANK, np.where(rows < 0, UNKNOWN, rows))

    return table.per_text(column, row_of)


def fitting_rows(rows: Ints, listed: Keys, wanted: Keys) -> Ints:
    """Four rows for each that is wanted, the strongest first, with NO_ROW where there is none.

    They are those that name both things, the major, the minor, and neither. Of equal rows the last
    counts. `listed` has the keys of `rows`.
    """
    found = np.full((4, len(wanted.subject)), NO_ROW)
    is_known = (listed.subject >= 0) & (listed.major != UNKNOWN) & (listed.minor != UNKNOWN)
    if not is_known.any():
        return found
    major_count = max(listed.major.max(), wanted.major.max(initial=0)) + 2
    minor_count = max(listed.minor.max(), wanted.minor.max(initial=0)) + 2

    def packed(subject: Ints, major: Ints | int, minor: Ints | int) -> Ints:
        return (subject.astype(np.int64) * major_count + major + 1) * minor_count + minor + 1

    keys = packed(*listed)[is_known]
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    rows = rows[is_known][order]
    narrowings: tuple[tuple[Ints | int, Ints | int], ...] = (
        (wanted.major, wanted.minor),
        (wanted.major, BLANK),
        (BLANK, wanted.minor),
        (BLANK, BLANK),
    )
    for strength, (major, minor) in enumerate(narrowings):
        sought = packed(wanted.subject, major, minor)
        last = np.searchsorted(keys, sought, side="right") - 1
        found[strength] = np.where(keys[last] == sought, rows[last], NO_ROW)
    return found


def strongest(candidates: Ints) -> Ints:
    """The first row in each column of `fitting_rows`, or NO_ROW."""
    first = np.argmax(candidates != NO_ROW, axis=0)
    return candidates[first, np.arange(candidates.shape[1])]


def cells_at(table: Table, column: str, rows: Ints, default: Floats | float = np.nan) -> Floats:
    """The numbers in these rows, with the default for a blank and for NO_ROW."""
    cells = np.full(len(rows), np.nan)
    if column in table.columns:
        is_listed = rows != NO_ROW
        cells[is_listed] = table.column(column)[rows[is_listed]]
    return np.where(np.isnan(cells), default, cells)


def product_rows(scenario: Scenario, role: str, site: Ints, product: Ints, period: Ints) -> Ints:
    """The row of `production` or `handling` for each site, product and period; or NO_ROW."""
    table = scenario.table(role)
    if not len(table):
        return np.full(len(site), NO_ROW)
    site_column = table.kind.fields[0]
    listed = Keys(
        named_rows(table, site_column.name, scenario.table(site_column.refers_to[0])),
        named_rows(table, "product", scenario.products),
        named_rows(table, "period", scenario.periods),
    )
    return strongest(fitting_rows(np.arange(len(table)), listed, Keys(site, product, period)))

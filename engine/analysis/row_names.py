"""How a row of any table is named in a sentence, and which sites it is about."""

from collections.abc import Sequence

import numpy as np

from depotwise.engine.scenario.declarations import SITES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Ints


def row_name(scenario: Scenario, role: str, row: int) -> str:
    """Such as "D1 (Leeds)", "the lane from M1 to D1" or "bolts at M1 in 2028"."""
    table = scenario.table(role)
    if role in SITES:
        return table.mention(row)

    def cell(name: str) -> str:
        return str(table.column(name)[row])

    if role == "groups":
        return f"the group {cell('id')}"
    if role == "sizes":
        return f"the size {cell('id')} of {cell('site')}"
    if role == "tariffs":
        return " ".join(
            ["the tariff", *filter(None, [cell("mode")]), f"(row {table.row_numbers[row]})"]
        )
    when = f" in {cell('period')}" if cell("period") else ""
    if role == "lanes":
        return f"the lane from {cell('from')} to {cell('to')}{when}"
    site = cell("manufacturer" if role == "production" else "depot")
    return f"{cell('product') or 'each product'} at {site}{when}"


def sites_in_rows(scenario: Scenario, role: str, rows: Sequence[int]) -> dict[str, Ints]:
    """By table, the sites that these rows are, or that they name."""
    if role in SITES:
        return {role: np.array(rows, int)}
    table = scenario.table(role)
    sites = {}
    for site_role in SITES:
        columns = [field.name for field in table.kind.fields if site_role in field.refers_to]
        ids = [cell for name in columns for cell in table.column(name)[list(rows)]]
        named = scenario.table(site_role).rows_of(ids)
        sites[site_role] = np.unique(named[named >= 0])
    return {site_role: named for site_role, named in sites.items() if len(named)}

"""Which manufacturer or depot each row of the sizes or the outages names."""

import numpy as np

from depotwise.engine.scenario.declarations import FACILITIES, TABLES
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Ints

# The tables whose column `site` holds the id of a manufacturer or a depot.
WITH_SITE = ("sizes", "outages")


def named_facilities(scenario: Scenario, table: Table) -> dict[str, Ints]:
    """For the manufacturers and for the depots, the row that each row names there, or -1.

    An id that both have, in a row with no `kind`, is found in both.
    """
    found = {}
    for role in FACILITIES:
        rows = table.per_text("site", scenario.table(role).rows_of)
        is_of_kind = table.is_among("kind", ("", TABLES[role].singular))
        found[role] = np.where(is_of_kind, rows, -1)
    return found

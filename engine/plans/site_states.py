"""Which manufacturers and depots a plan has open in each period, and at what size."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.horizon import rows_or_first
from depotwise.engine.plans.row_lookup import NO_ROW, cells_at
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags, Floats, Ints, Texts

# The column that limits the throughput of each kind of site.
LIMITS = {"manufacturers": "supply", "depots": "capacity"}


@dataclass(frozen=True)
class SiteStates:
    """The sites of one table. Each array is by period and site."""

    is_open: Flags
    was_open: Flags  # in the period before; before the first, the existing sites are
    size: Texts  # empty where it is closed or has no sizes
    size_row: Ints  # in the sizes table, or NO_ROW
    capacity: Floats  # of its size, if it has one
    fixed_cost: Floats  # likewise, and whether or not it is open
    size_unit_cost: Floats

    @property
    def is_ever_open(self) -> Flags:
        """By site: whether it is open in any period."""
        return np.asarray(self.is_open.any(axis=0))

    @property
    def opens(self) -> Flags:
        """Where a site is open and was not."""
        return self.is_open & ~self.was_open

    @property
    def closes(self) -> Flags:
        """Where a site is closed and was not."""
        return ~self.is_open & self.was_open

    @property
    def total_capacity(self) -> Floats:
        """By site, over the periods in which it is open; that of one period if there are none."""
        while_open = np.where(self.is_open, self.capacity, 0).sum(axis=0)
        return np.where(self.is_ever_open, while_open, self.capacity[0])


def sites_named(scenario: Scenario, table_role: str, role: str) -> Ints:
    """For each row of `sizes` or `outages`, the row of its site in `role`; or -1.

    An id that a manufacturer shares with a depot means the depot, unless `kind` says otherwise.
    """
    table = scenario.table(table_role)
    rows = table.per_text("site", scenario.table(role).rows_of)
    is_open_to_both = table.is_blank("kind")
    if role == "manufacturers":
        is_open_to_both &= table.per_text("site", scenario.table("depots").rows_of) < 0
    is_meant = is_open_to_both | table.is_among("kind", (role.removesuffix("s"),))
    return np.where(is_meant, rows, -1)


def site_states(scenario: Scenario, decisions: Decisions, role: str) -> SiteStates:
    """The states of the depots or the manufacturers. Without `sites`, all periods are alike."""
    table = scenario.table(role)
    sizes = scenario.table("sizes")
    shape = (max(1, len(scenario.periods)), len(table))
    is_open = np.zeros(shape, bool)
    size = np.full(shape, "", object)
    size_row = np.full(shape, NO_ROW)
    owner = sites_named(scenario, "sizes", role)
    if decisions.sites:
        kind = role.removesuffix("s")
        running = [each for each in decisions.sites if each.is_open and each.kind == kind]
        period = rows_or_first(scenario.periods, [each.period for each in running], len(running))
        site = table.rows_of([each.id for each in running])
        names = [each.size for each in running]
        row_of = {key: row for row, key in enumerate(zip(owner.tolist(), sizes.ids, strict=True))}
        is_open[period, site] = True
        size[period, site] = names
        size_row[period, site] = [
            row_of.get(key, NO_ROW) for key in zip(site.tolist(), names, strict=True)
        ]
    else:
        ids = decisions.open if role == "depots" else decisions.open_manufacturers or ()
        is_open[:, table.rows_of(ids)] = True

    def of_size(column: str, blank: float, without_size: Floats | float) -> Floats:
        cells = cells_at(sizes, column, size_row.ravel(), blank).reshape(shape)
        return np.where(size_row == NO_ROW, without_size, cells)

    # A closed site with sizes is shown with the most that it could have.
    capacity = scenario.values(role, LIMITS[role])
    is_owned = owner >= 0
    capacity[owner[is_owned]] = 0
    np.maximum.at(capacity, owner[is_owned], scenario.values("sizes", "capacity")[is_owned])
    return SiteStates(
        is_open=is_open,
        was_open=np.vstack([scenario.values(role, "existing") == 1, is_open[:-1]]),
        size=size,
        size_row=size_row,
        capacity=of_size("capacity", np.inf, capacity),
        fixed_cost=of_size("fixed_cost", 0, scenario.values(role, "fixed_cost")),
        size_unit_cost=of_size("unit_cost", 0, 0),
    )

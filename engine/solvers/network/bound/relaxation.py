"""The Lagrangian relaxations of a supply chain, arranged for the kernels.

Both move the orders, the least throughputs, the counts of open sites and the coupling rows into the
objective. Row i has the multiplier m_i, which is at least 0 if the row has only a lower limit, and
at most 0 if it has only an upper one. What is left falls apart by facility (`subproblem`). They
differ in how they treat the flows between sites.

- The *balance* relaxation has a multiplier for each balance row. A flow between sites is then an
  item in its sender's knapsack, as a delivery is. The duals of any flows are multipliers for it.
- The *path* relaxation keeps the balance rows, so goods reach a site by the cheapest path
  (`routing`). It relaxes instead the capacities of the sites on the way, and the rows

      what a site ships of a product for a zone <= what the zone needs x (the site is open).

  Those make its bound much the better where plants or hubs have fixed costs.

The columns of one resource and one product form a *group*. They draw on the same balance rows, so
that part of their reduced cost is worked out once. Each column also feeds one row, its *target*: an
order, or the balance of the site that receives it. Most have no other entry.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from depotwise.maps.arrays import Flags, Floats, Ints

# numba need not test an unsigned index for being negative.
Places: TypeAlias = NDArray[np.uint32]


class Entries(NamedTuple):
    """Entries of rows. Those of owner k are from `starts[k]` up to `starts[k + 1]`."""

    starts: Ints
    rows: Ints
    coefficients: Floats


class Shortlist(NamedTuple):
    """Some columns, sorted by group. Within a group, those that serve orders come first."""

    starts: Ints  # by group
    cost: Floats
    upper: Floats
    target: Places  # One more than the last row stands for none.
    extras: Places  # its owner in `Relaxation.extras`, where 0 has no entries


class Groups(NamedTuple):
    """Arrays by group. After those of the resources comes one for the shortages."""

    first_of_resource: Ints  # by resource
    resource: Ints
    product: Ints
    limit: Floats
    load: Floats
    first_between_sites: Ints  # the place of its first column that serves no order
    entries: Entries  # in relaxed rows


class Paths(NamedTuple):
    """The flows that take the cheapest path. The balance relaxation has none."""

    arcs: Shortlist
    group_of_arc: Ints
    inputs: Entries  # by group: the balance rows that it draws on, and how much
    first_link: Ints  # by group: the row that links it for the first zone, or NONE
    sequence: Ints  # the groups, each after those that supply it if there is no cycle
    has_cycle: bool
    is_source: Flags  # by balance row
    zone: Places  # by row


class Relaxation(NamedTuple):
    """All that does not depend on the multipliers or on the node of the search."""

    columns: Shortlist  # the items of the knapsacks
    groups: Groups
    extras: Entries
    paths: Paths
    # By resource.
    facility: Ints
    period: Ints
    capacity: Floats
    unit_cost: Floats
    throughput_row: Ints  # where its capacity is relaxed, or else NONE
    # As in `Facilities`.
    level_cost: Floats
    may_follow: Flags
    constant_cost: float
    level_entries: Entries  # Their owners are the places in facilities by periods by levels.
    num_orders: int
    num_zones: int
    node_resource: Ints  # by balance row


class RowLimits(NamedTuple):
    """The limits of the relaxed rows. Only those of the counts differ from node to node."""

    lower: Floats
    upper: Floats

"""The cheapest paths by which goods reach each site, for each zone, at given multipliers.

A product with a recipe costs what its inputs do, so these are shortest hyperpaths. One sweep finds
them, unless listed lanes form a cycle. Then it is repeated, as in Bellman and Ford's method.
"""

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.engine.solvers.network.bound.relaxation import Relaxation
from depotwise.engine.solvers.network.bound.workspace import Workspace, add_entries, priced_entries
from depotwise.engine.solvers.network.formulation.columns import NONE
from depotwise.maps.arrays import Flags, Floats


@inner_step
def find_supply_costs(
    relaxation: Relaxation, multipliers: Floats, is_usable: Flags, space: Workspace
) -> None:
    """Work out what a unit costs in each group, and by which arc it comes to each site.

    `is_usable` says by resource whether its facility can be open.
    """
    paths = relaxation.paths
    arcs = paths.arcs
    inputs = paths.inputs
    num_zones = relaxation.num_zones
    for node in range(len(paths.is_source)):
        for zone in range(num_zones):
            space.potential[node, zone] = 0.0 if paths.is_source[node] else np.inf
            space.best_arc[node, zone] = NONE

    is_changing = True
    while is_changing:
        num_changes = 0
        for group in paths.sequence:
            if not is_usable[relaxation.groups.resource[group]]:
                continue
            supply_cost = space.supply_cost[group]
            own_cost = -priced_entries(relaxation.groups.entries, group, multipliers)
            for zone in range(num_zones):
                supply_cost[zone] = own_cost
            if paths.first_link[group] != NONE:
                links = multipliers[paths.first_link[group] :]
                for zone in range(num_zones):
                    supply_cost[zone] -= links[zone]
            for entry in range(inputs.starts[group], inputs.starts[group + 1]):
                potential = space.potential[inputs.rows[entry]]
                quantity = inputs.coefficients[entry]
                for zone in range(num_zones):
                    supply_cost[zone] += quantity * potential[zone]

            for arc in range(arcs.starts[group], arcs.starts[group + 1]):
                node = int(np.int64(arcs.target[arc])) - relaxation.num_orders
                if not is_usable[relaxation.node_resource[node]]:
                    continue
                cost = arcs.cost[arc]
                if arcs.extras[arc]:
                    cost -= priced_entries(relaxation.extras, arcs.extras[arc], multipliers)
                potential = space.potential[node]
                best_arc = space.best_arc[node]
                for zone in range(num_zones):
                    is_cheaper = supply_cost[zone] + cost < potential[zone]
                    potential[zone] = supply_cost[zone] + cost if is_cheaper else potential[zone]
                    best_arc[zone] = arc if is_cheaper else best_arc[zone]
                    num_changes += is_cheaper
        is_changing = paths.has_cycle and num_changes > 0


@inner_step
def route_shipments(relaxation: Relaxation, space: Workspace) -> None:
    """Trace what the groups ship back along their paths, and add it all to the rows' activities."""
    paths = relaxation.paths
    inputs = paths.inputs
    is_pending = True
    while is_pending:
        is_pending = False
        for group in paths.sequence[::-1]:
            total = 0.0
            for zone in range(relaxation.num_zones):
                amount = space.shipped[group, zone]
                if amount == 0:
                    continue
                space.shipped[group, zone] = 0.0
                total += amount
                if paths.first_link[group] != NONE:
                    space.activity[paths.first_link[group] + zone] += amount
                for entry in range(inputs.starts[group], inputs.starts[group + 1]):
                    arc = space.best_arc[inputs.rows[entry], zone]
                    if arc != NONE:
                        needed = amount * inputs.coefficients[entry]
                        space.shipped[paths.group_of_arc[arc], zone] += needed
                        add_entries(
                            relaxation.extras, paths.arcs.extras[arc], needed, space.activity
                        )
                        is_pending = paths.has_cycle
            add_entries(relaxation.groups.entries, group, total, space.activity)

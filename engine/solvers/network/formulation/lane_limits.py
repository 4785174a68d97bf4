"""Lanes that have a capacity or a fixed cost.

A lane with a fixed cost is treated as a facility. It has a *use* variable for each product, which
is at least what the lane carries of it, and which is zero unless the lane is open.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.network.formulation.columns import (
    LANE_USE,
    Chain,
    Columns,
    new_columns,
)
from depotwise.maps.arrays import Floats, Ints


class LaneLimits(NamedTuple):
    """An entry for each such lane in each stage, and the shipments and use variables on each."""

    stage: Ints
    capacity: Floats
    fixed_cost: Floats  # weighted by period and case
    identity: Ints  # the same for a lane in all periods of one case
    shipments: Ints  # columns
    lane_of_shipment: Ints
    uses: Columns
    lane_of_use: Ints
    charged_shipments: Ints  # the columns on lanes with a fixed cost
    use_of_charged: Ints  # for each of those, its place in `uses`


def lane_limits_of(scenario: Scenario, chain: Chain, columns: Columns) -> LaneLimits:
    """Find the lanes whose rows in the lanes table limit or charge them."""
    # The last entries serve the columns that have no row.
    row_capacity = np.append(scenario.values("lanes", "capacity"), np.inf)
    row_fixed_cost = np.append(scenario.values("lanes", "fixed_cost"), 0.0)
    is_limited = np.isfinite(row_capacity) | (row_fixed_cost > 0)
    shipments = np.flatnonzero(is_limited[columns.lane_row])
    on_lanes = columns.taking(shipments)

    customer = np.append(chain.demand.customer, 0)[on_lanes.order]
    case = on_lanes.stage % chain.num_cases
    ends = (on_lanes.origin, on_lanes.destination, customer, case)
    identity = np.unique(np.column_stack(ends), axis=0, return_inverse=True)[1].ravel()
    key = identity * chain.num_stages + on_lanes.stage
    _, first, lane = np.unique(key, return_index=True, return_inverse=True)
    stage = on_lanes.stage[first]
    row = on_lanes.lane_row[first]

    is_charged = row_fixed_cost[on_lanes.lane_row] > 0
    charged = on_lanes.taking(is_charged)
    key = lane[is_charged] * chain.num_products + charged.product
    keys, first_charged, use = np.unique(key, return_index=True, return_inverse=True)
    uses = new_columns(
        len(keys),
        kind=LANE_USE,
        stage=charged.stage[first_charged],
        product=charged.product[first_charged],
        upper=charged.upper[first_charged],  # It is the same for all modes.
    )
    return LaneLimits(
        stage=stage,
        capacity=row_capacity[row],
        fixed_cost=row_fixed_cost[row] * chain.stage_weight[stage],
        identity=identity[first],
        shipments=shipments,
        lane_of_shipment=lane,
        uses=uses,
        lane_of_use=keys // chain.num_products,
        charged_shipments=shipments[is_charged],
        use_of_charged=use,
    )

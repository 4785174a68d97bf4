"""The capacities that facilities provide.

A *resource* is one capacity in one stage: a site's throughput, a depot's storage, or a lane that
has a fixed cost. Every column but a shortage draws on exactly one resource r, and at the level l of
its facility

    minimum_r <= sum_j load_j x_j <= capacity_rl     and     sum of x_j over product p <= limit_rp.

The throughput of site s in stage k is resource k x number of sites + s.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.solvers.network.formulation.columns import (
    LANE_USE,
    NONE,
    STOCK,
    Chain,
    Columns,
)
from depotwise.engine.solvers.network.formulation.lane_limits import LaneLimits
from depotwise.maps.arrays import Flags, Floats, Ints


class Resources(NamedTuple):
    """Arrays by resource, unless they say otherwise."""

    facility: Ints
    stage: Ints
    period: Ints
    minimum: Floats  # if its facility is open
    capacity: Floats  # resources by levels, and no more than it could ever use
    unit_cost: Floats  # resources by levels, for a unit of load
    needs_row: Flags  # Its capacity can bind, or it has a minimum or a unit cost.
    limit: Floats  # resources by products, in units, and no more than it could ever use
    is_limit_binding: Flags  # resources by products
    load: Floats  # resources by products
    of_column: Ints  # by column; NONE for a shortage


def resources_of(
    chain: Chain, columns: Columns, lanes: LaneLimits, facility_of_lane: Ints
) -> Resources:
    """The resources of the throughputs, of the depots' storage and of the charged lanes."""
    sites = chain.sites
    site = np.tile(np.arange(chain.num_sites), chain.num_stages)
    site_stage = np.repeat(np.arange(chain.num_stages), chain.num_sites)
    of_column = np.where(
        columns.origin == NONE, NONE, columns.stage * chain.num_sites + columns.origin
    )

    is_stock = columns.kind == STOCK
    stores, store = np.unique(of_column[is_stock], return_inverse=True)
    of_column[is_stock] = len(site) + store
    charged, lane = np.unique(lanes.lane_of_use, return_inverse=True)
    of_column[columns.kind == LANE_USE] = len(site) + len(stores) + lane

    facility = np.concatenate([site, site[stores], facility_of_lane[charged]])
    stage = np.concatenate([site_stage, site_stage[stores], lanes.stage[charged]])
    period, case = np.divmod(stage, chain.num_cases)
    throughputs = slice(len(site))
    others = slice(len(site), None)

    capacity = np.zeros((len(facility), sites.sizes.capacity.shape[1]))
    capacity[throughputs] = sites.sizes.capacity[site]
    capacity[others, 1:] = np.append(chain.storage[site[stores]], lanes.capacity[charged])[:, None]
    unit_cost = np.zeros(capacity.shape)
    unit_cost[throughputs] = sites.sizes.unit_cost[site] * chain.stage_weight[site_stage, None]
    minimum = np.zeros(len(facility))
    is_out = sites.is_out[case[throughputs], site]
    minimum[throughputs] = np.where(is_out, 0.0, sites.min_throughput[site])
    load = np.tile(chain.volume, (len(facility), 1))
    load[throughputs] = chain.load[site]

    has_resource = of_column != NONE
    cell = of_column[has_resource] * np.int64(chain.num_products) + columns.product[has_resource]
    usable = np.bincount(cell, columns.upper[has_resource], load.size).astype(float)
    usable = usable.reshape(load.shape)
    usable[throughputs] = np.minimum(usable[throughputs], chain.need[site_stage, site])
    limit = usable.copy()
    limit[throughputs] = np.minimum(
        usable[throughputs], sites.terms.limit[period[throughputs], site]
    )
    usable_load = (load * limit).sum(axis=1, keepdims=True)

    is_size = np.ones(capacity.shape, bool)
    is_size[throughputs] = np.arange(capacity.shape[1]) <= sites.sizes.top_level[site, None]
    can_bind = (is_size & (capacity < usable_load))[:, 1:].any(axis=1)
    return Resources(
        facility=facility,
        stage=stage,
        period=period,
        minimum=minimum,
        capacity=np.minimum(capacity, usable_load),
        unit_cost=unit_cost,
        needs_row=can_bind | (minimum > 0) | unit_cost.any(axis=1),
        limit=limit,
        is_limit_binding=limit < usable,
        load=load,
        of_column=of_column.astype(np.int32),
    )

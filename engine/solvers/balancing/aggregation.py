"""A small stand-in for a problem with many types, in which similar types are one.

Its flows take a twentieth of the time, and the changes in cost between sets of depots are nearly
the same. It only proposes sets. It neither costs a plan nor bounds one.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.solvers.balancing.flows import Routing
from depotwise.engine.solvers.balancing.problem import Ends, Network, Problem
from depotwise.maps.arrays import Floats, Ints

TYPES_PER_GROUP, MOST_GROUPS, FEWEST_TYPES = 6, 6, 4


def _groups(problem: Problem, routing: Routing) -> Ints:
    """Ward's clustering, by what a volume costs to carry and by where on the map it is dear."""
    types, depots = len(problem.bulk), len(problem.free)
    prices = routing.duals[: types * depots].reshape(types, depots)[:, problem.usable]
    prices = prices - prices.mean(axis=1, keepdims=True)
    pattern = prices / (np.linalg.norm(prices, axis=1, keepdims=True) + 1e-300)
    centre = np.column_stack([pattern, 2 * np.log(problem.usual_cost), 1e3 * problem.is_bulky])
    weight = problem.turnover * problem.usual_cost
    group = np.arange(types)
    wanted = np.clip(types // TYPES_PER_GROUP, 2, MOST_GROUPS)
    while len(left := np.unique(group)) > wanted:
        points, size = centre[left], weight[left]
        apart = (points**2).sum(axis=1)[:, None] + (points**2).sum(axis=1) - 2 * points @ points.T
        loss = apart * np.outer(size, size) / np.add.outer(size, size) + np.diag(
            np.full(len(left), np.inf)
        )
        pair = left[list(divmod(int(np.argmin(loss)), len(left)))]
        centre[pair[0]] = np.average(centre[pair], axis=0, weights=weight[pair])
        weight[pair[0]] = weight[pair].sum()
        group[group == pair[1]] = pair[0]
    return np.unique(group, return_inverse=True)[1]


def _means(keys: Ints, values: Floats, weights: Floats) -> tuple[Ints, Floats]:
    distinct, key = np.unique(keys, return_inverse=True)
    return distinct, np.bincount(key, values * weights) / np.bincount(key, weights)


def sketch_of(problem: Problem, routing: Routing) -> Problem | None:
    """None if there are few types. The prices of `routing` show which are alike."""
    if len(problem.bulk) < FEWEST_TYPES:
        return None
    network = problem.network
    group = _groups(problem, routing)
    depots = len(problem.free)
    old = problem.network.first_end[0]
    groups = group.max() + 1
    customers = problem.ends.customer.max() + 1
    size = np.abs(network.amount)
    key = (
        2 * group[problem.kind[old:]] + (problem.ends.units < 0)
    ) * customers + problem.ends.customer
    keys, fallback = _means(key, network.fallback[old:-1], size[old:-1])
    end, nodes = np.searchsorted(keys, key), groups * depots
    amount, kind = np.bincount(end, network.amount[old:-1]).astype(float), keys // customers // 2

    side = np.repeat(np.arange(2 * old), np.diff(network.first_lane))
    side = 2 * depots * group[side // (2 * depots)] + side % (2 * depots)
    lanes, lane_cost = _means(
        side * len(keys) + end[network.lane_end - old], network.lane_cost, size[network.lane_end]
    )
    sums = np.zeros((2, groups, depots, depots))
    for its, weight, costs in zip(
        group, problem.turnover, network.transfer.reshape(-1, depots, depots), strict=True
    ):
        sums[:, its] += weight * np.stack([np.nan_to_num(costs, posinf=0), np.isfinite(costs)])
    is_bulky = np.bincount(group, problem.is_bulky) > 0
    merged = Network(
        amount=np.concatenate([np.zeros(nodes), amount, [0.0]]),
        fallback=np.concatenate([np.full(nodes, np.inf), fallback, [np.inf]]),
        row=np.append(
            np.where(is_bulky[:, None], np.arange(depots), depots), np.full(len(keys) + 1, depots)
        ).astype(np.int32),
        first_end=nodes + np.searchsorted(kind, np.arange(groups + 1)),
        first_lane=np.searchsorted(lanes // len(keys), np.arange(2 * nodes + 1)),
        lane_end=(nodes + lanes % len(keys)).astype(np.int32),
        lane_cost=lane_cost,
        transfer=np.divide(
            sums[0], sums[1], out=np.full_like(sums[0], np.inf), where=sums[1] > 0
        ).reshape(-1, depots),
        capacity=network.capacity,
        dust=network.dust,
    )
    return replace(
        problem,
        network=merged,
        ends=Ends(keys % customers, kind, amount),
        products=np.arange(groups),
        bulk=np.ones(groups),
    )

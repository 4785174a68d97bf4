"""The problem as a mixed-integer program, in its strong form: a row ties each customer's lane to
its depot.
"""

import numpy as np

from depotwise.engine.solvers.balancing.problem import Problem
from depotwise.engine.solvers.numerics.linear_model import LinearModel


def model_of(problem: Problem) -> LinearModel:
    """The depots are its first variables.

    Volumes are in units of the mean order, and a lane's variable is a share.
    """
    network, model, depots = problem.network, LinearModel(), len(problem.free)
    nodes, usable = int(network.first_end[0]), problem.usable
    size = np.abs(network.amount[:-1])
    unit = float(size[nodes:].mean()) if len(size) else 1.0
    opens = model.variables(problem.fixed_cost, problem.forced, usable, whole=True)
    model.rows(1, (0, opens, 1.0), lower=problem.min_open, upper=problem.max_open)

    node = np.repeat(np.arange(2 * nodes) // 2, np.diff(network.first_lane))
    end, cost = network.lane_end, network.lane_cost
    shares = model.variables(cost * size[end])
    lanes = np.arange(len(end))
    fallback = network.fallback[nodes:-1]
    left = model.variables(
        np.nan_to_num(fallback, posinf=0) * size[nodes:], upper=np.isfinite(fallback)
    )
    model.rows(
        len(left), (end - nodes, shares, 1.0), (np.arange(len(left)), left, 1.0), lower=1, upper=1
    )
    model.rows(len(lanes), (lanes, shares, 1.0), (lanes, opens[node % depots], -1.0), upper=0)

    source, target = np.nonzero(np.isfinite(network.transfer))
    moves = model.variables(
        network.transfer[source, target] * unit, upper=problem.turnover[source // depots] / unit
    )
    net, target = network.amount[end] / unit, source - source % depots + target
    model.rows(
        nodes, (node, shares, net), (target, moves, 1.0), (source, moves, -1.0), lower=0, upper=0
    )
    # Types that take no room count in rows of their own, which only keep them out of closed depots.
    for types, capacity in ((problem.is_bulky, network.capacity[:-1]), (~problem.is_bulky, np.inf)):
        if types.any():
            taken, moved = (net > 0) & types[node // depots], types[target // depots]
            room = (
                np.arange(depots),
                opens,
                -np.minimum(capacity, problem.turnover @ types) / unit,
            )
            entering = (
                (node[taken] % depots, shares[taken], net[taken]),
                (target[moved] % depots, moves[moved], 1.0),
            )
            model.rows(depots, *entering, room, upper=0)
    return model

"""A primal network simplex for minimum-cost flow, in floats, that starts from any earlier basis.

Node 0 is the root; it takes up whatever the other nodes' supplies leave over. Arc `v`, for each
other node `v`, is an artificial arc between `v` and the root, so real arcs are numbered from
`num_nodes`.

A cost has two parts that are never added together: a whole `tier`, and the real cost within a tier.
Artificial arcs have the highest tier. So there is no big M to drown small costs, and a network that
cannot be served still gets the flow that serves the most.

The tree is kept strongly feasible (every node can send a little flow up to the root), which rules
out cycling: Cunningham, "A network simplex method". Arcs may be appended between calls of
`optimise`.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Floats, Ints

# An arc's state, times its reduced cost, is negative when it should enter the tree.
AT_LOWER, IN_TREE, AT_UPPER = 1, 0, -1  # IN_TREE arcs are in the tree, or have no capacity
ARTIFICIAL_TIER = 2
OPTIMAL, STOPPED, UNBOUNDED = 0, 1, 2
# A reduced cost counts as zero below this share of the costs that went into it.
ROUNDING = 1e-13


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats
    tier: Ints  # 0, or 1 for a last resort out of the root
    capacity: Floats
    flow: Floats
    state: Ints


class Tree(NamedTuple):
    arc: Ints  # to the parent
    parent: Ints
    depth: Ints
    child: Ints  # the first; siblings form a doubly linked list
    sibling: Ints
    elder: Ints
    potential: Floats  # of a unit at the node: the dual value
    tier_potential: Ints  # the tier part of that price
    path_cost: Floats  # sum of the sizes of costs up to the root, which bounds rounding


@step
def new_arcs(room: int) -> Arcs:
    ends, numbers = np.empty((3, room), np.int32), np.empty((3, room))
    return Arcs(
        ends[0], ends[1], numbers[0], ends[2], numbers[1], numbers[2], np.empty(room, np.int32)
    )


@step
def new_tree(num_nodes: int) -> Tree:
    links, numbers = np.empty((7, num_nodes), np.int32), np.empty((2, num_nodes))
    return Tree(
        links[0], links[1], links[2], links[3], links[4], links[5], numbers[0], links[6], numbers[1]
    )


@inner_step
def set_arc(arcs: Arcs, arc: int, tail: int, head: int, cost: float, capacity: float) -> None:
    arcs.tail[arc], arcs.head[arc], arcs.cost[arc], arcs.capacity[arc] = tail, head, cost, capacity
    arcs.tier[arc], arcs.flow[arc] = 0, 0.0
    arcs.state[arc] = AT_LOWER if capacity > 0 else IN_TREE


@step
def start(arcs: Arcs, num_arcs: int, tree: Tree, supply: Floats, dust: float) -> None:
    """Turn a hint into a strongly feasible basis. Flows below `dust` are taken for rounding.

    The hint is `tree.arc` (a real arc at the node, or -1, with no cycles) and the arcs AT_UPPER.
    Where a hinted arc cannot carry what it must, its subtree hangs from the root instead.
    """
    num_nodes = len(supply)
    excess = np.empty(num_nodes)
    children = tree.depth  # Borrowed until the prices are set.
    for node in range(num_nodes):
        excess[node], children[node], tree.child[node] = supply[node], 0, -1
    for node in range(1, num_nodes):
        arc = tree.arc[node]
        tree.parent[node] = 0 if arc < 0 else arcs.tail[arc] + arcs.head[arc] - node
        children[tree.parent[node]] += 1
        if arc >= 0:
            arcs.state[arc] = IN_TREE
    for arc in range(num_nodes, num_arcs):
        arcs.flow[arc] = arcs.capacity[arc] if arcs.state[arc] == AT_UPPER else 0.0
        excess[arcs.tail[arc]] -= arcs.flow[arc]
        excess[arcs.head[arc]] += arcs.flow[arc]

    for leaf in range(1, num_nodes):
        node = leaf
        while node != 0 and children[node] == 0:
            children[node] = -1
            parent, arc, left = tree.parent[node], tree.arc[node], excess[node]
            holds = False
            if arc >= 0:
                sign, capacity = (1.0 if arcs.tail[arc] == node else -1.0), arcs.capacity[arc]
                wanted = sign * left
                flow = 0.0 if wanted <= dust else min(wanted, capacity)
                holds = abs(wanted - flow) <= dust and (flow < capacity if sign > 0 else flow > 0)
                if not holds and capacity > 0:
                    arcs.state[arc] = AT_UPPER if flow > 0 else AT_LOWER
                arcs.flow[arc] = flow
                excess[parent] += sign * flow
                left -= sign * flow
            upward = holds or left >= -dust
            arcs.tail[node], arcs.head[node] = (node if upward else 0), (0 if upward else node)
            arcs.cost[node], arcs.tier[node], arcs.capacity[node] = 0.0, ARTIFICIAL_TIER, np.inf
            arcs.flow[node] = abs(left) if abs(left) > dust else 0.0
            if not holds:
                tree.arc[node], tree.parent[node] = node, 0
            children[parent] -= 1
            node = parent

    for node in range(1, num_nodes):
        _attach(tree, node)
    tree.parent[0], tree.depth[0], tree.potential[0], tree.tier_potential[0], tree.path_cost[0] = (
        -1,
        0,
        0.0,
        0,
        0.0,
    )
    for node in range(1, num_nodes):
        if tree.parent[node] == 0:
            _set_prices(arcs, tree, node)


@inner_step
def _attach(tree: Tree, node: int) -> None:
    parent = tree.parent[node]
    first = tree.child[parent]
    tree.sibling[node], tree.elder[node], tree.child[parent] = first, -1, node
    if first >= 0:
        tree.elder[first] = node


@inner_step
def _set_prices(arcs: Arcs, tree: Tree, top: int) -> None:
    """Price a subtree afresh from its parent, so that rounding never builds up over pivots."""
    node = top
    while True:
        parent, arc = tree.parent[node], tree.arc[node]
        sign = 1 if arcs.head[arc] == node else -1
        tree.potential[node] = tree.potential[parent] + sign * arcs.cost[arc]
        tree.tier_potential[node] = tree.tier_potential[parent] + sign * arcs.tier[arc]
        tree.path_cost[node] = tree.path_cost[parent] + abs(arcs.cost[arc])
        tree.depth[node] = tree.depth[parent] + 1
        if tree.child[node] >= 0:
            node = tree.child[node]
            continue
        while node != top and tree.sibling[node] < 0:
            node = tree.parent[node]
        if node == top:
            return
        node = tree.sibling[node]


@inner_step
def _pivot(arcs: Arcs, tree: Tree, entering: int) -> bool:
    """Push flow round the entering arc's cycle, and swap it for the arc that blocks.

    False if none does.
    """
    first, second = int(arcs.tail[entering]), int(arcs.head[entering])
    direction = arcs.state[entering]
    if direction == AT_UPPER:
        first, second = second, first

    # Flow runs from the apex down to `first`, over to `second`, and up again. Of the arcs that
    # block, the last in that order leaves: this keeps the tree strongly feasible.
    down, up = first, second
    down_room, up_room, down_block, up_block = np.inf, np.inf, first, second
    while down != up:
        if tree.depth[down] >= tree.depth[up]:
            arc = tree.arc[down]
            room = arcs.flow[arc] if arcs.tail[arc] == down else arcs.capacity[arc] - arcs.flow[arc]
            if room < down_room:
                down_room, down_block = room, down
            down = tree.parent[down]
        else:
            arc = tree.arc[up]
            room = arcs.capacity[arc] - arcs.flow[arc] if arcs.tail[arc] == up else arcs.flow[arc]
            if room <= up_room:
                up_room, up_block = room, up
            up = tree.parent[up]
    amount = min(min(down_room, up_room), arcs.capacity[entering])
    if amount == np.inf:
        return False

    if amount > 0:
        arcs.flow[entering] += direction * amount
        for node, change in ((first, -amount), (second, amount)):
            while node != up:
                arc = tree.arc[node]
                flow = arcs.flow[arc] + (change if arcs.tail[arc] == node else -change)
                arcs.flow[arc] = min(flow, arcs.capacity[arc])
                node = tree.parent[node]

    if up_room == amount:
        top, parent, last = second, first, up_block
        fills = arcs.tail[tree.arc[last]] == last
    elif arcs.capacity[entering] == amount:
        arcs.state[entering] = -direction
        return True
    else:
        top, parent, last = first, second, down_block
        fills = arcs.head[tree.arc[last]] == last
    leaving = tree.arc[last]
    arcs.state[leaving], arcs.flow[leaving] = (
        (AT_UPPER, arcs.capacity[leaving]) if fills else (AT_LOWER, 0.0)
    )
    arcs.state[entering] = IN_TREE

    # Hang the cut-off subtree from the entering arc, reversing the path from `top` to `last`.
    node, link = top, entering
    while True:
        old_parent, old_link = tree.parent[node], tree.arc[node]
        elder, sibling = tree.elder[node], tree.sibling[node]
        if elder >= 0:
            tree.sibling[elder] = sibling
        else:
            tree.child[old_parent] = sibling
        if sibling >= 0:
            tree.elder[sibling] = elder
        tree.parent[node], tree.arc[node] = parent, link
        _attach(tree, node)
        if node == last:
            break
        node, parent, link = old_parent, node, old_link
    _set_prices(arcs, tree, top)
    return True


@inner_step
def optimise(arcs: Arcs, num_arcs: int, tree: Tree, tier_cost: float, stop: StopFlag) -> int:
    """Pivot on the best arc of each block until none improves.

    `tier_cost` only orders candidates, and must exceed the real cost of any cycle.
    """
    first = len(tree.arc)
    count = num_arcs - first
    block = max(16, int(np.sqrt(count)))
    arc = first
    while not stop[0]:
        best, entering, left = 0.0, -1, block
        for _ in range(count):
            tail, head = arcs.tail[arc], arcs.head[arc]
            tiers = arcs.tier[arc] + tree.tier_potential[tail] - tree.tier_potential[head]
            gain = arcs.state[arc] * (
                tiers * tier_cost + (arcs.cost[arc] + tree.potential[tail] - tree.potential[head])
            )
            if gain < best and gain < -ROUNDING * (tree.path_cost[tail] + tree.path_cost[head]):
                best, entering = gain, arc
            arc = arc + 1 if arc + 1 < num_arcs else first
            left -= 1
            if left == 0:
                if entering >= 0:
                    break
                left = block
        if entering < 0:
            return OPTIMAL
        if not _pivot(arcs, tree, entering):
            return UNBOUNDED
    return STOPPED


class FlowResult(NamedTuple):
    """`basis` warm-starts a network with the same arcs and any other costs, capacities
    or supplies.
    """

    status: int
    unrouted: float  # 0 when the network is feasible
    flow: Floats
    price: Floats
    basis: Ints  # each node's tree arc or -1, then each arc's state


@kernel
def min_cost_flow(
    tail: Ints,
    head: Ints,
    cost: Floats,
    capacity: Floats,
    supply: Floats,
    basis: Ints,
    stop: StopFlag,
) -> FlowResult:
    """Solve a network given whole. Supplies add up to zero; `basis` is empty for a cold start."""
    num_nodes, count = len(supply), len(tail)
    arcs, tree = new_arcs(num_nodes + count), new_tree(num_nodes)
    tier_cost, volume = 1.0, 0.0
    for node in range(num_nodes):
        tree.arc[node] = basis[node] if len(basis) else -1
        volume += abs(supply[node])
    for index in range(count):
        set_arc(arcs, num_nodes + index, tail[index], head[index], cost[index], capacity[index])
        tier_cost += 2 * abs(cost[index])
        if len(basis) and basis[num_nodes + index] == AT_UPPER and 0 < capacity[index] < np.inf:
            arcs.state[num_nodes + index] = AT_UPPER
    start(arcs, num_nodes + count, tree, supply, ROUNDING * volume)
    status = optimise(arcs, num_nodes + count, tree, tier_cost, stop)

    unrouted = 0.0
    for node in range(1, num_nodes):
        unrouted += arcs.flow[node]
        arcs.state[node] = tree.arc[node] if tree.arc[node] >= num_nodes else -1
    arcs.state[0] = -1
    unrouted = unrouted if unrouted > 100 * ROUNDING * volume else 0.0
    return FlowResult(status, unrouted, arcs.flow[num_nodes:], tree.potential, arcs.state)

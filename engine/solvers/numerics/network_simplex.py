"""The primal network simplex for min-cost flow, in floats, from a cold start or an earlier basis.

    minimise    the sum over arcs of cost x flow
    subject to  outflow - inflow = supply at each node, and 0 <= flow <= capacity on each arc

A basis is a spanning tree. `start` builds one, and `optimise` pivots until it is optimal. Arcs may
be appended between calls of `optimise`. `min_cost_flow` does all this for a network given whole.

Node 0 is the root, and takes up whatever the other nodes' supplies leave over. Arc `v`, for each
other node `v`, is an artificial arc between `v` and the root, so real arcs are numbered from
`num_nodes`.

Costs are lexicographic: an integer `tier` comes first, and then the real cost. Artificial arcs have
the highest tier. So there is no big M to drown small costs, and an infeasible network still gets
the flow that serves the most.

The tree is kept strongly feasible (every node can send a little flow up to the root), which rules
out cycling: Cunningham, "A network simplex method".
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step, kernel, step
from depotwise.engine.runs.pool import StopFlag
from depotwise.maps.arrays import Floats, Ints

# The states of an arc. Its state times its reduced cost is negative when it should enter the tree.
AT_LOWER = 1
AT_UPPER = -1
IN_TREE = 0  # An arc with no capacity has this state too, so that it never enters.

OPTIMAL, STOPPED, UNBOUNDED = range(3)
ROOT = 0
ARTIFICIAL_TIER = 2
# A reduced cost or a flow counts as zero below this share of the figures that went into it.
ROUNDING = 1e-13
# Rounding adds up over the artificial arcs, so their total flow has a wider tolerance.
UNROUTED_ROUNDING = 100 * ROUNDING
# Pricing looks at the square root of the number of arcs at a time, but at no fewer than this.
SMALLEST_BLOCK = 16


class Arcs(NamedTuple):
    """The arcs of a network, with their current flows."""

    tail: Ints
    head: Ints
    cost: Floats
    tier: Ints  # 0, or 1 for a last resort out of the root
    capacity: Floats
    flow: Floats
    state: Ints


class Tree(NamedTuple):
    """The basis and its dual values, by node. A link of -1 means that there is no such node."""

    arc: Ints  # to the parent
    parent: Ints
    depth: Ints
    first_child: Ints
    next_sibling: Ints
    previous_sibling: Ints
    potential: Floats  # the dual value: what a unit is worth at the node
    tier_potential: Ints  # the same for the tiers
    path_cost: Floats  # the sum of absolute costs up to the root, which bounds rounding errors


class FlowResult(NamedTuple):
    """A min-cost flow. Its basis can warm-start the same arcs with any other data."""

    status: int
    unrouted: float  # 0 when the network is feasible
    flow: Floats
    potential: Floats
    basis: Ints  # each node's tree arc or -1, and then each arc's state


@step
def new_arcs(size: int) -> Arcs:
    """Allocate space for this many arcs, including the artificial ones."""
    return Arcs(
        tail=np.empty(size, np.int32),
        head=np.empty(size, np.int32),
        cost=np.empty(size),
        tier=np.empty(size, np.int32),
        capacity=np.empty(size),
        flow=np.empty(size),
        state=np.empty(size, np.int32),
    )


@step
def new_tree(num_nodes: int) -> Tree:
    """Allocate a tree. The caller fills in `arc`, and `start` does the rest."""
    return Tree(
        arc=np.empty(num_nodes, np.int32),
        parent=np.empty(num_nodes, np.int32),
        depth=np.empty(num_nodes, np.int32),
        first_child=np.empty(num_nodes, np.int32),
        next_sibling=np.empty(num_nodes, np.int32),
        previous_sibling=np.empty(num_nodes, np.int32),
        potential=np.empty(num_nodes),
        tier_potential=np.empty(num_nodes, np.int32),
        path_cost=np.empty(num_nodes),
    )


@inner_step
def set_arc(arcs: Arcs, arc: int, tail: int, head: int, cost: float, capacity: float) -> None:
    """Define an arc of the lowest tier, with no flow."""
    arcs.tail[arc] = tail
    arcs.head[arc] = head
    arcs.cost[arc] = cost
    arcs.tier[arc] = 0
    arcs.capacity[arc] = capacity
    arcs.flow[arc] = 0.0
    arcs.state[arc] = AT_LOWER if capacity > 0 else IN_TREE


@step
def start(arcs: Arcs, num_arcs: int, tree: Tree, supply: Floats, tolerance: float) -> None:
    """Turn a hint into a strongly feasible basis. Flows below `tolerance` count as zero.

    The hint is `tree.arc` (a real arc at the node, or -1, with no cycles) and the arcs AT_UPPER.
    Where a hinted arc cannot carry what it must, its subtree hangs from the root instead.
    """
    num_nodes = len(supply)
    excess = np.empty(num_nodes)
    children_left = np.empty(num_nodes, np.int32)
    for node in range(num_nodes):
        excess[node] = supply[node]
        children_left[node] = 0
        tree.first_child[node] = -1
    for node in range(1, num_nodes):
        arc = tree.arc[node]
        tree.parent[node] = ROOT
        if arc >= 0:
            tree.parent[node] = arcs.tail[arc] + arcs.head[arc] - node  # the arc's other end
            arcs.state[arc] = IN_TREE
        children_left[tree.parent[node]] += 1
    for arc in range(num_nodes, num_arcs):
        arcs.flow[arc] = arcs.capacity[arc] if arcs.state[arc] == AT_UPPER else 0.0
        excess[arcs.tail[arc]] -= arcs.flow[arc]
        excess[arcs.head[arc]] += arcs.flow[arc]

    # The flows of the tree follow from the leaves upwards: each node after all its children.
    for leaf in range(1, num_nodes):
        node = leaf
        while node != ROOT and children_left[node] == 0:
            children_left[node] = -1
            parent = tree.parent[node]
            _send_to_parent(arcs, tree, node, excess, tolerance)
            children_left[parent] -= 1
            node = parent

    for node in range(1, num_nodes):
        _attach(tree, node)
    tree.parent[ROOT] = -1
    tree.depth[ROOT] = 0
    tree.potential[ROOT] = 0.0
    tree.tier_potential[ROOT] = 0
    tree.path_cost[ROOT] = 0.0
    for node in range(1, num_nodes):
        if tree.parent[node] == ROOT:
            _update_potentials(arcs, tree, node)


@inlined_step
def _send_to_parent(arcs: Arcs, tree: Tree, node: int, excess: Floats, tolerance: float) -> None:
    """Send a node's excess over its hinted arc, and any remainder over its artificial arc."""
    arc = tree.arc[node]
    remainder = excess[node]
    stays_in_tree = False
    if arc >= 0:
        sign = 1.0 if arcs.tail[arc] == node else -1.0
        capacity = arcs.capacity[arc]
        required = sign * remainder
        flow = 0.0 if required <= tolerance else min(required, capacity)
        is_strongly_feasible = flow < capacity if sign > 0 else flow > 0
        stays_in_tree = abs(required - flow) <= tolerance and is_strongly_feasible
        if not stays_in_tree and capacity > 0:
            arcs.state[arc] = AT_UPPER if flow > 0 else AT_LOWER
        arcs.flow[arc] = flow
        excess[tree.parent[node]] += sign * flow
        remainder -= sign * flow

    artificial = node
    points_to_root = stays_in_tree or remainder >= -tolerance
    arcs.tail[artificial] = node if points_to_root else ROOT
    arcs.head[artificial] = ROOT if points_to_root else node
    arcs.cost[artificial] = 0.0
    arcs.tier[artificial] = ARTIFICIAL_TIER
    arcs.capacity[artificial] = np.inf
    arcs.flow[artificial] = abs(remainder) if abs(remainder) > tolerance else 0.0
    if not stays_in_tree:
        tree.arc[node] = artificial
        tree.parent[node] = ROOT


@inner_step
def _attach(tree: Tree, node: int) -> None:
    """Put a node first in its parent's list of children."""
    parent = tree.parent[node]
    first = tree.first_child[parent]
    tree.next_sibling[node] = first
    tree.previous_sibling[node] = -1
    tree.first_child[parent] = node
    if first >= 0:
        tree.previous_sibling[first] = node


@inlined_step
def _detach(tree: Tree, node: int) -> None:
    """Take a node out of its parent's list of children."""
    previous = tree.previous_sibling[node]
    following = tree.next_sibling[node]
    if previous >= 0:
        tree.next_sibling[previous] = following
    else:
        tree.first_child[tree.parent[node]] = following
    if following >= 0:
        tree.previous_sibling[following] = previous


@inner_step
def _update_potentials(arcs: Arcs, tree: Tree, top: int) -> None:
    """Recompute a subtree's potentials from its parent's, so that rounding never builds up."""
    node = top
    while True:
        parent = tree.parent[node]
        arc = tree.arc[node]
        sign = 1 if arcs.head[arc] == node else -1
        tree.potential[node] = tree.potential[parent] + sign * arcs.cost[arc]
        tree.tier_potential[node] = tree.tier_potential[parent] + sign * arcs.tier[arc]
        tree.path_cost[node] = tree.path_cost[parent] + abs(arcs.cost[arc])
        tree.depth[node] = tree.depth[parent] + 1

        # Go to the next node in depth-first order.
        if tree.first_child[node] >= 0:
            node = tree.first_child[node]
            continue
        while node != top and tree.next_sibling[node] < 0:
            node = tree.parent[node]
        if node == top:
            return
        node = tree.next_sibling[node]


@inlined_step
def _push_up(arcs: Arcs, tree: Tree, node: int, apex: int, amount: float) -> None:
    """Send an amount, which may be negative, along the tree from a node up to the apex."""
    while node != apex:
        arc = tree.arc[node]
        flow = arcs.flow[arc] + (amount if arcs.tail[arc] == node else -amount)
        arcs.flow[arc] = min(flow, arcs.capacity[arc])
        node = tree.parent[node]


@inlined_step
def _exchange(
    arcs: Arcs, tree: Tree, entering: int, top: int, parent: int, last: int, is_saturated: bool
) -> None:
    """Replace the arc above `last` by the entering arc, which joins `top` to its new parent.

    `top` lies in the subtree of `last`, and the path between the two is reversed.
    """
    leaving = tree.arc[last]
    arcs.state[leaving] = AT_UPPER if is_saturated else AT_LOWER
    arcs.flow[leaving] = arcs.capacity[leaving] if is_saturated else 0.0
    arcs.state[entering] = IN_TREE
    node = top
    arc = entering
    while True:
        old_parent = tree.parent[node]
        old_arc = tree.arc[node]
        _detach(tree, node)
        tree.parent[node] = parent
        tree.arc[node] = arc
        _attach(tree, node)
        if node == last:
            break
        parent = node
        node = old_parent
        arc = old_arc
    _update_potentials(arcs, tree, top)


@inner_step
def _pivot(arcs: Arcs, tree: Tree, entering: int) -> bool:
    """Push flow round the entering arc's cycle, and exchange that arc for the one that blocks.

    Returns False if none blocks, which means that the problem is unbounded.
    """
    source = int(arcs.tail[entering])
    target = int(arcs.head[entering])
    direction = arcs.state[entering]
    if direction == AT_UPPER:
        source, target = target, source

    # The ratio test. Flow runs from the apex down to `source`, over to `target`, and up again. Of
    # the arcs that block, the last in that order leaves, which keeps the tree strongly feasible.
    # The apex is where the two tree paths meet. A blocking arc is named by the node below it.
    down = down_blocked = source
    up = up_blocked = target
    down_residual = up_residual = np.inf
    while down != up:
        if tree.depth[down] >= tree.depth[up]:
            arc = tree.arc[down]
            flow = arcs.flow[arc]
            residual = flow if arcs.tail[arc] == down else arcs.capacity[arc] - flow
            if residual < down_residual:
                down_residual = residual
                down_blocked = down
            down = tree.parent[down]
        else:
            arc = tree.arc[up]
            flow = arcs.flow[arc]
            residual = arcs.capacity[arc] - flow if arcs.tail[arc] == up else flow
            if residual <= up_residual:
                up_residual = residual
                up_blocked = up
            up = tree.parent[up]
    apex = up
    amount = min(min(down_residual, up_residual), arcs.capacity[entering])
    if amount == np.inf:
        return False

    if amount > 0:
        arcs.flow[entering] += direction * amount
        _push_up(arcs, tree, source, apex, -amount)
        _push_up(arcs, tree, target, apex, amount)

    if up_residual == amount:
        is_saturated = arcs.tail[tree.arc[up_blocked]] == up_blocked
        _exchange(arcs, tree, entering, target, source, up_blocked, is_saturated)
    elif arcs.capacity[entering] == amount:  # It goes to its other bound, and the tree stays.
        arcs.state[entering] = -direction
    else:
        is_saturated = arcs.head[tree.arc[down_blocked]] == down_blocked
        _exchange(arcs, tree, entering, source, target, down_blocked, is_saturated)
    return True


@inner_step
def optimise(arcs: Arcs, num_arcs: int, tree: Tree, tier_cost: float, stop: StopFlag) -> int:
    """Pivot until no arc improves the flow, and return OPTIMAL, STOPPED or UNBOUNDED.

    Pricing is by block search: the arcs are scanned in a circle, and the best of the first block
    that has an improving arc enters. `tier_cost` only orders the candidates, and must exceed the
    real cost of any cycle.
    """
    first_real_arc = len(tree.arc)
    num_real_arcs = num_arcs - first_real_arc
    block_size = max(SMALLEST_BLOCK, int(np.sqrt(num_real_arcs)))
    arc = first_real_arc
    while not stop[0]:
        best_change = 0.0
        entering = -1
        left_in_block = block_size
        for _ in range(num_real_arcs):
            tail = arcs.tail[arc]
            head = arcs.head[arc]
            reduced_tier = arcs.tier[arc] + tree.tier_potential[tail] - tree.tier_potential[head]
            reduced_cost = arcs.cost[arc] + tree.potential[tail] - tree.potential[head]
            change = arcs.state[arc] * (reduced_tier * tier_cost + reduced_cost)
            # The second test ignores a gain that may be only a rounding error in the potentials.
            if change < best_change and change < -ROUNDING * (
                tree.path_cost[tail] + tree.path_cost[head]
            ):
                best_change = change
                entering = arc
            arc = arc + 1 if arc + 1 < num_arcs else first_real_arc
            left_in_block -= 1
            if left_in_block == 0:
                if entering >= 0:
                    break
                left_in_block = block_size
        if entering < 0:
            return OPTIMAL
        if not _pivot(arcs, tree, entering):
            return UNBOUNDED
    return STOPPED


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
    num_nodes = len(supply)
    num_arcs = num_nodes + len(tail)
    arcs = new_arcs(num_arcs)
    tree = new_tree(num_nodes)
    volume = 0.0
    for node in range(num_nodes):
        tree.arc[node] = basis[node] if len(basis) else -1
        volume += abs(supply[node])
    tier_cost = 1.0
    for index in range(len(tail)):
        arc = num_nodes + index
        set_arc(arcs, arc, tail[index], head[index], cost[index], capacity[index])
        tier_cost += 2 * abs(cost[index])
        if len(basis) and basis[arc] == AT_UPPER and 0 < capacity[index] < np.inf:
            arcs.state[arc] = AT_UPPER

    start(arcs, num_arcs, tree, supply, ROUNDING * volume)
    status = optimise(arcs, num_arcs, tree, tier_cost, stop)

    new_basis = arcs.state  # The tree arcs overwrite the states of the artificial arcs.
    new_basis[ROOT] = -1
    unrouted = 0.0
    for node in range(1, num_nodes):
        new_basis[node] = tree.arc[node] if tree.arc[node] >= num_nodes else -1
        unrouted += arcs.flow[node]
    if unrouted <= UNROUTED_ROUNDING * volume:
        unrouted = 0.0
    return FlowResult(status, unrouted, arcs.flow[num_nodes:], tree.potential, new_basis)

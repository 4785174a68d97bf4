"""Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling, 2008).

Nodes are taken out of the graph one at a time, the least important first. Wherever a lightest
route led through the node, a *shortcut* between its neighbours takes its place. A *witness* is
another route, no heavier, which shows that a shortcut is not needed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_kernel, inner_step
from depotwise.engine.travel.roads.graph import Graph, graph_of
from depotwise.engine.travel.roads.heap import pop, push
from depotwise.engine.travel.roads.hierarchy import Hierarchy
from depotwise.engine.travel.roads.weights import NO_ROUTE
from depotwise.maps.arrays import Ints

# A search for witnesses gives up after this many nodes. That costs shortcuts, never exactness.
MOST_SETTLED = 200
MOST_QUEUED = 20_000
# A node with more pairs of arcs in and out is slower to contract than to search through. Such nodes
# remain as a core, which every query searches in full.
MOST_PAIRS = 600
# A node's priority is its level, plus this many times the arcs that it adds for each it removes.
SHORTCUT_WEIGHT = 4
PRIORITY_STEPS = 16  # to a level
NODE_BITS = 32
SPARE_ARCS = 2  # in each list
TURNS_BETWEEN_REPORTS = 20_000
UNRANKED = -1

# The places in `_Order.counts`.
QUEUED = 0
RANKED = 1


class _Lists(NamedTuple):
    """Adjacency lists in one pool. List 2v has the arcs out of node v, and 2v + 1 those into it.

    A contracted node keeps its lists, which then hold its arcs to and from higher nodes.
    """

    begins: Ints
    sizes: Ints
    capacities: Ints
    nodes: Ints  # the pool: each arc's other node
    weights: Ints
    used: Ints  # one number: how much of the pool is taken


class _Order(NamedTuple):
    """The queue of nodes to contract, and the ranks of those that are."""

    keys: Ints
    items: Ints
    levels: Ints  # one more than the highest level of a contracted neighbour
    ranks: Ints
    counts: Ints


class _Search(NamedTuple):
    """Room for a search for witnesses, and for the shortcuts that one node needs."""

    weights: Ints  # by node, NO_ROUTE between searches
    to_beat: Ints  # by node: the weight of the shortcut to it, or -1
    touched: Ints
    keys: Ints
    items: Ints
    shortcuts: Ints  # rows of tail, head and weight


def contract(graph: Graph, on_progress: Callable[[float], None] | None = None) -> Hierarchy:
    """The hierarchy of a graph. `on_progress` is told the share of nodes that are contracted."""
    size = graph.size
    lists = _lists_of(graph)
    order = _Order(
        keys=np.arange(size, dtype=np.int64),
        items=np.arange(size, dtype=np.int32),
        levels=np.zeros(size, np.int32),
        ranks=np.full(size, UNRANKED, np.int32),
        counts=np.array([size, 0], np.int64),
    )
    search = _Search(
        weights=np.full(size, NO_ROUTE),
        to_beat=np.full(size, -1, np.int64),
        touched=np.empty(MOST_QUEUED, np.int32),
        keys=np.empty(MOST_QUEUED, np.int64),
        items=np.empty(MOST_QUEUED, np.int32),
        shortcuts=np.empty((MOST_PAIRS, 3), np.int64),
    )
    while order.counts[QUEUED] > 0:
        if lacking := _contract_some(lists, order, search):
            lists = _packed(lists.sizes, *_arcs_in(lists), room=lacking)
        if on_progress is not None:
            on_progress(1 - order.counts[QUEUED] / size)

    ranks = order.ranks
    ranks[ranks == UNRANKED] = np.arange(order.counts[RANKED], size)
    nodes, weights = _arcs_in(lists)
    owners = np.repeat(np.arange(2 * size, dtype=np.int32), lists.sizes)
    upward, downward = (
        graph_of(size, ranks[owners[rows] // 2], ranks[nodes[rows]], weights[rows])[0]
        for rows in (owners % 2 == 0, owners % 2 == 1)
    )
    return Hierarchy(ranks, upward, downward)


def _lists_of(graph: Graph) -> _Lists:
    """Without loops, and with only the lightest of parallel arcs."""
    tails = graph.tails()
    rows = np.flatnonzero(tails != graph.heads)
    keys = tails[rows].astype(np.int64) * graph.size + graph.heads[rows]
    keys, pair_of_arc = np.unique(keys, return_inverse=True)
    weights = np.full(len(keys), NO_ROUTE)
    np.minimum.at(weights, pair_of_arc, graph.weights[rows])
    tails, heads = np.divmod(keys, graph.size)
    owners = np.concatenate([2 * tails, 2 * heads + 1])
    both, _ = graph_of(2 * graph.size, owners, np.concatenate([heads, tails]), np.tile(weights, 2))
    return _packed(np.diff(both.first).astype(np.int32), both.heads, both.weights, room=0)


def _packed(sizes: Ints, nodes: Ints, weights: Ints, room: int) -> _Lists:
    """Lists of these arcs in a new pool, with at least `room` free at its end."""
    capacities = sizes + np.int32(SPARE_ARCS)
    used = int(capacities.sum(dtype=np.int64))
    pool_size = used + used // 2 + room
    lists = _Lists(
        begins=np.cumsum(capacities, dtype=np.int64) - capacities,
        sizes=sizes,
        capacities=capacities,
        nodes=np.empty(pool_size, np.int32),
        weights=np.empty(pool_size, np.int64),
        used=np.array([used], np.int64),
    )
    slots = _slots(lists)
    lists.nodes[slots] = nodes
    lists.weights[slots] = weights
    return lists


def _slots(lists: _Lists) -> Ints:
    """The places in the pool that hold arcs, list after list."""
    arcs_before = np.cumsum(lists.sizes, dtype=np.int64) - lists.sizes
    slots = np.repeat(lists.begins - arcs_before, lists.sizes)
    slots += np.arange(len(slots))
    return slots


def _arcs_in(lists: _Lists) -> tuple[Ints, Ints]:
    slots = _slots(lists)
    return lists.nodes[slots], lists.weights[slots]


@inner_kernel
def _contract_some(lists: _Lists, order: _Order, search: _Search) -> int:
    """Takes some turns at the queue. Returns the room that the pool lacks to go on, or 0.

    Priorities are updated lazily: the first node's is worked out afresh, and the node goes back
    into the queue if it is then no longer first.
    """
    counts = order.counts
    for _ in range(TURNS_BETWEEN_REPORTS):
        if counts[QUEUED] == 0:
            break
        node = order.items[0]
        arcs_out = lists.sizes[2 * node]
        arcs_in = lists.sizes[2 * node + 1]
        if arcs_out * arcs_in > MOST_PAIRS:
            counts[QUEUED] = pop(order.keys, order.items, counts[QUEUED])
            continue
        room = _room_needed(lists, node)
        if lists.used[0] + room > len(lists.nodes):
            return room

        counts[QUEUED] = pop(order.keys, order.items, counts[QUEUED])
        shortcuts = _find_shortcuts(lists, search, node)
        growth = PRIORITY_STEPS * SHORTCUT_WEIGHT * shortcuts // max(arcs_out + arcs_in, 1)
        priority = PRIORITY_STEPS * order.levels[node] + growth
        if counts[QUEUED] > 0 and priority > order.keys[0] >> NODE_BITS:
            # Ties go by number, so that one turn works near the last in memory.
            key = (priority << NODE_BITS) + node
            counts[QUEUED] = push(order.keys, order.items, counts[QUEUED], key, node)
            continue

        order.ranks[node] = counts[RANKED]
        counts[RANKED] += 1
        _detach(lists, order.levels, node)
        for row in range(shortcuts):
            tail = search.shortcuts[row, 0]
            head = search.shortcuts[row, 1]
            _add_arc(lists, 2 * tail, head, search.shortcuts[row, 2])
            _add_arc(lists, 2 * head + 1, tail, search.shortcuts[row, 2])
    return 0


@inlined_step
def _span(lists: _Lists, owner: int) -> range:
    return range(lists.begins[owner], lists.begins[owner] + lists.sizes[owner])


@inner_step
def _room_needed(lists: _Lists, node: int) -> int:
    """The most of the pool that the shortcuts round a node can take, as lists double in size."""
    room = 0
    for side in range(2):
        added = lists.sizes[2 * node + 1 - side]
        for slot in _span(lists, 2 * node + side):
            room += 4 * (lists.sizes[2 * lists.nodes[slot] + 1 - side] + added)
    return room


@inner_step
def _find_shortcuts(lists: _Lists, search: _Search, node: int) -> int:
    """Writes the shortcuts that contracting a node needs, and counts them."""
    count = 0
    for arc_in in _span(lists, 2 * node + 1):
        tail = lists.nodes[arc_in]
        for arc_out in _span(lists, 2 * node):
            if lists.nodes[arc_out] != tail:
                weight = lists.weights[arc_in] + lists.weights[arc_out]
                search.to_beat[lists.nodes[arc_out]] = weight
        _find_witnesses(lists, search, tail, node)
        for arc_out in _span(lists, 2 * node):
            head = lists.nodes[arc_out]
            if search.to_beat[head] >= 0:
                search.shortcuts[count, 0] = tail
                search.shortcuts[count, 1] = head
                search.shortcuts[count, 2] = search.to_beat[head]
                search.to_beat[head] = -1
                count += 1
    return count


@inlined_step
def _heaviest_to_beat(lists: _Lists, search: _Search, node: int) -> int:
    heaviest = -1
    for slot in _span(lists, 2 * node):
        heaviest = max(heaviest, search.to_beat[lists.nodes[slot]])
    return heaviest


@inner_step
def _find_witnesses(lists: _Lists, search: _Search, source: int, avoided: int) -> None:
    """Dijkstra's algorithm round `avoided`. It clears `to_beat` wherever it finds a witness."""
    weights = search.weights
    limit = _heaviest_to_beat(lists, search, avoided)
    weights[source] = 0
    search.touched[0] = source
    touched = 1
    search.keys[0] = 0
    search.items[0] = source
    size = 1
    settled = 0
    while size > 0 and search.keys[0] < limit and settled < MOST_SETTLED:
        weight = search.keys[0]
        node = search.items[0]
        size = pop(search.keys, search.items, size)
        if weight > weights[node]:
            continue
        if touched + lists.sizes[2 * node] > MOST_QUEUED:
            break
        settled += 1
        for slot in _span(lists, 2 * node):
            head = lists.nodes[slot]
            onward = weight + lists.weights[slot]
            if onward > limit or onward >= weights[head] or head == avoided:
                continue
            weights[head] = onward
            search.touched[touched] = head
            touched += 1
            size = push(search.keys, search.items, size, onward, head)
            if onward <= search.to_beat[head]:
                search.to_beat[head] = -1
                limit = _heaviest_to_beat(lists, search, avoided)
    for row in range(touched):
        weights[search.touched[row]] = NO_ROUTE


@inner_step
def _detach(lists: _Lists, levels: Ints, node: int) -> None:
    """Takes a node out of its neighbours' lists."""
    for side in range(2):
        for slot in _span(lists, 2 * node + side):
            neighbour = lists.nodes[slot]
            levels[neighbour] = max(levels[neighbour], levels[node] + 1)
            owner = 2 * neighbour + 1 - side
            last = lists.begins[owner] + lists.sizes[owner] - 1
            for other in _span(lists, owner):
                if lists.nodes[other] == node:
                    lists.nodes[other] = lists.nodes[last]
                    lists.weights[other] = lists.weights[last]
                    break
            lists.sizes[owner] -= 1


@inner_step
def _add_arc(lists: _Lists, owner: int, node: int, weight: int) -> None:
    """Adds an arc to a list, or lightens the one that is there. A full list moves, and doubles."""
    for slot in _span(lists, owner):
        if lists.nodes[slot] == node:
            lists.weights[slot] = min(lists.weights[slot], weight)
            return
    size = lists.sizes[owner]
    if size == lists.capacities[owner]:
        begin = lists.used[0]
        for step in range(size):
            lists.nodes[begin + step] = lists.nodes[lists.begins[owner] + step]
            lists.weights[begin + step] = lists.weights[lists.begins[owner] + step]
        lists.begins[owner] = begin
        lists.capacities[owner] = 2 * size
        lists.used[0] += 2 * size
    lists.nodes[lists.begins[owner] + size] = node
    lists.weights[lists.begins[owner] + size] = weight
    lists.sizes[owner] += 1

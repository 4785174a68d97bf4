"""The simplex pivot on a `Basis`: an arc or a depot's spare room enters, and whatever runs out
first leaves.
"""

import numpy as np

from depotwise.engine.core.kernels import inlined_step, inner_step
from depotwise.engine.solvers.balancing.basis import (
    NOISE,
    SIZE,
    STAMP,
    WORK,
    Basis,
    Factors,
    member,
    parent_of,
    trace,
)
from depotwise.engine.solvers.balancing.problem import Network
from depotwise.engine.solvers.numerics.randomness import uniform

SMALLEST_PIVOT = 1e-8


@inner_step
def _solve_for(network: Network, basis: Basis, factors: Factors, loosened: int) -> None:
    """How much each extra must carry less, for a unit more of the entering arc or of a depot's
    spare room.
    """
    size, entering, column = basis.counts[SIZE], len(basis.full), factors.column
    for extra in range(size):
        column[extra] = factors.inverse[loosened, extra] if loosened >= 0 else 0.0
    for index in range(-1, factors.length[entering] if loosened < 0 else -1):
        arc, sign = member(network, factors, entering, index)
        place = factors.place[network.row[basis.head[arc]]]
        for extra in range(size if place >= 0 else 0):
            column[extra] += sign * factors.inverse[place, extra]


@inner_step
def edge_length(network: Network, basis: Basis, factors: Factors, loosened: int) -> float:
    """About how far all flows move for a unit of what enters: as if no two cycles shared an arc."""
    _solve_for(network, basis, factors, loosened)
    total = 1.0 + factors.length[len(basis.full)] * (loosened < 0)
    for extra in range(basis.counts[SIZE]):
        total += factors.column[extra] ** 2 * (1 + factors.length[extra])
    return float(np.sqrt(total))


@inner_step
def _spread(network: Network, basis: Basis, factors: Factors, loosened: int) -> int:
    """Fill `rate`, and list what it is not 0 for in `touched`. Gives their number."""
    size = basis.counts[SIZE]
    arcs = len(basis.tail)
    count = 0
    rate = factors.rate
    mark = factors.mark
    basis.counts[STAMP] += 1
    stamp = basis.counts[STAMP]
    for each in range(size + (loosened < 0)):
        extra, amount = (each, -factors.column[each]) if each < size else (len(basis.full), 1.0)
        if abs(amount) > NOISE:
            basis.counts[WORK] += 2 * factors.length[extra]
            for index in range(-1, factors.length[extra]):
                arc, sign = member(network, factors, extra, index)
                rate[arc], factors.touched[count] = rate[arc] + sign * amount, arc
                count, mark[arc] = count + (mark[arc] != stamp), stamp
    for index in range(count):
        arc = factors.touched[index]
        room = arcs + network.row[basis.head[arc]]
        rate[room], factors.touched[count] = rate[room] - rate[arc], room
        count, mark[room] = count + (mark[room] != stamp), stamp
    basis.counts[WORK] += 6 * count
    return count


@inlined_step
def _left(network: Network, basis: Basis, factors: Factors, item: int) -> float:
    """An arc's flow, or the spare room of a depot that is not full."""
    depot = item - len(basis.tail)
    if depot < 0:
        return max(0.0, float(basis.flow[item]))
    return (
        max(0.0, float(network.capacity[depot] - factors.load[depot]))
        if factors.place[depot] < 0
        else np.inf
    )


@inner_step
def _blocking(network: Network, basis: Basis, factors: Factors, count: int) -> tuple[int, float]:
    """What runs out first, and the step to there.

    Ties are drawn by lot, which rules out cycling.
    """
    chosen, furthest, best, tied = -1, np.inf, 0.0, 0
    for index in range(count):
        item = factors.touched[index]
        speed = -factors.rate[item]
        if speed > SMALLEST_PIVOT:
            left = _left(network, basis, factors, item)
            if left <= furthest * speed and left < np.inf:
                furthest = min(furthest, (left + network.dust) / speed)
                factors.touched[index] = factors.touched[tied]
                factors.touched[tied] = item
                tied = tied + 1
    for index in range(tied):
        item = factors.touched[index]
        if _left(network, basis, factors, item) / -factors.rate[item] <= furthest:
            lot = -factors.rate[item] * uniform(factors.random)
            if lot > best:
                chosen, best = item, lot
    return chosen, _left(network, basis, factors, chosen) / -factors.rate[
        chosen
    ] if chosen >= 0 else 0.0


@inlined_step
def _swap_arcs(basis: Basis, one: int, other: int) -> None:
    basis.tail[one], basis.tail[other] = basis.tail[other], basis.tail[one]
    basis.head[one], basis.head[other] = basis.head[other], basis.head[one]
    basis.cost[one], basis.cost[other] = basis.cost[other], basis.cost[one]
    basis.flow[one], basis.flow[other] = basis.flow[other], basis.flow[one]


@inlined_step
def _way_through(factors: Factors, extra: int, arc: int) -> int:
    way = 0
    for index in range(factors.length[extra]):
        way += 1 * (factors.cycles[extra, index] == arc) - (factors.cycles[extra, index] == ~arc)
    return way


@inner_step
def _graft(network: Network, basis: Basis, factors: Factors, extra: int, leaving: int) -> None:
    """An extra, or the entering arc, changes places with a tree arc on its cycle."""
    arc = len(network.amount) + extra
    is_head_side = (_way_through(factors, extra, leaving) > 0) == (basis.tail[leaving] == leaving)
    node, last = int(basis.head[arc] if is_head_side else basis.tail[arc]), -1
    while last != leaving:
        parent = parent_of(basis, node)
        _swap_arcs(basis, arc, node)
        node, last = parent, node


@inner_step
def _kind_of(network: Network, basis: Basis, arc: int) -> int:
    node, kind = min(basis.tail[arc], basis.head[arc]), 0
    if node < network.first_end[0]:
        return int(node // network.transfer.shape[1])
    while network.first_end[kind + 1] <= node:
        kind += 1
    return kind


@inner_step
def _free_from_tree(network: Network, basis: Basis, factors: Factors, leaving: int) -> int:
    """Swap a tree arc for an extra whose cycle has it, and give that; or else for the entering arc,
    and give -1.
    """
    size = basis.counts[SIZE]
    kind = _kind_of(network, basis, leaving)
    kin = factors.touched
    count = 0
    chosen = -1
    depots, ends = network.transfer.shape[1], network.first_end
    for extra in range(size):
        node = min(basis.tail[len(network.amount) + extra], basis.head[len(network.amount) + extra])
        if kind * depots <= node < (kind + 1) * depots or ends[kind] <= node < ends[kind + 1]:
            kin[count] = extra
            factors.signs[count] = _way_through(factors, extra, leaving)
            count = count + 1
            if factors.signs[count - 1] and (
                chosen < 0 or factors.length[extra] < factors.length[chosen]
            ):
                chosen = extra
    for place in range(size if chosen >= 0 else 0):
        total = 0.0
        for index in range(count):
            total += factors.signs[index] * factors.inverse[place, kin[index]]
        factors.inverse[place, chosen] = total
    _graft(network, basis, factors, chosen if chosen >= 0 else len(basis.full), leaving)
    for index in range(count):
        trace(network, basis, factors, kin[index])
    return chosen


@inner_step
def _add_full(network: Network, basis: Basis, factors: Factors, depot: int) -> int:
    """Give a depot a row, with its spare room as the last extra."""
    size, inverse = basis.counts[SIZE], factors.inverse
    for place in range(size):
        inverse[place, size], inverse[size, place] = 0.0, 0.0
    for extra in range(size):
        entering = 0.0
        for index in range(-1, factors.length[extra]):
            arc, sign = member(network, factors, extra, index)
            entering += sign * (network.row[basis.head[arc]] == depot)
        for place in range(size if entering else 0):
            inverse[place, size] -= entering * inverse[place, extra]
    inverse[size, size] = 1.0
    basis.full[size] = depot
    factors.place[depot] = size
    basis.counts[SIZE] = size + 1
    return int(size)


@inner_step
def _move_extra(network: Network, basis: Basis, factors: Factors, source: int, target: int) -> None:
    _swap_arcs(basis, len(network.amount) + source, len(network.amount) + target)
    factors.length[target] = factors.length[source]
    for index in range(factors.length[source]):
        factors.cycles[target, index] = factors.cycles[source, index]


@inner_step
def _remove_full(network: Network, basis: Basis, factors: Factors, place: int, extra: int) -> None:
    last, depot, inverse = basis.counts[SIZE] - 1, basis.full[place], factors.inverse
    for each in range(last + 1):
        inverse[each, extra] = inverse[each, last]
    for each in range(last):
        inverse[place, each] = inverse[last, each]
    if extra != last:
        _move_extra(network, basis, factors, last, extra)
    basis.full[place], factors.place[basis.full[last]] = basis.full[last], place
    factors.place[depot], factors.rent[depot], basis.counts[SIZE] = -1, 0.0, last


@inner_step
def pivot(network: Network, basis: Basis, factors: Factors, loosened: int, reduced: float) -> float:
    """Bring in the entering arc, whose cycle is traced; or with a row of the matrix, that depot's
    spare room.

    `reduced` is its reduced cost. Gives the change in the cost of all flows, or NaN if rounding has
    taken over.
    """
    arcs = len(basis.tail)
    entering = len(basis.full)
    column = factors.column
    inverse = factors.inverse
    basis.flow[arcs - 1] = 0.0
    _solve_for(network, basis, factors, loosened)
    count = _spread(network, basis, factors, loosened)
    leaving, step_size = _blocking(network, basis, factors, count)
    for index in range(count):
        item = factors.touched[index]
        if item < arcs:
            basis.flow[item] += step_size * factors.rate[item]
        else:
            factors.load[item - arcs] -= step_size * factors.rate[item]
        factors.rate[item] = 0.0
    if leaving < 0:
        return np.nan

    extra = leaving - len(network.amount)
    if leaving >= arcs:
        extra = _add_full(network, basis, factors, leaving - arcs)
    elif extra < 0:
        extra = _free_from_tree(network, basis, factors, leaving)
        if extra < 0:
            return step_size * reduced
        if loosened < 0:
            trace(network, basis, factors, entering)
    _solve_for(network, basis, factors, loosened)
    size = basis.counts[SIZE]
    for place in range(size):
        factor = (
            inverse[place, extra] / column[extra] if abs(inverse[place, extra]) > NOISE else 0.0
        )
        for each in range(size if factor else 0):
            inverse[place, each] -= factor * column[each]
        inverse[place, extra] = factor
        factors.rent[basis.full[place]] -= reduced * factor
    basis.counts[WORK] += size * size // 8
    if loosened < 0:
        _move_extra(network, basis, factors, entering, extra)
    else:
        _remove_full(network, basis, factors, loosened, extra)
    return step_size * reduced

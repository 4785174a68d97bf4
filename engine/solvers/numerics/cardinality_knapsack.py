"""The cheapest sites that together hold enough, within limits on their number.

A price on size gives the linear bound. A short search around its solution then finds the best whole
choice, which is a better bound. Where that search would be long, the linear bound and its fractions
stand.
"""

from typing import NamedTuple

import numpy as np

from depotwise.engine.core.kernels import inner_step, step
from depotwise.engine.model.sites import OPEN, UNDECIDED
from depotwise.engine.solvers.numerics.continuous_knapsack import solve_continuous_knapsack
from depotwise.maps.arrays import Floats, Ints

MOST_STEPS = 1500


class Knapsack(NamedTuple):
    """The undecided sites, and what is asked of them.

    Rows of `scratch` and `places` are as long as `site`.
    """

    site: Ints
    size: Floats
    needed: float
    fewest: int
    most: int
    largest: Floats  # 1 for each of as few of the largest as will do
    scratch: Floats
    places: Ints


@step
def new_knapsack(
    state: Ints, size: Floats, by_size: Ints, needed: float, fewest: int, most: int
) -> Knapsack:
    """`by_size` lists the sites, largest first. If nothing will do, `fewest` is above `most`."""
    site, count = np.empty(len(state), np.int32), 0
    for each in by_size:
        if state[each] == OPEN:
            needed, fewest, most = needed - size[each], fewest - 1, most - 1
        elif state[each] == UNDECIDED:
            site[count] = each
            count += 1
    sizes, largest, held, taken = np.empty(count), np.zeros(count), 0.0, 0
    for place in range(count):
        sizes[place] = size[site[place]]
        if held < needed or taken < fewest:
            largest[place], held, taken = 1.0, held + sizes[place], taken + 1
    fewest = max(fewest, taken) if held >= needed else count + 1
    places = np.empty((2, count + 1), np.int32)
    return Knapsack(
        site[:count],
        sizes,
        needed,
        fewest,
        min(most, count),
        largest,
        np.empty((7, count + 1)),
        places,
    )


@inner_step
def _cheapest(choice: Knapsack, cost: Floats, price: float, chosen: Floats) -> tuple[float, float]:
    """The best choice by number alone, at a price for size. Gives its cost and its size."""
    count = len(choice.site)
    gain = choice.scratch[0]
    ones = choice.scratch[1]
    item = choice.places[0]
    gaining = 0
    for place in range(count):
        gain[place] = price * choice.size[place] - cost[choice.site[place]]
        ones[place] = 1.0
        item[place] = place
        chosen[place] = gain[place] > 0
        gaining += gain[place] > 0
    if not choice.fewest <= gaining <= choice.most:
        wanted = choice.most if gaining > choice.most else choice.fewest
        solve_continuous_knapsack(gain, ones, item, count, float(wanted))
        for rank in range(count):
            chosen[item[rank]] = rank < wanted
    return _totals(choice, cost, chosen)


@inner_step
def _totals(choice: Knapsack, cost: Floats, chosen: Floats) -> tuple[float, float]:
    total, held = 0.0, 0.0
    for place in range(len(choice.site)):
        total = total + chosen[place] * cost[choice.site[place]]
        held = held + chosen[place] * choice.size[place]
    return total, held


@inner_step
def _copy(source: Floats, target: Floats, count: int) -> None:
    for place in range(count):
        target[place] = source[place]


@inner_step
def solve_knapsack(
    choice: Knapsack, cost: Floats, share: Floats, penalty: Floats
) -> tuple[float, float]:
    """Gives a lower bound on the cost of the undecided sites, and the linear bound. Costs are
    finite.

    `share` gets how far each is chosen. `penalty` gets what the linear bound would rise by if a
    site were opened, or with a minus sign, if it were closed.
    """
    count, scratch = len(choice.site), choice.scratch
    short, enough, trial = scratch[2], scratch[3], scratch[4]
    total, held = _cheapest(choice, cost, 0.0, trial)
    price, linear, whole, blend = 0.0, total, total, 1.0
    _copy(trial, enough, count)
    if (
        held < choice.needed
    ):  # Newton's method between a choice that is too small and one that is not.
        _copy(trial, short, count)
        _copy(choice.largest, enough, count)
        short_total, short_held = total, held
        whole, enough_held = _totals(choice, cost, enough)
        for _ in range(50):
            price = (
                max(0.0, (whole - short_total) / (enough_held - short_held))
                if enough_held > short_held
                else 0.0
            )
            total, held = _cheapest(choice, cost, price, trial)
            linear = total + price * (choice.needed - held)
            if linear >= short_total + price * (choice.needed - short_held) - 1e-12 * (
                abs(total) + price * held
            ):
                break
            if held < choice.needed:
                short_total, short_held = total, held
                _copy(trial, short, count)
            else:
                whole, enough_held = total, held
                _copy(trial, enough, count)
        blend = (
            (choice.needed - short_held) / (enough_held - short_held)
            if enough_held > short_held
            else 1.0
        )
    level = _penalties(choice, cost, price, trial, penalty)
    if whole > linear:
        whole = _search(choice, cost, price, level, linear, whole)
    for place in range(count):
        is_whole = whole > -np.inf
        share[choice.site[place]] = (
            enough[place] if is_whole else blend * enough[place] + (1 - blend) * short[place]
        )
    return max(whole, linear), linear


@inner_step
def _penalties(
    choice: Knapsack, cost: Floats, price: float, chosen: Floats, penalty: Floats
) -> float:
    """Also gives the price of a place among the chosen."""
    dearest_in, cheapest_out, number = -np.inf, np.inf, 0
    for place in range(len(choice.site)):
        reduced = cost[choice.site[place]] - price * choice.size[place]
        if chosen[place]:
            dearest_in, number = max(dearest_in, reduced), number + 1
        else:
            cheapest_out = min(cheapest_out, reduced)
    displaced = dearest_in if number == choice.most else max(dearest_in, 0.0)
    replacing = cheapest_out if number == choice.fewest else min(cheapest_out, 0.0)
    for place in range(len(choice.site)):
        reduced = cost[choice.site[place]] - price * choice.size[place]
        penalty[choice.site[place]] = reduced - (replacing if chosen[place] else displaced)
    return min(max(0.0, dearest_in), cheapest_out)


@inner_step
def _search(
    choice: Knapsack, cost: Floats, price: float, level: float, linear: float, best: float
) -> float:
    """Try sets of changes to the linear choice, cheapest first, and leave the best in its row of
    `scratch`.

    Gives its cost, or minus infinity if there are too many to try.
    """
    scratch, movable, path = choice.scratch, choice.places[0], choice.places[1]
    start, loss, found = scratch[4], scratch[5], scratch[6]
    (total, held), number, count = _totals(choice, cost, start), 0, 0
    for place in range(len(choice.site)):
        number += start[place] > 0
        found[place] = scratch[3, place]
        change = abs(cost[choice.site[place]] - price * choice.size[place] - level)
        if linear + change < best:
            rank = count
            while rank and loss[rank - 1] > change:
                loss[rank], movable[rank] = loss[rank - 1], movable[rank - 1]
                rank -= 1
            loss[rank], movable[rank], count = change, place, count + 1
    depth, rank, bound, is_better = 0, 0, linear, held >= choice.needed and total < best
    for _ in range(MOST_STEPS):
        if is_better:
            best = total
            _copy(start, found, len(choice.site))
            for each in range(depth):
                found[movable[path[each]]] = 1 - start[movable[path[each]]]
        if rank < count and bound + loss[rank] < best:
            path[depth], depth, way = rank, depth + 1, 1
        elif depth:
            depth, rank, way = depth - 1, path[depth - 1], -1
        else:
            _copy(found, scratch[3], len(choice.site))
            return best
        place = movable[rank]
        sign = -way if start[place] else way
        total, held = total + sign * cost[choice.site[place]], held + sign * choice.size[place]
        number, bound, rank = number + sign, bound + way * loss[rank], rank + 1
        is_better = (
            way > 0
            and total < best
            and held >= choice.needed
            and choice.fewest <= number <= choice.most
        )
    return -np.inf

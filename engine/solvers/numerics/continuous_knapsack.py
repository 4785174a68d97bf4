"""The continuous knapsack, in linear time."""

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.maps.arrays import Floats, Ints


@inner_step
def continuous_knapsack_value(
    gain: Floats, weight: Floats, count: int, capacity: float
) -> tuple[float, float]:
    """The most that the first `count` items can gain within `capacity`, and the gain of the
    marginal one.

    Gains are positive and per unit of weight. The items are reordered, as in quickselect.
    """
    total, low, high = 0.0, 0, count
    while low < high:
        pivot = gain[(low + high) // 2]
        better, index, worse = low, low, high
        better_weight, better_gain, equal_weight = 0.0, 0.0, 0.0
        while index < worse:
            item_gain, item_weight = gain[index], weight[index]
            other = index
            if item_gain > pivot:
                better_weight += item_weight
                better_gain += item_gain * item_weight
                other = better
                better += 1
            elif item_gain < pivot:
                worse -= 1
                other = worse
            else:
                equal_weight += item_weight
            gain[index], weight[index] = gain[other], weight[other]
            gain[other], weight[other] = item_gain, item_weight
            if not item_gain < pivot:
                index += 1
        if better_weight > capacity:
            high = better
        elif better_weight + equal_weight > capacity:
            return total + better_gain + (capacity - better_weight) * pivot, pivot
        else:
            total += better_gain + equal_weight * pivot
            capacity -= better_weight + equal_weight
            low = worse
    return total, 0.0


@inner_step
def solve_continuous_knapsack(
    gain: Floats, weight: Floats, item: Ints, count: int, capacity: float
) -> tuple[int, float]:
    """Solve it for any gains, and say what is taken: how many items, and the marginal
    gain.

    Those taken are moved to the front, and the weight of the last is cut to what fits. If all fit,
    the marginal gain is minus infinity.
    """
    low, high = 0, count
    while low < high:
        pivot = gain[(low + high) // 2]
        better, heavier = _to_front(gain, weight, item, low, high, pivot)
        if heavier > capacity:
            high = better
            continue
        capacity -= heavier
        low = _to_front(gain, weight, item, better, high, np.nextafter(pivot, -np.inf))[0]
        for index in range(better, low):
            if weight[index] > capacity:
                weight[index] = capacity
                return index + 1, pivot
            capacity -= weight[index]
    return low, gain[low] if low < count else -np.inf


@inner_step
def _to_front(
    gain: Floats, weight: Floats, item: Ints, low: int, high: int, above: float
) -> tuple[int, float]:
    """Partition without a branch, which would be mispredicted half the time.

    Gives the cut and the weight before it.
    """
    front, total = np.uint64(low), 0.0
    for index in range(np.uint64(low), np.uint64(high)):
        its_gain, its_weight, its_item = gain[index], weight[index], item[index]
        gain[index], weight[index], item[index] = gain[front], weight[front], item[front]
        gain[front], weight[front], item[front] = its_gain, its_weight, its_item
        front += np.uint64(its_gain > above)
        total += its_weight * (its_gain > above)
    return int(np.int64(front)), total

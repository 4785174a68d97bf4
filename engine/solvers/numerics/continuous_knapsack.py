"""The continuous knapsack problem, solved in linear time.

    maximise sum_k gain_k x_k   subject to   sum_k x_k <= capacity,   0 <= x_k <= weight_k

The best items by gain are taken whole, and the critical item, the first that does not fit, in part.
Its gain is the multiplier of the capacity. It is found without sorting, by partitioning the items
as quickselect does. See Balas and Zemel, "An algorithm for large zero-one knapsack problems".
"""

import numpy as np

from depotwise.engine.core.kernels import inner_step
from depotwise.maps.arrays import Floats, Ints


@inner_step
def solve_continuous_knapsack(
    gain: Floats, weight: Floats, item: Ints, count: int, capacity: float
) -> tuple[int, float]:
    """Fill the capacity with the best of the first `count` items, even if their gains are negative.

    Returns the number of items taken, and the gain of the critical item, which is minus infinity if
    all fit. Those taken are moved to the front of the three arrays, and the weight of the last is
    cut to what fits.
    """
    low = 0
    high = count
    while low < high:
        pivot = gain[(low + high) // 2]
        first_equal, better_weight = _partition(gain, weight, item, low, high, pivot)
        if better_weight > capacity:
            high = first_equal
            continue
        capacity -= better_weight
        low, _ = _partition(gain, weight, item, first_equal, high, np.nextafter(pivot, -np.inf))
        for index in range(first_equal, low):
            if weight[index] > capacity:
                weight[index] = capacity
                return index + 1, pivot
            capacity -= weight[index]
    return low, gain[low] if low < count else -np.inf


@inner_step
def _partition(
    gain: Floats, weight: Floats, item: Ints, low: int, high: int, threshold: float
) -> tuple[int, float]:
    """Move the items that gain more than the threshold to the front of a range.

    Returns where they end, and their weight. Every item is swapped, since a branch would be
    mispredicted half the time. Unsigned indices spare numba its test for negative ones.
    """
    front = np.uint64(low)
    total = 0.0
    for index in range(np.uint64(low), np.uint64(high)):
        is_better = gain[index] > threshold
        total += weight[index] * is_better
        gain[index], gain[front] = gain[front], gain[index]
        weight[index], weight[front] = weight[front], weight[index]
        item[index], item[front] = item[front], item[index]
        front += np.uint64(is_better)
    return int(np.int64(front)), total


@inner_step
def continuous_knapsack_value(
    gain: Floats, weight: Floats, item: Ints, count: int, capacity: float
) -> tuple[float, float]:
    """Return the optimal value for items with positive gains, and the capacity's multiplier."""
    num_taken, critical_gain = solve_continuous_knapsack(gain, weight, item, count, capacity)
    value = 0.0
    for index in range(num_taken):
        value += gain[index] * weight[index]
    return value, max(critical_gain, 0.0)

"""The continuous knapsack, in linear time."""

from depotwise.engine.numerics.kernels import inner_step
from depotwise.maps.arrays import Floats


@inner_step
def fill(gain: Floats, weight: Floats, count: int, capacity: float) -> tuple[float, float]:
    """The most that the first `count` items can gain within `capacity`, and the gain of the marginal one.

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

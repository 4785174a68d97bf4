"""A binary heap for kernels, in two arrays, with the least key first. The caller keeps its size."""

from depotwise.engine.core.kernels import inlined_step
from depotwise.maps.arrays import Ints


@inlined_step
def push(keys: Ints, items: Ints, size: int, key: int, item: int) -> int:
    """Adds an item, and returns the new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if keys[parent] <= key:
            break
        keys[place] = keys[parent]
        items[place] = items[parent]
        place = parent
    keys[place] = key
    items[place] = item
    return size + 1


@inlined_step
def pop(keys: Ints, items: Ints, size: int) -> int:
    """Removes the first item, and returns the new size."""
    size -= 1
    key = keys[size]
    place = 0
    child = 1
    while child < size:
        # The last item is still at `size`, so the second child can always be read.
        child += keys[child + 1] < keys[child]
        if key <= keys[child]:
            break
        keys[place] = keys[child]
        items[place] = items[child]
        place = child
        child = 2 * place + 1
    keys[place] = key
    items[place] = items[size]
    return size

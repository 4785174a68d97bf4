"""Operations on whole vectors, for kernels.

Numba's slice assignments and array expressions allocate, and take seconds to compile. These loops
do neither.
"""

from depotwise.engine.core.kernels import inner_step
from depotwise.maps.arrays import Array, Floats


@inner_step
def copy_into(target: Array, source: Array) -> None:
    """Do `target[:] = source`."""
    for index in range(len(target)):
        target[index] = source[index]


@inner_step
def update_average(average: Floats, newest: Floats, weight: float) -> None:
    """Take the newest values into an exponential moving average, with this weight."""
    for index in range(len(average)):
        average[index] += weight * (newest[index] - average[index])

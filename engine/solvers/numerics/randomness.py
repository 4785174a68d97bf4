"""Random numbers for kernels. The state belongs to a task, never to a thread, so runs repeat."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from depotwise.engine.core.kernels import inner_step

RandomState: TypeAlias = NDArray[np.uint64]


def random_state(*seeds: int) -> RandomState:
    """A new generator. The same seeds always give the same numbers."""
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inner_step
def below(state: RandomState, limit: int) -> int:
    """A random integer from 0 to `limit` - 1. The limit must be under 2**32.

    The generator is SplitMix64, with its published constants. Its last mixing step is left out, as
    only the high 32 bits are used.
    """
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    high_bits = bits >> np.uint64(32)
    return int(np.int64((high_bits * np.uint64(limit)) >> np.uint64(32)))


@inner_step
def uniform(state: RandomState) -> float:
    """A uniform random number that is strictly between 0 and 1."""
    return (below(state, 2**31) + 0.5) / 2**31


@inner_step
def normal(state: RandomState) -> float:
    """A standard normal random number, by the Box-Muller transform."""
    radius = np.sqrt(-2 * np.log(uniform(state)))
    angle = 2 * np.pi * uniform(state)
    return float(radius * np.cos(angle))

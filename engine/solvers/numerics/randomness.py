"""Random numbers for kernels. The state belongs to a task, never to a thread, so runs repeat."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from depotwise.engine.core.kernels import inner_step

RandomState: TypeAlias = NDArray[np.uint64]


def random_state(*seeds: int) -> RandomState:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inner_step
def below(state: RandomState, limit: int) -> int:
    """A whole number from 0 up to `limit`, which is under 2**32. The generator is SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return int(np.int64(((bits >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)))


@inner_step
def uniform(state: RandomState) -> float:
    """Between 0 and 1, and neither."""
    return (below(state, 2**31) + 0.5) / 2**31


@inner_step
def normal(state: RandomState) -> float:
    return float(np.sqrt(-2 * np.log(uniform(state))) * np.cos(2 * np.pi * uniform(state)))

"""Exchanges of several depots at once, for plans whose depots must only just hold all demand.

Where fixed costs dominate and go with capacity, choosing depots is nearly subset sum, and no single
move helps.
"""

import numpy as np

from depotwise.engine.solvers.entropic.problem import Problem
from depotwise.maps.arrays import Flags, Floats

# Every way to change twice this many depots is compared, by meeting in the middle.
HALF = 9
SUBSETS = (np.arange(2**HALF)[:, None] >> np.arange(HALF) & 1).astype(float)


def repacked(
    problem: Problem, is_open: Flags, net: Floats, random: np.random.Generator
) -> Flags | None:
    """Another set that holds enough, and is the cheapest by the depots' net costs, with
    some noise.
    """
    depots = np.flatnonzero(problem.free & (problem.size > 0))
    if len(depots) < 3:
        return None
    size, net, way = problem.size[depots], net[depots], 1.0 - 2 * is_open[depots]
    rate = np.sort(net / size)[min(int(is_open[depots].sum()), len(depots) - 1)]
    loss = np.abs(net - rate * size)
    # Net costs flatter a change, since prices move against it.
    cost = way * net + np.median(loss) * random.random() * random.exponential(size=len(depots))
    core = np.argsort((loss + 0.3 * np.median(loss)) * random.lognormal(size=len(depots)))[
        : 2 * HALF
    ]
    halves = core[::2], core[1::2]
    left, right = (
        np.einsum(
            "sd,fd->fs",
            SUBSETS[: 2 ** len(half), : len(half)],
            np.stack([cost, way * size, way])[:, half],
        )
        for half in halves
    )
    order = np.argsort(-right[1])
    is_record = right[0, order] <= np.minimum.accumulate(right[0, order])
    order = order[is_record]  # Each is smaller and cheaper than the one before.
    reach = np.searchsorted(
        -right[1, order], problem.size @ is_open + left[1] - problem.needed, "right"
    )
    partner = order[reach - 1]
    number, total = is_open.sum() + left[2] + right[2, partner], left[0] + right[0, partner]
    total[(reach == 0) | (number < problem.min_open) | (number > problem.max_open)] = np.inf
    total[0] += np.inf if partner[0] == 0 else 0
    if total[best := int(np.argmin(total))] == np.inf:
        return None
    sites = is_open.copy()
    for half, subset in zip(halves, (best, partner[best]), strict=True):
        sites[depots[half]] ^= SUBSETS[subset, : len(half)] > 0
    return sites

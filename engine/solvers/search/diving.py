"""A task that looks for good sets of depots in the sketch if there is one, and costs the promising
ones exactly.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depotwise.engine.model.sites import UNDECIDED
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.search.branch_and_bound import Dive, RootBoundTask, rounded
from depotwise.engine.solvers.search.flow_tasks import FlowTask
from depotwise.engine.solvers.search.interface import FlowSolution, SearchProblem
from depotwise.engine.solvers.search.local_search import Spot, Walk
from depotwise.engine.solvers.search.multipliers import DualState, Restriction
from depotwise.maps.arrays import Flags, Ints

# A set is costed exactly if the sketch puts it within this share of the best plan, beyond the
# spread of its errors.
MARGIN = 2e-4
ELITE, FEWEST_PARENTS = 6, 3
# The shares of scouts that cross two sets, and that take one set with a region left open. The rest
# start afresh.
CROSSING, REGION = 0.4, 0.45
LOOSE = 0.1  # the share of depots left open although both parents agree on them


class Elite:
    """The best different sets that scouts have ended at, from which later ones start."""

    def __init__(self, whole: Restriction, neighbours: Ints) -> None:
        self.whole, self.neighbours, self.spots = whole, neighbours, list[Spot]()

    def add(self, spot: Spot) -> None:
        others = [
            each
            for each in self.spots
            if not np.array_equal(each.routing.is_open, spot.routing.is_open)
        ]
        self.spots = sorted([*others, spot], key=lambda each: each.routing.score)[:ELITE]

    def has(self, sites: Flags) -> bool:
        return any(np.array_equal(each.routing.is_open, sites) for each in self.spots)

    def draw(self, random: np.random.Generator) -> tuple[Restriction, Spot | None]:
        """Where a scout is to dive, and a set there."""
        lot, state = random.random(), self.whole.state
        if len(self.spots) < FEWEST_PARENTS or lot > CROSSING + REGION:
            return self.whole, None
        first, second = (
            self.spots[place] for place in sorted(random.choice(len(self.spots), 2, replace=False))
        )
        sites = first.routing.is_open
        if lot < CROSSING:
            is_loose = (sites != second.routing.is_open) | (random.random(len(state)) < LOOSE)
        else:
            near = self.neighbours[random.integers(len(state))]
            is_loose = np.isin(
                np.arange(len(state)), self.neighbours[near[random.integers(len(near), size=3)]]
            )
        return self.whole._replace(
            state=np.where(is_loose | (state != UNDECIDED), state, sites).astype(np.int8)
        ), first


@dataclass(kw_only=True)
class Scout(FlowTask[SearchProblem]):
    """A dive within `part`, and a walk from its end.

    In a sketch, the first works out its `root` before that.
    """

    part: Restriction
    start: Any  # in the problem itself
    sketched: Any
    inner: FlowTask[SearchProblem] | None
    root: DualState | None = None
    like: Spot | None = None
    offsets: list[float] = field(
        default_factory=list
    )  # of the last few sets: exact cost less that in the sketch
    checked: set[bytes] = field(default_factory=set)

    @property
    def record(self) -> Spot | None:
        return self.inner.record if isinstance(self.inner, Walk) else None

    def sent_into(self, part: Restriction, like: Spot | None, best: FlowSolution) -> "Scout":
        """A new scout that knows what this one does."""
        inner = self.inner if self.root is None else None
        return replace(self, part=part, like=like, start=best.basis, inner=inner, is_done=False)

    def sent_to(self, best: FlowSolution, patience: int) -> "Scout":
        """One that only walks, from a plan that was found in another way."""
        assert self.root is not None
        inner = Walk(root=self.root, sites=best.is_open, start=self.sketched, patience=patience)
        return replace(self, start=best.basis, inner=inner, is_done=False)

    def step(self, shared: SearchProblem, stop: StopFlag) -> None:
        sketch = shared.aggregated or shared
        self.inner = inner = (
            self._next(sketch) if self.inner is None or self.inner.is_done else self.inner.fresh()
        )
        inner.cutoff = (
            self.cutoff if isinstance(inner, Walk) and shared.aggregated is None else np.inf
        )
        inner.random = self.random
        inner.step(sketch, stop)
        self.work += inner.work
        if not isinstance(inner, Walk):
            return
        self.is_done = inner.is_done
        if shared.aggregated is None and inner.best is not None:
            self.record_flows(shared, replace(inner.best, work=0))
        elif (
            shared.aggregated is not None
            and inner.here is not None
            and (inner.rested or not self.checked)
        ):
            self._check(shared, inner.rested or inner.here.routing, stop)

    def _next(self, sketch: SearchProblem) -> FlowTask[SearchProblem]:
        if isinstance(self.inner, RootBoundTask):
            self.root = self.inner.ascent
        assert self.root is not None
        if not isinstance(self.inner, RootBoundTask | Dive):
            return Dive(ascent=self.root._replace(restriction=self.part))
        start = self.like.routing.basis if self.like else self.sketched
        return Walk(
            root=self.root,
            sites=rounded(sketch, self.inner.ascent),
            start=start,
            like=self.like,
            patience=sketch.patience,
        )

    def _check(self, shared: SearchProblem, sketched: FlowSolution, stop: StopFlag) -> None:
        guess = sketched.value + (
            np.mean(self.offsets) - np.std(self.offsets) if self.offsets else -np.inf
        )
        if (
            sketched.unmet
            or sketched.is_open.tobytes() in self.checked
            or guess >= self.cutoff + MARGIN * abs(self.cutoff)
        ):
            return
        self.checked.add(sketched.is_open.tobytes())
        found = self.record_flows(shared, shared.solve_flows(sketched.is_open, self.start, stop))
        if found.cost < np.inf:
            self.start = found.basis
            self.offsets = [*self.offsets[-7:], found.cost - sketched.value]

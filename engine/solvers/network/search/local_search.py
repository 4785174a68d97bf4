"""Iterated local search over designs, guided by cuts.

Each design whose flows are worked out leaves a cut, even if it is soon seen to be no better. The
next design is the most promising one by all recent cuts (`master`), within a radius that grows as
the nearer ones fail. So few of the many moves are ever tried.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.bounder import Cut
from depotwise.engine.solvers.network.flows.single_source import round_sources
from depotwise.engine.solvers.network.flows.solver import DesignFlows
from depotwise.engine.solvers.network.formulation.levels import Scope, as_levels, cheapest_design
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.local_search import IteratedLocalSearch
from depotwise.maps.arrays import Floats, Ints


class Neighbourhood(NamedTuple):
    """Designs that differ in up to `radius` facilities, of which `tries` may fail in a row."""

    radius: int
    tries: int
    steps: int  # of the tabu search that proposes each


NEIGHBOURHOODS = (
    Neighbourhood(radius=1, tries=10, steps=1),
    Neighbourhood(radius=2, tries=30, steps=60),
    Neighbourhood(radius=4, tries=15, steps=100),
    Neighbourhood(radius=10, tries=10, steps=200),
)
# A perturbation is held until so many of the neighbourhoods have failed.
NEIGHBOURHOODS_HELD = 2
# So many of the latest cuts are kept.
MOST_CUTS = 100
# A worse local optimum is accepted within a random margin, whose mean is this share of the cost.
MEAN_MARGIN = 0.001
# If it is not accepted, the search goes back to its best design this often, or else to its base.
RETURN_TO_BEST = 0.2
# A perturbation moves up to this many facilities. A level's chance goes by its share in the bound,
# with a little more for any level, and with more again for closing.
MOST_PERTURBED = 2
ANY_LEVEL_WEIGHT = 0.01
CLOSING_WEIGHT = 0.1
# So many of the latest designs are remembered, and not proposed again.
MOST_TRIED = 5000
# The expected loss by single sources is the last one, but at most this share of the value. It fades
# with each design that is passed over because of it.
GREATEST_LOSS = 0.02
LOSS_FADING = 0.8
# A design that breaks the design rows is mended by a search of this many steps for each facility.
# It looks within this radius first.
REPAIR_STEPS = 3
REPAIR_RADIUS = 4


class Point(NamedTuple):
    """A design with its split flows, and their cut."""

    flows: DesignFlows
    cut: Cut


def plan_from(
    model: Model, flows: DesignFlows, stop: StopFlag, cutoff: float
) -> tuple[DesignFlows | None, int]:
    """A plan under the cutoff with the design of these split flows, if found, and the work."""
    if not flows.is_plan or flows.value >= cutoff:
        return None, 0
    if not model.problem.single_source:
        return flows, 0
    rounded = round_sources(model.flows, flows, stop, cutoff)
    return rounded if rounded.is_plan and rounded.value < cutoff else None, rounded.work


@dataclass(kw_only=True)
class DesignSearch(IteratedLocalSearch[Model, Point]):
    """It starts at `design`, which may break the design rows."""

    scope: Scope
    design: Ints
    basis: DesignFlows | None
    guide: Cut  # from the Lagrangian bound. It holds for all designs, and is never dropped.
    level_share: Floats  # likewise. Perturbations favour the levels that it does.
    cuts: list[Cut] = field(default_factory=list)
    tried: dict[int, None] = field(default_factory=dict)  # hashes, the oldest first
    held: Scope | None = None  # During a descent from a perturbation, that is not undone.
    neighbourhood: int = 0
    misses: int = 0
    rounding_loss: float = 0.0  # what single sources are expected to add to the value
    incumbent_cost: float = np.inf  # of the best plan that it started from or found

    @property
    def is_descending(self) -> bool:
        """Whether a neighbourhood is left."""
        return self.neighbourhood < len(NEIGHBOURHOODS)

    def start_descent(self, shared: Model, stop: StopFlag) -> None:
        """Go to the first design, or end if it cannot be made to keep to the design rows."""
        self.is_done = not self._jump(shared, self.design, [], stop)

    def _jump(self, model: Model, design: Ints, cuts: list[Cut], stop: StopFlag) -> bool:
        """Make this design the current one, or if it breaks a row, the best that is near it."""
        if not model.problem.design_rows.allows(design):
            steps = REPAIR_STEPS * len(design)
            for radius in (REPAIR_RADIUS, len(design)):
                mended = self._propose(model, design, cuts, np.inf, Neighbourhood(radius, 1, steps))
                if mended is not None:
                    break
            if mended is None:
                return False
            design = mended
        start = self.basis if self.current is None else self.current.flows
        point = self._visit(model, design, start, np.inf, stop)
        if point is None:
            return False
        self._move_to(point)
        return True

    def _propose(
        self, model: Model, design: Ints, cuts: list[Cut], target: float, within: Neighbourhood
    ) -> Ints | None:
        proposal, work = model.propose(
            design,
            self.held or self.scope,
            [self.guide, *self.cuts, *cuts],
            self.tried,
            target,
            within.radius,
            within.steps,
            int(self.random.integers(2**31)),
        )
        self.work += work
        return proposal

    def _visit(
        self, model: Model, design: Ints, start: DesignFlows | None, target: float, stop: StopFlag
    ) -> Point | None:
        """Work out a design's flows and its cut. Returns them if they are under the target."""
        flows = model.flows.solve_exactly(design, start, stop, target)
        self.work += flows.work
        self.tried[model.hash_of(design)] = None
        if len(self.tried) > MOST_TRIED:
            del self.tried[next(iter(self.tried))]
        if stop[0] or flows.value == np.inf:
            return None
        cut = model.cut_from(flows, self.scope, stop)
        self.work += cut.work
        self.cuts = [*self.cuts[1 - MOST_CUTS :], cut]
        if not flows.is_optimal or flows.value >= target:
            return None
        self._look_for_plan(model, flows, stop)
        return Point(flows, cut)

    def _look_for_plan(self, model: Model, flows: DesignFlows, stop: StopFlag) -> None:
        """Rounding to single sources is slow, so it is left out where it should not pay."""
        if not flows.is_plan or flows.value >= self.cutoff:
            return
        if flows.value + self.rounding_loss >= self.cutoff:
            self.rounding_loss *= LOSS_FADING
            return
        plan, work = plan_from(model, flows, stop, self.cutoff)
        self.work += work
        loss = self.cutoff - flows.value if plan is None else plan.value - flows.value
        self.rounding_loss = min(loss, GREATEST_LOSS * abs(flows.value))
        if plan is not None:
            self.best = plan
            self.cutoff = cutoff_for(plan.value)

    def _move_to(self, point: Point) -> None:
        self.current = point
        self.neighbourhood = 0
        self.misses = 0

    def descend(self, shared: Model, current: Point, stop: StopFlag) -> None:
        """Try the most promising design of the present neighbourhood."""
        within = NEIGHBOURHOODS[self.neighbourhood]
        target = cutoff_for(current.flows.value)
        design = self._propose(shared, current.flows.design, [current.cut], target, within)
        point = None if design is None else self._visit(shared, design, current.flows, target, stop)
        if point is not None:
            self._move_to(point)
            return
        self.misses += 1
        if design is None or self.misses == within.tries:
            self.neighbourhood += 1
            self.misses = 0
        if self.held is not None and self.neighbourhood == NEIGHBOURHOODS_HELD:
            self.held = None
            self.neighbourhood = 0

    def is_better(self, point: Point, other: Point) -> bool:
        """By their values, which include the penalties."""
        return point.flows.value < cutoff_for(other.flows.value)

    def next_base(self, shared: Model, optimum: Point, best: Point) -> Point:
        """Accept a local optimum that is worse than the best by less than a random margin."""
        margin = MEAN_MARGIN * self.random.exponential() * abs(best.flows.value)
        if optimum.flows.value <= best.flows.value + margin:
            return optimum
        return best if self.base is None or self.random.random() < RETURN_TO_BEST else self.base

    def perturb(self, shared: Model, base: Point, stop: StopFlag) -> None:
        """Give a few facilities another level, and hold them there for a while."""
        design = base.flows.design
        is_present = as_levels(design, self.level_share.shape[2])
        weight = self.level_share + ANY_LEVEL_WEIGHT
        weight[:, :, 0] += CLOSING_WEIGHT
        weight *= self.scope.is_allowed & ~is_present
        if not weight.any():
            self.is_done = True
            return
        count = 1 + self.random.integers(MOST_PERTURBED)
        places = self.random.choice(weight.size, count, p=weight.ravel() / weight.sum())
        facility, period, level = np.unravel_index(places, weight.shape)
        wish = is_present.astype(float)
        wish[facility, period, level] = 2 * design.shape[1]  # It outweighs all other periods.
        design = cheapest_design(-wish, self.scope.is_allowed, shared.problem.facilities.may_follow)
        self.held = self.scope.fixing(facility, design)
        self.current = base
        if not self._jump(shared, design, [base.cut], stop):
            self.held = None

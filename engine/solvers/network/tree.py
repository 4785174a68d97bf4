"""The root and the nodes of the branch and bound, and dives from the root."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound import ROOT_STAGES, Bound, Bounder, Cut
from depotwise.engine.solvers.network.flows import Flows
from depotwise.engine.solvers.network.lagrangian_dual import Schedule
from depotwise.engine.solvers.network.levels import Scope, as_levels, cheapest_design, least_through
from depotwise.engine.solvers.network.local_search import plan_from
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.search.branch_and_bound import RootBoundTask, SubtreeTask
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.multipliers import Restriction
from depotwise.engine.solvers.search.node_queue import Leaf, Node
from depotwise.engine.solvers.search.tasks import Task
from depotwise.maps.arrays import Flags, Floats, Ints

K = {
    "node": Schedule(5, 20, 0.004, 0.0005),
    "dive": Schedule(3, 20, 0.004, 0.001),
    "fix": 0.25,
}
# A node is rounded to a design only if its shares are this near to one, in facilities.
NEARLY_WHOLE = 2.0
# A facility counts as settled in a dive if its likeliest levels have this share.
SETTLED = 0.9


class NodeBound(NamedTuple):
    """What a node keeps of its bound."""

    bound: float
    multipliers: Floats
    level_share: Floats
    open_share: Floats  # by decision
    work: int


def bounder_of(model: Model, has_paths: bool) -> Bounder:
    """One of the two relaxations."""
    return model.paths if has_paths else model.balance


def reduced_scope(model: Model, scope: Scope, cut: Cut, cutoff: float) -> Scope:
    """Without the levels that would lift the bound to the cutoff."""
    through = least_through(cut.value, scope.is_allowed, model.problem.facilities.may_follow)
    least = through.min(axis=2, keepdims=True)
    bound = cut.constant + least[:, 0].sum()
    return scope._replace(is_allowed=bound + (through - least) < cutoff)


def restriction_of(model: Model, scope: Scope) -> Restriction:
    """A scope as the search toolkit knows it. Its own limits on a count are not used."""
    state = model.decisions.state_of(scope)
    return Restriction(state, 0, len(state))


def likeliest_design(model: Model, level_share: Floats, is_allowed: Flags) -> Ints:
    """Each facility's levels are those nearest to the mean levels of the shares."""
    at_or_below = np.cumsum(level_share, axis=2)
    distance = np.cumsum(2 * at_or_below - 1, axis=2) - (2 * at_or_below - 1)
    return cheapest_design(distance, is_allowed, model.problem.facilities.may_follow)


@dataclass(kw_only=True)
class Root(RootBoundTask[Model]):
    """Raises the bound of one relaxation, in stages with ever smaller steps."""

    has_paths: bool
    scope: Scope

    def run_stage(self, shared: Model, stop: StopFlag) -> Bound:
        """Take the steps of the next stage."""
        bounder = bounder_of(shared, self.has_paths)
        return bounder.raise_bound(
            self.scope, self.dual, ROOT_STAGES[self.stage], self.cutoff, stop
        )

    def has_converged(self, bound_before: float) -> bool:
        """Whether all stages are done."""
        return self.stage == len(ROOT_STAGES)


@dataclass(kw_only=True)
class Subtree(SubtreeTask[Model]):
    """Explores nodes, whose *sites* are the decisions of `levels`."""

    has_paths: bool
    basis: Flows | None

    def solve_relaxation(self, shared: Model, node: Node, stop: StopFlag) -> Node:
        """Go on from the parent's multipliers, and rule out levels by their reduced costs."""
        decisions = shared.decisions
        scope = decisions.tightened(decisions.scope_of(node.restriction.state))
        if scope is None:
            return replace(node, bound=np.inf, dual=node.dual._replace(work=0))
        bounder = bounder_of(shared, self.has_paths)
        schedule = K["node"] if scope.is_free.any() else K["node"]._replace(passes=0)
        found = bounder.raise_bound(scope, node.dual, schedule, self.cutoff, stop)
        if found.bound < self.cutoff:
            scope = decisions.tightened(reduced_scope(shared, scope, found.cut, self.cutoff))
        shares = decisions.shares_of(found.level_share)
        dual = NodeBound(found.bound, found.multipliers, found.level_share, shares, found.work)
        if scope is None:
            return replace(node, bound=np.inf, dual=dual)
        return Node(found.bound, restriction_of(shared, scope), dual, node.branch)

    def round_relaxation(self, shared: Model, node: Node) -> Flags | None:
        """The likeliest design, if the shares are near it."""
        share = node.dual.level_share
        if (1 - share.max(axis=2)).mean(axis=1).sum() > NEARLY_WHOLE:
            return None
        is_allowed = shared.decisions.scope_of(node.restriction.state).is_allowed
        design = likeliest_design(shared, share, is_allowed)
        return shared.decisions.shares_of(1.0 * as_levels(design, share.shape[2])) > 0.5

    def try_sites(self, shared: Model, sites: Flags, node: Node, stop: StopFlag) -> Leaf:
        """Work out the flows of a design, and return the bound that they give for it."""
        design = shared.decisions.design_of(sites)
        if not shared.problem.allows(design):
            return Leaf(np.inf, np.inf, sites)
        flows = shared.flows.solve_exactly(design, self.basis, stop, self.cutoff)
        plan, work = plan_from(shared, flows, stop, self.cutoff)
        self.work += flows.work + work
        if flows.is_optimal:
            self.basis = flows
        if plan is not None:
            self.best = plan
            self.cutoff = cutoff_for(plan.value)
        return Leaf(flows.value, np.inf if plan is None else plan.value, sites)

    def solve_leaf(self, shared: Model, sites: Flags, node: Node, stop: StopFlag) -> Leaf:
        """With single sources the leaf stays open, unless the split flows have them too."""
        return self.try_sites(shared, sites, node, stop)


@dataclass(kw_only=True)
class Dive(Task[Model]):
    """Fixes the facilities that the bound is surest of, step by step, until it has a design."""

    has_paths: bool
    scope: Scope
    dual: Bound
    noise: float  # how far chance may change the order of fixing
    design: Ints | None = None  # at the end

    def step(self, shared: Model, stop: StopFlag) -> None:
        """Fix some facilities, and update the multipliers."""
        share = self.dual.level_share
        is_allowed = self.scope.is_allowed
        closed_share = share[:, :, 0].min(axis=1)
        design = likeliest_design(shared, share, is_allowed)
        certainty = shared.problem.facilities.chosen(share, design).mean(axis=1)
        doubtful = np.flatnonzero(self.scope.is_free & (certainty < SETTLED))
        if not len(doubtful):
            self.design = design
            self.is_done = True
            return

        # Those that are most likely open go first, since closing the others settles little.
        score = 1 - closed_share[doubtful] + self.noise * self.random.standard_normal(len(doubtful))
        count = int(np.ceil(K["fix"] * (1 - closed_share[doubtful]).sum()))
        fixed = doubtful[np.argsort(-score, kind="stable")[: max(count, 1)]]
        if_open = share.copy()
        if_open[:, :, 0] -= closed_share[:, None] * 0.999
        design = likeliest_design(shared, if_open / if_open.sum(axis=2, keepdims=True), is_allowed)
        scope = shared.decisions.tightened(self.scope.fixing(fixed, design))
        if scope is None:
            self.design = likeliest_design(shared, share, is_allowed)
            self.is_done = True
            return
        self.scope = scope
        bounder = bounder_of(shared, self.has_paths)
        self.dual = bounder.raise_bound(scope, self.dual, K["dive"], np.inf, stop)
        self.work += self.dual.work

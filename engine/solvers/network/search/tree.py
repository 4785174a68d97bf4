"""The root and the nodes of the branch and bound."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.bounder import ROOT_STAGES, Bound, Cut
from depotwise.engine.solvers.network.bound.lagrangian_dual import Schedule
from depotwise.engine.solvers.network.flows.solver import DesignFlows
from depotwise.engine.solvers.network.formulation.levels import (
    Scope,
    as_shares,
    least_through,
    likeliest_design,
)
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.network.search.local_search import plan_from
from depotwise.engine.solvers.search.branch_and_bound import RootBoundTask, SubtreeTask
from depotwise.engine.solvers.search.branching import Pseudocost
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.engine.solvers.search.multipliers import Restriction
from depotwise.engine.solvers.search.node_queue import Leaf, Node
from depotwise.maps.arrays import Flags, Floats

# A stage of the root is taken again, up to so many times, if it raises the bound by this share.
MOST_REPEATS = 6
STILL_RISING = 0.03
# A node's bound takes so many passes of steps.
NODE_PASSES = 5
# A node's first step size is this times its relative gap, within limits. Its last is much smaller.
STEP_BY_GAP = 0.7
STEP_SIZE_LIMITS = (0.002, 0.1)
STEP_SIZE_FALL = 8
# A node is rounded to a design only if its shares differ from it by at most so many facilities.
NEARLY_WHOLE = 2.0


class NodeBound(NamedTuple):
    """What a node keeps of its bound."""

    bound: float
    multipliers: Floats
    level_share: Floats
    open_share: Floats  # by decision
    work: int


def reduced_scope(model: Model, scope: Scope, cut: Cut, cutoff: float) -> Scope:
    """Without the levels that would lift the bound to the cutoff."""
    through = least_through(cut.value, scope.is_allowed, model.problem.facilities.may_follow)
    least = through.min(axis=2, keepdims=True)
    bound = cut.constant + least[:, 0].sum()
    return scope._replace(is_allowed=bound + (through - least) < cutoff)


def restriction_of(model: Model, scope: Scope) -> Restriction:
    """A scope as the search toolkit knows it. Its own limits on a count are not used."""
    state = model.choices.state_of(scope)
    return Restriction(state, 0, len(state))


@dataclass(kw_only=True)
class Root(RootBoundTask[Model]):
    """Raises the bound of one relaxation, in stages with ever smaller steps."""

    has_paths: bool
    scope: Scope
    repeats: int = 0

    def run_stage(self, shared: Model, stop: StopFlag) -> Bound:
        """Take the steps of the next stage."""
        bounder = shared.bounder(self.has_paths)
        return bounder.raise_bound(
            self.scope, self.dual, ROOT_STAGES[self.stage - self.repeats], self.cutoff, stop
        )

    def has_converged(self, bound_before: float) -> bool:
        """Whether all stages are done."""
        is_rising = self.dual.bound - bound_before > STILL_RISING * abs(self.dual.bound)
        if is_rising and self.stage > 1 and self.repeats < MOST_REPEATS:
            self.repeats += 1
        return self.stage - self.repeats == len(ROOT_STAGES)


@dataclass(kw_only=True)
class Subtree(SubtreeTask[Model]):
    """Explores nodes. What the search toolkit calls sites are here the decisions of `Choices`."""

    rule: Pseudocost
    has_paths: bool
    basis: DesignFlows | None

    def solve_relaxation(self, shared: Model, node: Node, stop: StopFlag) -> Node:
        """Go on from the parent's multipliers, and rule out levels by their reduced costs."""
        choices = shared.choices
        scope = choices.tightened(choices.scope_of(node.restriction.state))
        if scope is None:
            return replace(node, bound=np.inf, dual=node.dual._replace(work=0))
        bounder = shared.bounder(self.has_paths)
        gap = (self.cutoff - node.bound) / (abs(self.cutoff) or 1.0)
        step_size = float(np.clip(STEP_BY_GAP * gap, *STEP_SIZE_LIMITS))
        passes = NODE_PASSES if scope.is_free.any() else 0
        schedule = Schedule(passes, step_size, step_size / STEP_SIZE_FALL)
        found = bounder.raise_bound(scope, node.dual, schedule, self.cutoff, stop)
        if found.bound < self.cutoff:
            scope = choices.tightened(reduced_scope(shared, scope, found.cut, self.cutoff))
        shares = choices.shares_of(found.level_share)
        dual = NodeBound(found.bound, found.multipliers, found.level_share, shares, found.work)
        if scope is None:
            return replace(node, bound=np.inf, dual=dual)
        return Node(found.bound, restriction_of(shared, scope), dual, node.branch)

    def round_relaxation(self, shared: Model, node: Node) -> Flags | None:
        """The likeliest design, if the shares are near it."""
        share = node.dual.level_share
        doubt_by_facility = (1 - share.max(axis=2)).mean(axis=1)
        if doubt_by_facility.sum() > NEARLY_WHOLE:
            return None
        is_allowed = shared.choices.scope_of(node.restriction.state).is_allowed
        design = likeliest_design(share, is_allowed, shared.problem.facilities.may_follow)
        return shared.choices.shares_of(as_shares(design, share.shape[2])) > 0.5

    def try_sites(self, shared: Model, sites: Flags, node: Node, stop: StopFlag) -> Leaf:
        """Work out the flows of a design, and return the bound that they give for it."""
        design = shared.choices.design_of(sites)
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

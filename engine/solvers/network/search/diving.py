"""A dive from the root: it opens the likeliest doubtful facilities, until none is in doubt."""

from dataclasses import dataclass

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.solvers.network.bound.bounder import Bound
from depotwise.engine.solvers.network.bound.lagrangian_dual import Schedule
from depotwise.engine.solvers.network.formulation.levels import Scope, likeliest_design
from depotwise.engine.solvers.network.model import Model
from depotwise.engine.solvers.search.tasks import Task
from depotwise.maps.arrays import Floats, Ints

SCHEDULE = Schedule(passes=3, first_step_size=0.004, last_step_size=0.001)
# A facility is settled if its likeliest levels have this share.
SETTLED = 0.9
# A step fixes this part of as many doubtful facilities as the shares have open.
PART_FIXED = 0.25


@dataclass(kw_only=True)
class Dive(Task[Model]):
    """It ends with a design, which may break the design rows and has not been costed."""

    has_paths: bool
    scope: Scope
    dual: Bound
    noise: float  # the standard deviation of what is added to the shares, to vary the order
    design: Ints | None = None

    def step(self, shared: Model, stop: StopFlag) -> None:
        """Fix some facilities, and update the multipliers."""
        facilities = shared.problem.facilities
        share = self.dual.level_share
        self.design = likeliest_design(share, self.scope.is_allowed, facilities.may_follow)
        certainty = facilities.chosen(share, self.design).mean(axis=1)
        doubtful = np.flatnonzero(self.scope.is_free & (certainty < SETTLED))

        open_share = 1 - share[doubtful, :, 0].min(axis=1)
        score = open_share + self.noise * self.random.standard_normal(len(doubtful))
        count = max(1, int(np.ceil(PART_FIXED * open_share.sum())))
        fixed = doubtful[np.argsort(-score, kind="stable")[:count]]
        design = likeliest_design(_if_open(share), self.scope.is_allowed, facilities.may_follow)
        scope = shared.choices.tightened(self.scope.fixing(fixed, design))
        if scope is None or not len(fixed):
            self.is_done = True
            return
        self.scope = scope
        bounder = shared.bounder(self.has_paths)
        self.dual = bounder.raise_bound(scope, self.dual, SCHEDULE, np.inf, stop)
        self.work += self.dual.work


def _if_open(level_share: Floats) -> Floats:
    """The shares of the levels, without that of being closed throughout."""
    share = level_share.copy()
    share[:, :, 0] -= share[:, :, 0].min(axis=1, keepdims=True)
    total = share.sum(axis=2, keepdims=True)
    return np.asarray(share / np.where(total > 0, total, 1.0))

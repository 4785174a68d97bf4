"""`open-close`, from Tadei, Perboli and Ricciardi, "A Lagrangian Heuristic for the Capacitated
Transshipment Location Problem under Uncertainty". docs/methods-under-uncertainty.md lists the
departures from the paper.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.runs.run import Run
from depotwise.engine.scenario.fields import Field
from depotwise.engine.solvers.entropic.feasibility import Opening
from depotwise.engine.solvers.entropic.flows import Routing, route
from depotwise.engine.solvers.entropic.relaxation import earnings
from depotwise.engine.solvers.entropic.search_problem import Shared
from depotwise.engine.solvers.entropic.solution import offer
from depotwise.engine.solvers.search.flow_tasks import FlowTask, perform
from depotwise.engine.solvers.search.incumbent import cutoff_for
from depotwise.maps.arrays import Floats

PARAMETERS = (
    Field(
        "restarts", "integer", "How often the search starts from all depots open.", 50, minimum=1
    ),
    Field(
        "forbidden",
        "integer",
        "A depot that has been opened may not close for so many closings.",
        3,
    ),
)
CLOSING, OPENING = "Closing only", "Opening and closing"
# A restart's work in a round, in about nanoseconds. Most end within one.
BUDGET = 200_000_000
# A closing that adds this many times a plan's cost has left only routes that are barred by their
# cost.
PROHIBITIVE = 10


@dataclass(kw_only=True)
class Restart(FlowTask[Shared]):
    """The paper's core heuristic. A step is one operation of its choosing rule."""

    here: Routing
    # one for each step that it may take, so that it does not matter in which round that comes
    lots: Floats
    rise: float  # the paper's delta: how the chance of an opening grows
    tenure: int
    chance: float = 0.0
    steps: int = 0
    forbidden: dict[int, int] = field(
        default_factory=dict
    )  # depots, and the closings for which they still are
    vital: set[int] = field(default_factory=set)  # depots without which demand could not be met

    def step(self, shared: Shared, stop: StopFlag) -> None:
        problem, here = shared.problem, self.here
        depots, self.steps = np.flatnonzero(problem.free), self.steps + 1
        revenue = earnings(shared.relaxation, here.duals, depots, True) - problem.fixed_cost
        ranked = depots[np.argsort(revenue[depots], kind="stable")]
        self.work = self.work + shared.savings_work
        closable = [
            each for each in ranked[here.is_open[ranked]].tolist() if each not in self.forbidden
        ]
        self.is_done = self.steps == len(self.lots)
        spare = problem.size @ here.is_open - problem.needed
        if self.lots[self.steps - 1] >= self.chance:
            self.chance += self.rise
            self.forbidden = {depot: left - 1 for depot, left in self.forbidden.items() if left > 1}
            fitting = [
                each for each in closable if problem.size[each] <= spare and each not in self.vital
            ]
            self._close(shared, fitting[:1] * bool(here.is_open.sum() > problem.min_open), stop)
            return
        self.chance, others = self.rise, ranked[~here.is_open[ranked]][::-1]
        if closable and len(
            others := others[problem.size[closable[0]] - problem.size[others] <= spare]
        ):
            found = self._after(shared, [closable[0], others[0]], stop)
            if found.is_optimal and found.unmet <= here.unmet:
                self.here, self.vital = found, set()
                self.forbidden |= {int(others[0]): self.tenure} if self.tenure else {}

    def _after(self, shared: Shared, changed: list[int], stop: StopFlag) -> Routing:
        sites = self.here.is_open.copy()
        sites[changed] ^= True
        return self.record_flows(shared, route(shared.problem, sites, self.here.basis, stop))

    def _close(self, shared: Shared, depot: list[int], stop: StopFlag) -> None:
        """The restart ends when no depot can close, or closing one makes a plan worse."""
        here = self.here
        if not depot:
            self.is_done |= not self.forbidden or shared.plan_cost(here) < np.inf
            return
        found = self._after(shared, depot, stop)
        is_plan = shared.plan_cost(here) < np.inf
        size = abs(here.cost) + shared.problem.network.temperature * shared.problem.total
        is_barred = is_plan and found.is_optimal and found.cost - here.cost > PROHIBITIVE * size
        if is_barred or (
            found.unmet and (is_plan or not shared.problem.least[found.is_open].any())
        ):
            self.vital.add(depot[0])
        elif found.is_optimal and is_plan and found.cost > here.cost:
            self.is_done = True
        elif found.is_optimal:
            self.here = found


def open_close(opening: Opening, parameters: Mapping[str, Any], run: Run) -> None:
    problem, flows = opening
    # The opening flows leave out min_throughput. If all depots cannot reach it, their prices still
    # rank them.
    first = (
        flows if flows.cost < np.inf else route(problem, problem.usable, flows.basis, run.pool.stop)
    )
    first = first if first.cost < np.inf else replace(flows, unmet=np.inf)
    offer(problem, first, run, CLOSING)
    shared, started, tasks = Shared(problem), 0, list[Restart]()
    run.stage("Closing and opening depots")
    while (
        not run.stopped
    ):  # A round is a restart, so that an iteration limit gives one plan on any pool.
        while (
            len(tasks) < run.pool.workers * run.pool.stretch
            and started < parameters["restarts"]
            and run.next_round()
        ):
            lots = np.random.default_rng([run.options.seed, started]).random(
                20 + 4 * len(problem.free)
            )
            rise = min(0.5, 2 / len(problem.free)) * bool(started)
            tasks.append(Restart(here=first, lots=lots, rise=rise, tenure=parameters["forbidden"]))
            started += 1
        if not tasks:
            return
        cutoff = np.inf if run.objective is None else cutoff_for(run.objective)
        given, tasks = [replace(each, cutoff=cutoff, budget=BUDGET) for each in tasks], []
        for task in run.pool.map(perform, shared, given):
            assert isinstance(task, Restart)
            if task.best is not None:
                offer(problem, task.best, run, OPENING if task.rise else CLOSING)
            tasks += [task] * (not task.is_done)

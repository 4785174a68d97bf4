"""Short runs that tell whether a changed scenario has a plan."""

import time
from copy import copy

from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop, watching
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.study import Study

# No trial gets more than this share of all the time.
TRIAL_SHARE = 0.15
# But for the few that look for the least of something, on which the explanation rests.
OPTIMISING_SHARE = 0.4
SHORTEST_TRIAL = 0.01  # seconds


class Trials:
    """Short runs within a time budget.

    Once time is up no scenario has a plan, so each bisection ends at the last that had one.
    """

    def __init__(self, study: Study, seconds: float, stop: Stop) -> None:
        self.study = study
        self.stop = stop
        self._seconds = seconds
        self._deadline = time.perf_counter() + seconds

    def part(self, share: float) -> "Trials":
        """Trials with this share of the time that is left."""
        other = copy(self)
        other._deadline -= (1 - share) * max(0.0, self._deadline - time.perf_counter())
        return other

    @property
    def is_over(self) -> bool:
        """Whether time is up, or the diagnosis was stopped."""
        return self.stop.is_set() or time.perf_counter() >= self._deadline

    def plan(self, scenario: Scenario, is_any_enough: bool) -> Plan | None:
        """The best plan that is found in time, or the first if any is enough."""
        if self.is_over:
            return None
        enough = Stop()
        seconds = self._seconds * (TRIAL_SHARE if is_any_enough else OPTIMISING_SHARE)
        limit = max(SHORTEST_TRIAL, min(seconds, self._deadline - time.perf_counter()))

        def on_progress(progress: Progress) -> None:
            if is_any_enough and progress.objective is not None:
                enough.set()

        try:
            with watching(self.stop, enough.flag):
                return solve(
                    scenario,
                    time_limit=limit,
                    stop=enough,
                    on_progress=on_progress,
                    with_baseline=False,
                )
        except DepotwiseError:
            return None

    def has_plan(self, scenario: Scenario) -> bool:
        """Whether the study finds a plan for it in time."""
        return self.plan(scenario.with_settings(study=self.study.name), True) is not None

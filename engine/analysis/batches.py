"""Whole runs of a scenario's variants, side by side on a pool."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, NamedTuple, TypeVar

from depotwise.engine.core.errors import DepotwiseError, InfeasibleError, NoPlanError, SolverError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.options import OPTIONS, WHERE, Options, parse_values
from depotwise.engine.runs.pool import Pool, Stop, StopFlag, watching
from depotwise.engine.runs.pools import open_pool
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_named
from depotwise.engine.studies.solving import solve

Key = TypeVar("Key")
# A module-level function, or a partial of one, so that it can go to another process.
Variation = Callable[[Scenario], Scenario]


class Result(NamedTuple):
    plan: Plan | None
    error: DepotwiseError | None = None

    @property
    def status(self) -> str:
        if self.plan is not None:
            return self.plan.status
        return {InfeasibleError: "infeasible", NoPlanError: "no plan found"}.get(
            type(self.error), "error"
        )


def _run(scenario: Scenario, job: tuple[Variation, Mapping[str, Any]], stop: StopFlag) -> Result:
    """The plan comes back without its scenario, which is large and known."""
    try:
        if stop[0]:
            raise NoPlanError("It was stopped before its turn.")
        return Result(
            replace(solve(job[0](scenario), stop=Stop(stop), **job[1]), scenario=Scenario())
        )
    except DepotwiseError as error:
        return Result(None, error.with_traceback(None))


class Queue(Generic[Key]):
    """`options` are those of `solve`, for each run."""

    def __init__(
        self, scenario: Scenario, options: Mapping[str, Any], pool: Pool, stop: Stop
    ) -> None:
        self.scenario, self.options, self.pool, self._stop = scenario, options, pool, stop
        self._waiting: dict[Future[Result], tuple[Key, Variation]] = {}

    @property
    def waiting(self) -> list[Key]:
        return [key for key, _ in self._waiting.values()]

    @property
    def has_room(self) -> bool:
        """The pool's flag follows a stop only after a moment, in which several small runs could
        start.
        """
        return len(self._waiting) < self.pool.workers and not (
            self._stop.is_set() or self.pool.stop[0]
        )

    def add(self, key: Key, vary: Variation, workers: int = 1) -> None:
        job = vary, {**self.options, "workers": workers}
        self._waiting[self.pool.submit(_run, self.scenario, job)] = key, vary

    def take(self) -> tuple[Key, Result]:
        """Waits for the next run to end."""
        while not (
            done := wait(self._waiting, 0.1, FIRST_COMPLETED).done
        ):  # An endless wait would hold back Ctrl-C.
            pass
        future = next(each for each in self._waiting if each in done)
        key, vary = self._waiting.pop(future)
        try:
            plan, error = future.result()
        except Exception as fault:
            return key, Result(
                None,
                fault
                if isinstance(fault, DepotwiseError)
                else SolverError(f"The run failed: {fault!r}"),
            )
        return key, Result(
            plan and replace(plan, scenario=vary(self.scenario), goal=study_named(plan.study).goal),
            error,
        )


@contextmanager
def queue_for(scenario: Scenario, options: Mapping[str, Any], stop: Stop) -> Iterator[Queue[Any]]:
    where = Options(**parse_values(OPTIONS.values(), {name: options.get(name) for name in OPTIONS}))
    with (
        open_pool(where.workers, where.cluster, where.local_cores, stop) as pool,
        watching(stop, pool.stop),
    ):
        yield Queue(
            scenario,
            {name: value for name, value in options.items() if name not in WHERE},
            pool,
            stop,
        )
    if pool.loss:
        raise NoPlanError(f"{pool.loss} The runs that had ended are kept.")

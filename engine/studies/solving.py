"""From a scenario to an audited plan."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

from depotwise.engine.core import compiling
from depotwise.engine.core.errors import (
    DepotwiseError,
    Finding,
    InfeasibleError,
    InputError,
    NoPlanError,
    SolverError,
    raise_errors,
)
from depotwise.engine.core.words import number
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.networks import network_of
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.road_trips import with_road_trips
from depotwise.engine.runs.options import OPTIONS, Options, parse_values
from depotwise.engine.runs.pool import Stop
from depotwise.engine.runs.pools import open_pool
from depotwise.engine.runs.run import Progress, Run
from depotwise.engine.scenario.ignored import ignored_subjects
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.trips import goes_by_road
from depotwise.engine.studies.as_is.costing import AsIs, cost_as_is
from depotwise.engine.studies.baseline import Baseline, baseline_of, waived_limits
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.first_plan import FirstPlan, plan_while_compiling
from depotwise.engine.studies.measuring import measure_legs, prepare_roads
from depotwise.engine.studies.merged_solving import is_worth_merging, solve_merged
from depotwise.engine.studies.precision import search_precisely
from depotwise.engine.studies.registry import method_named, study_of, suited_to
from depotwise.engine.studies.request import Request
from depotwise.engine.studies.road_checks import with_road_causes
from depotwise.engine.studies.starting import start_from, todays_network, without_todays_flows
from depotwise.engine.studies.study import Study
from depotwise.resources import VERSION

BASELINE_SECONDS = 10


def solve(
    scenario: Scenario,
    *,
    study: str | None = None,
    method: str = "auto",
    time_limit: float | None = None,
    iterations: int | None = None,
    gap: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    local_cores: int | None = None,
    parameters: Mapping[str, object] | None = None,
    start: Plan | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    with_baseline: bool = True,
) -> Plan:
    """Find a plan, and audit it.

    An option left at None takes its default: 60 s, a gap of 1e-4, seed 0, all cores.
    `start` is an earlier plan, whose depots `auto` tries first. Setting `stop`, from any thread,
    ends the run with its best plan. `on_progress` is called on the thread that called `solve`, and
    should return quickly. Today's network is costed too, unless `with_baseline` is off. While
    kernels compile, `auto` reports quick plans at 0 seconds, and `stop` keeps the best of those.
    """
    if not isinstance(scenario, Scenario):
        raise InputError(
            f"solve takes a scenario, not a {type(scenario).__name__}. Call load first."
        )
    if not isinstance(start, Plan | None):
        raise InputError(f"start takes a plan, not a {type(start).__name__}.")
    given: dict[str, Any] = {
        "time_limit": time_limit,
        "iterations": iterations,
        "gap": gap,
        "seed": seed,
        "workers": workers,
        "cluster": cluster,
        "local_cores": local_cores,
    }
    request = Request(
        method=method,
        parameters=parameters or {},
        options=Options(**parse_values(OPTIONS.values(), given)),
        start=start,
        stop=stop or threading.Event(),
        report=on_progress or (lambda _: None),
        is_followed=stop is not None or on_progress is not None,
        with_baseline=with_baseline,
    )
    scenario = scenario.with_settings(study=study) if study else suited_to(scenario, method)
    findings = _checked(scenario, request)
    chosen = study_of(scenario)
    if not is_worth_merging(scenario, chosen):
        return _solve_checked(scenario, request, findings)

    def solve_part(part: Scenario, its_request: Request) -> Plan:
        """A part has fewer customers or depots, so it may be infeasible where the whole is not.

        The plan's notices are those of the whole.
        """
        part = part.with_settings(study=chosen.name)
        _checked(part, its_request)
        return _solve_checked(part, its_request, findings)

    return solve_merged(scenario, chosen, request, solve_part)


def _checked(scenario: Scenario, request: Request) -> list[Finding]:
    """Open the scenario's roads, raise its errors, and return its other findings."""
    prepare_roads(scenario, lambda stage: request.report(Progress(stage)), request.stop)
    findings = check(scenario)
    raise_errors(findings)
    return findings


def _solve_checked(scenario: Scenario, request: Request, findings: Sequence[Finding]) -> Plan:
    """Get the kernels ready, run the method, and audit its plan."""
    chosen = study_of(scenario)
    method = request.method
    options = request.options
    stop = request.stop
    report = request.report
    values = parse_values(method_named(chosen, method).parameters, request.parameters)
    today = None
    if request.with_baseline:
        today = todays_network(request.source_of_today or scenario, chosen.name)
    warm_ups = chosen.warm_ups_for(scenario, method)
    if today is not None:
        warm_ups = tuple(dict.fromkeys(warm_ups + chosen.warm_ups_for(scenario, "auto")))
    first = None
    if not compiling.is_loaded(warm_ups):
        report(Progress(compiling.describe_work(warm_ups)))
        if method == "auto" and request.is_followed and not compiling.is_cached(warm_ups):
            first = plan_while_compiling(scenario, chosen, warm_ups, stop, report)
        else:
            compiling.prepare(warm_ups, stop)
        if stop.is_set():
            run = _stopped_run(scenario, chosen, options, method, first)
            return _audited_plan(scenario, chosen, method, values, findings, run)
    if first is not None:
        report = first.kept_in(report)
    if options.cluster:
        report(Progress("Getting the cluster ready"))
    with (
        ThreadPoolExecutor(1) as beside,
        open_pool(options.workers, options.cluster, options.local_cores, stop) as pool,
    ):
        pool.prepare(warm_ups, stop)
        run = Run(pool, options, partial(_describe, scenario, chosen), report)
        try:
            with run.watching(stop):
                as_is, baseline = _search(scenario, request, values, today, run, beside)
        except InfeasibleError as error:
            raise with_road_causes(error, scenario, chosen) from None
        except DepotwiseError:
            raise
        except MemoryError:
            raise InputError(
                "The run needs more memory than is free. Use fewer depots or customers."
            ) from None
        except Exception as error:
            raise SolverError(f"The method {method} failed: {error!r}") from error
    if first is not None and (pool.loss or run.ended_by in ("stop", "time")):
        first.offer_to(run)
    if pool.loss:
        if run.objective is None:
            raise NoPlanError(f"No plan was found before the run ended. {pool.loss}")
        run.ended_by = "cluster"
        run.notices.append(f"{pool.loss} This is the best plan that had been found.")
    if run.objective is None:
        raise NoPlanError(_why_no_plan("stop" if stop.is_set() else run.ended_by, options, method))

    return replace(
        _audited_plan(scenario, chosen, method, values, findings, run),
        baseline=baseline.objective,
        baseline_by_period=baseline.by_period,
        baseline_costs=dict(baseline.costs),
        as_is=as_is.plan.objective if as_is.plan else None,
        as_is_costs=as_is.plan.figures.costs if as_is.plan else {},
        breaches=as_is.plan.breaches if as_is.plan else (),
        today=as_is.plan or baseline.plan,
    )


def _search(
    scenario: Scenario,
    request: Request,
    values: Mapping[str, Any],
    today: Scenario | None,
    run: Run,
    beside: Executor,
) -> tuple[AsIs, Baseline]:
    """Run the method, while today's flows and today's sites are costed `beside` it."""
    chosen = study_of(scenario)
    source_of_today = request.source_of_today or scenario
    measure_legs(scenario, chosen, run)
    costing_flows = None
    costing_sites = None
    if request.with_baseline:
        costing_flows = beside.submit(cost_as_is, source_of_today, side_solver(request.stop))
    if today is not None:
        until_run_ends = side_solver(Stop(run.pool.stop))
        costing_sites = beside.submit(baseline_of, without_todays_flows(today), until_run_ends)

    if request.start is not None and request.method == "auto":
        run.start = start_from(request.start, scenario, chosen.name)
    if run.start is not None:
        run.notices.append("The run started from the depots of an earlier plan.")
    search_precisely(chosen, scenario, method_named(chosen, request.method), values, run)

    as_is = AsIs()
    baseline = Baseline()
    if costing_flows is not None and run.objective is not None:
        as_is = costing_flows.result()
        run.notices += as_is.notices
    if today is not None and costing_sites is not None and run.objective is not None:
        run.stage("Costing today's network to compare with this plan")
        baseline = costing_sites.result()
        run.notices += filter(None, [baseline.notice])
        if baseline.objective is not None and chosen.is_supply_chain:
            run.notices += waived_limits(source_of_today, today)
    return as_is, baseline


def _stopped_run(
    scenario: Scenario, chosen: Study, options: Options, method: str, first: FirstPlan | None
) -> Run:
    """A run that was stopped before its kernels were ready, with the plan found meanwhile."""
    if first is None:
        raise NoPlanError(_why_no_plan("stop", options, method))
    with open_pool(options.workers, None, options.local_cores, threading.Event()) as pool:
        run = Run(pool, options, partial(_describe, scenario, chosen), lambda _: None)
    run.ended_by = "stop"
    run.notices.append(
        "The run was stopped while the solver was being compiled, so this is only a quick first "
        "plan. Solve again for a better one."
    )
    first.offer_to(run)
    return run


def _describe(scenario: Scenario, chosen: Study, solution: Any) -> Decisions:
    """A first plan is described already."""
    return solution if isinstance(solution, Decisions) else chosen.describe(scenario, solution)


def _audited_plan(
    scenario: Scenario,
    chosen: Study,
    method: str,
    values: dict[str, Any],
    findings: Sequence[Finding],
    run: Run,
) -> Plan:
    """The best plan of a run that has one, without today's network."""
    assert run.objective is not None
    options = run.options
    decisions = _describe(scenario, chosen, run.solution)
    if goes_by_road(scenario) and chosen.has_depots:
        decisions = with_road_trips(network_of(scenario, decisions, chosen.name), decisions)
    if faults := chosen.audit(scenario, decisions, run.objective):
        raise SolverError("The plan failed its audit, so it is withheld. " + " ".join(faults))
    run.record()
    return Plan(
        scenario=scenario,
        decisions=decisions,
        study=chosen.name,
        method=method,
        seed=options.seed,
        workers=run.pool.workers,
        status="optimal" if run.is_proven else "feasible",
        objective=run.objective,
        lower_bound=run.bound,
        seconds=run.seconds,
        history=tuple(run.history),
        ended_by=run.ended_by,
        limits={
            "time_limit": options.time_limit if math.isfinite(options.time_limit) else None,
            "iterations": options.iterations,
            "gap": options.gap,
        },
        parameters=values,
        notices=(*(finding.message for finding in findings), *run.notices),
        version=VERSION,
        goal=chosen.goal,
        origins=tuple(run.origins) if any(run.origins) else (),
        ignored=ignored_subjects(findings),
        visited=tuple(run.visited),
    )


def side_solver(stop: threading.Event) -> Callable[..., Plan]:
    """`solve` for the small runs that cost today's network. None starts after `stop`."""
    limits: dict[str, Any] = {"time_limit": BASELINE_SECONDS, "gap": 0, "workers": 1}

    def solve_in_time(scenario: Scenario, **options: Any) -> Plan:
        if stop.is_set():
            raise NoPlanError("The run ended first. Allow a longer run.")
        return solve(scenario, **(limits | options), stop=stop, with_baseline=False)

    return solve_in_time


def _why_no_plan(ended_by: str, options: Options, method: str) -> str:
    reason = {
        "stop": "before the run was stopped",
        "time": f"within the time limit of {number(options.time_limit)} s",
        "iterations": f"within the iteration limit of {options.iterations}",
        "method": f"by the method {method}",
    }[ended_by]
    remedy = (
        "Try the method auto."
        if ended_by == "method" and method != "auto"
        else "Allow a longer run."
    )
    return f"No plan was found {reason}. One may still exist. {remedy}"

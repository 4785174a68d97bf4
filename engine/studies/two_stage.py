"""The two-stage and capacitated studies."""

from functools import partial

from depotwise.engine.plans.audit import audit_network
from depotwise.engine.runs.pool import StopFlag
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.two_stage import auto, mip, psds, solution
from depotwise.engine.solvers.two_stage import evaluation as costing
from depotwise.engine.solvers.two_stage.feasibility import require_feasible
from depotwise.engine.solvers.two_stage.problem import Problem, build_problem, check_scenario
from depotwise.engine.solvers.two_stage.warm_up import WARM_UPS, warm_ups_for
from depotwise.engine.studies.generators import two_stage as generate
from depotwise.engine.studies.study import Generator, Method, Study

METHODS = (
    Method("auto", "A plan at once, then better plans and a proven bound on all cores.", auto.auto),
    Method(
        "psds",
        "Parallel shrinking domain search, by Cosma, Pop and Danciulescu.",
        psds.psds,
        psds.PARAMETERS,
    ),
    Method(
        "mip",
        "The HiGHS solver. It proves how good its plan is, but is slow on large problems.",
        mip.mip,
    ),
)


def _build(scenario: Scenario, stop: StopFlag, supplied: bool) -> Problem:
    problem, distance = build_problem(scenario, supplied)
    require_feasible(scenario, problem, distance, stop)
    return problem


def _fit(scenario: Scenario, supplied: bool) -> float:
    return float(bool(len(scenario.table("manufacturers"))) == supplied)


def _study(name: str, question: str, textbook_name: str, sizes: dict[str, int]) -> Study:
    supplied = "manufacturers" in sizes
    return Study(
        name=name,
        question=question,
        textbook_name=textbook_name,
        needs=tuple(sizes),
        methods=METHODS,
        generator=Generator(sizes, ("geographic", "random"), generate.generate),
        fit=partial(_fit, supplied=supplied),
        check=partial(check_scenario, supplied=supplied),
        read=partial(build_problem, supplied=supplied),
        build=partial(_build, supplied=supplied),
        reflow=costing.reflow,
        describe=partial(solution.describe, supplied=supplied),
        audit=partial(audit_network, study=name),
        warm_ups=WARM_UPS,
        warm_ups_for=warm_ups_for,
        by_share=name,
    )


TWO_STAGE = _study(
    "two-stage",
    "Which depots, given capacities and factories?",
    "Two-stage capacitated facility location",
    {"manufacturers": 25, "depots": 50, "customers": 150},
)
CAPACITATED = _study(
    "capacitated",
    "Which depots, given their capacities?",
    "Capacitated facility location",
    {"depots": 50, "customers": 150},
)

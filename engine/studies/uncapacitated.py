"""The studies without capacities: uncapacitated, and the everyday questions on the same core."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from depotwise.engine.plans.audit import audit_network
from depotwise.engine.plans.goals import COST, DEPOTS, LONGEST, UNCOVERED, Goal
from depotwise.engine.scenario.declarations import WITH_SET_NUMBER
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.covering import auto as coverage
from depotwise.engine.solvers.uflp import auto, mip, problem
from depotwise.engine.solvers.uflp.checks import check_scenario, suggested_study
from depotwise.engine.solvers.uflp.dual_methods import PARAMETERS, bbdual, pdloc
from depotwise.engine.solvers.uflp.reflow import reflow
from depotwise.engine.solvers.uflp.warm_up import WARM_UPS, warm_ups_for
from depotwise.engine.solvers.weber import auto as greenfield
from depotwise.engine.solvers.weber import problem as field
from depotwise.engine.studies.generators.uncapacitated import generate
from depotwise.engine.studies.study import Generator, Method, Study

PROVING = "A plan at once, then better plans and a proven bound on all cores."
PLACING = "A plan at once, then better places on all cores. It proves nothing."
OTHER_METHODS = (
    Method(
        "bbdual",
        "Dual ascent with depth-first branching, by Janacek and Buzna.",
        bbdual,
        PARAMETERS,
    ),
    Method(
        "pdloc", "Korkel's primal-dual method, as Janacek and Buzna amended it.", pdloc, PARAMETERS
    ),
    Method(
        "mip",
        "The HiGHS solver. It proves how good its plan is, but is slow on large problems.",
        mip.mip,
    ),
)


def _fit(scenario: Scenario, name: str) -> float:
    suggested = suggested_study(scenario)
    return 2.0 if suggested == name else 1.5 * ((suggested, name) == ("p-median", "uncapacitated"))


def _study(
    name: str, question: str, textbook_name: str, search: Callable[..., None], goal: Goal = COST
) -> Study:
    sizes = {"customers": 2906} if name == "greenfield" else {"depots": 300, "customers": 2906}
    return Study(
        name=name,
        question=question,
        textbook_name=textbook_name,
        needs=("customers",),
        methods=(
            Method("auto", PLACING if name == "greenfield" else PROVING, search),
            *OTHER_METHODS * (name == "uncapacitated"),
        ),
        generator=Generator(sizes, ("clustered", "geographic"), partial(generate, study=name)),
        fit=partial(_fit, name=name),
        check=partial(check_scenario, study=name),
        read=partial(problem.read_problem, study=name),
        build=partial(problem.build_problem, study=name),
        reflow=reflow,
        describe=partial(problem.describe, study=name),
        audit=partial(audit_network, study=name, goal=goal),
        warm_ups=WARM_UPS,
        warm_ups_for=partial(warm_ups_for, study=name),
        goal=goal,
        by_cost="p-median" * (name in WITH_SET_NUMBER),
        by_number="max-cover" * (goal is DEPOTS),
        by_share="capacitated" * (name in ("uncapacitated", "p-median")),
    )


WITHOUT_CAPACITIES = (
    _study(
        "uncapacitated",
        "Which depots, if size is no limit?",
        "Uncapacitated facility location",
        auto.auto,
    ),
    _study("p-median", "Which few depots cut transport most?", "p-median", auto.auto),
    replace(
        _study(
            "greenfield",
            "Where on the map should depots go?",
            "Greenfield (multi-source Weber)",
            greenfield.greenfield,
        ),
        read=field.read_field,
        build=field.build_field,
        reflow=None,
        describe=field.describe,
    ),
    _study(
        "max-cover",
        "Which depots cover the most demand?",
        "Maximal covering",
        coverage.max_cover,
        UNCOVERED,
    ),
    _study(
        "set-cover", "How few depots cover everyone?", "Set covering", coverage.set_cover, DEPOTS
    ),
    _study(
        "p-center",
        "Which depots cut the longest trip most?",
        "p-center",
        coverage.p_center,
        LONGEST,
    ),
)

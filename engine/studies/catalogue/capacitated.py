"""The study `capacitated`: the two-stage problem with one free, unlimited manufacturer."""

from dataclasses import replace
from functools import partial

from depotwise.engine.plans.audit import audit_network
from depotwise.engine.solvers.two_stage.problem import build_problem, check_scenario
from depotwise.engine.solvers.two_stage.recourse import reflower_of
from depotwise.engine.solvers.two_stage.solution import describe
from depotwise.engine.solvers.two_stage.warm_up import warm_flows
from depotwise.engine.studies.catalogue import two_stage
from depotwise.engine.studies.study import Stress

STUDY = replace(
    two_stage.STUDY,
    name="capacitated",
    needs=("depots", "customers"),
    generator=replace(two_stage.STUDY.generator, sizes={"depots": 50, "customers": 150}),
    fit=lambda scenario: float(len(scenario.table("manufacturers")) == 0),
    check=partial(check_scenario, has_manufacturers=False),
    read=partial(build_problem, has_manufacturers=False),
    build=partial(two_stage.build, has_manufacturers=False),
    describe=partial(describe, has_manufacturers=False),
    audit=partial(audit_network, study="capacitated"),
    by_share="capacitated",
    stress=Stress(reflower_of, (warm_flows,)),
)

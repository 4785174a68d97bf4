"""The study `uncapacitated`: the least fixed and transport cost, with depots of any size."""

from collections.abc import Iterator

from depotwise.engine.core.errors import Finding
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.solvers.uflp.auto import auto
from depotwise.engine.solvers.uflp.bbdual import bbdual
from depotwise.engine.solvers.uflp.dual_tree import PARAMETERS
from depotwise.engine.solvers.uflp.mip import mip
from depotwise.engine.solvers.uflp.pdloc import pdloc
from depotwise.engine.studies.catalogue.location_checks import needs_candidates
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method


def _warns_of_free_depots(scenario: Scenario, study: str) -> Iterator[Finding]:
    """Where the customers stand in as candidates, something must limit how many open."""
    if len(scenario.table("depots")):
        return
    if not scenario.setting("default_fixed_cost") and not scenario.setting("max_depots"):
        message = "settings, default_fixed_cost: it is 0, so every customer will get its own depot."
        yield Finding("warning", message, "settings", column="default_fixed_cost")


STUDY = study_without_capacities(
    "uncapacitated",
    methods=(
        Method("auto", PROVING, auto),
        Method(
            "bbdual",
            "Dual ascent with depth-first branching, by Janacek and Buzna.",
            bbdual,
            PARAMETERS,
        ),
        Method(
            "pdloc",
            "Korkel's primal-dual method, as Janacek and Buzna amended it.",
            pdloc,
            PARAMETERS,
        ),
        Method(
            "mip",
            "The HiGHS solver. It proves how good its plan is, but is slow on large problems.",
            mip,
        ),
    ),
    checks=(needs_candidates, _warns_of_free_depots),
    by_share="capacitated",
)

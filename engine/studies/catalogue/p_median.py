"""The study `p-median`: the least transport cost with a set number of depots."""

from depotwise.engine.solvers.uflp.auto import auto
from depotwise.engine.solvers.uflp.problem import Variant
from depotwise.engine.studies.catalogue.location_checks import needs_candidates, needs_max_depots
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

STUDY = study_without_capacities(
    "p-median",
    methods=(Method("auto", PROVING, auto),),
    checks=(needs_max_depots, needs_candidates),
    variant=Variant(has_set_number=True),
    by_cost="p-median",
    by_share="capacitated",
)

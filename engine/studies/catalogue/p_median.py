"""The study `p-median`: the least transport cost with a set number of depots."""

from depotwise.engine.solvers.uflp.auto import auto
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

P_MEDIAN = study_without_capacities(
    "p-median",
    question="Which few depots cut transport most?",
    textbook_name="p-median",
    methods=(Method("auto", PROVING, auto),),
    by_cost="p-median",
    by_share="capacitated",
)

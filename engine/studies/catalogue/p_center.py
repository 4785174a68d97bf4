"""The study `p-center`: the shortest longest delivery with a set number of depots."""

from depotwise.engine.plans.goals import LONGEST
from depotwise.engine.solvers.covering.auto import p_center
from depotwise.engine.solvers.covering.reflow import reflow
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

P_CENTER = study_without_capacities(
    "p-center",
    question="Which depots cut the longest trip most?",
    textbook_name="p-center",
    methods=(Method("auto", PROVING, p_center),),
    reflow=reflow,
    goal=LONGEST,
    by_cost="p-median",
)

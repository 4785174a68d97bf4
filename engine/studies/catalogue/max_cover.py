"""The study `max-cover`: the most demand within the service distance of a set number of depots."""

from depotwise.engine.plans.goals import UNCOVERED
from depotwise.engine.solvers.covering.auto import max_cover
from depotwise.engine.solvers.covering.reflow import reflow
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

MAX_COVER = study_without_capacities(
    "max-cover",
    question="Which depots cover the most demand?",
    textbook_name="Maximal covering",
    methods=(Method("auto", PROVING, max_cover),),
    reflow=reflow,
    goal=UNCOVERED,
    by_cost="p-median",
)

"""The study `set-cover`: the fewest depots that put everyone within the service distance."""

from depotwise.engine.plans.goals import DEPOTS
from depotwise.engine.solvers.covering.auto import set_cover
from depotwise.engine.solvers.covering.reflow import reflow
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

SET_COVER = study_without_capacities(
    "set-cover",
    question="How few depots cover everyone?",
    textbook_name="Set covering",
    methods=(Method("auto", PROVING, set_cover),),
    reflow=reflow,
    goal=DEPOTS,
    by_number="max-cover",
)

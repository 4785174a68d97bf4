"""The study `max-cover`: the most demand within the service distance of a set number of depots."""

from functools import partial

from depotwise.engine.plans.goals import UNCOVERED
from depotwise.engine.solvers.covering import max_cover
from depotwise.engine.solvers.covering.plans import reflow
from depotwise.engine.studies.catalogue.location_checks import (
    needs_candidates,
    needs_distances,
    needs_max_depots,
    needs_service_distance,
)
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

STUDY = study_without_capacities(
    "max-cover",
    methods=(Method("auto", PROVING, max_cover.auto),),
    checks=(needs_max_depots, needs_service_distance, needs_candidates, needs_distances),
    variant=max_cover.VARIANT,
    reflow=partial(reflow, max_cover.objective),
    goal=UNCOVERED,
    by_cost="p-median",
)

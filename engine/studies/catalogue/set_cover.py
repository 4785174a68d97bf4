"""The study `set-cover`: the fewest depots that put everyone within the service distance."""

from functools import partial

from depotwise.engine.plans.goals import DEPOTS
from depotwise.engine.solvers.covering import set_cover
from depotwise.engine.solvers.covering.plans import reflow
from depotwise.engine.studies.catalogue.location_checks import (
    needs_candidates,
    needs_distances,
    needs_service_distance,
    notes_customers_without_demand,
)
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

STUDY = study_without_capacities(
    "set-cover",
    methods=(Method("auto", PROVING, set_cover.auto),),
    checks=(
        needs_service_distance,
        needs_candidates,
        needs_distances,
        notes_customers_without_demand,
    ),
    variant=set_cover.VARIANT,
    reflow=partial(reflow, set_cover.objective),
    goal=DEPOTS,
    by_number="max-cover",
)

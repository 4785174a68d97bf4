"""The study `p-center`: the shortest longest delivery with a set number of depots."""

from functools import partial

from depotwise.engine.plans.goals import LONGEST
from depotwise.engine.solvers.covering import p_center
from depotwise.engine.solvers.covering.plans import reflow
from depotwise.engine.studies.catalogue.location_checks import (
    needs_candidates,
    needs_distances,
    needs_max_depots,
    notes_customers_without_demand,
)
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

STUDY = study_without_capacities(
    "p-center",
    methods=(Method("auto", PROVING, p_center.auto),),
    checks=(needs_max_depots, needs_candidates, needs_distances, notes_customers_without_demand),
    variant=p_center.VARIANT,
    reflow=partial(reflow, p_center.objective),
    goal=LONGEST,
    by_cost="p-median",
)

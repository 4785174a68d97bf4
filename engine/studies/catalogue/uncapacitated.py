"""The study `uncapacitated`: the least fixed and transport cost, with depots of any size."""

from depotwise.engine.solvers.uflp.auto import auto
from depotwise.engine.solvers.uflp.dual_methods import PARAMETERS, bbdual, pdloc
from depotwise.engine.solvers.uflp.mip import mip
from depotwise.engine.studies.catalogue.without_capacities import PROVING, study_without_capacities
from depotwise.engine.studies.study import Method

UNCAPACITATED = study_without_capacities(
    "uncapacitated",
    question="Which depots, if size is no limit?",
    textbook_name="Uncapacitated facility location",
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
    by_share="capacitated",
)

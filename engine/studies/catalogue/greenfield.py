"""The study `greenfield`: the least transport cost, with sites that may go anywhere."""

from functools import partial

from depotwise.engine.scenario.generators.uncapacitated import generate
from depotwise.engine.solvers.weber import problem
from depotwise.engine.solvers.weber.auto import greenfield
from depotwise.engine.solvers.weber.warm_up import WARM_UPS, warm_ups_for
from depotwise.engine.studies.catalogue.without_capacities import study_without_capacities
from depotwise.engine.studies.study import Generator, Method

GREENFIELD = study_without_capacities(
    "greenfield",
    question="Where on the map should depots go?",
    textbook_name="Greenfield (multi-source Weber)",
    methods=(
        Method(
            "auto",
            "A plan at once, then better places on all cores. It proves nothing.",
            greenfield,
        ),
    ),
    generator=Generator(
        {"customers": 2906}, ("clustered", "geographic"), partial(generate, study="greenfield")
    ),
    read=problem.read_field,
    build=problem.build_field,
    reflow=None,
    describe=problem.describe,
    warm_ups=WARM_UPS,
    warm_ups_for=warm_ups_for,
    by_cost="p-median",
)

"""A small random scenario of any network study, and its best plans by trying every set
of depots.
"""

from functools import cache
from itertools import islice, product

import numpy as np

from depotwise.engine import InfeasibleError, solve
from depotwise.engine.scenario.edits import with_only_open
from depotwise.engine.scenario.studied import with_stand_ins
from support.containers import random_containers
from support.entropy import random_uncertain
from support.nearest import random_case
from support.scenarios import on_a_line, random_scenario, scenario, with_products

NEAREST = ("uncapacitated", "p-median", "max-cover", "set-cover", "p-center")
KINDS = ("plain", "rules", "products", "balancing", "uncertain", *NEAREST, "greenfield")


def random_network(kind, seed):
    if kind in NEAREST:
        return random_case(seed, kind).scenario.with_settings(study=kind)
    if kind == "greenfield":
        x, y, demand = np.random.default_rng(seed).integers(1, 50, (3, 12))
        return scenario(
            {"study": kind, "max_depots": 2 + seed % 3},
            customers=on_a_line("C", x, demand=demand) | {"y": y},
        )
    if kind in ("balancing", "uncertain"):
        return (random_containers if kind == "balancing" else random_uncertain)(seed).with_settings(
            study=kind
        )
    case = random_scenario(seed, side_rules=kind != "plain")
    return with_products(case, seed) if kind == "products" else case


def best_or_none(case):
    try:
        return solve(
            case, gap=0, workers=1, iterations=40 if case.setting("study") == "greenfield" else None
        )
    except InfeasibleError:
        return None


@cache
def solved_networks(kind, count):
    """Plans never change, so tests share them."""
    plans = filter(None, (best_or_none(random_network(kind, seed)) for seed in range(20 * count)))
    return tuple(islice(plans, count))


def every_plan(case):
    """For each set of depots that keeps to the statuses and can serve, whatever their number."""
    case = with_stand_ins(case, case.setting("study"))
    choices = [
        {"open": [True], "closed": [False]}.get(each, [False, True])
        for each in case.values("depots", "status")
    ]
    return list(
        filter(
            None, (best_or_none(with_only_open(case, np.array(each))) for each in product(*choices))
        )
    )

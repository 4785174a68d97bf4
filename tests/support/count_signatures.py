"""Prints how many kernels are compiled after the warm-ups, and after runs of every kind."""

import gc
import threading
from contextlib import suppress

import numba

from depotwise.engine import InfeasibleError, load, solve
from depotwise.engine.core import compiling
from depotwise.engine.studies.generating import generate
from depotwise.engine.studies.registry import STUDIES
from depotwise.engine.travel.roads.network import warm_up as warm_roads
from support.market import random_market
from support.scenarios import RULES, random_scenario, with_products
from support.supply_chains import random_network


def compiled():
    return sum(
        len(k.signatures) for k in gc.get_objects() if type(k) is numba.core.registry.CPUDispatcher
    )


for study in STUDIES.values():
    compiling.prepare(study.warm_ups, threading.Event())
compiling.prepare([warm_roads], threading.Event())  # Some samples go by road.
before = compiled()
for name, study in list(STUDIES.items())[2:]:
    for method in (each for each in study.methods if each.name != "mip"):
        for sizes in ({}, dict.fromkeys(study.generator.sizes, 1)):
            solve(
                generate(name, sizes).with_settings(min_spacing=0),
                method=method.name,
                iterations=12,
            )
        solve(
            load(f"sample:{name}").with_settings(max_distance=2000),
            method=method.name,
            iterations=12,
        )
for variant in STUDIES["network"].generator.variants:
    solve(generate("network", {"depots": 8, "customers": 20}, variant), iterations=12)
for seed in range(8):
    with suppress(InfeasibleError):
        solve(random_network(seed), gap=0)
for rule in ("nearest", "huff", "partial"):
    market = random_market(3, choice_rule=rule, min_spacing=0, placement="candidates")
    STUDIES["competitive"].one_more(market, solve(market).front[0], market.positions("stores"))
for scenario in (
    *(rule(generate("two-stage", {})) for rule in RULES.values()),
    with_products(random_scenario(1), 1),
):
    solve(scenario, iterations=12)
for scenario in (
    load("sample:two-stage"),
    generate("capacitated", {"depots": 1}),
    generate("two-stage", {}, "random"),
):
    for method in ("auto", "psds"):
        solve(scenario, method=method, iterations=30)
print(before, compiled())

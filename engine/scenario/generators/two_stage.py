"""Random scenarios for tests and benchmarks. docs/benchmarks.md gives the recipe."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.limits import require_rows
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

# The limit on open depots at the sizes in the paper, and at its smaller ones.
NUM_DEPOTS = (50, 100, 200, 300, 400, 500, 600)
MAX_DEPOTS = (12, 20, 30, 50, 60, 70, 80)


def generate(sizes: Mapping[str, int], variant: str, seed: int) -> Scenario:
    """Two-stage if `sizes` has manufacturers, else capacitated."""
    random = np.random.default_rng(seed)
    num_plants = sizes.get("manufacturers", 0)
    num_depots = sizes["depots"]
    most = max(1, round(np.interp(num_depots, (0, *NUM_DEPOTS, 20_000), (0, *MAX_DEPOTS, 2_000))))
    columns: dict[str, dict[str, Any]] = {
        role: {"id": np.array([f"{role[0].upper()}{n + 1}" for n in range(size)], object)}
        for role, size in sizes.items()
    }
    demand = random.integers(50, 501, sizes["customers"]).astype(float)
    capacity = np.ceil(random.uniform(0.7, 1.3, num_depots) * demand.sum() / (0.8 * most))
    fixed_cost = np.round(
        random.uniform(0.7, 1.3, num_depots) * 4 * np.sqrt(capacity * capacity.mean())
    )
    # In a tiny scenario the draws can leave too little capacity or supply for any plan.
    capacity = np.ceil(capacity * max(1, demand.sum() / np.sort(capacity)[-most:].sum()))
    columns["customers"]["demand"] = demand
    columns["depots"] |= {"fixed_cost": fixed_cost, "capacity": capacity}
    settings: dict[str, Any] = {
        "study": "two-stage" if num_plants else "capacitated",
        "max_depots": most,
    }
    if num_plants:
        supply = random.uniform(0.5, 1.5, num_plants) * 1.5 * demand.sum() / num_plants
        columns["manufacturers"]["supply"] = np.ceil(supply * max(1, demand.sum() / supply.sum()))

    if variant == "geographic":
        for role, size in sizes.items():
            columns[role] |= {axis: random.uniform(0, 1000, size).round(2) for axis in "xy"}
        settings |= {"outbound_rate": 0.1} | ({"inbound_rate": 0.05} if num_plants else {})
    else:
        require_rows("lanes", num_depots * (num_plants + len(demand)))
        legs = ([("manufacturers", "depots")] if num_plants else []) + [("depots", "customers")]
        starts = np.concatenate(
            [np.repeat(columns[start]["id"], sizes[end]) for start, end in legs]
        )
        ends = np.concatenate([np.tile(columns[end]["id"], sizes[start]) for start, end in legs])
        columns["lanes"] = {
            "from": starts,
            "to": ends,
            "unit_cost": random.integers(5, 51, len(starts)),
        }
    name = f"{variant} {' x '.join(map(str, sizes.values()))}, seed {seed}"
    return Scenario({role: Table(role, table) for role, table in columns.items()}, settings, name)

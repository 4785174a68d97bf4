"""Random scenarios, after section 5.1 of Gendron, Potvin and Soriano. docs/benchmarks.md gives the
recipe.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from depotwise.engine.core.limits import require_rows
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

# Zones across and up, the multiplier on fixed costs, and max_distance.
CLASSES = {
    "small": (3, 2, 250, 80),
    "3x2-1000": (3, 2, 1000, 60),
    "3x2-5000": (3, 2, 5000, 60),
    "4x3-1000": (4, 3, 1000, 60),
    "4x3-5000": (4, 3, 5000, 60),
}
ZONE = 100
MEAN_AMOUNT = 100
TIGHTNESS = 0.3
# The share of a zone's customers that return containers, in a zone of supply, of demand, and a
# balanced one.
GIVERS = (0.8, 0.2, 0.5)


def generate(sizes: Mapping[str, int], variant: str, seed: int) -> Scenario:
    across, up, multiplier, reach = CLASSES[variant]
    random = np.random.default_rng(seed)
    customers = max(2, sizes["customers"])
    depots = sizes["depots"]
    types = sizes["products"]
    require_rows("orders", customers * types)
    zones = np.arange(across * up)
    # Densities and kinds of zone go round, so that each density has each kind.
    rank = random.permutation(zones)
    density = 1 + rank % 3
    giving = np.take(GIVERS, (rank + rank // 3) % 3)
    zone = random.choice(zones, customers, p=density / density.sum())
    places = ZONE * (np.column_stack(np.divmod(zone, up)) + random.random((customers, 2)))
    gives = random.random(customers) < giving[zone]
    gives[:2] = True, False
    sites = places[random.integers(customers, size=depots)] + random.normal(0, 10, (depots, 2))

    change = random.uniform(0.1, 0.3, (customers, types)) * random.choice(
        (-1, 1), (customers, types)
    )
    amount = MEAN_AMOUNT * (1 + change)
    for side in (gives, ~gives):  # Whole numbers, with equal totals for each type.
        running = (
            np.cumsum(amount[side], axis=0)
            / amount[side].sum(axis=0)
            * (MEAN_AMOUNT * customers // 2)
        )
        amount[side] = np.diff(running.round(), axis=0, prepend=0)
    volume = random.integers(1, 21, types).astype(float)
    rate = random.integers(1, 11, types).astype(float)
    share = random.uniform(0.7, 1.3, depots)
    capacity = np.ceil(share / share.sum() * (amount[gives].sum(axis=0) @ volume) / TIGHTNESS)
    farthest = (
        max(np.linalg.norm(sites - place, axis=1).min() for place in places) if depots < 5000 else 0
    )

    def ids(letter: str, count: int) -> Any:
        return np.array([f"{letter}{n + 1}" for n in range(count)], object)

    fixed_cost = multiplier * random.integers(1000, 2001, depots).astype(float)
    columns: dict[str, dict[str, Any]] = {
        "depots": {"id": ids("D", depots), "x": sites[:, 0].round(2), "y": sites[:, 1].round(2)},
        "customers": {
            "id": ids("C", customers),
            "x": places[:, 0].round(2),
            "y": places[:, 1].round(2),
        },
        "products": {"id": ids("T", types), "volume": volume, "rate": rate},
        "orders": {
            "customer": np.repeat(ids("C", customers), types),
            "product": np.tile(ids("T", types), customers),
            "demand": (amount * ~gives[:, None]).ravel(),
            "supply": (amount * gives[:, None]).ravel(),
        },
    }
    columns["depots"] |= {"fixed_cost": fixed_cost, "capacity": capacity}
    settings = {
        "study": "balancing",
        "transfer_rate": 0.6,
        "max_distance": float(max(reach, np.ceil(farthest + 1))),
    }
    name = f"{variant} {customers} x {depots} x {types}, seed {seed}"
    return Scenario({role: Table(role, table) for role, table in columns.items()}, settings, name)

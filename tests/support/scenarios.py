"""Small scenarios: written out, or drawn at random with a mix of rules."""

import numpy as np

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table


def scenario(settings=None, **tables):
    return Scenario({role: Table(role, columns) for role, columns in tables.items()}).with_settings(
        **settings or {}
    )


def with_cells(case, role, **columns):
    cells = {name: np.array(values, float) for name, values in columns.items()}
    return case.with_table(case.table(role).with_cells(np.arange(len(case.table(role))), cells))


def on_a_line(prefix, xs, **columns):
    return {
        "id": [f"{prefix}{n + 1}" for n in range(len(xs))],
        "x": xs,
        "y": [0] * len(xs),
        **columns,
    }


def by_hand(**settings):
    """Both depots must open, as neither holds 70. The best plan costs 300 + 10 x 40 + 90 x 30 + 2 x
    40 + 3 x 30.
    """
    return scenario(
        settings,
        manufacturers=on_a_line("M", [0], supply=[100]),
        depots=on_a_line("D", [10, 90, 500], fixed_cost=[100, 200, 50], capacity=[50, 50, 50]),
        customers=on_a_line("C", [12, 93], demand=[40, 30]),
    )


BY_HAND_COST = 3570


def random_scenario(seed, side_rules=False, larger=0):
    random = np.random.default_rng(seed)
    sizes = {
        "manufacturers": random.integers(0, 4 + larger),
        "depots": random.integers(1, 7) + 4 * larger,
        "customers": random.integers(1, 9) + 8 * larger,
    }
    whole, geographic, shared_ids = (random.random(3) < (0.5, 0.3, 0.3)).tolist()

    def sometimes(chance=0.3):
        return random.random() < chance

    def draw(low, high, size, blank=0.0):
        # Coarse whole numbers make ties, and with them degenerate pivots.
        values = random.uniform(low, high, size)
        return np.where(
            random.random(size) < blank, np.nan, np.round(values / 5) * 5 if whole else values
        )

    tables = {}
    for role, size in sizes.items():
        prefix = "" if shared_ids else role[0].upper()
        tables[role] = {"id": [f"{prefix}{n}" for n in range(size)]}
        if geographic:
            tables[role] |= {
                "lat": random.uniform(50, 50.4, size),
                "lon": random.uniform(7, 7.6, size),
            }
        else:
            tables[role] |= {"x": draw(0, 40, size), "y": draw(0, 40, size)}
    plants, depots, customers = sizes.values()
    demand = tables["customers"]["demand"] = draw(0, 30, customers)
    statuses = ["", "candidate", "open", "closed"]
    tables["depots"] |= {
        "fixed_cost": draw(0, 400, depots, 0.1),
        "capacity": draw(0, 0.9 * demand.sum() / (1 + larger) + 10, depots, 0.2),
        "handling_cost": draw(0, 8, depots, 0.5),
        "status": random.choice(statuses, depots, p=[0.6, 0.2, 0.1, 0.1]).tolist(),
    }
    tables["manufacturers"] |= {
        "supply": draw(0.3 * demand.sum(), 1.5 * demand.sum(), plants, 0.3),
        "unit_cost": draw(0, 10, plants, 0.3),
        "status": random.choice(statuses, plants, p=[0.7, 0.1, 0.1, 0.1]).tolist(),
    }
    choices = {
        "max_depots": random.integers(1, 5) + 2 * larger,
        "min_depots": random.integers(0, 3),
        "max_distance": random.uniform(20, 45),
        "shortage_cost": random.uniform(10, 90),
        "inbound_rate": 0.4,
        "outbound_rate": 1.7,
        "circuity": 1.2,
        "default_fixed_cost": 90,
        "default_capacity": 60,
        "distance_unit": "mi",
    }
    settings = {name: value for name, value in choices.items() if sometimes()}
    settings["study"] = "two-stage" if plants else "capacitated"
    if side_rules:
        if sometimes(0.4):
            tables["depots"]["min_throughput"] = draw(0, 40, depots, 0.4)
        if sometimes(0.4):
            tables["manufacturers"]["fixed_cost"] = draw(0, 300, plants, 0.2)
        if sometimes(0.4):
            settings |= {"service_distance": 22.1, "service_share": random.uniform(0.2, 0.9)}
        settings["single_source"] = sometimes(0.4)

    if sometimes(0.6):
        rows = []
        for start, end, legs in (
            ("depots", "customers", ("outbound", "return")),
            ("manufacturers", "depots", None),
        ):
            for one in tables[start]["id"]:
                for other in tables[end]["id"]:
                    if sometimes(0.5):
                        rows.append(
                            (one, other, legs[0] * sometimes() if legs else "inbound" * shared_ids)
                        )
                    if sometimes(0.3) and (legs or not shared_ids):
                        rows.append((other, one, legs[1] * shared_ids if legs else ""))
        if rows:
            tables["lanes"] = dict(
                zip(("from", "to", "leg"), zip(*rows, strict=True), strict=True)
            ) | {
                "unit_cost": draw(0, 40, len(rows), 0.5),
                "distance": draw(0, 50, len(rows), 0.6),
                "allowed": np.where(random.random(len(rows)) < 0.1, 0, np.nan),
            }
            settings["lanes"] = "listed" if sometimes(0.25) else "all"
    if not plants:
        del tables["manufacturers"]
    return scenario(settings, **tables)


def with_products(case, seed):
    """The customers' demand as orders for up to three products, some with lanes of their own."""
    random, customers = np.random.default_rng([seed, 1]), case.table("customers")
    names = ["P", "Q", "R"][: random.integers(1, 4)]
    orders = [
        (customer, name, round(demand * random.uniform(0.1, 0.6), 1))
        for customer, demand in zip(customers.ids, customers.column("demand"), strict=True)
        for name in names
        for _ in range(random.choice([0, 1, 1, 1, 1, 2]))
    ] or [(customers.ids[0], "P", 5)]
    case = case.with_table(
        Table(
            "orders",
            dict(zip(("customer", "product", "demand"), zip(*orders, strict=True), strict=True)),
        )
    )
    names = sorted({order[1] for order in orders})
    if random.random() < 0.85:
        volumes = [[1, np.nan], [2], [0.5, 1, 2, 1.3], [0, 1, 2]][random.integers(4)]
        figures = {
            "volume": random.choice(volumes, len(names)),
            "rate": random.choice([1, np.nan, 0.4, 2], len(names)),
        }
        case = case.with_table(Table("products", {"id": names, **figures}))
    if len(lanes := case.table("lanes")):
        chosen = lanes.keeping(random.random(len(lanes)) < 0.4)
        own = {
            "product": random.choice(names, len(chosen)).astype(object),
            "unit_cost": chosen.column("distance"),
        }
        own |= {
            "distance": chosen.column("unit_cost"),
            "allowed": np.where(random.random(len(chosen)) < 0.2, 0, np.nan),
        }
        lanes = lanes.keeping(random.random(len(lanes)) < 0.8).followed_by(
            Table("lanes", {**chosen.columns, **own})
        )
        case = case.with_table(lanes) if len(lanes) else case
    return case


def _with_column(case, role, name, source, factor):
    table = case.table(role)
    return case.with_table(
        table.with_cells(np.arange(len(table)), {name: factor * table.column(source)})
    )


def _with_orders(case):
    customers = case.table("customers")
    shares = np.random.default_rng(0).uniform(0.1, 0.45, (3, len(case.table("customers"))))
    orders = {
        "customer": np.tile(customers.ids, 3),
        "product": np.repeat(["A", "B", "C"], len(customers)).tolist(),
    }
    case = case.with_table(
        Table("orders", {**orders, "demand": np.round(shares * customers.column("demand")).ravel()})
    )
    return case.with_table(
        Table("products", {"id": ["A", "B", "C"], "volume": [1, 2, 0.5], "rate": [1, 1.6, 0.7]})
    )


# Each makes a rule bind in a generated two-stage scenario.
RULES = {
    "single_source": lambda case: case.with_settings(single_source=True),
    "min_throughput": lambda case: _with_column(case, "depots", "min_throughput", "capacity", 0.85),
    "service_share": lambda case: case.with_settings(
        service_distance=round(480 / case.setting("max_depots") ** 0.5), service_share=0.68
    ),
    "fixed_cost": lambda case: _with_column(case, "manufacturers", "fixed_cost", "supply", 3),
    "products": _with_orders,
}


def rows(*numbers):
    return np.array(numbers, int)


def cells(case, role, name):
    return case.table(role).column(name).tolist()

"""Small scenarios of the balancing study, and a plain MIP for them that shares nothing with the
engine.
"""

import itertools
import math

import highspy
import numpy as np

from support.reference import by_highs, far_penalty, price_by_distance, rows_of
from support.scenarios import on_a_line, scenario


def orders(*rows):
    return dict(
        zip(("customer", "product", "demand", "supply"), zip(*rows, strict=True), strict=True)
    )


def two_ports(**settings):
    """Ten boxes go from C1 by D1 and D2 to C2: 100 + 200 + 10 x (2 + 0.5 x 80 + 3).

    Through D1 alone it is 950.
    """
    return scenario(
        {"transfer_rate": 0.5, **settings},
        depots=on_a_line("D", [10, 90, 500], fixed_cost=[100, 200, 50], capacity=[50, 50, 50]),
        customers=on_a_line("C", [12, 93]),
        orders=orders(("C1", "box", 0, 10), ("C2", "box", 10, 0)),
    )


TWO_PORTS_COST = 750


def random_containers(seed, larger=0):
    random = np.random.default_rng([seed, 8])
    depots, customers = random.integers(1, 7) + 4 * larger, random.integers(2, 8) + 6 * larger
    types = "PQRSTU"[: random.integers(1, 4) + 3 * bool(larger)]
    (is_whole, shares_ids) = random.random(2) < (0.5, 0.25)

    def sometimes(chance=0.3):
        return random.random() < chance

    def draw(low, high, size, blank=0.0):
        # Coarse whole numbers make ties, and so degenerate pivots.
        values = random.uniform(low, high, size)
        return np.where(
            random.random(size) < blank, np.nan, np.round(values / 5) * 5 if is_whole else values
        )

    def places(letter, count):
        ids = [f"{letter * (not shares_ids)}{n}" for n in range(count)]
        return {"id": ids, "x": draw(0, 40, count), "y": draw(0, 40, count)}

    choices = {
        "max_depots": random.integers(1, 5) + 2 * larger,
        "min_depots": random.integers(0, 4),
        "max_distance": random.uniform(20, 45),
        "shortage_cost": random.uniform(10, 90),
        "surplus_cost": random.uniform(0, 60),
        "outbound_rate": 1.7,
        "circuity": 1.2,
        "default_fixed_cost": 90,
    }
    settings = {name: value for name, value in choices.items() if sometimes()}
    settings |= {"study": "balancing", "transfer_rate": random.choice([0, 0.2, 0.5, 0.6, 1, 2])}
    tables, rows = {"depots": places("D", depots), "customers": places("C", customers)}, []
    for name in types:
        supply = draw(5, 30, customers) * (random.random(customers) < 0.5)
        demand = (
            random.permutation(supply)
            if is_whole
            else random.dirichlet(np.ones(customers)) * supply.sum()
        )
        demand[0] += 5 * sometimes(0.6 if "shortage_cost" in settings else 0.02)
        supply[1] += 10 * sometimes(0.6 if "surplus_cost" in settings else 0.02)
        rows += zip(tables["customers"]["id"], [name] * customers, demand, supply, strict=True)
    tables["orders"] = orders(*rows)
    volumes = [[1, np.nan], [2], [0.5, 1, 2, 1.3], [0, 1, 2]][random.integers(4)]
    figures = {
        "volume": random.choice(volumes, len(types)),
        "rate": random.choice([1, np.nan, 0.4, 2], len(types)),
    }
    tables["products"] = {"id": list(types), **figures}
    tables["depots"] |= {
        "fixed_cost": draw(0, 400 * (1 + larger), depots, 0.1),
        "capacity": draw(0, 1.5 * sum(row[3] for row in rows) / (1 + larger) + 10, depots, 0.2),
        "handling_cost": draw(0, 8, depots, 0.5),
        "status": random.choice(["", "open", "closed"], depots, p=[0.8, 0.1, 0.1]).tolist(),
    }
    ends = {
        "outbound": ("depots", "customers"),
        "return": ("customers", "depots"),
        "transfer": ("depots", "depots"),
    }
    lanes = [
        (one, other, leg * bool(shares_ids or sometimes()), name)
        for leg, (start, end) in ends.items()
        for one, other, name in itertools.product(
            tables[start]["id"], tables[end]["id"], ("", types[0])
        )
        if sometimes(0.1 if name else 0.4) and (leg != "transfer" or one != other)
    ]
    if lanes and sometimes(0.5):
        tables["lanes"] = dict(
            zip(("from", "to", "leg", "product"), zip(*lanes, strict=True), strict=True)
        ) | {
            "unit_cost": draw(0, 40, len(lanes), 0.5),
            "distance": draw(0, 50, len(lanes), 0.6),
            "allowed": np.where(random.random(len(lanes)) < 0.15, 0, np.nan),
        }
        settings["lanes"] = "listed" if sometimes(0.25) else "all"
    return scenario(settings, **tables)


def _unit_cost(case, lanes, start, end, leg, product):
    """Or None. The scenarios above name the leg wherever ids are shared."""
    settings = case.settings
    back = {"outbound": "return", "return": "outbound", "transfer": "transfer"}[leg]
    for one, other, its_leg in ((start, end, leg), (end, start, back)):
        found = {
            row.get("product"): row
            for row in lanes.get((one["id"], other["id"]), ())
            if row.get("leg", its_leg) == its_leg and row.get("product") in (None, product["id"])
        }
        if found:
            break
    general = found.get(None, {})
    listed = found.get(product["id"], general)
    straight = math.dist((start["x"], start["y"]), (end["x"], end["y"])) * settings.get(
        "circuity", 1
    )
    distance = listed.get("distance", general.get("distance", straight))
    is_far = leg != "transfer" and distance > settings.get("max_distance", math.inf)
    if is_far or listed.get("allowed") == 0 or (not found and settings.get("lanes") == "listed"):
        return None
    penalty = far_penalty(settings, distance) if leg == "outbound" else 0
    if "unit_cost" in listed:
        return listed["unit_cost"] + penalty
    setting = "transfer_rate" if leg == "transfer" else "outbound_rate"
    price = price_by_distance(case, leg, setting, distance)
    return None if price is None else product.get("rate", 1) * price + penalty


def plain_mip(case, only=None, solver=by_highs):
    """The least cost, or None if there is no plan. With `only`, exactly those depots are open."""
    settings, depots, lanes = case.settings, rows_of(case, "depots"), {}
    for row in rows_of(case, "lanes"):
        lanes.setdefault((row["from"], row["to"]), []).append(row)
    customers = {each["id"]: each for each in rows_of(case, "customers")}
    model, rows = highspy.Highs(), rows_of(case, "orders")
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    zero, total = model.addVariable(0, 0), sum(row.get("supply", 0) for row in rows)

    def add(terms):
        return model.qsum([zero, *terms])

    def lane(start, end, leg, product):
        cost = _unit_cost(case, lanes, start, end, leg, product)
        return zero if cost is None else model.addVariable(obj=cost + end.get("handling_cost", 0))

    opens = [
        model.addBinary(obj=each.get("fixed_cost", settings.get("default_fixed_cost", 0)))
        for each in depots
    ]
    volumes = [[] for _ in depots]
    for product in rows_of(case, "products") or [
        {"id": name} for name in {row["product"] for row in rows}
    ]:
        enters, leaves = [[] for _ in depots], [[] for _ in depots]
        for row in (row for row in rows if row["product"] == product["id"]):
            customer = customers[row["customer"]]
            returns = [lane(customer, depot, "return", product) for depot in depots]
            deliveries = [lane(depot, customer, "outbound", product) for depot in depots]
            for flows, sides, column, price in (
                (returns, enters, "supply", "surplus_cost"),
                (deliveries, leaves, "demand", "shortage_cost"),
            ):
                left = model.addVariable(obj=settings[price]) if price in settings else zero
                model.addConstr(add([*flows, left]) == row.get(column, 0))
                for flow, side, is_open in zip(flows, sides, opens, strict=True):
                    side.append(flow)
                    model.addConstr(flow <= row.get(column, 0) * is_open)
        for one, other in itertools.permutations(range(len(depots)), 2):
            leaves[one].append(lane(depots[one], depots[other], "transfer", product))
            enters[other].append(leaves[one][-1])
        for entering, leaving, volume, is_open in zip(enters, leaves, volumes, opens, strict=True):
            model.addConstr(add(entering) == add(leaving))
            model.addConstr(add(entering) <= total * is_open)
            volume.append(product.get("volume", 1) * add(entering))
    for depot, volume, is_open in zip(depots, volumes, opens, strict=True):
        if "capacity" in depot:
            model.addConstr(add(volume) <= depot["capacity"] * is_open)
        if depot.get("status") in ("open", "closed"):
            model.addConstr(is_open == int(depot["status"] == "open"))
        if only is not None:
            model.addConstr(is_open == int(depot["id"] in only))
    model.addConstr(add(opens) >= settings.get("min_depots", 0))
    model.addConstr(add(opens) <= settings.get("max_depots", len(depots)))
    return solver(model)

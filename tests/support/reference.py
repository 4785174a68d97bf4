"""Slow, obvious solvers that read a scenario row by row and share nothing with the engine."""

import itertools
import math

import highspy

TOLERANCE = 1e-9


def rows_of(scenario, role):
    columns = scenario.table(role).columns
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return [
        {name: cell for name, cell in row.items() if cell == cell and cell != ""} for row in rows
    ]


def at_most(distance, limit):
    """False for a distance that is not known."""
    return distance <= limit * (1 + TOLERANCE)


def tariff_rows(tariffs, leg, distance):
    """The rows that fit a lane, each with its price for a unit. None if the leg has no rows."""
    rows = [row for row in tariffs if row.get("leg", leg) == leg]
    if not rows:
        return None
    priced = []
    for row in rows:
        is_long_enough = "above" not in row or not at_most(distance, row["above"])
        if is_long_enough and at_most(distance, row.get("up_to", math.inf)):
            price = row.get("unit_cost", 0) + row.get("rate", 0) * distance
            priced.append((row, max(price, row.get("min_charge", 0))))
    return priced


def price_by_distance(scenario, leg, setting, distance):
    """By the cheapest tariff, or else by the rate in this setting. None if no tariff fits."""
    priced = tariff_rows(rows_of(scenario, "tariffs"), leg, distance)
    if priced is None:
        return scenario.settings.get(setting, 1) * distance
    return min((price for _, price in priced), default=None)


def lane_between(scenario, lanes, start, end, leg, product):
    """(unit cost, distance), or None.

    Where ids are shared, the test scenarios name all but outbound legs.
    """
    names = {
        "outbound": ((None, "outbound"), (None, "return")),
        "inbound": ((None, "inbound"),) * 2,
    }[leg]
    if set(scenario.table("depots").ids) & set(scenario.table("customers").ids):
        names = {"outbound": ((None, "outbound"), ("return",)), "inbound": (("inbound",), ())}[leg]
    lanes = [row for row in lanes if row.get("product") in (None, product["id"])]
    found = [
        row
        for row in lanes
        if (row["from"], row["to"]) == (start["id"], end["id"]) and row.get("leg") in names[0]
    ]
    found = found or [
        row
        for row in lanes
        if (row["to"], row["from"]) == (start["id"], end["id"]) and row.get("leg") in names[1]
    ]
    listed = max(found, key=lambda row: "product" in row, default={})
    general = next((row for row in found if "product" not in row), {})
    if listed.get("allowed") == 0 or (not found and scenario.settings.get("lanes") == "listed"):
        return None
    if "lat" in start:
        lat1, lat2, turn = map(math.radians, (start["lat"], end["lat"], end["lon"] - start["lon"]))
        cosine = math.sin(lat1) * math.sin(lat2) + math.cos(lat1) * math.cos(lat2) * math.cos(turn)
        straight = (
            6371.0088
            * math.acos(min(cosine, 1))
            / (1.609344 if "distance_unit" in scenario.settings else 1)
        )
    else:
        straight = (
            math.dist((start["x"], start["y"]), (end["x"], end["y"])) if "x" in start else math.nan
        )
    distance = listed.get(
        "distance", general.get("distance", straight * scenario.settings.get("circuity", 1))
    )
    if leg == "outbound" and distance > scenario.settings.get("max_distance", math.inf):
        return None
    penalty = far_penalty(scenario.settings, distance) if leg == "outbound" else 0
    if "unit_cost" in listed:
        return listed["unit_cost"] + penalty, distance
    price = price_by_distance(scenario, leg, f"{leg}_rate", distance)
    return None if price is None else (product.get("rate", 1) * price + penalty, distance)


def far_penalty(settings, distance):
    """What `far_cost` adds to a unit delivered. A distance that is not known counts as far."""
    is_near = distance <= settings.get("service_distance", math.inf)
    return 0 if is_near else settings.get("far_cost", 0)


def by_highs(model):
    model.run()
    is_solved = model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getObjectiveValue() if is_solved else None


def plain_mip(scenario, only=None, solver=by_highs):
    """The least cost, or None if there is no plan. With `only`, exactly those depots are open."""
    settings = scenario.settings
    plants, depots, customers = (
        rows_of(scenario, role) for role in ("manufacturers", "depots", "customers")
    )
    lanes = rows_of(scenario, "lanes")
    orders = rows_of(scenario, "orders") or [
        {"customer": c["id"], "product": "", "demand": c["demand"]} for c in customers
    ]
    products = {order["product"]: {"id": order["product"]} for order in orders}
    products |= {
        product["id"]: product
        for product in rows_of(scenario, "products")
        if product["id"] in products
    }
    total = sum(order["demand"] for order in orders)
    customers = {customer["id"]: customer for customer in customers}
    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0)
    model.setOptionValue("mip_feasibility_tolerance", 1e-9)
    zero = model.addVariable(0, 0)

    def add(terms):
        return model.qsum([zero, *terms])

    def switch(site, cost):
        is_open = model.addBinary(obj=cost)
        if site.get("status") in ("open", "closed"):
            model.addConstr(is_open == int(site["status"] == "open"))
        return is_open

    opens = []
    made = [[] for _ in plants]
    served = [[] for _ in orders]
    near = []
    uses = {c: [] for c in customers}
    for depot in depots:
        opens.append(switch(depot, depot.get("fixed_cost", settings.get("default_fixed_cost", 0))))
        if only is not None:
            model.addConstr(opens[-1] == int(depot["id"] in only))
        for each in uses.values():
            each.append(model.addBinary() if settings.get("single_source") else 1)
        volume = []
        for name, product in products.items():
            sent, received = [], []
            for order, deliveries in zip(orders, served, strict=True):
                customer = customers[order["customer"]]
                if order["product"] == name and (
                    lane := lane_between(scenario, lanes, depot, customer, "outbound", product)
                ):
                    sent.append(model.addVariable(obj=lane[0] + depot.get("handling_cost", 0)))
                    model.addConstr(sent[-1] <= order["demand"] * uses[customer["id"]][-1])
                    deliveries.append(sent[-1])
                    near += [sent[-1]] * int(lane[1] <= settings.get("service_distance", 0))
            for plant, shipments in zip(plants, made, strict=True):
                if lane := lane_between(scenario, lanes, plant, depot, "inbound", product):
                    received.append(model.addVariable(obj=lane[0] + plant.get("unit_cost", 0)))
                    shipments.append(received[-1])
            model.addConstr(add(sent) <= total * opens[-1])
            volume.append(product.get("volume", 1) * add(sent))
            if plants:
                model.addConstr(add(sent) == add(received))
        if (capacity := depot.get("capacity", settings.get("default_capacity"))) is not None:
            model.addConstr(add(volume) <= capacity * opens[-1])
        model.addConstr(add(volume) >= depot.get("min_throughput", 0) * opens[-1])
    for plant, shipments in zip(plants, made, strict=True):
        model.addConstr(
            add(shipments) <= plant.get("supply", total) * switch(plant, plant.get("fixed_cost", 0))
        )
    for order, deliveries in zip(orders, served, strict=True):
        lack = (
            model.addVariable(obj=settings["shortage_cost"]) if "shortage_cost" in settings else 0
        )
        model.addConstr(add(deliveries) + lack == order["demand"])
    for each in uses.values() if settings.get("single_source") else ():
        model.addConstr(add(each) <= 1)
    model.addConstr(add(near) >= settings.get("service_share", 0) * total)
    model.addConstr(add(opens) >= settings.get("min_depots", 0))
    model.addConstr(add(opens) <= settings.get("max_depots", len(depots)))
    return solver(model)


def by_enumeration(scenario):
    """The least cost over every set of depots, or None."""
    ids = scenario.table("depots").ids
    sets = itertools.chain.from_iterable(
        itertools.combinations(ids, size) for size in range(len(ids) + 1)
    )
    return min(
        (cost for only in sets if (cost := plain_mip(scenario, only)) is not None), default=None
    )

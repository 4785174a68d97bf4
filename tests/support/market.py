"""Stores and shoppers: random scenarios, and the three rules as plainly as they can be written."""

from itertools import combinations

import numpy as np

from support.scenarios import scenario

RULES = ("nearest", "huff", "partial")


def distances(given, one, other):
    """By the haversine formula, where the solvers and the audit go by chords."""
    one, other = np.reshape(one, (-1, 1, 2)), np.reshape(other, (1, -1, 2))
    if not given.is_geographic:
        return given.setting("circuity") * np.hypot(*(one - other).transpose(2, 0, 1))
    (lon, lat) = np.radians(one).transpose(2, 0, 1)
    (to_lon, to_lat) = np.radians(other).transpose(2, 0, 1)
    half = (
        np.sin((lat - to_lat) / 2) ** 2
        + np.cos(lat) * np.cos(to_lat) * np.sin((lon - to_lon) / 2) ** 2
    )
    unit = {"km": 1, "mi": 1.609344, "m": 0.001}[given.setting("distance_unit")]
    return given.setting("circuity") * 2 * 6371.0088 / unit * np.arcsin(np.sqrt(half))


def store_demand(given, sites=(), draws=None):
    """What each old store has, then each new one; and their owners."""
    is_old = given.table("stores").column("owner") != "candidate"
    owner = np.array([*given.table("stores").column("owner")[is_old], *["new"] * len(sites)])
    draws = [given.setting("new_attractiveness")] * len(sites) if draws is None else draws
    draw = np.append(given.values("stores", "attractiveness")[is_old], draws)
    stores = np.vstack([given.positions("stores")[is_old], np.reshape(sites, (-1, 2))])
    away = distances(given, given.positions("demand_points"), stores)
    rule = given.setting("choice_rule")
    if not len(owner):
        return np.zeros(0), owner
    pull = 1.0 * (away <= away.min(axis=1, keepdims=True) + 1e-6)
    if rule != "nearest":
        pull = draw / (1 + away ** given.setting("distance_decay"))
    for firm in (owner == "competitor", owner != "competitor") if rule == "partial" else ():
        if firm.any():
            best = pull[:, firm].max(axis=1, keepdims=True)
            is_best = pull[:, firm] >= best * (1 - 1e-9)
            pull[:, firm] = is_best * best / is_best.sum(axis=1, keepdims=True)
    return given.values("demand_points", "weight") @ (pull / pull.sum(axis=1, keepdims=True)), owner


def own_demand(given):
    before, owner = store_demand(given)
    return before[owner == "own"].sum()


def figures(given, sites, draws=None):
    after, owner = store_demand(given, sites, draws)
    return after[owner == "new"].sum(), own_demand(given) - after[owner == "own"].sum()


def unbeaten(points, same=1e-9):
    """In rising order, each once."""
    front = []
    for captured, cannibalised in sorted(points, key=lambda point: (point[1], -point[0])):
        if front and captured > front[-1][0] + same and cannibalised <= front[-1][1] + same:
            front.pop()
        if not front or captured > front[-1][0] + same:
            front.append((captured, cannibalised))
    return front


def enumerated_front(given):
    owner, positions = given.table("stores").column("owner"), given.positions("stores")
    apart, draws = distances(given, positions, positions), given.values("stores", "attractiveness")
    np.fill_diagonal(apart, np.inf)
    old, points = np.flatnonzero(owner != "candidate").tolist(), []
    for rows in map(
        list, combinations(np.flatnonzero(owner == "candidate"), given.setting("new_stores"))
    ):
        if apart[np.ix_(rows, rows + old)].min() >= given.setting("min_spacing"):
            points.append(figures(given, positions[rows], draws[rows]))
    return unbeaten(points)


def random_market(seed, points=12, **settings):
    """Half are on a coarse grid, so that there are ties, and stores on demand points and on each
    other.
    """
    random = np.random.default_rng(seed)
    is_coarse = random.random() < 0.5
    ground = random.choice(["plane", "country", "date line", "world"])

    def places(prefix, count):
        across, up = (
            random.integers(0, 5, (2, count)) * 1.0
            if is_coarse
            else random.uniform(0, 4, (2, count))
        )
        position = {
            "plane": {"x": across, "y": up},
            "country": {"lon": 20 + across / 20, "lat": 55 + up / 20},
            "date line": {"lon": (across + 358) % 360 - 180, "lat": up - 2},
            "world": {"lon": 30 * across, "lat": 30 * up - 60},
        }[ground]
        return {"id": [f"{prefix}{n}" for n in range(count)], **position}

    count = random.integers(1, points + 1)
    old = random.integers(0, 6)
    candidates = random.integers(3, 9)
    owner = [*random.choice(["own", "competitor"], old).tolist(), *["candidate"] * candidates]
    draws = random.choice([1, 2, 3.5], len(owner)) if random.random() < 0.5 else np.ones(len(owner))
    drawn = {
        "study": "competitive",
        "choice_rule": str(random.choice(RULES)),
        "distance_decay": random.choice([2, 2, 1, 1.5, 0]),
        "new_stores": int(random.integers(1, 4)),
        "new_attractiveness": random.choice([1, 2]),
        "min_spacing": random.choice([0, 0, 0.1, 1]),
        "circuity": random.choice([1, 1, 1.3]),
        "distance_unit": str(random.choice(["km", "km", "mi", "m"])),
    }
    weight = random.integers(0, 9, count) * (1 if is_coarse else random.random(count))
    return scenario(
        drawn | settings,
        demand_points={**places("P", count), "weight": weight},
        stores={**places("S", len(owner)), "owner": owner, "attractiveness": draws},
    )


def street(**settings):
    """Our store at 0 has the first two points, and the rival's at 10 has the other two."""
    return scenario(
        settings,
        demand_points={
            "id": list("abcd"),
            "x": [0, 4, 7, 10],
            "y": [0, 1, -1, 0],
            "weight": [10, 20, 30, 40],
        },
        stores={
            "id": ["ours", "theirs"],
            "x": [0, 10],
            "y": [0, 0],
            "owner": ["own", "competitor"],
        },
    )

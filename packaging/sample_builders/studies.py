"""A sample for each study but `network`."""

import numpy as np

from depotwise.engine.scenario.declarations import restated
from sample_builders.tables import (
    TOWNS,
    Row,
    country,
    customers,
    depots,
    place,
    spaced,
    write,
    yearly,
)


def drinks_in_germany() -> None:
    german = np.flatnonzero(TOWNS.country == b"DE").tolist()
    served = spaced(german, 320, 14)
    by_name = {TOWNS.name(town): town for town in reversed(german)}
    plants = [
        ("Gerolstein", 95, 41),
        ("Löningen", 75, 38),
        ("Bad Liebenwerda", 70, 37),
        ("Aalen", 65, 42),
        ("Bad Arolsen", 45, 40),
    ]
    write(
        "two-stage",
        {
            "study": "two-stage",
            "inbound_rate": 0.07,
            "outbound_rate": 0.32,
            "circuity": 1.25,
            "max_depots": 14,
            "currency": "EUR",
            **yearly("tonnes"),
        },
        manufacturers=[
            place(f"M{n}", by_name[name], supply=thousands * 1000, unit_cost=cost)
            for n, (name, thousands, cost) in enumerate(plants, 1)
        ],
        depots=depots(spaced(served, 60, 45), [20_000, 30_000, 45_000], rent=330_000, handling=6),
        customers=customers(served, per_head=0.008),
    )


def parts_in_the_united_states() -> None:
    mainland = (TOWNS.country == b"US") & ~np.isin(TOWNS.region, [b"AK", b"HI"])
    served = spaced(np.flatnonzero(mainland).tolist(), 300, 40)
    write(
        "capacitated",
        {
            "study": "capacitated",
            "outbound_rate": 0.45,
            "circuity": 1.2,
            "distance_unit": "mi",
            "currency": "USD",
            **yearly("pallets"),
        },
        depots=depots(spaced(served, 50, 220), [12_000, 20_000, 32_000], rent=520_000, handling=14),
        customers=customers(served, per_head=0.0025),
    )


def without_capacities() -> None:
    served = country(b"FR", 900, 14)
    sites = depots(spaced(served, 150, 40), [1], rent=260_000, handling=5)
    write(
        "uncapacitated",
        {
            "study": "uncapacitated",
            "outbound_rate": 0.3,
            "circuity": 1.25,
            "currency": "EUR",
            **yearly("tonnes"),
        },
        depots=[
            {name: cell for name, cell in site.items() if name != "capacity"} for site in sites
        ],
        customers=customers(served, per_head=0.01),
    )
    write(
        "p-median",
        {
            "study": "p-median",
            "max_depots": 10,
            "outbound_rate": 4,
            "circuity": 1.3,
            "currency": "INR",
            **yearly("pallets"),
        },
        customers=customers(country(b"IN", 500, 40), per_head=0.001),
    )
    madrid = "POLYGON ((-4.3 40.0, -3.2 39.95, -3.0 40.6, -3.6 41.0, -4.35 40.7, -4.3 40.0))"
    write(
        "greenfield",
        {
            "study": "greenfield",
            "max_depots": 7,
            "outbound_rate": 0.25,
            "circuity": 1.25,
            "currency": "EUR",
            **yearly("tonnes"),
        },
        customers=customers(
            [
                t
                for t in country(b"ES", 480, 15, -10, 36)
                if TOWNS.positions[t, 0] < 1 or TOWNS.positions[t, 1] > 40.3
            ],
            0.005,
        ),
        zones=[{"id": "Z1", "kind": "forbidden", "geometry": madrid}],
    )
    served = country(b"RO", 400, 12)
    write(
        "max-cover",
        {"study": "max-cover", "max_depots": 8, "service_distance": 80, **yearly("calls")},
        depots=[place(f"D{n}", town) for n, town in enumerate(spaced(served, 60, 35), 1)],
        customers=customers(served, per_head=0.001),
    )
    write(
        "set-cover",
        {"study": "set-cover", "service_distance": 120, "circuity": 1.25, **yearly("calls")},
        customers=customers(country(b"PL", 300, 15), per_head=0.001),
    )
    write(
        "p-center",
        {"study": "p-center", "max_depots": 8, "circuity": 1.3},
        customers=customers(country(b"TR", 300, 25), per_head=0.001),
    )


def stores_in_czechia() -> None:
    served = country(b"CZ", 1200, 5)
    hubs = spaced(served, 22, 32)
    owners = ["competitor", "competitor", "own"] * len(hubs)
    write(
        "competitive",
        {"study": "competitive", "new_stores": 4, "min_spacing": 2},
        demand_points=[
            place(f"P{n}", town, weight=TOWNS.population[town]) for n, town in enumerate(served, 1)
        ],
        stores=[
            place(f"S{n}", town, owner=owner)
            for n, (town, owner) in enumerate(zip(hubs, owners, strict=False), 1)
        ],
    )


def containers_behind_the_north_sea_ports() -> None:
    """Towns import more dry boxes than they export, so empties drift back to the ports.

    Reefers go the other way.
    """
    random = np.random.default_rng(2)
    lon, lat = TOWNS.positions.T
    is_inside = (
        np.isin(TOWNS.country, [b"NL", b"BE", b"LU", b"DE"])
        & (lat > 49)
        & (lat < 53.8)
        & (lon < 10.6)
    )
    inside = np.flatnonzero(is_inside).tolist()
    by_name = {TOWNS.name(town): town for town in reversed(inside)}
    ports = {"Rotterdam": 0.4, "Antwerp": 0.3, "Hamburg": 0.2, "Bremerhaven": 0.1}
    served = spaced([*(by_name[name] for name in ports), *inside], 150, 20)
    # Name, TEU, cost beside that of a 40 ft box, boxes a year for 1,000 people, and the share of
    # towns with too many.
    types = {
        "20DV": ("20 ft dry", 1, 0.7, 1.6, 0.45),
        "40HC": ("40 ft high cube", 2, 1, 2.4, 0.7),
        "40RF": ("40 ft reefer", 2, 1.3, 0.5, 0.3),
    }
    orders: list[Row] = []
    for code, (*_, per_thousand, givers) in types.items():
        size = (
            np.minimum(TOWNS.population[served[len(ports) :]] + 60_000, 500_000)
            / 1000
            * per_thousand
        )
        lean = 0.12 * (7.5 - lon[served[len(ports) :]]) * (1 if code == "20DV" else -0.5)
        net = np.round(
            size
            * random.uniform(0.5, 1.5, len(size))
            * np.where(random.random(len(size)) < givers + lean, 1, -1),
            -1,
        )
        at_ports = np.diff(np.round(-net.sum() * np.cumsum(list(ports.values())), -1), prepend=0)
        for n, amount in enumerate(np.append(at_ports, net).astype(int).tolist(), 1):
            orders.append(
                {
                    "customer": f"C{n}",
                    "product": code,
                    "demand": max(-amount, 0),
                    "supply": max(amount, 0),
                }
            )
    write(
        "balancing",
        {
            "study": "balancing",
            "outbound_rate": 1.6,
            "transfer_rate": 0.45,
            "circuity": 1.25,
            "max_distance": 150,
            "currency": "EUR",
            **yearly("boxes"),
        },
        depots=depots(spaced(served, 40, 42), [5_000, 9_000, 24_000], rent=130_000, handling=16),
        customers=[place(f"C{n}", town) for n, town in enumerate(served, 1)],
        products=[
            {"id": code, "name": each[0], "volume": each[1], "rate": each[2]}
            for code, each in types.items()
        ],
        orders=orders,
    )


def fruit_in_italy() -> None:
    """The handling cost of a pallet varies by about 8 EUR."""
    served = [
        town for town in country(b"IT", 260, 22) if not _is_on_an_island(*TOWNS.positions[town])
    ]
    by_name = {
        TOWNS.name(town): town for town in reversed(np.flatnonzero(TOWNS.country == b"IT").tolist())
    }
    ports = {"Savona": 70, "Livorno": 45, "Ravenna": 55, "Salerno": 60, "Civitavecchia": 45}
    write(
        "uncertain",
        {
            "study": "uncertain",
            "inbound_rate": 0.06,
            "outbound_rate": 0.16,
            "circuity": 1.3,
            "beta": restated(8),
            "currency": "EUR",
            **yearly("pallets"),
        },
        manufacturers=[
            place(f"M{n}", by_name[name], supply=thousands * 1000)
            for n, (name, thousands) in enumerate(ports.items(), 1)
        ],
        depots=depots(spaced(served, 36, 55), [16_000, 24_000, 40_000], rent=170_000, handling=24),
        customers=customers(served, per_head=0.012),
    )


def _is_on_an_island(lon: float, lat: float) -> bool:
    return (lon < 10 and lat < 41.4) or (lon < 15.6 and lat < 38.4)

"""Rebuild the samples in resources/samples from the gazetteer.

Towns and populations are real. Costs, capacities, emissions and demand per head are invented.

.venv/bin/python packaging/build_samples.py
"""

import csv
from pathlib import Path

import numpy as np

from depotwise.engine.scenario.declarations import restated
from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns

OUT = Path(__file__).resolve().parent.parent / "resources" / "samples"
TOWNS = towns()
Row = dict[str, object]


def spaced(among: list[int], count: int, spacing_km: float) -> list[int]:
    """The largest towns that keep their distance, which leaves out districts of larger ones."""
    chosen: list[int] = []
    for town in among:
        if (
            not chosen
            or great_circle_km(TOWNS.positions[chosen], TOWNS.positions[town]).min() >= spacing_km
        ):
            chosen.append(town)
        if len(chosen) == count:
            break
    return chosen


def place(identifier: str, town: int, **columns: object) -> Row:
    lon, lat = TOWNS.positions[town]
    return {"id": identifier, "name": TOWNS.name(town), "lat": lat, "lon": lon, **columns}


def customers(chosen: list[int], per_head: float) -> list[Row]:
    return [
        place(
            f"C{n}",
            town,
            demand=round(TOWNS.population[town] * per_head),
            population=TOWNS.population[town],
        )
        for n, town in enumerate(chosen, 1)
    ]


def depots(chosen: list[int], sizes: list[int], rent: float, handling: float) -> list[Row]:
    """Larger depots are cheaper by the tonne, and larger towns dearer to rent in."""
    random = np.random.default_rng(1)
    rows = []
    for n, town in enumerate(chosen, 1):
        size = sizes[-1] if TOWNS.population[town] > 1_000_000 else int(random.choice(sizes))
        dearness = (TOWNS.population[town] / 300_000) ** 0.08 * random.uniform(0.9, 1.1)
        fixed_cost = int(round(rent * (size / sizes[0]) ** 0.7 * dearness, -3))
        cost = round(handling * random.uniform(0.85, 1.15), 1)
        rows.append(place(f"D{n}", town, fixed_cost=fixed_cost, capacity=size, handling_cost=cost))
    return rows


def write(sample: str, settings: Row, **tables: list[Row]) -> None:
    folder = OUT / sample
    folder.mkdir(exist_ok=True)
    tables["settings"] = [{"setting": name, "value": value} for name, value in settings.items()]
    for role, rows in tables.items():
        with (folder / f"{role}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)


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
        },
        depots=depots(spaced(served, 50, 220), [12_000, 20_000, 32_000], rent=520_000, handling=14),
        customers=customers(served, per_head=0.0025),
    )


def country(
    code: bytes, count: int, spacing_km: float, west: float = -180, south: float = -90
) -> list[int]:
    is_inside = (TOWNS.country == code) & (TOWNS.positions > (west, south)).all(axis=1)
    return spaced(np.flatnonzero(is_inside).tolist(), count, spacing_km)


def without_capacities() -> None:
    served = country(b"FR", 900, 14)
    sites = depots(spaced(served, 150, 40), [1], rent=260_000, handling=5)
    write(
        "uncapacitated",
        {"study": "uncapacitated", "outbound_rate": 0.3, "circuity": 1.25, "currency": "EUR"},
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
        {"study": "max-cover", "max_depots": 8, "service_distance": 80},
        depots=[place(f"D{n}", town) for n, town in enumerate(spaced(served, 60, 35), 1)],
        customers=customers(served, per_head=0.001),
    )
    write(
        "set-cover",
        {"study": "set-cover", "service_distance": 120, "circuity": 1.25},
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
    random, (lon, lat) = np.random.default_rng(2), TOWNS.positions.T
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


def towns_named(among: list[int], *names: str) -> list[int]:
    """The largest town of each name."""
    by_name = {TOWNS.name(town): town for town in reversed(among)}
    return [by_name[name] for name in names]


def existing_plants(among: list[int], plants: dict[str, Row]) -> list[Row]:
    """`plants` has the figures of each, by the name of its town."""
    return [
        place(f"M{n}", town, **plants[TOWNS.name(town)], existing="yes")
        for n, town in enumerate(towns_named(among, *plants), 1)
    ]


def rows_under(header: str, *rows: tuple[object, ...]) -> list[Row]:
    """A small table, typed out under the names of its columns."""
    return [dict(zip(header.split(), row, strict=True)) for row in rows]


def orders_of(served: list[int], per_head: dict[str, float]) -> list[Row]:
    """Tastes differ a little from town to town. A town buys for the country around it too."""
    random = np.random.default_rng(3)
    return [
        {
            "customer": f"C{n}",
            "product": product,
            "demand": round((TOWNS.population[town] + 100_000) * each * random.uniform(0.8, 1.2)),
        }
        for n, town in enumerate(served, 1)
        for product, each in per_head.items()
    ]


def sizes_of(sites: dict[str, int], capacities: dict[str, int], rent: float) -> list[Row]:
    """`sites` gives each id its town. `rent` is that of the first size, in a middling town."""
    smallest = min(capacities.values())
    rows: list[Row] = []
    for site, town in sites.items():
        dearness = (TOWNS.population[town] / 300_000) ** 0.08
        for name, capacity in capacities.items():
            fixed_cost = int(round(rent * (capacity / smallest) ** 0.5 * dearness, -3))
            rows.append({"site": site, "id": name, "capacity": capacity, "fixed_cost": fixed_cost})
    return rows


def pet_food_in_central_europe() -> None:
    """In tonnes a year. Today's network has four central depots and nine regional ones."""
    countries = [b"DE", b"PL", b"CZ", b"SK", b"AT", b"HU"]
    inside = np.flatnonzero(np.isin(TOWNS.country, countries)).tolist()
    served = spaced(inside, 180, 38)
    plants: dict[str, Row] = {
        "Minden": {"supply": 90_000, "unit_co2": 38},
        "Ulm": {"supply": 70_000, "unit_co2": 30},
        "Kalisz": {"supply": 80_000, "unit_co2": 55},
        "Olomouc": {"supply": 60_000, "unit_co2": 46},
        "Szolnok": {"supply": 50_000, "unit_co2": 35},
    }
    hubs = towns_named(inside, "Kassel", "Regensburg", "Cottbus", "Piotrków Trybunalski", "Győr")
    central = {f"H{n}": town for n, town in enumerate(hubs, 1)}
    regional = {f"D{n}": town for n, town in enumerate(spaced(hubs + served, 30, 105)[5:], 1)}
    existing = {"H1", "H3", "H4", "H5", "D1", "D2", "D3", "D4", "D8", "D9", "D10", "D19", "D22"}
    sites = []
    for identifier, town in (central | regional).items():
        is_central = identifier in central
        is_existing = identifier in existing
        site = place(
            identifier,
            town,
            tier=1 if is_central else 2,
            delivers="yes",
            handling_cost=4 if is_central else 5,
            existing="yes" if is_existing else "no",
            opening_cost="" if is_existing else 90_000 if is_central else 25_000,
            closing_cost=40_000 if is_existing else "",
            fixed_co2=220_000 if is_central else 60_000,
        )
        sites.append(site)
    write(
        "network",
        {"study": "network", "travel": "highways", "currency": "EUR"},
        manufacturers=existing_plants(inside, plants),
        depots=sites,
        customers=[place(f"C{n}", town) for n, town in enumerate(served, 1)],
        products=rows_under(
            "id name volume rate",
            ("dry", "Dry food", 1.3, 1.15),
            ("tins", "Tinned food", 0.9, 1),
            ("litter", "Cat litter", 0.8, 0.9),
        ),
        orders=orders_of(served, {"dry": 0.0015, "tins": 0.0012, "litter": 0.0008}),
        production=rows_under(
            "manufacturer product supply unit_cost",
            ("M1", "dry", 55_000, 62),
            ("M1", "tins", 45_000, 84),
            ("M2", "tins", 40_000, 86),
            ("M2", "litter", 35_000, 31),
            ("M3", "dry", 55_000, 54),
            ("M3", "litter", 40_000, 27),
            ("M4", "tins", 60_000, 77),
            ("M5", "dry", 50_000, 55),
        ),
        sizes=sizes_of(central, {"medium": 30_000, "large": 60_000}, rent=680_000)
        + sizes_of(regional, {"small": 8_000, "medium": 14_000, "large": 24_000}, rent=190_000),
        tariffs=rows_under(
            "mode leg above up_to unit_cost rate min_charge co2_rate",
            ("truck", "inbound", "", "", 3, 0.06, 8, 0.096),
            ("rail", "inbound", 300, "", 13, 0.03, "", 0.035),
            ("truck", "transfer", "", "", 3, 0.06, 8, 0.096),
            ("local truck", "outbound", "", 100, 10, 0.28, 14, 0.24),
            ("local truck", "outbound", 100, 400, 6, 0.36, "", 0.24),
            ("local truck", "direct", "", 200, 24, 0.36, "", 0.24),
        ),
    )


def fruit_juice_in_france() -> None:
    """In tonnes a year. Demand grows fast, and rail is cleaner but dearer."""
    is_mainland = (TOWNS.country == b"FR") & (TOWNS.positions[:, 0] < 8.3)
    inside = np.flatnonzero(is_mainland).tolist()
    served = spaced(inside, 100, 42)
    plants: dict[str, Row] = {
        "Mâcon": {"supply": 110_000, "unit_cost": 46, "unit_co2": 22},
        "Amiens": {"supply": 70_000, "unit_cost": 52, "unit_co2": 18},
        "Agen": {"supply": 70_000, "unit_cost": 44, "unit_co2": 30},
    }
    today = towns_named(
        inside, "Versailles", "Orléans", "Lyon", "Limoges", "Nîmes", "Rennes", "Reims"
    )
    others = towns_named(
        inside,
        *("Créteil", "Lille", "Strasbourg", "Nantes", "Bordeaux"),
        *("Toulouse", "Aix-en-Provence", "Dijon", "Nancy", "Clermont-Ferrand"),
    )
    old_sites = {f"D{n}": town for n, town in enumerate(today, 1)}
    new_sites = {f"D{n}": town for n, town in enumerate(others, len(today) + 1)}
    capacities = {"small": 17_000, "large": 42_000}
    write(
        "years",
        {"study": "network", "travel": "highways", "currency": "EUR"},
        manufacturers=existing_plants(inside, plants),
        depots=[
            place(
                identifier,
                town,
                handling_cost=5,
                existing="yes" if town in today else "no",
                opening_cost="" if town in today else 120_000,
                closing_cost=20_000 if town in today else "",
                fixed_co2=45_000,
            )
            for identifier, town in (old_sites | new_sites).items()
        ],
        customers=[place(f"C{n}", town) for n, town in enumerate(served, 1)],
        products=rows_under(
            "id name volume rate",
            ("cartons", "Juice in cartons", 1, 1),
            ("chilled", "Chilled juice", 1.2, 1.25),
        ),
        orders=orders_of(served, {"cartons": 0.003, "chilled": 0.0014}),
        production=rows_under(
            "manufacturer product",
            ("M1", "cartons"),
            ("M1", "chilled"),
            ("M2", "cartons"),
            ("M3", "cartons"),
            ("M3", "chilled"),
        ),
        # Today's buildings are cheaper to rent. The one near Paris has no room to grow.
        sizes=sizes_of({"D1": today[0]}, {"medium": 24_000}, rent=480_000)
        + sizes_of(dict(list(old_sites.items())[1:]), capacities, rent=330_000)
        + sizes_of(new_sites, capacities, rent=440_000),
        tariffs=rows_under(
            "mode leg above up_to unit_cost rate co2_rate",
            ("truck", "inbound", "", "", 3, 0.065, 0.096),
            ("rail", "inbound", 150, "", 15, 0.042, 0.035),
            ("local truck", "outbound", "", 450, 8, 0.24, 0.24),
        ),
        # Demand grows by 15% a year, and money is discounted by 7%.
        periods=[
            {"id": 2027 + n, "weight": round(1.07**-n, 4), "demand_factor": round(1.15**n, 4)}
            for n in range(5)
        ],
    )


if __name__ == "__main__":
    drinks_in_germany()
    parts_in_the_united_states()
    without_capacities()
    stores_in_czechia()
    fruit_in_italy()
    containers_behind_the_north_sea_ports()
    pet_food_in_central_europe()
    fruit_juice_in_france()

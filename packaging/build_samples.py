"""Rebuild the samples in resources/samples from the gazetteer.

Towns and populations are real. Costs, capacities and demand per head are invented.

.venv/bin/python packaging/build_samples.py
"""

import csv
from pathlib import Path

import numpy as np

from depotwise.maps.distances import great_circle_km
from depotwise.maps.gazetteer import towns

OUT = Path(__file__).resolve().parent.parent / "resources" / "samples"
TOWNS = towns()
Row = dict[str, object]


def spaced(among: list[int], count: int, spacing_km: float) -> list[int]:
    """The largest towns that keep their distance, which leaves out districts of larger ones."""
    chosen: list[int] = []
    for town in among:
        if not chosen or great_circle_km(TOWNS.positions[chosen], TOWNS.positions[town]).min() >= spacing_km:
            chosen.append(town)
        if len(chosen) == count:
            break
    return chosen


def place(identifier: str, town: int, **columns: object) -> Row:
    lon, lat = TOWNS.positions[town]
    return {"id": identifier, "name": TOWNS.name(town), "lat": lat, "lon": lon, **columns}


def customers(chosen: list[int], per_head: float) -> list[Row]:
    return [
        place(f"C{n}", town, demand=round(TOWNS.population[town] * per_head), population=TOWNS.population[town])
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
    plants = [("Gerolstein", 95, 41), ("Löningen", 75, 38), ("Bad Liebenwerda", 70, 37), ("Aalen", 65, 42),
              ("Bad Arolsen", 45, 40)]  # fmt: skip
    write(
        "two-stage",
        {"study": "two-stage", "inbound_rate": 0.07, "outbound_rate": 0.32, "circuity": 1.25,
         "max_depots": 14, "currency": "EUR"},
        manufacturers=[
            place(f"M{n}", by_name[name], supply=thousands * 1000, unit_cost=cost)
            for n, (name, thousands, cost) in enumerate(plants, 1)
        ],
        depots=depots(spaced(served, 60, 45), [20_000, 30_000, 45_000], rent=330_000, handling=6),
        customers=customers(served, per_head=0.008),
    )  # fmt: skip


def parts_in_the_united_states() -> None:
    mainland = (TOWNS.country == b"US") & ~np.isin(TOWNS.region, [b"AK", b"HI"])
    served = spaced(np.flatnonzero(mainland).tolist(), 300, 40)
    write(
        "capacitated",
        {"study": "capacitated", "outbound_rate": 0.45, "circuity": 1.2, "distance_unit": "mi",
         "currency": "USD"},
        depots=depots(spaced(served, 50, 220), [12_000, 20_000, 32_000], rent=520_000, handling=14),
        customers=customers(served, per_head=0.0025),
    )  # fmt: skip


if __name__ == "__main__":
    drinks_in_germany()
    parts_in_the_united_states()

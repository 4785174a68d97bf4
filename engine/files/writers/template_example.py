"""The worked example in the template of the study `network`. Its figures are invented.

Two factories make chairs and tables. Goods pass through a hub and a regional depot, over two years
of growing demand. The tables for recipes, cases and the like are left for the planner to fill.
"""

from typing import Any

from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table

BLANK = float("nan")
TABLES: dict[str, dict[str, list[Any]]] = {
    "manufacturers": {
        "id": ["M1", "M2"],
        "name": ["Poznan factory", "Brno factory"],
        "lat": [52.41, 49.2],
        "lon": [16.93, 16.61],
        "supply": [9000, 6000],
    },
    "depots": {
        "id": ["H1", "H2", "D1", "D2", "D3"],
        "name": ["Leipzig hub", "Nuremberg hub", "Hanover", "Cologne", "Stuttgart"],
        "lat": [51.34, 49.45, 52.37, 50.94, 48.78],
        "lon": [12.37, 11.08, 9.73, 6.96, 9.18],
        "tier": [1, 1, 2, 2, 2],
        "fixed_cost": [40000, 45000, 15000, BLANK, 16000],
        "capacity": [15000, 15000, 6000, BLANK, 6000],
        "existing": [1, 0, 1, 0, 1],
        "opening_cost": [BLANK, 30000, BLANK, 10000, BLANK],
        "group": ["hubs", "hubs", "", "", ""],
    },
    "customers": {
        "id": ["C1", "C2", "C3", "C4"],
        "name": ["Hamburg", "Dortmund", "Frankfurt", "Munich"],
        "lat": [53.55, 51.51, 50.11, 48.14],
        "lon": [9.99, 7.47, 8.68, 11.58],
    },
    "products": {"id": ["chair", "table"], "volume": [1, 3], "rate": [1, 2]},
    "orders": {
        "customer": ["C1", "C1", "C2", "C2", "C3", "C3", "C4", "C4"],
        "product": ["chair", "table"] * 4,
        "demand": [1200, 300, 900, 250, 1000, 200, 1400, 350],
    },
    "tariffs": {
        "mode": ["truck", "rail", "truck", "van"],
        "leg": ["inbound", "inbound", "transfer", "outbound"],
        "above": [BLANK, 300, BLANK, BLANK],
        "unit_cost": [BLANK, 2, BLANK, BLANK],
        "rate": [0.012, 0.006, 0.015, 0.04],
        "min_charge": [BLANK, BLANK, BLANK, 3],
    },
    "sizes": {
        "site": ["D2", "D2"],
        "id": ["small", "large"],
        "capacity": [3000, 8000],
        "fixed_cost": [11000, 20000],
    },
    "production": {
        "manufacturer": ["M1", "M1", "M2"],
        "product": ["chair", "table", "chair"],
        "unit_cost": [18, 55, 17],
    },
    "groups": {"id": ["hubs"], "max_open": [1]},
    "periods": {"id": ["Year 1", "Year 2"], "weight": [1, 0.93], "demand_factor": [1, 1.2]},
}


def example_supply_chain() -> Scenario:
    """A scenario that is small enough to read at a glance."""
    tables = {role: Table(role, columns) for role, columns in TABLES.items()}
    return Scenario(tables, {"study": "network", "currency": "EUR"})

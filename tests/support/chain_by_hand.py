"""A small supply chain and a plan for it, both simple enough to cost by hand.

All sites lie on a line: the supplier S at -10, the plant M at 0, the hub H at 10, the depots D and
E at 30 and 40, and the customers C and F at 35 and 5.
"""

from dataclasses import replace

import numpy as np

from depotwise.engine.plans.decisions import Decisions, Flows, Shortage, SiteInPeriod, Stock
from depotwise.engine.plans.figures import figures
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table


def table(role, *rows):
    """A table from one dict for each row."""
    empty = Table(role, {})
    columns = {}
    for name in dict.fromkeys(name for row in rows for name in row):
        blank = np.nan if empty.field(name).is_numeric else ""
        columns[name] = [row.get(name, blank) for row in rows]
    return Table(role, columns)


def lane(start, end, **cells):
    return {"from": start, "to": end, **cells}


def _site(site, x, **cells):
    return {"id": site, "x": x, "y": 0, **cells}


ROWS = {
    "manufacturers": [
        _site("S", -10, unit_cost=1, existing=1),
        _site("M", 0, unit_cost=2, fixed_cost=100, existing=1, unit_co2=3),
    ],
    "depots": [
        _site("H", 10, tier=1, fixed_cost=50, existing=1, storage=40, holding_cost=0.5),
        _site("D", 30, tier=3, name="Leipzig", opening_cost=200, handling_cost=1, fixed_co2=70),
        _site("E", 40, tier=3, fixed_cost=20, existing=1, closing_cost=-30),
    ],
    "customers": [_site("C", 35), _site("F", 5)],
    "products": [{"id": "A", "volume": 2, "rate": 1}, {"id": "R", "volume": 1, "rate": 0.5}],
    "orders": [
        {"customer": "C", "product": "A", "demand": 10},
        {"customer": "F", "product": "A", "demand": 4, "period": "2028", "shortage_cost": 90},
    ],
    "recipes": [{"product": "A", "input": "R", "quantity": 2}],
    "production": [
        {"manufacturer": "S", "product": "R"},
        {"manufacturer": "M", "product": "A"},
        {"manufacturer": "M", "product": "A", "period": "2028", "unit_cost": 4},
    ],
    "sizes": [
        {"site": "D", "id": "small", "capacity": 20, "fixed_cost": 10, "unit_cost": 0.5},
        {"site": "D", "id": "large", "capacity": 60, "fixed_cost": 25},
    ],
    "tariffs": [
        {"mode": "truck", "leg": "transfer", "rate": 0.2, "co2_rate": 0.5},
        {"mode": "rail", "leg": "transfer", "above": 15, "unit_cost": 1, "rate": 0.1},
    ],
    "lanes": [lane("M", "H", capacity=60, fixed_cost=7)],
    "periods": [{"id": "2027"}, {"id": "2028", "weight": 0.5, "demand_factor": 2}],
}
SETTINGS = {"study": "network", "direct_rate": 2.0, "co2_rate": 0.1, "carbon_price": 100.0}

# leg, from, to, quantity, product, period and mode
FLOWS = (
    ("supply", "S", "M", 30, "R", "2027", ""),
    ("inbound", "M", "H", 15, "A", "2027", ""),
    ("transfer", "H", "D", 10, "A", "2027", "truck"),
    ("outbound", "D", "C", 10, "A", "2027", ""),
    ("supply", "S", "M", 36, "R", "2028", ""),
    ("inbound", "M", "H", 15, "A", "2028", ""),
    ("transfer", "H", "D", 20, "A", "2028", "rail"),
    ("outbound", "D", "C", 20, "A", "2028", ""),
    ("direct", "M", "F", 3, "A", "2028", ""),
)
# For each period: None if it is closed, else its size.
STATES = {"S": ("", ""), "M": ("", ""), "H": ("", ""), "D": ("small", "large"), "E": ("", None)}

COSTS = {
    "Depots": (50 + 10 + 20, 50 + 25),
    "Manufacturers": (100, 100),
    "Opening sites": (200, 0),
    "Closing sites": (0, -30),
    "Production": (30 * 1 + 15 * 2, 36 * 1 + 18 * 4),
    "Transport of inputs": (30 * 0.5 * 10, 36 * 0.5 * 10),
    "Inbound transport": (15 * 10, 15 * 10),
    "Direct transport": (0, 3 * 2 * 5),
    "Handling": (10 * (1 + 2 * 0.5), 20 * 1),
    "Transfers between depots": (10 * 0.2 * 20, 20 * (1 + 0.1 * 20)),
    "Outbound transport": (10 * 5, 20 * 5),
    "Fixed costs of lanes": (7, 7),
    "Stock": (5 * 0.5, 0),
    "Unmet demand": (0, 90),
    "Carbon": (25.0, 20.85),
}
# Each is the legs in order, and then the plant and the depot D.
CO2 = (15 + 15 + 100 + 5 + 45 + 70, 18 + 15 + 40 + 10 + 1.5 + 54 + 70)
COST = sum(first + 0.5 * second for first, second in COSTS.values())


def chain(settings=None, **rows):
    """The scenario, with these settings added and these tables in place of its own."""
    tables = {role: table(role, *each) for role, each in (ROWS | rows).items() if each}
    return Scenario(tables, name="By hand").with_settings(**SETTINGS | (settings or {}))


def changed(role, row, **cells):
    """The scenario with other cells in one row."""
    rows = [each | cells if place == row else each for place, each in enumerate(ROWS[role])]
    return chain(**{role: rows})


def decisions(flows=FLOWS, **states):
    """The plan's decisions, with other flows or with other states of some sites."""
    leg, source, target, quantity, product, period, mode = (
        np.array(column, object) for column in zip(*flows, strict=True)
    )
    sites = [
        SiteInPeriod(
            name, "manufacturer" if name in "SM" else "depot", when, size is not None, size or ""
        )
        for name, sizes in (STATES | states).items()
        for when, size in zip(("2027", "2028"), sizes, strict=True)
    ]
    running = dict.fromkeys(each.id for each in sites if each.is_open)
    return Decisions(
        open=tuple(name for name in running if name not in "SM"),
        flows=Flows(leg, source, target, quantity.astype(float), product, period, mode=mode),
        open_manufacturers=tuple(name for name in running if name in "SM"),
        shortages=(Shortage("F", "A", 1.0, "2028"),),
        sites=tuple(sites),
        stock=(Stock("H", "A", "2027", "", 5.0),),
    )


def with_cases(**rows):
    """The scenario and decisions with a second, less likely case that has half the demand."""
    cases = [
        {"id": "usual", "probability": 0.75},
        {"id": "low", "probability": 0.25, "demand_factor": 0.5},
    ]
    factors = {"usual": 1.0, "low": 0.5}
    one = decisions()
    both = decisions(FLOWS + FLOWS)
    flows = replace(
        both.flows,
        quantity=both.flows.quantity * np.repeat(list(factors.values()), len(FLOWS)),
        case=np.repeat(np.array(list(factors), object), len(FLOWS)),
    )

    def in_both(entries):
        return tuple(
            each._replace(case=case, quantity=each.quantity * factor)
            for each in entries
            for case, factor in factors.items()
        )

    both = replace(both, flows=flows, shortages=in_both(one.shortages), stock=in_both(one.stock))
    return chain(cases=cases, **rows), both


def without_depots():
    """A scenario and decisions in which one plant ships straight to two customers."""
    tables = {
        "manufacturers": table("manufacturers", _site("M", 0)),
        "customers": table("customers", _site("C", 35, demand=2), _site("F", 5, demand=1)),
    }
    ends = (np.array(texts, object) for texts in (["direct"] * 2, ["M"] * 2, ["C", "F"]))
    flows = Flows(*ends, np.array([2.0, 1.0]))
    sites = (SiteInPeriod("M", "manufacturer", "", True, ""),)
    return Scenario(tables, {"study": "network"}), Decisions((), flows, ("M",), sites=sites)


def plan(scenario=None, decided=None):
    """The decisions as a finished plan."""
    scenario = scenario or chain()
    decided = decided or decisions()
    cost = figures(scenario, decided).total
    return Plan(
        scenario=scenario,
        decisions=decided,
        study="network",
        method="mip",
        seed=0,
        workers=1,
        status="optimal",
        objective=cost,
        lower_bound=cost,
        seconds=0.1,
        history=(),
        ended_by="method",
        limits={},
        parameters={},
        notices=(),
        version="0",
    )

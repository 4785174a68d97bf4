"""The audit: re-costs a plan from its scenario and checks every rule."""

from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from depotwise.engine.core.words import listing
from depotwise.engine.plans.decisions import Decisions, Shortage
from depotwise.engine.plans.figures import Figures, figures, shipments, totals
from depotwise.engine.plans.goals import COST, DEPOTS, UNCOVERED, Goal
from depotwise.engine.plans.networks import network_of
from depotwise.engine.scenario.declarations import SETTINGS, TABLES
from depotwise.engine.scenario.legs import LEGS, legs_between, legs_of_network
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.table import Table
from depotwise.maps.arrays import Flags, Floats, Ints

TOLERANCE = 1e-6
# Rounding in sums of all demand can land on any one site, however small.
ROUNDING = 1e-11

Amounts = tuple[Ints, Ints, Floats]  # sites, products and quantities


def audit_network(
    scenario: Scenario, decisions: Decisions, objective: float, study: str, goal: Goal = COST
) -> list[str]:
    """What is wrong with a plan; nothing if it is sound."""
    supplied = study in TABLES["manufacturers"].studies
    balances = SETTINGS["surplus_cost"].is_used_by(study)
    if faults := list(_new_sites(scenario, decisions, study)):
        return faults
    scenario = network_of(scenario, decisions, study)
    if faults := [*_form(scenario, decisions, supplied, balances), *_routes(decisions, study)]:
        return faults
    found = figures(scenario, decisions)
    rules = _Rules(scenario, decisions, found)
    faults = [
        *rules.lanes(),
        *rules.depots(),
        *rules.customers(goal),
        *(rules.supply() if supplied else ()),
    ]
    faults += [
        *(rules.returns() if balances else ()),
        *(rules.passage() if supplied or balances else ()),
    ]
    assert goal.measure is not None
    measured = goal.measure(found)
    # A cost can be negative, and cancel.
    size = sum(map(abs, found.costs.values())) if goal is COST else abs(measured)
    if not faults and not abs(measured - objective) <= TOLERANCE * size:
        faults.append(
            f"{'It costs' if goal is COST else f'{goal.title} is'} {measured!r}, not {objective!r}."
        )
    return faults


def _new_sites(scenario: Scenario, decisions: Decisions, study: str) -> Iterator[str]:
    if not (sites := decisions.new_sites):
        return
    if study not in TABLES["zones"].studies:
        yield "It has new sites, which the study does not place."
    ids, positions = [site.id for site in sites], np.array([site[2:] for site in sites], float)
    if len(set(ids) - set(scenario.table("depots").ids)) < len(ids):
        yield "A new site has the id of another depot."
    if not (np.abs(positions) <= ((180, 90) if scenario.is_geographic else 1e100)).all():
        yield "A new site has no proper position."
        return
    yield from zone_faults(scenario, positions)


def zone_faults(scenario: Scenario, positions: Floats) -> Iterator[str]:
    if not len(zones := scenario.table("zones")):
        return
    areas = shapely.make_valid(shapely.from_wkt(np.array(zones.column("geometry"))))[:, None]
    turns = (-360, 0, 360) if scenario.is_geographic else (0,)
    is_inside = np.any(
        [
            shapely.intersects(areas, shapely.points(positions + np.array([turn, 0])))
            for turn in turns
        ],
        axis=0,
    )
    if is_inside[zones.column("kind") == "forbidden"].any():
        yield "A new site is in a forbidden zone."
    if (
        len(allowed := is_inside[zones.column("kind") == "allowed"])
        and not allowed.any(axis=0).all()
    ):
        yield "A new site is outside the allowed zones."


def _form(
    scenario: Scenario, decisions: Decisions, supplied: bool, balances: bool
) -> Iterator[str]:
    flows = decisions.flows
    legs = legs_of_network(has_manufacturers=supplied, has_returns=balances)
    left = (*decisions.shortages, *decisions.surpluses)
    if decisions.surpluses and not balances:
        yield "It leaves returns uncollected, but the study has none."
    if strange := set(flows.leg) - set(legs):
        yield f"It has flows on the leg {listing(sorted(strange))}."
    if supplied != (decisions.open_manufacturers is not None):
        yield "Its list of open manufacturers does not fit the study."
    named: list[tuple[str, Iterable[str]]] = [
        ("depots", decisions.open),
        ("manufacturers", decisions.open_manufacturers or ()),
        ("customers", [each.customer for each in left]),
    ]
    for leg in legs:
        on_leg = flows.of_leg(leg)
        named += zip(LEGS[leg].ends, (on_leg.source, on_leg.target), strict=True)
    for role, ids in named:
        if unknown := set(ids) - set(scenario.table(role).ids):
            yield f"It names unknown {role}: {listing(sorted(unknown))}."
    for sites in (decisions.open, decisions.open_manufacturers or ()):
        if len(set(sites)) < len(sites):
            yield "It lists an open site twice."
    products = {*(() if flows.product is None else flows.product), *(each.product for each in left)}
    has_orders = bool(len(scenario.table("orders")))
    if has_orders != (flows.product is not None) or products - set(
        scenario.products.ids if has_orders else [""]
    ):
        yield "Its products do not fit the orders."
    quantities = np.append(flows.quantity, [each.quantity for each in left])
    if not (np.isfinite(quantities) & (quantities > 0)).all():
        yield "It has a quantity that is not a positive number."


def _routes(decisions: Decisions, study: str) -> Iterator[str]:
    if ((routes := decisions.routes) is None) == (study in TABLES["routes"].studies):
        yield "Whether it has whole routes does not fit the study."
    elif routes is not None and not (np.isfinite(routes.quantity) & (routes.quantity > 0)).all():
        yield "It has a route whose quantity is not a positive number."
    elif (
        routes is not None and decisions.flows is not routes.legs and decisions.flows != routes.legs
    ):
        yield "Its flows are not those of its routes."


def _fault(table: Table, faulty: Flags, cause: str) -> Iterator[str]:
    if faulty.any():
        yield f"{cause}: {listing(table.ids[faulty].tolist())}."


class _Rules:
    def __init__(self, scenario: Scenario, decisions: Decisions, found: Figures) -> None:
        self.scenario, self.decisions, self.found = scenario, decisions, found
        self.has_orders = bool(len(scenario.table("orders")))
        self.demand = scenario.values("orders" if self.has_orders else "customers", "demand")
        self.rounding = ROUNDING * max(
            self.demand.sum(), found.collected.sum() + found.uncollected.sum()
        )

    def mismatched(self, role: str, one: Amounts, other: Amounts) -> Flags:
        """The sites at which two lists of amounts differ for some product."""
        count = max(1, len(self.scenario.products))
        pairs, pair = np.unique(
            np.concatenate([site * count + product for site, product, _ in (one, other)]),
            return_inverse=True,
        )
        sums = (
            totals(pair[: len(one[2])], one[2], len(pairs)),
            totals(pair[len(one[2]) :], other[2], len(pairs)),
        )
        return (
            np.bincount(
                pairs[self.differs(*sums)] // count, minlength=len(self.scenario.table(role))
            )
            > 0
        )

    def unaccounted(self, ordered: Floats, moved: Amounts, left: tuple[Shortage, ...]) -> Flags:
        """The customers whose orders are not what is moved and what is left, together."""
        table = self.scenario.table("customers")
        orders = self.scenario.table("orders")
        products = self.scenario.products
        wanted = np.arange(len(table)), np.zeros(len(table), int), ordered
        if self.has_orders:
            wanted = (
                table.rows_of(orders.column("customer")),
                products.rows_of(orders.column("product")),
                ordered,
            )
        covered = (
            np.append(moved[0], table.rows_of([each.customer for each in left])),
            np.append(moved[1], np.maximum(0, products.rows_of([each.product for each in left]))),
            np.append(moved[2], [each.quantity for each in left]),
        )
        return self.mismatched("customers", covered, wanted)

    def exceeds(self, amount: Floats, limit: Floats) -> Flags:
        return amount > limit * (1 + TOLERANCE) + self.rounding

    def differs(self, one: Floats, other: Floats) -> Flags:
        return self.exceeds(one, other) | self.exceeds(other, one)

    def lanes(self) -> Iterator[str]:
        legs, listed = self.found.legs.values(), self.found.route_costs
        if listed is not None and np.isnan(listed).any():
            yield "It ships on a route that is not listed."
        if any(
            (np.isnan(leg.unit_cost) if listed is None else leg.is_banned).any() for leg in legs
        ):
            yield "It ships where there is no lane."
        longest = self.scenario.setting("max_distance")
        limited = {"delivers": self.found.deliveries, "collects from": self.found.collections}
        for verb, leg in limited.items():
            if longest is not None and (leg.distance > longest * (1 + TOLERANCE)).any():
                yield f"It {verb} further than max_distance."

    def sites(self, role: str, is_open: Flags, volume: Floats, limit: str) -> Iterator[str]:
        table, status = self.scenario.table(role), self.scenario.values(role, "status")
        yield from _fault(table, ~is_open & (volume > 0), f"Closed {role} ship goods")
        yield from _fault(table, (status == "open") & ~is_open, f"These {role} must be open")
        yield from _fault(table, (status == "closed") & is_open, f"These {role} must be closed")
        yield from _fault(
            table, self.exceeds(volume, self.scenario.values(role, limit)), f"Over {limit}"
        )

    def depots(self) -> Iterator[str]:
        scenario, found = self.scenario, self.found
        yield from self.sites("depots", found.is_open, found.throughput, "capacity")
        sent = found.depot_deliveries
        delivers = totals(sent.source, sent.quantity, len(found.is_open)) > 0
        is_bulkless = delivers & (found.throughput == 0)
        yield from _fault(
            scenario.table("depots"), ~found.is_open & is_bulkless, "Closed depots ship goods"
        )
        short = found.is_open & self.exceeds(
            scenario.values("depots", "min_throughput"), found.throughput
        )
        yield from _fault(scenario.table("depots"), short, "Under min_throughput")
        opened = found.is_open.sum()
        fewest = scenario.setting("min_depots")
        most = scenario.setting("max_depots")
        if fewest is not None and opened < fewest:
            yield f"It opens {opened} depots, fewer than min_depots."
        if most is not None and opened > most:
            yield f"It opens {opened} depots, more than max_depots."

    def customers(self, goal: Goal) -> Iterator[str]:
        scenario, found = self.scenario, self.found
        table = scenario.table("customers")
        deliveries = found.deliveries
        covered = deliveries.target, deliveries.product, deliveries.quantity
        yield from _fault(
            table,
            self.unaccounted(self.demand, covered, self.decisions.shortages),
            "Demand is not met",
        )
        if goal is DEPOTS:
            yield from _fault(table, found.uncovered > 0, "Beyond service_distance")
        may_go_without = goal is UNCOVERED and scenario.setting("max_distance") is None
        if scenario.setting("shortage_cost") is None and not may_go_without:
            yield from _fault(table, found.unmet > 0, "Demand is left unmet with no shortage_cost")
        if scenario.setting("single_source"):
            sources = np.zeros(len(table), int)
            for name in legs_between(destination="customers"):
                leg = found.legs[name]
                lanes = np.unique(np.column_stack([leg.target, leg.source]), axis=0)
                sources += np.bincount(lanes[:, 0], minlength=len(table))
            yield from _fault(table, sources > 1, "Not single_source")
        if share := scenario.setting("service_share"):
            near = deliveries.distance <= scenario.setting("service_distance") * (1 + TOLERANCE)
            if self.exceeds(share * self.demand.sum(), deliveries.quantity[near].sum()):
                yield "It serves less than service_share within service_distance."

    def supply(self) -> Iterator[str]:
        manufacturers = self.scenario.table("manufacturers")
        running = np.zeros(len(manufacturers), bool)
        running[manufacturers.rows_of(self.decisions.open_manufacturers or ())] = True
        yield from self.sites("manufacturers", running, self.found.produced, "supply")

    def returns(self) -> Iterator[str]:
        table = self.scenario.table("customers")
        returns = self.found.collections
        ordered = self.scenario.values("orders", "supply")
        moved = (returns.source, returns.product, returns.quantity)
        yield from _fault(
            table,
            self.unaccounted(ordered, moved, self.decisions.surpluses),
            "Returns do not add up",
        )
        if self.scenario.setting("surplus_cost") is None:
            yield from _fault(
                table,
                self.found.uncollected > 0,
                "Returns are left uncollected with no surplus_cost",
            )

    def passage(self) -> Iterator[str]:
        depots = self.scenario.table("depots")
        into = shipments(self.found.legs, destination="depots")
        out = shipments(self.found.legs, origin="depots")
        received = totals(into.target, into.quantity, len(depots))
        yield from _fault(
            depots, ~self.found.is_open & (received > 0), "Closed depots receive goods"
        )
        differs = self.mismatched(
            "depots",
            (into.target, into.product, into.quantity),
            (out.source, out.product, out.quantity),
        )
        yield from _fault(depots, differs, "What comes in does not go out")

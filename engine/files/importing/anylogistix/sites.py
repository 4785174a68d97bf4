"""The export's places with their locations, expenses, production and groups."""

from dataclasses import dataclass, field
from statistics import fmean

from depotwise.engine.core.words import count
from depotwise.engine.files.importing.anylogistix.export import DAYS, Export, Record, Row
from depotwise.engine.scenario.fields import key

STATUSES = {"Include": "open", "Consider": "candidate", "Exclude": "closed"}
# By the start of the `key` of an Expense Type.
EXPENSES = {"other": "fixed_cost", "initial": "opening_cost", "clos": "closing_cost"}


@dataclass
class Sites:
    """The rows of our three tables of places, each by its id."""

    manufacturers: dict[str, Row] = field(default_factory=dict)
    depots: dict[str, Row] = field(default_factory=dict)
    customers: dict[str, Row] = field(default_factory=dict)
    at_location: dict[str, list[str]] = field(default_factory=dict)

    @property
    def facilities(self) -> dict[str, Row]:
        """The manufacturers and the depots."""
        return self.manufacturers | self.depots

    def named(self, export: Export, name: str) -> list[str]:
        """The places that a site, a location or a group of either stands for."""
        found = []
        for member in export.members(name):
            is_place = any(
                member in each for each in (self.manufacturers, self.depots, self.customers)
            )
            found += [member] if is_place else self.at_location.get(member, [])
        return found


def read_sites(export: Export) -> Sites:
    """DCs are depots. Factories and suppliers are manufacturers."""
    locations = {each.text("Name"): each for each in export.records("Locations")}
    sites = Sites()

    def add(table: dict[str, Row], record: Record) -> Row:
        name = record.text("Name")
        sites.at_location.setdefault(record.text("Location"), []).append(name)
        table[name] = {"id": name, **_position(locations.get(record.text("Location")))}
        return table[name]

    for record in export.records("Customers"):
        add(sites.customers, record)
    if excluded := len(export.all_records("Customers")) - len(sites.customers):
        export.leave_out(f"Customers: {count(excluded, 'customer')} marked Exclude.")
    for record in export.all_records("DCs and Factories"):
        is_factory = "factory" in record.text("Type").casefold()
        row = add(sites.manufacturers if is_factory else sites.depots, record)
        row["status"] = STATUSES.get(record.text("Inclusion Type"), "candidate")
        row["existing"] = "yes" if record.is_set("Initially Open") else "no"
    for record in export.records("Suppliers"):
        add(sites.manufacturers, record)
    _add_expenses(export, sites)
    _add_processing_costs(export, sites)
    return sites


def _position(location: Record | None) -> Row:
    """Its coordinates, or else its town."""
    if location is None:
        return {}
    if location.number("Latitude") or location.number("Longitude"):
        return {"lat": location.number("Latitude"), "lon": location.number("Longitude")}
    parts = [location.text(header) for header in ("City", "Region", "Country")]
    return {"place": ", ".join(filter(None, parts))}


def _add(row: Row, name: str, amount: float) -> None:
    row[name] = round(float(row.get(name, 0.0)) + amount, 10)


def _add_expenses(export: Export, sites: Sites) -> None:
    """A site in several groups pays the expenses of each."""
    facilities = sites.facilities
    for expense in export.records("Facility Expenses"):
        kind = key(expense.text("Expense Type"))
        name = next((name for start, name in EXPENSES.items() if kind.startswith(start)), None)
        amount = expense.number("Value")
        if name is None:
            export.leave_out("Facility Expenses: the costs of keeping stock.")
            continue
        if name == "fixed_cost":
            days = export.days_in(export.period_names(expense))
            amount *= days / DAYS.get(expense.text("Time Unit").casefold(), 1.0)
        for site in sites.named(export, expense.text("Facility")):
            if site in facilities:
                _add(facilities[site], name, amount)


def _add_processing_costs(export: Export, sites: Sites) -> None:
    """A depot pays for a unit on its way in and on its way out, and a manufacturer on its way out.

    A cost that holds in only some periods counts by their share of the days.
    """
    everything = export.groups["(All products)"]
    for cost in export.records("Processing Cost"):
        products = export.products(cost)
        if len(products) < len(everything):
            export.leave_out("Processing Cost: the costs of single products.")
            continue
        amount = cost.number("Cost") * export.amount_in(cost.text("Units"), products)
        amount *= export.days_in(export.period_names(cost)) / export.days_in(export.periods)
        is_outbound = key(cost.text("Type")).startswith("out")
        for site in sites.named(export, cost.text("Facility")):
            if site in sites.depots:
                _add(sites.depots[site], "handling_cost", amount)
            elif site in sites.manufacturers and is_outbound:
                _add(sites.manufacturers[site], "unit_cost", amount)


def production_rows(export: Export, sites: Sites) -> list[Row]:
    """What each factory makes, and each supplier sells at the product's cost."""
    rows: dict[tuple[str, str], Row] = {}

    def add(site: str, product: str, cost: float) -> Row:
        shipping = float(sites.manufacturers[site].get("unit_cost", 0.0))
        rows[site, product] = {
            "manufacturer": site,
            "product": product,
            "unit_cost": cost + shipping,
        }
        return rows[site, product]

    by_period: dict[tuple[str, str], dict[str, Record]] = {}
    for record in export.records("Production"):
        its_periods = dict.fromkeys(export.period_names(record), record)
        for site in sites.named(export, record.text("Site")):
            for product in export.products(record) if site in sites.manufacturers else ():
                by_period.setdefault((site, product), {}).update(its_periods)
        if record.number("Min Throughput") or record.is_set("Fixed"):
            export.leave_out("Production: least and fixed amounts.")
    for (site, product), records in by_period.items():
        row = add(site, product, _mean_production_cost(export, records))
        limits = [record.number("Max Throughput") for record in records.values()]
        if all(limits):  # 0 stands for no limit.
            row["supply"] = sum(limits)

    costs = {each.text("Name"): each.number("Cost") for each in export.records("Products")}
    suppliers = export.names("Suppliers")
    for flow in export.records("Product Flows"):
        for site in set(sites.named(export, flow.text("Source"))).intersection(suppliers):
            for product in export.products(flow):
                add(site, product, costs[product])
    makers = {site for site, _ in rows}
    for site, row in sites.manufacturers.items():
        if export.records("Production") and site not in makers and site not in suppliers:
            row["supply"] = 0.0
    return [rows[pair] for pair in sorted(rows)]


def _mean_production_cost(export: Export, by_period: dict[str, Record]) -> float:
    """Each period counts by its days."""
    costs = [record.number("Production Cost") for record in by_period.values()]
    days = [export.days_in([period]) for period in by_period]
    return round(fmean(costs, days), 10)


def group_rows(export: Export, sites: Sites) -> list[Row]:
    """A site can be in one group here: one with limits if it has any, or else its smallest."""
    facilities = sites.facilities
    limits = {each.text("Group"): each for each in export.records("Assets Constraints")}
    members = {
        name: [site for site in sites.named(export, name) if site in facilities]
        for name in (*limits, *export.names("Groups"))
    }
    rows = []
    for name in sorted(members, key=lambda each: (each not in limits, len(members[each]))):
        if any("group" in facilities[site] for site in members[name]):
            if name in limits:
                export.leave_out(f"Assets Constraints: '{name}', which overlaps another group.")
            continue
        for site in members[name]:
            facilities[site]["group"] = name
        row: Row = {"id": name}
        if name in limits:
            row["min_open"] = limits[name].number("Min")
            row["max_open"] = limits[name].number("Max", len(members[name]))
        rows += [row] if members[name] else []
    return rows

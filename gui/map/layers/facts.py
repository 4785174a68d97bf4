"""What the map's tooltips and the inspector say of a site."""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.cartography.lines import Lines, lines_between
from depotwise.engine.cartography.tiers import is_read
from depotwise.engine.core.words import count, listing, number, percent
from depotwise.engine.plans.emissions import co2_text
from depotwise.engine.plans.site_states import sites_named
from depotwise.engine.scenario.amounts import quantity_text
from depotwise.engine.scenario.declarations import FACILITIES, SITES
from depotwise.engine.scenario.legs import LEGS, legs_between
from depotwise.gui.map.scene import MEASURES, Scene
from depotwise.gui.state.focus import EVERYTHING
from depotwise.gui.state.travel import tells_trips
from depotwise.maps.arrays import Flags, Ints

# The column, if any, that changes how a site is drawn.
STATES = {"manufacturers": "status", "depots": "status", "stores": "owner"}
MOST_PARTNERS = 4  # the flows of one leg that a site's tooltip names
FINE_TRIP = 10  # A distance or a time under this is given with a decimal.


def facts(scene: Scene, role: str, row: int) -> Iterator[str]:
    """What the plan does at a site."""
    if scene.shares is not None and role in ("stores", "demand_points"):
        was = scene.shares.scenario.table(role).rows_from(scene.scenario.table(role))[row]
        yield from scene.shares.facts(role, was) if was >= 0 else ()
    if not scene.lines or role not in SITES:
        return
    if role == "customers":
        yield from _customer_facts(scene, row)
    elif scene.sites[role].is_open[row]:
        yield from _open_site_facts(scene, role, row)
    elif scene.sites[role].life[row]:
        yield "Closed in this period"
        yield f"Open: {scene.sites[role].life[row]}"
    else:
        yield "Closed in this plan"
    yield from _emissions(scene, role, row)


def _goods(scene: Scene, amount: float) -> str:
    """A quantity in the planner's unit and period."""
    return quantity_text(scene.scenario, amount)


def _emissions(scene: Scene, role: str, row: int) -> Iterator[str]:
    if role == "customers":
        received = lines_between(scene.lines, destination=role)
        amounts = {"CO2 of its deliveries": received.co2[received.target == row].sum()}
    else:
        sent = lines_between(scene.lines, origin=role)
        amounts = {
            "CO2 at the site": scene.sites[role].co2[row],
            "CO2 of its shipments": sent.co2[sent.source == row].sum(),
        }
    for title, amount in amounts.items():
        if amount:
            yield f"{title}: {co2_text(amount)}"


def _customer_facts(scene: Scene, row: int) -> Iterator[str]:
    sites = scene.sites["customers"]
    for leg in legs_between("customers"):
        yield from _sent(scene, "Returns", leg, row)
    for leg in legs_between(destination="customers"):
        yield from _received(scene, leg, row)
    if sites.is_far[row]:
        has_time_limit = scene.scenario.setting("service_time") is not None
        yield "Beyond the service limit" if has_time_limit else "Beyond the service distance"
    uncollected = 0.0
    if scene.returns is not None:
        collected = lines_between(scene.lines, "customers")
        uncollected = scene.returns[row] - collected.quantity[collected.source == row].sum()
    demand = sites.size[row]
    for title, amount in (("Unmet", demand - sites.volume[row]), ("Uncollected", uncollected)):
        if sites.is_short[row] and amount > 1e-9 * (demand + abs(uncollected)):
            yield f"{title}: {_goods(scene, amount)}"


def _open_site_facts(scene: Scene, role: str, row: int) -> Iterator[str]:
    sites = scene.sites[role]
    used = f" ({percent(sites.used[row])})" if 0 < sites.size[row] < np.inf else ""
    yield f"Open, shipping {_goods(scene, sites.volume[row])}{used}"
    if sites.size_name[row] and sites.periods_open[row] == 1:
        yield f"Size: {sites.size_name[row]}"
    if sites.life[row]:
        yield f"Open: {sites.life[row]}"
    for leg in legs_between(role, role):
        yield from _sent(scene, "Sends", leg, row)
        yield from _received(scene, leg, row)
    if scene.is_supply_chain and role == "manufacturers":
        yield from _sent(scene, "Sends", "inbound", row)
    elif scene.is_supply_chain:
        yield from _received(scene, "inbound", row)
    if scene.is_supply_chain:
        yield from _deliveries(scene, role, row)
    if tells_trips(scene.scenario):
        yield from _delivery_trips(scene, role, row)


def _trip(scene: Scene, distance: float, minutes: float) -> str:
    """Such as "112 km, 95 min", as far as they are known."""
    units = {scene.scenario.setting("distance_unit"): distance, "min": minutes}
    return ", ".join(
        f"{number(round(amount, 1 if amount < FINE_TRIP else 0))}\N{NO-BREAK SPACE}{unit}"
        for unit, amount in units.items()
        if np.isfinite(amount)
    )


def _delivery_trips(scene: Scene, role: str, row: int) -> Iterator[str]:
    lines = lines_between(scene.lines, role, "customers")
    lines = lines.keeping((lines.source == row) & (lines.quantity > 0))
    if not len(lines.quantity):
        return
    distance = float(np.average(lines.distance, weights=lines.quantity))
    minutes = float(np.average(lines.minutes, weights=lines.quantity))
    if mean := _trip(scene, distance, minutes):
        yield f"Average delivery: {mean}"
        yield f"Longest delivery: {_trip(scene, lines.distance.max(), lines.minutes.max())}"


def _deliveries(scene: Scene, role: str, row: int) -> Iterator[str]:
    """All of a site's together, since they can be hundreds."""
    lines = lines_between(scene.lines, role, "customers")
    lines = lines.keeping(lines.source == row)
    if len(lines.quantity):
        customers = count(len(np.unique(lines.target)), "customer")
        modes = [scene.modes[mode] for mode in np.unique(lines.mode)] if scene.modes else []
        by = f" by {listing(modes)}" if modes and all(modes) else ""
        yield f"Delivers {_goods(scene, lines.quantity.sum())} to {customers}{by}"


def _sent(scene: Scene, verb: str, leg: str, row: int) -> Iterator[str]:
    lines = scene.lines[leg]
    table = scene.shown.table(LEGS[leg].destination)
    for line in _largest(lines, lines.source == row):
        partner = table.label(lines.target[line])
        yield f"{verb} {_goods(scene, lines.quantity[line])} to {partner}{_by(scene, lines, line)}"


def _received(scene: Scene, leg: str, row: int) -> Iterator[str]:
    lines = scene.lines[leg]
    table = scene.shown.table(LEGS[leg].origin)
    for line in _largest(lines, lines.target == row):
        partner = table.label(lines.source[line])
        yield f"Gets {_goods(scene, lines.quantity[line])} from {partner}{_by(scene, lines, line)}"


def _by(scene: Scene, lines: Lines, line: int) -> str:
    """How a flow travels: its mode, and its distance and time."""
    mode = scene.modes[lines.mode[line]] if scene.modes else ""
    text = f" by {mode}" if mode else ""
    trip = _trip(scene, lines.distance[line], lines.minutes[line])
    return f"{text} ({trip})" if trip and tells_trips(scene.scenario) else text


def _measure(scene: Scene, role: str, row: int) -> str:
    """A site's capacity, demand or the like; or its sizes, while none is chosen."""
    sites = scene.sites[role]
    if role in FACILITIES and not sites.size_name[row] and is_read(scene.shown, "sizes", "id"):
        own = scene.shown.table("sizes").ids[sites_named(scene.shown, "sizes", role) == row]
        if len(own):
            return f"Sizes: {listing(own.tolist(), 'or')}"
    size = _goods(scene, sites.size[row]) if role in SITES else number(sites.size[row])
    text = f"{MEASURES[role].capitalize()}: {size}"
    if sites.periods_open[row] > 1 and np.isfinite(sites.size[row]):
        text += " a period, on average"
    if role == "customers" and scene.returns is not None:
        text += f"; returns: {number(scene.returns[row])}"
    if role == "customers" and scene.focus != EVERYTHING:
        text += f" ({', '.join(filter(None, (scene.focus.product, scene.focus.caption())))})"
    return text


def describe(scene: Scene, role: str, row: int) -> list[str]:
    """The lines of the tooltip of a site or a zone."""
    table = scene.shown.table(role)
    title = f"{table.kind.singular.capitalize()} {table.mention(row)}"
    if role == "zones":
        return [title, table.column("kind")[row].capitalize()]
    state = table.column(STATES[role])[row] if role in STATES else ""
    said = {
        "open": "Forced open",
        "closed": "Forced closed",
        "own": "Ours",
        "competitor": "A rival's",
    }
    if role == "depots" and len(scene.tiers.numbers) > 1:
        title += f", {scene.tiers.title(scene.tiers.place[row]).lower()}"
    if row >= len(scene.scenario.table(role)):
        return [title, "Placed by this plan", *facts(scene, role, row)]
    size = _measure(scene, role, row)
    return [title, size, *[said.get(state, "")] * (state in said), *facts(scene, role, row)]


def _largest(lines: Lines, is_chosen: Flags) -> Ints:
    chosen = np.flatnonzero(is_chosen)
    return chosen[np.argsort(-lines.quantity[chosen], kind="stable")[:MOST_PARTNERS]]

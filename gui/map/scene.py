"""What the map shows, as arrays: a scenario's sites and zones and, if there is a plan,
its flows.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import shapely

from depotwise.engine.core.words import number, percent
from depotwise.engine.model.orders import demand_of
from depotwise.engine.plans.networks import missing_sites, rows_of_sites, with_sites
from depotwise.engine.scenario.declarations import PLACES, SITES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.legs import LEGS, legs_between
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import STUDIES
from depotwise.gui.state.marks import Mark
from depotwise.gui.state.outcome import Lines, Outcome, Use, lines_between, unused
from depotwise.gui.state.shares import Shares
from depotwise.maps import projection
from depotwise.maps.arrays import Flags, Floats, Ints
from depotwise.maps.zones import Outline, read_outline, rings_of

MEASURES = dict(
    zip(PLACES, ("supply", "capacity", "demand", "weight", "attractiveness"), strict=True)
)
# The column, if any, that changes how a site is drawn.
STATES = {"manufacturers": "status", "depots": "status", "stores": "owner"}
MOST_PARTNERS = 4  # the flows of one leg that a site's tooltip names


class Sites(NamedTuple):
    """By row of the table. A site with no position is at NaN."""

    points: Floats
    size: Floats  # supply, capacity, demand, weight or attractiveness
    volume: Floats  # what the plan sends through it
    is_open: Flags
    colour: Ints
    is_short: Flags  # it has unmet demand, or returns that are not collected
    is_far: Flags  # it is served from beyond the service distance


class Zone(NamedTuple):
    row: int
    kind: str
    outline: Outline  # in positions
    paths: list[Floats]  # in map coordinates


@dataclass(frozen=True, eq=False)
class Scene:
    """`sites` follow the tables of `shown`, whose depots go on past the scenario's with those that
    the plan placed.
    """

    scenario: Scenario
    shown: Scenario
    sites: dict[str, Sites]
    lines: dict[str, Lines] = field(default_factory=dict)  # by leg; empty without a plan
    is_stale: bool = False
    radius: float | None = None  # of the service circles
    shares: Shares | None = None
    product: str | None = None  # the only one whose amounts and flows are shown
    returns: Floats | None = None  # by customer, in a study that has them
    is_expected: bool = False  # Its flows are averages over uncertain costs.
    is_difference: bool = False
    marks: tuple[Mark, ...] = ()
    kept: dict[str, Any] = field(default_factory=dict, init=False)  # what painters have worked out

    @property
    def kind(self) -> str:
        return self.scenario.ground

    @property
    def is_globe(self) -> bool:
        return self.kind == "globe"

    def to_map(self, positions: Floats) -> Floats:
        return projection.project(positions) if self.is_globe else positions

    def to_positions(self, points: Floats) -> Floats:
        return projection.unproject(points) if self.is_globe else points

    @cached_property
    def zones(self) -> list[Zone]:
        """Those that can be read; the checks name the others."""
        table, zones = self.scenario.table("zones"), []
        for row in range(len(table) * (self.kind != "schematic")):
            text = table.column("geometry")[row]
            try:
                zones.append(
                    Zone(
                        row,
                        table.column("kind")[row],
                        read_outline(text),
                        _paths(text, self.is_globe),
                    )
                )
            except ValueError:
                continue
        return zones

    def points_of(self, selection: Selection | None = None) -> Floats:
        """Of the sites and zone corners that are selected, or of all."""
        rows = dict.fromkeys(PLACES, slice(None)) if selection is None else selection
        parts = [self.sites[role].points[rows[role]] for role in PLACES if role in rows]
        parts += [
            p
            for z in self.zones
            if selection is None or z.row in selection.get("zones", ())
            for p in z.paths
        ]
        parts += [self.shares.points] if self.shares and selection is None else []
        points = np.concatenate([np.empty((0, 2)), *parts])
        points = points[np.isfinite(points[:, 0] + points[:, 1])]
        if self.is_globe and len(points):
            points[:, 0] = projection.nearest_copy(
                points[:, 0], projection.central_meridian(points[:, 0])
            )
        return points

    def ends(self, leg: str) -> tuple[Floats, Floats]:
        lines, (start_role, end_role) = self.lines[leg], LEGS[leg].ends
        start = self.sites[start_role].points.take(lines.source, axis=0)
        end = self.sites[end_role].points.take(lines.target, axis=0)
        if self.is_globe:  # The short way round.
            end[:, 0] = projection.nearest_copy(end[:, 0], start[:, 0])
        return start, end

    def without(self, selection: Selection) -> "Scene":
        """With these sites, and so their flows, nowhere."""
        sites = dict(self.sites)
        for role in selection.keys() & PLACES:
            sites[role] = sites[role]._replace(points=sites[role].points.copy())
            sites[role].points[selection[role]] = np.nan
        return replace(self, sites=sites)

    def facts(self, role: str, row: int) -> Iterator[str]:
        """What the plan does at a site."""
        if self.shares is not None and role in ("stores", "demand_points"):
            was = self.shares.scenario.table(role).rows_from(self.scenario.table(role))[row]
            yield from self.shares.facts(role, was) if was >= 0 else ()
        if not self.lines or role not in SITES:
            return
        if role == "customers":
            yield from self._customer_facts(row)
        elif self.sites[role].is_open[row]:
            yield from self._open_site_facts(role, row)
        else:
            yield "Closed in this plan"

    def _customer_facts(self, row: int) -> Iterator[str]:
        sites = self.sites["customers"]
        for leg in legs_between("customers"):
            yield from self._sent("Returns", leg, row)
        for leg in legs_between(destination="customers"):
            yield from self._received(leg, row)
        if sites.is_far[row]:
            yield "Beyond the service distance"
        uncollected = 0.0
        if self.returns is not None:
            collected = lines_between(self.lines, "customers")
            uncollected = self.returns[row] - collected.quantity[collected.source == row].sum()
        demand = sites.size[row]
        for title, amount in (("Unmet", demand - sites.volume[row]), ("Uncollected", uncollected)):
            if sites.is_short[row] and amount > 1e-9 * (demand + abs(uncollected)):
                yield f"{title}: {number(amount)}"

    def _open_site_facts(self, role: str, row: int) -> Iterator[str]:
        size = self.sites[role].size[row]
        volume = self.sites[role].volume[row]
        used = f" ({percent(volume / size)})" if 0 < size < np.inf else ""
        yield f"Open, shipping {number(volume)}{used}"
        for leg in legs_between(role, role):
            yield from self._sent("Sends", leg, row)
            yield from self._received(leg, row)

    def _sent(self, verb: str, leg: str, row: int) -> Iterator[str]:
        lines = self.lines[leg]
        table = self.shown.table(LEGS[leg].destination)
        for line in _largest(lines, lines.source == row):
            yield f"{verb} {number(lines.quantity[line])} to {table.label(lines.target[line])}"

    def _received(self, leg: str, row: int) -> Iterator[str]:
        lines = self.lines[leg]
        table = self.shown.table(LEGS[leg].origin)
        for line in _largest(lines, lines.target == row):
            yield f"Gets {number(lines.quantity[line])} from {table.label(lines.source[line])}"

    def describe(self, role: str, row: int) -> list[str]:
        table = self.shown.table(role)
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
        size = f"{MEASURES[role].capitalize()}: {number(self.sites[role].size[row])}"
        if role == "customers" and self.returns is not None:
            size += f"; returns: {number(self.returns[row])}"
        if role == "customers" and self.product is not None:
            size += f" ({self.product})"
        if row >= len(self.scenario.table(role)):
            return [title, "Placed by this plan", *self.facts(role, row)]
        return [title, size, *[said.get(state, "")] * (state in said), *self.facts(role, row)]


def _largest(lines: Lines, is_chosen: Flags) -> Ints:
    chosen = np.flatnonzero(is_chosen)
    return chosen[np.argsort(-lines.quantity[chosen], kind="stable")[:MOST_PARTNERS]]


@lru_cache(maxsize=20_000)
def _paths(text: str, globe: bool) -> list[Floats]:
    outline = read_outline(text)
    if globe:  # An edge that is straight in degrees bends on the map.
        outline = shapely.segmentize(outline, max(0.5, outline.length / 2000))
    return [
        projection.project(ring) if globe else ring for part in rings_of(outline) for ring in part
    ]


def _points(scenario: Scenario, role: str, before: Scene | None) -> Floats:
    table = scenario.table(role)
    if scenario.ground == "schematic":
        heights = 1 - (np.arange(len(table)) + 0.5) / max(1, len(table))
        return np.column_stack([np.full(len(table), 0.7 * PLACES.index(role)), heights])
    if scenario.ground == "plane":
        return scenario.positions(role)
    if (
        before is None
        or not before.is_globe
        or not len(old := before.shown.table(role))
        or not table.is_related(old)
    ):
        return projection.project(scenario.positions(role))
    if table.has_rows_of(old) and all(
        old.columns.get(axis) is table.columns.get(axis) for axis in scenario.axes
    ):
        return before.sites[role].points
    was = old.rows_from(table)  # Projecting is slow, so only what is new or has moved is projected.
    points = before.sites[role].points.take(was, axis=0)
    points[:, 0], lat = table.column("lon"), table.column("lat")
    fresh = np.flatnonzero(old.column("lat").take(was) != lat)
    points[fresh] = projection.project(np.column_stack([points[fresh, 0], lat[fresh]]))
    return points


def _returns(scenario: Scenario, product: str | None) -> Floats | None:
    study = scenario.setting("study")
    if study in STUDIES:
        is_used = STUDIES[study].uses_column("orders", "supply")
    else:
        is_used = not study and not len(scenario.table("manufacturers"))
    return (
        demand_of(scenario, "supply", product)
        if is_used and (scenario.table("orders").column("supply") > 0).any()
        else None
    )


def scene_of(
    scenario: Scenario,
    outcome: Outcome | None = None,
    before: Scene | None = None,
    product: str | None = None,
) -> Scene:
    """The scenario as it is now, with a plan's outcome on those of its sites that are left.

    `before` is an earlier scene, whose work is used again where it can be.
    With a `product`, the outcome must be of that alone.
    """
    sites, moved = {}, dict[str, Ints]()
    shown = (
        with_sites(scenario, missing_sites(scenario, outcome.placed))
        if outcome and outcome.placed
        else scenario
    )
    for role, measure in MEASURES.items():
        table = shown.table(role)
        if outcome is None or role not in outcome.uses:
            use = unused(len(table), is_open=role != "depots")
        elif table.has_rows_of(solved := outcome.with_all_depots.table(role)):
            use = outcome.uses[role]
        else:
            moved[role], was = table.rows_from(solved), np.full(len(table) + 1, -1)
            if role == "depots" and outcome.placed:
                moved[role][-len(outcome.placed) :] = rows_of_sites(shown, outcome.placed)
            was[moved[role]] = np.arange(len(solved))
            blank = unused(1, is_open=role == "customers")
            use = Use(
                *(
                    np.append(*columns).take(was[:-1])
                    for columns in zip(outcome.uses[role], blank, strict=True)
                )
            )
        size = (
            demand_of(scenario, "demand", product)
            if role == "customers"
            else shown.values(role, measure)
        )
        if role == "depots" and outcome and not outcome.has_capacity:
            size.fill(np.inf)
        sites[role] = Sites(_points(shown, role, before), size, *use)
    scene = Scene(scenario, shown, sites, product=product, returns=_returns(scenario, product))
    if outcome is None:
        return scene
    lines = {}
    for leg, (source, target, quantity, colour) in outcome.lines.items():
        start, end = LEGS[leg].ends
        source = moved[start].take(source) if start in moved else source
        target = moved[end].take(target) if end in moved else target
        is_left = (source | target) >= 0
        left = slice(None) if is_left.all() else is_left
        lines[leg] = Lines(source[left], target[left], quantity[left], colour[left])
    is_plan = outcome.shares is None or bool(outcome.shares.ids)
    is_expected = outcome.decisions is not None and outcome.decisions.routes is not None
    is_stale = is_plan and outcome.scenario != scenario
    return replace(
        scene,
        lines=lines,
        is_stale=is_stale,
        radius=outcome.radius,
        shares=outcome.shares,
        is_expected=is_expected,
        is_difference=outcome.is_difference,
    )

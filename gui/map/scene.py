"""What the map shows, as arrays: a scenario's sites and zones and, if there is a plan,
its flows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from PySide6.QtGui import QColor

from depotwise.engine.cartography.cost_classes import CostClasses
from depotwise.engine.cartography.lines import Lines, main_moves
from depotwise.engine.cartography.places import map_points, zone_paths
from depotwise.engine.cartography.shares import Shares
from depotwise.engine.cartography.tiers import Tiers, tiers_of
from depotwise.engine.cartography.uses import Use, unused
from depotwise.engine.model.orders import demand_of
from depotwise.engine.plans.networks import missing_sites, rows_of_sites, with_sites
from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.edits import Selection
from depotwise.engine.scenario.legs import LEGS
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import STUDIES
from depotwise.gui.map.render.canvas import Canvas, Steps
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.state.focus import EVERYTHING, Focus, demand_within
from depotwise.gui.state.marks import Mark
from depotwise.gui.state.outcome import Outcome
from depotwise.gui.state.travel import ServiceLimit, has_roads
from depotwise.maps import projection
from depotwise.maps.arrays import Flags, Floats, Ints, Texts
from depotwise.maps.zones import Outline, read_outline

MEASURES = dict(
    zip(PLACES, ("supply", "capacity", "demand", "weight", "attractiveness"), strict=True)
)
# More flows than this stay straight, since their routes would take too much time and memory.
MOST_ROUTES = 20_000


class Sites(NamedTuple):
    """By row of the table. A site with no position is at NaN."""

    points: Floats
    size: Floats  # supply, capacity, demand, weight or attractiveness
    volume: Floats  # what the plan sends through it
    is_open: Flags
    colour: Ints
    is_short: Flags  # it has unmet demand, or returns that are not collected
    is_far: Flags  # it is served from beyond the service distance
    periods_open: Ints  # of those that are shown
    size_name: Texts  # empty unless the plan chooses among its sizes
    life: Texts  # when it is open and at which sizes, if the plan has several periods
    co2: Floats  # that the site itself emits, in kg
    unit_cost: Floats  # to serve a customer; NaN unless the map is coloured by it

    @property
    def used(self) -> Floats:
        """The share of each site's capacity that is in use."""
        capacity = self.size * self.periods_open
        return np.divide(self.volume, capacity, out=np.zeros(len(capacity)), where=capacity > 0)


class Zone(NamedTuple):
    row: int
    kind: str
    outline: Outline  # in positions
    paths: list[Floats]  # in map coordinates


class Stretches(Protocol):
    """Stretches of road, along each of which the same flows run."""

    @property
    def load(self) -> Floats:
        """What each carries."""

    def paint(
        self, canvas: Canvas, view: Viewport, colours: Sequence[QColor], width: Floats
    ) -> Steps:
        """`colours` is indexed by a stretch's colour, and `width` is that of each stretch."""


class RoadDrawing(NamedTuple):
    """What a scene draws by road, in map coordinates."""

    flows: dict[str, Stretches]  # by leg
    areas: list[tuple[int, list[Floats]]]  # the colour and the rings of each service area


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
    service_limit: ServiceLimit | None = None  # of the service areas, which go by road
    roads: RoadDrawing | None = None  # It comes later than the rest.
    shares: Shares | None = None
    focus: Focus = EVERYTHING  # the product, period and case whose amounts and flows are shown
    returns: Floats | None = None  # by customer, in a study that has them
    is_expected: bool = False  # Its flows are averages over uncertain costs.
    is_difference: bool = False
    is_supply_chain: bool = False
    modes: tuple[str, ...] = ()  # that `Lines.mode` refers to
    marks: tuple[Mark, ...] = ()
    cost_classes: CostClasses | None = None  # if customers are coloured by their cost to serve
    kept: dict[str, Any] = field(default_factory=dict, init=False)  # what painters have worked out

    @property
    def kind(self) -> str:
        return self.scenario.ground

    @property
    def is_globe(self) -> bool:
        return self.kind == "globe"

    @property
    def may_follow_roads(self) -> bool:
        """Whether its flows can be drawn along their roads."""
        flow_count = sum(len(lines.quantity) for lines in self.lines.values())
        return has_roads(self.scenario) and 0 < flow_count <= MOST_ROUTES

    @cached_property
    def tiers(self) -> Tiers:
        """Those of the depots that are shown."""
        return tiers_of(self.shown)

    def forced(self, role: str) -> Texts:
        """The `status` that is marked at each manufacturer or depot.

        A plan of today's network has it forced at every site, where marks would tell nothing.
        """
        status = self.shown.table(role).column("status")
        if self.lines and self.shown.table(role).is_among("status", ["open", "closed"]).all():
            return np.full(len(status), "", object)
        return status

    def to_map(self, positions: Floats) -> Floats:
        return projection.project(positions) if self.is_globe else positions

    def to_positions(self, points: Floats) -> Floats:
        return projection.unproject(points) if self.is_globe else points

    @cached_property
    def zones(self) -> list[Zone]:
        """Those that can be read; the checks name the others."""
        table = self.scenario.table("zones")
        zones = []
        for row in range(len(table) * (self.kind != "schematic")):
            text = table.column("geometry")[row]
            try:
                zones.append(
                    Zone(
                        row,
                        table.column("kind")[row],
                        read_outline(text),
                        zone_paths(text, self.is_globe),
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
        lines = self.lines[leg]
        start_role, end_role = LEGS[leg].ends
        start = self.sites[start_role].points.take(lines.source, axis=0)
        end = self.sites[end_role].points.take(lines.target, axis=0)
        if self.is_globe:  # The short way round.
            end[:, 0] = projection.nearest_copy(end[:, 0], start[:, 0])
        return start, end

    def drawn(self, leg: str) -> Flags:
        """Which lines of a leg show without a selection. Of containers' moves, the main ones do."""
        if LEGS[leg].is_lateral and not self.is_supply_chain:
            return main_moves(self.lines[leg])
        return np.ones(len(self.lines[leg].quantity), bool)

    def without(self, selection: Selection) -> "Scene":
        """With these sites, and so their flows, nowhere."""
        sites = dict(self.sites)
        for role in selection.keys() & PLACES:
            sites[role] = sites[role]._replace(points=sites[role].points.copy())
            sites[role].points[selection[role]] = np.nan
        return replace(self, sites=sites, roads=None)


def _points(scenario: Scenario, role: str, before: Scene | None) -> Floats:
    table = scenario.table(role)
    if (
        scenario.ground != "globe"
        or before is None
        or not before.is_globe
        or not len(old := before.shown.table(role))
        or not table.is_related(old)
    ):
        return map_points(scenario, role)
    if table.has_rows_of(old) and all(
        old.columns.get(axis) is table.columns.get(axis) for axis in scenario.axes
    ):
        return before.sites[role].points
    was = old.rows_from(table)  # Projecting is slow, so only what is new or has moved is projected.
    points = before.sites[role].points.take(was, axis=0)
    points[:, 0] = table.column("lon")
    lat = table.column("lat")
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


def _carried_use(use: Use, moved: Ints, count: int, is_new_open: bool) -> Use:
    """The use by row of a table of `count` sites, to which `moved` takes the plan's, or to -1."""
    if not len(moved):
        return unused(count, is_new_open)
    was = np.full(count + 1, -1)  # The extra place takes the sites that are gone.
    was[moved] = np.arange(len(moved))
    was = was[:-1]
    new_rows = np.flatnonzero(was < 0)
    carried = Use._make(column.take(was) for column in use)
    for column, blank in zip(carried, unused(1, is_new_open), strict=True):
        column[new_rows] = blank
    return carried


def scene_of(
    scenario: Scenario,
    outcome: Outcome | None = None,
    before: Scene | None = None,
    focus: Focus = EVERYTHING,
) -> Scene:
    """The scenario as it is now, with a plan's outcome on those of its sites that are left.

    `before` is an earlier scene, whose work is used again where it can be.
    With a `focus`, the outcome must be of that alone.
    """
    sites = {}
    moved = dict[str, Ints]()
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
            moved[role] = table.rows_from(solved)
            if role == "depots" and outcome.placed:
                moved[role][-len(outcome.placed) :] = rows_of_sites(shown, outcome.placed)
            use = _carried_use(outcome.uses[role], moved[role], len(table), role == "customers")
        size = (
            demand_within(scenario, focus.valid_in(scenario))
            if role == "customers"
            else shown.values(role, measure)
        )
        size = np.where(np.isnan(use.capacity), size, use.capacity)
        if role == "depots" and outcome and not outcome.has_capacity:
            size.fill(np.inf)
        columns = use._asdict()
        del columns["capacity"]
        sites[role] = Sites(
            _points(shown, role, before), size, unit_cost=np.full(len(table), np.nan), **columns
        )
    scene = Scene(scenario, shown, sites, focus=focus, returns=_returns(scenario, focus.product))
    if outcome is None:
        return scene
    lines = {}
    for leg, its in outcome.lines.items():
        start, end = LEGS[leg].ends
        source = moved[start].take(its.source) if start in moved else its.source
        target = moved[end].take(its.target) if end in moved else its.target
        is_left = (source | target) >= 0
        left = slice(None) if is_left.all() else is_left
        lines[leg] = its._replace(source=source, target=target).keeping(left)
    is_plan = outcome.shares is None or bool(outcome.shares.ids)
    is_expected = outcome.decisions is not None and outcome.decisions.routes is not None
    is_stale = is_plan and outcome.scenario != scenario
    return replace(
        scene,
        lines=lines,
        is_stale=is_stale,
        radius=outcome.radius,
        service_limit=outcome.service_limit if has_roads(scenario) else None,
        shares=outcome.shares,
        is_expected=is_expected,
        is_difference=outcome.is_difference,
        is_supply_chain=outcome.is_supply_chain,
        modes=outcome.modes,
    )

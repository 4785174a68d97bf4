"""Turns the mouse and the keys on the map into selections, gestures and edits."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QObject, QPoint, QPointF, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QContextMenuEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import QToolTip

from depotwise.engine.scenario.declarations import PLACES
from depotwise.engine.scenario.edits import Selection
from depotwise.gui.map.input import picking
from depotwise.gui.map.input.gestures import (
    DragInPlan,
    DragSites,
    Gesture,
    Pan,
    Reshape,
    SelectArea,
    paint_outline,
    position_at,
    shifter,
)
from depotwise.gui.map.input.hints import paint_cross, paint_handles, tooltip_lines
from depotwise.gui.map.input.picking import Handle, Item
from depotwise.gui.map.input.tools import TOOLS, Tool
from depotwise.gui.map.layers.flows import CROWD
from depotwise.gui.map.layers.network import shown_sites
from depotwise.gui.map.view import ZOOM_STEP, MapView
from depotwise.gui.state.editor import Editor
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.theme import current_theme
from depotwise.maps.arrays import Floats
from depotwise.maps.zones import rings_of

Key = Qt.Key
Cursor = Qt.CursorShape
Type = QEvent.Type
Button = Qt.MouseButton
SHIFT = Qt.KeyboardModifier.ShiftModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
ARROWS = {Key.Key_Left: (-1, 0), Key.Key_Right: (1, 0), Key.Key_Up: (0, 1), Key.Key_Down: (0, -1)}
# In pixels: a press that moves less is a click, and a click names its site after the largest town
# this near.
DRAG = 4
TOWN_REACH = 6


class InputController(QObject):
    tool_changed = Signal(str)
    menu_wanted = Signal(QPoint)  # on the screen; `menu_at` is the same place on the map
    store_dragged = Signal(int, object)  # a new store of the plan, and its position
    store_dropped = Signal(int, object)  # the position is None if the drag was cancelled
    # While `is_in_what_if`, depots are opened, closed and dragged in a what-if, by their row on the
    # map.
    depot_clicked = Signal(int)
    depot_dragged = Signal(int, object)
    depot_dropped = Signal(int, object)
    manufacturer_clicked = Signal(int)

    def __init__(self, view: MapView, editor: Editor) -> None:
        super().__init__(view)
        self.view = view
        self.editor = editor
        self.document = editor.document
        self.tool_name = "select"
        self.menu_at = QPointF()
        self.can_drag_store: Callable[[], bool] = lambda: False
        self.is_in_what_if = False
        self.switches_manufacturers = False  # in that what-if
        self._press: tuple[QPointF, Button, Qt.KeyboardModifier] | None = None
        self._gesture: Gesture | None = None
        self._corners: list[Floats] = []  # of the zone being drawn
        self._pointer = QPointF()
        self._by_keys = False  # Then a cross in the middle stands in for the pointer.
        self._scenario = self.document.scenario
        self._events = {
            Type.MouseButtonPress: self._pressed,
            Type.MouseMove: self._moved,
            Type.MouseButtonRelease: self._released,
            Type.MouseButtonDblClick: self._double_clicked,
            Type.Wheel: self._wheeled,
            Type.NativeGesture: self._pinched,
            Type.KeyPress: self._key_pressed,
            Type.ToolTip: self._explain,
            Type.ContextMenu: self._open_menu,
        }
        view.paint_tool = self._paint
        view.setMouseTracking(True)
        view.installEventFilter(self)
        self.document.switched.connect(self._reset)
        self.document.selected.connect(self._drop_if_edited)

    @property
    def tool(self) -> Tool:
        return TOOLS[self.tool_name]

    @property
    def _shows_other_scenario(self) -> bool:
        """The map shows another scenario than the document's, which cannot be edited there."""
        return self.view.scene.scenario is not self.document.scenario

    def _site_at(self, at: QPointF, role: str) -> int | None:
        """The site of this table that a what-if would change."""
        sites = picking.sites_at(self.view, at) if self.is_in_what_if else []
        return next((row for its_role, row in sites if its_role == role), None)

    def use(self, name: str) -> None:
        self._cancel()
        self.tool_name = name
        self._corners = []
        self.view.setCursor(Cursor.OpenHandCursor if name == "select" else Cursor.CrossCursor)
        self.view.update()
        self.tool_changed.emit(name)

    def _reset(self) -> None:
        self.use("select")

    def _cancel(self) -> None:
        gesture = self._gesture
        self._gesture = None
        self._press = None
        if gesture is not None:
            gesture.cancel()

    def _drop_if_edited(self) -> None:
        """An undo in mid-drag may have taken away what is being dragged."""
        if self.document.scenario is not self._scenario:
            self._scenario = self.document.scenario
            self._cancel()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        handler = self._events.get(event.type())
        return handler is not None and handler(event) is not False  # type: ignore[operator]

    def _pressed(self, event: QMouseEvent) -> None:
        self._by_keys = False
        if self._gesture is not None:
            self._cancel()
        elif event.button() in (Button.LeftButton, Button.MiddleButton):
            self._press = event.position(), event.button(), event.modifiers()

    def _moved(self, event: QMouseEvent) -> None:
        self._pointer = at = event.position()
        if (
            self._gesture is None
            and self._press is not None
            and (at - self._press[0]).manhattanLength() >= DRAG
        ):
            self._gesture = self._begin(*self._press)
            self.view.setCursor(self._gesture.cursor)
        if self._gesture is not None:
            self._gesture.move(at)
        elif self._corners:
            self.view.update()
        elif self.tool_name == "select":
            is_over = (
                picking.handle_at(self.view, at)
                or picking.sites_at(self.view, at)
                or picking.new_store_at(self.view, at) is not None
            )
            self.view.setCursor(Cursor.PointingHandCursor if is_over else Cursor.OpenHandCursor)

    def _released(self, event: QMouseEvent) -> None:
        gesture = self._gesture
        press = self._press
        self._gesture = None
        self._press = None
        if gesture is not None:
            gesture.move(event.position())
            gesture.finish()
            self.view.setCursor(
                Cursor.OpenHandCursor if self.tool_name == "select" else Cursor.CrossCursor
            )
        elif press is not None and press[1] == Button.LeftButton:
            self._click(press[0], press[2])

    def _begin(self, at: QPointF, button: Button, keys: Qt.KeyboardModifier) -> Gesture:
        view = self.view
        if (
            button == Button.LeftButton
            and (row := self._site_at(at, "depots")) is not None
            and view.scene.kind != "schematic"
        ):
            position = view.scene.scenario.positions("depots")[row]
            on_drag = partial(self.depot_dragged.emit, row)
            return DragInPlan(view, at, position, on_drag, partial(self.depot_dropped.emit, row))
        if button == Button.MiddleButton or self.tool.role or self._shows_other_scenario:
            return Pan(view, at)
        if self.tool_name != "select" or keys & (SHIFT | CONTROL):
            return SelectArea(view, at, self.tool_name == "lasso", partial(self._choose, keys=keys))
        zone = picking.selected_zone(view)
        sites = picking.sites_at(view, at)
        if zone is not None and (handle := picking.handle_at(view, at)):
            return Reshape(view, at, self.editor, zone, handle)
        store = picking.new_store_at(view, at) if self.can_drag_store() else None
        if store is not None and view.scene.shares and not any(map(self._is_selected, sites)):
            site = np.array(view.scene.shares.front.pick.sites[store])
            on_drag = partial(self.store_dragged.emit, store)
            return DragInPlan(view, at, site, on_drag, partial(self.store_dropped.emit, store))
        if zone is not None and not sites and ("zones", zone.row) in picking.zones_at(view, at):
            return Reshape(view, at, self.editor, zone, None)
        if not sites or view.scene.kind == "schematic":
            return Pan(view, at)
        if not any(map(self._is_selected, sites)):
            # In a crowd every press lands on a site, so there only those that were selected first
            # are moved.
            if len(shown_sites(view.scene, sites[0][0], view.viewport, view.layers)[0]) > CROWD:
                return Pan(view, at)
            self.document.select(_alone(sites[0]))
        return DragSites(view, at, self.editor)

    def _is_selected(self, item: Item) -> bool:
        return item[1] in self.view.selection.get(item[0], ())

    def _choose(self, found: Selection, keys: Qt.KeyboardModifier) -> None:
        old = self.view.selection
        none = np.zeros(0, int)
        if keys & (SHIFT | CONTROL):
            combine = np.union1d if keys & SHIFT else np.setdiff1d
            found = {
                role: combine(old.get(role, none), found.get(role, none)) for role in (*old, *found)
            }
        self.document.select_on_map(found)

    def _click(self, at: QPointF, keys: Qt.KeyboardModifier) -> None:
        if (row := self._site_at(at, "depots")) is not None:
            self.depot_clicked.emit(row)
        elif (
            self.switches_manufacturers and (row := self._site_at(at, "manufacturers")) is not None
        ):
            self.manufacturer_clicked.emit(row)
        elif self.tool.role == "zones":
            self._add_corner(at)
        elif self.tool.role:
            self.add_site(self.tool, at)
        elif not picking.handle_at(self.view, at):
            items = picking.sites_at(self.view, at) or picking.zones_at(self.view, at)
            selected = [self._is_selected(item) for item in items]
            if not items:
                self._choose({}, keys)
            elif keys & (SHIFT | CONTROL):
                self._choose(_alone(items[0]), CONTROL if selected[0] else SHIFT)
            else:  # Another click goes on to what lies beneath.
                is_alone = any(selected) and sum(map(len, self.document.selection.values())) == 1
                self.document.select_on_map(
                    _alone(items[(selected.index(True) + 1) % len(items) if is_alone else 0])
                )

    def add_site(self, tool: Tool, at: QPointF) -> None:
        viewport = self.view.viewport
        reach_km = TOWN_REACH * viewport.km_per_pixel(viewport.to_map(at.x(), at.y())[1])
        self.editor.add_site(tool.role, position_at(self.view, at), reach_km, tool.cells)

    def _corner_places(self) -> Floats:
        return self.view.viewport.to_screen(
            self.view.scene.to_map(np.array(self._corners).reshape(-1, 2))
        )

    def _add_corner(self, at: QPointF) -> None:
        near = np.hypot(*(self._corner_places() - at.toTuple()).T) <= picking.HANDLE_REACH
        if len(near) > 2 and near[0]:
            self._close_zone()
        elif not near[-1:].any():
            self._corners.append(position_at(self.view, at))
            self._pointer = at
            self.view.update()

    def _close_zone(self) -> None:
        if len(self._corners) > 2:
            corners = np.array(self._corners)
            kind = self.tool.cells["kind"]
            self.use("select")
            self.editor.add_zone(kind, corners)

    def remove_corner(self, handle: Handle) -> None:
        if (zone := picking.selected_zone(self.view)) is not None:
            rings = rings_of(zone.outline)
            rings[handle.part][handle.ring] = np.delete(
                rings[handle.part][handle.ring], handle.corner, axis=0
            )
            self.editor.reshape_zone("remove a corner of", zone.row, rings)

    def _double_clicked(self, event: QMouseEvent) -> None:
        at = event.position()
        if event.button() != Button.LeftButton or self.tool.role not in ("", "zones"):
            return
        if self.tool.role:
            self._add_corner(at)
            self._close_zone()
        elif (
            (handle := picking.handle_at(self.view, at))
            and not handle.is_new
            and not self._shows_other_scenario
        ):
            self.remove_corner(handle)
        elif picking.sites_at(self.view, at):
            self._pressed(event)
        else:
            self.view.zoom(2, at)

    def _wheeled(self, event: QWheelEvent) -> None:
        self.view.zoom(ZOOM_STEP ** (event.angleDelta().y() / 120), event.position())

    def _pinched(self, event: QNativeGestureEvent) -> None:
        if event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture:
            self.view.zoom(1 + event.value(), event.position())

    def _key_pressed(self, event: QKeyEvent) -> bool:
        key = event.key()
        view = self.view
        keys = event.modifiers()
        if not view.hasFocus() and view.focusWidget() not in (None, view):
            return False  # It comes from the search box.
        if arrow := next((way for each, way in ARROWS.items() if each == key), None):
            if keys & SHIFT and view.scene.kind != "schematic":
                self.nudge(5 * np.array(arrow))
            else:
                step = 5 if keys & CONTROL else 50
                self._by_keys = True
                view.move_to(view.viewport.panned(-step * arrow[0], step * arrow[1]))
        elif key == Key.Key_Space:
            self._by_keys = True
            self._click(view.centre, keys)
        elif key in (Key.Key_Return, Key.Key_Enter):
            self._close_zone()
        elif key in (Key.Key_Plus, Key.Key_Equal, Key.Key_Minus):
            view.zoom(1 / ZOOM_STEP if key == Key.Key_Minus else ZOOM_STEP)
        elif key == Key.Key_Backspace and self._corners:
            self._corners.pop()
        elif key == Key.Key_Escape:
            self._escape()
        else:
            return False
        view.update()
        return True

    def nudge(self, pixels: Floats) -> None:
        moved = shifter(self.view, pixels * self.view.viewport.pixel)
        if self._shows_other_scenario:
            return
        if (zone := picking.selected_zone(self.view)) is not None:
            self.editor.reshape_zone(
                "move", zone.row, [list(map(moved, part)) for part in rings_of(zone.outline)]
            )
        else:
            self.editor.move(self.editor.selected(*PLACES), moved)

    def duplicate(self) -> None:
        self.editor.duplicate(shifter(self.view, np.array([14, -14]) * self.view.viewport.pixel))

    def _escape(self) -> None:
        if self._gesture is not None:
            self._cancel()
        elif self.tool_name != "select":
            self.use("select")
        elif self.document.selection or not self._shows_other_scenario:
            self.document.select({})
        else:
            self.document.show_preview(None)

    def _explain(self, event: QHelpEvent) -> None:
        lines = tooltip_lines(self.view, QPointF(event.pos())) if self._gesture is None else []
        QToolTip.showText(event.globalPos(), tooltip(*lines) if lines else "", self.view)

    def _open_menu(self, event: QContextMenuEvent) -> None:
        if self._shows_other_scenario:
            return
        by_mouse = event.reason() == QContextMenuEvent.Reason.Mouse
        self.menu_at = at = QPointF(event.pos()) if by_mouse else self.view.centre
        if by_mouse and not picking.handle_at(self.view, at):
            items = picking.sites_at(self.view, at) or picking.zones_at(self.view, at)
            if not any(map(self._is_selected, items)):
                self.document.select(_alone(items[0]) if items else {})
        self.menu_wanted.emit(self.view.mapToGlobal(at.toPoint()))

    def _paint(self, painter: QPainter) -> None:
        theme = current_theme()
        centre = self.view.centre
        if self._gesture is not None:
            self._gesture.paint(painter)
        spots = []
        if not isinstance(self._gesture, Reshape):
            spots = [each[3:] for each in picking.handles(self.view)]
        if self._corners:
            pointer = centre if self._by_keys else self._pointer
            paint_outline(painter, np.vstack([self._corner_places(), (pointer.x(), pointer.y())]))
            spots = [(False, x, y) for x, y in self._corner_places().tolist()]
        painter.setPen(QPen(QColor(theme.picked), 1.5))
        painter.setBrush(QColor(theme.paper))
        paint_handles(painter, spots)
        if self._by_keys and self.view.hasFocus():
            paint_cross(painter, centre)


def _alone(item: Item) -> Selection:
    return {item[0]: np.array([item[1]])}

"""Keeps the routes and service areas of the map up to date, off the window's thread."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer

from depotwise.engine.travel.sources import is_ready
from depotwise.gui.map.roads.bundles import Bundle
from depotwise.gui.map.roads.drawing import drawings_of, routes_of
from depotwise.gui.map.scene import RoadDrawing
from depotwise.gui.map.view import MapView
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.travel import has_roads

# The last drawing stays up for this long while the next is worked out. Routes that are remembered
# come sooner, so the flows do not flicker between roads and straight lines.
GRACE_MS = 400
POLL_MS = 15
LAYERS = frozenset({"roads", "circles"})


class RoadFollower(QObject):
    """While `is_paused` says so, the cores are left to the solver, and flows are straight."""

    def __init__(self, view: MapView, is_paused: Callable[[], bool]) -> None:
        super().__init__(view)
        self.view = view
        self._is_paused = is_paused
        self._layers = view.layers
        self._has_answer = False
        self._has_selected_routes = False
        self._drawing_job = Job(self, POLL_MS)
        self._drawing_job.answered.connect(self._show)
        self._drawing_job.ended.connect(self._drop_old_drawing)
        self._selection_job = Job(self, POLL_MS)
        self._selection_job.answered.connect(self._show_selected)
        self._selection_job.ended.connect(self._end_waiting)
        self._grace = QTimer(self, interval=GRACE_MS, singleShot=True)
        self._grace.timeout.connect(self._drop_old_drawing)
        view.rebuilt.connect(self.follow)
        view.layers_changed.connect(self._follow_layers)
        view.selection_changed.connect(self._follow_selection)

    @property
    def is_settled(self) -> bool:
        return not self._drawing_job.is_busy and not self._selection_job.is_busy

    def follow(self) -> None:
        """Work out the roads of the scene that the view has."""
        scene = self.view.scene
        self._has_answer = False
        self._layers = self.view.layers
        if scene.lines and not self._is_paused() and self._can_route():
            self._drawing_job.start(partial(drawings_of, scene, self._layers))
            if not self._grace.isActive():
                self._grace.start()
        else:
            self._drawing_job.cancel()
            self._drop_old_drawing()
        self._follow_selection()

    def _can_route(self) -> bool:
        """A map is prepared only where the planner sees its progress, and can stop it."""
        scenario = self.view.scene.scenario
        return has_roads(scenario) and is_ready(scenario)

    def _follow_layers(self) -> None:
        if LAYERS & (self.view.layers ^ self._layers):
            self.follow()
        else:
            self._follow_selection()

    def _follow_selection(self) -> None:
        view = self.view
        self._selection_job.cancel()
        self._has_selected_routes = False
        if view.selection and self._can_route():
            ends, mode = view.highlights.selected_flows
            if len(ends):
                self._selection_job.start(partial(routes_of, view.scene.scenario, ends, mode))
        view.show_selected_routes(None, is_awaited=self._selection_job.is_busy)

    def _show_selected(self, routes: Bundle) -> None:
        self._has_selected_routes = True
        self.view.show_selected_routes(routes)

    def _end_waiting(self) -> None:
        if not self._has_selected_routes:
            self.view.show_selected_routes(None)

    def _show(self, drawing: RoadDrawing) -> None:
        self._has_answer = True
        self._grace.stop()
        self.view.show_roads(drawing)

    def _drop_old_drawing(self) -> None:
        if not self._has_answer:
            self.view.show_roads(None)

"""The heat layer: what one more store would capture at each spot in view.

It is worked out off the window's thread.
"""

import time
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QColor, QImage

from depotwise.engine.core import compiling
from depotwise.engine.plans.front import Expansion
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.gui.map.frames import Heat
from depotwise.gui.map.layers.heat_scale import HEAT_COLOUR, heat_alpha
from depotwise.gui.map.render.viewport import Viewport
from depotwise.gui.map.view import MapView
from depotwise.gui.state.background import in_background
from depotwise.gui.widgets.theme import current_theme
from depotwise.maps.projection import unproject

# Cells are this many pixels wide at least, and as many as can be worked out in about so many
# seconds.
FINEST = 3
FEWEST_CELLS = 600
SECONDS = 0.3


class HeatRequest(NamedTuple):
    scenario: Scenario
    plan: Expansion
    view: Viewport
    colour: str


def _heat(wanted: HeatRequest) -> Heat | None:
    scenario, plan, view, colour = wanted
    cells = float(FEWEST_CELLS)
    study = study_of(scenario)
    if study.one_more is None or any(
        finding.severity == "error" for finding in study.check(scenario)
    ):
        return None
    # What it works out only once is not to be timed.
    study.one_more(scenario, plan, np.zeros((0, 2)))
    for _ in range(2):  # The coarse pass says how fine the other can be.
        size = max(FINEST, np.sqrt(view.width * view.height / cells))
        start = time.perf_counter()
        (left, bottom, right, top) = view.box()
        across = int(view.width / size) + 1
        down = int(view.height / size) + 1
        axes = (
            np.linspace(left, right, 2 * across + 1)[1::2],
            np.linspace(top, bottom, 2 * down + 1)[1::2],
        )
        points = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)
        gain = study.one_more(
            scenario, plan, unproject(points) if scenario.is_geographic else points
        )
        cells *= max(1, SECONDS / (time.perf_counter() - start))
    if not (most := float(gain.max())) > 0:
        return None
    alpha = heat_alpha(gain / most).astype(np.uint32)
    pixels = alpha << 24 | QColor(colour).rgb() & 0xFFFFFF
    image = QImage(pixels.data, across, down, QImage.Format.Format_ARGB32)
    smooth = Qt.AspectRatioMode.IgnoreAspectRatio, Qt.TransformationMode.SmoothTransformation
    return Heat(image.scaled(view.width, view.height, *smooth).copy(), view, most)


class HeatLayer(QObject):
    """It follows the map once that has come to rest.

    While `is_paused`, the cores are left to the solver.
    """

    def __init__(self, view: MapView) -> None:
        super().__init__(view)
        self.view = view
        self.is_paused = False
        self._shown: HeatRequest | None = None
        self._work: Future[Heat | None] | None = None
        self._timer = QTimer(self, interval=80)
        self._timer.timeout.connect(self._advance)
        view.painted.connect(self.follow)

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive()

    def follow(self) -> None:
        self._timer.start()

    def _wanted(self) -> HeatRequest | None:
        view = self.view
        shares = self.view.scene.shares
        if shares is None or self.is_paused or "heat" not in view.layers:
            return None
        study = study_of(shares.scenario)
        if not compiling.is_loaded(study.warm_ups_for(shares.scenario, study.methods[0].name)):
            return None
        return HeatRequest(
            shares.scenario, shares.front.pick, view.viewport, current_theme().series[HEAT_COLOUR]
        )

    def _advance(self) -> None:
        if self._work is not None and not self._work.done():
            return
        work = self._work
        self._work = None
        wanted = self._wanted()
        shown = self._shown
        if wanted is None or work is not None:
            self.view.show_heat(work.result() if work and wanted else None)
        if wanted is None or (
            shown and wanted.scenario is shown.scenario and wanted[1:] == shown[1:]
        ):
            self._timer.stop()
        else:
            self._work = in_background(lambda: _heat(wanted))
        self._shown = wanted

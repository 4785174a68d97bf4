"""Fills the lanes from a routing server, whose address only the planner can give."""

import threading
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from depotwise.engine.analysis.distances import with_distances
from depotwise.engine.core.words import count
from depotwise.engine.files.importing.cells import Cancelled
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.state.document import Document
from depotwise.gui.state.preferences import preferences
from depotwise.gui.widgets.busy import while_stoppable
from depotwise.gui.widgets.form_dialog import FormDialog

ADVICE = (
    "Asks your own OSRM or Valhalla server for the distance and time of every pair that the study "
    "could use, and writes them in the Lanes table. What that table already says is kept.\n\n"
    "The positions of your sites and customers will be sent to this server."
)
PREFERENCE = "routing/address"


def _ask(
    scenario: Scenario, address: str, report: Callable[[str, float], None], stop: threading.Event
) -> Scenario:
    def on_progress(done: int, total: int) -> None:
        report(f"{done:,} of {count(total, 'pair')}", done / total)

    return with_distances(scenario, address, on_progress, stop)


class ServerDialog(FormDialog):
    """It stays open after a failure or a stop, neither of which changes the scenario."""

    reported = Signal(str)

    def __init__(self, parent: QWidget, document: Document) -> None:
        super().__init__(parent, "Fill the lanes from a routing server", "Send and fill", ADVICE)
        self.document = document
        last_address = str(preferences().value(PREFERENCE, ""))
        self.address = self.add_text("Address", last_address, "http://localhost:5000")

    def accept(self) -> None:
        self.fault.hide()
        try:
            super().accept()
        except Cancelled:
            self.reported.emit("Stopped. The lanes are as they were.")

    def apply(self) -> None:
        address = self.address.text().strip()
        before = self.document.scenario
        work = partial(_ask, before, address)
        after = while_stoppable(self, "Asking the routing server...", work)
        preferences().setValue(PREFERENCE, address)
        self.document.edit("fill the lanes from a server", after)
        said = f"The Lanes table has {count(len(after.table('lanes')), 'lane')}."
        has_notices = len(after.notices) > len(before.notices)
        self.reported.emit(f"{said} See the notices under Problems." if has_notices else said)

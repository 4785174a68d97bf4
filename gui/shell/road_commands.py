"""Choosing, preparing and finding a road map, and asking a routing server.

The code that reads maps and talks to servers is imported at first need.
"""

from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QApplication, QMessageBox, QWidget

from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.files.importing.cells import Cancelled
from depotwise.engine.files.projects.project import Entry, Project
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.travel.sources import is_ready
from depotwise.gui.state.document import Document
from depotwise.gui.widgets.basics import show_error
from depotwise.gui.widgets.busy import while_stoppable
from depotwise.gui.widgets.file_dialogs import choose_files

MAP_FILES = "OpenStreetMap extracts (*.osm.pbf *.pbf)"
MISSING = (
    "The road map {name} was not found at {path}.\n\n"
    "Plans can be shown and exported without it. Solving and drawing roads need it."
)
WAIT_MS = 200  # between looks at whether another dialog has closed


class RoadCommands(QObject):
    """It looks once at each map that a project names, to prepare it or to say that it's missing."""

    reported = Signal(str)
    prepared = Signal()

    def __init__(self, window: QWidget, document: Document) -> None:
        super().__init__(window)
        self.window = window
        self.document = document
        self._seen: set[str] = set()
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._look_at_map)
        document.opened.connect(self._seen.clear)
        document.changed.connect(self._notice_map)

    def choose_map(self) -> None:
        """Ask for a map, prepare it, and go by it. If that fails or is stopped, nothing changes."""
        if (path := self._prepared_choice("Choose a road map")) is not None:
            scenario = self.document.scenario.with_settings(travel="map", road_map=str(path))
            self.document.edit("choose a road map", scenario)
            self.prepared.emit()

    def ask_server(self) -> None:
        from depotwise.gui.dialogs.routing_server import ServerDialog

        dialog = ServerDialog(self.window, self.document)
        dialog.reported.connect(self.reported)
        dialog.open()

    def _unseen_map(self) -> str | None:
        settings = self.document.scenario.settings
        path: str | None = settings.get("road_map") if settings.get("travel") == "map" else None
        return None if path in self._seen else path

    def _notice_map(self) -> None:
        if self._unseen_map() is not None:
            self._timer.start(0)  # The edit, or the opening of the project, ends first.

    def _look_at_map(self) -> None:
        if (path := self._unseen_map()) is None:
            return
        if QApplication.activeModalWidget() is not None:
            self._timer.start(WAIT_MS)
            return
        self._seen.add(path)
        if not _is_file(path):
            self._offer_to_find(path)
        elif not is_ready(self.document.scenario) and self._prepare(Path(path)):
            self.prepared.emit()

    def _offer_to_find(self, path: str) -> None:
        box = QMessageBox(self.window)
        box.setWindowTitle("Depotwise")
        box.setIcon(QMessageBox.Icon.Information)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(MISSING.format(name=Path(path).name, path=path))
        find = box.addButton("Find the file...", QMessageBox.ButtonRole.AcceptRole)
        box.addButton("Not now", QMessageBox.ButtonRole.RejectRole)
        box.exec()
        is_wanted = box.clickedButton() is find
        box.deleteLater()
        if is_wanted and (found := self._prepared_choice(f"Find {Path(path).name}")):
            self._relink(path, str(found))

    def _relink(self, old: str, new: str) -> None:
        """In a project that was just opened, the plans stay up to date: only the file has moved."""
        document = self.document
        if document.undo_stack.count():
            document.edit("find the road map", document.scenario.with_settings(road_map=new))
        else:
            document.open(_relinked(document.project, old, new), document.path, is_saved=False)

    def _prepared_choice(self, title: str) -> Path | None:
        for path in choose_files(self.window, title, MAP_FILES):
            if self._prepare(path):
                return path
        return None

    def _prepare(self, path: Path) -> bool:
        from depotwise.engine.travel.roads.osm import open_map

        doing = f"Preparing {path.name}. This is done once for each map."
        try:
            while_stoppable(
                self.window, doing, lambda report, stop: open_map(path, None, stop, report)
            )
        except Cancelled:
            self.reported.emit(f"Stopped preparing {path.name}.")
            return False
        except DepotwiseError as error:
            show_error(self.window, f"Could not prepare {path.name}.", str(error))
            return False
        return True


def _is_file(path: str) -> bool:
    try:
        return Path(path).is_file()
    except OSError:
        return False


def _relinked(project: Project, old: str, new: str) -> Project:
    """The project with another path for a map, in all its scenarios, plans and explorations."""

    def moved(scenario: Scenario) -> Scenario:
        is_on_map = scenario.settings.get("road_map") == old
        return scenario.with_settings(road_map=new) if is_on_map else scenario

    def moved_entry(entry: Entry) -> Entry:
        plans = tuple(replace(plan, scenario=moved(plan.scenario)) for plan in entry.plans)
        place = entry.place_of(entry.chosen)
        chosen = None if place is None else plans[place]
        return replace(entry, scenario=moved(entry.scenario), plans=plans, chosen=chosen)

    explorations = [replace(each, scenario=moved(each.scenario)) for each in project.explorations]
    return replace(
        project, entries=tuple(map(moved_entry, project.entries)), explorations=tuple(explorations)
    )

"""Keeps a copy of unsaved work, which outlives a crash and nothing else.

Each window has a folder of its own and holds a lock on it. A folder whose lock is free was left by
a crash.
"""

import json
import secrets
import shutil
import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from depotwise.engine.files.atomic import write_files
from depotwise.engine.files.importing.cells import Cancelled
from depotwise.engine.files.projects.project import Project
from depotwise.engine.files.projects.project_file import SUFFIX, save_project
from depotwise.gui.state.background import in_background
from depotwise.gui.state.document import Document
from depotwise.gui.state.preferences import FOLDERS

COPY = f"work{SUFFIX}"
ORIGIN = "origin.json"
# Steady editing puts a copy off, but no longer than the second of these.
PAUSE_MS = 1500
LONGEST_MS = 15_000


def _home() -> Path:
    return FOLDERS.user_state_path / "recovery"


def _lock(folder: Path) -> QLockFile | None:
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # Only the death of its process frees it.
    return lock if lock.tryLock(0) else None


@dataclass(frozen=True)
class RecoveryCopy:
    """It is locked for as long as this record lives, so two windows never offer the same one."""

    folder: Path
    lock: QLockFile
    title: str
    path: Path | None
    saved_at: float

    @property
    def copy(self) -> Path:
        return self.folder / COPY

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.lock.unlock()


def recovery_copies() -> list[RecoveryCopy]:
    """The latest first."""
    found = []
    for folder in _home().glob("*/"):
        if (lock := _lock(folder)) is None:
            continue
        title = "Untitled"
        path = None
        with suppress(OSError, ValueError, LookupError, TypeError):
            origin = json.loads((folder / ORIGIN).read_bytes())
            title = str(origin["title"])
            path = Path(origin["path"]) if origin["path"] else None
        if (folder / COPY).exists():
            found.append(RecoveryCopy(folder, lock, title, path, (folder / COPY).stat().st_mtime))
        else:
            RecoveryCopy(folder, lock, title, path, 0).discard()
    return sorted(found, key=lambda each: -each.saved_at)


class Autosave(QObject):
    """A copy is made at a pause in the editing, on a thread that gives way to the window."""

    reported = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document = document
        self.folder = _home() / secrets.token_hex(8)
        self._lock: QLockFile | None = None
        self._copied: Project | None = None
        self._work: Future[None] | None = None
        self._cancel = threading.Event()
        self._is_off = False
        self._pause = QTimer(self, singleShot=True, interval=PAUSE_MS)
        self._deadline = QTimer(self, singleShot=True, interval=LONGEST_MS)
        self._poll = QTimer(self, interval=50)
        self._pause.timeout.connect(self.hurry)
        self._deadline.timeout.connect(self.hurry)
        self._poll.timeout.connect(self._collect)
        document.changed.connect(self._schedule)
        document.explored.connect(self._schedule)

    @property
    def is_current(self) -> bool:
        return not (self._pause.isActive() or self._poll.isActive())

    def adopt(self, recovery_copy: RecoveryCopy) -> None:
        """Go on in the folder of recovered work, so that there is never a moment without a copy."""
        self._remove()
        self.folder = recovery_copy.folder
        self._lock = recovery_copy.lock

    def _has_copied(self, project: Project) -> bool:
        if self._copied is None or self._copied.entries is not project.entries:
            return False
        return self._copied.explorations is project.explorations

    def _schedule(self) -> None:
        if self._is_off or not self.document.is_modified:
            self._remove()
        elif not self._has_copied(self.document.project):
            self._pause.start()
            if not self._deadline.isActive():
                self._deadline.start()

    def hurry(self) -> None:
        """Start a copy now, unless one is under way or none is needed."""
        if self._work is not None or self._is_off or not self.document.is_modified:
            return
        self._pause.stop()
        self._deadline.stop()
        self._copied = project = self.document.project
        folder = self.folder
        origin = {"title": self.document.title, "path": str(self.document.path or "")}
        with suppress(OSError):  # Then the copy fails too, and says why.
            _home().mkdir(parents=True, exist_ok=True, mode=0o700)
        self._lock = self._lock or _lock(folder)
        cancel = threading.Event()
        self._cancel = cancel

        def give_way() -> None:
            if cancel.wait(0.001):
                raise Cancelled

        def copy() -> None:
            write_files({folder / ORIGIN: lambda file: file.write(json.dumps(origin).encode())})
            save_project(project, folder / COPY, give_way)

        self._work = in_background(copy)
        self._poll.start()

    def _collect(self) -> None:
        if self._work is not None and self._work.done():
            error = self._work.exception()
            self._work = None
            self._poll.stop()
            if error is not None:
                self.reported.emit(f"Autosave failed, so save often. {error}")
            self._schedule()

    def _remove(self) -> None:
        for timer in (self._pause, self._deadline, self._poll):
            timer.stop()
        if self._work is not None:
            self._cancel.set()
            self._work.exception()  # This waits for it.
        self._copied = self._work = None
        if self._lock is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
            self._lock.unlock()
            self._lock = None

    def shut_down(self) -> None:
        """The planner has saved the work, or chosen not to."""
        self._is_off = True
        self._remove()

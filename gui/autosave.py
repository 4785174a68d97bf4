"""Keeps a copy of unsaved work, which outlives a crash and nothing else.

Each window has a folder of its own and holds a lock on it. A folder whose lock is free was left by a crash.
"""

import json
import secrets
import shutil
import time
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from depotwise.engine.errors import DepotwiseError
from depotwise.engine.files.atomic import write_files
from depotwise.engine.files.project_file import SUFFIX, save_project
from depotwise.engine.project import Project
from depotwise.gui.background import in_background, wait_for
from depotwise.gui.document import Document
from depotwise.gui.preferences import FOLDERS

COPY, ORIGIN = f"work{SUFFIX}", "origin.json"
DELAY_MS = 2000
# A large project is copied less often, so that copying takes no more than this share of the time.
SHARE = 0.1


def _home() -> Path:
    return FOLDERS.user_state_path / "recovery"


def _lock(folder: Path) -> QLockFile | None:
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)  # Only the death of its process frees it.
    return lock if lock.tryLock(0) else None


@dataclass(frozen=True)
class Leftover:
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


def leftovers() -> list[Leftover]:
    """The latest first."""
    found = []
    for folder in _home().glob("*/"):
        if (lock := _lock(folder)) is None:
            continue
        title, path = "Untitled", None
        with suppress(OSError, ValueError, LookupError, TypeError):
            origin = json.loads((folder / ORIGIN).read_bytes())
            title, path = str(origin["title"]), Path(origin["path"]) if origin["path"] else None
        if (folder / COPY).exists():
            found.append(Leftover(folder, lock, title, path, (folder / COPY).stat().st_mtime))
        else:
            Leftover(folder, lock, title, path, 0).discard()
    return sorted(found, key=lambda each: -each.saved_at)


class Autosave(QObject):
    reported = Signal(str)

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.document, self.folder = document, _home() / secrets.token_hex(8)
        self._lock: QLockFile | None = None
        self._copied: Project | None = None
        self._work: Future[float] | None = None
        self._delay, self._is_off = DELAY_MS, False
        self._timer = QTimer(self, singleShot=True)
        self._timer.timeout.connect(self._advance)
        document.changed.connect(self._schedule)

    @property
    def is_current(self) -> bool:
        return not self._timer.isActive()

    def adopt(self, leftover: Leftover) -> None:
        """Go on in the folder of recovered work, so that there is never a moment without a copy."""
        self._timer.stop()
        self._remove()
        self.folder, self._lock = leftover.folder, leftover.lock

    def hurry(self) -> None:
        self._timer.start(0)

    def _schedule(self) -> None:
        if not self._timer.isActive() and not self._is_off:  # Steady editing must not put it off for ever.
            self._timer.start(self._delay)
        if self._copied is not None and self._work is None and not self.document.is_modified:
            self._remove()

    def _advance(self) -> None:
        if self._work is not None and self._work.done():
            work, self._work = self._work, None
            try:
                self._delay = max(DELAY_MS, round(1000 * work.result() / SHARE))
            except (DepotwiseError, OSError) as error:
                self.reported.emit(f"Autosave failed, so save often. {error}")
            if self._is_behind():
                self._timer.start(self._delay)
        if self._work is None and not self.document.is_modified:
            self._remove()
        elif self._work is None and not self._timer.isActive() and self._is_behind():
            self._start()
        if self._work is not None:
            self._timer.start(30)

    def _is_behind(self) -> bool:
        return self._copied is None or self._copied.entries is not self.document.project.entries

    def _start(self) -> None:
        self._copied = project = self.document.project
        folder, origin = self.folder, {"title": self.document.title, "path": str(self.document.path or "")}
        with suppress(OSError):  # Then the copy fails too, and says why.
            _home().mkdir(parents=True, exist_ok=True, mode=0o700)
        self._lock = self._lock or _lock(folder)

        def copy() -> float:
            start = time.perf_counter()
            write_files({folder / ORIGIN: lambda file: file.write(json.dumps(origin).encode())})
            save_project(project, folder / COPY)
            return time.perf_counter() - start

        self._work = in_background(copy)

    def _remove(self) -> None:
        if self._work is not None:
            self._work.exception()  # This waits for it.
        self._copied = self._work = None
        if self._lock is not None:
            shutil.rmtree(self.folder, ignore_errors=True)
            self._lock.unlock()
            self._lock = None

    def shut_down(self, window: QWidget) -> None:
        """The planner has saved the work, or chosen not to."""
        self._is_off = True
        self._timer.stop()
        if self._work is not None:
            wait_for(window, "Closing...", self._work)
        self._remove()

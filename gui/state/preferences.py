"""What the window remembers between launches."""

from pathlib import Path
from typing import Any

from platformdirs import PlatformDirs
from PySide6.QtCore import QSettings

from depotwise.engine.runs.options import WHERE

MOST_RECENT = 8
FOLDERS = PlatformDirs("depotwise", appauthor=False)


def preferences() -> QSettings:
    return QSettings(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, "depotwise", "depotwise"
    )


def recent_sources() -> list[str]:
    stored = preferences().value("recent", [], list)
    return (
        [str(path) for path in stored if Path(str(path)).exists()]
        if isinstance(stored, list)
        else []
    )


def add_recent(path: Path) -> None:
    preferences().setValue(
        "recent", list(dict.fromkeys([str(path), *recent_sources()]))[:MOST_RECENT]
    )


def chosen_cluster() -> dict[str, Any]:
    """As `solve` takes it."""
    stored = preferences()
    if stored.value("cluster/on", False, bool) is not True:
        return {}
    return {name: str(stored.value(f"cluster/{name}", "")) for name in WHERE}

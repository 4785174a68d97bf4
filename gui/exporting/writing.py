"""Writes a painted export, starting Qt off screen if no window has."""

import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QApplication

from depotwise.engine.files.atomic import write_files
from depotwise.engine.plans.comparison import Comparison
from depotwise.engine.plans.plan import Plan
from depotwise.engine.studies.checking import require_sound
from depotwise.gui.exporting.comparison_report import comparison_pdf
from depotwise.gui.exporting.pictures import map_png, map_svg
from depotwise.gui.exporting.report import report_pdf

PAINTERS = {".png": map_png, ".svg": map_svg, ".pdf": report_pdf}


@cache
def _off_screen() -> QApplication:
    # Elsewhere there is always a desktop, and only its own platform knows the fonts.
    platform = [] if sys.platform in ("win32", "darwin") else ["-platform", "offscreen"]
    return QApplication(["depotwise", *platform])


def _write(paint: Callable[[], bytes], path: Path) -> None:
    if QGuiApplication.instance() is None:
        _off_screen()
    content = paint()
    write_files({path: lambda file: file.write(content)})


def export_painted(plan: Plan, path: Path) -> None:
    require_sound(plan)
    _write(partial(PAINTERS[path.suffix.lower()], plan), path)


def export_comparison(comparison: Comparison, path: Path) -> None:
    _write(partial(comparison_pdf, comparison), path)

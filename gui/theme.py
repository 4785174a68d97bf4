"""Colours and icons, for a light or a dark desktop."""

from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication, QIcon, QPainter, QPixmap
from PySide6.QtSvg import QSvgRenderer

from depotwise.resources import ROOT


@dataclass(frozen=True)
class Theme:
    water: str
    land: str
    coast: str
    border: str
    state: str
    paper: str  # behind charts, legends and labels
    ink: str
    quiet: str
    accent: str
    error: str
    warning: str
    # From Okabe and Ito's and Paul Tol's sets, which stay distinct with colour blindness.
    series: tuple[str, ...]


# fmt: off
LIGHT = Theme(
    water="#d3e2ec", land="#f7f6f1", coast="#b5c8d5", border="#b3aea3", state="#dcd8cd", paper="#ffffff",
    ink="#1f2933", quiet="#68727d", accent="#0b69b0", error="#b3261e", warning="#8a5a00",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#5b4bb0", "#8f8f2a"),
)
DARK = Theme(
    water="#141c24", land="#272c32", coast="#36444f", border="#5b636c", state="#3a4148", paper="#1c2025",
    ink="#e8ebee", quiet="#9aa4ae", accent="#3d9be0", error="#ff8a80", warning="#f0b849",
    series=("#3d9be0", "#f0ad2b", "#27bd90", "#e08fbc", "#99ddff", "#f07a35", "#a79bf0", "#c9c94f"),
)
# fmt: on


def current_theme() -> Theme:
    return DARK if QGuiApplication.palette().window().color().lightness() < 128 else LIGHT


def icon(name: str, colour: str | None = None) -> QIcon:
    drawing = (ROOT / "icons" / f"{name}.svg").read_text(encoding="utf-8")
    renderer = QSvgRenderer(drawing.replace("currentColor", colour or current_theme().ink).encode())
    result = QIcon()
    for size in (20, 40, 128):
        pixmap = QPixmap(size, size)
        pixmap.fill(Qt.GlobalColor.transparent)
        with QPainter(pixmap) as painter:
            renderer.render(painter)
        result.addPixmap(pixmap)
    return result

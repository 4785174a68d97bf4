import threading

import pytest
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication

from depotwise.engine.core import compiling
from depotwise.gui.map.render.raster import warm_raster
from depotwise.gui.shell.window import MainWindow
from support.clicking import PATIENCE


@pytest.fixture
def open_window(qtbot, kernels, tmp_path, monkeypatch):
    """Opens windows that share preferences and a recovery folder of their own."""
    compiling.prepare([warm_raster], threading.Event())
    QSettings.setPath(
        QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "preferences")
    )
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(tmp_path / "state"))  # platformdirs
    windows = []

    def without_asking(window):
        window.runner.shut_down(window.wait_for)
        window.workspace.commit()
        window.document.mark_saved(window.document.project, tmp_path)

    def open_one():
        windows.append(window := MainWindow())
        qtbot.addWidget(window, before_close_func=without_asking)
        window.resize(1366, 768)
        window.show()
        qtbot.waitExposed(window)
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow, timeout=PATIENCE)
        return window

    return open_one


@pytest.fixture
def window(open_window):
    return open_window()

import pytest
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication

from depotwise.gui.window import MainWindow


@pytest.fixture
def window(qtbot, kernels, tmp_path):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "preferences"))
    QApplication.setAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    window = MainWindow()

    def without_asking(window):
        window.runner.shut_down(window)
        window.document.mark_saved(window.document.project, tmp_path)

    qtbot.addWidget(window, before_close_func=without_asking)
    window.resize(1366, 768)
    window.show()
    qtbot.waitExposed(window)
    return window

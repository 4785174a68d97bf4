import gc
import subprocess
import sys

import pytest

from depotwise.cli.start_up import lasting_imports


@pytest.mark.parametrize("is_enabled", [True, False])
def test_the_collector_rests_during_imports_and_returns_to_its_state_after_ctrl_c(is_enabled):
    def interrupted_import():
        with lasting_imports():
            assert not gc.isenabled()
            raise KeyboardInterrupt

    restore = gc.enable if gc.isenabled() else gc.disable
    (gc.enable if is_enabled else gc.disable)()
    try:
        with pytest.raises(KeyboardInterrupt):
            interrupted_import()
        assert gc.isenabled() == is_enabled
    finally:
        gc.unfreeze()
        restore()


def test_the_commands_and_the_empty_window_load_no_solver_and_no_large_part_of_scipy():
    program = (
        "import sys, depotwise.cli.commands\n"
        "from PySide6.QtWidgets import QApplication\n"
        "from depotwise.gui.shell.window import MainWindow\n"
        "application = QApplication([])\n"
        "window = MainWindow()\n"
        "print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-P", "-c", program], text=True).split()
    slow = ("depotwise.engine.solvers", "highspy", "scipy.sparse", "scipy.spatial", "scipy.linalg")
    slow += ("depotwise.engine.travel.roads", "depotwise.gui.map.roads", "osmium")
    assert "depotwise.gui.shell.toolbar" in modules
    assert [name for name in modules if name.startswith(slow)] == []

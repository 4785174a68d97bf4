import gc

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

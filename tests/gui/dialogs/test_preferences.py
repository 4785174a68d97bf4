import socket

from support.clicking import PATIENCE, click, form, show, solve, submit
from support.scenarios import BY_HAND_COST, by_hand


def outcome_of_test(qtbot, dialog, address):
    dialog.address.clear()
    qtbot.keyClicks(dialog.address, address)
    click(dialog.test_button)
    qtbot.waitUntil(lambda: not dialog.job.is_busy, timeout=PATIENCE)
    return dialog.outcome.text()


def test_a_cluster_is_tested_chosen_and_used(qtbot, window):
    show(window, by_hand())
    window.commands["preferences"].trigger()
    dialog = form(window)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        assert "cannot be reached" in outcome_of_test(
            qtbot, dialog, f"127.0.0.1:{ours.getsockname()[1]}"
        )
    assert outcome_of_test(qtbot, dialog, "local").startswith("Connected: ")
    dialog.local_cores.setText("many")
    assert "local_cores" in submit(dialog)
    dialog.local_cores.setText("1")
    assert submit(dialog) == ""

    window.workspace.settings.limits_form.editors["workers"].setText("1")
    plan = solve(qtbot, window)
    assert (plan.objective, plan.workers) == (BY_HAND_COST, 2)
    assert window.runner.history

    window.commands["preferences"].trigger()
    assert form(window).address.text() == "local"
    form(window).is_on.setChecked(False)
    submit(form(window))
    assert solve(qtbot, window).workers == 1

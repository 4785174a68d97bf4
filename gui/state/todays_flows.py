"""Keeps today's flows on show while a scenario that has them shows no run."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from depotwise.engine.core.errors import DepotwiseError
from depotwise.engine.plans.summary import summary_of
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.shipments import has_todays_flows
from depotwise.engine.studies.today import as_it_is
from depotwise.gui.state.document import Document
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.outcome import Outcome, outcome_of_plan
from depotwise.gui.state.preview import PlanPreview

NOTE = "Today's flows, as they are."
POLL_MS = 30
# After an edit the costing waits this long, since on a large scenario it would slow the repainting.
PAUSE_SECONDS = 0.12


class _Answer(NamedTuple):
    scenario: Scenario
    preview: PlanPreview | None
    notices: tuple[str, ...]


class TodaysFlows(QObject):
    """They are costed off the window's thread, after each edit. Until then the last ones stay."""

    noticed = Signal(object)  # what there is to say of those of the current scenario

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self.document = document
        self.job = Job(self, POLL_MS)
        self._wanted: Scenario | None = None
        self._has_notices = False
        self.job.answered.connect(self._take)
        document.switched.connect(self._forget)
        document.changed.connect(self._follow)

    def _forget(self) -> None:
        self.job.cancel()
        self._wanted = None
        self._tell(())
        self.document.today = None

    def _follow(self) -> None:
        document = self.document
        scenario = document.scenario
        if document.plan is not None or not has_todays_flows(scenario.tables):
            self._forget()
            return
        if scenario is self._wanted:
            return
        self._wanted = scenario
        before = None
        if document.today is not None:
            before = document.today.outcome
            document.today = replace(document.today, scenario=scenario)
        self.job.follow_with(partial(self._cost, scenario, before))

    def _cost(self, scenario: Scenario, before: Outcome | None, stop: Stop) -> Iterator[_Answer]:
        if before is not None:
            stop.wait(PAUSE_SECONDS)
        if scenario is not self._wanted:  # Another edit has overtaken it.
            return
        try:
            plan, notices = as_it_is(scenario, stop)
        except DepotwiseError:  # The Problems tab lists the faults of the tables.
            yield _Answer(scenario, None, ())
            return
        preview = None
        if plan is not None:
            outcome = outcome_of_plan(plan, before)
            preview = PlanPreview(self, scenario, outcome, plan, NOTE, summary_of(plan).verdict())
        yield _Answer(scenario, preview, notices)

    def _take(self, answer: _Answer) -> None:
        current = self.document.scenario
        self._tell(answer.notices if answer.scenario is current else ())
        self.document.show_today(answer.preview and replace(answer.preview, scenario=current))

    def _tell(self, notices: tuple[str, ...]) -> None:
        if notices or self._has_notices:
            self._has_notices = bool(notices)
            self.noticed.emit(notices)

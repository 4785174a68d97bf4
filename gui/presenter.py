"""Decides which plan the map shows: the best so far of a run, a step of a replay, or the document's."""

from concurrent.futures import Future

from PySide6.QtCore import QObject, QTimer, Signal

from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.background import in_background
from depotwise.gui.document import Document
from depotwise.gui.map.outcome import Outcome, outcome_of
from depotwise.gui.map.view import MapView


class Presenter(QObject):
    """A passing plan is worked out off the window's thread, and only once the map has painted the one before."""

    passed = Signal()  # `outcome` is now that of a passing plan

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(view)
        self.document, self.view = document, view
        self.outcome: Outcome | None = None
        self._source: object = None  # the plan, or the `decisions` of the report, that the outcome is of
        self._wanted: tuple[Scenario, Progress] | None = None
        self._work: tuple[object, Future[Outcome]] | None = None
        self._timer = QTimer(self, interval=15)
        self._timer.timeout.connect(self._advance)

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive()

    def show_plan(self, plan: Plan | None) -> None:
        self._wanted = self._work = None
        self._timer.stop()
        if plan is not self._source:
            self._source = plan
            self.outcome = outcome_of(plan.scenario, plan.decisions, self.outcome, plan.figures) if plan else None
        self.view.show_scenario(self.document.scenario, self.outcome)

    def show_passing(self, scenario: Scenario, report: Progress) -> None:
        if report.decisions is None:
            self.show_plan(None)
            return
        self._wanted = scenario, report
        self.view.show_scenario(self.document.scenario, self.outcome)
        if report.decisions is not self._source and self.is_settled:
            self._timer.start()
            self._advance()

    def _advance(self) -> None:
        assert self._wanted is not None
        if self._work is not None:
            if not self._work[1].done():
                return
            (self._source, work), self._work = self._work, None
            self.outcome = work.result()
            self.view.show_scenario(self.document.scenario, self.outcome)
            self.passed.emit()
        (scenario, report), before = self._wanted, self.outcome
        if (decisions := report.decisions) is self._source or decisions is None:
            self._timer.stop()
        elif before is None or self.view.has_painted_plan:
            self._work = decisions, in_background(lambda: outcome_of(scenario, decisions(), before))

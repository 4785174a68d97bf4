"""Decides which plan the map shows: the best so far of a run, a step of a replay, or the
document's.
"""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from PySide6.QtCore import QObject, QTimer, Signal

from depotwise.engine.cartography.colours import ColourMemory
from depotwise.engine.cartography.look import Look
from depotwise.engine.core.errors import InputError
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.front import TODAY, Front
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario
from depotwise.gui.map.view import MapView
from depotwise.gui.state.background import in_background
from depotwise.gui.state.document import Document
from depotwise.gui.state.outcome import MAP_STYLES, Outcome, outcome_of, outcome_of_plan
from depotwise.gui.state.preview import PlanPreview


class Presenter(QObject):
    """A passing plan is worked out off the window's thread, and only once the map has painted the
    one before.
    """

    passed = Signal()  # `outcome` is now that of a passing plan
    refused = Signal(str)  # why a step of a stored replay is not shown

    def __init__(self, document: Document, view: MapView) -> None:
        super().__init__(view)
        self.document = document
        self.view = view
        self.outcome: Outcome | None = None
        # The last outcome that was shown. It keeps the depots' colours while no plan is on show.
        self._latest: Outcome | None = None
        # The plan, or the `decisions` of the report, that the outcome is of.
        self._source: object = None
        self._wanted: tuple[Scenario, Progress] | None = None
        self._work: tuple[object, Future[Outcome]] | None = None
        self._standing: tuple[object, Progress] | None = None
        self._timer = QTimer(self, interval=15)
        self._timer.timeout.connect(self._advance)
        document.opened.connect(self._forget_colours)

    def _forget_colours(self) -> None:
        self._latest = None

    @property
    def is_settled(self) -> bool:
        return not self._timer.isActive()

    def look(self) -> Look:
        """What an export needs in order to look like the map on screen."""
        memory = ColourMemory() if self._latest is None else self._latest.memory
        return Look(memory, is_by_cost="cost" in self.view.layers)

    def _show_market(self, subject: object, scenario: Scenario, decisions: Decisions) -> None:
        """Who shops where takes too long for the window's thread, so it goes the way of a passing
        plan.
        """
        if self._standing is None or self._standing[0] is not subject:
            self._standing = subject, Progress("", decisions=lambda: decisions)
        shares = self.outcome.shares if self.outcome else None
        if shares is None or not scenario.table("demand_points").is_related(
            shares.scenario.table("demand_points")
        ):
            self.outcome = self._source = None
        self.show_passing(scenario, self._standing[1])

    def show_plan(self, plan: Plan | None) -> None:
        scenario = self.document.scenario
        study = self.document.study
        if plan is not None and MAP_STYLES[plan.kind].is_slow:
            self._show_market(plan, plan.scenario, plan.decisions)
            return
        if plan is None and study and study.one_more and len(scenario.table("demand_points")):
            self._show_market(scenario, scenario, Decisions.of_front(Front((), 0, TODAY)))
            return
        self._wanted = self._work = None
        self._timer.stop()
        if plan is not self._source or plan is None:
            self._source = plan
            self.outcome = outcome_of_plan(plan, self._latest) if plan else None
            self._latest = self.outcome or self._latest
        self.view.show_scenario(self.document.scenario, self.outcome)

    def show_preview(self, preview: PlanPreview) -> None:
        self._wanted = self._work = None
        self._timer.stop()
        self._source = preview
        self.outcome = preview.outcome
        self._latest = self.outcome or self._latest
        self.view.show_scenario(preview.scenario, preview.outcome, preview.marks)

    def show_passing(self, scenario: Scenario, report: Progress) -> None:
        if report.decisions is None:
            self.show_plan(None)
            return
        self._wanted = scenario, report
        if isinstance(self._source, PlanPreview):
            self.outcome = self._source = None
        self.view.show_scenario(self.document.scenario, self.outcome)
        if report.decisions is not self._source and self.is_settled:
            self._timer.start()
            self._advance()

    def _advance(self) -> None:
        assert self._wanted is not None
        if self._work is not None:
            if not self._work[1].done():
                return
            self._source, work = self._work
            self._work = None
            if isinstance(error := work.exception(), InputError):
                self._timer.stop()
                self._source = None
                self.refused.emit(str(error))
                return
            self.outcome = self._latest = work.result()
            self.view.show_scenario(self.document.scenario, self.outcome)
            self.passed.emit()
        scenario, report = self._wanted
        before = self._latest
        if (decisions := report.decisions) is self._source or decisions is None:
            self._timer.stop()
        elif self.outcome is None or self.view.has_painted_plan:
            is_by_cost = "cost" in self.view.layers
            passing = partial(_passing_outcome, scenario, decisions, before, is_by_cost)
            self._work = decisions, in_background(passing)


def _passing_outcome(
    scenario: Scenario, decisions: Callable[[], Decisions], before: Outcome | None, is_by_cost: bool
) -> Outcome:
    outcome = outcome_of(scenario, decisions(), before)
    if is_by_cost and outcome.unit_costs is not None:
        outcome.unit_costs()  # It is kept, so the window's thread need not work it out.
    return outcome

"""The what-if: depots are opened, closed and dragged on a plan, and the flows follow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoStack

from depotwise.engine.analysis.reflowing import for_reflow
from depotwise.engine.analysis.what_if import Answer, Change, WhatIf
from depotwise.engine.core.words import capital
from depotwise.engine.files.projects.project import Entry
from depotwise.engine.plans.goals import COST
from depotwise.engine.plans.summary import difference
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.edits import carried
from depotwise.engine.studies.labels import in_labels
from depotwise.gui.map.input.controller import InputController
from depotwise.gui.map.presenter import Presenter
from depotwise.gui.state.document import Document
from depotwise.gui.state.jobs import Job
from depotwise.gui.state.marks import Mark, conflict_marks
from depotwise.gui.state.outcome import Outcome, outcome_of
from depotwise.gui.state.preview import PlanPreview
from depotwise.gui.state.undo_step import Step
from depotwise.maps.arrays import Floats
from depotwise.maps.projection import nearest_copy

ADVICE = (
    "What if: click a depot to open or close it, or drag it. The scenario stays as it is. Esc ends."
)
CHAIN_ADVICE = (
    "What if: click a depot or a manufacturer to open or close it, or drag a depot. Esc ends."
)


class WhatIfController(QObject):
    """It has its own undo history, for as long as it lasts."""

    solve_wanted = Signal(object)  # the plan to start from

    def __init__(
        self, document: Document, controller: InputController, presenter: Presenter
    ) -> None:
        super().__init__(controller)
        self.document = document
        self.controller = controller
        self.presenter = presenter
        self.steps = QUndoStack(self)
        self.job = Job(self, interval=8)
        self.change = Change()
        self._model: WhatIf | None = None
        self._is_dragging = False
        self.job.answered.connect(self._show)
        self.job.ended.connect(self._show_failure)
        controller.depot_clicked.connect(self.flip)
        controller.manufacturer_clicked.connect(self.switch)
        controller.depot_dragged.connect(self._drag)
        controller.depot_dropped.connect(self._drop)
        document.changed.connect(self._end_if_left)

    @property
    def is_active(self) -> bool:
        return self._model is not None and self.document.is_previewed_by(self)

    def begin(self) -> None:
        if (plan := self.document.shown) is None or self.is_active:
            return
        self.controller.use("select")
        self._model = model = WhatIf(plan)
        self.change = Change()
        self.controller.is_in_what_if = True
        self.controller.switches_manufacturers = plan.decisions.is_supply_chain
        shown = for_reflow(model.sites, plan.study)
        same = Answer(self.change, shown, replace(plan.decisions, new_sites=()), plan, "")
        self._show(self._preview(model, same, self.presenter.outcome))
        self.job.start(partial(_made_ready, model))
        self.controller.view.setFocus()

    def flip_selected(self) -> None:
        selection = self.document.selection
        scenario = self.document.scenario
        self.begin()
        if self._model is not None:
            for row in carried(selection, scenario, self._model.sites).get("depots", ()):
                self.flip(int(row))

    def flip(self, row: int) -> None:
        if self._model is not None:
            verb = "close" if self._model.is_open(self.change)[row] else "open"
            self._step(
                f"{verb} {self._model.sites.table('depots').label(row)}", self.change.flipping(row)
            )

    def switch(self, row: int) -> None:
        """Force a supply chain's manufacturer to be the other way than it is shown, or free it."""
        model = self._model
        if model is None:
            return
        shown = self.document.shown or model.plan
        is_open = bool(shown.figures.states["manufacturers"].is_open[:, row].any())
        verb = "free" if row in self.change.manufacturers else "close" if is_open else "open"
        label = model.sites.table("manufacturers").label(row)
        self._step(f"{verb} {label}", self.change.switching(row, not is_open))

    def _with_move(self, row: int, position: Floats) -> Change:
        """A closed depot that is dragged opens, as that is the only way for it to matter."""
        assert self._model is not None
        across = nearest_copy(position[0], 0) if self._model.sites.is_geographic else position[0]
        change = self.change if self._model.is_open(self.change)[row] else self.change.flipping(row)
        return change.moving(row, (float(across), float(position[1])))

    def _drag(self, row: int, position: Floats) -> None:
        if self._model is not None:
            work = partial(
                self._answers,
                self._model,
                self._with_move(row, position),
                True,
                self.presenter.outcome,
            )
            if self._is_dragging:
                self.job.follow_with(work)
            else:
                self.job.start(work)
            self._is_dragging = True

    def _drop(self, row: int, position: Floats | None) -> None:
        self._is_dragging = False
        if self._model is not None and position is None:
            self._ask(self.change)
        elif self._model is not None and position is not None:
            self._step(
                f"move {self._model.sites.table('depots').label(row)}",
                self._with_move(row, position),
            )

    def _step(self, text: str, change: Change) -> None:
        self.steps.push(Step(text, partial(self._ask, change), partial(self._ask, self.change)))

    def _ask(self, change: Change) -> None:
        if self._model is not None and (preview := self.document.preview) is not None:
            self.change = change
            self.job.start(
                partial(self._answers, self._model, change, False, self.presenter.outcome)
            )
            self.document.show_preview(replace(preview, remark="Working it out...", name=""))

    def _answers(
        self, model: WhatIf, change: Change, is_hurried: bool, before: Outcome | None, stop: Stop
    ) -> Iterator[PlanPreview]:
        for answer in model.answers(change, stop, is_hurried):
            preview = self._preview(model, answer, before)
            yield replace(preview, name="") if is_hurried else preview

    def _preview(self, model: WhatIf, answer: Answer, before: Outcome | None) -> PlanPreview:
        """It touches no widget, and so can run in the background."""
        plan = answer.plan
        change = answer.change
        is_open = model.is_open(answer.change)
        is_chain = model.plan.decisions.is_supply_chain
        flipped = np.array(sorted(change.flipped), int)
        switched = np.array(list(change.manufacturers), int)
        runs = np.array(list(change.manufacturers.values()), bool)
        remark = f"Change a {'site' if is_chain else 'depot'} on the map."
        if change:
            effect = (
                ""
                if plan is None
                else f": {difference(model.plan, plan.objective - model.plan.objective)}"
            )
            remark = f"{capital(model.describe(change))}{effect}."
        if model.plan.goal is not COST:
            remark = f"{model.plan.goal.title}. {remark}"
        if plan is not None and not answer.is_final:
            remark += " Looking for better flows..."
        marks = (
            Mark("Opened", "depots", flipped[is_open[flipped]], "good"),
            Mark("Closed", "depots", flipped[~is_open[flipped]], "error", "cross"),
            Mark("Opened", "manufacturers", switched[runs], "good"),
            Mark("Closed", "manufacturers", switched[~runs], "error", "cross"),
            Mark(
                "Moved",
                "depots",
                np.array(sorted(change.moved.keys() - change.flipped), int),
                "warning",
            ),
            *conflict_marks({"customers": answer.conflict.get("customers", [])}),
        )
        return PlanPreview(
            self,
            answer.scenario,
            outcome_of(
                answer.scenario,
                answer.decisions,
                before,
                plan if plan and not plan.decisions.new_sites else None,
            ),
            plan,
            CHAIN_ADVICE if is_chain else ADVICE,
            remark,
            in_labels(answer.note),
            f"{model.plan.scenario.name}, what if" if change and plan else "",
            marks,
        )

    def _show(self, preview: PlanPreview) -> None:
        if self._model is not None:
            self.document.show_preview(preview)

    def _show_failure(self, why: str) -> None:
        if why and self.is_active and (preview := self.document.preview):
            self.document.show_preview(
                replace(
                    preview,
                    plan=None,
                    remark="It could not be worked out.",
                    warning=in_labels(why),
                    name="",
                )
            )

    def optimise_around(self) -> None:
        if self._model is not None:
            scenario = self._model.around(self.change)
            start = self.document.shown or self._model.plan
            name = self.document.project.free_name(f"{scenario.name}, what if")
            self.document.add_scenario(
                Entry(replace(scenario, name=name)), "optimise around the what-if"
            )
            self.solve_wanted.emit(start)

    def _end_if_left(self) -> None:
        if self._model is not None and not self.is_active:
            self._model = None
            self.change = Change()
            self.controller.is_in_what_if = False
            self._is_dragging = False
            self.job.cancel()
            self.steps.clear()


def _made_ready(model: WhatIf, stop: Stop) -> list[PlanPreview]:
    model.prepare(stop)
    return []

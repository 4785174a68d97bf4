"""The open project, its undo history, the selection, and which plan is on show."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoStack

from depotwise.engine.analysis.replays import MOST_REPLAYS, REPLAY, Replay
from depotwise.engine.core.errors import InputError
from depotwise.engine.files.projects.project import Entry, Exploration, Project
from depotwise.engine.plans.front import Expansion
from depotwise.engine.plans.plan import Plan
from depotwise.engine.plans.steps import AS_IT_IS
from depotwise.engine.scenario.edits import Selection, carried, is_same
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.study import Study
from depotwise.gui.state.focus import EVERYTHING, Focus, plan_in
from depotwise.gui.state.preview import PlanPreview
from depotwise.gui.state.undo_step import Step


def safe_for_files(text: str) -> str:
    """The text as a part of a file's name, without what some system forbids there."""
    return " ".join(re.sub(r'[\x00-\x1f<>:"/\\|?*.]+', " ", text).split())[:80]


def begun_in_window(name: str = "Scenario") -> Scenario:
    """An empty scenario. A planner who sees the map expects new sites to stay on land."""
    return Scenario(name=name).with_settings(keep_on_land=True)


class Document(QObject):
    """Runs end at any time and are not undone.

    So a step changes only its own part, in an entry found by its key.
    """

    opened = Signal()  # another project
    switched = Signal()  # another scenario, that included
    changed = Signal()  # anything but the selection alone, those included
    selected = Signal()  # the selection, or the scenario that it is in
    focused = Signal()  # another product, period or case is shown
    explored = Signal()  # an exploration has come or grown, which no other view need heed

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.project = Project((Entry(begun_in_window()),))
        self._saved: Project | None = self.project
        self.path: Path | None = None
        self.plan: Plan | None = None
        self.preview: PlanPreview | None = None  # Any other change ends it.
        self.today: PlanPreview | None = None  # today's flows, which show while no run does
        self.selection: Selection = {}
        self.focus = EVERYTHING
        self._in_focus: tuple[Plan, Focus, Plan] | None = None  # the last that was worked out
        self.undo_stack = QUndoStack(self)

    @property
    def scenario(self) -> Scenario:
        return self.project.entry.scenario

    @property
    def study(self) -> Study | None:
        """None when the scenario names a study that is not on offer."""
        try:
            return study_of(self.scenario)
        except InputError:
            return None

    @property
    def title(self) -> str:
        return self.path.stem if self.path else self.project.entries[0].scenario.name

    @property
    def file_name(self) -> str:
        """A name for files made from this document, safe on every system."""
        return safe_for_files(self.title) or "Depotwise"

    @property
    def is_modified(self) -> bool:
        def content(project: Project) -> list[object]:
            return [
                (
                    e.scenario.name,
                    *map(id, (e.chosen, *e.plans)),
                    *map(e.name_of, e.plans),
                    e.scenario,
                )
                for e in project.entries
            ]

        if self._saved is None or self.project.explorations != self._saved.explorations:
            return True
        return content(self.project) != content(self._saved)

    def replay_of(self, plan: Plan | None) -> Replay | None:
        """The plans that this one's run passed through, if they are kept."""
        kept = None if plan is None else self.project.exploration(REPLAY, plan.key)
        return None if kept is None else kept.result

    def keep_exploration(self, exploration: Exploration) -> None:
        """Like a run, it is no step that can be undone."""
        self.project = self.project.with_exploration(exploration)
        self.explored.emit()

    @property
    def plan_is_stale(self) -> bool:
        return self.plan is not None and self.plan.scenario != self.scenario

    @property
    def shown(self) -> Plan | None:
        if self.preview is not None:
            return self.preview.plan
        return self.today.plan if self.plan is None and self.today else self.plan

    @property
    def shown_name(self) -> str:
        """What the plan on show is called, such as in the Export menu; empty if there is none."""
        if (plan := self.shown) is None:
            return ""
        for entry in (self.project.entry, *self.project.entries):
            if entry.place_of(plan) is not None:
                return self.project.name_of(entry, plan)
        if plan.is_as_is:
            return AS_IT_IS
        return self.preview.name if self.preview and self.preview.name else "The plan on the map"

    @property
    def shown_in_focus(self) -> Plan | None:
        """The plan on show, in only the period and the case of the focus."""
        if (plan := self.shown) is None:
            return None
        when = self.focus._replace(product=None)
        kept = self._in_focus
        if kept is None or kept[0] is not plan or kept[1] != when:
            kept = self._in_focus = plan, when, plan_in(plan, when)
        return kept[2]

    @property
    def focus_caption(self) -> str:
        """The period and the case of `shown_in_focus` in words; empty if it is the whole plan."""
        return "" if self.shown is None else self.focus.valid_for(self.shown).caption()

    def is_previewed_by(self, owner: object) -> bool:
        return self.preview is not None and self.preview.owner is owner

    def show_preview(self, preview: PlanPreview | None = None) -> None:
        if preview is not self.preview:
            self.preview = preview
            self.changed.emit()

    def show_today(self, today: PlanPreview | None) -> None:
        """Today's flows have been costed, or cannot be."""
        if today is not self.today:
            self.today = today
            self.changed.emit()

    def open(self, project: Project, path: Path | None, is_saved: bool = True) -> None:
        self.undo_stack.clear()
        self.project = project
        self._saved = project if is_saved else None
        self.path = path
        self.plan = project.entry.foremost
        self.selection = {}
        self.preview = None
        self.set_focus(EVERYTHING)
        for signal in (self.opened, self.switched, self.changed, self.selected):
            signal.emit()

    def mark_saved(self, project: Project, path: Path) -> None:
        self._saved = project
        self.path = path
        self.changed.emit()

    def show(self, index: int, plan: Plan | None) -> None:
        self._become(replace(self.project, current=index), plan)

    def select(self, selection: Selection) -> None:
        """Rows that the scenario does not have are left out, as views index by the selection."""
        known = {
            role: rows[(rows >= 0) & (rows < len(self.scenario.table(role)))]
            for role, rows in selection.items()
            if len(rows)
        }
        selection = {role: rows for role, rows in known.items() if len(rows)}
        if not is_same(selection, self.selection):
            self.selection = selection
            self.selected.emit()

    def set_focus(self, focus: Focus) -> None:
        """Have the views show only this product, period and case. It is no edit."""
        if focus != self.focus:
            self.focus = focus
            self.focused.emit()

    def select_on_map(self, selection: Selection) -> None:
        """By rows of the scenario that the map shows."""
        self.select(
            selection
            if self.preview is None
            else carried(selection, self.preview.scenario, self.scenario)
        )

    def _become(
        self, project: Project, plan: Plan | None, selection: Selection | None = None
    ) -> None:
        before = self.scenario
        moved = project.entry.key is not self.project.entry.key
        self.project = project
        self.plan = plan
        self.preview = None
        self.selection = (
            carried(self.selection, before, self.scenario) if selection is None else selection
        )
        if moved:
            self.switched.emit()
        self.changed.emit()
        if self.scenario is not before or selection is not None:
            self.selected.emit()

    def _entry(self, key: object) -> Entry:
        return next(entry for entry in self.project.entries if entry.key is key)

    def _with(self, entry: Entry) -> Project:
        """The project with this version of an entry, and at that entry."""
        index = self.project.index_of(entry.key)
        assert index is not None
        return replace(self.project.with_entry(index, entry), current=index)

    def _push(
        self, text: str, redo: Callable[[], None], undo: Callable[[], None], series: object = None
    ) -> None:
        self.undo_stack.push(Step(text, redo, undo, series))

    def edit(self, text: str, scenario: Scenario, selection: Selection | None = None) -> None:
        """Scenarios share what did not change, so keeping the whole of both is cheap."""
        key = self.project.entry.key
        before = self.scenario

        def put(version: Scenario, chosen: Selection | None) -> None:
            entry = replace(self._entry(key), scenario=version)
            self._become(
                self._with(entry),
                self.plan if key is self.project.entry.key else entry.foremost,
                chosen,
            )

        if scenario != before or scenario.name != before.name:
            after = carried(self.selection, before, scenario) if selection is None else selection
            self._push(text, partial(put, scenario, after), partial(put, before, self.selection))

    def add_plan(self, solved: Entry, plan: Plan, replay: Replay | None = None) -> None:
        """If its scenario was removed during the run, that comes back, so that the plan is not
        lost.
        """
        if replay is not None:
            kept = Exploration(REPLAY, plan.scenario, replay, run_key=plan.key)
            self.project = self.project.with_exploration(kept, MOST_REPLAYS)
        if self.project.index_of(solved.key) is None:
            scenario = replace(solved.scenario, name=self.project.free_name(solved.scenario.name))
            self.add_scenario(Entry(scenario, (plan,)), "keep the run")
            return
        entry = self._entry(solved.key)
        project = self._with(replace(entry, plans=(*entry.plans, plan)))
        if solved.key is self.project.entry.key:
            self._become(project, plan)
        else:
            self._become(replace(project, current=self.project.current), self.plan)

    def _moves(self, entry: Entry, index: int) -> tuple[Callable[[], None], Callable[[], None]]:
        """Putting an entry in, and taking it out with whatever runs it has by then."""

        def put_in() -> None:
            entries = self.project.entries
            entries = (*entries[:index], entry, *entries[index:])
            self._become(replace(self.project, entries=entries, current=index), entry.foremost)

        def take_out() -> None:
            nonlocal entry
            entry = self._entry(entry.key)
            others = tuple(each for each in self.project.entries if each is not entry)
            project = replace(self.project, entries=others, current=max(0, index - 1))
            self._become(project, project.entry.foremost)

        return put_in, take_out

    def add_scenario(self, entry: Entry, text: str) -> None:
        self._push(text, *self._moves(entry, self.project.current + 1))

    def delete_scenario(self) -> None:
        if len(self.project.entries) > 1:
            put_in, take_out = self._moves(self.project.entry, self.project.current)
            self._push(f"delete scenario {self.scenario.name}", take_out, put_in)

    def _plan_moves(self, plan: Plan, place: int) -> tuple[Callable[[], None], Callable[[], None]]:
        """Putting a plan among the current scenario's, and taking it out."""
        key = self.project.entry.key
        chosen = self.project.entry.chosen

        def put_in() -> None:
            plans = self._entry(key).plans
            entry = replace(
                self._entry(key), plans=(*plans[:place], plan, *plans[place:]), chosen=chosen
            )
            self._become(self._with(entry), plan)

        def take_out() -> None:
            plans = tuple(each for each in self._entry(key).plans if each is not plan)
            entry = replace(
                self._entry(key), plans=plans, chosen=None if chosen is plan else chosen
            )
            self._become(self._with(entry), entry.foremost)

        return put_in, take_out

    def delete_plan(self, plan: Plan) -> None:
        place = self.project.entry.place_of(plan)
        assert place is not None
        put_in, take_out = self._plan_moves(plan, place)
        self._push(f"delete {self._run_in_words(plan)}", take_out, put_in)

    def _run_in_words(self, plan: Plan) -> str:
        return f"“{self.project.entry.name_of(plan)}”"

    def rename_run(self, plan: Plan, name: str) -> None:
        """Give a run of the current scenario another name. A blank one changes nothing."""
        key = self.project.entry.key
        before = self.project.entry.name_of(plan)
        name = " ".join(name.split())

        def put(version: str) -> None:
            self._become(self._with(self._entry(key).naming(plan, version)), plan)

        if name and name != before:
            text = f"rename {self._run_in_words(plan)}"
            self._push(text, partial(put, name), partial(put, before))

    def keep_plan(self, plan: Plan, name: str) -> None:
        """As a run of the current scenario if it is for that, and else under a new one."""
        study = self.study
        plan = replace(plan, key=object())
        if study and plan.scenario.with_settings(study=plan.study) == self.scenario.with_settings(
            study=study.name
        ):
            plan = replace(plan, scenario=self.scenario)
            self._push("keep the plan", *self._plan_moves(plan, len(self.project.entry.plans)))
        else:
            scenario = replace(plan.scenario, name=self.project.free_name(name))
            self.add_scenario(Entry(scenario, (replace(plan, scenario=scenario),)), "keep the plan")

    def toggle_chosen(self, plan: Plan) -> None:
        entry = self.project.entry

        def choose(chosen: Plan | None) -> None:
            self._become(self._with(replace(self._entry(entry.key), chosen=chosen)), plan)

        verb, after = ("unmark", None) if entry.chosen is plan else ("mark", plan)
        self._push(
            f"{verb} {self._run_in_words(plan)} as chosen",
            partial(choose, after),
            partial(choose, entry.chosen),
        )

    def pick(self, pick: Expansion, text: str, merges: bool = False) -> None:
        """Another plan of the front on show.

        Picks that merge, one after another, are undone as one.
        """
        key = self.project.entry.key
        plan = self.plan
        assert plan is not None

        def put(version: Plan) -> None:
            entry = self._entry(key)
            plans = tuple(version if each.key is version.key else each for each in entry.plans)
            chosen = version if entry.chosen and entry.chosen.key is version.key else entry.chosen
            self._become(self._with(replace(entry, plans=plans, chosen=chosen)), version)

        self._push(
            text, partial(put, plan.picking(pick)), partial(put, plan), plan.key if merges else None
        )

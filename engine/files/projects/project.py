"""A project: scenarios, each with the plans that were made for it, and what was explored."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import listing
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario


@dataclass(frozen=True)
class Entry:
    """A plan keeps the scenario as it was when solved, so an edit marks it out of date and loses
    nothing.

    `chosen` is the plan that the planner has settled on. `key` stays the same through every change.
    """

    scenario: Scenario
    plans: tuple[Plan, ...] = ()
    chosen: Plan | None = None
    key: object = field(default_factory=object, compare=False)

    def place_of(self, plan: Plan | None) -> int | None:
        return next((place for place, each in enumerate(self.plans) if each is plan), None)

    @property
    def foremost(self) -> Plan | None:
        """The chosen plan, or else the latest."""
        return self.chosen or next(reversed(self.plans), None)


@dataclass(frozen=True, eq=False)
class Exploration:
    """The answer to a question of the Explore tab, or a run's replay.

    `scenario` is the one that it was worked out for, and `inputs` is what was typed to ask it.
    `run_key` is the key of the plan that it is about, or None if it is about a whole scenario.
    """

    question: str
    scenario: Scenario
    result: Any
    inputs: Mapping[str, str] = field(default_factory=dict)
    run_key: object = None


@dataclass(frozen=True)
class Project:
    """An exploration stays when its run is deleted, for undo to find, but is then not saved."""

    entries: tuple[Entry, ...]
    current: int = 0
    explorations: tuple[Exploration, ...] = ()  # the oldest first

    @property
    def entry(self) -> Entry:
        return self.entries[self.current]

    def with_entry(self, index: int, entry: Entry) -> "Project":
        return replace(self, entries=(*self.entries[:index], entry, *self.entries[index + 1 :]))

    def exploration(self, question: str, run_key: object = None) -> Exploration | None:
        """The latest answer to the question, about this run or about none."""
        about_run = self.explorations_of(run_key)
        return next((each for each in about_run if each.question == question), None)

    def explorations_of(self, run_key: object) -> list[Exploration]:
        """Those about one run; for None, those about whole scenarios."""
        return [each for each in self.explorations if each.run_key is run_key]

    def with_exploration(self, new: Exploration, most: int | None = None) -> "Project":
        """It replaces the answer to the same question. Only the `most` latest runs keep theirs."""
        replaced = self.exploration(new.question, new.run_key)
        kept = [*(each for each in self.explorations if each is not replaced), new]
        alike = [each for each in kept if each.question == new.question]
        surplus = [] if most is None else alike[:-most]
        return replace(self, explorations=tuple(each for each in kept if each not in surplus))

    def index_of(self, key: object) -> int | None:
        return next((index for index, entry in enumerate(self.entries) if entry.key is key), None)

    def last_plan(self) -> Plan | None:
        """Of the current scenario; or if that has none, of the nearest one before it of which it is
        an edited copy.
        """
        customers = self.entry.scenario.table("customers")
        for entry in self.entries[self.current :: -1]:
            if entry.plans and (
                entry is self.entry or entry.scenario.table("customers").is_related(customers)
            ):
                return entry.plans[-1]
        return None

    def free_name(self, wanted: str) -> str:
        taken, name, copy = {entry.scenario.name for entry in self.entries}, wanted, 1
        while name in taken:
            copy += 1
            name = f"{wanted} ({copy})"
        return name

    def titled_plans(self) -> dict[str, Plan]:
        """All of them, by a title that tells them apart."""
        plans: dict[str, Plan] = {}
        for entry in self.entries:
            for number, plan in enumerate(entry.plans, 1):
                title = f"{' '.join(entry.scenario.name.split())}, run {number}"
                while title in plans:
                    title += "'"
                plans[title] = plan
        return plans

    def choosing(self, name: str) -> "Project":
        names = [entry.scenario.name for entry in self.entries]
        if name not in names:
            raise InputError(f"There is no scenario '{name}'. Choose {listing(names, 'or')}.")
        return replace(self, current=names.index(name))

    def including(self, scenario: Scenario, *plans: Plan) -> "Project":
        """With the plans under the current scenario if it is the same, else under a new one."""
        if scenario == self.entry.scenario:
            return self.with_entry(
                self.current, replace(self.entry, plans=(*self.entry.plans, *plans))
            )
        entry = Entry(replace(scenario, name=self.free_name(scenario.name)), plans)
        return replace(self, entries=(*self.entries, entry), current=len(self.entries))

"""A project: scenarios, each with the plans that were made for it."""

from dataclasses import dataclass, replace

from depotwise.engine.errors import InputError
from depotwise.engine.plans.plan import Plan
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.words import listing


@dataclass(frozen=True)
class Entry:
    """A plan keeps the scenario as it was when solved, so an edit marks it out of date and loses nothing."""

    scenario: Scenario
    plans: tuple[Plan, ...] = ()


@dataclass(frozen=True)
class Project:
    entries: tuple[Entry, ...]
    current: int = 0

    @property
    def entry(self) -> Entry:
        return self.entries[self.current]

    def with_entry(self, index: int, entry: Entry) -> "Project":
        return replace(self, entries=(*self.entries[:index], entry, *self.entries[index + 1 :]))

    def choosing(self, name: str) -> "Project":
        names = [entry.scenario.name for entry in self.entries]
        if name not in names:
            raise InputError(f"There is no scenario '{name}'. Choose {listing(names, 'or')}.")
        return replace(self, current=names.index(name))

    def including(self, scenario: Scenario, *plans: Plan) -> "Project":
        """With the plans under the current scenario if it is the same, else under a new one."""
        if scenario == self.entry.scenario:
            return self.with_entry(self.current, replace(self.entry, plans=(*self.entry.plans, *plans)))
        taken, name, copy = {entry.scenario.name for entry in self.entries}, scenario.name, 1
        while name in taken:
            copy += 1
            name = f"{scenario.name} ({copy})"
        return Project((*self.entries, Entry(replace(scenario, name=name), plans)), len(self.entries))

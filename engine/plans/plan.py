"""A plan: decisions, with their cost and how they were found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from depotwise.engine.core.errors import InputError
from depotwise.engine.plans.cost_to_serve import CostToServe, cost_to_serve
from depotwise.engine.plans.decisions import (
    ChainFlow,
    Decisions,
    Flow,
    PlanKind,
    ProductFlow,
    RouteFlow,
    SiteInPeriod,
    Stock,
)
from depotwise.engine.plans.figures import Figures, figures
from depotwise.engine.plans.front import Expansion, Front
from depotwise.engine.plans.goals import COST, Goal
from depotwise.engine.plans.networks import network_of, new_ids
from depotwise.engine.plans.periods import in_period
from depotwise.engine.runs.history import HistoryRow, relative_gap
from depotwise.engine.scenario.scenario import Scenario
from depotwise.maps.arrays import Flags


@dataclass(frozen=True, repr=False)
class Plan:
    """The audited result of a run, with the scenario that it was made for.

    Today's flows take this form too, so that every view can show them: see `is_as_is`.
    """

    scenario: Scenario
    decisions: Decisions
    study: str
    method: str
    seed: int
    workers: int
    status: Literal["optimal", "feasible"]
    objective: float
    lower_bound: float | None
    seconds: float
    history: tuple[HistoryRow, ...]
    ended_by: str
    limits: Mapping[str, Any]
    parameters: Mapping[str, Any]
    notices: tuple[str, ...]
    version: str
    goal: Goal = COST
    # For each row of the history, if the method says which of its parts found a plan.
    origins: tuple[str, ...] = ()
    # The objective of today's network, if there is one that can serve.
    baseline: float | None = None
    # Data that could change the plan and that the study did not read, each in a few words.
    ignored: tuple[str, ...] = ()
    # The cost of today's network in each period before its weight, or None where it cannot serve.
    baseline_by_period: tuple[float | None, ...] = ()
    # The objective of today's flows as they are, if the scenario has any.
    as_is: float | None = None
    # The parts of `as_is` and of `baseline`, as in `Figures.costs`. Empty if they are not known.
    as_is_costs: Mapping[str, float] = field(default_factory=dict)
    baseline_costs: Mapping[str, float] = field(default_factory=dict)
    # A sentence for each rule that today's flows break. They are among the notices too.
    breaches: tuple[str, ...] = ()
    # The depots of the run's latest plans; not stored.
    visited: tuple[Flags, ...] = field(default=(), compare=False)
    # Today's flows, or else today's sites used best, as the run costed them.
    today: "Plan | None" = field(default=None, compare=False)
    # It stays the same when another plan is picked.
    key: object = field(default_factory=object, compare=False)

    def __repr__(self) -> str:
        return (
            f"<Plan {self.study} {self.status}, objective {self.objective}, {len(self.open)} open>"
        )

    @property
    def kind(self) -> PlanKind:
        """The key by which each view chooses its way of showing the plan."""
        return self.decisions.kind

    @property
    def has_depots(self) -> bool:
        """Whether it has depots to ask about, and so `figures`."""
        return self.kind == "network"

    @property
    def is_as_is(self) -> bool:
        """Whether it holds today's flows. No run made them, and they need not pass the audit."""
        return self.decisions.flows.assumed_cost is not None

    @property
    def gap(self) -> float | None:
        """How far above the best possible the objective can be, as a fraction of it."""
        return relative_gap(self.objective, self.lower_bound)

    @property
    def saving(self) -> float | None:
        return None if self.baseline is None else self.baseline - self.objective

    @property
    def open(self) -> list[str]:
        return list(self.decisions.open)

    @property
    def flows(self) -> list[Flow | ProductFlow | ChainFlow | RouteFlow]:
        return list(
            self.decisions.flows if self.decisions.routes is None else self.decisions.routes
        )

    @property
    def unmet(self) -> dict[str, float]:
        """By customer: over all products and periods, and expected over the cases."""
        if not self.cases:
            return self.decisions.unmet
        ids = self.network.table("customers").ids
        expected = zip(ids, self.figures.unmet.tolist(), strict=True)
        return {customer: quantity for customer, quantity in expected if quantity}

    @property
    def periods(self) -> list[str]:
        """The ids of its periods in order of time; empty if it has none."""
        return self.network.periods.ids.tolist() if self.decisions.is_supply_chain else []

    @property
    def cases(self) -> list[str]:
        """The ids of its cases; empty if it has none."""
        return self.network.table("cases").ids.tolist() if self.decisions.is_supply_chain else []

    @property
    def sites(self) -> list[SiteInPeriod]:
        """Of a supply chain: each manufacturer and depot in each period."""
        return list(self.decisions.sites)

    @property
    def stock(self) -> list[Stock]:
        """What depots keep from the end of a period until the next."""
        return list(self.decisions.stock)

    @property
    def co2(self) -> float | None:
        """What a supply chain emits over all periods, in kg. Other studies do not count it."""
        return self.figures.co2 if self.decisions.is_supply_chain else None

    def in_period(self, period: str | None, case: str | None = None) -> "Plan":
        """One period as a plan of its own, to be shown but not audited or exported.

        Its objective is the period's cost before its weight, and it has no bound and no baseline.
        Without a `case` its flows are the expected ones. `period` is None if there are none.
        """
        return self.as_part(*in_period(self.network, self.decisions, period, case))

    def as_part(self, scenario: Scenario, decisions: Decisions) -> "Plan":
        """A part of this plan, with its own cost, and without the figures of the whole."""
        return replace(
            self,
            scenario=scenario,
            decisions=decisions,
            objective=figures(scenario, decisions).total,
            lower_bound=None,
            baseline=None,
            baseline_by_period=(),
            as_is=None,
            today=None,
        )

    @property
    def uncollected(self) -> dict[str, float]:
        return self.decisions.uncollected

    @property
    def new_sites(self) -> dict[str, tuple[float, float]]:
        if (front := self.decisions.front) is not None and not front.pick.candidates:
            return dict(zip(new_ids(self.scenario, front.pick), front.pick.sites, strict=True))
        return {site.id: (site.across, site.up) for site in self.decisions.new_sites}

    @property
    def front(self) -> list[Expansion]:
        return list(self.decisions.front.plans) if self.decisions.front else []

    @property
    def hypervolume(self) -> float | None:
        return self.objective if self.decisions.front else None

    @property
    def evaluations(self) -> int | None:
        return self.decisions.front.evaluations if self.decisions.front else None

    def picking(self, pick: Expansion) -> "Plan":
        """The same run, with this plan of its front as the one that is shown and exported."""
        if self.decisions.front is None or not isinstance(pick, Expansion):
            raise InputError("picking takes one of the plans in `front`.")
        return replace(self, decisions=Decisions.of_front(self.decisions.front.picking(pick)))

    @cached_property
    def network(self) -> Scenario:
        """The scenario with the depots that the plan speaks of. `figures` follows its rows."""
        return network_of(self.scenario, self.decisions, self.study)

    @cached_property
    def figures(self) -> Figures:
        return figures(self.network, self.decisions)

    @cached_property
    def cost_to_serve(self) -> CostToServe:
        """The total cost of a network, shared out among the customers of `network`."""
        return cost_to_serve(self.network, self.decisions, self.figures)


def front_of(plan: Plan) -> Front:
    """For code that is about fronts alone, and is given no other plan."""
    assert plan.decisions.front is not None
    return plan.decisions.front

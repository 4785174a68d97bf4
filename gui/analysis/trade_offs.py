"""The pages that set cost against the number of depots, against service and against CO2."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from depotwise.engine.analysis.fronts.co2 import by_co2, require_co2
from depotwise.engine.analysis.fronts.depots import by_number
from depotwise.engine.analysis.fronts.service import by_service
from depotwise.engine.analysis.trade_offs import POINTS, Point, TradeOff
from depotwise.engine.core.words import count, number, significant
from depotwise.engine.reports.analysis_tables import (
    trade_off_tables,
)
from depotwise.engine.reports.columns import Columns
from depotwise.engine.runs.options import OPTIONS
from depotwise.engine.scenario.amounts import money_text
from depotwise.engine.scenario.fields import Field
from depotwise.gui.analysis.curves import SECONDS, CurvePage
from depotwise.gui.analysis.page import PageContext
from depotwise.gui.charts.plans import Dot
from depotwise.gui.state.jobs import Work

WHOLE_SECONDS = replace(
    OPTIONS["time_limit"],
    default=30.0,
    title="Seconds in all",
    help="The time for all the plans together.",
)
MORE_POINTS = replace(POINTS, default=20)
DISTANCE = Field(
    "distance",
    "number",
    "Demand delivered from no further counts as well served.",
    unit="{distance}",
    title="Within",
)
MOST_TICKS = 25


class NumberPage(CurvePage):
    title = "Number of depots"
    question = "number"
    advice = "Finds the best plan for each number of depots. A click on a point shows its plan."
    result: TradeOff | None

    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.add_boxes()

    def add_boxes(self) -> None:
        self.add_box(MORE_POINTS)
        self.add_box(SECONDS)

    def work(self) -> Work:
        return partial(by_number, self.document.scenario, self.value("points"), self.options())

    def tip(self, point: Point) -> str:
        """What is shown when the mouse rests on a point."""
        return f"{point.title}: {number(point.up)}"

    def show_result(self) -> None:
        front = self.result or TradeOff("", "")
        efficient = {id(point) for point in front.efficient}
        scale = 100 if front.is_share else 1
        dots = []
        for point in front.points:
            is_beaten = id(point) not in efficient
            dots.append(
                Dot(scale * point.across, point.up, self.tip(point), point.is_proven, is_beaten)
            )
        has_ticks = front.against == "depots" and len(dots) <= MOST_TICKS
        whole = sorted({point.across for point in front.points}) if has_ticks else []
        across = f"{front.across}, %" if front.is_share else front.across
        ticks = [(each, f"{each:g}") for each in whole]
        plans = [(point.title, point.plan) for point in front.points]
        self.show_plans(plans, dots, across, front.up, ticks)

    def describe(self) -> str:
        assert self.result is not None
        points = self.result.points
        efficient = self.result.efficient
        said = [
            f"{count(len(efficient), 'plan')} that no other beats on both counts.",
            *self.result.notes,
        ]
        if len(points) > len(efficient):
            said.append("Grey ones gain nothing.")
        if not all(point.is_proven for point in points):
            said.append("Hollow ones are not proven best.")
        return " ".join(said)

    def tables(self) -> Mapping[str, Columns]:
        assert self.result is not None
        return trade_off_tables(self.result)


class ServicePage(NumberPage):
    title = "Service"
    question = "service"
    advice = (
        "Finds what it costs to deliver more of the demand within a distance. "
        "A click on a point shows its plan."
    )

    def add_boxes(self) -> None:
        self.distance = self.add_box(DISTANCE, 64)
        super().add_boxes()

    def refresh(self) -> None:
        """Without a service distance, the plan's average delivery is offered."""
        super().refresh()
        if self.isVisible() and not self.job.is_busy:
            plan = self.document.plan
            limit = self.document.scenario.setting("service_distance")
            if limit is None and plan is not None and plan.has_depots:
                mean = plan.figures.mean_distance
                limit = mean and significant(mean, 2)
            self.distance.setPlaceholderText(DISTANCE.text(limit))

    def work(self) -> Work:
        return partial(
            by_service,
            self.document.scenario,
            self.value("distance"),
            self.value("points"),
            self.options(),
        )


class Co2Page(NumberPage):
    title = "CO2"
    question = "co2"
    advice = (
        "Finds what it costs to emit less, from the cheapest plan to the cleanest. "
        "A click on a point shows its plan."
    )

    def add_boxes(self) -> None:
        self.add_box(POINTS)
        self.add_box(WHOLE_SECONDS)

    def work(self) -> Work:
        scenario = self.document.scenario
        require_co2(scenario)
        seconds = self.value("time_limit")
        return partial(by_co2, scenario, self.value("points"), self.options(), seconds=seconds)

    def _step(self, point: Point) -> str:
        """What the step from the next cheaper plan costs."""
        assert self.result is not None
        if (cost := self.result.step_cost(point)) is None:
            return "It is the cheapest plan."
        amount = money_text(point.plan.scenario, cost, digits=3, recurs=False)
        return f"Against the next cheaper plan, each tonne avoided costs {amount}."

    def tip(self, point: Point) -> str:
        return f"{super().tip(point)}. {self._step(point)}"

    def remark(self, place: int) -> str:
        assert self.result is not None
        return f"{super().remark(place)} {self._step(self.result.points[place])}"

    def show_result(self) -> None:
        super().show_result()
        front = self.result or TradeOff("", "")
        costs = [front.step_cost(point) for point in front.points[:-1]]
        self.chart.label_steps([f"{number(cost, 3)}/t" if cost else "" for cost in costs])

    def describe(self) -> str:
        assert self.result is not None
        said = super().describe()
        if len(self.result.points) > 1:
            said += " Each step shows the cost of a tonne avoided."
        return said

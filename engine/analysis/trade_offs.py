"""Fronts whose points are plans, and the one of the objective against the number of depots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from depotwise.engine.analysis.batches import Result, queue_for
from depotwise.engine.core.errors import InfeasibleError, InputError, NoPlanError
from depotwise.engine.core.words import count, listing
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import as_studied
from depotwise.engine.studies.registry import study_of
from depotwise.engine.studies.solving import solve
from depotwise.engine.studies.study import Study

# Figures this close, as a share, are the same.
SAME = 1e-7


class Point(NamedTuple):
    across: float
    up: float
    title: str
    plan: Plan
    is_proven: bool  # Its own run ended within the gap.


@dataclass(frozen=True)
class TradeOff:
    """Less is better on the upward axis. The points are in order across."""

    across: str
    up: str
    is_share: bool = False  # Then more is better across.
    points: tuple[Point, ...] = ()
    notes: tuple[str, ...] = ()

    def including(self, point: Point) -> "TradeOff":
        return replace(self, points=tuple(sorted([*self.points, point], key=lambda each: each[:2])))

    @property
    def efficient(self) -> list[Point]:
        """Those that no other beats on one axis without losing on the other."""
        sign, kept = -1 if self.is_share else 1, list[Point]()
        for point in sorted(
            self.points, key=lambda each: (sign * round(each.across / SAME), each.up)
        ):
            if not kept or point.up < kept[-1].up - 1e-2 * SAME * abs(kept[-1].up):
                kept.append(point)
        return kept[::sign]


def network_study(scenario: Scenario) -> Study:
    """The scenario's study. Raises InputError unless it opens depots."""
    study = study_of(scenario)
    if not study.has_depots:
        raise InputError(
            f"The study {study.name} has no depots to trade off. "
            "Each of its runs is a front already."
        )
    return study


def _with_number(scenario: Scenario, depots: int) -> Scenario:
    return scenario.with_settings(min_depots=depots, max_depots=depots)


def by_number(
    scenario: Scenario, most_points: int, options: Mapping[str, Any], stop: Stop
) -> Iterator[TradeOff]:
    """The best plan with each number of depots, from the fewest to some more than are best.

    It yields as it grows.
    """
    study = network_study(scenario)
    scenario, first = scenario.with_settings(study=study.name, min_depots=None), None
    if study.has_set_number:
        usual = scenario.setting("max_depots") or 5
        highest = max(2 * usual, usual + 4)
    else:
        first = solve(scenario.with_settings(max_depots=None), stop=stop, **options)
        usual = len(first.open)
        highest = usual + max(2, usual // 4) * (not study.by_number)
    if study.by_number:
        scenario, first = scenario.with_settings(study=study.by_number), None
    status = as_studied(scenario, study.name).values("depots", "status")
    lowest = max(1, int((status == "open").sum()))
    highest = max(
        lowest, min(highest, int((status != "closed").sum())) if study.reflow else highest
    )
    front, results = TradeOff("Open depots", study_of(scenario).goal.title), dict[int, Result]()

    def point(plan: Plan) -> Point:
        return Point(
            len(plan.open),
            plan.objective,
            count(len(plan.open), "depot"),
            plan,
            plan.status == "optimal",
        )

    def next_number(busy: list[int]) -> int | None:
        """The ends, and then the middle of the widest span.

        Where there are too many, none between two failures.
        """
        tried = sorted({*results, *busy})
        if ends := [
            each
            for each in (min(max(usual, lowest), highest), lowest, highest)
            if each not in tried
        ]:
            return ends[0]
        failed = {
            each
            for each, result in results.items()
            if result.plan is None and highest - lowest >= most_points
        }
        spans = [
            (high - low, low)
            for low, high in pairwise(tried)
            if high - low > 1 and not {low, high} <= failed
        ]
        return max(spans)[1] + max(spans)[0] // 2 if spans else None

    if first is not None:
        results[usual] = Result(first)
        yield (front := front.including(point(first)))
    with queue_for(scenario, options, stop) as queue:
        while True:
            while (
                queue.has_room
                and len(front.points) + len(queue.waiting) < most_points
                and (depots := next_number(queue.waiting))
            ):
                queue.add(depots, partial(_with_number, depots=depots))
            if not queue.waiting:
                break
            depots, result = queue.take()
            results[depots] = result
            if result.plan is not None:
                front = front.including(point(result.plan))
            elif not isinstance(result.error, InfeasibleError | NoPlanError):
                raise result.error or AssertionError
            yield (front := replace(front, notes=_notes(results, stop)))
    if not front.points and results:
        raise results[max(results)].error or AssertionError


def _notes(results: Mapping[int, Result], stop: Stop) -> tuple[str, ...]:
    notes = []
    for kind, words in (
        (InfeasibleError, "No plan has"),
        (NoPlanError, "None was found in time with"),
    ):
        numbers = sorted(each for each, result in results.items() if isinstance(result.error, kind))
        if numbers and not (kind is NoPlanError and stop.is_set()):
            is_span = len(numbers) > 2 and all(
                results[each].plan is None for each in results if numbers[0] < each < numbers[-1]
            )
            which = (
                f"{numbers[0]} to {numbers[-1]}" if is_span else listing([*map(str, numbers)], "or")
            )
            notes.append(f"{words} {which} depot{'s' * (numbers != [1])}.")
    return tuple(notes)

"""What was explored, and runs' replays, in the project file: see docs/reference/project-file.md."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from depotwise.engine.analysis.batches import Result
from depotwise.engine.analysis.case_costs import CaseCosts
from depotwise.engine.analysis.margins import Margin
from depotwise.engine.analysis.replays import MOST_ROWS, REPLAY, Replay
from depotwise.engine.analysis.site_losses import Losses, SiteLoss, open_sites
from depotwise.engine.analysis.stress.testing import OURS, Outcomes
from depotwise.engine.analysis.sweeps import VARIABLES, Sweep, varied
from depotwise.engine.analysis.trade_offs import Against, Point, TradeOff
from depotwise.engine.core.errors import InfeasibleError, InputError, NoPlanError, SolverError
from depotwise.engine.core.limits import MOST_UNPACKED_BYTES
from depotwise.engine.files.json_text import (
    PIECE,
    SIGNS_OF_DAMAGE,
    finite,
    finite_or_none,
    json_pieces,
)
from depotwise.engine.files.projects.project import Exploration
from depotwise.engine.files.projects.stored_plans import (
    Packer,
    Record,
    Unpacker,
    audited_plan,
    plan_by_column,
    read_plan,
    write_plan,
)
from depotwise.engine.plans.decisions import Decisions
from depotwise.engine.plans.plan import Plan
from depotwise.engine.runs.run import Progress
from depotwise.engine.scenario.scenario import Scenario

# By the status of a sweep's run. Any other status without a plan is the solver's fault.
ERRORS = {"infeasible": InfeasibleError, "no plan found": NoPlanError}
# This asks zlib for the gzip format.
GZIP = 16 + zlib.MAX_WBITS


def _write_trade_off(packer: Packer, front: TradeOff, _: Plan | None) -> Record:
    points = [
        {
            "across": float(point.across),
            "up": float(point.up),
            "title": point.title,
            "proven": bool(point.is_proven),
            **write_plan(packer, point.plan),
        }
        for point in front.points
    ]
    axes = {"across": front.across, "up": front.up, "is_share": front.is_share}
    return axes | {"notes": front.notes, "points": points}


def _read_trade_off(
    against: Against, unpacker: Unpacker, stored: Record, _: Plan | None
) -> TradeOff:
    points = tuple(
        Point(
            across=finite(point["across"]),
            up=finite(point["up"]),
            title=str(point["title"]),
            plan=read_plan(unpacker, point),
            is_proven=bool(point["proven"]),
        )
        for point in stored["points"]
    )
    notes = tuple(map(str, stored["notes"]))
    return TradeOff(str(stored["across"]), str(stored["up"]), against, points, notes)


def _write_sweep(packer: Packer, sweep: Sweep, _: Plan | None) -> Record:
    """A run's scenario follows from the sweep's and the values, so it is not stored."""
    runs = []
    for case, result in zip(sweep.cases, sweep.results, strict=True):
        values = {name: VARIABLES[name].text(value) for name, value in case.items()}
        run: dict[str, Any] = {"values": values}
        if result is not None and result.plan is not None:
            run["plan"] = packer.add("plans", plan_by_column(result.plan))
        elif result is not None:
            run |= {"status": result.status, "reason": str(result.error)}
        runs.append(run)
    return {"scenario": packer.scenario(sweep.scenario), "runs": runs}


def _read_sweep(unpacker: Unpacker, stored: Record, _: Plan | None) -> Sweep:
    scenario = unpacker.scenario(stored["scenario"])
    cases = []
    results: list[Result | None] = []
    for run in stored["runs"]:
        case = {name: VARIABLES[name].parse(text) for name, text in run["values"].items()}
        cases.append(case)
        if "plan" in run:
            plan = audited_plan(unpacker.read(run["plan"]), varied(scenario, case))
            results.append(Result(plan))
        elif "status" in run:
            error = ERRORS.get(run["status"], SolverError)
            results.append(Result(None, error(str(run["reason"]))))
        else:
            results.append(None)
    if not cases or not all(case and case.keys() == cases[0].keys() for case in cases):
        raise ValueError("a sweep's runs do not match")
    return Sweep(scenario, tuple(cases), tuple(results))


def _write_margins(_: Packer, margins: list[Margin], run: Plan | None) -> Record:
    depots = [
        {
            "row": margin.row,
            "flipped": None if margin.flipped == np.inf else float(margin.flipped),
            "enlarged": finite_or_none(margin.enlarged),
            "exact": bool(margin.is_exact),
        }
        for margin in margins
    ]
    return {"depots": depots}


def _read_margins(_: Unpacker, stored: Record, run: Plan | None) -> list[Margin]:
    if run is None:
        raise ValueError("depots' margins belong to a run")
    rows = range(len(run.network.table("depots")))
    return [
        Margin(
            row=rows[depot["row"]],
            flipped=np.inf if depot["flipped"] is None else finite(depot["flipped"]),
            enlarged=finite_or_none(depot["enlarged"]),
            is_exact=bool(depot["exact"]),
        )
        for depot in stored["depots"]
    ]


def _write_losses(_: Packer, losses: Losses, run: Plan | None) -> Record:
    return {"unmet_cost": losses.unmet_cost, "sites": [each._asdict() for each in losses.sites]}


def _read_losses(_: Unpacker, stored: Record, run: Plan | None) -> Losses:
    sites = tuple(
        SiteLoss(
            role=str(site["role"]),
            row=int(site["row"]),
            extra_cost=finite(site["extra_cost"]),
            unmet=finite(site["unmet"]),
            misses_rule=bool(site["misses_rule"]),
            is_exact=bool(site["is_exact"]),
        )
        for site in stored["sites"]
    )
    if run is None or not {(each.role, each.row) for each in sites} <= set(open_sites(run)):
        raise ValueError("the losses of sites do not match their run")
    return Losses(sites, finite(stored["unmet_cost"]))


def _write_case_costs(packer: Packer, costs: CaseCosts, run: Plan | None) -> Record:
    """The first plan is the run's own, so it is not stored again."""
    plans = [
        {
            "title": title,
            "by_case": np.column_stack(
                [each.cost, each.unmet, each.misses_rule, each.gap]
            ).tolist(),
            "forecast_cost": finite_or_none(each.forecast_cost),
            **(write_plan(packer, each.plan) if place else {}),
        }
        for place, (title, each) in enumerate(costs.outcomes.items())
    ]
    return {"unmet_cost": costs.unmet_cost, "notices": costs.notices, "plans": plans}


def _read_case_costs(unpacker: Unpacker, stored: Record, run: Plan | None) -> CaseCosts:
    if run is None:
        raise ValueError("costs by case belong to a run")
    outcomes = {}
    for each in stored["plans"]:
        plan = read_plan(unpacker, each) if "plan" in each else run
        by_case = np.array(each["by_case"], float).reshape(len(run.cases), -1)
        found = Outcomes.of(plan, by_case)
        outcomes[str(each["title"])] = found._replace(
            forecast_cost=finite_or_none(each["forecast_cost"])
        )
    if OURS not in outcomes:
        raise ValueError("the costs by case lack those of their run")
    return CaseCosts(outcomes, finite(stored["unmet_cost"]), tuple(map(str, stored["notices"])))


def _write_alternatives(packer: Packer, plans: list[Plan], _: Plan | None) -> Record:
    return {"plans": [write_plan(packer, plan) for plan in plans]}


def _read_alternatives(unpacker: Unpacker, stored: Record, _: Plan | None) -> list[Plan]:
    return [read_plan(unpacker, each) for each in stored["plans"]]


def _places_to_store(replay: Replay, run: Plan) -> list[int]:
    """All steps, or where plans have very many flows or routes, some that are evenly spread."""
    decisions = run.decisions
    rows = len(decisions.flows if decisions.routes is None else decisions.routes)
    wanted = min(len(replay.steps), max(2, MOST_ROWS // max(rows, 1)))
    return np.linspace(0, len(replay.steps) - 1, wanted).round().astype(int).tolist()


def _packed_step(step: Progress, run: Plan, pause: Callable[[], None]) -> bytes:
    assert step.decisions is not None
    assert step.objective is not None
    plan = replace(
        run,
        decisions=step.decisions(),
        status="feasible",
        objective=step.objective,
        lower_bound=step.lower_bound,
        seconds=step.seconds,
        history=(),
        origins=(),
        notices=(),
    )
    compressor = zlib.compressobj(level=1, wbits=GZIP)
    parts = []
    data = plan_by_column(plan)
    data.pop("shoppers_trips", None)  # They are large, and much the same in every step.
    for piece in json_pieces(data):
        parts.append(compressor.compress(piece))
        if len(piece) > PIECE:
            pause()
    return b"".join([*parts, compressor.flush()])


def _unpacked_step(content: bytes, scenario: Scenario) -> Decisions:
    """A replay has hundreds of plans, so each is read and audited only when it is shown."""
    try:
        text = zlib.decompressobj(GZIP).decompress(content, MOST_UNPACKED_BYTES)
        return audited_plan(text, scenario).decisions
    except (zlib.error, *SIGNS_OF_DAMAGE) as error:
        raise InputError("The plan is damaged in the project file.") from error


def _write_replay(packer: Packer, replay: Replay, run: Plan | None) -> Record:
    assert run is not None
    steps = []
    for place in _places_to_store(replay, run):
        step = replay.steps[place]
        if place not in replay.packed:
            replay.packed[place] = _packed_step(step, run, packer.pause)
        steps.append(
            {
                "stage": step.stage,
                "seconds": step.seconds,
                "objective": step.objective,
                "lower_bound": step.lower_bound,
                "found_by": step.origin,
                "plan": packer.add_packed("replays", replay.packed[place]),
            }
        )
    return {"steps": steps, "loads": replay.loads}


def _read_replay(unpacker: Unpacker, stored: Record, run: Plan | None) -> Replay:
    if run is None:
        raise ValueError("a replay belongs to a run")
    packed = {place: unpacker.read(step["plan"]) for place, step in enumerate(stored["steps"])}
    steps = [
        Progress(
            stage=str(step["stage"]),
            seconds=finite(step["seconds"]),
            objective=finite(step["objective"]),
            lower_bound=finite_or_none(step["lower_bound"]),
            decisions=partial(_unpacked_step, packed[place], run.scenario),
            origin=str(step["found_by"]),
        )
        for place, step in enumerate(stored["steps"])
    ]
    return Replay(run.scenario, steps, np.array(stored["loads"], float).tolist(), packed)


class _Form(NamedTuple):
    """How one kind of result is stored. Both are also given the run that it is about, if any."""

    write: Callable[[Packer, Any, Plan | None], Record]
    read: Callable[[Unpacker, Record, Plan | None], Any]


FORMS = {
    "number": _Form(_write_trade_off, partial(_read_trade_off, "depots")),
    "service": _Form(_write_trade_off, partial(_read_trade_off, "service")),
    "co2": _Form(_write_trade_off, partial(_read_trade_off, "co2")),
    "sweep": _Form(_write_sweep, _read_sweep),
    "margins": _Form(_write_margins, _read_margins),
    "alternatives": _Form(_write_alternatives, _read_alternatives),
    "losses": _Form(_write_losses, _read_losses),
    "cases": _Form(_write_case_costs, _read_case_costs),
    REPLAY: _Form(_write_replay, _read_replay),
}


def write_exploration(packer: Packer, exploration: Exploration, run: Plan | None) -> Record:
    """Put its plans in the archive, and give its record for the index."""
    return {
        "question": exploration.question,
        "scenario": packer.scenario(exploration.scenario),
        "inputs": dict(exploration.inputs),
        "result": FORMS[exploration.question].write(packer, exploration.result, run),
    }


def read_exploration(unpacker: Unpacker, stored: Record, run: Plan | None) -> Exploration:
    """The inverse of `write_exploration`. A plan that fails its audit is an InputError."""
    return Exploration(
        question=stored["question"],
        scenario=unpacker.scenario(stored["scenario"]),
        result=FORMS[stored["question"]].read(unpacker, stored["result"], run),
        inputs={str(name): str(text) for name, text in stored["inputs"].items()},
        run_key=None if run is None else run.key,
    )

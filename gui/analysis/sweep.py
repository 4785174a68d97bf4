"""The page that solves a scenario for each value of one setting."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from PySide6.QtWidgets import QComboBox, QLineEdit

from depotwise.engine.analysis.sweeps import (
    FACTORS,
    VARIABLES,
    Sweep,
    comma_notice,
    plan_sweep,
    read_values,
    run_sweep,
)
from depotwise.engine.core.words import count, significant
from depotwise.engine.plans.headline import headline_of, headline_text
from depotwise.engine.reports.analysis_tables import (
    sweep_tables,
)
from depotwise.engine.reports.columns import Columns
from depotwise.engine.runs.pool import Stop
from depotwise.engine.scenario.fields import Field
from depotwise.gui.analysis.curves import SECONDS, CurvePage
from depotwise.gui.analysis.page import PageContext
from depotwise.gui.charts.plans import Dot
from depotwise.gui.state.jobs import Work
from depotwise.gui.widgets.basics import tooltip
from depotwise.gui.widgets.clipboard import typed_mark

# Without typed values, the setting is tried at these multiples of its own, or this far either way.
USUAL_FACTORS = (0.8, 0.9, 1, 1.1, 1.2)
USUAL_STEPS = 3
MOST_TICKS = 12
LONGEST_CAUSE = 200  # characters


def _in_words(case: Mapping[str, Any]) -> str:
    """The values of one run of a sweep, by their labels."""
    fields = {VARIABLES[name]: value for name, value in case.items()}
    return ", ".join(f"{it.label} {it.text(value) or 'none'}" for it, value in fields.items())


def _values_near(field: Field, present: float | None) -> str:
    """The values that a sweep tries if none are typed."""
    if not present or present == np.inf:
        return ""
    if field.kind == "integer":
        return f"{max(1, present - USUAL_STEPS)}:{present + USUAL_STEPS}"
    near = [min(present * factor, field.maximum) for factor in USUAL_FACTORS]
    return ", ".join(dict.fromkeys(field.text(significant(each, 4)) for each in near))


class SweepPage(CurvePage):
    title = "Sweep"
    question = "sweep"
    advice = (
        "Solves for each value, on all cores. List the values, as in 1, 2, 5, or give a range: "
        "1:10 or 0.8:1.2:0.1."
    )
    result: Sweep | None

    def __init__(self, context: PageContext) -> None:
        super().__init__(context)
        self.variable = QComboBox(maxVisibleItems=20)
        self.values = QLineEdit()
        self._study = ""
        self.values.setMinimumWidth(60)
        self.variable.setMinimumWidth(70)
        self.add_control("Vary", self.variable)
        self.add_control("over", self.values)
        self.add_box(SECONDS)
        self.values.returnPressed.connect(self.run)
        self.variable.activated.connect(self.values.clear)
        self.variable.activated.connect(self.refresh)

    def inputs(self) -> dict[str, str]:
        varied = {"vary": self.variable.currentData(), "values": self.values.text()}
        return super().inputs() | varied

    def show_inputs(self, inputs: Mapping[str, str]) -> None:
        super().show_inputs(inputs)
        self._list_variables()
        if (place := self.variable.findData(inputs.get("vary"))) >= 0:
            self.variable.setCurrentIndex(place)
            self.values.setText(inputs.get("values", ""))

    def _list_variables(self) -> None:
        if (study := self.document.study) is not None and study.name != self._study:
            self._study = study.name
            self.variable.clear()
            for name, field in VARIABLES.items():
                if field.kind in ("number", "integer") and field.is_used_by(study.name):
                    self.variable.addItem(field.label, name)

    def refresh(self) -> None:
        super().refresh()
        if not self.isVisible() or self.document.study is None:
            return
        self._list_variables()
        field = VARIABLES[self.variable.currentData()]
        self.variable.setToolTip(tooltip(field.help))
        present = 1 if field.name in FACTORS else self.document.scenario.setting(field.name)
        self.values.setPlaceholderText(_values_near(field, present))

    def work(self) -> Work:
        text = self.values.text() or self.values.placeholderText()
        unit = self.document.scenario.setting("distance_unit")
        name, listed = read_values(self.variable.currentData() or "", text, typed_mark(text), unit)
        values = {name: listed}
        scenario = self.document.scenario
        options = self.options(is_own_method=True)

        def sweeps(stop: Stop) -> Any:
            sweep = plan_sweep(scenario, values, options)
            yield sweep
            yield from run_sweep(sweep, options, stop)

        return sweeps

    def show_result(self) -> None:
        if self.result is None:
            self.show_plans([], [])
            return
        name = self.result.names[0]
        values = [case[name] for case in self.result.cases]
        is_plain = all(each is not None and each < np.inf for each in values)

        def position(value: Any) -> Any:
            """Values such as "none" or "unlimited" have no place on a scale."""
            return value if is_plain else values.index(value)

        solved = [(case, plan) for case, (plan, _) in self.result.done if plan]
        solved.sort(key=lambda run: position(run[0][name]))
        plans = []
        dots = []
        for case, plan in solved:
            title = _in_words(case)
            tip = f"{title}: {headline_text(plan)}"
            is_proven = plan.status == "optimal"
            plans.append((title, plan))
            dots.append(Dot(position(case[name]), headline_of(plan).amount, tip, is_proven))

        ticks = []
        if len(values) <= MOST_TICKS or not is_plain:
            ticks = [(position(each), VARIABLES[name].text(each) or "none") for each in values]
        up = headline_of(solved[0][1]).title if solved else ""
        self.show_plans(plans, dots, VARIABLES[name].label, up, ticks)

    def describe(self) -> str:
        assert self.result is not None
        done = self.result.done
        failed = [(case, result.error) for case, result in done if result.error]
        said = f"{len(done):,} of {count(len(self.result.cases), 'run')}."
        said = f"{said} {comma_notice(self._inputs.get('values', ''))}".strip()
        if failed:
            case, error = failed[0]
            cause = str(error)[:LONGEST_CAUSE]
            said += f" {len(failed):,} without a plan, as with {_in_words(case)}: {cause}"
        return said

    def tables(self) -> Mapping[str, Columns]:
        assert self.result is not None
        return sweep_tables(self.result)

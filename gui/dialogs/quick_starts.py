"""Many sites at once: the largest towns, candidates at customers, or a grid in a zone."""

import numpy as np
from PySide6.QtCore import QLocale
from PySide6.QtWidgets import QCheckBox, QComboBox, QSpinBox

from depotwise.engine.core.errors import InputError
from depotwise.engine.core.words import count, exact
from depotwise.engine.scenario import placing
from depotwise.engine.scenario.declarations import TABLES
from depotwise.gui.map.render.viewport import round_step
from depotwise.gui.map.view import MapView
from depotwise.gui.state.editor import Editor
from depotwise.gui.widgets.busy import while_busy
from depotwise.gui.widgets.form_dialog import FormDialog, number_in
from depotwise.maps import geocoding, zones
from depotwise.maps.arrays import Ints
from depotwise.maps.distances import KM_PER_UNIT
from depotwise.maps.gazetteer import towns
from depotwise.maps.names import fold

CANDIDATES: dict[str, object] = {"Possible depots": "depots", "Possible stores": "stores"}
# A view wider than this many degrees is taken to be of no country in particular.
WORLD_VIEW = 120


class _QuickStart(FormDialog):
    role: QComboBox

    def __init__(self, editor: Editor, view: MapView, title: str, advice: str) -> None:
        super().__init__(view.window(), title, "Add", advice)
        self.editor = editor
        self.view = view
        self.scenario = editor.document.scenario

    def add_spin_box(self, title: str, value: int, most: int) -> QSpinBox:
        self.add(title, box := QSpinBox(minimum=1, maximum=most, value=value))
        return box


class TownsDialog(_QuickStart):
    def __init__(self, editor: Editor, view: MapView) -> None:
        advice = (
            "Towns and their populations come from GeoNames. Those that are in the table "
            "already are skipped."
        )
        super().__init__(editor, view, "Add the largest towns", advice)
        countries = while_busy(view.window(), "Loading the towns...", geocoding.countries)
        named = {
            name: code for code, name in sorted(countries.items(), key=lambda pair: fold(pair[1]))
        }
        self.area = self.add_choice("Where", {"This view": "", **named})
        self.area.setCurrentIndex(max(0, self.area.findData(self._likely_country())))
        self.amount = self.add_spin_box("How many", 100, len(towns().population))
        self.role = self.add_choice(
            "As", {"Customers": "customers", "Demand points": "demand_points", **CANDIDATES}
        )
        self.per_thousand = self.add_text("Demand per 1,000 people", "1")
        self.districts = QCheckBox("Leave out districts of larger towns")
        self.districts.setChecked(True)
        self.add("", self.districts)
        self.role.currentIndexChanged.connect(self._show_demand)
        if len(self.scenario.table("customers")) and not len(self.scenario.table("depots")):
            self.role.setCurrentIndex(self.role.findData("depots"))
            self.amount.setValue(30)

    def _likely_country(self) -> str:
        viewport = self.view.viewport
        if viewport.width * viewport.pixel > WORLD_VIEW and not len(self.view.scene.points_of()):
            return QLocale.territoryToCode(QLocale().territory())
        return (
            towns()
            .country[towns().near(self.view.scene.to_positions(np.array([viewport.x, viewport.y])))]
            .decode()
        )

    def _show_demand(self) -> None:
        self.per_thousand.setEnabled(self.role.currentData() in placing.DEMAND)

    def apply(self) -> None:
        role = self.role.currentData()
        code = self.area.currentData()
        amount = self.amount.value()
        per_person = number_in(self.per_thousand, above=0) / 1000 if role in placing.DEMAND else 0
        boxes = [copy.box() for copy in self.view.viewport.copies(True)]
        whole_towns = self.districts.isChecked()

        def chosen() -> Ints:
            if code:
                among = np.flatnonzero(towns().country == code.encode())
            else:
                among = np.unique(np.concatenate([towns().largest_within(box) for box in boxes]))
            return towns().without_districts(among, amount) if whole_towns else among[:amount]

        after = while_busy(
            self,
            "Adding towns...",
            lambda: placing.add_towns(self.scenario, role, chosen(), per_person),
        )
        self.editor.keep_added("add", after, role)
        if code:
            self.view.fit()


class AtCustomersDialog(_QuickStart):
    def __init__(self, editor: Editor, view: MapView) -> None:
        advice = (
            "Adds a candidate at each, unless there is one already or it is in a forbidden zone."
        )
        super().__init__(editor, view, "Add candidates at customers", advice)
        self._sources: dict[str, tuple[str, Ints]] = {}
        for role in placing.DEMAND:
            noun = TABLES[role].singular
            chosen = editor.document.selection.get(role, ())
            if len(chosen):
                self._sources[f"The {count(len(chosen), f'selected {noun}')}"] = (
                    role,
                    np.asarray(chosen),
                )
            if length := len(self.scenario.table(role)):
                self._sources[f"All {count(length, noun)}"] = role, np.arange(length)
        self.source = self.add_choice("At", dict.fromkeys(self._sources))
        self.amount = self.add_spin_box("Only the largest", 1, 1)
        self.role = self.add_choice("As", CANDIDATES)
        self.source.currentIndexChanged.connect(self._show_source)
        self._show_source()

    def _show_source(self) -> None:
        role, rows = self._sources[self.source.currentText()]
        self.amount.setMaximum(len(rows))
        self.amount.setValue(min(len(rows), 500))
        self.role.setCurrentIndex(role != "customers")

    def apply(self) -> None:
        source, rows = self._sources[self.source.currentText()]
        role = self.role.currentData()
        demand = self.view.scene.sites[source].size[rows]
        rows = np.sort(rows[np.argsort(-demand, kind="stable")[: self.amount.value()]])
        self.editor.keep_added(
            "add", placing.add_candidates_at(self.scenario, role, source, rows), role
        )


class GridDialog(_QuickStart):
    def __init__(self, editor: Editor, view: MapView) -> None:
        super().__init__(
            editor, view, "Add candidates on a grid", "Points in a forbidden zone are left out."
        )
        table = self.scenario.table("zones")
        globe = self.scenario.ground == "globe"
        allowed = [zone for zone in view.scene.zones if zone.kind == "allowed"]
        self._areas = {f"Zone {table.mention(zone.row)}": [zone.outline] for zone in allowed}
        if len(allowed) > 1:
            self._areas = {"All allowed zones": [zone.outline for zone in allowed], **self._areas}
        left, bottom, right, top = view.viewport.box()
        corners = view.scene.to_positions(
            np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
        )
        self._areas["This view"] = [zones.read_outline(zones.outline_text([[corners]]))]
        self.area = self.add_choice("Within", dict.fromkeys(self._areas))
        for row in editor.document.selection.get("zones", ())[:1]:
            self.area.setCurrentText(f"Zone {table.mention(row)}")
        self.spacing = self.add_text(f"Spacing, {self.scenario.setting('distance_unit')}")
        self.role = self.add_choice("As", CANDIDATES)
        self.on_land = QCheckBox("Only on land")
        self.on_land.setChecked(globe)
        self.add("", self.on_land)
        self.form.setRowVisible(self.on_land, globe)
        self.area.currentIndexChanged.connect(self._suggest_spacing)
        self.spacing.textChanged.connect(self._estimate)
        self._suggest_spacing()

    def _size(self) -> float:
        """In the scenario's unit, squared."""
        globe = self.scenario.ground == "globe"
        unit = KM_PER_UNIT[self.scenario.setting("distance_unit")] if globe else 1
        return zones.area_of(self._areas[self.area.currentText()], globe) / unit**2

    def _suggest_spacing(self) -> None:
        self.spacing.setText(exact(round_step(max(self._size() / 30, 1e-30) ** 0.5)))
        self._estimate()

    def _estimate(self) -> None:
        try:
            size = min(self._size() / max(number_in(self.spacing, above=0), 1e-50) ** 2, 1e9)
            points = f"About {size:,.0f} points. "
        except InputError:
            points = ""
        self.advice.setText(f"{points}Those in a forbidden zone are left out.")

    def apply(self) -> None:
        role = self.role.currentData()
        within = self._areas[self.area.currentText()]
        spacing = number_in(self.spacing, above=0)
        on_land = self.on_land.isChecked()
        after = while_busy(
            self,
            "Laying the grid...",
            lambda: placing.add_grid(
                self.scenario, role, placing.grid_points(self.scenario, within, spacing, on_land)
            ),
        )
        self.editor.keep_added("add", after, role)

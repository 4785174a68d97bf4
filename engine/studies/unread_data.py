"""The tables, columns, lanes and settings that a study does not read.

The study reads an excerpt of the scenario while its reads are recorded, which takes the same short
time whatever the scenario's size. Whatever says something and was not read is reported.
"""

from collections.abc import Iterator

import numpy as np

from depotwise.engine.errors import Finding
from depotwise.engine.scenario.declarations import SETTINGS, WITH_CAPACITY
from depotwise.engine.scenario.excerpt import excerpt
from depotwise.engine.scenario.fields import Field
from depotwise.engine.scenario.ignored import ignored
from depotwise.engine.scenario.lane_use import LaneUse
from depotwise.engine.scenario.lanes import rate_setting
from depotwise.engine.scenario.orders import demand_of
from depotwise.engine.scenario.reads import Reads, recording
from depotwise.engine.scenario.scenario import Scenario
from depotwise.engine.scenario.studied import with_stand_ins
from depotwise.engine.scenario.table import Table
from depotwise.engine.studies.study import Study
from depotwise.engine.words import count
from depotwise.maps.arrays import Flags

POSITIONS = ("lat", "lon", "x", "y")
OVERRIDDEN = "it is not used, as the lanes table gives the figures that it would."


def unread_data(scenario: Scenario, study: Study) -> list[Finding]:
    """Warnings where the data could change the plan, else notices. There must be no errors."""
    sample = excerpt(scenario)
    with recording() as reads:
        study.read(sample)
    return list(_Report(scenario, study.name, reads).findings())


def _says_something(table: Table, field: Field) -> bool:
    """Whether some cell is neither blank nor the default."""
    is_given = ~table.is_blank(field.name)
    default = SETTINGS[field.default_setting].default if field.default_setting else field.default
    if default is not None:
        is_given &= table.column(field.name) != default
    return bool(is_given.any())


class _Report:
    def __init__(self, scenario: Scenario, study: str, reads: Reads) -> None:
        self.scenario = scenario
        self.study = study
        self.reads = reads
        self.lane_use = LaneUse(with_stand_ins(scenario, study), reads.lookups)
        self.does_not_use = f"the study {study} does not use"

    def findings(self) -> Iterator[Finding]:
        for role, table in self.scenario.tables.items():
            if not len(table):
                continue
            if role not in self.reads.tables:
                yield self._table(table)
                continue
            for field in table.kind.fields:
                if field.name in table.columns:
                    yield from self._column(table, field)
            if role == "lanes":
                yield from self._lanes(table)
        for name in self.scenario.settings:
            yield from self._setting(SETTINGS[name])

    def _not_used(self, kind: str, is_offered: bool) -> str:
        """Data that the study can use was passed over because of the rest of the scenario."""
        return f"{self.does_not_use} this {kind}{self._circumstance() if is_offered else ''}."

    def _circumstance(self) -> str:
        if "routes" in self.reads.tables and len(self.scenario.table("routes")):
            return " when there are routes"
        if self.reads.lookups and not any(lookup.is_priced for lookup in self.reads.lookups):
            return ", as it goes by distance"
        return " with these tables and settings"

    def _table(self, table: Table) -> Finding:
        is_offered = self.study in table.kind.studies
        cause = self._not_used("table", is_offered)
        if is_offered and table.role == "products":
            cause = f"there are no orders, so {self.does_not_use} this table."
        subject = f"the {table.kind.plural} table"
        return ignored(subject, f"{table.role}: {cause}", table.role)

    def _column(self, table: Table, field: Field) -> Iterator[Finding]:
        place = (table.role, field.name)
        if place in self.reads.columns or field.is_shown or field.name in self.scenario.axes:
            return
        if table.role == "lanes" and not field.is_numeric:  # These say which rows are matched.
            return
        if not _says_something(table, field):
            return
        cause = self._not_used("column", field.is_used_by(self.study))
        could_matter = True
        if field.name in POSITIONS:
            cause = "it is not used, as the places have lat and lon."
            could_matter = False
        elif place == ("customers", "demand"):
            cause = "the orders are used instead."
            is_same = np.isclose(table.column("demand"), demand_of(self.scenario), 1e-9, 0)
            could_matter = not (is_same | table.is_blank("demand")).all()
        elif place == ("products", "rate") and any(each.is_priced for each in self.reads.lookups):
            if self.lane_use.applies_product_rates():
                return
            cause = OVERRIDDEN
            could_matter = False
        message = f"{table.role}, {field.name}: {cause}"
        if could_matter:
            subject = f"{field.name} in {table.kind.plural}"
            yield ignored(subject, message, table.role, field.name)
        else:
            yield Finding("notice", message, table.role, column=field.name)

    def _setting(self, field: Field) -> Iterator[Finding]:
        name = field.name
        is_offered = field.is_used_by(self.study)
        if name in self.reads.settings or (field.is_shown and is_offered):
            return
        if self.scenario.setting(name) == field.default:
            return
        cause = self._not_used("setting", is_offered)
        could_matter = not field.is_shown
        rates = {rate_setting(lookup.leg) for lookup in self.reads.lookups if lookup.is_priced}
        if name in rates or (name == "circuity" and self.reads.lookups):
            if self.lane_use.applies(name):
                return
            cause = OVERRIDDEN
            could_matter = False
        elif name == "single_source" and self.study not in WITH_CAPACITY:
            # Without capacities, only a customer with several orders can have several depots.
            could_matter = bool(len(self.scenario.table("orders")))
        message = f"settings, {name}: {cause}"
        if could_matter:
            yield ignored(f"the setting {name}", message, "settings", name)
        else:
            yield Finding("notice", message, "settings", column=name)

    def _lanes(self, lanes: Table) -> Iterator[Finding]:
        """One finding for each kind of lane that no look-up matches, at its first row."""
        own = slice(len(lanes))  # Where customers stand in as depots, more lanes follow.
        is_left = ~self.lane_use.is_matched[own]
        # Nothing changes by leaving out a ban on a lane that is not there.
        is_ban = self.scenario.values("lanes", "allowed") == 0
        for is_of_kind, kind, cause, could_matter in self._kinds_of_lane(lanes, is_left):
            rows = np.flatnonzero(is_of_kind)
            if not len(rows):
                continue
            amount = count(len(rows), "such lane")
            finding = lanes.finding(rows[0], None, f"{cause} ({amount} in all).")
            if could_matter and not is_ban[rows].all():
                subject = f"{count(len(rows), 'lane')} {kind}"
                yield ignored(subject, finding.message, "lanes", row=finding.row)
            else:
                yield Finding("notice", finding.message, "lanes", finding.row)

    def _kinds_of_lane(self, lanes: Table, is_left: Flags) -> Iterator[tuple[Flags, str, str, bool]]:
        """The rows of each kind, its name, why it is not used, and whether that could matter."""
        is_for_product = ~lanes.is_blank("product")
        is_by_product = any(lookup.is_by_product for lookup in self.reads.lookups)
        if is_by_product and is_for_product.any():
            ordered = set(self.scenario.table("orders").column("product"))
            is_idle = is_for_product & ~lanes.is_among("product", ordered)
            cause = "no order is for its product, so it is not used"
            yield is_idle, "for products with no orders", cause, False
            is_left = is_left & ~is_idle
        if not is_left.any():
            return

        far_end = np.full(len(self.lane_use.is_matched), "", object)
        is_loop = np.zeros(len(far_end), bool)
        for (role, _), group in self.lane_use.listed.items():
            far_end[group.rows] = role
            is_loop[group.rows] = (group.depot == group.other) & (role == "depots")
        far_end = far_end[: len(lanes)]
        is_loop = is_loop[: len(lanes)]
        is_on_leg = self.lane_use.is_on_leg[: len(lanes)]

        has_figure = (lanes.column("unit_cost") > 0) | (lanes.column("distance") > 0)
        cause = "it leads from a depot to itself, so it is not used"
        yield is_left & is_loop & has_figure, "from a depot to itself", cause, False
        is_left = is_left & ~is_loop

        cause = "no depot is at either end, so it is not used"
        yield is_left & (far_end == ""), "with no depot at either end", cause, True
        for role, kind in (
            ("depots", "between depots"),
            ("manufacturers", "between manufacturers and depots"),
            ("customers", "between depots and customers"),
        ):
            cause = f"{self.does_not_use} lanes {kind}"
            yield is_left & ~is_on_leg & (far_end == role), kind, cause, True
        is_left = is_left & is_on_leg

        if not is_by_product:
            cause = "there are no orders, so a lane for a single product is not used"
            yield is_left & is_for_product, "for a single product", cause, True
            is_left = is_left & ~is_for_product
        cause = f"{self.does_not_use} it, as the lane is listed in the direction of the goods too"
        yield is_left, "against the direction of the goods", cause, True

"""Tariffs are fitted to the freight that was paid, whatever a few wrong rows say."""

import numpy as np
import pytest

from depotwise.cli.main import run
from depotwise.engine import InputError, export, load
from depotwise.engine.analysis.calibration.calibrating import calibrate
from depotwise.engine.analysis.calibration.regression import fit_line
from depotwise.engine.reports.calibration_tables import error_table
from depotwise.engine.studies.checking import check
from depotwise.engine.studies.today import as_it_is
from support.scenarios import on_a_line, scenario


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("factor", [0, 0.1, 10, 100])
@pytest.mark.parametrize("where", ["anywhere", "far", "near"])
def test_wrong_rows_do_not_move_the_line(seed, factor, where):
    random = np.random.default_rng(seed)
    distance = random.lognormal(4.5, 1, 400)
    price = (3 + 0.05 * distance) * random.normal(1, 0.05, 400)
    order = {"anywhere": np.arange(400), "far": np.argsort(-distance), "near": np.argsort(distance)}
    wrong = order[where][:32]
    price[wrong] *= factor
    line, is_outlier = fit_line(distance, price, random.uniform(1, 50, 400))
    assert line == pytest.approx((3, 0.05), rel=0.04)
    assert set(np.flatnonzero(is_outlier)) == set(wrong)


@pytest.mark.parametrize(
    ("distance", "price", "expected"),
    [
        ([50], [10], (0, 0.2)),
        ([50] * 4, [10, 10, 10, 900], (0, 0.2)),
        ([0, 0], [4, 4], (4, 0)),
        ([10, 30], [3, 5], (2, 0.1)),
        ([0, 10, 30], [0, 1, 3], (0, 0.1)),
        ([10, 20, 30], [5.5, 5, 4.5], (5, 0)),
        ([10, 20, 30, 40, 500], [3, 4, 5, 6, 5200], (2, 0.1)),
    ],
)
def test_few_rows_and_equal_distances(distance, price, expected):
    line, _ = fit_line(np.array(distance, float), np.array(price, float), np.ones(len(price)))
    assert line == pytest.approx(expected, abs=1e-6)


def test_no_term_is_negative():
    distance = np.linspace(100, 500, 50)
    line, _ = fit_line(distance, 0.1 * distance - 2, np.ones(50))
    assert line.unit_cost == 0
    assert line.price(distance).sum() == pytest.approx((0.1 * distance - 2).sum())


PLACES = np.arange(10.0, 130, 10)


def history(settings=None, **tables):
    """Outbound freight is 2 + 0.1 x distance, and twice that for the product b. The first row is a
    hundred times too dear. Inbound freight is 1 + 0.02 x distance.
    """
    customers = on_a_line("C", PLACES)
    products = ["a", "b"] * 6
    distance = np.where(PLACES < 70, PLACES, 200 - PLACES)
    cost = 5 * (2 + 0.1 * distance) * np.tile([1, 2], 6)
    cost[0] *= 100
    shipments = {
        "from": ["D1"] * 6 + ["D2"] * 6 + ["M1"] * 4,
        "to": [*customers["id"], "D1", "D1", "D2", "D2"],
        "product": products + ["a", "b"] * 2,
        "quantity": [5] * 12 + [15] * 4,
        "cost": [*cost, 45, 90, 105, 210],
    }
    return scenario(
        {"study": "two-stage", **(settings or {})},
        manufacturers=on_a_line("M", [-100]),
        depots=on_a_line("D", [0, 200]),
        customers=customers,
        products={"id": ["a", "b"], "rate": [1, 2]},
        orders={"customer": customers["id"], "product": products, "demand": [5] * 12},
        shipments=shipments,
        **tables,
    )


def tariffs(case):
    table = case.table("tariffs")
    columns = (table.column(name) for name in ("leg", "unit_cost", "rate"))
    return sorted(zip(*columns, strict=True))


FITTED = [("inbound", 1, 0.02), ("outbound", 2, 0.1)]


def test_the_fitted_scenario_reproduces_the_freight():
    calibration = calibrate(history())
    assert tariffs(calibration.scenario) == FITTED
    assert calibration.comparison.row[calibration.comparison.is_outlier].tolist() == [0]
    errors = error_table(calibration)
    assert errors["depot"] == ["Total", "Total with outliers", "D2", "D1"]
    assert errors["after"].tolist() == pytest.approx([1245, 1260, 555 + 315, 240 + 135])
    assert errors["error_after"] == ["0.0%", "−54.1%", "0.0%", "0.0%"]
    assert as_it_is(calibration.scenario).plan.objective == pytest.approx(errors["paid"][0] + 15)


def test_old_tariffs_give_way_on_the_fitted_legs_alone():
    old = {"leg": ["", "outbound"], "mode": ["van", "rail"], "up_to": [50, 80], "rate": [0.01] * 2}
    calibration = calibrate(history(tariffs=old))
    assert tariffs(calibration.scenario) == FITTED
    assert "place of 2 rows of tariffs, for rail and van" in " ".join(calibration.notices)
    assert len(calibration.comparison.row) == 16

    case = history({"study": "network"}, tariffs=old | {"unit_cost": [7, 8]})
    table = case.table("shipments")
    fitted = calibrate(case.with_table(table.keeping(table.column("from") != "M1"))).scenario
    assert tariffs(fitted) == [("inbound", 7, 0.01), FITTED[1]]


def test_lanes_with_a_listed_cost_stay_out_of_the_fit():
    calibration = calibrate(history(lanes={"from": ["D1"], "to": ["C1"], "unit_cost": [300]}))
    assert tariffs(calibration.scenario) == FITTED
    assert not calibration.comparison.is_outlier.any()
    assert calibration.comparison.after == pytest.approx(calibration.comparison.paid)
    assert "prices 1 of the outbound shipments" in " ".join(calibration.notices)


def test_a_study_without_tariffs_gets_a_plain_rate():
    calibration = calibrate(history({"study": "greenfield", "max_depots": 1}))
    rows = calibration.comparison.keeping(calibration.comparison.row < 12)
    rows = rows.keeping(~rows.is_outlier)
    assert rows.after.sum() == pytest.approx(rows.paid.sum())


def test_without_costs_there_is_nothing_to_fit():
    case = history()
    with pytest.raises(InputError, match="no freight to fit"):
        calibrate(case.with_table(case.table("shipments").without_column("cost")))


def test_the_command_writes_the_tariffs_and_prints_the_errors(tmp_path, capsys):
    export(history(), tmp_path / "in.depotwise")
    assert (
        run(["calibrate", str(tmp_path / "in.depotwise"), "--out", str(tmp_path / "out.depotwise")])
        == 0
    )
    fitted = load(tmp_path / "out.depotwise")
    assert tariffs(fitted) == FITTED
    assert not [each for each in check(fitted) if each.severity != "notice"]
    printed = capsys.readouterr().out
    assert "0.0% after it" in printed
    assert "leaves out 1 outlier, which paid 1,500" in printed
    assert "\nD2 " in printed

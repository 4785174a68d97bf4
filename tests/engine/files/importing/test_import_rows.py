"""Rows that are not what the rows round them are: totals, and sites of another kind."""

import pytest

from depotwise.engine import load
from support.files import column, read

LEAVES = {"Denver": 100, "Boulder": 40, "Austin": 200, "Dallas": 65}


def demands(scenario):
    table = scenario.table("customers")
    return dict(zip(table.column("name"), table.column("demand"), strict=True))


def listed(header, rows):
    """Rows are separated by commas. The towns bring their own demand."""
    lines = [f"{row};{LEAVES[row]}" if row in LEAVES else row for row in rows.split(",")]
    return "\n".join([header, *lines])


@pytest.mark.parametrize(
    "label",
    [
        *("Grand Total", "TOTAL:", "Gesamtergebnis", "Summe", "Total général", "Total general"),
        *("Total Geral", "Totale complessivo", "Eindtotaal", "Total Result", "Razem", "Итого"),
        *("総計", "All", "Total demand", "Total (t)", "Total 2025"),
    ],
)
@pytest.mark.parametrize(
    "rows", ["Denver,Boulder,Austin,Dallas,{}", "{},Denver,Boulder,Austin,Dallas"]
)
def test_a_total_at_either_end(tmp_path, label, rows):
    scenario = read(tmp_path, "customers", listed("Name;Demand", rows.format(f"{label};405")))
    assert demands(scenario) == LEAVES
    assert "totals in row" in " ".join(scenario.notices)


@pytest.mark.parametrize(
    "rows",
    [
        "Denver,Boulder,North Total;140,Austin,Dallas,South Total;265,Grand Total;405",
        "North Total;140,Denver,Boulder,South Total;265,Austin,Dallas",
        "Denver,Boulder,Nord Ergebnis;140,Austin,Dallas,Süd Ergebnis;265,Gesamtergebnis;405",
        "Denver,Boulder,Total Nord;140,Austin,Dallas,Total Sud;265,Total;405",
        "Denver,Boulder,Austin,Sous-total;340,Dallas,Sous-total;65",
        "Denver,Boulder,Total;140,Austin,Dallas,Total;265",
        "Colorado;140,Denver,Boulder,Texas;265,Austin,Dallas,Grand Total;405",
        "Denver,Boulder,Colorado;140,Austin,Dallas,Texas;265,Total;405",
        "Denver,Boulder,Austin,Dallas,(Leer);,Gesamtergebnis;405",
        "Total;405,Colorado;140,Denver,Boulder,Texas;265,Austin,Dallas",
        "USA;405,Colorado;140,Denver,Boulder,Texas;265,Austin,Dallas,Grand Total;405",
        "East;100,Denver,West;305,Boulder,Austin,Dallas,Total général;405",
        "North;,Denver,Boulder,North Total;140,South;,Austin,Dallas,South Total;265",
    ],
)
def test_subtotals(tmp_path, rows):
    assert demands(read(tmp_path, "customers", listed("Name;Demand", rows))) == LEAVES


def test_the_groups_of_a_pivot_table_without_a_grand_total(tmp_path):
    content = listed(
        "Row Labels;Sum of Demand", "Colorado;140,Denver,Boulder,Texas;265,Austin,Dallas"
    )
    assert demands(read(tmp_path, "customers", content)) == LEAVES


def test_subtotals_beside_their_group(tmp_path):
    content = """Region,Name,Lat,Lon,Demand
North,A,50,8,10
North,Total Energies,51,9,10
North,Total,,,20
South,B,40,8,7
South Total,,,,7
Grand Total,,47,8.333333,27
"""
    assert demands(read(tmp_path, "customers", content)) == {"A": 10, "Total Energies": 10, "B": 7}


@pytest.mark.parametrize("firm", ["Total Energies", "Total Wine & More", "Sum Foods", "All Saints"])
@pytest.mark.parametrize("total", ["", "Total,200\n"])
def test_a_firm_stays_even_if_its_demand_is_the_sum_of_the_others(tmp_path, firm, total):
    scenario = read(tmp_path, "customers", f"Name,Demand\nA,40\nB,60\n{firm},100\n{total}")
    assert demands(scenario) == {"A": 40, "B": 60, firm: 100}


@pytest.mark.parametrize("header", ["Name,Demand", "Row Labels,Sum of Demand"])
def test_equal_demands_are_no_groups(tmp_path, header):
    assert len(demands(read(tmp_path, "customers", f"{header}\nA,5\nB,5\nC,5\nD,5\n"))) == 4


def test_a_total_that_does_not_add_up_is_pointed_out(tmp_path):
    scenario = read(tmp_path, "customers", "Name,Demand\nA,40\nB,60\nTotal,170\n")
    assert demands(scenario)["Total"] == 170
    assert "may be a total in row 4" in " ".join(scenario.notices)


@pytest.mark.parametrize("label", ["Total", "Gesamtergebnis"])
def test_the_totals_of_a_matrix(tmp_path, label):
    (tmp_path / "depots.csv").write_text("id\nA\nB\n")
    (tmp_path / "customers.csv").write_text("id\nP\nQ\nTotal Energies\n")
    (tmp_path / "lanes.csv").write_text(
        f"Cost,P,Q,Total Energies,{label}\nA,1,2,3,6\nB,4,5,9,18\n{label},5,7,12,24\n"
    )
    scenario = load(tmp_path)
    assert column(scenario, "lanes", "unit_cost") == [1, 4, 2, 5, 3, 9]
    assert f"totals in column '{label}'" in " ".join(scenario.notices)


def test_a_column_of_totals_is_the_demand(tmp_path):
    content = "Customer,Jan,Feb,Grand Total\nA,1,2,3\nB,4,,4\nGrand Total,5,2,7\n"
    assert demands(read(tmp_path, "customers", content)) == {"A": 3, "B": 4}


@pytest.mark.parametrize(
    ("headers", "demand", "supply"),
    [
        ("Volume;LocationType", "Demand", "Supply"),
        ("Menge;Art", "Nachfrage", "Angebot"),
        ("Quantité;Type", "Demande", "Offre"),
        ("Toneladas;Tipo", "Destino", "Origen"),
        ("Weight;Role", "sink", "source"),
        ("Qty;Supply/Demand", "D", "S"),
        ("Supply/Demand;Function", "Demand point", "Supply point"),
    ],
)
def test_supply_rows_are_manufacturers(tmp_path, headers, demand, supply):
    rows = f"A;500;{demand}\nB;400;{demand}\nP;900;{supply}\n"
    (tmp_path / "points.csv").write_text(f"Name;{headers}\n{rows}", "utf-8")
    scenario = load(tmp_path / "points.csv")
    assert demands(scenario) == {"A": 500, "B": 400}
    assert column(scenario, "manufacturers", "supply") == [900]


def test_lanes_are_not_split_by_the_kind_of_their_ends(tmp_path):
    (tmp_path / "plants.csv").write_text("id\nM\n")
    (tmp_path / "depots.csv").write_text("id\nA\n")
    (tmp_path / "customers.csv").write_text("id\nP\n")
    (tmp_path / "transport.csv").write_text("From,Type,To,Cost\nM,Plant,A,1\nA,Depot,P,2\n")
    assert column(load(tmp_path), "lanes", "unit_cost") == [1, 2]

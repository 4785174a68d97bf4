"""Scales, units and qualifiers are understood or asked about, and never thrown away."""

import math
import re
import shlex

import pytest

from depotwise.engine import InputError, export, load, solve
from depotwise.engine.core.parsing.numbers import read_number
from depotwise.engine.reports.tables import scenario_tables
from depotwise.engine.scenario.table import Table
from support.files import column, read, write_workbook


def flags_in(message):
    """The choices that the message's --column options make, as a shell would pass them on."""
    quoted = re.findall(r"""--column ("[^"]*"|'[^']*')""", str(message))
    return [dict([shlex.split(each)[0].split("=", 1)]) for each in quoted]


def asked(tmp_path, role, content):
    with pytest.raises(InputError) as caught:
        read(tmp_path, role, content)
    return flags_in(caught.value)


def folder(tmp_path, **files):
    for name, content in files.items():
        (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
    return tmp_path


def said(scenario):
    return " ".join(scenario.notices)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1.2M", 1.2e6),
        ("£8.2m", 8.2e6),
        ("1.2m", 1.2e6),
        ("850k", 850e3),
        ("850 K€", 850e3),
        ("1,2 Mio.", 1.2e6),
        ("1,2 Mio. €", 1.2e6),
        ("250 T€", 250e3),
        ("250 TEUR", 250e3),
        ("2bn", 2e9),
        ("$2B", 2e9),
        ("3 Mrd", 3e9),
        ("1,5 Md€", 1.5e9),
        ("Rs. 5 lakh", 5e5),
        ("₹2 Cr", 2e7),
        ("R$ 850 mil", 850e3),
        ("R$ 1,2 mi", 1.2e6),
        ("2 mil millones", 2e9),
        ("1,5 milhões de reais", 1.5e6),
        ("USD 3 MM", 3e6),
        ("１，２００．５", 1200.5),
        ("١٢٠٠", 1200),
        ("१२००", 1200),
        ("120万円", 1.2e6),
    ],
)
def test_a_scale_in_a_cell(tmp_path, cell, value):
    scenario = read(tmp_path, "depots", f"id;fixed_cost\nA;{cell}\nB;7\n")
    assert column(scenario, "depots", "fixed_cost") == [value, 7]


@pytest.mark.parametrize("text", ["5 m", "5 mil", "5 t/week", "5 zorks", "5²", "5 per"])
def test_a_number_on_its_own_is_refused_if_its_suffix_is_unclear(text):
    assert math.isnan(read_number(text, "."))


@pytest.mark.parametrize(
    ("header", "name", "factor"),
    [
        ("Fixed cost ($M)", "fixed_cost", 1e6),
        ("Fixed cost (£m)", "fixed_cost", 1e6),
        ("Fixed cost ($MM)", "fixed_cost", 1e6),
        ("fixed_cost_musd", "fixed_cost", 1e6),
        ("Fixed cost EURm", "fixed_cost", 1e6),
        ("Fixed cost (US$ bn)", "fixed_cost", 1e9),
        ("Fixed cost (INR crore)", "fixed_cost", 1e7),
        ("Fixed cost (Rs lakh)", "fixed_cost", 1e5),
        ("Fixed cost ($'000)", "fixed_cost", 1e3),
        ("Fixed cost (x1000)", "fixed_cost", 1e3),
        ("Fixed cost (¥100m)", "fixed_cost", 1e8),
        ("Coût fixe annuel (€ HT)", "fixed_cost", 1),
        ("Capacity (no. of pallet positions)", "capacity", 1),
        ("Fixkosten in T€", "fixed_cost", 1e3),
        ("Fixkosten (in 1.000 EUR)", "fixed_cost", 1e3),
        ("Coûts fixes (M€)", "fixed_cost", 1e6),
        ("Coste fijo (miles de €)", "fixed_cost", 1e3),
        ("Custo fixo (R$ mil)", "fixed_cost", 1e3),
        ("Costi fissi (migliaia di euro)", "fixed_cost", 1e3),
        ("Vaste kosten (mln)", "fixed_cost", 1e6),
        ("Capacity (kUnits/month)", "capacity", 1e3),
        ("Capacity (kt/a)", "capacity", 1e3),
        ("Capacity (m units)", "capacity", 1e6),
        ("Capacity (10^3 t)", "capacity", 1e3),
        ("Capacity (MT)", "capacity", 1),
        ("Capacity (m³)", "capacity", 1),
        ("Capacity (sq ft)", "capacity", 1),
        ("Capacity (kWh)", "capacity", 1),
        ("Planned storage capacity FY2026 (cases p.a.)", "capacity", 1),
        ("Handling cost (€/100 kg)", "handling_cost", 0.01),
        ("Handling cost (cents per case)", "handling_cost", 0.01),
        ("Handling cost per thousand units", "handling_cost", 1e-3),
        ("Cost (handling)", "handling_cost", 1),
    ],
)
def test_a_scale_in_a_header(tmp_path, header, name, factor):
    scenario = read(tmp_path, "depots", f"id;{header}\nA;12\n")
    assert column(scenario, "depots", name) == [pytest.approx(12 * factor)]


def test_a_cells_scale_is_not_multiplied_by_its_headers(tmp_path):
    scenario = read(tmp_path, "depots", "id,Fixed cost ($M)\nA,1.2M\nB,2\nC,850k\n")
    assert column(scenario, "depots", "fixed_cost") == [1.2e6, 2e6, 850e3]


@pytest.mark.parametrize(
    ("top", "cost", "capacity"),
    [
        ("Candidates (all costs in $ thousands)\n\n{}", 1e3, 1),
        ("Kosten in Mio. € und Kapazität in Tsd. Paletten\n\n{}", 1e6, 1e3),
        ("Top 1000 sites of Thousand Oaks Ltd with sales over $5 million\n\n{}", 1, 1),
        ("Case study B: sites in Thousand Oaks and in MD\n\n{}", 1, 1),
        ("Site;Cost ($000s);\n{}", 1e3, 1),
        ("{};$000;000 units\n", 1e3, 1e3),
    ],
)
def test_a_scale_round_the_header(tmp_path, top, cost, capacity):
    content = top.format("Name;Fixed cost;Capacity\n") + "A;250;50\nB;300;70\n"
    scenario = read(tmp_path, "depots", content)
    assert column(scenario, "depots", "fixed_cost") == [250 * cost, 300 * cost]
    assert column(scenario, "depots", "capacity") == [50 * capacity, 70 * capacity]


@pytest.mark.parametrize(
    "content",
    [
        "id;Capacity\nA;5 mil\n",
        "id;Capacity (m)\nA;5\n",
        "id;Capacity (Mt)\nA;5\n",
        "All figures in thousands\n\nid;Capacity;Fixed cost\nA;5;1\nB;5;1\n",
    ],
)
def test_an_unclear_scale_is_asked_about_and_the_flag_settles_it(tmp_path, content):
    choices = {
        name: each for flag in asked(tmp_path, "depots", content) for name, each in flag.items()
    }
    scenario = read(tmp_path, "depots", content, columns=choices)
    assert column(scenario, "depots", "capacity")[0] == 5000


def test_m_in_a_distance_is_never_a_million(tmp_path):
    files = {"depots": "id\nA\n", "customers": "id,demand\nX,1\n"}
    scenario = load(folder(tmp_path, **files, lanes="from,to,distance\nA,X,1200m\n"))
    assert column(scenario, "lanes", "distance") == [1200]
    assert scenario.setting("distance_unit") == "m"
    with pytest.raises(InputError, match="metres or miles") as caught:
        load(folder(tmp_path, lanes="from,to,distance\nA,X,12m\n"))
    assert load(tmp_path, columns=flags_in(caught.value)[1]).setting("distance_unit") == "mi"


@pytest.mark.parametrize(
    "header",
    ["closing_cost", "Cost (closure)", "Penalty cost", "Coût de fermeture", "Capacity utilisation"],
)
def test_another_quantity_stays_the_planners_own(tmp_path, header):
    (path := tmp_path / "depots.csv").write_text(f"id;{header}\nA;500\n", "utf-8")
    scenario = load(path, study="capacitated")
    assert list(scenario_tables(scenario)["depots"]) == ["id", header]
    assert not {"fixed_cost", "capacity"} & set(scenario.table("depots").columns)
    assert "kept but not used" in said(scenario)


@pytest.mark.parametrize(
    ("header", "name"),
    [
        ("One-off cost", "fixed_cost"),
        ("Fixed cost last year", "fixed_cost"),
        ("Einmalige Kosten", "fixed_cost"),
        ("Fixed cost ($ myriads)", "fixed_cost"),
        ("Spare capacity", "capacity"),
        ("Cost per truck", "handling_cost"),
        ("Total handling cost", "handling_cost"),
    ],
)
def test_an_unknown_qualifier_is_asked_about_and_either_flag_settles_it(tmp_path, header, name):
    content = f"id;{header}\nA;500\n"
    use, keep = asked(tmp_path, "depots", content)
    assert column(read(tmp_path, "depots", content, columns=use), "depots", name) == [500]
    assert name not in read(tmp_path, "depots", content, columns=keep).table("depots").columns


def test_an_opening_cost_gives_way_to_a_fixed_cost(tmp_path):
    both = read(tmp_path, "depots", "id,Set-up cost,Annual rent\nA,9,5\n")
    assert column(both, "depots", "fixed_cost") == [5]
    assert "paid only once" in said(read(tmp_path, "depots", "id,Opening cost\nA,9\n"))
    paid_once = read(tmp_path, "depots", "id,existing,Opening cost\nA,yes,9\n")
    assert list(paid_once.table("depots").columns) == ["id", "existing", "opening_cost"]


@pytest.mark.parametrize(
    "headers",
    ["Volume;Total freight cost", "Menge;Gesamtkosten", "Qty;Annual cost", "Peso (kg);Costo"],
)
def test_a_total_is_not_a_unit_cost(tmp_path, headers):
    lanes = f"From;To;{headers}\nA;X;40;400\nA;Y;60;300\n"
    folder(tmp_path, depots="id\nA\n", customers="id,demand\nX,1\nY,1\n", lanes=lanes)
    with pytest.raises(InputError, match="could be a total") as caught:
        load(tmp_path)
    scenario = load(tmp_path, columns=flags_in(caught.value)[0])
    assert column(scenario, "lanes", "unit_cost") == [10, 5]


@pytest.mark.parametrize(
    ("depots", "demand", "name", "value"),
    [
        ("Capacity (t)", "Demand (kg)", "capacity", 520_000),
        ("Capacity (tons)", "Demand (lbs)", "capacity", 1_040_000),
        ("Jahreskapazität (t)", "Wochenbedarf (kg)", "capacity", 10_000),
        ("Capacité (m3/mois)", "Demande annuelle (litres)", "capacity", 6_240_000),
        ("Monthly rent", "Annual demand", "fixed_cost", 6240),
        ("Handling cost per tonne", "Demand (kg)", "handling_cost", 0.52),
    ],
)
def test_amounts_come_to_the_unit_of_demand(tmp_path, depots, demand, name, value):
    folder(tmp_path, depots=f"id;{depots}\nA;520\n", customers=f"id;{demand}\nX;7\n")
    tables = {role: tmp_path / f"{role}.csv" for role in ("depots", "customers")}
    for scenario in (load(tmp_path), load(tables=tables)):
        assert column(scenario, "depots", name) == [pytest.approx(value)]
        assert column(scenario, "customers", "demand") == [7]
        assert "converted" in said(scenario)


def test_units_that_cannot_be_converted_get_a_warning_and_take_a_factor(tmp_path):
    folder(tmp_path, depots="id,Capacity (k pallets)\nA,5\n", customers="id,Demand (kg)\nX,7\n")
    scenario = load(tmp_path)
    assert "it is in pallets, and 'Demand (kg)' of the customers is in kg" in said(scenario)
    as_it_is = load(tmp_path, columns=flags_in(said(scenario))[0])
    assert (as_it_is, "units differ" in said(as_it_is)) == (scenario, False)
    converted = load(tmp_path, columns={"depots.capacity": "Capacity (k pallets) * 4e5"})
    assert column(converted, "depots", "capacity") == [2e6]


def test_settling_a_scale_keeps_the_unit(tmp_path):
    folder(tmp_path, depots="id,Capacity (Mt)\nA,5\n", customers="id,Demand (kg)\nX,7\n")
    scenario = load(tmp_path, columns={"depots.capacity": "Capacity (Mt) * 1"})
    assert column(scenario, "depots", "capacity") == [5000]


def test_a_column_of_units_counts_once(tmp_path):
    folder(tmp_path, depots="id,capacity,Unit\nA,5,t\n", customers="id,demand,UoM\nX,7,kg\n")
    export(scenario := load(tmp_path), tmp_path / "again")
    assert column(scenario, "depots", "capacity") == [5000]
    assert load(tmp_path / "again") == scenario


def test_a_factor_keeps_the_division_of_a_total(tmp_path):
    lanes = "from,to,Pallets,Total cost (k€)\nA,X,4,2\n"
    folder(tmp_path, depots="id\nA\n", customers="id,Demand (kg)\nX,7\n", lanes=lanes)
    warned = load(tmp_path, columns={"lanes.unit_cost": "Total cost (k€) / Pallets"})
    settled = load(tmp_path, columns=flags_in(said(warned))[0])
    assert column(settled, "lanes", "unit_cost") == column(warned, "lanes", "unit_cost") == [500]


def test_a_setting_keeps_its_unit(tmp_path):
    settings = "setting,value\ndistance_unit,km\nmax_distance,100 miles\ndefault_capacity,2k t\n"
    scenario = load(folder(tmp_path, settings=settings, customers="id,Demand (kg)\nX,7\n"))
    assert scenario.setting("max_distance") == pytest.approx(160.9344)
    assert scenario.setting("default_capacity") == 2e6


@pytest.mark.parametrize(
    "headers",
    [
        "Warehouse City;Delivery City",
        "Origin city;Destination city",
        "Ship-from City;Ship-to City",
        "Lagerort;Lieferort",
        "Ciudad de origen;Ciudad de entrega",
        "Billing City;Shipping City",
    ],
)
def test_customers_are_placed_at_the_destination(tmp_path, headers):
    content = f"Customer;{headers};Weight\nAda;Hamburg;Toulouse;5\n"
    assert column(read(tmp_path, "customers", content), "customers", "place") == ["Toulouse"]


def test_customers_are_not_placed_at_their_warehouse_unasked(tmp_path):
    content = "Customer,Warehouse lat,Warehouse lon,Qty\nAda,50.5,7.5,5\n"
    with pytest.raises(InputError, match="where another site is"):
        read(tmp_path, "customers", content)
    depots_as_customers = read(tmp_path, "customers", content.replace("Customer", "Warehouse"))
    assert column(depots_as_customers, "customers", "lat") == [50.5]


def test_a_label_in_the_corner(tmp_path):
    content = "Capacity (kUnits/month),Low,High\nSpain,10,30\nItaly,20,40\n"
    scenario = read(tmp_path, "depots", content, columns=asked(tmp_path, "depots", content)[0])
    assert column(scenario, "depots", "id") == ["Spain", "Italy"]
    assert column(scenario, "depots", "capacity") == [10_000, 20_000]
    scenario = read(tmp_path, "customers", "(Units/month),Demand\nSpain,10\nItaly,20\n")
    assert column(scenario, "customers", "id") == ["Spain", "Italy"]


ISLANDS = {
    "depots": "id,x,y,fixed_cost\nMain,0,0,100\nIsle,9,0,5000\n",
    "customers": "id,x,y,demand\nTown,1,0,10\nFarm,8,0,10\n",
}


@pytest.mark.parametrize("blank", ["", "null", "NA", "n/a", "NaN", "inf", "-", "no route"])
def test_a_lane_with_no_figure_is_no_route(tmp_path, blank):
    lanes = f"from,to,distance\nMain,Town,8\nMain,Farm,{blank}\nIsle,Town,{blank}\nIsle,Farm,2\n"
    scenario = load(folder(tmp_path, **ISLANDS, lanes=lanes, settings="setting,value\n"))
    assert solve(scenario).objective == 5200
    assert "2 lanes (row 3 and 4), so there is no route" in said(scenario)


@pytest.mark.parametrize(
    "lanes",
    [
        "from,to,distance,allowed\nMain,Town,1,\nMain,Farm,,yes\n",
        "from,to,unit_cost,distance\nMain,Town,1,\nMain,Farm,NA,8\n",
        "from,to,distance\nMain,Town,\nMain,Farm,\n",
        "from,to,distance,capacity\nMain,Town,1,\nMain,Farm,,50\n",
    ],
)
def test_a_lane_may_still_take_its_distance_from_the_map(tmp_path, lanes):
    assert solve(load(folder(tmp_path, **ISLANDS, lanes=lanes))).objective == 190


@pytest.mark.parametrize("name", ["exported", "exported.xlsx"])
def test_a_blank_lane_in_our_own_export_keeps_its_meaning(tmp_path, name):
    lanes = {"from": ["Main", "Main"], "to": ["Town", "Farm"], "distance": [1.0, math.nan]}
    scenario = load(folder(tmp_path, **ISLANDS)).with_table(Table("lanes", lanes))
    export(scenario, tmp_path / name)
    assert load(tmp_path / name) == scenario


@pytest.mark.parametrize(
    ("words", "status"),
    [
        ("required;Must;fixed;Include;Pflicht;obligatoire;obrigatório;must be open", "open"),
        ("consider;Optional;möglich;facultatif;opcional", "candidate"),
        ("exclude;Forbidden;gesperrt;exclu;excluido;do not use", "closed"),
    ],
)
def test_words_for_a_status(tmp_path, words, status):
    rows = "".join(f"D{n},{word}\n" for n, word in enumerate(words.split(";")))
    scenario = read(tmp_path, "depots", f"id,Inclusion type\n{rows}")
    assert set(column(scenario, "depots", "status")) == {status}


def test_a_status_of_existing_forces_nothing(tmp_path):
    scenario = read(tmp_path, "depots", "id,status\nA,Existing\nB,new\n")
    assert column(scenario, "depots", "status") == ["candidate", "candidate"]
    assert column(scenario, "depots", "existing") == [1, 0]


@pytest.mark.parametrize("header", ["zip_code", "PLZ", "abbrev"])
def test_sites_take_the_ids_that_a_matrix_uses(tmp_path, header):
    sites = [["Name", header, "lat", "lon"], ["N", 60601, 41.9, -87.6], ["S", 60614, 41.8, -87.7]]
    matrix = [[header, 60601, 60614], [60601, 0, 3], [60614, 3, 0]]
    sheets = {"depots": sites, "customers": sites, "distances": matrix}
    scenario = load(write_workbook(tmp_path / "book.xlsx", sheets))
    assert column(scenario, "customers", "id") == ["60601", "60614"]
    assert column(scenario, "lanes", "distance") == [0, 3, 3, 0]


def test_a_matrix_takes_the_scale_and_unit_of_its_corner(tmp_path):
    lanes = "Freight cost (k€ per tonne),X,Y\nA,2,3\n"
    customers = "id,Demand (kg)\nX,1\nY,1\n"
    folder(tmp_path, depots="id\nA\n", customers=customers, lanes=lanes)
    assert column(load(tmp_path), "lanes", "unit_cost") == [2, 3]
    with pytest.raises(InputError, match="does not hold costs per unit") as caught:
        load(folder(tmp_path, lanes="Total cost,X,Y\nA,2,3\n"))
    assert column(load(tmp_path, columns=flags_in(caught.value)[0]), "lanes", "unit_cost") == [2, 3]

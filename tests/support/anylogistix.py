"""The sheets of a small workbook in the form that anyLogistix exports."""

ALL = "(All periods)"
PATH = "TransportationCostCalculatorDistance[kmCost::{};fixedCost::0.0;kmCO2::0.0]"


def export(**changes):
    sheets = {
        "Scenario settings": [["type", "NO"], ["name", "Trial"]],
        "Customers": [
            ["Name", "Type", "Location", "Inclusion Type"],
            ["Shop", "Customer", "Shop location", "Include"],
            ["Gone", "Customer", "Shop location", "Exclude"],
        ],
        "DCs and Factories": [
            ["Name", "Type", "Location", "Initially Open", "Inclusion Type"],
            ["East", "DC", "East location", False, "Consider"],
            ["West", "DC", "West location", True, "Consider"],
            ["Works", "Factory", "Works location", True, "Include"],
        ],
        "Locations": [
            ["Code", "Name", "City", "Latitude", "Longitude"],
            *(
                [None, f"{name} location", None, 50, lon]
                for lon, name in enumerate(["Works", "West", "East", "Shop"], 5)
            ),
        ],
        "Demand": [
            ["Customer", "Product", "Demand Type", "Time Period"],
            [
                "Shop",
                "Tea",
                "PeriodicDemand[period::Uniform(4.0,6.0);quantity::Normal(3.0,50.0)]",
                ALL,
            ],
        ],
        "Periods": [
            ["Name", "Start", "End", "Demand Coefficient"],
            ["Trial", "2025-01-01", "2025-01-10", 2],
        ],
        "Products": [["Name", "Unit", "Cost"], ["Tea", "pcs", 0]],
        "Groups": [["Name", "Customers", "Sites", "Groups"], ["DCs", None, "List 1", None]],
        "Groups List Contents": [["List 1"], ["East"], ["West"]],
        "Assets Constraints": [["Group", "Min", "Max", "Inclusion Type"], ["DCs", 1, 1, "Include"]],
        "Facility Expenses": [
            ["Facility", "Expense Type", "Value", "Time Unit", "Time Period"],
            ["DCs", "otherCost", 3, "day", ALL],
            ["West", "otherCost", 70, "week", ALL],
            ["East", "initialCost", 11, "day", ALL],
            ["DCs", "carryingCost", 1, "day", ALL],
        ],
        "Processing Cost": [
            ["Facility", "Product", "Type", "Units", "Cost"],
            ["DCs", "(All products)", "OutShipmProc", "pcs", 0.5],
        ],
        "Production": [
            ["Site", "Product", "Production Cost", "Max Throughput"],
            ["Works", "Tea", 2, 0],
        ],
        "Product Flows": [
            ["Source", "Destination", "Product"],
            ["Works", "DCs", "(All products)"],
            ["DCs", "(All customers)", "(All products)"],
        ],
        "Paths": [
            ["From", "To", "Cost Calculation", "Distance", "Distance Unit", "Vehicle Type"],
            ["Works location", "DCs", PATH.format(2), 100, "km", "Truck"],
            ["East", "Shop", PATH.format(4), 50, "km", "Truck"],
            ["West", "Shop", PATH.format(8), 150, "km", "Truck"],
        ],
        "Vehicle Types": [["Name", "Capacity", "Capacity Unit"], ["Truck", 100, "pcs"]],
        "Tariffs": [["From", "To", "Ad Valorem"], ["Works location", "East location", 0.1]],
    }
    return sheets | changes

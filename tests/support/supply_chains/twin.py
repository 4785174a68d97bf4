"""The whole model of a supply chain as a plain MIP, written to be read and not to be fast.

An expression is a list of (coefficient, variable). A variable is the number of its column.
"""

import itertools
import math
from collections import defaultdict

import highspy

from support.supply_chains.reading import Chain

KG_PER_TONNE = 1000


def best_cost(scenario):
    """The least cost of a scenario of the study `network`, or None if it has no plan."""
    return Twin(Chain(scenario)).program.minimum()


def times(factor, expression):
    return [(factor * coefficient, variable) for coefficient, variable in expression]


class Program:
    """A MIP whose variables are all at least 0."""

    def __init__(self):
        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.highs.setOptionValue("mip_abs_gap", 0)
        self.highs.setOptionValue("mip_feasibility_tolerance", 1e-9)
        self.objective = []

    def variable(self, most=math.inf):
        self.highs.addVar(0, most)
        return [(1, self.highs.getNumCol() - 1)]

    def binary(self):
        variable = self.variable(1)
        self.highs.changeColIntegrality(variable[0][1], highspy.HighsVarType.kInteger)
        return variable

    def constant(self, value):
        variable = self.variable()
        self.require(variable, value, value)
        return variable

    def require(self, expression, least=-math.inf, most=math.inf):
        coefficients = self._collected(expression)
        columns = list(coefficients)
        self.highs.addRow(least, most, len(columns), columns, list(coefficients.values()))

    def at_most(self, smaller, larger):
        self.require(smaller + times(-1, larger), most=0)

    def equal(self, one, other):
        self.require(one + times(-1, other), 0, 0)

    def pay(self, price, expression):
        self.objective += times(price, expression)

    def minimum(self):
        for column, cost in self._collected(self.objective).items():
            self.highs.changeColCost(column, cost)
        self.highs.run()
        status = self.highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        assert status == highspy.HighsModelStatus.kOptimal, status
        return self.highs.getObjectiveValue()

    @staticmethod
    def _collected(expression):
        coefficients = defaultdict(float)
        for coefficient, variable in expression:
            coefficients[variable] += coefficient
        return coefficients


class Twin:
    """The choice of sites and sizes, with the flows of each period and case."""

    def __init__(self, chain):
        self.chain = chain
        self.program = Program()
        self.sites = chain.plants + chain.depots
        self.plenty = self._more_than_any_flow()
        self.is_open = {}  # by site and period
        self.has_size = {}  # by site and period: a variable for each of its sizes
        self.co2 = []
        for site in self.sites:
            self._choose_sizes(site)
            if not chain.places[site].get("seasonal"):
                self._open_or_close_once(site)
                self._never_shrink(site)
        for period in chain.periods:
            self._count_sites(period)
        for case in chain.cases:
            stock = defaultdict(list)
            for period in chain.periods:
                stock = Flows(self, period, case, stock).closing_stock
        self.program.require(self.co2, most=chain.settings.get("max_co2", math.inf))

    def weight(self, period):
        return self.chain.periods[period].get("weight", 1)

    def emit(self, kg, expression, period):
        self.co2 += times(kg, expression)
        price = self.chain.settings.get("carbon_price", 0) / KG_PER_TONNE
        self.program.pay(self.weight(period) * price * kg, expression)

    def _more_than_any_flow(self):
        """In units: all the demand with its inputs, and goods that circle to meet a minimum."""
        chain = self.chain

        def with_inputs(product):
            recipe = [row for row in chain.table("recipes") if row["product"] == product]
            return 1 + sum(row["quantity"] * with_inputs(row["input"]) for row in recipe)

        demands = itertools.product(chain.customers, chain.products, chain.periods, chain.cases)
        units = sum(chain.demand(*key)[0] * with_inputs(key[1]) for key in demands)
        minimums = sum(chain.places[depot].get("min_throughput", 0) for depot in chain.depots)
        least_volume = min(filter(None, map(chain.volume, chain.products)), default=1)
        return units + minimums / least_volume

    def _choose_sizes(self, site):
        row = self.chain.places[site]
        for period in self.chain.periods:
            is_open = self.program.binary()
            if row.get("status") in ("open", "closed"):
                self.program.equal(is_open, self.program.constant(row["status"] == "open"))
            choices = []
            for size in self.chain.sizes(site):
                choices.append(self.program.binary())
                self.program.pay(self.weight(period) * size.get("fixed_cost", 0), choices[-1])
            self.program.equal(list(itertools.chain(*choices)), is_open)
            self.emit(row.get("fixed_co2", 0), is_open, period)
            self.is_open[site, period] = is_open
            self.has_size[site, period] = choices

    def _open_or_close_once(self, site):
        row = self.chain.places[site]
        was_open = self.program.constant(row.get("existing", 0))
        for period in self.chain.periods:
            is_open = self.is_open[site, period]
            if row.get("existing"):
                change = was_open + times(-1, is_open)
                price = row.get("closing_cost", 0)
            else:
                change = is_open + times(-1, was_open)
                price = row.get("opening_cost", 0)
            self.program.require(change, least=0)
            self.program.pay(self.weight(period) * price, change)
            was_open = is_open

    def _never_shrink(self, site):
        capacities = [size.get("capacity", math.inf) for size in self.chain.sizes(site)]
        for earlier, later in itertools.pairwise(self.chain.periods):
            for first, second in itertools.permutations(range(len(capacities)), 2):
                if capacities[second] < capacities[first]:
                    both = self.has_size[site, earlier][first] + self.has_size[site, later][second]
                    self.program.require(both, most=1)

    def _count_sites(self, period):
        chain = self.chain

        def count(sites):
            return [term for site in sites for term in self.is_open[site, period]]

        fewest = chain.settings.get("min_depots", 0)
        most = chain.settings.get("max_depots", math.inf)
        self.program.require(count(chain.depots), least=fewest)
        self.program.require(count(chain.depots), most=most)
        for group in chain.table("groups"):
            members = [
                each for each in self.sites if chain.places[each].get("group") == group["id"]
            ]
            self.program.require(count(members), least=group.get("min_open", 0))
            self.program.require(count(members), most=group.get("max_open", math.inf))


class Flows:
    """What moves in one period of one case."""

    def __init__(self, twin, period, case, opening_stock):
        self.twin = twin
        self.chain = twin.chain
        self.program = twin.program
        self.period = period
        self.case = case
        self.probability = self.chain.cases[case]["probability"]
        self.leaving = defaultdict(list)  # by site and product
        self.arriving = defaultdict(list)  # by site or customer, and product
        self.deliveries = defaultdict(dict)  # by customer, then by the site that delivers
        self.near_deliveries = []
        self.closing_stock = defaultdict(list)  # by depot and product
        for lane in self.chain.lanes():
            self._add_lane(*lane)
        for site in twin.sites:
            self._limit_site(site)
        for plant in self.chain.plants:
            self._receive_inputs(plant)
        for depot in self.chain.depots:
            self._keep_stock(depot)
            self._balance_depot(depot, opening_stock)
        self._meet_demand()
        if self.chain.settings.get("single_source"):
            self._single_source()

    def pay(self, price, expression):
        self.program.pay(self.twin.weight(self.period) * self.probability * price, expression)

    def emit(self, kg, expression):
        self.twin.emit(self.probability * kg, expression, self.period)

    def demand(self, customer, product):
        return self.chain.demand(customer, product, self.period, self.case)

    def _add_lane(self, leg, start, end):
        units = []
        volume = []
        for product in self.chain.products:
            for way in self.chain.ways(leg, start, end, product, self.period):
                flow = self.program.variable()
                self.pay(way.cost, flow)
                self.emit(way.co2, flow)
                self.leaving[start, product] += flow
                self.arriving[end, product] += flow
                units += flow
                volume += times(self.chain.volume(product), flow)
                if end[0] == "customer":
                    self._add_delivery(start, end, product, flow, way.is_near)
        if end[0] == "customer":
            self.deliveries[end][start] = units
        capacity, fixed_cost = self.chain.lane_limits(start, end, self.period)
        self.program.require(volume, most=capacity)
        if fixed_cost:
            is_used = self.program.binary()
            self.pay(fixed_cost, is_used)
            self.program.at_most(units, times(self.twin.plenty, is_used))

    def _add_delivery(self, site, customer, product, flow, is_near):
        # Other rows imply this one, but with it HiGHS proves the optimum much sooner.
        demand, _ = self.demand(customer, product)
        self.program.at_most(flow, times(demand, self.twin.is_open[site, self.period]))
        if is_near:
            self.near_deliveries += flow
        else:
            self.pay(self.chain.settings.get("far_cost", 0), flow)

    def _limit_site(self, site):
        chain = self.chain
        row = chain.places[site]
        is_open = self.twin.is_open[site, self.period]
        units = []
        throughput = []
        for product in chain.products:
            leaving = self.leaving[site, product]
            most, price = chain.terms(site, product, self.period)
            self.program.require(leaving, most=most)
            self.pay(price, leaving)
            units += leaving
            throughput += times(chain.volume(product) if site[0] == "depot" else 1, leaving)
        self.emit(row.get("unit_co2", 0), units)
        self.program.at_most(units, times(self.twin.plenty, is_open))
        if chain.is_out(site, self.case):
            self.program.require(units, most=0)
        else:
            self.program.at_most(times(row.get("min_throughput", 0), is_open), throughput)

        no_limit = self.twin.plenty * max(1, *map(chain.volume, chain.products))
        choices = self.twin.has_size[site, self.period]
        by_size = []
        for size, is_chosen in zip(chain.sizes(site), choices, strict=True):
            part = self.program.variable()
            capacity = min(size.get("capacity", math.inf), no_limit)
            self.program.at_most(part, times(capacity, is_chosen))
            self.pay(size.get("unit_cost", 0), part)
            by_size += part
        self.program.equal(by_size, throughput)

    def _receive_inputs(self, plant):
        for product in self.chain.products:
            needed = []
            for row in self.chain.table("recipes"):
                if row["input"] == product:
                    needed += times(row["quantity"], self.leaving[plant, row["product"]])
            self.program.equal(self.arriving[plant, product], needed)

    def _keep_stock(self, depot):
        if self.period == list(self.chain.periods)[-1]:
            return
        row = self.chain.places[depot]
        units = []
        volume = []
        for product in self.chain.products:
            stock = self.program.variable()
            self.closing_stock[depot, product] = stock
            units += stock
            volume += times(self.chain.volume(product), stock)
        self.pay(row.get("holding_cost", 0), units)
        self.program.require(volume, most=row.get("storage", 0))
        self.program.at_most(units, times(self.twin.plenty, self.twin.is_open[depot, self.period]))

    def _balance_depot(self, depot, opening_stock):
        chain = self.chain
        is_source = not chain.plants and chain.tier(depot) == chain.tiers[0]
        for product in chain.products:
            coming = opening_stock[depot, product] + self.arriving[depot, product]
            going = self.closing_stock[depot, product] + self.leaving[depot, product]
            if is_source:
                coming += self.program.variable()
            self.program.equal(coming, going)

    def _meet_demand(self):
        total = 0
        for customer, product in itertools.product(self.chain.customers, self.chain.products):
            demand, shortage_cost = self.demand(customer, product)
            total += demand
            unmet = self.program.variable(0 if shortage_cost is None else demand)
            self.pay(shortage_cost or 0, unmet)
            self.program.require(self.arriving[customer, product] + unmet, demand, demand)
        share = self.chain.settings.get("service_share", 0)
        self.program.require(self.near_deliveries, least=share * total)

    def _single_source(self):
        for customer, by_site in self.deliveries.items():
            demand = sum(self.demand(customer, product)[0] for product in self.chain.products)
            sources = []
            for units in filter(None, by_site.values()):
                is_source = self.program.binary()
                self.program.at_most(units, times(demand, is_source))
                sources += is_source
            self.program.require(sources, most=1)

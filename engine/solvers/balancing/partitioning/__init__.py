"""The primal partitioning simplex method, for the multicommodity min-cost flow problem.

See Kennington and Helgason, "Algorithms for Network Programming". The linear program is

    minimise    the sum over the arcs of (cost + surcharge at the head) * flow
    subject to  outflow - inflow = supply                      at each node,
                inflow of all commodities + slack = capacity   at each depot,
                flow >= 0 and slack >= 0.

Without the capacity rows, it would be one network problem for each commodity, and a basis would be
a spanning tree for each. With them, a basis has three parts:

- The *tree arcs* (the key variables): a spanning tree for each commodity. All hang from one root.
- The slacks of the depots that have spare capacity. The other depots are *saturated*.
- The *nonkey arcs*: basic arcs outside the trees, of any commodity, as many as there are
  saturated depots.

A nonkey arc closes a cycle in its tree. Flow round that cycle keeps every node in balance, and
changes only the loads of the depots that the cycle passes. The *working basis* is the square
matrix of those changes, with a row for each saturated depot and a column for each nonkey arc. It
is the only matrix that is inverted; all else is done by following the trees.

For example, depot A is saturated, and a customer's supply is split between A and B. Its arc to B
is in the tree, and its arc to A is nonkey. A unit round the cycle moves a unit from B to A, so the
working basis is [[1]], and A's capacity decides the flow on the cycle.

The dual values are a *potential* for each node and a *capacity price* for each saturated depot.
An arc's reduced cost is its cost, plus the surcharge and the capacity price at its head, plus the
potential of its tail, minus that of its head. A slack's reduced cost is its capacity price.

The steps, and their modules:

1. Compute the flows and the inverse of the working basis (`factorisation`).
2. Pricing: compute the potentials, and find arcs with a negative reduced cost (`pricing`).
3. Compute the entering column, and the direction in which the basic variables move (`pivoting`).
4. Ratio test: find the leaving variable, and move the flows (`pivoting`).
5. Update the trees, the inverse and the capacity prices (`basis_update`).

`simplex` has the main loop, and `basis` has the data and the cycles.
"""

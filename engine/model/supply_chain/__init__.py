"""A whole supply chain as arrays: its horizon, its demand, its sites and its ways to ship."""

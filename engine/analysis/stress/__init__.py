"""The stress test: what a plan's depots cost when handling costs and demand are drawn at random."""

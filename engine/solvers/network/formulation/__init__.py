"""A supply chain as a mixed-integer program. `problem` states it."""

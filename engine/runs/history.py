"""How a run's best objective and its bound close in on each other."""

HistoryRow = tuple[float, float, float | None]  # seconds, best objective, bound


def relative_gap(objective: float, bound: float | None) -> float | None:
    """(objective - bound) / |objective|, or None where that is not defined."""
    if bound is None or (objective == 0 and bound != 0):
        return None
    return (objective - bound) / abs(objective) if objective else 0.0

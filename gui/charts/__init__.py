"""Charts of a run and of its plan."""

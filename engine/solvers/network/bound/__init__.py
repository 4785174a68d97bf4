"""The Lagrangian bound. `relaxation` says what is relaxed."""

"""Planners' own files, on their way to tables.

    file -> grids (readers) -> sheet (layout) -> mapping (recognition) -> table (conversion) -> scenario (merging)

A `Draft` is one grid with the planner's `Choices`. The window and the command line differ only in how
they get those choices.
"""

"""The open project, its edits, runs and background work. Nothing here is a widget."""

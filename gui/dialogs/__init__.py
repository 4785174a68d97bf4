"""Dialogs, but for those of importing."""

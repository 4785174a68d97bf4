"""Importing in the window: the preview, its questions, and what is remembered."""

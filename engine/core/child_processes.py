"""Starts child processes of Python.

The bundled application stands in for Python: see packaging/bundle/launch.py.
"""

import subprocess
import sys
from collections.abc import Callable
from typing import Any

# On Windows: a group of its own, and no console window.
FLAGS = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(
    subprocess, "CREATE_NO_WINDOW", 0
)


def calling(function: Callable[..., None], *texts: str) -> tuple[str, str]:
    return "-c", f"from {function.__module__} import {function.__name__} as call; call(*{texts!r})"


def start_python(*arguments: str, **streams: Any) -> "subprocess.Popen[bytes]":
    """The child does not get the terminal's Ctrl-C, so its parent must end it."""
    return subprocess.Popen(
        [sys.executable, "-P", *arguments], start_new_session=True, creationflags=FLAGS, **streams
    )

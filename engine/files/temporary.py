"""Temporary files beside the file that is being saved, and clearing those that a crash left.

A temporary file's name says which computer and process made it, so a later save can tell
whether it is still in use.
"""

import os
import platform
import re
import secrets
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

TEMPORARY_NAME = re.compile(
    r"\.depotwise-(?:(?P<computer>[0-9a-f]{8})-(?P<process>\d{1,9})-)?[0-9a-f]{12}\.tmp"
)
# Where the process cannot be asked after, as on a shared drive, age decides. No save goes this
# long without writing.
ABANDONED_AFTER_SECONDS = 3600


@cache
def _this_computer() -> str:
    """A sandbox on Linux numbers its processes afresh, so it counts as another computer."""
    identity = platform.node()
    with suppress(OSError):
        identity += str(Path("/proc/self/ns/pid").readlink())
    return f"{zlib.crc32(identity.encode(errors='replace')):08x}"


def temporary_path(folder: Path) -> Path:
    """A fresh name in the folder, marked as belonging to this process."""
    return folder / f".depotwise-{_this_computer()}-{os.getpid()}-{secrets.token_hex(6)}.tmp"


def _is_running(process: int) -> bool:
    try:
        return psutil.Process(process).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def _is_abandoned(path: Path) -> bool:
    name = TEMPORARY_NAME.fullmatch(path.name)
    if name is None:
        return False
    if name["computer"] == _this_computer():
        return not _is_running(int(name["process"]))
    return time.time() - path.stat().st_mtime > ABANDONED_AFTER_SECONDS


def remove_abandoned(folder: Path) -> None:
    """Delete the temporary files of saves that were killed. One that cannot be deleted stays."""
    with suppress(OSError):
        for path in list(folder.glob(".depotwise-*.tmp")):
            with suppress(OSError):
                if _is_abandoned(path):
                    path.unlink()

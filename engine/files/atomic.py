"""Writing files so that a failure, or a crash, leaves what was there before."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from depotwise.engine.errors import InputError

Writer = Callable[[BinaryIO], object]


def write_files(writers: Mapping[Path, Writer]) -> None:
    """Write every file beside its target, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, write in writers.items():
            target = Path(os.path.realpath(path))  # Through a link, not over it.
            if target.exists() and not target.is_file():
                raise OSError(errno.EEXIST, "it exists and is not an ordinary file")
            if target.exists() and not os.access(target, os.W_OK):
                raise OSError(errno.EACCES, "it is read-only")
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".depotwise-{secrets.token_hex(6)}.tmp")
            with draft.open("xb") as file:
                drafts[draft] = target
                write(file)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
        for draft, path in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}. It is unchanged.") from error
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def require_writable(path: Path, is_folder: bool) -> None:
    """Refuse a hopeless destination now, before a long run."""
    try:
        nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
    if nearest.is_dir() != (is_folder or nearest != path):
        raise InputError(f"Cannot write {path}: {nearest} is {'a' if nearest.is_dir() else 'not a'} folder.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"Cannot write {path}: {nearest} is read-only.")

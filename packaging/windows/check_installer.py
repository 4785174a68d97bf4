"""On Windows: install Depotwise, upgrade it, try it, and uninstall it, all silently.

python packaging/windows/check_installer.py [INSTALLER]
"""

import ctypes
import os
import subprocess
import sys
import tempfile
import time
import winreg
from collections.abc import Callable
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))

import check_application  # noqa: E402
from build_application import FOLDER  # noqa: E402
from build_installer import VERSION, installer_of  # noqa: E402
from check_application import require  # noqa: E402
from dev import say  # noqa: E402

HOME = Path(os.environ["LOCALAPPDATA"]) / "Programs" / "Depotwise"
PROGRAM = HOME / "depotwise.exe"
UNINSTALLER = HOME / "uninstall-depotwise.exe"
SHORTCUT = Path(os.environ["APPDATA"]) / "Microsoft/Windows/Start Menu/Programs/Depotwise.lnk"
ENTRY = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\Depotwise"
SUFFIX = r"Software\Classes\.depotwise"
REFUSED = 2  # the installer's exit status while Depotwise is running
PATIENCE_SECONDS = 600


def registered(key: str, name: str = "") -> str | None:
    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
            return winreg.QueryValueEx(opened, name)[0]
    except FileNotFoundError:
        return None


def soon(is_so: Callable[[], object]) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not is_so() and time.monotonic() < deadline:
        time.sleep(0.5)
    return bool(is_so())


def run_silently(program: Path) -> int:
    say(f"{program.name} /S")
    return subprocess.call([program, "/S"])


def is_on_screen(title: str) -> bool:
    """Whether a window's title begins so."""
    user = ctypes.windll.user32
    text = ctypes.create_unicode_buffer(500)
    window = None
    while window := user.FindWindowExW(None, window, None, None):
        user.GetWindowTextW(window, text, len(text))
        if user.IsWindowVisible(window) and text.value.startswith(title):
            return True
    return False


def check_double_click(project: Path, installer: Path) -> None:
    """Start the command that Explorer would."""
    kind = rf"Software\Classes\{registered(SUFFIX)}"
    icon = registered(rf"{kind}\DefaultIcon")
    require(icon and Path(icon).is_file(), "projects have an icon")
    command = registered(rf"{kind}\shell\open\command").replace("%1", str(project))
    say(command)
    window = subprocess.Popen(command)
    try:
        require(soon(lambda: is_on_screen(project.stem)), "a double click opens a project")
        require(run_silently(installer) == REFUSED, "a running Depotwise is not replaced")
    finally:
        window.kill()
        window.wait()


def check(installer: Path, scratch: Path) -> None:
    require(registered(ENTRY, "InstallLocation") is None, "Depotwise is not installed already")
    try:
        require(run_silently(installer) == 0, "the installer succeeds")
        require(SHORTCUT.is_file(), "the Start menu has an entry")
        require(registered(ENTRY, "DisplayVersion") == VERSION, "Settings lists this version")

        projects = [scratch / "Zürich depots.depotwise", HOME / "_internal" / "mine.depotwise"]
        outs = [word for project in projects for word in ("--out", project)]
        subprocess.run([PROGRAM, "solve", "sample:two-stage", *outs], check=True)
        saved = [project.read_bytes() for project in projects]
        check_double_click(projects[0], installer)

        (HOME / "LICENSE").write_text("of an earlier version")
        require(run_silently(installer) == 0, "it installs over an earlier version")
        require("MIT" in (HOME / "LICENSE").read_text(), "an upgrade replaces the files")
        check_application.check(PROGRAM, scratch)
    finally:
        # The uninstaller hands over to a copy of itself, and returns before that has finished.
        if UNINSTALLER.exists():
            run_silently(UNINSTALLER)
            require(soon(lambda: not UNINSTALLER.exists()), "the uninstaller finishes")

    require([each.read_bytes() for each in projects] == saved, "the projects are left alone")
    projects[1].unlink()
    require(list(HOME.rglob("*")) == [projects[1].parent], "every installed file is removed")
    require(not SHORTCUT.exists(), "the entry in the Start menu is removed")
    require(registered(SUFFIX) is None, "the file association is removed")
    require(registered(ENTRY, "DisplayName") is None, "Settings lists Depotwise no more")
    projects[1].parent.rmdir()
    HOME.rmdir()
    say("The installer works.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        check(Path(sys.argv[1]) if sys.argv[1:] else installer_of(FOLDER), Path(folder))

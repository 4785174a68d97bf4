"""Build the application that needs no Python, in dist/depotwise. Needs only Python 3.11 or later.

python packaging/build_application.py
"""

import os
import shutil
import sys

import system_packages
from dev import ROOT, make_environment, must, say

WORK = ROOT / "build" / "application"
FOLDER = ROOT / "dist" / "depotwise"
RECIPE = ROOT / "packaging" / "bundle"


def main() -> None:
    system_packages.install_qt_libraries()
    # An environment of its own, so that no development tool is bundled. setuptools would reuse
    # stale files.
    python = make_environment(WORK / "environment")
    shutil.rmtree(ROOT / "build" / "lib", ignore_errors=True)
    say("Installing Depotwise and its libraries, and bundling them. This takes a few minutes.")
    must(python, "-m", "pip", "install", "--quiet", f"{ROOT}[gis,cluster,bundle]")
    places = "--workpath", WORK, "--distpath", FOLDER.parent
    must(
        python,
        "-P",
        "-m",
        "PyInstaller",
        "--noconfirm",
        "--log-level",
        "WARN",
        *places,
        RECIPE / "depotwise.spec",
    )
    beside = [ROOT / "LICENSE", ROOT / "resources" / "NOTICES.md"]
    if sys.platform == "linux":
        beside += [RECIPE / "depotwise.desktop", WORK / "depotwise" / "depotwise.png"]
    for path in beside:
        shutil.copy(path, FOLDER)
    size = sum(os.lstat(path).st_size for path in FOLDER.rglob("*"))
    say(f"Built {FOLDER}: {size / 1e6:.0f} MB.")


if __name__ == "__main__":
    main()

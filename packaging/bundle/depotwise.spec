# PyInstaller's recipe, for Linux, Windows and macOS. packaging/build_application.py runs it.
import re
import subprocess
import sys
from pathlib import Path

from PyInstaller.utils.hooks import (
    collect_data_files,
    collect_delvewheel_libs_directory,
    collect_submodules,
    copy_metadata,
)
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from depotwise.resources import ROOT, VERSION

OURS = [f"depotwise.{part}" for part in ("cli", "engine", "gui", "maps", "resources")]
UNUSED_MODULES = [
    *"tkinter pydoc_data lib2to3 setuptools pkg_resources pip pytest readline".split(),
    *"numba.cuda numba.tests numba.testing numba.pycc numpy.distutils".split(),
    *(f"numba.np.ufunc.{name}" for name in ("omppool", "tbbpool")),
    *(f"scipy.{name}" for name in "cluster datasets io odr signal".split()),
    *(f"pyqtgraph.{name}" for name in "examples opengl jupyter flowchart console canvas".split()),
    *"PySide6.QtDBus PySide6.QtQml PySide6.QtQuick dask.array dask.bag dask.dataframe distributed.dashboard".split(),
]
UNUSED_FILES = re.compile(
    r"PySide6/(Qt/)?translations/"
    r"|/plugins/(egldeviceintegrations|generic|networkinformation)/"
    r"|/plugins/platforms/(lib)?q(eglfs|linuxfb|minimal|vkkhr|vnc)|Qt6Egl[Ff]"
    r"|/plugins/imageformats/(lib)?q(gif|tga|tiff|wbmp|webp|pdf)"
    r"|libqgtk3|^lib(gtk|gdk|atk|atspi|epoxy|cairo|pango|pixman|thai|datrie|fribidi|harfbuzz|graphite|gio-|gmodule)"
    r"|\.dist-info/(sboms/|RECORD$)"
    r"|opengl32sw|pyqtgraph/(examples|icons/peegee)/|distributed/http/static/|\.(pyi|pyx|pxd|h|c|cpp|a|lib)$"
)
# These carry tables of symbols for debuggers. The other libraries have little to strip.
WITH_SYMBOLS = re.compile(r"libllvmlite|libpython|libgdal|lib-dynload/|^(numba|pyogrio|pyproj|msgpack|psutil|yaml)/.*\.so$")
# So that the Finder opens projects with the application.
PROJECT_TYPE = {
    "CFBundleDocumentTypes": [
        {"CFBundleTypeName": "Depotwise project", "CFBundleTypeExtensions": ["depotwise"], "CFBundleTypeRole": "Editor"}
    ]
}


def icon(suffix, size):
    image = QImage(size, size, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "icons" / "depotwise.svg")).render(painter)
    path = Path(workpath) / f"depotwise.{suffix}"
    if not image.save(str(path)):
        raise SystemExit(f"Qt cannot write {path}")
    return str(path)


def trimmed(entries):
    return [entry for entry in entries if not UNUSED_FILES.search(Path(entry[0]).as_posix())]


def stripped(entry):
    name, source, kind = entry
    if sys.platform != "linux" or kind == "SYMLINK" or not WITH_SYMBOLS.search(name):
        return entry
    copy = Path(workpath) / "stripped" / name
    copy.parent.mkdir(parents=True, exist_ok=True)
    subprocess.run(["strip", "--strip-unneeded", "-o", copy, source], check=True)
    return name, str(copy), kind


def own_libraries(package):
    """The DLLs that a wheel for Windows brings. PyInstaller skips one that NumPy brings too, and the
    package could then be imported only after NumPy."""
    _, libraries = collect_delvewheel_libs_directory(package)
    return [(str(Path(folder) / Path(source).name), source, "BINARY") for source, folder in libraries]


icons = {"png": icon("png", 256), "ico": icon("ico", 256), "icns": icon("icns", 512)}
datas = [each for name in ("depotwise.resources", "depotwise.docs", "pyogrio", "pyproj") for each in collect_data_files(name)]
for name in ("depotwise", "distributed", "pyogrio", "pyproj"):  # With their licences.
    datas += copy_metadata(name, recursive=True)
datas += [(str(path), path.name) for path in (Path(workpath).parent / "kernels").iterdir()]
analysis = Analysis(
    [str(Path(SPECPATH) / "launch.py")],
    datas=[each for each in datas if "tests" not in Path(each[1]).parts and not each[0].endswith("direct_url.json")],
    hiddenimports=[
        *(module for name in OURS for module in collect_submodules(name)),
        *(f"numba.{name}" for name in ("_devicearray", "mviewbuf")),  # Only compiled code imports these.
        *collect_submodules("pyogrio", lambda name: ".tests" not in name),
    ],
    excludes=UNUSED_MODULES,
    # The kernel cache is named after the sources, and the HiGHS child is run by its path.
    module_collection_mode={"depotwise.engine": "pyz+py", "depotwise.gui.map": "pyz+py"},
)
archive = PYZ(analysis.pure)
names = {"depotwise": True} | ({"depotwise-window": False} if sys.platform in ("win32", "darwin") else {})
programs = [
    EXE(
        archive,
        analysis.scripts,
        exclude_binaries=True,
        name=name,
        console=has_console,
        icon=icons["ico"] if sys.platform == "win32" else None,
    )
    for name, has_console in names.items()
]
binaries = [stripped(entry) for entry in trimmed(analysis.binaries)]
binaries += own_libraries("highspy") + own_libraries("osmium")
folder = COLLECT(*programs, binaries, trimmed(analysis.datas), name="depotwise")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Depotwise.app",
        icon=icons["icns"],
        bundle_identifier="org.depotwise.Depotwise",
        version=VERSION,
        info_plist={"CFBundleExecutable": "depotwise-window", "LSBackgroundOnly": False, **PROJECT_TYPE},
    )

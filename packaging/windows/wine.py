"""A Windows Python under Wine, all in one folder, for trying Depotwise from Debian or Ubuntu."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import system_packages
from dev import ROOT, make_environment, must, say

HERE = Path(__file__).resolve().parent
# On an older one, Dask waits for the coarse clock of Windows to stand still. Wine's never does.
PYTHON_VERSION = "3.13"
COMPILER = "x86_64-w64-mingw32-gcc"
PROGRAMS = ("wine", "wineserver", "makensis", COMPILER, "Xvfb")
# The Debian packages that bring those, stand-ins for the fonts of Windows, and the libraries of X
# that Wine loads but only recommends.
PACKAGES = [
    *("wine", "wine64", "nsis", "gcc-mingw-w64-x86-64", "xvfb"),
    *("fonts-wine", "fonts-liberation"),
    *("libxcomposite1", "libxcursor1", "libxi6", "libxinerama1"),
]
# All that Qt takes from mscms.dll. Each gives 0 to say that it failed.
COLOUR_FUNCTIONS = (
    "CloseColorProfile",
    "GetColorProfileFromHandle",
    "OpenColorProfileW",
    "WcsCreateIccProfile",
)
# What a stuck program may cost. On a busy computer, compiling the kernels is slow but not stuck.
TIMEOUT_SECONDS = 2 * 3600


def windows_path(path: Path) -> str:
    """Wine shows the whole of the host's file system as drive Z."""
    return "Z:" + str(path).replace("/", "\\")


class Wine:
    """The rig in the folder `work`. Each part is made once, and is then used again."""

    def __init__(self, work: Path) -> None:
        self.work = work
        self.prefix = work / "prefix"
        self.python = work / "python" / "python.exe"
        self.libraries = work / "python" / "Lib" / "site-packages"
        self.test_tools = work / "test-tools"  # Apart, so that none of them is bundled.
        self._tools = work / "tools" / "bin"
        self.environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PYTHON", "NUMBA_", "QT_", "WINE", "XDG_"))
        }
        self.environment |= {
            "WINEPREFIX": str(self.prefix),
            "WINEDEBUG": "-all",
            # No offer to download Mono or Gecko, no entry in the host's own menus, and no dialog
            # that would wait after a crash.
            "WINEDLLOVERRIDES": (
                "mscoree,mshtml,winemenubuilder.exe,winedbg.exe=;mscms,ucrtbase=n,b"
            ),
            "LC_ALL": "C.UTF-8",  # Wine reads the host's file names by it.
        }

    def set_up(self) -> None:
        """Make whatever is missing."""
        for part in (self._make_tools, self._fetch_python, self._make_prefix):
            stamp = self.work / f"{part.__name__.lstrip('_')}.done"
            if not stamp.exists():
                part()
                stamp.touch()

    def install_depotwise(self) -> None:
        """Install the checkout as it stands, with its libraries and the tools of its tests."""
        shutil.rmtree(ROOT / "build" / "lib", ignore_errors=True)  # It may hold stale files.
        project = f"{ROOT}[gis,cluster,bundle]"
        self._install(self.libraries, "--reinstall-package", "depotwise", project)
        test_tools = "hypothesis odfpy openpyxl pypdf[image] pytest pytest-qt xlwt"
        self._install(self.test_tools, *test_tools.split())

    def run(
        self, *command: object, variables: Mapping[str, str] | None = None, folder: Path = ROOT
    ) -> int:
        """Run a Windows program, pass on what it prints, and give its exit status."""
        words = [windows_path(word) if isinstance(word, Path) else str(word) for word in command]
        # Windows Python cannot use a terminal or a file of the host's as a stream, only a pipe.
        child = subprocess.Popen(
            ["timeout", str(TIMEOUT_SECONDS), "wine", *words],
            cwd=folder,
            env=self.environment | dict(variables or {}),
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        with child:
            for line in child.stdout:
                say(line.decode(errors="replace").rstrip())
        return child.returncode

    def must(self, *command: object, variables: Mapping[str, str] | None = None) -> None:
        if status := self.run(*command, variables=variables):
            sys.exit(f"Exit status {status} from: {' '.join(map(str, command))}")

    def must_python(self, *arguments: object, variables: Mapping[str, str] | None = None) -> None:
        """Only Python gets its DLLs on the path, so that an application must bring its own."""
        folders = [self.python.parent, self.python.parent / "Library" / "bin"]
        path = {"WINEPATH": ";".join(map(windows_path, folders))}
        self.must(self.python, *arguments, variables=path | dict(variables or {}))

    @contextmanager
    def running(self) -> Iterator[None]:
        """Give Wine a display of its own, and leave no process behind."""
        self.prefix.mkdir(parents=True, exist_ok=True)
        command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as display:
            try:
                self.environment["DISPLAY"] = f":{display.stdout.readline().strip()}"
                self._start_server()
                yield
            finally:
                subprocess.call(["wineserver", "--kill"], env=self.environment)
                display.terminate()

    def _start_server(self) -> None:
        """Else the first program starts Wine's services, which keep its pipe open after it ends."""
        self._quietly("wineserver", "--persistent")
        self._quietly("wine", "wineboot", "--init")

    def _quietly(self, *command: str) -> None:
        nowhere = subprocess.DEVNULL
        subprocess.call(
            command, env=self.environment, stdin=nowhere, stdout=nowhere, stderr=nowhere
        )

    def _install(self, folder: Path, *arguments: str) -> None:
        """With uv, as pip would choose the dependencies of the host and not those of Windows."""
        target = ["--python-platform", "windows", "--python-version", PYTHON_VERSION]
        places = ["--python", self._tools / "python", "--target", folder]
        must(self._tools / "uv", "pip", "install", "--quiet", *target, *places, *arguments)

    def _make_tools(self) -> None:
        python = make_environment(self._tools.parent)
        must(python, "-m", "pip", "install", "--quiet", "py-rattler", "uv")

    def _fetch_python(self) -> None:
        say(f"Fetching Python {PYTHON_VERSION} and ICU for Windows, from conda-forge")
        packages = {f"python {PYTHON_VERSION}.*": self.python.parent, "icu": self.work / "icu"}
        for package, folder in packages.items():
            cache = self.work / "conda"
            must(self._tools / "python", HERE / "fetch_conda.py", package, folder, cache)
        # Wine 8 cannot serve it, and the module `platform` does without it.
        (self.python.parent / "DLLs" / "_wmi.pyd").unlink(missing_ok=True)

    def _make_prefix(self) -> None:
        say("Making Wine a Windows 10")
        self.must("winecfg", "-v", "win10")
        system = self.prefix / "drive_c" / "windows" / "system32"
        if not (system / "bcryptprimitives.dll").exists():
            source = HERE / "bcryptprimitives.c"
            must(COMPILER, "-shared", "-o", system / "bcryptprimitives.dll", source, "-ladvapi32")
        # Windows 10 has this C library, so no application brings it. Wine's lacks what numpy needs.
        (system / "ucrtbase.dll").unlink()
        shutil.copy(self.python.parent / "ucrtbase.dll", system)
        self._forward_icu(system)
        self._refuse_colour_profiles(system)

    def _refuse_colour_profiles(self, system: Path) -> None:
        """Wine 8 aborts when Qt converts the screen's profile. With none, Qt takes sRGB."""
        source = self.work / "mscms.c"
        template = "__declspec(dllexport) long long {}(void) {{ return 0; }}\n"
        source.write_text("".join(map(template.format, COLOUR_FUNCTIONS)))
        must(COMPILER, "-shared", "-o", system / "mscms.dll", source)

    def _forward_icu(self, system: Path) -> None:
        """Qt uses the icuuc.dll of Windows 10. ICU's own has the version in each symbol's name."""
        binaries = self.work / "icu" / "Library" / "bin"
        (library,) = binaries.glob("icuuc[0-9]*.dll")
        version = library.stem.removeprefix("icuuc")
        for name in (library.name, f"icudt{version}.dll"):
            shutil.copy(binaries / name, system)
        symbol = rf"\0((?:ucnv|UCNV)_\w+)_{version}(?=\0)"
        names = sorted(set(re.findall(symbol, library.read_text(encoding="latin-1"), re.ASCII)))
        forwards = [f"{name} = {library.stem}.{name}_{version}" for name in names]
        definition = self.work / "icuuc.def"
        definition.write_text("\n".join(["EXPORTS", *forwards, ""]))
        must(COMPILER, "-shared", "-o", system / "icuuc.dll", definition)


def install_programs() -> None:
    """Install Wine, NSIS, a compiler for Windows and a display, or say how to."""
    if shutil.which("dpkg-query") and not all(map(_is_installed, PACKAGES)):
        system_packages.install("apt-get", PACKAGES, "the check under Wine")
    if missing := [program for program in PROGRAMS if not shutil.which(program)]:
        sys.exit(f"These programs are missing: {', '.join(missing)}.")


def _is_installed(package: str) -> bool:
    query = ["dpkg-query", "--show", "--showformat=${db:Status-Status}", package]
    return subprocess.run(query, capture_output=True, text=True).stdout == "installed"

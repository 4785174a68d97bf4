"""Feeds random input to the parsers, and lists each traceback, hang and wrong number.

.venv/bin/python tests/fuzz.py [TARGET ...] [--seconds 180] [--first 0]
.venv/bin/python tests/fuzz.py TARGET --case 1234

The second form runs one case again, with its traceback, and keeps its files. It needs Linux or
macOS, for the timer that ends a case that hangs.
"""

import argparse
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import defaultdict
from pathlib import Path

from support.fuzzing import TARGETS, run_case

# Of the processor's time. An ordinary case takes well under a second.
HANG_SECONDS = 5
MOST_SHOWN_CHARACTERS = 300


class Hang(BaseException):
    """It is no Exception, so that the code under test cannot take it for a fault of the input."""


def raise_hang(*_):
    raise Hang(f"over {HANG_SECONDS} s")


def kind_of(fault):
    """Faults of one type at one line of Depotwise, or else of a target, count as one."""
    frames = traceback.extract_tb(fault.__traceback__)
    repository = str(Path(__file__).resolve().parents[1])
    ours = [each for each in frames if each.filename.startswith(repository)]
    last = [each for each in ours if ".venv" not in each.filename and each.name != "raise_hang"][-1]
    return f"{type(fault).__name__} at {Path(last.filename).name}:{last.lineno}"


def fuzz(target, first, seconds):
    """Run cases for so many seconds of the processor, and say whether all passed."""
    cases_by_kind = defaultdict(list)
    start = time.process_time()
    case = first
    while time.process_time() - start < seconds:
        with tempfile.TemporaryDirectory() as folder:
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                run_case(target, case, Path(folder))
            except (Exception, Hang) as fault:
                cases = cases_by_kind[kind_of(fault)]
                if not cases:
                    said = str(fault)[:MOST_SHOWN_CHARACTERS]
                    print(f"{target} --case {case}: {kind_of(fault)}: {said!a}", flush=True)
                cases.append(case)
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
        case += 1
    failed = sum(map(len, cases_by_kind.values()))
    spent = time.process_time() - start
    print(f"{target}: {case - first:,} cases in {spent:.0f} s, and {failed:,} failed.", flush=True)
    return not failed


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("targets", nargs="*", default=list(TARGETS), help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=float, default=180, help="of the processor, for each")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--case", type=int, help="run only this case")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"there is no target {min(unknown)}")
    warnings.simplefilter("error")
    if arguments.case is not None:
        folder = Path(tempfile.mkdtemp())
        print(f"The files are in {folder}.")
        run_case(arguments.targets[0], arguments.case, folder)
        return 0
    signal.signal(signal.SIGPROF, raise_hang)
    passed = [fuzz(target, arguments.first, arguments.seconds) for target in arguments.targets]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())

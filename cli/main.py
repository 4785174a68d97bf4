"""The entry point: turns every failure into a message and an exit status."""

import importlib
import io
import os
import sys
from typing import NoReturn

from depotwise.cli.start_up import lasting_imports

INTERRUPTED = 130


def main() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        with lasting_imports():
            importlib.import_module("depotwise.cli.commands")
        sys.exit(run(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)


def run(arguments: list[str]) -> int:
    # Imported here so that Ctrl-C during the slow imports gives no traceback.
    import click

    from depotwise.cli.commands import depotwise
    from depotwise.cli.output import say
    from depotwise.engine.core.errors import DepotwiseError, InfeasibleError

    try:
        return depotwise.main(arguments, prog_name="depotwise", standalone_mode=False) or 0
    except click.ClickException as misuse:
        misuse.show()
        return misuse.exit_code
    except Exception as raised:
        # click turns both Ctrl-C and any EOFError, as from a truncated file, into Abort.
        error = raised.__cause__ if isinstance(raised, click.Abort) else raised
        if error is None or isinstance(error, KeyboardInterrupt):
            return INTERRUPTED
        if os.environ.get("DEPOTWISE_DEBUG"):
            raise
        if isinstance(error, DepotwiseError):
            say(f"{'Infeasible' if isinstance(error, InfeasibleError) else 'Error'}: {error}")
            return error.exit_status
        if isinstance(error, MemoryError):
            say("Error: this needs more memory than is free.")
            return 2
        say(f"Error: Depotwise failed unexpectedly: {error!r}. Set DEPOTWISE_DEBUG=1 to see where.")
        return 1

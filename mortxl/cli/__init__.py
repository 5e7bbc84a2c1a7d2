"""The command line. Each module here declares commands, and is imported only to run one."""

import os
import sys
from importlib import import_module
from io import StringIO, TextIOWrapper
from typing import NoReturn

from mortxl.cli.app import MODULES, app, say
from mortxl.cli.flags import COMMAND_FLAGS, Flags, as_flags
from mortxl.core.alerts import Alert
from mortxl.core.errors import OUT_OF_MEMORY, Message, MortxlError
from mortxl.core.results import Diagnostics, collecting


def main(args: list[str] | None = None) -> None:
    # Our matrices are small, and threads only slow them. Worker processes inherit this.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper):
            code_page = stream.encoding.startswith("cp")  # what Windows gives a file or a pipe
            stream.reconfigure(encoding="utf-8" if code_page else None, errors="backslashreplace")
    words = sys.argv[1:] if args is None else args
    if command := next((word for word in words if word in MODULES), ""):
        import_module(MODULES[command])
    flags = COMMAND_FLAGS.get(command, ({}, ""))
    with collecting() as notes:
        try:
            _run(args)
        except MortxlError as error:
            if error.message.startswith("Alert: ["):
                notes.alerts = ()  # the message holds them
                _fail(as_flags(error.message, *flags), "")
            _fail(str(error))
        except MemoryError:
            _fail(OUT_OF_MEMORY)
        except OSError as error:
            _fail(f"{error.strerror or error}. Check the names given, and the space on the disk.")
        finally:  # a command that ends well also exits by an exception
            _print_alerts(notes, *flags)


def _print_alerts(notes: Diagnostics, flags: Flags, others: str) -> None:
    """Each with its suggested fix as this command's flag."""
    shown = set[str]()
    for alert in notes.alerts:
        # Plain text was read back from a cell, which may have abridged an alert already shown.
        repeated = alert.code in shown and not isinstance(alert.text, Message)
        if not repeated and alert.code not in notes.accepted:
            shown.add(alert.code)
            say(str(Alert(alert.code, as_flags(alert.text, flags, others))), sys.stderr)


def _run(args: list[str] | None) -> None:
    try:
        app(args, prog_name="mortxl")
    finally:
        try:
            sys.stdout.flush()
        except OSError:
            sys.stdout = StringIO()  # or else Python would fail again as it ends
            raise


def _fail(message: str, lead: str = "Error: ") -> NoReturn:
    say(lead + message, sys.stderr)
    sys.exit(1)

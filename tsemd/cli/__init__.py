"""The commands. Exit status is 0 when done, 2 for bad input, and 1 for anything else."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from tsemd.cli.parser import build_parser
from tsemd.core.errors import InputError, StageError


def main(arguments: Sequence[str] | None = None) -> int:
    """With no `arguments`, this is the `tsemd` command, and the process is its own."""
    return _main(sys.argv[1:], own_process=True) if arguments is None else _main(arguments, own_process=False)


def main_run() -> int:
    return _main(["run", *sys.argv[1:]], own_process=True)


def _main(arguments: Sequence[str], own_process: bool) -> int:
    options = build_parser().parse_args(_join_negatives(arguments))
    logging.basicConfig(format="tsemd: %(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # A legacy code page cannot show every name.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        module, function = options.command.split(":")
        with _lasting_objects() if own_process else nullcontext():
            command = getattr(import_module(f"tsemd.cli.{module}"), function)
        return command(options) or 0
    except InputError as error:
        return _report(str(error), 2)
    except KeyboardInterrupt:
        return _report("interrupted; finished frames are kept, and --resume goes on from them", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Else the flush at exit fails again.
        return 1
    except (StageError, OSError, MemoryError) as error:
        if options.debug:
            raise
        if isinstance(error, OSError) and error.filename:
            return _report(f"{error.filename}: {error.strerror}", 1)
        return _report(f"{error or 'out of memory'} (--debug shows the traceback)", 1)
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def _lasting_objects() -> Iterator[None]:
    """For a process that is only this command, while its libraries load.

    They make a great many objects that last until the end. Searching those for cycles, again and again
    and once more at exit, takes a fifth of a short run.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        atexit.register(gc.freeze)


def _report(message: str, status: int) -> int:
    print(f"tsemd: error: {message}", file=sys.stderr)
    return status


def _join_negatives(arguments: Sequence[str]) -> list[str]:
    """argparse takes "-5,10,40,40" for an option unless it has a space in it."""
    return [
        f" {word}" if word[:1] == "-" and word[1:2].isdigit() and "," in word else word for word in arguments
    ]

"""The commands. Exit status is 0 when done, 2 for bad input, and 1 for anything else."""

import atexit
import gc
import io
import logging
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from tsemd.cli.parser import build_parser
from tsemd.core.errors import InputError, StageError
from tsemd.core.installation import check_opencv

_COORDINATES = re.compile(r"[-\d.,;()\[\] ]+")
_HOW_TO_GO_ON = {
    "run:run": "--resume goes on from them",
    "finished:correct": "tsemd correct DIR goes on from them",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """With no `arguments`, this is the `tsemd` command, and the process is its own."""
    return _main(sys.argv[1:], own_process=True) if arguments is None else _main(arguments, own_process=False)


def main_run() -> int:
    return _main(["run", *sys.argv[1:]], own_process=True)


def _main(arguments: Sequence[str], own_process: bool) -> int:
    options = build_parser().parse_args(_as_typed(arguments))
    logging.basicConfig(format="tsemd: %(message)s", handlers=[_OnItsOwnLine()])
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # A legacy code page cannot show every name.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        module, function = options.command.split(":")
        with _lasting_objects() if own_process else nullcontext():
            check_opencv()
            command = getattr(import_module(f"tsemd.cli.{module}"), function)
        if device := getattr(options, "device", None):
            import_module("tsemd.stages.sam2.runtime").choose(device)
        return command(options) or 0
    except InputError as error:
        return _report(str(error), 2)
    except KeyboardInterrupt:
        advice = _HOW_TO_GO_ON.get(options.command, "repeating the command goes on from them")
        return _report(f"interrupted; finished frames are kept, and {advice}", 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Else the flush at exit fails again.
        return 1
    except (ImportError, ConnectionError) as error:
        return _report(str(error), 1)
    except (StageError, OSError, MemoryError) as error:
        if options.debug:
            raise
        if isinstance(error, OSError) and error.filename:
            return _report(f"{error.filename}: {error.strerror}", 1)
        return _report(f"{str(error) or 'out of memory'} (--debug shows the traceback)", 1)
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


class _OnItsOwnLine(logging.Handler):
    """Steps a progress bar aside for each message."""

    def emit(self, record: logging.LogRecord) -> None:
        from tqdm import tqdm

        tqdm.write(self.format(record), file=sys.stderr)


def _report(message: str, status: int) -> int:
    print(f"tsemd: error: {message}", file=sys.stderr)
    return status


def _as_typed(arguments: Sequence[str]) -> list[str]:
    """Join coordinates that were typed with spaces, and keep argparse from taking "-5,10" for an option."""
    words: list[str] = []
    for word in arguments:
        if words[-2:-1] in (["--box"], ["--click"], ["--avoid"]) and _COORDINATES.fullmatch(word):
            words[-1] += f" {word}"
        else:
            is_negative = word[:1] == "-" and word[1:2].isdigit() and ("," in word or words[-1:] == ["--box"])
            words.append(f" {word}" if is_negative else word)
    return words

"""From the words of a command line to its command, and from errors to exit codes."""

import argparse
import gc
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from gnssweight import __version__
from gnssweight.core.errors import InputError

COMMANDS = (
    "serve", "demo", "info", "solve", "export", "site", "events", "studies", "accuracy", "tune",
    "windows", "network", "campaign",
)  # fmt: skip
FAULT = 1
BAD_INPUT = 2
INTERRUPTED = 130
DEBUG = "GNSSWEIGHT_DEBUG"  # a variable of the environment


def build_parser(first_word: str = "") -> argparse.ArgumentParser:
    """With all commands, unless the first word names one: loading the others would only delay it."""
    parser = argparse.ArgumentParser(
        prog="gnssweight", description="See what the weighting of GNSS carrier phases does to a position."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        import_module(f"gnssweight.cli.{name}").register(commands)
    return parser


def _quickly(first_words: Sequence[str]) -> argparse.ArgumentParser:
    """For a process of its own: importing makes many objects and no garbage, so the collector skips them."""
    gc.disable()
    parser = build_parser(*first_words)
    gc.freeze()
    gc.enable()
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small: BLAS threads only spin, and starve other requests and workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe has no σ or Δ
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = _quickly(sys.argv[1:2]) if argv is None else build_parser(*argv[:1])
    arguments = parser.parse_args(argv)
    if arguments.version:
        print(f"gnssweight {__version__}")
        return 0
    if "run" not in arguments:
        parser.print_help()
        return BAD_INPUT
    try:
        return int(arguments.run(arguments))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except InputError as error:
        message = str(error)
    except OSError as error:
        cause = f"{error.filename or 'a file'}: {error.strerror or error}"
        message = f"Cannot use {cause}. Check the path and its permissions."
    except KeyboardInterrupt:
        return INTERRUPTED
    except MemoryError:
        message = "There is too little memory for these data. Use fewer signals, or shorter files."
    except Exception as error:
        if os.environ.get(DEBUG):
            raise
        print(
            f"gnssweight: These data met a fault in the program ({type(error).__name__}: {error}). Please "
            f"report it with the files; set {DEBUG}=1 to see where it arose.",
            file=sys.stderr,
        )
        return FAULT
    print(f"gnssweight: {message}", file=sys.stderr)
    return BAD_INPUT

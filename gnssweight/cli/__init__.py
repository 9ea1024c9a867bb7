"""The command line. Each command is a module with `register`."""

import argparse
import os
import sys
from collections.abc import Sequence

from gnssweight.core.errors import InputError

BAD_INPUT = 2
INTERRUPTED = 130


def build_parser() -> argparse.ArgumentParser:
    from gnssweight.cli import info, solve

    parser = argparse.ArgumentParser(
        prog="gnssweight", description="See what the weighting of GNSS carrier phases does to a position."
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for command in (info, solve):
        command.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):  # a Windows pipe has no σ or Δ
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    parser = build_parser()
    arguments = parser.parse_args(argv)
    if arguments.version:
        from importlib.metadata import version

        print(f"gnssweight {version('gnssweight')}")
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
        message = f"Cannot use {error.filename or 'a file'}: {error.strerror or error}. Check the path and its permissions."
    except KeyboardInterrupt:
        return INTERRUPTED
    print(f"gnssweight: {message}", file=sys.stderr)
    return BAD_INPUT

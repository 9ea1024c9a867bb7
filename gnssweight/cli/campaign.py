"""`gnssweight campaign`: stations × days × windows × schemes, from one settings file."""

import argparse
import os
from pathlib import Path
from typing import Any

from gnssweight.cli.terminal import print_json, progress_bar, warn
from gnssweight.core.errors import InputError

MOST_WARNINGS = 8


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "campaign", help="compare windows and schemes over many days", description=__doc__
    )
    parser.add_argument("file", metavar="FILE", help="the campaign (TOML)")
    parser.add_argument(
        "--output", metavar="FOLDER", help="for the results, and to resume from; by default FILE-results"
    )
    parser.add_argument("--workers", type=int, metavar="COUNT", help="processes; by default one per core")
    parser.add_argument(
        "--cluster", metavar="ADDRESS", help="a Dask scheduler whose workers see the same files"
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.long_baselines.campaign import run_campaign
    from gnssweight.analysis.long_baselines.campaign_file import read_campaign
    from gnssweight.cli.windows import print_with_note

    if arguments.workers is not None and arguments.workers < 1:
        raise InputError("--workers must be 1 or more.")
    for library in ("OPENBLAS", "OMP", "MKL"):  # the workers inherit it: each has a core to itself
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    path = Path(arguments.file)
    tasks = read_campaign(path)
    output = Path(arguments.output) if arguments.output else path.with_name(f"{path.stem}-results")
    with progress_bar() as progress:
        summary = run_campaign(tasks, output, arguments.workers, arguments.cluster, progress)
    if not summary.tables:
        name, reason = next(iter(summary.failed.items()))
        raise InputError(f"No day of the campaign could be solved. {name}: {reason}")
    warn(summary.warnings[:MOST_WARNINGS])
    if len(summary.warnings) > MOST_WARNINGS:
        warn([f"{len(summary.warnings) - MOST_WARNINGS} more are in {output / 'summary.json'}."])
    warn(f"{name} failed: {reason}" for name, reason in summary.failed.items())
    if arguments.json:
        print_json(summary.to_json())
        return 0
    print(
        f"{summary.computed} days computed, {summary.resumed} resumed, {len(summary.failed)} failed. "
        f"Results: {output}"
    )
    for table in summary.tables.values():
        print_with_note(table)
    return 0

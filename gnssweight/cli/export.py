"""`gnssweight export`: write a baseline's results as CSV, RTKLIB .pos, GeoJSON, KML or an HTML report."""

import argparse
import sys
from pathlib import Path
from typing import Any

from gnssweight.cli.options import (
    add_study_options,
    paths,
    product_paths,
    schemes_from,
    settings_from,
    study_from,
)
from gnssweight.cli.solve import add_answer_option, solve_all
from gnssweight.cli.terminal import warn
from gnssweight.core.errors import InputError
from gnssweight.export.files import KINDS, Export

STANDARD_OUTPUT = "-"


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "export", help="write results as CSV, .pos, GeoJSON, KML or a report", description=__doc__
    )
    output = parser.add_argument_group("Output", "Give one or more. A FILE of - is standard output.")
    for kind, declared in KINDS.items():
        several = " With several schemes, a file each, with the scheme's id added." * (kind == "pos")
        output.add_argument(f"--{kind}", metavar="FILE", help=declared.help.replace("%", "%%") + several)
    add_answer_option(output)
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    wanted = {kind: path for kind in KINDS if (path := getattr(arguments, kind))}
    if not wanted:
        raise InputError(f"Name a file to write, with one of --{', --'.join(KINDS)}.")
    check_targets(list(wanted.values()), arguments)
    settings, schemes = settings_from(arguments), schemes_from(arguments)
    study = study_from(arguments)
    results, warnings = solve_all(study, schemes, settings)
    warn(warnings)
    files = [
        (kind, path, list(results)) for kind, path in wanted.items() if kind != "pos" or len(results) == 1
    ]
    if "pos" in wanted and len(results) > 1:
        if wanted["pos"] == STANDARD_OUTPUT:
            raise InputError("A .pos file holds one scheme. Choose it with --scheme.")
        path = Path(wanted["pos"])
        files += [("pos", str(path.with_stem(f"{path.stem}-{scheme}")), [scheme]) for scheme in results]
    whole = Export(study, list(results), settings, answer=arguments.answer)
    if reason := next(filter(None, map(whole.unavailable, wanted)), None):
        raise InputError(reason)
    for kind, target, chosen in files:
        export = Export(study, chosen, settings) if kind == "pos" else whole
        if target == STANDARD_OUTPUT:
            sys.stdout.buffer.writelines(export.stream(kind))
        else:
            export.save(kind, target)
            print(f"Wrote {target}", file=sys.stderr)
    return 0


def check_targets(targets: list[str], arguments: argparse.Namespace) -> None:
    """Before the work, so that no one waits for a file that cannot be written."""
    given = [
        *arguments.base,
        *arguments.rover,
        *arguments.orbits,
        *product_paths(arguments),
        *filter(None, [arguments.settings, arguments.project, arguments.geoid]),
    ]
    taken = {Path(path).resolve() for path in paths(given)}
    for target in targets:
        path = Path(target).resolve()
        if path in taken:
            raise InputError(f"{target} is already an input or another output. Choose another name.")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{target} cannot be written. Name a file in a folder that exists.")
        taken.add(path)

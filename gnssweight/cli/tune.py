"""`gnssweight tune`: search V, C, α and c for the best cross-validated repeatability at a site."""

import argparse
import json
from typing import Any

from gnssweight.cli.options import add_study_options, schemes_from, settings_from, study_from
from gnssweight.cli.terminal import progress_bar, warn
from gnssweight.core.errors import InputError


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "tune",
        help="search the SIGMA and Danish constants that suit a site",
        description=f"{__doc__} The scheme is sigma-delta, unless --scheme names danish or sigma-epsilon.",
    )
    output = parser.add_argument_group("Output")
    output.add_argument("--json", action="store_true", help="print JSON in place of the text")
    output.add_argument("--save-settings", metavar="FILE", help="write the tuned settings, for --settings")
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.accuracy.tuning import tune
    from gnssweight.cli.tables import print_table
    from gnssweight.export.provenance import origin_of

    settings, (scheme, *others) = settings_from(arguments), schemes_from(arguments, ["sigma-delta"])
    if others:
        raise InputError("Tune one scheme at a time: they share V and C.")
    study = study_from(arguments)
    with progress_bar() as progress:
        tuning = tune(study, scheme, settings, progress)
    if arguments.save_settings:
        tuning.settings.save(arguments.save_settings)
    warn(study.warnings)
    origin = origin_of(study.baseline)
    if arguments.json:
        head = {"format": 1, "data": origin, "warnings": study.warnings}
        print(json.dumps(head | tuning.to_json(), allow_nan=False))
        return 0
    print(f"{tuning.sentence}\n{tuning.detail}" + " The data are simulated." * (origin == "simulated"))
    if tuning.changes:
        table = tuning.table()
        print_table(table.title, table.headers, table.cells)
    return 0

"""`gnssweight accuracy`: realistic errors, the smallest detectable movement, and the occupation time."""

import argparse
import json
from typing import Any

from gnssweight.cli.options import add_study_options, schemes_from, settings_from, study_from
from gnssweight.cli.solve import solve_all
from gnssweight.cli.terminal import warn


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "accuracy",
        help="realistic errors, detectable movement and occupation time",
        description=f"{__doc__} By default for site-model, or for cosecant on a long baseline.",
    )
    group = parser.add_argument_group("Accuracy")
    group.add_argument(
        "--accuracy-mm", type=float, default=10.0, metavar="NUMBER",
        help="half the width of the 95 %% interval that an occupation should reach; by default 10",
    )  # fmt: skip
    group.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.accuracy.accuracy import TARGET, Accuracy
    from gnssweight.cli.tables import print_table
    from gnssweight.export.provenance import origin_of

    settings, target_mm = settings_from(arguments), TARGET.checked(arguments.accuracy_mm)
    study = study_from(arguments)
    if settings["session_s"] is None:
        settings = settings.replace(session_s=study.suggested_session_s)
    schemes = schemes_from(arguments, ["cosecant" if study.baseline.is_long else "site-model"])
    results, warnings = solve_all(study, schemes, settings)
    tables = {scheme: Accuracy(result).table(target_mm) for scheme, result in results.items()}
    warn(warnings)
    origin, session_s = origin_of(study.baseline), settings["session_s"] * (study.baseline.mode == "static")
    if arguments.json:
        found = {scheme: {"note": table.note, "rows": table.rows} for scheme, table in tables.items()}
        head = {"format": 1, "data": origin, "warnings": warnings, "session_s": session_s}
        print(json.dumps(head | {"accuracy_mm": target_mm, "schemes": found}, allow_nan=False))
        return 0
    span = f"sessions of {session_s / 60:.3g} min" if session_s else "single epochs"
    for table in tables.values():
        heading, *rows = zip(table.headers, *table.cells, strict=True)  # turned, to fit a terminal
        print_table(f"{table.title}, {span}" + " (simulated)" * (origin == "simulated"), heading, rows)
        print(table.note)
    return 0

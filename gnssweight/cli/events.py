"""`gnssweight events`: list diffraction, multipath and attenuation, the largest effect first."""

import argparse
import json
from typing import Any

from gnssweight.cli.options import add_study_options, settings_from, study_from
from gnssweight.cli.terminal import warn


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "events", help="list diffraction, multipath and attenuation", description=__doc__
    )
    parser.add_argument(
        "--json", action="store_true", help="print JSON, with the evidence, in place of the table"
    )
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.events.of_study import events_of
    from gnssweight.analysis.events.table import event_table
    from gnssweight.cli.tables import print_table
    from gnssweight.export.provenance import origin_of

    settings = settings_from(arguments)
    study = study_from(arguments)
    events = events_of(study, settings)
    table, origin = event_table(events.listed), origin_of(study.baseline)
    warn(study.warnings)
    if arguments.json:
        listed = [
            {column.key: row[column.key] for column in table.columns}
            | {
                "kind": event.kind,
                "start": event.stretch[1],
                "end": event.stretch[2],
                "evidence": event.evidence,
            }
            for event, row in zip(events.listed, table.rows, strict=True)
        ]
        head = {"format": 1, "data": origin, "warnings": study.warnings, "found": events.found}
        print(json.dumps(head | {"events": listed}, allow_nan=False))
    elif events.listed:
        title = f"{len(events.listed)} of {events.found} events" + " (simulated)" * (origin == "simulated")
        print_table(title, table.headers, table.cells)
    else:
        print(f"No event reaches {events.threshold_db:.1f} dB or {events.threshold_mm:.0f} mm.")
    return 0

"""`gnssweight events`: list diffraction, multipath and attenuation, the largest effect first."""

import argparse
from typing import Any

from gnssweight.cli.options import add_study_options, settings_from, study_from
from gnssweight.cli.terminal import print_json, warn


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
    from gnssweight.analysis.events.table import COLUMNS, event_key, event_table, obstacle_table
    from gnssweight.cli.tables import print_table
    from gnssweight.export.provenance import origin_of

    settings = settings_from(arguments)
    study = study_from(arguments)
    events = events_of(study, settings)
    table, origin = event_table(events.listed), origin_of(study.baseline)
    warn(study.warnings)
    if arguments.json:
        listed = [
            {column.key: row[column.key] for column in COLUMNS}
            | {
                "kind": event.kind,
                "start": event.stretch[1],
                "end": event.stretch[2],
                "station": event.station,
                "evidence": event.evidence,
            }
            for event, row in zip(events.listed, table.rows, strict=True)
        ]
        head = {"format": 1, "data": origin, "warnings": study.warnings, "found": events.found}
        obstacles = [
            {"name": one.name, "kind": one.kind, "stretches": list(map(event_key, one.events))}
            for one in events.obstacles
        ]
        print_json(head | {"events": listed, "obstacles": obstacles})
    elif events.listed:
        title = f"{len(events.listed)} of {events.found} events" + " (simulated)" * (origin == "simulated")
        grouped = obstacle_table(events.obstacles)
        print_table(title, table.headers, table.cells)
        print_table(grouped.title, grouped.headers, grouped.cells)
    else:
        print(f"No event reaches {events.threshold_db:.1f} dB or {events.threshold_mm:.0f} mm.")
    return 0

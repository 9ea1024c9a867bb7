"""`gnssweight studies`: the studies of Collins & Langley (1999) on a baseline."""

import argparse
import json
from collections.abc import Callable
from typing import Any

from gnssweight.cli.options import add_study_options, schemes_from, settings_from, study_from
from gnssweight.cli.terminal import progress_bar, warn
from gnssweight.core.errors import InputError
from gnssweight.core.table import Table

QUICK = ("session-lengths", "sessions", "geometry", "variances", "ambiguities", "sweep")
STUDIES = (*QUICK, "on-their-own")
SUMMARIES = ("session-lengths", "ambiguities", "sweep")  # short enough for a terminal


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "studies", help="repeatability by session length, ambiguities, sweeps", description=__doc__
    )
    group = parser.add_argument_group("Studies")
    group.add_argument(
        "--study", nargs="+", action="extend", choices=STUDIES, metavar="NAME",
        help=f"any of {', '.join(STUDIES)}; by default {', '.join(SUMMARIES)}, and with --json all "
        "but on-their-own, which takes a while",
    )  # fmt: skip
    group.add_argument(
        "--lengths", nargs="+", type=float, metavar="SECONDS", help="session lengths; by default 10 to 60 min"
    )
    group.add_argument(
        "--constraints",
        nargs="+",
        type=float,
        metavar="METRES",
        help="a priori σ of the position; by default 0.01 0.05 0.1",
    )
    group.add_argument(
        "--sweep", nargs="+", metavar=("SETTING", "VALUE"),
        help="a numeric setting and its values, such as alpha 0 1 2; by default the cut-off at 8, 10, 15 "
        "and 20°",
    )  # fmt: skip
    group.add_argument(
        "--variance-signal", metavar="G1", help="the signal whose variances are shown; by default the first"
    )
    group.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    add_study_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.sessions.studies import Studies
    from gnssweight.analysis.sessions.sweeps import CUT_OFF
    from gnssweight.export.provenance import origin_of

    settings, schemes = settings_from(arguments), schemes_from(arguments)
    study = study_from(arguments)
    with progress_bar() as progress:
        studies = Studies(study, schemes, settings, progress=progress)
        parameter, *values = arguments.sweep or [CUT_OFF]
        makers: dict[str, Callable[[], Table]] = {
            "session-lengths": lambda: studies.session_lengths(arguments.lengths),
            "on-their-own": lambda: studies.on_their_own(arguments.lengths),
            "sessions": studies.sessions,
            "geometry": studies.geometry,
            "variances": lambda: studies.variances(arguments.variance_signal),
            "ambiguities": lambda: studies.ambiguities(constraints_m=arguments.constraints),
            "sweep": lambda: studies.sweep(parameter.replace("-", "_"), " ".join(values)),
        }
        reasons = {name: studies.unavailable(name) for name in arguments.study or _implied(arguments)}
        if all(reasons.values()):
            raise InputError(next(iter(reasons.values())))
        tables = {name: makers[name]() for name, reason in reasons.items() if not reason}
    notices = [*study.warnings, *map(study.unavailable, schemes), *reasons.values()]
    warnings = list(dict.fromkeys(filter(None, notices)))
    warn(warnings)
    origin = origin_of(study.baseline)
    if arguments.json:
        found = {name: {"title": t.title, "note": t.note, "rows": t.rows} for name, t in tables.items()}
        print(
            json.dumps({"format": 1, "data": origin, "warnings": warnings, "studies": found}, allow_nan=False)
        )
        return 0
    from gnssweight.cli.tables import print_table

    for table in tables.values():
        print_table(table.title + " (simulated)" * (origin == "simulated"), table.headers, table.cells)
        print(table.note)
    return 0


def _implied(arguments: argparse.Namespace) -> tuple[str, ...]:
    """The studies whose options were given; without any, the usual ones."""
    options = {
        "session-lengths": arguments.lengths,
        "variances": arguments.variance_signal,
        "ambiguities": arguments.constraints,
        "sweep": arguments.sweep,
    }
    return tuple(name for name, given in options.items() if given) or (QUICK if arguments.json else SUMMARIES)

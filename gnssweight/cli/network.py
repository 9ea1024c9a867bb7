"""`gnssweight network`: adjust three or more stations together, and compare weighting methods."""

import argparse
from typing import Any

from gnssweight.cli.options import PRODUCTS, add_setting_options, paths, settings_from
from gnssweight.cli.terminal import print_json, progress_bar, warn
from gnssweight.cli.windows import add_reference_option, print_with_note


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "network", help="adjust three or more stations together", description=__doc__
    )
    own = parser.add_argument_group("Network")
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    own.add_argument(
        "--stations", **many, metavar="FILE", required=True, help="RINEX observations of all stations"
    )
    own.add_argument("--orbits", **many, metavar="FILE", required=True, help="SP3 or broadcast navigation")
    for name in ("antex", "blq", "erp"):
        own.add_argument(f"--{name}", **many, metavar="FILE", help=PRODUCTS[name])
    add_reference_option(own)
    own.add_argument("--hold", **many, metavar="NAME", help="stations that stay at their known positions")
    own.add_argument(
        "--constrain", **many, metavar="NAME",
        help="stations drawn to their known positions; without this and --hold, all that have a reference",
    )  # fmt: skip
    own.add_argument("--horizontal-mm", default=5.0, metavar="NUMBER", help="σ of a constraint. Default: 5.")
    own.add_argument("--vertical-mm", default=10.0, metavar="NUMBER", help="σ of a constraint. Default: 10.")
    own.add_argument(
        "--scheme", **many, metavar="ID", help="schemes, or Jin et al.'s methods; by default A B C D E"
    )
    own.add_argument(
        "--cut-offs", **many, metavar="DEGREES", help="elevation masks to compare, such as 8 10 15 20"
    )
    own.add_argument("--signals", **many, metavar="G1,G2", help="by default two bands of each system")
    own.add_argument("--settings", metavar="FILE", help="saved settings (JSON); options override them")
    own.add_argument("--json", action="store_true", help="print JSON in place of the tables")
    add_setting_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from gnssweight.analysis.long_baselines.network import Network
    from gnssweight.analysis.long_baselines.network_result import METHODS, method_table
    from gnssweight.schemes.catalogue import scheme_named

    settings = settings_from(arguments)
    masks = [settings.replace(elevation_mask_deg=angle) for angle in arguments.cut_offs] or [settings]
    names = " ".join(arguments.scheme or METHODS).replace(",", " ").split()
    schemes = [scheme_named(METHODS.get(name.upper(), name)).id for name in names]
    ties = {name: getattr(arguments, name) for name in ("hold", "constrain", "horizontal_mm", "vertical_mm")}
    with progress_bar() as progress:
        network = Network.open(
            paths(arguments.stations),
            paths(arguments.orbits),
            products=paths([*arguments.antex, *arguments.blq, *arguments.erp]),
            reference=paths(arguments.reference),
            signals=" ".join(arguments.signals),
            progress=progress,
        )
        results = network.compare(schemes, masks, progress, **ties)
    warn(network.warnings)
    if arguments.json:
        report = {
            "format": 1,
            "warnings": list(network.warnings),
            "comparison": list(method_table(results).rows),
        }
        print_json(report | {"adjustments": [result.to_json() for result in results]})
    else:
        for table in (results[0].stations, results[0].baselines, method_table(results)):
            print_with_note(table)
    return 0

"""`gnssweight demo`: write a simulated site's RINEX files, to try everything else on."""

import argparse
from pathlib import Path
from typing import Any

from gnssweight.core.errors import InputError
from gnssweight.simulation.demos import DEMOS


def register(commands: Any) -> None:
    parser = commands.add_parser("demo", help="write simulated files to try things on", description=__doc__)
    parser.add_argument("folder", metavar="FOLDER", type=Path, help="where to write; made if it is missing")
    kinds = "; ".join(f"{name}: {description}" for name, (description, _) in DEMOS.items())
    parser.add_argument("--kind", choices=list(DEMOS), default="site", help=f"{kinds}. Default: site.")
    parser.add_argument("--overwrite", action="store_true", help="replace other files of the same names")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    folder, (description, make) = arguments.folder, DEMOS[arguments.kind]
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder.")
    files = {folder / name: content for name, content in make().items()}
    others = [path.name for path, content in files.items() if path.exists() and path.read_bytes() != content]
    if others and not arguments.overwrite:
        raise InputError(
            f"{folder} already holds {', '.join(others)}, and nothing was written. "
            "Name another folder, or add --overwrite."
        )
    folder.mkdir(parents=True, exist_ok=True)
    print(f"Simulated, not measured: {description}.")
    for path, content in files.items():
        path.write_bytes(content)
        print(f"  {path}")
    return 0

"""The options that name a study and its settings, shared by the commands that need one."""

import argparse
from collections.abc import Mapping, Sequence
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gnssweight.cli.terminal import progress_bar
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import Parameter
from gnssweight.preparation.setup import Setup
from gnssweight.settings import PARAMETERS, SECTIONS, Settings
from gnssweight.study import DEFAULT_SCHEMES, Study
from gnssweight.weighting.schemes import SCHEMES, scheme_named

if TYPE_CHECKING:
    from gnssweight.storage.project import ProjectFile

PRODUCTS = {
    "antex": "antenna phase centres (ANTEX)",
    "blq": "ocean loading (BLQ)",
    "erp": "Earth rotation parameters",
    "met": "surface meteorology (RINEX)",
}
FLAGS = {"session_s": "--session"}
SAVED_FILES = ("base_template", "rover_template", "site_model")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    files = parser.add_argument_group("Files")
    many: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "FILE", "default": []}
    files.add_argument("--base", **many, help="the base's RINEX observations")
    files.add_argument("--rover", **many, help="the rover's RINEX observations")
    files.add_argument("--orbits", **many, help="broadcast navigation or SP3")
    for name, meaning in PRODUCTS.items():
        files.add_argument(f"--{name}", **many, help=meaning)
    files.add_argument(
        "--project",
        metavar="FILE",
        help="a saved project in place of the files; options override its choices",
    )
    files.add_argument("--settings", metavar="FILE", help="saved settings (JSON); options override them")

    setup = parser.add_argument_group("Preparation")
    setup.add_argument("--signals", nargs="+", metavar="G1,E1", help="by default all that both stations have")
    setup.add_argument("--mode", choices=("static", "kinematic"), help="static by default")
    setup.add_argument(
        "--base-xyz", nargs=3, type=float, metavar=("X", "Y", "Z"),
        help="the base's marker in metres; by default from its header, else from its code",
    )  # fmt: skip
    setup.add_argument(
        "--model", choices=("auto", "short", "long"), help="by default from the baseline's length"
    )
    parser.add_argument(
        "--scheme", nargs="+", action="extend", metavar="ID",
        help=f"any of {', '.join(SCHEMES)}; by default {' '.join(DEFAULT_SCHEMES)}",
    )  # fmt: skip
    add_setting_options(parser)


def add_setting_options(
    parser: argparse.ArgumentParser, sections: Mapping[str, Sequence[Parameter]] = SECTIONS
) -> None:
    for title, parameters in sections.items():
        group = parser.add_argument_group(title)
        for parameter in parameters:
            group.add_argument(flag_of(parameter), dest=parameter.name, **_option(parameter))


def flag_of(parameter: Parameter) -> str:
    return FLAGS.get(parameter.name, "--" + parameter.name.replace("_", "-"))


def _option(parameter: Parameter) -> dict[str, Any]:
    text = parameter.help
    if parameter.name == "track":
        text = "The line that a moving rover should follow: a CSV or GeoJSON file, or typed points."
    if default := parameter.automatic or (parameter.kind in ("number", "choice") and str(parameter.default)):
        text += f" Default: {default}."
    option: dict[str, Any] = {"help": text.replace("%", "%%"), "default": None}
    if parameter.kind == "switch":
        return option | {"action": argparse.BooleanOptionalAction}
    if parameter.kind == "choice":
        return option | {"choices": list(parameter.choices)}
    if parameter.name in SAVED_FILES:
        return option | {"metavar": "FILE"}
    if parameter.kind == "structured":
        return option | {"metavar": "TEXT", "nargs": "+" if parameter.default == () else None}
    return option | {"metavar": "SECONDS" if parameter.unit == "s" else "NUMBER"}


def settings_from(arguments: argparse.Namespace) -> Settings:
    changes = {name: value for name in PARAMETERS if (value := getattr(arguments, name, None)) is not None}
    for name, value in changes.items():
        if isinstance(value, list):
            changes[name] = " ".join(value)
        elif name in SAVED_FILES:
            changes[name] = Path(value).read_bytes()
        elif name == "track":
            changes[name] = _track(value)
    if getattr(arguments, "settings", None):
        return Settings.load(arguments.settings).replace(**changes)
    saved = project_from(arguments)
    return (saved.project.settings if saved else Settings()).replace(**changes)


def project_from(arguments: argparse.Namespace) -> "ProjectFile | None":
    if not getattr(arguments, "project", None):
        return None
    from gnssweight.storage.project import ProjectFile

    if given := [name for name in ("base", "rover", "orbits", *PRODUCTS) if getattr(arguments, name)]:
        raise InputError(f"A project brings its own files. Give --project or --{given[0]}, not both.")
    return ProjectFile.open(arguments.project)


def _track(text: str) -> tuple[str, Any]:
    from gnssweight.formats.tracks import parse_track_text, read_track

    is_file = Path(text).suffix[1:].isalpha() and len(Path(text).suffix) > 2
    line = read_track(Path(text).read_bytes(), Path(text).name) if is_file else parse_track_text(text)
    return line.frame, line.points.tolist()


def schemes_from(arguments: argparse.Namespace, default: Sequence[str] = DEFAULT_SCHEMES) -> list[str]:
    if (saved := project_from(arguments)) and default is DEFAULT_SCHEMES:
        default = saved.project.schemes or default
    names = " ".join(arguments.scheme or default).replace(",", " ").split()
    return list(dict.fromkeys(scheme_named(name).id for name in names))


def paths(patterns: Sequence[str]) -> list[str]:
    """Windows' shells leave wildcards to the program."""
    found = ([] if Path(text).exists() else sorted(glob(text)) for text in patterns)  # noqa: PTH207
    return [path for text, matches in zip(patterns, found, strict=True) for path in matches or [text]]


def product_paths(arguments: argparse.Namespace) -> list[str]:
    return paths([path for name in PRODUCTS for path in getattr(arguments, name)])


def study_from(arguments: argparse.Namespace) -> Study:
    saved = project_from(arguments)
    start = saved.project.setup if saved else Setup()
    choices: dict[str, Any] = {
        "signals": " ".join(arguments.signals or start.signals or ()),
        "mode": arguments.mode or start.mode,
        "base_xyz_m": arguments.base_xyz or start.base_xyz_m,
        "model": arguments.model or start.model,
    }
    missing = [f"--{name}" for name in ("base", "rover", "orbits") if not getattr(arguments, name)]
    if missing and not saved:
        raise InputError(f"Give {' and '.join(missing)}: a baseline needs a base, a rover and orbits.")
    with progress_bar() as progress:
        if saved:
            return saved.study(Setup.checked(**choices), progress)
        files = map(paths, (arguments.base, arguments.rover, arguments.orbits))
        return Study.open(*files, products=product_paths(arguments), progress=progress, **choices)

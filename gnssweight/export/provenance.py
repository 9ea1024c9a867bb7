"""Where an export's numbers come from."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from gnssweight import __version__
from gnssweight.core.arrays import Ints
from gnssweight.core.baseline import Baseline, Station
from gnssweight.core.gpstime import to_datetime64
from gnssweight.core.table import Column, Table
from gnssweight.formats.reading import NamedBytes, Source
from gnssweight.storage.project import Project

SIMULATED = "SIMULATED"  # the simulator's receiver type, which survives a download of its RINEX


@dataclass(frozen=True)
class Checksum:
    role: str
    name: str
    size_bytes: int | None = None
    sha256: str = ""  # of the file as given; empty for data that came from memory


def checksums(sources: Iterable[tuple[str, Source]]) -> list[Checksum]:
    return [_described(role, source) for role, source in sources]


def _described(role: str, source: Source) -> Checksum:
    if isinstance(source, NamedBytes):
        return Checksum(role, source.name, len(source.data), hashlib.sha256(source.data).hexdigest())
    if not isinstance(source, str | PathLike):
        return Checksum(role, "a georinex dataset")
    path = Path(source)
    try:
        with path.open("rb") as file:
            return Checksum(
                role, path.name, path.stat().st_size, hashlib.file_digest(file, "sha256").hexdigest()
            )
    except OSError:
        return Checksum(role, f"{path.name} (no longer readable)")


def checksums_of(project: Project) -> list[Checksum]:
    """Of the files that the project's baseline uses."""
    return [Checksum(role, file.name, file.size_bytes, file.sha256) for role, file in project.roles]


def files_table(files: Iterable[Checksum]) -> Table:
    columns = (
        Column("role", "Role"),
        Column("name", "File"),
        Column("size_bytes", "Bytes", "", 0),
        Column("sha256", "SHA-256"),
    )
    return Table("Input files", columns, tuple(map(vars, files)))


def is_simulated(station: Station) -> bool:
    return station.receiver == SIMULATED


def origin_of(baseline: Baseline) -> str:
    """simulated or measured."""
    return "simulated" if is_simulated(baseline.base) or is_simulated(baseline.rover) else "measured"


def program() -> str:
    return f"gnssweight {__version__}"


def iso_times(time_ns: Ints) -> list[str]:
    """To the millisecond, or to the second where no time has a fraction."""
    moments = to_datetime64(time_ns + 500_000).astype("datetime64[ms]")
    return np.datetime_as_string(moments, "ms" if (moments.astype(np.int64) % 1000).any() else "s").tolist()

"""How much a file may ask of the machine."""

from dataclasses import dataclass

from gnssweight.core.errors import InputError


class LimitError(InputError):
    """A stated limit is exceeded. It ends the reading of a whole archive, unlike a bad member."""


@dataclass(frozen=True)
class Limits:
    """Bounds on one source given to `read`."""

    file_bytes: int = 2_000_000_000  # one file, unpacked
    archive_bytes: int = 4_000_000_000  # all files of an archive, unpacked
    archive_files: int = 2_000  # those of inner archives included
    archive_depth: int = 2
    expansion: int = 200  # unpacked size over the source's size; Hatanaka with bzip2 reaches about 20
    trusted_bytes: int = 64_000_000  # up to here any expansion passes; more is measured before it is kept


def size_text(size_bytes: int) -> str:
    """2 GB, 64 MB."""
    for unit, factor in ("GB", 1e9), ("MB", 1e6), ("kB", 1e3):
        if size_bytes >= factor:
            return f"{size_bytes / factor:.4g} {unit}"
    return f"{size_bytes} bytes"

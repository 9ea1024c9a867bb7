"""A study's results as files and data frames."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gnssweight.analysis.verdict.ranking import usable_schemes
from gnssweight.core.errors import InputError
from gnssweight.export.csv_text import to_pandas
from gnssweight.export.observations import observation_columns, observations_csv
from gnssweight.export.provenance import Checksum, checksums, origin_of
from gnssweight.export.solutions import solution_columns, solutions_csv, solutions_pos, tracks_geojson
from gnssweight.settings import Settings
from gnssweight.study import DEFAULT_SCHEMES, Study

if TYPE_CHECKING:
    import pandas

    from gnssweight.analysis.site.site import Site


@dataclass(frozen=True)
class Kind:
    label: str
    suffix: str
    media_type: str
    help: str


KINDS = {
    "report": Kind(
        "Report",
        ".html",
        "text/html",
        "One page that opens offline: the verdict, figures and tables, all settings and the inputs' "
        "checksums.",
    ),
    "observations": Kind(
        "Observations",
        ".csv",
        "text/csv",
        "A row per epoch, satellite, signal and scheme: direction, C/N0, Δ, σ, residual and weight.",
    ),
    "solutions": Kind(
        "Solutions",
        ".csv",
        "text/csv",
        "A row per session or epoch and scheme: local, Earth-centred and geographic, with their errors.",
    ),
    "pos": Kind("RTKLIB positions", ".pos", "text/plain", "One scheme's solutions, for RTKPLOT and pos2kml."),
    "geojson": Kind(
        "Track",
        ".geojson",
        "application/geo+json",
        "The base, and each scheme's track or positions, for a GIS.",
    ),
}


class Export:
    """The results of some schemes with one set of settings. Schemes that cannot run are left out."""

    def __init__(
        self,
        study: Study,
        schemes: str | Sequence[str] = DEFAULT_SCHEMES,
        settings: Settings | None = None,
        **changes: Any,
    ) -> None:
        self.study = study
        self.settings = (settings or Settings()).replace(**changes)
        self.results = [study.solve(scheme, self.settings) for scheme in usable_schemes(study, schemes)]

    def observations(self) -> "pandas.DataFrame":
        """A row per epoch, satellite, signal and scheme, with the columns of the CSV."""
        return _joined([to_pandas(part) for result in self.results for part in observation_columns(result)])

    def solutions(self) -> "pandas.DataFrame":
        """A row per session or epoch and scheme, with the columns of the CSV."""
        return _joined([to_pandas(solution_columns(result)) for result in self.results])

    def save(self, kind: str, path: str | PathLike[str]) -> None:
        """Write the "report", "observations", "solutions", "pos" (of the first scheme) or "geojson".

        An earlier file of that name stays until the new one is complete.
        """
        chunks, target = self.stream(kind), Path(path).resolve()
        in_place = target.exists() and not target.is_file()  # a pipe or a device cannot be replaced
        partial = target if in_place else target.with_name(f"{target.name}.{os.getpid()}.part")
        try:
            with partial.open("wb") as file:
                file.writelines(chunks)
            if not in_place:
                partial.replace(target)
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}. Choose another place.") from None
        finally:
            if not in_place and partial.exists():
                partial.unlink()

    # What follows serves the dashboard and the command line, and is no part of the public API.

    def stream(
        self, kind: str, files: Sequence[Checksum] | None = None, site: "Site | None" = None
    ) -> Iterator[bytes]:
        """The file in pieces. The report takes `files` and `site` from the study's sources unless given."""
        if kind not in KINDS:
            raise InputError(f"There is no export '{kind[:30]}'. Choose from {', '.join(KINDS)}.")
        if kind == "report":
            from gnssweight.export.report import report_html  # Plotly is slow to import

            files = checksums(self.study.sources) if files is None else files
            return iter([report_html(self.study, self.results, files, site).encode()])
        if kind == "pos":
            return solutions_pos(self.results[0])
        writers = {"observations": observations_csv, "solutions": solutions_csv, "geojson": tracks_geojson}
        return writers[kind](self.results)

    def file_name(self, kind: str) -> str:
        baseline = self.study.baseline
        words = f"{baseline.base.name[:30]} {baseline.rover.name[:30]}".lower()
        if origin_of(baseline) == "simulated":
            words = "simulated " + words.replace("simulated", "")
        ending = self.results[0].scheme.id if kind == "pos" else KINDS[kind].label.lower()
        return "-".join([*re.findall("[a-z0-9]+", words), ending]) + KINDS[kind].suffix


def _joined(frames: "list[pandas.DataFrame]") -> "pandas.DataFrame":
    import pandas

    return pandas.concat(frames, ignore_index=True).astype({"scheme": "category"})

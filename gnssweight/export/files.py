"""A study's results as files and data frames."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from gnssweight.analysis.job.answer import Answer
from gnssweight.analysis.job.exposures import exposure_times_ns
from gnssweight.analysis.verdict.ranking import usable_schemes
from gnssweight.core.errors import InputError
from gnssweight.export.coordinates import coordinates_csv, exposures_csv
from gnssweight.export.csv_text import to_pandas
from gnssweight.export.maps import geojson, kml
from gnssweight.export.observations import observation_columns, observations_csv
from gnssweight.export.provenance import Checksum, checksums, origin_of
from gnssweight.export.solutions import solution_columns, solutions_csv, solutions_pos
from gnssweight.setting_keys import Changes
from gnssweight.settings import Settings
from gnssweight.study import DEFAULT_SCHEMES, Study

if TYPE_CHECKING:
    import pandas

    from gnssweight.analysis.site.site import Site


@dataclass(frozen=True)
class Kind:
    label: str
    suffix: str
    help: str


KINDS = {
    "report": Kind(
        "Report", ".html",
        "One page that opens offline and prints: the coordinates, the verdict, figures and tables, all "
        "settings and the inputs' checksums.",
    ),
    "coordinates": Kind(
        "Coordinates", ".csv", "A row per point: geographic and grid coordinates, errors, span and notes."
    ),
    "exposures": Kind("Camera marks", ".csv", "A row per camera time mark, with its interpolated position."),
    "solutions": Kind(
        "Solutions", ".csv",
        "A row per session or epoch and scheme: local, Earth-centred, geographic and grid, with errors.",
    ),
    "observations": Kind(
        "Observations", ".csv",
        "A row per epoch, satellite, signal and scheme: direction, C/N0, Δ, σ, residual and weight.",
    ),
    "pos": Kind("RTKLIB positions", ".pos", "One scheme's solutions, for RTKPLOT and pos2kml."),
    "geojson": Kind("Track", ".geojson", "The base, the points, and each scheme's track, for a GIS."),
    "kml": Kind("Map", ".kml", "The base, the points, and the track by fixed and float, for Google Earth."),
}  # fmt: skip


class Export:
    """The results of some schemes as files and data frames.

    Parameters
    ----------
    study : Study
    schemes : str or list of str
        Their ids. Those that cannot run on the data are left out.
    settings : Settings, optional
    answer : str, optional
        The scheme, among `schemes`, that gives the coordinates. By default the recommended one.
    **changes
        Single settings, which come before `settings`.

    Examples
    --------
    >>> export = Export(study, ["equal", "sigma-delta"], session_s=600)
    >>> export.coordinates()["solution"].tolist(), len(export.solutions())
    (['fixed'], 12)
    """

    def __init__(
        self,
        study: Study,
        schemes: str | Sequence[str] = DEFAULT_SCHEMES,
        settings: Settings | None = None,
        *,
        answer: str | None = None,
        **changes: Unpack[Changes],
    ) -> None:
        self.settings = (settings or Settings()).replace(**changes)
        self.study = study = study.within(self.settings)
        self.results = [study.solve(scheme, self.settings) for scheme in usable_schemes(study, schemes)]
        self.answer = Answer(study, {result.scheme.id: result for result in self.results}, answer)

    def __repr__(self) -> str:
        return f"<Export of {', '.join(self.answer.results)} from {self.study!r}>"

    def coordinates(self) -> "pandas.DataFrame":
        """The answer, with a row per point.

        Returns
        -------
        pandas.DataFrame
            The point's own columns of the CSV file, unrounded. Empty for a rover that only moves.

        Examples
        --------
        >>> Export(study).coordinates()["grid"].tolist()
        ['EPSG:32633']
        """
        import pandas

        return pandas.DataFrame(list(self.answer.rows))

    def observations(self) -> "pandas.DataFrame":
        """Every phase with its weight and residual.

        Returns
        -------
        pandas.DataFrame
            A row per epoch, satellite, signal and scheme, with the columns of the CSV file, unrounded.

        Examples
        --------
        >>> sorted(Export(study, "danish").observations()["signal"].unique())
        ['E1', 'G1']
        """
        return _joined([to_pandas(part) for result in self.results for part in observation_columns(result)])

    def solutions(self) -> "pandas.DataFrame":
        """Every position.

        Returns
        -------
        pandas.DataFrame
            A row per session or epoch and scheme, with the columns of the CSV file, unrounded.

        Examples
        --------
        >>> Export(study, "cosecant", session_s=1800).solutions()["up_m"].round(2).tolist()
        [1.0, 1.0]
        """
        return _joined([to_pandas(solution_columns(result)) for result in self.results])

    def save(self, kind: str, path: str | PathLike[str]) -> None:
        """Write a file. An earlier one of that name stays until the new one is complete.

        Parameters
        ----------
        kind : str
            "report", "coordinates", "exposures", "solutions", "observations", "geojson", "kml", or "pos",
            which holds the first scheme.
        path : path

        Examples
        --------
        >>> Export(study).save("coordinates", "point.csv")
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

    def unavailable(self, kind: str) -> str | None:
        """Why these data give no file of a kind; None if they do."""
        if kind not in KINDS:
            return f"There is no export '{kind[:30]}'. Choose from {', '.join(KINDS)}."
        if kind == "coordinates" and not self.answer.points:
            return "The rover moves and marks no point, so it has no one position. Export its solutions."
        if kind == "exposures" and not len(exposure_times_ns(self.study)):
            return "The rover's file has no camera time marks (RINEX event flag 5). Export its solutions."
        return None

    def stream(
        self, kind: str, files: Sequence[Checksum] | None = None, site: "Site | None" = None
    ) -> Iterator[bytes]:
        """The file in pieces. The report takes `files` and `site` from the study's sources unless given."""
        if reason := self.unavailable(kind):
            raise InputError(reason)
        if kind == "report":
            from gnssweight.export.report import report_html  # Plotly is slow to import

            files = checksums(self.study.sources) if files is None else files
            return iter([report_html(self.answer, files, site).encode()])
        if kind == "pos":
            return solutions_pos(self.results[0])
        if kind in ("observations", "solutions"):
            return (observations_csv if kind == "observations" else solutions_csv)(self.results)
        writers = {"coordinates": coordinates_csv, "exposures": exposures_csv, "geojson": geojson, "kml": kml}
        return writers[kind](self.answer)

    def file_name(self, kind: str) -> str:
        baseline = self.study.baseline
        stations = baseline.base, baseline.rover
        words = " ".join((one.file.split(".")[0] if one.has_namesake else one.name)[:30] for one in stations)
        words = words.lower()
        if origin_of(baseline) == "simulated":
            words = "simulated " + words.replace("simulated", "")
        ending = self.results[0].scheme.id if kind == "pos" else KINDS[kind].label.lower().replace(" ", "-")
        return "-".join([*re.findall("[a-z0-9]+", words), ending]) + KINDS[kind].suffix


def _joined(frames: "list[pandas.DataFrame]") -> "pandas.DataFrame":
    import pandas

    return pandas.concat(frames, ignore_index=True).astype({"scheme": "category"})

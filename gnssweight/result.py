"""What one scheme makes of a study."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gnssweight.adjustment.double_differences import DoubleDifferences
from gnssweight.adjustment.fit import Fit, Solutions
from gnssweight.core.arrays import Floats
from gnssweight.core.baseline import Baseline, Role
from gnssweight.core.gpstime import to_iso
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.metrics.repeatability import repeatability_mm
from gnssweight.metrics.tracks import CrossTrack, cross_track, reference_line
from gnssweight.metrics.water_vapour import ZenithSeries, troposphere_notices, zenith_series
from gnssweight.pipeline import Pipeline, is_robust
from gnssweight.settings import Settings
from gnssweight.weighting.schemes import Scheme
from gnssweight.weighting.variances import Variances

Span = Literal["whole", "sessions", "epochs"]


@dataclass(frozen=True, repr=False)
class Result:
    """One scheme's adjustment. Each part is computed when it is first asked for."""

    pipeline: Pipeline
    scheme: Scheme
    settings: Settings

    def __repr__(self) -> str:
        return f"<Result of {self.scheme.id}, {self.settings!r}>"

    @property
    def enu_m(self) -> Floats:
        """Marker to marker in the base's east, north and up, from all the data; a moving rover's mean."""
        return self.fit("whole").solutions.enu_m[0]

    @property
    def xyz_m(self) -> Floats:
        """The rover's marker, Earth-centred."""
        base_xyz_m = self.pipeline.baseline.base.xyz_m
        return base_xyz_m + self.enu_m @ enu_rotation(base_xyz_m)

    @property
    def sigma_enu_m(self) -> Floats:
        """The formal errors of `enu_m`."""
        return self.fit("whole").solutions.sigma_enu_m[0]

    @property
    def realistic_sigma_enu_m(self) -> Floats:
        """The errors of `enu_m`, allowing for the residuals' correlation in time."""
        return self.fit("whole").solutions.realistic_sigma_enu_m[0]

    @property
    def fixed_fraction(self) -> float:
        """Of all phases within the masks, the share used with a fixed integer."""
        return self.pipeline.selection(self.settings)[1]

    @property
    def solutions(self) -> Solutions:
        """A position per session; in kinematic mode, per epoch."""
        return self.fit("sessions").solutions

    @property
    def repeatability_mm(self) -> dict[str, float] | None:
        """Short-term repeatability of `solutions` in east, north, up and length; None for a single one."""
        return repeatability_mm(self.solutions)

    @property
    def scatter_mm(self) -> dict[str, float] | None:
        """The same without weights, which does not trust the scheme's own formal errors."""
        return repeatability_mm(self.solutions, weighted=False)

    @property
    def cross_track(self) -> CrossTrack:
        """Every epoch's position beside the reference line."""
        line = reference_line(self.pipeline.baseline, self.settings)
        return cross_track(self.fit("epochs").solutions, line)

    @property
    def warnings(self) -> tuple[str, ...]:
        fit = self.fit("sessions")
        warnings = [*fit.warnings, *self.fit(self.main_span).warnings]
        if unsolved := fit.sessions.unsolved:
            total = unsolved + len(fit.solutions)
            warnings.append(
                f"{unsolved} of {total} solutions are missing: too few satellites are within the masks."
            )
        warnings += troposphere_notices(self.baseline, list(self.zenith.values()))
        return tuple(dict.fromkeys(warnings))

    def to_json(self) -> dict[str, Any]:
        """This scheme's entry in the output of `gnssweight solve --json`."""
        solutions = self.solutions
        columns = {
            "time": [to_iso(time_ns) for time_ns in solutions.time_ns.tolist()],
            "enu_m": np.round(solutions.enu_m, 6).tolist(),
            "sigma_enu_m": np.round(solutions.sigma_enu_m, 7).tolist(),
            "realistic_sigma_enu_m": np.round(solutions.realistic_sigma_enu_m, 7).tolist(),
            "fixed": solutions.fixed.tolist(),
        }
        return {
            "enu_m": self.enu_m.tolist(),
            "xyz_m": self.xyz_m.tolist(),
            "sigma_enu_m": self.sigma_enu_m.tolist(),
            "realistic_sigma_enu_m": self.realistic_sigma_enu_m.tolist(),
            "fixed_fraction": self.fixed_fraction,
            "solutions": [
                dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
            ],
            "repeatability_mm": self.repeatability_mm,
            "scatter_mm": self.scatter_mm,
            "iterations": self.fit("sessions").iterations,
            "troposphere": {role: series.to_json() for role, series in self.zenith.items()} or None,
        }

    # What follows serves the figures and analyses, and is no part of the public API.

    @property
    def baseline(self) -> Baseline:
        """The rows that the masks let through. All arrays per row follow its phases."""
        return self.pipeline.selection(self.settings)[0]

    @property
    def zenith(self) -> dict[Role, ZenithSeries]:
        """Each station's zenith delays and water vapour; empty on a short baseline."""
        return zenith_series(self.baseline, self.fit("whole"), self.settings)

    @property
    def variances(self) -> Variances:
        return self.pipeline.variances(self.settings, self.scheme)

    @property
    def is_robust(self) -> bool:
        return is_robust(self.settings, self.scheme)

    @property
    def main_span(self) -> Span:
        """The adjustment whose residuals show the errors best: the one with the fewest positions."""
        return "whole" if self.pipeline.baseline.mode == "static" else "epochs"

    def delta_db(self, role: Role = "rover") -> Floats:
        return self.pipeline.delta_db(self.settings, role)

    def fit(self, span: Span | None = None) -> Fit:
        return self.pipeline.fit(self.settings, self.scheme, self._session_s(span))

    def double_differences(self, span: Span | None = None) -> DoubleDifferences:
        return self.pipeline.double_differences(self.settings, self.scheme, self._session_s(span))

    def _session_s(self, span: Span | None) -> float | None:
        span = span or self.main_span
        if span == "whole":
            return None
        return 0.0 if "epochs" in (span, self.main_span) else self.settings["session_s"]

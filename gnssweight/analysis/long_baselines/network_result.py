"""An adjusted network: its stations, its baselines, and how several adjustments compare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from gnssweight.core.arrays import Floats
from gnssweight.core.table import Column, Table
from gnssweight.geodesy.frames import enu_rotation
from gnssweight.schemes.catalogue import SCHEMES

# The methods of Jin, Wang & Park (2005), as schemes.
METHODS = {"A": "equal", "B": "baseline-length", "C": "sine", "D": "inverse-cosine", "E": "cosine"}
AXES = ("east", "north", "up")


@dataclass(frozen=True, repr=False)
class NetworkResult:
    """One adjustment of a network. Arrays have a row per station.

    Attributes
    ----------
    names : tuple of str
        The stations.
    xyz_m : array (stations, 3)
        Their markers, Earth-centred, in metres.
    ties : tuple of str
        Whether each is "held", "constrained" or "free".
    """

    scheme: str
    cut_off_deg: float
    names: tuple[str, ...]
    xyz_m: Floats
    reference_xyz_m: Floats  # NaN where unknown
    covariance_m2: Floats  # of all stations' east, north and up
    ties: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<NetworkResult of {self.scheme}: {', '.join(self.names)}>"

    @property
    def label(self) -> str:
        """The scheme's name, after its letter if it is one of Jin et al.'s methods."""
        return _lettered(self.scheme, SCHEMES[self.scheme].name)

    @property
    def deviation_enu_m(self) -> Floats:
        """Adjusted − reference, in each station's own frame."""
        return np.einsum("sij,sj->si", self._rotations, self.xyz_m - self.reference_xyz_m)

    @property
    def sigma_enu_m(self) -> Floats:
        """The formal errors in metres, in each station's own frame."""
        return np.sqrt(np.diag(self.covariance_m2)).reshape(-1, 3)

    @property
    def stations(self) -> Table:
        """Each station's tie, position, errors and deviation."""
        columns = {Column("station", "Station"): self.names, Column("tie", "Tie"): self.ties}
        position = {
            Column(f"{axis}_m", axis.upper(), "m", 4): part
            for axis, part in zip("xyz", self.xyz_m.T, strict=True)
        }
        return Table.of(
            f"Stations: {self.label}, cut-off {self.cut_off_deg:g}°",
            columns | position | _error_columns(self.sigma_enu_m, self.deviation_enu_m),
        )

    @property
    def baselines(self) -> Table:
        """Every pair of stations, in the second one's east, north and up."""
        pairs, sigma_m, deviation_m = self.between()
        columns = {
            Column("baseline", "Baseline"): [
                f"{self.names[one]}–{self.names[other]}" for one, other in pairs
            ],
            Column("length_m", "Length", "m", 4): [
                np.linalg.norm(self.xyz_m[a] - self.xyz_m[b]) for a, b in pairs
            ],
        }
        return Table.of("Baselines", columns | _error_columns(sigma_m, deviation_m))

    def to_json(self) -> dict[str, Any]:
        """The rows of `stations` and `baselines`, as plain JSON values."""
        return {
            "scheme": self.scheme,
            "cut_off_deg": self.cut_off_deg,
            "stations": list(self.stations.rows),
            "baselines": list(self.baselines.rows),
        }

    # What follows serves the figures, and is no part of the public API.

    def between(self) -> tuple[list[tuple[int, int]], Floats, Floats]:
        """All pairs of stations, with the σ and the deviation of each one's difference."""
        pairs, rotations = list(combinations(range(len(self.names)), 2)), self._rotations
        change = np.zeros((len(pairs), 3, len(self.names), 3))
        for index, (one, other) in enumerate(pairs):
            change[index, :, one], change[index, :, other] = -rotations[other] @ rotations[one].T, np.eye(3)
        flat = change.reshape(len(pairs), 3, -1)
        variance_m2 = np.maximum(((flat @ self.covariance_m2) * flat).sum(axis=2), 0)
        off_m = self.xyz_m - self.reference_xyz_m
        return pairs, np.sqrt(variance_m2), np.array([rotations[b] @ (off_m[b] - off_m[a]) for a, b in pairs])

    @property
    def _rotations(self) -> Floats:
        return np.array([enu_rotation(xyz_m) for xyz_m in self.xyz_m])


def method_table(results: Sequence[NetworkResult]) -> Table:
    """Each adjustment's root mean square over all baselines. Rows also hold "method": letter and id."""
    sigma_m, deviation_m = np.array([[*map(_rms, result.between()[1:])] for result in results]).swapaxes(0, 1)
    columns = {
        Column("name", "Method"): [result.label for result in results],
        Column("cut_off_deg", "Cut-off", "°"): [result.cut_off_deg for result in results],
    }
    table = Table.of(
        "Methods compared: rms over all baselines",
        columns | _error_columns(sigma_m, deviation_m, signed=False),
        "σ is formal, with five minutes counted as one epoch, and trusts each method's own weights. "
        "Δ is the deviation from the reference.",
    )
    methods = [{"method": _lettered(result.scheme, result.scheme)} for result in results]
    return replace(table, rows=tuple(method | row for method, row in zip(methods, table.rows, strict=True)))


def _lettered(scheme: str, text: str) -> str:
    return " ".join([*(letter for letter, name in METHODS.items() if name == scheme), text])


def _rms(values: Floats) -> Floats:
    known = values[np.isfinite(values[:, 0])]
    return np.sqrt(np.mean(known**2, axis=0)) if len(known) else np.full(3, np.nan)


def _error_columns(sigma_m: Floats, deviation_m: Floats, signed: bool = True) -> dict[Column, Any]:
    return {
        Column(f"{key}_{axis}_mm", f"{symbol} {axis}", "mm", decimals, signed and key == "deviation"): 1e3
        * part
        for key, symbol, decimals, values in (("sigma", "σ", 2, sigma_m), ("deviation", "Δ", 1, deviation_m))
        for axis, part in zip(AXES, values.T, strict=True)
    }

"""A C/N0 template: what a receiver and antenna record at each elevation under an open sky."""

import json
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

from gnssweight.core.arrays import Floats, Ints
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import finite
from gnssweight.core.signals import FREQUENCY_HZ, SYSTEMS, satellite_name, satellite_number

FORMAT = 1
GRID_DEG = np.arange(91.0)


@dataclass(frozen=True)
class Curve:
    """The template of one signal."""

    signal: str
    cn0_dbhz: tuple[float, ...]  # at 0°, 1°, ..., 90°
    satellite_offsets_db: tuple[tuple[int, float], ...] = ()

    def expected_dbhz(self, elevation_rad: Floats, satellite: Ints | None = None) -> Floats:
        expected = np.interp(np.degrees(elevation_rad), GRID_DEG, self.cn0_dbhz)
        if satellite is None or not self.satellite_offsets_db:
            return expected
        offset_db = np.zeros(100 * len(SYSTEMS))
        for number, value in self.satellite_offsets_db:
            offset_db[number] = value
        return expected + offset_db[satellite]

    def shifted(self, change_db: Floats) -> Self:
        return replace(self, cn0_dbhz=tuple((np.array(self.cn0_dbhz) + change_db).tolist()))


@dataclass(frozen=True)
class Template:
    """C/N0 against elevation for one receiver and antenna, with a curve per signal."""

    curves: tuple[Curve, ...]
    station: str = ""
    receiver: str = ""
    antenna: str = ""

    def curve(self, signal: str) -> Curve | None:
        return next((curve for curve in self.curves if curve.signal == signal), None)

    def to_json(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": "gnssweight template",
            "station": self.station,
            "receiver": self.receiver,
            "antenna": self.antenna,
            "signals": {
                curve.signal: {
                    "cn0_dbhz": list(curve.cn0_dbhz),
                    "satellite_offsets_db": {satellite_name(n): db for n, db in curve.satellite_offsets_db},
                }
                for curve in self.curves
            },
        }

    @classmethod
    def from_json(cls, content: Any) -> Self:
        """From `to_json`'s mapping, or from its JSON text as bytes."""
        if isinstance(content, cls):
            return content
        try:
            stored = json.loads(content) if isinstance(content, bytes) else content
            if stored["kind"] != "gnssweight template":
                raise ValueError(stored["kind"])
            newer = stored["format"] > FORMAT
            if not newer:
                curves = tuple(_read_curve(*entry) for entry in stored["signals"].items())
                return cls(curves, *(str(stored.get(key, "")) for key in ("station", "receiver", "antenna")))
        except (TypeError, ValueError, KeyError, IndexError, AttributeError, RecursionError):
            raise InputError("This is no C/N0 template. Choose one that gnssweight saved as JSON.") from None
        raise InputError(f"This template has format {stored['format']}. Update gnssweight to open it.")

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(json.dumps(self.to_json()), encoding="utf-8")

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        return cls.from_json(Path(path).read_bytes())


def _read_curve(signal: str, stored: Any) -> Curve:
    values = tuple(finite(value, -100, 200) for value in stored["cn0_dbhz"])
    if signal not in FREQUENCY_HZ or len(values) != len(GRID_DEG):
        raise ValueError(signal)
    offsets = stored.get("satellite_offsets_db", {}).items()
    return Curve(signal, values, tuple((satellite_number(name), finite(db, -50, 50)) for name, db in offsets))

"""A site whose obstacles are set with a few numbers each, as stored JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gnssweight.core.errors import InputError
from gnssweight.core.parameters import Parameter
from gnssweight.simulation.obstacles import Bush, Foliage, Obstacle, Reflector, Wall, towards
from gnssweight.simulation.scenarios import SCENARIOS
from gnssweight.simulation.site import SimulatedSite

MOST_OBSTACLES = 4
SANDBOX_TITLE = "Sandbox"
OPEN_SITE = replace(SCENARIOS["open-sky"].site, name="sandbox", interval_s=10.0)

_SHAPE = (
    Parameter(
        "azimuth_deg", "Azimuth", "Where it stands, seen from the rover: 0° is north and 90° east.",
        0.0, unit="°", minimum=0, maximum=360, step=1,
    ),
    Parameter(
        "distance_m", "Distance",
        "From the rover. A farther edge casts a sharper shadow, a farther echo beats faster.",
        0.0, unit="m", minimum=2, maximum=30, step=0.5,
    ),
    Parameter(
        "width_m", "Width", "Across the line to the rover.",
        0.0, unit="m", minimum=0.5, maximum=40, step=0.5,
    ),
    Parameter(
        "height_m", "Height", "Of its top, or of a crown's centre. The antenna is 1.5 m high.",
        0.0, unit="m", minimum=0.5, maximum=40, step=0.1,
    ),
)  # fmt: skip
_GAIN = Parameter(
    "obstacle_gain", "Obstacle gain",
    "The share of the lost C/N0 that the roof's shape gives back. The delay stays.",
    0.0, minimum=0, maximum=1, step=0.05,
)  # fmt: skip
_LOSS = Parameter(
    "attenuation_db", "Attenuation", "What a wave loses on its way straight through.",
    0.0, unit="dB", minimum=1, maximum=30, step=1,
)  # fmt: skip
_ECHO = Parameter(
    "reflectivity", "Echo strength", "The echo's amplitude as a share of the direct wave's.",
    0.0, minimum=0.05, maximum=0.8, step=0.05,
)  # fmt: skip

# The class, its own parameter, the values of a new one, and how far above a satellite its top is aimed.
KINDS: dict[str, tuple[type[Obstacle], Parameter, tuple[float, ...], float]] = {
    "wall": (Wall, _GAIN, (256, 7, 11, 5, 0), 4.0),
    "bush": (Bush, _LOSS, (125, 4, 4, 3.8, 20), 4.0),
    "reflector": (Reflector, _ECHO, (20, 8, 6, 12, 0.5), 12.0),
    "tree": (Foliage, _LOSS, (62, 8, 4, 5, 10), 0.0),
}


@dataclass(frozen=True)
class Piece:
    """One obstacle of the sandbox."""

    kind: str
    values: Mapping[str, float]

    @classmethod
    def checked(cls, stored: Any) -> Self:
        """From {"kind": ..., name: value, ...}; what is missing is as in a new one."""
        if not isinstance(stored, dict) or stored.get("kind") not in list(KINDS):
            raise InputError(f"An obstacle must be one of {', '.join(KINDS)}.")
        _, own, defaults, _ = KINDS[stored["kind"]]
        pairs = zip((*_SHAPE, own), defaults, strict=True)
        return cls(
            stored["kind"], {each.name: each.checked(stored.get(each.name, new)) for each, new in pairs}
        )

    def to_json(self) -> dict[str, Any]:
        return {"kind": self.kind, **self.values}

    def changed(self, **values: Any) -> Self:
        return self.checked(self.to_json() | values)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*_SHAPE, KINDS[self.kind][1])

    @property
    def obstacle(self) -> Obstacle:
        azimuth_deg, distance_m, width_m, height_m, own = self.values.values()
        options: dict[str, Any] = {self.parameters[-1].name: own}
        return KINDS[self.kind][0](*towards(azimuth_deg, distance_m), width_m, height_m, **options)

    def aimed(self, azimuth_deg: float, elevation_deg: float) -> Self:
        """Turned and raised so that it disturbs a satellite in that direction. An echo comes from behind."""
        rise = np.tan(np.radians(min(elevation_deg + KINDS[self.kind][3], 80)))
        height_m = OPEN_SITE.rover.antenna_height_m + self.values["distance_m"] * rise
        return self.changed(
            azimuth_deg=round(azimuth_deg + 180 * (self.kind == "reflector")) % 360,
            height_m=round(min(height_m, _SHAPE[-1].maximum), 1),
        )


def sandbox_site(pieces: Sequence[Piece], signals: tuple[str, ...]) -> SimulatedSite:
    return replace(OPEN_SITE, signals=signals, obstacles=tuple(piece.obstacle for piece in pieces))

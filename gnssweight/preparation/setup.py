"""What preparation starts from: the records of two stations, and the few choices that need it redone."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from gnssweight.core.baseline import Mode
from gnssweight.core.errors import InputError
from gnssweight.core.parameters import entries
from gnssweight.core.records import Observations
from gnssweight.core.signals import FREQUENCY_HZ
from gnssweight.geodesy.orbits import Orbits

Model = Literal["auto", "short", "long"]
EARTH_RADII_M = (6.33e6, 6.42e6)


@dataclass(frozen=True)
class Inputs:
    """The files, read."""

    base: Observations
    rover: Observations
    orbits: Orbits
    products: tuple[Any, ...] = ()  # records of ANTEX, BLQ, ERP and met files
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Setup:
    """Choices that change the ambiguities, unlike Settings."""

    signals: tuple[str, ...] | None = None
    mode: Mode = "static"
    base_xyz_m: tuple[float, ...] | None = None
    model: Model = "auto"

    @classmethod
    def checked(
        cls,
        signals: str | Sequence[str] | None = None,
        mode: Mode = "static",
        base_xyz_m: Sequence[float] | None = None,
        model: Model = "auto",
    ) -> Self:
        for name, value, allowed in (("mode", mode, get_args(Mode)), ("model", model, get_args(Model))):
            if value not in allowed:
                raise InputError(f"The {name} must be one of {', '.join(allowed)}, not {value!r}.")
        return cls(_checked_signals(signals), mode, _checked_position(base_xyz_m), model)


def _checked_signals(signals: str | Sequence[str] | None) -> tuple[str, ...] | None:
    names = tuple(dict.fromkeys(str(name).upper() for name in entries(signals or ())))
    for name in names:
        if name not in FREQUENCY_HZ:
            raise InputError(
                f"'{name[:20]}' is no signal. Give a system letter and a RINEX band: "
                f"{', '.join(FREQUENCY_HZ)}."
            )
    return names or None


def _checked_position(xyz_m: Sequence[float] | None) -> tuple[float, ...] | None:
    if xyz_m is None:
        return None
    try:
        position = np.array(xyz_m, dtype=float)
    except (TypeError, ValueError):
        position = np.zeros(3)
    if position.shape != (3,) or not EARTH_RADII_M[0] < np.linalg.norm(position) < EARTH_RADII_M[1]:
        raise InputError(
            "The base position is not on the Earth. Give its Earth-centred X, Y and Z in metres."
        )
    return tuple(position.tolist())

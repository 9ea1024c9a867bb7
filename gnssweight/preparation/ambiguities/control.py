"""The control solution: a position or track, and the ambiguities that every scheme will share."""

from dataclasses import dataclass

import numpy as np

from gnssweight.core.arrays import Bools, Floats, Ints
from gnssweight.core.baseline import Combination, Reception
from gnssweight.preparation.ambiguities.glonass import has_channels
from gnssweight.preparation.ambiguities.integers import Resolved
from gnssweight.preparation.scene import Scene

SEARCH_MASK_RAD = np.radians(10)


@dataclass(frozen=True)
class Control:
    """What a way of resolving ambiguities delivers."""

    scene: Scene  # with the rover at the control solution
    resolved: Resolved
    float_sigma_enu_m: Floats  # (epochs, 3); zero where fixed
    resolution: str
    warnings: tuple[str, ...] = ()
    combination: Combination | None = None  # where the scene's rows are ionosphere-free
    second_signal: Ints | None = None  # per row, then


def receptions(scene: Scene) -> tuple[Reception, Reception]:
    """How the base and the rover receive each row."""
    rows = scene.rows
    base, rover = (
        Reception(site.view.azimuth_rad[rows.link], site.view.elevation_rad[rows.link], cn0_dbhz)
        for site, cn0_dbhz in ((scene.base, rows.base_cn0_dbhz), (scene.rover, rows.rover_cn0_dbhz))
    )
    return base, rover


def fixable(scene: Scene) -> Bools:
    """The rows that take part in the search for integers. GLONASS does so only on its own."""
    high = (scene.elevation_rad > SEARCH_MASK_RAD) & ~scene.rows.half_cycle
    others = high & ~has_channels(scene)
    return others if others.sum() > 0.25 * high.sum() else high

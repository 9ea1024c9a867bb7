"""What a short baseline's control solution shows that the user should hear of."""

import numpy as np

from gnssweight.adjustment.normals import Equations, dilution, solve
from gnssweight.core.arrays import Bools, Floats, run_labels
from gnssweight.core.signals import satellite_name
from gnssweight.preparation.ambiguities.control import SEARCH_MASK_RAD, Control
from gnssweight.preparation.ambiguities.float_solution import spread_rows

LONG_ARC_S = 600.0
IONOSPHERE_FROM_M = 2000.0
IONOSPHERE_EFFECT_M = 0.025  # less can come from the antennas and from multipath
UPPER_BAND_WAVELENGTH_M = 0.21  # L1 and its kin are shorter, all other bands longer
SAMPLE_EPOCHS = 500


def control_notices(control: Control) -> list[str]:
    return _unfixed_arc_notices(control) + _ionosphere_notices(control)


def _unfixed_arc_notices(control: Control) -> list[str]:
    """Short arcs without an integer are usual. A long one means a faulty phase."""
    scene, resolved = control.scene, control.resolved
    among_fixed = np.bincount(scene.rows.group, resolved.fixed)[scene.rows.group] > 1
    lost = among_fixed & ~resolved.usable & ~scene.rows.half_cycle & (scene.elevation_rad > SEARCH_MASK_RAD)
    lost &= np.bincount(resolved.arc, lost)[resolved.arc] * scene.interval_s >= LONG_ARC_S
    names = ", ".join(map(satellite_name, np.unique(scene.rows.satellite[lost]).tolist()))
    return [f"Long arcs of {names} drift or rest between integers, and are left out."] * bool(names)


def _ionosphere_notices(control: Control) -> list[str]:
    """The delay grows with λ², so positions from two bands show how far it moves them."""
    scene = control.scene
    if scene.length_m < IONOSPHERE_FROM_M:
        return []
    upper = scene.rows.wavelength_m < UPPER_BAND_WAVELENGTH_M
    used = control.resolved.fixed & (scene.elevation_rad > SEARCH_MASK_RAD)
    bands = [_offset_m(control, used & band) for band in (upper, ~upper)]
    if bands[0] is None or bands[1] is None:
        return []
    squares = [np.mean(scene.rows.wavelength_m[rows] ** 2) for rows in (used, used & upper, used & ~upper)]
    effect_m = np.linalg.norm(bands[1] - bands[0]) * squares[0] / (squares[2] - squares[1])
    if effect_m < IONOSPHERE_EFFECT_M:
        return []
    return [
        f"The bands disagree as if the ionosphere moved the position by {1e3 * effect_m:.0f} mm. For a "
        "rover at rest, choose the long model, which removes it. Different antennas without an ANTEX file "
        "look the same."
    ]


def _offset_m(control: Control, chosen: Bools) -> Floats | None:
    scene = control.scene
    rows = spread_rows(scene, np.flatnonzero(chosen), SAMPLE_EPOCHS)
    if not len(rows):
        return None
    columns = np.vstack([scene.design[rows].T, control.resolved.misclosure_m[rows]])
    equations = Equations(columns, run_labels(scene.rows.group[rows]), np.zeros(len(rows), dtype=int))
    if dilution(equations)[0] > 1:
        return None
    return solve(equations, 1 / scene.quality[rows].astype(float)).offset_enu_m[0]

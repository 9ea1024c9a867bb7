"""The long model, from a scene to its control solution."""

from dataclasses import replace

import numpy as np

from gnssweight.core.baseline import Combination
from gnssweight.core.progress import Progress, part_of
from gnssweight.preparation.antennas import all_antennas, receiver_corrections_m
from gnssweight.preparation.control import Control
from gnssweight.preparation.long.combination import Pairs, combine, find_pairs
from gnssweight.preparation.long.earth import tide_corrections_m
from gnssweight.preparation.long.resolve import resolve_long
from gnssweight.preparation.long.satellites import model_satellites
from gnssweight.preparation.scene import Scene
from gnssweight.preparation.setup import Inputs


def long_control(inputs: Inputs, scene: Scene, chosen_by_user: bool, progress: Progress) -> Control | None:
    """None where the stations share no two signals that can be combined."""
    progress(0.0, "Modelling tides and antennas")
    if not (pairs := find_pairs(scene, chosen_by_user)):
        return None
    used = np.zeros(len(scene.rows), dtype=bool)
    used[pairs.first] = used[pairs.second] = True
    place = np.cumsum(used) - 1
    pairs = Pairs(place[pairs.first], place[pairs.second], pairs.clock)
    scene = replace(scene, pairing=scene.pairing.keeping(used))

    satellites = model_satellites(inputs, scene, chosen_by_user)
    tide_m, notices = tide_corrections_m(inputs, scene)
    path_m = satellites.antenna_m + tide_m[scene.rows.link]
    if all_antennas(inputs):
        antenna_m, antenna_notices = receiver_corrections_m(inputs, scene)
        path_m, notices = path_m + antenna_m, antenna_notices + notices
    else:
        notices.insert(0, _no_antex(inputs, scene))

    pairs = pairs.select(satellites.trusted[pairs.first])
    data = combine(scene, pairs, path_m, satellites.wind_up_cycles)
    control, delay_m = resolve_long(
        data, satellites.steady[pairs.first], satellites.orbit_error_m, part_of(progress, 0.2, 1)
    )
    rows, second = scene.rows, pairs.second
    return replace(
        control,
        warnings=(*satellites.notices, *notices, *control.warnings),
        second_signal=rows.signal[second],
        combination=Combination(
            rows.wavelength_m[second].astype(np.float32),
            rows.base_cn0_dbhz[second],
            rows.rover_cn0_dbhz[second],
            delay_m,
        ),
    )


def _no_antex(inputs: Inputs, scene: Scene) -> str:
    alike = inputs.base.antenna.split() == inputs.rover.antenna.split()
    cost = (
        f"about {max(1.0, scene.length_m / 1e5):.0f} mm with antennas of one type"
        if alike
        else "up to 10 cm in height, since the antennas differ"
    )
    return f"No ANTEX file was given, so phase centres are not corrected. That costs {cost}."

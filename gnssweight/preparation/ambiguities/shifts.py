"""A rover taken to be at rest that has shifted, as a monitored point or a knocked tripod does.

Integers taken at the wrong place would hide the shift, or turn it into another. Where the phases stop fitting
the one position, the kinematic search finds them instead, and the sessions then show the true movement.
"""

from dataclasses import replace

import numpy as np

from gnssweight.core.arrays import Bools, Floats, mean_by, sliding_mean, sum_by
from gnssweight.core.gpstime import to_iso
from gnssweight.core.progress import silent
from gnssweight.preparation.ambiguities.control import Control, fixable
from gnssweight.preparation.ambiguities.integers import LEAST_LOCAL_COHERENCE, LOCAL_EPOCHS, local_coherence
from gnssweight.preparation.ambiguities.kinematic import resolve_kinematic

# Epochs are suspect where they misfit three times as much as the site's good ones, within these bounds.
SUSPECT_MISFIT, SUSPECT_SHARE, MOST_SUSPECT_COHERENCE = 3.0, 0.45, 0.8
LEAST_SHIFT_M, MOST_SHIFT_M = 0.07, 10.0  # less leaves the integers alone; more is a journey
LEAST_SHIFT_FROM_FLOAT_M = 0.25  # with no fixed place to go by, a track under canopy wanders this far
LEAST_EPOCHS = 5
LEAST_GAIN = 0.15  # in coherence, by following the shift


def allowing_for_shifts(control: Control) -> Control:
    """The static control solution, or one with the integers of a rover that shifted."""
    scene = control.scene
    weight = scene.quality * fixable(scene)
    observed = sum_by(scene.rows.epoch, weight, len(scene.time_ns)) > 0
    if observed.sum() < LEAST_EPOCHS:
        return control
    is_fixed = bool(control.resolved.fixed.any())
    at_rest = local_coherence(scene, scene.phase_misclosure_m / scene.rows.wavelength_m, weight)
    good = float(np.quantile(at_rest[observed], 0.75))
    limit = min(max(1 - SUSPECT_MISFIT * (1 - good), SUSPECT_SHARE * good), MOST_SUSPECT_COHERENCE)
    suspect = observed & (at_rest < limit) if is_fixed else observed
    if suspect.sum() < LEAST_EPOCHS:
        return control

    moving = resolve_kinematic(scene, silent)
    known = moving.float_sigma_enu_m.sum(axis=1) == 0
    track_m = (moving.scene.rover.marker_xyz_m - scene.rover.marker_xyz_m) @ scene.rotation.T
    if known.any():
        start_m = np.median(track_m[known][:LOCAL_EPOCHS], axis=0)
        smooth_m = _smoothed(track_m, known)
        moved_m = np.einsum("ri,ri->r", scene.design, smooth_m[scene.rows.epoch])
        following = local_coherence(
            scene, (scene.phase_misclosure_m - moved_m) / scene.rows.wavelength_m, weight
        )
        # A free track fits the phases somewhat better anywhere: it must fit as well as the site ever does.
        explained = suspect & known & (following > np.maximum(at_rest + LEAST_GAIN, good - LEAST_GAIN))
        shifted = explained & (np.linalg.norm(smooth_m, axis=1) > LEAST_SHIFT_M)
        away_m = np.linalg.norm(smooth_m - start_m, axis=1) * known
        least_m = LEAST_SHIFT_M if is_fixed else LEAST_SHIFT_FROM_FLOAT_M
        if shifted.sum() >= LEAST_EPOCHS and least_m < away_m.max() < MOST_SHIFT_M:
            first_ns = scene.time_ns[
                np.argmax(known & (np.linalg.norm(track_m - start_m, axis=1) > away_m.max() / 2))
            ]
            return _following(control, moving, start_m, _shift_notice(float(away_m.max()), first_ns))

    lost = np.flatnonzero(observed & (at_rest < LEAST_LOCAL_COHERENCE))
    if not is_fixed or len(lost) < LEAST_EPOCHS:
        return control
    notice = (
        f"{len(lost)} epochs from {to_iso(scene.time_ns[lost[0]])} to {to_iso(scene.time_ns[lost[-1]])} "
        "do not fit the position, and are left out. Check whether an antenna moved or was covered."
    )
    return replace(control, warnings=(*control.warnings, notice))


def _smoothed(track_m: Floats, known: Bools) -> Floats:
    run = np.zeros(len(known), dtype=int)
    share = np.maximum(sliding_mean(run, known * 1.0, LOCAL_EPOCHS), 1e-9)
    return np.column_stack([sliding_mean(run, axis * known, LOCAL_EPOCHS) / share for axis in track_m.T])


def _shift_notice(distance_m: float, time_ns: int) -> str:
    return (
        f"The rover shifted by {distance_m:.2f} m, at about {to_iso(time_ns)}. Sessions follow it, but "
        "the position from all the data is a mean, and the scatter is mostly the shift. "
        "Choose kinematic mode, or a time window."
    )


def _following(control: Control, moving: Control, start_m: Floats, notice: str) -> Control:
    """The kinematic integers, with the misclosures taken at the place where the rover began."""
    scene = control.scene.moved(start_m)
    misclosure_m = moving.resolved.misclosure_m + scene.phase_misclosure_m - moving.scene.phase_misclosure_m
    misclosure_m -= mean_by(scene.rows.group, misclosure_m, moving.resolved.fixed + 1e-9)[scene.rows.group]
    resolved = replace(moving.resolved, misclosure_m=misclosure_m, usable=moving.resolved.fixed)
    return Control(scene, resolved, np.zeros_like(moving.float_sigma_enu_m), moving.resolution, (notice,))

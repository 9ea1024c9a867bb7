"""Noticing that a rover taken to be at rest has moved."""

import numpy as np

from gnssweight.core.arrays import quantile_by, sum_by
from gnssweight.preparation.scene import Scene, code_track_m
from gnssweight.preparation.slips import Steps, fit_displacements

SAMPLE_EPOCHS = 400
LEAST_STEP_M = 0.1  # per epoch
LEAST_MOVING_SHARE = 0.03
LEAST_GAIN = 6.0  # by which a displacement must shrink the phases' changes
FAR_M = 100.0  # by the code, whose errors under canopy reach a third of this


def motion_notices(scene: Scene, steps: Steps) -> list[str]:
    if _phases_move(scene, steps) or _code_moves(scene):
        return ["The rover plainly moves, and a static solution makes no sense of it. Choose kinematic mode."]
    return []


def _phases_move(scene: Scene, steps: Steps) -> bool:
    count = len(scene.time_ns)
    steps = steps.select(scene.rows.epoch[steps.row] % (count // SAMPLE_EPOCHS + 1) == 0)
    sampled = len(np.unique(scene.rows.epoch[steps.row]))
    smooth, displacement_m = fit_displacements(scene, steps)
    steps = steps.select(smooth)
    epoch = scene.rows.epoch[steps.row]
    at_rest_m = steps.change(scene.phase_misclosure_m)
    moving_m = at_rest_m - np.einsum("ri,ri->r", scene.design[steps.row], displacement_m[epoch])
    at_rest, moving = (
        sum_by(epoch, (change - quantile_by(epoch, change)[epoch]) ** 2, count)
        for change in (at_rest_m, moving_m)
    )
    moved = (np.linalg.norm(displacement_m, axis=1) > LEAST_STEP_M) & (at_rest > LEAST_GAIN**2 * moving)
    moved &= np.bincount(epoch, minlength=count) >= 7  # fewer phases fit some displacement by chance
    return bool(moved.sum() >= max(3, LEAST_MOVING_SHARE * sampled))


def _code_moves(scene: Scene) -> bool:
    misclosure_m = scene.link_code_misclosure_m
    if np.nanquantile(np.abs(misclosure_m[:: len(misclosure_m) // 5000 + 1]), 0.8) < FAR_M / 5:
        return False
    low, high = np.quantile(code_track_m(scene, misclosure_m, epochwise=True), [0.1, 0.9], axis=0)
    return bool(np.hypot(*(high - low)[:2]) > FAR_M)

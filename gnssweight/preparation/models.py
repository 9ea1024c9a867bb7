"""Which model gives a scene its control solution."""

from dataclasses import replace

import numpy as np

from gnssweight.core.arrays import dense_labels, sum_by
from gnssweight.core.baseline import Baseline
from gnssweight.core.errors import InputError
from gnssweight.core.progress import Progress, silent
from gnssweight.formats.reading import kind_of
from gnssweight.preparation.ambiguities.control import Control
from gnssweight.preparation.ambiguities.kinematic import resolve_kinematic
from gnssweight.preparation.ambiguities.notices import control_notices
from gnssweight.preparation.ambiguities.static import resolve_static
from gnssweight.preparation.scene import Scene
from gnssweight.preparation.setup import Inputs, Setup

LONG_M = 10e3  # from here on the ionosphere and the wet troposphere no longer cancel
FALLBACK_M = 30e3  # up to here each band's integers can often be fixed in spite of the ionosphere


def control_of(inputs: Inputs, setup: Setup, scene: Scene, progress: Progress) -> Control:
    """By the model that was asked for, else by the one that suits the length."""
    if setup.mode == "kinematic" and setup.model == "long":
        raise InputError("The long model is for a rover at rest. Choose static mode, or the short model.")
    if setup.mode == "kinematic":
        limited = scene.length_m > LONG_M
        return _short_control(inputs, setup, scene, progress, "A moving rover gets the short model" * limited)
    if setup.model == "short" or (setup.model == "auto" and scene.length_m < LONG_M):
        return _short_control(
            inputs, setup, scene, progress, "The short model was chosen" * (scene.length_m > LONG_M)
        )
    from gnssweight.preparation.long.baseline import long_control, with_short_integers

    control = long_control(inputs, setup, scene, progress)
    if control is None and setup.model == "long":
        raise InputError(
            "The long model needs two bands of one system, such as G1 and G2, and the signals in use are "
            f"{', '.join(scene.pairing.signals)}. Add a band, or choose the short model."
        )
    if control is None:
        return _short_control(inputs, setup, scene, progress, "With one band only, the short model is used")
    if scene.length_m < FALLBACK_M and not control.resolved.fixed.any():
        return with_short_integers(_short_control(inputs, setup, scene, silent, "")) or control
    return control


def _short_control(inputs: Inputs, setup: Setup, scene: Scene, progress: Progress, reason: str) -> Control:
    """`reason` says why a baseline that is too long for this model gets it; it is empty for a short one."""
    notices: list[str] = []
    if any(kind_of(record) == "antenna" for record in inputs.products):
        from gnssweight.preparation.antennas import receiver_corrections_m

        correction_m, notices = receiver_corrections_m(inputs, scene)
        scene = replace(scene, correction_m=correction_m)
    if reason:
        length_km = scene.length_m / 1e3
        notices.append(
            f"{reason}. Over {length_km:,.0f} km the ionosphere and the wet troposphere do not cancel: "
            f"expect errors of {length_km / 10:.0f} to {length_km / 2:.0f} cm, and few fixed integers."
        )
    if setup.mode == "kinematic":
        control = resolve_kinematic(scene, progress)
    else:
        control = resolve_static(scene, progress)
    return replace(control, warnings=(*notices, *control.warnings, *control_notices(control)))


def without_float_signals(baseline: Baseline) -> Baseline:
    """Unless they were named, signals with no integer are dropped: beside fixed ones they add nothing."""
    phases = baseline.phases
    kept = sum_by(phases.signal, phases.fixed) > 0
    if kept.all() or kept[phases.signal].mean() < 0.5:
        return baseline
    signals = np.array(baseline.signals)
    names = ", ".join(signals[~kept])
    notice = f"Left out because no integer validates: {names}. Name signals to keep them as float."
    phases = phases.select(np.flatnonzero(kept[phases.signal]))
    return replace(
        baseline,
        signals=tuple(signals[kept].tolist()),
        phases=replace(phases, signal=dense_labels(phases.signal).astype(np.int8)),
        warnings=(*baseline.warnings, notice),
    )

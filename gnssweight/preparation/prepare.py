"""From the records of two stations to a Baseline."""

from dataclasses import replace
from pathlib import PurePath

import numpy as np

from gnssweight.core.arrays import dense_labels, sum_by
from gnssweight.core.baseline import Baseline, Phases, Reception, Station
from gnssweight.core.errors import InputError
from gnssweight.core.progress import Progress, part_of, silent
from gnssweight.core.records import Observations
from gnssweight.preparation.control import Control
from gnssweight.preparation.pairing import Pairing, pair
from gnssweight.preparation.scene import Site, build_scene
from gnssweight.preparation.setup import Inputs, Setup
from gnssweight.preparation.static import resolve_static


def prepare(inputs: Inputs, setup: Setup, progress: Progress = silent) -> Baseline:
    """Everything that does not depend on the weights."""
    progress(0.0, "Pairing the stations")
    channels = {
        **inputs.base.glonass_channels,
        **inputs.rover.glonass_channels,
        **inputs.orbits.glonass_channels,
    }
    pairing = pair(inputs.base, inputs.rover, setup.signals, channels)
    _refuse_twins(inputs, pairing)
    progress(0.15, "Computing orbits and code positions")
    scene, notices = build_scene(inputs, setup, pairing)
    warnings = (*inputs.warnings, *pairing.warnings, *notices)
    del pairing
    if setup.mode == "kinematic":
        from gnssweight.preparation.kinematic import resolve_kinematic as resolve
    else:
        resolve = resolve_static
    baseline = _baseline(inputs, setup, resolve(scene, part_of(progress, 0.4, 0.95)), warnings)
    progress(1.0, "Prepared")
    return baseline if setup.signals else _without_float_signals(baseline)


def _refuse_twins(inputs: Inputs, pairing: Pairing) -> None:
    if np.mean(pairing.rows.phase_m == 0) > 0.99:
        raise InputError(
            f"{inputs.base.name} and {inputs.rover.name} hold the same observations. "
            "Give the files of two different receivers as base and rover."
        )


def _baseline(inputs: Inputs, setup: Setup, control: Control, warnings: tuple[str, ...]) -> Baseline:
    scene, resolved = control.scene, control.resolved
    rows = scene.rows

    def reception(site: Site, cn0_dbhz: np.ndarray) -> Reception:
        return Reception(site.view.azimuth_rad[rows.link], site.view.elevation_rad[rows.link], cn0_dbhz)

    present = np.bincount(rows.signal, minlength=len(scene.pairing.signals)) > 0
    phases = Phases(
        rows.epoch,
        rows.satellite,
        dense_labels(rows.signal).astype(np.int8),
        rows.clock,
        resolved.arc,
        rows.wavelength_m.astype(np.float32),
        resolved.misclosure_m,
        scene.design,
        resolved.fixed,
        resolved.usable,
        reception(scene.base, rows.base_cn0_dbhz),
        reception(scene.rover, rows.rover_cn0_dbhz),
    )
    control_enu_m = (scene.rover.marker_xyz_m - scene.base.marker_xyz_m) @ scene.rotation.T
    return Baseline(
        station_of(inputs.base, scene.base.centre_xyz_m),
        station_of(inputs.rover, scene.rover.centre_xyz_m),
        setup.mode,
        tuple(signal for signal, has in zip(scene.pairing.signals, present, strict=True) if has),
        scene.time_ns,
        scene.interval_s,
        np.broadcast_to(control_enu_m, (len(scene.time_ns), 3)),
        phases,
        control.float_sigma_enu_m,
        control.resolution,
        (*warnings, *control.warnings),
    )


def station_of(observations: Observations, xyz_m: np.ndarray) -> Station:
    name = observations.marker.strip()
    if name.strip("-").lower() in ("", "unknown"):
        name = PurePath(observations.name).name.split(".")[0]
    return Station(name, observations.receiver, observations.antenna, xyz_m)


def _without_float_signals(baseline: Baseline) -> Baseline:
    """When choosing by itself, the product drops signals with no integer: beside fixed ones they add nothing."""
    phases = baseline.phases
    kept = sum_by(phases.signal, phases.fixed) > 0
    if kept.all() or kept[phases.signal].mean() < 0.5:
        return baseline
    signals = np.array(baseline.signals)
    notice = f"Left out because no integer validates: {', '.join(signals[~kept])}. Name signals to keep them as float."
    phases = phases.select(np.flatnonzero(kept[phases.signal]))
    return replace(
        baseline,
        signals=tuple(signals[kept].tolist()),
        phases=replace(phases, signal=dense_labels(phases.signal).astype(np.int8)),
        warnings=(*baseline.warnings, notice),
    )

"""Baselines made directly from arrays, with planted errors: no files, orbits or ambiguities."""

from dataclasses import replace

import numpy as np

from gnssweight import Study
from gnssweight.core.baseline import Baseline, Phases, Reception, Station
from gnssweight.core.gpstime import from_iso

CONTROL_ENU_M = np.array([30.0, 40.0, 2.0])
START = "2025-03-01T00:00:00"


def make_baseline(
    epochs=40, satellites=7, signals=("G1", "E1"), interval_s=30.0, gaps=0.0, seed=0, v_m2=1e-6, c_m2hz=0.1
):
    """Satellites wander over the sky; the noise follows V + C·10^(−C/N0 / 10); each group has a clock."""
    random = np.random.default_rng(seed)
    epoch, signal, slot = (index.ravel() for index in np.indices((epochs, len(signals), satellites)))
    keep = random.random(len(epoch)) >= gaps
    epoch, signal, slot = epoch[keep], signal[keep], slot[keep]
    track = signal * satellites + slot
    turn = 1e-4 * interval_s * epoch
    azimuth = (2.4 * track + turn) % (2 * np.pi)
    elevation = np.radians(48 + 35 * np.sin(1.7 * track + turn))
    design = -np.column_stack(
        [np.cos(elevation) * np.sin(azimuth), np.cos(elevation) * np.cos(azimuth), np.sin(elevation)]
    )
    cn0 = 34 + 17 * np.sin(elevation) + random.normal(0, 0.5, (2, len(epoch)))
    noise = random.normal(0, np.sqrt(v_m2 + c_m2hz * 10 ** (-cn0 / 10)))
    clock = random.normal(0, 0.1, (epochs, len(signals)))[epoch, signal]
    everywhere = np.ones(len(epoch), dtype=bool)
    phases = Phases(
        epoch, 200 * signal + slot + 1, signal, signal, track, np.full(len(epoch), 0.19),
        noise[1] - noise[0] + clock, design, everywhere, everywhere,
        Reception(azimuth, elevation, cn0[0]), Reception(azimuth, elevation, cn0[1]),
    )  # fmt: skip
    xyz_m = np.array([4194424.0, 1162702.0, 4647245.0])
    return Baseline(
        Station("BASE", "", "", xyz_m), Station("ROVER", "", "", xyz_m + 30), "static", signals,
        from_iso(START) + np.arange(epochs) * round(interval_s * 1e9), interval_s,
        np.tile(CONTROL_ENU_M, (epochs, 1)), phases, np.zeros((epochs, 3)),
    )  # fmt: skip


def changed(baseline, **columns):
    return replace(baseline, phases=replace(baseline.phases, **columns))


def biased(baseline, satellite, bias_m, epochs=slice(None)):
    phases = baseline.phases
    rows = (phases.satellite == satellite) & np.isin(phases.epoch, np.arange(len(baseline.time_ns))[epochs])
    return changed(baseline, misclosure_m=phases.misclosure_m + bias_m * rows)


def make_study(**options):
    return Study(make_baseline(**options))

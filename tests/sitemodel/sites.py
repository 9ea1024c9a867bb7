"""Simulated sites for the site model's tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from gnssweight import Study
from gnssweight.formats.reading import NamedBytes
from gnssweight.simulation.simulator import simulate
from gnssweight.simulation.site import SimulatedSite
from tests.synthetic import changed

OPEN = SimulatedSite("open", duration_s=4 * 3600, interval_s=30)


@cache
def opened(site=OPEN, seed=0, mode="static"):
    return Study.open(*(NamedBytes(*file) for file in simulate(site, seed).files().items()), mode=mode)


def patchy(baseline, seed=5):
    """With a bias of about 8 mm that depends on direction alone, in patches of some ten degrees."""
    seen, random = baseline.phases.at_rover, np.random.default_rng(seed)
    across = (np.pi / 2 - seen.elevation_rad) * np.array([np.sin(seen.azimuth_rad), np.cos(seen.azimuth_rad)])
    waves = np.cos(random.normal(0, 9, (32, 2)) @ across + random.uniform(0, 7, (32, 1)))
    return changed(baseline, misclosure_m=baseline.phases.misclosure_m + 0.002 * waves.sum(axis=0))


def displaced(baseline, enu_m, rows=True):
    phases = baseline.phases
    return changed(baseline, misclosure_m=phases.misclosure_m + (phases.design @ np.array(enu_m)) * rows)


def elapsed_s(baseline):
    return (baseline.time_ns[baseline.phases.epoch] - baseline.time_ns[0]) / 1e9


def without_cn0(baseline):
    phases, unknown = baseline.phases, np.full(len(baseline.phases), np.nan)
    return changed(
        baseline,
        at_base=replace(phases.at_base, cn0_dbhz=unknown),
        at_rover=replace(phases.at_rover, cn0_dbhz=unknown),
    )

"""Variance components from the control solution's residuals: V and C, and the scale of other schemes."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gnssweight.core.arrays import Floats, Ints, mean_by, quantile_by, robust_sigma, run_labels, sum_by
from gnssweight.core.baseline import Baseline, Phases, Role
from gnssweight.core.parameters import Values
from gnssweight.weighting.constants import PRESETS
from gnssweight.weighting.formulas import MIN_VARIANCE_M2, noise_to_carrier

MASK_RAD = np.radians(10)  # fixed, so that the user's masks do not move V and C
ROWS_PER_SIGNAL = 8000  # more would cost time and add no digit
MIN_ROWS = 30
ITERATIONS, TOLERANCE = 12, 2e-3
OUTLIER_SIGMAS = 3.5  # biased phases are what the schemes must find: they may not inflate the noise
NARROWEST_LOOP_HZ = 0.5  # no receiver has less thermal noise, which bounds C from below
UNCALIBRATED = (2e-6, 0.05)  # V and C of a geodetic receiver, for a signal with too few phases
EQUIPMENT_RATIO = 2.0  # how far two receivers' C may stray from their common value; they are hard to separate


@dataclass(frozen=True)
class Noise:
    """The constants of the SIGMA models for one signal."""

    v_m2: float
    base_c_m2hz: float
    rover_c_m2hz: float

    def c_m2hz(self, role: Role) -> float:
        return self.base_c_m2hz if role == "base" else self.rover_c_m2hz


def calibration_rows(baseline: Baseline) -> Ints:
    """Whole groups of usable phases, spread evenly over the data."""
    phases = baseline.phases
    good = phases.usable & (phases.at_rover.elevation_rad > MASK_RAD)
    stride = np.bincount(phases.signal, good).astype(np.int64) // ROWS_PER_SIGNAL + 1
    good &= phases.epoch % stride[phases.signal] == 0
    return np.flatnonzero(good & (sum_by(phases.group, good)[phases.group] > 1))


def noise_by_signal(sample: Baseline, values: Values) -> dict[str, Noise]:
    """V and C of each signal: as typed, else from the preset, else fitted given the one that is typed."""
    preset = PRESETS[values["preset"]].noise if values["preset"] in PRESETS else {}
    typed = {signal: (v, c) for signal, v, c in values["noise_by_signal"]}
    noise = {}
    for index, signal in enumerate(sample.signals):
        v, c = preset.get(signal, (None, None))
        v = v if values["v_m2"] is None else values["v_m2"]
        c = c if values["c_m2hz"] is None else values["c_m2hz"]
        phases = sample.phases
        has_cn0 = np.isfinite(phases.at_base.cn0_dbhz + phases.at_rover.cn0_dbhz)
        phases = phases.select(np.flatnonzero((phases.signal == index) & has_cn0))
        noise[signal] = _fit_noise(phases, *typed.get(signal, (v, c)), sample.same_equipment)
    return noise


def _fit_noise(phases: Phases, v_m2: float | None, c_m2hz: float | None, same_equipment: bool) -> Noise:
    if len(phases) < MIN_ROWS or None not in (v_m2, c_m2hz):
        c_m2hz = UNCALIBRATED[1] if c_m2hz is None else c_m2hz
        return Noise(UNCALIBRATED[0] if v_m2 is None else v_m2, c_m2hz, c_m2hz)
    at_base = noise_to_carrier(phases.at_base.cn0_dbhz)
    at_rover = noise_to_carrier(phases.at_rover.cn0_dbhz)
    twice = np.full(len(phases), 2.0)
    least_c = NARROWEST_LOOP_HZ * float(phases.wavelength_m[0] / (2 * np.pi)) ** 2

    # σ²_SD = 2V + C · (10^(−C/N0_base / 10) + 10^(−C/N0_rover / 10))
    shapes = np.column_stack([twice, at_base + at_rover])
    least = np.array([v_m2 or 0.0, least_c if c_m2hz is None else c_m2hz])
    free = np.array([v_m2 is None, c_m2hz is None])
    fitted = least.copy()
    # A typed constant may suit the data badly. The phases that it misfits are no outliers for that.
    screen_m2 = None if free.all() else shapes @ fit_components(phases, shapes, np.zeros(len(phases)))
    fitted[free] += fit_components(phases, shapes[:, free], shapes @ least, screen_m2)
    v, c = fitted
    if same_equipment or c_m2hz is not None:
        return Noise(float(v), float(c), float(c))
    least_c = max(least_c, c / EQUIPMENT_RATIO)
    known = twice * v + (at_base + at_rover) * least_c
    each = least_c + fit_components(phases, np.column_stack([at_base, at_rover]), known, screen_m2)
    return Noise(float(v), *np.minimum(each, c * EQUIPMENT_RATIO).tolist())


def fit_components(
    phases: Phases, shapes: Floats, known_m2: Floats, screen_m2: Floats | None = None
) -> Floats:
    """Non-negative θ in σ²_SD = known + shapes · θ, by iterated regression on the squared residuals.

    With the clock eliminated, E[e²] = r · σ², where r = 1 − w / Σw is the phase's share of the redundancy.
    Outliers are judged by the variances `screen_m2`, else by the fitted ones.
    """
    if phases.added_variance_m2 is not None:  # the interpolation's, and no receiver's noise
        known_m2 = known_m2 + phases.added_variance_m2
        screen_m2 = None if screen_m2 is None else screen_m2 + phases.added_variance_m2
    group = run_labels(phases.epoch, phases.clock)
    residual_m = phases.misclosure_m - _median_clock(group, phases.misclosure_m)
    scale = shapes.mean(axis=0)
    shapes = shapes / scale
    theta = np.full(shapes.shape[1], 1 / shapes.shape[1])
    theta *= robust_sigma(residual_m / np.sqrt(shapes @ theta)) ** 2
    for _ in range(ITERATIONS):
        variance_m2 = np.maximum(known_m2 + shapes @ theta, MIN_VARIANCE_M2)
        limit_m2 = OUTLIER_SIGMAS**2 * (variance_m2 if screen_m2 is None else screen_m2)
        weight = (residual_m**2 < limit_m2) / variance_m2
        residual_m = residual_m - mean_by(group, residual_m, weight)[group]
        redundancy = 1 - weight / np.maximum(sum_by(group, weight), 1e-30)[group]
        weighted = shapes.T * weight**2
        before = theta
        theta = _non_negative(
            (weighted * redundancy) @ shapes, weighted @ (residual_m**2 - redundancy * known_m2)
        )
        if np.abs(theta - before).sum() < TOLERANCE * theta.sum():
            break
    return theta / scale


def _median_clock(group: Ints, values: Floats) -> Floats:
    return (quantile_by(group, values) - quantile_by(group, -values))[group] / 2


def _non_negative(normal: Floats, right: Floats) -> Floats:
    """Non-negative least squares for one or two unknowns; importing SciPy's takes longer than a solution."""
    best = np.zeros(len(right))
    for size in range(1, len(right) + 1):
        for chosen in map(list, combinations(range(len(right)), size)):
            theta = np.zeros(len(right))
            theta[chosen] = np.linalg.lstsq(normal[np.ix_(chosen, chosen)], right[chosen])[0]
            if theta.min() >= 0 and theta @ right > best @ right:
                best = theta
    return best

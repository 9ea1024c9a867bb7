"""Variance components from the control solution's residuals: V and C, and the scale of other schemes."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from gnssweight.core.arrays import Floats, Ints, quantile_by, robust_sigma, sum_by
from gnssweight.core.baseline import ROLES, Baseline, Phases, Role
from gnssweight.core.parameters import Values
from gnssweight.weighting.constants import PRESETS
from gnssweight.weighting.formulas import MIN_VARIANCE_M2, noise_to_carrier

MASK_RAD = np.radians(10)  # fixed, so that the user's masks do not move V and C
ROWS_PER_SIGNAL = 8000  # more would cost time and add no digit
MIN_ROWS = 30
MAX_ITERATIONS, TOLERANCE = 100, 2e-3
FREE_ITERATIONS = 12  # beyond, a fit is circling: outliers stay out, and each turn halves the steps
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
    settled: bool = field(default=True, compare=False)  # the fit converged

    def c_m2hz(self, role: Role) -> float:
        return self.base_c_m2hz if role == "base" else self.rover_c_m2hz


def calibration_rows(baseline: Baseline) -> Ints:
    """Whole groups of usable phases, spread evenly over the data."""
    phases = baseline.phases
    good = phases.usable & (phases.at_rover.elevation_rad > MASK_RAD)
    stride = np.bincount(phases.signal, good).astype(np.int64) // ROWS_PER_SIGNAL + 1
    good &= phases.epoch % stride[phases.signal] == 0
    return np.flatnonzero(good & (sum_by(phases.group, good)[phases.group] > 1))


@dataclass(frozen=True)
class SignalSample:
    """One signal's phases, with what every fit of its V and C shares."""

    residuals: "Residuals"
    least_c_m2hz: float
    at_base: Floats  # 10^(−C/N0 / 10)
    at_rover: Floats

    @classmethod
    def of(cls, sample: Baseline, index: int) -> Self:
        phases = sample.phases
        has_cn0 = np.isfinite(phases.at_base.cn0_dbhz + phases.at_rover.cn0_dbhz)
        phases = phases.select(np.flatnonzero((phases.signal == index) & has_cn0))
        least_c = NARROWEST_LOOP_HZ * float(phases.wavelength_m[:1].sum() / (2 * np.pi)) ** 2
        at_base, at_rover = (noise_to_carrier(phases.at(role).cn0_dbhz.astype(float)) for role in ROLES)
        return cls(Residuals.of(phases), least_c, at_base, at_rover)

    @cached_property
    def shapes(self) -> Floats:
        """σ²_SD = 2V + C · (10^(−C/N0_base / 10) + 10^(−C/N0_rover / 10))."""
        return np.column_stack([np.full(len(self.at_base), 2.0), self.at_base + self.at_rover])

    @cached_property
    def screen_m2(self) -> Floats:
        """With both constants free. Phases that a typed constant suits badly are no outliers for that."""
        return self.shapes @ self.residuals.fit_components(self.shapes, 0.0)[0]

    def noise(self, v_m2: float | None, c_m2hz: float | None, same_equipment: bool) -> Noise:
        """With the constants fitted that are None."""
        if len(self.at_base) < MIN_ROWS or None not in (v_m2, c_m2hz):
            c_m2hz = UNCALIBRATED[1] if c_m2hz is None else c_m2hz
            return Noise(UNCALIBRATED[0] if v_m2 is None else v_m2, c_m2hz, c_m2hz)
        fitted = np.array([v_m2 or 0.0, self.least_c_m2hz if c_m2hz is None else c_m2hz])
        free = np.array([v_m2 is None, c_m2hz is None])
        screen_m2 = None if free.all() else self.screen_m2
        more, settled = self.residuals.fit_components(self.shapes[:, free], self.shapes @ fitted, screen_m2)
        fitted[free] += more
        v, c = fitted.tolist()
        if same_equipment or c_m2hz is not None:
            return Noise(v, c, c, settled)
        least_c = max(self.least_c_m2hz, c / EQUIPMENT_RATIO)
        apart = np.column_stack([self.at_base, self.at_rover])
        more, also_settled = self.residuals.fit_components(apart, self.shapes @ [v, least_c], screen_m2)
        base_c, rover_c = np.minimum(least_c + more, c * EQUIPMENT_RATIO).tolist()
        return Noise(v, base_c, rover_c, settled and also_settled)


def given_noise(signal: str, values: Values) -> tuple[float | None, float | None]:
    """V and C as typed for the signal, else as typed for all, else from the preset; None is to be fitted."""
    preset = PRESETS[values["preset"]].noise if values["preset"] in PRESETS else {}
    v_m2, c_m2hz = preset.get(signal, (None, None))
    v_m2 = v_m2 if values["v_m2"] is None else values["v_m2"]
    c_m2hz = c_m2hz if values["c_m2hz"] is None else values["c_m2hz"]
    return {name: (v, c) for name, v, c in values["noise_by_signal"]}.get(signal, (v_m2, c_m2hz))


@dataclass(frozen=True)
class Residuals:
    """The control solution's misclosures, less each group's median."""

    group: Ints
    residual_m: Floats
    added_m2: Floats | float  # an interpolated base's variance, which is no receiver's noise

    @classmethod
    def of(cls, phases: Phases) -> Self:
        added_m2 = 0.0 if phases.added_variance_m2 is None else phases.added_variance_m2
        return cls(
            phases.group, phases.misclosure_m - _median_clock(phases.group, phases.misclosure_m), added_m2
        )

    def fit_components(
        self, shapes: Floats, known_m2: Floats | float, screen_m2: Floats | None = None
    ) -> tuple[Floats, bool]:
        """Non-negative θ in σ²_SD = known + shapes · θ, and whether its iteration settled.

        Each step is a regression on the squared residuals. With the clock eliminated, E[e²] = r · σ², where
        r = 1 − w / Σw is the phase's share of the redundancy. Outliers are judged by the variances
        `screen_m2`, else by the fitted ones.
        """
        group, residual_m, known_m2 = self.group, self.residual_m, known_m2 + self.added_m2
        scale = shapes.mean(axis=0, dtype=float)
        shapes = np.ascontiguousarray((shapes / scale).T)
        theta = np.full(len(shapes), 1 / len(shapes))
        theta *= robust_sigma(residual_m / np.sqrt(theta @ shapes)) ** 2
        kept, step, damping = np.ones(len(group), dtype=bool), 0 * theta, 1.0
        for iteration in range(MAX_ITERATIONS):
            variance_m2 = np.maximum(known_m2 + theta @ shapes, MIN_VARIANCE_M2)
            limit_m2 = OUTLIER_SIGMAS**2 * (variance_m2 if screen_m2 is None else screen_m2 + self.added_m2)
            kept = (residual_m**2 < limit_m2) & (kept | (iteration < FREE_ITERATIONS))
            weight = kept / variance_m2
            share = weight / np.maximum(sum_by(group, weight), 1e-30)[group]
            residual_m = residual_m - sum_by(group, share * residual_m)[group]
            weighted = shapes * weight**2
            normal = (weighted * (1 - share)) @ shapes.T
            wanted = _non_negative(normal, weighted @ (residual_m**2 - (1 - share) * known_m2)) - theta
            if iteration >= FREE_ITERATIONS and wanted @ step < 0:
                damping /= 2
            step = damping * wanted
            theta = theta + step
            if np.abs(step).sum() <= TOLERANCE * theta.sum():
                return theta / scale, True
        return theta / scale, False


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
